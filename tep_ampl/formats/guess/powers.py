"""Columns that look like a power, but are a share of one, a sum of others, or something else."""

import re
from collections import defaultdict
from math import isclose

from tep_ampl.formats import schema
from tep_ampl.formats.cells import looks_numeric, read_label
from tep_ampl.formats.columns import Found, summands
from tep_ampl.formats.headers import EXACT, YEAR, Heading, read_heading
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import LIST
from tep_ampl.formats.schema import GEN_MAX, LABEL, LEAST_OF, POWERS, SHARES, Column

_SHARE = re.compile(r"[sp]_(max|min)_pu")  # PyPSA's
_RELATIVE = "pu", "%"
_FEW_ROWS = _FEW_COLUMNS = 5


def find_shares(table: Table) -> None:
    """Beside a power in MW, a limit in per unit or percent may be a share of it."""
    for column in (column for column in SHARES if column in table):
        rivals = table.rivals[column]
        wholes = table.rivals.get(LEAST_OF.get(column, column), [])
        has_whole = any(found.heading.unit not in _RELATIVE for found in wholes)
        for found in [found for found in rivals if found.heading.unit in _RELATIVE]:
            unit, named = found.heading.unit, _SHARE.fullmatch(table.names[found.at].lower())
            if not (has_whole or (named and not _in_per_unit(table))):
                continue
            rivals.remove(found)  # a plain `pu` may also be on the case's base, so it stays unread
            if named or (unit == "%" and column in LEAST_OF and not rivals):
                share = Heading(SHARES[column], EXACT, unit, True)
                table.rivals.setdefault(share.column, []).append(Found(found.at, share))
        if not rivals:
            table.ignore(column)


def _in_per_unit(table: Table) -> bool:
    powers = (found for found in table.used if found.heading.column.quantity == "power")
    return any(f.heading.unit == "pu" and not _SHARE.fullmatch(table.names[f.at]) for f in powers)


def drop_wordy(table: Table) -> None:
    """Drop the vaguely named columns of power that hold only words.

    `LoadLevel` and `Gen` may hold names. Under a sure header, a word is a mistyped number.
    """
    for column in (column for column in POWERS if column in table):
        rivals = table.rivals[column]
        for found in list(rivals):
            cells = table.cells(found.at)
            worded = all(type(cell) is str and re.search(r"[^\W\d_]|:", cell) for cell in cells)
            vague = found.heading.rank != EXACT or (
                len(cells) > _FEW_ROWS and not found.heading.unit
            )
            if cells and vague and worded and not any(map(looks_numeric, cells)):
                rivals.remove(found)
        if not rivals:
            table.ignore(column)


def drop_chance_matches(table: Table) -> None:
    """Among the many parameters of a machine or a shunt, `D` and `g` are no load or generation."""
    powers = [table[column].heading for column in POWERS if column in table]
    vague = all(heading.loose and not heading.unit for heading in powers)
    if vague and not table.title.subject and len(table.unread) > max(len(table.used), _FEW_COLUMNS):
        table.ignore(*POWERS)


def drop_numbered(table: Table) -> None:
    """Drop the numbered columns that only look like powers.

    `Pc1` and `Output_pct_0` are points of a curve. `Load 1` may be a year or a scenario.
    """
    for column in (column for column in POWERS if column in table):
        rivals = table.rivals[column]
        has_plain = any(not found.heading.variant for found in rivals)
        for found in [f for f in rivals if f.heading.variant.isdigit()]:
            stem = read_heading(re.sub(r"\d", "", table.names[found.at]), schema.BUSES)
            vague = has_plain or not found.heading.usable or not stem or stem.loose
            if vague and not YEAR.fullmatch(found.heading.variant) and _is_bare(table, found):
                rivals.remove(found)
        if not rivals:
            table.ignore(column)


def _is_bare(table: Table, found: Found) -> bool:
    """Whether its number follows no space, as those in a program's names do."""
    return found.at not in table.tags and not re.search(r" \d", table.names[found.at])


def account_for_parts(table: Table, values: Values) -> None:
    """Count the parts of a power as read, where they add up to its column.

    `Hydro` and `Thermal` beside a column for the whole are harmless if they add up to it.
    """
    columns = (column for column in POWERS if column in table)
    for rivals in (own for column in columns for own in table.rivals_by_tag(column).values()):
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
    """A bus's `Pg` is only a dispatch if the generators' own table says otherwise."""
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
    own, others = (_totals(some, GEN_MAX, labels, values) for some in (lists, plants))
    shared = (bus for bus, mw in own.items() if mw and others[bus])
    if not all(isclose(own[bus], others[bus], rel_tol=1e-6) for bus in shared):
        for table in lists:
            table.ignore(GEN_MAX)


def _totals(
    tables: list[Table], column: Column, labels: dict[str, str], values: Values
) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for table in tables:
        powers = values.total(table, table.summands(column), quiet=True)
        for row, mw in zip(table.rows, powers, strict=True):
            if isinstance(mw, float) and (label := table.label(row, LABEL)) in labels:
                totals[labels[label]] += mw
    return totals
