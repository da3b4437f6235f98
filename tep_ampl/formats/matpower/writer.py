"""Write a case for MATPOWER and PowerModels. Fields that a DC model lacks get neutral values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import floor, inf, log10
from operator import attrgetter
from pathlib import Path

from tep_ampl.formats import schema
from tep_ampl.formats.case_rows import Written, bus_extras, scenario_rows
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.dispatch import dispatch_of
from tep_ampl.formats.text import number_text, one_line
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import Route
from tep_ampl.network.powers import POWER_FIELDS
from tep_ampl.runtime.safe_write import write_text

_POSITIONS = {"lon": schema.LONGITUDE, "lat": schema.LATITUDE, "x": schema.EAST, "y": schema.NORTH}
_LONGEST_NAME = 63  # MATLAB's namelengthmax
# The function's own result, MATLAB's keywords, and then those that Octave adds.
_RESERVED = """
    mpc
    break case catch classdef continue else elseif end for function global if otherwise parfor
    persistent return spmd switch try while
    do until unwind_protect unwind_protect_cleanup end_try_catch end_unwind_protect endarguments
    endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor
    endproperties endspmd endswitch endwhile
"""


def write_matpower(case: Case, path: Path) -> None:
    writer = _Writer(case)
    lines = [f"function mpc = {_function_name(path)}", *writer.header()]
    lines += [*writer.buses(), *writer.generators(), *writer.corridors(), *writer.dc_lines()]
    lines += writer.scenarios()
    if case.notes:
        lines += _matrix(columns.NOTES, [[one_line(note)] for note in case.notes])
    write_text(path, "\n".join(lines) + "\n")


def _function_name(path: Path) -> str:
    """The file's name, made into an identifier that MATLAB and Octave accept."""
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
    if not name[:1].isalpha() or name in _RESERVED.split():
        name = f"case_{name}"
    return name[:_LONGEST_NAME]


