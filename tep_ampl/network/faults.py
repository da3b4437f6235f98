"""How faults are gathered and worded, and the limits on any one label or number."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from numbers import Integral, Real
from typing import Any

from tep_ampl.errors import CaseWarning, InputError

MAX_BUSES = 100_000
MAX_CORRIDORS = 200_000
MAX_SCENARIO_ROWS = 200_000
MAX_YEAR = 9999
MAX_NEW = 100
MAX_EXISTING = 1_000
MAX_LABEL_LENGTH = 100  # GLPK's longest symbol
MAX_FILE_BYTES = 50_000_000
MAX_FILE_ITEMS = 10_000_000  # lines of any text file, or words of a .dat or .m
# Past these a solver's tolerances mean nothing, and the cause is nearly always a wrong unit.
MAX_MW = 1e9
MAX_COST = 1e15
MAX_REACTANCE = 1e6
MAX_DEGREES = 360
MAX_HOURS = 1e6
MAX_FACTOR = 1e9

_FAULTS_SHOWN = 200
_FAULTS_SOUGHT = 10_000
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Faults:
    """Gathers everything that is wrong with an input, so that the user hears of it at once."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], None] = {}  # each place and rule
        self.apart: dict[str, Faults] = {}  # by column, those that `raise_any` leaves to the reader

    def about(self, column: str) -> "Faults":
        """Where the faults of a column's values go."""
        return self.apart.get(column, self)

    def keep_apart(self, columns: Iterable[str]) -> None:
        self.apart = {column: _Postponed() for column in columns}

    def add(self, place: str, rule: str) -> None:
        self._found[place, rule] = None
        if len(self._found) >= _FAULTS_SOUGHT:
            self.raise_any()

    def add_all(self, place: str, *rules: str) -> None:
        for rule in rules:
            self.add(place, rule)

    def in_order(self) -> list[tuple[str, str]]:
        return sorted(self._found, key=lambda fault: _reading_order(fault[0]))

    def __str__(self) -> str:
        lines = [f"{place}: {rule}" for place, rule in self.in_order()]
        if len(lines) > 1:
            hidden = len(lines) - _FAULTS_SHOWN
            more = [f"and at least {hidden:,} more"] if hidden > 0 else []
            lines = [f"{len(lines):,} faults:", *lines[:_FAULTS_SHOWN], *more]
        return "\n  ".join(lines)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(str(self))


class _Postponed(Faults):
    """However many there are, they don't stop the reading."""

    def add(self, place: str, rule: str) -> None:
        self._found[place, rule] = None


def _reading_order(place: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), place)  # row 9 before row 10


def warn(place: str, what: str, kind: type[CaseWarning] = CaseWarning) -> None:
    warnings.warn(f"{place}: {what}", kind, stacklevel=2)


def listed(items: Sequence[object], most: int = 8) -> str:
    """'a, b and c', or 'a, b and 5 more'."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def named(one: str, several: str, names: Sequence[object], most: int = 8) -> str:
    """'bus a', or 'buses a and b'."""
    return f"{several if len(names) > 1 else one} {listed(names, most)}"


def quoted(text: object) -> str:
    """A user's value, short and printable enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def find_in_optional(
    faults: Faults,
    kind: str,
    rows: Sequence[tuple[Any, ...]],
    places: dict[str, str],
    rules: Callable[[Any], Iterator[str]],
) -> None:
    seen = set()
    for row in rows:
        if not isinstance(label := row[0], str):  # it would match nothing, and be lost
            faults.add(f"{kind} {label!r}", "the bus or corridor that it names must be text")
        elif label in places:
            faults.add_all(places[label], *rules(row))
            if label in seen:
                faults.add(places[label], f"it has more than one {kind}")
            seen.add(label)


def label_rules(kind: str, label: object, seen: dict[str, str], place: str) -> Iterator[str]:
    if not isinstance(label, str):
        yield f"the {kind} label must be text, not {label!r}"
    elif not label:
        yield f"the {kind} label is missing"
    elif label in seen:
        yield f"{kind} {quoted(label)} is repeated (first at {seen[label]})"
    else:
        seen[label] = place
        if len(label) > MAX_LABEL_LENGTH:
            yield f"the {kind} label exceeds the limit of {MAX_LABEL_LENGTH} characters"
        elif UNPRINTABLE.search(label) or label != label.strip():
            yield f"the {kind} label {quoted(label)} has a control character, or a space at one end"


def power_rules(row: object, powers: Sequence[str], least: str, most: str) -> list[str]:
    """The rules for a row's fields in MW, of which two are a range."""
    broken = [rule for n in powers for rule in within(n, getattr(row, n), -MAX_MW, MAX_MW)]
    if not broken and (low := getattr(row, least)) > (high := getattr(row, most)):
        return [f"{most} ({high:g}) is below {least} ({low:g})"]
    return broken


def year_rules(name: str, year: object) -> Iterator[str]:
    if isinstance(year, bool) or not isinstance(year, int | Integral | None):
        yield f"{name} must be a whole number, not {year!r}"
    elif year is not None:
        yield from within(name, int(year), 0, MAX_YEAR)


def count_rules(name: str, count: float, most: int) -> Iterator[str]:
    broken = list(within(name, count, 0, most))
    yield from broken
    if not broken and not isinstance(count, int | Integral):
        yield f"{name} must be a whole number of circuits, not {count!r}"


def positive(name: str, value: float, least: float, most: float) -> Iterator[str]:
    if is_number(value) and value <= 0:
        yield f"{name} must be positive, not {value:g}"
    else:
        yield from within(name, value, least, most)


def within(name: str, value: float, least: float, most: float) -> Iterator[str]:
    if not (is_number(value) and -inf < value < inf):
        yield f"{name} must be a finite number, not {value!r}"
    elif value < 0 == least:
        yield f"{name} must not be negative, but is {value:g}"
    elif not least <= value <= most:
        yield f"{name} is {value:g}, past the limit of {least if value < least else most:,g}"


def is_number(value: object) -> bool:
    return isinstance(value, float | int | Real)  # the first two spare a slow check
