"""DC checks within a run's time. One can't be cut short, so none starts that would end too late."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.powerflow import PowerFlow, check_if_passing, check_plan
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run

SECONDS_A_BUS = 2e-4  # of one check: a guess, until one has been timed


class Undecided(Exception):
    """The DC check had no time, or broke down."""


class TimedChecks:
    """A check is quicker if it starts from the dispatch of a plan that is `like` its own."""

    def __init__(self, case: Case, run: Run, seconds_a_bus: float = SECONDS_A_BUS) -> None:
        self._case, self._run = case, run
        self._guess = seconds_a_bus * len(case.buses)
        self._longest = 0.0

    @property
    def out_of_time(self) -> bool:
        return self._run.remaining <= (self._longest or self._guess)

    def with_overloads(self, plan: Sequence[float], like: PowerFlow | None = None) -> PowerFlow:
        with self._timed():
            check = check_plan(self._case, plan, like.generation if like else None)
            _ = check.forced_loading  # worked out on first use
        return check

    def if_passing(self, plan: Sequence[float], like: PowerFlow) -> PowerFlow | None:
        with self._timed():
            return check_if_passing(self._case, plan, like.generation)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        if self.out_of_time:
            raise Undecided
        started = self._run.elapsed
        try:
            yield
        except SolverError:
            raise Undecided from None
        finally:
            self._longest = max(self._longest, self._run.elapsed - started)
