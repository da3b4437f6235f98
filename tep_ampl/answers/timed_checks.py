"""DC checks within a run's time. One can't be cut short, so none starts that would end too late."""

from collections.abc import Iterator
from contextlib import contextmanager

from tep_ampl.evaluation.evaluate import CheckStopped
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run

SECONDS_A_BUS = 2e-4  # of one check: a guess, until one has been timed


class TimedChecks:
    """A timer for DC checks of one case, which expects each to take as long as the longest yet."""

    def __init__(self, case: Case, run: Run, seconds_a_bus: float = SECONDS_A_BUS) -> None:
        self._run, self._guess, self._longest = run, seconds_a_bus * len(case.buses), 0.0

    @property
    def out_of_time(self) -> bool:
        return self._run.remaining <= (self._longest or self._guess)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Time one check. Raises CheckStopped if there is no time for it."""
        if self.out_of_time:
            raise CheckStopped
        started = self._run.elapsed
        try:
            yield
        finally:
            self._longest = max(self._longest, self._run.elapsed - started)
