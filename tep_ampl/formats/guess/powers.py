"""Columns that look like a power, but are a share of one, a sum of others, or something else."""

import re
from collections import defaultdict
from math import isclose

from tep_ampl.formats import schema
from tep_ampl.formats.cells import read_label
from tep_ampl.formats.columns import Found, summands
from tep_ampl.formats.headers import EXACT, YEAR, Heading, read_heading
from tep_ampl.formats.joining.roles import Totals, agree
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import LIST
from tep_ampl.formats.schema import GEN_MAX, LABEL, LEAST_OF, POWERS, SHARES, Column

_SHARE = re.compile(r"[sp]_(max|min)_pu")  # PyPSA's
_RELATIVE = "pu", "%"
_FEW_ROWS = _FEW_COLUMNS = 5


def find_shares(table: Table) -> None:
    """Take a limit in per unit or percent, beside a power in MW, as a share of that power."""
    for column in (column for column in SHARES if column in table):
        wholes = table.rivals.get(LEAST_OF.get(column, column), [])
        has_whole = any(found.heading.unit not in _RELATIVE for found in wholes)
        for found in [found for found in table.rivals[column] if found.heading.unit in _RELATIVE]:
            unit, named = found.heading.unit, _SHARE.fullmatch(table.names[found.at].lower())
            if not (has_whole or (named and not _in_per_unit(table))):
                continue
            table.drop(found)  # a plain `pu` may also be on the case's base, so it stays unread
            if named or (unit == "%" and column in LEAST_OF and column not in table):
                table.add(found.at, Heading(SHARES[column], unit=unit))


def _in_per_unit(table: Table) -> bool:
    powers = (found for found in table.used if found.heading.column.quantity == "power")
    return any(f.heading.unit == "pu" and not _SHARE.fullmatch(table.names[f.at]) for f in powers)


def drop_false_powers(table: Table) -> None:
    """Leave unread the columns that only look like powers."""
    claims = [found for column in table.powers for found in table.rivals[column]]
    table.drop(*[f for f in claims if _is_curve_point(table, f) or _holds_words(table, f)])
    # Among the many parameters of a machine or a shunt, `D` and `g` are no load or generation.
    vague = all(table[c].heading.loose and not table[c].heading.unit for c in table.powers)
    if vague and not table.title.subject and len(table.unread) > max(len(table.used), _FEW_COLUMNS):
        table.ignore(*POWERS)


def _is_curve_point(table: Table, found: Found) -> bool:
    """Whether a column is numbered as a program does it: `Pc1` or `Output_pct_0`.

    `Load 1`, with its space, may be a year or a scenario.
    """
    name, heading = table.names[found.at], found.heading
    numbered = heading.variant.isdigit() and not YEAR.fullmatch(heading.variant)
    if not numbered or found.at in table.tags or re.search(r" \d", name):
        return False
    has_plain = any(not other.heading.variant for other in table.rivals[heading.column])
    stem = read_heading(re.sub(r"\d", "", name), schema.BUSES)
    return has_plain or not heading.usable or not stem or stem.loose


def _holds_words(table: Table, found: Found) -> bool:
    """Whether a vaguely named column, such as `LoadLevel` or `Gen`, holds only words.

    Under a sure header, a word is a mistyped number.
    """
    cells = table.cells(found.at)
    worded = all(type(cell) is str and re.search(r"[^\W\d_]|:", cell) for cell in cells)
    vague = found.heading.rank != EXACT or (len(cells) > _FEW_ROWS and not found.heading.unit)
    return bool(cells) and vague and worded and not table.has_numbers(found.at)


def account_for_parts(table: Table, values: Values) -> None:
    """Count the parts of a power as read, where they add up to its column.

    `Hydro` and `Thermal` beside a column for the whole are harmless if they add up to it.
    """
    for rivals in (own for column in table.powers for own in table.rivals_by_tag(column).values()):
        parts = [found for found in rivals if found.heading.part]
        if not parts or rivals[0].heading.part:
            continue
        sums = [
            [value if isinstance(value, float) else 0.0 for value in values.total(table, own, True)]
            for own in (summands(parts), rivals[:1])
        ]
        if all(isclose(a, b, rel_tol=1e-3) for a, b in zip(*sums, strict=True)):
            table.also_read.update(found.at for found in summands(parts))


def drop_dispatch(tables: list[Table], values: Values) -> None:
    """Leave the buses' `Pg` unread, as a dispatch, if the generators' own table differs."""
    giving = [t for t in tables if LABEL in t and t.gives_for_all(GEN_MAX)]
    lists, plants = ([t for t in giving if (t.role == LIST) == kind] for kind in (True, False))
    if not (lists and plants and lists[0][GEN_MAX].heading.loose) or lists[0].tags:
        return
    labels = {
        read_label(row.at(found.at)): table.label(row, LABEL)
        for table in lists
        for found in reversed(table.rivals[LABEL])
        for row in table.rows
    }
    own, others = (totals_by_bus(some, GEN_MAX, labels, values) for some in (lists, plants))
    if not agree(own, others):
        for table in lists:
            table.ignore(GEN_MAX)


def totals_by_bus(
    tables: list[Table], column: Column, labels: dict[str, str], values: Values
) -> Totals:
    """The sum of a power at each bus. `labels` has the bus that each row's label stands for."""
    totals: Totals = defaultdict(float)
    for table in tables:
        powers = values.total(table, table.summands(column), quiet=True)
        for row, mw in zip(table.rows, powers, strict=True):
            if isinstance(mw, float) and (label := table.label(row, LABEL)) in labels:
                totals[labels[label]] += mw
    return totals
