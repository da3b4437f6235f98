"""The base, the cost unit, the source and the notes of a case: rows of their own, or titles."""

import re
from collections.abc import Sequence

from tep_ampl.formats import cells, schema
from tep_ampl.formats.case_rows import Written
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.guess.captions import without_history
from tep_ampl.formats.headers import plain
from tep_ampl.formats.hints import table_advice
from tep_ampl.formats.joining.table import Row
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.text import one_line
from tep_ampl.network.case import Case
from tep_ampl.network.validation import quoted, warn

NOTE = "case_note"
_STATED_BASE = re.compile(
    r"(?:base\b\D{0,12}?|(?:\bp\.? ?u\.?|per[ -]unit|%)[)\]]?,? (?:on|at|em|en|sobre|@) ?(?:a )?)"
    r"(\d[\d.,]*) ?MVA|(\d[\d.,]*) ?MVA base",
    re.IGNORECASE,
)


class Settings:
    def __init__(self, draft: Draft, reads_base: bool) -> None:
        self.draft, self.reads_base = draft, reads_base
        self._base_place = ""

    def read(self, page: Page, rows: Sequence[Row], titles: bool, headed: bool) -> bool:
        """Read rows such as `base_mva, 100` and titles such as `Sbase = 100 MVA`; True if any."""
        return any([self._read_row(page, row, titles, headed) for row in rows])  # noqa: C419

    def _read_row(self, page: Page, row: Row, titles: bool, headed: bool) -> bool:
        first, *others = row.filled
        name, *stated = re.split(r"\s*[:=]\s*", str(first), maxsplit=1)
        value = next((cell for cell in (*stated, *others) if cell != ""), "")
        key, text = plain(re.split(r"[(\[]", name)[0]), cells.unguarded(str(value))
        if key == "costunit":
            self.draft.cost_unit = text
        elif key == "source":
            self.draft.source = text
        elif key == plain(NOTE):
            self.draft.notes += [one_line(text)] if text else []
        elif key == "budget" and not titles:
            warn(page.place_of(row), f"this row is not read; {table_advice('', [name])}")
        elif key in schema.BASE_NAMES and (cells.looks_numeric(value) or not titles):
            # Far from any table, `Base, 2020` could be anything.
            vague = key == "base" and titles and not headed and "mva" not in plain(str(row.filled))
            if not vague and "kv" not in plain(f"{name} {' '.join(map(str, others[1:2]))}"):
                self._read_base(page, row, value, strict=not titles)
        elif base := _STATED_BASE.search(without_history(str(first)[:500])):
            self._read_base(page, row, base[1] or base[2], strict=True)
        elif named := [cell for cell in others if isinstance(cell, str) and _names_base(cell)]:
            rest = others[others.index(named[0]) :]
            return self._read_row(page, Row(row.number, rest), True, headed)
        else:
            return False
        return True

    def _read_base(self, page: Page, row: Row, cell: cells.Cell, strict: bool) -> None:
        if not self.reads_base:
            return
        draft, place = self.draft, page.place_of(row)
        try:
            base, unit = cells.read_number(cell, set("." if page.delimiter == "," else ""))
            if unit.upper() in ("", "MVA", "MW"):
                if self._base_place and base != draft.base_mva:
                    other = f"{draft.base_mva:g} at {self._base_place}"
                    raise cells.Unreadable(f"is {base:g} here, and {other}. Give one base")
                draft.base_mva, self._base_place = base, place
            elif strict:  # a title's `Base: 230 kV` is no business of ours
                raise cells.Unreadable(f"must be in MVA, not {quoted(cell)}")
        except cells.Unreadable as error:
            draft.faults.add(place, f"base_mva {error}")


def _names_base(cell: str) -> bool:
    text = cell[:500]
    return plain(text) in schema.BASE_NAMES - {"base", "sb"} or bool(_STATED_BASE.search(text))


def setting_rows(case: Case) -> list[list[Written]]:
    notes: list[list[Written]] = [[NOTE, one_line(note)] for note in case.notes]
    return [
        ["setting", "value"],
        ["base_mva", case.base_mva],
        ["cost_unit", one_line(case.cost_unit)],
        ["source", one_line(case.source)],
        *notes,
    ]
