"""Table 12 judged: this run's plan and bounds, and our stored proof, beside the printed figures."""

import pandas as pd

from reproduce.proof.stored import StoredProof, bundled_path, read_proof
from reproduce.study import Claims, Record
from reproduce.tables.table12 import OUR_MODEL, OURS, THESIS_MODEL, WITHOUT_CUTS
from reproduce.verdicts import published
from reproduce.verdicts.claims import (
    Claim,
    Finding,
    Verdict,
    figure,
    refute_optimum,
    unreached,
    untested,
    upheld,
)
from tep_ampl.method_result import MethodResult
from tep_ampl.report import plan_tables
from tep_ampl.report.sheet import PERCENT, WHOLE, Cell, Sheet
from tep_ampl.runtime.run import Run

_MORE_TIME = "`python -m reproduce table 12 --thesis-model{}` gives {} all the time."


def judge(record: Record, run: Run, claims: Claims) -> None:
    """These verdicts are the thesis's main result, so they go before all others."""
    proof = record.stored_proof = read_proof(bundled_path(), published.within_opc2(record.case))
    stored = _judge_stored(claims["stored"], claims["found"], proof)
    findings = [stored]
    record.lead = (
        f"Table 12 of the thesis gives a plan at {figure(claims['found'].value)} "
        f"{record.case.cost_unit}, with a gap of 0. That holds within Opc2, the limits on new "
        "circuits that the thesis drew from earlier best plans, and so do our bounds."
    )
    record.headlines.insert(0, _stored_sentence(proof))
    if ours := record.optimum:
        with_cuts, without = (record.outcomes.get(label) for label in (THESIS_MODEL, WITHOUT_CUTS))
        findings = [
            _judge_found(claims["found"], record, ours).resting_on(ours.check),
            _judge_gap(claims["proven"], claims["found"], ours).resting_on(ours.check),
            stored,
            _judge_hours(claims["hours"], record, with_cuts),
            _judge_cuts(claims["cuts"], with_cuts, without),
        ]
        record.lead += f" {set_up(record)}"
    record.findings[:0] = findings


def set_up(record: Record) -> str:
    who = "The thesis's own model, which had all the time," if record.thesis_model else "Our search"
    if record.published_start:
        return f"{who} STARTED FROM THE THESIS'S PLAN, as --start published asks."
    return f"{who} was given no published plan."


def _judge_found(claim: Claim, record: Record, ours: MethodResult) -> Finding:
    who, cost = "The thesis's model" if record.thesis_model else "Our search", ours.cost
    if cost is None:
        return unreached(claim, f"{who} found no plan in its time.")
    if cost > claim.value:
        reason = f"Our plan serves all load, and costs {cost / claim.value - 1:.2%} more."
        return unreached(claim, reason, cost)
    if record.published_start and claim.matches(cost):
        return untested(claim, f"{who} was given this plan as its start.", cost)
    return upheld(claim, cost, f"{who} reached it, with a plan that serves all load.")


def _judge_gap(claim: Claim, cost: Claim, ours: MethodResult) -> Finding:
    gap = None if ours.gap is None else 100 * ours.gap
    if refutation := refute_optimum(cost, ours):
        return Finding(claim, gap, Verdict.CONTRADICTED, refutation, fails=True)
    if ours.status == "optimal":
        return upheld(claim, gap, "Our bound meets the cost.")
    if not ours.bound:
        return unreached(claim, "No bound was reached.")
    reason = f"This run proved that no plan costs less than {ours.bound:,.0f}."
    if ours.cost is None or not cost.matches(ours.cost):
        reason += f" That leaves the thesis's plan a gap of {1 - ours.bound / cost.value:.2%}."
    return unreached(claim, reason, gap)


def _judge_stored(claim: Claim, cost: Claim, proof: StoredProof) -> Finding:
    if proof.faults:
        reason = f"The stored proof FAILS its check. {proof.faults[0]}"
        return Finding(claim, None, Verdict.NOT_REPRODUCED, reason, fails=True)
    reason = (
        f"Stored, and not solved again here. This run checked that its {len(proof.parts):,} parts "
        f"tile Opc2, that {len(proof.closed):,} of them are closed, and that its plan passes the "
        "DC check. `python -m reproduce proof` solves parts again."
    )
    if proof.check.cost < cost.value:
        reason = f"Its plan costs only {figure(proof.check.cost)}. {reason}"
        return Finding(claim, 100 * proof.gap, Verdict.CONTRADICTED, reason)
    if proof.finished:
        return upheld(claim, 0, reason)
    return unreached(claim, reason, 100 * proof.gap)


