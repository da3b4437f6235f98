"""Knapsack covers cut off the LP's fractions, and never a plan that works."""

import numpy as np
import pytest
from corners import equipped_case
from grids import all_plans, random_case, works
from runs import one_core

from tep_ampl import Bus, Case, Corridor
from tep_ampl.search.bounds.knapsack import knapsack_covers


def test_an_overload_of_a_tenth_of_a_circuit_asks_for_a_whole_one():
    buses = Bus("1", 0, 110), Bus("2", 110, 0)
    old, new = (
        Corridor("a", "1", "2", 0.1, 1, 100, 0, 0),
        Corridor("b", "1", "2", 0.1, 0, 100, 5, 2),
    )
    (shares,) = knapsack_covers(Case(buses, (old, new)), one_core())
    assert shares.tolist() == [0, 1]


@pytest.mark.parametrize("seeds", [30, pytest.param(400, marks=pytest.mark.long)])
@pytest.mark.parametrize("make", [random_case, equipped_case])
def test_every_plan_that_works_meets_every_cover(make, seeds):
    tested = 0
    for case in map(make, range(seeds)):
        if case.grid.flows_bounded and (covers := knapsack_covers(case, one_core())):
            cut_off = [plan for plan in all_plans(case) if min(np.dot(covers, plan)) < 1 - 1e-9]
            assert not any(works(case, plan) for plan in cut_off)
            tested += bool(cut_off)
    assert tested
