"""The dc model against brute force and SCIP. TEP_TEST_SEEDS=300 runs the long sweep."""

import os
from functools import cache

import numpy as np
import pytest
from grids import all_plans, brute_force, random_case
from runs import one_core

from tep_ampl import read_case
from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.methods.cycles import solve_by_cycles
from tep_ampl.methods.direct import solve_model
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove, steps, strategy, strengthened_instance
from tep_ampl.search.bounds import relaxation
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.rows import Rows
from tep_ampl.search.bounds.tightening import Tightening

SEEDS = range(int(os.environ.get("TEP_TEST_SEEDS", 14)))


def grid(seed, **size):
    return random_case(seed, extras=seed % 2 == 1, wide_reactances=seed % 3 == 0, **size)


def larger_grid(seed):
    return grid(seed, buses=7 + seed % 6, candidates=14)


@cache
def working_plans(seed):
    case = grid(seed, candidates=4)
    return case, [plan for plan in all_plans(case) if check_plan(case, plan).dc_feasible]


def tightened(hull, cutoff):
    tightening, run = Tightening(hull), one_core()
    tightening.lower_cutoff(cutoff)
    for _ in range(3):
        tightening.add_covers(run, 3)
        tightening.probe(run, Workers(run))
    return tightening


def keeps(tightening, plan):
    """Whether the strengthened model still has a solution with this plan."""
    ranges = tightening.ranges.copy()
    ranges.alive &= np.arange(ranges.alive.shape[1]) == np.array(plan)[:, None]
    if ranges.empty:
        return False
    return bool(highs.solve_lp(translate(tightening.hull.instance(ranges, tightening.covers))))


@pytest.fixture
def tightening_forced(monkeypatch):
    for name in "_EASY_GAP", "_FEW_CHOICES", "_SHORT_SEARCH_SECONDS":
        monkeypatch.setattr(strategy, name, -1)
    monkeypatch.setattr(steps, "_CLOSE_GAP", -1)
    monkeypatch.setattr(strategy, "_PROVABLE_GAP", np.inf)
    monkeypatch.setattr(steps, "Focus", lambda case: None)


@pytest.mark.parametrize("seed", SEEDS)
def test_dc_agrees_with_brute_force(seed, tightening_forced):
    case = grid(seed)
    outcome, expected = prove(case, one_core(seed=seed)), brute_force(case)
    assert outcome.status == ("infeasible" if expected is None else "optimal")
    assert outcome.cost == expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("model", "plain"), [("dc", "disjunctive"), ("improved-hybrid",) * 2])
def test_agrees_with_scip_on_the_plain_model(seed, model, plain, tightening_forced):
    pytest.importorskip("pyscipopt")
    case = larger_grid(seed)
    ours, theirs = prove(case, one_core(), model), solve_model(case, plain, one_core(solver="scip"))
    assert (ours.status, ours.cost) == (theirs.status, theirs.cost)
    if theirs.cost:
        tightening = tightened(Hull(case, model), theirs.cost)
        assert tightening.bound <= theirs.cost * (1 + 1e-9)
        assert keeps(tightening, theirs.check.plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_tightening_under_cycles_keeps_the_optimum(seed):
    case = larger_grid(seed)
    cycles = solve_by_cycles(case, one_core(), plain=True)
    if cycles.cost:
        hull = Hull(case, "improved-transport", cycles.cuts)
        assert keeps(tightened(hull, cycles.cost), cycles.check.plan)
    else:
        assert prove(case, one_core()).cost == cycles.cost


@pytest.mark.parametrize("seed", SEEDS)
def test_tightening_keeps_every_plan_within_the_cutoff(seed):
    case, plans = working_plans(seed)
    if not plans:
        assert prove(case, one_core()).status == "infeasible"
        return
    cutoff = case.cost_of(plans[min(5, len(plans) - 1)]) or 1
    tightening = tightened(Hull(case), cutoff)
    assert all(keeps(tightening, plan) for plan in plans if case.cost_of(plan) <= cutoff)


def test_tightening_lifts_garver_to_its_optimum_and_refutes_less():
    hull = Hull(read_case("garver6"))
    assert tightened(hull, 110).bound == pytest.approx(110)
    beyond_reach = tightened(hull, 109)
    assert beyond_reach.ranges.empty and beyond_reach.bound > 109  # not clamped to the cutoff


def test_wrong_multipliers_prove_nothing_false():
    case = read_case("garver6")
    optimum = tuple({"3-5": 1, "4-6": 3}.get(c.ends, 0) for c in case.corridors)
    tightening, random = Tightening(Hull(case)), np.random.default_rng(0)
    rows = Rows.of(tightening.hull, tightening.ranges, 110)
    right = relaxation.Relaxation(rows, tightening.ranges.copy(), one_core()).least_cost()
    for _ in range(500):
        noise = random.normal(size=(2, len(rows.lower))) * 10.0 ** random.integers(-9, 1)
        multipliers = right.multipliers * (1 + noise[0]) + noise[1]
        rows.weighted(multipliers, tightening.ranges).narrow(tightening.ranges)
    assert not tightening.ranges.alive.all()
    assert keeps(tightening, optimum)


def test_failed_lps_are_not_read_as_infeasible(monkeypatch, tightening_forced):
    load = highs.load

    def crippled(matrix, *rest, **settings):
        one_pivot = {} if matrix.row_names else {"simplex_iteration_limit": 1}
        return load(matrix, *rest, **settings | one_pivot)

    monkeypatch.setattr(relaxation.highs, "load", crippled)
    outcome = prove(read_case("garver6"), one_core())
    assert (outcome.status, outcome.cost) == ("optimal", 110)


@pytest.mark.parametrize(
    ("model", "cost"), [("dc", 72870), ("improved-hybrid", 70289), ("improved-transport", 53334)]
)
def test_south(model, cost):
    outcome = prove(read_case("south46"), one_core(), model)
    assert (outcome.status, outcome.cost) == ("optimal", cost)


@pytest.mark.parametrize("seconds", [0.001, 0.2, 2])
def test_any_time_limit_leaves_a_valid_bound_and_a_checked_plan(seconds):
    outcome = prove(read_case("colombia93"), one_core(time_limit=seconds))
    assert outcome.bound <= 562.43
    assert outcome.cost is None or (outcome.check.dc_feasible and outcome.cost >= 562.43)


def test_the_exported_model_names_its_cutoff_and_keeps_the_optimum():
    instance, note = strengthened_instance(read_case("south46"), one_core())
    assert "at most 72870" in note
    assert highs.solve(translate(instance), one_core()).bound == pytest.approx(72870)
