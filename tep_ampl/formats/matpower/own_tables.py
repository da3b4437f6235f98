"""The tables of a study, in fields of ours that MATPOWER ignores."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from typing import Any

from tep_ampl.formats.draft import Draft
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.mapping import is_own_table
from tep_ampl.formats.matpower.matrices import Struct, is_blank, text_in, year_in
from tep_ampl.network.case import Case
from tep_ampl.network.operating_data import LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project
from tep_ampl.network.study_rules import StudyRules
from tep_ampl.network.validation import listed, quoted, warn

_Cells = dict[str, Any]  # a row's, by column, without the blanks
_Placed = list[tuple[str, _Cells]]


def with_own_tables(case: Case, buses: Buses, draft: Draft) -> Case:
    """Each takes the place of what the standard columns gave. The whole study is then checked."""
    struct, faults = buses.struct, draft.faults
    corridors = {c.id: row.place for c, row in zip(case.corridors, draft.corridors, strict=True)}
    dc_lines = {k.id: place for k, place in zip(case.dc_lines, draft.dc_line_places, strict=True)}
    tables: dict[str, Any] = {}
    for field in (field for field in columns.OWN_TABLES if field in struct.matrices):
        rows = list(_rows(struct, field))
        if field == "profiles":
            tables[field] = _profiles(struct, [cells for _, cells in rows])
        elif field == "load_profiles":
            rows = list(_with_bus_labels(buses, rows))
            tables[field] = tuple(_row(field, cells) for _, cells in rows)
        else:
            key = columns.OWN_TABLES[field][0]
            rows = [(place, cells) for place, cells in rows if cells.keys() - {key}]
            tables[field] = tuple(_row(field, cells) for _, cells in rows)
            for place, cells in rows if key == "corridor" else ():
                if (name := text_in(cells.get(key))) in corridors:
                    corridors[name] = place if field == "projects" else corridors[name]
                elif name not in dc_lines:
                    faults.add(place, f"unknown corridor {quoted(name)}")
        draft.places[field] = [place for place, _ in rows]
    if "projects" in tables:
        tables["projects"] = _joined(tables["projects"], case.projects)
    case = replace(case, **tables)
    faults.raise_any()
    rules = StudyRules(case, faults, draft.place, draft.places, from_files=True)
    doubts = rules.apply(corridors, dc_lines)
    faults.raise_any()
    for place, what in doubts:
        warn(place, what)
    return case


def _rows(struct: Struct, field: str) -> Iterator[tuple[str, _Cells]]:
    matrix, names = struct.matrices[field], struct.fields.names(field)
    if not is_own_table(struct.fields, field):
        wanted = listed(columns.OWN_TABLES[field])
        place = f"{struct.path}, line {matrix.line}"
        struct.faults.add(place, f"mpc.{field} needs a %column_names% comment with {wanted}")
        return
    for at, row in enumerate(matrix.rows):
        place = struct.place_of(field, at)
        if len(row.entries) != len(names):
            struct.faults.add(place, f"the row has {len(row.entries)} columns, not {len(names)}")
        else:
            cells = zip(names, row.entries, strict=True)
            yield place, {name: entry for name, entry in cells if not is_blank(entry)}


def _row(field: str, cells: _Cells) -> tuple[Any, ...]:
    """The rules refuse text where a number should be."""
    name = text_in(cells.get("corridor"))
    if field == "load_profiles":
        return LoadProfile(cells["bus"], text_in(cells["profile"]), cells.get("share", 1.0))
    if field == "budgets":
        return Budget(year_in(cells.get("year")), cells.get("budget", nan))
    if field == "resistances":
        return Resistance(name, cells.get("r_pu", nan))
    if field == "emergency_ratings":
        return EmergencyRating(name, cells.get("emergency_mw", nan))
    group, bundle, replaces = (
        text_in(cells.get(n)) for n in ("exclusive_group", "bundle", "replaces")
    )
    first, last = (year_in(cells.get(end)) for end in ("first_year", "last_year"))
    return Project(name, group, bundle, replaces, first, last)


def _joined(stated: tuple[Project, ...], replacing: tuple[Project, ...]) -> tuple[Project, ...]:
    """The table's rules, and where it names no replacement, that of the column `replace`."""
    left = {project.corridor: project.replaces for project in replacing}
    joined = [p._replace(replaces=p.replaces or left.get(p.corridor, "")) for p in stated]
    named = {project.corridor for project in stated}
    return (*joined, *(project for project in replacing if project.corridor not in named))


def _with_bus_labels(buses: Buses, rows: _Placed) -> Iterator[tuple[str, _Cells]]:
    for place, cells in rows:
        if (bus := cells.get("bus", "")) not in buses.labels:
            buses.struct.faults.add(place, f"unknown bus {quoted(text_in(bus))}")
        elif bus not in buses.isolated and "profile" in cells:
            yield place, cells | {"bus": buses.labels[bus]}


def _profiles(struct: Struct, rows: list[_Cells]) -> Profiles | None:
    place = f"{struct.path}, line {struct.matrices['profiles'].line}"
    labels, factors = (
        [row.entries for row in struct.matrices[field].rows] if field in struct.matrices else []
        for field in (columns.PROFILE_NAMES, columns.PROFILE_FACTORS)
    )
    names = [text_in(name) for row in labels for name in row]
    hours = [cells["hours"] for cells in rows if "hours" in cells]
    if (names or factors) and [len(row) for row in factors] != [len(names)] * len(rows):
        struct.faults.add(
            place,
            f"mpc.{columns.PROFILE_FACTORS} must have a row for each of the {len(rows)} of "
            f"mpc.profiles, and a column for each of the {len(names)} mpc.{columns.PROFILE_NAMES}",
        )
    elif hours and len(hours) != len(rows):
        struct.faults.add(place, "mpc.profiles gives the hours of some scenarios, but not of all")
    elif text := next((e for row in (hours, *factors) for e in row if isinstance(e, str)), None):
        struct.faults.add(place, f"the profiles' hours and factors are numbers, not {quoted(text)}")
    elif rows and not any("" in row for row in factors):
        return Profiles(
            (text_in(row.get("scenario")) for row in rows), hours or None, names, factors
        )
    return None
