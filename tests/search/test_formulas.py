"""The formulas in the search's docstrings, each against a plain computation."""

import numpy as np
import pytest
from grids import all_plans, random_case, works
from scipy.optimize import linprog

from tep_ampl.methods.cycles import solve_by_cycles
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.kirchhoff import incidence_matrix, least_drawn
from tep_ampl.search.bounds.laws import tight_laws
from tep_ampl.search.bounds.line_laws import line_flow_laws
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rounding import _rounded, _rounded_cut
from tep_ampl.search.bounds.rows import Rows
from tep_ampl.search.heuristics.ptdf import Ptdf


def distribution_factors(grid, circuits):
    """The MW on one circuit of each corridor for a MW put in at each bus."""
    leaving = -incidence_matrix(grid).toarray()
    laplacian = leaving.T @ np.diag(circuits * grid.susceptance) @ leaving
    return grid.susceptance[:, None] * leaving @ np.linalg.pinv(laplacian)


def balanced_injection(grid):
    return grid.gen_max * grid.demand.sum() / grid.gen_max.sum() - grid.demand


@pytest.mark.parametrize("seed", range(8))
def test_least_drawn_is_the_best_dispatch_less_the_tolerance(seed):
    grid = random_case(seed, extras=True).grid
    weights = np.random.default_rng(seed).normal(size=(5, grid.bus_count))
    limits = np.column_stack([grid.gen_min, grid.gen_max])
    for w, least in zip(weights, least_drawn(grid, weights), strict=True):
        best = linprog(-w, A_eq=[np.ones(len(w))], b_eq=[grid.demand.sum()], bounds=limits)
        expected = w @ grid.demand + best.fun - grid.tolerance_mw * np.ptp(w)
        assert least == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_line_law_gives_the_reference_flow_under_any_other_plan(seed):
    case = random_case(seed, candidates=8)
    grid, injection = case.grid, balanced_injection(case.grid)
    reference = grid.max_new.clip(max=1)
    laws = line_flow_laws(Hull.of(Problem.of(case)), reference)
    expected = distribution_factors(grid, grid.existing + reference) @ injection
    circuits = grid.existing + grid.max_new
    flow = distribution_factors(grid, circuits) @ injection
    sums = (circuits * laws.gradient + laws.loop) @ flow
    assert sums == pytest.approx(np.concatenate([expected, -expected]), abs=1e-6)
    assert (sums >= laws.need).all()


@pytest.mark.parametrize("short", [-130, 0, 1e-5, 30, 100, 130, 199.999])
def test_the_rounding_function_is_nondecreasing_and_subadditive(short):
    def rounded(gains):
        return _rounded(gains, np.array(short, float), np.array(100.0))[0]

    gains = np.arange(-300, 300, 2.5)
    assert (np.diff(rounded(gains)) >= 0).all()
    apart = np.add.outer(rounded(gains), rounded(gains))
    assert (apart >= rounded(np.add.outer(gains, gains)) - 1e-9).all()


@pytest.mark.parametrize("seed", [1, 5, 6, 7, 8, 9])
@pytest.mark.parametrize("model", ["dc", "improved-hybrid", "improved-transport"])
def test_any_law_with_any_divisor_keeps_every_working_plan(seed, model):
    case, run = random_case(seed, extras=seed % 2 == 1), Run(RunOptions(threads=1))
    problem = Problem.of(case)
    cuts = solve_by_cycles(problem, run, plain=True).cuts if model == "improved-transport" else ()
    hull, random = Hull.of(problem, model, cuts), np.random.default_rng(seed)
    ranges = hull.ranges()
    states = np.eye(ranges.alive.shape[1])
    working = [states[list(plan)] for plan in all_plans(case) if works(case, plan)]
    assert working
    in_state = random.random(ranges.alive.shape) * ranges.alive
    in_state /= in_state.sum(axis=1, keepdims=True)
    relaxation = Relaxation(Rows.of(hull, ranges, 1e4), ranges, run)
    for laws in tight_laws(hull, ranges, in_state, lambda: relaxation):
        for row in range(len(laws.need)):
            cut = _rounded_cut(laws, row, random.uniform(1, 200), hull.circuits, ranges)
            assert max(cut.shortfall(plan) for plan in working) <= 0


@pytest.mark.parametrize("seed", range(4))
def test_an_updated_ptdf_matches_its_definition(seed):
    grid = random_case(seed, candidates=8).grid
    injection = balanced_injection(grid)
    network = Ptdf(grid, injection, grid.max_new.clip(max=1))
    for c in np.flatnonzero(grid.max_new):
        network.change(c, 2)
        network.change(c, -1)
    factors = distribution_factors(grid, grid.existing + network.added)
    assert network.flow == pytest.approx(factors @ injection, abs=1e-7)
    assert network.shift == pytest.approx(
        (factors[:, grid.tail] - factors[:, grid.head]).T, abs=1e-9
    )
