"""The plans that may be chosen, whether or not they work."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_ampl.network.case import Case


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
    """Whole circuits, from min_new to max_new in every stage, that stay once they are built."""

    bounds: PlanBounds
    stages: int

    @classmethod
    def of(cls, case: Case, stages: int) -> "AllowedPlans":
        ends = case.min_new, [corridor.max_new for corridor in case.corridors]
        return cls(PlanBounds(*(np.tile(np.array(end, int), stages) for end in ends)), stages)

    @property
    def choices(self) -> int:
        """The number of places in which plans differ."""
        return int(np.count_nonzero(self.bounds.free))

    def admits(self, plan: ArrayLike) -> bool:
        counts = np.reshape(plan, (self.stages, -1))
        stays_built = (np.diff(counts, axis=0) >= 0).all()
        return bool(stays_built and (counts % 1 == 0).all()) and self.bounds.contains(counts)
