"""Seeded studies through the public API, against brute force."""

import pytest
from studies_compare import check_differences, export_differences, solve_differences
from studies_random import KINDS, random_study


def each_study(quick, long):
    """So many seeds of each kind, and with --long so many more. `mixed` has several times these."""
    studies = []
    for kind in KINDS:
        few, many = (3 * quick or 1, 5 * long) if kind == "mixed" else (quick, long)
        for seed in range(many):
            studies.append(pytest.param(kind, seed, marks=pytest.mark.long if seed >= few else ()))
    return pytest.mark.parametrize(("kind", "seed"), studies)


@each_study(2, 100)
def test_solve_proves_the_optimum(kind, seed, tmp_path):
    assert list(solve_differences(random_study(kind, seed), tmp_path)) == []


@each_study(0, 10)
@pytest.mark.parametrize(
    "options",
    [
        {"model": "reduced"},
        {"model": "disjunctive"},
        {"model": "cycles"},
        {"model": "nonlinear"},
        {"model": "reduced", "cuts": "all"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_every_exact_model_proves_it(kind, seed, options, tmp_path):
    assert list(solve_differences(random_study(kind, seed), tmp_path, **options)) == []


@each_study(3, 100)
def test_check_gives_the_verdict_the_cost_and_the_broken_rules(kind, seed, tmp_path):
    assert list(check_differences(random_study(kind, seed), tmp_path)) == []


@each_study(1, 20)
def test_glpk_alone_solves_the_export(kind, seed, tmp_path):
    assert list(export_differences(random_study(kind, seed), tmp_path)) == []
