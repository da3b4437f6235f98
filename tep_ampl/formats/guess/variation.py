"""Find where loads and generation vary by year or scenario: by column, by row or by table.

A lone `Load 2030` is simply the load. Only where several values would compete for one bus is any
of them tagged.
"""

import re
from collections import defaultdict
from itertools import combinations

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label, read_year
from tep_ampl.formats.columns import are_variants
from tep_ampl.formats.guess.powers import totals_by_bus
from tep_ampl.formats.guess.remarks import doubt
from tep_ampl.formats.headers import YEAR, plain, read_heading, split_words
from tep_ampl.formats.joining.parts import kind_in
from tep_ampl.formats.joining.roles import Totals, agree, is_whole, labels_of, shared_buses
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.tags import STAGE_WORDS, YEAR_WORDS, read_tags
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import GENERATORS, LIST, LOADS, SCENARIOS
from tep_ampl.formats.schema import BUSES, DEMAND, GEN_MAX, LABEL, POWERS, Column
from tep_ampl.network.validation import Faults, listed, quoted, warn

_OWN_NUMBER = re.compile(r"(load)?(id|no|number|name|unit|type|class|sector|category)")


def tag_powers(tables: list[Table], joined: Labels, base_mva: float) -> None:
    powered = [table for table in tables if table.powers]
    _tag_rival_tables(powered, joined, base_mva)
    for table in powered:
        if table.role == SCENARIOS or _repeats_by_keys(table):
            take_keys(table, key_columns(table))
    side_by_side = (are_variants(t.rivals.get(column, [])) for t in powered for column in POWERS)
    if any(table.varies or table.role == SCENARIOS for table in powered) or any(side_by_side):
        for table in filter(_has_variants, powered):
            for column in table.powers:
                _tag_columns(table, column)
    for table in powered:
        _refuse_unexplained_repeats(table)


def _has_variants(table: Table) -> bool:
    kinds = ({(f.heading.part, f.heading.variant) for f in table.rivals.get(c, [])} for c in POWERS)
    return any(len(own) > len({part for part, _ in own}) for own in kinds)


def _tag_columns(table: Table, column: Column) -> None:
    rivals = [found for found in table.rivals[column] if found.at not in table.tags]
    names = [table.names[found.at] for found in rivals]
    tags = read_tags(names, [found.heading.variant for found in rivals])
    dated = table.year_at is not None and bool(table.cells(table.year_at))
    for found, tag in zip(rivals, tags, strict=True):
        name = quoted(table.shown_names[found.at])
        if tag is None:
            advice = "Write it as in 'Load 2030', 'Load stage 2' or 'Load scenario 2'"
            doubt(table.header_place, f"can't tell the year or scenario of {name}. {advice}")
        elif tag.year is not None and dated:
            doubt(table.header_place, f"{name} names a year, and so do the rows. Keep one")
        elif tag:
            table.tags[found.at] = tag
            note_stages(table, found.heading.variant)
    if not table[column].heading.part:  # beside the whole, the kinds of plant are never read
        groups = table.rivals_by_tag(column).values()
        kept = {found.at for own in groups if not own[0].heading.part for found in own}
        table.rivals[column] = [found for found in table.rivals[column] if found.at in kept]


def note_stages(table: Table, text: str) -> None:
    if STAGE_WORDS.intersection(split_words(text)):
        warn(table.source, schema.STAGES_AS_YEARS)


def key_columns(table: Table) -> list[int]:
    """The columns that may say which year or scenario a row is of."""
    headings = (read_heading(name, BUSES) for name in table.names)
    return [at for at, h in enumerate(headings) if h and h.column is schema.SCENARIO]


def take_keys(table: Table, keys: list[int]) -> None:
    table.ignore(schema.SCENARIO)
    table.also_read.update(keys)
    filled = [at for at in keys if table.cells(at) or table.role == SCENARIOS]
    dates = {at: rank for at in filled if (rank := _dates(table, at))}
    table.year_at = max(dates, key=dates.__getitem__, default=None)
    table.scenario_at = [at for at in filled if at != table.year_at]
    if table.year_at is not None and dates[table.year_at] == 1:
        note_stages(table, table.names[table.year_at])


def _dates(table: Table, at: int) -> int:
    """How surely a column holds years. A `Period` may hold `peak` and `night` instead."""
    said, cells = set(split_words(table.names[at])), table.texts(at)
    if said & YEAR_WORDS:
        return 3
    if not said & STAGE_WORDS or (said & {"period", "periodo"} and None in map(read_year, cells)):
        return 0
    return 2 if all(map(YEAR.search, cells)) else 1


def _groups(table: Table, columns: list[int]) -> dict[str, list[tuple[str, ...]]]:
    """For each value of these columns, the rows that have it: their bus, year and scenario."""
    groups = defaultdict(list)
    for row in table.rows:
        value = " ".join(read_label(row.shown(at)) for at in columns).strip()
        if (label := table.label(row, LABEL)) and value:
            groups[value].append((label, *(read_label(row.shown(at)) for at in table.key_at)))
    return groups


