"""The scripts and data of ampl/thesis. GLPK stands in for AMPL, with slow solves held to a plan."""

import re

import ampl_stand_in
import numpy as np
import pytest
from ampl_scripts import follow
from glpk_alone import glpk_rows

from reproduce import thesis_data
from reproduce.tables.angular import printed_cuts
from reproduce.verdicts import published
from tep_ampl import read_case
from tep_ampl.formats.plans import read_plan
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.runtime.resources import MODEL_FILES, SYSTEMS

THESIS = MODEL_FILES / "thesis"
SOUTH, COLOMBIA, BNN = map(read_case, ("south46", "colombia93", "bnn87"))
SOUTH_PLAN = published.read_plan(SOUTH, "2-5=1 13-20=1 20-23=1 20-21=2 42-43=1 46-6=1 5-6=2")
COLOMBIA_PLAN = published.read_plan(
    COLOMBIA,
    "43-88=2 15-18=1 30-65=1 30-72=1 55-57=1 55-84=1 56-57=1 55-62=1 27-64=1 27-29=1 50-54=1 "
    "62-73=1 54-56=1 72-73=1 19-82=2 82-85=1 68-86=1",
)
BNN_PLANS = published.bnn_plans(BNN)
ROUNDING = 0.035  # the appendix gives Colombia's costs to two decimals
# For each solve of a table: its model, a plan that it must admit, and the published cost.
TABLES = {
    **{
        number: [(model, published.colombia_plan(COLOMBIA, model), cost)]
        for number, model, cost in (
            (2, "disjunctive-transport", 315.35),
            (3, "improved-transport", 315.35),
            (4, "disjunctive-hybrid", 470.36),
            (5, "improved-hybrid", 536.15),
        )
    },
    6: [
        ("low-effort", None, 0),
        ("disjunctive-transport", BNN_PLANS["DTM"], 2_370_678),
        ("disjunctive-hybrid", BNN_PLANS["DHM"], 2_422_668),
    ],
    7: [(model, SOUTH_PLAN, 72_870) for model in ("disjunctive", "cycles")],
    8: [(model, COLOMBIA_PLAN, 562.417) for model in ("disjunctive", "cycles")],
    10: [(model, SOUTH_PLAN, 72_870) for model in ["reduced"] + 4 * ["reduced-cuts"]],
    12: [("reduced-cuts", BNN_PLANS["Thesis, corrected"], 2_538_075)],
    13: [(model, SOUTH_PLAN, 72_870) for model in ["reduced"] + 4 * ["reduced-cuts"]],
}


def solves_of(number):
    return follow(THESIS / f"table{number}.run", THESIS)[1]


def held_to(plan, model):
    """Rows that fix every binary."""
    if plan is None:
        return ""
    built = "floor({n} / 2 ^ (k - 1)) mod 2" if "reduced" in model else "if k <= {n} then 1 else 0"
    return "".join(
        f"subject to Held{c} {{k in OPTIONS[{c}]}}: Build[{c},k] = ({built.format(n=n)});\n"
        for c, n in enumerate(plan, 1)
    )


def chosen_cuts(solve, folder):
    names = glpk_rows(*solve.files(folder))
    return sorted({int(re.split(r"\W", name)[1]) for name in names if name.startswith("Cut[")})


def test_the_data_files_are_what_their_generator_writes():
    committed = {path.name: path.read_text("ascii") for path in THESIS.glob("*.dat")}
    assert committed == thesis_data.data_files(), "run python -m reproduce.thesis_data"


def test_every_script_is_tested():
    assert {path.name for path in THESIS.glob("*.run")} == {f"table{n}.run" for n in TABLES}


@pytest.mark.parametrize("number", TABLES)
def test_a_script_states_its_folder_and_has_options_for_both_solvers(number):
    script = THESIS / f"table{number}.run"
    assert f"In the folder ampl/thesis, run:  ampl {script.name}\n" in script.read_text("ascii")
    options = follow(script, THESIS)[0]
    assert options["solver"] == "highs"
    for solver in "highs", "cplex":
        for old in False, True:
            parsed = ampl_stand_in.parse_options(solver, options[f"{solver}_options"], old)
            assert parsed["gap"] == 0


