"""The dispatches of many hours at once, with the true losses.

Each is a local minimum. Lagrange's bound proves it the least, unless prices below 0 make it pay to
lose power.
"""

from collections.abc import Callable

import numpy as np

from tep_ampl.evaluation.operating_cost.interior_point import Data, InteriorPoint
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.shift_factors import ShiftFactors
from tep_ampl.tolerance import TOLERANCE_MW

_PENALTY = 1e2  # on a barred MW, in multiples of the highest price
_GAP = 2e-8  # relative
_AT_BOUND_MW, _FULL_MW, _NO_PRICE = 1e-8, 1e-2, 1e-3
_FAR = 10  # times all that is offered or drawn: a limit for the lines that have none


class LossyHours:
    def __init__(self, factors: ShiftFactors, offers: Offers, poll: Callable[[], None]) -> None:
        self._factors, self._network = factors, factors.network
        self._offers, self._poll = offers, poll
        self._penalty = _PENALTY * abs(offers.price).max(initial=1)
        self._cost = offers.price + self._penalty * offers.is_barred
        self._method = InteriorPoint(factors.network, offers.into, self._cost)

    def solve(self, hours: Hours) -> Dispatches:
        """An hour that is not `operable` has no sure verdict, and is left to another method."""
        network, offers, offered = self._network, self._offers, len(self._cost)
        far = _FAR * (1 + abs(hours.load).sum(axis=1) + abs(hours.upper).sum(axis=1))[:, None]
        lowest, highest = network.lowest.clip(-far, far), network.highest.clip(-far, far)
        lower, upper = np.hstack([hours.lower, lowest]), np.hstack([hours.upper, highest])
        data = Data(*(np.ascontiguousarray(t.T) for t in (hours.load, lower, upper - lower)))
        point = self._method.solve(data, self._poll)
        rise = (data.span * point.above).T
        x, flow = np.hsplit(lower + rise * (rise > _AT_BOUND_MW), [offered])
        price, law_dual = point.price.T, self._around_loops(point.law_dual.T)

        def bound(cost: np.ndarray, scale: float) -> np.ndarray:
            return self._bound(cost, hours, (lowest, highest), price * scale, law_dual * scale)

        barred = x @ offers.is_barred
        sure = (barred <= TOLERANCE_MW / 100) | (
            bound(1.0 * offers.is_barred, 1 / self._penalty) > 2 * TOLERANCE_MW
        )
        gap = x @ self._cost - bound(self._cost, 1)
        proven = gap <= _GAP * (abs(x) @ abs(self._cost) + 1e3)
        worth = abs(point.upper_dual - point.lower_dual)[offered:].T / (highest - lowest)
        congested = (np.minimum(highest - flow, flow - lowest) < _FULL_MW) & (worth > _NO_PRICE)
        return Dispatches(x, flow, price, congested, sure, proven | (not offers.are_priced))

    def _around_loops(self, law_dual: np.ndarray) -> np.ndarray:
        """The nearest duals μ with Dᵀ(b·μ) = 0, for which the angles drop out of the bound."""
        network, factors = self._network, self._factors
        injection = -(law_dual * network.per_unit) @ factors.incidence.T
        driven = factors.flows(injection) - factors.flows(0 * injection[:1])
        return law_dual - driven / network.per_unit

    def _bound(
        self, cost: np.ndarray, hours: Hours, limits: tuple[np.ndarray, np.ndarray],
        price: np.ndarray, law_dual: np.ndarray,
    ) -> np.ndarray:  # fmt: skip
        """The least of the Lagrangian, which is a sum of lines and parabolas over ranges."""
        network, reduced = self._network, cost - price @ self._offers.into
        tail, head = (price[:, ends] for ends in network.ends)
        curve, slope = network.loss_factor * (tail + head) / 2, tail - head - law_dual
        vertex = (-slope / np.maximum(2 * curve, 1e-200)).clip(*limits)
        of_flows = np.min([(curve * f + slope) * f for f in (vertex, *limits)], axis=0)
        of_offers = np.minimum(reduced * hours.lower, reduced * hours.upper)
        parts = of_flows, of_offers, price * hours.load, law_dual * network.pushed
        return np.sum([part.sum(axis=1) for part in parts], axis=0)
