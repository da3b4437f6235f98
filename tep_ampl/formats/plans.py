"""Files with one count a corridor: a plan, the limits n̄, or the circuits already decided."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats import schema
from tep_ampl.formats.cells import is_blank, read_label, read_year
from tep_ampl.formats.corridor_table import FROM, TO, CorridorTable
from tep_ampl.formats.draft import Record, as_count
from tep_ampl.formats.joining.asides import drop_asides
from tep_ampl.formats.joining.table import Row
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import ID, Column, Layout
from tep_ampl.formats.tables import csv_files, workbook
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.single import pages_of
from tep_ampl.formats.text import Source, read_text
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.validation import MAX_NEW, Faults, count_rules, listed, quoted, warn
from tep_ampl.problem.conditions import Conditions, Schedule

_LIMIT, _COMMITTED = replace(schema.MAX_NEW, required=True), replace(schema.MIN_NEW, required=True)
_PLAN = Layout("Plan", "plan plano", (ID, FROM, TO, schema.YEAR, schema.ADDED))
_LIMITS = Layout("Limits", "limits limites corridors", (ID, FROM, TO, _LIMIT))
_COMMITMENTS = Layout("Commitments", "commitments limits corridors", (ID, FROM, TO, _COMMITTED))


class _Entry(NamedTuple):
    corridor: int  # its position
    circuits: int
    year: str  # as written
    place: str


def read_plan(path: Source, case: Case) -> Plan:
    """Read the circuits added to each corridor from CSV, a workbook or `tep solve --json`.

    Of a plan with years, this is the total. The candidate DC lines follow the corridors.
    """
    case = with_link_corridors(case)
    return _whole(_entries(Path(path), case, _PLAN), case, Path(path))


def read_schedule(path: Source, conditions: Conditions) -> Schedule:
    """Read what a plan has built by each stage. With no years, all is built in the first."""
    case, years, faults = conditions.case, conditions.years, Faults()
    entries = [entry for entry in _entries(Path(path), case, _PLAN) if entry.circuits]
    total = _whole(entries, case, Path(path))
    if years == (None,) or not any(entry.year for entry in entries):
        return (total,) * len(years)
    for entry in entries:
        if read_year(entry.year) not in years:
            fault = f"{quoted(entry.year)} is no year of the case"
            fault = fault if entry.year else "the year is missing"
            faults.add(entry.place, f"{fault}: give one of {listed(years)}")
    faults.raise_any()
    return tuple(
        _total([entry for entry in entries if read_year(entry.year) in years[: stage + 1]], case)
        for stage in range(len(years))
    )


def _total(entries: list[_Entry], case: Case) -> Plan:
    added: Counter[int] = Counter()
    for entry in entries:
        added[entry.corridor] += entry.circuits
    return tuple(added[c] for c in range(len(case.corridors)))


def _whole(entries: list[_Entry], case: Case, path: Path) -> Plan:
    """The total of the entries, with a warning for whatever doesn't fit the case."""
    plan = _total(entries, case)
    if any(entry.year for entry in entries) and all(row.year is None for row in case.scenarios):
        warn(str(path), f"its years were ignored, since {case.name} has none")
    over = [c.id for c, added in zip(case.corridors, plan, strict=True) if added > c.max_new]
    if over:
        fault = f"the plan adds more circuits than max_new to corridor {listed(over)}"
        warn(str(path), f"{fault} (max_new is the limit on new circuits per corridor)")
    return plan


def read_max_new(path: Source, case: Case) -> tuple[int, ...]:
    """Read n̄ for each corridor. Those that the file leaves out keep the case's."""
    return _counts(Path(path), case, _LIMITS, [corridor.max_new for corridor in case.corridors])


def read_min_new(path: Source, case: Case) -> tuple[int, ...]:
    """Read the circuits already decided for each corridor. Those left out keep the case's."""
    return _counts(Path(path), case, _COMMITMENTS, list(case.min_new))


def _counts(path: Path, case: Case, layout: Layout, counts: list[int]) -> tuple[int, ...]:
    """`counts` with those of the file. A corridor's own row wins over a 0 for all its parallels."""
    for entry in sorted(_entries(path, case, layout), key=lambda entry: entry.circuits):
        counts[entry.corridor] = entry.circuits
    return tuple(counts)


def _entries(path: Path, case: Case, layout: Layout) -> list[_Entry]:
    """The filled counts. Ends name the corridor that is open to new circuits; with a 0, several."""
    listing = CorridorTable(path, _pages(path, layout), layout, case)
    faults, column = listing.faults, layout.columns[-1]
    entries: list[_Entry] = []
    seen: dict[tuple[int, str], str] = {}
    for record in _records(listing, column):
        place, value, year = record.place, record.values[column], record.text(schema.YEAR)
        count = as_count(value) if isinstance(value, float) else 0  # the table reported the rest
        faults.add_all(place, *count_rules(column.key, count, MAX_NEW))
        found = listing.positions(record)
        found = [c for c in found if case.corridors[c].max_new] or found
        ids = [case.corridors[c].id for c in found]
        if len(found) > 1 and count:
            ends = record.text(ID) or f"{record.text(FROM)}-{record.text(TO)}"
            fault = f"{ends} is ambiguous: the parallel corridors {listed(ids)} join these buses"
            faults.add(place, f"{fault}. Name the one meant in a 'corridor' column")
        elif len(found) == 1 and (first := seen.setdefault((found[0], year), place)) != place:
            faults.add(place, f"corridor {quoted(ids[0])} is repeated (first at {first})")
        entries += [_Entry(c, count, year, place) for c in found]
    faults.raise_any()
    return entries


def _records(listing: CorridorTable, counts: Column) -> list[Record]:
    """The rows that have a count, without totals and notes."""
    table, values = listing.table, Values(listing.faults, [listing.table])

    def names_corridor(row: Row) -> bool:
        named = table.label(row, ID) in listing.ids
        return named or all(table.label(row, end) for end in (FROM, TO))

    drop_asides(table, values, names_corridor, by_sums=False)
    table.rows = [row for row in table.rows if not is_blank(row.at(table[counts].at))]
    return listing.records(values)


def _pages(path: Path, layout: Layout) -> list[Page]:
    suffix = path.suffix.lower()
    if layout is _PLAN and suffix not in (*workbook.SUFFIXES, *csv_files.SUFFIXES):
        text = read_text(path).strip()
        if text.startswith(("{", "[")) or (text and suffix == ".json"):
            return [_json_page(text, path)]
    return pages_of(path, layout)


def _json_page(text: str, path: Path) -> Page:
    """The `plan` that `tep solve --json` prints, with a row for each entry."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error
    entries = content.get("plan") if isinstance(content, dict) else content
    if isinstance(content, dict) and content.get("status") in ("infeasible", "no_solution"):
        raise InputError(f"{path}: holds no plan, since its status is {content['status']}")
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and entry.get("added") is not None for entry in entries
    ):
        raise InputError(f"{path}: 'plan' must be a list of objects with 'corridor' and 'added'")
    keys = [column.key for column in _PLAN.columns]
    rows = [Row(0, keys)]
    for number, entry in enumerate(entries, 1):
        added = entry["added"] if isinstance(entry["added"], int | float) else repr(entry["added"])
        rows.append(Row(number, [*(read_label(entry.get(key)) for key in keys[:-1]), added]))
    return Page(f"{path}, plan", _PLAN.title, rows)
