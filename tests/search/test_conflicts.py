"""The search of a study beside brute force: its dives, and its bound with no plain model to help."""

from math import inf

import numpy as np
import pytest
from runs import by_steps, each_seed, one_core
from studies import BruteForce
from studies_random import random_study

from tep_ampl.answers.criteria import Criteria
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.projects import Budget, Project
from tep_ampl.problem import Problem
from tep_ampl.search import actions
from tep_ampl.search.conflicts.stages import least_spent
from tep_ampl.search.conflicts.ways import Ways
from tep_ampl.search.heuristics.choices import Choices

each_kind = pytest.mark.parametrize("kind", ["projects", "contingencies", "losses", "mixed"])
CONFLICTS = (
    actions.cut_conflicts,
    actions.improve_by_conflicts,
    actions.prove_stages_by_conflicts,
    actions.prove_by_conflicts,
)


def for_investment(kind, seed, folder):
    """A seeded study's problem, and its least investment by brute force; inf if it has no plan."""
    study = random_study(kind, seed)
    for name in "objective", "horizon", "shed_price", "discount_rate":
        study.options.pop(name, None)
    cost = BruteForce(study).optimum().cost
    return Criteria(**study.keywords(folder)).problem(study.case), inf if cost is None else cost


@each_kind
@each_seed(5, 150)
def test_cuts_from_conflicts_reach_the_optimum_and_never_pass_it(kind, seed, tmp_path):
    problem, least = for_investment(kind, seed, tmp_path)
    outcome = by_steps(problem, one_core(), *CONFLICTS)
    assert not outcome.notes  # as there would be of a bound that a plan refuted
    bound = inf if outcome.status == "infeasible" else outcome.bound
    assert bound <= least * (1 + 1e-6)
    if not (problem.case.lossy or problem.conditions.preventive):
        assert bound == pytest.approx(least)


@each_kind
def test_dives_find_most_studies_a_plan_that_works(kind, tmp_path):
    solvable = [p for seed in range(8) if (p := for_investment(kind, seed, tmp_path))[1] < inf]
    checks = [(by_steps(p, one_core(), actions.find_first_plan).check, c) for p, c in solvable]
    found = [(check, least) for check, least in checks if check]
    assert len(found) > len(solvable) / 2
    for check, least in found:
        assert check.dc_feasible and not check.broken_rules and check.cost >= least * (1 - 1e-9)


def two_buses(costs, projects=(), budgets=()):
    corridors = (Corridor(str(c), "a", "b", 0.1, 0, 100, cost, 1) for c, cost in enumerate(costs))
    years = tuple(ScenarioRow("", year, "b", 50) for year in (2030, 2035, 2040))
    budgets = tuple(map(Budget, (2030, 2035, 2040), budgets))
    buses = Bus("a", 0, 500), Bus("b", 50, 0)
    return Problem.of(
        Case(buses, tuple(corridors), scenarios=years, projects=projects, budgets=budgets)
    )


def test_the_least_that_keeps_the_budgets_is_built_early():
    choices = Choices(two_buses([50, 30, 25, 8], budgets=[30, 30, 60]))
    late = np.array([[0] * 4, [0] * 4, [1] * 4])
    assert choices.funded(late).tolist() == [[0, 0, 1, 0], [0, 1, 1, 0], [1] * 4]


def test_a_circuit_is_not_built_before_its_first_year_and_overspending_counts_against_a_plan():
    problem = two_buses([50, 30], (Project("1", first_year=2040),), [100, 100, 20])
    choices, late = Choices(problem), np.array([[0, 0], [0, 0], [1, 1]])
    assert (funded := choices.funded(late)).tolist() == [[0, 0], [1, 0], [1, 1]]
    assert choices.cost(late) > problem.investment(funded)


def test_budgets_pass_a_late_need_on_to_the_earlier_stages():
    problem = two_buses([1], budgets=[50, 30, 20])
    assert least_spent(problem, [10, 5, 90]).tolist() == [40, 70, 90]
    assert least_spent(problem, [10, 5, 101]).tolist() == [inf] * 3


def test_a_way_has_either_its_old_circuits_or_their_replacement():
    old, new = (Corridor(c, "a", "b", 0.1, n, 100, 1, 1) for c, n in (("old", 2), ("new", 0)))
    case = Case(
        (Bus("a", 0, 9), Bus("b", 9, 0)), (old, new), projects=(Project("new", replaces="old"),)
    )
    assert sorted(Ways(Problem.of(case), 0).circuits[0].tolist()) == [
        [0, 1],
        [1, 1],
        [2, 0],
        [3, 0],
    ]
