"""Find every table on a page: one under another, side by side, or in sections."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from tep_ampl.formats.cells import is_blank, read_label
from tep_ampl.formats.columns import ranked
from tep_ampl.formats.guess.captions import states_unit
from tep_ampl.formats.guess.kinds import has_ends
from tep_ampl.formats.headers import plain, words
from tep_ampl.formats.joining.table import Row, Table, headings_of
from tep_ampl.formats.joining.titles import Title, read_title
from tep_ampl.formats.schema import BASE_NAMES, CORRIDORS
from tep_ampl.formats.tables.blocks import STRONG, WEAK, blocks, cut, is_whole, spans, strength
from tep_ampl.formats.tables.header_rows import Header, HeaderReader, is_number, is_wording
from tep_ampl.formats.tables.page import Page


class Findings(NamedTuple):
    tables: list[Table]
    loose: list[Row]  # titles, settings and notes


def find_tables(page: Page) -> Findings:
    found = Findings([], [])
    for span in blocks(page):
        _Scan(page, cut(page.rows, span), found).run()
    numeric = [row for row in found.loose if not is_wording(row) and len(row.filled) > 1]
    if not found.tables or len(numeric) > 1:
        rows = found.loose if not found.tables else numeric
        top = next((r for r in found.loose if len(r.filled) > 1), Row(0, ()))
        if not found.tables and _heads_a_series(found.loose[:2]):
            top = found.loose[0]
        names = [read_label(cell) for cell in top.cells]
        heads = is_wording(top) or (not found.tables and _numbers_buses(top, page))
        above = [row for row in rows if heads and not found.tables and row.number < top.number]
        rows = [row for row in rows[len(above) :] if row is not top or not heads]
        captions = [text for row in reversed(above) if (text := _remark(row))]
        found.tables.append(Table(page.place, page.title, [], rows, top.number, captions))
        found.tables[-1].names = names if heads and strength(names) < STRONG else []
    for table in found.tables:
        table.shares_source, table.delimiter = len(found.tables) > 1, page.delimiter
    return found


def _heads_a_series(rows: list[Row]) -> bool:
    """Whether two rows open a pandas Series, which has a name over its second column alone."""
    return len(rows) == 2 and is_blank(rows[0].at(0)) and [len(r.cells) for r in rows] == [2, 2]


def _numbers_buses(row: Row, page: Page) -> bool:
    """Whether a row such as `Hour, 1, 2, 3` may head the loads, with a column for each bus."""
    numbers = [read_label(cell) for cell in row.cells if is_number(cell)]
    counted = all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)
    return counted and not is_number(row.at(0)) and read_title(page.title).subject == "loads"


def _caption(row: Row) -> str:
    filled = row.filled
    return filled[0] if len(filled) == 1 and isinstance(filled[0], str) else ""


def _remark(row: Row) -> str:
    """A title, or a pair of cells such as `Units:` and `GW`."""
    filled = row.filled
    worded = len(filled) <= 2 and all(isinstance(cell, str) for cell in filled)
    return ": ".join(map(str, filled)) if worded else ""


def _title_cells(row: Row) -> str:
    """The cells that state a unit in a row over a table, such as `Bus data, 2030, Units: GW`."""
    return "; ".join(cell for cell in row.filled if isinstance(cell, str) and states_unit(cell))


def _title(captions: Sequence[str]) -> Title:
    return reduce(or_, map(read_title, reversed(captions)), Title())


class _Scan:
    """A pass down one block of a page, which finds its tables. A header closes the one above."""

    def __init__(self, page: Page, rows: list[Row], found: Findings) -> None:
        self.page, self.rows, self.found = page, list(rows), found
        self.reader = HeaderReader(self.rows)
        self.header: Header | None = None  # of the open table
        self.measured: list[int] = []  # its columns of numbers
        self.captions: list[str] = []  # over it
        self.remarks: list[str] = []  # further up
        self.general: list[str] = []  # those atop the page that speak of all its tables
        self.start = 0  # of the rows that are not yet given to any table
        self.origin = object()

    def run(self) -> None:
        r = 0
        while r < len(self.rows):
            if header := self._header_at(r):
                self._open(header)
                r = header.stop
                continue
            if self.header and self._starts_section(r):
                self._close(r + 1)
                self.captions = [*self.captions, _caption(self.rows[r])]
            elif self.header and self._ends_table(r):
                self._close(r)
                self.header = None
            r += 1
        self._close(len(self.rows))

    def _after_gap(self, r: int) -> bool:
        return r > 0 and self.rows[r].number > self.rows[r - 1].number + 1

    def _header_at(self, r: int) -> Header | None:
        row = self.rows[r]
        if self.header and any(is_number(row.at(at)) for at in self.measured):
            return None
        if not any(
            isinstance(c, str) and not c[:1].isdigit() and self.reader.heading(c)
            for c in row.filled
        ):
            return None
        above = [
            text for other in self.rows[max(self.start, r - 3) : r] if (text := _caption(other))
        ]
        subject = (_title(above) | read_title(self.page.title)).subject
        if len(row.filled) == 1 and (
            self.header or any(len(x.filled) > 1 for x in self.rows[r : r + 9])
        ):
            return None
        header = self.reader.downward(r)
        found = strength(header.names, subject)
        if found != STRONG:
            raised = self.reader.upward(header, self.start)
            found = max(found, strength(raised.names, subject))
        if found == WEAK:
            follows = self.rows[header.stop : header.stop + 3]
            apart = not self.header or self._after_gap(r) or bool(_caption(self.rows[r - 1]))
            listing = subject == "buses" and not self.header
            if not apart or not (listing or any(any(map(is_number, x.filled)) for x in follows)):
                return None
            if (
                follows
                and is_wording(follows[0])
                and strength(self.reader.downward(header.stop).names) == STRONG
            ):
                return None
        return self.reader.upward(header, self.start) if found else None

    def _open(self, header: Header) -> None:
        top = header.start
        while top > self.start and _caption(self.rows[top - 1]):
            top -= 1
        if self.header and any(map(self._after_gap, range(top + 1, header.start + 1))):
            while top < header.start and not self._after_gap(top):
                top += 1  # a footnote of the table above
        captions = [_caption(row) for row in self.rows[top : header.start]]
        again = self.header and all(
            set(words(new)) in (set(words(old)), set(words(old.partition(" (")[0])))
            for old, new in zip(self.header.names, header.names, strict=False)
        )
        if again and not captions:  # as atop each page of a printed table
            self.rows[header.start : header.stop] = [
                Row(x.number, ()) for x in self.rows[header.start : header.stop]
            ]
            return
        is_first = not self.found.tables and not self.header
        self.found.loose.extend(self.rows[top : header.start] if self.header else ())
        above = [] if self.header else self.rows[self.start : header.start]
        self.remarks = [text for row in above if (text := _remark(row))]
        if all(map(is_wording, above)):  # else they may head some other numbers
            self.remarks += [_title_cells(row) for row in above if not _remark(row)]
        self._close(top if self.header else header.start)
        if is_first:
            self.general = [text for text in self.remarks if "all" in words(text)]
        if again:
            self.captions = [*self.captions, *captions]
        else:
            self.header, self.captions, self.origin = header, captions, object()
        self.start = header.stop
        headings = map(self.reader.heading, header.names)
        self.measured = [at for at, h in enumerate(headings) if h and h.column.quantity != "label"]

    def _starts_section(self, r: int) -> bool:
        """Whether a row is a caption such as `Candidates` or `Year 2030`, with no header below."""
        title = read_title(_caption(self.rows[r]))
        if self.header is None or (r + 1 < len(self.rows) and is_wording(self.rows[r + 1])):
            return False
        of_circuits = has_ends(ranked(headings_of(self.header.names, CORRIDORS)))
        dated = len(title.variant) > 3
        return dated or (of_circuits and bool(title.state or (title.bare and title.subject)))

    def _ends_table(self, r: int) -> bool:
        """Whether a row comes after a gap and has words where the table has numbers."""
        row = self.rows[r]
        if not self._after_gap(r) or len(row.filled) < 2 or not is_wording(row):
            return False
        shapes = [[is_blank(c) for c in x.cells] for x in self.rows[r - 1 : r + 2 : 2]]
        worded = any(read_label(row.at(at))[:1].isalpha() for at in self.measured)
        return worded and not str(row.filled[0]).endswith(":") and shapes[0] != shapes[-1]

    def _close(self, stop: int) -> None:
        rows, self.start = [row for row in self.rows[self.start : stop] if row.cells], stop
        if self.header is None:
            self.found.loose.extend(rows)
            return
        self.found.loose.extend(row for row in rows if len(row.filled) <= 2 and _states_base(row))
        self.found.loose.extend(_bases_beside([self.rows[self.header.start], *rows[:50]]))
        self.found.tables.extend(self._tables(self.header, rows))

    def _tables(self, header: Header, rows: list[Row]) -> Iterator[Table]:
        notes = [text for row in rows if " " in (text := _remark(row))]
        title, names = _title(self.captions), header.names
        named = {at for at, name in enumerate(names) if name}
        for start, stop in spans(named, lambda span: is_whole(names[span[0] : span[1]], "")):
            yield Table(
                self.page.place, self.page.title, [""] * start + names[start:stop],
                cut(rows, (start, stop)), self.rows[header.start].number,
                [*reversed(self.captions), *notes, *self.remarks, *self.general], title,
                origin=self.origin if start == 0 else None,
            )  # fmt: skip


def _bases_beside(rows: list[Row]) -> Iterator[Row]:
    """The bases stated in a table's margin, such as `Sbase, 200` after an empty cell."""
    for row in rows:
        for at, cell in enumerate(row.cells[1:], 1):
            named = isinstance(cell, str) and plain(cell) in BASE_NAMES - {"base", "sb"}
            if named and is_blank(row.at(at - 1)) and is_number(row.at(at + 1)):
                yield Row(row.number, row.cells[at:])


def _states_base(row: Row) -> bool:
    return isinstance(first := row.filled[0], str) and "base" in first.lower()
