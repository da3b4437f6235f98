"""Read the sheets of an .xls workbook, at a cost that follows their filled cells."""

import io
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from tep_ampl.formats.cells import Cell
from tep_ampl.formats.tables.number_formats import as_shown
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.sheet_cells import Range, SheetCells


def xls_pages(content: bytes, path: Path) -> Iterator[Page]:
    from xlrd import open_workbook

    cells = SheetCells(path)
    settings = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
    with open_workbook(file_contents=content, logfile=io.StringIO(), **settings) as book:
        for position in range(book.nsheets):
            sheet = book.sheet_by_index(position)
            cells.begin(sheet.name)
            for r in range(sheet.nrows):
                for at, value in enumerate(sheet.row_values(r)):
                    if value != "":
                        cells.put(r + 1, at, _xls_value(sheet.cell(r, at), book))
            for top, below, left, beyond in sheet.merged_cells:
                cells.merge(Range(top + 1, left, below, beyond - 1))
            book.unload_sheet(position)
            yield cells.page()


def _xls_value(cell: Any, book: Any) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_TEXT:
        return cell.value.strip()
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError):  # a number too large for a date stays a number
            moment: datetime = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return as_shown(cell.value, (number_format and number_format.format_str) or "General")
