"""The phrases that the reasons for an infeasible problem share."""

import numpy as np

from tep_ampl.evaluation.powerflow import PowerFlow, corridors_named
from tep_ampl.network.case import Case
from tep_ampl.network.validation import named
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.tolerance import TOLERANCE_MW

MOST_NAMED = 5
IGNORE_MINIMUMS = "No unit is ever switched off: --ignore-minimums drops minimum generation."


def faults_of(flow: PowerFlow, opening: str, advice_on_overloads: str = "") -> str:
    """Sentences on why a power flow fails, and on what serving its load would overload."""
    if not flow.operable:
        return f"{opening}, t{flow.obstacle[1:]}"
    case, grid, sentences = flow.case, flow.case.grid, []
    faults = [] if flow.may_shed else [(flow.shed, "of load is shed")]
    for amounts, what in (*faults, (flow.spill, "of injection is stranded")):
        if amounts.sum() > TOLERANCE_MW:
            buses = buses_named(case, amounts > TOLERANCE_MW / len(amounts))
            sentences.append(f"{opening}, {in_mw(amounts.sum())} {what} at {buses}.")
    circuits = grid.existing + flow.plan
    each = flow.forced_flow / np.maximum(circuits, 1)
    excess = np.maximum(each - grid.most_flow, grid.least_flow - each)
    overloaded = (circuits > 0) & (excess > TOLERANCE_MW / np.maximum(circuits, 1))
    if case.lossy:
        overloaded |= flow.forced_loading > 1 + 1e-6
    if overloaded.any():
        corridors = corridors_named(case, overloaded)
        sentences.append(f"Serving it all would overload {corridors}{advice_on_overloads}.")
    if flow.spill_mw and (flow.spill * grid.gen_min > 0).any():
        sentences.append(IGNORE_MINIMUMS)
    return " ".join(sentences)


def ways_out(conditions: Conditions, failing: list[Condition], allow: str = "Allow") -> str:
    """A sentence on what the user can change, which opens with `allow`."""
    opening = f"{allow} more circuits (max_new) or add a candidate on another route"
    outages = [q.lost for q in failing if q.lost is not None]
    if not outages:
        return f"{opening}."
    lost = np.isin(range(len(conditions.case.corridors)), outages)
    left_out = [corridors_named(conditions.case, lost)] if lost.any() else []
    if names := [conditions.contingency(k).name for k in dict.fromkeys(outages) if k >= len(lost)]:
        left_out.append(named("contingency", "contingencies", names, MOST_NAMED))
    return (
        f"{opening}; or raise --emergency-rating, or leave "
        f"{' and '.join(left_out)} out of --outages FILE."
    )


def conditions_named(conditions: Conditions, some: list[Condition]) -> str:
    names = [f"'{conditions.name(q)}'" for q in some]
    return named("the condition", "the conditions", names, MOST_NAMED)


def buses_named(case: Case, chosen: np.ndarray) -> str:
    return named("bus", "buses", [case.buses[b].label for b in np.flatnonzero(chosen)], 12)


def in_mw(power: float) -> str:
    return f"{power:,.4f}".rstrip("0").rstrip(".") + " MW"
