"""The traditional hybrid model's search, against the thesis's models as they stand."""

from math import inf

import numpy as np
import pytest
from grids import all_plans, random_case
from runs import each_seed, new_state, one_core

from tep_ampl import read_case, solve
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.relaxations import relax
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem import Problem
from tep_ampl.search import prove
from tep_ampl.search.heuristics import backbones


def admits(case, model, plan):
    """With only the plan's circuits, all free, the model has a solution if the plan works."""
    free = tuple(c._replace(cost=0, max_new=n) for c, n in zip(case.corridors, plan, strict=True))
    return solve_model(Problem.of(Case(case.buses, free)), model, one_core()).cost is not None


@each_seed(6, 24)
def test_the_search_proves_the_optimum_of_the_disjunctive_form(seed):
    case = random_case(seed, buses=7, candidates=10, extras=seed % 2 == 1)
    ours, plain = (
        prove(Problem.of(case), one_core(), "hybrid"),
        solve_model(Problem.of(case), "disjunctive-hybrid", one_core()),
    )
    assert (ours.status, ours.cost, ours.bound) == (plain.status, plain.cost, plain.bound)


def test_a_plan_of_the_transport_model_alone_is_not_kept():
    """`hybrid` borrows that model's hull. Half of the power takes the weak line, as in (17)."""
    buses = Bus("1", 0, 100), Bus("2", 100, 0)
    strong = Corridor("1", "1", "2", 0.1, existing=1, capacity_mw=90, cost=10, max_new=1)
    weak = strong._replace(id="2", capacity_mw=10, max_new=0)
    case = Case(buses, (strong, weak))
    for model, cost in ("transport", 0), ("hybrid", 10), ("improved-hybrid", inf):
        state = new_state(Problem.of(case), model)
        for plan in all_plans(case):
            state.offer(plan)
        assert state.cost == cost, model


@pytest.mark.parametrize("model", backbones.MODELS)
def test_a_reroute_gives_a_working_plan_from_another_backbone(model):
    case = read_case("garver6")
    best = solve_model(Problem.of(case), model, one_core()).check.plan
    backbone = tuple(np.array(best)[backbones.dear_corridors(case.grid)])
    for seed in range(3):
        found = backbones.rerouted(one_core(seed=seed), case, model, best, best, set())
        assert found.backbone != backbone
        assert admits(case, model, found.plan)


def test_a_descent_drops_what_is_spare():
    case = read_case("garver6")
    found = backbones.descended(one_core(), case, "hybrid", tuple(case.grid.max_new.tolist()))
    assert case.cost_of(found.plan) == 110


def test_a_merge_takes_the_better_of_each_parent():
    """Each has Garver's optimum, 3-5=1 and 4-6=3, and a spare circuit that the other lacks."""
    case = read_case("garver6")
    parents = [
        tuple({"3-5": 1, "4-6": 3, spare: 1}.get(c.ends, 0) for c in case.corridors)
        for spare in ("2-3", "1-2")
    ]
    found = backbones.merged(one_core(), case, "hybrid", parents)
    assert [case.cost_of(plan) for plan in (*parents, found.plan)] == [130, 150, 110]


def test_the_result_keeps_the_models_own_variables():
    outcome = prove(Problem.of(read_case("garver6")), one_core(), "hybrid")
    assert {"Added", "AddedFlow", "ExistingFlow", "Angle"} <= outcome.values.keys()
    assert tuple(outcome.values["Added"].values()) == outcome.check.plan


def test_a_checkpoint_keeps_souths_proof(tmp_path):
    options = {"model": "hybrid", "threads": 1, "checkpoint": str(tmp_path / "south.json")}
    first, resumed = solve("south46", **options), solve("south46", time_limit=1e-3, **options)
    assert (first.status, first.cost) == (resumed.status, resumed.cost) == ("optimal", 63_163)
    assert not first.dc_feasible


def test_table_6s_relaxations_include_the_traditional_hybrid():
    case = random_case(0, buses=7, candidates=10)
    relaxations = relax(case, one_core(), for_costs=True)
    for outcome in relaxations.transport, relaxations.traditional, relaxations.hybrid:
        assert outcome.cost == solve_model(Problem.of(case), outcome.model, one_core()).cost
    assert relaxations.traditional.model == "hybrid"
    assert set(relaxations.flows) == {"improved-transport", "improved-hybrid", "low-effort"}
