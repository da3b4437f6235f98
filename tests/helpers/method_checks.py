"""Judge cuts by the DC check's operating points, with no model in between."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from grids import all_plans, random_case, works
from plan_checks import evaluated
from scipy.optimize import linprog

from tep_ampl.engines import highs
from tep_ampl.models.big_m import corridor_spreads


def seeds(quick, most):
    """Those in `quick` always run, and the rest with --long. TEP_TEST_GRIDS replaces `most`."""
    rest = (
        seed for seed in range(int(os.environ.get("TEP_TEST_GRIDS", most))) if seed not in quick
    )
    return [*quick, *(pytest.param(seed, marks=pytest.mark.long) for seed in rest)]


def allows(matrix, values):
    """Whether the model has a solution with these variables fixed."""
    fixed = matrix.entries(values)
    lower, upper = matrix.lower.copy(), matrix.upper.copy()
    lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
    return bool(highs.solve_lp(replace(matrix, lower=lower, upper=upper)))


@cache
def solved_grid(seed):
    """A random grid, and the DC check of each plan that passes it, cheapest first."""
    case = random_case(seed, candidates=4, extras=seed % 2 == 1, wide_reactances=seed % 5 == 4)
    case = case.with_max_new(np.minimum(case.grid.max_new, 3 if seed % 4 == 3 else 2))
    return case, [evaluated(case, plan) for plan in all_plans(case) if works(case, plan)]


def admits(check, cuts):
    """Can the plan's islands be turned so that all cuts and the model's own spreads hold?"""
    grid = check.case.grid
    built = grid.existing + np.array(check.plan) > 0
    drop = np.where(built, check.peak.angle[grid.tail] - check.peak.angle[grid.head], 0)
    turn = np.eye(check.peak.island.max() + 1)[check.peak.island]
    rows, room = [], []

    def require(angles, constant, limit, sides):
        for side in sides:
            rows.append(side * sum((sign * turn[b] for b, sign in angles), 0 * turn[0]))
            fixed = constant + sum(sign * check.peak.angle[b] for b, sign in angles)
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
