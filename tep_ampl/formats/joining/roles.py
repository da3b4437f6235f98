"""Facts about the tables of buses and of circuits that both guessing and joining need."""

from collections.abc import Iterable
from math import isclose

from tep_ampl.formats import schema
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.schema import DEMAND, FROM, GEN_MAX, LABEL, TO

Totals = dict[str, float]  # MW by bus


def labels_of(table: Table) -> set[str]:
    return {table.label(row, LABEL) for row in table.rows} - {""}


def is_whole(table: Table) -> bool:
    """Whether a table gives both the load and the generation."""
    return DEMAND in table and GEN_MAX in table


def has_both_ends(table: Table, row: Row) -> bool:
    return all(table.label(row, end) for end in (FROM, TO))


def ends_of(tables: Iterable[Table]) -> dict[str, str]:
    """Each bus that a circuit names, and the place of the first that does."""
    ends: dict[str, str] = {}
    for table in tables:
        for row in table.rows:
            for label in (table.label(row, end) for end in (FROM, TO)):
                if label not in ends and has_both_ends(table, row):
                    ends[label] = table.place_of(row)
    return ends


def have_one_origin(tables: Iterable[Table]) -> bool:
    """Whether the tables are all sections of one."""
    return len({id(table.origin or table) for table in tables}) == 1


def shared_buses(first: Totals, second: Totals) -> list[str]:
    return [label for label, mw in first.items() if mw and second.get(label)]


def agree(first: Totals, second: Totals) -> bool:
    """Whether the powers are equal at each bus where both have one."""
    return all(isclose(first[b], second[b], rel_tol=1e-6) for b in shared_buses(first, second))


def conflict(first: Table, second: Table, what: str) -> str:
    """The message for two tables that can't both be read."""
    rule = f"this table and {first.place} could each {what}"
    if first.layout is schema.BUSES:
        advice = "if they are years or scenarios, call them so, as in 'Load 2030' or 'Scenarios'"
        return f"{rule}. Keep one; or {advice}"
    varied = first.title.variant != second.title.variant
    if varied or "scenarios" in (first.title.subject, second.title.subject):
        return f"{rule}, but {schema.ONLY_POWERS_VARY}. Keep one"
    return f"{rule}. Keep one"
