"""Write a case as a PyPSA network: in netCDF, or as a folder of CSV files."""

from collections.abc import Sequence
from math import inf, nan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.formats.grids.export import grid_of, regulates, slack_units
from tep_ampl.formats.grids.grid import Branch, Grid, Unit
from tep_ampl.formats.grids.libraries import failing_as, library
from tep_ampl.formats.grids.pypsa_sizes import UNLIMITED_MVA
from tep_ampl.network.ac_data import POLYNOMIAL_COST
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, warn
from tep_ampl.problem.scenarios import Scenarios
from tep_ampl.runtime.safe_write import write_atomically, write_together


def write_pypsa(case: Case, path: Path) -> None:
    """A path that ends in .nc gets that file, and any other a folder."""
    pypsa = library("pypsa", path)
    scenarios = Scenarios(case)
    varies = len(scenarios.years) == 1 and bool(case.profiles or case.scenarios)
    holds = ("prices", "profiles", "years and scenarios") if varies else ("prices",)
    grid = grid_of(case, path, holds)
    # PyPSA's optimisation would count an inactive branch in its cycles, and be wrong.
    if idle := sum(not branch.in_service for branch in grid.branches):
        warn(str(path), f"the circuits that are out of service ({idle:,}) are not written")
        grid.branches = [branch for branch in grid.branches if branch.in_service]
    with failing_as(f"{path}: can't be written"):
        network = pypsa.Network(name=grid.name)
        _add_grid(network, grid)
        if varies:
            _add_snapshots(network, grid, scenarios)
        if path.suffix.lower() == ".nc":
            write_atomically(path, network.export_to_netcdf)
        else:
            _write_folder(network, path)
    if stepped := [
        unit.place for unit in grid.units if unit.generator.cost_steps and not _is_curve(unit)
    ]:
        warn(str(path), f"PyPSA has no blocks, so the price of {listed(stepped, 4)} is its mean")
    if fixed := [link.place for link in grid.links if link.line.loss_mw]:
        warn(str(path), f"the fixed loss of DC line {listed(fixed, 4)} is a load at its second bus")


def _write_folder(network: Any, folder: Path) -> None:
    with TemporaryDirectory() as draft:
        network.export_to_csv_folder(draft)
        files = {folder / file.name: file.read_bytes() for file in Path(draft).iterdir()}
    tables = set(network.components.keys())
    stale = [
        f.name
        for f in sorted(folder.glob("*.csv"))
        if f not in files and f.stem.partition("-")[0] in tables
    ]
    if stale:
        raise InputError(
            f"{folder}: holds {listed(stale)}, which PyPSA would add to this network. Write to "
            "another folder."
        )
    write_together(files)


def _add(network: Any, kind: str, rows: Sequence[dict[str, Any]]) -> None:
    import pandas as pd

    if rows:
        table = pd.DataFrame(rows).set_index("name")
        network.add(kind, table.index, **table)


def _add_grid(network: Any, grid: Grid) -> None:
    buses, sites, base = grid.buses.values(), grid.sites, grid.base_mva
    kv = {bus: site.kv or 1.0 for bus, site in sites.items()}
    diagram = any(site.x is not None and not site.geographic for site in sites.values())
    network.meta = {"base_mva": base, "diagram": diagram}
    network.add("Carrier", ["AC", "DC"])
    _add(network, "Bus", [
        {"name": b.bus, "v_nom": kv[b.bus], "x": sites[b.bus].x or 0.0, "y": sites[b.bus].y or 0.0,
         "v_mag_pu_set": b.voltage_pu, "v_mag_pu_min": b.voltage_min_pu, "area": b.area,
         "v_mag_pu_max": b.voltage_max_pu, "zone": b.zone, "long_name": sites[b.bus].name}
        for b in buses
    ])  # fmt: skip
    _add(network, "Load", [
        {"name": b.bus, "bus": b.bus, "p_set": b.demand_mw, "q_set": b.demand_mvar}
        for b in buses if b.demand_mw or b.demand_mvar
    ])  # fmt: skip
    _add(network, "Load", [
        {"name": f"loss of {line.id}", "bus": line.to_bus, "p_set": line.loss_mw}
        for _, line, *_ in grid.links if line.loss_mw
    ])  # fmt: skip
    _add(network, "ShuntImpedance", [
        {"name": b.bus, "bus": b.bus, "g": b.shunt_mw / kv[b.bus] ** 2,
         "b": b.shunt_mvar / kv[b.bus] ** 2}
        for b in buses if b.shunt_mw or b.shunt_mvar
    ])  # fmt: skip
    slack = slack_units(grid)
    _add(network, "Generator", [_generator(grid, u, u.generator.id in slack) for u in grid.units])
    _add(network, "Line", [
        _branch(b, kv[b.from_bus] ** 2 / base) | {"length": b.length_km or 0.0, "carrier": "AC"}
        for b in grid.branches if not b.tap
    ])  # fmt: skip
    _add(network, "Transformer", [
        _branch(b, _size(b) / base)
        | {"tap_ratio": b.tap, "phase_shift": b.shift_deg, "model": "pi"}
        for b in grid.branches if b.tap
    ])  # fmt: skip
    _add(network, "Link", [
        {"name": line.id, "bus0": line.from_bus, "bus1": line.to_bus, "p_set": ac.sent_mw,
         "efficiency": 1 - line.loss_share, "carrier": "DC", **_range(line.min_mw, line.max_mw)}
        for _, line, ac, _ in grid.links
    ])  # fmt: skip


