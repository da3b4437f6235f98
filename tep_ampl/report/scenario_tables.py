"""The sheet of a case's years and scenarios."""

from collections import Counter, defaultdict
from typing import Any

from tep_ampl.problem.conditions import Conditions
from tep_ampl.report.reading import ScenarioTotals, scenario_totals
from tep_ampl.report.sheet import MW, Sheet, table_of

_MOST_SCENARIOS = 1_000
_GIVEN, _HOURS, _WHY = "Buses given", "Hours a year", "Listed for"


def scenarios_sheet(conditions: Conditions) -> Sheet:
    """Every scenario or, of a great many, each year's extremes and its secure hours."""
    case, snapshots = conditions.case, conditions.snapshots
    given = Counter((row.year, row.scenario) for row in case.scenarios)
    totals = scenario_totals(conditions.scenarios)
    timed = case.profiles or any(row.hours is not None for row in case.scenarios)
    notes = [
        "These are totals over all buses. What a scenario doesn't give comes from the bus table."
    ]
    listed: dict[int, list[str]] = {s: [] for s in range(min(len(snapshots), _MOST_SCENARIOS))}
    if len(snapshots) > _MOST_SCENARIOS:
        listed = _notable(conditions, totals)
        notes.insert(0, f"Only {len(listed):,} of the {len(snapshots):,} scenarios are listed.")
    rows: list[list[Any]] = []
    for s, reasons in sorted(listed.items()):
        year, scenario = snapshots[s].year, snapshots[s].scenario
        rows.append(
            [year, scenario or None, given[year, scenario], *(mw[s] for mw in totals)]
            + [snapshots[s].hours if timed else None, ", ".join(reasons) or None]
        )
    megawatts = ["Demand", "Minimum generation", "Maximum generation"]
    names = ["Year", "Scenario", _GIVEN]
    return Sheet(
        "Scenarios",
        f"{case.name}: the years and scenarios that were read",
        table_of(rows, [*names, *megawatts, _HOURS, _WHY], [*names, _HOURS, _WHY]),
        notes,
        {"Year": "0", **dict.fromkeys(megawatts, MW)},
        dict.fromkeys(megawatts, "MW"),
    )


def _notable(conditions: Conditions, totals: ScenarioTotals) -> dict[int, list[str]]:
    """The scenarios that are worth a row, each with what makes it so."""
    measures = {
        "demand": totals.demand,
        "generation available": totals.most,
        "reserve": totals.most - totals.demand,
    }
    found = defaultdict(list)
    for own in map(conditions.scenarios.of_stage, range(len(conditions.years))):
        for name, mw in measures.items():
            if mw[own].max() > mw[own].min():
                found[int(own[mw[own].argmax()])].append(f"the most {name}")
                found[int(own[mw[own].argmin()])].append(f"the least {name}")
    for s in (conditions.secure or ())[:_MOST_SCENARIOS]:
        found[s].append("checked with outages")
    return found
