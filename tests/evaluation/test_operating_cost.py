"""The least-cost dispatch, against hand figures and an LP of the tests' own."""

from dataclasses import replace

import numpy as np
import pytest
from markets import least_cost, random_market, valued, windy_pair, with_losses
from runs import each_seed

from tep_ampl.evaluation.evaluate import CheckStopped
from tep_ampl.evaluation.operating_cost import dual_simplex, operate
from tep_ampl.evaluation.operating_cost.hour_lp import HourLp
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import DcLine, ScenarioRow
from tep_ampl.network.operating_data import Profiles
from tep_ampl.network.projects import Project
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

HOURS = 48


def as_it_is(problem, **keywords):
    return operate(problem, ((0,) * len(problem.case.corridors),) * problem.stages, **keywords)


def assert_least(operation, hour, expected, sheds):
    assert operation.operable[hour] == (expected is not None)
    if expected:
        barred = operation.spill_mw[hour] + (0 if sheds else operation.shed_mw[hour])
        assert barred == pytest.approx(expected[0], abs=1e-6)
        assert operation.passes[hour] == (expected[0] < 1e-4)
        assert operation.loading[hour].max() <= 1 + 1e-6
        if operation.problem.objective.total:
            assert operation.cost_per_hour[hour] == pytest.approx(expected[1], rel=1e-9, abs=1e-4)


def test_a_congested_line_parts_the_prices_and_curtails_the_wind():
    operation = as_it_is(valued(windy_pair()))
    assert operation.cost_per_hour == pytest.approx([150 * 50, 200 * 50])
    assert operation.curtailed_mw == pytest.approx([110, 0])
    assert operation.congested_hours.tolist() == [[4000]]
    assert operation.load_price[0] == pytest.approx(50)
    assert operation.dispatch(0).generation == pytest.approx([50, 150])
    annuity = sum(1.07**-year for year in range(20))
    assert operation.cost == pytest.approx(annuity * (4000 * 7500 + 4760 * 10000) / 1e6)


@each_seed(9, 300)
def test_each_hour_has_the_least_shed_and_then_the_least_cost(seed):
    case, shed_price = random_market(seed, HOURS), [None, 60, 3000][seed % 3]
    together = as_it_is(valued(case, shed_price))
    alone = as_it_is(valued(case, shed_price), snapshots=range(0, HOURS, 2))
    unpriced = as_it_is(Problem.of(case))
    assert alone.cost_per_hour[::2] == pytest.approx(together.cost_per_hour[::2], abs=1e-4)
    for hour in range(0, HOURS, 12):
        expected = least_cost(case, hour, shed_price)
        assert_least(together, hour, expected, shed_price)
        assert_least(alone, hour, expected, shed_price)
        assert_least(unpriced, hour, least_cost(case, hour) if shed_price else expected, False)


@each_seed(8, 200)
def test_a_secure_hour_has_one_dispatch_for_all_outages_and_may_not_shed(seed):
    case = random_market(seed, 3, size=5)
    lost = tuple(range(0, len(case.corridors), 1 + seed % 2))
    operation = as_it_is(valued(case, 500, outages=lost, preventive=True, secure=(0, 2)))
    for hour, outages in enumerate([lost, (), lost]):
        assert_least(operation, hour, least_cost(case, hour, 500, outages), not outages)


@pytest.mark.parametrize("hours", [4, HOURS])
def test_a_bus_price_lies_between_the_costs_of_a_megawatt_less_and_more(hours):
    case = random_market(3, hours)
    operation = as_it_is(valued(case, 300))
    assert operation.passes.all() and operation.congested_hours.any()
    for b, bus in enumerate(case.buses[:3]):
        slopes = []
        for mw in -1e-3, 1e-3:
            drawn = DcLine("probe", bus.label, bus.label, 0, 0, mw)
            probed = as_it_is(valued(replace(case, dc_lines=(*case.dc_lines, drawn)), 300))
            slopes.append((probed.cost_per_hour - operation.cost_per_hour).mean() / mw)
        assert slopes[0] - 1e-4 <= operation.mean_price[0, b] <= slopes[1] + 1e-4