def _stored_sentence(proof: StoredProof) -> str:
    if proof.faults:
        return "Our stored proof FAILS its check."
    state = "closes the gap" if proof.finished else f"is unfinished, at a gap of {proof.gap:.2%}"
    return (
        f"Our stored proof, which this run did not compute, {state}: after "
        f"{proof.seconds / 3600:.1f} core-hours, no plan costs less than {proof.bound:,.0f}."
    )


def _judge_hours(claim: Claim, record: Record, model: MethodResult | None) -> Finding:
    if model and model.status == "optimal" and model.options.solver == "cplex":
        cold = record.thesis_model and not record.published_start
        reason = (
            f"CPLEX proved it on {model.options.threads} threads, "
            f"{'from a cold start' if cold else 'given a good plan'}. The machine is another, so "
            "the times can't be compared."
        )
        return Finding(claim, model.seconds / 3600, Verdict.PARTLY, reason)
    here = "did not run"
    if model:
        ending = "reached a proof" if model.status == "optimal" else "was stopped without a proof"
        here = f"ran in {model.solver} and {ending} after {model.seconds:,.0f} s"
    reason = f"It needs CPLEX and the thesis's server. Here its model {here}."
    if not record.thesis_model:
        reason += " " + _MORE_TIME.format("", "it")
    return untested(claim, reason)


def _judge_cuts(
    claim: Claim, with_cuts: MethodResult | None, without: MethodResult | None
) -> Finding:
    advice = _MORE_TIME.format(" both", "the two")
    if not (with_cuts and without):
        return untested(claim, f"It needs a solve with the cuts and one without. {advice}")
    gap = None if with_cuts.gap is None else 100 * with_cuts.gap
    shown = (
        f"In {with_cuts.solver}, the reduced model's bound was {with_cuts.bound or 0:,.0f} after "
        f"{with_cuts.seconds:,.0f} s with the cuts, and {without.bound or 0:,.0f} after "
        f"{without.seconds:,.0f} s without them."
    )
    if without.status == "optimal":
        return Finding(claim, gap, Verdict.NOT_REPRODUCED, f"{shown} It closed without them.")
    if with_cuts.status == "optimal":
        return upheld(claim, gap, f"{shown} In that time, it closed only with them.")
    reason = f"{shown} Neither closed, and one seed can't rank the two. {advice}"
    return unreached(claim, reason, gap)


def sheet(record: Record) -> Sheet:
    printed, own, ours = published.table("table12").iloc[0], record.own_check, record.optimum
    earlier = plan_tables.plan_cost_cell(record.published_plans["BKSa"], "BKSa")
    unit, model = record.case.cost_unit, record.outcomes.get(THESIS_MODEL)
    proof = record.stored_proof if record.stored_proof and not record.stored_proof.faults else None
    solvers = (outcome.solver for outcome in (model, record.outcomes.get(WITHOUT_CUTS)) if outcome)

    def bound(label: str) -> Cell:
        outcome = record.outcomes.get(label)
        return Cell((outcome.bound or "none yet") if outcome else "not run", WHOLE)

    rows = [
        [f"Cost ({unit})", printed.cost, own and plan_tables.plan_cost_cell(own, OURS)],
        [f"Earlier best cost ({unit})", printed.earlier_cost, earlier],
        ["Load shed in the DC check (MW)", None, own and plan_tables.shed_cell(own)],
        [f"Bound from the {THESIS_MODEL} ({unit})", None, bound(THESIS_MODEL)],
        [f"Bound from the {WITHOUT_CUTS} ({unit})", None, bound(WITHOUT_CUTS)],
        [f"Bound from our {OUR_MODEL} ({unit})", None, bound(OUR_MODEL)],
        [
            "Gap within Opc2, by the best of these",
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
        ["Threads", printed.threads, ours and ours.options.threads],
        ["Solver", printed.solver, next(solvers, None)],
        [f"Stored proof: bound ({unit})", None, proof and Cell(proof.bound, WHOLE)],
        ["Stored proof: gap", None, proof and Cell(proof.gap, PERCENT)],
        ["Stored proof: core-hours spent", None, proof and Cell(proof.seconds / 3600, "0.0")],
    ]
    table = pd.DataFrame(rows, columns=["Measure", "Published", "Ours"], dtype=object)
    note = (
        "The stored proof was computed earlier, and the other rows by this run. The thesis's "
        f"{printed.hours} hours on {printed.threads} threads make up to "
        f"{printed.hours * printed.threads:.0f} core-hours, with another solver and machine."
    )
    return Sheet(
        "Table 12",
        "Table 12: the best plan for BNN within Opc2",
        table,
        [set_up(record), note, *record.notes],
        purpose="The thesis's best cost, bound and solver effort beside ours.",
    )
