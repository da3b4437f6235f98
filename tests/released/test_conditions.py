"""What docs/usage.md promises of outages, scenarios and stages, used as a program would."""

import signal
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from commands import command_runner
from staged_garver import SECURE_COST, SECURE_PLAN, STAGED_OPTIMUM, dated_plan, growing_garver

from tep_ampl import (
    Bus,
    Case,
    CaseWarning,
    Corridor,
    InputError,
    check,
    read_case,
    solve,
    write_case,
)
from tep_ampl.network.extras import Commitment, ScenarioRow

# 150 MW need two circuits, and three if one may be lost; at 1.5 times the rating, two again.
PAIR = Case((Bus("a", 0, 300), Bus("b", 150, 0)), (Corridor("ab", "a", "b", 0.1, 1, 100, 10, 4),))
# 90 MW at first, and 250 MW a year later.
RISING = replace(PAIR, scenarios=(ScenarioRow("", 2030, "b", 90), ScenarioRow("", 2031, "b", 250)))
PLAN = ["corridor", "from", "to", "added"]
CONDITION = ["condition", "year", "scenario", "outage", "passes", "shed_mw", "stranded_mw"]

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def tep(capfd, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    write_case(PAIR, "pair.dat")
    write_case(RISING, "rising.dat")
    Path("lost.csv").write_text("corridor\nab\n")
    return command_runner(capfd)


@pytest.mark.parametrize(
    ("case", "options", "cost"),
    [
        ("pair.dat", {"outages": "all"}, 20),
        ("pair.dat", {"outages": "lost.csv", "emergency_rating": 1.5}, 10),
        ("rising.dat", {}, 20 / 1.1),
        ("rising.dat", {"discount_rate": 0.25}, 16),
        ("rising.dat", {"outages": "all", "stage_factors": "1,0.5"}, 10 + 0.5 * 20),
    ],
    ids=str,
)
def test_an_option_works_in_solve_check_and_python(tep, case, options, cost):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    solved = tep(f"solve {case} {flags} --threads 1 --json")
    Path("plan.json").write_text(solved.out)
    checked = tep(f"check {case} {flags} --plan plan.json --json")
    for run in solved, checked:
        assert (run.code, run.json["cost"], run.json["dc_feasible"]) == (
            0,
            pytest.approx(cost),
            True,
        )
    result = solve(case, threads=1, **options)
    assert result.cost == check(case, result.plan, **options).cost == pytest.approx(cost)


def test_a_preventive_dispatch(tep):
    """Either generator can serve the load alone, but one dispatch can't suit the loss of both."""
    buses = (Bus("a", 0, 100), Bus("b", 80, 0), Bus("c", 0, 100))
    case = Case(buses, tuple(Corridor(f"{bus}b", bus, "b", 0.1, 1, 100, 10, 1) for bus in "ac"))
    write_case(case, "two.dat")
    assert tep("check two.dat --outages all").code == 0
    assert tep("check two.dat --outages all --preventive").code == 1
    assert solve(case, outages=["ab", "cb"], preventive=True, threads=1).cost == 10


def test_a_staged_result():
    result = solve(growing_garver(), threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(STAGED_OPTIMUM, abs=1e-4))
    assert list(result.plan) == list(result.in_all_plans) == [*PLAN, "year"]
    assert list(result.reasons) == [
        *PLAN,
        "shed_mw",
        "stranded_mw",
        "overloaded",
        "year",
        "condition",
    ]
    assert list(result.reasons.condition) == list(map(str, result.reasons.year))
    assert result.buses.demand_mw.sum() == 760
    assert result.flows.added.sum() == result.plan.added.sum()
    assert sorted(result.conditions.year) == [2025, 2030, 2035]
    assert "Present cost" in str(result) and "all 3 conditions" in str(result)


def test_each_circuit_has_a_condition_that_fails_without_it():
    secure = check("garver6", SECURE_PLAN, outages="all")
    assert (secure.cost, secure.dc_feasible, len(secure.conditions)) == (SECURE_COST, True, 9)
    assert list(secure.plan) == PLAN and len(secure.reasons) == 4
    for row in secure.reasons.itertuples():
        fewer = check("garver6", SECURE_PLAN | {row.corridor: row.added - 1}, outages="all")
        named = fewer.conditions.set_index("condition").shed_mw[row.condition]
        assert named == pytest.approx(row.shed_mw) == fewer.shed_mw and named > 0


def test_a_check_fails_if_any_condition_does(tep):
    Path("late.csv").write_text("corridor,added,year\nab,3,2031\n")
    run = tep("check rising.dat --plan late.csv --outages all --json")
    assert list(run.json) == ["cost", "dc_feasible", "shed_mw", "notes", "conditions"]
    assert (run.code, run.json["dc_feasible"], run.json["shed_mw"]) == (1, False, 90)
    found = run.json["conditions"]
    assert (found["checked"], found["failed"]) == (4, 1)
    assert list(found["worst"][0]) == [*CONDITION, "loading", "fullest"]
    assert [found["worst"][0][key] for key in CONDITION[1:]] == [2030, None, "ab", False, 90, 0]
    shown = tep("check rising.dat --plan late.csv --outages all").out
    assert "2 years (2030 and 2031)" in " ".join(shown.split())
    assert "FAILS the DC check in 1 of 4 conditions" in shown


def test_the_terminal_names_the_year_and_the_condition_within_80_columns(tep):
    lines = tep("solve rising.dat --outages all --threads 1").out.splitlines()
    assert "2031 ab a b 2 20 a – b out" in [" ".join(line.split()) for line in lines]
    assert max(map(len, lines)) <= 80


def test_a_plain_case_is_one_condition(tep):
    assert check(PAIR).conditions[["passes", "shed_mw"]].to_numpy().tolist() == [[False, 50]]
    assert "conditions" not in tep("check pair.dat --json").json


def test_what_has_no_year_is_built_first_and_a_total_is_written(tep):
    assert check(RISING, {"ab": 2}).plan.year.tolist() == [2030]
    plan = dated_plan(("ab", 1, 2030), ("ab", 2, 2031))
    assert check(RISING, plan, stage_factors=[1, 0.5]).cost == 20
    plan.to_csv("plan.csv", index=False)
    write_case(RISING, "by-table.dat", plan=plan)
    assert tep("convert rising.dat by-file.dat --plan plan.csv").code == 0
    assert {read_case(f"by-{how}.dat").corridors[0].existing for how in ("table", "file")} == {4}
    with pytest.warns(CaseWarning, match="years were ignored"):
        assert check(PAIR, plan, outages="all").cost == 30
    with pytest.warns(CaseWarning, match="years were ignored"):
        assert check(PAIR, plan).cost == 30


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("ab", 1, 2040)], "builds in 2040"),
        ([("ab", 1, 2030), ("ab", 1, 2030)], "more than once for 2030"),
        ([("ab", 1, 2030), ("ab", 1, None)], "whole number as its year"),
        ([("ab", 2, 2030), ("ab", -1, 2031)], "0 or more"),
    ],
)
def test_a_bad_table_of_years(rows, message):
    with pytest.raises(InputError, match=message):
        check(RISING, dated_plan(*rows))


