"""The dual simplex method on many small LPs at once, which differ only in their bounds.

    min cost·x,  where  row_lower ≤ matrix @ x ≤ row_upper,  lower ≤ x ≤ upper

Every x has finite bounds, so one LP's optimal basis is a start for any other. Few rows bind, so a
basis is just those rows and as many columns, and its inverse is taken anew at every pivot. The
ratio test passes over the columns that only need to move to their other bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

FEASIBLE = 1e-8  # by which a bound may be passed
_LEAST_PIVOT = 1e-7
_TIE = 1e-13  # breaks ties in the ratio test towards a large pivot
_MOST_PIVOTS, _MOST_BINDING_ROWS = 200, 100
_MANY_PASSES = 4  # of the ratio test, after which sorting is the quicker


class Bounds(NamedTuple):
    """Each has a row for each LP."""

    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray

    def only(self, chosen: np.ndarray) -> "Bounds":
        return Bounds(*(table[chosen] for table in self))


class Bases(NamedTuple):
    """For each LP, slots that pair a binding row with a basic column, or hold -1 for both."""

    rows: np.ndarray  # (LPs, slots)
    columns: np.ndarray
    row_at_upper: np.ndarray
    at_upper: np.ndarray  # (LPs, columns), of those that aren't basic

    @classmethod
    def empty(cls, count: int, cost: np.ndarray) -> "Bases":
        rows, columns = np.full((2, count, _MOST_BINDING_ROWS), -1)
        return cls(rows, columns, np.zeros(rows.shape, bool), np.tile(cost < 0, (count, 1)))

    def only(self, chosen: np.ndarray) -> "Bases":
        return Bases(*(table[chosen] for table in self))

    def put(self, chosen: np.ndarray, bases: "Bases") -> None:
        for table, new in zip(self, bases, strict=True):
            table[chosen] = new


class _Vertices:
    """Some bases, with their inverses. An empty slot has a 1 on the diagonal."""

    def __init__(self, matrix: np.ndarray, bases: Bases) -> None:
        slots = int(np.flatnonzero((bases.rows >= 0).any(axis=0)).max(initial=0)) + 1
        self.matrix, self.lp = matrix, np.arange(len(bases.rows))[:, None]
        self.rows, self.columns = bases.rows[:, :slots], bases.columns[:, :slots]
        self.used = self.rows >= 0
        self.basic = np.nonzero(self.used)[0], self.columns[self.used]
        self.binding = self.basic[0], self.rows[self.used]
        square = matrix[self.rows[:, :, None], self.columns[:, None, :]]
        square = np.where(self.used[:, :, None] & self.used[:, None, :], square, np.eye(slots))
        try:
            self.inverse = np.linalg.inv(square)
        except np.linalg.LinAlgError:  # the answer from such a basis will fail its proof
            self.inverse = np.linalg.pinv(square)

    def point(self, bases: Bases, bounds: Bounds) -> np.ndarray:
        """x_B = B⁻¹ (the binding rows' bounds − N x_N)."""
        x = np.where(bases.at_upper, bounds.upper, bounds.lower)
        x[self.basic] = 0
        at = self.lp, self.rows
        at_upper = bases.row_at_upper[:, : self.rows.shape[1]]
        target = np.where(at_upper, bounds.row_upper[at], bounds.row_lower[at])
        lacking = np.where(self.used, target - (x @ self.matrix.T)[at], 0)
        x[self.basic] = np.einsum("hij,hj->hi", self.inverse, lacking)[self.used]
        return x

    def weights(self, of_basic: np.ndarray) -> np.ndarray:
        """y = of_basic·B⁻¹, by row: (LPs, rows) from (LPs, slots)."""
        y = np.zeros((len(self.rows), len(self.matrix)))
        y[self.binding] = np.einsum("hi,hij->hj", of_basic * self.used, self.inverse)[self.used]
        return y

    def only(self, chosen: np.ndarray) -> None:
        self.rows, self.columns = self.rows[chosen], self.columns[chosen]
        self.used, self.inverse = self.used[chosen], self.inverse[chosen]
        self.lp = self.lp[: len(self.rows)]
        self.basic = np.nonzero(self.used)[0], self.columns[self.used]
        self.binding = self.basic[0], self.rows[self.used]


def row_prices(matrix: np.ndarray, bases: Bases, *costs: np.ndarray) -> list[np.ndarray]:
    """For each of the costs, the duals y of these bases: (LPs, rows)."""
    vertices = _Vertices(matrix, bases)
    return [vertices.weights(cost[vertices.columns]) for cost in costs]


def lower_bounds(matrix: np.ndarray, cost: np.ndarray, bounds: Bounds, y: np.ndarray) -> np.ndarray:
    """By weak duality, for any y: min (cost − y·matrix)·x + min y·rows, each within its bounds."""
    reduced = cost - y @ matrix
    of_columns = np.einsum("hj,hj->h", reduced, np.where(reduced < 0, bounds.upper, bounds.lower))
    limit = np.where(y < 0, bounds.row_upper, np.where(y > 0, bounds.row_lower, 0))
    return of_columns + (y * limit).sum(axis=1)


def solve(
    matrix: np.ndarray, cost: np.ndarray, bounds: Bounds, bases: Bases, poll: Callable[[], None]
) -> np.ndarray:
    """Each LP's x, or nan where the method gave up. `bases` are dual feasible, and stay so."""
    answers = np.full(bounds.lower.shape, np.nan)
    open_, working = np.arange(len(answers)), Bases(*(table.copy() for table in bases))
    for _ in range(_MOST_PIVOTS):
        poll()
        vertices = _Vertices(matrix, working)
        x = vertices.point(working, bounds)
        leaving, excess = _worst_breach(vertices, bounds, x)
        done = abs(excess) <= FEASIBLE
        if done.any():
            answers[open_[done]] = x[done]
            bases.put(open_[done], working.only(done))
            rest = np.flatnonzero(~done)
            open_, leaving, excess = open_[rest], leaving[rest], excess[rest]
            working, bounds = working.only(rest), bounds.only(rest)
            vertices.only(rest)
        if (
            len(open_)
            and not (moved := _pivot(vertices, cost, bounds, working, leaving, excess)).all()
        ):
            open_, working, bounds = open_[moved], working.only(moved), bounds.only(moved)
        if not len(open_):
            break
    return answers


def _worst_breach(
    vertices: _Vertices, bounds: Bounds, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A row, or the count of rows plus a slot; and by how much it is too high, or minus too low."""
    rows, at = x @ vertices.matrix.T, (vertices.lp, vertices.columns)
    of_rows = rows - rows.clip(bounds.row_lower, bounds.row_upper)
    of_rows[vertices.binding] = 0
    of_columns = (x[at] - x[at].clip(bounds.lower[at], bounds.upper[at])) * vertices.used
    excess = np.hstack([of_rows, of_columns])
    # The steepest edge: a column's breach counts for less, the longer its row of the inverse.
    score = abs(excess)
    score[score <= FEASIBLE] = 0
    score[:, rows.shape[1] :] /= np.linalg.norm(vertices.inverse, axis=2) + 1e-300
    worst = score.argmax(axis=1)
    return worst, excess[vertices.lp[:, 0], worst]


def _pivot(
    vertices: _Vertices, cost: np.ndarray, bounds: Bounds, bases: Bases, leaving: np.ndarray,
    excess: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Bring each leaving variable to its bound. False where no variable can enter."""
    matrix, lp, (row_count, column_count) = vertices.matrix, vertices.lp, vertices.matrix.shape
    is_row, slots = leaving < row_count, vertices.rows.shape[1]
    row, slot = np.where(is_row, leaving, 0), np.where(is_row, 0, leaving - row_count)
    # `effect` is how fast each variable that rises brings the leaving one towards its bound.
    of_basic = np.where(
        is_row[:, None], matrix[row[:, None], vertices.columns], np.eye(slots)[slot]
    )
    sense = np.sign(excess)[:, None]
    weights = vertices.weights(of_basic * sense)
    of_rows = -weights[lp, vertices.rows] * vertices.used
    weights[is_row, row[is_row]] -= sense[is_row, 0]
    effect = weights @ matrix
    effect[vertices.basic] = 0
    y, at = vertices.weights(cost[vertices.columns]), (lp, vertices.rows)
    at_upper = np.hstack([bases.at_upper, bases.row_at_upper[:, :slots]])
    row_span = bounds.row_upper[at] - bounds.row_lower[at]
    effect = np.hstack([effect, np.where(row_span > 0, of_rows, 0)])
    effect *= 1 - 2 * at_upper.view(np.int8)
    reduced = np.hstack([cost - y @ matrix, y[at]])
    span = np.hstack([bounds.upper - bounds.lower, row_span])
    entering, passed = _ratio_test(effect, reduced, span, abs(excess))
    at_upper ^= passed
    bases.at_upper[:], bases.row_at_upper[:, :slots] = np.split(at_upper, [column_count], axis=1)

    free = (bases.rows < 0).argmax(axis=1)
    frees_row, freed = entering >= column_count, entering - column_count
    moved = (entering >= 0) & (~is_row | frees_row | (bases.rows[lp[:, 0], free] < 0))
    h = np.flatnonzero(moved & is_row)  # a row binds, in a freed row's slot or a new one
    into = np.where(frees_row, freed, free)[h]
    bases.rows[h, into], bases.row_at_upper[h, into] = row[h], excess[h] > 0
    bases.columns[h, into] = np.where(frees_row[h], bases.columns[h, into], entering[h])
    h = np.flatnonzero(moved & ~is_row)  # a column leaves for its bound
    bases.at_upper[h, bases.columns[h, slot[h]]] = excess[h] > 0
    orphan = bases.columns[h, freed[h].clip(min=0)]
    bases.columns[h, slot[h]] = np.where(frees_row[h], orphan, entering[h])
    h = h[frees_row[h]]
    bases.rows[h, freed[h]] = bases.columns[h, freed[h]] = -1
    return moved


def _ratio_test(
    effect: np.ndarray, reduced: np.ndarray, span: np.ndarray, excess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The entering variable, or -1; and a mask of those that move to their other bound.

    In the order of |reduced cost| / effect, they move until Σ effect·span covers the excess.
    """
    helps = effect > _LEAST_PIVOT
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(helps, (abs(reduced) + _TIE) / effect, np.inf)
    entering, passed = np.full(len(ratio), -1), np.zeros(ratio.shape, bool)
    lp, left = np.arange(len(ratio)), excess - FEASIBLE / 2
    for _ in range(_MANY_PASSES):
        first = ratio.argmin(axis=1)
        exists = np.isfinite(ratio[np.arange(len(lp)), first])
        left = left - effect[lp, first] * np.where(exists, span[lp, first], 0)
        entering[lp[left <= 0]] = first[left <= 0]
        on = exists & (left > 0)
        lp, left, ratio, first = lp[on], left[on], ratio[on], first[on]
        passed[lp, first], ratio[np.arange(len(lp)), first] = True, np.inf
    order = ratio.argsort(axis=1)
    at = lp[:, None], order
    helping = np.isfinite(np.take_along_axis(ratio, order, axis=1))
    short = (effect[at] * np.where(helping, span[at], 0)).cumsum(axis=1) < left[:, None]
    passed[at] |= short & helping
    covered = ~short[:, -1]
    entering[lp[covered]] = order[covered, short[covered].sum(axis=1)]
    return entering, passed
