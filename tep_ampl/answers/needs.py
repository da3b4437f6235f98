"""Which condition needs each new circuit: what fails if it comes a stage later, or never."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, Evaluation, Verdict, failures
from tep_ampl.problem.conditions import Condition, Schedule
from tep_ampl.runtime.run import Run


class Need(NamedTuple):
    corridor: int
    stage: int  # in which it gains circuits
    checked: bool  # False if time ran out
    verdict: Verdict | None  # the worst that fails with one of them postponed; None if none does


@dataclass(frozen=True)
class Needs:
    rows: list[Need]  # by stage, then in the case's order
    binding: frozenset[Condition]  # those that fail when some circuit is postponed


def needs(check: Evaluation, run: Run) -> Needs:
    """The dearest circuits are checked first, in case time runs out."""
    conditions, schedule = check.conditions, check.schedule
    rows = {
        (c, stage): Need(c, stage, False, None)
        for stage, plan in enumerate(schedule)
        for c, count in enumerate(plan)
        if count > (schedule[stage - 1][c] if stage else 0)
    }
    binding: set[Condition] = set()
    for c, stage in sorted(rows, key=lambda row: -conditions.case.corridors[row[0]].cost):
        if run.stopped:
            break
        with suppress(CheckStopped, SolverError):
            # Only this stage's grid changes.
            failing = failures(conditions, _postponed(schedule, c, stage), stage, run)
            binding |= {verdict.condition for verdict in failing}
            rows[c, stage] = Need(c, stage, True, next(iter(failing), None))
    return Needs(list(rows.values()), frozenset(binding))


def _postponed(schedule: Schedule, corridor: int, stage: int) -> Schedule:
    plan = list(schedule[stage])
    plan[corridor] = max(plan[corridor] - 1, schedule[stage - 1][corridor] if stage else 0)
    return (*schedule[:stage], tuple(plan), *schedule[stage + 1 :])
