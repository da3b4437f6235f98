"""Each move of the search alone, and the models of the grid that the moves work on."""

import pickle
import random
from itertools import islice

import numpy as np
import pytest
from conditions import all_schedules, brute_force, least_loss, present_cost, two_suppliers, works
from corners import equipped_case
from problems import bundled, dearest_working, each_kind, of_kind, worth_solving
from runs import each_seed, one_core

from tep_ampl import read_case
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.search.heuristics import annealing_moves, boxes, dive_moves
from tep_ampl.search.heuristics.annealing_moves import network_of
from tep_ampl.search.heuristics.diving import Dive, InService, Template
from tep_ampl.search.heuristics.ptdf import Ptdf
from tep_ampl.search.heuristics.relief import reliefs_for
from tep_ampl.search.heuristics.task_state import Parents, TaskState


def with_fixed_dispatch(kind, count):
    """The first seeded problems whose optimum builds something."""
    return islice(filter(brute_force, (of_kind(kind, seed) for seed in range(0, 300, 3))), count)


def from_nothing(task):
    return Parents(task.shaped(task.problem.allowed.bounds.least))


def test_updated_flows_match_the_dc_check():
    case = read_case("colombia93")
    grid, random = case.grid, np.random.default_rng(0)
    network = Ptdf(grid, grid.gen_max - grid.demand, grid.max_new * 0 + 1)
    for c in random.choice(np.flatnonzero(grid.existing), 60):
        network.change(c, 1 if network.added[c] == 0 else random.choice([-1, 1]))
    expected = check_plan(case, network.added).forced_flow
    assert network.flow * network.circuits == pytest.approx(expected, abs=1e-3)


def test_updated_flows_show_an_overload_for_just_the_plans_that_fail():
    verdicts = set()
    for seed in range(0, 30, 3):
        problem = of_kind("outages scenarios", seed)
        schedules = random.Random(seed).choices(all_schedules(problem), k=20)
        network = network_of(problem.conditions, 0, np.array(schedules[0][0]))
        for (plan,) in schedules:
            steps = (plan - network.added)[network.kept]
            for c in np.flatnonzero(steps):
                network.change(c, steps[c])
            verdicts.add(passes := works(problem, (plan,)))
            assert network.overloaded() != passes, (seed, plan)
    assert verdicts == {True, False}


def test_the_circuit_dropped_is_the_dearest_that_no_condition_needs():
    for problem in with_fixed_dispatch("outages scenarios", 4):
        plan = np.array(dearest_working(problem))
        network, price = network_of(problem.conditions, 0, plan), 1.0 + np.arange(len(plan))
        while True:
            fewer = plan - np.eye(len(plan), dtype=int)[plan > 0]
            if not (spare := [each for each in fewer.tolist() if works(problem, (each,))]):
                break
            assert network.drop_spare(price[network.kept])
            assert (plan := network.added).tolist() == spare[-1]
        assert not network.drop_spare(price[network.kept])


def test_annealing_alone_finds_small_optima():
    for problem in with_fixed_dispatch("outages scenarios stages", 4):
        task = TaskState(problem)
        most = task.shaped(problem.allowed.bounds.most)
        for seed in range(4):  # a child has only a few trials for each corridor
            annealing_moves.from_parents(one_core(seed=seed), task, Parents(most, (most,)))
        assert task.best.cost == pytest.approx(brute_force(problem))
        assert not task.failed


def test_one_dive_builds_a_working_plan_near_souths_optimum():
    task = TaskState(bundled("south46"))
    dive_moves.repaired(one_core(), task, from_nothing(task))
    assert check_plan(task.problem.case, task.best.plan).dc_feasible
    assert task.best.cost < 1.5 * 72_870


def test_the_dives_lp_wants_nothing_for_just_the_plans_that_pass_the_check():
    verdicts = []
    for seed in range(40):
        case, random = equipped_case(seed), np.random.default_rng(seed)
        if not case.grid.flows_bounded:
            continue
        existing, most = case.grid.existing, case.grid.max_new
        dive = Dive(Run(), case, Template.of(case), InService.of(existing, most))
        for _ in range(6):
            added = random.integers(most + 1)
            dive.move_to(InService.of(existing + added, most - added))
            wanted = dive.wanted(1 + case.grid.cost / (1 + case.grid.cost.max()))
            check = check_plan(case, added.tolist())
            if not 0 < check.shed_mw + check.spill.sum() < 1e-3:  # the LP forgives nothing
                verdicts.append((wanted is not None and not wanted.any(), check.dc_feasible))
    assert {*verdicts} == {(True, True), (False, False)}


@each_seed(4, 12)
def test_one_loaded_lp_judges_each_outage_as_a_separate_lp_does(seed):
    problem, rng = of_kind("outages scenarios stages", seed, seed % 2 == 1), random.Random(seed)
    reliefs, conditions = reliefs_for(one_core(), TaskState(problem)), problem.conditions
    price = np.ones(len(problem.case.corridors))
    for schedule in rng.choices(all_schedules(problem), k=12):
        for q in rng.sample(conditions.under(schedule), 6):
            loss = least_loss(problem, q.snapshot, schedule[conditions.stage_of(q)], [q.lost])
            assert reliefs.works(q, np.array(schedule), price) == (loss < 1e-6)


def test_a_preventive_lp_gains_places_until_it_holds_the_outages_that_bind():
    task, run = TaskState(two_suppliers(True)), one_core(tuning=Tuning(first_outage_places=1))
    price = np.array([10.0, 15.0])
    wanted = reliefs_for(run, task).wanted(Condition(0), from_nothing(task).base, price)
    assert wanted.tolist() == pytest.approx([1, 0])


def test_a_task_can_travel_to_a_worker_and_back():
    problem = worth_solving("preventive", 1)
    task = pickle.loads(pickle.dumps(TaskState(problem)))
    dive_moves.first_dive(one_core(), task, from_nothing(task))
    assert works(problem, (pickle.loads(pickle.dumps(task)).best.plan,))


def test_a_box_takes_in_the_conditions_that_its_plans_fail():
    learnt = set()
    for seed in range(3):
        task = TaskState(problem := worth_solving("outages scenarios stages", seed))
        most, start = problem.case.grid.max_new, task.shaped(dearest_working(problem))
        task.check(one_core(), start)
        boxes.best_in_box(one_core(), task, start, PlanBounds(0 * most, most))
        assert task.best.cost == pytest.approx(brute_force(problem))
        learnt |= set(task.failed)
    assert any(q.lost is not None for q in learnt)


@each_kind
@each_seed(1, 30)
def test_a_box_gives_the_cheapest_plan_that_it_holds(kind, seed):
    """A free corridor may lose as many circuits in each stage as in the last. Others stay."""
    task, random = TaskState(problem := worth_solving(kind, seed)), np.random.default_rng(seed)
    schedules = all_schedules(problem)
    shuffled = (schedules[k] for k in random.permutation(len(schedules)))
    start = np.array(next(schedule for schedule in shuffled if works(problem, schedule)))
    fewer, more = random.integers(3, size=(2, start.shape[1]))
    box = PlanBounds((start[-1] - fewer).clip(0), (start[-1] + more).clip(0, task.grid.max_new))

    def held(schedule):
        free = (start - fewer <= schedule) & (schedule <= box.most)
        return np.where(box.free, free, start == schedule).all()

    best = next(s for s in schedules if held(s) and works(problem, s))
    task.check(one_core(), start)
    boxes.best_in_box(one_core(), task, start, box)
    assert task.finished and held(problem.schedule(task.best.plan))
    assert task.best.cost == pytest.approx(present_cost(problem, best))
