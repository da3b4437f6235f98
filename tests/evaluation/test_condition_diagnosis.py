"""The reasons that no plan withstands every condition."""

from dataclasses import replace

import pytest
from conditions import brute_force, random_conditions, two_suppliers

from tep_ampl import Bus, Case, Corridor
from tep_ampl.evaluation.condition_diagnosis import evident_infeasibility, why_infeasible
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run


def grid(loads, *lines):
    """A plant at bus 0. A line is its ends, its circuits and its candidates, of 100 MW each."""
    buses = (Bus("0", 0, 1000), *(Bus(str(b), mw, 0) for b, mw in enumerate(loads, 1)))
    corridors = (
        Corridor(f"c{c}", str(i), str(j), 0.1, old, 100, 1, new)
        for c, (i, j, old, new) in enumerate(lines)
    )
    return Conditions(Case(buses, tuple(corridors)), tuple(range(len(lines))))


@pytest.mark.parametrize("seed", range(30))
def test_it_speaks_only_if_brute_force_finds_no_plan(seed):
    conditions = random_conditions(seed, True, seed % 4 == 0, seed % 3 == 0, False, seed % 2 == 0)
    if brute_force(conditions) is None:
        assert "condition" in why_infeasible(conditions, Run())
        assert "added constraints" not in why_infeasible(conditions, Run())
    else:
        assert evident_infeasibility(conditions) is None


def test_all_radial_corridors_are_counted_and_the_worst_named():
    loads = [10, 20, 30, 40, 50, 60, 70, 80]
    conditions = grid(loads, *((0, b, 1, int(b == 8)) for b in range(1, 9)))
    reason = evident_infeasibility(conditions)
    assert reason.startswith("7 corridors, c6 (0-7), c5 (0-6),")
    assert "70 MW must cross and nothing can" in reason
    assert "--outages FILE" in reason
    assert evident_infeasibility(replace(conditions, outages=(7,))) is None


def test_a_corridor_that_need_not_be_built_has_no_outage():
    assert evident_infeasibility(grid([50, 0], (0, 1, 2, 0), (1, 2, 0, 1))) is None
    assert "c1 (1-2)" in evident_infeasibility(grid([50, 5], (0, 1, 2, 0), (1, 2, 0, 1)))


def test_a_meshed_bus_can_be_short_until_the_emergency_rating_rises():
    conditions = grid([110, 0], (0, 1, 1, 0), (1, 2, 1, 0), (0, 2, 1, 0))
    reason = evident_infeasibility(conditions)
    assert "corridor c0 (0-1) out" in reason
    assert "10 MW short" in reason
    assert evident_infeasibility(replace(conditions, emergency_rating=1.2)) is None


def test_the_year_and_scenario_are_named():
    rows = ScenarioRow("wet", 2030, "1", 90), ScenarioRow("dry", 2030, "1", 130)
    case = replace(grid([50], (0, 1, 1, 0)).case, scenarios=rows)
    assert "'2030, scenario dry'" in evident_infeasibility(Conditions(case))


def test_an_outage_that_fails_by_the_voltage_law_is_named():
    conditions = grid([190, 0], (0, 1, 2, 0), (1, 2, 2, 0), (0, 2, 1, 0))
    assert evident_infeasibility(conditions) is None
    reason = why_infeasible(conditions, Run())
    assert "fails the condition 'one circuit of corridor c0 (0-1) out'" in reason
    assert "overload corridor c0" in reason


def test_a_preventive_dispatch_is_named_as_the_cause():
    conditions = two_suppliers(True)
    conditions = replace(conditions, case=conditions.case.with_max_new([0, 0]))
    assert "Drop --preventive" in why_infeasible(conditions, Run())
