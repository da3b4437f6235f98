"""A problem that grants less is solved with less, and still to its optimum."""

from dataclasses import replace

import pytest
from corners import equipped_case
from new_data import Battery, with_batteries
from problems import GARVER, GARVER_FIXED, assert_optimal, each_kind, optimum, seeded, worth_solving
from runs import each_seed, new_state, one_core

from tep_ampl.network.extras import Commitment
from tep_ampl.problem import Problem
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.lazy_kvl import LazyKvlModel
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.conflicts.stages import ConflictBound
from tep_ampl.search.heuristics.annealing import Stages
from tep_ampl.search.heuristics.moves import MOVES, priors_for
from tep_ampl.search.situation import Situation

# It invites the race and the route model, which small cases otherwise go without.
EAGER = Tuning(few_choices=0, routes_share=0, provable_gap=-1)
NEED_FREE_CHOICE = (Stages, "__init__"), (LazyKvlModel, "instance")


def with_commitment(problem, seed):
    candidates = [c for c in problem.case.corridors if c.max_new]
    commitment = Commitment(candidates[seed % len(candidates)].id, 1)
    return problem.with_case(replace(problem.case, commitments=(commitment,)))


def with_unknown_table(problem):
    return problem.with_case(with_batteries(problem.case, Battery("1", 40)))


def forbid(monkeypatch, *methods):
    for owner, name in methods:
        monkeypatch.setattr(owner, name, lambda *_, o=owner, **__: pytest.fail(f"{o} was used"))


@each_kind
def test_todays_data_grants_every_assumption(kind):
    problems = [seeded(kind, seed) for seed in range(20)]
    problems += [Problem.of(equipped_case(seed)) for seed in range(7)]
    assert all(problem.satisfies(Assumption.CLASSIC) for problem in problems)


def test_commitments_break_only_the_free_choice():
    problem = with_commitment(Problem.of(GARVER), 0)
    assert [a for a in Assumption if not problem.satisfies(a)] == [Assumption.FREE_CHOICE]
    assert "start" in priors_for(Problem.of(GARVER), Tuning())
    assert not any(MOVES[name].anneals for name in priors_for(problem, Tuning()))


@each_kind
@each_seed(1, 10)
def test_commitments_are_solved_without_what_assumes_a_free_choice(kind, seed, monkeypatch):
    forbid(monkeypatch, *NEED_FREE_CHOICE)
    problem = worth_solving(kind, seed, with_commitment)
    outcome = prove(problem, one_core(tuning=EAGER))
    assert_optimal(outcome, problem)
    assert "bounding each stage alone" not in {step.stage for step in outcome.history}


@each_kind
@each_seed(1, 10)
def test_unknown_data_is_bounded_by_the_plain_model_alone(kind, seed, monkeypatch):
    forbid(monkeypatch, *NEED_FREE_CHOICE, (Tightening, "rows"), (ConflictBound, "__init__"))
    for known in seeded(kind, seed), worth_solving(kind, seed, with_commitment):
        assert_optimal(prove(with_unknown_table(known), one_core(tuning=EAGER)), known)


def test_the_route_model_is_not_chosen_for_committed_circuits():
    """It would drop a plan whose committed route is a dead end, and has no other in its place."""
    free = Problem.of(GARVER_FIXED)
    for problem in free, with_commitment(free, 0):
        state = new_state(problem, tuning=EAGER)
        now = Situation(state, Workers(state.run), tuple(problem.allowed.bounds.most.tolist()))
        assert now.can_split and now.suits_routes == (problem is free)


def test_the_verified_search_proves_nothing_about_unknown_data():
    known = worth_solving("plain", 0)
    for problem, bound in (known, optimum(known)), (with_unknown_table(known), 0):
        state = new_state(problem)
        certify(state, state.run)
        assert state.bound == pytest.approx(bound)
