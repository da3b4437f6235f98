"""Read the cells under a header, column by column, in our units."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import fsum, inf, isinf
from typing import Any

import numpy as np

from tep_ampl.formats import cells, schema, units
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.cells import Cell, Measured, Priced, Unreadable, is_blank
from tep_ampl.formats.columns import Found, scaled, summands
from tep_ampl.formats.draft import Record, Value
from tep_ampl.formats.headers import Heading, plain, unit_in
from tep_ampl.formats.joining.states import NO, YES, state_of
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.vocabulary import PROFILES
from tep_ampl.formats.schema import Column
from tep_ampl.network.validation import MAX_YEAR, Faults, quoted, warn

_CURRENCY = re.compile(r"(US|R)?[$€£]|USD|EUR|BRL|COP|GBP")
_DASHES = "-", "–", "—"
_NO_VALUE = {"na", "nan", "null", "none"}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\n-]")
_NO_THOUSANDS = re.compile(r"(?m)^-?0\.|\.(\d\d?|\d{4,})$")


class Values:
    """Reads the tables of one case, which share a base, a currency and their decimal marks."""

    def __init__(self, faults: Faults, tables: list[Table], base_mva: float = 100) -> None:
        self.faults, self.base_mva = faults, base_mva
        self.currencies: set[str] = set()  # that are typed beside costs
        self._marks = {table: _decimal_marks(table) for table in tables}

    def records(self, table: Table) -> list[Record]:
        """A record for each row that has something in a known column. Other rows are dropped."""
        positions = [found.at for found in _essential(table)]
        table.rows = [r for r in table.rows if not all(is_blank(r.at(at)) for at in positions)]
        records = [Record(table.place_of(row), {}) for row in table.rows]
        for column in table.rivals:
            if column.quantity in ("label", "flag"):
                values: Iterator[Value] = self._labels(table, column)
            else:
                values = self.total(table, table.summands(column), quiet=column.descriptive)
            for record, value in zip(records, values, strict=True):
                record.values[column] = value
        check_row_lengths(table, self.faults)
        return records

    def largest(self, table: Table, column: Column) -> list[float]:
        """Each row's power, or 0. Where columns give it by year or scenario, their largest."""
        tags = table.rivals_by_tag(column).values() if column in table else ()
        columns = [self.total(table, summands(rivals), quiet=True) for rivals in tags]
        rows = zip(*columns, strict=True) if columns else [()] * len(table.rows)
        return [max(numbers_among(row), key=abs, default=0.0) for row in rows]

    def plain_numbers(self, table: Table, found: Found, own: Sequence[Any]) -> np.ndarray | None:
        """A column's cells at once, with NaN for a blank; None unless all are plain numbers."""
        heading, kinds = found.heading, set(map(type, own))
        if kinds == {str}:
            own = _with_decimal_points("\n".join(own), table.delimiter)
        elif not kinds <= {int, float, type(None)}:
            return None
        scale = units.factor(heading.column.quantity, heading.unit, self.base_mva)
        try:
            numbers = np.array(own, float)
        except (ValueError, OverflowError):
            return None
        sound = len(numbers) == len(table.rows) and not np.isinf(numbers).any()
        return numbers * scale if scale and sound else None

    def _labels(self, table: Table, column: Column) -> Iterator[Value]:
        at = table[column].at
        labels = [cells.read_label(row.shown(at)) for row in table.rows]
        whole = [cells.without_zero_decimals(label) for label in labels]
        if table.delimiter and all(a != b for a, b in zip(labels, whole, strict=True) if a):
            labels = whole
        for row, label in zip(table.rows, labels, strict=True):
            if isinstance(row.at(at), cells.Uncomputed) and not column.descriptive:
                what = f"the formula {quoted(label)} has no saved value, so its text is the label"
                warn(table.place_of(row), what)
            yield cells.unguarded(label) if table.delimiter else label

    def total(self, table: Table, parts: list[Found], quiet: bool = False) -> Iterator[Value]:
        """The sum of some columns, row by row."""
        columns = [self.numbers(table, found, quiet) for found in parts]
        return columns[0] if len(parts) == 1 else map(_sum, zip(*columns, strict=True))

    def numbers(self, table: Table, found: Found, quiet: bool = False) -> Iterator[Value]:
        """A column's values. If `quiet`, a cell that is no number is blank and no fault."""
        column, values = found.heading.column, self._cells(table, found, quiet)
        if (share := schema.SHARES.get(column)) is None or share not in table:
            return values
        shares = self._cells(table, table[share], quiet)
        blank = 0.0 if column in schema.LEAST_OF else 1.0
        return (
            _share_of(v, blank if s is None else s) for v, s in zip(values, shares, strict=True)
        )

    def _cells(self, table: Table, found: Found, quiet: bool) -> Iterator[Value]:
        at, heading = found
        alike = (m for other, m in self._marks.items() if other.delimiter == table.delimiter)
        marks = (
            cells.decimal_marks(table.cells(at)) or self._marks.get(table) or set().union(*alike)
        )
        is_capacity = heading.column in study.RATINGS
        hint = f" (for no limit, write {schema.UNLIMITED})" if is_capacity else ""
        lenient = heading.column.exact and table.role not in study.BY_NAME
        faults = self.faults_of(table, heading.column)
        for row in table.rows:
            cell = row.at(at)
            try:
                if is_blank(cell) or cell in _DASHES or (lenient and _says_nothing(cell)):
                    yield None
                elif cell is ...:
                    yield ...
                else:
                    lone_point = table.delimiter == "," and "," not in str(cell)
                    yield self._number(cell, heading, marks or ({"."} if lone_point else set()))
            except Unreadable as error:
                if not quiet:
                    faults.add(table.place_of(row), f"{table.shown_names[at]} {error}{hint}")
                yield None if quiet or faults is not self.faults else ...

    def faults_of(self, table: Table, column: Column) -> Faults:
        """Where a cell's faults go. A table of profiles is needed whatever the flags."""
        return self.faults if table.role == PROFILES else self.faults.about(column.key)

    def _number(self, cell: Cell, heading: Heading, marks: set[str]) -> float:
        column, quantity = heading.column, heading.column.quantity
        worded = column in study.RATINGS and isinstance(cell, str) and cell[0].isalpha()
        if worded and plain(str(cell)) in schema.UNLIMITED_WORDS:
            return inf
        is_limit = column in study.RATINGS or quantity == "angle"
        if is_limit and isinstance(cell, float) and isinf(cell):
            return cell
        if quantity == "year":
            return _year(cell)
        if column in (schema.MIN_NEW, study.DC_EXISTING) and (state := state_of(cell)) in (YES, NO):
            return float(state == YES)
        value, own = cells.read_number(cell, marks)
        unit = heading.unit if heading.usable else ""
        if isinstance(cell, Measured):
            value, unit = _formatted(cell, quantity, unit)
        elif isinstance(cell, Priced) and quantity == "money":
            self._count_in(cell.unit, f"{value:g} {cell.unit}", known=True)
        elif own and quantity == "money":
            currency, per, length = own.partition("/")
            self._count_in(currency, cell, known=bool(_CURRENCY.fullmatch(currency)))
            unit = per + length or unit
        elif (
            own and quantity != "place" and not (quantity == "number" and _CURRENCY.fullmatch(own))
        ):
            unit = unit_in(own) or own
        if units.needs_row(quantity, unit) and column in study.CONVERTED_BY_ROW:
            return Measured(value, unit)
        scale = units.factor(quantity, unit, self.base_mva)
        if scale is None:
            raise Unreadable(f"must be a number in a unit that fits it, not {quoted(cell)} {unit}")
        return scaled(value, scale)

    def _count_in(self, currency: str, cell: Cell, known: bool) -> None:
        if not known or self.currencies - {currency}:
            raise Unreadable(f"{quoted(cell)} has its own unit: give all costs in one")
        self.currencies.add(currency)


