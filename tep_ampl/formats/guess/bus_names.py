"""Where the buses are named, if not under a header such as `Bus`: in an index, or in the header."""

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label
from tep_ampl.formats.columns import Found
from tep_ampl.formats.guess.variation import take_keys
from tep_ampl.formats.headers import EXACT, NAME_WORDS, Heading, split_words
from tep_ampl.formats.joining.reshaping import take_as
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import Use
from tep_ampl.formats.mapping.vocabulary import LOADS
from tep_ampl.formats.schema import BUSES, DEMAND, LABEL

_INDEX_NAMES = "", "idx", "index", "uid", "key"


def find_index(table: Table, ends: set[str]) -> None:
    """pandas and ANDES number the buses in an index, and the circuits' ends are those numbers."""
    if table.title.subject != "buses" or table.layout not in (BUSES, None) or not ends:
        return

    def covers(at: int) -> bool:
        labels = Labels(read_label(row.at(at)) for row in table.rows)
        return all(end in labels for end in ends)

    names = [*table.names, *[""] * (len(table.keys) - len(table.names))]
    indices = [at for at, name in enumerate(names) if name.lower() in _INDEX_NAMES]
    # ANDES has both, and its circuits name the `idx`.
    covering = [at for at in indices if table.keys[at] and covers(at)]
    index = min(covering, key=lambda at: names[at].lower() != "idx", default=None)
    labels = table.rivals.get(LABEL, []) if table.layout else []
    named = [f.at for f in labels if NAME_WORDS.intersection(split_words(names[f.at]))]
    others = {found.at for found in labels} - {*named}
    if index is None or index in others or others - {*indices}:
        return
    if table.layout is None:
        table.read_as(BUSES, "buses")
    table.names[:] = names
    table.written[index] = names[index] or table.keys[index]
    table.rivals[LABEL] = [Found(index, Heading(LABEL, EXACT, "", True)), *labels]
    if named:
        take_as(table, named[0], schema.NAME)


def has_a_column_for_each_bus(table: Table, buses: Labels) -> bool:
    """If so, it becomes a table of loads. The columns on the left say when each row holds."""
    if table.title.subject != LOADS or table.is_dat:
        return False
    named = [at for at, name in enumerate(table.names) if name and name in buses]
    labels = table.rivals.get(LABEL, []) if table.layout else []
    numeric = all(looks_numeric(cell) for at in named for cell in table.cells(at))
    if not named or not numeric or any(found.at not in named for found in labels):
        return False
    table.role, table.layout, table.rivals = LOADS, BUSES, {}
    take_keys(table, [at for at in range(named[0]) if table.keys[at]])
    table.uses += [(at, Use(DEMAND.key, assumed=True, bus=table.names[at])) for at in named]
    return True
