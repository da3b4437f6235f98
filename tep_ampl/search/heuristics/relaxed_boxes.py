"""Fix and optimise in a relaxation. One integer per corridor solves far faster than the hull."""

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.engines.matrix import translate
from tep_ampl.models.case_data import network_data, reference_data, with_columns
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.model_files import bundled_text
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.heuristics.boxes import solve_box


def best_relaxed_plan(
    run: Run, case: Case, model: str, box: PlanBounds, start: Plan | None
) -> tuple[Plan | None, bool]:
    """The best plan found in the box, and whether the box was finished."""
    integers = FORMULATIONS["transport"]  # every model here holds its plan as this one does
    first = integers.start(case, start) if start else None
    values, finished = solve_box(run, _box_instance(case, model, box), first)
    return integers.plan(case, values) if values else None, finished


def best_hull_plan(run: Run, hull: Hull, box: PlanBounds, start: Plan) -> Plan | None:
    """The best plan that the hull model, with its cuts, has in the box."""
    values, _ = solve_box(run, hull.instance(hull.ranges(box)), hull.start(start))
    return hull.plan(values) if values else None


def relaxed_flows(hull: Hull, plan: Plan) -> Values:
    """A plan's flows in a relaxation, under the thesis's names; none if it breaks that model."""
    case, fixed = hull.stack.case, PlanBounds(np.array(plan, int), np.array(plan, int))
    if not hull.problem.allowed.admits(plan):
        return {}
    if hull.model == "hybrid":
        return highs.solve_lp(translate(_box_instance(case, "hybrid", fixed)))
    ranges = hull.ranges(fixed)
    if ranges.empty or not (solved := highs.solve_lp(translate(hull.instance(ranges)))):
        return {}
    values: Values = {"ExistingFlow": {}, "NewFlow": {}, "Build": {}}
    for c, (corridor, added) in enumerate(zip(case.corridors, plan, strict=True), 1):
        flow = solved.get("UnitFlow", {}).get((c, int(added)), 0.0)
        values["ExistingFlow"][c,] = corridor.existing * flow
        for k in range(1, corridor.max_new + 1):
            values["Build"][c, k] = float(k <= added)
            values["NewFlow"][c, k] = flow if k <= added else 0.0
    return values


def _box_instance(case: Case, model: str, box: PlanBounds) -> ModelInstance:
    """A transport or hybrid model, with one integer per corridor and only the box's plans."""
    narrow = case.with_max_new(box.most)
    text = FORMULATIONS["hybrid" if model == "hybrid" else "transport"].text
    text += bundled_text("parts/box")
    if model == "improved-hybrid":
        text += bundled_text("parts/angles") + bundled_text("parts/box_voltage_law")
    data = with_columns(network_data(narrow), "CORRIDORS", fewest=box.least)
    if "REFERENCES" in text.declarations:
        data |= reference_data(narrow)
    return ModelInstance(text, data, units=case.grid.units)
