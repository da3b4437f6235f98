"""What was decided about each table and column, by the guessers or by the user."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tep_ampl.network.case import Case

# Both are roles and meanings. What is unread is a note of every result; what is ignored is not.
UNREAD, IGNORE = "unread", "ignore"
UNKNOWN_UNIT = "?"


@dataclass(frozen=True)
class Use:
    """One meaning of a column. Most columns have just one."""

    meaning: str
    unit: str = ""  # as `units` spells it; empty if none is stated
    assumed: bool = False  # whether neither the header nor the cells state a unit
    currency: str = ""
    base_mva: float | None = None
    part: str = ""
    year: int | None = None
    scenario: str = ""
    bus: str = ""
    fills_blanks: bool = False
    values: tuple[tuple[str, str], ...] = ()  # each text of a flag, and our word for it
    of: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()

    @property
    def is_read(self) -> bool:
        return self.meaning not in (UNREAD, IGNORE)


class Lookup(NamedTuple):
    """Another table whose columns are joined to this one's rows."""

    place: str
    row: int = 0
    by: tuple[tuple[str, str], ...] = ()  # each key column here, and there
    by_ends: bool = False

    def key(self, column: str) -> str:
        """What the borrowing table calls one of the other's columns."""
        return f"{self.place}: {column}"


class Remark(NamedTuple):
    text: str
    place: str = ""  # if it is not simply the table's


@dataclass(eq=False)
class TableMap:
    place: str  # its file, sheet, DataFrame, set or matrix
    role: str
    row: int = 0  # of its header
    section: int = 1  # among the tables that have their header in that row
    last_row: int = 0
    year: int | None = None
    scenario: str = ""
    group: str = ""
    adds_up: bool = False
    transformers: bool = False
    priced_rows_are_candidates: bool = False
    lookups: list[Lookup] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)  # guesses that every result repeats
    doubts: list[Remark] = field(default_factory=list)  # guesses too unsafe to read a case with
    columns: dict[str, list[Use]] = field(default_factory=dict)
    # For people alone, so a file has them as comments.
    why: str = ""
    samples: dict[str, str] = field(default_factory=dict)

    @property
    def is_read(self) -> bool:
        return self.role not in (UNREAD, IGNORE)

    def uses(self) -> Iterator[tuple[str, Use]]:
        return ((key, use) for key, uses in self.columns.items() for use in uses)

    def leaves_unread(self, key: str) -> bool:
        return any(use.meaning == UNREAD for use in self.columns.get(key, [Use(UNREAD)]))


@dataclass
class CaseMap:
    tables: list[TableMap]
    base_mva: float | None = None  # these two overrule the case's files
    cost_unit: str | None = None
    path: Path | None = None  # None if it is a guess

    def place_of(self, table: TableMap) -> str:
        return f"{self.path}, table {table.place!r}"


class Contents(NamedTuple):
    """What a reader found in a case's files. Every case is `apply` of some mapping."""

    guess: Callable[[], CaseMap]
    apply: Callable[[CaseMap], Case]
