"""How surely some names are a header, and which columns of a page belong to one table."""

from collections.abc import Callable, Sequence
from itertools import count

from tep_ampl.formats import schema
from tep_ampl.formats.cells import is_blank
from tep_ampl.formats.columns import ranked
from tep_ampl.formats.guess.kinds import has_ends
from tep_ampl.formats.joining.table import Row, headings_of
from tep_ampl.formats.schema import BUSES, CORRIDORS
from tep_ampl.formats.tables.header_rows import HeaderReader, is_number, is_wording
from tep_ampl.formats.tables.page import Page

NONE, WEAK, STRONG = range(3)  # a weak header can't break into a table's rows
Span = tuple[int, int]
_FAR = 2**20
_SCANNED_ROWS = 2_000  # for a header, in columns that may only continue those on their left


def strength(names: Sequence[str], subject: str = "") -> int:
    """How surely these names are a header: NONE, WEAK or STRONG."""
    buses, circuits = (ranked(headings_of(names, t, subject)) for t in (BUSES, CORRIDORS))
    powers = {schema.DEMAND, schema.GEN_MAX, schema.GEN_MIN} & buses.keys()
    sizes = {schema.REACTANCE, schema.CAPACITY, schema.COST} & circuits.keys()
    label = buses.get(schema.LABEL, [None])[0]
    named = bool(label and not label.heading.loose)
    numbers = sum(map(is_number, names))
    if numbers and 2 * numbers >= max(len(buses), len(circuits)) and not (named and powers):
        return NONE  # a row of data, such as `Bus 1, Bus 2, 0.4`
    if (has_ends(circuits) and len(circuits) > 2) or (
        label and powers and (named or len(powers) > 1)
    ):
        return STRONG
    ends = {schema.FROM, schema.TO} <= circuits.keys()
    several = sum(map(bool, names)) > 1
    listing = label and (subject in ("buses", "loads", "generators") or named)
    weak = ends or (several and (sizes or listing or (label and powers)))
    return WEAK if weak or (listing and subject == "buses") else NONE


def cut(rows: list[Row], span: Span) -> list[Row]:
    if span == (0, _FAR):
        return rows
    start, stop = span
    cut = (row._replace(cells=[None] * start + list(row.cells[start:stop])) for row in rows)
    return [row for row in cut if row.filled]


def spans(filled: set[int], is_table: Callable[[Span], bool]) -> list[Span]:
    """Split at an empty column, if there is a table on each side of it."""
    starts = sorted(at for at in filled if at - 1 not in filled)
    cuts = [0]
    for start, stop in zip(starts[1:], [*starts[2:], _FAR], strict=False):
        if is_table((start, stop)) and is_table((cuts[-1], start)):
            cuts.append(start)
    return list(zip(cuts, [*cuts[1:], _FAR], strict=True))


def is_whole(names: Sequence[str], subject: str) -> bool:
    """Whether these names could be a table without those on their left."""
    keyed = ranked(headings_of(names, BUSES)).get(schema.LABEL)
    found = strength(names, subject)
    return found == STRONG or bool(found and keyed and not keyed[0].heading.loose)


def blocks(page: Page) -> list[Span]:
    filled: set[int] = set()
    solid = 0  # the columns on the left that are all known to be filled
    for row in page.rows:
        if len(row.cells) <= solid:
            continue
        if len(own := [at for at, cell in enumerate(row.cells) if not is_blank(cell)]) > 1:
            filled.update(own)
            solid = next(at for at in count(solid) if at not in filled)

    def is_table(span: Span) -> bool:
        rows = cut(page.rows[:_SCANNED_ROWS], span)
        reader = HeaderReader(rows)
        starts = (r for r, row in enumerate(rows) if len(row.filled) > 1 and is_wording(row))
        return any(is_whole(reader.downward(r).names, "") for r in starts)

    return spans(filled, is_table)
