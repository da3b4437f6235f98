"""Optima under conditions, against brute force and outside values. TEP_TEST_SEEDS widens it."""

import os
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest
from conditions import all_schedules, brute_force, random_conditions, two_suppliers, works
from runs import one_core

from tep_ampl import read_case, solve
from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate
from tep_ampl.methods import under_conditions
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.conditions.branching import Rounds
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.conditions.strategy import ScheduleStrategy

SEEDS = range(int(os.environ.get("TEP_TEST_SEEDS", 2)))
KINDS = ("outages", "preventive", "scenarios", "stages", "outages scenarios stages")
KINDS += ("preventive scenarios stages",)
GARVER = read_case("garver6")
FIXED_MW = {"1": 50, "3": 165, "6": 545}
GARVER_FIXED = replace(
    GARVER, buses=tuple(bus._replace(gen_max_mw=FIXED_MW.get(bus.label, 0)) for bus in GARVER.buses)
)
each_grid = pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in KINDS for s in SEEDS])


@cache
def grid(kind, seed):
    seed = seed * len(KINDS) + KINDS.index(kind)
    conditions = random_conditions(seed, extras=seed % 5 > 2, **dict.fromkeys(kind.split(), True))
    return conditions, brute_force(conditions)


def assert_optimum(outcome, conditions, optimum):
    assert outcome.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert outcome.cost == pytest.approx(optimum)
        assert works(conditions, outcome.schedule_check.schedule)
        assert outcome.schedule_check.dc_feasible


@each_grid
@pytest.mark.parametrize("model", ["dc", "disjunctive", "cycles"])
def test_each_model_agrees_with_brute_force(model, kind, seed):
    conditions, optimum = grid(kind, seed)
    base = ("improved-transport", "improved-hybrid")[seed % 2]
    outcome = under_conditions.solve(conditions, model, one_core(), base, None)
    assert_optimum(outcome, conditions, optimum)


@each_grid
@pytest.mark.parametrize("method", ["rounds", "verified"])
def test_the_bound_needs_no_plan_from_the_search(method, kind, seed):
    """With the optimum in hand, a bound that cut it off would only be struck out."""
    conditions, optimum = grid(kind, seed)
    known = ScheduleState(conditions, one_core())
    if method == "rounds":
        known.tightening.add_covers(known.run, 3)
        Rounds(known, strengthened=True).run(known.run)
    else:
        certify(known, known.run)
    assert known.proven and not known.refuted
    assert known.cost == pytest.approx(inf if optimum is None else optimum)


@pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in KINDS[3:] for s in SEEDS])
def test_the_stages_alone_bound_the_present_cost(kind, seed):
    conditions, optimum = grid(kind, seed)
    alone = [brute_force(conditions.alone(t)) for t in range(len(conditions.years))]
    least = np.maximum.accumulate([inf if cost is None else cost for cost in alone])
    expected = sum(
        weight * cost for weight, cost in zip(conditions.weights, least, strict=True) if weight
    )
    known = ScheduleState(conditions, one_core())
    ScheduleStrategy(known, Workers(known.run))._bound_by_stages()
    assert known.bound <= (inf if optimum is None else optimum + 1e-6)
    assert known.bound == pytest.approx(expected) or not all(conditions.weights)


@each_grid
def test_covers_and_ranges_keep_every_working_schedule(kind, seed):
    conditions, _ = grid(kind, seed)
    known = ScheduleState(conditions, run := one_core())
    known.critical.update(conditions.all)
    schedules = all_schedules(conditions)
    sample = schedules[:: 1 + len(schedules) // 60]
    working = [schedule for schedule in sample if works(conditions, schedule)][:6]
    known.tightening.lower_cutoff(max(map(conditions.present_cost, working), default=inf) + 1)
    for more in conditions.all[1::2], conditions.all:
        known.tightening.add_covers(run, 3)
        known.tightening.probe(run, Workers(run))
        known.hold(more)
    tightening = known.tightening
    for schedule in working:
        ranges = tightening.ranges.copy()
        ranges.alive &= np.eye(ranges.alive.shape[1], dtype=bool)[list(known.stack.plan(schedule))]
        assert not ranges.empty
        assert highs.solve_lp(translate(tightening.hull.instance(ranges, tightening.covers)))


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
    conditions = random_conditions(seed, outages=seed % 2 == 1, stages=True)
    factors = [0.9, 0.6, 0.5][: len(conditions.years)]
    dearest = max(conditions.case.corridors, key=lambda c: (c.max_new > 0, c.cost)).id
    case = replace(conditions.case, commitments=(Commitment(dearest, 1),))
    conditions = replace(conditions, case=case, stage_factors=tuple(factors))
    result = solve(
        conditions.case, stage_factors=factors, emergency_rating=conditions.emergency_rating,
        outages=[case.corridors[c].id for c in conditions.outages] or None, threads=1,
    )  # fmt: skip
    assert_optimum(result._outcome, conditions, brute_force(conditions))


def test_at_a_rate_of_zero_a_circuit_still_waits_for_its_year():
    rows = [
        ScenarioRow("", year, bus.label, share * bus.demand_mw)
        for year, share in ((2025, 0.1), (2035, 1))
        for bus in GARVER.buses
    ]
    for model in "dc", "disjunctive":
        result = solve(replace(GARVER, scenarios=tuple(rows)), model=model, discount_rate=0)
        assert (result.cost, set(result.plan["year"])) == (110, {2035})
