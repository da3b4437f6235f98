"""A file that lists the corridors which may lose a circuit."""

import re
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.corridor_finder import FROM, TO, CorridorFinder, check_header
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.states import NO, YES, states_in
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import ID, Layout
from tep_ampl.formats.tables import csv_files, workbook
from tep_ampl.formats.tables.single import single_table
from tep_ampl.formats.unread import columns_note, is_harmless
from tep_ampl.network.case import Case
from tep_ampl.network.validation import Faults, warn

_GROUPING = re.compile(r"^(contingenc|outage|event|name|label|id)(y|ia)?(id|name|label|no)?$")
_OUTAGES = Layout(
    "Outages", "outages contingencies contingencias n1", (ID, FROM, TO)
)  # fmt: skip


def outages_from(path: Path, case: Case) -> tuple[int, ...]:
    in_workbook = path.suffix.lower() in workbook.SUFFIXES
    pages = workbook.read_pages(path) if in_workbook else [csv_files.read_page(path, _OUTAGES)]
    table = single_table(pages, _OUTAGES, str(path))
    faults, finder = Faults(), CorridorFinder(case)
    check_header(table, faults)
    # No row is taken for a note: a misspelt id would look like one.
    table.rows = [
        row
        for row in table.rows
        if not str(row.at(0)).startswith("# ") or table.label(row, ID) in finder.ids
    ]
    lost: set[int] = set()
    for record in finder.records(table, Values(faults, [table])):
        try:
            lost.update(finder.all(record))
        except LookupError as error:
            faults.add(record.place, error.args[0])
    faults.raise_any()
    if not lost:
        raise InputError(f"{table.source}: lists no corridor")
    unread = [
        name
        for at, name in table.unread.items()
        if table.cells(at) and (_is_a_choice(table, at) or not _is_idle(table, at, name))
    ]
    if unread:
        warn(table.source, f"{columns_note(unread)}: every row is the outage of one circuit")
    return tuple(sorted(lost))


def _is_idle(table: Table, at: int, name: str) -> bool:
    """A row is one outage, so 1 is neutral. A name that comes twice may join two into one."""
    cells = table.cells(at)
    if states_in(table, at) == {YES}:
        return True
    if _GROUPING.search(plain(name)):
        return len(set(cells)) == len(cells)
    return is_harmless(name, of_circuits=True)


def _is_a_choice(table: Table, at: int) -> bool:
    """Whether a column says that some rows are no outages."""
    states = states_in(table, at)
    return (
        bool(states)
        and states <= {YES, NO}
        and (NO in states or len(table.cells(at)) < len(table.rows))
    )
