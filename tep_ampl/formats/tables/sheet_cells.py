"""Gather a workbook's filled cells into pages, within the limits on its size."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats.cells import Cell, is_blank
from tep_ampl.formats.tables.page import Page, Row
from tep_ampl.network.validation import MAX_CORRIDORS

_LAST_ROW, _COLUMNS = 2**24, 2**14  # the most that LibreOffice or Excel has
_TITLE_ROWS = 100
_MOST_CELLS = 10_000_000  # with the empty ones on the left of filled ones
_MOST_COPIES = 200_000  # cells that a merge or a repeated row fills, at no cost in the file's size


class Range(NamedTuple):
    """Merged cells."""

    top: int
    left: int
    bottom: int
    right: int


class SheetCells:
    """The cells of one sheet after another. Rows count from 1, and columns from 0."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._cells = self._copies = 0  # of the whole workbook
        self.begin("")

    def begin(self, title: str) -> None:
        self._title, self._place = title, f"{self._path}, sheet {title}"
        self._rows: dict[int, list[Cell]] = {}
        self._merges: list[Range] = []

    def put(self, row: int, column: int, value: Cell, repeats: int = 1) -> None:
        """Fill `repeats` cells of a row, on the right of those that it has."""
        if is_blank(value):
            return
        last = column + repeats - 1
        self._require_inside(row, column, last)
        cells = self._rows.setdefault(row, [])
        self._count(row, last, last + 1 - len(cells))
        cells += [None] * (column - len(cells)) + [value] * repeats

    def put_row(self, row: int, cells: list[Cell]) -> None:
        """A whole row, for a reader that lays out the empty cells too."""
        self._require_inside(row, 0, len(cells) - 1)
        if not all(map(is_blank, cells)):
            self._rows[row] = cells
        self._count(row, len(cells) - 1, len(cells))

    def repeat(self, row: int, repeats: int) -> None:
        """Let a finished row stand for `repeats` equal ones."""
        if repeats > 1 and (cells := self._rows.get(row)):
            self._count_copies(row, len(cells) - 1, (repeats - 1) * len(cells), "repeated rows")
            for number in range(row + 1, row + repeats):
                self._rows[number] = cells
                self._count(number, len(cells) - 1, len(cells))

    def merge(self, cells: Range) -> None:
        self._merges.append(cells)

    def page(self) -> Page:
        last, width = max(self._rows, default=0), max(map(len, self._rows.values()), default=0)
        merged: dict[int, dict[int, Cell]] = defaultdict(dict)
        for top, left, bottom, right in self._merges:
            cells = self._rows.get(top, ())
            if left < len(cells) and not is_blank(cells[left]):
                bottom, beyond = min(bottom, last), min(right + 1, width)
                area = (bottom - top + 1) * (beyond - left)
                self._count_copies(top, left, max(area - 1, 0), "merges")
                for number in range(top, bottom + 1):
                    merged[number] |= dict.fromkeys(range(left, beyond), cells[left])
        rows = [Row(n, c, merged[n]) if n in merged else Row(n, c) for n, c in self._rows.items()]
        return Page(self._place, self._title, rows)

    def _require_inside(self, row: int, first: int, last: int) -> None:
        if row > _LAST_ROW or last >= _COLUMNS:
            what = "this cell, or a repeat of it, is outside the largest sheet"
            raise self._error(row, first, f"{what}: {_LAST_ROW:,} rows by {_COLUMNS:,} columns")

    def _count(self, row: int, column: int, cells: int) -> None:
        self._cells += cells
        if len(self._rows) > MAX_CORRIDORS + _TITLE_ROWS:
            raise self._error(row, column, f"the sheet exceeds the limit of {MAX_CORRIDORS:,} rows")
        if self._cells > _MOST_CELLS:
            what = f"the workbook exceeds the limit of {_MOST_CELLS:,} cells"
            raise self._error(row, column, f"{what}, with the empty ones left of filled ones")

    def _count_copies(self, row: int, column: int, cells: int, cause: str) -> None:
        self._copies += cells
        if self._copies > _MOST_COPIES:
            what = f"{cause} exceed the limit of {_MOST_COPIES:,} copied cells"
            raise self._error(row, column, what)

    def _error(self, row: int, column: int, what: str) -> InputError:
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return InputError(
            f"{self._place}, cell {letters}{row}: {what}. Delete what is no part of the case."
        )
