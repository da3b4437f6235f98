"""A case from a PSS/E RAW file. powerio parses it, and gives its records on the system's base."""

import io
import json
import re
from collections.abc import Iterator
from itertools import count
from math import inf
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
from tep_ampl.formats.text import read_text
from tep_ampl.network import ac_data
from tep_ampl.network.ac_data import AcBus, AcLink, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.extras import DcLine, Site
from tep_ampl.network.operating_data import Generator

Record = dict[str, Any]

KINDS = {"PQ": ac_data.LOAD_BUS, "PV": ac_data.GENERATOR_BUS, "REF": ac_data.REFERENCE_BUS}
# PSS/E solves no bus that nothing reaches, so we write one as out of service, with this comment.
UNCONNECTED = "/ unconnected"
_REVISIONS = range(32, 36)
TITLE_LINES = 3
_SECTION_END = re.compile(r"\s*0\s*(/.*)?")
_SECTIONS = (
    "SYSTEM-WIDE, BUS, LOAD, FIXED SHUNT, GENERATOR, BRANCH, SYSTEM SWITCHING DEVICE, TRANSFORMER, "
    "AREA, TWO-TERMINAL DC, VSC DC LINE, IMPEDANCE CORRECTION, MULTI-TERMINAL DC, "
    "MULTI-SECTION LINE, ZONE, INTER-AREA TRANSFER, OWNER, FACTS DEVICE, SWITCHED SHUNT, GNE, "
    "INDUCTION MACHINE"
)
_HARMLESS = re.compile(r"PSS/E (OWNER|ZONE|INTER-AREA TRANSFER|MULTI-SECTION LINE) section")
_UNREAD_SECTION = re.compile(r"PSS/E (.*) section \(")


def read_psse(path: Path) -> Case:
    powerio, text = library("powerio", path), _with_named_sections(read_text(path), path)
    with failing_as(f"{path}: not a readable PSS/E file"):
        try:
            module = powerio.parse(io.StringIO(text), format="psse", name="case.raw")
        except powerio.PowerIOError as error:
            raise ValueError(str(error).rpartition("read error: ")[2]) from None
        # Only this form has the names of buses and the ids of circuits.
        data = json.loads(powerio.serialize(module).text)["value"]["data"]
    grid = Grid(str(path), path.stem, data["base_mva"])
    for finding in module.diagnostics:
        if finding.severity in ("warning", "error") and not _HARMLESS.match(finding.message):
            if section := _UNREAD_SECTION.match(finding.message):
                grid.doubt("the data of {} are not read", section[1])
            else:
                grid.note("the parser says: {}", finding.message)
    _add_buses(grid, data, set(re.findall(rf"(?m)^ *(\d+) *,.*{UNCONNECTED}\s*$", text)))
    _add_units(grid, data)
    for record in data["branches"]:
        _add_branch(grid, record)
    for record in data["transformers_3w"]:
        _add_star(grid, record.get("value", record))
    for record in data["switches"]:
        ends = str(record["from"]), str(record["to"])
        name, rating = _name(*ends, record=record), _rating(record.get("thermal_rating"))
        tie = Branch(name, f"switch {name}", *ends, 0.0, 0.0, rating_mva=rating)
        grid.branches.append(tie._replace(in_service=record["closed"]))
    _add_links(grid, data)
    for table, role in {
        "buses": "buses", "loads": "loads", "generators": "generators",
        "branches": "existing lines", "transformers_3w": "transformers", "hvdc": "DC lines",
    }.items():  # fmt: skip
        grid.count(table, role, len(data[table]))
    return grid.case()


