"""Alternatives under projects, contingencies and losses, against brute force."""

import pytest
from studies import BruteForce
from studies_random import random_study
from studies_samples import SAMPLES

from tep_ampl import InputError, solve

COUNT = 3


def true_costs(study):
    """Of the plans that have no spare circuit, or with stages are not dominated; rising."""
    force = BruteForce(study)
    verdicts = ((s, force.verdict(s)) for _, s in force.schedules() if not force.broken_rules(s))
    working = {schedule: verdict.cost for schedule, verdict in verdicts if verdict.feasible}
    bundles = [project.bundle or k for k, project in enumerate(force.projects)]

    def has_spare(plan):
        fewer = ([n - (b == own) for n, b in zip(plan, bundles, strict=True)] for own in bundles)
        return any((tuple(other),) in working for other in fewer)

    if len(force.years) == 1:
        return [cost for (plan,), cost in working.items() if not has_spare(plan)]
    grids = {}
    for schedule, cost in working.items():
        grids.setdefault(schedule[-1], cost)

    def dominated(grid):
        within = (g for g in grids if g != grid and all(map(int.__le__, g, grid)))
        return any(grids[other] <= grids[grid] + 1e-9 for other in within)

    return [cost for grid, cost in grids.items() if not dominated(grid)]


def assert_true_ranking(study, folder, **options):
    costs = true_costs(study)
    result = solve(study.case, alternatives=COUNT, threads=1, **study.keywords(folder), **options)
    if not costs:
        assert result.status == "infeasible"
        return
    others = result._outcome.alternatives
    found = [result.cost, *(check.cost for check in others.plans)]
    assert found == pytest.approx(costs[: COUNT + 1])
    assert others.proven == len(others.plans)
    assert not others.exhaustive or len(costs) == len(found)


@pytest.mark.parametrize("name", ["exclusive", "bundle", "replaces", "dates", "hvdc", "lossy"])
def test_the_samples_have_their_true_ranking(name, tmp_path):
    assert_true_ranking(SAMPLES[name][0], tmp_path)


@pytest.mark.parametrize("kind", ["projects", "contingencies", "losses", "mixed"])
@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 30))]
)
def test_so_have_seeded_studies(kind, seed, tmp_path):
    study = random_study(kind, seed).with_options(objective=None, horizon=None, shed_price=None)
    if None in BruteForce(study).years:
        study = study.with_options(discount_rate=None)
    assert_true_ranking(study, tmp_path)


def test_the_total_objective_is_refused():
    study = SAMPLES["wind-total"][0]
    with pytest.raises(InputError, match="a spare circuit can pay for itself"):
        solve(study.case, alternatives=1, **study.options)
