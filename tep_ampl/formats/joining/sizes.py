"""Numbers whose size casts doubt on their unit."""

from math import inf
from statistics import median

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Measured
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.notes import warn_of_guess
from tep_ampl.formats.schema import Column
from tep_ampl.network.case import Case
from tep_ampl.network.validation import quoted

SMALLEST_GRID_MW = 15  # transmission loads and ratings below it are likely per unit


def warn_of_small_loads(tables: list[Table], case: Case) -> None:
    """Warn of loads that may be in GW or per unit: read as MW, they need nothing built."""
    largest = max(bus.demand_mw for bus in case.buses)
    typical = median([c.capacity_mw for c in case.corridors if c.capacity_mw < inf] or [0])
    if not 0 < largest < min(SMALLEST_GRID_MW, typical / 10):
        return
    for table in tables:
        if schema.DEMAND in table and not table.is_dat and has_no_unit(table, schema.DEMAND):
            name = quoted(table.name_of(schema.DEMAND))
            what = f"{name} has no unit and is read as MW, but is small enough to be GW or per unit"
            warn_of_guess(table.place, f"{what}. Put the unit in its header")


def has_no_unit(table: Table, column: Column) -> bool:
    at, heading = table[column]
    return not heading.unit and not any(isinstance(cell, Measured) for cell in table.cells(at))
