"""The split proof against brute force. TEP_TEST_SEEDS=300 runs the long sweep."""

import json
import os
import shutil
from dataclasses import replace
from functools import cache, partial
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from conditions import all_schedules, random_conditions
from conditions import brute_force as best_schedule_cost
from conditions import works as schedule_works
from corners import corner_case, equipped_case
from grids import all_plans, brute_force, random_case, works

from tep_ampl import InputError, read_case, solve
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.method_result import ProofWork
from tep_ampl.network.case import Case
from tep_ampl.network.conditions import Conditions
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import prove
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.parts import Limits, Part, Parts
from tep_ampl.search.bounds.routes import has_dead_end
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.conditions.branching import Rounds
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.split import begin_parts, by_hull, prove_parts, tasks
from tep_ampl.search.split.by_routes import ByRoutes
from tep_ampl.search.split.ladder import Ladder
from tep_ampl.search.split.proof import SplitProof
from tep_ampl.search.state import SearchState
from tep_ampl.search.strategy import Strategy

SEEDS = range(int(os.environ.get("TEP_TEST_SEEDS", 8)))
STORED = Path(__file__).parents[1] / "stored"
GARVER, GARVER_OPTIMUM = read_case("garver6"), 110
both_models = pytest.mark.parametrize("by_routes", [True, False])


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    """These cases would otherwise end in their first part."""
    monkeypatch.setattr(ByRoutes, "_size", lambda *_: 1.0)
    monkeypatch.setattr(by_hull, "_NEAR_GAP", 0)


def one_core(**options):
    return Run(RunOptions(threads=1, **options))


def drawn(seed, make, optimum):
    """Most seeded grids have no plan or a free one, and so nothing to prove: draw again."""
    problems = map(make, count(seed, 1001))
    return next((problem, cost) for problem in problems if (cost := optimum(problem)))


def routed_case(seed):
    """Two buses in three grids have no load, so that routes may end there."""
    case = random_case(seed, buses=5 + seed % 2, candidates=4, extras=seed % 4 > 1)
    if not seed % 3:
        return case
    ends = ("1", "j"), ("j", "5"), ("j", "k"), ("k", "3")
    routes = (Corridor(a + b, a, b, 0.1, 0, 70, 6, 1 + (b == "5")) for a, b in ends)
    buses = (*case.buses, Bus("j", 0, 0), Bus("k", 0, 0))
    own = (c._replace(max_new=min(c.max_new, 1)) for c in case.corridors)
    return replace(case, buses=buses, corridors=(*own, *routes))


def all_built(case):
    return tuple(c.max_new for c in case.corridors)


@cache
def optimum_below_all_built(case):
    """None unless the proof can start from that plan, and has a cheaper one to find."""
    cost = brute_force(case) if works(case, all_built(case)) else None
    return None if cost == case.cost_of(all_built(case)) else cost


def begun(case, plan, by_routes, **options):
    known = SearchState(Hull(case), one_core(**options))
    known.offer(plan)
    begin_parts(known, by_routes)
    return known


def garver(by_routes, **options):
    return begun(GARVER, tuple(min(c.max_new, 2) for c in GARVER.corridors), by_routes, **options)


def go_on(known, workers=None):
    prove_parts(known, workers or Workers(known.run), lambda *_: False)
    return known


@both_models
@pytest.mark.parametrize("seed", SEEDS)
def test_it_agrees_with_brute_force(seed, by_routes):
    case, optimum = drawn(seed, routed_case, optimum_below_all_built)
    known = go_on(begun(case, all_built(case), by_routes))
    assert (known.cost, known.bound, known.notes) == (optimum, optimum, [])


@pytest.mark.parametrize("make", [corner_case, equipped_case])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_route_model_finds_the_optimum_at_its_target_on_odd_grids(make, seed):
    """The parts take 'no plan within the target' as a bound, so that must never be said wrongly."""

    def optimum_if_split(case):
        return not SearchState(Hull(case), one_core()).doubt and optimum_below_all_built(case)

    case, best = drawn(seed, make, optimum_if_split)
    most = case.grid.max_new
    answer = tasks.solve(one_core(), case, Limits(0 * most, most), best).answer
    assert answer.status == "optimal" and answer.bound <= best * (1 + 1e-6)


@pytest.mark.parametrize("kind", ["outages", "preventive scenarios", "outages scenarios stages"])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_it_agrees_with_brute_force_under_conditions(kind, seed):
    make = partial(random_conditions, **dict.fromkeys(kind.split(), True))
    conditions, optimum = drawn(seed, make, best_schedule_cost)
    known = ScheduleState(conditions, one_core())
    dearest = next(s for s in all_schedules(conditions)[::-1] if schedule_works(conditions, s))
    known.offer(sum(dearest, ()))
    begin_parts(known, by_routes=False)
    prove_parts(known, Workers(known.run), Rounds(known, True).learn_from)
    assert known.proven and not known.notes
    assert known.cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_halving_loses_no_plan_and_bounds_each_within_the_target(seed):
    case, optimum = drawn(seed, random_case, optimum_below_all_built)
    whole, most, target = Tightening(Hull(case)), case.grid.max_new, 2 * optimum
    parts = [Part(Limits(0 * most, most), 0, 0)]
    for _ in range(4):
        parts.sort(key=lambda part: (part.limits.most - part.limits.least).sum())
        halves = tasks.halve(one_core(), whole, parts.pop().limits, target).halves
        parts += [Part(half.limits, half.bound, 0) for half in halves]
    for plan in all_plans(case):
        (holder,) = (part for part in parts if part.holds(plan))
        if case.cost_of(plan) <= min(target, holder.bound * (1 - 1e-6)):
            assert not works(case, plan)


