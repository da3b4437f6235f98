"""Which steps of the real table a situation gets. Their work is only recorded."""

from dataclasses import replace

import pytest
from problems import GARVER, GARVER_FIXED, secure

from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import actions, strategy
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.scheduler import run_steps
from tep_ampl.search.situation import Situation
from tep_ampl.search.split import begin_parts
from tep_ampl.search.state import SearchState

LIMIT = 1000
PLAIN = Problem.of(GARVER)
STAGED = replace(
    GARVER, scenarios=(ScenarioRow("", 2025, "2", 100), ScenarioRow("", 2030, "2", 240))
)
SEARCHES = {"search", "search_at_length"}


def dear_plan(problem):
    """It works, and is far from any proof."""
    return tuple(problem.allowed.bounds.most.tolist())


def situation(problem=PLAIN, threads=1, start=None, guide=False, **options):
    """Its clock stands still."""
    run = Run(RunOptions(LIMIT, threads=threads, **options), clock=lambda: 0.0)
    return Situation(SearchState(Hull.of(problem), run), Workers(run), start, guide=guide)


def taken(now):
    """The actions in their order, each with the most seconds that it was given."""
    seconds = {}

    def recording(action):
        def record(now, run, patience):
            name = action.__name__.lstrip("_")
            seconds[name] = max(run.remaining, seconds.get(name, 0))
            if action is actions.find_first_plan:
                now.state.offer(dear_plan(now.problem))
            now.hull_in_race |= action is actions.add_first_mir_cuts

        return record

    steps = (*strategy.PREPARATION, *strategy.PROOF)
    run_steps([replace(step, action=recording(step.action)) for step in steps], now, now.state)
    assert now.state.plan
    return seconds


def test_a_small_case_gets_a_plan_some_cuts_and_a_short_solve_before_any_search():
    steps = taken(situation())
    assert list(steps)[:3] == ["find_first_plan", "add_first_mir_cuts", "try_branching"]
    assert steps["try_branching"] < 10 and "race" not in steps
    assert steps.popitem() == ("branch_to_the_end", LIMIT)


@pytest.mark.parametrize("problem", [PLAIN, secure(GARVER)], ids=["plain", "outages"])
def test_a_large_case_is_raced_and_a_hull_model_that_loses_gets_no_more_time(problem):
    steps = taken(situation(problem, tuning=Tuning(few_choices=0)))
    assert list(steps)[:2] == ["find_first_plan", "race"]
    assert not {"add_first_mir_cuts", "try_branching", "tighten"} & set(steps)


@pytest.mark.parametrize(("focus", "first"), [(None, ["search"]), ("bound", [])])
@pytest.mark.parametrize("case", [GARVER, STAGED], ids=["plain", "stages"])
def test_resumed_subproblems_go_on_with_no_new_preparation(case, focus, first):
    now = situation(Problem.of(case), focus=focus)
    now.state.offer(dear_plan(now.problem))
    begin_parts(now.state, by_routes=True)
    assert list(taken(now)) == [*first, "prove_in_parts", "branch_to_the_end"]


def most_searched(**options):
    steps = taken(situation(**options))
    return max(steps.get(name, 0) for name in SEARCHES)


def test_a_focus_moves_the_time_between_plans_and_the_bound():
    assert most_searched(focus="plans") > most_searched() > most_searched(focus="bound")
    assert most_searched(focus="plans", threads=2) > 0.8 * LIMIT


@pytest.mark.parametrize("threads", [1, 2])
def test_only_with_one_core_does_a_long_search_come_before_the_branching(threads):
    assert ("search_at_length" in taken(situation(threads=threads))) == (threads == 1)


def test_a_start_that_works_stands_in_for_the_search():
    steps = taken(situation(start=dear_plan(PLAIN)))
    assert not {"find_first_plan", "search_at_length"} & set(steps)


def test_a_guide_gets_no_proof_that_is_far_off():
    steps = taken(situation(Problem.of(GARVER_FIXED), guide=True))
    assert not {"prove_in_parts", "branch_to_the_end"} & set(steps)


@pytest.mark.parametrize(("case", "split"), [(GARVER_FIXED, True), (GARVER, False)])
def test_new_routes_under_a_fixed_dispatch_are_proven_in_parts(case, split):
    assert ("prove_in_parts" in taken(situation(Problem.of(case)))) == split


def test_outages_get_cuts_from_every_condition_and_no_probes():
    steps = taken(situation(secure(GARVER)))
    assert "cut_in_every_condition" in steps and "tighten" not in steps


def test_stages_are_bounded_alone_unless_circuits_are_committed():
    committed = replace(STAGED, commitments=(Commitment(GARVER.corridors[0].id, 1),))
    assert "bound_stages_alone" in taken(situation(Problem.of(STAGED)))
    assert "bound_stages_alone" not in taken(situation(Problem.of(committed)))
    assert "bound_stages_alone" not in taken(situation())
