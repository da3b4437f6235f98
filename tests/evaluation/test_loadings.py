"""A loading has one meaning: where a condition fails, that of all reachable load served."""

import random
from dataclasses import replace

import numpy as np
import pytest
from conditions import random_problem, two_suppliers
from pytest import approx

from tep_ampl import Bus, Case, Corridor, read_case
from tep_ampl.evaluation.evaluate import evaluate, failures
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions


def with_idle_scenarios(problem, *names):
    rows = tuple(ScenarioRow(name, None, problem.case.buses[0].label) for name in names)
    return problem.with_case(replace(problem.case, scenarios=rows))


def any_plan(problem, seed):
    rng = random.Random(seed)
    return tuple(rng.randint(0, c.max_new) for c in problem.case.corridors)


def test_garvers_overload_shows_with_and_without_a_scenario():
    problem = Problem.of(read_case("garver6"))
    plan = tuple(2 if c.id == "14" else 0 for c in problem.case.corridors)
    for each in problem, with_idle_scenarios(problem, "same"):
        assert evaluate(each, (plan,)).verdicts[0].loading == approx(1.54, abs=0.005)


@pytest.mark.parametrize("seed", range(36))
def test_a_scenario_that_changes_nothing_changes_no_figure(seed):
    problem = random_problem(seed, seed % 4 > 1, seed % 4 == 3, extras=seed % 5 < 2)
    schedule = (any_plan(problem, seed),)
    before = evaluate(problem, schedule)
    after = evaluate(with_idle_scenarios(problem, "same", "again"), schedule)
    for snapshot in 0, 1:
        own = (v for v in after.verdicts if v.condition.snapshot == snapshot)
        moved = (v._replace(condition=Condition(0, v.condition.lost)) for v in own)
        assert tuple(moved) == before.verdicts
    assert after.loading == approx(before.loading) and after.loaded_in == before.loaded_in
    assert after.peak.flow == approx(before.peak.flow)


def overload_mw(flow):
    rating = [
        (c.existing + n) * c.capacity_mw
        for c, n in zip(flow.case.corridors, flow.plan, strict=True)
    ]
    return (abs(flow.forced_flow) - rating).clip(min=0).sum()


def test_a_failing_outage_has_the_overload_of_a_plain_case_without_that_circuit():
    overloaded = 0
    for seed in range(60):
        problem = random_problem(seed, outages=True)
        check = evaluate(problem, (any_plan(problem, seed),))
        for verdict in (v for v in check.verdicts if not v.passes):
            shown = check.flow(verdict.condition)
            plain = check_plan(shown.case, shown.plan)
            assert overload_mw(shown) == approx(overload_mw(plain), abs=1e-5), seed
            assert shown.forced.dispatch.loss_mw == approx(plain.forced.dispatch.loss_mw, abs=1e-5)
            assert verdict.loading == approx(shown.forced_loading.max()), seed
            assert (check.loading >= shown.forced_loading - 1e-7).all(), seed
            overloaded += verdict.loading > 1.001
    assert overloaded > 20


@pytest.mark.parametrize("preventive", [False, True])
@pytest.mark.parametrize("most_mw", [150, 400])
def test_the_circuit_that_is_left_carries_all_the_load(most_mw, preventive):
    buses = Bus("a", 0, most_mw), Bus("b", 150, 0)
    case = Case(buses, (Corridor("1", "a", "b", 0.1, 2, 100, 1, 0),))
    conditions = Conditions(case, (0,), 1.2, preventive)
    check = evaluate(Problem(conditions), ((0,),))
    worst = check.verdicts[0]
    assert (worst.condition, worst.shed_mw, worst.loading) == ((0, 0), approx(30), approx(1.25))
    assert check.loading == approx([1.25]) and check.loaded_in == ((0, 0),)
    assert failures(conditions, ((0,),), 0)[0, 0].shed_mw == approx(30)


def test_a_preventive_dispatch_stays_as_it_is_when_all_load_is_served():
    # Either plant could take over after an outage, but one dispatch sends 140 MW down two sides
    # that each carry 50 MW with a circuit out.
    case = two_suppliers(True).case
    buses = case.buses[0], Bus("town", 140, 0), case.buses[2]
    corridors = tuple(c._replace(existing=2, capacity_mw=50) for c in case.corridors)
    problem = two_suppliers(True).with_case(replace(case, buses=buses, corridors=corridors))
    check = evaluate(problem, ((0, 0),))
    failing = [verdict for verdict in check.verdicts if not verdict.passes]
    assert [verdict.loading for verdict in failing] == approx([1.4, 1.4])
    served = [check.flow(verdict.condition).forced.generation for verdict in failing]
    assert np.array(served) == approx(np.array([[70, 0, 70]] * 2))
