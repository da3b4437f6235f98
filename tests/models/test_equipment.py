"""Negative reactances, bus ties, phase shifts, DC lines and angle limits that exclude 0.

TEP_TEST_GRIDS=700 with --long widens the sweep.
"""

from dataclasses import replace
from functools import cache
from math import inf

import numpy as np
import pytest
from corners import equipped_case
from grids import all_plans, works
from method_checks import allows, seeds

from tep_ampl import Bus, Case, Corridor, InputError, solve
from tep_ampl.engines.matrix import translate
from tep_ampl.evaluation.diagnosis import evident_infeasibility
from tep_ampl.methods.angular_cuts import generate_cuts
from tep_ampl.methods.cut_builders import cycle_cuts
from tep_ampl.methods.cycle_finder import least_cycles
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.extras import DcLine, PhaseShift
from tep_ampl.problem import Problem
from tep_ampl.runtime.resources import MODEL_FILES
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.bounds.tightening import Tightening

EXACT = [name for name, model in FORMULATIONS.items() if model.exact]
RELAXED = [name for name in FORMULATIONS if name not in EXACT]
every_grid = pytest.mark.parametrize("seed", seeds(range(3), 14))


@cache
def solved(seed):
    """A grid, and the plans that pass the DC check, cheapest first."""
    case = equipped_case(seed)
    return case, [plan for plan in all_plans(case) if works(case, plan)]


def verdict(case, model="dc", **options):
    result = solve(case, model=model, threads=1, **options)
    return result.status, result.cost, result.bound


def proven(cost):
    return ("infeasible", None, None) if cost is None else ("optimal", cost, cost)


@every_grid
def test_every_model_agrees_with_brute_force(seed):
    case, plans = solved(seed)
    best = Problem.of(case).investment(plans[0]) if plans else None
    for model in EXACT:
        assert verdict(case, model) == proven(best), model
    incumbent = Incumbent(Problem.of(case), Run(), numerical_issue="any")
    certify(incumbent, incumbent.run)
    assert incumbent.cost == incumbent.bound == (best if plans else inf)
    for model in RELAXED if plans else ():
        status, _, bound = verdict(case, model)
        assert status != "infeasible" and bound <= best * (1 + 1e-6), model


def all_cuts(case, seed):
    usable = case.grid.existing + case.grid.max_new > 0
    cuts = cycle_cuts(case, least_cycles(case.grid, usable, usable))
    directions = np.random.default_rng(seed).choice([-1, 1], len(usable)).tolist()
    return (*cuts, *generate_cuts(case, directions, form=("flow", "angle")[seed % 2]))


@every_grid
def test_with_all_their_cuts_the_exact_models_allow_just_the_plans_that_work(seed):
    # A solve would hide a model that is too loose, since the DC check backs it up.
    case, plans = solved(seed)
    cuts, failing = all_cuts(case, seed), [p for p in all_plans(case) if p not in plans]
    for name in "reduced", "disjunctive":
        model = FORMULATIONS[name]
        matrix = translate(model.instance(case, cuts))
        for plan in plans if case.grid.flows_bounded else ():
            assert allows(matrix, model.start(case, plan)), (name, plan)
        bare = translate(model.instance(case))
        assert not any(allows(bare, model.start(case, plan)) for plan in failing), name
    assert not (plans and evident_infeasibility(Problem.of(case).conditions))
    assert np.isfinite(low_effort(case).flow).all()


@every_grid
def test_tightening_keeps_every_plan_within_the_cutoff(seed):
    case, plans = solved(seed)
    if not (plans and case.grid.flows_bounded):
        pytest.skip("it has no plan, or is never tightened")
    cutoff, cuts = (
        Problem.of(case).investment(plans[min(3, len(plans) - 1)]) or 1,
        all_cuts(case, seed),
    )
    run = Run(RunOptions(threads=1))
    for model, held in ("dc", ()), ("improved-hybrid", ()), ("improved-transport", cuts):
        hull = Hull.of(Problem.of(case), model, held)
        tightening = Tightening(hull)
        tightening.lower_cutoff(cutoff)
        for _ in range(2):
            tightening.add_mir_cuts(run, 3)
            tightening.probe(run, Workers(run))
        matrix = translate(hull.instance(tightening.ranges, tightening.mir_cuts))
        for plan in (plan for plan in plans if Problem.of(case).investment(plan) <= cutoff):
            assert tightening.ranges.admits(plan) and allows(matrix, hull.start(plan)), hull.model


def pair(*corridors, load=10, **more):
    """Bus a feeds bus b. Each corridor is (x, existing, rating, cost, max_new)."""
    rows = (Corridor(str(c), "a", "b", *numbers) for c, numbers in enumerate(corridors, 1))
    return Case((Bus("a", 0, 500), Bus("b", load, 0)), tuple(rows), **more)


