"""Make a case of the tables that a reader found, as a mapping says."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining import dc_lines
from tep_ampl.formats.joining.account import account
from tep_ampl.formats.joining.asides import drop_asides
from tep_ampl.formats.joining.buses import Buses, require_powers
from tep_ampl.formats.joining.circuits import read_circuits
from tep_ampl.formats.joining.corridors import add_corridors
from tep_ampl.formats.joining.durations import take_durations
from tep_ampl.formats.joining.generators import add_generators
from tep_ampl.formats.joining.listings import ac_data, read_listings
from tep_ampl.formats.joining.marking import Marker, check_header
from tep_ampl.formats.joining.places import Cut, locate
from tep_ampl.formats.joining.profiles import add_load_profiles, add_profiles, read_profiles
from tep_ampl.formats.joining.roles import ends_of, has_both_ends, have_one_origin, is_whole
from tep_ampl.formats.joining.scenarios import Scenarios
from tep_ampl.formats.joining.series import Series
from tep_ampl.formats.joining.sizes import warn_of_small_loads
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.model import IGNORE, CaseMap, TableMap
from tep_ampl.formats.mapping.vocabulary import DECIDED, LIST, NEW, PROFILES, WHOLE
from tep_ampl.formats.notes import pointing_to_mapping, warn_of_guess
from tep_ampl.formats.schema import BUSES, CORRIDORS, COST, DC_LINES, MAX_NEW
from tep_ampl.formats.study_schema import DC_MAX_NEW, LISTINGS
from tep_ampl.network.case import Case
from tep_ampl.network.set_aside import FLAG_OF_COLUMN
from tep_ampl.network.validation import Faults, check_size, listed, quoted, warn

_FEW_FAULTS = 10


def apply(mapping: CaseMap, draft: Draft, found: Sequence[Table], cut: Cut | None = None) -> Case:
    draft.faults.keep_apart(FLAG_OF_COLUMN)
    located = locate(mapping, found, cut, draft.faults)
    if mapping.path:
        draft.faults.raise_any()
    try:
        _repeat_remarks(mapping, located, draft.faults)
        draft.base_mva = mapping.base_mva or draft.base_mva
        marker = Marker(mapping, located, draft.faults, draft.base_mva)
        marked = {entry: marker.marked(entry) for entry in located if entry.is_read}
        case = _case_of(mapping, draft, list(marked.values()), marker.hourly_loads)
    except InputError as error:
        headers = [draft.place, *(place for t in found for place in (t.place, t.header_place))]
        of_header = any(f"{place}: " in str(error) for place in headers)
        many = str(error).count("\n") > _FEW_FAULTS  # then a column is likely misread
        if not (of_header or many or any(entry.doubts for entry in located)):
            raise
        raise pointing_to_mapping(error, mapping.path) from None
    read = account(case, draft.place, found, located, marked)
    folder = f"{Path(draft.place).parent / '_'}"[:-1]
    read = [t._replace(place=t.place.removeprefix(folder)) for t in (*read, *draft.tables_read)]
    return replace(case, tables_read=tuple(read))


def _repeat_remarks(mapping: CaseMap, located: dict[TableMap, Table], faults: Faults) -> None:
    for entry, table in located.items():
        for text, place in entry.notes if entry.role != IGNORE else ():
            warn_of_guess(place or table.place, text)
        for text, place in entry.doubts if entry.role != IGNORE else ():
            rule = text if place else f"settle this doubt, and then delete it: {text}"
            faults.add(place or mapping.place_of(entry), rule)


def _case_of(mapping: CaseMap, draft: Draft, tables: list[Table], hourly: list[Series]) -> Case:
    faults = draft.faults
    of_buses, of_circuits, of_links = (
        [table for table in tables if table.layout is layout]
        for layout in (BUSES, CORRIDORS, DC_LINES)
    )
    of_buses.sort(key=lambda table: (table.role != LIST, not is_whole(table)))
    of_circuits.sort(key=lambda table: (table.role != WHOLE, not table.is_new))
    listings = [table for table in tables if table.role in LISTINGS]
    for table in (*of_buses, *of_circuits, *of_links, *listings):
        check_header(table, faults)
    if not of_circuits:
        wanted = "a row with from, to, x_pu, existing, capacity_mw and cost"
        faults.add(draft.place, f"found no corridors header, {wanted}")
    require_powers(of_buses, draft.place, faults)
    faults.raise_any()
    check_size(draft.place, 0, max(len(table.rows) for table in of_circuits))

    values = Values(faults, [*of_buses, *of_circuits, *of_links, *listings], draft.base_mva)
    listed_rows = read_listings(listings, values)
    durations = [row for table in of_buses for row in take_durations(table, values)]
    for table in (*of_circuits, *of_links):
        drop_asides(table, values, partial(has_both_ends, table))
    buses = Buses(draft, of_buses, values, ends_of([*of_circuits, *of_links]))
    Scenarios(buses, values).add_to_draft(durations + listed_rows["hours"])
    add_generators(buses, values, listed_rows["cost_steps"])
    add_load_profiles(buses, values, listed_rows["load_profiles"])
    add_profiles(draft, [read_profiles(t, values) for t in tables if t.role == PROFILES] + hourly)
    for budget, place in listed_rows["budgets"]:
        draft.budgets.append(budget)
        draft.places["budgets"].append(place)
    draft.ac = ac_data(listed_rows)
    alone = have_one_origin(of_circuits)
    add_corridors(draft, {t: read_circuits(t, values, buses, alone) for t in of_circuits})
    for table in of_links:
        dc_lines.add_dc_lines(draft, table, values, buses)
    currency = next(iter(_currencies(of_circuits)), "".join(values.currencies))
    draft.cost_unit = mapping.cost_unit or draft.cost_unit or currency
    _refuse_mixed_currencies([*of_circuits, *of_links], faults)
    case = draft.finish()
    for table in (*of_buses, *of_circuits):
        _warn_of_hashes(table)
    draft.warn_of_large_reactances(case)
    warn_of_small_loads(of_buses, case)
    return case


def _currencies(tables: list[Table]) -> dict[str, Table]:
    priced = [t for t in tables if COST in t and any(t.cells(t[COST].at))]
    return {t[COST].heading.currency: t for t in priced if t[COST].heading.currency}


def _refuse_mixed_currencies(tables: list[Table], faults: Faults) -> None:
    stated = _currencies([t for t in tables if t.role in (WHOLE, NEW, DECIDED) or _has_limit(t)])
    if len({plain(currency) for currency in stated}) > 1:
        rule = f"the costs are in {listed(list(map(quoted, stated)))}: give them all in one unit"
        faults.add(list(stated.values())[-1].header_place, rule)


def _has_limit(table: Table) -> bool:
    return table.has_any(MAX_NEW, DC_MAX_NEW)


def _warn_of_hashes(table: Table) -> None:
    hashed = [row for row in table.rows if re.match(r"#[ \d]", str(row.at(0)))]
    if 0 < len(hashed) < len(table.rows) and not table.is_dat:
        warn(table.place_of(hashed[0]), "a row that starts with # is data, not a comment")
