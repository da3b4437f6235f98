"""A file that lists the corridors which may lose a circuit."""

import re
import warnings
from pathlib import Path

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats.corridor_table import FROM, TO, CorridorTable
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.states import NO, YES, states_in
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.notes import notes_from
from tep_ampl.formats.schema import ID, Layout
from tep_ampl.formats.tables.single import pages_of
from tep_ampl.formats.text import Source
from tep_ampl.formats.unread import columns_note, is_harmless
from tep_ampl.network.case import Case
from tep_ampl.network.validation import warn
from tep_ampl.problem.service import Contingency

_GROUPING = re.compile(r"^(contingenc|outage|event|name|label|id)(y|ia)?(id|name|label|no)?$")
_OUTAGES = Layout("Outages", "outages contingencies contingencias n1", (ID, FROM, TO))


def read_outages(path: Source, case: Case) -> tuple[int, ...]:
    """Read the positions of the corridors that a CSV file or workbook lists, by id or by ends."""
    listing = CorridorTable(Path(path), pages_of(Path(path), _OUTAGES), _OUTAGES, case)
    table = listing.table
    # No row is taken for a note: a misspelt id would look like one.
    table.rows = [
        row
        for row in table.rows
        if not str(row.at(0)).startswith("# ") or table.label(row, ID) in listing.ids
    ]
    records = listing.records(Values(listing.faults, [table]))
    lost = {c for record in records for c in listing.positions(record)}
    listing.faults.raise_any()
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


def outage_notes(path: Path, case: Case) -> list[str]:
    """The warnings of `read_outages`, as notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CaseWarning)
        read_outages(path, case)
    return notes_from(caught, path.parent)


def _is_idle(table: Table, at: int, name: str) -> bool:
    """Whether an unread column changes nothing. A repeated name may make two outages one."""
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


def read_contingencies(path: Source, case: Case) -> tuple[Contingency, ...]:
    return tuple(Contingency("", ((c, 1),)) for c in read_outages(path, case))
