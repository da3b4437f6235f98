"""The rows of another tool's DataFrames, whose optional columns may be absent or blank."""

from math import isnan, nan
from typing import Any

from tep_ampl.formats.text import one_line


class Row(dict[str, Any]):
    key: Any  # its index
    place: str  # such as "line 3"

    def number(self, column: str, blank: float = nan) -> float:
        try:
            number = float(self.get(column))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return blank
        return blank if isnan(number) else number

    def flag(self, column: str, blank: bool = False) -> bool:
        return bool(self.number(column, blank))

    def text(self, column: str) -> str:
        text = str(self.get(column))
        return "" if text in ("None", "nan", "<NA>") else one_line(text)


def rows_of(frame: Any, kind: str) -> list[Row]:
    rows = list(map(Row, frame.to_dict("records")))
    for row, key in zip(rows, frame.index, strict=True):
        row.key, row.place = key, f"{kind} {key}"
    return rows
