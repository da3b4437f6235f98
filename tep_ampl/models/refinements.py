"""What rounds of solving have added to a study's model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem

EXPORTED_TANGENTS = 20  # an export has no rounds to add any. They miss under 0.1 % of a full loss.

Tangents = Mapping[int, tuple[float, ...]]  # by corridor, the MW a circuit at which each touches


class Judged(NamedTuple):
    """A plan that the model is not to find again."""

    plan: Plan
    stage: int | None = None  # if given, no plan may have the same circuits in this stage


class OperatingCuts(NamedTuple):
    """Bounds on the present cost of groups of hours. Cut v says that

    cost[group[v]] ≥ floor[group[v]] + constant[v] + Σ slope[v, c, j]·(c has over j circuits)
    """

    stage: np.ndarray  # (groups,), as is the next
    floor: np.ndarray
    group: np.ndarray  # (cuts,), as is the next
    constant: np.ndarray
    slope: np.ndarray  # (cuts, corridors, most circuits); 0 where the stage has no such choice
    unit: float = 1.0  # of cost, for the constants and slopes: it keeps the rows well scaled

    @classmethod
    def floor_alone(cls, problem: Problem) -> "OperatingCuts":
        none = np.zeros(0, int)
        return cls(
            np.zeros(1, int), np.array([problem.least_cost]), none, none, np.zeros((0, 0, 0))
        )


@dataclass(frozen=True, eq=False)
class Refinements:
    judged: tuple[Judged, ...] = ()
    even_tangents: int = 5  # to each loss, at equal steps up to the circuit's capacity
    tangents: Tangents = field(default_factory=dict)  # any others
    operating_cuts: OperatingCuts | None = None  # with these, the copies' operation has no cost