class _Writer:
    def __init__(self, case: Case) -> None:
        self.case, self.dispatch = case, dispatch_of(case)
        labels = [bus.label for bus in case.buses]
        self.numbered = all(re.fullmatch(r"[1-9]\d{0,8}", label, re.ASCII) for label in labels)
        self.number = {name: int(name) if self.numbered else b for b, name in enumerate(labels, 1)}
        self.shifts = dict(case.shifts)
        self.routes = {c.id: Route(c.id) for c in case.corridors}
        self.routes |= {route.corridor: route for route in case.routes}
        # Far below every true reactance, so that it can't be taken for one.
        smallest = min((abs(c.x_pu) for c in case.corridors if c.x_pu), default=1)
        self.tie_reactance = min(1e-7, 10.0 ** (floor(log10(smallest)) - 2))

    def header(self) -> Iterator[str]:
        case = self.case
        yield "% Data for DC studies: resistances, reactive power and gencost are not real."
        if self.dispatch.within_limits:
            yield "% Pg balances each island within every limit."
        else:
            yield "% Pg balances each island, but can't keep every limit."
        if case.dc_lines:
            yield "% Pg counts on the DC lines: run rundcpf(toggle_dcline(loadcase(...), 'on'))."
        for title, text in ("Source", case.source), ("Cost unit", case.cost_unit):
            if text:
                yield f"% {title}: {one_line(text)}"
        yield "\nmpc.version = '2';"
        yield f"mpc.baseMVA = {number_text(case.base_mva)};"
        if any(corridor.x_pu == 0 for corridor in case.corridors):
            yield f"mpc.{columns.TIE_REACTANCE} = {number_text(self.tie_reactance)};  % read as 0"

    def buses(self) -> Iterator[str]:
        extras = bus_extras(self.case)
        types = self.dispatch.bus_types
        rows = [
            [self.number[bus.label], kind, bus.demand_mw, 0, 0, 0, 1, 1, 0,
             kv or columns.NO_KV, 1, 1.1, 0.9]
            for bus, kind, kv in zip(self.case.buses, types, extras[schema.KV], strict=True)
        ]  # fmt: skip
        yield from _matrix("bus", rows)
        added: dict[str, Sequence[Written]] = {
            "label": [] if self.numbered else list(self.number),
            "name": [name or "" for name in extras[schema.NAME]],
            "unconnected": [kind == columns.ISOLATED_BUS for kind in types],
            **{name: extras[column] for name, column in _POSITIONS.items()},
        }
        yield from _added("bus", added)

    def generators(self) -> Iterator[str]:
        states = zip(
            self.case.buses, self.dispatch.bus_types, self.dispatch.generation, strict=True
        )
        rows = [
            [self.number[bus.label], output, 0, 0, 0, 1, self.case.base_mva, 1,
             bus.gen_max_mw, bus.gen_min_mw, *[0] * 11]
            for bus, kind, output in states
            if bus.gen_max_mw or bus.gen_min_mw or kind == columns.REFERENCE_BUS
        ]  # fmt: skip
        yield from _matrix("gen", rows)
        yield from _matrix("gencost", [[2, 0, 0, 2, 0, 0] for _ in rows])

    def corridors(self) -> Iterator[str]:
        existing = [c for c in self.case.corridors for _ in range(c.existing)]
        yield from _matrix("branch", [self._branch(c, True) for c in existing])
        yield from _added("branch", self._described(existing))

        # Corridors read back in the order of their candidates, and those with none come last.
        listed = list(zip(self.case.corridors, self.case.min_new, strict=True))
        while listed and (last := listed[-1][0]).existing:
            if last.cost or last.max_new or listed[-1][1]:
                break
            listed.pop()
        new = [(c, n, least) for c, least in listed for n in range(max(1, c.max_new, least))]
        if new:
            rows = [[*self._branch(c, n < c.max_new), c.cost] for c, n, _ in new]
            yield from _matrix("ne_branch", rows)
            committed = {"committed": [n < least for _, n, least in new]}
            yield from _added("ne_branch", {**self._described([c for c, *_ in new]), **committed})

    def dc_lines(self) -> Iterator[str]:
        rows = [
            [self.number[d.from_bus], self.number[d.to_bus], 1,
             sent, round(sent - d.loss_mw - d.loss_share * sent, 9), 0, 0, 1, 1,
             d.min_mw, d.max_mw, 0, 0, 0, 0, d.loss_mw, d.loss_share]
            for d, sent in zip(self.case.dc_lines, self.dispatch.dc_flow, strict=True)
        ]  # fmt: skip
        if rows:
            yield from _matrix("dcline", rows)
            yield from _added("dcline", {"label": [line.id for line in self.case.dc_lines]})

    def scenarios(self) -> Iterator[str]:
        powers = attrgetter(*POWER_FIELDS)
        rows: list[list[Written]] = [
            [row.scenario, row.year, self.number[row.bus], *powers(row)]
            for row in scenario_rows(self.case)
        ]
        if rows:
            yield from _matrix(columns.SCENARIOS, rows, ("scenario", "year", "bus", *POWER_FIELDS))

    def _branch(self, corridor: Corridor, in_service: bool) -> list[float]:
        rate = 0 if corridor.capacity_mw == inf else corridor.capacity_mw
        return [
            self.number[corridor.from_bus], self.number[corridor.to_bus],
            0, corridor.x_pu or self.tie_reactance, 0, rate, rate, rate,
            self.routes[corridor.id].transformer, self.shifts.get(corridor.id, 0), in_service,
            max(corridor.angle_min_deg, -360), min(corridor.angle_max_deg, 360),
        ]  # fmt: skip

    def _described(self, corridors: list[Corridor]) -> dict[str, Sequence[Written]]:
        routes = [self.routes[corridor.id] for corridor in corridors]
        return {
            "corridor": [route.corridor for route in routes],
            "length_km": [route.length_km for route in routes],
            "transformer": [route.transformer for route in routes],
        }


def _added(table: str, added: Mapping[str, Sequence[Written]]) -> Iterator[str]:
    """A field for each added column that says anything."""
    for name, entries in added.items():
        if any(entry is not False and entry not in ("", None) for entry in entries):
            yield from _matrix(f"{table}_{name}", [[entry] for entry in entries], [name])


def _matrix(
    field: str, rows: Sequence[Sequence[Written]], names: Sequence[str] = ()
) -> Iterator[str]:
    yield ""
    if names := names or columns.COLUMNS.get(field, ()):
        standard = field in columns.COLUMNS and field != "ne_branch"
        yield "\t".join(["%" if standard else "%column_names%", *names])
    opening, closing = "{}" if rows and isinstance(rows[0][0], str) else "[]"
    yield f"mpc.{field} = {opening}"
    yield from ("\t" + "\t".join(map(_literal, row)) + ";" for row in rows)
    yield f"{closing};"


def _literal(entry: Written) -> str:
    if isinstance(entry, str):
        return "'" + entry.replace("'", "''") + "'"
    return "NaN" if entry is None else number_text(entry)
