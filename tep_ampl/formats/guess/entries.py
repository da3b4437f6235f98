"""Set down what the guessers made of a table, as its entry in a mapping."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from tep_ampl.formats import schema, units
from tep_ampl.formats.cells import is_blank, looks_numeric, read_label
from tep_ampl.formats.columns import Found, contenders
from tep_ampl.formats.guess.kinds import holds_results
from tep_ampl.formats.headers import split_words
from tep_ampl.formats.hints import likely_column
from tep_ampl.formats.joining.places import row_of
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.titles import COMMITTED
from tep_ampl.formats.mapping import vocabulary as words
from tep_ampl.formats.mapping.model import IGNORE, UNKNOWN_UNIT, UNREAD, TableMap, Use
from tep_ampl.formats.schema import CORRIDORS, FROM, LABEL, TO
from tep_ampl.formats.unread import is_harmless, samples_of

_NO_RESULT = re.compile(r"(?i)contingenc|outage|max|min|limit|cap|rating|fix")


def entry_of(table: Table, section: int) -> TableMap:
    entry = TableMap(
        table.page, _role(table), row_of(table), section,
        year=table.title_tag.year, scenario=table.title_tag.scenario, group=table.group,
        priced_rows_are_candidates=table.priced_rows_are_candidates, lookups=table.lookups,
    )  # fmt: skip
    if table.layout is CORRIDORS and table.role != words.TRANSFORMERS:
        entry.transformers = table.title.subject == "transformers"
    if not table.role:
        entry.why = "; ".join(table.remarks)
    uses: dict[int, list[Use]] = defaultdict(list)
    for at, use in _uses(table):
        if not any(other.meaning == use.meaning != words.UNIT.key for other in uses[at]):
            uses[at].append(use)
    for at in _in_order(uses, len(table.keys)):
        if key := table.keys[at]:
            entry.columns[key] = uses[at] or [Use(IGNORE if _is_idle(table, at) else UNREAD)]
            entry.samples[key] = samples_of(row.at(at) for row in table.rows)
    return entry


def _role(table: Table) -> str:
    if table.role == words.NEW and table.title.state == COMMITTED:
        return words.DECIDED
    if table.role:
        return table.role
    said = table.name if table.title.subject == "results" else " ".join(table.names)
    return IGNORE if holds_results(table) and not _NO_RESULT.search(said) else UNREAD


def _uses(table: Table) -> Iterator[tuple[int, Use]]:
    """Each column's meanings. A table that is set aside keeps them if it names buses or an x."""
    if not table.role and not {LABEL, FROM, schema.REACTANCE} & table.rivals.keys():
        return
    yield from table.uses
    for at in table.key_at:
        yield at, Use((schema.YEAR if at == table.year_at else schema.SCENARIO).key)
    for column in table.rivals:
        if column is schema.SCENARIO or (table.role == words.DATA and column not in (FROM, TO)):
            continue
        for rivals in table.rivals_by_tag(column).values():
            yield from ((found.at, _use(table, found)) for found in contenders(rivals))
    for found in table.other_costs:
        yield found.at, replace(_use(table, found), fills_blanks=True)
    if table.role == words.LIST and LABEL in table:
        read = {found.at for found in (*contenders(table.rivals[LABEL]), *table.used)}
        others = (found.at for found in table.rivals[LABEL] if found.at not in read)
        yield from ((at, Use(words.OTHER_NAME.key)) for at in others)


def _use(table: Table, found: Found) -> Use:
    at, heading = found
    column, tag = heading.column, table.tags.get(at, Tag())
    if column is schema.ID and heading.loose:
        return Use(words.CIRCUIT_NAME.key)
    unit = heading.unit
    if column is schema.LENGTH and not unit and "km" in split_words(table.names[at]):
        unit = "km"
    if not heading.usable or (unit and unit not in words.unit_names(column).values()):
        unit = UNKNOWN_UNIT
    has_default = column is not schema.KV and bool(units.shown(column.quantity, ""))
    assumed = not unit and has_default and not _has_own_units(table, at)
    return Use(
        column.key, unit, assumed, heading.currency, heading.base_mva, heading.part, tag.year,
        tag.scenario,
    )  # fmt: skip


def _has_own_units(table: Table, at: int) -> bool:
    return any(
        type(cell) not in (int, float, str) or not (read_label(cell)[-1].isdigit())
        for cell in set(table.cells(at))
        if looks_numeric(cell)
    )


def _in_order(uses: dict[int, list[Use]], width: int) -> list[int]:
    """The order in which a mapping lists the columns.

    As in the file, but those of one meaning go by rank, and their scenarios likewise.
    """
    order, alike = list(range(width)), defaultdict(list)
    for at, own in uses.items():
        if own and at < width:
            alike[own[0].meaning].append(at)
    for positions in alike.values():
        for slot, at in zip(sorted(positions), positions, strict=True):
            order[slot] = at
    return order


def _is_idle(table: Table, at: int) -> bool:
    """Whether an unread column needs no note: others account for it, or it is harmless."""
    if not table.role or at in table.passed_over:
        return False
    labels = [found.at for column in (LABEL, schema.ID) for found in table.rivals.get(column, [])]
    if at in table.also_read or at in labels:
        return True
    column = likely_column(table.keys[at], table.role)
    if column and column not in table:
        return False
    cells = [row.at(at) for row in table.rows]
    if not any(table.shown_names[at : at + 1]):  # an index, or notes in the margin
        numbers = [read_label(cell) for cell in cells if looks_numeric(cell)]
        counts = len(set(numbers)) == len(cells) and all(map(str.isdigit, numbers))
        return (counts and (at == 0 or at >= len(table.names))) or 2 * len(numbers) < len(cells)
    texts = [cell for cell in cells if not is_blank(cell) and not looks_numeric(cell)]
    named_rows = len(set(texts)) == len(cells)
    return is_harmless(table.shown_names[at], table.layout is not schema.BUSES, named_rows)
