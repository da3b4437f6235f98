import sys
from dataclasses import replace

import pytest

from tep_ampl import engines
from tep_ampl.engines.matrix import translate
from tep_ampl.engines.model_text import ModelText
from tep_ampl.errors import InputError, SolverError
from tep_ampl.formats import read_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

GARVER, SOUTH = read_case("garver6"), read_case("south46")
every_solver = pytest.mark.parametrize("solver", ["highs", "cplex", "scip"])


def run_with(solver, listener=None, **options):
    return Run(RunOptions(solver=solver, threads=1, **options), listener)


@every_solver
def test_garver_is_proven_in_silence_with_progress(solver, capfd):
    outcome = solve_model(Problem.of(GARVER), "reduced", run_with(solver))
    assert (outcome.status, outcome.cost) == ("optimal", 110)
    assert outcome.solver.lower().startswith(solver)
    assert outcome.effort.iterations > 0
    assert (outcome.effort.ticks is not None) == (solver == "cplex")
    assert outcome.history[-1][2:] == pytest.approx((110, 110))
    assert capfd.readouterr() == ("", "")


@every_solver
def test_a_linear_program_gives_its_optimum_as_the_bound(solver):
    # Bus 6 must send 250 MW, at no less than 0.3 a MW, before the rest of the network is counted.
    outcome = solve_model(Problem.of(GARVER), "continuous", run_with(solver))
    assert outcome.status == "optimal" and 75 <= outcome.cost < 110
    assert not outcome.check.dc_feasible


@every_solver
@pytest.mark.parametrize("model", ["reduced", "continuous"])
def test_infeasible(solver, model):
    outcome = solve_model(Problem.of(GARVER.with_max_new([0] * 15)), model, run_with(solver))
    assert outcome.status == "infeasible"


@every_solver
def test_no_time_gives_no_plan_and_no_proof(solver):
    outcome = solve_model(Problem.of(SOUTH), "reduced", run_with(solver, time_limit=0))
    assert (outcome.status, outcome.bound) == ("no_solution", 0)


@every_solver
def test_a_start_is_taken_and_an_interrupt_keeps_it(solver):
    start = (3,) * len(SOUTH.corridors)
    formulation = FORMULATIONS["reduced"]
    run = run_with(solver, lambda step: step.cost is None or run.interrupt())
    solution = engines.solve_instance(
        formulation.instance(SOUTH), run, formulation.start(SOUTH, start)
    )
    costs = [step.cost for step in run.history if step.cost is not None]
    assert solution.status == "feasible" and solution.bound < 72_870
    assert costs[0] == pytest.approx(
        Problem.of(SOUTH).investment(start), rel=0.05
    )  # CPLEX improves it at once


@every_solver
def test_a_gap_stops_early_and_is_not_called_optimal(solver):
    outcome = solve_model(Problem.of(SOUTH), "transport", run_with(solver, gap=0.5))
    assert outcome.status == "feasible" and outcome.gap <= 0.5
    assert outcome.bound < 53_334 <= outcome.cost


@every_solver
def test_strict(solver):
    reduced = FORMULATIONS["reduced"].instance(GARVER)
    solution = engines.solve_instance(reduced, run_with(solver), strict=True)
    assert solution.bound == pytest.approx(110)


def test_cplex_ticks_depend_on_the_seed_alone():
    first, again, other = (
        solve_model(Problem.of(GARVER), "disjunctive", run_with("cplex", seed=seed)).effort.ticks
        for seed in (1, 1, 2)
    )
    assert first == pytest.approx(again) and first != pytest.approx(other)


def test_the_community_editions_limit_comes_with_choices():
    try:
        outcome = solve_model(Problem.of(SOUTH), "disjunctive", run_with("cplex"))
    except engines.SizeLimitError as error:
        assert "1,201 rows" in str(error) and "--solver highs" in str(error)
    else:
        assert outcome.cost == 72_870  # a licensed CPLEX


def test_south_reduced_with_cuts_fits_the_community_edition():
    new = [c for c, corridor in enumerate(SOUTH.corridors) if not corridor.existing]
    paths = [tuple(new[i : i + 2]) for i in range(0, 8, 2)]
    cuts = [Cut("cycle", "", tuple((c, 1) for c in p), switches=p, big_m=1) for p in paths]
    assert max(translate(FORMULATIONS["reduced"].instance(SOUTH, cuts)).rows.shape) <= 1000


@pytest.mark.parametrize(("solver", "package"), [("cplex", "cplex"), ("scip", "pyscipopt")])
def test_a_missing_extra_gives_the_install_step(monkeypatch, solver, package):
    monkeypatch.setitem(sys.modules, package, None)
    assert not engines.available(RunOptions(solver=solver))
    with pytest.raises(SolverError, match=f"pip install {package}"):
        solve_model(Problem.of(GARVER), "transport", run_with(solver))


def test_wrong_choices_are_named():
    with pytest.raises(InputError, match="no solver 'glpk'"):
        engines.require(RunOptions(solver="glpk"))
    with pytest.raises(InputError, match="no engine 'gams'"):
        engines.require(RunOptions(engine="gams"))
    with pytest.raises(InputError, match="--solver scip"):
        solve_model(Problem.of(GARVER), "nonlinear", run_with("cplex"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("s * Flow[c]", "s * Flwo[c]", r"corridor_flows\.mod, line 10: Flwo not defined"),
        ("= demand[b]", "= demand[b+1]", r"corridor_flows\.mod, line \d: demand\[7\] out of"),
        ("minimize", "maximize", "must minimize"),
        ("gen_min", "least", "its data, line 3: gen_min not a parameter"),
    ],
)
def test_an_edited_parts_fault_is_placed(capfd, old, new, message):
    transport = FORMULATIONS["transport"].instance(GARVER)
    pieces = (p._replace(text=p.text.replace(old, new)) for p in transport.model.pieces)
    with pytest.raises(SolverError, match=message):
        translate(replace(transport, model=ModelText(tuple(pieces))))
    assert capfd.readouterr() == ("", "")


def test_relax_integers_leaves_none():
    transport = FORMULATIONS["transport"].instance(GARVER)
    assert translate(transport).integer.sum() == 15
    assert not translate(replace(transport, relax_integers=True)).integer.any()