@pytest.mark.parametrize("number", TABLES)
def test_a_script_admits_a_best_plan_at_its_published_cost(tmp_path, number):
    for solve, (model, plan, cost) in zip(solves_of(number), TABLES[number], strict=True):
        assert solve.model.stem == model
        optimum, lines = solve.run(tmp_path, held_to(plan, model))
        assert optimum == pytest.approx(cost, abs=ROUNDING)
        assert plan is None or f"solved, cost {optimum:.2f}" in lines[0]


def test_table12_keeps_to_opc2_and_prints_a_plan_that_tep_reads(tmp_path):
    [solve], plan = solves_of(12), BNN_PLANS["Thesis, corrected"]
    rows = glpk_rows(*solve.files(tmp_path))
    limits = tuple(rows[f"MostCircuits[{c}]"][2] for c in range(1, len(plan) + 1))
    assert limits == published.table6_column("Opc2")
    assert chosen_cuts(solve, tmp_path) == [1, 2, 3, 4]
    lines = solve.run(tmp_path, held_to(plan, "reduced"))[1]
    (tmp_path / "plan.csv").write_text("\n".join(lines[1:]), "ascii")
    assert read_plan(tmp_path / "plan.csv", BNN) == plan


@pytest.mark.parametrize(
    ("number", "position", "plan"),
    [
        (8, 1, published.colombia_plan(COLOMBIA, "improved-hybrid")),
        (12, 0, np.minimum(BNN_PLANS["Thesis, as printed"], published.table6_column("Opc2"))),
    ],
)
def test_a_script_refuses_a_plan_that_sheds_load(tmp_path, number, position, plan):
    solve = solves_of(number)[position]
    assert solve.run(tmp_path, held_to(plan, solve.model.stem))[0] is None


def test_table6_prints_the_packages_low_effort(tmp_path):
    printed = [float(line.split()[-1]) for line in solves_of(6)[0].run(tmp_path)[1][2:]]
    assert np.allclose(printed, low_effort(BNN).needed, rtol=0, atol=0.0501)


def test_tables_10_and_13_choose_the_cuts_of_their_rows(tmp_path):
    printed = published.table("table10")["table9_cuts"].fillna("")
    for solve, numbers in zip(solves_of(10), printed, strict=True):
        assert chosen_cuts(solve, tmp_path) == [int(number) for number in numbers.split()]
    drawn, printed = thesis_data.drawn_cuts(SOUTH), published.table("table13")["counts"]
    for solve, counts in zip(solves_of(13), printed.fillna("0,0,0,0"), strict=True):
        kinds = [drawn[t - 1].kind for t in chosen_cuts(solve, tmp_path)]
        assert ",".join(str(kinds.count(f"type {kind}")) for kind in "1234") == counts


@pytest.mark.parametrize(
    ("case", "data", "cuts_of"),
    [
        (SOUTH, "south46-cuts", printed_cuts),
        (BNN, "bnn87-cuts", printed_cuts),
        (SOUTH, "south46-drawn-cuts", thesis_data.drawn_cuts),
    ],
)
def test_a_cuts_row_is_that_of_the_general_model(case, data, cuts_of):
    """A valid cut changes no optimum, so compare the rows at a point that obeys the voltage law."""
    files = THESIS / "reduced-cuts.mod", SYSTEMS / f"{case.name}.dat", THESIS / f"{data}.dat"
    rows, grid = glpk_rows(*files), case.grid
    angle = np.random.default_rng(0).normal(size=grid.bus_count)
    across = angle[grid.tail] - angle[grid.head]
    point = {f"Angle[{bus.label}]": value for bus, value in zip(case.buses, angle, strict=True)}
    for c, flow in enumerate(grid.existing * grid.susceptance * across, 1):
        point |= {f"ExistingFlow[{c}]": flow, f"InService[{c}]": 1}
    for t, cut in enumerate(cuts_of(case), 1):
        _, terms, upper = rows[f"Cut[{t},1]"]
        left = sum(s * across[c] for c, s in cut.drops) + sum(s * angle[b] for b, s in cut.angles)
        slack = upper - sum(coefficient * point[name] for name, coefficient in terms.items())
        assert slack == pytest.approx(case.base_mva * (cut.limit - left))
        switches = {name for name in terms if name.startswith("InService")}
        assert switches == {f"InService[{c + 1}]" for c in cut.switches}
        assert (f"Cut[{t},-1]" in rows) == cut.two_sided
