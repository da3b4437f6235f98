"""The reasons that a problem has no plan."""

from dataclasses import replace

import pytest
from conditions import brute_force, random_problem, two_suppliers
from grids import random_case

from tep_ampl.evaluation.diagnosis import evident_infeasibility, why_infeasible
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run


def evident(case):
    return evident_infeasibility(Conditions(case))


def grid(buses, *lines):
    """Lines are (ends, existing, capacity, max_new), all of one reactance."""
    corridors = (
        Corridor(str(c), *ends, 0.1, existing, capacity, 1, most)
        for c, (ends, existing, capacity, most) in enumerate(lines, 1)
    )
    return Case(tuple(Bus(*bus) for bus in buses), tuple(corridors))


@pytest.mark.parametrize(
    ("case", "reasons"),
    [
        (grid([("A", 0, 70), ("B", 100.5, 0)], ("AB", 1, 200, 0)), ["short by 30.5 MW"]),
        (grid([("A", 0, 90, 70), ("B", 50, 0)], ("AB", 1, 200, 0)), ["exceeds demand by 20 MW"]),
        (
            grid([("A", 0, 90), ("B", 5, 0), ("C", 5, 0)], ("AB", 1, 50, 0), ("BC", 0, 50, 0)),
            ["load at bus C can't be served", "no circuit or candidate"],
        ),
        (
            grid([("A", 0, 200), ("B", 60, 0), ("C", 60, 0)], ("AB", 1, 30, 2), ("BC", 1, 99, 0)),
            ["buses B and C", "corridor 1 (A-B) can carry at most 90 MW", "30 MW short"],
        ),
        (
            grid([("A", 0, 80, 80), ("B", 100, 100)], ("AB", 0, 30, 2)),
            ["minimum generation at bus A", "20 MW short"],
        ),
    ],
)
def test_evident_reasons(case, reasons):
    assert all(reason in evident(case) for reason in reasons)


def test_building_everything_may_fail_where_less_works():
    buses = [("A", 0, 100), ("B", 0, 0), ("C", 100, 0)]
    case = grid(buses, ("AB", 1, 100, 0), ("BC", 1, 100, 0), ("AC", 0, 10, 1))
    assert not check_plan(case, (0, 0, 1)).dc_feasible and check_plan(case, (0, 0, 0)).dc_feasible
    assert evident(case) is None

    # Once the weak line exists it takes two thirds of the flow, so only 15 MW arrive.
    case = grid(buses, ("AB", 1, 100, 0), ("BC", 1, 100, 0), ("AC", 1, 10, 0))
    assert evident(case) is None
    reason = why_infeasible(Conditions(case), Run())
    assert "voltage law" in reason and "85 MW of load is shed at bus C" in reason
    assert "corridor 3 (A-C)" in reason


def test_a_reason_is_given_just_when_transport_fails():
    verdicts = set()
    for seed in range(50):
        case = random_case(seed, extras=True)
        infeasible = solve_model(Problem.of(case), "transport", Run()).status == "infeasible"
        assert (evident(case) is not None) == infeasible, seed
        verdicts.add(infeasible)
    assert verdicts == {True, False}


def test_a_dc_line_counts_for_what_it_can_deliver():
    case = grid([Bus("a", 0, 200), Bus("b", 90, 0)], ("ab", 1, 20, 0))
    assert not evident(replace(case, dc_lines=(DcLine("d", "b", "a", -70, 0),)))
    reason = evident(replace(case, dc_lines=(DcLine("d", "a", "b", 0, 60, 1, 0.1),)))
    assert "corridor 1 (a-b) and DC line d can carry at most 73 MW" in reason


def test_a_shift_that_no_plan_can_bear_is_the_reason():
    case = grid([Bus("a", 0, 200), Bus("b", 90, 0)], ("ab", 1, 100, 1), ("ab", 1, 100, 1))
    case = replace(case, shifts=(PhaseShift("1", 30),))
    assert not evident(case) and "no operating point" in why_infeasible(Conditions(case), Run())
    narrow = case.corridors[0]._replace(angle_min_deg=-5, angle_max_deg=5)
    reason = evident(replace(case, corridors=(narrow, case.corridors[1])))
    assert reason.startswith("No flow within the rating of corridor 1 (a-b)")


def under_outages(loads, *lines):
    """A plant at bus 0. A line is its ends, its circuits and its candidates, of 100 MW each."""
    buses = (Bus("0", 0, 1000), *(Bus(str(b), mw, 0) for b, mw in enumerate(loads, 1)))
    corridors = (
        Corridor(f"c{c}", str(i), str(j), 0.1, old, 100, 1, new)
        for c, (i, j, old, new) in enumerate(lines)
    )
    return Conditions(Case(buses, tuple(corridors)), tuple(range(len(lines))))


@pytest.mark.parametrize("seed", range(30))
def test_it_speaks_only_if_brute_force_finds_no_plan(seed):
    problem = random_problem(seed, True, seed % 4 == 0, seed % 3 == 0, False, seed % 2 == 0)
    conditions = problem.conditions
    if brute_force(problem) is None:
        assert "condition" in why_infeasible(conditions, Run())
        assert "added constraints" not in why_infeasible(conditions, Run())
    else:
        assert evident_infeasibility(conditions) is None


def test_all_radial_corridors_are_counted_and_the_worst_named():
    loads = [10, 20, 30, 40, 50, 60, 70, 80]
    conditions = under_outages(loads, *((0, b, 1, int(b == 8)) for b in range(1, 9)))
    reason = evident_infeasibility(conditions)
    assert reason.startswith("7 corridors, c6 (0-7), c5 (0-6),")
    assert "70 MW must cross and nothing can" in reason
    assert "--outages FILE" in reason
    assert evident_infeasibility(replace(conditions, outages=(7,))) is None


def test_a_corridor_that_need_not_be_built_has_no_outage():
    assert evident_infeasibility(under_outages([50, 0], (0, 1, 2, 0), (1, 2, 0, 1))) is None
    assert "c1 (1-2)" in evident_infeasibility(under_outages([50, 5], (0, 1, 2, 0), (1, 2, 0, 1)))


def test_a_meshed_bus_can_be_short_until_the_emergency_rating_rises():
    conditions = under_outages([110, 0], (0, 1, 1, 0), (1, 2, 1, 0), (0, 2, 1, 0))
    reason = evident_infeasibility(conditions)
    assert "corridor c0 (0-1) out" in reason
    assert "10 MW short" in reason
    assert evident_infeasibility(replace(conditions, emergency_rating=1.2)) is None


def test_the_year_and_scenario_are_named():
    rows = ScenarioRow("wet", 2030, "1", 90), ScenarioRow("dry", 2030, "1", 130)
    case = replace(under_outages([50], (0, 1, 1, 0)).case, scenarios=rows)
    assert "'2030, scenario dry'" in evident_infeasibility(Conditions(case))


def test_an_outage_that_fails_by_the_voltage_law_is_named():
    conditions = under_outages([190, 0], (0, 1, 2, 0), (1, 2, 2, 0), (0, 2, 1, 0))
    assert evident_infeasibility(conditions) is None
    reason = why_infeasible(conditions, Run())
    assert "fails the condition 'one circuit of corridor c0 (0-1) out'" in reason
    assert "overload corridor c0" in reason


def test_a_preventive_dispatch_is_named_as_the_cause():
    conditions = two_suppliers(True).conditions
    conditions = replace(conditions, case=conditions.case.with_max_new([0, 0]))
    assert "Drop --preventive" in why_infeasible(conditions, Run())
