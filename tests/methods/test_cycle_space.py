"""Independence of cycles, and their pruning."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from method_checks import solved_grid

from tep_ampl.formats import read_case
from tep_ampl.methods.cycle_finder import CycleFinder
from tep_ampl.methods.cycle_pruning import prune_cycles
from tep_ampl.methods.cycle_space import CycleSpace, dimension, is_implied
from tep_ampl.methods.cycles import cycle_through, solve_by_cycles
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions


def complete_grid(size, unbuilt=()):
    buses = tuple(Bus(str(b), 0, 0) for b in range(size))
    corridors = (
        Corridor(f"{i}{j}", str(i), str(j), 0.1, int((i, j) not in unbuilt), 100, 1, 1)
        for i, j in combinations(range(size), 2)
    )
    return Case(buses, tuple(corridors))


def one_core(**options):
    return Run(RunOptions(threads=1, **options))


@pytest.mark.parametrize("seed", range(5))
def test_the_rank_is_that_of_the_signed_matrix(seed):
    case = complete_grid(6)
    cycles = [cycle_through(case, buses).drops for buses in nx.simple_cycles(nx.complete_graph(6))]
    space, matrix = CycleSpace(), np.zeros((14, len(case.corridors)))
    for row, pick in enumerate(np.random.default_rng(seed).choice(len(cycles), len(matrix))):
        for c, sign in cycles[pick]:
            matrix[row, c] = sign
        space.add(cycles[pick])
        assert space.rank == np.linalg.matrix_rank(matrix)
    assert CycleSpace(cycles).rank == dimension(case.grid, case.grid.existing > 0) == 15 - 6 + 1


def test_cycles_that_a_plan_can_switch_off_do_not_imply_their_sum():
    for unbuilt, implied in ([], True), ([(0, 1)], True), ([(0, 2)], False):
        case = complete_grid(4, unbuilt)
        square, *halves = (
            cycle_through(case, buses).drops for buses in ([0, 1, 2, 3], [0, 1, 2], [0, 2, 3])
        )
        assert is_implied(case.grid, square, halves) == implied


def test_the_sum_of_cycles_is_added_once_a_plan_switches_them_off():
    case = complete_grid(4, [(0, 2), (1, 3)])
    finder = CycleFinder(case.grid, Run(), existing_law=False)
    finder.cycles += [cycle_through(case, buses).drops for buses in ([0, 1, 2], [0, 2, 3])]
    finder.add_basis(tuple(int(c.id == "02") for c in case.corridors))
    assert len(finder.cycles) == 2
    finder.add_basis((0,) * 6)
    assert [len(cycle) for cycle in finder.cycles] == [3, 3, 4]


@pytest.mark.parametrize(("existing_law", "count"), [(False, 28 - 8 + 1), (True, 2)])
def test_the_finder_stops_at_a_basis_however_many_cycles_there_are(existing_law, count):
    case = complete_grid(8, [(0, 1), (2, 3)])
    plan = tuple(int(not c.existing) for c in case.corridors)
    finder = CycleFinder(case.grid, Run(), existing_law)
    for _ in range(3):
        finder.add_critical(plan, np.full(len(plan), 100.0))
    finder.add_basis(plan)
    assert len(finder.cycles) == count


def test_pruning_keeps_the_brute_force_optimum_and_only_cycles_that_it_needs():
    dropped = needed = 0
    for case, feasible in map(solved_grid, range(12)):
        if not feasible:
            continue
        outcome = solve_by_cycles(Problem.of(case), one_core(), plain=True)
        kept, complete = prune_cycles(outcome, one_core())
        assert complete
        assert (
            solve_model(Problem.of(case), "improved-transport", one_core(), kept).cost
            == feasible[0].cost
        )
        for fewer in combinations(kept, len(kept) - 1) if kept else ():
            assert (
                solve_model(Problem.of(case), "improved-transport", one_core(), fewer).cost
                < outcome.cost
            )
        dropped, needed = dropped + len(outcome.cuts) - len(kept), needed + len(kept)
    assert dropped and needed


def test_with_no_time_pruning_drops_only_what_is_implied():
    case = read_case("garver6")
    cycles = tuple(
        cycle_through(case, buses) for buses in ([1, 2, 4], [1, 2, 3, 5], [1, 4, 2, 3, 5])
    )
    outcome = replace(solve_model(Problem.of(case), "reduced", one_core()), cuts=cycles)
    assert prune_cycles(outcome, one_core(time_limit=0)) == (cycles[:2], False)