def _with_named_sections(text: str, path: Path) -> str:
    """PSS/E knows a section by its position, and powerio only by the comment before it."""
    lines = [line for line in text.split("\n") if not line.startswith("@!")]
    header = re.split(r"[,\s]+", lines[0].partition("/")[0].strip())
    if header[0] == "1":
        raise InputError(f"{path}: holds changes to another case (IC = 1). Save the whole case.")
    stated = header[2] if header[2:] and header[0] == "0" else ""
    ends = [n for n, line in enumerate(lines) if n >= TITLE_LINES and _SECTION_END.fullmatch(line)]
    if header[0] != "0" or not ends:
        raise InputError(f"{path}: not a PSS/E RAW file, which starts like '0, 100.0, 33'")
    # Revisions before 31 state none, and have no section of fixed shunts.
    revision = stated or ("33" if "FIXED SHUNT" in text.upper() else "30 or older")
    if (number := revision.removesuffix(".0")) not in map(str, _REVISIONS):
        raise InputError(
            f"{path}: is of PSS/E's revision {revision}, and we read {_REVISIONS[0]} to "
            f"{_REVISIONS[-1]}. Save it as one of those."
        )
    sections = _SECTIONS.split(", ")
    if int(number) < 34:
        sections.remove("SYSTEM SWITCHING DEVICE")
    if int(number) < 34 or re.match(r"\s*[1-9]", lines[TITLE_LINES]):
        sections.remove("SYSTEM-WIDE")
    if len(ends) <= sections.index("TRANSFORMER") and "Q" not in map(str.strip, lines[ends[-1] :]):
        raise InputError(f"{path}: the file ends in its {sections[len(ends)].lower()} data")
    for n, ended, begun in zip(ends, sections, sections[1:], strict=False):
        if "BEGIN" not in lines[n].upper():
            lines[n] = f"0 / END OF {ended} DATA, BEGIN {begun} DATA"
    return "\n".join(lines)


def _add_buses(grid: Grid, data: Record, unconnected: set[str]) -> None:
    for bus in data["buses"]:
        label = str(bus["id"])
        kind = KINDS.get(bus["kind"], ac_data.ISOLATED_BUS)
        if kind == ac_data.ISOLATED_BUS and label not in unconnected:
            grid.dead.add(label)
            continue
        state = AcBus(
            label, kind, area=bus["area"], voltage_pu=bus["vm"], angle_deg=bus["va"],
            zone=bus["zone"], voltage_max_pu=bus["vmax"], voltage_min_pu=bus["vmin"],
        )  # fmt: skip
        grid.add_bus(state, Site(label, bus.get("name") or "", bus["base_kv"]))
    for load in (load for load in data["loads"] if load["in_service"]):
        grid.add_to(str(load["bus"]), demand_mw=load["p"], demand_mvar=load["q"])
        extras = load["extras"]
        if any(extras.get(f"psse_{part}") for part in ("ip", "iq", "yp", "yq")):
            grid.note(
                "the load at bus {} depends on the voltage, and is taken at 1 pu", load["bus"]
            )
    for shunt in (shunt for shunt in data["shunts"] if shunt["in_service"]):
        grid.add_to(str(shunt["bus"]), shunt_mw=shunt["g"], shunt_mvar=shunt["b"])
        if shunt.get("control"):
            grid.note("the switched shunt at bus {} stays as it is set", shunt["bus"])


def _add_units(grid: Grid, data: Record) -> None:
    described = (data.get("detailed_connectivity") or {}).get("component_metadata", ())
    ids = {
        each["component"]["local_id"]: each["properties"].get("psse_eqid")
        for each in described
        if each["component"]["component_type"] == "generator"
    }
    used: set[str] = set()
    for record in data["generators"]:
        bus, own = str(record["bus"]), ids.get(record["uid"])
        free = (name for n in count(1) if (name := f"{bus}-{n}") not in used)
        name = f"{bus}-{own.strip()}" if own else next(free)  # powerio omits the lowest free id
        used.add(name)
        least, most, output = record["pmin"], record["pmax"], record["pg"]
        place, live = f"generator {name}", record["in_service"]
        if live and least == most == 0 != output:
            least = most = output
            grid.note("{} has no limits, and is fixed at its output", place)
        elif live and (least, most) == (-9999, 9999):
            grid.doubt("{} has PSS/E's default limits of ±9999 MW", place)
        if live and record["regulated_bus"] not in (None, record["bus"]):
            grid.note("{} holds the voltage of its own bus, and not that of a remote one", place)
        mvar = record["qg"], record["qmax"], record["qmin"]
        ac = AcUnit(name, output, *mvar, record["vg"], record["mbase"])
        grid.units.append(Unit(place, Generator(name, bus, most, least), ac, live))


def _name(*buses: object, record: Record) -> str:
    """PSS/E's own key: the buses, and then the circuit's id."""
    extras = record.get("extras") or {}
    circuit = str(extras.get("id") or extras.get("psse_ckt") or "1").strip()
    return "-".join([*map(str, buses), circuit])


def _rating(mva: float | None) -> float:
    return mva if mva and mva < NO_LIMIT else inf


