"""The expansion problem: a case, its conditions, an objective and the allowed plans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.allowed import AllowedPlans
from tep_ampl.problem.assumptions import Assumption, satisfied_by
from tep_ampl.problem.conditions import Conditions, Schedule
from tep_ampl.problem.objective import Objective, common_divisor


@dataclass(frozen=True)
class Problem:
    """One snapshot with no outage is a problem of one condition and one stage.

    A *plan* of it gives each corridor's new circuits by the first stage, then by the second, and so
    on, end to end. A *schedule* is the same numbers with a row for each stage.
    """

    conditions: Conditions
    objective: Objective = Objective()

    @classmethod
    def of(cls, case: Case) -> "Problem":
        """Least investment for the case's own years and scenarios, with no outages."""
        return cls(Conditions(case))

    @property
    def case(self) -> Case:
        return self.conditions.case

    @property
    def stages(self) -> int:
        return len(self.conditions.years)

    @cached_property
    def allowed(self) -> AllowedPlans:
        return AllowedPlans.of(self.conditions)

    @cached_property
    def factors(self) -> tuple[float, ...]:
        """The discount factor of each stage."""
        return self.objective.factors(self.conditions.years)

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """weight[t] = factor[t] − factor[t + 1], so the present cost is Σ weight·cost(plan[t])."""
        return tuple(a - b for a, b in zip(self.factors, (*self.factors[1:], 0), strict=True))

    @cached_property
    def prices(self) -> np.ndarray:
        """What one more circuit adds to the present cost, at each place of a plan."""
        return np.outer(self.weights, [c.cost for c in self.case.corridors]).ravel()

    @cached_property
    def hour_weights(self) -> np.ndarray:
        """What a cost per hour adds to the present cost, by snapshot: annuity·hours / currency."""
        scenarios, objective = self.conditions.scenarios, self.objective
        if not objective.total:
            return np.zeros(len(scenarios.hours))
        annuities = np.array(objective.annuities(scenarios.years))
        return annuities[scenarios.stage] * scenarios.hours / objective.currency_per_unit

    @cached_property
    def least_cost(self) -> float:
        """No plan costs less. It is 0, unless some unit is paid to run or pays to draw power."""
        if not self.objective.total:
            return 0.0
        scenarios, total = self.conditions.scenarios, 0.0
        blocks, priced = scenarios.blocks, np.flatnonzero(self.hour_weights)
        for batch in np.array_split(priced, 1 + len(priced) // 1_000):
            costs = (blocks.share_of(mw) * blocks.price for mw in scenarios.unit_limits(batch))
            total += self.hour_weights[batch] @ np.minimum(*costs).clip(max=0).sum(axis=1)
        return float(total)

    def investment(self, plan: ArrayLike) -> float:
        """The present cost of a plan's circuits, or a schedule's."""
        return float(f"{self.prices @ np.ravel(plan):.13g}")  # 562.43, not 562.4300000000001

    @cached_property
    def cost_step(self) -> float:
        """The least by which two plans' costs can differ; 0 if they may differ by any amount."""
        if not self.satisfies(Assumption.INVESTMENT_ONLY):
            return 0.0
        return common_divisor(self.prices[self.allowed.bounds.most > 0].tolist())

    def satisfies(self, assumptions: Assumption) -> bool:
        return assumptions in self._satisfied

    def schedule(self, plan: Sequence[float] | np.ndarray) -> Schedule:
        """Anything after the last stage's counts is left out."""
        size = len(self.case.corridors)
        return tuple(tuple(plan[t * size : (t + 1) * size]) for t in range(self.stages))

    def last_stage(self, plan: Plan) -> Plan:
        """All that the plan builds."""
        return self.schedule(plan)[-1]

    def with_case(self, case: Case) -> "Problem":
        """The same study of a case that has the same corridors."""
        return replace(self, conditions=replace(self.conditions, case=case))

    def stage_alone(self, stage: int) -> "Problem":
        """One stage's conditions, at undiscounted costs."""
        return Problem(self.conditions.alone(stage), replace(self.objective, stage_factors=None))

    @cached_property
    def unread(self) -> frozenset[str]:
        """The case's tables, and columns as table.column, on which this problem doesn't depend."""
        case, conditions, total = self.case, self.conditions, self.objective.total
        units_vary = any(unit.varies for unit in case.generators)
        units_lost = any(lost.generators for lost in conditions.contingencies)
        read = {
            "generators": total or units_vary or units_lost,
            "resistances": case.lossy,
            "emergency_ratings": conditions.own_emergency_ratings,
            "scenarios.hours": total,
        }
        return frozenset(name for name, is_read in read.items() if not is_read)

    @cached_property
    def _satisfied(self) -> Assumption:
        return satisfied_by(self.conditions, self.objective, self.unread)
