"""Where the buses are named, if not under a header such as `Bus`: in an index, or in the header."""

import re

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label
from tep_ampl.formats.columns import Found
from tep_ampl.formats.guess.captions import apply_stated_units
from tep_ampl.formats.guess.variation import key_columns, take_keys
from tep_ampl.formats.headers import NAME_WORDS, Heading, plain, split_words, unit_in
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import UNKNOWN_UNIT, Use
from tep_ampl.formats.mapping.vocabulary import LOADS, unit_names
from tep_ampl.formats.schema import BUSES, DEMAND, LABEL
from tep_ampl.formats.study_schema import HOURS, is_named

_INDEX_NAMES = "", "idx", "index", "uid", "key"
_TIME = re.compile(r"^(t|h)$|time|date|month|week|day|hour|level|step")


def find_index(table: Table, ends: set[str]) -> None:
    """Take an index as the buses' labels if the circuits' ends name it, as in pandas or ANDES."""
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
    table.rivals[LABEL] = [Found(index, Heading(LABEL)), *labels]
    if named:
        table.take_as(named[0], schema.NAME)


def has_a_column_for_each_bus(table: Table, ends: set[str], remarks: list[str]) -> bool:
    """Whether a table has a column for each bus.

    If so, it becomes a table of loads, whose other columns may say when each row holds.
    """
    if table.title.subject != LOADS or table.is_dat:
        return False
    spelt = {end.casefold(): end for end in ends} | {end: end for end in ends}
    named = {at: found for at, name in enumerate(table.names) if (found := _bus_in(name, spelt))}
    labels = table.rivals.get(LABEL, []) if table.layout else []
    numeric = all(cell is None or looks_numeric(cell) for cell in map(table.first_cell, named))
    if not named or not numeric or any(found.at not in named for found in labels):
        return False
    first = Found(min(named), Heading(DEMAND))
    table.role, table.layout, table.rivals = LOADS, BUSES, {DEMAND: [first]}
    apply_stated_units(table, remarks)
    stated = table.rivals.pop(DEMAND)[0].heading.unit
    others = (at for at, key in enumerate(table.keys) if key and at not in named)
    keys = [at for at in others if says_when(table, at)]
    for at in [at for at in keys if _gives_hours(table, at, keys)]:
        table.uses.append((at, Use(HOURS.key)))  # and in the names, which checkpoints hold
    take_keys(table, keys)
    for at, (bus, own) in named.items():
        unit = own or stated
        unit = unit if unit in ("", *unit_names(DEMAND).values()) else UNKNOWN_UNIT
        table.uses.append((at, Use(DEMAND.key, unit, assumed=not unit, bus=bus)))
    return True


def _gives_hours(table: Table, at: int, keys: list[int]) -> bool:
    """Whether `hours` says how long each row lasts, since other columns tell the rows apart."""
    if at >= len(table.names) or not is_named(HOURS, table.names[at]) or len(keys) < 2:
        return False
    names = {tuple(row.shown(key) for key in keys if key != at) for row in table.rows}
    numeric = all(map(looks_numeric, table.cells(at)))
    return numeric and len(names) == len(table.rows) and not table.counts_up(at, (0, 1))


def _bus_in(name: str, spelt: dict[str, str]) -> tuple[str, str] | None:
    """The bus and the unit of a header such as `North` or `North (GW)`."""
    bare, _, rest = name.partition(" (")
    for text, unit in (name, ""), (bare, unit_in(rest)):
        if (bus := spelt.get(text) or spelt.get(text.casefold())) and (unit or text == name):
            return bus, unit
    return None


def says_when(table: Table, at: int) -> bool:
    """Whether a column says when a row holds. Other numbers may be an unknown bus's load."""
    name, cells = table.names[at] if at < len(table.names) else "", table.cells(at)
    if at in key_columns(table) or _TIME.search(plain(name)):
        return True
    return (at == 0 and not name) or (
        bool(cells) and not any(map(looks_numeric, cells)) and bool(name)
    )
