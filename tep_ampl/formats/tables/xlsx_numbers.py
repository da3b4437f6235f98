"""Read a sheet's plain numbers straight from its XML, several times as fast as openpyxl does."""

import io
import re
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils import column_index_from_string

from tep_ampl.formats.cells import Cell

_ROW = re.compile(rb'<row r="(\d+)"')
# With a row or cell that doesn't start with its place, taking cells out would move others.
_UNUSUAL = re.compile(rb'<(?:!|c\b(?! r="[A-Z])|row\b(?! r="\d+"))')
_PLAIN_FORMAT = re.compile(r"General|0|(#,##0|0)\.0+|#,##0")


class PlainNumbers:
    """The cells with no formula, date or unit. openpyxl then sees the sheet without them."""

    def __init__(self, sheet: Any, xml: bytes) -> None:
        self._xml, self._spans = xml, dict[int, tuple[int, int]]()
        self._cell = _cell_pattern(sheet.parent)
        self._columns: dict[bytes, int] = {}
        rows = [] if _UNUSUAL.search(xml) else list(_ROW.finditer(xml))
        if rows:
            ends = [*(row.start() for row in rows[1:]), len(xml)]
            for row, end in zip(rows, ends, strict=True):
                self._spans.setdefault(int(row[1]), (row.end(), end))
            rest = self._cell.sub(b"", xml)
            sheet._get_source = lambda: io.BytesIO(rest)

    def fill(self, row: int, cells: list[Cell]) -> None:
        """Put a row's numbers among its other cells."""
        start, end = self._spans.get(row, (0, 0))
        for letters, whole, fraction in self._cell.findall(self._xml, start, end):
            if (at := self._columns.get(letters)) is None:
                at = self._columns[letters] = column_index_from_string(letters.decode()) - 1
            number = int(whole) if whole else float(fraction)
            if at < len(cells):
                cells[at] = number
            elif at == len(cells):
                cells.append(number)
            else:
                cells += [*[None] * (at - len(cells)), number]


def _cell_pattern(book: Any) -> re.Pattern[bytes]:
    """A number in a style that adds nothing to it. A cell that names no style has style 0."""
    formats = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE)) | BUILTIN_FORMATS
    plain = [
        style
        for style, own in enumerate(book._cell_styles)
        if _PLAIN_FORMAT.fullmatch(formats.get(own.numFmtId, ""))
    ]
    styles = f'(?: s="(?:{"|".join(map(str, plain))})"){"?" if 0 in plain else ""}'
    number = r"(-?\d{1,18})|(-?\d+\.\d+(?:[eE][-+]?\d+)?)"
    cell = rf'<c r="([A-Z]{{1,3}})\d+"{styles}(?: t="n")?><v>(?:{number})</v></c>'
    return re.compile(cell.encode())
