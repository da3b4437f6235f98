"""The report on one plan, solved or only checked: its workbook and its terminal tables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tep_ampl.answers.benefits import find_benefits
from tep_ampl.answers.reasons import worst_flow
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.method_result import MethodResult
from tep_ampl.report import condition_tables, plan_tables, reason_tables, tables
from tep_ampl.report.ac_tables import ac_sheet
from tep_ampl.report.alternative_tables import alternatives_sheet, brief_alternatives_sheets
from tep_ampl.report.before_and_after import before_and_after_sheet
from tep_ampl.report.binding import is_economic
from tep_ampl.report.economics import brief_economics_sheets, economics_sheets
from tep_ampl.report.input_tables import input_sheet
from tep_ampl.report.names import by_name, with_names
from tep_ampl.report.outage_list import outages_sheet
from tep_ampl.report.project_tables import projects_sheet
from tep_ampl.report.run_tables import record_sheet
from tep_ampl.report.scenario_tables import scenarios_sheet
from tep_ampl.report.sheet import Sheet, rows_left_out
from tep_ampl.report.summary import Findings, summary_sheet
from tep_ampl.report.terminal import print_sheet
from tep_ampl.report.wording import is_dated
from tep_ampl.runtime.outputs import figure_path
from tep_ampl.runtime.run import Run

_MOST_PRINTED_ROWS, _MOST_PRINTED_CONDITIONS = 10, 5


def print_plan(findings: Findings) -> None:
    """The circuits to build and why, what else would do and, if the plan fails, where."""
    assert findings.check is not None
    for sheet in _printed_sheets(findings.check, _with_benefits(findings)):
        print_sheet(by_name(sheet, findings.problem.case))
    print()


def _printed_sheets(check: Evaluation, findings: Findings) -> Iterator[Sheet]:
    reasons = findings.reasons if check.dc_feasible else None
    if economic := is_economic(check, reasons):  # its benefits are then its reasons
        reasons = None
    if any(check.plan):
        yield plan_tables.brief_plan_sheet(check, reasons)
        if is_dated(check.problem):
            yield plan_tables.brief_stages_sheet(check)
        if reasons:
            yield reason_tables.brief_why_sheet(check, reasons, _MOST_PRINTED_ROWS)
    if findings.benefits:
        yield from brief_economics_sheets(findings.benefits, reasons, findings.bound)
    if findings.outcome and findings.outcome.alternatives:
        yield from brief_alternatives_sheets(check, findings.outcome.alternatives)
    if check.conditions.stated and not economic:
        yield condition_tables.brief_conditions_sheet(check, reasons, _MOST_PRINTED_CONDITIONS)
    if not check.verdicts[0].passes:
        yield from _fault_sheets(check)


def _fault_sheets(check: Evaluation) -> Iterator[Sheet]:
    """For the terminal: the corridors and buses at fault in the worst condition."""
    worst, flow = check.verdicts[0].condition, worst_flow(check)
    title = "Corridors past their limits, if all reachable load is served"
    flows = tables.flows_sheet(check, title=title, condition=worst)
    buses = tables.buses_sheet(check, title="Buses that shed load or strand power", condition=worst)
    short = (flow.shed + flow.spill).round(6)
    for sheet in flows, buses:
        faults = [row for row, mark in sheet.marks.items() if mark == "bad"]
        if sheet is buses:
            faults.sort(key=lambda bus: -short[bus])
        notes = rows_left_out(len(faults), _MOST_PRINTED_ROWS)
        table = sheet.table.iloc[faults[:_MOST_PRINTED_ROWS]]
        if tables.FORCED[0] in table:
            table = table.drop(columns=["Flow", "Loading"])
            table = table.rename(columns=dict(zip(tables.FORCED, ["Flow", "Loading"], strict=True)))
        unprinted = [
            "Existing",
            "Added",
            "Angle",
            "Island",
            "Minimum generation",
            tables.SHIFT,
            tables.GONE,
        ]
        brief = table.drop(columns=unprinted, errors="ignore")
        title = sheet.title
        if check.conditions.stated:
            title = f"In the worst condition: {title.lower()}"
        if faults:
            yield replace(sheet, title=title, table=brief, notes=notes)


def write_report(path: Path, findings: Findings) -> list[Path]:
    """Return the files written, the workbook first."""
    from tep_ampl.report.workbook import write_workbook

    findings = _with_benefits(findings)
    case, check, outcome = findings.problem.case, findings.check, findings.outcome
    sheets = [summary_sheet(findings)]
    if check:
        from tep_ampl.report.figures import draw_network

        model = f", {outcome.model} model" if outcome else ""
        images = [draw_network(check, figure_path(path), f"{case.name}{model}")]
        sheets += [
            plan_tables.plan_sheet(check),
            tables.figure_sheet(images, notes=[tables.dc_note(check)]),
            tables.flows_sheet(check),
            tables.buses_sheet(check),
        ]
    if outcome:
        sheets += [*_solve_sheets(outcome), record_sheet(findings)]
    # Users' programs count on the places of the sheets above, and of their columns.
    sheets = [with_names(sheet, case) for sheet in sheets]
    if check:
        later = [projects_sheet(check, findings.reasons)] if any(check.plan) else []
        if findings.benefits:
            reasons = findings.reasons if check.dc_feasible else None
            later += economics_sheets(findings.benefits, reasons, path)
        later += [*_condition_sheets(check, findings), *_answer_sheets(check, findings)]
        sheets += [with_names(sheet, case, last=False) for sheet in later]
    if case.scenarios or case.profiles:
        sheets.append(scenarios_sheet(findings.problem.conditions))
    if findings.record and (outages := outages_sheet(findings.record)):
        sheets.append(outages)
    if not outcome:
        sheets.append(record_sheet(findings))
    images = [image for sheet in sheets for image in sheet.images]
    return [write_workbook(path, [*sheets, input_sheet(case)]), *images]


def _with_benefits(findings: Findings) -> Findings:
    """Under the total objective, findings that have at least the plan's own operation."""
    if findings.benefits or not (findings.check and findings.problem.objective.total):
        return findings
    return findings._replace(benefits=find_benefits(findings.check, Run().part(0)))


