"""A method that goes wrong gets no result past the last step of a solve."""

from dataclasses import replace

import pytest

from tep_ampl import Bus, Case, Corridor, SolverError, solve
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.method_result import Alternatives, MethodResult
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.planner import Planner
from tep_ampl.runtime.run import RunOptions

PLAIN = Case((Bus("A", 0, 600), Bus("B", 150, 0)), (Corridor("1", "A", "B", 0.4, 1, 100, 40, 2),))
STAGED = replace(PLAIN, scenarios=(ScenarioRow("", 2025, "B", 150), ScenarioRow("", 2030, "B", 50)))


def changed(**changes):
    return replace(PLAIN, corridors=(PLAIN.corridors[0]._replace(**changes),))


def claim(check):
    return MethodResult(PLAIN, "dc", check, check.cost, 0, RunOptions())


@pytest.mark.parametrize(
    ("outcome", "difference"),
    [
        (claim(check_plan(PLAIN, (0,))), "fails the DC check"),
        (claim(check_plan(PLAIN, (3,))), "limits on new circuits"),
        (claim(check_plan(changed(cost=30), (1,))), "cost 40, and not 30"),
        (claim(check_plan(changed(capacity_mw=200), (0,))), "for the case as given"),
        (
            replace(
                claim(check_plan(PLAIN, (1,))),
                alternatives=Alternatives(1, (check_plan(PLAIN, (0,)),), 1, 1, True),
            ),
            "fails the DC check",
        ),
    ],
)
def test_a_plan_must_bear_out_its_claims(monkeypatch, outcome, difference):
    monkeypatch.setattr(Planner, "_solve_rest", lambda self: outcome)
    with pytest.raises(SolverError, match=difference):
        solve(PLAIN, threads=1)


def test_a_relaxation_may_report_a_plan_that_fails(monkeypatch):
    monkeypatch.setattr(Planner, "_solve_rest", lambda self: claim(check_plan(PLAIN, (0,))))
    assert solve(PLAIN, model="transport", threads=1).dc_feasible is False


@pytest.mark.parametrize(
    ("schedule", "checked_outages", "rate", "difference"),
    [
        (((2,), (1,)), (0,), 0.1, "cost 80, and not 55.16"),
        (((2,), (1,)), (0,), 0, "cost 80, and not 40"),
        (((1,), (2,)), (0,), 0.1, "fails the DC check"),
        (((1,), (1,)), (), 0.1, "for the case as given"),
    ],
)
def test_so_must_a_schedule(monkeypatch, schedule, checked_outages, rate, difference):
    def faulty(self, conditions):
        check = evaluate(replace(conditions, outages=checked_outages), schedule)
        return claim(check.peak).with_schedule(check)

    monkeypatch.setattr(Planner, "_solve_under", faulty)
    with pytest.raises(SolverError, match=difference):
        solve(STAGED, outages="all", discount_rate=rate, threads=1)
