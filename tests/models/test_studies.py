"""Every model on studies: the corners that the seeded ones never reach, and the relaxations."""

from dataclasses import replace
from math import inf

import ampl_stand_in
import pytest
from glpk_alone import glpk_optimum
from studies import BruteForce, Study
from studies_compare import solve_differences
from studies_random import KINDS, random_study
from studies_samples import SAMPLES

from tep_ampl import Bus, Case, Corridor, InputError, solve, write_case
from tep_ampl.cli import main
from tep_ampl.methods.angular_cuts import cuts_in_conditions
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.stack import Stack
from tep_ampl.network.extras import Commitment
from tep_ampl.network.operating_data import Generator, Resistance
from tep_ampl.network.projects import Project
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

RELAXATIONS = [name for name, formulation in FORMULATIONS.items() if not formulation.exact]
EXACT = [{"model": "cycles"}, {"model": "reduced", "cuts": "all"}, {"model": "dc", "cuts": "all"}]


def triangle(*corridors, demand=100, **tables):
    buses = Bus("a", 0, 400), Bus("b", 0, 0), Bus("c", demand, 0)
    return Case(buses, corridors, cost_unit="million US$", **tables)


# Its first circuit carries the load and the second one's loss, which is more than all the load.
UNRATED = triangle(
    Corridor("ab", "a", "b", 0.1, 1, inf, 0, 0),
    Corridor("bc", "b", "c", 0.1, 1, inf, 0, 0),
    Corridor("ac", "a", "c", 0.1, 0, 200, 10, 1),
    resistances=(Resistance("ab", 0.05), Resistance("bc", 0.1)),
)
# The angle from a to c passes what "ac" allows, once "detour" has taken it out.
REROUTED = triangle(
    Corridor("ac", "a", "c", 0.01, 1, 50, 0, 0),
    Corridor("ab", "a", "b", 0.3, 1, 100, 0, 0),
    Corridor("detour", "b", "c", 0.3, 0, 100, 5, 1),
    Corridor("direct", "a", "c", 0.01, 0, 100, 20, 1),
    projects=(Project("detour", replaces="ac"),),
)
# The dam is cheap, and the transport model sends it round the full line for nothing.
PRICED = replace(
    triangle(
        Corridor("ac", "a", "c", 0.1, 1, 40, 500, 1),
        Corridor("ab", "a", "b", 0.1, 1, 100, 0, 0),
        Corridor("bc", "b", "c", 0.1, 1, 100, 0, 0),
        generators=(Generator("dam", "a", 400, 0, 10), Generator("gas", "c", 100, 0, 50)),
    ),
    buses=(Bus("a", 0, 400), Bus("b", 0, 0), Bus("c", 100, 100)),
)
ONE_YEAR, PER_HOUR = {"objective": "total", "horizon": 1}, 8760 / 1e6


def solved(study, folder, **options):
    return solve(study.case, threads=1, **study.keywords(folder), **options)


@pytest.mark.parametrize("options", EXACT, ids=lambda options: options["model"])
@pytest.mark.parametrize(
    ("study", "optimum"),
    [
        (Study(UNRATED, {"losses": True}), 0),
        (Study(REROUTED), 5),
        (Study(replace(REROUTED, commitments=(Commitment("direct", 1),))), 20),
        (Study(PRICED, ONE_YEAR), (60 * 10 + 40 * 50) * PER_HOUR),
    ],
    ids=["unrated", "rerouted", "committed", "priced"],
)
def test_no_big_m_or_cut_loses_the_optimum(study, optimum, options, tmp_path):
    result = solved(study, tmp_path, **options)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    assert not any("took over" in note or "refuted" in note for note in result.notes)


def test_a_span_leaves_room_for_the_power_that_is_lost():
    problem = Problem.of(replace(UNRATED, lossy=True))
    sent = solve(UNRATED, losses=True, threads=1)._check.peak.flow
    assert sent[0] > 110
    cuts = cuts_in_conditions(problem, [(1, 1, 0)], "1,0,0,0", "flow", Run())
    assert cuts[0].limit >= 0.1 * (sent[0] + sent[1]) / 100


def test_an_unrated_lossy_circuit_carries_no_more_than_the_buses_can_give():
    (copy,) = Stack.of(Problem.of(replace(UNRATED, lossy=True))).copies
    assert copy.grid.capacity.max() <= 401


