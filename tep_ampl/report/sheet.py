"""A table with its notes and formats: what both the terminal and the workbook show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from numbers import Real
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from tep_ampl.evaluation.evaluate import Evaluation

# Number formats are Excel's. The terminal reads their decimals, separator and percent sign.
WHOLE = "#,##0"
MW = "#,##0.0"
SECONDS = "#,##0.00"
PERCENT = "0.00%"

Mark = Literal["good", "warn", "bad"]


class Ref(NamedTuple):
    """Where a formula reads. With no `row`, the formula's own row."""

    column: str
    row: int | Literal["all"] | None = None  # a position in the table, or the whole column
    sheet: str | None = None
    total: str | None = None  # the label of a row of `Sheet.totals`, in place of `row`


class Link(NamedTuple):
    """Where a click on a cell leads."""

    sheet: str
    file: str = ""  # another workbook in the same folder


@dataclass(frozen=True)
class Cell:
    """A value with a format or mark of its own, or the formula that gives it.

    `Cell(6, formula="{}*{}", refs=(Ref("Added"), Ref("Price")))` is stored with its value, so
    readers that don't recalculate show it too. A cell that is `about` some plans gives way to a
    notice once the workbook's reader edits one of them. No other cell ever becomes a formula.
    """

    value: Any
    format: str | None = None
    formula: str = ""
    refs: tuple[Ref, ...] = ()
    mark: Mark | None = None
    about: tuple[Evaluation, ...] = ()
    link: Link | None = None
    bold: bool = False


Row = tuple[Any, Any, Any]  # of Summary: an item, its value, and its unit or meaning


class Remark(str):
    """A note that, like a `Cell`, holds only while the plans that it is about are unedited."""

    about: tuple[Evaluation, ...]

    def __new__(cls, text: str, *about: Evaluation) -> Self:
        remark = super().__new__(cls, text)
        remark.about = about
        return remark


class Editable(NamedTuple):
    """A plan that the reader may edit."""

    plan: Evaluation
    column: str  # its circuits added
    data: tuple[str, ...]  # other columns of numbers that its verdicts rest on
    key: str | None = None  # the column that tells the rows apart, if the first doesn't


class Chart(NamedTuple):
    """Columns of the sheet, drawn as lines against another."""

    title: str
    x: str
    series: tuple[str, ...]
    y_title: str = ""
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str  # the tab
    title: str
    table: pd.DataFrame  # its index is not shown
    notes: Sequence[str] = ()
    formats: Mapping[str, str] = field(default_factory=dict)  # by column
    units: Mapping[str, str] = field(default_factory=dict)  # by column
    marks: Mapping[int, Mark] = field(default_factory=dict)  # by the row's position
    totals: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # label -> column -> cell
    images: Sequence[Path] = ()
    chart: Chart | None = None
    editable: Sequence[Editable] = ()
    about: tuple[Evaluation, ...] = ()  # the table fades once one of these plans is edited
    purpose: str = ""  # one sentence, for a workbook's list of its sheets
    opening: Sequence[str] = ()  # sentences set above the table, which send the notes below it
    widths: Mapping[str, float] = field(default_factory=dict)  # by column, in characters
    portrait: bool = False  # it is printed upright, however wide

    @property
    def headers(self) -> list[str]:
        units = self.units
        return [f"{c} ({units[c]})" if units.get(c) else str(c) for c in self.table.columns]

    def rows(self) -> list[list[Cell]]:
        return self._cells(self.table.itertuples(index=False, name=None))

    def total_rows(self) -> list[list[Cell]]:
        """The totals under their columns, each with its label in the first."""
        columns = self.table.columns[1:]
        return self._cells(
            [label, *(cells.get(column) for column in columns)]
            for label, cells in self.totals.items()
        )

    def _cells(self, rows: Iterable[Sequence[Any]]) -> list[list[Cell]]:
        formats = [self.formats.get(column) for column in self.table.columns]
        return [list(map(_cell, row, formats)) for row in rows]


def table_of(rows: list[list[Any]], columns: list[str], optional: Iterable[str]) -> pd.DataFrame:
    """A table, without those of the `optional` columns that are blank or zero throughout."""
    idle = [name for name in optional if not any(map(itemgetter(columns.index(name)), rows))]
    return pd.DataFrame(rows, columns=columns).drop(columns=idle)


def rows_left_out(count: int, most: int) -> list[str]:
    """The note under a table of `count` rows, of which the terminal shows at most `most`."""
    return [f"And {count - most:,} more; --out lists them all."] if count > most else []


def _cell(content: Any, column_format: str | None) -> Cell:
    cell = content if isinstance(content, Cell) else Cell(content)
    value = _plain(cell.value)
    number_format = None
    if isinstance(value, int | float):
        number_format = cell.format or column_format or number_format_for([value])
    return replace(cell, value=value, format=number_format)


def _plain(value: Any) -> str | float | None:
    """Text, a finite number or nothing."""
    if value is None or value is pd.NA:
        return None
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    number = float(value) + 0.0  # no negative zero
    if abs(number) == inf:
        return "∞" if number > 0 else "-∞"
    return None if np.isnan(number) else number


def number_format_for(values: Iterable[float], most_decimals: int = 6) -> str:
    """The format with the fewest decimals that shows all these values."""
    numbers = list(values)
    for decimals in range(most_decimals + 1):
        if all(abs(round(n, decimals) - n) <= 1e-9 * abs(n) for n in numbers):
            break
    return f"{WHOLE}.{'0' * decimals}" if decimals else WHOLE


def shown(cell: Cell) -> str:
    """The cell as a spreadsheet would display it."""
    if cell.format is None:
        return cell.value or ""
    if cell.format == "General":
        return f"{cell.value:.10g}"
    pattern = cell.format.split(";")[0]
    if cell.value == 0 and cell.format.count(";") >= 2:
        return cell.format.split(";")[2].strip('"')
    decimals = pattern.partition(".")[2].count("0")
    kind = "%" if "%" in pattern else "f"
    return format(cell.value, f"z{',' if ',' in pattern else ''}.{decimals}{kind}")
