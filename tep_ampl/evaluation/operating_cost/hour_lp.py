"""One hour's dispatch by HiGHS, in angles and flows. Each starts from the last one's basis."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.losses import Goal, TrueLosses
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.shift_factors import kirchhoff
from tep_ampl.evaluation.operation import ANY_TRUE_POINT, BuiltNetwork, verdict_goal
from tep_ampl.network.checked_highs import CheckedHighs
from tep_ampl.tolerance import TOLERANCE_MW

NO_PRICE = 1e-7  # per MWh
_Status = highspy.HighsModelStatus
_INFEASIBLE = _Status.kInfeasible, _Status.kUnboundedOrInfeasible
_WARM = {"solver": "simplex", "presolve": "off"}
# Each is tried in turn, from no basis.
_COLD: tuple[dict[str, str], ...] = ({"presolve": "on"}, {}, {"solver": "ipm"})
_LEEWAYS_MW = 0, 1e-7, 1e-5  # over the least shed and spill, which is rounded


class _Point(NamedTuple):
    values: np.ndarray  # by column
    duals: np.ndarray  # by row
    reduced: np.ndarray  # by column


class HourLp:
    """Its columns are the offers, the flows and the angles. Its rows are the buses' balances, the
    lines' voltage laws, and the sum of the barred columns. Limits after an outage may follow."""

    def __init__(self, network: BuiltNetwork, offers: Offers, poll: Callable[[], None]) -> None:
        self._network, self._offers, self._poll = network, offers, poll
        self._solver = CheckedHighs(**_WARM)
        buses, lines, offered = len(network.island), len(network.live), len(offers.price)
        self._balances = np.arange(buses, dtype=np.int32)
        self._offered = np.arange(offered, dtype=np.int32)
        self._flows = offered + np.arange(lines, dtype=np.int32)
        self._barred_row = buses + lines
        self._blocked = False
        self._limited: list[tuple[np.ndarray, np.ndarray]] = []  # flow columns, and their lines
        self._limit_rows: list[tuple[int, int]] = []  # each with its line
        self._solver.addVars(offered, np.zeros(offered), np.zeros(offered))
        self._set_costs(offers.price)
        self._add_network(network, offers.into)
        barred = self._offered[offers.is_barred]
        self._solver.addRow(-np.inf, np.inf, len(barred), barred, np.ones(len(barred)))
        self._goal = Goal() if offers.are_priced else Goal(gap=np.inf)
        self._losses, self._proven = None, True
        if network.lossy:
            ends, factors = network.ends, network.loss_factor
            self._losses = TrueLosses(self._solver, ends, self._flows, factors, poll=poll)

    def withstand(self, after: BuiltNetwork) -> None:
        """Add the network after an outage, whose lines bring each bus what the whole grid's do."""
        buses, lines = len(self._balances), len(self._flows)
        before = sparse.csc_array((buses, len(self._offered)))
        self._add_network(after, sparse.hstack([before, -kirchhoff(self._network)[:buses, :lines]]))

    def limit(self, line: int, factors: np.ndarray, lowest: float, highest: float) -> None:
        """Add a limit of this line after an outage: lowest ≤ Σ factor·flow ≤ highest."""
        self._limit_rows.append((self._solver.getNumRow(), line))
        there = np.flatnonzero(factors)
        self._solver.addRow(lowest, highest, len(there), self._flows[there], factors[there])

    def solve_each(self, hours: Hours, chosen: np.ndarray, found: Dispatches) -> None:
        for h in chosen.tolist():
            self._poll()
            found.put(slice(h, h + 1), self._solve(hours.only(slice(h, h + 1))))

    def improve_each(self, hours: Hours, chosen: np.ndarray, found: Dispatches) -> None:
        """Search for cheaper dispatches than these, which pass."""
        price, barred = self._offers.price, self._offers.is_barred
        for h in chosen.tolist():
            self._poll()
            with suppress(SolverError):
                other = self._solve(hours.only(slice(h, h + 1)))
                if other.operable[0] and other.x[0] @ barred <= TOLERANCE_MW:
                    if other.x[0] @ price < found.x[h] @ price:
                        found.put(slice(h, h + 1), other)
                    found.proven[h] = other.proven[0]

    def _solve(self, hour: Hours) -> Dispatches:
        """`hour` and the answer have one row."""
        answer = Dispatches.blank(hour, len(self._flows))
        self._proven = True
        point = None if self._blocked else self._least_cost(hour, answer.congested[0])
        answer.operable[0], answer.proven[0] = point is not None, self._proven
        if point := point or self._unlimited._least_cost(hour, answer.congested[0]):
            answer.x[0] = point.values[self._offered].clip(hour.lower[0], hour.upper[0])
            answer.flow[0], answer.price[0] = point.values[self._flows], point.duals[self._balances]
        return answer

    @cached_property
    def _unlimited(self) -> "HourLp":
        """For an hour that has no operating point, so that its flows show where it fails."""
        network = copy(self._network)
        network.highest = np.full(len(self._flows), np.inf)
        network.lowest, network.lossy = -network.highest, False
        return HourLp(network, self._offers, self._poll)

    def _least_cost(self, hour: Hours, congested: np.ndarray) -> _Point | None:
        solver, offers, ((load,), (lower,), (upper,)) = self._solver, self._offers, hour
        goal = self._goal
        solver.changeRowsBounds(len(load), self._balances, load, load)  # type: ignore[attr-defined]
        solver.changeColsBounds(len(lower), self._offered, lower, upper * ~offers.is_barred)
        if point := self._minimum(goal, surely=False):
            self._mark(point, congested)
            return point
        solver.changeColsBounds(len(lower), self._offered, lower, upper)
        self._set_costs(1.0 * offers.is_barred)
        least_barred = self._minimum(verdict_goal(np.inf))
        self._set_costs(offers.price)
        if least_barred is None:
            return None
        self._mark(least_barred, congested)
        least = least_barred.values[self._offered] @ offers.is_barred
        if least > TOLERANCE_MW:
            goal = ANY_TRUE_POINT
        for leeway in _LEEWAYS_MW:
            solver.changeRowBounds(self._barred_row, -np.inf, least + leeway)
            if point := self._minimum(goal, surely=leeway > 0):
                break
        solver.changeRowBounds(self._barred_row, -np.inf, np.inf)
        self._proven &= point is not None
        return point or least_barred

    def _mark(self, point: _Point, congested: np.ndarray) -> None:
        for columns, lines in self._limited:
            congested[lines] |= abs(point.reduced[columns]) > NO_PRICE
        if self._limit_rows:
            rows, lines = np.transpose(self._limit_rows)
            congested[lines[abs(point.duals[rows]) > NO_PRICE]] = True

    def _minimum(self, goal: Goal, surely: bool = True) -> _Point | None:
        """None if two methods find no solution or, unless `surely`, if the warm start fails."""
        if self._losses:
            return self._with_losses(self._losses, goal)
        solver, refusals = self._solver, 0
        for settings in {}, *_COLD:
            self._set_options(settings)
            solver.run()
            status, solution = solver.getModelStatus(), solver.getSolution()
            if settings:
                self._set_options(_WARM)
            if status == _Status.kOptimal:
                return _Point(
                    *map(np.array, (solution.col_value, solution.row_dual, solution.col_dual))
                )
            refusals += status in _INFEASIBLE
            if refusals > 1 or not surely:
                return None
            solver.clearSolver()
        cause = f"HiGHS stopped with: {solver.modelStatusToString(status)}"
        raise SolverError(f"{self._network.case.name}: the least-cost dispatch failed: {cause}")

    def _with_losses(self, losses: TrueLosses, goal: Goal) -> _Point | None:
        """A full line's price is p_head − p_tail − k·flow·(p_head + p_tail) + its law's dual."""
        network = self._network
        found = losses.least(network.lowest, network.highest, goal)
        self._proven &= found.proven
        if found.values is None or found.prices is None:
            return None
        flow, (tail, head) = found.values[self._flows], found.prices[network.ends]
        law = found.prices[len(self._balances) : self._barred_row] * ~network.tie
        full = np.minimum(network.highest - flow, flow - network.lowest) < TOLERANCE_MW
        reduced = np.zeros(len(found.values))
        reduced[self._flows] = full * (
            head - tail - network.loss_factor * flow * (head + tail) + law
        )
        return _Point(found.values, found.prices, reduced)

    def _set_options(self, settings: dict[str, str]) -> None:
        for name, value in settings.items():
            self._solver.setOptionValue(name, value)

    def _set_costs(self, costs: np.ndarray) -> None:
        self._solver.changeColsCost(len(costs), self._offered, costs)

    def _add_network(self, network: BuiltNetwork, supply: sparse.sparray) -> None:
        """`supply` is the balances' part in the LP's first columns."""
        solver, first = self._solver, self._solver.getNumCol()
        swing = network.angles().upper
        lowest = np.minimum(network.lowest, network.highest)
        lower, upper = np.concatenate([lowest, -swing]), np.concatenate([network.highest, swing])
        solver.addVars(len(lower), lower, upper)
        right = np.concatenate([np.zeros(len(swing)), network.pushed])
        earlier = sparse.csr_array(supply, copy=True)
        earlier.resize((len(right), first))
        rows = sparse.hstack([earlier, kirchhoff(network)], format="csr")
        solver.addRows(len(right), right, right, rows.nnz, rows.indptr, rows.indices, rows.data)
        self._blocked |= bool(network.blocked.any())
        lines = np.searchsorted(self._network.live, network.live)
        self._limited.append((first + np.arange(len(lines)), lines))
