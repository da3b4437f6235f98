"""A case as tables to write, with None for a blank."""

from collections.abc import Sequence
from math import isinf

from tep_ampl.formats import schema
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, SCENARIOS, Column, Layout
from tep_ampl.network.case import Case
from tep_ampl.network.extras import Route, ScenarioRow, Site

Written = str | float | None
Columns = dict[Column, list[Written]]
# By the field of `Case` that holds the rows.
CASE_TABLES = {"buses": BUSES, "corridors": CORRIDORS, "dc_lines": DC_LINES, "scenarios": SCENARIOS}


def case_columns(case: Case, layout: Layout, unused_too: bool = False) -> Columns:
    """A table by its columns. The optional ones are there if the case has a value for them."""
    fields, items, extras = {
        BUSES: (schema.BUS_FIELDS, case.buses, bus_extras),
        CORRIDORS: (schema.CORRIDOR_FIELDS, case.corridors, _corridor_extras),
        DC_LINES: (schema.DC_FIELDS, case.dc_lines, lambda _: {}),
        SCENARIOS: (schema.SCENARIO_FIELDS, scenario_rows(case), lambda _: {}),
    }[layout]
    rows: Sequence[tuple[object, ...]] = items
    columns: Columns = {column: [] for column in fields}
    for row in rows:  # strictly, so that a field with no column is never lost in silence
        for column, value in zip(fields, row, strict=True):
            columns[column].append(_cell(column, value))
    for column, values in extras(case).items():
        if unused_too or any(value is not None for value in values):
            columns[column] = values
    return columns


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
    if isinf(number):
        return schema.UNLIMITED if column is schema.CAPACITY else None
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


def _corridor_extras(case: Case) -> Columns:
    known = {route.corridor: route for route in case.routes}
    routes = [known.get(corridor.id, Route(corridor.id)) for corridor in case.corridors]
    return {
        schema.MIN_NEW: [count or None for count in case.min_new],
        schema.SHIFT: [shift or None for shift in case.shift_deg],
        schema.LENGTH: [route.length_km for route in routes],
        schema.TRANSFORMER: [1 if route.transformer else None for route in routes],
    }
