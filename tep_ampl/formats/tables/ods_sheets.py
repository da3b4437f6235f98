"""Stream the sheets of an .ods workbook. A run of empty rows or cells is only counted."""

import io
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse, parse

from tep_ampl.errors import InputError
from tep_ampl.formats.cells import Cell, Uncomputed
from tep_ampl.formats.tables.number_formats import as_shown
from tep_ampl.formats.tables.ods_formats import NAMESPACE, style_codes
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.sheet_cells import Range, SheetCells

_OFFICE, _TABLE, _TEXT = (NAMESPACE % name for name in ("office", "table", "text"))
_SHEET, _COLUMN, _ROW = f"{_TABLE}table", f"{_TABLE}table-column", f"{_TABLE}table-row"
_CELLS = f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"
_USUAL_STYLE = f"{_TABLE}default-cell-style-name"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MOST_SPACES = 100  # in a run, which is as long as a label may be
_SHEET_DEPTH = 3  # under the document, its body and the spreadsheet


def ods_pages(content: bytes, path: Path) -> Iterator[Page]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names, manifest = archive.namelist(), "META-INF/manifest.xml"
        if manifest in names and b"encryption-data" in archive.read(manifest):
            raise InputError(f"{path}: has a password. Save it without one.")
        styles = [parse(archive.open("styles.xml")).getroot()] if "styles.xml" in names else []
        events = iterparse(archive.open("content.xml"), ("start", "end"))
        cells, opened = SheetCells(path), list[Element]()
        codes: dict[str | None, str] = {}
        for event, element in events:
            if event == "end":
                opened.pop()
            elif element.tag == _SHEET and len(opened) == _SHEET_DEPTH:
                yield _Sheet(element, cells, codes).read(events)
            else:
                opened.append(element)
                if element.tag == f"{_OFFICE}body":  # the styles come before it
                    codes = style_codes([*styles, opened[0]])


class _Sheet:
    def __init__(self, table: Element, cells: SheetCells, codes: dict[str | None, str]) -> None:
        self._table, self._cells, self._codes = table, cells, codes
        self._row, self._column = 1, 0
        self._column_styles: list[str | None] = []
        self._column_ends: list[int] = []

    def read(self, events: Iterator[tuple[str, Element]]) -> Page:
        """Take the events up to the sheet's end, and keep no element that has been read."""
        self._cells.begin(self._table.get(f"{_TABLE}name", ""))
        opened, cell = [self._table], None
        for event, element in events:
            if event == "start":
                opened.append(element)
                if cell is None and element.tag in _CELLS:
                    cell = element
                continue
            opened.pop()
            if not opened:
                break
            if element is cell:
                self._take_cell(element, opened[-1])
                cell = None
            elif cell is not None:  # a part of the cell, even if it is a table of its own
                continue
            elif element.tag == _ROW:
                self._cells.repeat(self._row, repeats := _count(element, "rows-repeated"))
                self._row, self._column = self._row + repeats, 0
            elif element.tag == _COLUMN:
                before = self._column_ends[-1] if self._column_ends else 0
                self._column_ends.append(before + _count(element, "columns-repeated"))
                self._column_styles.append(element.get(_USUAL_STYLE))
            opened[-1].remove(element)
        return self._cells.page()

    def _take_cell(self, cell: Element, row: Element) -> None:
        first, value = self._column, _value(cell)
        self._column += _count(cell, "columns-repeated")
        if value == "":
            return
        code = "0%" if cell.get(f"{_OFFICE}value-type") == "percentage" else None
        own_style, column = cell.get(f"{_TABLE}style-name") or row.get(_USUAL_STYLE), first
        while column < self._column:  # a repeated cell may cross columns of several styles
            style, stop = self._style_of(column)
            shown = as_shown(value, code or self._codes.get(own_style or style, "General"))
            self._cells.put(self._row, column, shown, stop - column)
            column = stop
        rows, columns = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if rows * columns > 1:
            self._cells.merge(Range(self._row, first, self._row + rows - 1, first + columns - 1))

    def _style_of(self, column: int) -> tuple[str | None, int]:
        """The column's style, and the column before which it, or the current cell, ends."""
        run = bisect_right(self._column_ends, column)
        if run == len(self._column_ends):
            return None, self._column
        return self._column_styles[run], min(self._column_ends[run], self._column)


def _count(element: Element, what: str) -> int:
    count = int(element.get(f"{_TABLE}number-{what}", 1))
    if count < 1:
        raise ValueError(f"number-{what} is {count}")
    return count


def _value(cell: Element) -> Cell:
    if not (cell.attrib or len(cell)):
        return ""
    kind = cell.get(f"{_OFFICE}value-type")
    if kind != "string" and (number := cell.get(f"{_OFFICE}value")) is not None:
        return float(number)
    if truth := cell.get(f"{_OFFICE}boolean-value"):
        return truth.lower() in ("true", "1")
    if date := cell.get(f"{_OFFICE}date-value"):
        with suppress(ValueError):  # such as a year after 9999, which is read as it is shown
            return datetime.fromisoformat(date)
    paragraphs = cell.findall(f"{_TEXT}p")
    if (formula := cell.get(f"{_TABLE}formula")) and not (kind or paragraphs):
        return Uncomputed(formula.removeprefix("of:"))
    text = cell.get(f"{_OFFICE}string-value") or "\n".join(map(_text, paragraphs))
    return (text or cell.get(f"{_OFFICE}time-value", "")).strip()


def _text(element: Element) -> str:
    if space := _SPACES.get(element.tag):
        return space * min(int(element.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    if not element.tag.startswith(_TEXT):  # a comment or a drawing
        return ""
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
