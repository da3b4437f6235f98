"""The tables of a study, in fields of ours that MATPOWER ignores."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan, nan
from typing import Any

from tep_ampl.formats.draft import as_count
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.mapping import Entry, is_own_table
from tep_ampl.formats.matpower.matrices import Struct, text_of
from tep_ampl.network.case import Case
from tep_ampl.network.operating_data import LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project
from tep_ampl.network.validation import find_faults, listed, quoted

_Cells = dict[str, Entry]  # a row's, by column, without the blanks


def with_own_tables(case: Case, buses: Buses) -> Case:
    """Each takes the place of what the standard columns gave. The whole case is then checked."""
    struct = buses.struct
    ids = {place.id for table in (case.corridors, case.dc_lines) for place in table}
    tables: dict[str, Any] = {}
    for field in (field for field in columns.OWN_TABLES if field in struct.matrices):
        rows = list(_rows(struct, field))
        for place, cells in rows:
            if (
                "corridor" in columns.OWN_TABLES[field]
                and text_in(cells.get("corridor")) not in ids
            ):
                struct.faults.add(
                    place, f"unknown corridor {quoted(text_in(cells.get('corridor')))}"
                )
        if field == "profiles":
            tables[field] = _profiles(struct, [cells for _, cells in rows])
        elif field == "load_profiles":
            tables[field] = tuple(_load_profiles(buses, rows))
        else:
            tables[field] = tuple(
                _row(field, cells) for _, cells in rows if len(cells) > 1 or "budget" in cells
            )
    if "projects" in tables:
        tables["projects"] = _joined(tables["projects"], case.projects)
    case = replace(case, **tables)
    struct.faults.raise_any()
    if tables or any(unit.varies for unit in case.generators):
        find_faults(case, struct.faults, str(struct.path))
        struct.faults.raise_any()
    return case


def text_in(entry: Entry | None) -> str:
    return "" if entry is None or _is_blank(entry) else text_of(entry)


def year_in(entry: Entry | None) -> Any:
    """A whole number, None for a blank, or else the entry, for the rules to refuse."""
    if entry is None or _is_blank(entry):
        return None
    return as_count(entry) if isinstance(entry, float) else entry


def _is_blank(entry: Entry) -> bool:
    return isnan(entry) if isinstance(entry, float) else not entry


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
            yield place, {name: entry for name, entry in cells if not _is_blank(entry)}


def _row(field: str, cells: dict[str, Any]) -> tuple[Any, ...]:
    """The rules refuse text where a number should be."""
    name = text_in(cells.get("corridor"))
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


def _load_profiles(buses: Buses, rows: list[tuple[str, dict[str, Any]]]) -> Iterator[LoadProfile]:
    for place, cells in rows:
        if (bus := cells.get("bus", "")) not in buses.labels:
            buses.struct.faults.add(place, f"unknown bus {quoted(text_in(bus))}")
        elif bus not in buses.isolated and "profile" in cells:
            yield LoadProfile(buses.labels[bus], text_in(cells["profile"]), cells.get("share", 1.0))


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
