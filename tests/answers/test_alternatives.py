import random
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest
from conditions import all_schedules, present_cost, random_problem, works
from grids import all_plans, random_case

from tep_ampl import Bus, Case, Corridor, InputError, solve
from tep_ampl.answers.alternatives import with_alternatives
from tep_ampl.answers.supersets import supersets
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.planner import Planner, SolveRequest
from tep_ampl.problem import Problem
from tep_ampl.result import Result
from tep_ampl.runtime.run import Run, RunOptions

# 150 MW go from a to b. Beside "old", the stiff "weak" draws too much, and a second one mends that.
BREAKABLE = Case(
    (Bus("a", 0, 200), Bus("b", 150, 0)),
    (
        Corridor("old", "a", "b", 0.2, 1, 100, 10, 1),
        Corridor("weak", "a", "b", 0.1, 0, 60, 8, 2),
    ),
)


def solved(case, count, **choice):
    run = Run(RunOptions(threads=1))
    return Result(Planner(case, SolveRequest(alternatives=count, **choice), run).solve(), run)


def schedules_of(outcome):
    return [check.schedule for check in (outcome.check, *outcome.alternatives.plans)]


@cache
def working(problem):
    """By brute force: the cost of every schedule that works, the cheapest first."""
    passing = (schedule for schedule in all_schedules(problem) if works(problem, schedule))
    return {schedule: round(present_cost(problem, schedule), 9) for schedule in passing}


def has_spare(problem, schedule):
    def without_last(c):
        return tuple((*p[:c], min(p[c], schedule[-1][c] - 1), *p[c + 1 :]) for p in schedule)

    return any(without_last(c) in working(problem) for c in range(len(schedule[-1])))


@cache
def true_ranking(problem):
    """The cost of each finished grid that the definition of an alternative lets in."""
    grids = {}
    for schedule, cost in working(problem).items():
        if len(schedule) > 1 or not has_spare(problem, schedule):
            grids.setdefault(schedule[-1], cost)

    def dominated(grid):
        within = (other for other in grids if other != grid and all(np.less_equal(other, grid)))
        return problem.stages > 1 and any(grids[other] <= grids[grid] for other in within)

    return {grid: cost for grid, cost in grids.items() if not dominated(grid)}


def assert_claims_are_true(problem, outcome):
    ranking, others, found = true_ranking(problem), outcome.alternatives, schedules_of(outcome)
    costs = [working(problem)[schedule] for schedule in found]
    assert costs == sorted(costs) and len({schedule[-1] for schedule in found}) == len(found)
    assert not any(has_spare(problem, schedule) for schedule in found)
    assert outcome.bound <= min(ranking.values()) + 1e-6
    if others.proven:
        listed, last = {schedule[-1] for schedule in found}, costs[others.proven]
        assert listed >= {grid for grid, cost in ranking.items() if cost < last}
        assert all(ranking[s[-1]] == c for s, c in zip(found, costs, strict=True) if c < last)
        assert all(
            c >= last for s, c in working(problem).items() if s[-1] == found[others.proven][-1]
        )
    if others.exhaustive:
        assert {s[-1]: cost for s, cost in zip(found, costs, strict=True)} == ranking


def assert_ranked_as_by_brute_force(problem, outcome, count):
    if not (ranking := true_ranking(problem)):
        assert (outcome.status, outcome.alternatives) == ("infeasible", None)
        return
    assert_claims_are_true(problem, outcome)
    others = outcome.alternatives
    costs = [check.cost for check in (outcome.check, *others.plans)]
    assert costs == pytest.approx(list(ranking.values())[: count + 1])
    assert outcome.status == "optimal" and others.proven == len(others.plans)
    assert len(ranking) > count or others.exhaustive


