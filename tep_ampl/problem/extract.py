"""One year and scenario of a case, under a plan, as a plain case of its own."""

from collections import defaultdict
from dataclasses import replace
from math import fsum

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.network.building import expanded, with_circuits, without_link_corridors
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import listed, quoted
from tep_ampl.problem.allowed import AllowedPlans
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.problem.scenarios import Scenarios


def case_to_write(
    case: Case, schedule: Schedule | None = None, year: int | None = None,
    scenario: str | None = None,
) -> Case:  # fmt: skip
    """The case with a plan built: whole, or in one year and scenario if either is given.

    With no year it is the last, and with no scenario that year's heaviest.
    """
    conditions = Conditions(case)
    if year is None and scenario is None:
        if schedule is None:
            return case
        spent = AllowedPlans.of(conditions).spending(schedule).tolist()
        return expanded(case, schedule[-1], dict(zip(conditions.years, spent, strict=True)))
    snapshot = _chosen(conditions, year, scenario)
    stage, service = conditions.snapshots[snapshot].stage, conditions.service
    note = f"This is one condition of the case: {_name(conditions, snapshot, scenario)}."
    if case.budgets:
        note += " Its budgets are left out."
    one = _in_snapshot(conditions.scenarios, snapshot)
    one = with_circuits(one, service.existing[stage].tolist(), [0] * len(one.corridors))
    undated = tuple(project._replace(first_year=None, last_year=None) for project in case.projects)
    one = replace(one, projects=undated, notes=(*case.notes, note))
    early = [one.corridors[c].id for c in np.flatnonzero(~service.in_time[stage])]
    if schedule is None:
        return replace(expanded(one, [0] * len(one.corridors), closed=early), notes=one.notes)
    return expanded(one, (schedule[stage] * service.in_time[stage]).tolist(), closed=early)


def grid_in(conditions: Conditions, condition: Condition, schedule: Schedule) -> Case:
    """All that is in service in a condition under a plan, as existing, with its units and AC data.

    Buses, corridors and DC lines keep their positions, and the corridors have their ratings in
    that condition. Candidate DC lines have no corridors.
    """
    service, stage = conditions.service, conditions.stage_of(condition)
    built, lost = schedule[stage], conditions.contingency(condition.lost)
    case = _in_snapshot(conditions.scenarios, condition.snapshot, lost.generators)
    if condition.lost is not None:
        case = replace(case, corridors=conditions.in_emergency)
    new = np.array(service.new_circuits(stage, built, lost), int)
    old = service.ac_circuits(stage, built, lost=lost).astype(int) - new
    case = without_link_corridors(with_circuits(case, old.tolist(), new.tolist()))
    links = zip(case.dc_lines, service.link_counts(stage, built, lost), strict=True)
    return replace(
        case.with_max_new([0] * len(case.corridors)),
        dc_lines=tuple(line._replace(existing=int(count), max_new=0) for line, count in links),
        commitments=(),
    )


def with_units_fitted(case: Case) -> Case:
    """The case in which the units of each bus share any difference from its limits."""
    if not case.generators:
        return case
    table = Scenarios(replace(case, scenarios=(), profiles=None))
    return replace(case, generators=tuple(unit for unit in _units(table, 0) if unit.id))


def _in_snapshot(scenarios: Scenarios, snapshot: int, lost: tuple[int, ...] = ()) -> Case:
    """The snapshot's powers and serving units, on the grid as the case gives it."""
    case, year = scenarios.case, scenarios.snapshots[snapshot].year
    buses, units = list(scenarios.case_of(snapshot).buses), _units(scenarios, snapshot)
    changed = {unit.bus for u, unit in enumerate(scenarios.units) if unit.varies or u in lost}
    left = defaultdict(list)
    for u, unit in enumerate(units):
        if u not in lost:
            left[unit.bus].append(unit)
    for b, bus in enumerate(buses):
        if bus.label in changed:
            most = _tidy(fsum(unit.gen_max_mw for unit in left[bus.label]))
            least = _tidy(fsum(unit.gen_min_mw for unit in left[bus.label]))
            buses[b] = Bus(bus.label, bus.demand_mw, most, least)
    serving = tuple(
        unit._replace(profile="", first_year=None, last_year=None)
        for u, unit in enumerate(units)
        if unit.id and u not in lost and _serves(unit, year)
    )
    ac = case.ac
    if ac and tuple(buses) != case.buses:
        ac = ac.outdated()
    return replace(
        case, buses=tuple(buses), generators=serving, scenarios=(), profiles=None,
        load_profiles=(), projects=(), budgets=(), ac=ac,
    )  # fmt: skip


def _units(scenarios: Scenarios, snapshot: int) -> list[Generator]:
    (least,), (most,) = (mw.tolist() for mw in scenarios.unit_limits([snapshot]))
    limits = zip(scenarios.units, least, most, strict=True)
    return [
        unit
        if (low, high) == (unit.gen_min_mw, unit.gen_max_mw)
        else unit._replace(gen_min_mw=_tidy(low), gen_max_mw=_tidy(high))
        for unit, low, high in limits
    ]


def _tidy(mw: float) -> float:
    return float(f"{mw:.15g}")  # 0.3, not 0.30000000000000004


def _serves(unit: Generator, year: int | None) -> bool:
    first, last = unit.first_year, unit.last_year
    return year is None or ((first is None or first <= year) and (last is None or year <= last))


def _chosen(conditions: Conditions, year: int | None, scenario: str | None) -> int:
    name, years = conditions.case.name, conditions.years
    if year is not None and year not in years:
        known = "It has no years" if years == (None,) else f"Its years are {listed(years, 20)}"
        raise InputError(f"{name}: the case has no year {year}. {known}.")
    stage = len(years) - 1 if year is None else years.index(year)
    if scenario is None:
        return conditions.peaks[stage].snapshot
    own = [conditions.snapshots[s] for s in conditions.scenarios.of_stage(stage)]
    for snapshot in own:
        if snapshot.scenario == scenario:
            return snapshot.position
    names = listed([quoted(snapshot.scenario) for snapshot in own if snapshot.scenario])
    when = "" if years[stage] is None else f" in {years[stage]}"
    known = f"Its scenarios are {names}" if names else "It has no scenarios"
    raise InputError(f"{name}: the case has no scenario {quoted(scenario)}{when}. {known}.")


def _name(conditions: Conditions, snapshot: int, asked: str | None) -> str:
    name, stage = conditions.name(Condition(snapshot)), conditions.snapshots[snapshot].stage
    if asked is None and len(conditions.scenarios.of_stage(stage)) > 1:
        return f"{name}, which has that year's heaviest load"
    return name
