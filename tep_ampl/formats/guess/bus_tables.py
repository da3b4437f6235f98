"""The role of each table that names buses: the list of them, their loads or their generators."""

import re

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label
from tep_ampl.formats.columns import near_misses
from tep_ampl.formats.guess.kinds import holds_results
from tep_ampl.formats.guess.remarks import doubt
from tep_ampl.formats.guess.rivals import drop_rivals
from tep_ampl.formats.guess.status import find_outages
from tep_ampl.formats.guess.variation import tag_powers
from tep_ampl.formats.headers import YEAR, plain, read_heading, split_words
from tep_ampl.formats.joining.roles import is_whole, labels_of
from tep_ampl.formats.joining.table import Table, says_bus
from tep_ampl.formats.joining.titles import CANDIDATE
from tep_ampl.formats.lexicon import WORDS
from tep_ampl.formats.mapping.vocabulary import DETAILS, GENERATORS, LIST, LOADS, SCENARIOS
from tep_ampl.formats.schema import BUS_EXTRAS, BUSES, DEMAND, GEN_MAX, LABEL
from tep_ampl.formats.unread import is_neutral
from tep_ampl.network.validation import listed, quoted, warn

_NO_POWER = re.compile(r"(?i)var\b|reactive|wh\b|energy|%|factor|cost|\bq")
_UNIT_COUNT = re.compile(r"(n|no|num|number|numero)?(of|de)?(units|unidades|machines|maquinas)")
_OF_ONE_UNIT = re.compile(r"unitsize|pu[kmg]w|porunidad|unitari|each|unit(capacity|rating)")


def assign_roles(tables: list[Table], joined: Labels, base_mva: float) -> list[Table]:
    """Give each table its role, and return those to read."""
    for table in tables:
        _drop_parts(table, tables)
        table.role = _role(table)
        if table.role in (LOADS, GENERATORS):
            find_outages(table)
        if table.role == GENERATORS and GEN_MAX in table:
            _count_units(table)
    for table in tables:
        others = [t for t in tables if t is not table and t.role and not _is_result(t)]
        if why := _reason_to_skip(table, others, joined):
            if sum(bool(YEAR.fullmatch(name)) for name in table.names) > 1:
                advice = "If they are loads or generation, call it 'Loads' or 'Generators'"
                warn(table.place, f"its columns of years are not read. {advice}")
            table.set_aside(why)
        else:
            _refuse_if_unplaced(table, others)
    used = [table for table in tables if table.role]
    for table in used:
        if table.title.subject == SCENARIOS and len(used) > 1 and table.role != DETAILS:
            table.role = SCENARIOS
    lists = [table for table in used if table.role == LIST and is_whole(table)]
    drop_rivals(lists, BUSES, lambda t: {*labels_of(t)}, quiet=True)  # their tags may yet part them
    tag_powers([table for table in used if table.role], joined, base_mva)
    drop_rivals(lists, BUSES, lambda t: {*labels_of(t)})
    used = [table for table in used if table.role]
    for table in used:
        _refuse_other_years(table)
        if table.role == DETAILS and table.title.subject in (LOADS, GENERATORS):
            table.role = table.title.subject  # and it will be refused for the column that it lacks
        if table.role in (LOADS, GENERATORS, SCENARIOS):  # their names and voltages are their own
            table.ignore(*BUS_EXTRAS)
    return used


def _drop_parts(table: Table, tables: list[Table]) -> None:
    """Leave a bus's `Wind` unread beside generators: it may repeat them, or be a flag or share."""
    if is_whole(table) and table[GEN_MAX].heading.part:
        others = [t for t in tables if GEN_MAX in t and DEMAND not in t and not _is_result(t)]
        if any(other.title.subject != SCENARIOS for other in others):
            table.ignore(GEN_MAX)


def _counts_units(name: str) -> bool:
    heading = read_heading(name, schema.CORRIDORS)
    return bool(
        _UNIT_COUNT.fullmatch(plain(name)) or (heading and heading.column is schema.CIRCUITS)
    )


