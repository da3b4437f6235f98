"""Put what the guessers warn of, and what they doubt, with its table's entry in the mapping."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from tep_ampl.errors import CaseWarning
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import Remark, TableMap
from tep_ampl.network.validation import warn


class _Doubt(CaseWarning):
    """A guess that is too unsafe to read a case with. It never leaves the guessers as a warning."""


def doubt(place: str, rule: str) -> None:
    warn(place, rule, _Doubt)


def attach_remarks(caught: list[warnings.WarningMessage], entries: dict[Table, TableMap]) -> None:
    said = [w for w in caught if issubclass(w.category, CaseWarning)]
    for text, is_doubt in dict.fromkeys((str(w.message), w.category is _Doubt) for w in said):
        entry, remark = _attributed(text, entries)
        (entry.doubts if is_doubt else entry.notes).append(remark)


def _attributed(text: str, entries: dict[Table, TableMap]) -> tuple[TableMap, Remark]:
    """The entry whose place a message starts with, and the rest of the message."""
    for table, place in _places(list(entries)):
        if text.startswith(f"{place}: "):
            folder = f"{Path(table.source.partition(', sheet ')[0]).parent / '_'}"[:-1]
            rule = text.removeprefix(f"{place}: ").replace(folder, "")
            return entries[table], Remark(rule, place)
    return next(iter(entries.values())), Remark(text)


def _places(tables: list[Table]) -> Iterator[tuple[Table, str]]:
    yield from ((t, place) for t in tables for place in (t.header_place, t.place))
    yield from ((t, place) for t in tables for place in (*map(t.place_of, t.rows), t.source))
