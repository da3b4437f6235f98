"""Make a case of the tables that a reader found."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining import bus_tables, circuit_tables, dc_lines
from tep_ampl.formats.joining.asides import drop_asides
from tep_ampl.formats.joining.buses import Buses, require_powers
from tep_ampl.formats.joining.captions import apply_stated_units, warn_of_small_loads
from tep_ampl.formats.joining.circuits import read_circuits
from tep_ampl.formats.joining.corridors import add_corridors
from tep_ampl.formats.joining.kinds import has_impedance, holds_results, sort_out
from tep_ampl.formats.joining.scenarios import Scenarios
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.titles import BRANCHES
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.joining.variation import key_columns
from tep_ampl.formats.schema import BUSES, CORRIDORS, COST, DC_LINES, FROM, TO
from tep_ampl.network.case import Case
from tep_ampl.network.validation import Faults, check_size, listed, quoted, warn


def assemble(draft: Draft, found: list[Table], remarks: Sequence[str] = ()) -> Case:
    """`remarks` are the texts that belong to no table. They may state units."""
    faults = draft.faults
    tables = [part for table in found for part in sort_out(table)]
    for table in tables:
        apply_stated_units(table, list(remarks))
    of_buses, of_circuits, of_links, others = (
        [table for table in tables if table.layout is layout]
        for layout in (BUSES, CORRIDORS, DC_LINES, None)
    )
    of_circuits = circuit_tables.assign_roles(of_circuits, others, faults)
    for table in of_links:
        dc_lines.check_header(table, faults)
    ends = _ends([*of_circuits, *of_links])
    of_buses = bus_tables.assign_roles(of_buses, Labels(ends), draft.base_mva, faults)
    _explain_unplaced([table for table in others if not table.role], of_buses, ends, faults)
    if not of_circuits:
        wanted = "a row with from, to, x_pu, existing, capacity_mw and cost"
        faults.add(draft.place, f"found no corridors header, {wanted}")
    require_powers(of_buses, draft.place, faults)
    faults.raise_any()

    check_size(draft.place, 0, max(len(table.rows) for table in of_circuits))
    values = Values(faults, [*of_buses, *of_circuits, *of_links], draft.base_mva)
    for table in (*of_circuits, *of_links):
        drop_asides(table, values, lambda row, t=table: _has_ends(t, row))  # type: ignore[misc]
    buses = Buses(draft, of_buses, values, _ends([*of_circuits, *of_links]))
    Scenarios(buses, values).add_to_draft()
    alone = len({id(table.origin or table) for table in of_circuits}) == 1
    add_corridors(draft, {t: read_circuits(t, values, buses, alone) for t in of_circuits})
    for table in of_links:
        dc_lines.add_dc_lines(draft, table, values, buses)
    draft.cost_unit = draft.cost_unit or _cost_unit(of_circuits, values)
    _refuse_mixed_currencies(of_circuits, faults)
    case = draft.finish()
    for table in (*of_buses, *of_circuits):
        _warn_of_hashes(table)
    for table in of_circuits if case.scenarios else ():
        for at in (at for at in key_columns(table) if table.cells(at)):
            name = quoted(table.shown_names[at])
            warn(table.place, f"the column {name} is ignored: {schema.ONLY_POWERS_VARY}")
    draft.warn_of_large_reactances(case)
    warn_of_small_loads(of_buses, case)
    folder = f"{Path(draft.place).parent / '_'}"[:-1]
    read = [*(table.summary() for table in tables), *draft.tables_read]
    read = [table._replace(place=table.place.removeprefix(folder)) for table in read]
    return replace(case, tables_read=tuple(read))


def _has_ends(table: Table, row: Row) -> bool:
    return all(table.label(row, end) for end in (FROM, TO))


def _ends(tables: list[Table]) -> dict[str, str]:
    ends: dict[str, str] = {}
    for table in tables:
        for row in table.rows:
            for label in (table.label(row, end) for end in (FROM, TO)):
                if label not in ends and _has_ends(table, row):
                    ends[label] = table.place_of(row)
    return ends


def _explain_unplaced(
    tables: list[Table], of_buses: list[Table], ends: dict[str, str], faults: Faults
) -> None:
    """A table that looks like grid data and has no place is an error. The rest are listed."""
    joined = Labels(ends)
    for table in tables:
        title, numeric = table.title, any(looks_numeric(c) for row in table.rows for c in row.cells)
        named = title.bare and not table.shares_source and numeric
        if holds_results(table):
            table.set_aside("results, not data")
            continue
        if title.subject == "retired":
            table.set_aside("out of service")
            continue
        surely = title.subject in BRANCHES or bool(re.match("cand|exist", plain(table.name)))
        circuits = _lists_circuits(table, joined) or (has_impedance(table) and not ends)
        if (named and surely) or (numeric and circuits):
            faults.add(table.header_place, table.lacks(TO if FROM in table else FROM))
        elif named and title.subject == "scenarios":
            warn(table.place, "is not read: it needs columns such as year, bus and demand_mw")
        elif named and title.subject in ("buses", "loads", "generators", "dc", "storage"):
            if of_buses:
                warn(table.place, "is not read, since no column names its buses")
            else:
                faults.add(table.header_place, table.lacks(schema.LABEL))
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


def _currencies(tables: list[Table]) -> dict[str, Table]:
    priced = [t for t in tables if COST in t and any(t.cells(t[COST].at))]
    return {t[COST].heading.currency: t for t in priced if t[COST].heading.currency}


def _cost_unit(tables: list[Table], values: Values) -> str:
    return next(iter(_currencies(tables)), "") or "".join(values.currencies)


def _refuse_mixed_currencies(tables: list[Table], faults: Faults) -> None:
    offers = [
        t
        for t in tables
        if t.role in (circuit_tables.WHOLE, circuit_tables.NEW) or schema.MAX_NEW in t
    ]
    stated = _currencies(offers)
    if len({plain(currency) for currency in stated}) > 1:
        rule = f"the costs are in {listed(list(map(quoted, stated)))}: give them all in one unit"
        faults.add(list(stated.values())[-1].header_place, rule)


def _warn_of_hashes(table: Table) -> None:
    hashed = [row for row in table.rows if re.match(r"#[ \d]", str(row.at(0)))]
    if 0 < len(hashed) < len(table.rows) and not table.is_dat:
        warn(table.place_of(hashed[0]), "a row that starts with # is data, not a comment")
