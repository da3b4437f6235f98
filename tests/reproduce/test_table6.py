"""Table 6's plans in each model, and the rule that was fitted to its options."""

from pathlib import Path

import pytest
from plan_checks import evaluated

from reproduce.study import Record
from reproduce.tables import own_chain, table6, table6_plans
from reproduce.verdicts import published
from reproduce.verdicts.claims import Verdict
from tep_ampl import read_case
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run


@pytest.fixture(scope="module")
def bnn():
    return read_case("bnn87")


@pytest.mark.parametrize(("column", "model"), table6_plans.OWN_MODELS.items())
def test_each_printed_plan_is_feasible_in_its_own_model(bnn, column, model):
    assert table6_plans.least_shed_mw(bnn, model, published.table6_column(column)) == 0


def test_dhm_is_no_plan_of_the_improved_hybrid_model(bnn):
    shed = table6_plans.least_shed_mw(bnn, "improved-hybrid", published.table6_column("DHM"))
    assert shed == pytest.approx(187.6, abs=0.05)


def test_dhm_is_judged_in_the_traditional_model_and_the_fitted_rule_decides_nothing(
    bnn, monkeypatch
):
    def outcome(model, column):
        check = evaluated(bnn, published.table6_column(column))
        return MethodResult(Problem.of(bnn), model, check, 0, 1, Run().options)

    relaxations = Relaxations(
        outcome("improved-transport", "DTM"), outcome("improved-hybrid", "BKSa"), low_effort(bnn),
        traditional=outcome("hybrid", "DHM"),
    )  # fmt: skip
    monkeypatch.setattr(own_chain, "relax", lambda *_, **__: relaxations)
    record = Record(bnn, Path())
    own_chain.solve_relaxations(record, Run(), published.claims("bnn", "relaxations"))
    assert [finding.ours for finding in record.findings] == [2_370_678, 2_422_668]

    table6.compare(record, Run(), published.claims("bnn", "table6"))
    for finding, fitted in zip(record.findings[-2:], (134, 133), strict=True):
        assert finding.verdict == Verdict.PARTLY and finding.ours != fitted
        assert f"fitted to the print agrees on {fitted} rows but cuts the record" in finding.reason
