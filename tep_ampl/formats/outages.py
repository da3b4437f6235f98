"""A file that lists contingencies: the circuits, units and DC lines that may be lost."""

import re
import warnings
from collections import Counter, defaultdict
from functools import cached_property
from pathlib import Path

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats.cells import Labels, looks_numeric, without_zero_decimals
from tep_ampl.formats.corridor_table import FROM, TO, CorridorTable
from tep_ampl.formats.draft import Record
from tep_ampl.formats.headers import plain, words
from tep_ampl.formats.joining.states import NO, YES, states_in
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.notes import notes_from
from tep_ampl.formats.schema import ID, Column, Layout
from tep_ampl.formats.tables.single import pages_of
from tep_ampl.formats.text import Source
from tep_ampl.formats.unread import columns_note, is_harmless
from tep_ampl.network.case import Case
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.validation import listed, quoted, warn
from tep_ampl.problem.scenarios import Scenarios
from tep_ampl.problem.service import ALL, Contingency

_GROUPING = re.compile(r"^(contingenc|outage|event|name|label|id)(y|ia)?(id|name|label|no)?$")
_NAME, _CIRCUITS, _GENERATOR, _DC_LINE = (
    Column(key, "label", meaning, plain(key), required=False, descriptive=descriptive)
    for key, meaning, descriptive in (
        ("contingency", "Rows with the same name are lost together.", True),
        ("circuits", "How many are lost: 1 if blank, or all.", True),
        ("generator", "A unit that is lost.", False),
        ("dc_line", "A DC line that loses a link.", False),
    )
)
_OUTAGES = Layout(
    "Outages", "outages contingencies contingencias n1",
    (ID, FROM, TO, _NAME, _CIRCUITS, _GENERATOR, _DC_LINE),
)  # fmt: skip
_EVERY = "all"

_Losses = Counter[tuple[Column, int]]  # by ID, _GENERATOR or _DC_LINE, and position


def read_contingencies(path: Source, case: Case) -> tuple[Contingency, ...]:
    """Read a CSV file or a workbook. A row with no name is a contingency of its own."""
    case, pages = with_link_corridors(case), pages_of(Path(path), _OUTAGES)
    listing = CorridorTable(Path(path), pages, _OUTAGES, case, (_GENERATOR, _DC_LINE))
    table = listing.table
    # No row is taken for a note: a misspelt id would look like one.
    table.rows = [
        row
        for row in table.rows
        if not str(row.at(0)).startswith("# ") or table.label(row, ID) in listing.ids
    ]
    if _NAME in table and _holds_flags(table, table[_NAME].at):
        table.ignore(_NAME)
    named = {table.place_of(row) for row in table.rows if table.label(row, _NAME)}
    records = listing.records(Values(listing.faults, [table]))
    groups: dict[object, list[Record]] = defaultdict(list)
    for record in records:
        groups[record.text(_NAME) or record.place].append(record)
    for place in named - {record.place for record in records}:
        listing.faults.add(place, "the row names no corridor, generator or DC line")
    _warn_of_misspelt(records)
    reader = _Reader(listing, case)
    found = [lost for rows in groups.values() for lost in reader.contingencies(rows)]
    listing.faults.raise_any()
    if not found:
        raise InputError(f"{table.source}: lists no corridor")
    _warn_of_unread(table)
    distinct: dict[object, Contingency] = {}
    for lost in found:
        distinct.setdefault(lost[1:], lost)
    return tuple(distinct.values())


