"""What a check says first of a plan that fails."""

from dataclasses import replace

from tep_ampl import Bus, Case, Corridor, check
from tep_ampl.network.projects import Budget

MUST_RUN = Case(
    (Bus("a", 0, 300, 80), Bus("b", 90, 0)), (Corridor("ab", "a", "b", 0.1, 2, 100, 10, 3),)
)


def test_a_light_load_that_strands_power_points_to_the_flag_that_mends_it():
    light = check(MUST_RUN, demand_factor=0.5)
    assert not light.dc_feasible and "--ignore-minimums" in light.notes[0]
    assert check(MUST_RUN, demand_factor=0.5, ignore_minimums=True).dc_feasible
    assert "--ignore-minimums" not in str(check(MUST_RUN, demand_factor=3))


def test_a_broken_rule_comes_before_the_criteria():
    checked = check(replace(MUST_RUN, budgets=(Budget(2030, 5),)), {"ab": 1}, outages="all")
    assert checked.notes[0] == "The plan invests 10, and the budget is 5."
