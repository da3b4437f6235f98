from dataclasses import replace
from math import inf

import pytest
from grids import brute_force, random_case
from method_checks import seeds

from tep_ampl.formats import read_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

GARVER = read_case("garver6")
GARVER_PLAN = tuple({"3-5": 1, "4-6": 3}.get(c.ends, 0) for c in GARVER.corridors)
AS_THEY_STAND = sorted(FORMULATIONS.keys() - {"dc", "cycles"})
EXACT = ("disjunctive", "reduced", "nonlinear")
KINDS = {"plain": {}, "extras": {"extras": True}, "wide": {"wide_reactances": True}}


def proven(case, model, solver="highs"):
    outcome = solve_model(Problem.of(case), model, Run(RunOptions(solver=solver, threads=1)))
    assert outcome.status in ("optimal", "infeasible"), (model, solver, outcome.notes)
    return inf if outcome.cost is None else outcome.cost


@pytest.mark.parametrize(
    ("model", "solver", "cost"),
    [
        ("transport", "highs", 53_334),
        ("disjunctive-transport", "highs", 53_334),
        ("improved-transport", "highs", 53_334),
        ("hybrid", "highs", 63_163),
        pytest.param("disjunctive-hybrid", "highs", 63_163, marks=pytest.mark.long),
        pytest.param("improved-hybrid", "highs", 70_289, marks=pytest.mark.long),
        pytest.param("disjunctive", "highs", 72_870, marks=pytest.mark.long),
        ("reduced", "cplex", 72_870),
    ],
)
def test_south(model, solver, cost):
    assert proven(read_case("south46"), model, solver) == cost


@pytest.mark.parametrize("model", EXACT)
def test_garver_with_redispatch_and_with_fixed_generation(model):
    fixed = {"1": 50, "3": 165, "6": 545}
    buses = tuple(bus._replace(gen_max_mw=fixed.get(bus.label, 0)) for bus in GARVER.buses)
    assert proven(GARVER, model) == 110
    assert proven(replace(GARVER, buses=buses), model) == 200


def assert_models_agree(case):
    cost = {model: proven(case, model) for model in AS_THEY_STAND}
    best = brute_force(case)
    assert [cost[model] for model in EXACT] == [inf if best is None else best] * 3
    assert cost["transport"] == cost["disjunctive-transport"] == cost["improved-transport"]
    assert cost["transport"] <= cost["hybrid"] == cost["disjunctive-hybrid"]
    assert cost["hybrid"] <= cost["improved-hybrid"] <= cost["disjunctive"]
    assert cost["continuous"] <= cost["disjunctive"] + 1e-6
    for model in ("improved-hybrid", "reduced"):
        assert proven(case, model, "scip") == proven(case, model, "cplex") == cost[model]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", seeds(range(1), 4))
def test_models_agree_with_brute_force_and_each_other(seed, kind):
    assert_models_agree(random_case(seed, candidates=4, **KINDS[kind]))


@pytest.mark.parametrize(("seed", "wide"), [(207, True), (341, False)])
def test_grids_on_which_scips_presolve_loses_the_nonlinear_optimum(seed, wide):
    case = random_case(seed, candidates=3, wide_reactances=wide, extras=True)
    assert proven(case, "nonlinear") == brute_force(case)


LINE = Corridor("1", "a", "b", 0.1, existing=1, capacity_mw=100, cost=5, max_new=0)
SOURCE, LOAD = Bus("a", 0, 150), Bus("b", 50, 0)


@pytest.mark.parametrize(
    ("buses", "corridors", "cost"),
    [
        ([Bus("a", 0, 0)], [], 0),
        ([Bus("a", 10, 20), Bus("b", 0, 0)], [], 0),
        ([SOURCE, LOAD], [], inf),
        ([SOURCE, LOAD], [LINE], 0),
        ([SOURCE, LOAD], [LINE._replace(existing=0)], inf),
        ([SOURCE, LOAD], [LINE._replace(existing=0, max_new=2, cost=0)], 0),
        ([SOURCE, LOAD], [LINE._replace(capacity_mw=40)], inf),
        ([SOURCE, LOAD], [LINE._replace(angle_min_deg=0, angle_max_deg=0, cost=0)], inf),
    ],
)
def test_cases_with_nothing_to_decide(buses, corridors, cost):
    case = Case(tuple(buses), tuple(corridors))
    assert {proven(case, model) for model in AS_THEY_STAND} == {cost}
    assert proven(case, "reduced", "cplex") == proven(case, "reduced", "scip") == cost
