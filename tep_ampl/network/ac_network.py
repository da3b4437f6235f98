"""A case's existing grid as MATPOWER's arrays, unit by unit and circuit by circuit."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import floor, inf, isclose, log10
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tep_ampl.network import ac_data
from tep_ampl.network.ac_circuits import AcCircuits
from tep_ampl.network.ac_data import AcBus, AcCircuit, AcData, AcLink, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import named

NO_AC_DATA = (
    "The case has no AC data, so reactive power, charging and voltages are written as neutral "
    "values, and an AC power flow on them means nothing."
)
ASSUMED_MVAR_PER_MW = 0.33  # a power factor of 0.95, for a unit that the AC data lack
_NO_CAPABILITY = (0.0,) * 11
_BUS_TYPES = ac_data.LOAD_BUS, ac_data.GENERATOR_BUS, ac_data.REFERENCE_BUS


class AcNetwork(NamedTuple):
    """The arrays have the columns of MATPOWER's case format, version 2.

    Rows with status 0 are those that the source had out of service, and DC lines with no link.
    Each island has a reference bus with a unit, and a bus that nothing reaches has type 4.
    """

    base_mva: float
    bus: np.ndarray  # 13 columns, with a row for each of the case's buses, in its order
    gen: np.ndarray  # 21
    branch: np.ndarray  # 13
    dcline: np.ndarray  # 17, with a row for each link
    units: tuple[Generator, ...]  # by row of gen. One with no id is all its bus's generation.
    circuits: tuple[AcCircuit, ...]  # by row of branch. It is `new` if the source didn't have it.
    dc_lines: tuple[str, ...]  # by row of dcline, its line's id
    notes: tuple[str, ...]


def ac_network(
    case: Case, generation: ArrayLike | None = None, dc_flow: ArrayLike | None = None
) -> AcNetwork:
    """The existing circuits under the bus table. For a plan or a scenario, make that a case first.

    `generation` is each bus's MW, which its units share, and `dc_flow` the MW sent into each DC
    line by all its links. Without them, the outputs and the bus types are the source's.
    """
    ac = case.ac or AcData((), (), ())
    numbering = Numbering(case)
    known = AcCircuits(case)
    circuits = tuple(known.existing())
    corridors = {corridor.id: corridor for corridor in case.corridors}
    branch = [numbering.branch(c.idle or corridors[c.corridor], c, not c.idle) for c in circuits]
    links = list(_links(case, ac, numbering.of, dc_flow))
    given = {bus.bus: bus for bus in ac.buses}
    buses = [given.get(bus.label) or AcBus(bus.label) for bus in case.buses]
    units = _Units(case, ac, buses)
    live = [corridors[circuit.corridor] for circuit in circuits if not circuit.idle]
    kinds = _bus_types(case, buses, live, units, keep=generation is None and ac.as_given)
    kv = {site.bus: site.kv for site in case.sites}
    bus = [
        _bus_row(numbering.of[own.label], kind, own, data, kv.get(own.label))
        for own, data, kind in zip(case.buses, buses, kinds, strict=True)
    ]
    notes = (*known.notes(), *units.notes()) if case.ac else (NO_AC_DATA,)
    return AcNetwork(
        case.base_mva, _array(bus, 13), _array(units.rows(numbering.of, generation), 21),
        _array(branch, 13), _array([row for _, row in links], 17),
        tuple(unit for unit, _ in units.all), circuits, tuple(name for name, _ in links), notes,
    )  # fmt: skip


def has_source_state(case: Case) -> bool:
    """Whether the loads, units and circuits are still those of the source's operating point."""
    if not (case.ac and case.ac.as_given):
        return False
    demands = {bus.bus: bus.demand_mw + bus.shunt_mw for bus in case.ac.buses}
    circuits = sum(not (circuit.new or circuit.idle) for circuit in case.ac.circuits)
    return (
        all(_same(bus.demand_mw, demands.get(bus.label, inf)) for bus in case.buses)
        and circuits == sum(corridor.existing for corridor in case.corridors)
        and {u.id for u in case.generators} == {u.generator for u in case.ac.units if not u.idle}
    )


