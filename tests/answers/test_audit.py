"""A method that goes wrong gets no result past the last step of a solve."""

from dataclasses import replace

import pytest

from tep_ampl import Bus, Case, Corridor, SolverError, solve
from tep_ampl.answers.audit import audit
from tep_ampl.answers.commitments import Committed
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.method_result import Alternatives, MethodResult
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.objective import Objective
from tep_ampl.runtime.run import RunOptions

CASE = Case((Bus("A", 0, 600), Bus("B", 150, 0)), (Corridor("1", "A", "B", 0.4, 1, 100, 40, 2),))
LOADS = ScenarioRow("", 2025, "B", 150), ScenarioRow("", 2030, "B", 50)
PLAIN = Problem.of(CASE)
DECIDED = Problem.of(replace(CASE, commitments=(Commitment("1", 2),)))
STAGED = Problem(Conditions(replace(CASE, scenarios=LOADS), outages=(0,)))
UNDISCOUNTED = replace(STAGED, objective=Objective(0))


def changed(problem, **changes):
    corridors = (problem.case.corridors[0]._replace(**changes),)
    return problem.with_case(replace(problem.case, corridors=corridors))


def checked(problem, *counts):
    return evaluate(problem, tuple((count,) for count in counts))


def claim(problem, check):
    return MethodResult(problem, "dc", check, check.cost, 0, RunOptions())


@pytest.mark.parametrize(
    ("asked", "check", "difference"),
    [
        (PLAIN, lambda: checked(PLAIN, 0), "fails the DC check"),
        (PLAIN, lambda: checked(PLAIN, 3), "limits on new circuits"),
        (DECIDED, lambda: checked(DECIDED, 1), "limits on new circuits"),
        (PLAIN, lambda: checked(changed(PLAIN, cost=30), 1), "cost 40, and not 30"),
        (PLAIN, lambda: checked(changed(PLAIN, capacity_mw=200), 0), "for the case as given"),
        (PLAIN, lambda: replace(checked(PLAIN, 1), schedule=((0,),)), "for the case as given"),
        (STAGED, lambda: checked(STAGED, 2, 1), "cost 80, and not 55.16"),
        (UNDISCOUNTED, lambda: checked(UNDISCOUNTED, 2, 1), "cost 80, and not 40"),
        (changed(STAGED, cost=0), lambda: checked(changed(STAGED, cost=0), 2, 1), "out again"),
        (STAGED, lambda: checked(STAGED, 1, 2), "fails the DC check"),
        (STAGED, lambda: checked(Problem.of(STAGED.case), 1, 1), "for the case as given"),
    ],
)
def test_a_plan_must_bear_out_its_claims(asked, check, difference):
    with pytest.raises(SolverError, match=difference):
        audit(claim(asked, check()), asked, must_pass=True)


def test_so_must_each_alternative():
    outcome = claim(PLAIN, checked(PLAIN, 1))
    audit(outcome, PLAIN, must_pass=True)
    others = Alternatives(1, (checked(PLAIN, 0),), 1, 1, True)
    with pytest.raises(SolverError, match="fails the DC check"):
        audit(replace(outcome, alternatives=others), PLAIN, must_pass=True)


@pytest.mark.parametrize("count", [0, 0.5])
def test_a_relaxation_may_report_a_plan_that_fails(count):
    outcome = claim(PLAIN, checked(PLAIN, count))
    audit(outcome, PLAIN, must_pass=False)
    assert not outcome.check.dc_feasible


def test_a_pass_with_more_circuits_than_were_committed_does_not_count():
    committed = Committed(STAGED, [1])
    lenient = checked(changed(committed.rest, existing=3), 0, 0)
    assert lenient.dc_feasible
    with pytest.raises(SolverError, match="fails the DC check"):
        audit(committed.whole_outcome(claim(committed.rest, lenient)), STAGED, must_pass=True)


def test_every_solve_ends_with_the_audit(monkeypatch):
    faulty = claim(PLAIN, checked(PLAIN, 0))
    monkeypatch.setattr(Committed, "whole_outcome", lambda *_: faulty)
    with pytest.raises(SolverError, match="fails the DC check"):
        solve(CASE, threads=1)
    assert solve(CASE, model="transport", threads=1).dc_feasible is False
