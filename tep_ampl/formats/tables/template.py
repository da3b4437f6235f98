"""Write a case as a workbook that explains its own columns."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from tep_ampl.errors import InputError
from tep_ampl.formats.case_rows import USUAL_TABLES, case_columns, case_rows, tables_of
from tep_ampl.formats.schema import SETTINGS, YEAR, Column, Layout
from tep_ampl.formats.tables.settings import NOTE, setting_rows
from tep_ampl.formats.text import number_text, one_line
from tep_ampl.network.case import Case
from tep_ampl.runtime.safe_write import write_together

_UNITS = {
    "label": "text", "power": "MW", "reactance": "per unit", "angle": "degrees", "voltage": "kV",
    "length": "km", "flag": "1 or blank", "ratio": "fraction", "count": "circuits",
    "year": "whole number", "number": "number",
}  # fmt: skip
_SETTINGS = (
    ("base_mva", "MVA", "no", "The power base of the per-unit reactances; 100 if it isn't given."),
    ("cost_unit", "text", "no", "The unit of the costs. Reports repeat it."),
    ("source", "text", "no", "Where the data came from."),
    (NOTE, "text", "no", "An assumption that every result repeats. Delete it when it is untrue."),
)
_ADVICE = (
    "Replace the rows of Buses, Corridors and Case with your own, then run: tep solve FILE.xlsx",
    "A corridor holds identical parallel circuits. Give each type of circuit its own row.",
    "Columns may come in any order. Those that are not required may stay blank, as may DC lines.",
    "Loads, generators, transformers and candidates may also have sheets of their own.",
    "To plan for several years or scenarios, fill Scenarios. Buses then only fills its blanks.",
    "Alternatives, dates and budgets: see docs/projects.md. Fuel costs: docs/operating-cost.md.",
)
_TEXT = "@"


def write_template(case: Case, path: Path) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    layouts = list((USUAL_TABLES | tables_of(case)).values())
    _add_guide(book, case, layouts)
    for layout in layouts:
        _add_table(book, case, layout)
    settings = _add_sheet(book, SETTINGS.title, setting_rows(case))
    for (cell,) in settings.iter_rows(min_col=2):
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    packed = io.BytesIO()  # openpyxl would leave a file open if it failed to fill it
    try:
        book.save(packed)
    except OSError as error:  # it keeps each sheet in a temporary file
        fault = f"{path}: can't be written: {error.strerror}, in the temporary folder."
        raise InputError(fault) from error
    write_together({path: packed.getvalue()})


def _add_table(book: Workbook, case: Case, layout: Layout) -> None:
    sheet = _add_sheet(book, layout.title, case_rows(case, layout, unused_too=True))
    sheet.auto_filter.ref = sheet.dimensions
    for column, head in zip(case_columns(case, layout, unused_too=True), sheet[1], strict=True):
        note = f"{column.meaning}\nUnit: {_unit(column, case)}"
        head.comment = Comment(note, "tep", height=110, width=300)
        if column.quantity == "label" and column is not YEAR:
            # So that 007 stays 007 in the rows that a user adds.
            sheet.column_dimensions[head.column_letter].number_format = _TEXT
        else:  # over its numbers, and clear of the filter's button
            head.alignment = Alignment(horizontal="right", indent=2)


def _add_guide(book: Workbook, case: Case, layouts: Sequence[Layout]) -> None:
    rows = [("Sheet", "Column", "Unit", "Required", "Meaning")]
    rows += [
        (layout.title, c.key, _unit(c, case), "yes" if c.required else "no", c.meaning)
        for layout in layouts
        for c in case_columns(case, layout, unused_too=True)
    ]
    sheet = _add_sheet(book, "Guide", rows + [(SETTINGS.title, *row) for row in _SETTINGS])
    sheet.insert_rows(1, len(_ADVICE) + 1)
    for row, line in enumerate(_ADVICE, 1):
        sheet.cell(row, 1, line).font = Font(name="Calibri", size=11, bold=row == 1)
    sheet.freeze_panes = None


def _unit(column: Column, case: Case) -> str:
    if column is YEAR:
        return "whole number"
    if column.quantity == "money":
        return one_line(case.cost_unit) or "any, the same in every row"
    return _UNITS.get(column.quantity, "degrees" if len(column.key) > 1 else "any")


def _add_sheet(book: Workbook, title: str, rows: Sequence[Sequence[str | float | None]]) -> Any:
    sheet = book.create_sheet(title)
    for r, row in enumerate(rows, 1):
        for c, value in enumerate(row, 1):
            if value is not None and value != "":
                _put(sheet.cell(r, c), value)
    for c, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(str(value)) for value in column)
        sheet.column_dimensions[get_column_letter(c)].width = min(longest + 6, 90)
    for head in sheet[1]:
        head.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
        head.fill = PatternFill("solid", fgColor="1F3864")
    sheet.freeze_panes = "A2"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def _put(cell: Any, value: str | float) -> None:
    """Set the type ourselves: openpyxl takes `=A1` for a formula, and keeps only 16 digits."""
    if isinstance(value, str):
        cell.value, cell.data_type = value, "s"
        if len(value) <= 255:  # Excel shows longer text in this format as ###
            cell.number_format = _TEXT
    else:
        cell.value, cell.data_type = number_text(value), "n"
