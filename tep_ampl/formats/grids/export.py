"""A case's existing grid, element by element, as the writers for other tools take it."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from pathlib import Path

from tep_ampl.formats.ac_export import network_to_write
from tep_ampl.formats.grids.grid import NO_LIMIT, Branch, Grid, Link, Unit, unique
from tep_ampl.formats.matpower.costs import row_of
from tep_ampl.network import ac_data
from tep_ampl.network.ac_data import AcBus, AcLink, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.extras import Site
from tep_ampl.network.validation import listed, warn


def grid_of(case: Case, path: Path, holds: tuple[str, ...] = ()) -> Grid:
    """Each branch is one circuit, and each link one pole. `holds` names what else the file has."""
    network = network_to_write(case).network
    grid = Grid(str(path), case.name, case.base_mva)
    sites, label = {site.bus: site for site in case.sites}, {}
    for bus, row in zip(case.buses, network.bus.tolist(), strict=True):
        label[row[0]] = bus.label
        state = AcBus(bus.label, int(row[1]), *row[2:9], *row[10:13])
        grid.add_bus(state, sites.get(bus.label, Site(bus.label))._replace(kv=row[9]))

    costs = (
        {unit.generator: ac_data.numbers_in(unit.gencost) for unit in case.ac.units}
        if case.ac
        else {}
    )
    names = unique(unit.id or f"bus {unit.bus}" for unit in network.units)
    for name, unit, row in zip(names, network.units, network.gen.tolist(), strict=True):
        cost = () if unit.cost_per_mwh is None else tuple(row_of(unit, costs.get(unit.id, ())))
        ac = AcUnit(name, *row[1:7])
        if not case.ac:  # with no reactive range, no unit could hold a voltage
            ac = ac._replace(max_mvar=NO_LIMIT, min_mvar=-NO_LIMIT)
        grid.units.append(Unit(name, unit._replace(id=name), ac, bool(row[7]), cost))
    held: dict[str, float] = {}  # these tools take one set point for a bus
    for _, generator, ac, in_service, _ in grid.units:
        if in_service and grid.buses[generator.bus].kind != ac_data.LOAD_BUS:
            held.setdefault(generator.bus, ac.voltage_pu)
    for bus_label, voltage in held.items():
        grid.buses[bus_label] = grid.buses[bus_label]._replace(voltage_pu=voltage)

    lengths = {route.corridor: route.length_km for route in case.routes}
    names = unique(circuit.corridor or "out of service" for circuit in network.circuits)
    for name, circuit, row in zip(names, network.circuits, network.branch.tolist(), strict=True):
        ends = label[row[0]], label[row[1]]
        r_pu, x_pu, b_pu, rating, rate_b, rate_c, tap, shift, status = row[2:11]
        if shift or grid.sites[ends[0]].kv != grid.sites[ends[1]].kv:
            tap = tap or 1.0
        grid.branches.append(
            Branch(
                name, name, *ends, r_pu, x_pu, b_pu,
                rating or inf, rate_b, rate_c, tap, shift, lengths.get(circuit.corridor),
                bool(status), is_tie=not circuit.x_pu,
            )
        )  # fmt: skip

    lines = {line.id: line for line in case.dc_lines}
    poles = [
        (n, row) for n, row in zip(network.dc_lines, network.dcline.tolist(), strict=True) if row[2]
    ]
    for name, (line, row) in zip(unique(line for line, _ in poles), poles, strict=True):
        converters = AcLink(name, row[3], *row[5:9], *row[11:15])
        grid.links.append(Link(name, lines[line]._replace(id=name, existing=1), converters))

    for note in network.notes:
        warn(str(path), note)
    if lost := [what for what in _beyond_the_grid(case) if what not in holds]:
        warn(str(path), f"holds the grid as built, without the case's {listed(lost)}")
    if {"years and scenarios", "profiles"} & set(lost):
        warn(
            str(path),
            "has the loads of the bus table, and every unit and circuit whatever its dates. "
            "--year and --scenario choose a condition",
        )
    return grid


def _beyond_the_grid(case: Case) -> Iterator[str]:
    parts = {
        "candidates": any(c.max_new for c in case.corridors)
        or any(line.max_new for line in case.dc_lines),
        "years and scenarios": case.scenarios,
        "profiles": case.profiles,
        "prices": any(unit.cost_per_mwh for unit in case.generators),
        "projects": case.projects or case.budgets,
        "angle limits": any(
            c.angle_min_deg > -180 or c.angle_max_deg < 180 for c in case.corridors
        ),
    }
    return (name for name, present in parts.items() if present)


def regulates(grid: Grid, unit: Unit) -> bool:
    """Whether the unit's bus holds its voltage."""
    return grid.buses[unit.generator.bus].kind in (ac_data.GENERATOR_BUS, ac_data.REFERENCE_BUS)


def slack_units(grid: Grid) -> set[str]:
    """The largest unit in service at each reference bus."""
    by_size = sorted(grid.units, key=lambda unit: unit.generator.gen_max_mw)
    largest = {u.generator.bus: u.generator.id for u in by_size if u.in_service}
    return {name for bus, name in largest.items() if grid.buses[bus].kind == ac_data.REFERENCE_BUS}


def with_charging_as_shunts(grid: Grid) -> Grid:
    """The same grid, for a tool whose transformers have no pi model. b/2 stands behind the tap."""
    grid = replace(grid, buses=dict(grid.buses))
    for branch in grid.branches:
        if branch.tap and branch.in_service:
            mvar = branch.b_pu * grid.base_mva / 2
            grid.add_to(branch.from_bus, shunt_mvar=mvar / branch.tap**2)
            grid.add_to(branch.to_bus, shunt_mvar=mvar)
    grid.branches = [b._replace(b_pu=0.0) if b.tap else b for b in grid.branches]
    return grid
