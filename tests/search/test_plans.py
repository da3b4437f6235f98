"""The search for plans as a whole, with its pool and its shares of time."""

import grids
import numpy as np
import pytest
from conditions import brute_force, two_suppliers, works
from problems import (
    GARVER,
    GARVER_FIXED,
    bundled,
    dearest_working,
    each_kind,
    secure,
    worth_solving,
)
from runs import each_seed, new_state, one_core

from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.problem.objective import Objective
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import find_plan
from tep_ampl.search.finder import Finder
from tep_ampl.search.heuristics.annealing_moves import can_anneal
from tep_ampl.search.heuristics.pool import Checked, Pool
from tep_ampl.search.heuristics.shares import Shares
from tep_ampl.search.outcome import postponed


def searched(problem, cost, tasks=40):
    """The state once the search has come down to this cost, or has had so many tasks."""
    state, left = new_state(problem), iter(range(tasks))
    finder, run = Finder(state), state.run
    finder.first_plan(run)
    with Workers(run) as workers:
        finder.search(run, workers, lambda: state.cost < cost + 1e-4 or next(left, None) is None)
    return state


def test_the_first_bnn_plan_works_and_is_near_the_published_ones():
    state = new_state(bundled("bnn87"))
    Finder(state).first_plan(state.run)
    assert check_plan(state.problem.case, state.plan).dc_feasible
    assert state.cost < 1.2 * 2_538_075


@each_kind
@each_seed(2, 6)
def test_the_search_alone_finds_small_optima(kind, seed):
    problem = worth_solving(kind, seed)
    state = searched(problem, brute_force(problem))
    assert state.cost == pytest.approx(brute_force(problem))
    assert works(problem, problem.schedule(state.plan))


@pytest.mark.parametrize("seed", [1, 5, 6, 7, 8, 9])
@pytest.mark.parametrize("tuning", [Tuning(), Tuning(most_annealed=0)], ids=["annealed", "dived"])
def test_the_search_ends_by_itself_at_a_small_optimum(seed, tuning):
    case = grids.random_case(seed, extras=seed % 2 == 1)
    plan = find_plan(Problem.of(case), one_core(tuning=tuning))
    assert case.cost_of(plan) == grids.brute_force(case)


@pytest.mark.parametrize(
    ("case", "rating", "optimum"),
    [(GARVER, 1, 180), (GARVER, 1.2, 160), (GARVER_FIXED, 1, 298), (GARVER_FIXED, 1.2, 250)],
)
def test_the_search_alone_finds_garvers_secure_optima(case, rating, optimum):
    problem = secure(case, rating)
    assert can_anneal(problem, Tuning()) == (case is GARVER_FIXED)
    assert searched(problem, optimum).cost == optimum


def test_a_preventive_dispatch_needs_a_circuit_that_a_corrective_one_does_not():
    assert searched(two_suppliers(preventive=False), 0, tasks=0).cost == 0
    state = searched(two_suppliers(preventive=True), 10, tasks=0)
    assert state.plan == (1, 0)


def test_a_case_with_no_secure_plan_gets_none_and_names_the_outage():
    corridor = Corridor("1", "a", "b", 0.1, 0, 100, 10, 1)
    case = Case((Bus("a", 0, 200), Bus("b", 50, 0)), (corridor,))
    state = searched(secure(case), 0, tasks=5)
    assert state.plan is None
    assert Condition(0, 0) in state.critical


@pytest.mark.parametrize("demand", [150, 500])
def test_the_search_of_a_small_case_ends_with_no_time_limit(demand):
    corridor = Corridor("1", "a", "b", 0.1, 1, 100, 10, 2)
    case = Case((Bus("a", 0, 500), Bus("b", demand, 0)), (corridor,))
    assert find_plan(Problem.of(case), one_core()) == ((1,) if demand < 300 else None)


def test_a_plan_competes_only_with_its_like():
    corridors = tuple(Corridor(str(c), "a", "b", 0.1, 0, 100, 10, 30) for c in range(2))
    case = Case((Bus("a", 0, 0), Bus("b", 0, 0)), corridors)
    pool = Pool(Problem.of(case))
    for plan in (21, 0), (0, 25), (20, 0), (22, 0):
        pool.offer(Checked(case.cost_of(plan), plan))
    assert [member.plan for member in pool.members] == [(20, 0), (0, 25)]


def test_time_goes_to_the_method_that_gains_and_none_is_starved():
    shares = Shares(dict.fromkeys(["good", "poor", "useless"], 0.3))
    for _ in range(600):
        method, booked = shares.draw(list(shares.seconds))
        shares.record(method, booked, 1.0, {"good": 1, "poor": 0.3, "useless": 0}[method])
    seconds = shares.seconds
    assert seconds["good"] > sum(seconds.values()) / 2
    assert min(seconds.values()) > 1  # each had more than its first try


def test_a_stale_pool_starts_afresh_and_the_best_plan_is_kept():
    state = new_state(secure(GARVER_FIXED), tuning=Tuning(stale_seconds=0))
    finder, sizes, costs = Finder(state), [], []

    def refilled():
        sizes.append(len(state.pool.members))
        costs.append(state.cost)
        return (0 in sizes and sizes[-1] > 0) or len(sizes) > 200

    finder.first_plan(state.run)
    finder.search(state.run, Workers(state.run), refilled)
    assert sizes[0] and 0 in sizes and sizes[-1]
    assert costs == sorted(costs, reverse=True) and costs[-1] == 298


def with_one_delayed(schedule):
    """Each schedule that builds one circuit a stage later, or never."""
    built = np.array(schedule)
    for stage, c in np.argwhere(np.diff(built, axis=0, prepend=0)):
        fewer = built.copy()
        fewer[stage, c] -= 1
        yield tuple(map(tuple, fewer.tolist()))


@each_seed(2, 8)
def test_a_postponed_plan_works_and_has_no_circuit_that_could_wait(seed):
    problem = worth_solving("outages scenarios stages", seed)
    state, early = new_state(problem), dearest_working(problem)
    late = problem.schedule(postponed(state, early, one_core()))
    assert works(problem, late)
    assert not any(works(problem, schedule) for schedule in with_one_delayed(late))
    assert postponed(state, early, one_core(time_limit=0)) == early


@pytest.mark.parametrize("spare_mw", [0, 100])
def test_a_circuit_waits_for_its_stage_even_at_a_rate_of_0(spare_mw):
    loads = {2025: 50, 2030: 150, 2035: 250}
    rows = [ScenarioRow("", year, "b", mw) for year, mw in loads.items()]
    rows += [ScenarioRow("", year, "a", 0, mw + spare_mw) for year, mw in loads.items()]
    corridor = Corridor("1", "a", "b", 0.1, 1, 100, 10, 3)
    case = Case((Bus("a", 0, 0), Bus("b", 0, 0)), (corridor,), scenarios=tuple(rows))
    state = searched(Problem(Conditions(case), Objective(discount_rate=0)), 20)
    assert postponed(state, state.plan, one_core()) == (0, 1, 2)
