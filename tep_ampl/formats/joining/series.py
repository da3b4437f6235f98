"""Tables with a row for each hour, whose numbers are read as one array."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from tep_ampl.formats import study_schema as study
from tep_ampl.formats.columns import Found
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.values import Values, check_row_lengths
from tep_ampl.network.faults import MAX_HOURS, within


class Series(NamedTuple):
    table: Table
    scenarios: list[str]
    hours: np.ndarray | None
    names: list[str]
    factors: np.ndarray  # (scenarios, names)
    year: int | None = None  # if the table says that all its rows are of one

    @staticmethod
    def of(
        table: Table, scenarios: list[str], names: list[str], factors: np.ndarray, values: Values
    ) -> "Series":
        """With the table's hours, if it gives any."""
        check_row_lengths(table, values.faults)
        hours = None
        if study.HOURS in table and table.cells(table[study.HOURS].at):
            hours = matrix(table, [table[study.HOURS]], values)[:, 0]
            faulty = np.flatnonzero(~((hours >= 0) & (hours <= MAX_HOURS)))
            for r in faulty[:10]:
                rule = next(within("hours", hours[r].item(), 0, MAX_HOURS))
                if np.isnan(hours[r]):
                    rule = "hours is missing, though other rows have them"
                values.faults_of(table, study.HOURS).add(table.place_of(table.rows[r]), rule)
            hours = None if len(faulty) else hours
        return Series(table, scenarios, hours, names, factors)


def row_names(table: Table, keys: Sequence[int]) -> list[str]:
    """The scenario of each row: the texts in these columns, or with none its position."""
    if not keys:
        return [str(r) for r in range(1, len(table.rows) + 1)]
    return [" ".join(filter(None, (_text(table, row, at) for at in keys))) for row in table.rows]


def _text(table: Table, row: Row, at: int) -> str:
    """A workbook keeps a time as a fraction of a day, which may be a little off."""
    if isinstance(moment := row.at(at), datetime):
        return str((moment + timedelta(seconds=0.5)).replace(microsecond=0))
    return table.text(row, at)


def matrix(table: Table, columns: Sequence[Found], values: Values) -> np.ndarray:
    """(rows, columns) in our units, with NaN for a blank and 0 for a cell that is a fault."""
    numbers = np.empty((len(table.rows), len(columns)))
    cells = list(zip_longest(*(row.cells for row in table.rows), fillvalue=""))
    for c, found in enumerate(columns):
        own = cells[found.at] if found.at < len(cells) else ()
        plain = values.plain_numbers(table, found, own)
        if plain is None:
            read = values.numbers(table, found)
            plain = np.array([0.0 if value is ... else value for value in read], float)
        numbers[:, c] = plain
    return numbers
