"""Read the sheets of a workbook. No formula is ever computed."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.formats.cells import Cell, Uncomputed
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.mapping.model import CaseMap, Contents
from tep_ampl.formats.tables.number_formats import as_shown
from tep_ampl.formats.tables.ods_sheets import ods_pages
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.reading import open_pages
from tep_ampl.formats.tables.sheet_cells import Range, SheetCells
from tep_ampl.formats.tables.xls_sheets import xls_pages
from tep_ampl.formats.text import read_bytes
from tep_ampl.network.validation import MAX_FILE_BYTES

SUFFIXES = ".xlsx", ".xlsm", ".xls", ".ods"
MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def open_workbook(path: Path, given: CaseMap | None) -> Contents:
    return open_pages(Draft(str(path), path.stem), read_pages(path), given)


def read_pages(path: Path) -> list[Page]:
    content = read_bytes(path)
    if content.startswith(_OLD_OR_LOCKED) and "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{path}: has a password. Save it without one.")
    try:
        with warnings.catch_warnings():
            # openpyxl's, about styles and features that it drops
            warnings.filterwarnings("ignore", module="openpyxl")
            return list(_pages(content, path))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the libraries raise anything, or panic
        kind = path.suffix.lower().replace(".xlsm", ".xlsx")
        raise InputError(f"{path}: not a readable {kind} workbook ({error})") from error


def _pages(content: bytes, path: Path) -> Iterator[Page]:
    """The sheets, by the reader that the content calls for: files are often renamed."""
    if content.startswith(_OLD_OR_LOCKED):
        return xls_pages(content, path)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 10**6
            raise InputError(f"{path}: its unpacked size exceeds the limit of {limit} MB")
        is_ods = "content.xml" in archive.namelist()
    if not is_ods:
        return _xlsx_pages(content, path)
    return ods_pages(content, path) if content.startswith(b"PK") else xls_pages(content, path)


def _xlsx_pages(content: bytes, path: Path) -> Iterator[Page]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    from tep_ampl.formats.tables.xlsx_numbers import PlainNumbers

    archive, index = zipfile.ZipFile(io.BytesIO(content)), "xl/workbook.xml"
    # Libraries that can't compute a formula save 0 for it, and ask Excel to recompute.
    stale = index in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read(index)

    @cache
    def book(computed: bool) -> Any:
        stream = io.BytesIO(content)
        return load_workbook(stream, read_only=True, data_only=computed, keep_links=False)

    cells = SheetCells(path)
    for sheet in book(computed=False).worksheets:
        cells.begin(sheet.title)
        xml = archive.read(sheet._worksheet_path)
        numbers, has_formulas = PlainNumbers(sheet, xml), _FORMULA.search(xml)
        results = _rows(book(computed=True)[sheet.title]) if has_formulas else repeat(())
        for number, (row, saved) in enumerate(zip(_rows(sheet), results, strict=False), 1):
            values = [
                _result(cell, saved[at], stale) if cell.data_type == "f" else _value(cell)
                for at, cell in enumerate(row)
            ]
            numbers.fill(number, values)
            cells.put_row(number, values)
        for reference in _MERGE.findall(xml):  # a sheet that is streamed doesn't tell its merges
            left, top, right, bottom = range_boundaries(reference.decode())
            cells.merge(Range(top, left - 1, bottom, right - 1))
        yield cells.page()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record them wrongly
    return sheet.iter_rows()


def _result(formula: Any, saved: Any, stale: bool) -> Cell:
    empty_text = saved.data_type == "str"
    if (saved.value is None and not empty_text) or (stale and saved.value == 0):
        return Uncomputed(getattr(formula.value, "text", formula.value))
    return _value(saved)


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, str):
        return value.strip()
    return as_shown(value, cell.number_format) if type(value) in (int, float) else value
