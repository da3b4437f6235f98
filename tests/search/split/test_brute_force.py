"""The split proof against brute force. TEP_TEST_SEEDS=300 runs the long sweep."""

import os
from dataclasses import replace
from functools import cache, partial
from itertools import count

import numpy as np
import pytest
from conditions import all_schedules, random_conditions
from conditions import brute_force as best_schedule_cost
from conditions import works as schedule_works
from corners import corner_case, equipped_case
from grids import all_plans, brute_force, random_case, works
from runs import one_core
from split_proofs import begun, both_models, go_on

from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.parts import Limits, Part
from tep_ampl.search.bounds.routes import has_dead_end
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.conditions.branching import Rounds
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.split import begin_parts, prove_parts, tasks
from tep_ampl.search.state import SearchState

SEEDS = range(int(os.environ.get("TEP_TEST_SEEDS", 8)))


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
        return not SearchState(Hull(case), one_core()).doubt and brute_force(case)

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


def test_the_route_model_keeps_a_plan_at_its_target_and_drops_dead_ends():
    buses = Bus("a", 0, 90), Bus("j", 0, 0), Bus("k", 0, 0), Bus("b", 90, 0)
    corridors = (Corridor(a + b, a, b, 0.1, 0, 40, 1, 5) for a, b in ("aj", "jb", "jk"))
    case, none, most = Case(buses, tuple(corridors)), np.zeros(3, int), np.full(3, 5)
    assert tasks.solve(one_core(), case, Limits(none, most), 6).plans == ((3, 3, 0),)
    assert tasks.solve(one_core(), case, Limits(none, most), 5.9).answer.status == "infeasible"
    assert not tasks.solve(one_core(), case, Limits(np.array([0, 0, 1]), most), 20).plans
    assert has_dead_end(case.grid, (3, 3, 1)) and not has_dead_end(case.grid, (3, 3, 0))
