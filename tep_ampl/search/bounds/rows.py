"""The hull model's rows, and what any weighted sum of them proves.

Nothing here trusts an LP solver. Whatever multipliers it hands over, their sum of rows is a true
inequality, so a poor or failed solve can only prove less.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tep_ampl.engines.instance import Index
from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ranges import MirCut, Ranges

_ROUNDING = 1e-9  # of the terms' size: far more than floating point can lose in these sums
_MARGIN_MW = 1e-3
_CUTOFF_MARGIN = 1e-7
_ANGLES = "Angle", "Drop"  # the variables that are in radians


class Sum(NamedTuple):
    """A weighted sum of the rows. It falls short of its most by no more than `slack`.

    Take a plan that meets the rows and the ranges, with corridor c in state k and a flow of f a
    circuit. Let `end` be the end of that state's range that `slope` favours: high if it is
    positive, and low otherwise. `Rows.weighted` shows that

        Σ over corridors of (loss[c, k] + |slope[c, k]|·|f − end|) ≤ slack

    No term is negative, so a negative slack proves that there is no such plan.
    """

    slope: np.ndarray  # (corridors, states): the sum's rise for a MW of the state's flow
    loss: np.ndarray  # (corridors, states): the state's most, below that of its corridor's best
    slack: float

    def narrow(self, ranges: Ranges) -> None:
        """No one term can exceed the slack, which gives two rules.

        A state with loss > slack is impossible. In any other, |f − end| ≤ (slack − loss) / |slope|,
        which moves the opposite end of its range. `ranges` are those that the sum was made with.
        """
        room = self.slack - self.loss
        ranges.alive &= room >= 0
        reach = np.divide(
            room,
            abs(self.slope),
            np.full(room.shape, np.inf),
            where=ranges.alive & (self.slope != 0),
        )
        reach += _MARGIN_MW
        low = np.where(self.slope > 0, np.maximum(ranges.low, ranges.high - reach), ranges.low)
        high = np.where(self.slope < 0, np.minimum(ranges.high, ranges.low + reach), ranges.high)
        ranges.low, ranges.high = low, high


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ matrix @ x ≤ upper: the hull model, without the rows for its ranges or branching.

    x is every state's InState, then every state's UnitFlow, then the other variables. State (c, k)
    has place c·states + k in each of the first two blocks, whether or not it is alive.
    """

    matrix: sparse.csr_array  # (rows, 2·corridors·states + others)
    lower: np.ndarray  # (rows,), as is the next
    upper: np.ndarray
    other_lower: np.ndarray  # (others,), as are the next two
    other_upper: np.ndarray
    other_reach: np.ndarray  # the largest size that a plan needs: known only for angles, else inf
    cutoff: float
    state_costs: np.ndarray  # (corridors·states,), as shares of the cutoff
    laws: dict[str, dict[Index, int]]  # each constraint's rows

    @classmethod
    def of(cls, hull: Hull, ranges: Ranges, cutoff: float = np.inf) -> "Rows":
        dearest = hull.problem.investment(hull.problem.allowed.bounds.most) + 1
        cutoff = min(cutoff, dearest) * (1 + _CUTOFF_MARGIN)
        model = translate(hull.instance(ranges, cutoff=cutoff, branching=False))
        states, width = ranges.alive.size, ranges.alive.shape[1]
        place = _column_places(model, states, width)
        others = place >= 2 * states
        rows = model.rows
        shape = (rows.shape[0], 2 * states + others.sum())
        grid, reach = hull.grid, np.full(len(place), np.inf)
        for name in _ANGLES:
            reach[list(model.columns.get(name, {}).values())] = grid.widest_angle
        return cls(
            sparse.csr_array((rows.data, place[rows.indices], rows.indptr), shape=shape),
            model.row_lower, model.row_upper, model.lower[others], model.upper[others],
            reach[others], cutoff,
            (grid.cost[:, None] * np.arange(width) / cutoff).ravel(), model.constraints,
        )  # fmt: skip

    def with_mir_cuts(self, mir_cuts: Sequence[MirCut]) -> "Rows":
        """These rows, and then Σ share·InState ≥ need for each cut."""
        if not mir_cuts:
            return self
        starts = np.cumsum([0, *(len(cut.states) for cut in mir_cuts)])
        states, shares, needs = zip(*mir_cuts, strict=True)
        added = sparse.csr_array(
            (np.concatenate(shares), np.concatenate(states), starts),
            shape=(len(mir_cuts), self.matrix.shape[1]),
        )
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, added], format="csr"),
            lower=np.concatenate([self.lower, needs]),
            upper=np.concatenate([self.upper, np.full(len(mir_cuts), np.inf)]),
        )

    @property
    def cutoff_row(self) -> int:
        return self.laws["Cutoff"][()]

    @cached_property
    def columns(self) -> sparse.csr_array:
        return self.matrix.T.tocsr()

    def weighted(self, multipliers: np.ndarray, ranges: Ranges) -> Sum:
        """Sum the rows with any multipliers y, (rows,), and bound each term from above.

        Row i gives y[i]·(matrix[i] @ x) ≥ needs[i]. Split y @ matrix into `fixed` and `slope`,
        both (corridors, states), and `other`, (others,):

            Σ (fixed·InState + slope·UnitFlow) + Σ other·x ≥ Σ needs

        A plan has one state in each corridor, which adds fixed + slope·f. That is
        most − |slope|·|f − end|, where most = fixed + max(slope·low, slope·high). Let `best`,
        (corridors, 1), be the largest `most` among a corridor's states that are alive, and let
        `others` bound other·x. Rearranged, this is the inequality of `Sum`, with

            loss = best − most,   slack = Σ best + Σ others − Σ needs
        """
        multipliers, needs = self._usable_with_needs(multipliers)
        weights, states = self.columns @ multipliers, ranges.alive.size
        fixed, slope = weights[: 2 * states].reshape(2, *ranges.alive.shape)
        others = self._most_of_others(weights[2 * states :])
        most = np.where(ranges.alive, fixed + ranges.most(slope), -np.inf)
        best = most.max(axis=1, keepdims=True)
        if np.isinf(best).any():  # a corridor has no state left
            return Sum(slope, np.zeros(slope.shape), -np.inf)
        size = abs(best).sum() + abs(others).sum() + abs(needs).sum()
        return Sum(slope, best - most, best.sum() + others.sum() - needs.sum() + _ROUNDING * size)

    def _usable_with_needs(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """y, (rows,), and the needs of its usable rows: y·lower where y > 0, and y·upper elsewhere.

        A row whose side or multiplier is not finite says nothing, so its y becomes 0.
        """
        sides = np.where(multipliers > 0, self.lower, self.upper)
        usable = np.isfinite(sides) & np.isfinite(multipliers)
        multipliers = np.where(usable, multipliers, 0)
        return multipliers, multipliers[usable] * sides[usable]

    def _most_of_others(self, weights: np.ndarray) -> np.ndarray:
        """The most of weight·x, (others,), within x's bounds, or else its reach.

        It is inf for a weighted variable that has neither, and the sum then proves nothing.
        """
        ends = np.where(weights > 0, self.other_upper, self.other_lower)
        ends = np.where(np.isinf(ends), np.copysign(self.other_reach, ends), ends)
        return weights * np.where(weights == 0, 0, ends)


def by_member(rows: dict[Index, int], multipliers: np.ndarray, count: int) -> np.ndarray:
    """One constraint's part of `multipliers`, by bus or corridor: (count,), 0 if it has no row."""
    found = np.zeros(count)
    found[[member - 1 for (member,) in rows]] = multipliers[list(rows.values())]
    return found


def _column_places(model: Matrix, states: int, width: int) -> np.ndarray:
    """Where each of the model's columns goes in `Rows`. `states` is corridors·width."""
    place = np.full(len(model.cost), -1)
    for offset, name in (0, "InState"), (states, "UnitFlow"):
        for (c, k), column in model.columns.get(name, {}).items():
            place[column] = offset + (c - 1) * width + k
    others = place < 0
    place[others] = 2 * states + np.arange(others.sum())
    return place
