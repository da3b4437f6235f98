"""What a status column says of a row: in service, a candidate, already decided, or out."""

from tep_ampl.formats.cells import read_label, without_zero_decimals
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.lexicon import by_word
from tep_ampl.formats.schema import Column

OUT, YES, NO = "out", "yes", "no"
_STATES = by_word("row_states")


def state_of(text: object) -> str | None:
    """The state that a cell names: "" for a blank, and None for a word that we don't know."""
    word = read_label(text)
    if word[:1] in "-." and word[1:2].isdigit() or word[:2] == "0.":
        return NO if not word.strip("0.") else None
    word = plain(without_zero_decimals(word))
    return _STATES.get(word) if word else ""


def states_in(table: Table, at: int) -> set[str | None]:
    return set(map(state_of, table.texts(at)))


def states_in_column(table: Table, column: Column) -> set[str | None]:
    return states_in(table, table[column].at) if column in table else set()