def listing_method(whole, seed=0, hurried=0.0, unproven=0.0):
    """A method that picks from the brute force's list, for any subproblem of `whole`.

    With the given chances it takes any plan at all, and either runs out of time or just stops.
    """
    rng = random.Random(seed)

    def method(problem, run, warm_starts):
        decided = problem.case.grid.existing - whole.case.grid.existing
        rest = (np.array(schedule) - decided.astype(int) for schedule in working(whole))
        plans = [tuple(plan.ravel().tolist()) for plan in rest if problem.allowed.admits(plan)]
        assert set(warm_starts) <= set(plans)
        if not plans:
            return MethodResult(problem, "dc", None, inf, 0.0, run.options)
        bound = problem.investment(plans[0])
        if (luck := rng.random()) < hurried:
            run.abandon()
        if luck < hurried + unproven:
            plan, bound = rng.choice(plans), bound * rng.random()
        else:
            plan = rng.choice([plan for plan in plans if problem.investment(plan) == bound])
        check = evaluate(problem, problem.schedule(plan))
        return MethodResult(problem, "dc", check, bound, 0.0, run.options)

    return method


def ranked_by_listing(problem, count, **luck):
    run, method = Run(RunOptions(threads=1)), listing_method(problem, **luck)
    first = method(problem, run.part(), ())
    return with_alternatives(first, count, method, run) if first.check else first


KINDS = {
    "outages": {"outages": True},
    "preventive": {"preventive": True},
    "scenarios": {"scenarios": True, "extras": True},
    "stages": {"stages": True},
    "all": {"outages": True, "scenarios": True, "stages": True},
}
QUICK = [("outages", 5), ("preventive", 4), ("scenarios", 5), ("stages", 26), ("all", 6)]
LONG = [(kind, seed) for kind in KINDS for seed in range(12) if (kind, seed) not in QUICK]
SAMPLES = [*QUICK, *(pytest.param(*sample, marks=pytest.mark.long) for sample in LONG)]


@pytest.mark.parametrize("seed", range(8))
def test_alternatives_are_those_of_brute_force(seed):
    case = random_case(seed, buses=4, candidates=4, extras=seed % 2)
    if seed % 4 == 3:
        first = next(c for c in case.corridors if c.max_new)
        case = replace(case, commitments=(Commitment(first.id, 1),))
    result = solved(case, 3, model="reduced" if seed % 3 else "dc")
    assert_ranked_as_by_brute_force(Problem.of(case), result._outcome, 3)


@pytest.mark.parametrize(("kind", "seed"), SAMPLES)
def test_so_are_they_under_conditions(kind, seed):
    problem = random_problem(seed, **KINDS[kind])
    conditions, lost = problem.conditions, problem.conditions.outages
    criteria = {"discount_rate": problem.objective.discount_rate} if problem.stages > 1 else {}
    if lost:
        criteria["outages"] = [problem.case.corridors[c].id for c in lost]
        criteria["emergency_rating"] = conditions.emergency_rating
        criteria["preventive"] = conditions.preventive
    result = solve(problem.case, alternatives=2, threads=1, **criteria)
    assert_ranked_as_by_brute_force(problem, result._outcome, 2)


@pytest.mark.parametrize(("kind", "seed"), SAMPLES)
def test_solves_that_are_cut_short_are_taken_up_again(kind, seed):
    problem = random_problem(seed, **KINDS[kind])
    for count in (2, 30):
        outcome = ranked_by_listing(problem, count, seed=seed, hurried=0.5)
        if problem.stages > 1:
            assert_ranked_as_by_brute_force(problem, outcome, count)
        elif outcome.check:  # a subproblem is split for good by its first plan
            assert_claims_are_true(problem, outcome)


@pytest.mark.parametrize(("kind", "seed"), SAMPLES)
def test_solves_that_end_without_a_proof_lead_to_no_false_claim(kind, seed):
    problem = random_problem(seed, **KINDS[kind])
    for luck in range(3):
        outcome = ranked_by_listing(problem, 3, seed=luck, hurried=0.2, unproven=0.3)
        if outcome.check:
            assert_claims_are_true(problem, outcome)


@pytest.mark.parametrize(
    ("rate", "schedules"),
    [
        (0.2, [((1, 0), (1, 1)), ((0, 1), (0, 1))]),  # 10 + 30 / 1.2¹⁰ = 14.8, and then 30
        (0.02, [((0, 1), (0, 1))]),  # 10 + 30 / 1.02¹⁰ = 34.6, so the stopgap only adds cost
    ],
)
def test_a_stopgap_is_listed_only_if_it_pays_for_itself(rate, schedules):
    # The small circuit serves the first year's load alone, and the large one serves both years'.
    corridors = (
        Corridor("small", "a", "b", 0.4, 0, 50, 10, 1),
        Corridor("large", "a", "b", 0.1, 0, 200, 30, 1),
    )
    loads = ScenarioRow("", 2025, "b", 40), ScenarioRow("", 2035, "b", 150)
    case = Case(BREAKABLE.buses, corridors, scenarios=loads)
    outcome = solve(case, alternatives=5, discount_rate=rate, threads=1)._outcome
    assert schedules_of(outcome) == schedules and outcome.alternatives.exhaustive


