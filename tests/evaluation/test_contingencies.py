"""Named contingencies, changing grids, priced shedding and many hours, in the DC check."""

import random
from dataclasses import replace

import numpy as np
import pytest
from corners import equipped_case

from tep_ampl import Bus, Case, Corridor
from tep_ampl.answers.reasons import explain
from tep_ampl.evaluation import hours, outage_screen
from tep_ampl.evaluation.check_lp import Program
from tep_ampl.evaluation.evaluate import evaluate, failing_conditions, failures
from tep_ampl.evaluation.operating_cost import operate
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.extras import DcLine
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles
from tep_ampl.network.projects import EmergencyRating, Project
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.problem.objective import Objective
from tep_ampl.problem.service import ALL, Contingency
from tep_ampl.runtime.run import Run

TOWN = Bus("a", 0, 500), Bus("b", 170, 0)


def route(name, existing=1, mw=100, max_new=0):
    return Corridor(name, "a", "b", 0.1, existing, mw, 10, max_new)


def shed_in(conditions, plan):
    return {v.condition.lost: v.shed_mw for v in evaluate(Problem(conditions), (plan,)).verdicts}


@pytest.mark.parametrize("preventive", [False, True])
def test_a_tower_loses_both_circuits_and_the_other_route_has_its_own_emergency_rating(preventive):
    case = Case(TOWN, (route("1", 2), route("2")), emergency_ratings=(EmergencyRating("2", 180),))
    tower = Contingency("tower", ((0, ALL),))
    conditions = Conditions(case, (0,), preventive=preventive, contingencies=(tower,))
    assert shed_in(conditions, (0, 0)) == {None: 0, 0: 0, 2: 70}
    check = evaluate(Problem(replace(conditions, own_emergency_ratings=True)), ((0, 0),))
    assert check.dc_feasible
    assert check.loading == pytest.approx([0.85, 170 / 180])


def test_the_screen_clears_a_contingency_of_two_corridors_with_no_lp(monkeypatch):
    case = Case(TOWN, (route("1", 2), route("2"), route("3")))
    conditions = Conditions(case, contingencies=(Contingency("both", ((0, 1), (1, 1))),))
    monkeypatch.delattr(Program, "again")
    assert not failing_conditions(conditions, ((0, 0, 0),))


@pytest.mark.parametrize("preventive", [False, True])
def test_a_lost_unit_or_link_has_a_dispatch_of_its_own(preventive):
    units = Generator("local", "b", 50, 30), Generator("small", "b", 10)
    link = DcLine("dc", "a", "b", 0, 40, loss_mw=1, existing=0, cost=5, max_new=2)
    case = Case((TOWN[0], Bus("b", 170, 60, 30)), (route("1"),), generators=units, dc_lines=(link,))
    lost = Contingency("unit", generators=(0,)), Contingency("link", dc_lines=((0, 1),))
    conditions = Conditions(case, preventive=preventive, contingencies=lost)
    assert shed_in(conditions, (0, 0)) == {None: 10, 2: 60}
    assert shed_in(conditions, (0, 1)) == {None: 0, 2: 21, 3: 10}
    assert set(failing_conditions(conditions, ((0, 1),), 9)) == {(0, 2), (0, 3)}
    assert not failing_conditions(conditions, ((0, 2),))


def test_a_replaced_circuit_leaves_when_the_new_one_comes():
    corridors = route("old"), route("new", 0, 150, 1)
    conditions = Conditions(Case(TOWN, corridors, projects=(Project("new", replaces="old"),)))
    assert shed_in(conditions, (0, 0)) == {None: 70}
    assert shed_in(conditions, (0, 1)) == {None: 20}


def test_priced_shedding_passes_but_not_after_an_outage():
    conditions = Conditions(Case(TOWN, (route("1"),)), sheds=True)
    check = evaluate(Problem(conditions), ((0,),))
    assert (check.dc_feasible, check.peak.dc_feasible, check.shed_mw) == (True, True, 70)
    assert not failing_conditions(conditions, ((0,),))
    assert failing_conditions(replace(conditions, outages=(0,)), ((0,),), 9) == [(0, 0)]
    must_run = Case((Bus("a", 0, 500, 120), TOWN[1]), (route("1"),))
    assert failing_conditions(Conditions(must_run, sheds=True), ((0,),)) == [(0, None)]


def test_where_it_may_shed_it_sheds_more_to_strand_nothing():
    """Line a-c carries 2/3 of what a sends to c and 1/3 of what b does, so 60 MW from a leave
    room for 15 MW from b. Each MW less from a would let b send 2 more."""
    buses = Bus("a", 0, 60, 60), Bus("b", 0, 200), Bus("c", 120, 0)
    ratings = {"ac": 45, "ab": 200, "bc": 200}
    case = Case(buses, tuple(Corridor(k, *k, 0.1, 1, mw, 1, 0) for k, mw in ratings.items()))
    plan = 0, 0, 0
    conditions = Conditions(case, sheds=True)
    for flow in check_plan(case, plan, may_shed=True), evaluate(Problem(conditions), (plan,)).peak:
        assert (flow.shed_mw, flow.spill_mw, flow.dc_feasible) == (45, 0, True)
    assert not failing_conditions(conditions, (plan,))


