"""Optima and bounds, against brute force, SCIP and outside values."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from conditions import all_schedules, two_suppliers, works
from grids import all_plans, brute_force, random_case
from problems import (
    GARVER,
    GARVER_BEST,
    GARVER_FIXED,
    KINDS,
    assert_optimal,
    bundled,
    each_kind,
    of_kind,
    optimum,
    seeded,
)
from runs import by_steps, by_tightening, each_seed, new_state, one_core

from tep_ampl import solve
from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.methods.cycles import solve_by_cycles
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.objective import Objective
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove, strategy, strengthened_instance
from tep_ampl.search.bounds import relaxation
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.rows import Rows
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.branching import Branching


def grid(seed, **size):
    case = random_case(seed, extras=seed % 2 == 1, wide_reactances=seed % 3 == 0, **size)
    return Problem.of(case)


def larger_grid(seed):
    return grid(seed, buses=7 + seed % 6, candidates=14)


def tightened(hull, cutoff):
    tightening, run = Tightening(hull), one_core()
    tightening.lower_cutoff(cutoff)
    for _ in range(3):
        tightening.add_mir_cuts(run, 3)
        tightening.probe(run, Workers(run))
    return tightening


def keeps(tightening, plan):
    """Whether the strengthened model still has a solution with this plan."""
    hull, ranges = tightening.hull, tightening.ranges.copy()
    ranges.alive &= np.arange(ranges.alive.shape[1]) == np.array(hull.stack.counts(plan))[:, None]
    if ranges.empty:
        return False
    return bool(highs.solve_lp(translate(hull.instance(ranges, tightening.mir_cuts))))


@each_seed(10, 40)
def test_a_tightened_model_agrees_with_brute_force(seed):
    problem = grid(seed)
    outcome, expected = by_tightening(problem, seed=seed), brute_force(problem.case)
    assert outcome.status == ("infeasible" if expected is None else "optimal")
    assert outcome.cost == expected


@each_kind
@each_seed(1, 6)
@pytest.mark.parametrize("model", ["dc", "disjunctive", "cycles"])
def test_each_model_agrees_with_brute_force(model, kind, seed):
    problem, run = seeded(kind, seed), one_core()
    if model == "cycles":
        base = ("improved-transport", "improved-hybrid")[(seed + KINDS.index(kind)) % 2]
        outcome = solve_by_cycles(problem, run, base)
    else:
        outcome = prove(problem, run) if model == "dc" else solve_model(problem, model, run)
    assert_optimal(outcome, problem)


@each_kind
@each_seed(1, 6, first=1)
@pytest.mark.parametrize("method", ["branching", "verified"])
def test_the_bound_needs_no_plan_from_the_search(method, kind, seed):
    """With the optimum in hand, a bound that cut it off would only be struck out."""
    state = new_state(problem := seeded(kind, seed))
    if method == "branching":
        state.tightening.add_mir_cuts(state.run, 3)
        Branching(state, strengthened=True).run(state.run)
    else:
        certify(state, state.run)
    assert state.proven and not state.refuted
    assert state.cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "stages" in kind])
@each_seed(1, 6)
def test_the_stages_alone_bound_the_present_cost(kind, seed):
    problem = seeded(kind, seed)
    least = np.maximum.accumulate([optimum(problem.stage_alone(t)) for t in range(problem.stages)])
    expected = sum(w * cost for w, cost in zip(problem.weights, least, strict=True) if w)
    (step,) = (step for step in strategy.PREPARATION if step.name == "Bounding a stage")
    bound = by_steps(problem, one_core(), step.action).proven_bound
    assert bound <= optimum(problem) + 1e-6
    assert bound == pytest.approx(expected) or not all(problem.weights)


@each_seed(4, 24)
@pytest.mark.parametrize(("model", "plain"), [("dc", "disjunctive"), ("improved-hybrid",) * 2])
def test_agrees_with_scip_on_the_plain_model(seed, model, plain):
    pytest.importorskip("pyscipopt")
    problem = larger_grid(seed)
    ours = by_tightening(problem, model)
    theirs = solve_model(problem, plain, one_core(solver="scip"))
    assert (ours.status, ours.cost) == (theirs.status, theirs.cost)
    if theirs.cost:
        tightening = tightened(Hull.of(problem, model), theirs.cost)
        assert tightening.bound <= theirs.cost * (1 + 1e-9)
        assert keeps(tightening, theirs.check.plan)


@each_seed(4, 24)
def test_tightening_under_cycles_keeps_the_optimum(seed):
    problem = larger_grid(seed)
    cycles = solve_by_cycles(problem, one_core(), plain=True)
    if cycles.cost:
        hull = Hull.of(problem, "improved-transport", cycles.cuts)
        assert keeps(tightened(hull, cycles.cost), cycles.check.plan)
    else:
        assert prove(problem, one_core()).cost == cycles.cost


@each_seed(8, 24)
def test_tightening_keeps_every_plan_within_the_cutoff(seed):
    problem = grid(seed, candidates=4)
    plans = [p for p in all_plans(problem.case) if check_plan(problem.case, p).dc_feasible]
    if not plans:
        assert prove(problem, one_core()).status == "infeasible"
        return
    cutoff = problem.investment(plans[min(5, len(plans) - 1)]) or 1
    tightening = tightened(Hull.of(problem), cutoff)
    assert all(keeps(tightening, plan) for plan in plans if problem.investment(plan) <= cutoff)


@each_kind
@each_seed(1, 6)
def test_cuts_and_ranges_keep_every_working_plan_as_conditions_join(kind, seed):
    state = new_state(problem := seeded(kind, seed))
    run, conditions, schedules = state.run, problem.conditions.all, all_schedules(problem)
    state.critical.update(conditions)
    sample = schedules[:: 1 + len(schedules) // 60]
    working = [sum(schedule, ()) for schedule in sample if works(problem, schedule)][:6]
    state.tightening.lower_cutoff(max(map(problem.investment, working), default=inf) + 1)
    for more in conditions[1::2], conditions:
        state.tightening.add_mir_cuts(run, 3)
        state.tightening.probe(run, Workers(run))
        state.hold(more)
    assert all(keeps(state.tightening, plan) for plan in working)


def test_tightening_lifts_garver_to_its_optimum_and_refutes_less():
    hull = Hull.of(bundled("garver6"))
    assert tightened(hull, 110).bound == pytest.approx(110)
    beyond_reach = tightened(hull, 109)
    assert beyond_reach.ranges.empty and beyond_reach.bound > 109  # not clamped to the cutoff


def test_wrong_multipliers_prove_nothing_false():
    tightening, random = Tightening(Hull.of(bundled("garver6"))), np.random.default_rng(0)
    rows = Rows.of(tightening.hull, tightening.ranges, 110)
    right = relaxation.Relaxation(rows, tightening.ranges.copy(), one_core()).least_cost()
    for _ in range(500):
        noise = random.normal(size=(2, len(rows.lower))) * 10.0 ** random.integers(-9, 1)
        multipliers = right.multipliers * (1 + noise[0]) + noise[1]
        rows.weighted(multipliers, tightening.ranges).narrow(tightening.ranges)
    assert not tightening.ranges.alive.all()
    assert keeps(tightening, GARVER_BEST)


def test_failed_lps_are_not_read_as_infeasible(monkeypatch):
    load = highs.load

    def crippled(matrix, *rest, **settings):
        one_pivot = {} if matrix.row_names else {"simplex_iteration_limit": 1}
        return load(matrix, *rest, **settings | one_pivot)

    monkeypatch.setattr(relaxation.highs, "load", crippled)
    outcome = by_tightening(bundled("garver6"))
    assert (outcome.status, outcome.cost) == ("optimal", 110)


@pytest.mark.parametrize(
    ("model", "cost"), [("dc", 72870), ("improved-hybrid", 70289), ("improved-transport", 53334)]
)
def test_south(model, cost):
    outcome = prove(bundled("south46"), one_core(), model)
    assert (outcome.status, outcome.cost) == ("optimal", cost)


@pytest.mark.parametrize("seconds", [0.001, 0.2, 2])
def test_any_time_limit_leaves_a_valid_bound_and_a_checked_plan(seconds):
    outcome = prove(bundled("colombia93"), one_core(time_limit=seconds))
    assert outcome.bound <= 562.43
    assert outcome.cost is None or (outcome.check.dc_feasible and outcome.cost >= 562.43)


@pytest.mark.parametrize(
    ("name", "cost"), [("garver6", 110), pytest.param("south46", 72870, marks=pytest.mark.long)]
)
def test_the_exported_model_names_its_cutoff_and_keeps_the_optimum(name, cost):
    instance, note = strengthened_instance(bundled(name), one_core())
    assert f"at most {cost}" in note
    assert highs.solve(translate(instance), one_core()).bound == pytest.approx(cost)


@pytest.mark.parametrize("model", ["dc", "disjunctive", "cycles"])
@pytest.mark.parametrize(("preventive", "cost"), [(False, 0), (True, 10)])
def test_a_preventive_dispatch_can_cost_more(model, preventive, cost):
    case = two_suppliers(preventive).case
    result = solve(case, model=model, outages="all", preventive=preventive, threads=1)
    assert (result.status, result.cost, result.dc_feasible) == ("optimal", cost, True)


@pytest.mark.parametrize(
    ("case", "rating", "cost"),
    [(GARVER, 1, 180), (GARVER, 1.2, 160), (GARVER_FIXED, 1, 298), (GARVER_FIXED, 1.2, 250)],
)
def test_garver_under_single_outages(case, rating, cost):
    """The values were proven with a separate model."""
    result = solve(case, outages="all", emergency_rating=rating, max_new=4, threads=1)
    assert (result.status, result.cost, result.dc_feasible) == ("optimal", cost, True)


def test_garver_in_three_stages():
    rows = tuple(
        ScenarioRow("", year, bus.label, share * bus.demand_mw)
        for year, share in ((0, 0.6), (5, 0.8), (10, 1))
        for bus in GARVER.buses
    )
    result = solve(replace(GARVER, scenarios=rows), max_new=4, threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(72.6124, abs=5e-5))


@pytest.mark.parametrize("seed", range(4))
def test_committed_circuits_are_built_and_paid_for_in_the_first_stage(seed):
    problem = of_kind(("stages", "outages stages")[seed % 2], seed)
    conditions, factors = problem.conditions, (0.9, 0.6, 0.5)[: problem.stages]
    dearest = max(problem.case.corridors, key=lambda c: (c.max_new > 0, c.cost)).id
    case = replace(problem.case, commitments=(Commitment(dearest, 1),))
    result = solve(
        case, stage_factors=factors, emergency_rating=conditions.emergency_rating,
        outages=[case.corridors[c].id for c in conditions.outages] or None, threads=1,
    )  # fmt: skip
    asked = Problem(replace(conditions, case=case), Objective(stage_factors=factors))
    assert_optimal(result._outcome, asked)


def test_at_a_rate_of_zero_a_circuit_still_waits_for_its_year():
    rows = [
        ScenarioRow("", year, bus.label, share * bus.demand_mw)
        for year, share in ((2025, 0.1), (2035, 1))
        for bus in GARVER.buses
    ]
    for model in "dc", "disjunctive":
        result = solve(
            replace(GARVER, scenarios=tuple(rows)), model=model, discount_rate=0, threads=1
        )
        assert (result.cost, set(result.plan["year"])) == (110, {2035})
