"""The diagnosis with losses, shedding, projects and contingencies: it must prove only the truth."""

from dataclasses import replace

import pytest
from studies import BruteForce
from studies_random import random_study

from tep_ampl import Bus, Case, Corridor
from tep_ampl.answers.criteria import Criteria
from tep_ampl.evaluation.diagnosis import evident_infeasibility, why_infeasible
from tep_ampl.network.extras import DcLine
from tep_ampl.network.operating_data import Resistance
from tep_ampl.network.projects import Budget, EmergencyRating
from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.service import ALL, Contingency
from tep_ampl.runtime.run import Run


def pair(most=300, least=0, existing=1, max_new=1, **tables):
    line = Corridor("1", "a", "b", 0.1, existing, 100, 10, max_new)
    return Case((Bus("a", 0, most, least), Bus("b", 80, 0)), (line,), **tables)


def lossy(case):
    return replace(case, resistances=(Resistance("1", 0.05),), lossy=True)


def test_generation_that_only_equals_the_load_leaves_nothing_for_losses():
    """Two circuits that carry 80 MW between them lose 0.05·80² / (100·2) = 1.6 MW."""
    said = evident_infeasibility(Conditions(lossy(pair(most=80))))
    assert "demand is 80 MW, and at most 80 MW can be generated" in said
    assert "lose at least 1.6 MW" in said
    assert not evident_infeasibility(Conditions(lossy(pair(most=81.7))))
    assert not evident_infeasibility(Conditions(lossy(pair(most=80)), sheds=True))


def test_a_light_load_points_to_the_flag_unless_losses_may_take_the_surplus():
    assert "--ignore-minimums" in evident_infeasibility(Conditions(pair(least=82)))
    assert not evident_infeasibility(Conditions(lossy(pair(least=82))))
    assert "at most 10 MW more" in evident_infeasibility(Conditions(lossy(pair(least=91))))
    link = DcLine("dc", "a", "b", 0, 50, loss_mw=2, existing=0, max_new=1)
    assert not evident_infeasibility(Conditions(pair(least=82, dc_lines=(link,))))


def test_with_a_shed_price_a_plan_may_leave_out_the_circuit_that_it_could_not_lose():
    conditions = Conditions(pair(existing=0), (0,))
    assert "only route" in evident_infeasibility(conditions)
    assert not evident_infeasibility(replace(conditions, sheds=True))
    assert evident_infeasibility(Conditions(pair(max_new=0), (0,), sheds=True))


def test_a_corridors_own_emergency_rating_counts():
    case = pair(emergency_ratings=(EmergencyRating("1", 160),))
    case = replace(case, buses=(case.buses[0], Bus("b", 150, 0)))
    assert evident_infeasibility(Conditions(case, (0,)))
    assert not evident_infeasibility(Conditions(case, (0,), own_emergency_ratings=True))


def test_a_contingency_that_no_plan_withstands_is_named():
    tower = Contingency("north tower", ((0, ALL),))
    said = evident_infeasibility(Conditions(pair(), contingencies=(tower,)))
    assert "leave contingency north tower out of --outages FILE" in said


def test_it_does_not_offer_a_plan_that_the_rules_forbid():
    conditions = Conditions(pair(existing=0, budgets=(Budget(None, 5),)))
    assert why_infeasible(conditions, Run()) == (
        "Building every candidate would work, but the projects' rules don't allow it."
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_study_that_it_proves_infeasible_has_no_plan(seed, tmp_path):
    study = random_study("mixed", seed)
    conditions = Criteria(**study.keywords(tmp_path)).problem(study.case).conditions
    assert not (evident_infeasibility(conditions) and BruteForce(study).optimum().schedule)
