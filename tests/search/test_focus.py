"""The focused model, alone and with the search beside it."""

import threading
from dataclasses import replace

import pytest
from corners import equipped_case
from grids import brute_force, random_case
from problems import (
    GARVER,
    assert_optimal,
    bundled,
    each_kind,
    optimum,
    secure,
    seeded,
    worth_solving,
)
from runs import each_seed, new_state, one_core

from tep_ampl.engines import solve_instance
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.stack import Stack
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove
from tep_ampl.search.background import background_search
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.lazy_kvl import LazyKvlModel
from tep_ampl.search.branching import Branching
from tep_ampl.search.finder import Finder
from tep_ampl.search.state import SearchState


def established(case):
    """With a circuit in every corridor the focus starts empty, so the rounds have work to do."""
    corridors = tuple(c._replace(existing=max(c.existing, 1)) for c in case.corridors)
    buses = (b._replace(demand_mw=2 * b.demand_mw, gen_max_mw=2 * b.gen_max_mw) for b in case.buses)
    return replace(case, buses=tuple(buses), corridors=corridors)


def with_weak_old_circuits(problem, seed):
    """Most candidates lie beside one old circuit, whose loss leaves only the new ones."""
    corridors = (
        c._replace(existing=1, capacity_mw=0.7 * c.capacity_mw) if c.max_new > seed % 2 else c
        for c in problem.case.corridors
    )
    return problem.with_case(replace(problem.case, corridors=tuple(corridors)))


def in_rounds(problem):
    state = new_state(problem)
    Branching(state, False, model := LazyKvlModel(state.stage_peaks)).run(state.run)
    return state, model


@each_seed(6, 30)
@pytest.mark.parametrize(
    "make", [random_case, lambda s: established(random_case(s)), equipped_case]
)
def test_the_rounds_agree_with_brute_force(make, seed):
    case = make(seed)
    state, _ = in_rounds(Problem.of(case))
    assert state.proven or not case.grid.flows_bounded
    assert not state.refuted
    if state.proven:
        assert (state.cost if state.plan else None) == brute_force(case)


@each_kind
@each_seed(1, 24)
def test_the_rounds_alone_prove_the_optimum_under_any_conditions(kind, seed):
    """They have no plan to start from, and nothing is left for the verified search to mend."""
    for problem in seeded(kind, seed), worth_solving(kind, seed, with_weak_old_circuits):
        state, _ = in_rounds(problem)
        assert state.proven and not state.refuted and not state.notes
        assert state.cost == pytest.approx(optimum(problem))
        assert "verifying the proof" not in {step.stage for step in state.run.history}


@each_kind
@each_seed(1, 12, first=100)
def test_a_race_with_the_hull_model_ends_at_the_optimum(kind, seed):
    problem = worth_solving(kind, seed, with_weak_old_circuits)
    assert_optimal(prove(problem, one_core(tuning=Tuning(few_choices=0))), problem)


def test_the_rounds_take_in_only_the_outages_that_bind():
    state, model = in_rounds(secure(GARVER.with_max_new([3] * 15)))
    assert (state.cost, state.bound) == (180, 180)
    assert 1 < len(model.stack.held) < 16


def test_with_no_focus_it_is_the_thesiss_hybrid_model():
    problems, relaxed = [Problem.of(established(random_case(seed))) for seed in range(12)], 0
    for problem in problems:
        model, hybrid = LazyKvlModel(Stack.of(problem)), solve_model(problem, "hybrid", one_core())
        assert not model.focus.any()
        bound = solve_instance(model.instance(), one_core()).bound
        assert bound == pytest.approx(hybrid.proven_bound, abs=1e-3)
        relaxed += bool(hybrid.check and not hybrid.check.dc_feasible)
    assert relaxed


def test_the_focus_on_south_widens_only_as_far_as_the_dc_optimum_needs():
    problem = bundled("south46")
    state, model = in_rounds(problem)
    assert (state.cost, state.bound) == (72_870, 72_870)
    assert (model.focus & (problem.case.grid.existing > 0)).any()
    assert not model.focus.all()


def test_the_search_finds_plans_while_this_thread_is_busy():
    run, found = Run(RunOptions(threads=2)), threading.Event()
    run.report_to(lambda step: step.cost and found.set())
    state = SearchState(Hull.of(bundled("garver6")), run)
    with Workers(run) as workers:
        workers.start()
        with background_search(state, Finder(state), workers, 1):
            assert found.wait(120)
    assert state.cost >= 110 and not run.interrupted


def test_abandoning_a_step_stops_its_parts_and_nothing_else():
    whole = Run()
    step, other = whole.part(), whole.part()
    inner = step.part()
    step.abandon()
    assert [run.stopped for run in (whole, other, step, inner)] == [False, False, True, True]
