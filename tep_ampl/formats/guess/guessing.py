"""Guess the mapping of the tables that a reader found. What is unsafe becomes a doubt in it."""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise

from tep_ampl.errors import CaseWarning
from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label
from tep_ampl.formats.guess import bus_tables, circuit_columns, circuit_tables, exact_names, powers
from tep_ampl.formats.guess.bus_names import find_index, has_a_column_for_each_bus
from tep_ampl.formats.guess.captions import apply_stated_units
from tep_ampl.formats.guess.costs import choose_cost
from tep_ampl.formats.guess.entries import entry_of
from tep_ampl.formats.guess.kinds import holds_results, sort_out
from tep_ampl.formats.guess.remarks import attach_remarks
from tep_ampl.formats.guess.variation import source_of, warn_of_idle_years
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.places import section_of
from tep_ampl.formats.joining.roles import ends_of, have_one_origin
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import BRANCHES
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.model import CaseMap
from tep_ampl.formats.mapping.vocabulary import GENERATORS, LIST, LOADS
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, DEMAND, GEN_MAX
from tep_ampl.network.validation import Faults, warn


def guess(found: Sequence[Table], base_mva: float, remarks: Sequence[str] = ()) -> CaseMap:
    """The mapping that these tables suggest.

    `remarks` are the texts that belong to no table. They may state units.
    """
    sections: dict[Table, int] = {}
    by_name = []
    for table in found:
        if exact_names.take_by_name(own := table.copy()):
            by_name.append(own)
        parts = [own] if own in by_name else sort_out(own)
        sections |= dict.fromkeys(parts, section_of(table, found))
    tables = [table for table in sections if table not in by_name]
    with warnings.catch_warnings(record=True, action="always", category=CaseWarning) as caught:
        _decide(tables, base_mva, list(remarks))
        exact_names.settle(tables, by_name)
    entries = {table: entry_of(table, section) for table, section in sections.items()}
    attach_remarks(caught, entries)
    return CaseMap(list(entries.values()))


def _decide(tables: list[Table], base_mva: float, remarks: list[str]) -> None:
    for table in tables:
        exact_names.take_columns(table)
        powers.find_shares(table)
        powers.drop_false_powers(table)
        circuit_columns.drop_cost_per_mw(table)
        apply_stated_units(table, remarks)
    of_circuits, of_links, others = (
        [table for table in tables if table.layout is layout]
        for layout in (CORRIDORS, DC_LINES, None)
    )
    of_circuits = circuit_tables.assign_roles(of_circuits, others)
    for table in of_links:
        circuit_columns.settle_dc_lines(table)
    ends = set(ends_of([*of_circuits, *of_links]))
    joined = Labels(ends)
    unplaced = [t for t in tables if not t.role and (t in others or t.layout is BUSES)]
    for table in unplaced:
        find_index(table, ends)
    wide = _wide_loads(unplaced, ends, remarks)
    of_buses = [table for table in unplaced if table.layout is BUSES and table not in wide]
    of_buses = bus_tables.assign_roles(of_buses, joined, base_mva)
    for table in (table for table in others if not table.role and not table.remarks):
        _explain_unplaced(table, bool(of_buses), joined if ends else None)

    values = Values(Faults(), [*of_buses, *of_circuits], base_mva)
    for table in of_circuits:
        choose_cost(table, values)
        circuit_columns.settle_columns(table, values, alone=have_one_origin(of_circuits))
    powers.drop_dispatch(of_buses, values)
    varied = any(table.varies for table in (*of_buses, *wide))
    for table in of_buses:
        powers.account_for_parts(table, values)
        source = source_of(table, DEMAND if DEMAND in table else GEN_MAX)
        if varied and table.role in (LOADS, GENERATORS) and source != table.role:
            table.group = source
        if varied and not table.varies:
            warn_of_idle_years(table)


def _wide_loads(tables: list[Table], ends: set[str], remarks: list[str]) -> list[Table]:
    """The table of loads that has a column for each bus, if no other table gives loads.

    Beside another, such columns may hold factors, or name a load.
    """
    for table in tables:
        others = (t for t in tables if t is not table and t.layout and not holds_results(t))
        if not any(DEMAND in t for t in others) and has_a_column_for_each_bus(table, ends, remarks):
            return [table]
    return []


def _explain_unplaced(table: Table, has_buses: bool, joined: Labels | None) -> None:
    """Set aside a table that fits no layout, and say why.

    One that looks like grid data gets a role instead, and is refused for the column it lacks.
    """
    title, numeric = table.title, any(looks_numeric(c) for row in table.rows for c in row.cells)
    named = title.bare and not table.shares_source and numeric
    surely = title.subject in BRANCHES or bool(re.match("cand|exist", plain(table.name)))
    if table.is_aside:
        table.set_aside("of no table of buses or circuits")
    elif holds_results(table):
        table.set_aside("results, not data")
    elif title.subject == "retired":
        table.set_aside("out of service")
    elif named and surely and schema.SCENARIO in table and not table.has_impedance:
        table.set_aside("no header of buses or circuits")
    elif (named and surely) or (
        numeric and (_lists_circuits(table, joined) if joined else table.has_impedance)
    ):
        table.layout, table.role = CORRIDORS, circuit_tables.likely_role(table)
        table.ignore(schema.SCENARIO)
    elif named and title.subject in (LIST, LOADS, GENERATORS) and not has_buses:
        table.read_as(BUSES, title.subject)
        table.role = title.subject
    else:
        if named and title.subject == "scenarios":
            warn(table.place, "is not read: it needs columns such as year, bus and demand_mw")
        table.set_aside("no header of buses or circuits" if numeric else "text")


def _lists_circuits(table: Table, buses: Labels) -> bool:
    """Whether two columns side by side hold two buses in every row, beside two of numbers."""
    rows = [row for row in table.rows[:200] if sum(map(looks_numeric, row.cells)) > 1]
    for a, b in pairwise(range(min(6, max((len(row.cells) for row in rows), default=0)))):
        pairs = [(read_label(row.at(a)), read_label(row.at(b))) for row in rows]
        if all(i != j and i in buses and j in buses for i, j in pairs):
            rest = [[c for at, c in enumerate(row.cells) if at not in (a, b)] for row in rows]
            fraction = any(re.search(r"\b0[.,]\d", read_label(c)) for cells in rest for c in cells)
            if fraction and all(sum(map(looks_numeric, cells)) > 1 for cells in rest):
                return True
    return False
