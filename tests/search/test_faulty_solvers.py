"""A solver that lies, leaks or breaks down costs neither the plan nor the truth."""

import threading
from math import inf

import pytest
from problems import GARVER
from problems import GARVER_BEST as BEST

from tep_ampl import SolverError, read_case, solve
from tep_ampl.engines import SizeLimitError, highs, highs_thread
from tep_ampl.engines.answer import Effort, SolverAnswer
from tep_ampl.engines.matrix import translate
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search import branching, plain_model, prove
from tep_ampl.search.bounds import settling, tightening

PROBLEM = Problem.of(GARVER)
DEAR, NOTHING = (4,) * 15, (0,) * 15
DEAR_COST = PROBLEM.investment(DEAR)


def answer(status, bound, plan=None, trouble=""):
    values = FORMULATIONS["reduced"].start(GARVER, plan) if plan else {}
    return SolverAnswer(status, bound, values, Effort(1.0, 10, 100), "a stand-in", trouble)


LEAK = answer("optimal", 0.001, NOTHING)


@pytest.fixture
def told(monkeypatch):
    """What solve_model makes of a solver that gives these answers in turn, and then the last."""

    def tell(*answers, start=None, verifying=False):
        waiting = list(answers)

        def solver(*_, **__):
            return waiting.pop(0) if len(waiting) > 1 else waiting[0]

        monkeypatch.setattr(plain_model, "solve_instance", solver)
        if not verifying:  # as on a case that is too large for it
            monkeypatch.setattr(settling, "certify", lambda incumbent, run: None)
        return solve_model(PROBLEM, "reduced", Run(), start=start)

    return tell


def figures(outcome):
    return outcome.status, outcome.cost, outcome.bound


def test_after_a_leak_two_strict_solves_must_agree(told):
    outcome = told(LEAK, answer("optimal", 110, BEST))
    assert (figures(outcome), outcome.notes) == (("optimal", 110, 110), ())
    assert outcome.effort == Effort(3.0, 30, 300)


def test_a_retrys_bound_does_not_win_by_being_higher(told):
    false_proof = answer("optimal", DEAR_COST, DEAR)
    assert figures(told(LEAK, false_proof, LEAK)) == ("feasible", DEAR_COST, 0.001)
    right = answer("optimal", 110, BEST)
    assert figures(told(LEAK, false_proof, right)) == ("feasible", 110, 0.001)


def test_a_solver_that_only_leaks_leaves_no_plan(told):
    outcome = told(LEAK)
    assert (outcome.status, outcome.values) == ("no_solution", {})
    assert "failed the DC check" in outcome.notes[0]


@pytest.mark.parametrize("second", [answer("no_solution", -inf), answer("infeasible", inf)])
def test_a_failed_second_solve_neither_loses_nor_proves_the_plan(told, second):
    assert figures(told(answer("optimal", 109, BEST), second)) == ("feasible", 110, 109)


def test_a_bound_within_a_price_step_of_the_cost_is_a_proof(told):
    assert figures(told(answer("optimal", 109.999, BEST), LEAK)) == ("optimal", 110, 110)


@pytest.mark.parametrize("wrong", [answer("infeasible", inf), answer("optimal", DEAR_COST, DEAR)])
def test_a_bound_above_a_plan_that_works_is_dropped(told, wrong):
    outcome = told(wrong, start=BEST)
    assert figures(outcome) == ("feasible", 110, 0)
    assert "refuted" in outcome.notes[0]


@pytest.mark.parametrize("fault", [LEAK, answer("no_solution", -inf, trouble="It gave up")])
def test_the_verified_search_finishes_what_a_solver_could_not(told, fault):
    assert figures(told(fault, verifying=True)) == ("optimal", 110, 110)


def test_a_non_answer_is_a_result_that_says_so(told):
    outcome = told(answer("no_solution", -inf, trouble="HiGHS stopped with: Unknown"))
    assert (outcome.status, outcome.notes) == ("no_solution", ("HiGHS stopped with: Unknown.",))


def test_a_start_beats_a_dearer_plan_unless_it_breaks_max_new(told):
    assert told(answer("feasible", 90, DEAR), start=BEST).cost == 110
    assert told(answer("no_solution", 90), start=(9,) * 15).cost is None


def test_no_report_clamps_a_bound_to_the_cost():
    outcome = MethodResult(PROBLEM, "dc", evaluate(PROBLEM, (BEST,)), 120, 0, RunOptions())
    assert figures(outcome) == ("feasible", 110, 0)
    run = Run()
    run.report(cost=90, bound=80)
    run.report(cost=70)
    assert run.history[-1].bound is None
    run.conclude("done", 110, 50)
    assert [step[2:] for step in run.history] == [(None, None), (None, None), (110, 50)]


def test_a_tightening_that_cuts_the_best_plan_off_proves_nothing(monkeypatch):
    def cut_everything_off(self, run, passes):
        self.ranges.alive[:], self.bound = False, inf

    monkeypatch.setattr(tightening.Tightening, "add_mir_cuts", cut_everything_off)
    assert figures(prove(PROBLEM, Run(RunOptions(threads=1)), start=DEAR)) == ("optimal", 110, 110)


@pytest.mark.parametrize("model", ["dc", "cycles"])
@pytest.mark.parametrize("error", [SizeLimitError("a demo licence"), MemoryError("a demo licence")])
def test_a_solver_that_breaks_down_costs_no_plan(monkeypatch, model, error):
    def broken(*_, **__):
        raise error

    for module in branching, plain_model:
        monkeypatch.setattr(module, "solve_instance", broken)
    result = solve("south46", model=model, time_limit=2, threads=1, solver="scip")
    assert result.dc_feasible and result.bound <= 72_870
    assert any("a demo licence" in note for note in result.notes)


def test_a_breakdown_with_no_plan_is_an_error(monkeypatch):
    def broken(*_, **__):
        raise SolverError("no licence")

    monkeypatch.setattr(plain_model, "solve_instance", broken)
    with pytest.raises(SolverError, match="no licence"):
        solve(GARVER, model="reduced")


def test_an_interrupt_stops_an_lp():
    matrix, run = translate(FORMULATIONS["continuous"].instance(read_case("bnn87"))), Run()
    solver = highs.load(matrix, run, presolve="off")
    run.interrupt()
    solver.run()
    assert solver.getModelStatus().name == "kInterrupt"


def test_a_solve_that_ignores_an_interrupt_is_left_behind(monkeypatch):
    monkeypatch.setattr(highs_thread, "_GRACE_SECONDS", 0)
    run, released, heard = Run(), threading.Event(), []
    leash = highs_thread.Leash(run)
    callback = leash.guarded(heard.append)

    def deaf():
        callback("before")
        run.interrupt()
        released.wait()

    assert not leash.finishes(deaf)
    callback("after")
    released.set()
    assert heard == ["before"]
    with pytest.raises(ZeroDivisionError):
        highs_thread.Leash(Run()).finishes(lambda: 1 / 0)
