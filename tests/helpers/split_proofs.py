"""A split proof that is forced on a small case."""

import pytest
from problems import GARVER
from runs import new_state

from tep_ampl.problem import Problem
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.branching import Branching
from tep_ampl.search.split import begin_parts, prove_parts

GARVER_PROBLEM, GARVER_OPTIMUM = Problem.of(GARVER), 110
# These cases would otherwise end in their first part.
SMALL_PARTS = Tuning(subproblem_gap=0, least_subproblem_seconds=1, most_subproblem_seconds=1)
both_models = pytest.mark.parametrize("by_routes", [True, False])


def begun(problem, plan, by_routes, tuning=SMALL_PARTS, **options):
    state = new_state(problem, tuning=tuning, **options)
    state.offer(plan)
    begin_parts(state, by_routes)
    return state


def garver(by_routes, **options):
    two_each = tuple(min(c.max_new, 2) for c in GARVER.corridors)
    return begun(GARVER_PROBLEM, two_each, by_routes, **options)


def go_on(state, workers=None):
    learn = Branching(state, strengthened=not state.parts.by_routes).add_conditions
    prove_parts(state, workers or Workers(state.run), learn)
    return state
