"""What an AC power flow needs beyond the DC model, as the case's source gave it.

No plan, bound or DC verdict depends on any of it. The case's own tables stay authoritative for
demand, limits, reactance, rating, phase shift and the number of circuits.
"""

from typing import NamedTuple

from tep_ampl.network.elements import Corridor
from tep_ampl.network.operating_data import Generator

LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS, ISOLATED_BUS = 1, 2, 3, 4  # MATPOWER's bus types
PIECEWISE_COST, POLYNOMIAL_COST = 1, 2  # and its models of cost
NO_KV = 1.0  # the base voltage that files give when they know none; so is 0


class AcBus(NamedTuple):
    bus: str
    kind: int = LOAD_BUS
    demand_mw: float = 0.0  # without the shunt. Another demand keeps this one's power factor.
    demand_mvar: float = 0.0
    shunt_mw: float = 0.0  # drawn at 1 per unit, and part of `Bus.demand_mw`
    shunt_mvar: float = 0.0  # injected at 1 per unit
    area: float = 1
    voltage_pu: float = 1.0
    angle_deg: float = 0.0
    zone: float = 1
    voltage_max_pu: float = 1.1
    voltage_min_pu: float = 0.9


class AcCircuit(NamedTuple):
    """One circuit as a pi model, with any tap at its corridor's from_bus."""

    corridor: str
    r_pu: float
    x_pu: float  # without the tap, which `Corridor.x_pu` includes
    b_pu: float = 0.0  # the charging of both ends together
    rate_b_mva: float = 0.0  # 0 for none
    rate_c_mva: float = 0.0
    tap: float = 0.0  # 0 for a line
    new: bool = False  # it describes the corridor's candidate
    # A circuit that is out of service is in no corridor of the case. These stand for one.
    idle: Corridor | None = None
    idle_shift_deg: float = 0.0


class AcUnit(NamedTuple):
    generator: str  # the id of a `Generator`
    output_mw: float = 0.0
    output_mvar: float = 0.0
    max_mvar: float = 0.0
    min_mvar: float = 0.0
    voltage_pu: float = 1.0  # its set point
    base_mva: float = 100.0
    further: tuple[float, ...] = ()  # MATPOWER's columns from pc1 to apf: capability and ramps
    cost: tuple[float, ...] = ()  # its row of MATPOWER's gencost
    idle: Generator | None = None  # a unit that is out of service, and so not among the case's


class AcLink(NamedTuple):
    """One link of a DC line."""

    dc_line: str
    sent_mw: float = 0.0
    terminals: tuple[float, ...] = (0, 0, 1, 1)  # Mvar injected at each end, then set points
    mvar_limits: tuple[float, ...] = (0, 0, 0, 0)  # least and most at from_bus, then at to_bus


class AcData(NamedTuple):
    """Circuits and units are in the source's order."""

    buses: tuple[AcBus, ...]
    circuits: tuple[AcCircuit, ...]
    units: tuple[AcUnit, ...]
    links: tuple[AcLink, ...] = ()
    as_given: bool = True  # no change of load or grid has outdated the source's operating point
