import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from math import inf
from pathlib import Path

import ampl_stand_in
import amplpy
import psutil
import pytest

from tep_ampl import engines
from tep_ampl.engines import ampl
from tep_ampl.engines.ampl import process as ampl_process
from tep_ampl.engines.ampl.drivers import DRIVERS, driver_options, verdict
from tep_ampl.engines.ampl.worker import Answer
from tep_ampl.engines.model_text import ModelText, Piece
from tep_ampl.errors import InputError, SolverError
from tep_ampl.formats import read_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.export import export
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

GARVER = read_case("garver6")
TRANSPORT = FORMULATIONS["transport"].instance(GARVER)
STALLED_BOUND = pytest.approx(110 - ampl_stand_in.STALLED_GAP, abs=0.01)
PATIENCE = 60  # seconds, after which a test that would hang fails
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="the stand-in forks its solver")


def on_ampl(solver="highs", **options):
    return Run(RunOptions(engine="ampl", solver=solver, **{"threads": 1} | options))


@pytest.fixture
def journal(monkeypatch):
    return ampl_stand_in.install(monkeypatch)


@pytest.mark.parametrize(
    ("solver", "old", "name"),
    [("cplex", False, "CPLEX 2"), ("cplex", True, "CPLEX 2"), ("highs", False, "HiGHS 1")],
)
def test_garver_is_proven(monkeypatch, solver, old, name, capfd):
    ampl_stand_in.install(monkeypatch, old=old)
    outcome = solve_model(Problem.of(GARVER), "disjunctive", on_ampl(solver))
    assert (outcome.status, outcome.cost, outcome.check.dc_feasible) == ("optimal", 110, True)
    assert outcome.solver.startswith(name) and outcome.solver.endswith("through AMPL")
    assert outcome.effort.nodes is not None and outcome.effort.iterations > 0
    assert (outcome.effort.ticks is not None) == (solver == "cplex")
    assert capfd.readouterr() == ("", "")


def test_options_and_a_start_reach_the_driver(journal, monkeypatch):
    monkeypatch.setenv("cplex_options", "alg:feastol=1e-8 mip:gap=0.5")
    run = on_ampl("cplex", time_limit=500, gap=0.01, threads=2, seed=7)
    start = {"Build": {(11, 1): 1, (11, 99): 1}, "Absent": {(1,): 1}}
    ampl.solve(FORMULATIONS["reduced"].instance(GARVER), run, start, strict=True)
    [solve] = journal.solves
    assert 400 < solve["driver"]["time"] <= 500
    wanted = {"gap": 0.01, "threads": 2, "seed": 7, "integrality": 1e-9, "feasibility": 1e-8}
    assert solve["driver"].items() >= wanted.items()
    assert solve["start"] == {"Build": [[[11, 1], 1]]}


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("solver", ["cplex", "highs", "scip"])
def test_old_and_current_drivers_take_our_options(solver, old):
    text = driver_options(on_ampl(solver, gap=0.01).options, strict=True)
    taken = ampl_stand_in.parse_options(solver, f"{text} {DRIVERS[solver].time_limit}=5", old)
    assert (taken["gap"], taken["time"]) == (0.01, 5)


def test_the_trial_sends_the_real_options(monkeypatch):
    journal = ampl_stand_in.install(monkeypatch, old=True)
    ampl.require("highs", on_ampl(gap=0.01).options)
    sent = journal.solves[0]["driver"]
    assert sent["gap"] == 0.01 and sent.keys() >= {"time", "threads", "integrality", "bound"}
    with pytest.raises(SolverError, match='Unknown option "seed"'):
        ampl.require("highs", on_ampl(seed=7).options)


def test_integers_can_be_relaxed(journal):
    relaxed = replace(TRANSPORT, relax_integers=True)
    embedded = engines.solve_instance(relaxed, Run())
    assert engines.solve_instance(relaxed, on_ampl()).bound == pytest.approx(embedded.bound)
    assert embedded.bound < 110


def judged(code, solver="highs", bound=None, gap=None, log="", at_limit=False):
    return verdict(Answer(code, log, 110, bound, gap, {}), on_ampl(solver).options, at_limit)


