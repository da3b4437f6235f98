"""The roles of the tables that name buses."""

from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.schema import DEMAND, GEN_MAX, LABEL

LIST, LOADS, GENERATORS, DETAILS = "buses", "loads", "generators", "bus details"
SCENARIOS = "scenarios"


def labels_of(table: Table) -> set[str]:
    return {table.label(row, LABEL) for row in table.rows} - {""}


def is_whole(table: Table) -> bool:
    return DEMAND in table and GEN_MAX in table
