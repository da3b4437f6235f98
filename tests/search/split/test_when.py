"""When a proof is split."""

import pytest
from runs import one_core
from split_proofs import GARVER, GARVER_OPTIMUM

from tep_ampl import InputError, solve
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.state import SearchState
from tep_ampl.search.strategy import Strategy


def raced(spare_mw=0, **choices):
    """Two buses, as after a race that the covers won."""
    buses = Bus("a", 0, 90 + spare_mw), Bus("b", 90, 0)
    case = Case(buses, (Corridor("ab", "a", "b", 0.1, 1, 40, 1, 5),))
    known = SearchState(Hull(case), one_core())
    strategy = Strategy(known, Workers(known.run), start=(4,), **choices)
    strategy._trial = 1.0
    return strategy


def test_a_focus_is_checked():
    assert solve(GARVER, focus="plans", threads=1).cost == GARVER_OPTIMUM
    with pytest.raises(InputError, match="the focus must be one of plans, bound"):
        solve(GARVER, focus="speed")
    with pytest.raises(InputError, match="a focus is for"):
        solve(GARVER, model="reduced", focus="bound")


@pytest.mark.parametrize(("spare_mw", "split"), [(0, True), (500, False)])
def test_a_raced_case_is_split_on_the_hull_only_if_its_generation_is_fixed(spare_mw, split):
    outcome = raced(spare_mw).finish()
    assert (outcome.status, outcome.cost) == ("optimal", 2)
    assert (outcome.proof_work is not None) == split


@pytest.mark.parametrize(("whole", "rounds"), [(False, 1), (True, 3)])
def test_slow_tightening_yields_to_parts_unless_the_model_is_exported(whole, rounds, monkeypatch):
    narrowed = [False, True, True]
    monkeypatch.setattr(Tightening, "probe", lambda *_: narrowed.pop())
    monkeypatch.setattr(Tightening, "add_covers", lambda *_: None)
    monkeypatch.setattr(Tightening, "rose_little", lambda *_: True)
    monkeypatch.setattr(Strategy, "_branch", lambda *_, **__: None)
    raced(whole=whole).prepare()
    assert 3 - len(narrowed) == rounds
