"""The sheets that name the condition that needs each new circuit."""

from typing import Any

import pandas as pd

from tep_ampl.answers.schedule_reasons import Reason, ScheduleReasons, additions
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.validation import listed
from tep_ampl.report.names import ConditionNames, bus_names
from tep_ampl.report.reason_tables import (
    MOST_LISTED,
    NOT_WORKED_OUT,
    OVERLOADS,
    SHED,
    SHORT,
    STRANDED,
    consequence,
    missing_notes,
)
from tep_ampl.report.sheet import MW, Mark, Remark, Sheet
from tep_ampl.report.stage_tables import YEAR, is_dated
from tep_ampl.report.tables import CORRIDOR, added_format, corridor_names, cost_format
from tep_ampl.report.wording import schedule_faults

NEEDED = "Needed for"


def needs_sheet(check: Evaluation, reasons: ScheduleReasons) -> Sheet:
    conditions, case = check.conditions, check.conditions.case
    names, buses = ConditionNames(conditions), bus_names(case)
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for reason in reasons.rows:
        found: list[Any] = [None] * 4
        if reason.condition and (shortfall := reason.shortfall):
            short = [case.buses[b].label for b in shortfall.short_buses]
            found = [shortfall.shed_mw, shortfall.spill_mw, _overloads(names, reason)]
            found.append(listed([buses.get(bus, bus) for bus in short], MOST_LISTED))
        else:
            marks[len(rows)] = "warn"
        start = _built(check, reason.stage, reason.corridor, reason.added)
        rows.append([*start, _needed_for(check, names, reason), *found])
    columns = [*_built_columns(check), NEEDED, SHED, STRANDED, OVERLOADS, SHORT]
    table = pd.DataFrame(rows, columns=columns)
    if not table[STRANDED].any():
        table = table.drop(columns=STRANDED)
    later = "builds one new circuit a stage later, or in the last stage not at all,"
    how = (
        f"Each row {later if len(conditions.years) > 1 else 'takes one new circuit out'} and "
        "names the worst condition that then fails. The overloads are what serving that "
        "condition's load anyway would cause."
    )
    if not check.dc_feasible:
        how += " Since the plan itself fails, that condition may fail with the circuit too."
    return Sheet(
        "Why",
        f"{case.name}: the condition that needs each circuit",
        table,
        [*_notes(reasons), Remark(how, check.peak)],
        _formats(check) | dict.fromkeys([SHED, STRANDED], MW),
        {"Cost": case.cost_unit, SHED: "MW", STRANDED: "MW"},
        marks,
        about=(check.peak,),
    )


def brief_plan_sheet(check: Evaluation, reasons: ScheduleReasons | None) -> Sheet:
    """For the terminal: the circuits by year, each with the condition that needs it if known."""
    case, added = check.conditions.case, additions(check.schedule)
    rows = [_built(check, stage, c, count) for (stage, c), count in added.items()]
    table = pd.DataFrame(rows, columns=_built_columns(check))
    if reasons:
        names = ConditionNames(check.conditions)
        needed = {(r.stage, r.corridor): _needed_for(check, names, r) for r in reasons.rows}
        table[NEEDED] = [needed[place] for place in added]
    total = {"Added": sum(added.values()), "Cost": check.cost}
    return Sheet(
        "Plan",
        f"{case.name}: circuits to build",
        table,
        _notes(reasons) if reasons else [],
        _formats(check),
        {"Cost": case.cost_unit},
        totals={} if is_dated(check.conditions) else {"Total": total},
    )


def _built_columns(check: Evaluation) -> list[str]:
    return [*[YEAR] * is_dated(check.conditions), *CORRIDOR, "Added", "Cost"]


def _built(check: Evaluation, stage: int, c: int, added: float) -> list[Any]:
    conditions = check.conditions
    corridor, year = conditions.case.corridors[c], [conditions.years[stage]] * is_dated(conditions)
    return [*year, *corridor_names(corridor), added, added * corridor.cost]


def _formats(check: Evaluation) -> dict[str, str]:
    money = cost_format(check.conditions.case)
    return {YEAR: "0", "Added": added_format(check.peak), "Cost": money}


def _needed_for(check: Evaluation, names: ConditionNames, reason: Reason) -> str:
    """The year is left out if it is the row's own."""
    conditions, stage = check.conditions, reason.stage
    if reason.condition:
        return names.brief(reason.condition, known_stage=stage)
    if reason.shortfall is None:
        return NOT_WORKED_OUT
    if check.schedule[stage][reason.corridor] <= conditions.case.min_new[reason.corridor]:
        return "nothing: it is committed"
    if stage + 1 < len(conditions.years):
        return f"nothing: one could wait until {conditions.years[stage + 1]}"
    return "nothing: a spare circuit"


def _overloads(names: ConditionNames, reason: Reason) -> str:
    shortfall = reason.shortfall
    if not (shortfall and reason.detailed):
        return NOT_WORKED_OUT
    if names.conditions.preventive and not (shortfall.overloads or shortfall.short_buses):
        return "none alone, but no one dispatch suits all the outages"
    return consequence(names.routes, shortfall, MOST_LISTED)


def _notes(reasons: ScheduleReasons) -> list[str]:
    notes = missing_notes(len(reasons.missing), len(reasons.rows), "row")
    if (today := reasons.today) is None:
        return [*notes, "There was no time to check the grid with nothing built."]
    if today.dc_feasible:
        return [*notes, "With nothing built, the grid already passes the DC check."]
    return [*notes, f"With nothing built, the grid fails {schedule_faults(today)}"]
