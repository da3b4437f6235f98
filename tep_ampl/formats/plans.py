"""Files with one count a corridor: a plan, the limits n̄, or the circuits already decided."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats import schema
from tep_ampl.formats.cells import is_blank, read_label, read_year
from tep_ampl.formats.corridor_finder import FROM, TO, CorridorFinder, check_header
from tep_ampl.formats.draft import Record, as_count
from tep_ampl.formats.joining.asides import drop_asides
from tep_ampl.formats.joining.table import Row
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import ID, Layout
from tep_ampl.formats.tables import csv_files, workbook
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.single import single_table
from tep_ampl.formats.text import read_text
from tep_ampl.network.case import Case, Plan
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


def plan_from(path: Path, case: Case) -> Plan:
    return _whole(_entries(path, case, _PLAN), case, path)


def schedule_from(path: Path, conditions: Conditions) -> Schedule:
    case, years, faults = conditions.case, conditions.years, Faults()
    entries = [entry for entry in _entries(path, case, _PLAN) if entry.circuits]
    total = _whole(entries, case, path)
    if years == (None,) or not any(entry.year for entry in entries):
        return (total,) * len(years)
    for entry in entries:
        if not entry.year or read_year(entry.year) not in years:
            fault = f"{quoted(entry.year)} is no year of the case" if entry.year else ""
            faults.add(
                entry.place, f"{fault or 'the year is missing'}: give one of {listed(years)}"
            )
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
    """All that is built, with a warning for whatever doesn't fit the case."""
    plan = _total(entries, case)
    if any(entry.year for entry in entries) and all(row.year is None for row in case.scenarios):
        warn(str(path), f"its years were ignored, since {case.name} has none")
    over = [c.id for c, added in zip(case.corridors, plan, strict=True) if added > c.max_new]
    if over:
        fault = f"the plan adds more circuits than max_new to corridor {listed(over)}"
        warn(str(path), f"{fault} (max_new is the limit on new circuits per corridor)")
    return plan


def limits_from(path: Path, case: Case) -> tuple[int, ...]:
    counts = _counts(path, case, _LIMITS)
    return tuple(counts.get(c, corridor.max_new) for c, corridor in enumerate(case.corridors))


def commitments_from(path: Path, case: Case) -> tuple[int, ...]:
    counts = _counts(path, case, _COMMITMENTS)
    return tuple(counts.get(c, committed) for c, committed in enumerate(case.min_new))


def _counts(path: Path, case: Case, layout: Layout) -> dict[int, int]:
    """The filled counts, by the position of their corridor. A 0 for parallel ones yields."""
    entries = sorted(_entries(path, case, layout), key=lambda entry: entry.circuits)
    return {entry.corridor: entry.circuits for entry in entries}


def _entries(path: Path, case: Case, layout: Layout) -> list[_Entry]:
    faults, finder, column = Faults(), CorridorFinder(case), layout.columns[-1]
    entries: list[_Entry] = []
    seen: dict[tuple[int, str], str] = {}
    for record in _records(path, layout, finder, faults):
        value, year = record.values[column], str(record.values.get(schema.YEAR) or "")
        count = as_count(value) if isinstance(value, float) else 0  # the table reported the rest
        for rule in count_rules(column.key, count, MAX_NEW):
            faults.add(record.place, rule)
        try:
            found = finder.to_build(record, several=count == 0)
        except LookupError as error:
            faults.add(record.place, error.args[0])
            continue
        if len(found) == 1 and seen.setdefault((found[0], year), record.place) != record.place:
            repeated, first = quoted(case.corridors[found[0]].id), seen[found[0], year]
            faults.add(record.place, f"corridor {repeated} is repeated (first at {first})")
        entries += [_Entry(c, count, year, record.place) for c in found]
    faults.raise_any()
    return entries


def _records(path: Path, layout: Layout, finder: CorridorFinder, faults: Faults) -> list[Record]:
    table = single_table(_pages(path, layout), layout, str(path))
    check_header(table, faults, layout.columns[-1])

    def names_corridor(row: Row) -> bool:
        named = table.label(row, ID) in finder.ids
        return named or all(table.label(row, end) for end in (FROM, TO))

    values = Values(faults, [table])
    drop_asides(table, values, names_corridor, by_sums=False)
    table.rows = [row for row in table.rows if not is_blank(row.at(table[layout.columns[-1]].at))]
    return finder.records(table, values)


def _pages(path: Path, layout: Layout) -> list[Page]:
    if path.suffix.lower() in workbook.SUFFIXES:
        return workbook.read_pages(path)
    if layout is _PLAN and (text := _json_text(path)):
        return [_json_page(text, path)]
    return [csv_files.read_page(path, layout)]


def _json_text(path: Path) -> str:
    text = "" if path.suffix.lower() in csv_files.SUFFIXES else read_text(path).strip()
    return text if path.suffix.lower() == ".json" or text.startswith(("{", "[")) else ""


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