def _repeats(table: Table, columns: list[int], named: bool) -> bool:
    """Whether the buses come again for each value, so that their rows must not be summed."""
    sets = [frozenset(group) for group in _groups(table, columns).values()]
    if sum(map(len, sets)) == len(frozenset().union(*sets)):
        return False
    alike = len(set(sets)) == 1 and (len(sets[0]) > 1 or named)
    return alike or (named and table.role != GENERATORS)


def _named_keys(table: Table) -> list[int]:
    """The key columns, if their names leave no doubt.

    `Year` or `Block` alone may be a key, but together they may well describe a unit.
    """
    keys = key_columns(table)
    surely = any("cenario" in plain(table.names[at]) for at in keys)
    return keys if schema.SCENARIO in table or surely else []


def _repeats_by_keys(table: Table) -> bool:
    """Whether the buses come again for each year or scenario in the key columns.

    Beside plants or loads that each have their own name, a `Year` is when they start.
    """
    keys, named = key_columns(table), bool(_named_keys(table))
    if not keys or (table.role == GENERATORS and not named):
        return False
    if not any(_repeats(table, columns, named) for columns in (keys, *([at] for at in keys))):
        return False
    others = [*table.unread, *(found.at for found in table.rivals[LABEL][1:])]
    texts = (
        [c for c in table.cells(at) if not looks_numeric(c)] for at in others if at not in keys
    )
    return table.role == LIST or not any(len(set(own)) == len(table.rows) for own in texts)


def _refuse_unexplained_repeats(table: Table) -> None:
    if len(labels_of(table)) == len(table.rows):
        return
    named = [at for at in _named_keys(table) if at not in table.key_at]
    unknown = [at for at, name in table.unread.items() if not _OWN_NUMBER.fullmatch(plain(name))]
    for at in named if table.role == GENERATORS else named + unknown:
        if _repeats(table, [at], at in named):
            values = listed([quoted(value) for value in _groups(table, [at])], 3)
            rule = f"the buses come again for each {quoted(table.shown_names[at])} ({values})"
            advice = (
                "If each row is a plant or load of its own, remove the column"
                if at in named
                else "If those are scenarios, call the column 'scenario'; if they add up, remove it"
            )
            doubt(table.header_place, f"{rule}. {advice}")
            return


def source_of(table: Table, column: Column) -> str:
    """A table's group. Tables of one group replace each other's values, and groups add up."""
    if table.role in (LIST, SCENARIOS):
        return ""
    if column is DEMAND:
        return kind_in(table.name) or LOADS
    tagged = {*table.title.variant.split(), "peak"}
    named = [word for word in split_words(table.name) if word not in tagged]
    usual = table.title.bare and not kind_in(table.name) and not table.title.state
    return GENERATORS if usual else " ".join(named) or GENERATORS


def warn_of_idle_years(table: Table) -> None:
    """Warn of a table that holds in all years and scenarios, though its words name one."""
    dated = [quoted(table.shown_names[f.at]) for f in table.used if f.heading.variant]
    if table.role != LIST and read_tags([table.name], [table.title.variant])[0]:
        dated = ["this table"]
    for name in dated if table.powers else ():
        warn(table.place, f"{name} counts in all years and scenarios, whatever it is called")


def _tag_rival_tables(tables: list[Table], joined: Labels, base_mva: float) -> None:
    """Tag the sheets or sections that compete, such as `Load 2025` and `Load 2030`."""
    titles = [next(iter(t.captions), "") if t.shares_source else t.name for t in tables]
    found = read_tags(titles, [table.title.variant for table in tables])
    tags = {table: tag for table, tag in zip(tables, found, strict=True) if tag is not None}
    for first, second in combinations(tags, 2):
        if tags[first] != tags[second] and _compete(first, second, joined, base_mva):
            for table in tags:
                akin = (_is_akin(table, rival) for rival in (first, second) if tags[rival])
                if tags[table] and any(akin):
                    table.title_tag = tags[table]
                    note_stages(table, table.title.variant)
    for table in tags:
        if table.role == SCENARIOS and not key_columns(table):
            table.title_tag = tags[table]


def _is_akin(table: Table, other: Table) -> bool:
    return any(source_of(table, c) == source_of(other, c) for c in table.powers if c in other)


def _compete(first: Table, second: Table, joined: Labels, base_mva: float) -> bool:
    if is_whole(first) and is_whole(second) and labels_of(first) & labels_of(second):
        return True
    for column in (column for column in (DEMAND, GEN_MAX) if column in first and column in second):
        own, other = (_totals(table, column, joined, base_mva) for table in (first, second))
        lists = [table for table in (first, second) if table.role == LIST]
        if len(lists) == 1:  # the other may only repeat it, or give the limits beside its `Pg`
            dispatch = column is GEN_MAX and lists[0][column].heading.loose
            part = any(kind_in(table.name) for table in (first, second))
            if not agree(own, other) and not dispatch and not part:
                return True
        elif shared_buses(own, other) and _is_akin(first, second):
            return True
    return False


def _totals(table: Table, column: Column, joined: Labels, base_mva: float) -> Totals:
    labels = {label: joined.resolve(label) for label in labels_of(table) if label in joined}
    return totals_by_bus([table], column, labels, Values(Faults(), [table], base_mva))
