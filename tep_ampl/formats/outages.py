"""A file that lists the corridors which may lose a circuit."""

from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.corridor_finder import FROM, TO, CorridorFinder, check_header
from tep_ampl.formats.joining.states import NO, YES, states_in
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import ID, Layout
from tep_ampl.formats.tables import csv_files, workbook
from tep_ampl.formats.tables.single import single_table
from tep_ampl.network.case import Case
from tep_ampl.network.validation import Faults, quoted, warn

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
    for at, name in table.unread.items():
        states = states_in(table, at)
        if states and states <= {YES, NO} and (NO in states or len(table.cells(at)) < len(lost)):
            warn(table.source, f"the column {quoted(name)} is ignored: every row is an outage")
    return tuple(sorted(lost))