def test_an_ordinary_year_needs_no_solve_of_one_hour(monkeypatch):
    monkeypatch.delattr(HourLp, "_solve")
    assert as_it_is(valued(random_market(3, 500), 300)).congested_hours.any()


def test_an_answer_that_is_not_the_least_is_not_taken(monkeypatch):
    problem, solve = valued(random_market(3, HOURS), 300), dual_simplex.solve
    expected = as_it_is(problem).cost_per_hour

    def by_wrong_prices(matrix, cost, *rest):
        return solve(matrix, cost * (1 + np.arange(len(cost)) % 3), *rest)

    monkeypatch.setattr(dual_simplex, "solve", by_wrong_prices)
    assert as_it_is(problem).cost_per_hour == pytest.approx(expected)


@pytest.mark.parametrize("copies", [1, HOURS])
def test_with_losses_a_full_line_sends_its_rating_and_delivers_less(copies):
    wind = Profiles(map(str, range(copies)), [1] * copies, ["wind"], [[1]] * copies)
    operation = as_it_is(valued(with_losses(replace(windy_pair(), profiles=wind))))
    flow = max(np.roots([0.02 / 100 / 2, 1, -50]))  # flow + loss / 2 = 50
    loss = 0.02 / 100 * flow**2
    assert operation.loss_mw == pytest.approx(loss)
    assert operation.cost_per_hour == pytest.approx(50 * (150 + loss), rel=1e-8)
    assert operation.loading == pytest.approx(1) and operation.proven.all()
    assert operation.congested_hours.tolist() == [[copies]]
    assert operation.mean_price[0] == pytest.approx([0, 50], abs=1e-4)


@each_seed(5, 100)
def test_with_losses_hours_cost_together_what_a_global_search_finds_for_each(seed):
    problem = valued(with_losses(random_market(seed, 30, size=5)), [None, 400][seed % 2])
    some = np.arange(2, 30, 9)
    together, alone = as_it_is(problem), as_it_is(problem, snapshots=some)
    assert (together.passes[some] == alone.passes[some]).all()
    some = some[alone.passes[some] & alone.proven[some]]
    assert together.cost_per_hour[some] == pytest.approx(alone.cost_per_hour[some], 1e-7, 1e-3)
    for hour in some:
        generation, shed, spill, _ = together.dispatch(hour)
        drawn = problem.conditions.scenarios.load_mw[hour] + together.loss_mw[hour]
        assert (generation + shed - spill).sum() == pytest.approx(drawn, abs=1e-5)


def test_each_stage_has_its_own_circuits_and_links():
    pair = windy_pair(max_new=0)
    case = replace(
        pair,
        corridors=(*pair.corridors, Corridor("b", "hill", "town", 0.1, 0, 80, 5, 1)),
        projects=(Project("b", replaces="a"),),
        dc_lines=(DcLine("link", "hill", "town", 0, 40, 1, 0.05, 0, 9, 1),),
        scenarios=tuple(ScenarioRow("", year, "town", 200) for year in (2030, 2035, 2040)),
    )
    operation = operate(valued(case), ((0, 0, 0), (0, 1, 0), (0, 1, 1)))
    assert operation.cost_per_hour[::2] / 50 == pytest.approx([150, 120, 120 - 38 + 1])
    assert operation.loss_mw[::2] == pytest.approx([0, 0, 3])
    assert operation.passes.tolist() == [True] * 5 + [False]  # no one supplies the link's 1 MW


def test_it_never_reads_the_models_arrays(monkeypatch):
    problem = valued(random_market(3, HOURS), 300)
    monkeypatch.setattr(Case, "grid", property(lambda _: pytest.fail("Case.grid was read")))
    assert as_it_is(problem).passes.all()


def test_it_stops_with_its_run():
    with pytest.raises(CheckStopped):
        as_it_is(valued(windy_pair()), run=Run(RunOptions(time_limit=0)))
