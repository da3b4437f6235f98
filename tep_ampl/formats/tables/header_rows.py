"""One name for each column, from a header that may take several rows."""

import re
from collections.abc import Sequence
from string import digits
from typing import NamedTuple

from tep_ampl.formats import units
from tep_ampl.formats.cells import Cell, Uncomputed, is_blank, looks_numeric, read_label
from tep_ampl.formats.headers import YEAR, Heading, read_heading, unit_in
from tep_ampl.formats.joining.table import Row
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, Column, Layout

GRID_LAYOUTS = BUSES, CORRIDORS, DC_LINES
_MOST_ROWS = 4
_UNIT_WORD = re.compile(r"(?i)\w \b(unit|unidade?)s?\b|\bunidade?s? de\b")
_GROUP_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]|\b(?:in|em|en) (\S+)$")


class Header(NamedTuple):
    names: list[str]
    start: int  # its first row, by position
    stop: int


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number or a formula. A year doesn't count: it may head a column."""
    numeric = looks_numeric(cell) or isinstance(cell, Uncomputed)
    return numeric and not YEAR.fullmatch(read_label(cell))


def is_wording(row: Row) -> bool:
    return not any(map(is_number, row.filled))


def named_columns(row: Row, layout: Layout, least: int) -> dict[int, Column]:
    """The columns that a row's cells name, by position; none unless `least` cells hold words."""
    texts = {at: c for at, c in enumerate(row.cells) if isinstance(c, str) and c[:1].strip(digits)}
    if len(texts) < least:
        return {}
    return {at: h.column for at, text in texts.items() if (h := read_heading(text, layout))}


class HeaderReader:
    def __init__(self, rows: Sequence[Row], layouts: Sequence[Layout] = GRID_LAYOUTS) -> None:
        self.rows, self.layouts = rows, layouts

    def heading(self, name: str) -> Heading | None:
        found = [h for layout in self.layouts if name and (h := read_heading(name, layout))]
        return min(found, key=lambda heading: not heading.usable, default=None)

    def downward(self, start: int) -> Header:
        """The header that starts at this row, with the rows of subheads and units under it."""
        header = Header(self.names(start, start + 1), start, start + 1)
        while header.stop < min(len(self.rows), start + _MOST_ROWS) and self._continues(header):
            header = Header(self.names(start, header.stop + 1), start, header.stop + 1)
        return header

    def upward(self, header: Header, highest: int) -> Header:
        """The header, with the rows of groups and units over it."""
        while header.start > max(highest, header.stop - _MOST_ROWS) and self._qualifies(header):
            start = header.start - 1
            header = Header(self.names(start, header.stop), start, header.stop)
        return header

    def _fit(self, names: Sequence[str]) -> int:
        return max(sum(bool(read_heading(n, lay)) for n in names if n) for lay in self.layouts)

    def _continues(self, header: Header) -> bool:
        row = self.rows[header.stop]
        known = {at: h for at, name in enumerate(header.names) if (h := self.heading(name))}
        if any(is_number(row.at(at)) for at in known) or len(row.filled) == 1 and row.cells[0]:
            return False
        keys = [at for at, heading in known.items() if heading.column.quantity == "label"]
        above = self.rows[header.stop - 1]
        own = (
            row.shown(at) for at in keys if at not in row.merged or row.shown(at) != above.shown(at)
        )
        if keys and not any(read_label(cell)[:1].isalnum() for cell in own):
            return True  # a row of data would have a label
        if any(unit_in(read_label(row.at(at))) for at in known if at not in keys):
            return True
        if not is_wording(row) or row.number > self.rows[header.stop - 1].number + 1:
            return False
        alone = self._fit(self.names(header.stop, header.stop + 1))
        return self._fit(self.names(header.start, header.stop + 1)) > max(
            self._fit(header.names), alone
        )

    def _qualifies(self, header: Header) -> bool:
        row, top = self.rows[header.start - 1], self.rows[header.start]
        filled = [at for at, cell in enumerate(row.cells) if not is_blank(cell)]
        first = next(at for at, name in enumerate([*header.names, "-"]) if name)
        if not filled or not is_wording(row) or filled == [first] or filled[-1] < first:
            return False  # data, or a title
        if filled[0] == first and len(filled) == 2 and _UNIT_WORD.search(str(row.at(first))):
            return False  # `Power unit, GW` speaks of the whole table
        if any(unit_in(read_label(row.at(at))) for at in filled):
            return top.number - row.number <= 2
        if top.number - row.number > 1:
            return False
        below = [*header.names, *[""] * len(row.cells)]
        return len(filled) > 1 or bool(
            self.heading(f"{read_label(row.at(filled[0]))} {below[filled[0]]}")
        )

    def names(self, start: int, stop: int) -> list[str]:
        rows = self.rows[start:stop]
        if len(rows) == 1:
            return [read_label(cell) for cell in rows[0].cells]
        width = max(len(row.cells) for row in rows)
        texts = [[_text(row.shown(at)) for at in range(width)] for row in rows]
        return [self._name(rows, texts, at) for at in range(width)]

    def _name(self, rows: Sequence[Row], texts: list[list[str]], at: int) -> str:
        parts = list(dict.fromkeys(line[at] for line in texts if line[at]))
        stated = "".join(f" ({part.strip('()[] ')})" for part in parts if unit_in(part))
        worded = [part for part in parts if not unit_in(part)]
        if not worded:
            return stated.strip(" ()")
        # Where merges are not recorded, as in CSV, a group's name stands in its first cell alone.
        group = ""
        if not texts[0][at] and not rows[0].merged:
            group = next((text for text in reversed(texts[0][:at]) if text), "")
            if group and not unit_in(group) and self.heading(f"{group} {' '.join(worded)}{stated}"):
                worded.insert(0, group)
        # A row of units may also say `MUSD` or `circuits`, under a name that heads no group.
        neighbours = texts[0][:at][-1:] + texts[0][at + 1 :][:1]
        own_unit = worded == [texts[0][at], texts[-1][at]] and texts[0][at] not in neighbours
        name = f"{worded[0]} ({worded[-1].strip('()[] ')}){stated}"
        if own_unit and any(map(unit_in, texts[-1])) and self.heading(name):
            return name
        for dropped in range(len(worded)):
            name = " ".join(worded[dropped:]) + stated
            if self.heading(name):
                return name + self._group_unit(name, worded[:dropped], group)
        return " ".join(worded) + stated

    def _group_unit(self, name: str, groups: list[str], on_left: str) -> str:
        """The unit that a name takes from its group, as `X` does under `Impedances (%)`."""
        for heading in filter(None, (read_heading(name, layout) for layout in self.layouts)):
            quantity = heading.column.quantity
            for group in reversed([on_left, *groups] if quantity == "reactance" else groups):
                if (match := _GROUP_UNIT.search(group)) and not heading.unit:
                    unit = unit_in(match[1] or match[2] or "")
                    if unit and units.fits(quantity, unit):
                        return f" ({match[1] or match[2]})"
        return ""


def _text(cell: Cell) -> str:
    text = read_label(cell)
    return text if text.strip("()[]-–— ") else ""