@pytest.mark.parametrize(
    ("code", "sent", "status", "bound"),
    [
        (0, 110, "optimal", 110),
        (99, None, "optimal", 110),  # AMPL's presolve solved it, so no solver sent a bound
        (100, 110, "feasible", -inf),
        (199, 110, "feasible", -inf),
        (200, None, "infeasible", inf),
        (299, None, "infeasible", inf),
        (400, 100, "feasible", 100),
        (402, -inf, "feasible", -inf),
        (449, 1e75, "feasible", -inf),
        (450, None, "infeasible", inf),
        (469, None, "infeasible", inf),
        (470, 100, "no_solution", 100),
        (499, None, "no_solution", -inf),
    ],
)
def test_every_range_of_results(code, sent, status, bound):
    assert judged(code, bound=sent) == (status, bound)


@pytest.mark.parametrize(
    ("code", "log", "gap", "status", "bound"),
    [
        (422, "time limit with integer solution", 10, "feasible", 100),
        (403, "time limit in phase II", 0, "feasible", -inf),
        (404, "time limit in phase I", 0, "no_solution", -inf),
        (411, "time limit with no integer solution", inf, "no_solution", -inf),
        (511, "aborted, no integer solution", inf, "no_solution", -inf),
    ],
)
def test_the_old_cplex_drivers_results(code, log, gap, status, bound):
    assert judged(code, "cplex", gap=gap, log=log) == (status, bound)


def test_a_local_solvers_infeasible_proves_nothing():
    assert judged(200, "bonmin") == ("no_solution", -inf)


@pytest.mark.parametrize("code", [300, 399, 500, 567])
def test_failures_are_errors_even_at_a_limit(code):
    with pytest.raises(SolverError, match=f"result code {code}"):
        judged(code, at_limit=True)


def test_cplex_at_its_time_limit_with_no_plan_is_no_solution(monkeypatch):
    ampl_stand_in.install(monkeypatch, stall="with no plan")
    monkeypatch.setattr(ampl_process, "OVERRUN_SECONDS", PATIENCE)
    solution = ampl.solve(TRANSPORT, on_ampl("cplex", time_limit=1))
    assert (solution.status, solution.values) == ("no_solution", {})
    assert solution.effort.ticks is not None  # from the solver's own answer


def test_an_unknown_status_short_of_the_limit_is_an_error(monkeypatch):
    ampl_stand_in.install(monkeypatch, code=-1)
    with pytest.raises(SolverError, match="result code -1"):
        ampl.solve(TRANSPORT, on_ampl("cplex", time_limit=500))


def test_presolves_infeasible_gets_a_second_opinion(monkeypatch):
    ampl_stand_in.install(monkeypatch, presolve_objects=True)
    assert solve_model(Problem.of(GARVER), "transport", on_ampl()).cost == 110


@pytest.mark.parametrize("start", [None, tuple(GARVER.grid.max_new.tolist())])
def test_no_proof_rests_on_the_presolve_of_ampls_highs(monkeypatch, start):
    ampl_stand_in.install(monkeypatch, faulty_presolve=True)
    monkeypatch.setenv("highs_options", "presolve=on")
    values = start and {"Added": {(c,): count for c, count in enumerate(start, 1)}}
    answer = ampl.solve(TRANSPORT, on_ampl(), values)
    assert (answer.status, answer.bound) == ("optimal", pytest.approx(110))


@pytest.mark.parametrize("solver", ["cplex", "highs"])
@pytest.mark.parametrize("seed", [2_100_000_001, 2**31, 2_000_000_000 * 1_000_003])
def test_a_derived_seed_is_within_the_drivers_range(solver, seed):
    text = driver_options(on_ampl(solver).part(seed=seed).options, strict=False)
    assert ampl_stand_in.parse_options(solver, text, old=False)["seed"] > 0


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def stalled():
    """Wait for a solve to stall, and return its solver, AMPL, worker and guard."""
    family = []

    def wait(journal, solves=1):
        wait_until(lambda: len(journal.solves) == solves)
        solver = psutil.Process(journal.solves[-1]["solver_pid"])
        family.extend([solver, *solver.parents()[:3]])
        return family

    yield wait
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()


