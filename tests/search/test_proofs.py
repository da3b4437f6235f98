"""No plan that passes the DC check costs less than a bound, and `infeasible` means none passes."""

from dataclasses import replace
from math import inf

import pytest
from conditions import present_cost, works
from corners import corner_case, with_hair_island
from grids import brute_force
from problems import optimum
from runs import each_seed, new_state, one_core
from staged_corners import staged_corner

from tep_ampl import Bus, Case, Corridor, check, read_case, solve
from tep_ampl.engines import highs, solve_instance
from tep_ampl.methods.direct import solve_model
from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.stack import Stack
from tep_ampl.network.checked_highs import CheckedHighs
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import RunOptions
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.search.bounds import settling
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.incumbent import Incumbent

GARVER, SOUTH = read_case("garver6"), read_case("south46")
EXACT = ("dc", "reduced", "disjunctive", "cycles", "nonlinear")
RELAXED = ("transport", "hybrid", "improved-hybrid", "improved-transport", "continuous")
every_exact_model = pytest.mark.parametrize("model", EXACT)


def verdict(case, model="dc", **options):
    result = solve(case, model=model, threads=1, **options)
    return result.status, result.cost, result.bound


def proven(cost):
    return ("infeasible", None, None) if cost is None else ("optimal", cost, cost)


@each_seed(20, 120)
def test_the_corners_agree_with_brute_force(seed):
    case, turn = corner_case(seed), seed // 4
    best = brute_force(case)
    for model in "dc", "reduced", EXACT[2 + turn % 3]:
        assert verdict(case, model) == proven(best), model
    if best is not None:
        status, _, bound = verdict(case, RELAXED[turn % 5])
        assert status != "infeasible" and bound <= best * (1 + 1e-6)


def printed_schedule(result, problem):
    rows = result.plan.to_dict("records")
    return tuple(
        tuple(
            sum(row["added"] for row in rows if row["corridor"] == c.id and row["year"] <= year)
            for c in problem.case.corridors
        )
        for year in problem.conditions.years
    )


def solved(problem, **options):
    case, conditions = problem.case, problem.conditions
    return solve(
        case, outages=[case.corridors[c].id for c in conditions.outages] or None,
        emergency_rating=conditions.emergency_rating, preventive=conditions.preventive,
        discount_rate=problem.objective.discount_rate, threads=1, **options,
    )  # fmt: skip


@each_seed(8, 60)
def test_the_corners_in_stages_agree_with_brute_force(seed):
    problem, model = staged_corner(seed), ("dc", "disjunctive", "dc", "cycles", "dc")[seed % 5]
    best, result = optimum(problem), solved(problem, model=model)
    assert result.status == ("infeasible" if best == inf else "optimal")
    if best < inf:
        schedule = printed_schedule(result, problem)
        assert result.cost == pytest.approx(best, rel=1e-7)
        assert result.cost == pytest.approx(present_cost(problem, schedule), rel=1e-9)
        assert works(problem, schedule)


def verified(problem):
    incumbent = Incumbent(problem, one_core(), numerical_issue="any")
    certify(incumbent, incumbent.run)
    assert incumbent.cost == incumbent.bound and not incumbent.refuted
    return incumbent.cost


@each_seed(8, 40, first=1000)
def test_the_verified_search_alone_agrees_with_brute_force(seed):
    best = brute_force(case := corner_case(seed))
    assert verified(Problem.of(case)) == (inf if best is None else best)
    staged = staged_corner(seed - 1000)
    assert verified(staged) == pytest.approx(optimum(staged), rel=1e-7)


def test_the_verified_search_proves_south():
    assert verified(Problem.of(SOUTH)) == 72_870


def test_an_lp_that_runs_out_of_pivots_costs_no_proof(monkeypatch):
    run, endings = CheckedHighs.run, set()

    def noting(solver):
        run(solver)
        endings.add(solver.getModelStatus().name)

    monkeypatch.setattr(CheckedHighs, "run", noting)
    monkeypatch.setattr(highs, "_MOST_PIVOTS", 0)
    problem = staged_corner(1322)
    assert verified(problem) == pytest.approx(optimum(problem))
    assert "kIterationLimit" in endings


def grid(loads, supplies, *lines):
    buses = zip(loads, supplies, strict=True)
    return Case(
        tuple(Bus(str(b), load, supply) for b, (load, supply) in enumerate(buses)),
        tuple(Corridor(f"c{c}", str(i), str(j), *rest) for c, (i, j, *rest) in enumerate(lines)),
    )


WIDE = grid(
    [24_800, 16_700, 58_700, 61_600, 144_200],
    [0, 153_000, 0, 459_000, 0],
    (0, 1, 6.42, 0, inf, 47, 1),
    (2, 1, 4.19, 0, 80_000, 15, 4),
    (0, 3, 0.691, 1, inf, 52, 0),
    (4, 1, 1e-4, 1, 300_000, 43, 1),
    (0, 3, 0.00227, 0, 50_000, 54, 3),
    (4, 1, 5.75e-5, 0, inf, 46, 1),
    (4, 2, 2.86e-5, 0, inf, 27, 1),
    (2, 1, 0.299, 0, 80_000, 28, 1),
)


@every_exact_model
def test_a_big_m_of_ten_billion(model):
    assert verdict(WIDE, model) == proven(62)


@every_exact_model
def test_loads_that_add_up_to_a_hair_more_than_the_supply(model):
    lines = [(0, b, 0.1, 0, 100, 1, 2) for b in (1, 2, 3)]
    assert verdict(grid([0, *[33.33334] * 3], [100, 0, 0, 0], *lines), model) == proven(3)
    assert verdict(grid([0, *[33.3334] * 3], [100, 0, 0, 0], *lines), model) == proven(None)


