"""The thesis's method from end to end, and the relaxations' own search."""

import itertools

import numpy as np
import pytest
from grids import random_case
from method_checks import seeds
from runs import one_core

from tep_ampl import InputError, planner, read_case, solve
from tep_ampl.methods.direct import solve_model
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.heuristics.relaxed_boxes import best_relaxed_plan
from tep_ampl.search.relaxed_finder import RelaxedFinder
from tep_ampl.search.state import SearchState


@pytest.mark.parametrize("seed", seeds(range(3), 8))
@pytest.mark.parametrize("model", ["transport", "hybrid", "improved-hybrid"])
def test_a_box_holds_just_the_plans_of_the_thesis_model(seed, model):
    case = random_case(seed, buses=7, candidates=10, extras=seed % 2 == 1)
    box = PlanBounds(0 * case.grid.max_new, case.grid.max_new)
    plan, finished = best_relaxed_plan(one_core(), case, model, box, None)
    assert finished
    assert (plan and Problem.of(case).investment(plan)) == solve_model(
        Problem.of(case), model, one_core()
    ).cost


def test_a_box_keeps_its_floor():
    case = read_case("garver6")
    least = np.array([c.ends == "1-2" for c in case.corridors], int)
    box = PlanBounds(least, case.grid.max_new)
    plan, _ = best_relaxed_plan(one_core(), case, "improved-hybrid", box, None)
    assert (plan >= least).all() and Problem.of(case).investment(plan) > 110


@pytest.mark.parametrize(
    ("model", "cost"),
    [
        ("transport", 53_334),
        ("hybrid", 63_163),
        pytest.param("improved-hybrid", 70_289, marks=pytest.mark.long),
    ],
)
def test_the_search_alone_gets_from_a_dc_plan_to_souths_relaxed_optimum(model, cost):
    run = one_core()
    state = SearchState(Hull.of(Problem.of(read_case("south46")), model), run)
    finder, steps = RelaxedFinder(state), itertools.count()
    finder.first_plan(run)
    assert state.cost >= 72_870
    finder.search(run, Workers(run), lambda: state.cost <= cost or next(steps) > 300)
    assert state.cost == cost


def test_the_plan_found_for_the_options_starts_the_final_solve(monkeypatch):
    def without_time(problem, model, run, cuts, start):
        return solve_model(problem, model, run.part(0), cuts, start)

    monkeypatch.setattr(planner, "solve_model", without_time)
    result = solve("garver6", model="reduced", max_new="opc2", cuts="all", threads=1)
    assert (result.status, result.cost, result.dc_feasible) == ("feasible", 110, True)
    assert any("started from the plan found" in note for note in result.notes)


def test_abstaining_guides_give_more_cuts_and_the_same_optimum():
    def cuts(**choice):
        result = solve("garver6", model="reduced", cuts="all", threads=1, **choice)
        assert (result.status, result.cost) == ("optimal", 110)
        return next(int(note.split()[1]) for note in result.notes if note.startswith("Added"))

    assert cuts(zero_flow="abstain") > cuts() < cuts(cut_guides="low-effort")


def test_a_limit_on_cycles_leaves_an_honest_bound():
    result = solve("south46", model="cycles", max_cycles=0, threads=1)
    assert (result.status, result.bound, result.dc_feasible) == ("feasible", 53_334, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cuts": "all", "cut_guides": "hybrid"}, "'hybrid' is not a guide"),
        ({"cuts": "all", "cut_guides": ""}, "at least one guide"),
        ({"zero_flow": "abstain"}, "ask for cuts too"),
        ({"max_cycles": 3}, "for the cycles model"),
        ({"model": "cycles", "max_cycles": -1}, "whole number"),
    ],
)
def test_bad_choices_are_named(options, words):
    with pytest.raises(InputError, match=words):
        solve("garver6", **options)
