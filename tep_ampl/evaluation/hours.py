"""The whole grid's verdicts in very many snapshots, as arrays: an LP for each is too slow."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tep_ampl.evaluation.operating_cost import Operation, operate
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_MANY = 50  # snapshots with no outages


class Hours:
    """Some snapshots with nothing lost. Arrays have an entry for every snapshot of the case.

    `priced` is the plan's operation, if it is already known.
    """

    def __init__(
        self, conditions: Conditions, schedule: Schedule, snapshots: np.ndarray, run: Run | None,
        priced: Operation | None = None,
    ) -> None:  # fmt: skip
        self.conditions, self.schedule, self.snapshots = conditions, schedule, snapshots
        self._run, self._priced = run, priced

    @classmethod
    def if_many(
        cls, conditions: Conditions, schedule: Schedule, stage: int | None, run: Run | None,
        priced: Operation | None = None,
    ) -> "Hours | None":  # fmt: skip
        """Those of a stage, or of all, that need no preventive dispatch. None if they are few."""
        if len(conditions.snapshots) < _MANY:
            return None
        secure = secure_snapshots(conditions)
        wanted = (
            np.full(len(secure), True) if stage is None else conditions.scenarios.stage == stage
        )
        if (wanted & ~secure).sum() < _MANY:
            return None
        free = wanted & ~(secure & conditions.preventive)
        return cls(conditions, schedule, np.flatnonzero(free), run, priced)

    @cached_property
    def operation(self) -> Operation:
        return self._priced or self._operated(self.conditions, self.snapshots)

    @cached_property
    def failing(self) -> np.ndarray:
        """The snapshots that fail, the worst first."""
        found = self.operation
        failing = self.snapshots[~found.passes[self.snapshots]]
        loss = (found.shed_mw + found.spill_mw)[failing].round(6)
        return failing[np.lexsort((-loss, found.operable[failing]))]

    def least_shed_mw(self) -> np.ndarray:
        """Where load may be shed, `operation` can shed more than it must."""
        shed = self.operation.shed_mw.copy()
        chosen = self.snapshots[shed[self.snapshots] > TOLERANCE_MW]
        if self.conditions.sheds and len(chosen):
            least = self._operated(replace(self.conditions, sheds=False), chosen)
            chosen = chosen[(least.spill_mw <= self.operation.spill_mw + TOLERANCE_MW)[chosen]]
            shed[chosen] = least.shed_mw[chosen]
        return shed

    def _operated(self, conditions: Conditions, snapshots: np.ndarray) -> Operation:
        return operate(Problem(conditions), self.schedule, self._run, snapshots)


def secure_snapshots(conditions: Conditions) -> np.ndarray:
    """Mask those that have the outages."""
    secure = np.full(len(conditions.snapshots), bool(conditions.losable))
    if conditions.secure is not None:
        secure &= np.isin(np.arange(len(secure)), conditions.secure)
    return secure
