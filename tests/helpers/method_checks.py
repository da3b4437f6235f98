"""Judge cuts by the DC check's operating points, with no model in between."""

from functools import cache

import numpy as np
from grids import all_plans, random_case
from scipy.optimize import linprog

from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.models.big_m import corridor_spreads


@cache
def solved_grid(seed):
    """A random grid, and the DC check of each plan that passes it, cheapest first."""
    case = random_case(seed, candidates=4, extras=seed % 2 == 1, wide_reactances=seed % 5 == 4)
    case = case.with_max_new(np.minimum(case.grid.max_new, 3 if seed % 4 == 3 else 2))
    checks = (check_plan(case, plan) for plan in all_plans(case))
    return case, [check for check in checks if check.dc_feasible]


def admits(check, cuts):
    """Can the plan's islands be turned so that all cuts and the model's own spreads hold?"""
    grid = check.case.grid
    built = grid.existing + np.array(check.plan) > 0
    drop = np.where(built, check.angle[grid.tail] - check.angle[grid.head], 0)
    turn = np.eye(check.island.max() + 1)[check.island]
    rows, room = [], []

    def require(angles, constant, limit, sides):
        for side in sides:
            rows.append(side * sum((sign * turn[b] for b, sign in angles), 0 * turn[0]))
            fixed = constant + sum(sign * check.angle[b] for b, sign in angles)
            room.append(limit - side * fixed + 1e-7)

    for i, j, spread, most in zip(
        grid.tail, grid.head, corridor_spreads(grid), grid.max_new, strict=True
    ):
        if most:
            require(((i, 1), (j, -1)), 0, spread, (1, -1))
    for cut in cuts:
        limit = cut.limit + cut.big_m * sum(not built[c] for c in cut.switches)
        drops = sum(sign * drop[c] for c, sign in cut.drops)
        require(cut.angles, drops, limit, (1, -1) if cut.two_sided else (1,))
    if min(room) >= 0:
        return True
    return linprog(0 * turn[0], A_ub=rows, b_ub=room, bounds=(None, None)).success
