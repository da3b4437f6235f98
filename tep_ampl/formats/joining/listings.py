"""Read the tables that simply list rows: budgets, steps of prices, hours and AC data."""

from collections import defaultdict
from typing import Any

from tep_ampl.formats.draft import Record, as_count
from tep_ampl.formats.joining.asides import drop_named_totals
from tep_ampl.formats.joining.states import NO, YES, state_of
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import Column
from tep_ampl.formats.study_schema import AC_LISTINGS, LISTINGS
from tep_ampl.network.ac_data import AcData
from tep_ampl.network.validation import Faults, quoted

Listed = dict[str, list[tuple[Any, str]]]  # by role, each row and its place


def read_listings(tables: list[Table], values: Values) -> Listed:
    found: Listed = defaultdict(list)
    for table in tables:
        listing = LISTINGS[table.role]
        if table.role in ("budgets", "hours"):
            drop_named_totals(table, 0)
        fields = list(zip(listing.layout.columns, listing.kinds, strict=True))
        for record in values.records(table):
            given = {c.key: _field(record, c, kind, values.faults) for c, kind in fields}
            if ... not in given.values():
                usual = listing.row._field_defaults
                own = {k: v for k, v in given.items() if v is not None or k not in usual}
                found[table.role].append((listing.row(**own), record.place))
    return found


def _field(record: Record, column: Column, kind: type, faults: Faults) -> Any:
    """A cell as its field takes it: None for a blank, and `...` after a fault."""
    value = record.values.get(column)
    if value is None or value == "":
        if not column.required:
            return None
        faults.about(column.key).add(record.place, f"{column.key} is missing")
        return ...
    if kind is bool:
        if (state := state_of(value)) not in (YES, NO):
            faults.add(record.place, f"{column.key} must be 1 or 0, not {quoted(value)}")
        return state == YES
    return as_count(value) if kind is int and isinstance(value, float) else value


def ac_data(listed: Listed) -> AcData | None:
    parts: list[Any] = [tuple(row for row, _ in listed[name]) for name in AC_LISTINGS]
    return AcData(*parts) if any(parts) else None
