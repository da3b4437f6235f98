"""The report on one plan, solved or only checked: its workbook and its terminal tables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tep_ampl.answers.reasons import Reasons
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.method_result import MethodResult
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report import plan_tables, reason_tables, schedule_report, tables
from tep_ampl.report.alternative_tables import alternatives_sheet, brief_alternatives_sheets
from tep_ampl.report.condition_tables import scenarios_sheet
from tep_ampl.report.input_tables import input_sheet
from tep_ampl.report.names import by_name, with_names
from tep_ampl.report.sheet import PERCENT, SECONDS, Cell, Sheet
from tep_ampl.report.stage_tables import present_format
from tep_ampl.report.summary import Findings, summary_sheet
from tep_ampl.report.terminal import print_sheet
from tep_ampl.runtime.outputs import figure_path

_MOST_PRINTED_ROWS, _MOST_LISTED_OUTAGES = 10, 100


def print_plan(findings: Findings) -> None:
    """The circuits to build and why, what else would do and, if the plan fails, where."""
    for sheet in _printed_sheets(findings):
        print_sheet(by_name(sheet, findings.case))


def _printed_sheets(findings: Findings) -> Iterator[Sheet]:
    check, outcome, reasons, _ = findings
    if isinstance(check, Evaluation):
        assert not isinstance(reasons, Reasons)
        yield from schedule_report.printed_sheets(check, reasons)
        if not (worst := check.verdicts[0]).passes:
            for sheet in _fault_sheets(check.flow(worst.condition)):
                yield replace(sheet, title=f"In the worst condition: {sheet.title.lower()}")
    elif check:
        if any(check.plan):
            yield plan_tables.plan_sheet(check, editable=False)
        if isinstance(reasons, Reasons) and reasons.with_one_fewer and check.dc_feasible:
            yield reason_tables.brief_why_sheet(check, reasons, _MOST_PRINTED_ROWS)
        if outcome and outcome.alternatives:
            yield from brief_alternatives_sheets(check, outcome.alternatives)
        if not check.dc_feasible:
            yield from _fault_sheets(check)


def _fault_sheets(check: PowerFlow) -> Iterator[Sheet]:
    title = "Corridors past their limits, if all reachable load is served"
    flows = tables.flows_sheet(check, title=title)
    buses = tables.buses_sheet(check, title="Buses that shed load or strand power")
    short = (check.shed + check.spill).round(6)
    for sheet in flows, buses:
        faults = [row for row, mark in sheet.marks.items() if mark == "bad"]
        if sheet is buses:
            faults.sort(key=lambda bus: -short[bus])
        hidden = len(faults) - _MOST_PRINTED_ROWS
        notes = [f"And {hidden:,} more; --out lists them all."] if hidden > 0 else []
        table = sheet.table.iloc[faults[:_MOST_PRINTED_ROWS]]
        if tables.FORCED[0] in table:
            table = table.drop(columns=["Flow", "Loading"])
            table = table.rename(columns=dict(zip(tables.FORCED, ["Flow", "Loading"], strict=True)))
        unprinted = ["Existing", "Added", "Angle", "Island", "Minimum generation", tables.SHIFT]
        brief = table.drop(columns=unprinted, errors="ignore")
        if faults:
            yield replace(sheet, table=brief, notes=notes)


def write_report(path: Path, findings: Findings) -> list[Path]:
    """Return the files written, the workbook first."""
    from tep_ampl.report.workbook import write_workbook

    case, (check, outcome, _, _) = findings.case, findings
    sheets, images = [summary_sheet(findings)], []
    if check:
        from tep_ampl.report.figures import draw_network

        model = f", {outcome.model} model" if outcome else ""
        images.append(draw_network(check, figure_path(path), f"{case.name}{model}"))
        plan, *flows = _plan_and_flows(check)
        sheets += [plan, tables.figure_sheet(images, notes=[tables.dc_note(check)]), *flows]
    if outcome:
        sheets += _solve_sheets(outcome)
    # Users' programs count on the places of the sheets above, and of their columns.
    sheets = [with_names(sheet, case) for sheet in sheets]
    sheets += [with_names(sheet, case, last=False) for sheet in _answer_sheets(findings)]
    if findings.conditions and case.scenarios:
        sheets.append(scenarios_sheet(findings.conditions))
    return [write_workbook(path, [*sheets, input_sheet(case)]), *images]


def _plan_and_flows(check: PowerFlow | Evaluation) -> list[Sheet]:
    if isinstance(check, Evaluation):
        return schedule_report.plan_and_flows(check)
    return [plan_tables.plan_sheet(check), tables.flows_sheet(check), tables.buses_sheet(check)]


def _answer_sheets(findings: Findings) -> Iterator[Sheet]:
    check, outcome, reasons, _ = findings
    if isinstance(check, Evaluation):
        assert not isinstance(reasons, Reasons)
        yield from schedule_report.answer_sheets(check, reasons)
    if not isinstance(check, PowerFlow):
        return
    others = outcome.alternatives if outcome else None
    if isinstance(reasons, Reasons) and reasons.with_one_fewer:
        yield reason_tables.why_sheet(check, reasons)
        if reasons.today:
            yield reason_tables.before_and_after_sheet(check, reasons.today)
    if others and others.plans:
        yield alternatives_sheet(check, others)
    if check.case.dc_lines:
        yield tables.dc_lines_sheet(check)


def _solve_sheets(outcome: MethodResult) -> list[Sheet]:
    sheets, check, effort = [], outcome.check, outcome.effort
    # Only a relaxation's own flows differ from the DC check's.
    if check and check.whole and outcome.model.startswith(("disjunctive-", "improved-")):
        sheets += [tables.circuit_flows_sheet(check, outcome.values)] if outcome.values else []
    if outcome.cuts:
        copies = ["The model has a copy of the grid for each condition, numbered in brackets."]
        notes = copies if outcome.conditions else []
        sheets.append(tables.cuts_sheet(outcome.case, outcome.cuts, notes=notes))
    facts = {
        "Case": outcome.case.name,
        "Source of the case": outcome.case.source or None,
        "Model": outcome.model,
        **_criteria(outcome.conditions),
        "Solved by": outcome.solver or None,
        "Nodes": effort.nodes,
        "Simplex iterations": effort.iterations,
        "Ticks": None if effort.ticks is None else Cell(effort.ticks, SECONDS),
    }
    money = present_format(outcome.conditions) if outcome.conditions else ""
    progress = tables.progress_sheet(outcome.case, outcome.history, money=money)
    return [*sheets, progress, tables.run_sheet(outcome.options, facts)]


def _criteria(conditions: Conditions | None) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if conditions and conditions.outages:
        corridors = conditions.case.corridors
        ids = listed([corridors[c].id for c in conditions.outages], _MOST_LISTED_OUTAGES)
        facts["Outages"] = "all" if len(conditions.outages) == len(corridors) else ids
        facts["Emergency rating"] = conditions.emergency_rating
        facts["Preventive dispatch"] = conditions.preventive
    if conditions and conditions.stage_factors:
        facts["Stage factors"] = ",".join(f"{factor:.15g}" for factor in conditions.stage_factors)
    elif conditions and len(conditions.years) > 1:
        facts["Discount rate"] = Cell(conditions.discount_rate, PERCENT)
    return facts
