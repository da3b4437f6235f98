"""What one more circuit would cost in a corridor that has no price."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import Route

ESTIMATE_UNIT = "million US$"
ASSUMED_KV = 230.0
ANY_LEVEL = 0.0  # in a price list, the level that stands for all that it doesn't name

_LINE_PER_KM, _LINE_PER_KM_AND_KV, _TRANSFORMER_PER_MVA = 0.6, 0.004, 0.015  # in ESTIMATE_UNIT
_OHM_PER_KM, _BUNDLED_OHM_PER_KM, _BUNDLED_FROM_KV = 0.4, 0.3, 300
_SHORTEST_KM = 1.0  # so that a bus tie has a price too
_TRANSFORMER_PU, _LEAST_PU = 0.12, 1e-3  # on its own rating; on the case's base
_SAME_LEVEL = 0.1  # 220 kV takes the price of 230 kV, and 380 that of 400


class Size(NamedTuple):
    """The quantity that prices one circuit: a line's km, or a transformer's MVA."""

    transformer: bool
    kv: float | None  # the higher of its ends
    amount: float
    estimated: bool  # the amount is worked out from the reactance


class PriceList(NamedTuple):
    """Prices by voltage level in kV."""

    name: str
    per_km: Mapping[float, float]
    per_mva: Mapping[float, float]
    unit: str = ""

    def price(self, size: Size) -> float | None:
        """The price of such a circuit, or None if the list has none."""
        prices, kv = self.per_mva if size.transformer else self.per_km, size.kv
        if kv is None and ANY_LEVEL in prices:
            return prices[ANY_LEVEL] * size.amount
        kv = kv or ASSUMED_KV
        level = min(prices, key=lambda listed: abs(listed - kv), default=ANY_LEVEL)
        if abs(level - kv) > _SAME_LEVEL * kv:
            level = ANY_LEVEL
        return prices[level] * size.amount if level in prices else None


def estimate(size: Size) -> float:
    """A rough price in ESTIMATE_UNIT."""
    if size.transformer:
        return _TRANSFORMER_PER_MVA * size.amount
    return (_LINE_PER_KM + _LINE_PER_KM_AND_KV * (size.kv or ASSUMED_KV)) * size.amount


def sizes(case: Case) -> list[Size]:
    """The size of each corridor's circuit, in the case's order."""
    kv = {site.bus: site.kv for site in case.sites}
    routes = {route.corridor: route for route in case.routes}

    def size(corridor: Corridor) -> Size:
        levels = {level for end in (corridor.from_bus, corridor.to_bus) if (level := kv.get(end))}
        route, top = routes.get(corridor.id, Route(corridor.id)), max(levels, default=None)
        x_pu = abs(corridor.x_pu)
        if route.transformer or len(levels) > 1:
            if corridor.capacity_mw < inf:
                return Size(True, top, corridor.capacity_mw, False)
            return Size(True, top, case.base_mva * _TRANSFORMER_PU / max(x_pu, _LEAST_PU), True)
        if route.length_km:
            return Size(False, top, route.length_km, False)
        line_kv = top or ASSUMED_KV
        ohms = x_pu * line_kv**2 / case.base_mva
        km = ohms / (_BUNDLED_OHM_PER_KM if line_kv >= _BUNDLED_FROM_KV else _OHM_PER_KM)
        return Size(False, top, max(round(km, 1), _SHORTEST_KM), True)

    return [size(corridor) for corridor in case.corridors]
