"""Find the columns and tables that are known only by their exact names."""

from collections.abc import Iterable

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.columns import Found
from tep_ampl.formats.guess.bus_names import says_when
from tep_ampl.formats.headers import Heading
from tep_ampl.formats.hints import likely_column
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import Use
from tep_ampl.formats.mapping.vocabulary import GENERATORS, PROFILES, TABLES
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, Column
from tep_ampl.network.extras import MAY_MATTER
from tep_ampl.network.validation import quoted, warn

_BY_LAYOUT: dict[object, tuple[Column, ...]] = {
    BUSES: (*study.OF_UNITS, study.HOURS), CORRIDORS: study.OF_CORRIDORS, DC_LINES: study.OF_LINKS,
}  # fmt: skip
_UNIT_NAMES = "name", "id", "unit", "plant"
_STATED_UNITS = {study.RESISTANCE: "pu", study.EMERGENCY: "mw"}


def take_by_name(table: Table) -> bool:
    """Give a table such as `budgets` its role. False for any other."""
    if table.is_aside or not (role := study.role_by_name(table.name, table.names)):
        return False
    table.role, table.layout = role, study.BY_NAME[role]
    _take(table, [column for column in table.layout.columns if column is not study.FACTOR])
    return True


def take_columns(table: Table) -> None:
    """Take the exact names from any other column that claims them, before roles are given."""
    _take(table, _BY_LAYOUT.get(table.layout, ()))


def _take(table: Table, columns: Iterable[Column]) -> None:
    for column in columns:
        for at in (at for at, name in enumerate(table.shown_names) if study.is_named(column, name)):
            claims = [found for own in table.rivals.values() for found in own if found.at == at]
            needed = any(_has_no_rival(table, own) for own in claims)  # for the bus or the power
            if column is study.GENERATOR and (needed or column in table):
                continue
            table.drop(*claims)
            table.add(at, Heading(column, unit=_STATED_UNITS.get(column, "")))


def _has_no_rival(table: Table, found: Found) -> bool:
    return table.rivals[found.heading.column] == [found]


def settle(tables: list[Table], by_name: list[Table]) -> None:
    """Leave unread the exact names that mean nothing in their table, or name nothing."""
    for table in tables:
        meanings = TABLES.roles[table.role].meanings.values() if table.role else ()
        table.ignore(*(c for c in list(table.rivals) if c.exact and c not in meanings))
        if not table.key_at:
            table.ignore(study.HOURS)
        if table.role == GENERATORS and schema.GEN_MAX not in table:
            table.ignore(*study.OF_UNITS)
        elif table.role == GENERATORS and table.has_any(*study.OF_UNITS):
            _name_units(table)
    naming = [table for table in (*tables, *by_name) if _names_profiles(table)]
    used = {text for table in naming for text in table.texts(_profile_at(table))}
    found = [table for table in by_name if table.role == PROFILES]
    for table in found:
        _settle_profiles(table, used)
    for table in naming if not any(table.role and table.rows for table in found) else ():
        name = quoted(table.shown_names[_profile_at(table)])
        warn(
            table.place,
            f"{name} is not read, since no table called 'profiles' was. That {MAY_MATTER}",
        )
        table.also_read.add(_profile_at(table))
        table.ignore(study.PROFILE)
        if table in by_name:
            table.set_aside("there are no profiles")


def _name_units(table: Table) -> None:
    """With no column `generator`, a `Name` that differs in every row labels the units."""
    for at, name in table.unread.items():
        own = name.lower() in _UNIT_NAMES and len(table.texts(at)) == len(table.rows)
        if own and study.GENERATOR not in table:
            table.take_as(at, study.GENERATOR)


def _profile_at(table: Table) -> int:
    return next((table[c].at for c in table.rivals if c.key == study.PROFILE.key), -1)


def _names_profiles(table: Table) -> bool:
    return _profile_at(table) >= 0 and bool(table.cells(_profile_at(table)))


def _settle_profiles(table: Table, used: set[str]) -> None:
    """Tell the columns that name a row from those of factors."""
    keyed = study.SCENARIO_NAME in table
    timed = keyed and study.HOURS in table
    if not (timed or (keyed and used) or used.intersection(table.shown_names)):
        what = "no bus, load or generator names one of its columns under 'profile'"
        warn(table.place, f"is not read, since {what}")
        table.set_aside("nothing names its profiles")
        return
    rest = [at for at, name in table.unread.items() if name not in used]
    if keyed:
        keys = []
    elif not table.names[0] and table.keys[0]:  # an index
        keys = [0]
    else:
        keys = [at for at in rest if says_when(table, at)]
        if not keys and study.HOURS in table and table.counts_up(table[study.HOURS].at, (0, 1)):
            keys = [table.rivals.pop(study.HOURS)[0].at]
    table.uses += [(at, Use(study.SCENARIO_NAME.key)) for at in keys]
    table.uses += [
        (at, Use(study.FACTOR.key))
        for at, name in table.unread.items()
        if at not in keys and (name in used or _holds_factors(table, at))
    ]


def _holds_factors(table: Table, at: int) -> bool:
    """Whether a column that nothing names is a profile too. `Duration` is left for a note."""
    likely = study.HOURS not in table and likely_column(table.names[at], PROFILES) is study.HOURS
    return table.has_numbers(at) and not likely
