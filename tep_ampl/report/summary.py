"""The first sheet of the workbook on one plan."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from tep_ampl.answers.reasons import Reasons
from tep_ampl.answers.schedule_reasons import ScheduleReasons
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report import plan_tables, tables
from tep_ampl.report.condition_tables import binding_meaning
from tep_ampl.report.names import routes
from tep_ampl.report.reading import caveat
from tep_ampl.report.sheet import MW, PERCENT, SECONDS, Cell, Link, Ref, Sheet
from tep_ampl.report.stage_tables import PRESENT, is_dated, present_format
from tep_ampl.report.wording import Judged, counted, dc_verdict, peak_of, status_meaning

Row = tuple[str, Any, Any]


class Findings(NamedTuple):
    """All that a report says. There is a plan or an outcome, or both."""

    check: Judged | None
    outcome: MethodResult | None
    reasons: Reasons | ScheduleReasons | None
    notes: tuple[str, ...]

    @property
    def case(self) -> Case:
        subject = self.outcome or self.conditions or self.check
        assert subject is not None and not isinstance(subject, Evaluation)
        return subject.case

    @property
    def conditions(self) -> Conditions | None:
        if isinstance(self.check, Evaluation):
            return self.check.conditions
        return self.outcome.conditions if self.outcome else None


def summary_sheet(findings: Findings) -> Sheet:
    check, outcome, reasons, notes = findings
    case, plan = findings.case, (peak_of(check),) if check else ()
    conditions = findings.conditions
    money = present_format(conditions) if conditions else tables.cost_format(case)
    rows: list[Row] = []
    if outcome:
        status = Cell(outcome.status, mark="bad", about=plan)
        if check and check.dc_feasible:
            sure = outcome.status == "optimal" and not caveat(notes)
            status = replace(status, mark="good" if sure else "warn")
        elif check:
            status = replace(status, mark="warn")
        meaning = Cell(status_meaning(outcome) + caveat(notes), about=plan)
        rows += [("Model", outcome.model, ""), ("Status", status, meaning)]
    if check:
        rows += [_cost_row(case, check, money), *_plan_rows(case, check)]
    if outcome:
        rows += [
            ("Bound", Cell(outcome.bound, money), case.cost_unit),
            ("Gap", Cell(outcome.gap, PERCENT, about=plan), "(cost - bound) / cost"),
            ("Time", Cell(outcome.seconds, SECONDS), "s"),
        ]
    rows += [
        _demand_row(case, conditions),
        ("Buses", len(case.buses), ""),
        ("Corridors", len(case.corridors), ""),
    ]
    if reasons and reasons.today and plan and any(plan[0].plan):
        words = "MW; the sheet Why gives the reason for each circuit"
        words = "MW at worst; the sheet Why explains each circuit" if conditions else words
        why = Cell(words, link=Link("Why"))
        rows.append(("Shed with nothing built", Cell(reasons.today.shed_mw, MW), why))
    if outcome and outcome.alternatives and (found := len(outcome.alternatives.plans)):
        where = Cell("side by side on the sheet Alternatives", link=Link("Alternatives"))
        rows.append(("Alternatives", found, where))
    if isinstance(check, Evaluation):
        rows += _condition_rows(check, reasons if isinstance(reasons, ScheduleReasons) else None)
    known = [row for row in rows if getattr(row[1], "value", row[1]) is not None]
    table = pd.DataFrame(known, columns=["Item", "Value", "Unit or meaning"])
    today = plan and not (outcome or any(plan[0].plan))
    subject = "the grid with nothing built" if today else "transmission expansion plan"
    return Sheet("Summary", f"{case.name}: {subject}", table, notes)


def _plan_total(column: str, value: float, number_format: str | None = None) -> Cell:
    return Cell(value, number_format, "{}", (Ref(column, sheet="Plan", total="Total"),))


def _with_unit(case: Case, words: str) -> str:
    return f"{case.cost_unit}; {words}" if case.cost_unit else words


def _cost_row(case: Case, check: Judged, money: str) -> Row:
    if isinstance(check, Evaluation) and is_dated(check.conditions):
        return "Cost", _plan_total(PRESENT, check.cost, money), _with_unit(case, "the present cost")
    return "Cost", _plan_total("Cost", check.cost, money), case.cost_unit


def _plan_rows(case: Case, check: Judged) -> list[Row]:
    peak = peak_of(check)
    plan, built_on = (peak,), counted(sum(added > 0 for added in peak.plan), "corridor")
    alone = isinstance(check, PowerFlow)
    rows: list[Row] = [
        (
            "Circuits added",
            _plan_total("Added", sum(peak.plan)),
            Cell(f"on {built_on}", about=plan),
        ),
        ("DC check", plan_tables.dc_check_cell(check), Cell(dc_verdict(check), about=plan)),
        (
            "Load shed",
            plan_tables.shed_cell(check),
            "MW" if alone else "MW, in the worst condition",
        ),
    ]
    loading = peak.forced_loading if alone else check.loading
    if loading.any():
        highest = Cell(loading.max(), PERCENT, mark=tables.loading_mark(loading.max()), about=plan)
        fullest, when = loading.argmax(), ", with all reachable load served"
        if isinstance(check, Evaluation) and (condition := check.loaded_in[fullest]):
            after = ", after shedding" * bool(check.shed_mw)
            when = f"{after}; condition: {check.conditions.name(condition)}"
        rows.append(
            ("Highest loading", highest, Cell(f"on {routes(case)[fullest]}{when}", about=plan))
        )
    return rows


def _demand_row(case: Case, conditions: Conditions | None) -> Row:
    if not (conditions and case.scenarios):
        return "Demand", Cell(sum(bus.demand_mw for bus in case.buses), MW), "MW"
    most = max(sum(bus.demand_mw for bus in s.case.buses) for s in conditions.snapshots)
    where = Cell("MW, the highest of those on the sheet Scenarios", link=Link("Scenarios"))
    return "Demand", Cell(most, MW), where


def _condition_rows(check: Evaluation, reasons: ScheduleReasons | None) -> list[Row]:
    case, plan, rows = check.conditions.case, (check.peak,), list[Row]()
    if is_dated(check.conditions):
        total = _plan_total("Cost", check.peak.cost, tables.cost_format(case))
        where = Cell(_with_unit(case, "year by year on the sheet Stages"), link=Link("Stages"))
        rows.append(("Cost before discounting", total, where))
    where = Cell("from the worst down on the sheet Conditions", link=Link("Conditions"))
    rows.append(("Conditions checked", Cell(len(check.verdicts), about=plan), where))
    if failed := sum(not verdict.passes for verdict in check.verdicts):
        where = Cell("the sheet Worst flows shows the worst one", link=Link("Worst flows"))
        rows.append(("Conditions that fail", Cell(failed, mark="bad", about=plan), where))
    elif reasons and reasons.rows and not reasons.missing:
        meaning = binding_meaning(check)
        rows.append(("Conditions that bind", Cell(len(reasons.binding), about=plan), meaning))
    return rows
