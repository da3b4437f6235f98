"""The main study: the thesis's record plan for the Brazilian North-Northeast system."""

from dataclasses import replace

from reproduce.studies.solves import plan_sheets
from reproduce.study import Claims, Record, Step, Study
from reproduce.tables import angular, own_chain, table1, table6, table12, table12_verdicts
from reproduce.tables.table12 import OURS, THESIS
from reproduce.verdicts import published
from reproduce.verdicts.claims import (
    evaluate_plan,
    figure,
    judge_plan,
    judge_value,
)
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.report import plan_tables, tables
from tep_ampl.report.sheet import Remark
from tep_ampl.report.wording import counted
from tep_ampl.runtime.run import Run

_PRINTED = "Thesis, as printed"


def check_published_plans(record: Record, run: Run, claims: Claims) -> None:
    plans = published.bnn_plans(record.case)
    checks = record.published_plans = {n: evaluate_plan(record.case, p) for n, p in plans.items()}
    thesis, printed, earlier = checks[THESIS], checks[_PRINTED], checks["BKSa"]
    reason = (
        f"As printed it costs {figure(printed.cost)} and sheds {printed.shed_mw:,.0f} MW, so we "
        "take its corridor 5-6 for a misprint of 5-56."
    )
    difference = f"{figure(earlier.cost)} less {figure(thesis.cost)}."
    record.findings += [
        judge_plan(claims["thesis"], thesis, thesis.dc_feasible, reason).resting_on(
            thesis, printed
        ),
        judge_plan(claims["earlier"], earlier, earlier.dc_feasible, ""),
        judge_value(claims["saving"], earlier.cost - thesis.cost, difference).resting_on(
            earlier, thesis
        ),
    ]
    record.links[claims["thesis"]] = plan_tables.plan_cost_cell(thesis, THESIS)
    record.links[claims["earlier"]] = plan_tables.plan_cost_cell(earlier, "BKSa")

    own = record.own_check
    if own:
        record.links[published.claims("bnn", "record")["found"]] = plan_tables.plan_cost_cell(
            own, OURS
        )
    record.headlines.insert(0, _against_the_thesis(own, thesis, printed))
    note = (
        "Ours is computed; the other plans are published, and priced and checked here. BKSa and "
        "BKSb are earlier best plans. DTM and DHM solve relaxations, so they need not pass."
    )
    record.sheets.append(headline := table12_verdicts.sheet(record))
    record.printed.append(replace(headline, notes=()))  # the summary follows it
    record.sheets.append(
        plan_tables.plans_sheet(({OURS: own} if own else {}) | checks, notes=[note])
    )
    record.sheets += plan_sheets(record)
    for label, tab in (THESIS, "Flows, thesis"), (_PRINTED, "Flows, as printed"):
        title = f"Flows and loadings computed for a published plan: {label}"
        purpose = f"Our DC power flow on each corridor under a published plan ({label.lower()})."
        sheet = tables.flows_sheet(checks[label], tab, title)
        record.sheets.append(replace(sheet, purpose=purpose))


def _against_the_thesis(own: Evaluation | None, thesis: Evaluation, printed: Evaluation) -> Remark:
    serves = "serves all load" if thesis.dc_feasible else "still fails the DC check"
    misprint = (
        f"As printed, the thesis's plan sheds {printed.shed_mw:,.0f} MW; with one misprinted "
        f"corridor corrected (erratum 1), it {serves}."
    )
    if own is None:
        return Remark(misprint, thesis, printed)
    comparison = "Our plan equals the thesis's corrected plan, circuit for circuit."
    if differing := sum(a != b for a, b in zip(own.plan, thesis.plan, strict=True)):
        extra = own.cost - thesis.cost
        price = f"{figure(abs(extra))} {'more' if extra > 0 else 'less'}" if extra else "the same"
        comparison = (
            f"Our plan differs from the thesis's corrected plan in {counted(differing, 'corridor')}"
            f", and costs {price}."
        )
    return Remark(f"{comparison} {misprint}", own, thesis, printed)


STUDY = Study(
    "bnn",
    "Brazilian North-Northeast system (BNN, 2008 load)",
    "bnn87",
    300,
    (
        Step("search", table12.search_within_opc2, 0.27, (12,), main=True),
        Step("relaxations", own_chain.solve_relaxations, 0.31, (6, 11)),
        Step("chain", own_chain.solve_within_own_opc2, 0.075, (6,)),
        Step("bounds", table12.bound_within_opc2, 0.345, (12,)),
        Step("record", table12_verdicts.judge, tables=(12,)),
        Step("plans", check_published_plans, tables=(12,)),
        Step("table11", angular.table11, tables=(11,)),
        Step("table6", table6.compare, tables=(6,)),
        Step("set-ups", own_chain.compare, tables=(6,)),
        Step("table1", table1.compare, tables=(1,)),
    ),
)