def _essential(table: Table) -> list[Found]:
    """The columns without which a row is only a note."""
    optional = table.role not in study.BY_NAME
    return [
        found
        for found in table.used
        if not (found.heading.column.descriptive or (optional and found.heading.column.exact))
    ]


def _with_decimal_points(lines: str, delimiter: str) -> list[Cell]:
    """Each line as `float` takes it; none if a mark might be of thousands, or there are words."""
    text = lines if "." in lines else lines.replace(",", ".")
    usual = "." not in text or (delimiter == "," and text == lines)
    if _NOT_PLAIN.search(text) or not (usual or _NO_THOUSANDS.search(text)):
        return []
    return [line or None for line in text.split("\n")]


def _says_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[0].isdigit() and plain(cell) in _NO_VALUE


def _year(cell: Cell) -> float:
    year = cells.read_year(cells.read_label(cell))
    if year is None or year > MAX_YEAR:
        raise Unreadable(f"must be a whole number such as 2030, not {quoted(cell)}")
    return float(year)


def _decimal_marks(table: Table) -> set[str]:
    """The decimal marks that the table's numbers prove."""
    measured = [at for at, heading in _essential(table) if heading.column.quantity != "label"]
    return cells.decimal_marks(cell for at in measured for cell in table.cells(at))


def rounded_sum(numbers: Iterable[float]) -> float:
    return float(f"{fsum(numbers):.15g}")  # 0.3, not 0.30000000000000004


def numbers_among(values: Iterable[Value]) -> list[float]:
    return [value for value in values if isinstance(value, float)]


def _sum(parts: tuple[Value, ...]) -> Value:
    if ... in parts:
        return ...
    return rounded_sum(numbers) if (numbers := numbers_among(parts)) else None


def _share_of(whole: Value, share: Value) -> Value:
    if not isinstance(share, float):
        return ...
    if not isinstance(whole, float):
        return whole
    part = scaled(whole, share) if share else 0.0
    return Measured(part, whole.unit) if isinstance(whole, Measured) else part


def _formatted(cell: Measured, quantity: schema.Quantity, unit: str) -> tuple[float, str]:
    """The value and unit of a cell whose number format has a unit. `unit` is the header's."""
    if quantity not in units.CHOICES and quantity != "length":
        return float(cell), unit
    if quantity == "money":
        return float(cell), cell.unit if units.needs_row(quantity, cell.unit) else unit
    factors = {units.factor(quantity, each, 100) or each for each in (unit, cell.unit)}
    if unit and len(factors) > 1:
        header, shown = (units.shown(quantity, each) for each in (unit, cell.unit))
        raise Unreadable(f"is in {header} by its header, but in {shown} by the cell's format")
    return float(cell), cell.unit


def check_row_lengths(table: Table, faults: Faults) -> None:
    """Refuse the rows that a delimiter in a cell has pushed past the header."""
    width = len(table.names)
    lasts = [row.cells[-1] for row in table.rows if len(row.cells) == width]
    unused = bool(lasts) and not any(lasts)
    for row in table.rows if table.delimiter else ():
        if len(row.cells) > width and (unused or any(row.cells[width:])):
            faults.add(
                table.place_of(row),
                "the row has more cells than the header. Put quotes around a name or number "
                f"that holds {table.delimiter!r}",
            )