def _condition_sheets(check: Evaluation, findings: Findings) -> Iterator[Sheet]:
    if not check.conditions.stated:
        return
    if is_dated(check.problem):
        yield plan_tables.stages_sheet(check)
    yield condition_tables.conditions_sheet(check, findings.reasons)
    yield condition_tables.loadings_sheet(check)
    if flows := condition_tables.binding_flows_sheet(check, findings.reasons, findings.benefits):
        yield flows
    if not (worst := check.verdicts[0]).passes:
        for what, sheet_of in ("flows", tables.flows_sheet), ("buses", tables.buses_sheet):
            title = f"{check.case.name}: {what} in the worst condition"
            yield sheet_of(check, f"Worst {what}", title, worst.condition)


def _answer_sheets(check: Evaluation, findings: Findings) -> Iterator[Sheet]:
    if (reasons := findings.reasons) and reasons.rows:
        yield reason_tables.why_sheet(check, reasons)
        if reasons.today and not is_economic(reasons.today.check, None):
            yield before_and_after_sheet(check, reasons.today)
    if findings.outcome and (others := findings.outcome.alternatives) and others.plans:
        yield alternatives_sheet(check, others)
    if check.case.dc_lines:
        yield tables.dc_lines_sheet(check)
    if findings.ac and (ac := ac_sheet(findings.ac)):
        yield ac


def _solve_sheets(outcome: MethodResult) -> list[Sheet]:
    sheets, problem, check = [], outcome.problem, outcome.check
    # Only a relaxation's own flows differ from the DC check's.
    if check and check.whole and outcome.model.startswith(("disjunctive-", "improved-")):
        sheets += [tables.circuit_flows_sheet(check, outcome.values)] if outcome.values else []
    if outcome.cuts:
        copies = (
            "The model has a copy of the grid for each condition. A cut names its condition, or "
            "gives the number of its copy in brackets."
        )
        notes = [copies] if problem.conditions.several else []
        sheets.append(tables.cuts_sheet(outcome.case, outcome.cuts, notes=notes))
    money = tables.present_format(problem)
    return [*sheets, tables.progress_sheet(outcome.case, outcome.history, money=money)]
