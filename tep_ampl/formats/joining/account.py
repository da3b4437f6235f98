"""List every table of a case, and say how it was read or why it was not."""

from collections.abc import Sequence

from tep_ampl.formats import units
from tep_ampl.formats.columns import Found
from tep_ampl.formats.headers import plain, split_words
from tep_ampl.formats.joining import omissions
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import TableMap
from tep_ampl.network.case import Case
from tep_ampl.network.extras import TableRead

_MOST_TOLD = 30


def account(
    case: Case,
    place: str,
    found: Sequence[Table],
    located: dict[TableMap, Table],
    marked: dict[TableMap, Table],
) -> list[TableRead]:
    """Note whatever was not read, and list every table."""
    read, unread = [], {}
    recut = [table for table in located.values() if table not in found]
    for table in (*found, *recut):
        entries = [entry for entry, own in located.items() if own is table]
        if own := {entry: marked[entry] for entry in entries if entry.is_read}:
            omissions.note_columns(table, own, case)
            read += [_summary(each) for each in own.values()]
        elif not any(_covers(other, table) for other in recut):
            entry = unread[table] = next(iter(entries), None)
            why = "not in the mapping" if entry is None else entry.why or "as the mapping says"
            read.append(TableRead(table.place, "", len(table.rows), why))
    if unread:
        omissions.note_tables(unread, omissions.GridNames(case, marked.values()), place)
    return read


def _covers(table: Table, other: Table) -> bool:
    numbers = {row.number for row in table.rows}
    return table.page == other.page and all(
        row.number in numbers or row.number <= table.line for row in other.rows
    )


def _summary(table: Table) -> TableRead:
    parts = []
    if table.role:
        used = table.used
        told = [text for found in used if (text := _described(table, found))]
        keys = {at: "year" if at == table.year_at else "scenario" for at in sorted(table.key_at)}
        named = [(table.shown_names[at], key) for at, key in keys.items()]
        told[:0] = [f"{name} as {key}" for name, key in named if plain(name) != key]
        usual = len(used) + len(keys) - len(told)
        shown = _at_most(told, _MOST_TOLD)
        if usual:
            shown.append(f"{usual} standard {'columns' if usual > 1 else 'column'}")
        parts.append(", ".join(shown))
        if table.title_tag:
            parts.append(f"all in {table.title_tag}")
        if unread := list(table.unread.values()):
            parts.append("not used: " + ", ".join(_at_most(unread, 12)))
    return TableRead(table.place, table.role, len(table.rows), "; ".join(parts + table.remarks))


def _described(table: Table, found: Found) -> str:
    """How a column was read; empty if it has our own name and no unit, such as `From`."""
    name, column = table.shown_names[found.at], found.heading.column
    own = {getattr(cell, "unit", "") for cell in table.cells(found.at)} - {""}
    unit = units.shown(column.quantity, found.heading.unit or min(own, default=""))
    ours = plain(name) == plain(column.key)
    tag = f" in {table.tags[found.at]}" if found.at in table.tags else ""
    if ours and not unit and not tag:
        return ""
    if unit and plain(unit) not in split_words(name):
        name += f" [{unit}]"
    if not ours:
        name += f" as part of {column.key}" if found.heading.part else f" as {column.key}"
    return name + tag


def _at_most(names: list[str], count: int) -> list[str]:
    return [*names[:count], "..."] if len(names) > count else [*names]
