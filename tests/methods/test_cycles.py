from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from method_checks import admits, seeds, solved_grid

from tep_ampl.errors import InputError
from tep_ampl.formats import read_case
from tep_ampl.methods import cycles
from tep_ampl.methods.cycle_finder import CycleFinder, corridor_set
from tep_ampl.methods.cycle_space import CycleSpace, dimension
from tep_ampl.methods.cycles import BASES, cycle_through, same_cycle, solve_by_cycles
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions


def parallel_pair(**changes):
    """120 MW fit in two 100 MW circuits, but the voltage law sends 108 through the first."""
    corridors = (
        Corridor("a", "1", "2", 0.1, 1, 100, 10, 1)._replace(**changes),
        Corridor("b", "2", "1", 0.9, 1, 100, 1, 0),
    )
    return Case((Bus("1", 0, 120), Bus("2", 120, 0)), corridors)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("seed", seeds(range(3), 12))
def test_cycles_give_the_brute_force_optimum(seed, base, plain):
    case, feasible = solved_grid(seed)
    outcome = solve_by_cycles(Problem.of(case), Run(), base, plain)
    assert outcome.status == ("optimal" if feasible else "infeasible")
    assert outcome.cost == (feasible[0].cost if feasible else None)
    assert all(admits(check, outcome.cuts) for check in feasible)


@pytest.mark.parametrize("seed", seeds(range(3), 12))
def test_no_cycle_of_a_grid_excludes_a_feasible_plan(seed):
    case, feasible = solved_grid(seed)
    graph = nx.Graph((c.from_bus, c.to_bus) for c in case.corridors)
    cuts = [cycle_through(case, labels) for labels in nx.simple_cycles(graph)]
    assert all(admits(check, cuts) for check in feasible)


def test_south_is_proven_with_its_own_cycles():
    case, run = read_case("south46"), Run()
    outcome = solve_by_cycles(Problem.of(case), run)
    assert (outcome.status, outcome.cost) == ("optimal", 72_870)
    assert any(same_cycle(cycle_through(case, [13, 18, 20]), cut) for cut in outcome.cuts)
    built = case.grid.existing + np.array(outcome.check.plan) > 0
    assert dimension(case.grid, built) == 14
    established = [cut.drops for cut in outcome.cuts if not cut.switches]
    assert CycleSpace(established).rank == len(established)
    assert all(step.cost is None or step.cost >= 72_870 for step in run.history)


def test_unlike_parallel_corridors_form_a_cycle():
    outcome = solve_by_cycles(Problem.of(parallel_pair()), Run(), plain=True)
    assert (outcome.status, outcome.cost) == ("optimal", 10)
    assert [corridor_set(cut.drops) for cut in outcome.cuts] == [{0, 1}]


def test_a_case_that_only_the_voltage_law_makes_infeasible():
    assert solve_by_cycles(Problem.of(parallel_pair(max_new=0)), Run()).status == "infeasible"


def test_a_run_that_stops_early_gives_a_bound_and_no_failing_plan():
    run = Run(listener=lambda step: step.bound and run.interrupt())
    outcome = solve_by_cycles(Problem.of(read_case("south46")), run, plain=True)
    assert (outcome.status, outcome.bound) == ("no_solution", pytest.approx(53_334))


def test_no_time_gives_no_claim():
    outcome = solve_by_cycles(Problem.of(read_case("garver6")), Run(RunOptions(time_limit=0)))
    assert (outcome.status, outcome.bound) == ("no_solution", 0)


def test_cycles_that_a_solver_fails_to_enforce_do_not_stall_the_loop(monkeypatch):
    build = cycles.cycle_cuts
    monkeypatch.setattr(
        cycles, "cycle_cuts", lambda *given: [replace(cut, limit=9) for cut in build(*given)]
    )
    outcome = solve_by_cycles(Problem.of(parallel_pair()), Run(), plain=True)
    assert (outcome.status, outcome.cost) == ("optimal", 10)
    assert "disjunctive" in outcome.notes[-1]


def test_a_corridor_that_recurs_gets_its_next_least_cycle():
    case = read_case("south46")
    flow = np.array([c.capacity_mw * c.existing * (c.ends == "4-5") for c in case.corridors])
    finder = CycleFinder(case.grid, Run(), existing_law=False)
    for _ in range(2):
        finder.add_critical((0,) * len(flow), flow)
    expected = [4, 5, 9], [4, 5, 8, 13, 18, 14, 9]
    assert [corridor_set(cycle) for cycle in finder.cycles] == [
        corridor_set(cycle_through(case, labels).drops) for labels in expected
    ]


def test_a_printed_cycle_has_the_signs_and_switches_of_table_7():
    case = read_case("south46")
    cut = cycle_through(case, [5, 6, 46, 19, 18, 13, 8, 5])
    assert [sign for _, sign in cut.drops] == [1, -1, 1, -1, -1, -1, -1]  # data: 46-6, 46-19
    assert [case.corridors[c].ends for c in cut.switches] == ["5-6", "46-6"]


@pytest.mark.parametrize(
    ("labels", "message"),
    [([1, 2, 99], "bus 99"), ([1, 2, 46], "2-46"), ([1, 2, 1], "2-1"), ([], "two buses")],
)
def test_a_cycle_that_is_not_in_the_case_is_refused(labels, message):
    with pytest.raises(InputError, match=message):
        cycle_through(read_case("south46"), labels)


def test_an_exact_model_is_no_base():
    with pytest.raises(InputError, match="improved-hybrid"):
        solve_by_cycles(Problem.of(parallel_pair()), Run(), "reduced")


@pytest.mark.parametrize(
    ("limit", "plain", "status", "cost"),
    [(0, True, "no_solution", None), (0, False, "feasible", 10), (1, True, "optimal", 10)],
)
def test_a_limit_on_the_cycles_never_passes_for_a_proof(limit, plain, status, cost):
    outcome = solve_by_cycles(Problem.of(parallel_pair()), Run(), plain=plain, max_cycles=limit)
    assert (outcome.status, outcome.cost, len(outcome.cuts)) == (status, cost, limit)
    assert any("limit on the number" in note for note in outcome.notes) == (status != "optimal")


def test_a_limit_cuts_a_round_of_cycles_short():
    outcome = solve_by_cycles(Problem.of(read_case("south46")), Run(), plain=True, max_cycles=2)
    assert (outcome.status, len(outcome.cuts)) == ("no_solution", 2)
    assert 53_334 <= round(outcome.bound) < 72_870


def test_a_negative_limit_on_the_cycles_is_refused():
    with pytest.raises(InputError, match="0 or more"):
        solve_by_cycles(Problem.of(parallel_pair()), Run(), max_cycles=-1)
