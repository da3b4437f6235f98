"""The thesis's printed plans, cycles, cuts and tables, recomputed."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
from plan_checks import evaluated

from reproduce.runner import STUDIES
from reproduce.study import Record
from reproduce.tables import angular, cut_counts, parallel_flows, table6
from reproduce.tables.cycles import printed_cycles
from reproduce.tables.fixed_plan import FixedPlans
from reproduce.verdicts import published
from reproduce.verdicts.claims import Verdict
from tep_ampl.formats import read_case
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.cycle_space import CycleSpace
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

FEASIBLE = ("Thesis, corrected", "BKSa", "BKSb")


@pytest.fixture(scope="module")
def bnn():
    return read_case("bnn87")


@pytest.fixture(scope="module")
def colombia():
    return read_case("colombia93")


@pytest.mark.parametrize(
    ("name", "cost", "shed"),
    [
        ("Thesis, corrected", 2_538_075, 0),
        ("Thesis, as printed", 2_538_745, 733),
        ("BKSa", 2_546_417, 0),
        ("BKSb", 2_574_383, 0),
        ("DTM", 2_370_678, 1645),
    ],
)
def test_bnn_plans_cost_and_shed_what_an_independent_program_found(bnn, name, cost, shed):
    check = evaluated(bnn, published.bnn_plans(bnn)[name])
    assert (check.cost, round(check.shed_mw), check.dc_feasible) == (cost, shed, shed == 0)


def test_the_hybrid_plan_of_table_6_is_cheap_and_fails(bnn):
    check = evaluated(bnn, published.bnn_plans(bnn)["DHM"])
    assert (check.cost, check.dc_feasible) == (2_422_668, False)


def test_the_hybrid_plan_of_table_6_is_of_the_traditional_model(bnn):
    plan = published.bnn_plans(bnn)["DHM"]
    case = bnn.with_max_new(plan)
    assert FixedPlans(case, "disjunctive-hybrid").operate(plan)
    assert FixedPlans(case, "improved-hybrid").operate(plan) is None  # erratum 11


def test_table_6_lists_the_corridors_of_the_case_in_order(bnn):
    rows = published.table("table6")[["corridor", "from", "to", "existing"]].to_numpy().tolist()
    assert rows == [[c.id, c.from_bus, c.to_bus, c.existing] for c in bnn.corridors]


def test_low_effort_and_the_opc1_rule_agree_with_table_6(bnn):
    record = Record(bnn, Path())
    table6.compare(record, Run(), published.claims("bnn", "table6"))
    low_effort, opc1, holds, opc2, _ = record.findings
    assert low_effort.ours == 142
    assert low_effort.verdict == opc1.verdict == Verdict.PARTLY
    assert opc2.verdict == Verdict.NOT_REACHED
    assert opc1.ours == 179
    assert "2-4, 17-59, 22-58, 61-86" in opc1.reason
    assert holds.ours == 3


def test_the_corrected_table_11_cuts_hold_for_the_feasible_plans(bnn):
    case = published.within_opc2(bnn)
    cuts, plans = angular.printed_cuts(case), published.bnn_plans(case)
    model = FixedPlans(case, "reduced", cuts)
    for name in FEASIBLE:
        check = evaluated(case, plans[name])
        assert model.operate(check.plan)
        assert all(angular.left_side(cut, check) <= cut.limit for cut in cuts)
    assert model.operate(plans["DTM"]) is None

    halved = [replace(cut, limit=cut.limit / 2) for cut in cuts]
    assert FixedPlans(case, "reduced", halved).operate(plans["BKSa"]) is None


def test_table_11_is_corrected_as_erratum_7_says(bnn):
    _, second, _, fourth = angular.printed_cuts(bnn)
    ends = [corridor.ends for corridor in bnn.corridors]
    assert [ends[c] for c in second.switches] == ["4-81", "75-81", "73-75", "73-74"]
    assert [ends[c] for c, sign in fourth.drops if sign < 0] == ["27-53", "26-27", "25-26"]


def test_table_7s_cycles_give_the_dc_optimum():
    case = read_case("south46")
    cycles = printed_cycles(case)
    outcome = solve_model(
        Problem.of(case), "improved-transport", Run(RunOptions(threads=1)), cycles
    )
    assert len(cycles) == 11
    assert (outcome.status, outcome.cost, outcome.check.dc_feasible) == ("optimal", 72_870, True)


def test_only_the_last_three_of_table_8s_cycles_cross_expansion_corridors(colombia):
    cycles = printed_cycles(colombia)
    assert [number for number, cycle in enumerate(cycles, 1) if cycle.switches] == [48, 49, 50]


@pytest.mark.parametrize(
    ("table", "cost", "unequal"),
    [
        (2, 315.36, ["43-88", "14-31", "19-66"]),
        (3, 315.36, []),
        (4, 470.39, ["43-88", "14-31", "15-18"]),
        (5, 536.16, []),
    ],
)
def test_tables_2_to_5_hold_in_their_own_models(colombia, table, cost, unequal):
    record, fixed = Record(colombia, Path()), FixedPlans(colombia, parallel_flows.MODELS[table])
    claims = published.claims("colombia", f"table{table}")
    parallel_flows.check_printed(table, record, fixed, claims)
    plan, flows = record.findings
    assert (plan.ours, flows.ours) == (cost, len(unequal))
    assert plan.verdict == flows.verdict == Verdict.REPRODUCED
    assert all(ends in flows.reason for ends in unequal)
    assert "FAILS the DC check" in plan.reason


def test_the_test_of_equal_flows_fails_a_model_that_allows_unequal_ones(colombia):
    record, wrong = Record(colombia, Path()), FixedPlans(colombia, "disjunctive-transport")
    parallel_flows.check_printed(3, record, wrong, published.claims("colombia", "table3"))
    assert record.findings[1].verdict == Verdict.CONTRADICTED


def test_the_test_of_unequal_flows_fails_a_model_that_forbids_them(colombia):
    record, wrong = Record(colombia, Path()), FixedPlans(colombia, "improved-transport")
    parallel_flows.check_printed(2, record, wrong, published.claims("colombia", "table2"))
    assert record.findings[1].verdict == Verdict.CONTRADICTED


def test_table_13s_claims_are_the_shares_of_its_printed_times():
    printed = published.table("table13").set_index("configuration")
    claims = published.claims("south", "table13")
    for label, measure in product(["I", "II", "III", "IV"], ["Solution", "Total"]):
        seconds = printed[measure.lower()]
        assert claims[f"{label}, {measure}"].matches(100 * seconds[label] / seconds["No cuts"])


def test_the_printed_cycles_are_independent(colombia):
    for case, rank in (read_case("south46"), 11), (colombia, 50):
        assert CycleSpace(cycle.drops for cycle in printed_cycles(case)).rank == rank


def test_some_optima_of_south_give_the_printed_number_of_cuts():
    case = read_case("south46")
    texts = {
        "improved-transport": "33-34=1 20-21=2 42-43=1 5-11=2 46-11=1",
        "improved-hybrid": "13-20=1 20-23=1 20-21=2 42-43=1 46-6=1 5-6=2",
    }
    checks = {model: evaluated(case, published.read_plan(case, t)) for model, t in texts.items()}
    assert [check.cost for check in checks.values()] == [53_334, 70_289]
    outcomes = (
        MethodResult(Problem.of(case), m, c, c.cost, 0, RunOptions()) for m, c in checks.items()
    )
    counts = cut_counts.counts_over_flows(case, Relaxations(*outcomes, low_effort(case)), seed=0)
    assert len(counts) == cut_counts.DRAWS - 1
    assert min(counts) < 10 < max(counts) and 10 in counts


def test_every_claim_belongs_to_a_step_and_cites_an_erratum_of_its_study():
    errata = published.document("errata")
    for study, steps in published.document("claims").items():
        assert set(steps) <= {step.name for step in STUDIES[study].steps}
        for claim in (c for step in steps for c in published.claims(study, step).values()):
            assert claim.sheet
            assert claim.erratum is None or study in errata[str(claim.erratum)]["studies"]
