"""The rows of one sheet or CSV file."""

from dataclasses import dataclass

from tep_ampl.formats.joining.table import Row as Row


@dataclass(frozen=True, eq=False)
class Page:
    """The rows that aren't empty. Text has no outer spaces."""

    place: str
    title: str
    rows: list[Row]
    delimiter: str = ""  # none in a workbook

    def place_of(self, row: Row) -> str:
        return f"{self.place}, row {row.number}"
