import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from conditions import (
    all_schedules,
    brute_force,
    least_loss,
    random_conditions,
    two_suppliers,
    works,
)

from tep_ampl import read_case
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.conditions.finder import ScheduleFinder
from tep_ampl.search.conditions.plans import boxes, dive_moves, moves, relief
from tep_ampl.search.conditions.plans.evidence import Evidence
from tep_ampl.search.conditions.plans.postponing import postponed
from tep_ampl.search.conditions.state import ScheduleState

EVERYTHING = {"outages": True, "scenarios": True, "stages": True}
KINDS = {
    "outages": {"outages": True},
    "preventive": {"preventive": True},
    "stages": {"stages": True},
    "everything": EVERYTHING,
    "equipment": EVERYTHING | {"preventive": True, "extras": True},
}


def unhurried(seed=0):
    return Run(RunOptions(threads=1, seed=seed))


def solvable(count, seeds=range(100), **kind):
    """The first seeded cases whose optimum builds something."""
    cases = (random_conditions(seed, **kind) for seed in seeds)
    found = filter(brute_force, cases)
    return [next(found) for _ in range(count)]


def searched(conditions, cost, tasks=40):
    """The state once the search has come down to this cost, or has had so many tasks."""
    known, left = ScheduleState(conditions, run := unhurried()), iter(range(tasks))
    finder = ScheduleFinder(known)
    finder.first_plan(run)
    with Workers(run) as workers:
        finder.search(run, workers, lambda: known.cost < cost + 1e-4 or next(left, None) is None)
    return known


def with_one_delayed(schedule):
    """Each schedule that builds one circuit a stage later, or never."""
    built = np.array(schedule)
    for stage, c in np.argwhere(np.diff(built, axis=0, prepend=0)):
        fewer = built.copy()
        fewer[stage, c] -= 1
        yield tuple(map(tuple, fewer.tolist()))


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_alone_finds_small_optima(kind):
    for conditions in solvable(4, **KINDS[kind]):
        known = searched(conditions, brute_force(conditions))
        assert known.cost == pytest.approx(brute_force(conditions)), conditions.case.name
        assert works(conditions, known.leads.schedule(known.plan))


@pytest.mark.parametrize(
    ("fixed", "rating", "optimum"),
    [(False, 1, 180), (False, 1.2, 160), (True, 1, 298), (True, 1.2, 250)],
)
def test_the_search_alone_finds_garvers_secure_optima(fixed, rating, optimum):
    case = read_case("garver6")
    if fixed:
        pairs = zip(case.buses, (50, 0, 165, 0, 0, 545), strict=True)
        case = replace(case, buses=tuple(bus._replace(gen_max_mw=mw) for bus, mw in pairs))
    conditions = Conditions(case, tuple(range(len(case.corridors))), rating)
    assert moves.can_anneal(conditions) == fixed
    assert searched(conditions, optimum).cost == optimum


def test_a_preventive_dispatch_needs_a_circuit_that_a_corrective_one_does_not():
    assert searched(two_suppliers(preventive=False), 0, tasks=0).cost == 0
    known = searched(two_suppliers(preventive=True), 10, tasks=0)
    assert known.plan == (1, 0)


def test_a_preventive_lp_gains_places_until_it_holds_the_outages_that_bind(monkeypatch):
    monkeypatch.setattr(relief, "_FIRST_PLACES", 1)
    evidence = Evidence(two_suppliers(preventive=True))
    reliefs = relief.reliefs_for(unhurried(), evidence)
    wanted = reliefs.wanted(Condition(0), evidence.nothing, np.array([10.0, 15.0]))
    assert wanted.tolist() == pytest.approx([1, 0])


def test_a_case_with_no_secure_plan_gets_none_and_names_the_outage():
    corridor = Corridor("1", "a", "b", 0.1, 0, 100, 10, 1)
    case = Case((Bus("a", 0, 200), Bus("b", 50, 0)), (corridor,))
    known = searched(Conditions(case, (0,)), 0, tasks=5)
    assert known.plan is None
    assert Condition(0, 0) in known.critical


@pytest.mark.parametrize("seed", range(6))
def test_one_loaded_lp_judges_each_outage_as_a_separate_lp_does(seed):
    conditions = random_conditions(seed, extras=seed % 2 == 1, **EVERYTHING)
    reliefs, rng = relief.reliefs_for(unhurried(), Evidence(conditions)), random.Random(seed)
    for schedule in rng.choices(all_schedules(conditions), k=12):
        for q in rng.sample(conditions.under(schedule), 6):
            loss = least_loss(conditions, q.snapshot, schedule[conditions.stage_of(q)], [q.lost])
            assert reliefs.works(q, np.array(schedule)) == (loss < 1e-6)


