"""No false status in stages, against brute force. TEP_TEST_GRIDS sets the number of grids."""

import os
from dataclasses import replace
from math import inf

import pytest
from conditions import brute_force, present_cost, works
from runs import one_core
from staged_corners import staged_corner

from tep_ampl import Bus, Case, Corridor, check, solve
from tep_ampl.engines import highs
from tep_ampl.network.checked_highs import CheckedHighs
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem.conditions import Conditions
from tep_ampl.search.bounds import settling
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.conditions.state import ScheduleState

SEEDS = range(int(os.environ.get("TEP_TEST_GRIDS", 8)))
MODELS = ("dc", "disjunctive", "dc", "cycles", "dc")


def solved(conditions, **options):
    case = conditions.case
    return solve(
        case, outages=[case.corridors[c].id for c in conditions.outages] or None,
        emergency_rating=conditions.emergency_rating, preventive=conditions.preventive,
        discount_rate=conditions.discount_rate, threads=1, **options,
    )  # fmt: skip


def printed_schedule(result, conditions):
    rows = result.plan.to_dict("records")
    return tuple(
        tuple(
            sum(row["added"] for row in rows if row["corridor"] == c.id and row["year"] <= year)
            for c in conditions.case.corridors
        )
        for year in conditions.years
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_corners_agree_with_brute_force(seed):
    conditions = staged_corner(seed)
    optimum, result = brute_force(conditions), solved(conditions, model=MODELS[seed % len(MODELS)])
    assert result.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        schedule = printed_schedule(result, conditions)
        assert result.cost == pytest.approx(optimum, rel=1e-7)
        assert result.cost == pytest.approx(present_cost(conditions, schedule), rel=1e-9)
        assert works(conditions, schedule)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verified_search_needs_no_help(seed):
    conditions = staged_corner(seed)
    conditions = replace(conditions, case=replace(conditions.case, commitments=()))
    optimum, known = brute_force(conditions), ScheduleState(conditions, one_core())
    certify(known, known.run)
    assert known.proven and not known.refuted
    assert known.cost == pytest.approx(inf if optimum is None else optimum, rel=1e-7)


def test_an_lp_that_runs_out_of_pivots_costs_no_proof(monkeypatch):
    run, endings = CheckedHighs.run, set()

    def noting(solver):
        run(solver)
        endings.add(solver.getModelStatus().name)

    monkeypatch.setattr(CheckedHighs, "run", noting)
    monkeypatch.setattr(highs, "_MOST_PIVOTS", 0)
    conditions = staged_corner(1322)
    known = ScheduleState(conditions, one_core())
    certify(known, known.run)
    assert "kIterationLimit" in endings
    assert (known.proven, known.cost) == (True, pytest.approx(brute_force(conditions)))


def falling_load(first_mw, *others):
    """A second line, at 40, is needed in 2025 and no longer in 2030."""
    rows = ScenarioRow("", 2025, "B", first_mw), ScenarioRow("", 2030, "B", 50)
    corridors = Corridor("1", "A", "B", 0.4, 1, 100, 40, 1), *others
    return Case((Bus("A", 0, 600), Bus("B", 150, 0)), corridors, scenarios=rows)


@pytest.mark.parametrize("model", ["dc", "disjunctive", "cycles"])
@pytest.mark.parametrize(
    "case",
    [falling_load(100.000102), falling_load(150, Corridor("2", "A", "B", 0.4, 0, 100, 1e9, 1))],
    ids=["hair", "doubt"],
)
def test_a_circuit_stays_when_the_load_falls(case, model):
    result = solve(case, model=model, threads=1)
    assert (result.status, result.cost, check(case, result.plan).cost) == ("optimal", 40, 40)


def test_a_schedule_that_takes_a_circuit_out_is_not_kept():
    known = ScheduleState(Conditions(falling_load(150)), one_core())
    known.offer((1, 0))
    assert known.plan is None
    certify(known, known.run)
    assert (known.plan, known.bound) == ((1, 1), 40)


def test_a_run_that_gives_up_before_its_time_says_why(monkeypatch):
    monkeypatch.setattr(settling, "_VERIFYING_SECONDS", 0)
    monkeypatch.setattr(settling, "_VERIFYING_MULTIPLE", 0)
    monkeypatch.setattr(settling, "certify", lambda ledger, run: None)
    result = solve(falling_load(100.000102), model="disjunctive", threads=1)
    assert result.status == "no_solution"
    assert any("could not be confirmed" in note for note in result.notes)


def test_huge_loads_give_covers_that_a_solver_takes():
    buses = Bus("1", 0, 0), Bus("2", 6e5, 4.224e6), Bus("3", 6e5, 0), Bus("4", 9.6e5, 0)
    corridors = (
        Corridor("a", "3", "2", 3.5e-5, 1, 7e5, 0.0045, 2),
        Corridor("b", "1", "2", 2e-5, 1, 5e5, 0.002, 1),
        Corridor("c", "4", "1", 1e-5, 2, 5e5, 0.0045, 0),
    )
    rows = tuple(ScenarioRow("", year, "1", 0) for year in (2027, 2040))
    result = solved(Conditions(replace(Case(buses, corridors), scenarios=rows), (0,)))
    assert (result.status, result.cost) == ("optimal", 0.0065)  # one more on each of a and b
    assert not any("failed" in note for note in result.notes)
