"""What an AC power flow needs beyond the DC model, as the case's source gave it.

No plan, bound or DC verdict depends on any of it. The case's own tables stay authoritative for
demand, limits, reactance, rating, phase shift and the number of circuits. Every field is
one cell, so that any format can hold these rows as tables.
"""

from collections.abc import Iterable
from math import inf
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

    corridor: str = ""
    r_pu: float = 0.0
    x_pu: float = 0.0  # without the tap, which `Corridor.x_pu` includes
    b_pu: float = 0.0  # the charging of both ends together
    rate_b_mva: float = 0.0  # 0 for none
    rate_c_mva: float = 0.0
    tap: float = 0.0  # 0 for a line
    new: bool = False  # it describes the corridor's candidate
    # A circuit that is out of service is in no corridor of the case, and so has these.
    idle_from: str = ""
    idle_to: str = ""
    idle_rate_mva: float = 0.0
    idle_shift_deg: float = 0.0
    idle_angle_min_deg: float = 0.0
    idle_angle_max_deg: float = 0.0

    @property
    def idle(self) -> Corridor | None:
        """A corridor for it, if it is out of service."""
        if not self.idle_from:
            return None
        ends = self.idle_from, self.idle_to
        limits = self.idle_angle_min_deg, self.idle_angle_max_deg
        return Corridor("", *ends, self.x_pu, 0, self.idle_rate_mva, 0.0, 0, *limits)


class AcUnit(NamedTuple):
    generator: str = ""  # the id of a `Generator`
    output_mw: float = 0.0
    output_mvar: float = 0.0
    max_mvar: float = inf
    min_mvar: float = -inf
    voltage_pu: float = 1.0  # its set point
    base_mva: float = 100.0
    capability: str = ""  # the numbers of MATPOWER's columns from pc1 to apf
    gencost: str = ""  # those of its row of MATPOWER's gencost
    outdated: bool = False  # the loads or the grid have changed since it had this output
    # A unit that is out of service is not among the case's, and so has these.
    idle_bus: str = ""
    idle_max_mw: float = 0.0
    idle_min_mw: float = 0.0

    @property
    def idle(self) -> Generator | None:
        """The unit, if it is out of service."""
        if not self.idle_bus:
            return None
        return Generator(self.generator, self.idle_bus, self.idle_max_mw, self.idle_min_mw)


class AcLink(NamedTuple):
    """One link of a DC line. Reactive power is injected into the bus."""

    dc_line: str
    sent_mw: float = 0.0
    from_mvar: float = 0.0
    to_mvar: float = 0.0
    from_voltage_pu: float = 1.0
    to_voltage_pu: float = 1.0
    from_min_mvar: float = -inf
    from_max_mvar: float = inf
    to_min_mvar: float = -inf
    to_max_mvar: float = inf


class AcData(NamedTuple):
    """Circuits and units are in the source's order."""

    buses: tuple[AcBus, ...]
    circuits: tuple[AcCircuit, ...]
    units: tuple[AcUnit, ...]
    links: tuple[AcLink, ...] = ()

    @property
    def as_given(self) -> bool:
        """No change of load or grid has outdated the source's operating point."""
        return not any(unit.outdated for unit in self.units)

    def outdated(self) -> "AcData":
        return self._replace(units=tuple(unit._replace(outdated=True) for unit in self.units))


def as_text(numbers: Iterable[float]) -> str:
    return " ".join(repr(number + 0.0).removesuffix(".0") for number in numbers)


def numbers_in(text: str) -> tuple[float, ...]:
    """Those that `as_text` wrote; none if any word is no number."""
    try:
        return tuple(map(float, text.split()))
    except ValueError:
        return ()
