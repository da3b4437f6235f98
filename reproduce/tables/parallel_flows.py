"""Tables 2 to 5: whether a relaxation lets parallel circuits carry unequal flows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from reproduce.study import Claims, Record
from reproduce.tables.fixed_plan import FixedPlans
from reproduce.verdicts import published
from reproduce.verdicts.claims import (
    Claim,
    Finding,
    Verdict,
    evaluate_plan,
    judge_optimum,
    judge_plan,
    judge_value,
)
from tep_ampl import search
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.case import Case
from tep_ampl.report import tables
from tep_ampl.report.sheet import MW, Cell, Sheet
from tep_ampl.runtime.run import Run

MODELS = {
    2: "disjunctive-transport",
    3: "improved-transport",
    4: "disjunctive-hybrid",
    5: "improved-hybrid",
}
_EQUAL_MW = 1e-3
_PRINTED_STEP_MW = 0.1  # the thesis prints one decimal, and sometimes cuts it off


def compare(table: int, record: Record, run: Run, claims: Claims) -> None:
    model = MODELS[table]
    outcome = _solve(record, run, model)
    record.findings.append(judge_optimum(claims["optimum"], outcome))
    fixed = FixedPlans(record.case, model)
    check_printed(table, record, fixed, claims)
    if outcome.check and (values := fixed.operate(outcome.check.plan)):
        title = f"Flows on each circuit in our own solution of the {model} model"
        name = f"Table {table}, our plan"
        record.sheets.append(tables.circuit_flows_sheet(outcome.check, values, name, title))


def _solve(record: Record, run: Run, model: str) -> MethodResult:
    if model == "disjunctive-hybrid":
        outcome = solve_model(record.problem, "hybrid", run, start=record.own_plan)
        note = "It has the plans and the optimum of the disjunctive hybrid model, in fewer rows."
        outcome = replace(outcome, notes=(*outcome.notes, note))
    elif model == "improved-hybrid":
        outcome = search.prove(record.problem, run, model, start=record.own_plan)
    else:
        outcome = solve_model(record.problem, model, run, start=record.own_plan)
    record.outcomes[outcome.model] = outcome
    return outcome


def check_printed(table: int, record: Record, fixed: FixedPlans, claims: Claims) -> None:
    """Hold the table's plan in its own model, and try to part the circuits that it shows."""
    case, model = record.case, MODELS[table]
    plan = published.colombia_plan(case, model)
    check = record.published_plans[model] = evaluate_plan(case, plan)
    admitted = fixed.operate(plan) is not None
    reason = f"The {model} model {'admits' if admitted else 'rejects'} it."
    record.findings.append(judge_plan(claims["plan"], check, admitted, reason))

    printed = published.table("tables2-5")
    entries = {
        published.corridor_between(case, entry["from"], entry["to"]): entry
        for entry in printed[printed["table"] == table].to_dict("records")
    }
    forbids = claims["flows"].value == 0
    widest = {c: fixed.widest_difference(plan, c, any_plan=forbids) for c in entries}
    named = {c: widest[c] for c, entry in entries.items() if forbids or _differ(entry)}
    record.findings.append(_judge_flows(claims["flows"], case, named))
    rows = []
    for c, entry in entries.items():
        for circuit, flow in _printed_flows(entry).items():
            sharers = 1 if circuit else entry["existing"]
            span = fixed.flow_range(plan, c, circuit) if circuit <= plan[c] else ()
            rows.append(
                [case.corridors[c].ends, f"new {circuit}" if circuit else f"{sharers} existing"]
                + [entry["capacity_mw"], flow]
                + [*_against_range([sharers * end for end in span], flow), widest[c]]
            )
    record.show(_sheet(table, rows))


def _differ(entry: dict[Any, Any]) -> bool:
    """Whether the table shows unequal flows on the circuits of this corridor."""
    each = [mw if k else mw / entry["existing"] for k, mw in _printed_flows(entry).items()]
    return max(each) - min(each) > _PRINTED_STEP_MW


def _judge_flows(claim: Claim, case: Case, widest: Mapping[int, float]) -> Finding:
    """The claim is that flows can differ in these corridors, or can't: not by how much."""
    unequal = {case.corridors[c].ends: mw for c, mw in widest.items() if mw > _EQUAL_MW}
    if unequal:
        amounts = ", ".join(f"{mw:,.1f} MW in {ends}" for ends, mw in unequal.items())
        reason = f"An LP finds parallel circuits that differ by {amounts}."
    else:
        reason = "An LP can't part the circuits of these corridors."
    if 0 < len(unequal) < claim.value:
        return Finding(claim, len(unequal), Verdict.PARTLY, reason)
    return judge_value(claim, len(unequal), reason)


def _against_range(span: Sequence[float], flow: float) -> list[Any]:
    if not span:
        return [None, None, Cell("not built", mark="warn")]
    beyond = max(0.0, span[0] - flow, flow - span[1])
    return [*span, Cell(beyond, mark="warn" if beyond > _PRINTED_STEP_MW else None)]


def _sheet(table: int, rows: list[list[Any]]) -> Sheet:
    megawatts = ["Capacity", "Flow, published", "Least flow, ours", "Most flow, ours"]
    megawatts += ["Published is outside by", "Widest difference, ours"]
    note = (
        "Flows are not unique, so ours are the least and the most that the model allows a circuit "
        "under the printed plan, and the most by which two circuits of the corridor can differ. "
        "The flow of existing circuits is their sum, as printed, and the capacity is one circuit's."
    )
    return Sheet(
        f"Table {table}",
        f"Table {table}: flows on parallel circuits in the {MODELS[table]} model",
        pd.DataFrame(rows, columns=["Corridor", "Circuit", *megawatts]),
        [note, "For published flows outside our range, see erratum 10."],
        dict.fromkeys(megawatts, MW),
        dict.fromkeys(megawatts, "MW"),
        purpose=f"The printed flows beside the range that the {MODELS[table]} model allows.",
    )


def _printed_flows(entry: dict[Any, Any]) -> dict[int, float]:
    """By circuit. Number 0 is the existing circuits together, as the tables print them."""
    flows = {0: entry["existing_mw"]} if entry["existing"] else {}
    for circuit, name in enumerate(("first", "second"), 1):
        if entry[f"{name}_built"]:
            flows[circuit] = entry[f"{name}_mw"]
    return flows