def _range(least: float, most: float) -> dict[str, float]:
    if not (size := max(abs(least), abs(most))):
        return {"p_nom": 0.0, "p_min_pu": 0.0, "p_max_pu": 0.0}
    return {"p_nom": size, "p_min_pu": least / size, "p_max_pu": most / size}


def _generator(grid: Grid, unit: Unit, is_slack: bool) -> dict[str, Any]:
    own, ac = unit.generator, unit.ac
    control = "PV" if unit.in_service and regulates(grid, unit) else "PQ"
    curve, price = _prices(unit)
    return {
        "name": own.id, "bus": own.bus, "control": "Slack" if is_slack else control,
        "p_set": nan if is_slack else ac.output_mw, "q_set": ac.output_mvar, "q_min": ac.min_mvar,
        "q_max": ac.max_mvar, "marginal_cost": price, "marginal_cost_quadratic": curve,
        "active": unit.in_service, **_range(own.gen_min_mw, own.gen_max_mw),
    }  # fmt: skip


def _is_curve(unit: Unit) -> bool:
    return bool(unit.cost) and unit.cost[0] == POLYNOMIAL_COST and unit.cost[3] == 3


def _prices(unit: Unit) -> tuple[float, float]:
    """The quadratic and the linear term."""
    own = unit.generator
    if _is_curve(unit):
        return unit.cost[4], unit.cost[5]
    if not own.cost_steps or own.gen_max_mw <= 0:
        return 0.0, own.cost_per_mwh or 0.0
    edges = np.clip([0, *(mw for mw, _ in own.cost_steps), inf], 0, own.gen_max_mw)
    prices = [own.cost_per_mwh, *(price for _, price in own.cost_steps)]
    return 0.0, float(np.diff(edges) @ np.array(prices) / own.gen_max_mw)


def _size(branch: Branch) -> float:
    return min(branch.rating_mva, UNLIMITED_MVA)


def _branch(branch: Branch, impedance_base: float) -> dict[str, Any]:
    return {
        "name": branch.name, "bus0": branch.from_bus, "bus1": branch.to_bus, "s_nom": _size(branch),
        "r": branch.r_pu * impedance_base, "x": branch.x_pu * impedance_base,
        "b": branch.b_pu / impedance_base,
        "rate_b_mva": branch.rate_b_mva, "rate_c_mva": branch.rate_c_mva,
    }  # fmt: skip


def _add_snapshots(network: Any, grid: Grid, scenarios: Scenarios) -> None:
    """The loads and limits of each scenario. No dispatch is set: `optimize` finds it."""
    import pandas as pd

    names = pd.Index([snapshot.scenario or "now" for snapshot in scenarios.snapshots])
    network.set_snapshots(names)
    for column in network.snapshot_weightings:
        network.snapshot_weightings[column] = [
            1.0 if s.hours is None else s.hours for s in scenarios.snapshots
        ]
    network.generators["p_set"] = network.links["p_set"] = nan
    every = np.arange(len(names))

    shunts = [bus.shunt_mw for bus in grid.buses.values()]
    demand = pd.DataFrame(scenarios.demand(every) - shunts, names, list(grid.buses))
    table = pd.Series({label: bus.demand_mw for label, bus in grid.buses.items()})
    demand = demand.loc[:, ~np.isclose(demand, table, 1e-12, 0).all(axis=0)]
    _add(network, "Load", [{"name": b, "bus": b} for b in demand if b not in network.loads.index])
    network.loads_t.p_set = demand
    loads = network.loads.loc[demand.columns]
    reactive = (loads.q_set != 0) & (loads.p_set != 0)
    network.loads_t.q_set = (demand * loads.q_set / loads.p_set).loc[:, reactive]

    units = [unit.id or f"bus {unit.bus}" for unit in scenarios.units]
    lacking = [
        (n, u)
        for n, u in zip(units, scenarios.units, strict=True)
        if n not in network.generators.index
    ]
    _add(network, "Generator", [{"name": name, "bus": unit.bus} for name, unit in lacking])
    least, most = (pd.DataFrame(mw, names, units) for mw in scenarios.unit_limits(every))
    size = np.maximum(least.abs().max(), most.abs().max()).clip(network.generators.p_nom[units])
    network.generators.loc[units, "p_nom"] = size
    for attribute, mw in ("p_min_pu", least), ("p_max_pu", most):
        shares = (mw / size).fillna(0.0)
        network.generators.loc[units, attribute] = shares.max()
        network.generators_t[attribute] = shares.loc[:, shares.max() > shares.min()]
    warn(
        grid.place,
        "has a snapshot for each scenario and no dispatch, which PyPSA's optimize finds. For a "
        "power flow, choose one with --scenario",
    )
