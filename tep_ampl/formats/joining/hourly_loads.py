"""A long table of loads with a column for each bus, read as profiles.

A row of scenarios for each bus and hour would cost a hundred times the memory.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.cells import read_year
from tep_ampl.formats.columns import Found
from tep_ampl.formats.headers import Heading
from tep_ampl.formats.joining.asides import drop_named_totals
from tep_ampl.formats.joining.series import Series, matrix, row_names
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.model import UNKNOWN_UNIT, TableMap, Use
from tep_ampl.formats.mapping.vocabulary import LOADS, PROFILES, TABLES
from tep_ampl.network.validation import MAX_SCENARIO_ROWS

_HOURS_A_YEAR = 8_760
_MANY_ROWS = 1_000
_WHEN = schema.SCENARIO.key, schema.YEAR.key


def is_hourly(table: Table, entry: TableMap, others: Sequence[TableMap]) -> bool:
    """Whether a table is long and of one year, and no other has loads or varies."""
    wide = [use for _, use in entry.uses() if use.bus]
    least = _MANY_ROWS if any(other.role == PROFILES for other in others) else _HOURS_A_YEAR
    if len(table.rows) < least and len(wide) * len(table.rows) <= MAX_SCENARIO_ROWS:
        return False  # rows of scenarios, as stored checkpoints have them
    for other in (own for own in others if TABLES.roles[own.role].layout is schema.BUSES):
        uses = [use for _, use in other.uses()]
        if _is_tagged(other, *uses) or {u.meaning for u in uses} & {schema.DEMAND.key, *_WHEN}:
            return False
    rest = {use.meaning for _, use in entry.uses() if use.is_read and not use.bus}
    years = _years(table, entry)
    return (
        all(use.meaning == schema.DEMAND.key and use.unit != UNKNOWN_UNIT for use in wide)
        and not (entry.scenario or _is_tagged(*wide))
        and rest <= {*_WHEN, study.HOURS.key, "filter"}
        and len(years) <= 1
        and None not in years
    )


def _is_tagged(*things: TableMap | Use) -> bool:
    return any(thing.scenario or thing.year is not None for thing in things)


def _positions(table: Table, entry: TableMap, column: schema.Column) -> list[int]:
    return [table.keys.index(key) for key, use in entry.uses() if use.meaning == column.key]


def _years(table: Table, entry: TableMap) -> set[int | None]:
    texts = {table.text(r, at) for at in _positions(table, entry, schema.YEAR) for r in table.rows}
    return set(map(read_year, texts)) or {entry.year} - {None}


def as_profiles(table: Table, entry: TableMap, values: Values) -> tuple[Table, TableMap, Series]:
    """A table of each bus's load in the heaviest hour, its mapping, and the loads' factors."""
    columns = [(table.keys.index(key), use) for key, use in entry.uses() if use.bus]
    found = [Found(at, Heading(schema.DEMAND, unit=use.unit)) for at, use in columns]
    drop_named_totals(table, 0)
    mw = matrix(table, found, values)
    filled = ~np.isnan(mw).all(axis=1)  # the other rows are notes
    table.rows = [row for row, kept in zip(table.rows, filled, strict=True) if kept]
    mw = np.nan_to_num(mw[filled] if filled.any() else np.zeros((0, len(found))), copy=False)
    keys, hours = (_positions(table, entry, c) for c in (schema.SCENARIO, study.HOURS))
    scenarios = row_names(table, [at for at in keys if at not in hours])
    usual = np.zeros(len(found))
    if len(mw):
        heaviest = mw[mw.sum(axis=1).argmax()]
        usual = np.where(heaviest != 0, heaviest, abs(mw).max(axis=0))
    for at in hours:
        table.take_as(at, study.HOURS)
    names = [f"load {table.keys[at]}" for at, _ in columns]
    series = Series.of(table, scenarios, names, mw / np.where(usual != 0, usual, 1), values)
    rows = [
        Row(table.line, [use.bus, load, name if load else ""])
        for (_, use), load, name in zip(columns, usual.tolist(), names, strict=True)
    ]
    heads = [column.key for column in (schema.LABEL, schema.DEMAND, study.PROFILE)]
    loads = replace(table.copy(), names=heads, keys=list(heads), rows=rows, written={}, rivals={})
    loads.remarks.append(f"its {len(scenarios):,} rows are read as a profile for each bus")
    mapped = replace(entry, role=LOADS, year=None, columns={key: [Use(key)] for key in heads})
    return loads, mapped, series._replace(year=next(iter(_years(table, entry)), None))
