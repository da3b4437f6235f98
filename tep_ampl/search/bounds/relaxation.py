"""The hull model's LP relaxation, kept loaded for many solves.

Each state appears as two columns, at the low and the high end of its flow range. That needs no
rows for the ranges, which makes the LP about five times smaller. With at_low, at_high ≥ 0,

    InState = at_low + at_high,   UnitFlow = low·at_low + high·at_high

are just the points with low·InState ≤ UnitFlow ≤ high·InState. The columns are at_low for each
loaded state, then at_high for each, then the other variables. The loaded states are those that
were alive at the start. The rows are those of `Rows`, so the LP's multipliers apply to them, and
all that is proved here is proved by `Rows.weighted`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tep_ampl.engines import highs
from tep_ampl.engines.matrix import Matrix
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.ranges import Ranges
from tep_ampl.search.bounds.rows import Rows, Sum

_DUAL, _PRIMAL = 1, 4
_Status = highspy.HighsModelStatus
# Scaled by each row's and column's largest entry, a probe takes 40 % fewer iterations.
_SETTINGS = {
    "presolve": "off",
    "simplex_scale_strategy": 4,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}
_MOST_WORTH = 0.1  # of the cutoff: what one range's end may count for in one solve


class Point(NamedTuple):
    """The least-cost solution."""

    bound: float
    in_state: np.ndarray  # (corridors, states)
    multipliers: np.ndarray  # (rows,)


class Relaxation:
    """Every solve narrows `ranges` by what its multipliers prove."""

    def __init__(self, rows: Rows, ranges: Ranges, run: Run) -> None:
        self.rows, self.ranges, self.run = rows, ranges, run
        self._states = np.flatnonzero(ranges.alive)  # (loaded,), as is the next
        self._corridors = self._states // ranges.alive.shape[1]
        # By end of range (low, high), corridor and state:
        self.worth = np.zeros((2, *ranges.alive.shape))  # what the solutions gained from that end
        self.reached = np.zeros(self.worth.shape, bool)  # a solution sat on it, so it can't move
        self._highs = self._load()

    def refresh(self) -> None:
        """Give the LP the ranges as they are now."""
        basis = self._highs.getBasis()
        self._highs = self._load()
        if basis.valid:
            self._highs.setBasis(basis)

    def confine(self, ranges: Ranges) -> None:
        """Go on with these ranges, which differ from the loaded ones only by fewer states."""
        self.ranges = ranges
        upper = np.tile(np.where(ranges.alive.ravel()[self._states], np.inf, 0), 2)
        columns = np.arange(len(upper), dtype=np.int32)
        self._highs.changeColsBounds(len(upper), columns, np.zeros(len(upper)), upper)

    def exchange_mir_cuts(self, rows: Rows, dropped: np.ndarray) -> None:
        """Move to `rows`: ours, less the dropped ones, with new MIR cuts at the end."""
        kept = len(self.rows.lower) - len(dropped)
        self._highs.deleteRows(len(dropped), dropped.astype(np.int32))
        shares = rows.matrix[kept:][:, self._states]
        new = sparse.hstack([shares, shares], format="csr")
        self._highs.addRows(
            new.shape[0], rows.lower[kept:], rows.upper[kept:],
            new.nnz, new.indptr, new.indices, new.data,
        )  # fmt: skip
        self.rows = rows

    def least_cost(self) -> Point | None:
        """Minimise cost / cutoff. None if the LP is infeasible or was not solved.

        The bound is not the LP's objective. The row cost / cutoff ≤ 1 gets the multiplier −1, so
        a plan that costs z exceeds the sum's right side by at least 1 − z / cutoff. No plan within
        the ranges exceeds it by more than the slack. Hence

            z ≥ cutoff·(1 − slack)

        which is the LP's optimum, less the margin, if the multipliers are optimal.
        """
        costs = np.zeros(len(self._column_upper))
        costs[: 2 * len(self._states)] = np.tile(self.rows.state_costs[self._states], 2)
        if not self._minimise(costs, _DUAL):
            return None
        solution = self._highs.getSolution()
        multipliers, ends = np.array(solution.row_dual), self._weights_at_ends(solution)
        multipliers[self.rows.cutoff_row] = -1
        total = self.rows.weighted(multipliers, self.ranges)
        self._note_worth(total, ends, 1)
        total.narrow(self.ranges)
        in_state = np.zeros(self.ranges.alive.shape)
        in_state.ravel()[self._states] = ends.sum(axis=0)
        return Point(self.rows.cutoff * (1 - total.slack), in_state, multipliers)

    def probe(self, end: int, corridor: int, count: int) -> None:
        """Fix the corridor in one state, and push its flow towards one end of the range.

        `end` is 0 for low and 1 for high, and the state has `count` new circuits. The LP minimises
        that state's column at the opposite end, with the corridor's other states held at 0. Those
        bounds and that objective only choose the multipliers. The sum uses neither, so it holds
        for plans in any state, and may narrow any range.
        """
        if not self.ranges.alive[corridor, count] or self.reached[end, corridor, count]:
            return
        half = len(self._states)
        state = np.searchsorted(self._states, corridor * self.ranges.alive.shape[1] + count)
        other_columns = np.flatnonzero(self._corridors == corridor)
        other_columns = (
            np.add.outer([0, half], other_columns[other_columns != state]).ravel().astype(np.int32)
        )
        zeros, costs = np.zeros(len(other_columns)), np.zeros(len(self._column_upper))
        costs[state + half * (1 - end)] = 1
        self._highs.changeColsBounds(len(other_columns), other_columns, zeros, zeros)
        if self._minimise(costs, _PRIMAL):
            solution = self._highs.getSolution()
            multipliers, ends = np.array(solution.row_dual), self._weights_at_ends(solution)
            total = self.rows.weighted(multipliers, self.ranges)
            self._note_worth(total, ends, -multipliers[self.rows.cutoff_row])
            total.narrow(self.ranges)
            self.reached.reshape(2, -1)[:, self._states] |= ends > 1 - 1e-6
        self._highs.changeColsBounds(
            len(other_columns), other_columns, zeros, self._column_upper[other_columns]
        )

    def conflicts(self, plan: np.ndarray, most: int) -> Iterator[np.ndarray]:
        """Multipliers that show why a plan fails. Each new one blames other corridors.

        Each is a Farkas ray, (rows,), of the LP with the corridors held in the states of `plan`,
        (corridors,). After a ray, the held corridor with the steepest slope in its sum is freed to
        take any state. The LP is left with no cutoff and some corridors held, so it is fit only
        for more conflicts.
        """
        grid_shape = self.ranges.alive.shape
        planned = self._states % grid_shape[1] == plan[self._corridors]
        columns = np.arange(2 * len(self._states), dtype=np.int32)
        freed = np.zeros(grid_shape[0], bool)
        self._highs.changeRowBounds(self.rows.cutoff_row, -np.inf, np.inf)
        for _ in range(most):
            allowed = np.tile(planned | freed[self._corridors], 2)
            upper = np.where(allowed, self._column_upper[columns], 0)
            self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)
            self._run_simplex(_DUAL)
            if (ray := self._farkas_ray()) is None:
                return
            yield ray
            slope = abs(self.rows.weighted(ray, self.ranges).slope[np.arange(len(plan)), plan])
            freed[np.where(freed, -1, slope).argmax()] = True

    def _run_simplex(self, strategy: int) -> None:
        self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self.run.remaining)
        self._highs.run()

    def _farkas_ray(self) -> np.ndarray | None:
        if self._highs.getModelStatus() != _Status.kInfeasible:
            return None
        _, found, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        return np.array(ray) if found else None

    def _minimise(self, costs: np.ndarray, simplex: int) -> bool:
        """True if solved. An infeasible LP's ray is a set of multipliers too, and narrows."""
        solver = self._highs
        solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        for strategy in dict.fromkeys([simplex, _DUAL]):  # only the dual leaves a ray
            self._run_simplex(strategy)
            if solver.getModelStatus() == _Status.kOptimal:
                return True
        if (ray := self._farkas_ray()) is not None:
            self.rows.weighted(ray, self.ranges).narrow(self.ranges)
        return False

    def _weights_at_ends(self, solution: highspy.HighsSolution) -> np.ndarray:
        """at_low and at_high: (2, loaded)."""
        return np.array(solution.col_value[: 2 * len(self._states)]).reshape(2, -1)

    def _note_worth(self, total: Sum, ends: np.ndarray, budget_price: float) -> None:
        """worth += min(|slope|·(high − low)·ends / budget_price, _MOST_WORTH), as (2, loaded).

        Moving an end in by a MW costs the objective |slope|·ends, to first order. `budget_price`,
        the objective's gain for a unit of cost / cutoff, turns that into a share of the cutoff.
        The worth only ranks the probes, so no proof rests on it.
        """
        if budget_price > 1e-7:
            whole_range = abs(total.slope.ravel()[self._states]) * self._widths / budget_price
            worth = np.minimum(whole_range * ends, _MOST_WORTH)
            self.worth.reshape(2, -1)[:, self._states] += worth

    def _load(self) -> highspy.Highs:
        rows, ranges, states = self.rows, self.ranges, self._states
        matrix = _with_columns_at_ends(rows, ranges, states)
        open_ended = np.where(ranges.alive.ravel()[states], np.inf, 0)
        self._column_upper = np.concatenate([open_ended, open_ended, rows.other_upper])
        self._widths = ranges.high.ravel()[states] - ranges.low.ravel()[states]
        lower = np.concatenate([np.zeros(2 * len(states)), rows.other_lower])
        upper, zeros = self._column_upper, np.zeros(len(lower))
        model = Matrix(matrix, rows.lower, rows.upper, zeros, 0, lower, upper, zeros, [], [])
        return highs.load_lp(model, self.run, **_SETTINGS)


def _with_columns_at_ends(rows: Rows, ranges: Ranges, states: np.ndarray) -> sparse.csr_array:
    """The LP's matrix, (rows, 2·loaded + others).

    A state's column at an end is its InState column, plus that end times its UnitFlow column.
    """
    low, high = ranges.low.ravel()[states], ranges.high.ravel()[states]
    fixed, flows = rows.columns[states], rows.columns[states + ranges.alive.size]
    at_ends = [fixed + sparse.diags_array(end) @ flows for end in (low, high)]
    return sparse.vstack([*at_ends, rows.columns[2 * ranges.alive.size :]]).T.tocsr()
