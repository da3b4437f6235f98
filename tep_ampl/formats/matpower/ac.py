"""The columns of a MATPOWER case that only an AC power flow needs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isnan

from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.branches import Branches
from tep_ampl.formats.matpower.matrices import Item, Struct
from tep_ampl.formats.matpower.units import Units, in_service
from tep_ampl.network.ac_data import AcBus, AcCircuit, AcData, AcLink, AcUnit, as_text
from tep_ampl.network.case import Case

# In the order of the fields that take them, with what stands for a column that a file lacks.
_BUS = {"pd": 0, "qd": 0, "gs": 0, "bs": 0, "bus_area": 1, "vm": 1, "va": 0, "zone": 1,
        "vmax": 1.1, "vmin": 0.9}  # fmt: skip
_GEN = {"pg": 0, "qg": 0, "qmax": 0, "qmin": 0, "vg": 1, "mbase": 100}
_BRANCH = dict.fromkeys(("br_r", "br_b", "rate_b", "rate_c"), 0)
_LINK = {
    "pf": 0,
    "qf": 0,
    "qt": 0,
    "vf": 1,
    "vt": 1,
    "qminf": 0,
    "qmaxf": 0,
    "qmint": 0,
    "qmaxt": 0,
}
_FURTHER = dict.fromkeys(columns.OPTIONAL["gen"][:11], 0)
_NEEDED = {"qd", "bs", "br_r", "br_b", "vg"}  # the others have a harmless stand-in


class _NoNumber(Exception):
    """The message says which entry."""


def with_ac_data(case: Case, branches: Branches, units: Units) -> Case:
    """A file with no reactive power, resistance or charging anywhere has no AC data."""
    struct, buses = branches.struct, branches.buses
    try:
        at_bus, links = _rows(struct, "bus", _BUS), _rows(struct, "dcline", _LINK)
        ac = AcData(
            tuple(
                AcBus(buses.labels[number], int(bus.fields["bus_type"]), *at_bus[bus.number - 1])
                for bus in buses.items
                if (number := bus.fields["bus_i"]) not in buses.isolated
            ),
            tuple(_circuits(branches)),
            tuple(_units(units)),
            tuple(AcLink(name, *links[item.number - 1]) for name, item in buses.links.items()),
        )
    except _NoNumber as error:
        return replace(case, notes=(*case.notes, f"The AC data are left out, since {error}."))
    is_real = (
        any(bus.demand_mvar or bus.shunt_mvar for bus in ac.buses)
        or any(circuit.r_pu or circuit.b_pu for circuit in ac.circuits)
        or any(unit.max_mvar or unit.min_mvar for unit in ac.units)
    )
    return replace(case, ac=ac) if is_real else case


def _rows(struct: Struct, table: str, defaults: Mapping[str, float]) -> list[tuple[float, ...]]:
    found = []
    for name, default in defaults.items():
        numbers = struct.numbers(table, name, default)
        if any(map(isnan, numbers)):
            if name in _NEEDED:
                row = [isnan(number) for number in numbers].index(True) + 1
                raise _NoNumber(f"{name} is no number in mpc.{table} row {row}")
            numbers = [default if isnan(number) else number for number in numbers]
        found.append(numbers)
    return list(zip(*found, strict=True))


def _circuits(branches: Branches) -> Iterator[AcCircuit]:
    rows = {table: _rows(branches.struct, table, _BRANCH) for table in ("branch", "ne_branch")}

    def circuit(name: str, item: Item, table: str) -> AcCircuit:
        r_pu, *others = rows[table][item.number - 1]
        x_pu = 0.0 if item.fields["br_x"] == branches.tie_reactance else item.fields["br_x"]
        b_pu, rate_b, rate_c = others
        return AcCircuit(
            name, r_pu, x_pu, b_pu, rate_b, rate_c, item.fields["tap"], table != "branch"
        )

    old = {
        item.number: circuit(name, item, "branch")
        for name, own in branches.rows.items()
        for item in own.old
    }
    for item in branches.idle:
        if ends := branches.buses.ends(item):
            fields = item.fields
            old[item.number] = circuit("", item, "branch")._replace(
                idle_from=ends[0], idle_to=ends[1], idle_rate_mva=fields["rate_a"],
                idle_shift_deg=fields["shift"], idle_angle_min_deg=fields["angmin"],
                idle_angle_max_deg=fields["angmax"],
            )  # fmt: skip
    yield from (old[row] for row in sorted(old))
    for name, own_rows in branches.rows.items():
        yield from (circuit(name, item, "ne_branch") for item in own_rows.new[:1])


def _units(units: Units) -> Iterator[AcUnit]:
    rows, further = (_rows(units.struct, "gen", names) for names in (_GEN, _FURTHER))
    for item, unit in zip(units.items, units.all, strict=True):
        mw, mvar, most, least, voltage, base = rows[item.number - 1]
        capability = as_text(own) if any(own := further[item.number - 1]) else ""
        cost = as_text(units.cost_rows.get(item.number, ()))
        data = AcUnit(unit.id, mw, mvar, most, least, voltage, base, capability, cost)
        if not in_service(item):
            data = data._replace(
                idle_bus=unit.bus, idle_max_mw=unit.gen_max_mw, idle_min_mw=unit.gen_min_mw
            )
        yield data
