"""The split proof and the route model, against brute force."""

from dataclasses import replace
from functools import cache
from itertools import count

import conditions
import numpy as np
import pytest
from corners import corner_case, equipped_case
from grids import all_plans, brute_force, random_case, works
from problems import dearest_working, each_kind, optimum, with_junctions, worth_solving
from runs import each_seed, new_state, one_core
from split_proofs import begun, both_models, go_on

from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.conditions import Conditions
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.routes import has_dead_end
from tep_ampl.search.bounds.subproblems import Subproblem
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.split import tasks


def drawn(seed, make, cost_by):
    """Most seeded grids have no plan or a free one, and so nothing to prove: draw again."""
    cases = map(make, count(seed, 1001))
    return next((case, cost) for case in cases if (cost := cost_by(case)))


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
@each_seed(4, 24)
def test_it_agrees_with_brute_force(seed, by_routes):
    case, best = drawn(seed, routed_case, optimum_below_all_built)
    state = go_on(begun(Problem.of(case), all_built(case), by_routes))
    assert (state.cost, state.bound, state.notes) == (best, best, [])


@both_models
@each_kind
@each_seed(1, 12)
def test_it_agrees_with_brute_force_under_any_conditions(kind, seed, by_routes):
    problem = (
        worth_solving(kind, seed, with_junctions) if seed % 4 < 3 else worth_solving(kind, seed)
    )
    state = go_on(begun(problem, dearest_working(problem), by_routes))
    assert state.proven and not state.notes and not state.refuted
    assert state.cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("make", [corner_case, equipped_case])
@each_seed(4, 24)
def test_the_route_model_finds_the_optimum_at_its_target_on_odd_grids(make, seed):
    """The parts take 'no plan within the target' as a bound, so that must never be said wrongly."""

    def optimum_if_split(case):
        return not new_state(Problem.of(case)).numerical_issue and brute_force(case)

    case, best = drawn(seed, make, optimum_if_split)
    problem = Problem.of(case)
    answer = tasks.solve(one_core(), Stack.of(problem), problem.allowed.bounds, best).answer
    assert answer.status == "optimal" and answer.bound <= best * (1 + 1e-6)


def leads_nowhere(problem, schedule):
    """Bus j, unless it has a load, or bus k is met by just one corridor that has a circuit."""
    junctions = {"j", "k"} - {row.bus for row in problem.case.scenarios}
    for plan in schedule:
        built = [c for c, added in zip(problem.case.corridors, plan, strict=True) if added]
        if any(sum(bus in (c.from_bus, c.to_bus) for c in built) == 1 for bus in junctions):
            return True
    return False


@each_kind
@each_seed(1, 30)
def test_the_route_model_has_the_cheapest_plan_within_bounds_that_differ_by_stage(kind, seed):
    problem, random = worth_solving(kind, seed, with_junctions), np.random.default_rng(seed)
    schedules, most = conditions.all_schedules(problem), problem.allowed.bounds.most
    for centre in conditions.best_schedule(problem), dearest_working(problem), most // 2:
        fewer, more = random.integers(3, size=(2, len(most)))
        bounds = PlanBounds(
            (np.ravel(centre) - fewer).clip(0), (np.ravel(centre) + more).clip(0, most)
        )
        inside = [s for s in schedules if bounds.contains(s)]
        assert all(has_dead_end(problem, sum(s, ())) == leads_nowhere(problem, s) for s in inside)
        working = (
            s for s in inside if not leads_nowhere(problem, s) and conditions.works(problem, s)
        )
        best = next(working, None)
        outcome = tasks.solve(one_core(), Stack.whole(problem), bounds, problem.investment(most))
        assert outcome.answer.status == ("optimal" if best else "infeasible")
        assert all(bounds.contains(p) and problem.allowed.admits(p) for p in outcome.plans)
        if best:
            cost = conditions.present_cost(problem, best)
            assert outcome.answer.bound == pytest.approx(cost, abs=1e-3)
            assert min(map(problem.investment, outcome.plans)) == pytest.approx(cost)


