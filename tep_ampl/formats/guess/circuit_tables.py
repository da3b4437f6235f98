"""The role of each table that names two ends: existing lines, transformers, candidates, or all."""

import re
from collections.abc import Hashable

from tep_ampl.formats import schema
from tep_ampl.formats.cells import read_label
from tep_ampl.formats.columns import near_misses
from tep_ampl.formats.guess.kinds import has_result_columns, holds_results
from tep_ampl.formats.guess.lookups import fill_from_others
from tep_ampl.formats.guess.remarks import doubt
from tep_ampl.formats.guess.rivals import drop_rivals
from tep_ampl.formats.guess.status import find_status
from tep_ampl.formats.headers import LOOSE, Heading, split_words, words
from tep_ampl.formats.joining.reshaping import pair_of, status_by_cost
from tep_ampl.formats.joining.states import NO, state_of, states_in_column
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED, EXISTING
from tep_ampl.formats.mapping.vocabulary import DATA, NEW, OLD, TRANSFORMERS, WHOLE
from tep_ampl.formats.schema import CAPACITY, CIRCUITS, CORRIDORS, COST, MAX_NEW, STATUS
from tep_ampl.network.validation import listed, quoted, warn

_NO_COSTS = "has no costs, so its circuits are taken to be in service"
# A note may say that the limit on circuits counts the existing ones too.
_INCLUDES_EXISTING = re.compile(r"\b(n?max|limit).* inclu\w+ (\w+ ){0,2}exist")
_DENIAL = re.compile(r"\b(not|t|nao|no inclu\w+|sem|sin|without)\b")


def assign_roles(tables: list[Table], lenders: list[Table]) -> list[Table]:
    """Give each table its role, and return those to read."""
    fill_from_others(tables, lenders)
    tables = [table for table in tables if table.role != DATA]
    main = [t for t in tables if t.has_impedance and t.title.subject != "results" and t.rows]
    if not any(COST in table for table in main):  # then an `Expansion plan` lists the candidates
        main += [t for t in tables if t.has_impedance and COST in t and not has_result_columns(t)]
    main = main or [t for t in tables if t.has_impedance] or tables[:1]
    for table in main:
        find_status(table)
        _settle_counts(table, alone=len(main) == 1)
    for table in main:
        table.role = _role(table, [other for other in main if other is not table])
    pairs = {pair_of(table, row) for table in main for row in table.rows}
    for table in tables:
        if table not in main:
            _set_aside(table, pairs)
    drop_rivals(main, CORRIDORS, _keys)
    used = [table for table in tables if table.role]
    for table in used:
        _refuse_unread_cost(table)
        _refuse_scenarios(table)
    return used


def _keys(table: Table) -> set[Hashable]:
    at = table[schema.REACTANCE].at if table.role == NEW and schema.REACTANCE in table else None
    rows = [row for row in table.rows if pair_of(table, row)]
    return {(pair_of(table, row), at and read_label(row.at(at))) for row in rows}


def _tells_new_from_old(table: Table) -> bool:
    states = states_in_column(table, STATUS)
    return bool(states & {CANDIDATE, COMMITTED}) or (NO in states and COST in table)


def _settle_counts(table: Table, alone: bool) -> None:
    """Settle what the vague columns are. `Circuits` exist, unless a title or status says not."""
    if schema.REACTANCE in table:
        table.ignore(schema.SUSCEPTANCE)  # it is the line's charging
    for at, name in table.unread.items():  # MATPOWER's name for the shift, beside its `ratio`
        if name.lower() == "angle" and schema.TAP in table and schema.SHIFT not in table:
            table.add(at, Heading(schema.SHIFT, LOOSE))
    notes = (" ".join(words(text[:500])) for text in table.captions)
    totals = (_INCLUDES_EXISTING.search(note) and not _DENIAL.search(note) for note in notes)
    if MAX_NEW in table and schema.MAX_TOTAL not in table and any(totals):
        at, heading = table.rivals.pop(MAX_NEW)[0]
        table.add(at, heading._replace(column=schema.MAX_TOTAL))
    if CIRCUITS not in table:
        return
    if schema.EXISTING in table:
        table.ignore(CIRCUITS)
    elif not _tells_new_from_old(table) and (table.title.state in ("", EXISTING) or alone):
        for at, heading in table.rivals.pop(CIRCUITS):
            table.add(at, heading._replace(column=schema.EXISTING))


