"""Numbers and labels as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple, Self

from tep_ampl.formats.text import number_text
from tep_ampl.network.validation import quoted

Cell = object  # text, a number, None, or whatever else a workbook holds


class _WithUnit(float):
    unit: str

    def __new__(cls, value: float, unit: str) -> Self:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


class Measured(_WithUnit):
    """A number that keeps its unit: one from a cell's format, or one that needs more of its row."""


class Priced(_WithUnit):
    """A number whose format names a multiple of a currency, such as k$."""


class Percent(float):
    """A workbook's 0.4 that is shown as 40%."""


class Uncomputed(str):
    """A formula that was saved without its value."""


class Unreadable(Exception):
    """A cell is no number. The message continues a sentence that starts with its column."""


class Number(NamedTuple):
    value: float
    unit: str = ""  # if the cell has its own


_TYPED = re.compile(
    r"(?P<before>(?:US|R)?[$€£])? ?(?P<sign>[+-]?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    r"(?P<exponent>[eE][+-]?\d+)? ?(?P<after>[A-Za-z.%$€£°\u03a9\u2126]{0,8}(?:/km|/mi)?)",
    re.ASCII,
)
_SPELLINGS = {
    mark: re.compile(rf"(\d+|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+")
    for mark, group in (".,", ",.")
}
# Full-width digits, narrow spaces and typeset signs. NFKC would also turn 10³ into 103.
_PLAIN_SIGNS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {
    ord(sign): ord(plain)
    for sign, plain in zip("\u00a0\u2009\u202f\u2212\u2019", "   -'", strict=True)
}
_YEAR = re.compile(r"(?i)(?:fy|y|t|year|stage|period|a[nñ]o|etapa)? ?([0-9]{1,9})(?:[.,]00?)?")
_WHOLE = re.compile(r"(\d+)[.,]0+")


def is_blank(cell: Cell) -> bool:
    return cell is None or cell == ""


def _typed(text: str) -> re.Match[str] | None:
    if len(text) > 60:
        return None
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    return _TYPED.fullmatch(text)


def _readings(typed: re.Match[str]) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    return {
        mark: float(
            typed["sign"]
            + re.sub(rf"[^\d{mark}]", "", typed["digits"]).replace(",", ".")
            + (typed["exponent"] or "")
        )
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(typed["digits"])
        and not (typed["exponent"] and re.search(rf"[^\d{mark}]", typed["digits"]))
    }


def looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(_typed(cell)))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells prove: 0,4 and 1.234,5 prove a comma, but 1,234 nothing."""
    marks: set[str] = set()
    for text in {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}:
        if (typed := _typed(text)) and len(readings := _readings(typed)) == 1:
            marks.update(readings)
    return marks


def read_number(cell: Cell, marks: set[str]) -> Number:
    """Read a filled cell. `marks` are the decimal marks that its neighbours use."""
    if isinstance(cell, Uncomputed):
        raise Unreadable(
            f"is the formula {quoted(cell)} with no saved value: open the workbook in Excel or "
            "LibreOffice and save it"
        )
    if isinstance(cell, Percent):
        return Number(100 * cell, "%")
    if isinstance(cell, Measured):
        return Number(float(cell), cell.unit)
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        kind = "a truth value" if isinstance(cell, bool) else "a date or time"
        raise Unreadable(f"must be a number, not {kind} ({cell})")
    number = _from_text(cell, marks) if isinstance(cell, str) else Number(float(str(cell)))
    if not isfinite(number.value):
        raise Unreadable(f"must be a finite number, not {quoted(cell)}")
    return number


def _from_text(text: str, marks: set[str]) -> Number:
    if text.isascii() and text.isdigit():
        return Number(float(text))
    typed = _typed(text)
    if not typed or not (readings := _readings(typed)):
        raise Unreadable(f"must be a finite number, not {quoted(text)}")
    values = set(readings.values())
    if len(values) > 1:
        if len(marks) != 1:
            small, large = map(number_text, sorted(values, key=abs))
            raise Unreadable(
                f"{quoted(text)} is ambiguous: its separator may mark decimals ({small}) or "
                f"thousands ({large}). Drop the separator, or add a fourth decimal"
            )
        values = {readings[mark] for mark in marks}
    return Number(values.pop(), (typed["before"] or "") + typed["after"])


def read_label(cell: Cell) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    text = "" if cell is None else str(cell)
    return " ".join(text.split()) if "\n" in text or "\t" in text else text


def without_zero_decimals(label: str) -> str:
    """12 for 12.0, which is how pandas writes a column of whole numbers that had a gap."""
    whole = _WHOLE.fullmatch(label)
    return whole[1] if whole else label


def read_year(label: str) -> int | None:
    """2030 for `2030`, `2030.0` or `FY2030`, and 2 for `Stage 2`; None for anything else."""
    year = _YEAR.fullmatch(label)
    return int(year[1]) if year else None


class Labels:
    """Finds a label by its exact text, or else by a spelling that looks or counts the same."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._exact = set(labels)
        self._alike: dict[str, list[str]] = {}
        for label in self._exact:
            self._alike.setdefault(self._form(label), []).append(label)

    @staticmethod
    def _form(label: str) -> str:
        return without_zero_decimals(" ".join(unicodedata.normalize("NFC", label).split()))

    def __contains__(self, text: str) -> bool:
        return self.resolve(text) in self._exact

    def resolve(self, text: str) -> str:
        if text in self._exact:
            return text
        alike = self._alike.get(self._form(text), [])
        return alike[0] if len(alike) == 1 else text


# A spreadsheet that opens a CSV would run the first kind as a formula; we would trim the second.
_NEEDS_GUARD = re.compile(r"'*([=+\-@].*|\d+[.,]0+)")


def guarded(label: str) -> str:
    """A label for a CSV file, behind an apostrophe if it would not stay text otherwise."""
    return f"'{label}" if _NEEDS_GUARD.fullmatch(label) else label


def unguarded(text: str) -> str:
    return text.removeprefix("'") if _NEEDS_GUARD.fullmatch(text) else text
