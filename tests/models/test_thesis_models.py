"""The flat models of ampl/thesis, read by GLPK alone, against the general ones and the print."""

import re

import pytest
from glpk_alone import glpk_bounds, glpk_optimum, glpk_rows
from grids import brute_force, random_case
from pyscipopt import Model, quicksum

from tep_ampl import InputError, read_case, solve, write_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.problem import Problem
from tep_ampl.runtime.resources import MODEL_FILES, SYSTEMS, bundled_models
from tep_ampl.runtime.run import Run, RunOptions

THESIS = MODEL_FILES / "thesis"
# Each model's equations, and its optimum on South. The thesis prints 72,870.
MODELS = {
    "transport": (range(1, 7), 53_334),
    "nonlinear": (range(7, 15), 72_870),
    "hybrid": (range(15, 22), 63_163),
    "disjunctive": (range(22, 33), 72_870),
    "continuous": ([*range(22, 31), 32], None),
    "reduced": (range(33, 44), 72_870),
    "disjunctive-transport": (range(44, 52), 53_334),
    "improved-transport": (range(52, 62), 53_334),
    "improved-hybrid": (range(62, 73), 70_289),
    "disjunctive-hybrid": ([62, 63, 64, *range(67, 73)], 63_163),
    "cycles": ([*range(52, 62), 73, 74], 72_870),
}
LINEAR = [name for name in MODELS if name not in ("nonlinear", "cycles")]
# The corridors of an optimal plan of each model. All of South takes GLPK up to 5 s a model.
SOUTH_OPEN = "13-20 2-5 20-21 20-23 33-34 42-43 46-11 46-6 5-11 5-6"


def general_optimum(case, name):
    return solve_model(Problem.of(case), name, Run(RunOptions(threads=1)), as_printed=True).cost


@pytest.fixture(scope="module")
def narrow_south(tmp_path_factory):
    """South with few corridors open, and its data files."""
    case = read_case("south46")
    limits = [2 if f"{c.from_bus}-{c.to_bus}" in SOUTH_OPEN.split() else 0 for c in case.corridors]
    path = tmp_path_factory.mktemp("south") / "limits.dat"
    rows = " ".join(f"{c} {limit}" for c, limit in enumerate(limits, 1))
    path.write_text(f"param allowed := {rows};\n", "ascii")
    return case.with_max_new(limits), (SYSTEMS / "south46.dat", path)


def test_every_model_of_the_thesis_has_a_file_and_none_is_taken_for_a_bundled_one():
    assert set(MODELS) == set(bundled_models()) - {"dc"}
    assert {path.stem for path in THESIS.glob("*.mod")} == {*MODELS, "reduced-cuts", "low-effort"}
    with pytest.raises(InputError, match="must be one of"):
        solve("garver6", model="thesis/reduced")
    with pytest.raises(InputError, match="for AMPL and glpsol"):
        solve("garver6", model=THESIS / "transport.mod")


@pytest.mark.parametrize("name", MODELS)
def test_a_file_is_flat_and_has_its_equations_in_order(name):
    body = (THESIS / f"{name}.mod").read_text("ascii").partition("\n\n")[2]
    assert "include" not in body
    labels = re.findall(r"^(?:subject to|minimize) .*# \((\d+)\)", body, re.MULTILINE)
    assert len(labels) == len(re.findall(r"^(?:subject to|minimize) ", body, re.MULTILINE))
    assert labels == sorted(labels, key=int)
    assert {int(number) for number in re.findall(r" \((\d+)\)", body)} == set(MODELS[name][0])


@pytest.mark.parametrize(
    ("name", "base"), [("cycles", "improved-transport"), ("reduced-cuts", "reduced")]
)
def test_a_longer_file_starts_with_its_base(name, base):
    longer, shorter = ((THESIS / f"{each}.mod").read_text("ascii") for each in (name, base))
    assert longer.partition("\n\n")[2].startswith(shorter.partition("\n\n")[2])


@pytest.mark.parametrize("name", [*LINEAR, "cycles"])
def test_garver_has_the_general_models_optimum(name):
    optimum = glpk_optimum(THESIS / f"{name}.mod", SYSTEMS / "garver6.dat")
    assert optimum == pytest.approx(general_optimum(read_case("garver6"), name))
    assert name == "continuous" or optimum == pytest.approx(110)


@pytest.mark.parametrize("name", LINEAR)
def test_south_has_the_general_models_optimum(narrow_south, name):
    case, data = narrow_south
    optimum = glpk_optimum(THESIS / f"{name}.mod", *data)
    assert optimum == pytest.approx(general_optimum(case, name))
    assert name == "continuous" or optimum == pytest.approx(MODELS[name][1])


def test_south_needs_the_printed_cycles_to_reach_its_optimum(narrow_south):
    files = THESIS / "cycles.mod", *narrow_south[1]
    assert glpk_optimum(*files) == pytest.approx(MODELS["improved-transport"][1])
    assert glpk_optimum(*files, THESIS / "south46-cycles.dat") == pytest.approx(72_870)


@pytest.mark.parametrize("seed", range(8))
def test_the_computed_m_loses_no_plan_on_a_grid_with_islands(tmp_path, seed):
    case = random_case(seed)
    write_case(case, data := tmp_path / "grid.dat")
    expected = pytest.approx(brute_force(case))
    assert glpk_optimum(THESIS / "disjunctive.mod", data) == expected
    assert glpk_optimum(THESIS / "reduced.mod", data) == expected


def nonlinear_optimum(folder, case, data):
    """GLPK reads the file with n fixed at 0 and at 1. Each row is affine in n, so SCIP gets
    row(0) + n (row(1) - row(0)), with the n of the row's corridor."""
    text, fixed = (THESIS / "nonlinear.mod").read_text("ascii"), []
    for count in 0, 1:
        path = folder / f"fixed{count}.mod"
        declaration = f"param Added {{CORRIDORS}} := {count};"
        path.write_text(text.replace("var Added {CORRIDORS} integer;", declaration), "ascii")
        fixed.append(glpk_rows(path, *data))
    scip = Model()
    scip.hideOutput()
    scip.setParam("limits/nodes", 2_000)  # so that a fault fails and does not hang
    added = [scip.addVar(vtype="I") for _ in case.corridors]
    bounds = glpk_bounds(path, *data).items()
    columns = {
        name: scip.addVar(lb=max(low, -1e20), ub=min(up, 1e20)) for name, (low, up) in bounds
    }
    for name in (name for name in fixed[0] if name != "Investment"):
        n = 0 if name.startswith(("Balance", "Gen")) else added[int(re.split(r"\W", name)[1]) - 1]
        for side, sign in (0, -1), (2, 1):
            if abs(fixed[0][name][side]) < 1e300:
                at_0, at_1 = (
                    quicksum(a * columns[j] for j, a in rows[name][1].items()) - rows[name][side]
                    for rows in fixed
                )
                scip.addCons(sign * (at_0 + n * (at_1 - at_0)) <= 0)
    scip.setObjective(quicksum(c.cost * n for c, n in zip(case.corridors, added, strict=True)))
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return scip.getObjVal()


def test_scip_solves_the_nonlinear_file(tmp_path, narrow_south):
    garver = read_case("garver6"), [SYSTEMS / "garver6.dat"]
    assert nonlinear_optimum(tmp_path, *garver) == pytest.approx(110)
    assert nonlinear_optimum(tmp_path, *narrow_south) == pytest.approx(72_870)
