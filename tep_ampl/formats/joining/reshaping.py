"""What a mapping may do to a table's cells before they are read. The guessers try the same."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Cell, Measured, looks_numeric, read_label, without_zero_decimals
from tep_ampl.formats.headers import unit_in
from tep_ampl.formats.joining.states import NO, OUT, YES, state_of
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.titles import CANDIDATE, EXISTING
from tep_ampl.formats.mapping.model import TableMap, Use
from tep_ampl.formats.schema import FROM, TO
from tep_ampl.network.validation import check_size

_PAIR = re.compile(r"\(?(.+?)\s*(?:->|[-–—→]| to )\s*(.+?)\)?")


def _rewrite(table: Table, at: int, new: Callable[[Row], Cell]) -> None:
    table.rows = [
        row._replace(
            cells=[*map(row.at, range(at)), new(row), *row.cells[at + 1 :]],
            merged={other: cell for other, cell in row.merged.items() if other != at},
        )
        if len(row.filled) > 1
        else row
        for row in table.rows
    ]


def pairs_in(table: Table, at: int) -> list[tuple[str, re.Match[str] | None]]:
    texts = [read_label(row.at(at)) if len(row.filled) > 2 else "" for row in table.rows]
    return [(text, _PAIR.fullmatch(text[:250])) for text in texts]


def split_ends(table: Table, at: int) -> None:
    """Add the columns `from` and `to`, from one that gives both ends, as `2-6`."""
    name, pairs = table.shown_names[at], pairs_in(table, at)
    for side, end in (1, FROM), (2, TO):
        table.add_column(end.key, [pair[side] if pair else None for _, pair in pairs])
        table.written[len(table.names) - 1] = name
        table.take_as(len(table.names) - 1, end)


def restate(table: Table, at: int, values: Iterable[tuple[str, str]]) -> None:
    """Put our own words in a column of flags."""
    words = dict(values)
    _rewrite(table, at, lambda row: words.get(read_label(row.shown(at)), row.shown(at)))


def put_out_of_service(table: Table, flags: int) -> None:
    """Apply a second status column, which says which existing circuits are in service."""
    if schema.STATUS not in table:
        table.take_as(flags, schema.STATUS)
        return
    at = table[schema.STATUS].at

    def status(row: Row) -> Cell:
        exists = state_of(row.at(at)) in (EXISTING, YES)
        return OUT if exists and state_of(row.at(flags)) in (NO, OUT) else row.at(at)

    _rewrite(table, at, status)


def status_by_cost(table: Table) -> None:
    """Add a status: the rows with no cost exist, and the rest are candidates."""
    at = table[schema.COST].at
    states = [EXISTING if state_of(row.at(at)) in ("", NO) else CANDIDATE for row in table.rows]
    pairs = zip(states, table.rows, strict=True)
    table.add_column("", [state if len(row.filled) > 1 else "" for state, row in pairs])
    table.written[len(table.names) - 1] = table.name_of(schema.COST)
    table.take_as(len(table.names) - 1, schema.STATUS)


def put_units_in_cells(table: Table, numbers: int, stated: int) -> None:
    def with_unit(row: Row) -> Cell:
        cell, unit = row.at(numbers), read_label(row.at(stated))
        if not (unit and looks_numeric(cell)):
            return cell
        if isinstance(cell, int | float) and unit_in(unit):
            return Measured(cell, unit_in(unit))
        return f"{cell} {unit}"

    _rewrite(table, numbers, with_unit)


def pair_of(table: Table, row: Row) -> frozenset[str]:
    return frozenset(without_zero_decimals(table.label(row, end)) for end in (FROM, TO)) - {""}


def row_keys(table: Table, columns: Sequence[int], by_ends: bool) -> list[Hashable]:
    """What a lookup matches each row by; None if all that is blank."""
    keys: list[Hashable] = []
    for row in table.rows:
        texts = [without_zero_decimals(read_label(row.at(at))).casefold() for at in columns]
        key = (*texts, pair_of(table, row) if by_ends else "")
        keys.append(key if any(key) else None)
    return keys


def looked_up(
    keys: list[Hashable], lender: Table, their_keys: list[Hashable], columns: Sequence[int]
) -> list[set[tuple[Cell, ...]]]:
    """For each key, the different values that the lender's rows with that key have."""
    found: dict[Hashable, set[tuple[Cell, ...]]] = {}
    for key, row in zip(their_keys, lender.rows, strict=True):
        if key is not None:
            found.setdefault(key, set()).add(tuple(map(row.at, columns)))
    return [found.get(key, set()) for key in keys]


def with_a_row_for_each_bus(table: Table, entry: TableMap) -> tuple[Table, TableMap]:
    """The long form of a table that has a column for each bus, and the mapping of that."""
    wide = [(table.keys.index(key), use) for key, use in entry.uses() if use.bus]
    check_size(table.place, scenario_rows=len(wide) * len(table.rows))
    kept: dict[str, list[Use]] = {}
    for key, use in entry.uses():
        if use.is_read and not use.bus:
            kept.setdefault(key, []).append(use)
    positions = list(map(table.keys.index, kept))
    powers = list(dict.fromkeys(replace(use, bus="") for _, use in wide))
    rows = []
    for row in table.rows:
        shared = list(map(row.shown, positions))
        for at, use in wide:
            cells = [row.at(at) if replace(use, bus="") == power else None for power in powers]
            rows.append(Row(row.number, [*shared, use.bus, *cells]))
    kept["the header"] = [Use(schema.LABEL.key)]
    unitless = [replace(power, unit="", assumed=False) for power in powers]
    for n, power in enumerate(powers):
        # Columns that differ only in their unit are of different buses, so they add up.
        part = power.part or (f"unit {n}" if unitless.count(unitless[n]) > 1 else "")
        kept[f"the buses' columns{f' {n + 1}' if n else ''}"] = [replace(power, part=part)]
    long = replace(table, names=list(kept), keys=list(kept), rows=rows, written={})
    return long, replace(entry, columns=kept)