@each_seed(4, 16)
def test_halving_loses_no_plan_and_bounds_each_within_the_target(seed):
    case, best = drawn(seed, random_case, optimum_below_all_built)
    whole, most, target = Tightening(Hull.of(Problem.of(case))), case.grid.max_new, 2 * best
    parts = [Subproblem(PlanBounds(0 * most, most), 0, 0)]
    for _ in range(4):
        parts.sort(key=lambda part: (part.limits.most - part.limits.least).sum())
        halves = tasks.halve(one_core(), whole, parts.pop().limits, target).halves
        parts += [Subproblem(half.limits, half.bound, 0) for half in halves]
    for plan in all_plans(case):
        (holder,) = (part for part in parts if part.limits.contains(plan))
        if case.cost_of(plan) <= min(target, holder.bound * (1 - 1e-6)):
            assert not works(case, plan)


def spur(outages=(), scenarios=()):
    """A route from a to b by way of j, and a spur from j to k."""
    buses = Bus("a", 0, 90), Bus("j", 0, 0), Bus("k", 0, 0), Bus("b", 90, 0)
    corridors = tuple(Corridor(a + b, a, b, 0.1, 0, 40, 1, 5) for a, b in ("aj", "jb", "jk"))
    return Problem(Conditions(Case(buses, corridors, scenarios=scenarios), outages))


def cheapest_by_routes(problem, target, least=None):
    bounds = problem.allowed.bounds
    bounds = bounds._replace(least=np.array(least)) if least else bounds
    outcome = tasks.solve(one_core(), Stack.whole(problem), bounds, target)
    assert outcome.answer.status == ("optimal" if outcome.plans else "infeasible")
    return min(outcome.plans, key=problem.investment, default=None)


def test_the_route_model_keeps_a_plan_at_its_target_and_drops_dead_ends():
    assert cheapest_by_routes(spur(), 6) == (3, 3, 0)
    assert cheapest_by_routes(spur(), 5.9) is None
    assert cheapest_by_routes(spur(), 20, least=(0, 0, 1)) is None
    assert has_dead_end(spur(), (3, 3, 1)) and not has_dead_end(spur(), (3, 3, 0))


def test_an_outage_may_leave_a_dead_end():
    """Either way from a to b can carry the load, and the loss of one half strands the other."""
    buses = Bus("a", 0, 30), Bus("j", 0, 0), Bus("b", 30, 0)
    corridors = tuple(Corridor(a + b, a, b, 0.1, 0, 40, 1, 1) for a, b in ("aj", "jb", "ab"))
    problem = Problem(Conditions(Case(buses, corridors), (0, 1, 2)))
    assert cheapest_by_routes(problem, 3) == (1, 1, 1)


def test_a_bus_with_a_load_in_any_year_is_no_dead_end():
    rows = ScenarioRow("", 2025, "b", 30), ScenarioRow("", 2030, "b", 30)
    problem = spur(scenarios=(*rows, ScenarioRow("", 2025, "k", 10)))
    assert cheapest_by_routes(problem, 3) == (1, 1, 1, 1, 1, 1)


def test_the_rule_on_dead_ends_holds_in_every_stage():
    problem = spur(scenarios=(ScenarioRow("", 2025, "b", 30), ScenarioRow("", 2030, "b", 70)))
    assert cheapest_by_routes(problem, 20) == (1, 1, 0, 2, 2, 0)
    assert cheapest_by_routes(problem, 20, least=(0, 0, 0, 0, 0, 1)) is None


def test_a_circuit_that_one_stages_bounds_require_stays_in_the_next():
    problem = spur(scenarios=(ScenarioRow("", 2025, "b", 30), ScenarioRow("", 2030, "b", 30)))
    assert cheapest_by_routes(problem, 20, least=(2, 0, 0, 0, 0, 0)) == (2, 1, 0, 2, 1, 0)
