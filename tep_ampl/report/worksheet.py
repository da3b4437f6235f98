"""One sheet laid out on a worksheet: title, notes, totals, header, rows, chart and images."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from xlsxwriter.image import Image
from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell

from tep_ampl.report.edits import EDITED, EditWatch, Watched, literal
from tep_ampl.report.sheet import Cell, Chart, Link, Ref, Remark, Sheet, shown

_INK = "#1F3864"
_MARKS = {
    "good": {"bg_color": "#DFF0D8", "font_color": "#1E5C1E"},
    "warn": {"bg_color": "#FFF2CC", "font_color": "#6B4E00"},
    "bad": {"bg_color": "#F8D0D0", "font_color": "#9C0006"},
    None: {},
}
_FADED = {"bg_color": "#FFFFFF", "font_color": "#A6A6A6"}
_HEADER = {"bold": True, "font_color": "white", "bg_color": _INK, "text_wrap": True}
_ROW = {"bottom": 1, "bottom_color": "#E0E0E0"}
_LINK = {"font_color": "#0563C1", "underline": 1}
_OPENING = {"font_size": 12, "bg_color": "#E8EDF5", "valign": "vcenter", "indent": 1}
_TOTAL = {"bold": True, "bg_color": "#E8EDF5"}

_WIDEST_COLUMN = 52  # characters; longer text wraps
_NOTICE_WIDTH = 20  # characters that the notice of an edit needs
_HEADER_LINE = 11  # characters; a longer header takes two lines
_NOTE_WIDTH = 90  # characters that a note has at least
_MOST_FROZEN_NOTE_LINES = 5  # further notes go under the table, to leave room for scrolling
_LINE_HEIGHT = 15  # points
_OPENING_SCALE = 12 / 11  # its font against the others
_ROW_PIXELS = 21
_IMAGE_WIDTH = 1200  # pixels


def tab_names(names: Sequence[str]) -> list[str]:
    """Names that Excel accepts: short, unlike each other, and without its special characters."""
    tabs: dict[str, str] = {}
    for name in names:
        tab = stem = re.sub(r"[\[\]:*?/\\]", " ", name)[:31].strip("' ") or "Sheet"
        copy = 1
        while tab.lower() in tabs:
            copy += 1
            tab = f"{stem[:27]} {copy}"
        tabs[tab.lower()] = tab
    return list(tabs.values())


class Styles:
    """What a workbook's pages share: its formats, each made once, and its watch on edits."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self.edits = EditWatch(book)
        self._made: dict[tuple[Any, ...], Any] = {}

    def __call__(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._made:
            self._made[key] = self._book.add_format({"valign": "top", **properties})
        return self._made[key]


def _lines(text: str, width: float) -> int:
    if len(text) <= width and "\n" not in text:
        return 1
    return sum(len(textwrap.wrap(part, int(width))) or 1 for part in text.split("\n"))


def _note_cell(note: str) -> Cell:
    return Cell(str(note), about=note.about if isinstance(note, Remark) else ())


def _url(link: Link, pages: Mapping[str, "Page"]) -> str:
    if link.file:
        return f"external:{link.file}#{quote_sheetname(tab_names([link.sheet])[0])}!A1"
    return f"internal:{quote_sheetname(pages[link.sheet].tab.name)}!A1"


class Page:
    """A sheet on its worksheet. Making one places its rows, so any page's formulas can cite it."""

    def __init__(self, book: Any, tab: str, sheet: Sheet, styles: Styles) -> None:
        self.book, self.sheet, self.style, self.edits = book, sheet, styles, styles.edits
        self.tab = book.add_worksheet(tab)
        self.rows, self.totals = sheet.rows(), sheet.total_rows()
        self.columns = list(sheet.table.columns)
        self.widths = [
            sheet.widths.get(self.columns[c]) or self._width(c, header)
            for c, header in enumerate(sheet.headers)
        ]
        self.sides = [self._side(c) for c in range(len(self.columns))]
        # Notes run on past a narrow table, in one spare column. An image that lies within one
        # column keeps its shape, whatever font the reader measures columns in.
        wanted = _IMAGE_WIDTH / 7 + 1 if sheet.images else max(_NOTE_WIDTH, 1.4 * len(sheet.title))
        self.spare = max(0, wanted - sum(self.widths))
        self.text_width = sum(self.widths) + self.spare
        lines = [_lines(note, self.text_width) for note in sheet.notes]
        self.top_notes = 0 if sheet.opening else len(lines)
        while self.top_notes > 1 and sum(lines[: self.top_notes]) > _MOST_FROZEN_NOTE_LINES:
            self.top_notes -= 1
        self.header_row = 2 + len(sheet.opening) + self.top_notes + len(self.totals)
        self.last_row = self.header_row + max(1, len(self.rows))
        self._watch_plans()

    def _width(self, column: int, header: str) -> float:
        longest = max((len(shown(row[column])) for row in self.rows + self.totals), default=0)
        halves = (max(at, len(header) - at - 1) for at, c in enumerate(header) if c == " ")
        in_two_lines = max(_HEADER_LINE, min(halves, default=len(header)))
        heading = min(len(header), in_two_lines) + 3
        notice = _NOTICE_WIDTH * any(row[column].about for row in self.rows + self.totals)
        return max(heading, notice, min(1.1 * longest + 3, _WIDEST_COLUMN))

    def _side(self, column: int) -> dict[str, Any]:
        """Numbers, and the odd word among them, go right. Text is indented to keep clear."""
        cells = [row[column] for row in self.rows]
        texts = [cell.value for cell in cells if cell.value and not cell.format]
        if any(cell.format for cell in cells) and all(len(text) < 16 for text in texts):
            return {"align": "right"}
        return {"align": "left", "indent": int(column > 0)}

    def _watch_plans(self) -> None:
        def watched(column: str) -> Watched:
            c = self.columns.index(column)
            tab, top = quote_sheetname(self.tab.name), self.header_row
            header, cells = (
                f"{tab}!{xl_range_abs(top, c, r, c)}" for r in (top, self.last_row + 1)
            )
            return Watched(header, cells, [row[c].value for row in self.rows])

        for plan, column, data, key in self.sheet.editable:
            self.edits.watch(plan, *map(watched, (key or self.columns[0], column, *data)))

    def write(self, pages: Mapping[str, "Page"]) -> None:
        tab, sheet = self.tab, self.sheet
        self.edits.write_copies()  # by now every page has its tab, so the hidden one comes last
        tab.set_default_row(_ROW_PIXELS * 0.75)
        for c, width in enumerate([*self.widths, self.spare] if self.spare else self.widths):
            tab.set_column(c, c, width)
        tab.write_string(0, 0, sheet.title, self.style(bold=True, font_size=14, font_color=_INK))
        tab.set_row(0, 22)
        top = self._write_notes(1, sheet.opening, opening=True)
        tab.set_row(self._write_notes(top, sheet.notes[: self.top_notes]), 6)
        if self.columns:
            self._write_table(pages)
        end = self.last_row + 2 if self.columns else self.header_row
        end = self._write_notes(end, sheet.notes[self.top_notes :])
        if sheet.chart and self.rows:
            self._draw_chart(sheet.chart)
        self._place_images(end)
        self._show_edits(end)
        self._set_up_printing()

    def _write_notes(self, row: int, notes: Sequence[str], opening: bool = False) -> int:
        style = self.style(text_wrap=True, **(_OPENING if opening else {"font_color": "#404040"}))
        scale, padding = (_OPENING_SCALE, 6) if opening else (1, 0)
        last_column = len(self.widths) - (not self.spare)
        for note in notes:
            if last_column:
                self.tab.merge_range(row, 0, row, last_column, "", style)
            self._write_cell(row, 0, _note_cell(note), style, {})
            self.tab.set_row(
                row, scale * _LINE_HEIGHT * _lines(note, self.text_width / scale) + padding
            )
            row += 1
        return row

    def _write_table(self, pages: Mapping[str, "Page"]) -> None:
        # Totals sit above the header, where they stay in view and no filter or sort moves them.
        for r, cells in enumerate(self.totals, self.header_row - len(self.totals)):
            self._write_row(r, cells, _TOTAL, pages)
        headers = self.sheet.headers
        for c, header in enumerate(headers):
            self.tab.write_string(
                self.header_row, c, header, self.style(**_HEADER, **self.sides[c])
            )
        lines = max(_lines(h, width - 2) for h, width in zip(headers, self.widths, strict=True))
        self.tab.set_row(self.header_row, _LINE_HEIGHT * (lines + 1))  # one for the filter buttons
        for position, cells in enumerate(self.rows):
            look = _ROW | _MARKS[self.sheet.marks.get(position)]
            self._write_row(self.header_row + 1 + position, cells, look, pages)
        if not self.sheet.opening:  # frozen, it would leave no room to scroll
            self.tab.freeze_panes(self.header_row + 1, 0)
        self.tab.autofilter(self.header_row, 0, self.last_row, len(headers) - 1)
        self.tab.repeat_rows(self.header_row)
        self.tab.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def _write_row(
        self, r: int, cells: Sequence[Cell], look: Mapping[str, Any], pages: Mapping[str, "Page"]
    ) -> None:
        lines = 1
        for c, cell in enumerate(cells):
            properties = {
                **look,
                **_MARKS[cell.mark],
                **self.sides[c],
                **(_LINK if cell.link else {}),
            }
            if cell.bold:
                properties["bold"] = True
            if cell.format:
                properties["num_format"] = cell.format
            elif cell.value and (needed := _lines(cell.value, self.widths[c] - 3)) > 1:
                properties["text_wrap"] = True
                lines = max(lines, needed)
            self._write_cell(r, c, cell, self.style(**properties), pages)
        if lines > 1:
            self.tab.set_row(r, _LINE_HEIGHT * lines + 2)

    def _write_cell(
        self, r: int, c: int, cell: Cell, style: Any, pages: Mapping[str, "Page"]
    ) -> None:
        formula = cell.formula.format(*(self._address(ref, r, pages) for ref in cell.refs))
        if cell.value not in (None, "") and (edited := self.edits.edited(cell.about)):
            formula = f"IF({edited},{literal(EDITED)},{formula or literal(cell.value)})"
        if formula:
            self.tab.write_formula(r, c, formula, style, cell.value)
        elif cell.link:
            self.tab.write_url(r, c, _url(cell.link, pages), style, cell.value)
        elif cell.format:
            self.tab.write_number(r, c, cell.value, style)
        elif cell.value:
            self.tab.write_string(r, c, cell.value, style)
        else:
            self.tab.write_blank(r, c, None, style)

    def _show_edits(self, end: int) -> None:
        """Colour the notices by their text, so that the colour follows them through a sort."""
        right = max(0, len(self.columns) - 1)
        sentences = (*self.sheet.opening, *self.sheet.notes)
        cells = chain(map(_note_cell, sentences), *self.rows, *self.totals)
        if self.edits.edited(plan for cell in cells for plan in cell.about):
            rule = {"type": "cell", "criteria": "==", "value": literal(EDITED)}
            amber = self.book.add_format(_MARKS["warn"])
            self.tab.conditional_format(1, 0, end, right, rule | {"format": amber})
        if edited := self.edits.edited(self.sheet.about):
            rule = {"type": "formula", "criteria": edited, "format": self.book.add_format(_FADED)}
            self.tab.conditional_format(self.header_row + 1, 0, self.last_row, right, rule)

    def _address(self, ref: Ref, own_row: int, pages: Mapping[str, "Page"]) -> str:
        page = pages[ref.sheet] if ref.sheet else self
        prefix = "" if page is self else f"{quote_sheetname(page.tab.name)}!"
        column, first = page.columns.index(ref.column), page.header_row + 1
        if ref.row == "all":
            return prefix + xl_range_abs(first, column, page.last_row, column)
        if ref.total is not None:
            labels = list(page.sheet.totals)
            row = page.header_row - len(labels) + labels.index(ref.total)
        else:
            row = own_row if ref.row is None else first + ref.row
        fixed = ref.total is not None or ref.row is not None  # or a sort would shift it
        return prefix + xl_rowcol_to_cell(row, column, row_abs=fixed, col_abs=fixed)

    def _draw_chart(self, spec: Chart) -> None:
        def cells(column: str) -> list[Any]:
            c = self.columns.index(column)
            return [self.tab.name, self.header_row + 1, c, self.last_row, c]

        chart = self.book.add_chart({"type": "scatter", "subtype": "straight"})
        for s, column in enumerate(spec.series):
            colour = (_INK, "#D55E00", "#009E73", "#CC79A7")[s % 4]
            paint = {"fill": {"color": colour}, "border": {"color": colour}}
            chart.add_series(
                {
                    "name": [self.tab.name, self.header_row, self.columns.index(column)],
                    "categories": cells(spec.x),
                    "values": cells(column),
                    "line": {"color": colour, "width": 1.75},
                    "marker": {"type": "circle", "size": 3, **paint},
                }
            )
        low, high = spec.y_range or (None, None)
        grid = {"visible": True, "line": {"color": "#E0E0E0"}}
        x_title = self.sheet.headers[self.columns.index(spec.x)]
        # The space keeps a cost unit such as "=A1" from being read as a reference.
        y_title = {"name": f" {spec.y_title} "} if spec.y_title else {}
        chart.set_title({"name": spec.title, "name_font": {"size": 12}})
        chart.set_x_axis({"name": x_title, "min": 0, "num_format": "General"})
        y_format = {"num_format": self.sheet.formats.get(spec.series[0], "General")}
        chart.set_y_axis({**y_title, **y_format, "min": low, "max": high, "major_gridlines": grid})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 720, "height": 400})
        self.tab.set_column(len(self.widths), len(self.widths), 2)
        self.tab.insert_chart(self.header_row + 1, len(self.widths) + 1, chart)

    def _place_images(self, row: int) -> None:
        breaks = []
        for path in self.sheet.images:
            image = Image(path)
            scale = _IMAGE_WIDTH / image.width * image.x_dpi / 96
            placing = {"x_scale": scale, "y_scale": scale, "description": self.sheet.title}
            self.tab.insert_image(row, 0, image, placing)
            row += int(_IMAGE_WIDTH * image.height / image.width / _ROW_PIXELS) + 2
            breaks.append(row)
        self.tab.set_h_pagebreaks(breaks[:-1])

    def _set_up_printing(self) -> None:
        tab, sheet = self.tab, self.sheet
        tab.hide_gridlines(2)
        tab.set_paper(9)  # A4
        if (self.text_width > 110 and not sheet.portrait) or sheet.chart or sheet.images:
            tab.set_landscape()
        tab.fit_to_pages(1, 0 if self.columns else len(sheet.images))
        tab.set_margins(0.5, 0.5, 0.6, 0.7)
        tab.set_footer("&L&F: &A&RPage &P of &N")
