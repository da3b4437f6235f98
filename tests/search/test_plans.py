import numpy as np
import pytest
from corners import equipped_case
from grids import brute_force, random_case

from tep_ampl import read_case
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search import find_plan
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.finder import Finder
from tep_ampl.search.plans import dive_moves, moves
from tep_ampl.search.plans.diving import Dive, Template
from tep_ampl.search.plans.pool import Checked, Pool
from tep_ampl.search.plans.shares import Shares
from tep_ampl.search.plans.shifts import Shifts
from tep_ampl.search.state import SearchState


def test_updated_flows_match_the_dc_check():
    case = read_case("colombia93")
    grid, random = case.grid, np.random.default_rng(0)
    network = Shifts(grid, grid.gen_max - grid.demand, grid.max_new * 0 + 1)
    for c in random.choice(np.flatnonzero(grid.existing), 60):
        network.change(c, 1 if network.added[c] == 0 else random.choice([-1, 1]))
    expected = check_plan(case, network.added).forced_flow
    assert network.flow * network.circuits == pytest.approx(expected, abs=1e-3)


def test_the_first_bnn_plan_works_and_is_near_the_published_ones():
    known = SearchState(Hull(read_case("bnn87")), run := Run(RunOptions(threads=1)))
    Finder(known).first_plan(run)
    assert check_plan(known.hull.case, known.plan).dc_feasible
    assert known.cost < 1.2 * 2_538_075


@pytest.mark.parametrize("seed", [1, 5, 6, 7, 8, 9])
def test_the_search_alone_finds_small_optima(seed):
    case = random_case(seed, extras=seed % 2 == 1)
    plan = find_plan(case, Run(RunOptions(time_limit=60, threads=1)))
    assert case.cost_of(plan) == brute_force(case)


def test_a_plan_competes_only_with_its_like():
    corridors = tuple(Corridor(str(c), "a", "b", 0.1, 0, 100, 10, 30) for c in range(2))
    case = Case((Bus("a", 0, 0), Bus("b", 0, 0)), corridors)
    pool = Pool(case)
    for plan in (21, 0), (0, 25), (20, 0), (22, 0):
        pool.offer(Checked(case.cost_of(plan), plan, np.zeros(2)))
    assert [member.plan for member in pool.members] == [(20, 0), (0, 25)]


@pytest.mark.parametrize("demand", [150, 500])
def test_the_search_of_a_small_case_ends_with_no_time_limit(demand):
    corridor = Corridor("1", "a", "b", 0.1, 1, 100, 10, 2)
    case = Case((Bus("a", 0, 500), Bus("b", demand, 0)), (corridor,))
    assert find_plan(case, Run(RunOptions(threads=1))) == ((1,) if demand < 300 else None)


@pytest.mark.parametrize("seed", [1, 5, 6, 7, 8, 9])
def test_a_grid_too_large_to_anneal_gets_good_plans_by_diving(seed, monkeypatch):
    monkeypatch.setattr(moves, "_MOST_ANNEALED", 0)
    case = random_case(seed, extras=seed % 2 == 1)
    plan = find_plan(case, Run(RunOptions(threads=1)))
    assert case.cost_of(plan) == brute_force(case)


def test_one_dive_builds_a_working_plan_near_souths_optimum():
    case = read_case("south46")
    added, template = dive_moves.first_dive(Run(), case, Template.of(case))
    found = dive_moves.pruned(Run(), case, template, tuple(added)).found
    assert check_plan(case, found.plan).dc_feasible
    assert found.cost < 1.5 * 72_870


def test_the_dives_lp_wants_nothing_for_just_the_plans_that_pass_the_check():
    verdicts = []
    for seed in range(40):
        case, random = equipped_case(seed), np.random.default_rng(seed)
        if not case.grid.flows_bounded:
            continue
        dive = Dive(Run(), case, Template.of(case), 0 * case.grid.max_new)
        for _ in range(6):
            dive.move_to(random.integers(dive.most + 1))
            wanted = dive.wanted(dive.price)
            check = check_plan(case, dive.added.tolist())
            if not 0 < check.shed_mw + check.spill.sum() < 1e-3:  # the LP forgives nothing
                verdicts.append((wanted is not None and not wanted.any(), check.dc_feasible))
    assert {*verdicts} == {(True, True), (False, False)}


def test_time_goes_to_the_method_that_gains_and_none_is_starved():
    shares = Shares(dict.fromkeys(["good", "poor", "useless"], 0.3))
    for _ in range(600):
        method, booked = shares.draw(list(shares.seconds))
        shares.record(method, booked, 1.0, {"good": 1, "poor": 0.3, "useless": 0}[method])
    seconds = shares.seconds
    assert seconds["good"] > sum(seconds.values()) / 2
    assert min(seconds.values()) > 1  # each had more than its first try
