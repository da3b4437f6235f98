"""The check with true losses, against two-bus sums and a separate nonlinear solve."""

import random
from dataclasses import replace
from math import sqrt

import numpy as np
import pytest
from grids import random_case
from scipy.optimize import least_squares

from tep_ampl import Bus, Case, Corridor
from tep_ampl.evaluation import operation
from tep_ampl.evaluation.evaluate import evaluate, failing_conditions, unproven_failure
from tep_ampl.evaluation.losses import Goal
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.operating_data import Resistance
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions

K = 0.05 / 100  # r / base
FULL = (sqrt(1 + 2 * K * 100) - 1) / K  # f + K·f²/2 = 100


def two_buses(demand, least=0, circuits=1):
    buses = Bus("a", 0, 300, least), Bus("b", demand, 0)
    line = Corridor("1", "a", "b", 0.1, circuits, 100, 26, 2)
    return Case(buses, (line,), resistances=(Resistance("1", 0.05),), lossy=True)


def flow_for(demand, circuits=1):
    """f − K·f²/(2·circuits) = demand."""
    return (1 - sqrt(1 - 2 * K / circuits * demand)) / (K / circuits)


def test_half_the_loss_is_drawn_at_each_end_and_counts_against_the_rating():
    flow, f = check_plan(two_buses(90), (0,)), flow_for(90)
    assert flow.dc_feasible
    assert flow.flow == pytest.approx([f])
    assert flow.loss == pytest.approx([K * f**2])
    assert flow.generation == pytest.approx([90 + K * f**2, 0])
    assert flow.loading == pytest.approx([(f + K * f**2 / 2) / 100])


def test_a_load_that_fits_only_without_losses_is_shed_in_part():
    assert check_plan(replace(two_buses(98), lossy=False), (0,)).dc_feasible
    flow, f = check_plan(two_buses(98), (0,)), flow_for(98)
    assert flow.shed_mw == pytest.approx(98 - (FULL - K * FULL**2 / 2), abs=1e-5)
    assert flow.forced_loading == pytest.approx([(f + K * f**2 / 2) / 100])
    assert check_plan(two_buses(98), (1,)).loss == pytest.approx([K * flow_for(98, 2) ** 2 / 2])


def test_after_an_outage_the_circuits_that_are_left_have_the_losses():
    conditions = Conditions(two_buses(98, circuits=2), (0,))
    check = evaluate(Problem(conditions), ((0,),))
    assert check.shed_mw == pytest.approx(98 - (FULL - K * FULL**2 / 2), abs=1e-5)
    assert failing_conditions(conditions, ((0,),), 9) == [Condition(0, 0)]
    check, f = evaluate(Problem(conditions), ((1,),)), flow_for(98, 2)
    assert check.flow(Condition(0, 0)).loss == pytest.approx([K * f**2 / 2])
    assert check.loading == pytest.approx([(f + K * f**2 / 4) / 200])


def test_a_surplus_cannot_be_wasted_in_a_line():
    """The tangents would let the line lose the 2 MW, since it loses more than that when full."""
    conditions = Conditions(two_buses(40, least=42))
    (verdict,) = evaluate(Problem(conditions), ((0,),)).verdicts
    assert verdict.spill_mw == pytest.approx(2 - K * flow_for(40) ** 2, abs=1e-5)
    assert verdict.proven
    assert not unproven_failure(conditions, ((0,),))
    assert check_plan(two_buses(40, least=40.5), (0,)).dc_feasible


def test_a_failure_that_the_search_did_not_settle_is_marked(monkeypatch):
    no_search = Goal(threshold=1e-4, nodes=0)
    monkeypatch.setattr("tep_ampl.evaluation.outage_lp.verdict_goal", lambda _: no_search)
    monkeypatch.setattr(operation, "verdict_goal", lambda _: no_search)
    conditions = Conditions(two_buses(40, least=42))
    assert unproven_failure(conditions, ((0,),))
    assert not evaluate(Problem(conditions), ((0,),)).verdicts[0].proven
    assert not unproven_failure(Conditions(two_buses(98)), ((0,),))


def light_load(seed):
    """A grid whose minimum generation is near its load, so that waste would often help."""
    rng, case = random.Random(seed), random_case(seed)
    load, most = (sum(getattr(b, f) for b in case.buses) for f in ("demand_mw", "gen_max_mw"))
    share = rng.choice([0, 0.9, 1.0, 1.01, 1.02, 1.04]) * load / most
    buses = (
        b._replace(gen_min_mw=share * b.gen_max_mw * rng.choice([1, 1, 1, 0.97]),
                   gen_max_mw=1.3 * b.gen_max_mw)
        for b in case.buses
    )  # fmt: skip
    resistances = (Resistance(c.id, c.x_pu / rng.choice([4, 10])) for c in case.corridors)
    case = replace(case, buses=tuple(buses), resistances=tuple(resistances), lossy=True)
    return case, tuple(rng.randint(min(1, c.max_new), c.max_new) for c in case.corridors)


def faults(case, plan, angle, supplied):
    """Each bus's imbalance and each corridor's overload, from the angles."""
    row, r = {b.label: k for k, b in enumerate(case.buses)}, dict(case.resistances)
    left, overloads = supplied - [b.demand_mw for b in case.buses], []
    for c, added in zip(case.corridors, plan, strict=True):
        i, j, n = row[c.from_bus], row[c.to_bus], c.existing + added
        f = 100 * (angle[i] - angle[j]) / c.x_pu
        half = r[c.id] * f**2 / 200
        left[i] -= n * (f + half)
        left[j] += n * (f - half)
        overloads.append(n * max(abs(f) + half - c.capacity_mw, 0))
    return np.concatenate([left, overloads])


@pytest.mark.parametrize("seed", range(30))
def test_its_point_has_the_true_losses_and_a_local_search_passes_no_plan_that_it_fails(seed):
    case, plan = light_load(seed)
    flow, buses = check_plan(case, plan), len(case.buses)
    assert flow.proven
    supplied = flow.generation + flow.shed - flow.spill
    assert abs(faults(case, plan, flow.angle, supplied)).max() < 1e-5
    assert bool(failing_conditions(Conditions(case), (plan,))) != flow.dc_feasible
    least, most = np.array([(b.gen_min_mw, b.gen_max_mw) for b in case.buses]).T
    for start in [] if flow.dc_feasible else np.random.default_rng(seed).random((2, 2 * buses)):
        found = least_squares(
            lambda x: faults(case, plan, x[:buses] - 0.5, least + x[buses:] * (most - least)),
            start, bounds=([-9] * buses + [0] * buses, [9] * buses + [1] * buses), max_nfev=30,
        )  # fmt: skip
        assert abs(found.fun).max() > 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_each_outage_has_a_dispatch_with_the_true_losses_of_its_own_grid(seed):
    case, _ = light_load(seed)
    buses = tuple(b._replace(gen_min_mw=0) for b in case.buses)
    stronger = tuple(c._replace(existing=c.existing + 1) for c in case.corridors)
    conditions = Conditions(replace(case, buses=buses, corridors=stronger), (0, 2, 4, 6), 1.2)
    check = evaluate(Problem(conditions), ((0,) * len(stronger),))
    for verdict in check.verdicts:
        flow = check.flow(verdict.condition)
        supplied = flow.generation + flow.shed - flow.spill
        assert abs(faults(flow.case, flow.plan, flow.angle, supplied)).max() < 1e-5
        assert verdict.passes == check_plan(flow.case, flow.plan).dc_feasible
