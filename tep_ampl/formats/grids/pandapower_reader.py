"""A case from a pandapower network. pandapower itself works out its impedances and loads."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from copy import deepcopy
from math import inf, isfinite, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.formats.grids.grid import (
    NO_CONDUCTANCE,
    NO_LIMIT,
    OUT_OF_SERVICE,
    Branch,
    Grid,
    Link,
    Unit,
)
from tep_ampl.formats.grids.libraries import failing_as, library
from tep_ampl.formats.grids.rows import Row, rows_of
from tep_ampl.formats.text import read_text
from tep_ampl.network import ac_data
from tep_ampl.network.ac_data import PIECEWISE_COST, POLYNOMIAL_COST, AcBus, AcLink, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.extras import DcLine, Site
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import check_size

_ROLES = {
    "bus": "buses", "load": "loads", "ext_grid": "generators", "gen": "generators",
    "sgen": "generators", "line": "existing lines", "impedance": "existing lines",
    "trafo": "transformers", "trafo3w": "transformers", "dcline": "DC lines",
}  # fmt: skip
_LEFT_OUT = (
    "tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "bus_dc", "line_dc", "source_dc",
    "load_dc", "controller",
)  # fmt: skip
_UNITS = "ext_grid", "gen", "sgen"
_BRANCHES = "line", "impedance", "trafo", "trafo3w"
_BUS_COLUMNS = "bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus"
_WINDINGS = "hv", "mv", "lv"
_SWITCH_R_OVER_X = 2  # pandapower's default


def read_pandapower(path: Path) -> Case:
    text = read_text(path)
    if "pandapower" not in text and '"bus"' not in text:
        raise InputError(f"{path}: not a pandapower network, which is the .json that we read")
    pandapower = library("pandapower", path)
    with failing_as(f"{path}: not a readable pandapower network"):
        net = pandapower.from_json_string(
            text, convert=True, ignore_unknown_objects=True, drop_invalid_geodata=True,
            ignore_version_conflicts=True,
        )  # fmt: skip
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"{path}: not a pandapower network, which is the .json that we read")
    return case_of_pandapower(net, str(path), path.stem)


def case_of_pandapower(net: Any, place: str = "pandapower network", name: str = "") -> Case:
    with failing_as(f"{place}: pandapower can't model this network"):
        check_size(place, len(net.bus), len(net.line))
        grid = Grid(place, name or str(net.get("name") or "case"), float(net.sn_mva))
        _Reader(net, grid).read()
    return grid.case()


class _Reader:
    def __init__(self, net: Any, grid: Grid) -> None:
        self.net, self.grid = net, grid
        self.kv = {str(bus): float(kv) for bus, kv in net.bus.vn_kv.items()}
        self.open = {
            (row["et"], row["element"], str(row["bus"]))
            for row in self._rows("switch")
            if not row["closed"]
        }
        self._ids = _names(row for table in _BRANCHES for row in self._rows(table))
        self._check_buses()
        self.arrays, self.lookups = self._modelled()

    def read(self) -> None:
        grid = self.grid
        self._add_buses()
        self._add_units()
        self._add_lines()
        self._add_transformers()
        self._add_stars()
        self._add_switches()
        self._add_links()
        for table, role in _ROLES.items():
            grid.count(table, role, len(self.net[table]))
        for table in _LEFT_OUT:
            if any(row.get("in_service", True) for row in self._rows(table)):
                grid.doubt("the elements in the table {} are left out", table)
        for table, sentence in {
            "storage": "{} is fixed at its p_mw: there is no storage",
            "xward": "{} is taken as its load and shunt, without its voltage source",
        }.items():
            grid.note(sentence, *(row.place for row in self._rows(table) if row["in_service"]))
        for load in (row for row in self._rows("load") if row["in_service"]):
            if load.flag("controllable"):
                grid.doubt("{} is controllable, but is fixed at its p_mw", load.place)
            if any(load.number(key, 0) for key in load if key.startswith("const_")):
                grid.note("{} depends on the voltage, and is taken at 1 pu", load.place)

    def _rows(self, table: str) -> list[Row]:
        return rows_of(self.net[table], table) if table in self.net else []

    def _check_buses(self) -> None:
        """pandapower's own error for an unknown bus names neither it nor its element."""
        grid, known = self.grid, self.net.bus.index
        if known.empty:
            grid.faults.add(grid.place, "the case has no buses")
        for table, frame in self.net.items():
            if hasattr(frame, "columns") and not table.startswith(("_", "res_")):
                for column in frame.columns.intersection(_BUS_COLUMNS):
                    for index, bus in frame[column][~frame[column].isin(known)].items():
                        grid.faults.add(f"{grid.place}, {table} {index}", f"unknown {column} {bus}")
        for bus, kv in self.kv.items():
            if not 0 < kv < inf:
                grid.faults.add(f"{grid.place}, bus {bus}", f"vn_kv must be positive, not {kv:g}")
        grid.faults.raise_any()

    def _modelled(self) -> tuple[Any, Any]:
        """pandapower's per-unit arrays of the buses and branches, and each element's rows.

        Switches and units are taken out first, so that no bus is fused with another or dropped.
        """
        pandapower, net = library("pandapower", self.grid.place), deepcopy(self.net)
        for table in ("switch", *_UNITS, "dcline", *_LEFT_OUT):
            if table in net:
                net[table] = net[table].iloc[:0]
        net.bus["in_service"] = True
        pandapower.create_ext_grid(net, net.bus.index[0])
        # Its public `to_ppc` drops what is out of service, and has no rows by element.
        net["_options"] = {}
        library("pandapower.auxiliary", self.grid.place)._add_ppc_options(
            net, calculate_voltage_angles=True, trafo_model="t", check_connectivity=False,
            mode="pf", switch_rx_ratio=_SWITCH_R_OVER_X, init_vm_pu="flat", init_va_degree="flat",
            enforce_q_lims=False, enforce_p_lims=False, recycle=None,
        )  # fmt: skip
        arrays, _ = library("pandapower.pd2ppc", self.grid.place)._pd2ppc(net)
        return arrays, net._pd2ppc_lookups

    def _add_buses(self) -> None:
        rows = self._rows("bus")
        solved = {row.key: row for row in self._rows("res_bus")}
        for row, (x, y, on_earth) in zip(rows, _positions(rows), strict=True):
            label = str(row.key)
            if not row["in_service"]:
                self.grid.dead.add(label)
                continue
            powers = self.arrays["bus"][self.lookups["bus"][row.key], 2:6]
            mw, mvar, shunt_mw, shunt_mvar = powers.real.tolist()
            state = solved.get(row.key, row)
            bus = AcBus(
                label, ac_data.LOAD_BUS, mw, mvar, shunt_mw, shunt_mvar, row.number("area", 1),
                state.number("vm_pu", 1), state.number("va_degree", 0), row.number("zone", 1),
                row.number("max_vm_pu", 1.1), row.number("min_vm_pu", 0.9),
            )  # fmt: skip
            name = row.text("name")
            site = Site(label, "" if name == label else name, self.kv[label], x, y, on_earth)
            self.grid.add_bus(bus, site)

    def _add_units(self) -> None:
        grid, costs = self.grid, dict(self._costs())
        names = _names(row for table in _UNITS for row in self._rows(table))
        held: dict[str, float] = {}  # each bus's voltage set point
        for table in _UNITS:
            for row in self._rows(table):
                bus, live = str(row["bus"]), bool(row["in_service"])
                slack = table == "ext_grid" or row.flag("slack")
                if live and table != "sgen" and bus in grid.buses:
                    held.setdefault(bus, row.number("vm_pu"))
                    kind = ac_data.REFERENCE_BUS if slack else ac_data.GENERATOR_BUS
                    own = grid.buses[bus]
                    grid.buses[bus] = own._replace(kind=max(kind, own.kind), voltage_pu=held[bus])
                mw, mvar = (
                    row.number(key, 0) * row.number("scaling", 1) for key in ("p_mw", "q_mvar")
                )
                least, most = self._limits(table, row, mw, slack)
                reactive = row.number("max_q_mvar", inf), row.number("min_q_mvar", -inf)
                if table == "sgen" and not (row.flag("controllable") and isfinite(sum(reactive))):
                    reactive = mvar, mvar
                base = row.number("sn_mva", grid.base_mva)
                ac = AcUnit("", mw, mvar, *reactive, held.get(bus, 1.0), base)
                unit = Generator(names[row.place], bus, most, least)
                grid.units.append(Unit(row.place, unit, ac, live, costs.pop((table, row.key), ())))
        grid.note("the cost of {} is left out", *(f"{table} {index}" for table, index in costs))
        self._balance()

    def _limits(self, table: str, row: Row, mw: float, slack: bool) -> tuple[float, float]:
        if slack:
            return row.number("min_p_mw", -inf), row.number("max_p_mw", inf)
        if not row.flag("controllable", table == "gen"):
            if row["in_service"] and row.number("max_p_mw", mw) != mw:
                self.grid.note("{} is not controllable, and is fixed at its p_mw", row.place)
            return mw, mw
        if (most := row.number("max_p_mw", inf)) == inf:
            if row["in_service"]:
                self.grid.doubt("{} has no max_p_mw, and is fixed at its p_mw", row.place)
            return mw, mw
        return row.number("min_p_mw", min(0.0, most)), most

    def _balance(self) -> None:
        """An external grid states no output: it gives its last result, or else what is missing."""
        grid, solved = self.grid, {row.key: row for row in self._rows("res_ext_grid")}
        live = [u for u in grid.units if u.in_service and u.generator.bus in grid.buses]
        missing = sum(bus.demand_mw + bus.shunt_mw for bus in grid.buses.values())
        missing -= sum(unit.ac.output_mw for unit in live)
        share = missing / max(1, sum(unit.place.startswith("ext_grid") for unit in live))
        for at, row in enumerate(self._rows("ext_grid")):
            unit = grid.units[at]
            mw = solved.get(row.key, row).number("p_mw", share)
            grid.units[at] = unit._replace(ac=unit.ac._replace(output_mw=mw))

    def _costs(self) -> Iterator[tuple[tuple[str, int], tuple[float, ...]]]:
        """By table and index, a row of MATPOWER's gencost."""
        for row in self._rows("poly_cost"):
            terms = (row.number(key, 0) for key in ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"))
            yield (row["et"], row["element"]), (POLYNOMIAL_COST, 0, 0, 3, *terms)
        for row in self._rows("pwl_cost"):
            if row["power_type"] == "p" and len(blocks := row["points"]):
                points = [blocks[0][0], blocks[0][0] * blocks[0][2]]
                for low, high, price in blocks:
                    points += high, points[-1] + (high - low) * price
                yield (row["et"], row["element"]), (PIECEWISE_COST, 0, 0, len(blocks) + 1, *points)

    def _modelled_rows(self, table: str) -> np.ndarray:
        start, stop = self.lookups["branch"].get(table, (0, 0))
        return self.arrays["branch"][start:stop].real

    def _branch(self, row: Row, ends: tuple[str, str], modelled: np.ndarray, mva: float) -> Branch:
        """pandapower gives parallel circuits as one branch, and `mva` is the size of each."""
        columns = library("pandapower.pypower.idx_brch", self.grid.place)
        count = row.number("parallel", 1)
        if count < 1 or count % 1:
            rule = f"parallel must be a whole number from 1, not {count:g}"
            self.grid.faults.add(f"{self.grid.place}, {row.place}", rule)
        r, x, b, tap, shift = modelled[[2, 3, 4, 8, 9]].tolist()
        if modelled[columns.BR_G]:
            self.grid.note(NO_CONDUCTANCE, row.place)
        if modelled[[columns.BR_R_ASYM, columns.BR_X_ASYM]].any():
            self.grid.note("{} is not symmetric, and is taken as from its first bus", row.place)
        rating = mva * row.number("df", 1) * row.number("max_loading_percent", 100) / 100
        return Branch(
            self._ids[row.place], row.place, *ends, r * count, x * count, b / (count or 1),
            rating if rating and mva < NO_LIMIT else inf, row.number("rate_b_mva", 0),
            row.number("rate_c_mva", 0), tap, shift, in_service=bool(row["in_service"]),
            existing=int(count),
        )  # fmt: skip

    def _add_lines(self) -> None:
        for row, modelled in zip(self._rows("line"), self._modelled_rows("line"), strict=True):
            ends = str(row["from_bus"]), str(row["to_bus"])
            ka = row.number("max_i_ka", inf)
            mva = sqrt(3) * self.kv[ends[0]] * ka if ka < NO_LIMIT else inf
            line = self._branch(row, ends, modelled, mva)._replace(tap=0.0)
            # 1 km is what converters write for a length that they don't know.
            line = line._replace(length_km=None if row["length_km"] == 1 else row["length_km"])
            fed = [
                e for e in ends if ("l", row.key, e) not in self.open and e not in self.grid.dead
            ]
            if line.in_service and len(fed) == 1:  # it still charges
                self.grid.add_to(fed[0], shunt_mvar=modelled[4] * self.grid.base_mva)
            self.grid.branches.append(line._replace(in_service=line.in_service and len(fed) == 2))
        impedances = zip(self._rows("impedance"), self._modelled_rows("impedance"), strict=True)
        for row, modelled in impedances:
            ends = str(row["from_bus"]), str(row["to_bus"])
            branch = self._branch(row, ends, modelled, row.number("sn_mva"))
            self.grid.branches.append(branch._replace(tap=0.0))

    def _add_transformers(self) -> None:
        for row, modelled in zip(self._rows("trafo"), self._modelled_rows("trafo"), strict=True):
            ends = str(row["hv_bus"]), str(row["lv_bus"])
            branch = self._branch(row, ends, modelled, row.number("sn_mva"))
            closed = not any(("t", row.key, end) in self.open for end in ends)
            self.grid.branches.append(branch._replace(in_service=branch.in_service and closed))

    def _add_stars(self) -> None:
        """A three-winding transformer is three branches to a bus of its own."""
        grid, rows = self.grid, self._rows("trafo3w")
        for at, row in enumerate(rows):
            buses = [str(row[f"{side}_bus"]) for side in _WINDINGS]
            live = [("t3", row.key, bus) not in self.open and bus in grid.buses for bus in buses]
            if not (row["in_service"] and any(live)):
                grid.note(OUT_OF_SERVICE, row.place)
                continue
            star, first = f"star {row.key}", grid.buses[buses[live.index(True)]]
            state = AcBus(star, area=first.area, zone=first.zone, angle_deg=first.angle_deg)
            state = state._replace(voltage_max_pu=2.0, voltage_min_pu=0.0)
            grid.add_bus(state, Site(star, kv=self.kv[buses[0]]))
            models = self._modelled_rows("trafo3w")[at :: len(rows)]
            for side, bus, on, modelled in zip(_WINDINGS, buses, live, models, strict=True):
                ends = (bus, star) if side == "hv" else (star, bus)
                winding = self._branch(row, ends, modelled, row.number(f"sn_{side}_mva"))
                name, place = f"{winding.name} {side}", f"{row.place} {side}"
                grid.branches.append(winding._replace(name=name, place=place, in_service=on))

    def _add_switches(self) -> None:
        for row in self._rows("switch"):
            if row["et"] != "b":
                continue
            ends = str(row["bus"]), str(row["element"])
            kv = self.kv[ends[0]]
            x_pu = (
                max(row.number("z_ohm", 0), 0)
                * self.grid.base_mva
                / kv**2
                / sqrt(1 + _SWITCH_R_OVER_X**2)
            )
            rating = sqrt(3) * kv * row.number("in_ka", inf) or inf
            tie = Branch(row.place, row.place, *ends, _SWITCH_R_OVER_X * x_pu, x_pu, 0.0, rating)
            self.grid.branches.append(tie._replace(in_service=bool(row["closed"])))
            if row["closed"]:
                self.grid.note(
                    "{} joins two buses, and so is a corridor, which an outage may open", row.place
                )

    def _add_links(self) -> None:
        rows = self._rows("dcline")
        names = _names(rows)
        for row in rows:
            if not row["in_service"]:
                self.grid.note(OUT_OF_SERVICE, row.place)
                continue
            sent, sides = row.number("p_mw", 0), ("from", "to")
            if sent < 0 and "min_p_mw" not in row:  # it runs the other way, with the same losses
                sent, sides = -sent, ("to", "from")
            least, most = row.number("min_p_mw", 0), row.number("max_p_mw", inf)
            if most == inf:
                least = most = sent
                self.grid.doubt("{} has no max_p_mw, and is fixed at its p_mw", row.place)
            start, end = (str(row[f"{side}_bus"]) for side in sides)
            losses = row.number("loss_mw", 0), row.number("loss_percent", 0) / 100
            voltages = (row.number(f"vm_{side}_pu", 1) for side in sides)
            mvar = (
                row.number(f"{limit}_q_{side}_mvar", blank)
                for side in sides
                for limit, blank in (("min", -inf), ("max", inf))
            )
            line = DcLine(names[row.place], start, end, least, most, *losses)
            self.grid.links.append(Link(row.place, line, AcLink("", sent, 0, 0, *voltages, *mvar)))


def _names(elements: Iterable[Row]) -> dict[str, str]:
    """By place, each element's own name if no other has it, or else its place, as 'line 3'."""
    rows = list(elements)
    counts = Counter(row.text("name") for row in rows)
    return {
        row.place: name if (name := row.text("name")) and counts[name] == 1 else row.place
        for row in rows
    }


def _positions(buses: list[Row]) -> list[tuple[float | None, float | None, bool]]:
    """Each bus's x and y, and whether they are on the earth. pandapower doesn't say."""
    points = np.full((len(buses), 2), np.nan)
    for point, bus in zip(points, buses, strict=True):
        geo = json.loads(text) if (text := bus.text("geo")).startswith('{"') else {}
        if geo.get("type") == "Point":
            point[:] = geo["coordinates"][:2]
    placed = np.isfinite(points).all(axis=1)
    if not placed.any():
        return [(None, None, False)] * len(buses)
    low, high = points[placed].min(axis=0), points[placed].max(axis=0)
    across, up = np.maximum(-low, high)
    is_diagram = (low <= 1).all() and (high >= -1).all()  # it is drawn about the origin
    if not is_diagram and across <= 90 < up <= 180:  # the latitude comes first
        points, across, up = points[:, ::-1], up, across
    on_earth = bool(not is_diagram and across <= 180 and up <= 90)
    return [
        (x, y, on_earth) if known else (None, None, False)
        for (x, y), known in zip(points.tolist(), placed, strict=True)
    ]