def _add_branch(grid: Grid, record: Record) -> None:
    start, end, tap = str(record["from"]), str(record["to"]), record["tap"]
    name = _name(start, end, record=record)
    place = f"{'transformer' if tap else 'branch'} {name}"
    ends = record.get("charging") or dict.fromkeys(("b_fr", "b_to"), record["b"] / 2)
    charging = 0.0 if tap else min(ends["b_fr"], ends["b_to"])  # of each end; the rest is a shunt
    table = record["extras"].get("impedance_correction")
    z = complex(record["r"], record["x"]) * _correction(grid, place, table, record)
    grid.branches.append(
        Branch(
            name, place, start, end, z.real, z.imag, 2 * charging, _rating(record["rate_a"]),
            record["rate_b"], record["rate_c"], tap, record["shift"], None, record["in_service"],
        )
    )  # fmt: skip
    if record["extras"].get("psse_len"):
        grid.note("{} are not read, since PSS/E gives them no unit", "the lengths of lines")
    if record["in_service"] and grid.dead.isdisjoint((start, end)):
        grid.add_to(start, shunt_mvar=(ends["b_fr"] - charging) * grid.base_mva / (tap or 1) ** 2)
        grid.add_to(end, shunt_mvar=(ends["b_to"] - charging) * grid.base_mva)
        if ends.get("g_fr") or ends.get("g_to"):
            grid.note(NO_CONDUCTANCE, place)


def _correction(grid: Grid, place: str, table: Record | None, winding: Record) -> complex:
    """The factor on a transformer's impedance at its tap or its angle."""
    if not table:
        return 1
    grid.note("the impedance of {} is corrected by its table, at the present setting", place)
    points = sorted(table["points"], key=lambda point: point["value"])
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    setting = winding["shift" if table["variable"] == "angle" else "tap"]
    return complex(np.interp(setting, [point["value"] for point in points], factors))


def _add_star(grid: Grid, record: Record) -> None:
    """A three-winding transformer, as three branches to a bus of its own."""
    windings, extras = record["windings"], record["extras"]
    name = _name(*(winding["bus"] for winding in windings), record=record)
    live = [
        record["in_service"] and on and str(winding["bus"]) not in grid.dead
        for winding, on in zip(windings, extras.get("winding_in_service", [True] * 3), strict=True)
    ]
    if not any(live):
        grid.note(OUT_OF_SERVICE, f"transformer {name}")
        return
    star, first = f"star {name}", grid.buses[str(windings[live.index(True)]["bus"])]
    state = AcBus(
        star, shunt_mvar=record["mag_b"] * grid.base_mva, area=first.area, zone=first.zone,
        voltage_pu=record["star_vm"], angle_deg=record["star_va"], voltage_max_pu=2.0,
        voltage_min_pu=0.0,
    )  # fmt: skip
    grid.add_bus(state, Site(star))
    if record["mag_g"]:
        grid.note(NO_CONDUCTANCE, f"transformer {name}")
    tables = extras.get("impedance_correction") or [None] * 3
    for k, (winding, z) in enumerate(zip(windings, _star_impedances(record), strict=True)):
        place = f"transformer {name} winding {k + 1}"
        z *= _correction(grid, place, tables[k], winding)
        grid.branches.append(
            Branch(
                f"{name} winding {k + 1}", place, str(winding["bus"]), star, z.real, z.imag, 0.0,
                _rating(winding["rate_a"]), winding["rate_b"], winding["rate_c"], winding["tap"],
                winding["shift"], None, live[k],
            )
        )  # fmt: skip


def _star_impedances(record: Record) -> Iterator[complex]:
    """z1 = (z12 + z31 − z23) / 2, and so on round."""
    pairs = [complex(z["r"], z["x"]) for z in record["z"]]
    return (sum(pairs) / 2 - pairs[(k + 1) % 3] for k in range(3))


def _add_links(grid: Grid, data: Record) -> None:
    for record in data["hvdc"]:
        name = record["extras"].get("psse_dc_name") or f"dc{len(grid.links) + 1}"
        place, sent = f"DC line {name}", record["pf"]
        if not record["in_service"]:
            grid.note(OUT_OF_SERVICE, place)
            continue
        grid.doubt("{} has no rating, and may carry up to its schedule", place)
        ends = str(record["from"]), str(record["to"])
        lost = round(1 - record["pt"] / sent, 12) if sent else 0.0
        line = DcLine(name, *ends, min(sent, 0.0), max(sent, 0.0), 0.0, lost)
        from_pu, to_pu = (grid.buses.get(end, AcBus(end)).voltage_pu for end in ends)
        grid.links.append(Link(place, line, AcLink(name, sent, 0, 0, from_pu, to_pu, 0, 0, 0, 0)))
