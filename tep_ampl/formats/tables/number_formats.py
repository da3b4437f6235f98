"""What the format of a workbook's cell says of its number."""

import re
from functools import lru_cache
from typing import NamedTuple

from tep_ampl.formats.cells import Cell, Measured, Percent, Priced
from tep_ampl.formats.headers import unit_in

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].')
_POWER_AMONG_WORDS = re.compile(r"(?<![\w/])(?<!per )([kKG]W)[ep]?\b")
_MULTIPLE_OF_MONEY = re.compile(r"[kKM] ?((US|R)?[$€£]|USD|EUR|BRL|COP|GBP)")


class _Format(NamedTuple):
    unit: str
    thousands: int  # how often its commas divide by 1,000
    percent: bool
    currency: str


def as_shown(value: Cell, code: str) -> Cell:
    """The cell's value, with what its format adds. `code` is written as in Excel."""
    if isinstance(value, bool) or not isinstance(value, int | float) or code == "General":
        return value
    unit, thousands, percent, currency = _read_format(code)
    if percent:
        return Percent(value)
    if unit:
        return Measured(value / 1000**thousands, unit)
    if currency and not thousands:
        return Priced(value, currency)
    if re.fullmatch("00+", code) and value % 1 == 0:
        return str(int(value)).zfill(len(code))  # the bus that the user sees as 007
    return value


@lru_cache(maxsize=256)
def _read_format(code: str) -> _Format:
    code = code.partition(";")[0]
    text = "".join("".join(parts) for parts in _LITERAL.findall(code)).strip()
    digits = _LITERAL.sub("", code)
    per, power = re.search(r"(?:/|p[eo]r) ?(km|mi)", text), _POWER_AMONG_WORDS.search(text)
    unit = unit_in(text) or (f"/{per[1]}" if per else power[1].lower() if power else "")
    if unit in ("km", "mi") and per:
        unit = f"/{unit}"
    commas = re.search(r"[0#](,+)(?![0#])", digits)
    currency = text.replace(" ", "") if _MULTIPLE_OF_MONEY.fullmatch(text) else ""
    return _Format(unit, len(commas[1]) if commas and not per else 0, "%" in digits, currency)
