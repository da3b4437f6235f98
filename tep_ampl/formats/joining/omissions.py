"""The notes on what a mapping leaves unread, and on the units that it only assumes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import pi

from tep_ampl.formats import hints, schema
from tep_ampl.formats.cells import Labels, is_blank, looks_numeric, read_label
from tep_ampl.formats.headers import plain, read_heading
from tep_ampl.formats.joining.table import Table, says_bus
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.mapping.model import IGNORE, TableMap
from tep_ampl.formats.notes import warn_of_guess
from tep_ampl.formats.study_schema import GENERATOR
from tep_ampl.formats.unread import MOST_NAMED, columns_note, is_neutral, readable_numbers
from tep_ampl.network.case import Case
from tep_ampl.network.extras import MAY_MATTER
from tep_ampl.network.validation import listed, quoted, warn

_OTHER_RATING = re.compile(r"rat(e|ing)|ttc|nom|limit")
_SAMPLED_ROWS = 200
_FEW_TABLES = 3


def note_columns(found: Table, marked: dict[TableMap, Table], case: Case) -> None:
    """One note for a table that is read, under one role or several."""
    numbers = {row.number for table in marked.values() for row in table.rows}
    by_bus = any(use.bus for entry in marked for _, use in entry.uses())
    rows = [row for row in found.rows if by_bus or row.number in numbers]
    passed_over = {table.keys[at] for table in marked.values() for at in table.passed_over}
    ratings = [
        [row.at(table[schema.CAPACITY].at) for row in rows]
        for table in marked.values()
        if schema.CAPACITY in table
    ]
    names = []
    for at, key in enumerate(found.keys):
        listing = [entry for entry in marked if key in entry.columns]
        if key and all(entry.leaves_unread(key) for entry in listing):
            cells = [row.at(at) for row in rows]
            repeats = _OTHER_RATING.search(plain(key)) and cells in ratings
            if not repeats and not is_neutral(key, cells):
                names.append(key)
        elif key in passed_over:
            names.append(key)
    likely = {
        key: (column, table.role)
        for key in names
        for table in marked.values()
        if key not in passed_over
        if (column := hints.likely_column(key, table.role)) and column not in table
    }
    advice = [hints.column_advice(key, *pair) for key, pair in likely.items()]
    advice += filter(None, [hints.table_advice("", names)])
    idle = [key for key, (column, _) in likely.items() if column in hints.ONLY_FOR_FLAGS]
    names = [key for key in names if key not in (*idle, GENERATOR.key)]
    parts = [columns_note(names)] if names else []
    if assumed := [text for table in marked.values() for text in _assumed_units(table, case)]:
        which = f"with no unit stated, {listed(list(dict.fromkeys(assumed)))}"
        parts.append(which if names else f"{which}, which {MAY_MATTER}")
    if parts:
        warn_of_guess(found.place, "; ".join(parts + advice))
    elif advice:
        warn(found.place, "; ".join(advice))


def _assumed_units(table: Table, case: Case) -> Iterator[str]:
    """The assumed units that other programs differ on, where the difference could matter."""
    # At one voltage, ohms would give the same flows. A .dat file is in per unit by custom.
    levels = 0 if table.is_dat else len({site.kv for site in case.sites} - {None})
    for at, heading in table.used:
        column, name = heading.column, table.shown_names[at]
        doubtful = column.quantity in ("length", "angle", "reactance")
        if heading.unit or heading.base_mva or not doubtful:
            continue
        numbers = readable_numbers(set(table.cells(at)))
        if not (sizes := [abs(value) for value, unit in numbers if value and not unit]):
            continue
        if column.quantity == "length":
            yield f"{quoted(name)} is taken as km"
        elif column.quantity == "angle" and max(sizes) <= pi / 2:
            yield f"{quoted(name)} is taken as degrees"
        elif column is schema.REACTANCE and levels > 1 and schema.OWN_BASE not in table:
            yield f"{quoted(name)} is taken as per unit on {case.base_mva:g} MVA"


class GridNames:
    """What the tables that are read call their buses, circuits, plants and loads."""

    def __init__(self, case: Case, tables: Iterable[Table]) -> None:
        self._buses = Labels(bus.label for bus in case.buses)
        self._ids = Labels([*(c.id for c in case.corridors), *(d.id for d in case.dc_lines)])
        self._words = {c.ends for c in case.corridors} | {
            cell
            for table, keys in ((table, table.key_at) for table in tables)
            for row in table.rows
            for at, cell in enumerate(row.cells)
            if at not in keys
            if isinstance(cell, str) and cell[1:] and cell[0].isalpha()
        }

    def are_in(self, table: Table) -> bool:
        """Whether a table's header, or some column, names them."""
        rows = table.rows[:_SAMPLED_ROWS]
        header = table.names or [read_label(cell) for row in rows[:1] for cell in row.cells]
        header = [name if table.cells(at) else "" for at, name in enumerate(header)]
        if self._most_of(header[1:], numbers=len(header) > 2) or self._any_bus(header):
            return True
        for at, key in enumerate(table.keys):
            texts = [read_label(row.at(at)) for row in rows if not is_blank(row.at(at))]
            heading = read_heading(key, schema.CORRIDORS)
            labels = says_bus(key) or bool(heading and heading.column.quantity == "label")
            if self._most_of(texts, numbers=labels or not table.names) or self._any_bus(texts):
                return True
        return False

    def _any_bus(self, texts: Sequence[str]) -> bool:
        return any(text in self._buses for text in texts if text[1:] and not looks_numeric(text))

    def _most_of(self, texts: Sequence[str], numbers: bool) -> bool:
        """Whether half the texts are the grid's names. Numbers count only if `numbers`."""
        distinct = set(texts) - {""}
        known = sum(
            text in self._words or text in self._buses or text in self._ids
            for text in distinct
            if numbers or not looks_numeric(text)
        )
        return known > 0 and 2 * known >= len(distinct)


def note_tables(unread: dict[Table, TableMap | None], names: GridNames, place: str) -> None:
    """A note for each table that is not read, if it speaks of the grid; or one for many."""
    noted, params = [], []
    for table, entry in unread.items():
        if not table.rows or (entry and (entry.role == IGNORE or entry.notes)):
            continue  # its own notes say why it is not read
        if table.is_aside:
            params += [key for key in table.keys if not entry or entry.leaves_unread(key)]
        elif advice := hints.table_advice(table.name, table.names):
            warn_of_guess(table.place, f"this table is not read, though it {MAY_MATTER}; {advice}")
        elif _is_titled(table) or names.are_in(table):
            noted.append(table)
    if params:
        which = listed([quoted(key) for key in params], MOST_NAMED)
        warn_of_guess(place, f"ignored the params {which}, which {MAY_MATTER}")
    if len(noted) > _FEW_TABLES:
        pages = [f"{t.page} (row {t.line})" if t.shares_source else t.page for t in noted]
        which = listed(pages, MOST_NAMED)
        warn_of_guess(place, f"the tables {which} are not read, though they {MAY_MATTER}")
    else:
        for table in noted:
            warn_of_guess(table.place, f"this table is not read, though it {MAY_MATTER}")


def _is_titled(table: Table) -> bool:
    """Whether its own name makes it a part of the grid, such as `Loads`."""
    numeric = any(looks_numeric(cell) for row in table.rows[:_SAMPLED_ROWS] for cell in row.cells)
    title = read_title(table.name)
    return bool(title.subject) and (title.bare or numeric) and not table.shares_source