def with_contingencies(seed):
    """A grid with ties, shifts, negative reactances and DC lines, that loses several at once."""
    rng, case = random.Random(seed), equipped_case(seed)
    stronger = tuple(
        c._replace(existing=c.existing + rng.choice([0, 1, 2])) for c in case.corridors
    )
    own = tuple(EmergencyRating(c.id, c.capacity_mw * rng.choice([1, 1.5])) for c in stronger)
    case, places = replace(case, corridors=stronger, emergency_ratings=own), range(len(stronger))
    lost = [
        Contingency(
            str(k),
            tuple((c, rng.choice([1, 2, ALL])) for c in rng.sample(places, rng.randint(1, 3))),
            generators=(0,) if k == 0 else (),
            dc_lines=((0, 1),) if k == 1 and case.dc_lines else (),
        )
        for k in range(6)
    ]
    conditions = Conditions(case, (0, 1), contingencies=tuple(lost), own_emergency_ratings=True)
    return conditions, (tuple(rng.randint(0, c.max_new) for c in stronger),)


@pytest.mark.parametrize("seed", range(25))
def test_each_contingency_has_the_loss_of_its_grid_alone(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(outage_screen, "_BLOCK_ENTRIES", 60)
    conditions, schedule = with_contingencies(seed)
    check = evaluate(Problem(conditions), schedule)
    assert {v.condition for v in check.verdicts} == set(conditions.under(schedule))
    for v in check.verdicts:
        q = v.condition
        alone = check_plan(conditions.case_in(q, schedule), conditions.plan_in(q, schedule))
        assert bool(v.obstacle) != alone.operable
        assert v.shed_mw + v.spill_mw == pytest.approx(alone.shed_mw + alone.spill_mw, abs=1e-5)
        if v.passes and all(abs(c.x_pu) > 1e-9 for c in conditions.case.corridors):
            assert check.flow(q).loading.max() == pytest.approx(v.loading)
    failing = {v.condition for v in check.verdicts if not v.passes}
    assert set(failing_conditions(conditions, schedule, 99)) == failing


def many_hours(local_mw=0):
    """80 hours, in which the town takes from 41 to 120 MW in no order."""
    demand = np.random.default_rng(0).permutation(np.arange(41.0, 121))
    profiles = Profiles(map(str, range(80)), np.ones(80), ["town"], demand / 100)
    units = Generator("far", "a", 500, 0, 10), Generator("local", "b", local_mw, 0, 200)
    case = Case(
        (TOWN[0], Bus("b", 100, local_mw)), (route("1", max_new=1),), generators=units,
        profiles=profiles, load_profiles=(LoadProfile("b", "town"),),
    )  # fmt: skip
    return case, demand


@pytest.mark.parametrize("preventive", [False, True])
def test_many_hours_have_their_verdicts_and_the_worst_come_first(preventive):
    case, demand = many_hours()
    lightest, worst = int(demand.argmin()), [Condition(s) for s in np.argsort(-demand)[:20]]
    conditions = Conditions(case, (0,), preventive=preventive, secure=(lightest,))
    check = evaluate(Problem(conditions), ((0,),))
    assert (check.dc_feasible, len(check.verdicts), check.shed_mw) == (False, 81, 41)
    assert [v.condition for v in check.verdicts[1:21]] == worst
    assert [v.shed_mw for v in check.verdicts[1:22]] == list(range(20, -1, -1))
    assert check.loading == pytest.approx([1.2])
    assert list(failures(conditions, ((0,),), 0)) == [(lightest, 0), *worst]
    assert failing_conditions(Conditions(case), ((0,),), 3) == worst[:3]
    check = evaluate(Problem(conditions), ((1,),))
    assert check.dc_feasible
    assert not failing_conditions(conditions, ((1,),))
    assert (check.loading, check.loaded_in) == (pytest.approx([0.6]), (worst[0],))
    assert check.flow(Condition(7)).flow == pytest.approx([demand[7]])


@pytest.mark.parametrize(("local_mw", "failing"), [(15, 5), (20, 0)])
def test_the_reasons_of_a_priced_year_take_the_hours_that_fail_today(local_mw, failing):
    problem = Problem(Conditions(many_hours(local_mw)[0]), Objective(total=True))
    (row,) = explain(evaluate(problem, ((1,),)), Run()).rows
    assert (len(row.shortfall.failing), row.shortfall.shed_mw) == (failing, failing)


def test_a_priced_year_shows_its_least_cost_dispatch_and_reports_its_least_shed(monkeypatch):
    """Shedding is cheaper than the local unit, which could serve 15 MW of the last 20."""
    conditions = Conditions(many_hours(local_mw=15)[0], sheds=True)
    problem = Problem(conditions, Objective(total=True, shed_price=100))
    operation = operate(problem, ((0,),))
    monkeypatch.setattr("tep_ampl.evaluation.evaluate.operate", None)
    check = evaluate(problem, ((0,),), operation=operation)
    assert check.operation is operation
    assert (check.dc_feasible, check.shed_mw, check.peak.shed_mw) == (True, 5, 20)
    assert check.peak.generation == pytest.approx([100, 0])
    monkeypatch.setattr(hours, "operate", None)
    assert not failing_conditions(conditions, ((0,),), operation=operation)
