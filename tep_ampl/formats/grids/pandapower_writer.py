"""Write a case as a pandapower network in JSON."""

import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from math import copysign, hypot, inf, nan, pi, sqrt
from pathlib import Path
from typing import Any

from tep_ampl.formats.grids.export import grid_of, regulates, slack_units, with_charging_as_shunts
from tep_ampl.formats.grids.grid import NO_LIMIT, Branch, Grid, Unit
from tep_ampl.formats.grids.libraries import failing_as, library
from tep_ampl.network.ac_data import POLYNOMIAL_COST
from tep_ampl.network.case import Case
from tep_ampl.runtime.safe_write import write_text


def write_pandapower(case: Case, path: Path) -> None:
    pandapower = library("pandapower", path)
    grid = with_charging_as_shunts(grid_of(case, path, holds=("prices",)))
    with failing_as(f"{path}: can't be written"):
        text = pandapower.to_json(_Builder(pandapower, grid).build())
    write_text(path, text)


class _Builder:
    def __init__(self, pandapower: Any, grid: Grid) -> None:
        self.pp, self.grid = pandapower, grid
        self.net = pandapower.create_empty_network(name=grid.name, sn_mva=grid.base_mva)
        # pandapower makes arrays as long as the highest index.
        self.index = {
            bus: int(bus) for bus in grid.buses if re.fullmatch(r"0|[1-9]\d{0,6}", bus, re.ASCII)
        }
        others = [bus for bus in grid.buses if bus not in self.index]
        self.index |= {
            bus: b for b, bus in enumerate(others, max(self.index.values(), default=-1) + 1)
        }
        self.kv = {bus: site.kv or 1.0 for bus, site in grid.sites.items()}

    def build(self) -> Any:
        self._add_buses()
        self._add_units()
        self._add_branches()
        self._add_links()
        return self.net

    def _create(self, create: Callable[..., Any], rows: Sequence[dict[str, Any]]) -> Sequence[int]:
        """Call one of pandapower's functions for many elements, with a list for each argument."""
        return create(self.net, **{key: [r[key] for r in rows] for key in rows[0]}) if rows else []

    def _add_buses(self) -> None:
        grid, pp, net, index = self.grid, self.pp, self.net, self.index
        buses, sites = list(grid.buses.values()), list(grid.sites.values())
        pp.create_buses(
            net, len(buses), list(self.kv.values()), [index[bus.bus] for bus in buses],
            [(s.name if s.bus == str(index[s.bus]) else "") or s.bus for s in sites],
            max_vm_pu=[bus.voltage_max_pu for bus in buses],
            min_vm_pu=[bus.voltage_min_pu for bus in buses],
        )  # fmt: skip
        net.bus["zone"], net.bus["area"] = [b.zone for b in buses], [b.area for b in buses]
        net.bus["geo"] = [
            None if None in (s.x, s.y) else json.dumps({"coordinates": [s.x, s.y], "type": "Point"})
            for s in sites
        ]
        loads = [
            {"buses": index[b.bus], "p_mw": b.demand_mw, "q_mvar": b.demand_mvar,
             "controllable": False}
            for b in buses if b.demand_mw or b.demand_mvar
        ]  # fmt: skip
        self._create(pp.create_loads, loads)
        shunts = [
            {"buses": index[b.bus], "p_mw": b.shunt_mw, "q_mvar": -b.shunt_mvar,
             "vn_kv": self.kv[b.bus]}
            for b in buses if b.shunt_mw or b.shunt_mvar
        ]  # fmt: skip
        self._create(pp.create_shunts, shunts)

    def _add_units(self) -> None:
        grid, pp, slack = self.grid, self.pp, slack_units(self.grid)
        tables: dict[str, list[Unit]] = {"ext_grid": [], "gen": [], "sgen": []}
        for unit in grid.units:
            table = "gen" if regulates(grid, unit) else "sgen"
            tables["ext_grid" if unit.generator.id in slack else table].append(unit)
        for unit in tables["ext_grid"]:
            bus = grid.buses[unit.generator.bus]
            pp.create_ext_grid(
                self.net, self.index[bus.bus], bus.voltage_pu, bus.angle_deg, **_limits(unit)
            )
        for table, create in ("gen", pp.create_gens), ("sgen", pp.create_sgens):
            rows = []
            for unit in tables[table]:
                bus, ac = grid.buses[unit.generator.bus], unit.ac
                own = {"vm_pu": bus.voltage_pu} if table == "gen" else {"q_mvar": ac.output_mvar}
                rows.append(
                    {
                        "buses": self.index[bus.bus],
                        "p_mw": ac.output_mw,
                        "sn_mva": ac.base_mva,
                        **own,
                        **_limits(unit),
                    }
                )
            self._create(create, rows)
        priced = [(t, at, u) for t, units in tables.items() for at, u in enumerate(units) if u.cost]
        # pandapower's optimal power flow can't mix curves with blocks.
        curves = all(u.cost[0] == POLYNOMIAL_COST and u.cost[3] <= 3 for *_, u in priced)
        rows = [
            {"elements": at, "et": table, **(_curve(u) if curves else _blocks(u))}
            for table, at, u in priced
        ]
        self._create(
            partial(pp.create_poly_costs if curves else pp.create_pwl_costs, check=False), rows
        )

    def _add_branches(self) -> None:
        lines, transformers = [], []
        for branch in self.grid.branches:
            if branch.tap:
                transformers.append(self._transformer(branch))
            elif branch.is_tie and not (branch.r_pu or branch.b_pu):
                self.pp.create_switch(
                    self.net, self.index[branch.from_bus], self.index[branch.to_bus], "b",
                    branch.in_service, name=branch.name, in_ka=self._kiloamperes(branch, nan),
                )  # fmt: skip
            else:
                lines.append(self._line(branch))
        self._create(self.pp.create_lines_from_parameters, lines)
        self._create(self.pp.create_transformers_from_parameters, transformers)

    def _kiloamperes(self, branch: Branch, unlimited: float) -> float:
        mva = branch.rating_mva
        return unlimited if mva == inf else mva / sqrt(3) / self.kv[branch.from_bus]

    def _line(self, line: Branch) -> dict[str, Any]:
        km, ohms = line.length_km or 1.0, self.kv[line.from_bus] ** 2 / self.grid.base_mva
        return {
            "from_buses": self.index[line.from_bus], "to_buses": self.index[line.to_bus],
            "length_km": km, "r_ohm_per_km": line.r_pu * ohms / km,
            "x_ohm_per_km": line.x_pu * ohms / km,
            "c_nf_per_km": line.b_pu / ohms / km / (2 * pi * self.net.f_hz) * 1e9,
            "max_i_ka": self._kiloamperes(line, NO_LIMIT), **_common(line),
        }  # fmt: skip

    def _transformer(self, branch: Branch) -> dict[str, Any]:
        """The tap is in the rated voltage of the high side."""
        if self.kv[branch.from_bus] < self.kv[branch.to_bus]:
            branch = branch.turned()
        mva = NO_LIMIT if branch.rating_mva == inf else branch.rating_mva
        percent = 100 * mva / self.grid.base_mva
        return {
            "hv_buses": self.index[branch.from_bus], "lv_buses": self.index[branch.to_bus],
            "sn_mva": mva, "vn_hv_kv": self.kv[branch.from_bus] * branch.tap,
            "vn_lv_kv": self.kv[branch.to_bus], "vkr_percent": branch.r_pu * percent,
            "vk_percent": copysign(hypot(branch.r_pu, branch.x_pu), branch.x_pu) * percent,
            "pfe_kw": 0.0, "i0_percent": 0.0, "shift_degree": branch.shift_deg, **_common(branch),
        }  # fmt: skip

    def _add_links(self) -> None:
        for _, line, ac, _ in self.grid.links:
            ends = line.from_bus, line.to_bus
            mvar = dict(
                zip(
                    ("min_q_from_mvar", "max_q_from_mvar", "min_q_to_mvar", "max_q_to_mvar"),
                    ac[6:],
                    strict=True,
                )
            )
            self.pp.create_dcline(
                self.net, *(self.index[end] for end in ends), ac.sent_mw, 100 * line.loss_share,
                line.loss_mw, *(self.grid.buses[end].voltage_pu for end in ends), name=line.id,
                max_p_mw=line.max_mw, min_p_mw=line.min_mw, **mvar,
            )  # fmt: skip


