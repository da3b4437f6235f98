"""One small study for each rule, through the public API."""

import pytest
from studies import BruteForce
from studies_compare import check_differences, export_differences
from studies_samples import SAMPLES

import tep_ampl


@pytest.mark.parametrize("name", SAMPLES)
def test_solve_proves_the_right_value(name, tmp_path):
    study, right = SAMPLES[name]
    result = tep_ampl.solve(study.case, threads=1, **study.keywords(tmp_path))
    assert result.status == ("infeasible" if right is None else "optimal")
    assert result.cost == pytest.approx(right, abs=1e-4)
    if right is not None:
        force = BruteForce(study)
        verdict = force.verdict(force.schedule_of(result.plan))
        assert result.dc_feasible and verdict.feasible and not verdict.broken


@pytest.mark.parametrize("name", SAMPLES)
def test_check_agrees_with_brute_force(name, tmp_path):
    assert list(check_differences(SAMPLES[name][0], tmp_path, plans=3)) == []


@pytest.mark.parametrize("name", SAMPLES)
def test_glpk_alone_solves_the_export(name, tmp_path):
    assert list(export_differences(SAMPLES[name][0], tmp_path)) == []
