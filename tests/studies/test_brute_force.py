"""The brute force and its grids, before anything is judged by them."""

from itertools import product

import pytest
import studies_dispatch
from runs import each_seed
from studies import BruteForce
from studies_features import FEATURES, binding_counts
from studies_random import random_study
from studies_samples import SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
def test_it_finds_the_known_optimum(name):
    study, right = SAMPLES[name]
    assert BruteForce(study).optimum().cost == pytest.approx(right, abs=1e-4)


@each_seed(2, 40)
def test_pruning_loses_no_schedule(seed):
    force = BruteForce(random_study("mixed", seed))
    choices = [force.timelines(k) for k in range(len(force.assets))]
    schedules = [tuple(zip(*lines, strict=True)) for lines in product(*choices)]
    assert sorted(schedule for _, schedule in force.schedules()) == sorted(schedules)
    costs = [v.cost for v in map(force.verdict, schedules) if v.feasible and not v.broken]
    assert force.optimum().cost == pytest.approx(min(costs, default=None))


@each_seed(2, 40)
def test_its_losses_are_those_of_a_global_solver(seed, monkeypatch):
    study = random_study("losses", seed)
    force = BruteForce(study)
    schedules = [force.optimum().schedule, next(force.schedules())[1]]
    verdicts = {schedule: force.verdict(schedule) for schedule in schedules if schedule}
    program = studies_dispatch._Program
    monkeypatch.setattr(program, "minimum", program.global_minimum)
    for schedule, verdict in verdicts.items():
        by_scip = BruteForce(study).verdict(schedule)
        assert by_scip.feasible == verdict.feasible
        assert by_scip.cost == pytest.approx(verdict.cost, rel=1e-5)


@pytest.mark.long
def test_most_grids_have_a_plan_and_every_feature_binds():
    present, binding = binding_counts("mixed", range(200))
    assert binding["feasible"] > present["feasible"] / 2
    assert [name for name in FEATURES if not binding[name]] == []
