"""Table 12: the best plan for BNN within the printed Opc2, and the bounds on it."""

from dataclasses import replace

import pandas as pd

from reproduce.study import Claims, Record
from reproduce.tables import angular
from reproduce.verdicts import published
from reproduce.verdicts.claims import (
    Claim,
    Finding,
    Verdict,
    refute_optimum,
    unreached,
    untested,
    upheld,
)
from tep_ampl import search
from tep_ampl.method_result import MethodResult, ProofWork
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.powerflow import check_plan
from tep_ampl.report import plan_tables
from tep_ampl.report.sheet import PERCENT, WHOLE, Cell, Sheet
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.ledger import Ledger

THESIS, OURS = "Thesis, corrected", "Ours"
THESIS_MODEL, _OUR_MODEL = "reduced model with Table 11's cuts", "exact method"
_MOST_SEARCH_SECONDS = 420.0
_PATIENCE = 0.45  # the share of its time that the search may go without a gain
_THESIS_MODEL_SHARE, _MOST_THESIS_MODEL_SECONDS = 0.15, 90.0  # the rest is for our own bound


def search_within_opc2(record: Record, run: Run, claims: Claims) -> None:
    case = published.within_opc2(record.case)
    starts = [published.bnn_plans(case)[THESIS]] if record.published_start else []
    run.report("searching for a plan")
    searching = run.part(_MOST_SEARCH_SECONDS, shown=True)
    plans = [*starts, search.find_plan(case, searching, starts, _PATIENCE * searching.remaining)]
    checks = (check_plan(case, plan) for plan in plans if plan is not None)
    best = min((c for c in checks if c.dc_feasible), key=lambda c: c.cost, default=None)
    record.optimum = MethodResult(case, "dc", best, 0.0, run.elapsed, run.options, (*run.history,))
    record.headlines.append(set_up(record))
    record.facts |= {
        "Start": "the thesis's plan" if record.published_start else "none: from scratch",
        "Limits on new circuits": "Opc2, as printed in Table 6",
        "Seconds of search": Cell(searching.elapsed, WHOLE),
    }


def bound_within_opc2(record: Record, run: Run, claims: Claims) -> None:
    if (searched := record.optimum) is None:
        return
    case, ours = searched.case, Ledger(searched.case, run, exact=True, doubt=None)

    def take(label: str, outcome: MethodResult) -> None:
        record.outcomes[label] = outcome
        record.notes += outcome.notes
        if outcome.check and outcome.check.dc_feasible:
            ours.improve(outcome.check.plan)
        ours.set_bound(f"the {label}", outcome.proven_bound)

    if searched.check:
        ours.improve(searched.check.plan)
    try:
        limit = min(_THESIS_MODEL_SHARE * run.remaining, _MOST_THESIS_MODEL_SECONDS)
        part, cuts = run.part(limit, shown=True), angular.printed_cuts(case)
        take(THESIS_MODEL, solve_model(case, "reduced", part, cuts, ours.plan))
        if not ours.finished:
            part = run.part(shown=True, checkpoint=record.checkpoint)
            take(_OUR_MODEL, search.prove(case, part, start=ours.plan))
    finally:  # a solver that refuses these models must not cost the search its verdict
        run.report("finished")
        record.notes += ours.notes
        later = (step._replace(seconds=searched.seconds + step.seconds) for step in run.history)
        record.optimum = replace(
            searched,
            check=None if ours.plan is None else check_plan(case, ours.plan),
            proven_bound=ours.bound,
            seconds=searched.seconds + run.elapsed,
            history=(*searched.history, *later),
        )


def judge(record: Record, run: Run, claims: Claims) -> None:
    if record.optimum:
        record.findings += _judge_record(record, record.optimum, claims)


def set_up(record: Record) -> str:
    start = (
        "The search STARTED FROM THE THESIS'S PLAN, as --start published asks."
        if record.published_start
        else "The search was given no published plan."
    )
    return (
        "The search kept to Opc2, the limits on new circuits in the thesis's Table 6, which it "
        f"drew from earlier best plans. Our bounds hold only within them. {start}"
    )