def test_a_failing_plan_from_a_part_teaches_the_model_its_condition():
    known = ScheduleState(Conditions(GARVER, tuple(range(15))), one_core())
    insecure = prove(GARVER, one_core()).check.plan
    assert Rounds(known, True).learn_from(known.run, [insecure])
    assert len(known.stack.held) == 2


def test_stored_parts_open_whole_and_end_the_proof(tmp_path):
    path = shutil.copy(STORED / "garver6-parts.checkpoint-2.json", tmp_path)
    before = json.loads(Path(path).read_text())
    known = SearchState(Hull(GARVER), one_core(checkpoint=path))
    assert json.loads(Path(path).read_text())["parts"] == before["parts"]
    assert len(known.parts.open) > 1 and not known.proven
    assert go_on(known).bound == GARVER_OPTIMUM


def test_the_route_model_keeps_a_plan_at_its_target_and_drops_dead_ends():
    buses = Bus("a", 0, 90), Bus("j", 0, 0), Bus("k", 0, 0), Bus("b", 90, 0)
    corridors = (Corridor(a + b, a, b, 0.1, 0, 40, 1, 5) for a, b in ("aj", "jb", "jk"))
    case, none, most = Case(buses, tuple(corridors)), np.zeros(3, int), np.full(3, 5)
    assert tasks.solve(one_core(), case, Limits(none, most), 6).plans == ((3, 3, 0),)
    assert tasks.solve(one_core(), case, Limits(none, most), 5.9).answer.status == "infeasible"
    assert not tasks.solve(one_core(), case, Limits(np.array([0, 0, 1]), most), 20).plans
    assert has_dead_end(case.grid, (3, 3, 1)) and not has_dead_end(case.grid, (3, 3, 0))


@both_models
def test_a_lost_task_is_done_again(by_routes):
    class Losing(Workers):
        drawn = 0

        def results(self, run, tasks):
            for result in super().results(run, tasks):
                self.drawn += 1
                if self.drawn not in (1, 3):
                    yield result

    known = garver(by_routes)
    go_on(known, workers := Losing(known.run))
    assert (known.cost, known.bound) == (GARVER_OPTIMUM,) * 2 and workers.drawn > 2


@both_models
def test_runs_that_are_each_killed_after_one_task_end_the_proof(by_routes, tmp_path, monkeypatch):
    def killed(proof):
        if proof._parts.spent > spent:
            raise KeyboardInterrupt

    monkeypatch.setattr(SplitProof, "_report", killed)
    path = tmp_path / "garver.json"
    known, saved = garver(by_routes, checkpoint=str(path)), []
    while not known.proven:
        spent = known.parts.spent
        try:
            go_on(known)
        except KeyboardInterrupt:
            saved.append(json.loads(path.read_text()))
        assert known.bound <= GARVER_OPTIMUM
        known = SearchState(Hull(GARVER), one_core(checkpoint=str(path)))
    assert known.cost == GARVER_OPTIMUM
    assert {file["version"] for file in saved} == {2}
    assert max(len(file["parts"]["open"]) for file in saved) > 1


def test_local_workers_share_the_parts():
    known = SearchState(Hull(GARVER), Run(RunOptions(threads=2)))
    known.offer(garver(True).plan)
    begin_parts(known, by_routes=True)
    with Workers(known.run) as workers:
        go_on(known, workers)
        assert workers.count == 2
    assert (known.cost, known.bound, known.notes) == (GARVER_OPTIMUM, GARVER_OPTIMUM, [])


def test_a_solve_goes_on_with_the_parts_in_its_checkpoint(tmp_path):
    path = str(tmp_path / "garver.json")
    garver(True, checkpoint=path).save(now=True)
    outcome = prove(GARVER, one_core(checkpoint=path, focus="bound"))
    assert (outcome.status, outcome.cost) == ("optimal", GARVER_OPTIMUM)
    assert any(step.stage.startswith("proving in parts") for step in outcome.history)
    assert not any("searching" in step.stage for step in outcome.history)


def test_a_gap_ends_it_early_with_a_true_bound():
    known = go_on(garver(True, gap=0.95))
    assert known.proven and 0.05 * known.cost <= known.bound < GARVER_OPTIMUM


