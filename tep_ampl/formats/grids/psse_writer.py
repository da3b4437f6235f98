"""Write a case as a PSS/E RAW file of revision 33, through powerio."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from math import inf
from pathlib import Path
from string import ascii_uppercase, digits
from unicodedata import normalize

from tep_ampl.formats.grids.export import grid_of, with_charging_as_shunts
from tep_ampl.formats.grids.grid import NO_LIMIT, Grid
from tep_ampl.formats.grids.libraries import failing_as, library
from tep_ampl.formats.grids.psse_reader import KINDS, TITLE_LINES, UNCONNECTED, Record
from tep_ampl.network.ac_data import ISOLATED_BUS
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, warn
from tep_ampl.runtime.safe_write import write_text

_BUS_NUMBER = re.compile(r"[1-9]\d{0,5}", re.ASCII)
_FREE_IDS = (
    *map(str, range(1, 100)),
    *map("".join, product(ascii_uppercase, digits + ascii_uppercase)),
)
_LONGEST_NAME = 12
_FREQUENCY = 60.0  # no per-unit value depends on it


def write_psse(case: Case, path: Path) -> None:
    powerio = library("powerio", path)
    grid = with_charging_as_shunts(grid_of(case, path))
    value = {"type": "powerio.BalancedNetwork", "data": _Records(grid).data()}
    producer = {"name": "powerio", "version": powerio.__version__}
    document = {"schema": "pio-ir", "version": 2, "producer": producer, "value": value}
    with failing_as(f"{path}: can't be written"):
        text = powerio.emit(powerio.deserialize(io.StringIO(json.dumps(document))), "psse").text
    lines, lone = text.split("\n"), []
    for at, bus in enumerate(grid.buses.values(), TITLE_LINES):
        if bus.kind == ISOLATED_BUS:
            lines[at] += f" {UNCONNECTED}"
            lone.append(bus.bus)
    write_text(path, "\n".join(lines))
    if lone:
        warn(str(path), f"no circuit reaches bus {listed(lone)}, so it is out of service (type 4)")
    if grid.links:
        names = listed([link.line.id for link in grid.links])
        what = f"DC line {names} is written at its schedule, with no rating or losses"
        warn(str(path), f"{what}, and with converter data that are placeholders")


class _Records:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.number = {label: int(label) for label in grid.buses if _BUS_NUMBER.fullmatch(label)}
        others = [label for label in grid.buses if label not in self.number]
        first = max(self.number.values(), default=0) + 1
        if first + len(others) > 999_997:
            self.number, others, first = {}, list(grid.buses), 1
        self.number |= {label: number for number, label in enumerate(others, first)}
        if renamed := [f"{label} is {self.number[label]}" for label in others]:
            warn(grid.place, f"PSS/E's buses have numbers: {listed(renamed, 4)}")

    def data(self) -> Record:
        grid, number = self.grid, self.number
        buses = grid.buses.values()
        common: Record = {"in_service": True, "extras": {}}
        return {
            "name": _plain(grid.name, 60), "base_mva": grid.base_mva, "base_frequency": _FREQUENCY,
            "buses": [self._bus(label) for label in grid.buses],
            "loads": [
                {"bus": number[b.bus], "p": b.demand_mw, "q": b.demand_mvar, **common}
                for b in buses if b.demand_mw or b.demand_mvar
            ],
            "shunts": [
                {"bus": number[b.bus], "g": b.shunt_mw, "b": b.shunt_mvar, **common}
                for b in buses if b.shunt_mw or b.shunt_mvar
            ],
            "generators": self._generators(), "branches": self._branches(), "hvdc": self._links(),
            "switches": [], "storage": [], "transformers_3w": [], "areas": [],
            "source_format": "in-memory", "detailed_connectivity": self._generator_ids(),
        }  # fmt: skip

    def _bus(self, label: str) -> Record:
        bus, site, number = self.grid.buses[label], self.grid.sites[label], self.number[label]
        kind = next((name for name, kind in KINDS.items() if kind == bus.kind), "ISOLATED")
        return {
            "id": number, "kind": kind, "vm": bus.voltage_pu, "va": bus.angle_deg,
            "base_kv": site.kv, "vmax": bus.voltage_max_pu, "vmin": bus.voltage_min_pu,
            "area": max(1, int(bus.area)), "zone": max(1, int(bus.zone)),
            "name": _plain(site.name or label, _LONGEST_NAME), "extras": {},
        }  # fmt: skip

    def _generators(self) -> list[Record]:
        return [
            {
                "bus": self.number[unit.bus], "pg": ac.output_mw, "qg": ac.output_mvar,
                "pmax": unit.gen_max_mw, "pmin": unit.gen_min_mw, "vg": ac.voltage_pu,
                "qmax": min(ac.max_mvar, NO_LIMIT), "qmin": max(ac.min_mvar, -NO_LIMIT),
                "mbase": ac.base_mva or self.grid.base_mva, "in_service": in_service, "caps": {},
                "uid": f"unit-{at}",
            }
            for at, (_, unit, ac, in_service, _) in enumerate(self.grid.units)
        ]  # fmt: skip

    def _branches(self) -> list[Record]:
        branches = self.grid.branches
        ids = _ids([b.name for b in branches], [(b.from_bus, b.to_bus) for b in branches])
        return [
            {
                "from": self.number[b.from_bus], "to": self.number[b.to_bus], "r": b.r_pu,
                "x": b.x_pu, "b": b.b_pu,
                "rate_a": 0.0 if b.rating_mva == inf else b.rating_mva, "rate_b": b.rate_b_mva,
                "rate_c": b.rate_c_mva, "tap": b.tap, "shift": b.shift_deg,
                "in_service": b.in_service, "angmin": -360.0, "angmax": 360.0,
                "extras": {"id": circuit, "psse_len": b.length_km or 0.0},
            }
            for b, circuit in zip(branches, ids, strict=True)
        ]  # fmt: skip

    def _generator_ids(self) -> Record:
        names = [unit.generator.id for unit in self.grid.units]
        ids = _ids(names, [(unit.generator.bus,) for unit in self.grid.units])
        described = [
            {"component": {"component_type": "generator", "local_id": f"unit-{at}"},
             "properties": {"psse_eqid": own}}
            for at, own in enumerate(ids)
        ]  # fmt: skip
        return {"component_metadata": described}

    def _links(self) -> list[Record]:
        records = []
        for _, line, ac, _ in self.grid.links:
            ends = (line.from_bus, line.to_bus)[:: -1 if ac.sent_mw < 0 else 1]
            mw = abs(ac.sent_mw)
            zeros = dict.fromkeys(
                ("qf", "qt", "pmin", "qminf", "qmaxf", "qmint", "qmaxt", "loss0", "loss1"), 0.0
            )
            extras = {"psse_dc_name": _plain(line.id, _LONGEST_NAME), "psse_dc_vschd": 500.0}
            records.append(
                {
                    "from": self.number[ends[0]], "to": self.number[ends[1]], "in_service": True,
                    "pf": mw, "pt": mw, "pmax": mw, "vf": 1.0, "vt": 1.0, **zeros, "extras": extras,
                }
            )  # fmt: skip
        return records


def _plain(text: str, length: int) -> str:
    """In ASCII, and with none of the signs that end a field."""
    letters = normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"""['",/]""", " ", letters)[:length]


def _ids(names: list[str], buses: Sequence[tuple[str, ...]]) -> list[str]:
    """The ids that came from PSS/E, as in 101-102-A, and else the lowest that the buses lack."""
    used: dict[frozenset[str], set[str]] = defaultdict(set)
    ids = []
    for name, own in zip(names, buses, strict=True):
        given = re.fullmatch(re.escape("-".join(own)) + r"-([\w@*&]{1,2})", name, re.ASCII)
        ids.append(given[1] if given and given[1] not in used[frozenset(own)] else "")
        used[frozenset(own)].add(ids[-1])
    for at, own in enumerate(buses):
        taken = used[frozenset(own)]
        ids[at] = ids[at] or next(free for free in _FREE_IDS if free not in taken)
        taken.add(ids[at])
    return ids
