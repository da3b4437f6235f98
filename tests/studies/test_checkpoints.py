"""A checkpoint of a study resumes that study, and no other."""

import pytest
from runs import each_seed
from studies_compare import solve_differences
from studies_random import random_study
from studies_samples import SAMPLES

import tep_ampl
from tep_ampl.network.projects import Budget

BUDGET, WIND, PEAK = (SAMPLES[name][0] for name in ("budget", "wind-total", "rare-peak"))
EXCLUSIVE, TOWER, LOSSY = (SAMPLES[name][0] for name in ("exclusive", "tower", "lossy"))
OTHERS = {
    "objective": (WIND, SAMPLES["wind"][0]),
    "horizon": (WIND, WIND.with_options(horizon=5)),
    "discount rate": (WIND, WIND.with_options(discount_rate=0.2)),
    "cost unit": (WIND, WIND.with_case(cost_unit="thousand US$")),
    "shed price": (PEAK, PEAK.with_options(shed_price=3000)),
    "budget": (BUDGET, BUDGET.with_case(budgets=(Budget(2040, 60),))),
    "exclusive group": (EXCLUSIVE, EXCLUSIVE.with_case(projects=())),
    "emergency rating": (TOWER, SAMPLES["tower-emergency"][0]),
    "losses": (LOSSY, SAMPLES["lossless"][0]),
}


def solved(study, folder):
    options = {"checkpoint": folder / "checkpoint.json", "threads": 1}
    return tep_ampl.solve(study.case, **study.keywords(folder), **options)


@each_seed(2, 30)
def test_a_finished_run_resumes(seed, tmp_path):
    study, checkpoint = random_study("mixed", seed), tmp_path / "checkpoint.json"
    for _ in range(2):
        assert list(solve_differences(study, tmp_path, checkpoint=checkpoint)) == []


@pytest.mark.parametrize("study", [BUDGET, WIND], ids=["budget", "total"])
def test_an_interrupted_run_resumes(study, tmp_path, ctrl_c_at_first_plan):
    with pytest.raises(tep_ampl.Interrupted):
        solved(study, tmp_path)
    checkpoint = tmp_path / "checkpoint.json"
    assert checkpoint.exists()
    assert list(solve_differences(study, tmp_path, checkpoint=checkpoint)) == []


@pytest.mark.parametrize("change", OTHERS)
def test_it_is_refused_for_another_study(change, tmp_path):
    study, other = OTHERS[change]
    solved(study, tmp_path)
    saved = (tmp_path / "checkpoint.json").read_bytes()
    with pytest.raises(tep_ampl.InputError, match="checkpoint"):
        solved(other, tmp_path)
    assert (tmp_path / "checkpoint.json").read_bytes() == saved
