"""The outages that a model must still hold to price a preventive dispatch.

A plan can work while the model's own dispatch, which is cheaper, breaks an outage that it lacks.
"""

from dataclasses import replace

from tep_ampl.engines.instance import Values
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run

_BROKEN_MW = 0.01


def broken_by_dispatch(stack: Stack, plan: Plan, values: Values, run: Run) -> list[Condition]:
    """Of the conditions not held, those that a solution's priced dispatch fails; worst first."""
    problem, conditions = stack.problem, stack.problem.conditions
    if not (conditions.preventive and problem.objective.total and values):
        return []
    schedule, held = problem.schedule(plan), {q: copy for copy, q in enumerate(stack.held)}
    shed: dict[Condition, float] = {}
    for q in conditions.under(schedule):
        copy = held.get(Condition(q.snapshot))
        if copy is None or q in held or run.stopped:
            continue
        if problem.hour_weights[q.snapshot] and conditions.holds_dispatch(q):
            case = _dispatched(conditions.case_in(q, schedule), stack.copies[copy], copy, values)
            shed[q] = check_plan(case, conditions.plan_in(q, schedule)).shed_mw
    return sorted((q for q in shed if shed[q] > _BROKEN_MW), key=lambda q: -shed[q])


def _dispatched(case: Case, modelled: Case, copy: int, values: Values) -> Case:
    """The case with each bus and DC line fixed as in the solution's copy number `copy`."""

    def solved(variable: str, count: int) -> list[float]:
        found = values.get(variable, {})
        return [found.get((copy * count + k + 1,), 0.0) for k in range(count)]

    buses = zip(case.buses, solved("Gen", len(case.buses)), strict=True)
    lines = zip(modelled.dc_lines, solved("DcFlow", len(case.dc_lines)), strict=True)
    return replace(
        case,
        buses=tuple(bus._replace(gen_min_mw=mw, gen_max_mw=mw) for bus, mw in buses),
        dc_lines=tuple(line._replace(min_mw=mw, max_mw=mw) for line, mw in lines),
    )