@needs_fork
@pytest.mark.parametrize("old", [False, True])
def test_an_interrupted_cplex_gives_its_plan(monkeypatch, stalled, old):
    journal = ampl_stand_in.install(monkeypatch, old=old, stall="with a plan")
    monkeypatch.setattr(ampl_process, "GRACE_SECONDS", PATIENCE)
    run = on_ampl("cplex")
    solving = ThreadPoolExecutor().submit(ampl.solve, TRANSPORT, run)
    stalled(journal)  # this thread goes on during a solve, as the progress line's must
    run.interrupt()
    solution = solving.result(PATIENCE)
    assert (solution.status, solution.bound) == ("feasible", STALLED_BOUND) and solution.values


@needs_fork
def test_a_deaf_solver_is_killed_and_the_earlier_plan_is_kept(monkeypatch, stalled):
    earlier = solve_model(Problem.of(GARVER), "reduced", Run()).check.plan
    journal = ampl_stand_in.install(monkeypatch, stall="with a plan")
    monkeypatch.setattr(ampl_process, "GRACE_SECONDS", 0.3)
    run = on_ampl("highs")
    solving = ThreadPoolExecutor().submit(
        solve_model, Problem.of(GARVER), "reduced", run, start=earlier
    )
    family = stalled(journal)
    run.interrupt()
    outcome = solving.result(PATIENCE)
    assert (outcome.status, outcome.cost, outcome.effort.nodes) == ("feasible", 110, None)
    wait_until(lambda: all(map(has_ended, family)))


@needs_fork
def test_a_solver_that_overruns_its_time_limit_is_stopped(monkeypatch, stalled):
    journal = ampl_stand_in.install(monkeypatch, stall="with a plan", overrun=True)
    monkeypatch.setattr(ampl_process, "GRACE_SECONDS", PATIENCE)
    run = on_ampl("cplex", time_limit=500)
    solving = ThreadPoolExecutor().submit(ampl.solve, TRANSPORT, run)
    stalled(journal)
    monkeypatch.setattr(Run, "elapsed", 510)
    assert solving.result(PATIENCE).status == "feasible"


@needs_fork
@pytest.mark.parametrize("victim", [2, 3], ids=["worker", "guard"])
def test_a_process_that_dies_takes_the_solver_with_it(monkeypatch, stalled, victim):
    journal = ampl_stand_in.install(monkeypatch, stall="with a plan")
    solving = ThreadPoolExecutor().submit(ampl.solve, TRANSPORT, on_ampl())
    family = stalled(journal)
    family[victim].kill()
    with pytest.raises(SolverError, match="ended with no answer"):
        solving.result(PATIENCE)
    wait_until(lambda: all(map(has_ended, family)))


@pytest.fixture
def stalled_tep(monkeypatch, folder, stalled):
    """`tep solve` on the thesis's set-up, in a process group of its own as in a terminal."""
    journal = ampl_stand_in.install(monkeypatch, stall="with a plan")
    monkeypatch.setenv("TMPDIR", str(folder))
    command = "solve garver6 --model reduced --engine ampl --solver cplex --json"
    arguments = [sys.executable, ampl_stand_in.__file__, *command.split()]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, start_new_session=True) as tep:
        try:
            yield tep, stalled(journal, solves=2)  # the first is the trial
        finally:
            tep.kill()


@needs_fork
def test_the_terminals_ctrl_c_gives_the_solvers_plan(stalled_tep):
    tep, _ = stalled_tep
    os.killpg(tep.pid, signal.SIGINT)
    answer = json.loads(tep.communicate(timeout=PATIENCE)[0])
    assert (answer["status"], answer["cost"]) == ("feasible", 110)


@needs_fork
def test_a_queues_sigterm_to_every_process_leaves_the_solver_to_answer(monkeypatch, stalled):
    journal = ampl_stand_in.install(monkeypatch, stall="with a plan")
    run = on_ampl("cplex")
    solving = ThreadPoolExecutor().submit(ampl.solve, TRANSPORT, run)
    for process in stalled(journal):
        process.terminate()
    run.interrupt()
    assert solving.result(PATIENCE).status == "feasible"