def test_a_part_whose_optimum_fails_the_check_stays_open(monkeypatch):
    wrong = tasks.Outcome(1.0, SolverAnswer("optimal", 20.0), ((0,) * len(GARVER.corridors),))
    monkeypatch.setattr(ByRoutes, "_size", lambda *_: np.inf)
    monkeypatch.setattr(tasks, "solve", lambda *_: wrong)
    known = go_on(garver(True))
    assert [part.bound for part in known.parts.open] == [known.bound] == [20]


def test_a_plan_that_a_closed_part_holds_refutes_the_parts():
    known, best = garver(True), prove(GARVER, one_core()).check.plan
    known.parts.open[0].limits.most[np.argmax(best)] = 0
    known.parts.open[0].bound = 50
    known.take_parts()
    known.offer(best)
    assert (known.parts, known.bound) == (None, 0)
    assert "refuted a bound from the split proof" in known.notes[0]


def test_a_part_leaves_the_whole_as_it_was():
    whole = Tightening(Hull(GARVER))
    before, most = whole.ranges.copy(), GARVER.grid.max_new
    tasks.tighten(one_core(), whole, Limits(np.minimum(most, 1), most), 1000, 0)
    assert (whole.ranges.alive == before.alive).all() and whole.cutoff == np.inf


def test_a_focus_is_checked():
    assert solve(GARVER, focus="plans", threads=1).cost == GARVER_OPTIMUM
    with pytest.raises(InputError, match="the focus must be one of plans, bound"):
        solve(GARVER, focus="speed")
    with pytest.raises(InputError, match="a focus is for"):
        solve(GARVER, model="reduced", focus="bound")


def test_a_result_counts_the_work_of_every_run_of_its_checkpoint(tmp_path):
    path = str(tmp_path / "garver.json")
    known = garver(True, checkpoint=path)
    known.parts.spent = 5000.0
    known.save(now=True)
    for _ in "the proof", "a run that finds it ended":
        work = prove(GARVER, one_core(checkpoint=path, focus="bound")).proof_work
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
    known = garver(True)
    known.parts.spent = spent
    ByRoutes(known, Workers(known.run), lambda *_: False).run(known.run.part(0))
    (note,) = known.notes
    assert str(ProofWork(spent, left)) in note and ("too low" in note) == warned


@pytest.mark.parametrize(
    ("goal", "budget", "level"), [(130, np.inf, 130), (130, 1400, 110), (200, np.inf, 110)]
)
def test_a_resumed_run_skips_to_the_goal_only_if_it_is_near_and_affordable(goal, budget, level):
    """Three doublings are forecast at 800 s, and may take twice that. Ten are too many."""
    most = GARVER.grid.max_new
    parts = Parts([Part(Limits(0 * most, most), 100, 100)], True, doubling=10, level=110)
    Ladder(parts, kept=True).resume(goal, budget)
    assert parts.level == level


def test_the_last_level_that_the_time_allows_ends_though_it_takes_twice_its_forecast():
    """A level that doesn't end lifts no bound."""
    most, budget = GARVER.grid.max_new, 600
    parts = Parts([Part(Limits(0 * most, most), 100, 50)], True, doubling=10)
    ladder = Ladder(parts, kept=False)
    ladder.climb(200, budget)
    assert budget / 4 < ladder.work(parts.open, parts.level) < budget / 2


@pytest.mark.parametrize(("spare_mw", "split"), [(0, True), (500, False)])
def test_a_raced_case_is_split_on_the_hull_only_if_its_generation_is_fixed(spare_mw, split):
    buses = Bus("a", 0, 90 + spare_mw), Bus("b", 90, 0)
    case = Case(buses, (Corridor("ab", "a", "b", 0.1, 1, 40, 1, 5),))
    known = SearchState(Hull(case), one_core())
    strategy = Strategy(known, Workers(known.run), start=(4,))
    strategy._trial = 1.0  # as after a race that the covers won
    outcome = strategy.finish()
    assert (outcome.status, outcome.cost) == ("optimal", 2)
    assert (outcome.proof_work is not None) == split


@pytest.mark.parametrize(("prepare", "rounds"), [("prepare", 1), ("prepare_whole", 3)])
def test_slow_tightening_yields_to_parts_unless_the_model_is_exported(prepare, rounds, monkeypatch):
    narrowed = [False, True, True]
    monkeypatch.setattr(Tightening, "probe", lambda *_: narrowed.pop())
    monkeypatch.setattr(Tightening, "add_covers", lambda *_: None)
    monkeypatch.setattr(Tightening, "rose_little", lambda *_: True)
    monkeypatch.setattr(Strategy, "_branch", lambda *_, **__: None)
    buses = Bus("a", 0, 90), Bus("b", 90, 0)
    known = SearchState(
        Hull(Case(buses, (Corridor("ab", "a", "b", 0.1, 1, 40, 1, 5),))), one_core()
    )
    strategy = Strategy(known, Workers(known.run), start=(4,))
    strategy._trial = 1.0  # as after a race that the covers won
    getattr(strategy, prepare)()
    assert 3 - len(narrowed) == rounds
