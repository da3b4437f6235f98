"""A table of circuits that lacks a column takes it from another, row by row."""

from tep_ampl.formats import schema
from tep_ampl.formats.guess.kinds import holds_results
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.places import row_of
from tep_ampl.formats.joining.reshaping import looked_up, row_keys
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, EXISTING
from tep_ampl.formats.mapping.model import Lookup, Use
from tep_ampl.formats.mapping.vocabulary import DATA, LOOKUP
from tep_ampl.formats.schema import CAPACITY, COST, FROM, REACTANCE, TO, Column

_LENT = REACTANCE, CAPACITY, COST, schema.EXISTING, schema.MAX_NEW, schema.LENGTH, schema.KV


def fill_from_others(circuits: list[Table], lenders: list[Table]) -> None:
    """Fill in missing columns from a list of costs, a catalogue of types or the existing lines."""
    for table in sorted(circuits, key=lambda t: not t.has_impedance):
        if table.role == DATA or (holds_results(table) and not table.has_impedance):
            continue
        for lender in (*lenders, *circuits):
            wanted = _wanted(table) & lender.rivals.keys()
            if lender in circuits and lender.has_impedance:
                # Only new circuits are copies of others: a second list of the same ones is not.
                wanted &= {REACTANCE, CAPACITY} if COST in table and COST not in lender else set()
            if wanted and lender is not table and not holds_results(lender):
                _borrow(table, lender, wanted)


def _wanted(table: Table) -> set[Column]:
    wanted = {CAPACITY} | (set() if table.has_impedance else {REACTANCE})
    open_to_new = table.title.state == CANDIDATE or schema.MAX_NEW in table
    if open_to_new or (schema.EXISTING in table and table.title.state != EXISTING):
        wanted.add(COST)
    return wanted - table.rivals.keys()


def _borrow(table: Table, lender: Table, wanted: set[Column]) -> None:
    whole = lender.has_impedance and FROM in lender
    lent = [c for c in _LENT if c in lender and c not in table and (c in wanted or not whole)]
    if COST not in wanted and not (COST in table or FROM in lender):
        lent = [column for column in lent if column not in (COST, schema.MAX_NEW)]
    columns = [lender[column].at for column in lent]
    for own, theirs, by_ends in _ways_to_match(table, lender):
        keys, their_keys = row_keys(table, own, by_ends), row_keys(lender, theirs, by_ends)
        matches = looked_up(keys, lender, their_keys, columns)
        if not any(matches) or any(len(options) > 1 for options in matches):
            continue
        if FROM in lender and not whole and set(their_keys) - {*keys, None}:
            continue  # it has circuits of its own
        by = tuple((table.keys[a], lender.keys[b]) for a, b in zip(own, theirs, strict=True))
        lookup = Lookup(lender.page, row_of(lender) if lender.shares_source else 0, by, by_ends)
        for c, (column, at) in enumerate(zip(lent, columns, strict=True)):
            cells = [next(iter(options))[c] if options else None for options in matches]
            table.add_column(lender.names[at], cells, lookup.key(lender.keys[at]))
            table.rivals[column] = [lender[column]._replace(at=len(table.names) - 1)]
        table.lookups.append(lookup)
        table.also_read.update(own)
        table.uses += [(at, Use(LOOKUP.key)) for at in own]
        if not whole:
            lender.role = DATA
            lender.uses += [(at, Use(LOOKUP.key)) for at in (*theirs, *columns)]
        return


def _ways_to_match(table: Table, lender: Table) -> list[tuple[list[int], list[int], bool]]:
    """The ways to match a table's rows with the lender's.

    By a column that both have, such as `Type`; or by the ends, alone or with such a column.
    """
    measured = {table[column].at for column in table.rivals if column not in (schema.ID, schema.KV)}
    shared = [
        ([own], [theirs])
        for theirs, name in enumerate(lender.names[:3])
        for own, own_name in enumerate(table.names)
        if name and plain(name) == plain(own_name) and own not in measured
        if table.keys[own] and lender.keys[theirs]
    ]
    if FROM not in lender or TO not in lender:
        return [(own, theirs, False) for own, theirs in shared]
    return [(own, theirs, True) for own, theirs in (([], []), *shared)]
