"""The plans that may be chosen, whether or not they work."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Conditions

_BUDGET_ROUNDING = 1e-9  # relative


class PlanBounds(NamedTuple):
    """The plans that have from `least` to `most` new circuits in each place."""

    least: np.ndarray
    most: np.ndarray

    @property
    def free(self) -> np.ndarray:
        """Mask the places that have a choice."""
        return self.least < self.most

    def contains(self, plan: ArrayLike) -> bool:
        counts = np.ravel(plan)
        return bool(((self.least <= counts) & (counts <= self.most)).all())


@dataclass(frozen=True, eq=False)
class AllowedPlans:
    """Whole circuits within `bounds`, that stay once built and keep the projects' rules."""

    conditions: Conditions
    bounds: PlanBounds  # min_new and max_new, from each corridor's first year on
    exclusive_groups: dict[str, list[int]]  # the corridors of each
    bundles: dict[str, list[int]]
    budgets: np.ndarray  # by stage; inf for none

    @classmethod
    def of(cls, conditions: Conditions) -> "AllowedPlans":
        case, years = conditions.case, conditions.years
        ends = case.min_new, [corridor.max_new for corridor in case.corridors]
        bounds = PlanBounds(
            *((np.array(n, int) * conditions.service.in_time).ravel() for n in ends)
        )
        position = {corridor.id: c for c, corridor in enumerate(case.corridors)}
        groups: dict[str, list[int]] = defaultdict(list)
        bundles: dict[str, list[int]] = defaultdict(list)
        for project in case.projects:
            for name, members in (project.exclusive_group, groups), (project.bundle, bundles):
                if name and project.corridor in position:
                    members[name].append(position[project.corridor])
        budgets = [
            min((b.budget for b in case.budgets if year in (None, b.year)), default=np.inf)
            for year in years
        ]
        return cls(conditions, bounds, dict(groups), dict(bundles), np.array(budgets))

    @property
    def stages(self) -> int:
        return len(self.budgets)

    @property
    def choices(self) -> int:
        """The number of places in which plans differ."""
        return int(np.count_nonzero(self.bounds.free))

    def admits(self, plan: ArrayLike) -> bool:
        counts = np.reshape(plan, (self.stages, -1))
        stays_built = (np.diff(counts, axis=0) >= 0).all()
        within = stays_built and (counts % 1 == 0).all() and self.bounds.contains(counts)
        return bool(within) and not any(self.broken_rules(counts))

    def spending(self, plan: ArrayLike) -> np.ndarray:
        """What each stage invests, undiscounted."""
        added = np.diff(np.reshape(plan, (self.stages, -1)), axis=0, prepend=0)
        return added @ [corridor.cost for corridor in self.conditions.case.corridors]

    def overspent(self, plan: ArrayLike) -> np.ndarray:
        """Mask the stages that pass their budgets."""
        return self.spending(plan) > self.budgets * (1 + _BUDGET_ROUNDING)

    def broken_rules(self, plan: ArrayLike) -> Iterator[str]:
        """A sentence for each date, exclusive group, bundle and budget that the plan breaks."""
        case, years = self.conditions.case, self.conditions.years
        if not (case.projects or case.budgets):
            return
        counts, ids = np.reshape(plan, (self.stages, -1)), [c.id for c in case.corridors]

        def when(stage: int, preposition: str) -> str:
            return "" if years[stage] is None else f" {preposition} {years[stage]}"

        early = (counts > 0) & ~self.conditions.service.in_time
        first_years = {project.corridor: project.first_year for project in case.projects}
        for c in np.flatnonzero(early.any(axis=0)).tolist():
            yield (
                f"Corridor {ids[c]} gains a circuit{when(int(early[:, c].argmax()), 'in')}, before "
                f"its first year, {first_years[ids[c]]}. It carries nothing until then."
            )
        for name, members in self.exclusive_groups.items():
            if len(chosen := [ids[c] for c in members if counts[-1, c]]) > 1:
                yield (
                    f"Corridors {listed(chosen)} gain circuits, and only one of the exclusive "
                    f"group {name} may."
                )
        for name, members in self.bundles.items():
            if (unlike := np.ptp(counts[:, members], axis=1) > 0).any():
                stage = int(unlike.argmax())
                gains = listed([f"{ids[c]} has {counts[stage, c]:g}" for c in members])
                yield (
                    f"The corridors of the bundle {name} must gain the same number of circuits in "
                    f"the same year, but{when(stage, 'by')} {gains}."
                )
        for stage in np.flatnonzero(self.overspent(counts)).tolist():
            amounts = self.spending(counts)[stage], self.budgets[stage]
            digits = 2 if round(amounts[0], 2) != round(amounts[1], 2) else 9
            spent, budget = (f"{round(amount, digits):,.12g}" for amount in amounts)
            yield f"The plan invests {spent}{when(stage, 'in')}, and the budget is {budget}."
