"""Which sheets the report on a plan under conditions has."""

from collections.abc import Iterator

from tep_ampl.answers.schedule_reasons import ScheduleReasons
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.report import condition_tables, need_tables, stage_tables, tables
from tep_ampl.report.condition_tables import in_condition
from tep_ampl.report.sheet import Sheet

_MOST_PRINTED_CONDITIONS = 5


def printed_sheets(check: Evaluation, reasons: ScheduleReasons | None) -> Iterator[Sheet]:
    if any(check.schedule[-1]):
        yield need_tables.brief_plan_sheet(check, reasons if check.dc_feasible else None)
        if stage_tables.is_dated(check.conditions):
            yield stage_tables.brief_stages_sheet(check)
    yield condition_tables.brief_conditions_sheet(check, reasons, _MOST_PRINTED_CONDITIONS)


def plan_and_flows(check: Evaluation) -> list[Sheet]:
    """The sheets Plan, Flows and Buses."""
    peak, name = check.conditions.peaks[-1], check.conditions.case.name
    when = "at the last stage's peak" if len(check.schedule) > 1 else "at the peak"
    when = when if len(check.conditions.snapshots) > 1 else "with no outage"
    flows = tables.flows_sheet(check.peak, title=f"{name}: flows and loadings {when}")
    buses = tables.buses_sheet(check.peak, title=f"{name}: buses {when}")
    states = [in_condition(sheet, check, peak) for sheet in (flows, buses)]
    return [stage_tables.schedule_sheet(check), *states]


def answer_sheets(check: Evaluation, reasons: ScheduleReasons | None) -> Iterator[Sheet]:
    conditions, name = check.conditions, check.conditions.case.name
    if stage_tables.is_dated(conditions):
        yield stage_tables.stages_sheet(check)
    yield condition_tables.conditions_sheet(check, reasons)
    yield condition_tables.loadings_sheet(check)
    if not (worst := check.verdicts[0]).passes:
        flow = check.flow(worst.condition)
        flows = tables.flows_sheet(flow, "Worst flows", f"{name}: flows in the worst condition")
        buses = tables.buses_sheet(flow, "Worst buses", f"{name}: buses in the worst condition")
        yield from (in_condition(sheet, check, worst.condition) for sheet in (flows, buses))
    if reasons and reasons.rows:
        yield need_tables.needs_sheet(check, reasons)
    if conditions.case.dc_lines:
        yield in_condition(tables.dc_lines_sheet(check.peak), check, conditions.peaks[-1])
