"""The DC check of a plan in every condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_ampl.network.conditions import Condition, Conditions, Schedule
from tep_ampl.network.powerflow import PowerFlow, check_if_passing, check_plan
from tep_ampl.runtime.run import Run


class CheckStopped(Exception):
    """The run stopped before the check had an answer. The plan neither passed nor failed."""


class Verdict(NamedTuple):
    condition: Condition
    shed_mw: float
    spill_mw: float
    obstacle: str  # why no amount of shedding helps, if none does
    loading: float  # of the fullest corridor, against the rating that holds in this condition
    fullest: int | None  # that corridor's position

    @property
    def passes(self) -> bool:
        return not (self.shed_mw or self.spill_mw or self.obstacle)


@dataclass(frozen=True, eq=False)
class ScheduleCheck:
    conditions: Conditions
    schedule: Schedule
    verdicts: tuple[Verdict, ...]  # one for each of `conditions.under(schedule)`, the worst first
    loading: np.ndarray  # (corridors,): each one's highest in any condition
    loaded_in: tuple[Condition | None, ...]  # where that is; None if it never has a circuit

    @property
    def cost(self) -> float:
        """The present cost."""
        return self.conditions.present_cost(self.schedule)

    @property
    def whole(self) -> bool:
        return all(added == round(added) for plan in self.schedule for added in plan)

    @property
    def dc_feasible(self) -> bool:
        return self.whole and all(verdict.passes for verdict in self.verdicts)

    @property
    def shed_mw(self) -> float:
        """The most in any one condition."""
        return max(verdict.shed_mw for verdict in self.verdicts)

    def flow(self, condition: Condition) -> PowerFlow:
        """One condition's operating point, in `conditions.case_in(condition)`."""
        return _flow(self.conditions, self.schedule, condition)

    @cached_property
    def peak(self) -> PowerFlow:
        """The finished grid under the last stage's heaviest load, with nothing lost."""
        return self.flow(self.conditions.peaks[-1])


def _flow(conditions: Conditions, schedule: Schedule, condition: Condition) -> PowerFlow:
    return check_plan(conditions.case_in(condition), conditions.plan_in(condition, schedule))


def check_schedule(
    conditions: Conditions, schedule: Schedule, run: Run | None = None
) -> ScheduleCheck:
    """Every condition's least shed load and loadings. Raises CheckStopped if `run` stops first."""
    met = conditions.under(schedule)
    flows = [_flow(conditions, schedule, condition) for condition in met]
    loadings = np.array([flow.loading for flow in flows])
    verdicts = [
        Verdict(q, f.shed_mw, f.spill_mw, f.obstacle, f.loading.max(), int(f.loading.argmax()))
        for q, f in zip(met, flows, strict=True)
    ]
    verdicts.sort(key=lambda v: (not v.obstacle, -v.shed_mw - v.spill_mw, -v.loading))
    worst = tuple(met[q] for q in loadings.argmax(axis=0))
    return ScheduleCheck(conditions, schedule, tuple(verdicts), loadings.max(axis=0), worst)


def failing_conditions(
    conditions: Conditions,
    schedule: Schedule,
    most: int = 1,
    suspects: Sequence[Condition] = (),
    run: Run | None = None,
) -> list[Condition]:
    """Up to `most` conditions that the plan fails, the likely worst first; none if it passes.

    `suspects` are tried first. Under a preventive dispatch, conditions that can't be met together
    are all given, even if they are more than `most`. If `run` stops, those found so far are given,
    and with none found CheckStopped is raised: an empty list always means a pass.
    """
    met, failing = conditions.under(schedule), []
    for q in dict.fromkeys([*(q for q in suspects if q in met), *met]):
        if not check_if_passing(conditions.case_in(q), conditions.plan_in(q, schedule)):
            failing.append(q)
            if len(failing) == most:
                break
    return failing
