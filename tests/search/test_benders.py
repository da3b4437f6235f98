"""Benders' cuts and their tree, against brute force."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from runs import each_seed, one_core
from studies import BruteForce
from studies_compare import plans_to_check, same_cost
from studies_random import random_study

from tep_ampl.answers.criteria import Criteria
from tep_ampl.engines import solve_instance
from tep_ampl.network.operating_data import Profiles
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.benders import stage_cost
from tep_ampl.search.benders.tree import BendersTree
from tep_ampl.search.bounds.incumbent import Incumbent

each_kind = pytest.mark.parametrize("kind", ["operation", "mixed"])


def priced_study(kind, seed, hours=0):
    """The seed's first study with the total objective, and with so many hours if any are given."""
    studies = (random_study(kind, 1000 * seed + turn) for turn in count())
    study = next(s for s in studies if s.options.get("objective") and s.case.profiles)
    if not hours:
        return study
    own, random = study.case.profiles, np.random.default_rng(seed)
    more = random.uniform(0.3, 1, (hours, len(own.names))) * own.factors.max(axis=0)
    names = [*own.scenarios, *map(str, range(hours))]
    factors = np.vstack([own.factors, more])
    return study.with_case(
        profiles=Profiles(names, random.uniform(0, 900, len(names)), own.names, factors)
    )


def problem_of(study, folder):
    return Criteria(**study.keywords(folder)).problem(study.case)


def grown_tree(problem, run):
    tree = BendersTree(incumbent := Incumbent(problem, run), run)
    tree.cut_root(run)
    tree.grow(run)
    return incumbent, tree


def plan_of(problem, force, schedule):
    """The brute force counts every DC line, and a problem only the candidates."""
    ids = [asset.id for asset in (*force.case.corridors, *force.case.dc_lines)]
    return tuple(
        dict(zip(ids, plan, strict=True))[c.id] for plan in schedule for c in problem.case.corridors
    )


@pytest.fixture
def few_samples(monkeypatch):
    """So that most hours are bounded by another's duals."""
    monkeypatch.setattr(stage_cost, "_FIRST_SAMPLE", 2)
    monkeypatch.setattr(stage_cost, "_MOST_SAMPLED", 3)


def assert_tree_proves_optimum(study, tmp_path):
    right = BruteForce(study).optimum().cost
    incumbent, _ = grown_tree(problem_of(study, tmp_path), one_core(time_limit=60))
    assert incumbent.proven and not incumbent.notes
    assert same_cost(study, incumbent.cost if incumbent.plan else None, right)


@each_kind
@each_seed(3, 100)
def test_the_tree_alone_proves_the_optimum(kind, seed, tmp_path):
    assert_tree_proves_optimum(priced_study(kind, seed), tmp_path)


@each_kind
@each_seed(1, 40)
def test_it_does_so_from_a_sample_of_the_hours(kind, seed, tmp_path, few_samples):
    assert_tree_proves_optimum(priced_study(kind, seed, hours=12), tmp_path)


@each_kind
@each_seed(2, 60)
def test_no_cut_passes_the_cost_of_a_plan_that_works(kind, seed, tmp_path, few_samples):
    study = priced_study(kind, seed, hours=12)
    force, problem = BruteForce(study), problem_of(study, tmp_path)
    master = grown_tree(problem, one_core(time_limit=60))[1].master
    for schedule in plans_to_check(force, 12):
        verdict, plan = force.verdict(schedule), plan_of(problem, force, schedule)
        if verdict.feasible and problem.allowed.admits(plan):
            bound = problem.investment(plan) + master.known(master.levels_of(plan))
            assert bound <= verdict.cost or same_cost(study, bound, verdict.cost)


@each_seed(2, 20)
def test_the_masters_model_files_give_a_bound_as_good_as_its_root(seed, tmp_path):
    study = priced_study("operation", seed)
    problem, run = problem_of(study, tmp_path), one_core()
    tree = BendersTree(incumbent := Incumbent(problem, run), run)
    tree.cut_root(run)
    bound, right = (
        solve_instance(tree.master.instance(1_000), run).bound,
        BruteForce(study).optimum().cost,
    )
    assert incumbent.bound <= bound * (1 + 1e-6)
    assert right is None or bound <= right * (1 + 1e-6)


@pytest.mark.parametrize("ticks", [3, 30, 100, 300, 1000])
def test_a_tree_that_is_cut_short_leaves_a_true_bound(ticks, tmp_path):
    study = priced_study("operation", 0, hours=12)
    right = BruteForce(study).optimum().cost
    run = Run(RunOptions(ticks, threads=1), clock=count().__next__)
    incumbent, _ = grown_tree(problem_of(study, tmp_path), run)
    assert incumbent.bound <= right * (1 + 1e-6) and incumbent.cost >= right * (1 - 1e-6)
    assert not incumbent.refuted


def test_a_unit_that_is_paid_to_run_makes_the_total_negative(tmp_path):
    study = priced_study("operation", 0)
    units = (
        u._replace(cost_per_mwh=-50, cost_steps=()) if u.id == "hub" else u
        for u in study.case.generators
    )
    study = replace(study, case=replace(study.case, generators=tuple(units)))
    force = BruteForce(study)  # whose own search takes no cost for negative
    verdicts = (force.verdict(schedule) for _, schedule in force.schedules())
    right = min(v.cost for v in verdicts if v.feasible and not v.broken)
    incumbent, _ = grown_tree(problem_of(study, tmp_path), one_core(time_limit=60))
    assert right < 0 and incumbent.proven and incumbent.cost == pytest.approx(right)