def _common(branch: Branch) -> dict[str, Any]:
    return {
        "name": branch.name, "in_service": branch.in_service, "max_loading_percent": 100.0,
        "rate_b_mva": branch.rate_b_mva, "rate_c_mva": branch.rate_c_mva,
    }  # fmt: skip


def _limits(unit: Unit) -> dict[str, Any]:
    return {
        "name": unit.generator.id, "in_service": unit.in_service, "controllable": True,
        "min_p_mw": unit.generator.gen_min_mw, "max_p_mw": unit.generator.gen_max_mw,
        "min_q_mvar": unit.ac.min_mvar, "max_q_mvar": unit.ac.max_mvar,
    }  # fmt: skip


def _curve(unit: Unit) -> dict[str, Any]:
    row = unit.cost
    terms = (0.0, 0.0, 0.0, *row[4 : 4 + int(row[3])])[-3:]
    return dict(zip(("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"), terms, strict=True))


def _blocks(unit: Unit) -> dict[str, Any]:
    own = unit.generator
    steps = [mw for mw, _ in own.cost_steps]
    start = min(own.gen_min_mw, 0.0, *(mw - 1 for mw in steps[:1] if mw <= 0))
    stop = own.gen_max_mw if own.gen_max_mw > max([start, *steps]) else max([start, *steps]) + 1
    prices = own.cost_per_mwh, *(price for _, price in own.cost_steps)
    return {
        "points": [
            [*edges, p] for edges, p in zip(pairwise([start, *steps, stop]), prices, strict=True)
        ]
    }