def _count_units(table: Table) -> None:
    """Multiply a `Unit size` by the number of units, unless a column has their total."""
    rivals = table.rivals[GEN_MAX]
    each = [f for f in rivals if _OF_ONE_UNIT.search(plain(table.names[f.at]))]
    totals = [f for f in rivals if "total" in split_words(table.names[f.at]) and f.heading.usable]
    counts = [at for at, n in table.unread.items() if _counts_units(n) and table.has_numbers(at)]
    if each and len(counts) == 1:
        table.rivals[GEN_MAX] = totals or each
        if totals:
            table.also_read |= {*counts, *(found.at for found in each)}
        else:
            table.take_as(counts[0], schema.UNITS)


def _role(table: Table) -> str:
    if is_whole(table) or table.title.subject == "buses":
        return LIST
    if DEMAND in table:
        return LOADS
    return GENERATORS if table.powers else DETAILS


def _is_result(table: Table) -> bool:
    return table.title.subject == "results" or (holds_results(table) and not table.title.subject)


def _reason_to_skip(table: Table, others: list[Table], joined: Labels) -> str:
    powers = [column for column in (DEMAND, GEN_MAX) if column in table]
    given_elsewhere = all(any(column in other for other in others) for column in powers)
    if _is_result(table) and others and given_elsewhere:
        return "results, not data"
    if table.title.subject == "storage" and DEMAND not in table:
        warn(table.place, "storage is not modelled, so this table is not read")
        return "storage is not modelled"
    if not table.rows and (table.role != LIST or table.title.subject == SCENARIOS):
        return "it is empty"
    vague = table[LABEL].heading.loose and not says_bus(table.name_of(LABEL))
    labels = (read_label(cell) for found in table.rivals[LABEL] for cell in table.cells(found.at))
    if vague and others and given_elsewhere and not any(label in joined for label in labels):
        return "it names none of the buses"
    if table.role != DETAILS or table.has_any(*BUS_EXTRAS) or _stray_powers(table):
        return ""
    if near_misses(schema.COST, table.names):
        return "only the costs of circuits count"
    titled = table.title.subject in (LOADS, GENERATORS, SCENARIOS)
    return "no column of loads, generation or places" if others and not titled else ""


def _stray_powers(table: Table) -> list[str]:
    return [
        name
        for at, name in table.unread.items()
        if WORDS["header"]["power"].intersection(split_words(name)) and table.has_numbers(at)
        if not is_neutral(name, table.cells(at))
    ]


def _refuse_if_unplaced(table: Table, others: list[Table]) -> None:
    subject, place = table.title.subject, table.header_place
    if subject == SCENARIOS and others:
        if table.role == DETAILS:
            doubt(place, table.lacks(DEMAND))
    elif table.role == DETAILS and subject in (LOADS, GENERATORS):
        return
    elif table.role == DETAILS and (stray := _stray_powers(table)):
        rule = f"can't tell whether {listed(list(map(quoted, stray)))} is load or generation"
        doubt(place, f"{rule}. Call it 'Load (MW)' or 'Pmax (MW)'")
    elif table.role == GENERATORS and table.title.state == CANDIDATE:
        doubt(
            place,
            "these are candidate generators, but only circuits are planned, so whether to build "
            "them can't be weighed. Solve once without the table, and once with it as 'Generators'",
        )
    elif table.role == GENERATORS and all(map(looks_numeric, labels_of(table))):
        name = table.name_of(LABEL)
        if not says_bus(table.names[table[LABEL].at]) and plain(name) != "i":
            doubt(place, f"{quoted(name)} may number the generators: add a column 'bus'")


def _refuse_other_years(table: Table) -> None:
    """Doubt an unread column such as `Load FY2030`, which may be another year of `Load 2025`."""
    for column in (column for column in (DEMAND, GEN_MAX) if column in table):
        own = set() if table.tags else {y[0] for y in YEAR.finditer(table.name_of(column))}
        unread = (n for n in table.unread.values() if not (table.tags and read_heading(n, BUSES)))
        for name in near_misses(column, unread):
            if {year[0] for year in YEAR.finditer(name)} - own and not _NO_POWER.search(name):
                rule = f"{quoted(name)} may give {column.key} in a year, but has unknown words"
                advice = "Call it as in 'Load 2030 dry', or use a table of scenarios"
                doubt(table.header_place, f"{rule}. {advice}")
