"""The DC check's own way to HiGHS: an LP in blocks of columns, started from a given basis."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.losses import Goal, TrueLosses, bound_rows
from tep_ampl.network.checked_highs import CheckedHighs

_Status, _Place = highspy.HighsModelStatus, highspy.HighsBasisStatus
_DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # the default's set-up is quadratic
_WARM: dict = _DEVEX | {"solver": "simplex"}
_MANY_OVERLOADS = 500  # from here the interior point method is the quicker
_INTERIOR = {"solver": "ipm"}
# Each is tried in turn, from no basis, until one has an answer.
_FALLBACKS: tuple[dict, ...] = ({}, {"presolve": "off"}, {"presolve": "off", "solver": "ipm"})

# Rows, columns and coefficients.
Entries = Sequence[tuple[np.ndarray, np.ndarray, np.ndarray | float]]


def negated(entries: Entries) -> Entries:
    return [(rows, columns, -values) for rows, columns, values in entries]


class Columns(NamedTuple):
    entries: Entries
    lower: np.ndarray | float
    upper: np.ndarray
    price: float = 0
    basic: bool = False
    changing: bool = False  # kept even if fixed at 0, since its bounds will change


def matrix_of(
    entries: Entries, rows: int, columns: int, kept: np.ndarray | None = None
) -> sparse.csc_array:
    """The sparse matrix of these entries: all its columns, or those at the positions `kept`."""
    full = [(row, column, values + np.zeros(len(row))) for row, column, values in entries]
    row, column, values = map(np.concatenate, zip(*full, strict=True))
    if kept is not None:  # far quicker than slicing the matrix
        position = np.full(columns, -1)
        position[kept] = np.arange(len(kept))
        there = position[column] >= 0
        row, column, values, columns = row[there], position[column[there]], values[there], len(kept)
    return sparse.csc_array((values, (row, column)), shape=(rows, columns))


def _bounds_of(blocks: Sequence[Columns]) -> tuple[np.ndarray, np.ndarray]:
    lower = np.concatenate([block.lower + np.zeros(len(block.upper)) for block in blocks])
    return lower, np.concatenate([block.upper for block in blocks])


class Program:
    """Minimise price·x, where matrix @ x = right. Columns that are fixed at 0 are left out."""

    def __init__(self, right: np.ndarray, *blocks: Columns) -> None:
        sizes = [len(block.upper) for block in blocks]
        self._right, self._firsts = right, np.cumsum([0, *sizes])
        lower, upper = _bounds_of(blocks)
        changing = np.repeat([block.changing for block in blocks], sizes)
        self._kept = kept = np.flatnonzero((lower != 0) | (upper != 0) | changing)
        self._lower, self._upper = lower[kept], upper[kept]
        self._price = np.repeat([float(block.price) for block in blocks], sizes)[kept]
        self._basic = np.repeat([block.basic for block in blocks], sizes)[kept]
        entries = [
            (rows, first + columns, values)
            for block, first in zip(blocks, self._firsts, strict=False)
            for rows, columns, values in block.entries
        ]
        self._matrix = matrix_of(entries, len(right), len(lower), kept)
        self._solver: highspy.Highs | None = None
        self.losses: TrueLosses | None = None
        self.proven = True  # with losses: the last answer met its goal

    @property
    def solver(self) -> highspy.Highs:
        """The LP as `solve` left it, to be changed and solved `again`."""
        self._solver = self._solver or self._load({})
        return self._solver

    def positions(self, block: int) -> np.ndarray:
        """Where `solver` has a block's columns."""
        first, stop = np.searchsorted(
            self._kept, [self._firsts[:-1][block], self._firsts[1:][block]]
        )
        return np.arange(first, stop, dtype=np.int32)

    def solve(
        self, slack_rows: np.ndarray, feasible: bool, give_up: float
    ) -> list[np.ndarray] | None:
        """Each block's values; None if two methods find no solution, or the least passes `give_up`.

        `slack_rows` complete the starting basis. `feasible` says that a solution must exist.
        """
        if not len(self._kept):
            return self._blocks([]) if abs(self._right).max() < 1e-9 else None
        self._solver = self._from_basis(slack_rows, give_up)
        return self._answer(feasible)

    def again(self, feasible: bool, give_up: float) -> list[np.ndarray] | None:
        """`solve` after changes to `solver`, from its last basis."""
        for name, value in (_WARM | {"objective_bound": give_up}).items():
            self.solver.setOptionValue(name, value)
        self.solver.run()
        return self._answer(feasible)

    def rebound(self, right: np.ndarray, blocks: Sequence[Columns]) -> None:
        """Change the first rows' right-hand sides, and the bounds of the first, changing blocks."""
        columns = np.concatenate([self.positions(b) for b in range(len(blocks))])
        self.solver.changeColsBounds(len(columns), columns, *_bounds_of(blocks))
        bound_rows(self.solver, np.arange(len(right)), right, right)

    def add_losses(
        self, slack_rows: np.ndarray, ends: np.ndarray, factors: np.ndarray, signs: np.ndarray,
        poll: Callable[[], None] = lambda: None,
    ) -> None:  # fmt: skip
        """Give the lines their losses. Their flows are the last blocks, which must be changing."""
        solver = self._solver = self._from_basis(slack_rows, np.inf)
        solver.setOptionValue("solver", "simplex")
        flows = np.array([self.positions(b) for b in range(-len(signs), 0)])
        self.losses = TrueLosses(solver, ends, flows, factors, signs, poll)

    def with_losses(
        self, lowest: np.ndarray, highest: np.ndarray, goal: Goal
    ) -> list[np.ndarray] | None:
        """`solve` or `again`, after `add_losses`. The flows are known to lie in this range."""
        assert self.losses is not None
        found = self.losses.least(lowest, highest, goal)
        self.proven = found.proven
        return None if found.values is None else self._blocks(found.values[: len(self._kept)])

    def _answer(self, feasible: bool) -> list[np.ndarray] | None:
        refusals = 0
        for settings in (*_FALLBACKS, None):
            status = self.solver.getModelStatus()
            if status == _Status.kOptimal:
                return self._blocks(self.solver.getSolution().col_value[: len(self._kept)])
            refusals += status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
            if status == _Status.kObjectiveBound or (refusals > 1 and not feasible):
                return None
            if settings is not None:
                model, self._solver = self.solver.getLp(), CheckedHighs(**settings)
                self._solver.passModel(model)
                self._solver.run()
        raise SolverError(f"HiGHS stopped with: {self.solver.modelStatusToString(status)}")

    def _from_basis(self, slack_rows: np.ndarray, give_up: float) -> highspy.Highs:
        solver = self._load(_DEVEX | {"objective_bound": give_up})
        basis, rows = highspy.HighsBasis(), [_Place.kLower] * len(self._right)
        for row in slack_rows.tolist():
            rows[row] = _Place.kBasic
        places = _Place.kLower, _Place.kBasic
        basis.col_status, basis.row_status = [places[b] for b in self._basic.tolist()], rows
        basis.alien = True  # HiGHS then mends a singular one, as a loop of ties makes it
        solver.setBasis(basis)
        if give_up == np.inf and len(rows) > _MANY_OVERLOADS:
            solver.setOptionValue("simplex_iteration_limit", 0)
            solver.run()
            solver.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
            if solver.getInfo().num_primal_infeasibilities > _MANY_OVERLOADS:
                solver = self._load(_INTERIOR)
        solver.run()
        return solver

    def _load(self, settings: dict) -> highspy.Highs:
        solver, matrix = CheckedHighs(**settings), self._matrix
        solver.passModel(
            matrix.shape[1], matrix.shape[0], matrix.nnz,
            int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
            self._price, self._lower, self._upper, self._right, self._right,
            matrix.indptr, matrix.indices, matrix.data, np.zeros(matrix.shape[1], np.int32),
        )  # fmt: skip
        return solver

    def _blocks(self, kept_values: list[float] | np.ndarray) -> list[np.ndarray]:
        values = np.zeros(self._firsts[-1])
        values[self._kept] = kept_values
        return [values[first:stop] for first, stop in pairwise(self._firsts.tolist())]
