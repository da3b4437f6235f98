"""Write a case for MATPOWER and PowerModels, with its AC data if it has any."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path

from tep_ampl.formats import schema
from tep_ampl.formats.ac_export import network_to_write
from tep_ampl.formats.case_rows import Written, bus_extras, scenario_rows
from tep_ampl.formats.matpower import columns, costs
from tep_ampl.formats.matpower.buses import total
from tep_ampl.formats.matpower.circuit_data import RowData, emergency_ratings_of, resistances_of
from tep_ampl.formats.text import number_text, one_line
from tep_ampl.network.ac_circuits import AcCircuits
from tep_ampl.network.ac_data import ISOLATED_BUS, AcUnit, numbers_in
from tep_ampl.network.ac_network import NO_AC_DATA, Numbering
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import Route
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.powers import POWER_FIELDS
from tep_ampl.network.validation import warn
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
    lines += [*writer.scenarios(), *writer.own_tables(), *writer.notes()]
    write_text(path, "\n".join(lines) + "\n")
    if case.ac:
        for note in writer.network.notes:
            warn(str(path), note)


def _function_name(path: Path) -> str:
    """The file's name, made into an identifier that MATLAB and Octave accept."""
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
    if not name[:1].isalpha() or name in _RESERVED.split():
        name = f"case_{name}"
    return name[:_LONGEST_NAME]


