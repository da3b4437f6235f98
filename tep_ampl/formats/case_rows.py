"""A case as tables to write, with None for a blank."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, SCENARIOS, Column, Layout
from tep_ampl.network.case import Case
from tep_ampl.network.extras import DcLine, Route, ScenarioRow, Site
from tep_ampl.network.operating_data import Generator, LoadProfile
from tep_ampl.network.projects import Project

Written = str | float | None
Columns = dict[Column, list[Written]]
# By the name of the file or frame. The first four are the sheets of every workbook.
USUAL_TABLES = {
    "buses": BUSES,
    "corridors": CORRIDORS,
    "dc_lines": DC_LINES,
    "scenarios": SCENARIOS,
}
CASE_TABLES = {**USUAL_TABLES, "generators": study.GENERATORS} | {
    name: layout for name, layout in study.BY_NAME.items() if name != "hours"
}
_NAMES = {layout: name for name, layout in CASE_TABLES.items()}


def tables_of(case: Case) -> dict[str, Layout]:
    """The tables in which a case has rows."""
    return {name: layout for name, layout in CASE_TABLES.items() if _items(case, name)}


def case_columns(case: Case, layout: Layout, unused_too: bool = False) -> Columns:
    """A table by its columns. The optional ones are there if the case has a value for them.

    `unused_too` keeps the others as well, but for those of studies.
    """
    if layout is study.PROFILES:
        return _profile_columns(case)
    rows = _items(case, _NAMES[layout])
    fields, extras = _PARTS.get(layout, (layout.columns, lambda _: {}))
    columns = _columns(fields, rows) | extras(case)
    if layout is DC_LINES and all(line == DcLine(*line[:7]) for line in case.dc_lines):
        columns = {c: own for c, own in columns.items() if c not in study.DC_CANDIDATE_FIELDS}

    def is_written(column: Column) -> bool:
        if layout in study.BY_NAME.values() or any(v not in (None, "") for v in columns[column]):
            return True
        usual = column is study.GENERATOR or not column.exact
        return usual and (unused_too or column in fields)

    return {column: values for column, values in columns.items() if is_written(column)}


def _columns(fields: Sequence[Column], rows: Iterable[Sequence[object]]) -> Columns:
    columns: Columns = {column: [] for column in fields}
    for row in rows:  # strictly, so that a field with no column is never lost in silence
        for column, value in zip(fields, row, strict=True):
            columns[column].append(_cell(column, value))
    return columns


def _items(case: Case, name: str) -> Sequence[Any]:
    """A table's rows, but for those of a bus that a program has dropped."""
    if name in study.AC_LISTINGS:
        return getattr(case.ac, name.removeprefix("ac_"), ())
    match name:
        case "scenarios":
            return scenario_rows(case)
        case "generators":
            return [unit[:-1] for unit in _units(case)]
        case "cost_steps":
            return [(unit.id, *step) for unit in _units(case) for step in unit.cost_steps]
        case "profiles":
            return case.profiles.scenarios if case.profiles else ()
        case "load_profiles":
            return [] if _profile_of_each_bus(case) else _load_profiles(case)
    rows: Sequence[Any] = getattr(case, name)
    return rows


def case_rows(case: Case, layout: Layout, unused_too: bool = False) -> list[list[Written]]:
    """The header, and then the rows."""
    columns = case_columns(case, layout, unused_too)
    return [[column.key for column in columns], *map(list, zip(*columns.values(), strict=True))]


def scenario_rows(case: Case) -> list[ScenarioRow]:
    """The scenario rows to write: none for a dropped bus, but one for every year and scenario."""
    labels = {bus.label for bus in case.buses}
    rows = [row for row in case.scenarios if row.bus in labels]
    kept = {(row.scenario, row.year) for row in rows}
    named = dict.fromkeys((row.scenario, row.year) for row in case.scenarios)
    return rows + [ScenarioRow(*key, case.buses[0].label) for key in named if key not in kept]


def _cell(column: Column, value: object) -> Written:
    if value is None or isinstance(value, str):
        return value
    number = float(value)  # type: ignore[arg-type]
    if not isfinite(number):
        return schema.UNLIMITED if column in study.RATINGS else None
    return number


