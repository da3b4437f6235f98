"""What a task knows of the conditions when it starts, and what it has learnt when it ends."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions
from tep_ampl.problem.conditions import Condition, Conditions, Schedule, never_falls
from tep_ampl.runtime.run import Run
from tep_ampl.search.plans.diving import Template
from tep_ampl.search.plans.pool import Checked, Outcome

_MOST_REASONS = 6

# By stage and corridor: the conditions that failed for want of one of its circuits, latest first.
Reasons = dict[tuple[int, int], tuple[Condition, ...]]


@dataclass(eq=False)
class Evidence:
    """Each task has its own. Schedules here are arrays, (stages, corridors)."""

    conditions: Conditions
    suspects: list[Condition] = field(default_factory=list)  # have failed plans, the worst first
    reasons: Reasons = field(default_factory=dict)
    # By snapshot, and by the number of further copies that share its dispatch.
    templates: dict[tuple[int, int], Template] = field(default_factory=dict)
    failed: Counter[Condition] = field(default_factory=Counter)  # in this task
    best: Checked | None = None
    check_seconds: float = 0.0  # of the longest

    @property
    def nothing(self) -> np.ndarray:
        return np.zeros((len(self.conditions.years), len(self.conditions.case.corridors)), int)

    def shaped(self, plan: tuple[float, ...] | np.ndarray) -> np.ndarray:
        return np.array(plan, int).reshape(len(self.conditions.years), -1)

    def cost(self, built: np.ndarray) -> float:
        return float(self.conditions.weights @ (built @ self.conditions.case.grid.cost))

    def blame(self, stage: int, corridor: int, failing: list[Condition]) -> None:
        own = [q for q in failing if self.conditions.stage_of(q) == stage][: _MOST_REASONS // 2]
        known = dict.fromkeys([*own, *self.reasons.get((stage, corridor), ())])
        self.reasons[stage, corridor] = tuple(known)[:_MOST_REASONS]

    def check(self, run: Run, built: np.ndarray, most: int = 1) -> list[Condition] | None:
        """The DC check's failing conditions; None if it can't tell. The best to pass is kept."""
        schedule, began = as_schedule(built), run.elapsed
        if self.best and self.best.plan == sum(schedule, ()):
            return []
        try:
            failing = failing_conditions(self.conditions, schedule, most, self.suspects, run)
        except (SolverError, CheckStopped):  # one plan's trouble must not end the search
            return None
        finally:
            self.check_seconds = max(self.check_seconds, run.elapsed - began)
        self.failed.update(failing)
        self.suspects = list(dict.fromkeys([*self.suspects, *failing]))
        cost = self.conditions.present_cost(schedule)
        if not failing and never_falls(schedule) and (self.best is None or cost <= self.best.cost):
            self.best = Checked(cost, sum(schedule, ()), np.zeros(0))
        return failing

    def outcome(self, finished: bool = True) -> "Findings":
        return Findings(
            Outcome(self.best, finished),
            self.failed,
            self.reasons,
            self.templates,
            self.check_seconds,
        )


@dataclass(frozen=True)
class Findings:
    outcome: Outcome
    failed: Counter[Condition]
    reasons: Reasons
    templates: dict[tuple[int, int], Template]
    check_seconds: float


def as_schedule(built: np.ndarray) -> Schedule:
    return tuple(map(tuple, built.astype(int).tolist()))


def next_prices(weights: np.ndarray, built: np.ndarray, stage: int) -> np.ndarray:
    """The share of its price that each corridor's next circuit in this stage adds to the cost.

    It is Σ weight[t] over the stages t from this one on that lack it: little, if the next has it.
    """
    return weights[stage:] @ (built[stage:] <= built[stage])