class Numbering:
    """Each bus's number: its label if all labels are numbers, or else its position from 1."""

    def __init__(self, case: Case) -> None:
        labels = [bus.label for bus in case.buses]
        self.by_label = all(re.fullmatch(r"[1-9]\d{0,8}", label, re.ASCII) for label in labels)
        self.of = {name: int(name) if self.by_label else b for b, name in enumerate(labels, 1)}
        self._shifts = dict(case.shifts)
        # It stands for 0. Far below every true reactance, it can't be taken for one.
        smallest = min((abs(c.x_pu) for c in case.corridors if c.x_pu), default=1)
        self.tie_reactance = min(1e-7, 10.0 ** (floor(log10(smallest)) - 2))

    def branch(self, corridor: Corridor, circuit: AcCircuit, in_service: bool) -> list[float]:
        shift = circuit.idle_shift_deg if circuit.idle else self._shifts.get(corridor.id, 0)
        return [
            self.of[corridor.from_bus], self.of[corridor.to_bus],
            circuit.r_pu, circuit.x_pu or self.tie_reactance, circuit.b_pu,
            0 if corridor.capacity_mw == inf else corridor.capacity_mw,
            circuit.rate_b_mva, circuit.rate_c_mva, circuit.tap, shift, int(in_service),
            max(corridor.angle_min_deg, -360), min(corridor.angle_max_deg, 360),
        ]  # fmt: skip


class _Units:
    """The case's units, the source's idle ones, and one for each other bus that generates."""

    def __init__(self, case: Case, ac: AcData, buses: Sequence[AcBus]) -> None:
        self._case, self._buses = case, buses
        self._position = {bus.label: b for b, bus in enumerate(case.buses)}
        self.all: list[tuple[Generator, AcUnit]] = []
        self.at: dict[int, list[int]] = defaultdict(list)  # by bus, the rows that are in service
        self.assumed: list[int] = []  # the buses of those that the AC data lack
        given = {data.generator: data for data in ac.units if not data.idle}
        idle: dict[str, list[AcUnit]] = defaultdict(list)  # by the unit that they come before
        waiting: list[AcUnit] = []
        ids = {unit.id for unit in case.generators}
        for data in ac.units:
            if data.idle:
                waiting.append(data)
            elif data.generator in ids:
                idle[data.generator], waiting = waiting, []
        for unit in case.generators:
            self._add_idle(idle[unit.id])
            self._add(unit, given.get(unit.id))
        self._add_idle(waiting)
        for b, bus in enumerate(case.buses):
            if (bus.gen_max_mw or bus.gen_min_mw) and b not in self.at:
                self.add_for(bus)

    def add_for(self, bus: Bus) -> None:
        self._add(Generator("", bus.label, bus.gen_max_mw, bus.gen_min_mw), None)

    def _add_idle(self, units: Sequence[AcUnit]) -> None:
        self.all += [(u.idle, u) for u in units if u.idle and u.idle.bus in self._position]

    def _add(self, unit: Generator, data: AcUnit | None) -> None:
        if (b := self._position.get(unit.bus)) is None:
            return
        if not data:
            mvar = round(ASSUMED_MVAR_PER_MW * abs(unit.gen_max_mw), 6) if self._case.ac else 0
            beside = (self.all[row][1].voltage_pu for row in self.at[b])
            voltage = next(beside, self._buses[b].voltage_pu)
            data = AcUnit(unit.id, 0, 0, mvar, -mvar, voltage, self._case.base_mva)
            self.assumed.append(b)
        self.at[b].append(len(self.all))
        self.all.append((unit, data))

    def rows(self, number: dict[str, int], generation: ArrayLike | None) -> list[list[float]]:
        numbers = [(data.output_mw, u.gen_min_mw, u.gen_max_mw) for u, data in self.all]
        output, least, most = _array(numbers, 3).T
        if generation is not None:
            wanted = np.asarray(generation, float)
            for b, rows in self.at.items():
                output[rows] = _shared(wanted[b], output[rows], least[rows], most[rows]).round(9)
        return [
            [number[unit.bus], mw, data.output_mvar, data.max_mvar, data.min_mvar, data.voltage_pu,
             data.base_mva, not data.idle, unit.gen_max_mw, unit.gen_min_mw,
             *(*ac_data.numbers_in(data.capability), *_NO_CAPABILITY)[: len(_NO_CAPABILITY)]]
            for (unit, data), mw in zip(self.all, output.tolist(), strict=True)
        ]  # fmt: skip

    def notes(self) -> Iterator[str]:
        buses = (self._case.buses[b] for b in dict.fromkeys(self.assumed))
        if labels := [bus.label for bus in buses if bus.gen_max_mw]:
            yield (
                f"The AC data lack the generation at {named('bus', 'buses', labels)}. It is taken "
                "to hold its bus's voltage, with reactive limits at a power factor of 0.95."
            )


