"""Join identical circuits into corridors, so that existing and new ones share one."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.joining.circuits import Circuits
from tep_ampl.formats.joining.roles import have_one_origin
from tep_ampl.formats.schema import COST, EXISTING, ID, MAX_NEW, MAX_TOTAL, MIN_NEW

_OF_NEW_CIRCUITS = study.EXCLUSIVE_GROUP, study.BUNDLE, study.REPLACES, study.FIRST_YEAR


def is_open(row: Circuits) -> bool:
    return row.values.get(MAX_NEW) != 0


def merged(rows: list[Circuits], replaced: set[Circuits]) -> dict[Circuits, list[Circuits]]:
    """Each corridor, with the rows that it was made of."""
    corridors: dict[Circuits, list[Circuits]] = {}
    by_design: dict[Hashable, list[Circuits]] = defaultdict(list)
    for row in rows:
        sound = ... not in row.values.values() and row.values[EXISTING] is not None
        apart = row in replaced or row.values.get(study.REPLACES)
        alike = by_design[row.design] if sound and not apart else []
        if target := next((corridor for corridor in alike if _may_join(corridor, row)), None):
            _join(target, row)
            corridors[target].append(row)
        else:
            alike.append(row)
            corridors[row] = [replace(row, values=dict(row.values))]  # as it is before any join
    return corridors


def _may_join(corridor: Circuits, row: Circuits) -> bool:
    # A table that counts and prices its circuits has a row for each corridor already.
    whole = all(EXISTING in table and COST in table for table in (corridor.table, row.table))
    if whole and have_one_origin((corridor.table, row.table)):
        return False
    if _differ_as_projects(corridor, row):
        return False
    if not (is_open(corridor) and is_open(row)):
        return True
    limited = None not in (corridor.values.get(MAX_NEW), row.values.get(MAX_NEW))
    return limited and corridor.values.get(COST) == row.values.get(COST)


def _differ_as_projects(corridor: Circuits, row: Circuits) -> bool:
    """Whether one corridor can't stand for both."""
    rows = corridor, row

    def differ(column: schema.Column) -> bool:
        return len({own.values.get(column) or None for own in rows}) > 1

    if all(own.number(EXISTING) for own in rows) and differ(study.LAST_YEAR):
        return True
    tied = any(own.values.get(c) for own in rows for c in (study.EXCLUSIVE_GROUP, study.BUNDLE))
    return all(map(is_open, rows)) and (tied or differ(study.FIRST_YEAR))


def _join(corridor: Circuits, row: Circuits) -> None:
    values = corridor.values
    if row.number(EXISTING):
        values[study.LAST_YEAR] = row.values.get(study.LAST_YEAR)
    sums = {column: corridor.number(column) + row.number(column) for column in (EXISTING, MIN_NEW)}
    if is_open(row) and is_open(corridor):
        values[MAX_NEW] = corridor.number(MAX_NEW) + row.number(MAX_NEW)
    elif is_open(row):
        corridor.place = row.place
        values |= {column: row.values.get(column) for column in (MAX_NEW, MAX_TOTAL, COST)}
        values |= {column: row.values.get(column) for column in _OF_NEW_CIRCUITS}
        values |= {ID: row.values[ID]} if ID in row.values else {}
    values |= sums
    for column in schema.LENGTH, COST:
        if values.get(column) is None and not (column is COST and is_open(corridor)):
            values[column] = row.values.get(column)
    corridor.transformer |= row.transformer
