"""The one loop that shares a search's time among the rows of a table of steps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf
from typing import Generic, NamedTuple, TypeVar

from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Incumbent

Subject = TypeVar("Subject")


class Budget(NamedTuple):
    """A share of the time that is left, up to `cap` seconds."""

    share: float = 1.0
    cap: float = inf
    without_limit: float = inf  # a further cap, for a run that has no time limit

    def seconds(self, remaining: float) -> float:
        return min(self.cap, self.without_limit if remaining == inf else self.share * remaining)


@dataclass(frozen=True)
class Step(Generic[Subject]):
    """`action` gets the step's own run, and the seconds that it may go without a gain."""

    name: str  # for the note that says so if it fails
    action: Callable[[Subject, Run, float], None]
    when: Callable[[Subject], object]
    time: Budget = Budget()
    patience: Budget = Budget(inf)


def run_steps(steps: Iterable[Step[Subject]], subject: Subject, incumbent: Incumbent) -> None:
    """Take each step that applies when its turn comes, until there is a proof or no time."""
    run = incumbent.run
    for step in steps:
        if incumbent.finished:
            return
        if step.when(subject):
            left = run.remaining
            with incumbent.surviving(step.name):
                step.action(subject, run.part(step.time.seconds(left)), step.patience.seconds(left))
