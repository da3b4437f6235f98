"""Choose, by their numbers, which of several columns gives the cost of one circuit."""

import re
from math import isclose

from tep_ampl.formats.columns import Found, objection, rivalry
from tep_ampl.formats.draft import Value
from tep_ampl.formats.guess.remarks import doubt
from tep_ampl.formats.headers import BY_WORDS, EXACT, LOOSE_BY_WORDS, split_words
from tep_ampl.formats.joining.roles import has_both_ends
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values, numbers_among
from tep_ampl.formats.schema import COST, LENGTH
from tep_ampl.network.validation import quoted


def choose_cost(table: Table, values: Values) -> None:
    if COST not in table or objection(table.rivals[COST], table.names):
        return

    def numbers(found: Found) -> list[Value]:
        pairs = zip(table.rows, values.numbers(table, found, quiet=True), strict=True)
        return [value for row, value in pairs if has_both_ends(table, row)]

    first, *others = [found for found in table.rivals[COST] if found.heading.usable]
    chosen = numbers(first)
    lengths: list[Value] = numbers(table[LENGTH]) if LENGTH in table else [None] * len(chosen)
    doubtful = LENGTH in table or first.heading.rank > EXACT
    for other in others:
        rival = numbers(other)
        if _is_product(rival, chosen, lengths):
            table.also_read.add(first.at)
            table.rivals[COST], first, chosen = [other], other, rival
        elif other.heading.unit:  # lines by the km, and transformers at a price each
            if not _is_product(chosen, rival, lengths) and _is_partial(table, first, chosen, rival):
                doubt(table.header_place, rivalry([first, other], table.shown_names))
            chosen = [b if a is None else a for a, b in zip(chosen, rival, strict=True)]
            table.other_costs.append(other)
            table.also_read.add(other.at)
        elif _says(table, other, "total") and _is_multiple(rival, chosen):
            table.also_read.add(other.at)
        elif _says(table, other, "total") and doubtful:
            doubt(table.header_place, rivalry([first, other], table.shown_names))
    _doubt_cost(table, first, chosen, lengths)


def _says(table: Table, found: Found, pattern: str) -> bool:
    return any(re.match(pattern, word) for word in split_words(table.names[found.at]))


def _is_partial(table: Table, found: Found, own: list[Value], per_km: list[Value]) -> bool:
    """Whether a cost such as `Transformer cost` may come on top of the one per km."""
    both = any(a and b for a, b in zip(own, per_km, strict=True))
    worded = found.heading.rank in (BY_WORDS, LOOSE_BY_WORDS)
    return both and worded and not _says(table, found, "total")


def _doubt_cost(table: Table, found: Found, costs: list[Value], lengths: list[Value]) -> None:
    if found.heading.unit or not _says(table, found, "unit") or len(table.rivals[COST]) > 1:
        return
    pairs = _positive_rows(costs, lengths)
    if pairs and _spread([c for c, _ in pairs]) < _spread([c / km for c, km in pairs]):
        rule = f"{quoted(table.shown_names[found.at])} doesn't grow with the length"
        advice = "Call it 'Cost per km' or 'Cost'"
        doubt(table.header_place, f"{rule}, so it may be per km or per circuit. {advice}")


def _positive_rows(*columns: list[Value]) -> list[list[float]]:
    """The rows in which each of the columns has a number above 0."""
    rows = map(numbers_among, zip(*columns, strict=True))
    return [row for row in rows if len(row) == len(columns) and min(row) > 0]


def _spread(numbers: list[float]) -> float:
    return max(numbers) / min(numbers)


def _is_product(totals: list[Value], rates: list[Value], lengths: list[Value]) -> bool:
    """Whether total = rate * length, but for rounding and a change of unit such as k$ to M$."""
    rows = _positive_rows(totals, rates, lengths)
    return bool(rows) and any(
        all(isclose(total, rate * km * 1000**k, rel_tol=0.02) for total, rate, km in rows)
        for k in range(-2, 3)
    )


def _is_multiple(totals: list[Value], costs: list[Value]) -> bool:
    """Whether the total is that of some circuits, such as those in a plan."""
    rows = _positive_rows(totals, costs)
    return all(abs(t / c - round(t / c)) < 1e-6 and t / c < 10.5 for t, c in rows)
