"""The first sheet of the workbook on one plan."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from tep_ampl.answers.benefits import Benefits
from tep_ampl.answers.reasons import Reasons
from tep_ampl.evaluation.ac.results import AcCheck
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.formats.run_record import RunRecord
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report import economics, plan_tables, tables
from tep_ampl.report.ac_tables import ac_summary_row
from tep_ampl.report.binding import binding_meaning
from tep_ampl.report.names import routes
from tep_ampl.report.project_tables import project_rows
from tep_ampl.report.reading import caveat
from tep_ampl.report.sheet import MW, PERCENT, SECONDS, Cell, Link, Ref, Row, Sheet
from tep_ampl.report.wording import counted, dc_verdict, is_dated, status_meaning, undiscounted


class Findings(NamedTuple):
    """All that a report says. There is a plan or an outcome, or both."""

    problem: Problem
    check: Evaluation | None
    outcome: MethodResult | None
    reasons: Reasons | None
    notes: tuple[str, ...]
    record: RunRecord | None = None  # the command, the criteria and the inputs' hashes
    ac: AcCheck | None = None
    benefits: Benefits | None = None  # under the total objective

    @property
    def bound(self) -> float | None:
        return self.outcome.bound if self.outcome else None


def summary_sheet(findings: Findings) -> Sheet:
    check, outcome, reasons = findings.check, findings.outcome, findings.reasons
    conditions, case, notes = findings.problem.conditions, findings.problem.case, findings.notes
    plan, money = (check,) if check else (), tables.present_format(findings.problem)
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
        rows += _cost_rows(check, findings.benefits)
        if findings.benefits:
            rows += economics.economics_rows(findings.benefits, findings.bound)
        rows += _plan_rows(check)
    if findings.ac:
        rows.append(ac_summary_row(findings.ac))
    if outcome:
        bound_unit = case.cost_unit
        if findings.problem.objective.total:
            bound_unit = _with_unit(case, "no plan has a lower total")
        rows += [
            ("Bound", Cell(outcome.bound, money), bound_unit),
            ("Gap", Cell(outcome.gap, PERCENT, about=plan), "(cost - bound) / cost"),
            ("Time", Cell(outcome.seconds, SECONDS), "s"),
        ]
    rows += [
        _demand_row(conditions),
        ("Buses", len(case.buses), ""),
        ("Corridors", len(case.corridors) - len(conditions.service.links), ""),
    ]
    if reasons and reasons.today and reasons.rows:
        words = "MW; the sheet Why gives the reason for each circuit"
        if reasons.today.peaks_only:
            words = "MW at the peak with no outage; the sheet Why explains each circuit"
        elif conditions.stated:
            words = "MW at worst; the sheet Why explains each circuit"
        why = Cell(words, link=Link("Why"))
        rows.append(("Shed with nothing built", Cell(reasons.today.check.shed_mw, MW), why))
    if outcome and outcome.alternatives and (found := len(outcome.alternatives.plans)):
        where = Cell("side by side on the sheet Alternatives", link=Link("Alternatives"))
        rows.append(("Alternatives", found, where))
    if check and conditions.stated:
        rows += _condition_rows(check, reasons)
    if check:
        rows += project_rows(check)
        notes = tuple(note for note in notes if note not in check.broken_rules)
    known = [row for row in rows if getattr(row[1], "value", row[1]) is not None]
    table = pd.DataFrame(known, columns=["Item", "Value", "Unit or meaning"])
    today = check and not (outcome or any(check.plan))
    subject = "the grid with nothing built" if today else "transmission expansion plan"
    return Sheet(
        "Summary",
        f"{case.name}: {subject}",
        table,
        notes,
        widths={"Unit or meaning": 72},
        portrait=True,
    )


def _plan_total(column: str, value: float, number_format: str | None = None) -> Cell:
    return Cell(value, number_format, "{}", (Ref(column, sheet="Plan", total="Total"),))


def _with_unit(case: Case, words: str) -> str:
    return f"{case.cost_unit}; {words}" if case.cost_unit else words


def _cost_rows(check: Evaluation, benefits: Benefits | None) -> list[Row]:
    """The cost by the objective, with its parts if it has any."""
    case, dated, money = check.case, is_dated(check.problem), tables.present_format(check.problem)
    if not benefits:
        invested = _plan_total(plan_tables.PRESENT if dated else "Cost", check.cost, money)
        return [
            ("Cost", invested, _with_unit(case, "the present cost") if dated else case.cost_unit)
        ]
    invested = economics.investment_cell(benefits)
    operation = economics.operating_cost_cell(benefits)
    total = Cell(check.cost, money, "{}+{}", invested.refs + operation.refs, about=(check,))
    objective, years = check.problem.objective, check.conditions.years
    span = counted(objective.operating_years(years)[-1].stop, "year")
    operating = f"the present cost of {span}, at {100 * objective.discount_rate:.4g} % a year"
    if objective.shed_price is not None:
        operating += ", with shed load at its price"
    return [
        ("Cost", total, _with_unit(case, "the total: investment and operating cost")),
        ("Investment", invested, _with_unit(case, "the present cost of the new circuits")),
        ("Operating cost", operation, _with_unit(case, operating)),
    ]


def _rule_rows(check: Evaluation) -> list[Row]:
    plan, case = (check,), check.case
    if check.broken_rules:
        broken = Cell("BROKEN", mark="bad", about=plan)
        return [("Project rule", broken, Cell(rule, about=plan)) for rule in check.broken_rules]
    if case.projects or case.budgets:
        kept = Cell("every date, exclusive group, bundle and budget of the case", about=plan)
        return [("Project rules", Cell("kept", mark="good", about=plan), kept)]
    return []


def _loss_row(check: Evaluation) -> Row:
    lost, peak = check.peak.loss.sum(), check.conditions.peaks[-1]
    words = "MW in the AC circuits"
    if (load := check.conditions.scenarios.load_mw[peak.snapshot]) > 0:
        words += f", {100 * lost / load:.2f} % of the load"
    if check.conditions.stated:
        words += f"; condition: {check.conditions.name(peak)}"
    item = "Losses at the peak" if check.conditions.stated or check.operation else "Losses"
    return item, Cell(lost, MW, about=(check,)), Cell(words, about=(check,))


def _plan_rows(check: Evaluation) -> list[Row]:
    plan, built, stated = (check,), check.schedule[-1], check.conditions.stated
    built_on = Cell(f"on {counted(sum(added > 0 for added in built), 'corridor')}", about=plan)
    shed_unit = "MW, in the worst condition" if stated else "MW"
    if check.shed_mw and check.dc_feasible:
        shed_unit += "; it is paid for at the shed price, and is no failure"
    rows: list[Row] = [
        ("Circuits added", _plan_total("Added", sum(built)), built_on),
        ("DC check", plan_tables.dc_check_cell(check), Cell(dc_verdict(check), about=plan)),
        *_rule_rows(check),
        ("Load shed", plan_tables.shed_cell(check), shed_unit),
    ]
    if (loading := check.loading).any():
        highest = Cell(loading.max(), PERCENT, mark=tables.loading_mark(loading.max()), about=plan)
        fullest = loading.argmax()
        where = f"on {routes(check.case)[fullest]}"
        if not (check.shed_mw and check.dc_feasible):
            where += ", with all reachable load served"
        if stated and (condition := check.loaded_in[fullest]):
            where += f"; condition: {check.conditions.name(condition)}"
        rows.append(("Highest loading", highest, Cell(where, about=plan)))
    if check.case.lossy:
        rows.append(_loss_row(check))
    return rows


def _demand_row(conditions: Conditions) -> Row:
    most = conditions.scenarios.load_mw.max()
    if not (conditions.case.scenarios or conditions.case.profiles):
        return "Demand", Cell(most, MW), "MW"
    where = Cell("MW, the highest of those on the sheet Scenarios", link=Link("Scenarios"))
    return "Demand", Cell(most, MW), where


def _condition_rows(check: Evaluation, reasons: Reasons | None) -> list[Row]:
    case, plan, rows = check.case, (check,), list[Row]()
    if is_dated(check.problem):
        spent = undiscounted(check.problem, check.schedule[-1])
        total = _plan_total("Cost", spent, tables.cost_format(case))
        where = Cell(_with_unit(case, "year by year on the sheet Stages"), link=Link("Stages"))
        what = "Investment" if check.problem.objective.total else "Cost"
        rows.append((f"{what} before discounting", total, where))
    where = Cell("from the worst down on the sheet Conditions", link=Link("Conditions"))
    rows.append(("Conditions checked", Cell(len(check.verdicts), about=plan), where))
    if failed := sum(not verdict.passes for verdict in check.verdicts):
        where = Cell("the sheet Worst flows shows the worst one", link=Link("Worst flows"))
        rows.append(("Conditions that fail", Cell(failed, mark="bad", about=plan), where))
    elif reasons and reasons.rows and not reasons.missing:
        meaning = binding_meaning(check)
        rows.append(("Conditions that bind", Cell(len(reasons.binding), about=plan), meaning))
    return rows
