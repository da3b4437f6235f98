"""The sheet that defends a plan: why it builds each circuit."""

from dataclasses import replace
from typing import Any

from tep_ampl.answers.reasons import Reason, Reasons, Today, past_limit
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.validation import listed
from tep_ampl.report.names import ConditionNames, bus_names
from tep_ampl.report.sheet import MW, PERCENT, Mark, Remark, Sheet, rows_left_out, table_of
from tep_ampl.report.tables import (
    CORRIDOR,
    OVERLOADED,
    YEAR,
    added_format,
    corridor_names,
    cost_format,
)
from tep_ampl.report.wording import (
    counted,
    dc_faults,
    is_dated,
    megawatts,
    where_it_fails,
)

NEEDED = "Needed for"
_SHED, _STRANDED = "Shed with one fewer", "Stranded with one fewer"
_OVERLOADS, _SHORT = "Would overload", "Buses that fall short"
_SURPLUS = "Buses with a surplus"
_NOT_WORKED_OUT = "not worked out"
_MOST_LISTED = 6
_LONGEST_SHORT_ROUTE = 15  # characters


def why_sheet(check: Evaluation, reasons: Reasons, most_listed: int = _MOST_LISTED) -> Sheet:
    """A row for each corridor and stage that gains circuits."""
    case, conditions = check.case, check.conditions
    names, named = ConditionNames(conditions), bus_names(case)
    buses = [named.get(bus.label, bus.label) for bus in case.buses]
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for reason in reasons.rows:
        corridor, added = case.corridors[reason.corridor], reason.added
        overloads = _overloads(check, names, reason, most_listed)
        found: list[Any] = [None, None, overloads, None, None]
        if shortfall := reason.shortfall:
            found = [shortfall.shed_mw, shortfall.spill_mw, overloads]
            found += [
                listed([buses[b] for b in some], most_listed) for some in _buses(check, reason)
            ]
        if not (reason.condition or check.problem.objective.total):
            marks[len(rows)] = "warn"
        year = conditions.years[reason.stage] if is_dated(check.problem) else None
        needed = needed_for(check, names, reason) if conditions.stated else None
        loading = (
            None if conditions.service.is_link[reason.corridor] else check.loading[reason.corridor]
        )
        own = [added, added * corridor.cost, loading]
        rows.append([year, *corridor_names(corridor), *own, needed, *found])
    columns = ["Added", "Cost", "Loading", NEEDED, _SHED, _STRANDED, _OVERLOADS, _SHORT, _SURPLUS]
    table = table_of(rows, [YEAR, *CORRIDOR, *columns], [YEAR, NEEDED, _STRANDED, _SURPLUS])
    how = _how(check)
    if _SURPLUS in table:
        how += " A bus with a surplus strands must-run power, or sheds its own load to export more."
    return Sheet(
        "Why",
        f"{case.name}: why each circuit",
        table,
        [*_missing_notes(check, reasons), _today_note(reasons.today), Remark(how, check)],
        {YEAR: "0", "Added": added_format(check), "Cost": cost_format(case), "Loading": PERCENT}
        | dict.fromkeys([_SHED, _STRANDED], MW),
        {"Cost": case.cost_unit, _SHED: "MW", _STRANDED: "MW"},
        marks,
        about=(check,),
    )


def brief_why_sheet(check: Evaluation, reasons: Reasons, most_rows: int) -> Sheet:
    """For the terminal: the dearest rows that were worked out."""
    ways = ConditionNames(check.conditions).routes
    wordy = any(len(ways[row.corridor]) > _LONGEST_SHORT_ROUTE for row in reasons.rows)
    sheet = why_sheet(check, reasons, most_listed=1 if wordy else 2)
    table = sheet.table[sheet.table[_OVERLOADS] != _NOT_WORKED_OUT]
    dearest = table.loc[sorted(table["Cost"].nlargest(most_rows).index)]
    where = ", in the condition that needs it" if check.conditions.stated else ""
    return replace(
        sheet,
        title=f"Why each circuit{where}",
        table=dearest.drop(
            columns=["Added", "Cost", "Loading", NEEDED, _SHORT, _SURPLUS], errors="ignore"
        ),
        notes=[*rows_left_out(len(table), most_rows), *sheet.notes[:-1]],
    )


def _buses(check: Evaluation, reason: Reason) -> tuple[list[int], list[int]]:
    """Of the buses that then shed or strand power, those that lack generation, and the others."""
    conditions, shortfall, condition = check.conditions, reason.shortfall, reason.condition
    if not (shortfall and condition):
        return [], []
    buses = conditions.snapshots[condition.snapshot].case.buses
    if conditions.contingency(condition.lost).generators:
        buses = conditions.case_in(condition).buses
    short = [b for b in shortfall.short_buses if buses[b].demand_mw > buses[b].gen_max_mw]
    others = {*shortfall.short_buses} - {*short, *shortfall.surplus_buses}
    return short, [*shortfall.surplus_buses, *sorted(others)]