def bus_extras(case: Case) -> Columns:
    known = {site.bus: site for site in case.sites}
    sites = [known.get(bus.label, Site(bus.label)) for bus in case.buses]
    return {
        schema.NAME: [site.name or None for site in sites],
        schema.KV: [site.kv for site in sites],
        schema.LATITUDE: [site.y if site.geographic else None for site in sites],
        schema.LONGITUDE: [site.x if site.geographic else None for site in sites],
        schema.EAST: [None if site.geographic else site.x for site in sites],
        schema.NORTH: [None if site.geographic else site.y for site in sites],
    }


def _bus_columns(case: Case) -> Columns:
    profiles = _profile_of_each_bus(case)
    return bus_extras(case) | {study.PROFILE: [profiles.get(bus.label) for bus in case.buses]}


def _load_profiles(case: Case) -> list[LoadProfile]:
    labels = {bus.label for bus in case.buses}
    return [row for row in case.load_profiles if row.bus in labels and case.profiles]


def _profile_of_each_bus(case: Case) -> dict[str, str]:
    """Empty unless one column of the buses can say it all."""
    rows = _load_profiles(case)
    whole = {row.bus: row.profile for row in rows if row.share == 1 and row.profile}
    return whole if len(whole) == len(rows) else {}


def _profile_columns(case: Case) -> Columns:
    if not (profiles := case.profiles):
        return {study.SCENARIO_NAME: [], study.HOURS: []}
    hours = [None] * len(profiles.scenarios) if profiles.hours is None else profiles.hours.tolist()
    factors = zip(profiles.names, profiles.factors.T.tolist(), strict=True)
    return {
        study.SCENARIO_NAME: list(profiles.scenarios),
        study.HOURS: hours,
        **{replace(study.FACTOR, key=name): values for name, values in factors},
    }


def _units(case: Case) -> list[Generator]:
    labels = {bus.label for bus in case.buses}
    units = [unit for unit in case.generators if unit.bus in labels]
    return units if case.profiles else [unit._replace(profile="") for unit in units]


def _unit_extras(case: Case) -> Columns:
    """The table of buses has the limits, so that it may be edited alone."""
    return {study.WITHIN_BUS: [1 for _ in _units(case)]}


def _project_columns(case: Case, ids: Iterable[str]) -> Columns:
    known = {corridor.id for corridor in case.corridors}
    given = {
        project.corridor: project if project.replaces in known else project._replace(replaces="")
        for project in case.projects
    }
    rows = (given.get(name, Project(name))[1:] for name in ids)
    columns = _columns(study.PROJECT_FIELDS, rows)
    return {c: [None if value == "" else value for value in own] for c, own in columns.items()}


def _link_extras(case: Case) -> Columns:
    return _project_columns(case, (line.id if line.max_new else "" for line in case.dc_lines))


def _corridor_extras(case: Case) -> Columns:
    known = {route.corridor: route for route in case.routes}
    routes = [known.get(corridor.id, Route(corridor.id)) for corridor in case.corridors]
    ids = [corridor.id for corridor in case.corridors]
    resistances, ratings = dict(case.resistances), dict(case.emergency_ratings)
    return {
        schema.MIN_NEW: [count or None for count in case.min_new],
        schema.SHIFT: [shift or None for shift in case.shift_deg],
        schema.LENGTH: [route.length_km for route in routes],
        schema.TRANSFORMER: [1 if route.transformer else None for route in routes],
        study.RESISTANCE: [resistances.get(name) for name in ids],
        study.EMERGENCY: [_cell(study.EMERGENCY, ratings.get(name)) for name in ids],
        **_project_columns(case, ids),
    }


# The columns of a table's fields, and what gives its others.
_PARTS: dict[Layout, tuple[Sequence[Column], Callable[[Case], Columns]]] = {
    BUSES: (schema.BUS_FIELDS, _bus_columns),
    CORRIDORS: (schema.CORRIDOR_FIELDS, _corridor_extras),
    DC_LINES: ((*schema.DC_FIELDS, *study.DC_CANDIDATE_FIELDS), _link_extras),
    SCENARIOS: ((*schema.SCENARIO_FIELDS, study.HOURS), lambda _: {}),
    study.GENERATORS: (study.UNIT_FIELDS, _unit_extras),
}