def outage_notes(path: Path, case: Case) -> list[str]:
    """The warnings of `read_contingencies`, as notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CaseWarning)
        read_contingencies(path, case)
    return notes_from(caught, path.parent)


class _Reader:
    def __init__(self, listing: CorridorTable, case: Case) -> None:
        self.listing, self.faults, self.case = listing, listing.faults, case
        self.lines = {line.id: d for d, line in enumerate(case.dc_lines)}
        candidates = {line.id for line in case.dc_lines if line.max_new}
        self.links = {
            c: self.lines[k.id] for c, k in enumerate(case.corridors) if k.id in candidates
        }

    @cached_property
    def units(self) -> list[str]:
        """A bus that generates, and has no units of its own, is one unit with the bus's label."""
        return [unit.id or unit.bus for unit in Scenarios(self.case).units]

    def contingencies(self, rows: list[Record]) -> list[Contingency]:
        """What rows lose together. A row of `all` gives one for each thing that it stands for."""
        parts = [part for row in rows for part in self._parts(row, alone=len(rows) == 1)]
        fixed = sum((part[0] for part in parts if len(part) == 1), _Losses())
        choices = [part for part in parts if len(part) > 1]
        if len(choices) > 1:
            self.faults.add(rows[-1].place, f"a contingency may have {_EVERY} in only one place")
        if not all(parts):
            return []
        name = rows[0].text(_NAME)
        if not choices:
            return [_contingency(name or self._named(fixed), fixed)]
        if name:
            return [_contingency(f"{name}: {self._named(own)}", fixed + own) for own in choices[0]]
        return [_contingency(self._named(fixed + own), fixed + own) for own in choices[0]]

    def _parts(self, row: Record, alone: bool) -> list[list[_Losses]]:
        """For each thing that a row names, the losses that it may stand for; none after a fault."""
        count, parts = self._count(row), []
        if row.text(_GENERATOR):
            units = self._find(row, _GENERATOR, self.units)
            parts.append([_Losses({(_GENERATOR, u): 1}) for u in units])
        if row.text(_DC_LINE):
            lines = self._find(row, _DC_LINE, list(self.lines))
            parts.append([_Losses({(_DC_LINE, d): count}) for d in lines])
        by_ends = (row.text(FROM) or row.text(TO)) and not row.text(_DC_LINE)
        if row.text(ID) or by_ends or not parts:
            parts.append(self._circuits(row, count, alone))
        return parts

    def _count(self, row: Record) -> int:
        text = without_zero_decimals(row.text(_CIRCUITS)) or "1"
        if text.lower() == _EVERY:
            return ALL
        if text.isascii() and text.isdigit() and text.strip("0"):
            return min(int(text.lstrip("0")[:9]), ALL)
        rule = f"circuits must be a whole number of 1 or more, or {_EVERY}; not {quoted(text)}"
        self.faults.add(row.place, rule)
        return 1

    def _find(self, row: Record, column: Column, names: list[str]) -> list[int]:
        text = row.text(column)
        if (name := text if text in names else Labels(names).resolve(text)) in names:
            return [names.index(name)]
        if text.lower() == _EVERY and names:
            return list(range(len(names)))
        known = listed([quoted(own) for own in names]) or "none"
        kind = "generator" if column is _GENERATOR else "DC line"
        self.faults.add(row.place, f"unknown {kind} {quoted(text)}. The case has {known}")
        return []

    def _circuits(self, row: Record, count: int, alone: bool) -> list[_Losses]:
        text, corridors = row.text(ID), self.case.corridors
        if text not in self.listing.ids and text in self.lines:
            return [_Losses({(_DC_LINE, self.lines[text]): count})]
        if text not in self.listing.ids and text.lower() == _EVERY:
            return [_Losses({(ID, c): count}) for c in range(len(corridors)) if c not in self.links]
        found = self.listing.positions(row)
        keys = [(ID, c) for c in found if c not in self.links]
        keys = keys or [(_DC_LINE, self.links[c]) for c in found]
        if len(keys) > 1 and count == ALL:  # every circuit between the two buses
            return [_Losses(dict.fromkeys(keys, ALL))]
        if len(keys) > 1 and not (alone and count == 1):
            ids = listed(
                [corridors[c].id for c in found if c not in self.links] or list(self.lines)
            )
            rule = f"the parallel corridors {ids} join these buses"
            self.faults.add(row.place, f"{rule}. Name the one meant in a 'corridor' column")
            return []
        return [_Losses({key: count}) for key in keys]

    def _named(self, losses: _Losses) -> str:
        names = []
        for (kind, at), count in losses.items():
            if kind is _GENERATOR:
                names.append(f"generator {self.units[at]}")
                continue
            name = self.case.corridors[at].id if kind is ID else self.case.dc_lines[at].id
            many = f"{_EVERY if count >= ALL else count} {'circuits' if kind is ID else 'links'} of"
            one = name if kind is ID else f"DC line {name}"
            names.append(one if count == 1 else f"{many} {name}")
        return " and ".join(names)


def _contingency(name: str, losses: _Losses) -> Contingency:
    circuits, units, lines = (
        tuple(sorted((at, min(n, ALL)) for (own, at), n in losses.items() if own is kind))
        for kind in (ID, _GENERATOR, _DC_LINE)
    )
    return Contingency(name, circuits, tuple(unit for unit, _ in units), lines)


def _warn_of_misspelt(records: list[Record]) -> None:
    spelt: dict[str, str] = {}
    for record in records:
        name = record.text(_NAME)
        if (other := spelt.setdefault(" ".join(words(name)), name)) != name:
            warn(record.place, f"{quoted(other)} and {quoted(name)} are taken as two contingencies")


def _warn_of_unread(table: Table) -> None:
    unread = [
        name
        for at, name in table.unread.items()
        if table.cells(at) and (_is_a_choice(table, at) or not _is_idle(table, at, name))
    ]
    if unread:
        plain_list = not table.has_any(_NAME, _CIRCUITS, _GENERATOR, _DC_LINE)
        what = ": every row is the outage of one circuit" if plain_list else ""
        advice = f"Rows are lost together if they have one name under {_NAME.key!r}"
        warn(table.source, f"{columns_note(unread)}{what}. {advice}")


def _holds_flags(table: Table, at: int) -> bool:
    """Whether a column says yes or no, and so names nothing."""
    worded = (cell for cell in table.cells(at) if isinstance(cell, bool) or not looks_numeric(cell))
    return any(len(str(cell)) > 1 for cell in worded) and states_in(table, at) <= {YES, NO}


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
