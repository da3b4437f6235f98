"""Fit a mapping to the tables of a .dat file, which change with the meanings that it gives."""

from dataclasses import replace

from tep_ampl.formats import schema
from tep_ampl.formats.joining.places import section_of
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import CaseMap, TableMap, Use
from tep_ampl.formats.mapping.vocabulary import TABLES


def meanings_in(mapping: CaseMap | None) -> dict[str, str]:
    """For each param that is read, a known name that would put it in the right table."""
    names = {}
    for entry in (entry for entry in (mapping.tables if mapping else ()) if entry.is_read):
        role = TABLES.roles[entry.role]
        stand_in = schema.LATITUDE if role.layout is schema.BUSES else schema.LENGTH
        for key, use in (pair for pair in entry.uses() if pair[1].is_read):
            aliases = role.meanings[use.meaning].aliases or stand_in.aliases
            names[key.partition(" [")[0]] = aliases.split()[0]
    return names


def regrouped(mapping: CaseMap, tables: list[Table]) -> CaseMap:
    """The mapping, with its entries merged where their params have come into one table."""
    homes = {entry: _home(entry, tables) for entry in mapping.tables}
    entries = [entry for entry, home in homes.items() if home is None]
    for table in tables:
        own = [entry for entry, home in homes.items() if home is table]
        guests = [entry for entry in own if entry.place != table.page]
        hosts = [entry for entry in own if entry not in guests]
        if guests and not hosts:
            hosts = [max(guests, key=lambda entry: entry.is_read)]
        columns = {key: uses for entry in guests for key, uses in _columns(entry).items()}
        if guests:  # a statement that had no table had no keys for its rows either
            keys = (key for at, key in enumerate(table.keys) if key and at not in table.written)
            columns = {key: [Use(key)] for key in keys} | columns
        section = section_of(table, tables)
        entries += [
            replace(entry, place=table.page, section=section, columns=columns | entry.columns)
            for entry in hosts
        ]
    return replace(mapping, tables=entries)


def _home(entry: TableMap, tables: list[Table]) -> Table | None:
    """The table that has the entry's params; of several, the one at its place."""

    def fit(table: Table) -> tuple[bool, bool, int]:
        shared = len({table.keys[at] for at in table.written} & entry.columns.keys())
        return bool(shared), (table.page, section_of(table, tables)) == place, shared

    place = entry.place, entry.section
    best = max(tables, key=fit)
    return best if fit(best)[0] else None


def _columns(entry: TableMap) -> dict[str, list[Use]]:
    if entry.is_read:
        return entry.columns
    return {key: [Use(entry.role)] for key in entry.columns}
