"""The check of every condition, against a separate LP and Garver's proven optima."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from conditions import least_loss, present_cost, random_problem, two_suppliers
from corners import equipped_case

from tep_ampl import Bus, Case, Corridor, read_case
from tep_ampl.evaluation import outage_screen
from tep_ampl.evaluation.check_lp import Program
from tep_ampl.evaluation.evaluate import CheckStopped, evaluate, failing_conditions, failures
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run


def sample(seed):
    """By turns an ordinary grid, and one with ties, negative reactances and the like."""
    rng = random.Random(seed)
    if seed % 2:
        problem = random_problem(seed, True, False, seed % 4 == 1, seed % 5 == 0, True)
        conditions = problem.conditions
    else:
        case = equipped_case(seed // 2)
        stronger = (c._replace(existing=c.existing + rng.choice([0, 1, 1])) for c in case.corridors)
        case = replace(case, corridors=tuple(stronger))
        conditions = Conditions(case, tuple(range(len(case.corridors))), rng.choice([1, 1.2]))
    plan = tuple(rng.randint(0, c.max_new) for c in conditions.case.corridors)
    return conditions, plan, (plan,) * len(conditions.years)


def loss(verdict):
    return math.inf if verdict.obstacle else verdict.shed_mw + verdict.spill_mw


@pytest.fixture
def blocks_by_turns(seed, monkeypatch):
    """A third of the seeds take the path of a grid too large for one table."""
    if seed % 3 == 2:
        monkeypatch.setattr(outage_screen, "_BLOCK_ENTRIES", 25)


@pytest.mark.usefixtures("blocks_by_turns")
@pytest.mark.parametrize("seed", range(40))
def test_each_condition_has_the_separate_lps_loss(seed):
    conditions, plan, schedule = sample(seed)
    check = evaluate(Problem(conditions), schedule)
    assert {v.condition for v in check.verdicts} == set(conditions.under(schedule))
    losses = [loss(verdict) for verdict in check.verdicts]
    assert losses == sorted(losses, reverse=True)
    for verdict in check.verdicts:
        snapshot, lost = verdict.condition
        expected = least_loss(check.problem, snapshot, plan, [lost])
        assert loss(verdict) == pytest.approx(expected, abs=1e-5)
    if all(abs(c.x_pu) > 1e-9 for c in conditions.case.corridors):  # a loop of ties has many flows
        for verdict in check.verdicts[::3]:
            loading = check.flow(verdict.condition).forced_loading
            assert loading.max() == pytest.approx(verdict.loading)
    failing = failing_conditions(conditions, schedule, 999, conditions.all[-2:])
    assert len(failing) == len(set(failing))
    assert set(failing) == {v.condition for v in check.verdicts if not v.passes}


@pytest.mark.usefixtures("blocks_by_turns")
@pytest.mark.parametrize("seed", range(40))
def test_a_preventive_loss_is_the_separate_lps_and_the_failing_conditions_force_it(seed):
    conditions, plan, schedule = sample(seed)
    conditions = replace(conditions, preventive=True)
    check = evaluate(Problem(conditions), schedule)
    for s in range(len(conditions.snapshots)):
        verdicts = [v for v in check.verdicts if v.condition.snapshot == s]
        expected = least_loss(check.problem, s, plan, [v.condition.lost for v in verdicts])
        assert max(map(loss, verdicts)) == pytest.approx(expected, abs=1e-5)
        if blamed := [v.condition.lost for v in verdicts if not v.passes]:
            assert least_loss(check.problem, s, plan, blamed) == pytest.approx(expected, abs=1e-5)
    failing = failing_conditions(conditions, schedule)
    assert bool(failing) != check.dc_feasible
    if failing:
        assert (
            least_loss(check.problem, failing[0].snapshot, plan, [q.lost for q in failing]) > 1e-5
        )


def test_a_preventive_dispatch_is_the_same_in_every_condition():
    assert evaluate(two_suppliers(False), ((0, 0),)).dc_feasible
    assert set(failing_conditions(two_suppliers(True).conditions, ((0, 0),))) == {(0, 0), (0, 1)}
    check = evaluate(two_suppliers(True), ((0, 1),))
    for flow in check.peak, *(check.flow(verdict.condition) for verdict in check.verdicts):
        assert flow.generation == pytest.approx([0, 0, 100])
    assert check.loading == pytest.approx([0, 1])
    assert check.loaded_in[1] == Condition(0, 1)


def garver(fixed, rating):
    """With a plan at the cost that a separate model proved least."""
    case = read_case("garver6")
    if fixed:
        mw = {"1": 50, "3": 165, "6": 545}
        case = replace(
            case, buses=tuple(b._replace(gen_max_mw=mw.get(b.label, 0)) for b in case.buses)
        )
    built = {
        (False, 1): {"2-3": 1, "2-6": 1, "3-5": 2, "4-6": 3},
        (False, 1.2): {"2-6": 2, "3-5": 2, "4-6": 2},
        (True, 1): {"2-6": 4, "3-5": 2, "3-6": 1, "4-6": 3},
        (True, 1.2): {"2-6": 4, "3-5": 2, "4-6": 3},
    }[fixed, rating]
    plan = tuple(built.get(c.ends, 0) for c in case.corridors)
    return Conditions(case, tuple(range(len(plan))), rating), plan


@pytest.mark.parametrize(
    ("fixed", "rating", "optimum"),
    [(False, 1, 180), (False, 1.2, 160), (True, 1, 298), (True, 1.2, 250)],
)
def test_garvers_optima_pass_and_need_every_circuit(fixed, rating, optimum):
    conditions, plan = garver(fixed, rating)
    assert Problem(conditions).investment(plan) == optimum
    assert evaluate(Problem(conditions), (plan,)).dc_feasible
    assert not failing_conditions(conditions, (plan,))
    for c in np.flatnonzero(plan):
        assert failing_conditions(conditions, ((*plan[:c], plan[c] - 1, *plan[c + 1 :]),))


def spur(own_mw):
    buses = Bus("a", 0, 200), Bus("b", 50, own_mw), Bus("c", 80, 0)
    lines = Corridor("1", "a", "b", 0.1, 1, 100, 1, 0), Corridor("2", "a", "c", 0.1, 1, 100, 1, 1)
    return Conditions(Case(buses, lines), (0, 1))


@pytest.mark.parametrize(("own_mw", "shed_mw"), [(0, 50), (30, 20), (50, 0)])
def test_an_island_sheds_what_it_cannot_generate(own_mw, shed_mw):
    assert evaluate(Problem(spur(own_mw)), ((0, 1),)).shed_mw == shed_mw


def test_suspects_come_first_and_then_the_worst():
    assert failing_conditions(spur(0), ((0, 0),), 2) == [(0, 1), (0, 0)]
    assert failing_conditions(spur(0), ((0, 0),), 1, [Condition(0, 0)]) == [(0, 0)]


def test_the_screen_clears_outages_with_no_lp(monkeypatch):
    conditions, plan = garver(True, 1)
    monkeypatch.delattr(Program, "again")
    assert evaluate(Problem(conditions), (plan,)).dc_feasible


def test_a_shown_dispatch_keeps_off_a_limit_that_it_need_not_reach():
    buses = Bus("west", 0, 900), Bus("town", 100, 0), Bus("east", 0, 100)
    lines = (Corridor(end, end, "town", 0.1, 2, 50, 1, 0) for end in ("west", "east"))
    check = evaluate(Problem(Conditions(Case(buses, tuple(lines)), (0, 1))), ((0, 0),))
    assert check.dc_feasible
    assert check.loading.max() < 0.81


@pytest.mark.parametrize("preventive", [False, True])
def test_a_stopped_check_never_passes(preventive):
    (run := Run()).interrupt()
    with pytest.raises(CheckStopped):
        evaluate(two_suppliers(preventive), ((1, 1),), run)
    with pytest.raises(CheckStopped):
        failing_conditions(two_suppliers(preventive).conditions, ((1, 1),), run=run)


@pytest.mark.parametrize("seed", range(30))
def test_a_plain_case_has_its_power_flow_with_any_counts(seed):
    case, rng = sample(seed)[0].case, random.Random(seed)
    problem = Problem.of(case := replace(case, scenarios=()))
    plan = tuple(rng.choice([0, 0, 1, c.max_new + 1, 0.5 * (seed % 2)]) for c in case.corridors)
    check, flow = evaluate(problem, (plan,)), check_plan(case, plan)
    for name in "generation", "shed", "spill", "angle", "flow", "dc_flow", "island":
        assert getattr(check.peak, name) == pytest.approx(getattr(flow, name), abs=1e-7)
    assert (check.dc_feasible, check.shed_mw) == (flow.dc_feasible, flow.shed_mw)
    assert check.peak.obstacle == check.verdicts[0].obstacle == flow.obstacle
    assert check.loading == pytest.approx(flow.forced_loading)
    hint = np.array([rng.uniform(-50, 200) for _ in case.buses])
    failing = failing_conditions(problem.conditions, (plan,), dispatch=hint)
    assert bool(failing) != check.verdicts[0].passes


def test_a_dispatch_starts_the_last_stages_peak_alone(monkeypatch):
    rows = (ScenarioRow("", year, "b", mw) for year, mw in ((2030, 105), (2040, 130)))
    buses, line = (Bus("a", 0, 500), Bus("b", 0, 80)), Corridor("1", "a", "b", 0.1, 1, 80, 1, 0)
    conditions = Conditions(Case(buses, (line,), scenarios=tuple(rows)))
    solve, pivots = Program.solve, []

    def counting(program, *arguments):
        answer = solve(program, *arguments)
        pivots.append(program.solver.getInfo().simplex_iteration_count > 0)
        return answer

    monkeypatch.setattr(Program, "solve", counting)
    for dispatch in None, np.array([61.0, 69]):
        assert not failing_conditions(conditions, ((0,), (0,)), dispatch=dispatch)
    assert pivots == [True, True, False, True]  # the peak is checked first


@pytest.mark.parametrize("preventive", [False, True])
def test_the_check_never_reads_the_models_arrays(preventive, monkeypatch):
    samples = [sample(seed) for seed in range(12)]
    monkeypatch.setattr(Case, "grid", property(lambda _: pytest.fail("it read Case.grid")))
    for conditions, _, schedule in samples:
        for outages in (), conditions.outages:
            problem = Problem(replace(conditions, outages=outages, preventive=preventive))
            check = evaluate(problem, schedule)
            for verdict in check.verdicts[0], check.verdicts[-1]:
                assert check.flow(verdict.condition).forced_loading.shape == check.loading.shape
            assert check.cost == pytest.approx(present_cost(problem, schedule))
            assert bool(failing_conditions(problem.conditions, schedule)) != check.dc_feasible
            assert not (check.dc_feasible and failures(problem.conditions, schedule, 0))