@pytest.mark.parametrize("model", EXACT)
def test_a_circuit_can_carry_more_than_the_whole_load(model):
    # 0.1 rad around a loop of 0.2 per unit drives 50 MW, on top of half of the 10 MW load.
    shifted = {"shifts": (PhaseShift("1", np.degrees(0.1)),)}
    assert verdict(pair(*[(0.1, 1, inf, 7, 1)] * 2, **shifted), model) == proven(0)
    # That is 55 MW on the second. With two circuits there, they carry 36.7 MW each.
    weak = pair((0.1, 1, inf, 7, 0), (0.1, 1, 54, 7, 1), **shifted)
    assert verdict(weak, model) == proven(7)
    # Susceptances of 10 and -9 share 10 MW as 100 and -90.
    assert verdict(pair((0.1, 1, 101, 7, 1), (-1 / 9, 1, 91, 7, 1)), model) == proven(0)
    assert verdict(pair((0.1, 1, 99, 7, 1), (-1 / 9, 1, 91, 9, 1)), model) == proven(7)


@pytest.mark.parametrize("model", EXACT)
def test_a_tie_is_exact(model):
    # Any reactance at all in the tie would send something through the line that can take nothing.
    feeble = (1e-4, 1, 1e-6, 1, 0)
    assert verdict(pair((0, 0, 300, 5, 2), feeble, load=400), model) == proven(10)
    # Two ties share a load as their ratings need.
    assert verdict(pair((0, 1, 300, 5, 1), (0, 0, 100, 2, 1), load=400), model) == proven(2)


RESONANT = pair((0.1, 1, inf, 7, 0), (-0.100001, 1, inf, 7, 0), (5, 0, inf, 3, 1))


@pytest.mark.parametrize("model", FORMULATIONS)
def test_no_model_is_believed_where_nothing_limits_a_circling_flow(model):
    # With nothing built, a million MW circle to serve 10. No guess at a cap allows that.
    assert not RESONANT.grid.flows_bounded
    result = solve(RESONANT, model=model, threads=1)
    assert result.status != "infeasible" and result.bound == 0
    if model in EXACT:
        assert (result.status, result.cost) == ("optimal", 0)
    elif result.status != "optimal":
        assert any("nothing limits the flow" in note for note in result.notes)


def test_a_checkpoint_is_for_its_own_shifts_and_dc_lines(tmp_path):
    plain = pair((0.1, 1, 100, 7, 1))
    line = DcLine("d", "a", "b", 0, 5)
    equipped = replace(plain, shifts=(PhaseShift("1", 2),), dc_lines=(line,))
    for _ in range(2):
        assert verdict(equipped, checkpoint=tmp_path / "run.json") == proven(0)
    for other in (
        plain,
        replace(equipped, shifts=(PhaseShift("1", 3),)),
        replace(equipped, dc_lines=(line._replace(loss_share=0.1),)),
    ):
        with pytest.raises(InputError, match="another case"):
            verdict(other, checkpoint=tmp_path / "run.json")


def test_an_own_network_file_works_with_our_parts_until_a_case_needs_more(tmp_path):
    text = (MODEL_FILES / "network.mod").read_text().replace("include parts/equipment.mod;", "")
    start, end = text.index("param susceptance"), text.index("var Gen")
    own = """param susceptance {c in CORRIDORS} := base_mva / reactance[c];
        param rating {c in CORRIDORS, s in SIDES} := capacity[c];\n"""
    (tmp_path / "network.mod").write_text(text[:start] + own + text[end:])
    (tmp_path / "mine.mod").write_text((MODEL_FILES / "reduced.mod").read_text())
    case = pair((0.1, 1, 6, 7, 1))
    assert verdict(case, tmp_path / "mine.mod") == proven(7)
    with pytest.raises(InputError, match="phase shifts"):
        verdict(replace(case, shifts=(PhaseShift("1", 2),)), tmp_path / "mine.mod")


def test_an_own_balance_that_lacks_the_dc_lines_is_pointed_out(tmp_path):
    (tmp_path / "mine.mod").write_text(
        """include network.mod; include parts/integer_investment.mod;
        subject to Enough: sum {b in BUSES} (Gen[b] - demand[b]) = 0;"""
    )
    (tmp_path / "whole.mod").write_text("include reduced.mod;")
    case = pair((0.1, 1, 6, 7, 1), dc_lines=(DcLine("d", "a", "b", 0, 5),))
    for name, lacking in ("mine.mod", True), ("whole.mod", False):
        notes = solve(case, model=tmp_path / name, threads=1).notes
        assert any("hold the case's DC lines" in note for note in notes) == lacking


@pytest.mark.parametrize("model", EXACT)
def test_a_grid_of_candidate_ties_alone(model):
    case = pair((0, 0, 6, 7, 2), (0.1, 0, 50, 1, 0))
    case = replace(
        case,
        buses=(*case.buses, Bus("c", 0, 0)),
        corridors=(*case.corridors, Corridor("closed", "a", "c", 0.1, 0, 50, 1, 0)),
    )
    assert min(corridor_spreads(case.grid)) >= 0
    assert verdict(case, model) == proven(14)


def test_a_load_of_rounding_error_sets_no_units():
    assert verdict(pair((0.1, 0, 6, 7, 1), load=-1e-16), "nonlinear") == proven(0)