def needed_for(check: Evaluation, names: ConditionNames, reason: Reason) -> str:
    """The condition that needs a circuit, without the row's own year; or why none does."""
    years, stage, c = check.conditions.years, reason.stage, reason.corridor
    if reason.condition:
        return names.brief(reason.condition, known_stage=stage)
    if reason.shortfall is None:
        return _NOT_WORKED_OUT
    if check.schedule[stage][c] <= check.case.min_new[c]:
        return "nothing: built because it is committed"
    if stage + 1 < len(years) and not _fits_next_budget(check, reason):
        return f"nothing yet, but the budget of {years[stage + 1]} has no room for it"
    if check.problem.objective.total:
        return "nothing: judge it by its benefit"
    if stage + 1 < len(years):
        return f"nothing: one could wait until {years[stage + 1]}"
    return "nothing: a spare circuit"


def _fits_next_budget(check: Evaluation, reason: Reason) -> bool:
    """Whether the next stage could pay for a circuit, with the others of its bundle."""
    allowed, c, later = check.problem.allowed, reason.corridor, reason.stage + 1
    together = next((members for members in allowed.bundles.values() if c in members), [c])
    price = sum(check.case.corridors[k].cost for k in together)
    return allowed.spending(check.schedule)[later] + price <= allowed.budgets[later]


def _overloads(check: Evaluation, names: ConditionNames, reason: Reason, most: int) -> str:
    if not ((shortfall := reason.shortfall) and shortfall.failing):
        return needed_for(check, names, reason)
    if check.conditions.preventive and not (shortfall.overloads or shortfall.short_buses):
        return "none alone, but no one dispatch suits all the outages"
    if not shortfall.operable:
        return "no dispatch keeps within the limits"
    overloads = [f"{names.routes[c]} ({_excess(loading)})" for c, loading in shortfall.overloads]
    return listed(overloads, most) or "none: an island can't balance"


def _excess(loading: float) -> str:
    if loading >= 1.005:
        return f"{loading:.0%}"
    return "just over 100%" if loading > OVERLOADED else "angle limit"


def _how(check: Evaluation) -> str:
    change = "takes one new circuit out of the plan"
    if check.problem.stages > 1:
        change = "builds one new circuit a stage later, or in the last stage not at all,"
    how = f"Each row {change} and repeats the DC check."
    if check.problem.allowed.bundles:
        how += " The other circuits of its bundle go with it."
    if len(check.conditions.service.replacements):
        how += " Those that it would replace stay."
    how += (
        " The load shed is the least that any dispatch allows. The overloads are what serving it "
        "anyway would cause."
    )
    if check.conditions.stated:
        how += (
            f" Both are for the worst condition that then fails, which is under {NEEDED}. "
            "Loading is the corridor's highest in any condition, under the whole plan."
        )
        if not check.dc_feasible:
            how += " Since the plan itself fails, that condition may fail with the circuit too."
    return how


def _today_note(today: Today | None) -> str:
    if today is None:
        return "For the grid with nothing built, run tep check with no --plan: time ran out here."
    if today.peaks_only:
        return _peaks_note(today.check)
    if today.check.dc_feasible:
        sheds = (
            f", and sheds up to {megawatts(today.check.shed_mw)} at the shed price"
            if today.check.shed_mw
            else ""
        )
        return f"With nothing built, the grid already passes the DC check{sheds}."
    faults = f"{' and '.join(dc_faults(today.check.verdicts[0]))}."
    if today.check.conditions.stated:
        faults = f"fails {where_it_fails(today.check)}"
    note = f"With nothing built, the grid {faults}"
    if count := past_limit(today.worst).sum():
        note += f" Serving all the load within reach would overload {counted(count, 'corridor')}."
    return note


def _peaks_note(today: Evaluation) -> str:
    worst = today.verdicts[0]
    found = "passes the DC check at each stage's peak with no outage"
    if not worst.passes:
        found = f"{' and '.join(dc_faults(worst))} in: {today.conditions.name(worst.condition)}"
    return (
        f"With nothing built, the grid {found}. The time allowed only the peaks, and other "
        "conditions may be worse: tep check with no --plan takes them all."
    )


def _missing_notes(check: Evaluation, reasons: Reasons) -> list[str]:
    if not (missing := len(reasons.missing)):
        return []
    rows = counted(len(reasons.rows), "row" if check.problem.stages > 1 else "corridor")
    return [
        f"{missing:,} of the {rows} {'was' if missing == 1 else 'were'} not worked out in the "
        "time, which went to the dearest first. For the rest, give the plan to tep check with "
        "--out and a longer --time-limit."
    ]
