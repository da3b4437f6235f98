"""A table as a reader found it, and the columns that we make of its header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Cell, is_blank, looks_numeric, read_label, unguarded
from tep_ampl.formats.columns import Found, missing_column, objection, ranked, summands
from tep_ampl.formats.headers import (
    BY_NAME,
    EXACT,
    NAME_WORDS,
    Heading,
    plain,
    read_heading,
    split_words,
)
from tep_ampl.formats.joining.parts import with_parts
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.titles import Title, read_title
from tep_ampl.formats.mapping.model import Lookup, Use
from tep_ampl.formats.mapping.vocabulary import DECIDED, NEW, PROFILES
from tep_ampl.formats.schema import Column, Layout
from tep_ampl.network.validation import Faults

_IMPLIED = {"loads": ("load", schema.DEMAND), "generators": ("generation", schema.GEN_MAX)}
_NOT_IMPLIED = {"unit", "generator", "plant", "total", *schema.BASE_NAMES}


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]
    merged: Mapping[int, Cell] = MappingProxyType({})  # what a merge shows in its other cells
    file: str = ""  # where a .dat has included it from

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else None

    def shown(self, position: int) -> Cell:
        return self.merged[position] if position in self.merged else self.at(position)

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell is not None and cell != ""]


def says_bus(name: str) -> bool:
    return bool(re.search(r"bus|nod|nud|barra|subs?[et]", plain(name))) or name.lower() == "nó"


def headings_of(names: Sequence[str], layout: Layout, subject: str = "") -> list[Heading | None]:
    """The heading of each name, given the table's subject.

    In a table of loads, `P (MW)` is a load, and among generators `Capacity` is theirs.
    """
    headings = [read_heading(name, layout) for name in names]
    if layout is schema.BUSES:
        headings = with_parts(names, headings, subject)
    else:
        headings = _counted_from_zero(names, headings)
    if layout is not schema.BUSES or subject not in _IMPLIED:
        return headings
    word, column = _IMPLIED[subject]
    for at, (name, heading) in enumerate(zip(names, headings, strict=True)):
        if heading is None and name and plain(name) not in _NOT_IMPLIED:
            implied = read_heading(f"{word} {name}", layout)
            if implied and implied.column in (column, schema.GEN_MIN):
                # Beside `P (MW)`, a column `Load` may well number the loads.
                equal = implied.unit and column is schema.DEMAND and not implied.variant
                headings[at] = implied._replace(rank=EXACT) if equal else implied
        elif heading and heading.column is schema.LABEL and not says_bus(name):
            headings[at] = heading._replace(rank=BY_NAME + 1)  # the name of the load or the unit
    return headings


def _counted_from_zero(names: Sequence[str], found: list[Heading | None]) -> list[Heading | None]:
    """Beside `bus0`, `bus1` is the second end and `bus2` is none."""
    ends = [re.fullmatch(r"(?i)(?:bus|node)[ _]?(\d)", name) for name in names]
    if not any(end and end[1] == "0" for end in ends):
        return found
    sides = {"0": Heading(schema.FROM), "1": Heading(schema.TO)}
    return [sides.get(end[1]) if end else heading for end, heading in zip(ends, found, strict=True)]


@dataclass(eq=False)
class Table:
    source: str  # its file and sheet
    name: str  # of its sheet, file or set
    names: list[str]
    rows: list[Row]
    line: int = 0  # of its header
    captions: list[str] = field(default_factory=list)  # the titles and notes around it
    heading: Title = Title()  # what the nearest caption says
    delimiter: str = ""  # none but in a CSV file
    origin: object = None  # the same for the sections of one table
    shares_source: bool = False
    is_dat: bool = False
    is_aside: bool = False  # whether the reader itself could place it among no others
    keys: list[str] = field(default_factory=list)  # what a mapping calls each column
    written: dict[int, str] = field(default_factory=dict)  # the names that we had to reword
    comments: dict[str, set[str]] = field(default_factory=dict)  # each with the params it is about

    layout: Layout | None = None
    rivals: dict[Column, list[Found]] = field(default_factory=dict)
    role: str = ""
    remarks: list[str] = field(default_factory=list)  # on how it was read, or why it was not
    also_read: set[int] = field(default_factory=set)

    # What says the year and scenario of a power: the title, the row's keys, and its own header.
    title_tag: Tag = Tag()
    year_at: int | None = None
    scenario_at: list[int] = field(default_factory=list)
    tags: dict[int, Tag] = field(default_factory=dict)
    # The rest of what a mapping says.
    other_names: list[int] = field(default_factory=list)
    other_costs: list[Found] = field(default_factory=list)
    group: str = ""
    adds_up: bool = False
    of_transformers: bool = False
    passed_over: set[int] = field(default_factory=set)  # mapped, but with cells that can't apply
    # The rest of what the guessers decide.
    uses: list[tuple[int, Use]] = field(default_factory=list)
    lookups: list[Lookup] = field(default_factory=list)
    priced_rows_are_candidates: bool = False

    def copy(self) -> "Table":
        """A copy whose rows and columns can be changed without changing these."""
        mutable = (name for name, value in vars(self).items() if type(value) in (list, dict, set))
        return replace(self, **{k: copy(getattr(self, k)) for k in mutable if k != "origin"})

    def name_columns(self) -> None:
        """Fill `keys`: the headers, made unique, and a number for each column that has none."""
        width = max((len(row.cells) for row in self.rows), default=0)
        named = {at for at, name in enumerate(self.shown_names) if name}
        filled = {at for at in range(width) if at not in named and self.first_cell(at) is not None}
        names = self.shown_names
        names += [""] * (max(filled, default=0) + 1 - len(names))
        self.keys, seen = [], Counter[str]()
        for at, name in enumerate(names):
            if at in self.tags:
                name = f"{name} [{self.tags[at]}]"
            elif not name and at in filled and not self.is_dat:
                name = f"column {at + 1}"
            seen[name] += 1
            self.keys.append(f"{name} #{seen[name]}" if name and seen[name] > 1 else name)

    @property
    def page(self) -> str:
        """What a mapping calls its file, sheet or set."""
        if self.delimiter:
            return Path(self.source).name
        return self.name or "corridors"  # in a .dat file, they need no set

    @property
    def is_new(self) -> bool:
        return self.role in (NEW, DECIDED)

    @property
    def has_impedance(self) -> bool:
        return self.has_any(schema.REACTANCE, schema.SUSCEPTANCE)

    @property
    def powers(self) -> list[Column]:
        """Those of demand, maximum and minimum generation that it has."""
        return [column for column in schema.POWERS if column in self]

    @cached_property
    def title(self) -> Title:
        named = read_title(self.name)
        if self.shares_source:
            return self.heading | named
        return (
            named if named.bare and named.subject in ("buses", "results") else named | self.heading
        )

    @property
    def place(self) -> str:
        return self.header_place if self.shares_source else self.source

    @property
    def header_place(self) -> str:
        return self.place_of(Row(self.line, ())) if self.line else self.source

    def place_of(self, row: Row) -> str:
        return f"{row.file or self.source}, {'line' if self.is_dat else 'row'} {row.number}"

    @property
    def shown_names(self) -> list[str]:
        return [self.written.get(at, name) for at, name in enumerate(self.names)]

    def read_as(self, layout: Layout, subject: str = "") -> None:
        """Match the header's names with the layout's columns."""
        self.layout, self.rivals = layout, ranked(headings_of(self.names, layout, subject))
        if subject in _IMPLIED and (column := _IMPLIED[subject][1]) in self:
            rivals = self.rivals[column]
            self.rivals[column] = [f for f in rivals if not self._names_rows(f)] or rivals
        parts = [f for rivals in self.rivals.values() for f in rivals if f.heading.part]
        self.drop(*(f for f in parts if not self.has_numbers(f.at)))  # `Hydro` may hold yes or no
        labels = self.rivals.get(schema.LABEL, [])[1:]
        if named := [f for f in labels if NAME_WORDS & set(split_words(self.names[f.at]))]:
            self.take_as(named[0].at, schema.NAME)
        descriptive = (column for column in self.rivals if column.descriptive)
        self.ignore(*(c for c in descriptive if objection(self.rivals[c], self.names)))

    def _names_rows(self, found: Found) -> bool:
        """Whether a column such as `Gen` holds 1, 2, 3 or names, and no megawatts."""
        return not found.heading.unit and (
            self.counts_up(found.at) or not self.has_numbers(found.at)
        )

    def counts_up(self, at: int, starts: Sequence[int] = (1,)) -> bool:
        """Whether a column holds 1, 2, 3 and so on, or counts from another of the `starts`."""
        labels = list(map(read_label, self.cells(at)))
        return any(labels == [str(n + start) for n in range(len(labels))] for start in starts)

    def __contains__(self, column: Column) -> bool:
        return column in self.rivals

    def __getitem__(self, column: Column) -> Found:
        return self.rivals[column][0]

    def has_any(self, *columns: Column) -> bool:
        return any(column in self for column in columns)

    def summands(self, column: Column) -> list[Found]:
        """The headers that add up to a column: those with no tag, if there are any."""
        groups = self.rivals_by_tag(column)
        return summands(groups.get(Tag()) or next(iter(groups.values())))

    def summands_of_all(self, column: Column) -> list[Found]:
        if self.role == PROFILES:
            return self.rivals[column]
        return [f for rivals in self.rivals_by_tag(column).values() for f in summands(rivals)]

    def rivals_by_tag(self, column: Column) -> dict[Tag, list[Found]]:
        groups: dict[Tag, list[Found]] = {}
        for found in self.rivals[column]:
            groups.setdefault(self.tags.get(found.at, Tag()), []).append(found)
        return groups

    @property
    def key_at(self) -> list[int]:
        return self.scenario_at + ([] if self.year_at is None else [self.year_at])

    @property
    def varies(self) -> bool:
        return bool(self.title_tag or self.key_at or self.tags)

    def gives_for_all(self, column: Column) -> bool:
        """Whether it has values of this column that hold in every year and scenario."""
        tagged = self.title_tag or self.key_at
        return column in self and not tagged and Tag() in self.rivals_by_tag(column)

    @property
    def used(self) -> list[Found]:
        return sorted(
            (f for column in self.rivals for f in self.summands_of_all(column)), key=lambda f: f.at
        )

    def name_of(self, column: Column) -> str:
        return self.shown_names[self[column].at]

    def take_as(self, at: int, column: Column) -> None:
        self.rivals[column] = [Found(at, Heading(column))]

    def add(self, at: int, heading: Heading) -> None:
        self.rivals.setdefault(heading.column, []).append(Found(at, heading))

    def drop(self, *unwanted: Found) -> None:
        """Leave these headers unread. A column that has no other is then absent."""
        for found in unwanted:
            self.rivals[found.heading.column].remove(found)
            if not self.rivals[found.heading.column]:
                self.ignore(found.heading.column)

    def ignore(self, *columns: Column) -> None:
        for column in columns:
            self.rivals.pop(column, None)

    def add_column(self, name: str, cells: Sequence[Cell], key: str = "") -> None:
        width = max([len(self.names), len(self.keys), *(len(row.cells) for row in self.rows)])
        self.keys += [*[""] * (width - len(self.keys)), key]
        self.names += [*[""] * (width - len(self.names)), name]
        self.rows = [
            row._replace(cells=[*map(row.at, range(width)), cell])
            for row, cell in zip(self.rows, cells, strict=True)
        ]

    def label(self, row: Row, column: Column) -> str:
        return self.text(row, self[column].at) if column in self else ""

    def text(self, row: Row, at: int) -> str:
        text = read_label(row.shown(at))
        return unguarded(text) if self.delimiter else text

    def cells(self, at: int) -> list[Cell]:
        """The filled cells of a column."""
        return [cell for row in self.rows if not is_blank(cell := row.at(at))]

    def first_cell(self, at: int) -> Cell:
        """The first filled cell of a column, or None."""
        return next((cell for row in self.rows if not is_blank(cell := row.at(at))), None)

    def texts(self, at: int) -> set[str]:
        return set(map(read_label, self.cells(at)))

    def has_numbers(self, at: int) -> bool:
        return any(looks_numeric(row.at(at)) for row in self.rows)

    @property
    def unread(self) -> dict[int, str]:
        read = {found.at for found in self.used} | self.also_read
        return {at: name for at, name in enumerate(self.shown_names) if name and at not in read}

    def check(self, faults: Faults, *needed: Column) -> None:
        """Add the faults of the header."""
        for rivals in (own for c in self.rivals for own in self.rivals_by_tag(c).values()):
            if rule := objection(rivals, self.shown_names):
                faults.about(rivals[0].heading.column.key).add(self.header_place, rule)
        for column in needed:
            if column not in self:
                faults.add(self.header_place, self.lacks(column))

    def lacks(self, column: Column) -> str:
        return missing_column(column, self.shown_names, "param" if self.is_dat else "column")

    def set_aside(self, why: str) -> None:
        self.role, self.layout, self.remarks = "", None, [why]
