"""A study's plan as the data of `studies/decisions.mod`, and the way to and from its variables."""

from typing import Any

import numpy as np

from tep_ampl.engines.instance import Data, Index, SetFamily, Table, Values
from tep_ampl.models.refinements import Judged, OperatingCuts, Refinements
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds


def decision_data(problem: Problem, bounds: PlanBounds, refinements: Refinements) -> Data:
    """The data of `decisions.mod`, `projects.mod` and `operating_cuts.mod`."""
    allowed, service = problem.allowed, problem.conditions.service
    corridors = problem.case.corridors
    judged = [each for each in refinements.judged if _open(problem, bounds, each)]
    places = [(t + 1, c + 1) for t in range(problem.stages) for c in range(len(corridors))]
    columns: dict[str, Any] = {
        "place_cost": problem.prices,
        "place_price": [corridor.cost for corridor in corridors] * problem.stages,
        "fewest_new": bounds.least,
        "most_new": bounds.most,
        "unretired": service.existing.ravel(),
    }
    groups = dict(enumerate(allowed.exclusive_groups.values(), 1))
    bundled = [(c + 1, first + 1) for first, *others in allowed.bundles.values() for c in others]
    budgeted = np.flatnonzero(np.isfinite(allowed.budgets))
    return {
        "stage_count": problem.stages,
        "route_count": len(corridors),
        "PLACES": Table(places, columns),
        "REPLACEMENTS": Table([*map(tuple, (service.replacements + 1).tolist())]),
        "EXCLUSIVE_GROUPS": Table(list(groups)),
        "EXCLUSIVE": Table([(g, c + 1) for g, members in groups.items() for c in members]),
        "BUNDLED": Table(bundled),
        "BUDGETED": Table((budgeted + 1).tolist(), {"stage_budget": allowed.budgets[budgeted]}),
        **_judged_data(problem, judged),
        **_cut_data(refinements.operating_cuts),
    }


def decided_values(problem: Problem, plan: Plan) -> Values:
    """The integer variables' values that stand for a plan."""
    decided: dict[Index, float] = {}
    serving: dict[Index, float] = {}
    service = problem.conditions.service
    most = problem.schedule(problem.allowed.bounds.most)
    for t, built in enumerate(problem.schedule(plan)):
        circuits, utmost = service.circuits(t, built), service.circuits(t, most[t], ())
        for c, count in enumerate(built):
            decided |= {(t + 1, c + 1, k): float(k <= count) for k in range(1, int(most[t][c]) + 1)}
            serving |= {(t + 1, c + 1, j): float(j <= circuits[c]) for j in range(1, utmost[c] + 1)}
    return {"Decided": decided, "Serving": serving}


def decided_plan(problem: Problem, values: Values, whole: bool = True) -> Plan:
    counts = np.zeros((problem.stages, len(problem.case.corridors)))
    for (t, c, _), share in values.get("Decided", {}).items():
        counts[t - 1, c - 1] += share
    return tuple((counts.round().astype(int) if whole else counts.round(9) + 0.0).ravel().tolist())


def _open(problem: Problem, bounds: PlanBounds, judged: Judged) -> bool:
    """The bounds leave it to be found. If not, its row would rule out a neighbour in its place."""
    within = (bounds.least <= judged.plan) & (judged.plan <= bounds.most)
    by_stage = within.reshape(problem.stages, -1)
    return bool((by_stage if judged.stage is None else by_stage[judged.stage]).all())


def _judged_data(problem: Problem, judged: list[Judged]) -> Data:
    stages, steps = [], []
    for v, (plan, only) in enumerate(judged, 1):
        for t, built in enumerate(problem.schedule(plan)):
            if only in (None, t):
                stages.append((v, t + 1))
                steps += [
                    (v, t + 1, c, k + 1) for c, n in enumerate(built, 1) for k in range(int(n))
                ]
    return {
        "JUDGED": Table(range(1, len(judged) + 1)),
        "JUDGED_STAGES": Table(stages),
        "JUDGED_STEPS": Table(steps),
    }


def _cut_data(cuts: OperatingCuts | None) -> Data:
    if cuts is None:
        return dict.fromkeys(("HOUR_GROUPS", "OPERATING_CUTS", "CUT_LEVELS"), Table([]))
    groups = {"group_stage": cuts.stage + 1, "group_floor": cuts.floor}
    rows = {"cut_group": cuts.group + 1, "cut_constant": cuts.constant}
    routes = {
        v: (np.flatnonzero(c) + 1).tolist()
        for v, c in enumerate(np.count_nonzero(cuts.slope, axis=2), 1)
    }
    levels = [*map(tuple, (np.argwhere(cuts.slope) + 1).tolist())]
    return {
        "cut_unit": cuts.unit,
        "HOUR_GROUPS": Table(range(1, len(cuts.stage) + 1), groups),
        "OPERATING_CUTS": Table(range(1, len(cuts.group) + 1), rows),
        "CUT_ROUTES": SetFamily(routes),
        "CUT_LEVELS": Table(levels, {"cut_slope": cuts.slope[cuts.slope != 0]}),
    }