def test_a_relaxation_bounds_the_total_by_its_own_flows(tmp_path):
    result = solved(Study(PRICED, ONE_YEAR), tmp_path, model="transport")
    assert result.status == "feasible"
    assert result.bound == pytest.approx(100 * 10 * PER_HOUR, rel=1e-5)
    assert result.cost == pytest.approx((60 * 10 + 40 * 50) * PER_HOUR)
    assert any("prices operation by its own flows" in note for note in result.notes)


def seeds(quick, long):
    return [pytest.param(s, marks=pytest.mark.long if s >= quick else ()) for s in range(long)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", seeds(1, 3 * len(RELAXATIONS)))
def test_no_relaxation_passes_the_optimum(kind, seed, tmp_path):
    study = random_study(kind, seed)
    model = RELAXATIONS[(seed + KINDS.index(kind)) % len(RELAXATIONS)]
    result, optimum = solved(study, tmp_path, model=model), BruteForce(study).optimum().cost
    assert optimum is None or result.bound <= optimum * (1 + 1e-6)
    assert result.status in ("optimal", "infeasible") or "own flows" in " ".join(result.notes)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", seeds(0, 5))
@pytest.mark.parametrize(
    "options",
    [
        {"model": "cycles", "cycles_base": "improved-hybrid"},
        {"model": "disjunctive", "cuts": "all", "cut_form": "angle", "zero_flow": "abstain"},
        {"model": "reduced", "solver": "scip"},
        {"model": "reduced", "engine": "ampl"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_other_bases_cuts_and_engines_prove_the_optimum(kind, seed, options, tmp_path, monkeypatch):
    ampl_stand_in.install(monkeypatch)
    assert list(solve_differences(random_study(kind, seed), tmp_path, **options)) == []


def exported(study, folder, model):
    write_case(study.case, folder / "case")
    flags = [*study.flags(folder), "--model", model, "--threads", "1"]
    assert main(["export", str(folder / "case"), str(folder / "out"), *flags]) == 0
    return [next((folder / "out").glob(f"*.{suffix}")) for suffix in ("mod", "dat")]


def test_the_export_of_garver_with_losses_has_its_optimum(tmp_path):
    study, optimum = SAMPLES["garver-losses"]
    model, data = exported(study, tmp_path, "reduced")
    assert glpk_optimum(model, data) == pytest.approx(optimum)
    assert "lower bound" in " ".join(model.read_text(encoding="utf-8").replace("#", "").split())


@pytest.mark.parametrize(
    ("source", "used_on"),
    [
        (SAMPLES["budget"][0], "wind-total"),
        (SAMPLES["budget"][0], "lossless"),
        (SAMPLES["plant-dates"][0], "tower"),  # no study: its copies follow one another
    ],
)
def test_an_export_serves_as_a_model_of_another_case(source, used_on, tmp_path):
    study, optimum = SAMPLES[used_on]
    result = solved(study, tmp_path, model=exported(source, tmp_path, "reduced")[0])
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, abs=1e-4))


def test_a_model_of_your_own_can_limit_the_plan(tmp_path):
    (mine := tmp_path / "mine.mod").write_text(
        "include reduced.mod;\ninclude conditions/copies.mod;\ninclude studies/decisions.mod;\n"
        "subject to NoLink: Decided[1,2,1] = 0;\n"
    )
    assert solved(SAMPLES["hvdc"][0], tmp_path, model=mine).cost == 3 * 26


def test_limits_reach_candidate_dc_lines(tmp_path):
    study = SAMPLES["hvdc"][0]
    (limits := tmp_path / "limits.csv").write_text("corridor,max_new\nlink,0\n")
    assert solved(study, tmp_path, max_new=limits).cost == 3 * 26
    assert solved(study, tmp_path, max_new={"link": 0}).cost == 3 * 26
    result = solved(study, tmp_path, max_new=2, min_new={"link": 2})
    assert result.cost == 2 * 60
    said = " ".join(result.notes)
    assert "2 new circuits on 1 corridor and 2 new DC links" in said
    assert "2 committed DC links (min_new), for 120" in said


def test_a_commitment_is_paid_for_from_its_first_year(tmp_path):
    result = solved(SAMPLES["dates"][0], tmp_path, min_new={"slow": 1})
    assert f"from its first year, for {20 / 1.1**10:.2f}" in " ".join(result.notes)


def test_generated_limits_hold_a_plan_under_losses_and_are_refused_under_projects(tmp_path):
    assert solved(SAMPLES["lossy"][0], tmp_path, max_new="opc1").cost == 26
    with pytest.raises(InputError, match="give a number or a file"):
        solved(SAMPLES["bundle"][0], tmp_path, max_new="opc1")
