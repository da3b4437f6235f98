import re
from dataclasses import replace

import ampl_stand_in
import pytest
from glpk_alone import glpk_optimum
from grids import random_case

from tep_ampl.cli import main
from tep_ampl.errors import InputError
from tep_ampl.formats import read_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.cut import Cut
from tep_ampl.models.export import export
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

GARVER = read_case("garver6")
LINEAR = [model for model in FORMULATIONS if model not in ("nonlinear", "dc", "cycles")]


def exported(case, folder, model, cuts=(), note=""):
    return export(case, folder, model, FORMULATIONS[model].instance(case, cuts), note)


@pytest.mark.parametrize("case", [GARVER, random_case(3, extras=True)], ids=lambda case: case.name)
@pytest.mark.parametrize("model", LINEAR)
def test_glpk_alone_gets_the_same_optimum(tmp_path, case, model):
    files = exported(case, tmp_path, model)
    assert glpk_optimum(*files[:2]) == pytest.approx(
        solve_model(Problem.of(case), model, Run()).cost
    )


@pytest.mark.parametrize("model", ["improved-transport", "reduced"])
def test_cuts_are_exported(tmp_path, model):
    # Not a valid cut: it forbids the flows on 2-6 and 4-6 that an optimum needs, so it must show.
    cuts = [Cut("cycle", "", drops=((c, 1),), switches=(c,)) for c in (8, 13)]
    optimum = glpk_optimum(*exported(GARVER, tmp_path, model, cuts)[:2])
    assert 110 < optimum == pytest.approx(solve_model(Problem.of(GARVER), model, Run(), cuts).cost)


def test_the_files_say_what_they_hold(tmp_path):
    files = exported(GARVER, tmp_path / "new" / "folder", "nonlinear", note="Holds within n̄.")
    assert [path.name for path in files] == [
        f"garver6-nonlinear.{s}" for s in ("mod", "dat", "run")
    ]
    model, data, script = (path.read_text("ascii") for path in files)
    for text in (model, data, script):
        assert text.startswith("# The nonlinear model of garver6: 6 buses, 15 corridors.")
        assert "(max_new): 4." in text and "# Holds within max_new." in text
    assert "(existing[c] + Added[c]) * CircuitFlow[c]" in model
    assert 'model "garver6-nonlinear.mod";' in script and "option solver scip;" in script
    rows = re.search(r"param: CORRIDORS:\n(.*?)\n;", data, re.DOTALL)[1].replace(" :=", "")
    assert len({len(row) for row in rows.splitlines()}) == 1


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    ("model", "solver"), [("reduced", "cplex"), ("reduced", "highs"), ("nonlinear", "scip")]
)
def test_old_and_current_drivers_take_the_scripts_options(tmp_path, model, solver, old):
    script = exported(GARVER, tmp_path, model)[2].read_text("ascii")
    options = re.search(rf"option {solver}_options '(.*)';", script)[1]
    assert ampl_stand_in.parse_options(solver, options, old)["gap"] == 0


def test_labels_stay_in_comments(tmp_path):
    labels = ["São João", "O'Neil; 2", "x\nend;", "007", "変電所\\", "/* \x00\x1b"]
    new = dict(zip("123456", labels, strict=True))
    case = replace(
        GARVER,
        buses=tuple(bus._replace(label=new[bus.label]) for bus in GARVER.buses),
        corridors=tuple(
            c._replace(from_bus=new[c.from_bus], to_bus=new[c.to_bus]) for c in GARVER.corridors
        ),
        name='../my "grid";\n',
        source="line one\rend;",
    )
    files = exported(case, tmp_path, "reduced")
    assert {path.parent for path in files} == {tmp_path}
    assert "# 1: Sao Joao to O'Neil; 2\n" in files[1].read_text("ascii")
    assert glpk_optimum(*files[:2]) == pytest.approx(110)


def test_a_file_in_the_folders_place_is_kept(tmp_path):
    (tmp_path / "out").write_text("mine", "ascii")
    with pytest.raises(InputError, match="can't make this folder"):
        exported(GARVER, tmp_path / "out", "transport")
    assert (tmp_path / "out").read_text("ascii") == "mine"


def test_a_script_keeps_ampl_s_highs_from_presolving(folder):
    """Its version 1.15.1 calls some models with a cutoff infeasible."""
    assert main(["export", "garver6", ".", "--model", "reduced"]) == 0
    lines = (folder / "garver6-reduced.run").read_text(encoding="utf-8").splitlines()
    assert [line.split()[1] for line in lines if "presolve=off" in line] == ["highs_options"]
