"""What is still possible: each corridor's states, their flow ranges, and the MIR cuts on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Plan


@dataclass(eq=False)
class Ranges:
    """Arrays by corridor and number of new circuits. Flows are one circuit's, in MW."""

    alive: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def empty(self) -> bool:
        return not self.alive.any(axis=1).all()

    def copy(self) -> "Ranges":
        return Ranges(self.alive.copy(), self.low.copy(), self.high.copy())

    def admits(self, plan: Plan) -> bool:
        return bool(self.alive[np.arange(len(plan)), np.array(plan, int)].all())

    def intersect(self, other: "Ranges") -> None:
        low, high = np.maximum(self.low, other.low), np.minimum(self.high, other.high)
        self.alive &= other.alive & (low <= high)
        self.low, self.high = np.minimum(low, high), high

    def most(self, weight: np.ndarray) -> np.ndarray:
        """The most that weight times flow can be, in each state."""
        return np.maximum(weight * self.low, weight * self.high)


class MirCut(NamedTuple):
    """Σ share·InState ≥ need, over the states at these flat positions in the ranges' arrays."""

    states: np.ndarray
    shares: np.ndarray
    need: float

    def shortfall(self, in_state: np.ndarray) -> float:
        return self.need - float(self.shares @ in_state.ravel()[self.states])
