"""A case from a PyPSA network. PyPSA itself applies its standard types."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from math import inf, isclose
from pathlib import Path
from typing import Any

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.formats.grids.grid import (
    NO_CONDUCTANCE,
    OUT_OF_SERVICE,
    Branch,
    Grid,
    Link,
    Unit,
    unique,
)
from tep_ampl.formats.grids.libraries import failing_as, library
from tep_ampl.formats.grids.pypsa_series import Series
from tep_ampl.formats.grids.pypsa_sizes import Sizes, count_of
from tep_ampl.formats.grids.rows import Row, rows_of
from tep_ampl.network import ac_data
from tep_ampl.network.ac_data import POLYNOMIAL_COST, AcBus, AcLink, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.extras import DcLine, Site
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import (
    Faults,
    check_size,
    find_faults,
    quoted,
)

FOLDER_SUFFIX = ".pypsa"
BASE_MVA = 100.0  # PyPSA's own is 1 MVA
_KINDS = {"PV": ac_data.GENERATOR_BUS, "Slack": ac_data.REFERENCE_BUS}
_ELECTRIC = "", "ac", "dc", "electricity", "low voltage"
_ROLES = {
    "buses": "buses", "loads": "loads", "generators": "generators", "lines": "corridors",
    "transformers": "transformers", "links": "DC lines",
}  # fmt: skip
_LEFT_OUT = "storage_units", "stores", "processes", "global_constraints"
_OF_COMMITMENT = "ramp_limit_up", "ramp_limit_down", "e_sum_min", "e_sum_max"


def is_pypsa_folder(path: Path) -> bool:
    """Whether PyPSA wrote it, or it gives lines as only PyPSA does: in ohms, at a `v_nom`."""

    def header(name: str) -> set[str]:
        with suppress(OSError), (path / name).open(encoding="utf-8-sig", errors="replace") as file:
            return {column.strip('"\n ') for column in file.readline(10_000).split(",")}
        return set()

    lines = header("lines.csv")
    by_hand = {"bus0", "bus1", "s_nom"} <= lines and bool(lines & {"x", "type"})
    written = "pypsa_version" in header("network.csv") or path.suffix.lower() == FOLDER_SUFFIX
    return path.is_dir() and (written or (by_hand and {"name", "v_nom"} <= header("buses.csv")))


def read_pypsa(path: Path) -> Case:
    pypsa = library("pypsa", path)
    # On reading a file, PyPSA would ask the web for its latest version.
    offline = pypsa.option_context("general.allow_network_requests", False)
    with failing_as(f"{path}: not a readable PyPSA network"), offline:
        network = pypsa.Network()
        if path.is_dir():
            network.import_from_csv_folder(path.resolve())
        else:
            network.import_from_netcdf(path.resolve())
    return _case_of(network, str(path), path.resolve().stem)


def case_of_pypsa(network: Any) -> Case:
    place = "PyPSA network"
    with failing_as(f"{place}: can't be copied"):
        own = deepcopy(network, {id(network._model): None})  # a solver's model has no copy
    return _case_of(own, place, "case" if network.name in ("", "Unnamed Network") else network.name)


def _case_of(network: Any, place: str, name: str) -> Case:
    """This changes the network."""
    if network.has_scenarios:
        raise InputError(f"{place}: is stochastic. Give one of its scenarios: n.get_scenario(name)")
    if network.buses.empty:
        raise InputError(f"{place}: not a PyPSA network: it has no buses")
    check_size(place, len(network.buses), len(network.lines))
    grid = Grid(place, name, float(network.meta.get("base_mva", BASE_MVA)))
    with failing_as(f"{place}: PyPSA can't model this network"):
        reader = _Reader(network, grid)
        reader.read()
    case = reader.series.added_to(grid.case())
    if case.ac and not reader.has_dispatch:
        case = replace(case, ac=case.ac.outdated())
    faults = Faults()
    find_faults(case, faults, place)
    faults.raise_any()
    return case


class _Reader:
    def __init__(self, network: Any, grid: Grid) -> None:
        self.network, self.grid, self.series = network, grid, Series(network, grid)
        self.labels = dict(zip(network.buses.index, unique(network.buses.index), strict=True))
        self.sizes = Sizes(network, grid, self.series)
        self.has_dispatch = False  # some unit has a p_set

    def read(self) -> None:
        grid, network = self.grid, self.network
        self._check_buses()
        # A transformer's x is on its s_nom, so one that is yet to be sized gets 1 MVA here.
        unsized = network.transformers.index[
            (network.transformers.s_nom == 0) & (network.transformers.type == "")
        ]
        network.transformers.loc[unsized, "s_nom"] = 1.0
        network.calculate_dependent_values()
        network.transformers.loc[unsized, "s_nom"] = 0.0
        self._add_buses()
        self._add_loads()
        self._add_units()
        self._add_branches("lines", "line")
        self._add_branches("transformers", "transformer")
        self._add_links()
        if self.series.periods:
            grid.note(
                "{} are not read: --discount-rate and --horizon weigh the years",
                "the periods' weightings",
            )
        for table, role in _ROLES.items():
            grid.count(table, role, len(network.c[table].static))
        for table in _LEFT_OUT:
            if count := len(network.c[table].static):
                grid.doubt("left out {}", f"{table} ({count:,})")
        grid.resistance_is_ac = False  # most networks are for the linear optimisation alone
        self.sizes.warn_of_assumed_max_new()

    def _check_buses(self) -> None:
        grid = self.grid
        for table in (*_ROLES, "shunt_impedances"):
            static = self.network.c[table].static
            for column in static.columns.intersection(["bus", "bus0", "bus1"]):
                for name, bus in static[column][~static[column].isin(self.labels)].items():
                    grid.faults.add(
                        f"{grid.place}, {table} {quoted(name)}", f"unknown bus {quoted(bus)}"
                    )
        grid.faults.raise_any()

    def _rows(self, table: str, kind: str) -> Iterator[Row]:
        """Those that are active and at the grid's buses, whose labels they then have."""
        for row in rows_of(self.network.c[table].static, kind):
            ends = [column for column in ("bus", "bus0", "bus1") if column in row]
            row |= {column: self.labels[row[column]] for column in ends}
            if not all(row[column] in self.grid.buses for column in ends):
                self.grid.doubt("{} is at a bus of another carrier, and is left out", row.place)
            elif row.flag("active", True) and self.series.ever_serves(row):
                yield row
            else:
                self.grid.note(OUT_OF_SERVICE, row.place)

    def _add_buses(self) -> None:
        network, rows = self.network, rows_of(self.network.buses, "bus")
        wired = {bus for t in (network.lines, network.transformers) for bus in (*t.bus0, *t.bus1)}
        placed = any(row.number("x", 0) or row.number("y", 0) for row in rows)
        on_earth = all(abs(row["x"]) <= 180 and abs(row["y"]) <= 90 for row in rows)
        on_earth &= network.srid == 4326 and not network.meta.get("diagram")
        set_points = self.series.of("buses", "v_mag_pu_set")
        for row in rows:
            label = self.labels[row.key]
            if row.key not in wired and row.text("carrier").lower() not in _ELECTRIC:
                self.grid.note("left out the buses whose carrier is not electricity: {}", label)
                continue
            most = row.number("v_mag_pu_max", inf)
            bus = AcBus(
                label, voltage_pu=set_points[row.key].mean(), area=row.number("area", 1),
                zone=row.number("zone", 1), voltage_max_pu=most if most < inf else 1.1,
                voltage_min_pu=row.number("v_mag_pu_min", 0) or 0.9,
            )  # fmt: skip
            x, y = (
                (row["x"], row["y"])
                if placed and (row["x"] or row["y"] or not on_earth)
                else (None, None)
            )
            self.grid.add_bus(bus, Site(label, row.text("long_name"), row["v_nom"], x, y, on_earth))

    def _add_loads(self) -> None:
        mw, mvar = (self.series.of("loads", key) for key in ("p_set", "q_set"))
        for row in self._rows("loads", "load"):
            self.series.add_load(
                row["bus"], -row["sign"] * mw[row.key], -row["sign"] * mvar[row.key]
            )
        self.series.set_demands()
        for row in self._rows("shunt_impedances", "shunt"):
            self.grid.add_to(
                row["bus"], shunt_mw=-row["sign"] * row["g_pu"], shunt_mvar=row["b_pu"]
            )

    def _add_units(self) -> None:
        grid, series = self.grid, self.series
        low, high, mw, mvar, price, curve = (
            series.of("generators", key)
            for key in (
                "p_min_pu",
                "p_max_pu",
                "p_set",
                "q_set",
                "marginal_cost",
                "marginal_cost_quadratic",
            )
        )
        priced = any(each.any() for each in (*price.values(), *curve.values()))
        for row in self._rows("generators", "generator"):
            key, sign, size = row.key, row["sign"], row["p_nom"]
            bus, kind = grid.buses[row["bus"]], _KINDS.get(row["control"], ac_data.LOAD_BUS)
            grid.buses[bus.bus] = bus._replace(kind=max(kind, bus.kind))
            output = np.nan_to_num(mw[key])
            self.has_dispatch |= bool(output.any())
            if row["p_nom_extendable"]:
                size = max(size, row["p_nom_min"])
                grid.doubt("{} is extendable, but keeps its p_nom", row.place)
            limits = low[key] * size, high[key] * size
            if not (size or row["p_nom_extendable"]):  # it is set up for a power flow only
                limits = output, output
                if kind == ac_data.REFERENCE_BUS and row["p_max_pu"]:
                    limits = np.array([-inf]), np.array([inf])
                elif output.any():
                    grid.doubt("{} has no p_nom, and is fixed at its p_set", row.place)
            elif not np.isnan(mw[key]).all():
                grid.note("the p_set of {} is only a starting point: its output is free", row.place)
            if row["committable"] or any(
                abs(row.number(limit, inf)) < inf for limit in _OF_COMMITMENT
            ):
                grid.doubt("the commitment, ramp and energy limits of {} are left out", row.place)
            least, most = (
                np.nan_to_num(sign * each, posinf=inf, neginf=-inf)
                for each in (limits if sign > 0 else limits[::-1])
            )
            unit = series.unit(row, Generator(key, bus.bus, 0.0), least, most)
            terms = (
                series.mean(row, "marginal_cost_quadratic", curve[key]) / sign**2,
                series.mean(row, "marginal_cost", price[key]) / sign,
            )
            reactive = sign * float(series.at_peak(mvar[key]))
            held = kind != ac_data.LOAD_BUS
            ac = AcUnit(
                key, sign * float(series.at_peak(output)), reactive,
                row.number("q_max", inf if held else reactive),
                row.number("q_min", -inf if held else reactive),
                bus.voltage_pu,
            )  # fmt: skip
            cost = (POLYNOMIAL_COST, 0, 0, 3, *terms, 0) if priced else ()
            grid.units += [Unit(row.place, own, ac, True, cost) for own in series.by_period(unit)]

    def _add_branches(self, table: str, kind: str) -> None:
        grid, base = self.grid, self.grid.base_mva
        shares, costs = self.series.of(table, "s_max_pu"), self.sizes.costs(table)
        for row in self._rows(table, kind):
            share, size = self.series.least(row, "s_max_pu", shares[row.key]), row["s_nom"]
            tap = (row["tap_ratio"] or 1.0) if kind == "transformer" else 0.0
            # In a DC grid the resistances divide the flow.
            direct = self.network.buses.carrier.get(row["bus0"]) == "DC"
            x_pu = row["r_pu_eff" if direct else "x_pu_eff"] / (tap or 1)
            first_year, last_year = self.series.years(row)
            whole = Branch(
                row.key, row.place, row["bus0"], row["bus1"], row["r_pu"] * base, x_pu * base,
                row["b_pu"] / base, size * share, row.number("rate_b_mva", 0),
                row.number("rate_c_mva", 0), tap, row.number("phase_shift", 0),
                row.number("length", 0), first_year=first_year, last_year=last_year,
            )  # fmt: skip
            if row["g_pu"]:
                grid.note(NO_CONDUCTANCE, row.place)
            if tap and row["tap_side"] == 1:
                whole = whole._replace(
                    from_bus=whole.to_bus, to_bus=whole.from_bus, shift_deg=-whole.shift_deg
                ).turned()
            grid.branches += self.sizes.circuits(row, whole, share, costs[row.key])

    def _add_links(self) -> None:
        grid, series, costs = self.grid, self.series, self.sizes.costs("links")
        low, high, efficiency, mw, price = (
            series.of("links", key)
            for key in ("p_min_pu", "p_max_pu", "efficiency", "p_set", "marginal_cost")
        )
        for row in self._rows("links", "link"):
            key, size, sent = (
                row.key,
                row["p_nom"],
                float(series.at_peak(np.nan_to_num(mw[row.key]))),
            )
            if any(row.text(f"bus{port}") for port in range(2, 10)):
                grid.doubt("only the first two buses of {} are read", row.place)
            if price[key].any():
                grid.doubt("the marginal cost of {} is left out", row.place)
            least, most = (
                -series.least(row, "p_min_pu", -low[key]),
                series.least(row, "p_max_pu", high[key]),
            )
            lost = 1 - series.mean(row, "efficiency", efficiency[key])
            count = count_of(size, row["p_nom_mod"], 1)
            offer = self.sizes.offer(row, "p_nom", size / count, costs[key])
            first_year, last_year = series.years(row)
            if last_year or (first_year and size):
                grid.doubt("{} serves in every year, whatever its dates", row.place)
            old = DcLine(
                key,
                row["bus0"],
                row["bus1"],
                least * size / count,
                most * size / count,
                0.0,
                lost,
                count,
            )
            lines = [old] if size else []
            if offer:
                new = old._replace(
                    min_mw=least * offer.mva,
                    max_mw=most * offer.mva,
                    cost=offer.cost,
                    max_new=offer.max_new,
                )
                if size and isclose(offer.mva, size / count):
                    lines = [new]
                else:
                    lines.append(new._replace(id=f"{key} new" if size else key, existing=0))
                if offer.min_new:
                    grid.doubt("the p_nom_min of {} is not required", row.place)
            elif not size and sent:
                lines = [old._replace(min_mw=sent, max_mw=sent)]
                grid.doubt("{} has no p_nom, and is fixed at its p_set", row.place)
            elif not size:
                grid.note("{} has no p_nom, and is left out", row.place)
            for line in lines:
                ac = AcLink(key, sent / count if line.existing else 0.0)
                grid.links.append(Link(row.place, line, ac, first_year if line.max_new else None))
