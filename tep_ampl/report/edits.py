"""Formulas that withdraw what a workbook says of a plan, once its reader edits that plan.

A hidden sheet keeps a copy of each editable plan. Every copied row finds its original by its key,
wherever a sort has put it, and compares the two. A named cell then says whether any differs.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell

from tep_ampl.evaluation.evaluate import Evaluation

EDITED = "edited: run tep check"
_COPIES_TAB = "As checked"

# Excel refuses a literal of over 255 UTF-16 units, and a character may take two. XlsxWriter takes
# SORT( for a function even within a literal, so a piece also ends between a capital and a bracket.
_LITERAL_PIECE = re.compile(r".(?:(?!(?<=[A-Z])\().){0,119}", re.DOTALL)
_FLAG_ROW, _FIRST_COPIED_ROW = 1, 2
_KEY, _GUESS, _ROW, _SAME, _NUMBERS = range(5)  # the columns of a copy


class Watched(NamedTuple):
    """A column of a table, with the values that it was written with."""

    header: str
    cells: str  # from the header to one row past the end, so that added rows fall within it
    values: Sequence[Any]


def literal(value: str | float | None) -> str:
    """A value as a formula spells it."""
    if isinstance(value, int | float):
        return f"{value:.16G}"
    pieces = _LITERAL_PIECE.findall(value or "") or [""]
    return "&".join('"' + piece.replace('"', '""') + '"' for piece in pieces)


class EditWatch:
    """The places where a workbook lets each plan be edited, and a flag for each."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._copies: dict[str, tuple[Watched, Sequence[Watched]]] = {}  # by the name of its flag
        self._flags: dict[Evaluation, list[str]] = defaultdict(list)

    def watch(self, plan: Evaluation, keys: Watched, *numbers: Watched) -> None:
        """`numbers` are the plan's circuits added, then whatever else its verdicts rest on."""
        flag = f"Plan_{len(self._copies) + 1}_edited"
        self._copies[flag] = keys, numbers
        self._flags[plan].append(flag)

    def edited(self, plans: Iterable[Evaluation]) -> str:
        """The condition that one of these plans was edited; empty if none of them can be."""
        flags = dict.fromkeys(flag for plan in plans for flag in self._flags.get(plan, ()))
        return f"OR({','.join(flags)})" if len(flags) > 1 else "".join(flags)

    def write_copies(self) -> None:
        """Add the hidden sheet, with the copies side by side, unless it is there already."""
        if not self._copies or self._book.get_worksheet_by_name(_COPIES_TAB):
            return
        tab, left = self._book.add_worksheet(_COPIES_TAB), 0
        tab.hide()
        for flag, (keys, numbers) in self._copies.items():
            for position in range(len(keys.values)):
                _copy_row(tab, left, position, keys, numbers)
            tab.write_string(0, left, flag)
            tab.write_formula(_FLAG_ROW, left, _differs(left, numbers[0]), None, False)
            # A name, since a conditional format can't point at another sheet in every Excel.
            cell = xl_rowcol_to_cell(_FLAG_ROW, left, row_abs=True, col_abs=True)
            self._book.define_name(flag, f"={quote_sheetname(_COPIES_TAB)}!{cell}")
            left += _NUMBERS + len(numbers) + 1


def _differs(left: int, added: Watched) -> str:
    """Whether a copied row has changed or gone, or a row has been added."""
    size = len(added.values)
    same = xl_range_abs(_FIRST_COPIED_ROW, left + _SAME, _FIRST_COPIED_ROW + size, left + _SAME)
    return f"IFERROR(OR(SUM({same})<>{size},COUNTA({added.cells})-1<>{size}),TRUE)"


def _copy_row(
    tab: Any, left: int, position: int, keys: Watched, numbers: Sequence[Watched]
) -> None:
    """Write the key, a guess at its row, its row, 1 if that is unchanged, and the numbers."""
    r, ids, written_at = _FIRST_COPIED_ROW + position, keys.cells, position + 2
    key, guess, row = (xl_rowcol_to_cell(r, left + c) for c in (_KEY, _GUESS, _ROW))
    # MATCH is quick, but ignores case, reads wildcards and may find the header, which is row 1.
    search = f"SUMPRODUCT(MAX(EXACT({ids},{key})*(ROW({ids})-ROW({keys.header})+1)))"
    found = f"IF(AND({guess}>1,EXACT(INDEX({ids},{guess}),{key})),{guess},{search})"
    tab.write_string(r, left + _KEY, keys.values[position])
    tab.write_formula(r, left + _GUESS, f"IFERROR(MATCH({key},{ids},0),1)", None, written_at)
    tab.write_formula(r, left + _ROW, found, None, written_at)
    tests = [f"{row}>1"]
    for c, column in enumerate(numbers, left + _NUMBERS):
        tab.write_number(r, c, column.values[position])
        now, then = f"INDEX({column.cells},{row})", xl_rowcol_to_cell(r, c)
        # A blank equals 0, and a recomputed product may differ in its last digit.
        tests.append(f"ISNUMBER({now}),ABS({now}-{then})<=ABS({then})*1E-14")
    tab.write_formula(r, left + _SAME, f"IFERROR(IF(AND({','.join(tests)}),1,0),0)", None, 1)
