"""The columns and tables of studies: units, profiles, losses, projects and AC data.

None has an alias. A header gives one by its exact name, or a mapping does.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args, get_type_hints

from tep_ampl.formats import schema
from tep_ampl.formats.headers import plain, read_heading
from tep_ampl.formats.schema import Column, Layout, Quantity
from tep_ampl.network.ac_data import AcData
from tep_ampl.network.operating_data import LoadProfile
from tep_ampl.network.projects import Budget


def _column(key: str, quantity: Quantity, meaning: str, required: bool = False) -> Column:
    return Column(key, quantity, meaning, "", required=required, exact=True)


GENERATOR = _column("generator", "label", "The unit's name, by which an outage can name it.")
PRICE = _column("cost_per_mwh", "number", "The price of a MWh, in plain currency.")
PROFILE = _column("profile", "label", "The profile that multiplies its demand or gen_max_mw.")
UNIT_FIRST_YEAR = _column("first_year", "year", "The first year in which the unit serves.")
UNIT_LAST_YEAR = _column("last_year", "year", "The last year in which the unit serves.")
WITHIN_BUS = _column(
    "within_bus", "flag", "1 if the table of buses has the limits, which the bus's units share."
)
HOURS = _column("hours", "number", "The hours of a year that the scenario stands for.")

RESISTANCE = _column("r_pu", "reactance", "Resistance per circuit, for --losses.")
EMERGENCY = _column("emergency_mw", "power", "Rating per circuit after an outage; blank if normal.")
EXCLUSIVE_GROUP = _column("exclusive_group", "label", "At most one of a group gains circuits.")
BUNDLE = _column("bundle", "label", "A bundle's members gain as many circuits, in the same year.")
REPLACES = _column("replaces", "label", "The corridor whose existing circuits leave for this one.")
FIRST_YEAR = _column("first_year", "year", "No new circuit serves before this year.")
LAST_YEAR = _column("last_year", "year", "The existing circuits serve through this year.")

DC_EXISTING = _column("existing", "count", "Links in service today; blank for 1.")
DC_COST = replace(schema.COST, meaning="Cost per new link.", required=False)
DC_MAX_NEW = _column("max_new", "count", "The limit on new links; blank for 0.")

# In the order of the fields of `Generator`, `Project` and `DcLine`.
UNIT_FIELDS = (
    GENERATOR, replace(schema.LABEL, meaning="The unit's bus."),
    replace(schema.GEN_MAX, meaning="The unit's capacity. A bus's is the sum of its units'."),
    replace(schema.GEN_MIN, meaning="The unit's minimum output; blank for 0."),
    PRICE, PROFILE, UNIT_FIRST_YEAR, UNIT_LAST_YEAR,
)  # fmt: skip
PROJECT_FIELDS = EXCLUSIVE_GROUP, BUNDLE, REPLACES, FIRST_YEAR, LAST_YEAR
DC_CANDIDATE_FIELDS = DC_EXISTING, DC_COST, DC_MAX_NEW

OF_UNITS = GENERATOR, PRICE, PROFILE, UNIT_FIRST_YEAR, UNIT_LAST_YEAR, WITHIN_BUS
OF_CORRIDORS = RESISTANCE, EMERGENCY, *PROJECT_FIELDS
OF_LINKS = DC_EXISTING, DC_MAX_NEW, EXCLUSIVE_GROUP, BUNDLE, REPLACES, FIRST_YEAR
RATINGS = schema.CAPACITY, EMERGENCY  # they may be unlimited
CONVERTED_BY_ROW = schema.REACTANCE, RESISTANCE, *RATINGS, schema.COST  # by voltage or length

GENERATORS = Layout("Generators", "generators", UNIT_FIELDS)  # read as a table of buses
SCENARIO_NAME = _column("scenario", "label", "The scenario's name, such as its hour.", True)
FACTOR = _column("profile", "ratio", "A profile, named by its header: a factor for each scenario.")
PROFILES = Layout("Profiles", "profiles", (SCENARIO_NAME, HOURS, FACTOR))


class CostStep(NamedTuple):
    generator: str
    from_mw: float
    cost_per_mwh: float


class Duration(NamedTuple):
    hours: float
    scenario: str = ""
    year: int | None = None


class Listing(NamedTuple):
    """A table with a column for each field of its rows, and no more to it."""

    layout: Layout
    row: Any  # the class of its rows
    about: str

    @property
    def kinds(self) -> list[type]:
        """Each field's type, without any `| None`."""
        return [(*get_args(hint), hint)[0] for hint in get_type_hints(self.row).values()]


def _listing(title: str, row: Any, about: str) -> Listing:
    quantities: dict[object, Quantity] = {str: "label", bool: "flag"}
    columns = tuple(
        _column(key, "year", about) if key == "year" else
        _column(key, quantities.get(hint, "number"), about, key not in row._field_defaults)
        for key, hint in get_type_hints(row).items()
    )  # fmt: skip
    return Listing(Layout(title, plain(title), columns), row, about)


# By name, which is that of the file, the frame and the role.
AC_LISTINGS = {
    f"ac_{name}": _listing(f"AC {name}", get_args(hint)[0], f"The AC check's data on the {name}.")
    for name, hint in get_type_hints(AcData).items()
}
LISTINGS = {
    "budgets": _listing("Budgets", Budget, "The most that a year's stage may invest."),
    "cost_steps": _listing("Cost steps", CostStep, "From so many MW on, a unit has this price."),
    "load_profiles": _listing(
        "Load profiles", LoadProfile, "A share of a bus's demand that follows a profile."
    ),
    "hours": _listing("Scenarios", Duration, "The hours of a year that a scenario stands for."),
    **AC_LISTINGS,
}
BY_NAME = {"profiles": PROFILES} | {name: own.layout for name, own in LISTINGS.items()}


def is_named(column: Column, header: str) -> bool:
    """Whether a header is a column's exact name. `Bundle` often counts a line's conductors."""
    return column.key == (header if column is BUNDLE else header.lower())


def role_by_name(title: str, headers: Sequence[str]) -> str:
    """The role of a table that has one of these names, and its columns; else ""."""
    said, names = plain(title), {header.lower() for header in headers}
    role = next((role for role, own in BY_NAME.items() if said in (own.names, plain(role))), "")
    if role == "profiles":
        headings = filter(None, (read_heading(header, schema.BUSES) for header in headers))
        by_bus = any(heading.column is schema.LABEL and not heading.loose for heading in headings)
        return role if names >= {"scenario", "hours"} or (headers and not by_bus) else ""
    columns = BY_NAME[role].columns if role else ()
    if role not in ("budgets", "cost_steps") and not names <= {"", *(c.key for c in columns)}:
        return ""  # with other columns, `AC buses` or `Scenarios` gives powers
    return role if names >= {column.key for column in columns if column.required} else ""
