"""The models under conditions: on each engine, exported, and refused."""

from dataclasses import replace

import ampl_stand_in
import pytest
from conditions import brute_force, random_conditions
from glpk_alone import glpk_optimum

from tep_ampl import InputError, read_case, solve, write_case
from tep_ampl.cli import main
from tep_ampl.models import stack
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.extras import Commitment

MODELS = ("dc", "disjunctive", "cycles")


@pytest.fixture(scope="module")
def everything():
    """The first seeded grid on which the stages, the scenarios and the outages all cost money."""
    for seed in range(100):
        drawn = random_conditions(seed, outages=True, scenarios=True, stages=True)
        every = tuple(range(len(drawn.case.corridors)))
        whole = type(drawn)(drawn.case, every)
        optimum = brute_force(whole)
        if optimum and optimum != round(optimum) and optimum > brute_force(type(drawn)(drawn.case)):
            return whole, optimum
    raise AssertionError("no such grid")


@pytest.mark.parametrize("model", MODELS)
def test_the_ampl_engine_and_scip_read_the_same_files(monkeypatch, everything, model):
    conditions, optimum = everything
    journal = ampl_stand_in.install(monkeypatch)
    for where in {"engine": "ampl"}, {"solver": "scip"}:
        result = solve(conditions.case, model=model, outages="all", threads=1, **where)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    assert journal or model == "dc"  # whose covers may leave nothing to branch on


@pytest.mark.parametrize("committed", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_glpk_alone_solves_an_export(folder, everything, model, committed):
    conditions, optimum = everything
    if committed:
        corridor = next(c.id for c in conditions.case.corridors if c.max_new and c.cost)
        case = replace(conditions.case, commitments=(Commitment(corridor, 1),))
        optimum = brute_force(conditions := replace(conditions, case=case))
    write_case(conditions.case, "grid.dat")
    assert main(["export", "grid.dat", "out", "--model", model, "--outages", "all"]) == 0
    [data], [text], [script] = (folder.glob(f"out/*.{suffix}") for suffix in ("dat", "mod", "run"))
    assert glpk_optimum(text, data) == pytest.approx(optimum)
    assert "# 2025, scenario" in data.read_text() and "stage corridor" in script.read_text()


@pytest.mark.parametrize("model", [name for name in FORMULATIONS if name not in MODELS])
def test_other_models_refuse_conditions(model):
    with pytest.raises(InputError, match=f"the {model} model.*outages.*dc, disjunctive or cycles"):
        solve("garver6", model=model, outages="all")
    with pytest.raises(InputError, match="years or scenarios of bnn87-stages"):
        solve("bnn87-stages", model=model)


@pytest.mark.parametrize("extra", [{"cuts": "all"}, {"max_new": "opc2"}, {"alternatives": 2}])
def test_methods_for_one_load_level_refuse_conditions(extra):
    with pytest.raises(InputError, match="can't be had with outages"):
        solve("garver6", outages="all", **extra)


def test_one_model_of_all_conditions_has_a_limit(monkeypatch):
    monkeypatch.setattr(stack, "_MOST_CORRIDORS", 200)
    with pytest.raises(InputError, match="all 16 conditions would have 240 corridors"):
        solve(read_case("garver6"), model="disjunctive", outages="all")
