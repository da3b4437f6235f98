"""When a proof is split."""

from math import inf

import pytest
from runs import new_state
from split_proofs import GARVER, GARVER_OPTIMUM

from tep_ampl import InputError, solve
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem import Problem
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import actions, strategy
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.scheduler import run_steps
from tep_ampl.search.situation import Situation


def raced(spare_mw=0, **choices):
    """Two buses, as after a race that the hull model won."""
    buses = Bus("a", 0, 90 + spare_mw), Bus("b", 90, 0)
    state = new_state(Problem.of(Case(buses, (Corridor("ab", "a", "b", 0.1, 1, 40, 1, 5),))))
    now = Situation(state, Workers(state.run), start=(4,), **choices)
    now.trial_seconds = 1.0
    return now


def test_a_focus_is_checked():
    assert solve(GARVER, focus="plans", threads=1).cost == GARVER_OPTIMUM
    with pytest.raises(InputError, match="the focus must be one of plans, bound"):
        solve(GARVER, focus="speed")
    with pytest.raises(InputError, match="a focus is for"):
        solve(GARVER, model="reduced", focus="bound")


@pytest.mark.parametrize(("spare_mw", "split"), [(0, True), (500, False)])
def test_a_raced_case_is_split_on_the_hull_only_if_its_generation_is_fixed(spare_mw, split):
    state = (now := raced(spare_mw)).state
    run_steps(strategy.PROOF, now, state)
    assert (state.cost, state.bound) == (2, 2)
    assert (state.parts is not None and not state.parts.by_routes) == split


@pytest.mark.parametrize(("exported", "rounds"), [(False, 1), (True, 3)])
def test_slow_tightening_yields_to_parts_unless_the_model_is_exported(
    exported, rounds, monkeypatch
):
    narrowed = [False, True, True]
    monkeypatch.setattr(Tightening, "probe", lambda *_: narrowed.pop())
    monkeypatch.setattr(Tightening, "add_mir_cuts", lambda *_: None)
    monkeypatch.setattr(Tightening, "rose_little", lambda *_: True)
    now = raced(exported=exported)
    actions.tighten(now, now.state.run, inf)
    assert 3 - len(narrowed) == rounds
