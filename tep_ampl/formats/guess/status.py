"""Find the column that says which rows exist, are candidates, or are out of service."""

from tep_ampl.formats import schema
from tep_ampl.formats.cells import read_label
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.reshaping import put_out_of_service, restate
from tep_ampl.formats.joining.states import NO, OUT, YES, state_of, states_in
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED, EXISTING
from tep_ampl.formats.lexicon import WORDS
from tep_ampl.formats.mapping.model import Use
from tep_ampl.formats.mapping.vocabulary import IN_SERVICE

_NAMES = WORDS["header"]


def find_status(table: Table) -> None:
    """Take as the status a column of any name with words such as `existing` and `candidate`."""
    if schema.STATUS in table and plain(table.name_of(schema.STATUS)) in _NAMES["province"]:
        texts = table.texts(table[schema.STATUS].at)
        if all(len(text) == 2 for text in texts) and None in map(state_of, texts):
            table.ignore(schema.STATUS)  # it is a province
    if schema.EXISTING in table:
        at = table[schema.EXISTING].at
        if any(text.isalpha() for text in table.texts(at)) and None not in states_in(table, at):
            table.ignore(schema.EXISTING)
            _reword(table, at, {YES: EXISTING, NO: CANDIDATE, "": CANDIDATE})
        return
    for at, name in table.unread.items():
        states, texts = states_in(table, at), table.texts(at)
        if plain(name) in _NAMES["is_new"] and states <= {YES, NO}:
            _reword(table, at, {YES: CANDIDATE, NO: EXISTING, "": EXISTING})
            return
        worded = any(len(text) > 1 for text in texts) or len(states) > 1
        if CANDIDATE in states and states <= {EXISTING, CANDIDATE, COMMITTED, OUT} and worded:
            _reword(table, at, {})
            return
        sorts = len(texts) <= 3 and len(table.cells(at)) == len(table.rows) and None in states
        if sorts and schema.STATUS not in table and any(plain(t)[:5] == "exist" for t in texts):
            table.take_as(at, schema.STATUS)  # so that the word which we don't know is refused
            return
        if plain(name) == "built" and states == {YES, NO} and not table.title.state:
            _reword(table, at, {YES: EXISTING, NO: CANDIDATE if schema.COST in table else OUT})
            return
    find_outages(table)


def find_outages(table: Table) -> None:
    """Take as the status a column of any name that says which rows are out of service."""
    for at, name in table.unread.items() if schema.STATUS not in table else ():
        states = states_in(table, at)
        flags = plain(name) in _NAMES["in_service"] and states == {YES, NO}
        if flags or (OUT in states and states - {OUT} in ({EXISTING}, {YES})):
            table.take_as(at, schema.STATUS)
            return


def _reword(table: Table, at: int, meanings: dict[str, str]) -> None:
    """Make this column the status, in our own words. Another status may still put a row out."""
    other = table[schema.STATUS].at if schema.STATUS in table else None
    texts = dict.fromkeys(read_label(row.shown(at)) for row in table.rows if len(row.filled) > 1)
    states = ((text, meanings.get(state_of(text) or "")) for text in texts)
    values = tuple((text, state) for text, state in states if state)
    restate(table, at, values)
    table.take_as(at, schema.STATUS)
    table.uses.append((at, Use(schema.STATUS.key, values=values)))
    if other is not None:
        put_out_of_service(table, other)
        table.uses.append((other, Use(IN_SERVICE.key)))
        table.also_read.add(other)
