"""What an AC power flow needs beyond the DC model, as the case's source gave it.

No plan, bound or DC verdict depends on any of it.
"""

from math import inf
from typing import NamedTuple


class AcBus(NamedTuple):
    bus: str
    kind: int = 1  # as in MATPOWER: 1 for PQ, 2 for PV, 3 for the reference
    demand_mvar: float = 0.0
    shunt_mw: float = 0.0  # drawn at 1 per unit
    shunt_mvar: float = 0.0  # injected at 1 per unit
    voltage_pu: float = 1.0
    angle_deg: float = 0.0
    voltage_min_pu: float = 0.9
    voltage_max_pu: float = 1.1
    area: int = 1
    zone: int = 1


class AcCircuit(NamedTuple):
    """One circuit as a pi model, with any tap at its from end."""

    corridor: str
    r_pu: float
    x_pu: float  # without the tap, which `Corridor.x_pu` includes
    b_pu: float = 0.0  # the charging of both ends together
    tap: float = 0.0  # 0 for a line
    reversed: bool = False  # its from end is the corridor's to_bus
    rate_a_mva: float = inf
    rate_b_mva: float = inf
    rate_c_mva: float = inf
    new: bool = False  # it describes the corridor's candidate, and is not in service


class AcUnit(NamedTuple):
    generator: str  # the id of a `Generator`
    output_mw: float = 0.0
    output_mvar: float = 0.0
    min_mvar: float = -inf
    max_mvar: float = inf
    voltage_pu: float = 1.0  # its set point
    base_mva: float = 100.0


class AcData(NamedTuple):
    buses: tuple[AcBus, ...]
    circuits: tuple[AcCircuit, ...]  # one for each existing circuit, and any for a candidate
    units: tuple[AcUnit, ...]
