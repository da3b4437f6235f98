"""A plan's benefit and its projects', against figures worked by hand."""

from dataclasses import replace

import pytest
from markets import valued, windy_pair

from tep_ampl.answers.benefits import find_benefits, with_projects
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.projects import Project
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

A_MW = 4000 * 50 / 1e6  # a year's worth of one more MW of wind, in millions
ANNUITY = sum(1.07**-year for year in range(20))


def benefits_of(problem, *schedule, **keywords):
    return find_benefits(evaluate(problem, schedule), **keywords)


def test_the_last_circuit_is_worth_only_the_wind_that_is_left():
    benefits = benefits_of(valued(windy_pair()), (3,))
    assert benefits.benefit == pytest.approx(110 * A_MW * ANNUITY)
    assert benefits.net_benefit == pytest.approx(110 * A_MW * ANNUITY - 90)
    (project,) = benefits.projects
    assert project.ratio == pytest.approx(10 * A_MW * ANNUITY / 30)
    assert not benefits.notes


def test_a_circuit_is_left_out_from_its_own_stage_on():
    case = windy_pair(scenarios=tuple(ScenarioRow("", y, "town", 200) for y in (2030, 2032)))
    first, second = benefits_of(valued(case), (1,), (3,)).projects
    later = 10 * A_MW * ANNUITY / 1.07**2
    assert first.benefit_lost == pytest.approx(50 * A_MW * (1 + 1 / 1.07) + later)
    assert (second.benefit_lost, second.investment) == pytest.approx((later, 30 / 1.07**2))


def test_a_bundle_is_left_out_together():
    pair = windy_pair(projects=(Project("a", bundle="both"), Project("b", bundle="both")))
    twin = pair.corridors[0]._replace(id="b", existing=0, cost=5)
    case = replace(pair, corridors=(*pair.corridors, twin))
    (project,) = benefits_of(valued(case), (1, 1)).projects
    assert (project.corridors, project.investment) == ((0, 1), 35)
    assert project.benefit_lost == pytest.approx(100 * A_MW * ANNUITY)


def test_unserved_load_has_no_benefit_until_it_has_a_price():
    case = windy_pair(local_mw=120)
    case = replace(case, profiles=None, generators=(case.generators[1],))
    unpriced = benefits_of(valued(case), (1,))
    assert (unpriced.benefit, unpriced.net_benefit, unpriced.projects[0].ratio) == (None,) * 3
    assert "up to 30 MW of load can't be served" in unpriced.notes[0]
    assert unpriced.projects[0].without.shed_mwh == pytest.approx(30 * 8760)
    priced = benefits_of(valued(case, 1000), (1,))
    assert priced.benefit == pytest.approx((30 * 1000 + 20 * 50) * 8760 / 1e6 * ANNUITY)


def test_what_there_was_no_time_for_is_missing_and_can_follow():
    benefits = benefits_of(valued(windy_pair()), (1,), run=Run(RunOptions(time_limit=0)))
    assert benefits.benefit is None and "the run ended" in benefits.notes[0]
    assert benefits.projects[0].without is None
    assert with_projects(benefits).projects[0].benefit_lost == pytest.approx(50 * A_MW * ANNUITY)


def test_the_investment_objective_has_no_benefits():
    assert benefits_of(Problem.of(windy_pair()), (1,)) is None