class _Writer:
    def __init__(self, case: Case) -> None:
        self.case, (self.network, self.dispatch) = case, network_to_write(case)
        self.numbering, self.known = Numbering(case), AcCircuits(case)
        self.number = self.numbering.of
        self.routes = {route.corridor: route for route in case.routes}
        self.unlike_units = self._buses_unlike_their_units()
        self.candidates = [
            (corridor, self.known.candidate(corridor), count, least)
            for corridor, least in self._listed()
            for count in range(max(1, corridor.max_new, least))
        ]

    def header(self) -> Iterator[str]:
        case = self.case
        if not case.ac:
            yield f"% {NO_AC_DATA}"
        yield f"% {self.dispatch}"
        if case.dc_lines:
            yield "% Pg counts on the DC lines: run rundcpf(toggle_dcline(loadcase(...), 'on'))."
        for title, text in ("Source", case.source), ("Cost unit", case.cost_unit):
            if text:
                yield f"% {title}: {one_line(text)}"
        yield "\nmpc.version = '2';"
        yield f"mpc.baseMVA = {number_text(case.base_mva)};"
        if not case.ac:
            yield f"mpc.{columns.HAS_AC_DATA} = 0;"
        if any(corridor.x_pu == 0 for corridor in case.corridors):
            tie = number_text(self.numbering.tie_reactance)
            yield f"mpc.{columns.TIE_REACTANCE} = {tie};  % read as 0"

    def buses(self) -> Iterator[str]:
        extras = bus_extras(self.case)
        yield from _matrix("bus", self.network.bus.tolist())
        added: dict[str, Sequence[Written]] = {
            "label": [] if self.numbering.by_label else list(self.number),
            "name": [name or "" for name in extras[schema.NAME]],
            "unconnected": (self.network.bus[:, 1] == ISOLATED_BUS).tolist(),
            **{name: extras[column] for name, column in _POSITIONS.items()},
            **_limits(
                "gen", [b if b.label in self.unlike_units else None for b in self.case.buses]
            ),
        }
        yield from _added("bus", added)

    def generators(self) -> Iterator[str]:
        units = self.network.units
        yield from _matrix("gen", self.network.gen.tolist())
        given = {data.generator: data for data in self.case.ac.units} if self.case.ac else {}
        by_id = {unit.id: unit for unit in self.case.generators if unit.bus in self.unlike_units}
        own = [by_id.get(unit.id) for unit in units]
        rows = [_cost_row(by_id.get(u.id, u), given.get(u.id, AcUnit())) for u in units]
        in_service = (self.network.gen[:, 7] > 0).tolist()
        width = max(map(len, rows), default=0)
        yield from _matrix(columns.COSTS, [row + [0] * (width - len(row)) for row in rows])
        added: dict[str, Sequence[Written]] = {
            "name": [unit.id for unit in units],
            "profile": [unit.profile for unit in units],
            "first_year": [unit.first_year for unit in units],
            "last_year": [unit.last_year for unit in units],
            "lumped": [not unit.id for unit in units],
            "unpriced": [
                serves and bool(unit.id) and unit.cost_per_mwh is None
                for unit, serves in zip(units, in_service, strict=True)
            ],
            **_limits("own", own),
        }
        yield from _added("gen", added)

    def corridors(self) -> Iterator[str]:
        yield from _matrix("branch", self.network.branch.tolist())
        yield from _added("branch", self._described([c.corridor for c in self.network.circuits]))
        if new := self.candidates:
            branch = self.numbering.branch
            rows = [[*branch(c, circuit, n < c.max_new), c.cost] for c, circuit, n, _ in new]
            yield from _matrix("ne_branch", rows)
            committed = {"committed": [n < least for *_, n, least in new]}
            yield from _added(
                "ne_branch", {**self._described([c.id for c, *_ in new]), **committed}
            )

    def dc_lines(self) -> Iterator[str]:
        by_id = {line.id: line for line in self.case.dc_lines}
        if lines := [by_id[name] for name in self.network.dc_lines]:
            yield from _matrix("dcline", self.network.dcline.tolist())
            added: dict[str, Sequence[Written]] = {
                "label": [line.id for line in lines],
                "cost": [line.cost or None for line in lines],
                "max_new": [k.max_new if k.max_new or not k.existing else None for k in lines],
            }
            yield from _added("dcline", added)

    def scenarios(self) -> Iterator[str]:
        names = [*POWER_FIELDS]
        if any(row.hours is not None for row in self.case.scenarios):
            names.append("hours")
        numbers = attrgetter(*names)
        rows: list[list[Written]] = [
            [row.scenario, row.year, self.number[row.bus], *numbers(row)]
            for row in scenario_rows(self.case)
        ]
        if rows:
            yield from _matrix(columns.SCENARIOS, rows, ("scenario", "year", "bus", *names))

    def own_tables(self) -> Iterator[str]:
        case, number = self.case, self.number
        ids = {place.id for table in (case.corridors, case.dc_lines) for place in table}
        tables: dict[str, Sequence[Sequence[Written]]] = {
            "projects": [project for project in case.projects if project.corridor in ids],
            "budgets": case.budgets,
            "load_profiles": [
                (number[bus], profile, share)
                for bus, profile, share in case.load_profiles
                if bus in number
            ],
            **self._overrides(),
        }
        if profiles := case.profiles:
            count = len(profiles.scenarios)
            hours = [None] * count if profiles.hours is None else profiles.hours.tolist()
            tables["profiles"] = list(zip(profiles.scenarios, hours, strict=True))
        for field, rows in tables.items():
            if rows:
                yield from _matrix(field, rows, columns.OWN_TABLES[field])
        if profiles and profiles.names:
            yield from _matrix(columns.PROFILE_NAMES, [profiles.names])
            yield from _matrix(columns.PROFILE_FACTORS, profiles.factors.tolist())

    def notes(self) -> Iterator[str]:
        if notes := dict.fromkeys([*self.case.notes, *self.network.notes, *self.known.notes()]):
            yield from _matrix(columns.NOTES, [[one_line(note)] for note in notes])

    def _buses_unlike_their_units(self) -> set[str]:
        """Those whose limits a program has changed. In mpc.gen, their units share the new ones."""
        at_bus = defaultdict(list)
        for unit in self.case.generators:
            at_bus[unit.bus].append(unit)
        return {
            bus.label
            for bus in self.case.buses
            for limit in map(attrgetter, ("gen_max_mw", "gen_min_mw"))
            if bus.label in at_bus and limit(bus) != total(list(map(limit, at_bus[bus.label])))
        }

    def _overrides(self) -> dict[str, Sequence[Sequence[Written]]]:
        """The resistances and emergency ratings, if the standard columns would give others."""
        own: dict[str, tuple[list[RowData], list[RowData]]] = defaultdict(lambda: ([], []))
        circuits = self.network.circuits, [circuit for _, circuit, _, _ in self.candidates]
        for table, rows in enumerate(circuits):
            for c in rows:
                own[c.corridor][table].append(RowData(c.r_pu, c.rate_b_mva, c.rate_c_mva))
        corridors = [(corridor, *own[corridor.id]) for corridor in self.case.corridors]
        derived = {
            "resistances": resistances_of(corridors),
            "emergency_ratings": tuple(emergency_ratings_of(corridors)),
        }
        ids, tables = {corridor.id for corridor in self.case.corridors}, {}
        for field, read_back in derived.items():
            stated = tuple(row for row in getattr(self.case, field) if row.corridor in ids)
            if stated != read_back:  # a row with a blank says that there are none
                tables[field] = stated or [(self.case.corridors[0].id, None)]
        return dict(tables)

    def _listed(self) -> list[tuple[Corridor, int]]:
        """The corridors that go in mpc.ne_branch, each with its committed circuits.

        Corridors read back in the order of their candidates, and then of their first branches.
        """
        listed = list(zip(self.case.corridors, self.case.min_new, strict=True))
        first_row: dict[str, int] = {}
        for row, circuit in enumerate(self.network.circuits):
            first_row.setdefault(circuit.corridor, row)
        after = len(self.network.circuits)
        while listed and (last := listed[-1][0]).existing:
            if last.cost or last.max_new or listed[-1][1] or first_row[last.id] > after:
                break
            after = first_row[listed.pop()[0].id]
        return listed

    def _described(self, ids: list[str]) -> dict[str, Sequence[Written]]:
        routes = [self.routes.get(name) or Route(name) for name in ids]
        return {
            "corridor": ids,
            "length_km": [route.length_km for route in routes],
            "transformer": [route.transformer for route in routes],
        }


def _cost_row(unit: Generator, data: AcUnit) -> list[float]:
    source = numbers_in(data.gencost)
    return list(source) if data.idle and source else costs.row_of(unit, source)


def _limits(prefix: str, rows: Sequence[Bus | Generator | None]) -> dict[str, Sequence[Written]]:
    return {
        f"{prefix}_max": [row.gen_max_mw if row else None for row in rows],
        f"{prefix}_min": [row.gen_min_mw if row else None for row in rows],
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
    opening, closing = "{}" if rows and any(isinstance(e, str) for e in rows[0]) else "[]"
    yield f"mpc.{field} = {opening}"
    yield from ("\t" + "\t".join(map(_literal, row)) + ";" for row in rows)
    yield f"{closing};"


def _literal(entry: Written) -> str:
    if isinstance(entry, str):
        return "'" + entry.replace("'", "''") + "'"
    return "NaN" if entry is None else number_text(entry)