def _judge_record(record: Record, ours: MethodResult, claims: Claims) -> list[Finding]:
    found, proven, hours = claims["found"], claims["proven"], claims["hours"]
    cost, gap = ours.cost, None if ours.gap is None else 100 * ours.gap
    if cost is None:
        first = unreached(found, "The search found no plan in its time.")
    elif cost > found.value:
        reason = f"Our plan serves all load, and costs {cost / found.value - 1:.2%} more."
        first = unreached(found, reason, cost)
    elif record.published_start and found.matches(cost):
        first = untested(found, "The search was given this plan as its start.", cost)
    else:
        first = upheld(found, cost, "Our search reached it, with a plan that serves all load.")

    if refutation := refute_optimum(found, ours):
        second = Finding(proven, gap, Verdict.CONTRADICTED, refutation, fails=True)
    elif ours.status == "optimal":
        second = upheld(proven, gap, "Our bound meets the cost.")
    elif ours.bound:
        reason = (
            f"No plan costs less than {ours.bound:,.0f}. The gap shown is our plan's; that of the "
            f"thesis's plan is {1 - ours.bound / found.value:.2%}."
        )
        second = unreached(proven, reason, gap)
    else:
        second = unreached(proven, "No bound was reached.")

    third = _judge_hours(hours, record.outcomes.get(THESIS_MODEL))
    fourth = _judge_work(claims["work"], _proof_work(record))
    return [first.resting_on(ours.check), second.resting_on(ours.check), third, fourth]


def _proof_work(record: Record) -> ProofWork | None:
    outcome = record.outcomes.get(_OUR_MODEL)
    work = outcome.proof_work if outcome else None
    return None if work and work.premature else work


def _judge_work(claim: Claim, work: ProofWork | None) -> Finding:
    theirs = "The thesis's figure needs CPLEX and its server."
    if work is None:
        return untested(claim, f"{theirs} Our split proof ran too briefly for an estimate.")
    spent, whole = work.spent / 3600, work.whole / 3600
    reason = (
        f"Ours is a rough estimate for our own split proof, from the {spent:.2f} that it has had."
        if work.left
        else "Ours is what our own split proof took to its end."
    )
    return untested(claim, f"{reason} {theirs}", float(f"{whole:.2g}") if work.left else whole)


def _judge_hours(claim: Claim, model: MethodResult | None) -> Finding:
    if model and model.status == "optimal" and model.options.solver == "cplex":
        reason = (
            "CPLEX proved it, but from our search's plan and on another machine, so the times "
            "can't be compared."
        )
        return Finding(claim, model.seconds / 3600, Verdict.PARTLY, reason)
    here = "did not run"
    if model:
        ending = "reached a proof" if model.status == "optimal" else "was stopped without a proof"
        here = f"ran in {model.solver} and {ending} after {model.seconds:,.0f} s"
    return untested(claim, f"It needs CPLEX and the thesis's server. Here its model {here}.")


def sheet(record: Record) -> Sheet:
    printed, own, ours = published.table("table12").iloc[0], record.own_check, record.optimum
    earlier = plan_tables.plan_cost_cell(record.published_plans["BKSa"], "BKSa")
    unit, model = record.case.cost_unit, record.outcomes.get(THESIS_MODEL)
    work = _proof_work(record)

    def bound(label: str) -> Cell:
        outcome = record.outcomes.get(label)
        return Cell(outcome and outcome.bound or "none yet", WHOLE)

    rows = [
        [f"Cost ({unit})", printed.cost, own and plan_tables.plan_cost_cell(own, OURS)],
        [f"Earlier best cost ({unit})", printed.earlier_cost, earlier],
        ["Load shed in the DC check (MW)", None, own and plan_tables.shed_cell(own)],
        [f"Bound from the thesis's {THESIS_MODEL} ({unit})", printed.cost, bound(THESIS_MODEL)],
        [f"Bound from our {_OUR_MODEL} ({unit})", None, bound(_OUR_MODEL)],
        [
            "Gap within Opc2, by the better bound",
            Cell(0, PERCENT),
            own and ours and Cell(ours.gap, PERCENT, about=(own,)),
        ],
        ["Angular cuts", printed.cuts, model and len(model.cuts)],
        [
            "Time until the proof or the time limit (hours)",
            printed.hours,
            ours and Cell(ours.seconds / 3600, "0.000"),
        ],
        ["Time of the earlier best (hours)", printed.earlier_hours, None],
        [
            "Core-hours of the whole proof" + " (ours is estimated)" * bool(work and work.left),
            Cell(printed.hours * printed.threads, WHOLE),
            work and Cell(work.whole / 3600, "#,##0.0"),
        ],
        ["Threads", printed.threads, ours and ours.options.threads],
        ["Solver", printed.solver, model and model.solver],
    ]
    table = pd.DataFrame(rows, columns=["Measure", "Published", "Ours"], dtype=object)
    purpose = "The thesis's best cost, bound and solver effort beside ours."
    return Sheet("Table 12", "Table 12: the best plan for BNN", table, purpose=purpose)
