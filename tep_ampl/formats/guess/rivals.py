"""Two tables that say the same thing: a copy, another year, or a second version."""

from collections.abc import Callable, Hashable
from itertools import combinations

from tep_ampl.formats import schema
from tep_ampl.formats.guess.remarks import doubt
from tep_ampl.formats.headers import plain, words
from tep_ampl.formats.joining.roles import conflict
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.vocabulary import LIST, WHOLE
from tep_ampl.formats.schema import Layout
from tep_ampl.network.validation import warn


def drop_rivals(
    tables: list[Table], layout: Layout, keys: Callable[[Table], set[Hashable]], quiet: bool = False
) -> None:
    """Of two tables with one role and mostly the same rows, read the one with the plain name.

    If neither name is plainer, that is a doubt, unless `quiet`.
    """
    own = {table: keys(table) for table in tables}
    ordered = sorted(tables, key=lambda table: _plainness(table, layout))
    for first, second in combinations(ordered, 2):
        if not first.role or first.role != second.role:
            continue
        shared, sizes = own[first] & own[second], (len(own[first]), len(own[second]))
        whole = first.role in (LIST, WHOLE)
        if not shared or (2 * len(shared) < min(sizes) if whole else 2 * len(shared) <= max(sizes)):
            continue
        sections = first.origin is second.origin is not None
        if sections and first.title.variant == second.title.variant:
            continue
        if first.title_tag != second.title_tag:
            continue
        if _plainness(first, layout) < _plainness(second, layout) and not second.title.variant:
            again = layout is schema.BUSES and len(second.rows) > len(own[second])
            advice = ". If it holds years or scenarios, call it 'Scenarios'" if again else ""
            warn(second.place, f"this second table of {second.role} is not read{advice}")
            second.set_aside(f"a second table of {second.role}")
        elif not quiet:
            doubt(second.place, conflict(first, second, f"be the table of {first.role}"))


def _plainness(table: Table, layout: Layout) -> int:
    """How plainly a table is named, from 0 for the layout's own title to 3."""
    if table.shares_source or table.title.variant:
        return 3
    if table.title.bare and table.role not in (LIST, WHOLE):
        return 0
    name = table.name
    last = "".join(words(name)[-1:]) if table.delimiter else plain(name)  # as in rio_buses.csv
    return 0 if last == plain(layout.title) else 1 if last in layout.names.split() else 2