@needs_fork
def test_nothing_outlives_a_killed_parent(stalled_tep, folder):
    tep, family = stalled_tep
    assert any(folder.iterdir())
    os.killpg(tep.pid, signal.SIGKILL)
    wait_until(lambda: all(map(has_ended, family)))
    assert not any(folder.iterdir())


def test_a_script_needs_no_main_guard(journal, tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import tep_ampl\n"
        "from tep_ampl.engines.ampl import process\n"
        f"process.WORKER = {ampl_process.WORKER!r}\n"
        "print(tep_ampl.solve('garver6', model='transport', engine='ampl').cost)\n"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True)
    assert (float(done.stdout), done.stderr) == (110, b"")


@pytest.mark.parametrize(("solver", "status"), [("scip", "optimal"), ("bonmin", "feasible")])
def test_only_a_global_solver_proves_the_nonlinear_model(journal, solver, status):
    outcome = solve_model(Problem.of(GARVER), "nonlinear", on_ampl(solver))
    assert (outcome.status, outcome.cost) == (status, 110)


@pytest.mark.parametrize(("model", "solver"), [("nonlinear", "highs"), ("reduced", "ipopt")])
def test_a_solver_of_the_wrong_kind_is_refused(journal, model, solver):
    with pytest.raises(InputError, match=solver):
        solve_model(Problem.of(GARVER), model, on_ampl(solver))


def test_an_error_names_the_file(journal):
    typo = ModelText((Piece(Path("typo.mod"), 1, "\n\n?\n"),))
    broken = replace(TRANSPORT, model=TRANSPORT.model + typo)
    with pytest.raises(SolverError, match=r"typo\.mod, line 3"):
        engines.solve_instance(broken, on_ampl())


def test_a_missing_solver_gives_the_install_steps(journal):
    assert engines.available(on_ampl("cplex").options)
    with pytest.raises(SolverError, match=r"amplpy\.modules install gurobi"):
        engines.require(on_ampl("gurobi").options)
    with pytest.raises(SolverError, match=r"(?s)AMPL with couenne.*modules install coin\n"):
        engines.require(on_ampl("couenne").options)
    with pytest.raises(InputError, match="not the name"):
        engines.require(on_ampl("two words").options)


def test_a_missing_ampl_gives_the_install_steps_and_prints_nothing(capfd):
    if engines.available(on_ampl().options):
        pytest.skip("AMPL is installed")
    with pytest.raises(SolverError, match=r"amplpy\.modules install highs"):
        solve_model(Problem.of(GARVER), "transport", on_ampl())
    assert capfd.readouterr() == ("", "")


def test_the_stand_in_is_held_to_amplpy():
    with pytest.raises(TypeError):
        ampl_stand_in.StandIn().read(path="model.mod")
    with pytest.raises(AttributeError):
        ampl_stand_in.held_to(amplpy.AMPL)(type("Wrong", (), {"read_model": lambda self: None}))


@pytest.fixture(scope="module", params=["highs", "cplex"])
def real_solver(request):
    if not engines.available(on_ampl(request.param).options):
        pytest.skip(f"AMPL with {request.param} is not installed")
    return request.param


def test_real_ampl_agrees_with_the_embedded_engine(real_solver):
    for model in FORMULATIONS.keys() - {"nonlinear", "dc", "cycles"}:
        outcome = solve_model(Problem.of(GARVER), model, on_ampl(real_solver), start=(1,) * 15)
        expected = pytest.approx(solve_model(Problem.of(GARVER), model, Run()).cost)
        assert (model, outcome.status, outcome.cost) == (model, "optimal", expected)


def test_real_ampl_runs_an_export(real_solver, tmp_path):
    paths = export(GARVER, tmp_path, "reduced", FORMULATIONS["reduced"].instance(GARVER))
    script = paths[2].read_text("utf-8").replace("solver highs;", f"solver {real_solver};")
    session = amplpy.AMPL()
    session.cd(str(tmp_path))
    session.eval(script)
    assert session.get_value("Investment") == pytest.approx(110)
    session.close()