def test_updated_flows_show_an_overload_for_just_the_plans_that_fail():
    verdicts = set()
    for seed in range(0, 30, 3):
        conditions = random_conditions(seed, outages=True, scenarios=True)
        schedules = random.Random(seed).choices(all_schedules(conditions), k=20)
        network = moves.network_of(conditions, 0, np.array(schedules[0][0]))
        for (plan,) in schedules:
            steps = (plan - network.added)[network.kept]
            for c in np.flatnonzero(steps):
                network.change(c, steps[c])
            verdicts.add(passes := works(conditions, (plan,)))
            assert network.overloaded() != passes, (seed, plan)
    assert verdicts == {True, False}


def test_the_circuit_dropped_is_the_dearest_that_no_condition_needs():
    for conditions in solvable(4, range(0, 300, 3), outages=True, scenarios=True):
        (plan,) = next(s for s in all_schedules(conditions)[::-1] if works(conditions, s))
        network = moves.network_of(conditions, 0, np.array(plan))
        price = 1.0 + np.arange(len(plan))
        while spare := [s for s in with_one_delayed((plan,)) if works(conditions, s)]:
            assert network.drop_spare(price[network.kept])
            assert (plan := tuple(network.added.tolist())) == spare[-1][0]
        assert not network.drop_spare(price[network.kept])


def test_annealing_alone_finds_small_optima():
    for conditions in solvable(4, range(0, 300, 3), **EVERYTHING):
        most = tuple(conditions.case.grid.max_new) * len(conditions.years)
        findings = moves.from_parents(unhurried(), Evidence(conditions), most, most, 150)
        assert findings.outcome.found.cost == pytest.approx(brute_force(conditions))
        assert not findings.failed


def test_a_box_takes_in_the_conditions_that_its_plans_fail():
    learnt = set()
    for conditions in solvable(3, **EVERYTHING):
        start = next(s for s in all_schedules(conditions)[::-1] if works(conditions, s))
        most = conditions.case.grid.max_new
        findings = boxes.best_in_box(
            unhurried(), Evidence(conditions), np.array(start), 0 * most, most
        )
        assert findings.outcome.found.cost == pytest.approx(brute_force(conditions))
        learnt |= set(findings.failed)
    assert any(q.lost is not None for q in learnt)


def test_a_postponed_schedule_works_and_has_no_circuit_that_could_wait():
    for conditions in solvable(4, **EVERYTHING):
        early = next(s for s in all_schedules(conditions)[::-1] if works(conditions, s))
        late = postponed(unhurried(), conditions, early)
        assert works(conditions, late)
        assert not any(works(conditions, schedule) for schedule in with_one_delayed(late))
        assert postponed(Run(RunOptions(time_limit=0)), conditions, early) == early


@pytest.mark.parametrize("spare_mw", [0, 100])
def test_a_circuit_waits_for_its_stage_even_at_a_rate_of_0(spare_mw):
    loads = {2025: 50, 2030: 150, 2035: 250}
    rows = [ScenarioRow("", year, "b", mw) for year, mw in loads.items()]
    rows += [ScenarioRow("", year, "a", 0, mw + spare_mw) for year, mw in loads.items()]
    corridor = Corridor("1", "a", "b", 0.1, 1, 100, 10, 3)
    case = Case((Bus("a", 0, 0), Bus("b", 0, 0)), (corridor,), scenarios=tuple(rows))
    known = searched(Conditions(case, discount_rate=0), 20)
    assert postponed(unhurried(), known.conditions, known.leads.schedule(known.plan)) == (
        (0,),
        (1,),
        (2,),
    )


def test_a_task_and_its_findings_can_travel_to_a_worker_and_back():
    (conditions,) = solvable(1, range(1, 100, 3), preventive=True)
    evidence = pickle.loads(pickle.dumps(Evidence(conditions)))
    findings = pickle.loads(pickle.dumps(dive_moves.first_dive(unhurried(), evidence)))
    assert works(conditions, (findings.outcome.found.plan,))


def test_a_stale_pool_starts_afresh_and_the_best_plan_is_kept(monkeypatch):
    monkeypatch.setattr("tep_ampl.search.conditions.finder._STALE", 0.0)
    garver, fixed = read_case("garver6"), {"1": 50, "3": 165, "6": 545}
    buses = tuple(bus._replace(gen_max_mw=fixed.get(bus.label, 0)) for bus in garver.buses)
    known = ScheduleState(Conditions(replace(garver, buses=buses), tuple(range(15))), unhurried())
    finder, sizes, costs = ScheduleFinder(known), [], []

    def refilled():
        sizes.append(len(known.pool.members))
        costs.append(known.cost)
        return (0 in sizes and sizes[-1] > 0) or len(sizes) > 200

    finder.first_plan(known.run)
    finder.search(known.run, Workers(known.run), refilled)
    assert sizes[0] and 0 in sizes and sizes[-1]
    assert costs == sorted(costs, reverse=True) and costs[-1] == 298
