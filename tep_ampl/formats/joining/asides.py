"""Leave out the notes and the totals that people put among a table's rows."""

import re
from collections.abc import Callable
from itertools import accumulate

from tep_ampl.formats import schema
from tep_ampl.formats.cells import is_blank, looks_numeric, read_label
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.network.validation import listed, quoted, warn

_TOTAL = re.compile(
    r"\b(sub-?)?(totals?|totais|totales|sum|soma|suma|average|promedio)\b", re.IGNORECASE
)
_FEW_SCENARIOS = 24


def drop_asides(
    table: Table, values: Values, is_data: Callable[[Row], bool], by_sums: bool = True
) -> None:
    """Drop a table's rows of notes and of totals.

    `is_data` knows the rows that are surely real, such as a bus that some corridor reaches.
    """
    doubtful = {r for r, row in enumerate(table.rows) if not is_data(row)}
    if table.is_dat or not doubtful:
        return
    notes = {r for r in doubtful if _is_note(table, table.rows[r])}
    sums = _Sums(table, values, doubtful)
    named = {r for r in doubtful - notes if _TOTAL.search(_first(table.rows[r]))}
    totals: set[int] = set()
    for r in sorted(doubtful - notes):
        row = table.rows[r]
        numbered = looks_numeric(table.label(row, schema.LABEL))
        if by_sums and sums.is_total(r, named | totals | notes, surely=numbered):
            totals.add(r)
            doubted = numbered
        else:
            doubted = r in named and schema.LABEL in table  # only there could it be real
        if doubted:
            warn(table.place_of(row), f"{quoted(_first(row))} is skipped as a row of totals")
    if totals := totals | named:
        numbers = listed([table.rows[r].number for r in sorted(totals)], 4)
        table.remarks.append(f"skipped the totals in row {numbers}")
    table.rows = [row for r, row in enumerate(table.rows) if r not in totals and r not in notes]


def drop_named_totals(table: Table, key: int) -> None:
    """Drop the rows such as `Total` that end a table. Among few, `Average` may be a scenario."""
    while table.rows[1:] and (total := _TOTAL.fullmatch(str(table.rows[-1].at(key)).rstrip(":"))):
        if total[2].lower() in ("average", "promedio") and len(table.rows) <= _FEW_SCENARIOS:
            return
        warn(table.place_of(table.rows.pop()), f"{quoted(total[0])} is skipped as a row of totals")


def _first(row: Row) -> str:
    return read_label(next(iter(row.filled), ""))


def _is_note(table: Table, row: Row) -> bool:
    first = next(iter(row.filled), "")
    if not isinstance(first, str) or (looks_numeric(first) and not first.lower().endswith("kv")):
        return False
    powers = [f.at for f in table.used if f.heading.column in (schema.DEMAND, schema.GEN_MAX)]
    if schema.LABEL in table and not powers:
        return False  # a list of buses
    no_power = bool(powers) and all(is_blank(row.at(at)) for at in powers)
    setting = plain(re.split(r"[(\[]", first)[0]) in schema.BASE_NAMES and len(row.filled) <= 3
    return len(row.filled) == 1 or first.endswith(":") or no_power or setting


class _Sums:
    """Knows a row of totals by its numbers."""

    def __init__(self, table: Table, values: Values, doubtful: set[int]) -> None:
        usual = (found for found in table.used if not found.heading.column.exact)
        summed = [f for f in usual if f.heading.column.quantity in ("power", "count", "money")]
        self._doubtful = doubtful
        self._columns = [
            [v if isinstance(v, float) else None for v in values.numbers(table, found, True)]
            for found in summed
        ]
        self._running = [[0.0, *accumulate(v or 0 for v in column)] for column in self._columns]

    def is_total(self, r: int, others: set[int], surely: bool) -> bool:
        """Whether a row is a total: of the rows since the last, of all above, or of those below."""
        given = [c for c, column in enumerate(self._columns) if column[r] is not None]
        if sum(bool(self._columns[c][r]) for c in given) <= surely:
            return False
        end = len(self._columns[0])
        last = max((other for other in others if other < r), default=-1)
        following = next((other for other in range(r + 1, end) if other in self._doubtful), end)
        for start, stop in (last + 1, r), (0, r), (r + 1, following), (r + 1, end):
            skipped = [other for other in others if start <= other < stop]
            if stop - start - len(skipped) > 1 and all(
                self._adds_up(c, r, start, stop, skipped) for c in given
            ):
                return True
        return False

    def _adds_up(self, c: int, r: int, start: int, stop: int, skipped: list[int]) -> bool:
        column, running = self._columns[c], self._running[c]
        total = running[stop] - running[start] - sum(column[other] or 0 for other in skipped)
        stated = column[r] or 0
        # A typed total is rounded, to whole numbers or to a decimal or two.
        return any(abs(round(total, places) - stated) < 1e-9 * abs(total) + 1e-12
                   for places in (0, 1, 2, 12))  # fmt: skip