def test_a_plan_that_contains_another_may_have_no_spare_circuit():
    # By hand, as (old, weak). Weak's flows: 100 at (0, 1), 75 at (1, 1), 50 at (1, 2), and 62.5 at
    # (0, 2) once "old" is 0.25 against 0.1.
    old, weak = BREAKABLE.corridors
    result = solved(replace(BREAKABLE, corridors=(old._replace(x_pu=0.25), weak)), 5)
    assert schedules_of(result._outcome) == [((1, 0),), ((1, 2),)]
    assert [(other.extra_cost, other.proven) for other in result.alternatives] == [(16, True)]
    assert result.in_all_plans.to_numpy().tolist() == [["old", "a", "b", 1]]
    assert "there are no others" in result.notes[0]


def test_the_json_and_the_workbook_show_the_alternatives(tmp_path):
    from spreadsheet import computed_values, stored_values

    result = solved(BREAKABLE, 1)  # two weak circuits carry exactly their 60 MW
    assert result._json()["alternatives"] == [
        {
            "cost": 16,
            "extra_cost": 6,
            "proven": True,
            "plan": [{"corridor": "weak", "from": "a", "to": "b", "added": 2}],
        }
    ]
    assert result._json()["in_all_plans"] == []
    path = result.to_excel(tmp_path / "out.xlsx")
    stored = stored_values(path)
    assert computed_values(path) == stored
    row = next(at[1:] for (tab, at), value in stored.items() if value == "Extra cost")
    assert stored["Alternatives", f"G{row}"] == 6


def test_supersets_come_once_each_in_order_of_cost():
    case = random_case(1)
    root = np.minimum(case.grid.max_new, np.arange(len(case.corridors)) % 2).astype(int)
    found = [tuple(plan.tolist()) for _, plan, _ in supersets(Problem.of(case), [root])]
    expected = [plan for plan in all_plans(case) if (plan >= root).all() and (plan > root).any()]
    assert len(expected) > 10 and sorted(found) == sorted(expected)
    assert list(map(case.cost_of, found)) == list(map(case.cost_of, expected))


def test_unproven_solves_prove_no_order_and_a_cheaper_plan_takes_the_lead():
    def without_proof(*arguments):
        return replace(listing_method(problem)(*arguments), proven_bound=0.0)

    problem, run = Problem.of(BREAKABLE), Run(RunOptions(threads=1))
    dear = MethodResult(problem, "dc", evaluate(problem, ((0, 2),)), 0.0, 0.0, run.options)
    outcome = with_alternatives(dear, 1, without_proof, run)
    assert (outcome.cost, outcome.status) == (10, "feasible")
    assert [other.cost for other in outcome.alternatives.plans] == [16]
    assert (outcome.alternatives.proven, outcome.alternatives.exhaustive) == (0, False)


def test_ctrl_c_keeps_the_plan_and_claims_nothing_of_alternatives():
    problem, run = Problem.of(BREAKABLE), Run(RunOptions(threads=1))
    best = listing_method(problem)(problem, run, ())
    run.interrupt()
    outcome = with_alternatives(best, 2, lambda *_: pytest.fail("solved after Ctrl-C"), run)
    assert (outcome.cost, outcome.status) == (10, "optimal")
    assert (outcome.alternatives.plans, outcome.alternatives.exhaustive) == ((), False)


@pytest.mark.parametrize(
    ("count", "model", "words"),
    [(-1, "dc", "whole number"), (True, "dc", "whole number"), (2, "transport", "--model dc")],
)
def test_what_has_no_alternatives_is_refused(count, model, words):
    with pytest.raises(InputError, match=words):
        solved(BREAKABLE, count, model=model)