def _role(table: Table, others: list[Table]) -> str:
    state, counted = table.title.state, schema.EXISTING in table
    old = TRANSFORMERS if table.title.subject == "transformers" else OLD
    if state in (CANDIDATE, COMMITTED):
        return WHOLE if counted and not others else NEW
    if COST not in table and not _tells_new_from_old(table):
        titled = [t for t in (table, *others) if t.title.subject or t.title.state]
        if table not in titled and any(COST not in other for other in titled):
            warn(table.place, _NO_COSTS)
        return old
    if counted and others and states_in_column(table, schema.EXISTING) <= {NO}:
        return NEW
    if counted or _tells_new_from_old(table):
        return old if others and old == TRANSFORMERS else WHOLE
    exists = state == EXISTING or EXISTING in states_in_column(table, STATUS)
    if exists or any(other.title.state == CANDIDATE for other in others):
        return old
    lines = [other for other in others if other.title.subject != "transformers"]
    if old == OLD and any(COST not in other or other.title.state == EXISTING for other in lines):
        return NEW
    costs = [state_of(row.at(table[COST].at)) for row in table.rows if pair_of(table, row)]
    if costs and set(costs) <= {"", NO} and STATUS not in table:
        warn(table.place, _NO_COSTS)
        return old
    if len({cost in ("", NO) for cost in costs}) == 2 and STATUS not in table:
        warn(table.place, "the rows with no cost are taken to exist, and the rest as candidates")
        status_by_cost(table)
        table.priced_rows_are_candidates = True
    return WHOLE


def likely_role(table: Table) -> str:
    """The likely role of a table of circuits that will be refused for a missing column."""
    if table.title.state == CANDIDATE:
        return NEW
    if COST not in table or table.title.state == EXISTING:
        return TRANSFORMERS if table.title.subject == "transformers" else OLD
    return WHOLE if table.has_any(schema.EXISTING, STATUS) else NEW


def _set_aside(table: Table, pairs: set[frozenset[str]]) -> None:
    """Set aside a table beside the main ones, unless it seems to have circuits of its own."""
    own = {pair for row in table.rows if len(pair := pair_of(table, row)) == 2}
    grid_like = table.has_any(CAPACITY, COST, schema.EXISTING, CIRCUITS)
    titled = table.title.state or table.title.subject == "transformers"
    titled = titled or any({"x", "reactance"} & {*split_words(n)} for n in table.unread.values())
    if not own:
        table.set_aside("it is empty")
    elif holds_results(table) and not titled:
        if table.has_impedance and own - pairs:
            warn(table.place, "is taken for results and not read, though it has other circuits")
        table.set_aside("results, not data")
    elif (titled and (grid_like or own - pairs)) or (grid_like and own - pairs):
        table.role = likely_role(table)
    elif limits := [column.key for column in (MAX_NEW, schema.MIN_NEW) if column in table]:
        why = f"to apply it, give it to --{limits[0].replace('_', '-')}"
        warn(table.place, f"this table of {limits[0]} is not read: {why}")
        table.set_aside(why)
    else:
        if COST in table or CAPACITY in table:
            names = listed([quoted(table.name_of(c)) for c in (COST, CAPACITY) if c in table])
            warn(table.place, f"{names} is not read here, since another table gives the circuits")
        table.set_aside("it has no reactances")


def _refuse_unread_cost(table: Table) -> None:
    """Doubt a column that may be a cost: left unread, the grid would have no candidates."""
    unread = (
        name for at, name in table.unread.items() if table.cells(at) and at not in table.passed_over
    )
    priced = table.title.state != EXISTING and near_misses(COST, unread)
    if priced and COST not in table and table.role not in (NEW, WHOLE):
        if table.has_any(schema.EXISTING, STATUS):
            table.role = WHOLE
        else:
            doubt(table.header_place, table.lacks(COST))


def _refuse_scenarios(table: Table) -> None:
    groups: dict[str, set[frozenset[str]]] = {}
    for row in table.rows:
        if value := table.label(row, schema.SCENARIO):
            groups.setdefault(value, set()).add(pair_of(table, row))
    first, *others = groups.values() or [set()]
    if others and len(first) > 1 and all(other == first for other in others):
        name = quoted(table.name_of(schema.SCENARIO))
        rule = f"the circuits come again for each {name}, but {schema.ONLY_POWERS_VARY}. Keep one"
        doubt(table.header_place, rule)
    table.ignore(schema.SCENARIO)