def test_a_committed_circuit_that_comes_late_is_noted():
    case = replace(RISING, commitments=(Commitment("ab", 1),))
    assert "first year lacks committed" in str(check(case, dated_plan(("ab", 2, 2031))))
    assert "lacks committed" not in str(check(case, {"ab": 2}))


def test_an_infeasible_result_has_the_same_columns():
    result = solve(RISING, outages="all", max_new=1, threads=1)
    assert result.status == "infeasible" and result.conditions.empty
    assert list(result.plan) == [*PLAN, "year"] and "condition" in result.reasons
    assert result.to_excel("none.xlsx").exists()


def test_no_output_replaces_the_list_of_outages(tep):
    pd.DataFrame({"corridor": ["ab"]}).to_excel("lost.xlsx", index=False)
    for line in "solve pair.dat --out", "check pair.dat --out", "solve pair.dat --checkpoint":
        run = tep(f"{line} lost.xlsx --outages lost.xlsx")
        assert run.code == 2 and "input" in run.err
    for both in solve(PAIR, outages="lost.xlsx", threads=1), check(PAIR, outages="lost.xlsx"):
        with pytest.raises(InputError, match="input"):
            both.to_excel("lost.xlsx")


def test_export_takes_the_flags(tep):
    run = tep("export rising.dat out --model disjunctive --outages all --discount-rate 0.25")
    assert run.code == 0 and "25% a year" in " ".join(run.out.split())


def test_ctrl_c_ends_a_check_with_no_verdict(tep, monkeypatch):
    monkeypatch.setattr("tep_ampl.api.evaluate", lambda *_: signal.raise_signal(signal.SIGINT))
    run = tep("check pair.dat --outages all --json")
    assert (run.code, run.out) == (130, "")