def _shared(total: float, start: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Outputs that add up to `total`: each moves from `start` in proportion to its room."""
    output = start.clip(least, most)
    short = total - output.sum()
    room = abs((most if short > 0 else least) - output)
    weights = room if room.any() else np.ones(len(room))
    return output + short * weights / weights.sum()


def _bus_types(
    case: Case, buses: Sequence[AcBus], live: Sequence[Corridor], units: _Units, keep: bool
) -> list[int]:
    """The source's, mended so that each island has one reference bus, and that has a unit.

    With `keep`, an island in which the source has a reference bus stays as it is.
    """
    position, count = {bus.label: b for b, bus in enumerate(case.buses)}, len(buses)
    ends = _array([(position[c.from_bus], position[c.to_bus]) for c in live], 2).astype(int).T
    _, island = connected_components(coo_array((np.ones(len(live)), ends), (count, count)), False)
    most = np.array([bus.gen_max_mw for bus in case.buses])
    connected = np.bincount(island)[island] > 1
    for line in case.dc_lines:
        connected[[position[line.from_bus], position[line.to_bus]]] |= line.existing > 0
    connected[most.argmax()] |= not connected.any()

    given = np.array([bus.kind if bus.kind in _BUS_TYPES else ac_data.LOAD_BUS for bus in buses])
    generating = np.isin(np.arange(count), list(units.at))
    holding = generating & (given != ac_data.LOAD_BUS)
    holding[units.assumed] = True
    kinds = np.where(holding, ac_data.GENERATOR_BUS, ac_data.LOAD_BUS)
    kinds[~connected] = ac_data.ISOLATED_BUS
    referred = given == ac_data.REFERENCE_BUS
    for number in np.unique(island[connected]):
        members = np.flatnonzero(island == number)
        if keep and referred[members].any():
            kinds[members] = given[members]
            continue
        preference = most[members], generating[members], (referred & generating)[members]
        reference = int(members[np.lexsort((-members, *preference))[-1]])
        kinds[reference] = ac_data.REFERENCE_BUS
        if not generating[reference]:
            units.add_for(case.buses[reference])
    return [int(kind) for kind in kinds]


def _bus_row(number: int, kind: int, bus: Bus, data: AcBus, kv: float | None) -> list[float]:
    mw, mvar = data.demand_mw, data.demand_mvar
    if not data.shunt_mw or not _same(bus.demand_mw, mw + data.shunt_mw):
        mw = bus.demand_mw - data.shunt_mw
    if data.demand_mw and not _same(mw, data.demand_mw):
        mvar = float(f"{mvar * mw / data.demand_mw:.12g}")
    return [
        number, kind, mw, mvar, data.shunt_mw, data.shunt_mvar, data.area, data.voltage_pu,
        data.angle_deg, kv or ac_data.NO_KV, data.zone, data.voltage_max_pu, data.voltage_min_pu,
    ]  # fmt: skip


def _links(
    case: Case, ac: AcData, number: dict[str, int], dc_flow: ArrayLike | None
) -> Iterator[tuple[str, list[float]]]:
    given = {link.dc_line: link for link in ac.links}
    voltage = defaultdict(lambda: 1.0, {bus.bus: bus.voltage_pu for bus in ac.buses})
    for d, line in enumerate(case.dc_lines):
        ends = line.from_bus, line.to_bus
        link = given.get(line.id) or AcLink(
            line.id, 0, 0, 0, voltage[ends[0]], voltage[ends[1]], 0, 0, 0, 0
        )
        sent = link.sent_mw
        if dc_flow is not None:
            sent = round(float(np.asarray(dc_flow)[d]) / (line.existing or 1), 9)
        received = round(sent - line.loss_mw - line.loss_share * sent, 9) if line.existing else 0
        row = [
            *(number[end] for end in ends), line.existing > 0, sent, received,
            link.from_mvar, link.to_mvar, link.from_voltage_pu, link.to_voltage_pu,
            line.min_mw, line.max_mw,
            link.from_min_mvar, link.from_max_mvar, link.to_min_mvar, link.to_max_mvar,
            line.loss_mw, line.loss_share,
        ]  # fmt: skip
        yield from [(line.id, row)] * (line.existing or 1)


def _same(mw: float, other: float) -> bool:
    return isclose(mw, other, rel_tol=1e-13, abs_tol=1e-12)


def _array(rows: Sequence[Sequence[float]], width: int) -> np.ndarray:
    return np.array(rows, float).reshape(-1, width) + 0.0  # -0.0 is 0.0
