"""The levels of a split proof, and the estimate of its work."""

import numpy as np
import pytest
from runs import one_core
from split_proofs import GARVER, GARVER_PROBLEM, garver

from tep_ampl.method_result import ProofWork
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove
from tep_ampl.search.bounds.subproblems import Subproblem, Subproblems
from tep_ampl.search.split.by_routes import ByRoutes
from tep_ampl.search.split.ladder import Ladder


def test_a_result_counts_the_work_of_every_run_of_its_checkpoint(tmp_path):
    path = str(tmp_path / "garver.json")
    state = garver(True, checkpoint=path)
    state.parts.spent = 5000.0
    state.save(now=True)
    for _ in "the proof", "a run that finds it ended":
        work = prove(GARVER_PROBLEM, one_core(checkpoint=path, focus="bound")).proof_work
        assert work.spent > 5000 and work.left == 0


@pytest.mark.parametrize(
    ("spent", "left", "words"),
    [
        (12, 0, "100% done, with 0 core-seconds left"),
        (30, 10, "75% done, with 10 core-seconds left"),
        (90, 90, "50% done, with 1.5 core-minutes left"),
        (3600, 99 * 3600, "1% done, with 99 core-hours left"),
    ],
)
def test_the_work_left_is_said_in_a_unit_that_suits_it(spent, left, words):
    assert str(ProofWork(spent, left)) == words


@pytest.mark.parametrize(
    ("spent", "left", "warned"), [(100, 900, True), (100, 50, False), (900, 9000, False)]
)
def test_an_estimate_far_beyond_a_short_sample_comes_with_a_warning(
    spent, left, warned, monkeypatch
):
    monkeypatch.setattr(ByRoutes, "_seconds_left", lambda _: left)
    state = garver(True)
    state.parts.spent = spent
    ByRoutes(state, Workers(state.run), lambda *_: False).run(state.run.part(0))
    note = state.proof_work.note
    assert str(ProofWork(spent, left)) in note and ("too low" in note) == warned


@pytest.mark.parametrize(
    ("goal", "budget", "level"), [(130, np.inf, 130), (130, 1400, 110), (200, np.inf, 110)]
)
def test_a_resumed_run_skips_to_the_goal_only_if_it_is_near_and_affordable(goal, budget, level):
    """Three doublings are forecast at 800 s, and may take twice that. Ten are too many."""
    most = GARVER.grid.max_new
    parts = Subproblems(
        [Subproblem(PlanBounds(0 * most, most), 100, 100)], True, doubling=10, level=110
    )
    Ladder(parts, kept=True).resume(goal, budget)
    assert parts.level == level


def test_the_last_level_that_the_time_allows_ends_though_it_takes_twice_its_forecast():
    """A level that doesn't end lifts no bound."""
    most, budget = GARVER.grid.max_new, 600
    parts = Subproblems([Subproblem(PlanBounds(0 * most, most), 100, 50)], True, doubling=10)
    ladder = Ladder(parts, kept=False)
    ladder.climb(200, budget)
    assert budget / 4 < ladder.work(parts.open, parts.level) < budget / 2
