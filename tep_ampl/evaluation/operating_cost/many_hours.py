"""The dispatches of many hours at once, in terms of shift factors. Each answer is proven.

The LP's rows are the islands' balances, and the limits of those lines that some hour has
overloaded. An answer counts only if its power flow keeps every limit, and weak duality shows that
it sheds the least and then costs the least.
"""

from collections.abc import Callable

import numpy as np

from tep_ampl.evaluation.operating_cost import dual_simplex
from tep_ampl.evaluation.operating_cost.dual_simplex import Bases, Bounds
from tep_ampl.evaluation.operating_cost.hour_lp import NO_PRICE
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.shift_factors import ShiftFactors
from tep_ampl.evaluation.outage_screen import ROUNDING_MW

_PENALTY = 1e5  # on a barred MW, in multiples of the highest price
_GAP = 1e-10  # relative
_MOST_NEW_LINES, _MOST_LINES = 30, 300
_PIONEERS = 32  # one hour in so many is solved first, to start the others from
_MOST_EXAMPLES = 400


class ManyHours:
    def __init__(self, factors: ShiftFactors, offers: Offers, poll: Callable[[], None]) -> None:
        self._factors, self._offers, self._poll = factors, offers, poll
        self._penalty = _PENALTY * abs(offers.price).max(initial=1)
        self._cost = offers.price + self._penalty * offers.is_barred
        self._lines = np.zeros(0, int)
        self._by_bus = factors.member.T.toarray()  # (rows, buses)
        self._matrix = self._by_bus @ offers.into
        self._idle_flow = factors.flows(np.zeros((1, len(factors.network.island))))[0]
        self._examples: tuple[Hours, Bases] | None = None

    def solve(self, hours: Hours) -> Dispatches:
        """An hour that is not `operable` has no proven answer, and is left to another method."""
        found = Dispatches.blank(hours, len(self._idle_flow))
        if self._examples is None:
            pioneers = hours.only(slice(None, None, _PIONEERS))
            bases = Bases.empty(len(pioneers.load), self._cost)
            self._optimise(pioneers, bases)
            self._examples = pioneers, bases
        bases = self._nearest_bases(hours)
        x, flow = self._optimise(hours, bases)
        self._remember(hours, bases)
        solved = np.flatnonzero(~np.isnan(x).any(axis=1))
        if len(solved) < len(x):
            hours, bases, x, flow = hours.only(solved), bases.only(solved), x[solved], flow[solved]
        found.put(solved, self._proven(hours, bases, x, flow))
        return found

    def _optimise(self, hours: Hours, bases: Bases) -> tuple[np.ndarray, np.ndarray]:
        """x and the flows, with nan for an hour that has none. It leaves `bases` optimal."""
        x = np.full(hours.lower.shape, np.nan)
        flow, open_ = np.zeros((len(x), len(self._idle_flow))), np.arange(len(x))
        while len(open_):
            some, own = hours.only(open_), bases.only(open_)
            tried = dual_simplex.solve(
                self._matrix, self._cost, self._bounds(some), own, self._poll
            )
            bases.put(open_, own)
            tried = tried.clip(some.lower, some.upper)
            injection = tried @ self._offers.into.T - some.load
            flow[open_] = self._factors.flows(injection)
            excess = self._factors.excess(flow[open_])
            imbalance = abs(injection @ self._factors.member).max(axis=1)
            kept = np.maximum(excess.max(axis=1, initial=0), imbalance) <= ROUNDING_MW
            x[open_[kept]] = tried[kept]
            excess[:, self._lines] = 0
            overloaded = (excess > ROUNDING_MW).any(axis=1)
            if not overloaded.any() or len(self._lines) >= _MOST_LINES:
                break
            self._watch(excess[overloaded])
            open_ = open_[overloaded]
        return x, flow

    def _watch(self, excess: np.ndarray) -> None:
        """Add rows for the most overloaded lines."""
        worst = excess.max(axis=0)
        lines = np.argsort(-worst)[: min(_MOST_NEW_LINES, (worst > ROUNDING_MW).sum())]
        self._lines = np.concatenate([self._lines, lines])
        self._by_bus = np.vstack([self._by_bus, self._factors.rows(lines)])
        self._matrix = np.ascontiguousarray(self._by_bus @ self._offers.into)

    def _bounds(self, hours: Hours) -> Bounds:
        """A row holds what the offers put on it, so its limits move by what the load does."""
        network, balanced = self._factors.network, np.zeros(self._factors.member.shape[1])
        by_load = hours.load @ self._by_bus.T
        lowest, highest = (
            by_load + np.concatenate([balanced, (limit - self._idle_flow)[self._lines]])
            for limit in (network.lowest, network.highest)
        )
        return Bounds(hours.lower, hours.upper, lowest, highest)

    def _nearest_bases(self, hours: Hours) -> Bases:
        """For each hour, the basis of the solved hour whose loads and limits are most like its."""
        assert self._examples
        examples, bases = self._examples
        known, asked = (
            np.hstack([each.upper[:, self._offers.units], each.load @ self._by_bus.T])
            for each in (examples, hours)
        )
        return bases.only(((known**2).sum(axis=1) / 2 - asked @ known.T).argmin(axis=1))

    def _remember(self, hours: Hours, bases: Bases) -> None:
        assert self._examples
        some = np.arange(len(hours.load))[::-4][: _MOST_EXAMPLES // 2]
        newest = (*hours.only(some), *bases.only(some))
        pairs = zip(newest, (*self._examples[0], *self._examples[1]), strict=True)
        tables = [np.concatenate(pair)[:_MOST_EXAMPLES] for pair in pairs]
        self._examples = Hours(*tables[: len(hours)]), Bases(*tables[len(hours) :])

    def _proven(self, hours: Hours, bases: Bases, x: np.ndarray, flow: np.ndarray) -> Dispatches:
        """The least barred MW, and the least of cost + penalty·barred, make the least cost."""
        matrix, bounds, barred = self._matrix, self._bounds(hours), 1.0 * self._offers.is_barred
        y, y_barred = dual_simplex.row_prices(matrix, bases, self._cost, barred)
        gap = x @ self._cost - dual_simplex.lower_bounds(matrix, self._cost, bounds, y)
        proven = gap <= _GAP * (abs(x) @ abs(self._cost) + abs(self._offers.price).max(initial=1))
        # With nothing shed, a price must not rest on the penalty.
        fails = x @ barred > dual_simplex.FEASIBLE
        proven &= fails | ~y_barred.any(axis=1)
        least = dual_simplex.lower_bounds(matrix, barred, bounds.only(fails), y_barred[fails])
        proven[fails] &= x[fails] @ barred - least <= ROUNDING_MW
        y[fails] = y_barred[fails]
        congested = np.zeros(flow.shape, bool)
        congested[:, self._lines] = abs(y[:, len(matrix) - len(self._lines) :]) > NO_PRICE
        return Dispatches(x, flow, y @ self._by_bus, congested, proven, proven)
