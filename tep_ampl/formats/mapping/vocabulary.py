"""The roles and meanings that a mapping may use. A column of the schema is a meaning by its key."""

from typing import NamedTuple

from tep_ampl.formats import schema, units
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, Column, Layout

LIST, LOADS, GENERATORS, DETAILS = "buses", "loads", "generators", "bus details"
SCENARIOS, PROFILES = "scenarios", "profiles"
WHOLE, OLD, TRANSFORMERS, NEW = "corridors", "existing lines", "transformers", "candidates"
DECIDED, DATA, LINKS = "committed circuits", "circuit data", "DC lines"

# Meanings that reshape a table, or that tell how another column is read.
OTHER_NAME = Column("other_name", "label", "Another name by which tables may call the bus.", "")
CIRCUIT_NAME = Column("name", "label", "Serves as the corridor's id if no value repeats.", "")
ENDS = Column("ends", "label", "Both ends in one cell, as in 2-6.", "")
IN_SERVICE = Column("in_service", "flag", "Beside a status, 0 puts an existing circuit out.", "")
UNIT = Column("unit", "label", 'The unit, row by row, of the columns in of = ["..."].', "")
FILTER = Column("filter", "label", 'Only the rows with a value in keep = ["..."] are read.', "")
LOOKUP = Column("lookup", "label", "A lookup matches rows by it, or takes it.", "")


class Role(NamedTuple):
    about: str
    meanings: dict[str, Column]
    layout: Layout | None = None


class Vocabulary(NamedTuple):
    format: str
    roles: dict[str, Role]

    def meanings(self, role: str) -> dict[str, Column]:
        """A role's meanings. A table that is set aside may keep any, so one edit brings it back."""
        roles = [self.roles[role]] if role in self.roles else self.roles.values()
        pairs = [pair for each in roles for pair in each.meanings.items()]
        return dict(pairs) | {key: column for key, column in pairs if not column.exact}


def _by_key(*columns: Column, without: Column | None = None) -> dict[str, Column]:
    return {column.key: column for column in columns if column is not without}


def unit_names(column: Column) -> dict[str, str]:
    """The units that a column may have: as a mapping writes each, and as `units` spells it."""
    known = units.units_of(column.quantity, by_row=column in study.CONVERTED_BY_ROW)
    return {units.shown(column.quantity, unit): unit for unit in known}


_OF_BUSES = _by_key(*BUSES.columns, schema.YEAR, OTHER_NAME, UNIT, FILTER, study.HOURS)
_OF_LOADS = _OF_BUSES | _by_key(study.PROFILE)
_OF_BRANCH = ENDS, IN_SERVICE, UNIT, FILTER
_OF_CIRCUITS = _by_key(
    *CORRIDORS.columns, *study.OF_CORRIDORS, CIRCUIT_NAME, *_OF_BRANCH, LOOKUP,
    without=schema.SCENARIO,
)  # fmt: skip
_OF_LINKS = _by_key(*DC_LINES.columns, *study.OF_LINKS, *_OF_BRANCH)

TABLES = Vocabulary(
    "tables",
    {
        LIST: Role("Lists the buses, and may give their load and generation.", _OF_LOADS, BUSES),
        LOADS: Role("Its rows are summed by bus.", _OF_LOADS, BUSES),
        GENERATORS: Role("Units, summed by bus.", _OF_BUSES | _by_key(*study.OF_UNITS), BUSES),
        DETAILS: Role("Names, voltages or coordinates, by bus.", _OF_LOADS, BUSES),
        SCENARIOS: Role("Powers by bus, and by year or scenario.", _OF_BUSES, BUSES),
        WHOLE: Role("Old and new circuits, told by existing or status.", _OF_CIRCUITS, CORRIDORS),
        OLD: Role("Circuits in service.", _OF_CIRCUITS, CORRIDORS),
        TRANSFORMERS: Role("Transformers in service.", _OF_CIRCUITS, CORRIDORS),
        NEW: Role("Circuits that may be built.", _OF_CIRCUITS, CORRIDORS),
        DECIDED: Role("New circuits that every plan builds.", _OF_CIRCUITS, CORRIDORS),
        DATA: Role("Lends its columns to another table's lookup.", _OF_CIRCUITS),
        LINKS: Role("Controllable links, old and new.", _OF_LINKS, DC_LINES),
        PROFILES: Role("Factors by scenario.", _by_key(*study.PROFILES.columns), study.PROFILES),
        **{
            name: Role(listing.about, _by_key(*listing.layout.columns), listing.layout)
            for name, listing in study.LISTINGS.items()
        },
    },
)
