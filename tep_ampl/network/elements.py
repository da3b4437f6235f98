"""The rows of a case. Users unpack them, so their fields never change."""

from math import inf
from typing import NamedTuple

TIE_REACTANCE = 1e-9  # per unit: a smaller one is 0, to the models and the DC check alike


class Bus(NamedTuple):
    label: str
    demand_mw: float
    gen_max_mw: float
    gen_min_mw: float = 0.0


class Corridor(NamedTuple):
    """Identical parallel circuits. Reactance, capacity and cost are those of one circuit."""

    id: str
    from_bus: str
    to_bus: str
    x_pu: float
    existing: int
    capacity_mw: float  # inf for no limit
    cost: float
    max_new: int
    angle_min_deg: float = -inf  # from_bus less to_bus, while the corridor has a circuit
    angle_max_deg: float = inf

    @property
    def ends(self) -> str:
        return f"{self.from_bus}-{self.to_bus}"