@pytest.mark.parametrize("model", ["dc", "reduced"])
@pytest.mark.parametrize(("hair", "relief"), [(1e-5, 0), (6e-5, 50_000)])
@pytest.mark.parametrize(
    ("case", "cost"), [(GARVER, 110), pytest.param(SOUTH, 72_870, marks=pytest.mark.long)]
)
def test_a_system_beside_a_line_that_is_a_hair_over(model, hair, relief, case, cost):
    # The line takes half of the flow, so twice the hair is shed: 2e-5 passes, and 1.2e-4 fails.
    assert verdict(with_hair_island(case, hair, 50_000), model) == proven(cost + relief)


def in_other_units(case, mw=1, base=1, money=1):
    buses = (Bus(b.label, mw * b.demand_mw, mw * b.gen_max_mw) for b in case.buses)
    lines = (
        c._replace(capacity_mw=mw * c.capacity_mw, cost=money * c.cost) for c in case.corridors
    )
    return replace(case, buses=tuple(buses), corridors=tuple(lines), base_mva=base * case.base_mva)


@pytest.mark.parametrize("solver", ["highs", "cplex", "scip"])
@pytest.mark.parametrize(("mw", "base", "money"), [(1e5, 1, 1), (1e5, 1e5, 1e9), (0.01, 1, 1e-9)])
def test_a_solver_sees_scaled_numbers_and_answers_in_the_users(solver, mw, base, money):
    case = in_other_units(GARVER, mw, base, money)
    run = one_core(solver=solver)
    assert find_numerical_issue(Stack.of(Problem.of(case)), run.options) is None
    solution = solve_instance(FORMULATIONS["reduced"].instance(case), run)
    assert solution.bound == pytest.approx(110 * money)
    assert run.history[-1].cost == pytest.approx(110 * money)
    assert sum(solution.values["Gen"].values()) == pytest.approx(760 * mw, rel=1e-4)
    angle, flow = solution.values["Angle"], solution.values["ExistingFlow"]
    assert flow[1,] == pytest.approx(100 * base / 0.4 * (angle[1,] - angle[2,]))


@pytest.mark.parametrize("model", [*EXACT, "hybrid", "improved-hybrid", "continuous"])
def test_an_overloaded_grid_with_no_candidates_is_infeasible(model):
    # HiGHS's dual simplex answers "Unknown" on this one.
    lines = [
        (0, 1, 0.172, 100), (2, 3, 0.149, 150), (6, 7, 0.006, 200), (4, 8, 0.005, 150),
        (7, 9, 0.127, 300), (8, 10, 0.004, 300), (10, 11, 0.079, 200), (9, 11, 0.032, 100),
        (1, 5, 0.158, 150), (9, 10, 0.006, 100), (0, 1, 0.004, 300), (0, 2, 0.034, 200),
        (5, 6, 0.078, 200), (0, 4, 0.107, 300),
    ]  # fmt: skip
    case = grid(
        [53, 67, 70, 10, 15, 70, 27, 55, 47, 24, 10, 41],
        [0, 0, 0, 300, *[0] * 7, 440],
        *((i, j, x, 1, rating, 0, 0) for i, j, x, rating in lines),
    )
    assert not check(case, {}).dc_feasible
    assert verdict(case, model) == proven(None)


@pytest.mark.parametrize("name", ["garver6", "south46", "colombia93", "bnn87"])
def test_the_bundled_cases_raise_no_doubt(name):
    unscaled = RunOptions(engine="ampl")
    assert find_numerical_issue(Stack.of(Problem.of(read_case(name))), unscaled) is None


@pytest.mark.parametrize("model", ["dc", "reduced"])
def test_a_doubtful_case_that_is_too_large_to_verify_says_why(model):
    colombia = read_case("colombia93")
    tie = Corridor("tie", "1", "2", 1e-8, 0, inf, 500, 1)
    case = replace(colombia, corridors=(*colombia.corridors, tie))
    result = solve(case, model=model, time_limit=2, threads=1)
    assert result.status in ("feasible", "no_solution") and result.bound <= 562.43
    assert any("no proof" in note and "corridor tie" in note for note in result.notes)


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
    state = new_state(Problem.of(falling_load(150)))
    state.offer((1, 0))
    assert state.plan is None
    certify(state, state.run)
    assert (state.plan, state.bound) == ((1, 1), 40)


def test_a_run_that_gives_up_before_its_time_says_why(monkeypatch):
    monkeypatch.setattr(settling, "certify", lambda incumbent, run: None)
    run = one_core(tuning=Tuning(verifying_seconds=0, verifying_multiple=0))
    outcome = solve_model(Problem.of(falling_load(100.000102)), "disjunctive", run)
    assert outcome.status == "no_solution"
    assert any("could not be confirmed" in note for note in outcome.notes)


def test_huge_loads_give_mir_cuts_that_a_solver_takes():
    buses = Bus("1", 0, 0), Bus("2", 6e5, 4.224e6), Bus("3", 6e5, 0), Bus("4", 9.6e5, 0)
    corridors = (
        Corridor("a", "3", "2", 3.5e-5, 1, 7e5, 0.0045, 2),
        Corridor("b", "1", "2", 2e-5, 1, 5e5, 0.002, 1),
        Corridor("c", "4", "1", 1e-5, 2, 5e5, 0.0045, 0),
    )
    rows = tuple(ScenarioRow("", year, "1", 0) for year in (2027, 2040))
    result = solved(Problem(Conditions(Case(buses, corridors, scenarios=rows), (0,))))
    assert (result.status, result.cost) == ("optimal", 0.0065)  # one more on each of a and b
    assert not any("failed" in note for note in result.notes)
