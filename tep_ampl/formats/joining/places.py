"""Match the tables of a mapping with those that a reader found."""

from collections.abc import Callable, Sequence

from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import CaseMap, TableMap
from tep_ampl.formats.mapping.reader import choices
from tep_ampl.network.validation import Faults, quoted

Cut = Callable[[str, int], Table | None]  # the table of a page whose header is in that row
REFIT = "Edit the mapping, or write a new one with --write-mapping"


def section_of(table: Table, found: Sequence[Table]) -> int:
    return [t for t in found if (t.page, row_of(t)) == (table.page, row_of(table))].index(table) + 1


def row_of(table: Table) -> int:
    """The row of a table's header; 0 in a .dat file, where it may span many statements."""
    return 0 if table.is_dat else table.line


def locate(
    mapping: CaseMap, found: Sequence[Table], cut: Cut | None, faults: Faults
) -> dict[TableMap, Table]:
    """The table of each entry. It is no fault if one that isn't read has left the files."""
    located = {}
    for entry in mapping.tables:
        place = mapping.place_of(entry)
        if table := _table_of(entry, found, cut):
            located[entry] = table
            for key in (key for key in _own_columns(entry) if key not in table.keys):
                faults.add(place, no_such_column(table, key))
        elif entry.is_read:
            pages = [table.page for table in found]
            other = f"Its row {entry.row} heads none" if entry.place in pages else ""
            rule = f"the case has no such table. {other or choices(entry.place, pages)}"
            faults.add(place, f"{rule.removesuffix('.')}{'' if rule[-1] == '?' else '.'} {REFIT}")
    return located


def no_such_column(table: Table, key: str) -> str:
    return f"{table.header_place} has no column {quoted(key)}. {choices(key, table.keys)}"


def _own_columns(entry: TableMap) -> list[str]:
    """The columns that are read, and don't come from a lookup."""
    borrowed = tuple(lookup.key("") for lookup in entry.lookups)
    keys = [key for key, use in entry.uses() if use.is_read and not key.startswith(borrowed)]
    keys += [key for _, use in entry.uses() for key in use.of]
    return keys if entry.is_read else []


def _table_of(entry: TableMap, found: Sequence[Table], cut: Cut | None) -> Table | None:
    """The table at that row; or, if rows were added above it, the one that has its columns."""
    on_page = [table for table in found if table.page == entry.place]
    lines = {row_of(t): t for t in on_page if section_of(t, on_page) == entry.section}
    wanted = set(_own_columns(entry) if entry.is_read else entry.columns)
    fitting = [table for table in lines.values() if wanted <= set(table.keys)]
    if (there := lines.get(entry.row)) in fitting:
        return there
    if len(fitting) == 1 and (wanted or len(on_page) == 1):
        return fitting[0]
    if not entry.is_read:
        return there
    own = cut(entry.place, entry.row) if cut and entry.row else None
    if own and wanted <= set(own.keys):
        return own
    return there or (on_page[0] if len(on_page) == 1 else None)
