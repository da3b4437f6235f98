"""What a case was read from, in words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Case
from tep_ampl.network.extras import MAY_MATTER, SEE_MAPPING, TableRead
from tep_ampl.network.validation import listed
from tep_ampl.problem.scenarios import Scenarios
from tep_ampl.report.wording import counted, megawatts

_BATCH = 2_000  # snapshots whose arrays are in memory together
_MANY = 100  # scenarios, which are then named by the first and the last


def what_was_read(case: Case) -> str:
    """The case's totals, then a line for each table that was used and each that was not."""
    tables = sorted(case.tables_read, key=lambda table: not table.role)
    return "\n".join([f"Read {case.name}: {totals(case)}", *map(_table_line, tables)])


def caveat(notes: Iterable[str]) -> str:
    """What a status must add if some data was not read, or was read by a guess; else nothing."""
    count = sum(MAY_MATTER in note or SEE_MAPPING in note for note in notes)
    return f". Some data is UNREAD or assumed ({counted(count, 'note')})." if count else ""


class ScenarioTotals(NamedTuple):
    """Each snapshot's MW, over all buses."""

    demand: np.ndarray
    least: np.ndarray  # generation
    most: np.ndarray


def scenario_totals(scenarios: Scenarios) -> ScenarioTotals:
    count = len(scenarios.snapshots)
    batches = np.array_split(np.arange(count), 1 + count // _BATCH)
    least, most = np.hstack([np.sum(scenarios.bus_limits(batch), axis=2) for batch in batches])
    return ScenarioTotals(scenarios.load_mw, least, most)


def totals(case: Case) -> str:
    buses, (load, _, generation) = case.buses, scenario_totals(Scenarios(case))
    links = {line.id for line in case.dc_lines if line.max_new}
    corridors = [corridor for corridor in case.corridors if corridor.id not in links]
    units = f" with {counted(len(case.generators), 'unit')}" if case.generators else ""
    parts = [
        f"{len(buses):,} {'bus' if len(buses) == 1 else 'buses'}",
        f"{' to '.join(dict.fromkeys(map(megawatts, (load.min(), load.max()))))} of load",
        f"up to {megawatts(generation.max())} of generation{units}",
        counted(sum(c.existing for c in corridors), "existing circuit"),
    ]
    if existing_links := sum(line.existing for line in case.dc_lines):
        parts.append(counted(existing_links, "DC line"))
    open_to = {"corridor": sum(c.max_new > 0 for c in corridors), "DC line": len(links)}
    last = f"candidates on {_counts(open_to)}" if any(open_to.values()) else "no candidates"
    return f"{', '.join(parts)}, and {last}.{_years_and_scenarios(case)}{_projects(case)}"


def _counts(things: Mapping[str, int]) -> str:
    return listed([counted(count, thing) for thing, count in things.items() if count])


def _years_and_scenarios(case: Case) -> str:
    years = sorted({row.year for row in case.scenarios if row.year is not None})
    names = [*(case.profiles.scenarios if case.profiles else ())]
    names = list(dict.fromkeys(names + [row.scenario for row in case.scenarios if row.scenario]))
    profiles = list(case.profiles.names) if case.profiles else []
    parts = [
        f"{counted(len(found), kind)} ({_some_of(found)})"
        for kind, found in (("year", years), ("scenario", names), ("profile", profiles))
        if found
    ]
    return f" It has {listed(parts)}." if parts else ""


def _some_of(names: Sequence[object]) -> str:
    return f"{names[0]} to {names[-1]}" if len(names) > _MANY else listed(names)


def _projects(case: Case) -> str:
    projects = case.projects
    rules = {
        "exclusive group": len({p.exclusive_group for p in projects} - {""}),
        "bundle": len({p.bundle for p in projects} - {""}),
        "replacement": sum(bool(p.replaces) for p in projects),
        "first year": sum(p.first_year is not None for p in projects),
        "retirement": sum(p.last_year is not None for p in projects),
        "budget": len(case.budgets),
    }
    return f" Its projects have {_counts(rules)}." if any(rules.values()) else ""


def _table_line(table: TableRead) -> str:
    details = f" ({table.columns})" if table.columns else ""
    return f"  {table.place}: {table.role or 'NOT USED'}, {counted(table.rows, 'row')}{details}"
