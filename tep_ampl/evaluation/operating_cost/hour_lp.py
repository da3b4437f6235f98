"""One hour's dispatch by HiGHS, in angles and flows. Each starts from the last one's basis."""

from collections.abc import Callable

import highspy
import numpy as np
from scipy import sparse

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.shift_factors import kirchhoff
from tep_ampl.evaluation.operation import BuiltNetwork
from tep_ampl.network.checked_highs import CheckedHighs

NO_PRICE = 1e-7  # per MWh
_Status = highspy.HighsModelStatus
_INFEASIBLE = _Status.kInfeasible, _Status.kUnboundedOrInfeasible
_WARM = {"solver": "simplex", "presolve": "off"}
_COLD = ({"presolve": "on"}, {}, {"solver": "ipm"})  # each is tried in turn
_LEEWAYS_MW = 0, 1e-7, 1e-5  # over the least shed and spill, which is rounded


class HourLp:
    """Its columns are the offers, the flows and the angles. Its rows are the buses' balances, the
    lines' voltage laws, and the sum of the barred columns. Networks after an outage may follow."""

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
        self._solver.addVars(offered, np.zeros(offered), np.zeros(offered))
        self._set_costs(offers.price)
        self._add_network(network, offers.into)
        barred = self._offered[offers.is_barred]
        self._solver.addRow(-np.inf, np.inf, len(barred), barred, np.ones(len(barred)))

    def withstand(self, after: BuiltNetwork) -> None:
        """Add the network after an outage, whose lines bring each bus what the whole grid's do."""
        buses, lines = len(self._balances), len(self._flows)
        before = sparse.csc_array((buses, len(self._offered)))
        self._add_network(after, sparse.hstack([before, -kirchhoff(self._network)[:buses, :lines]]))

    def solve_each(self, hours: Hours, chosen: np.ndarray, found: Dispatches) -> None:
        for h in chosen.tolist():
            self._poll()
            found.put(slice(h, h + 1), self._solve(hours.only(slice(h, h + 1))))

    def _solve(self, hour: Hours) -> Dispatches:
        """`hour` and the answer have one row."""
        (load,), (lower,), (upper,) = hour
        self._solver.changeRowsBounds(len(load), self._balances, load, load)
        answer = Dispatches.blank(hour, len(self._flows))
        if not self._blocked and self._least_cost(lower, upper, answer.congested[0]):
            answer.operable[0] = True
        elif not self._without_limits(lower, upper):
            return answer
        values = np.array(self._solution.col_value)
        answer.x[0], answer.flow[0] = values[self._offered].clip(lower, upper), values[self._flows]
        answer.price[0] = self._solution.row_dual[: len(load)]
        return answer

    def _least_cost(self, lower: np.ndarray, upper: np.ndarray, congested: np.ndarray) -> bool:
        solver, offers = self._solver, self._offers
        solver.changeColsBounds(len(lower), self._offered, lower, upper * ~offers.is_barred)
        if self._at_first_try():
            self._mark(congested)
            return True
        solver.changeColsBounds(len(lower), self._offered, lower, upper)
        self._set_costs(1.0 * offers.is_barred)
        operable = self._solved()
        self._set_costs(offers.price)
        if not operable:
            return False
        self._mark(congested)
        least = float(np.dot(self._solution.col_value[: len(lower)], offers.is_barred))
        for leeway in _LEEWAYS_MW:
            solver.changeRowBounds(self._barred_row, -np.inf, least + leeway)
            if self._solved() if leeway else self._at_first_try():
                break
        else:
            raise self._failure("HiGHS lost the dispatch with the least shed")
        solver.changeRowBounds(self._barred_row, -np.inf, np.inf)
        return True

    def _without_limits(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Dispatch an hour that has no operating point, so that its flows show where it fails."""
        free = HourLp(self._network, self._offers, self._poll)
        balances, unlimited = self._balances, np.full(len(self._flows), np.inf)
        load = self._solver.getRows(len(balances), balances)[2]
        free._solver.changeRowsBounds(len(balances), balances, load, load)
        free._solver.changeColsBounds(len(unlimited), self._flows, -unlimited, unlimited)
        if not free._least_cost(lower, upper, np.zeros(len(unlimited), bool)):
            return False
        self._solution = free._solution
        return True

    def _mark(self, congested: np.ndarray) -> None:
        prices = abs(np.array(self._solution.col_dual))
        for columns, lines in self._limited:
            congested[lines] |= prices[columns] > NO_PRICE

    def _at_first_try(self) -> bool:
        self._solver.run()
        if solved := self._solver.getModelStatus() == _Status.kOptimal:
            self._solution = self._solver.getSolution()
        return solved

    def _solved(self) -> bool:
        """False if two methods find that there is no solution."""
        solver, refusals = self._solver, 0
        for settings in {}, *_COLD:
            self._set_options(settings)
            solved = self._at_first_try()
            status = solver.getModelStatus()
            self._set_options(_WARM)
            refusals += status in _INFEASIBLE
            if solved or refusals > 1:
                return solved
            solver.clearSolver()
        raise self._failure(f"HiGHS stopped with: {solver.modelStatusToString(status)}")

    def _failure(self, cause: str) -> SolverError:
        return SolverError(f"{self._network.case.name}: the least-cost dispatch failed: {cause}")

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
