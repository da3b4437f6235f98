"""Knapsack cover inequalities, from the overloads that the hybrid model's LP just avoids.

On a real grid that LP buys a tenth of a circuit in many places. Take one such fraction away, and
solve for the least overload. It is local, so its duals are weights for a sparse sum of (1) and (2)
of `kirchhoff`. With each flow at the end of its range that adds most, the sum reads

    Σ relief[c]·n[c] ≥ need          n[c] new circuits, relief ≥ 0

The sum is worked out anew from the weights, so a poor solve only makes it weak.
"""

import highspy
import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.models.formulations import relief_instance
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.kirchhoff import gradient_of, least_drawn, least_looped
from tep_ampl.search.bounds.rows import by_member

_FRACTIONAL = 0.01, 0.95  # of a circuit
_BUILT_FROM = 0.3, 0.5, 0.75, 0.95, 1.0  # fractions that are tried as whole circuits
_MARGIN_MW = 1e-3
_LEAST_SHARE = 1e-3  # smaller shares are moved to the right side
_LEAST_DEPTH = 0.01


def knapsack_covers(case: Case, run: Run) -> list[np.ndarray]:
    """Shares by corridor, with Σ share·n ≥ 1 for every plan that works. The LP leans on each."""
    grid, covers = case.grid, list[np.ndarray]()
    matrix = translate(relief_instance(case))
    cheapest, overload = _CheapestLp(grid, matrix, run), _OverloadLp(grid, matrix, run)
    while (added := cheapest.solve()) is not None:
        binding, before = cheapest.binding(len(covers)), len(covers)
        whole, fraction = np.divmod(added, 1)
        chosen = np.flatnonzero((fraction > _FRACTIONAL[0]) & (fraction < _FRACTIONAL[1]))
        for c in chosen[np.argsort(-(grid.cost * (1 - fraction))[chosen])]:
            # The other fractions grow in proportion, so that only this one's overload shows.
            given = whole + np.minimum(fraction / (1 - fraction[c]), 1)
            given[c] = whole[c]
            if (row := overload.least_relief(given)) and (cover := _cover(grid, *row, added)).any():
                covers.append(cover)
                cheapest.add_cover(cover)
        if run.stopped or len(covers) == before:
            return [cover for v, cover in enumerate(covers) if v >= before or binding[v]]
    return covers


def _cover(grid: GridArrays, relief: np.ndarray, need: float, added: np.ndarray) -> np.ndarray:
    """The deepest cover against the LP's circuits `added`, or zeros if none cuts them off.

    Take `built` circuits for granted. The further ones, (n − built)⁺, must meet what is `short`,
    and no one of them counts for more than all of it:

        Σ min(relief / short, 1)·(n − built)⁺ ≥ 1,    short = need − Σ relief·built

    (n − built)⁺ is at most n·(1 − built / max_new), its chord from 0 to max_new.
    """
    best, deepest, most = 0 * relief, _LEAST_DEPTH, np.maximum(grid.max_new, 1)
    for built in 0 * added, *(np.floor(added + 1 - least + 1e-9) for least in _BUILT_FROM):
        if (short := need - relief @ built - _MARGIN_MW) > _MARGIN_MW:
            shares = np.minimum(relief / short, 1) * (1 - built / most).clip(0) * (grid.max_new > 0)
            small = shares < _LEAST_SHARE
            if (rest := 1 - shares[small] @ grid.max_new[small]) > _LEAST_DEPTH:
                shares = np.where(small, 0, shares) / rest
                depth = (
                    rest * (1 - shares @ added) / np.sqrt(1 + (rest * shares) ** 2 @ (added > 0))
                )
                if depth > deepest:
                    best, deepest = shares, depth
    return best


class _ReliefLp:
    """The hybrid model's LP, as in `relief.mod`. `_columns` are forwards, and then backwards."""

    def __init__(self, grid: GridArrays, matrix: Matrix, run: Run) -> None:
        self._grid, self._matrix, self._run = grid, matrix, run
        self._solver = highs.load_lp(matrix, run, **highs.DEVEX)
        corridors, reliefs = range(1, grid.corridor_count + 1), matrix.columns["Relief"]
        self._columns = np.array([reliefs[c, s] for s in (1, -1) for c in corridors], np.int32)

    def solve(self) -> np.ndarray | None:
        """Each corridor's relief, in circuits. None if it has no optimum, or the time is up."""
        solver = self._solver
        if self._run.stopped:
            return None
        solver.setOptionValue("time_limit", solver.getRunTime() + self._run.remaining)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        relief = np.array(solver.getSolution().col_value)[self._columns].reshape(2, -1)
        return (relief.sum(axis=0) / self._grid.capacity).round(9).clip(0)

    def _allow(self, columns: np.ndarray, circuits: np.ndarray) -> None:
        most = np.tile(circuits * self._grid.capacity, 2)
        self._solver.changeColsBounds(len(columns), columns, 0 * most, most)


class _CheapestLp(_ReliefLp):
    def __init__(self, grid: GridArrays, matrix: Matrix, run: Run) -> None:
        super().__init__(grid, matrix, run)
        self._allow(self._columns, grid.max_new)

    def binding(self, covers: int) -> np.ndarray:
        """Mask those of the last so many rows that the solution leans on."""
        duals = np.array(self._solver.getSolution().row_dual)
        return duals[len(duals) - covers :] > 1e-9

    def add_cover(self, shares: np.ndarray) -> None:
        terms = np.flatnonzero(each_mw := np.tile(shares / self._grid.capacity, 2))
        self._solver.addRow(1, np.inf, len(terms), self._columns[terms], each_mw[terms])


class _OverloadLp(_ReliefLp):
    """Every MW of relief costs 1, beyond that of some given circuits, whose columns are copies."""

    def __init__(self, grid: GridArrays, matrix: Matrix, run: Run) -> None:
        super().__init__(grid, matrix, run)
        copies, zeros = matrix.rows.tocsc()[:, self._columns], np.zeros(len(self._columns))
        self._given = len(matrix.cost) + np.arange(len(zeros), dtype=np.int32)
        self._solver.changeColsCost(len(zeros), self._columns, zeros + 1)
        entries = copies.nnz, copies.indptr, copies.indices, copies.data
        self._solver.addCols(len(zeros), zeros, zeros, zeros, *entries)

    def least_relief(self, given: np.ndarray) -> tuple[np.ndarray, float] | None:
        """`relief` and `need`, from the fewest MW that these circuits lack. None if they do not."""
        grid = self._grid
        self._allow(self._given, given)
        if (lacking := self.solve()) is None or grid.capacity @ lacking < _MARGIN_MW:
            return None
        duals = np.array(self._solver.getSolution().row_dual)
        rows = self._matrix.constraints
        weights = by_member(rows.get("Balance", {}), duals, grid.bus_count)[None]
        loop = grid.existing * by_member(rows.get("ExistingVoltageLaw", {}), duals, len(given))
        gradient, flows = gradient_of(grid, weights)[0], np.array([-grid.backward, grid.forward])
        existing = ((grid.existing * gradient + np.where(grid.tie, 0, loop)) * flows).max(axis=0)
        need = least_drawn(grid, weights) + least_looped(grid, loop[None]) - existing.sum()
        return (gradient * flows).max(axis=0).clip(0), float(need[0] - 1e-9 * abs(existing).sum())
