"""The parts outlive lost tasks and kills, and close only on evidence."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from problems import GARVER_BEST, secure
from runs import new_state, one_core
from split_proofs import (
    GARVER,
    GARVER_OPTIMUM,
    GARVER_PROBLEM,
    SMALL_PARTS,
    both_models,
    garver,
    go_on,
)

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.branching import Branching
from tep_ampl.search.split import begin_parts, tasks
from tep_ampl.search.split.proof import SplitProof
from tep_ampl.search.state import SearchState

STORED = Path(__file__).parents[2] / "stored"


def resumed(path):
    return new_state(GARVER_PROBLEM, checkpoint=str(path), tuning=SMALL_PARTS)


def test_a_failing_plan_from_a_part_teaches_the_model_its_condition():
    state = new_state(secure(GARVER))
    assert Branching(state, True).add_conditions(state.run, [GARVER_BEST])
    assert len(state.hull.stack.held) == 2


def test_stored_parts_open_whole_and_end_the_proof(tmp_path):
    path = shutil.copy(STORED / "garver6-parts.checkpoint-2.json", tmp_path)
    before = json.loads(Path(path).read_text())
    state = resumed(path)
    assert json.loads(Path(path).read_text())["parts"] == before["parts"]
    assert len(state.parts.open) > 1 and not state.proven
    assert go_on(state).bound == GARVER_OPTIMUM


@both_models
def test_a_lost_task_is_done_again(by_routes):
    class Losing(Workers):
        drawn = 0

        def results(self, run, tasks):
            for result in super().results(run, tasks):
                self.drawn += 1
                if self.drawn not in (1, 3):
                    yield result

    state = garver(by_routes)
    go_on(state, workers := Losing(state.run))
    assert (state.cost, state.bound) == (GARVER_OPTIMUM,) * 2 and workers.drawn > 2


@both_models
def test_runs_that_are_each_killed_after_one_task_end_the_proof(by_routes, tmp_path, monkeypatch):
    def killed(proof):
        if proof._parts.spent > spent:
            raise KeyboardInterrupt

    monkeypatch.setattr(SplitProof, "_report", killed)
    path = tmp_path / "garver.json"
    state, saved = garver(by_routes, checkpoint=str(path)), []
    while not state.proven:
        spent = state.parts.spent
        try:
            go_on(state)
        except KeyboardInterrupt:
            saved.append(json.loads(path.read_text()))
        assert state.bound <= GARVER_OPTIMUM
        state = resumed(path)
    assert state.cost == GARVER_OPTIMUM
    assert all(file["version"] == 2 + ("closed" in file["parts"]) for file in saved)
    assert max(len(file["parts"]["open"]) for file in saved) > 1


@both_models
def test_the_closed_parts_are_kept_and_hold_each_plan_once(by_routes, tmp_path):
    path = str(tmp_path / "garver.json")
    go_on(garver(by_routes, checkpoint=path))
    parts = resumed(path).parts
    plans = np.random.default_rng(0).integers(0, GARVER.grid.max_new + 1, (200, 15))
    assert not parts.open and len(parts.closed) > 1
    assert {sum(part.limits.contains(plan) for part in parts.closed) for plan in plans} == {1}
    assert all(
        p.bound > GARVER_OPTIMUM - 1 and p.solver.startswith("HiGHS 1.") for p in parts.closed
    )


def test_a_part_that_waits_for_a_core_is_not_given_up(monkeypatch):
    clock = SimpleNamespace(wall=0.0, cpu=0.0)
    stand_in = SimpleNamespace(process_time=lambda: clock.cpu)
    monkeypatch.setattr("tep_ampl.runtime.run.time", stand_in)
    step = Run(clock=lambda: clock.wall).part(cpu_seconds=10).part()
    clock.wall, clock.cpu = 1000, 9
    assert (step.cpu_seconds, step.stopped) == (9, False)
    clock.cpu = 11
    assert step.stopped


def test_local_workers_share_the_parts():
    state = SearchState(Hull.of(GARVER_PROBLEM), Run(RunOptions(threads=2, tuning=SMALL_PARTS)))
    state.offer(garver(True).plan)
    begin_parts(state, by_routes=True)
    with Workers(state.run) as workers:
        go_on(state, workers)
        assert workers.count == 2
    assert (state.cost, state.bound, state.notes) == (GARVER_OPTIMUM, GARVER_OPTIMUM, [])


def test_a_solve_goes_on_with_the_parts_in_its_checkpoint(tmp_path):
    path = str(tmp_path / "garver.json")
    garver(True, checkpoint=path).save(now=True)
    outcome = prove(GARVER_PROBLEM, one_core(checkpoint=path, focus="bound"))
    assert (outcome.status, outcome.cost) == ("optimal", GARVER_OPTIMUM)
    assert any(step.stage.startswith("proving in parts") for step in outcome.history)
    assert not any("searching" in step.stage for step in outcome.history)


def test_a_gap_ends_it_early_with_a_true_bound():
    state = go_on(garver(True, gap=0.95))
    assert state.proven and 0.05 * state.cost <= state.bound < GARVER_OPTIMUM


def test_a_part_whose_optimum_fails_the_check_stays_open(monkeypatch):
    wrong = tasks.Outcome(1.0, SolverAnswer("optimal", 20.0), ((0,) * len(GARVER.corridors),))
    monkeypatch.setattr(tasks, "solve", lambda *_: wrong)
    state = go_on(garver(True, tuning=Tuning(least_subproblem_seconds=np.inf)))
    assert [part.bound for part in state.parts.open] == [state.bound] == [20]


def test_a_plan_that_a_closed_part_holds_refutes_the_parts():
    state, best = garver(True), GARVER_BEST
    (part,) = state.parts.open
    part.limits, part.bound = part.limits._replace(most=part.limits.most.copy()), 50
    part.limits.most[np.argmax(best)] = 0
    state.take_parts()
    state.offer(best)
    assert (state.parts, state.bound) == (None, 0)
    assert "refuted a bound from the split proof" in state.notes[0]


def test_a_part_leaves_the_whole_as_it_was():
    whole = Tightening(Hull.of(GARVER_PROBLEM))
    before, most = whole.ranges.copy(), GARVER.grid.max_new
    tasks.tighten(one_core(), whole, PlanBounds(np.minimum(most, 1), most), 1000, 0)
    assert (whole.ranges.alive == before.alive).all() and whole.cutoff == np.inf
