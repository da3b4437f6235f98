from dataclasses import replace

import numpy as np
import pytest
from method_checks import seeds, solved_grid

from tep_ampl.formats import read_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.max_new import max_new_options, opc1_rule, search_for_options
from tep_ampl.methods.relaxations import relax
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions


def line(name, i, j, x=0.1, existing=0, max_new=2):
    return Corridor(name, i, j, x, existing, 50, 10, max_new)


def test_low_effort_splits_by_susceptance_and_keeps_closed_corridors_as_they_are():
    corridors = (
        line("open", "1", "2", max_new=3, existing=1),
        line("closed", "2", "1", max_new=0, existing=1),
        line("absent", "1", "2", max_new=0),
    )
    result = low_effort(Case((Bus("1", 0, 200), Bus("2", 200, 0)), corridors))
    assert result.flow == pytest.approx([150, -50, 0])
    assert result.needed == pytest.approx([2, 0, 0])


def test_low_effort_dispatches_each_island_by_itself():
    spare = Bus("1", 0, 100, 40), Bus("2", 0, 140), Bus("3", 140, 0)  # both at half their range
    short = Bus("4", 0, 30), Bus("5", 80, 0)
    corridors = line("a", "1", "3"), line("b", "2", "3"), line("c", "4", "5")
    case = Case((*spare, *short, Bus("alone", 5, 0)), (*corridors, line("d", "3", "4", max_new=0)))
    assert low_effort(case).flow == pytest.approx([70, 70, 30, 0])


def test_a_radial_grid_agrees_wherever_power_flows():
    buses = Bus("1", 0, 60), Bus("2", 20, 0), Bus("3", 40, 0), Bus("4", 0, 0)
    corridors = line("a", "1", "2"), line("b", "3", "2"), line("c", "3", "4", existing=1)
    assert relax(Case(buses, corridors), Run()).directions == (1, -1, 0)


@pytest.mark.parametrize("seed", seeds(range(3), 12))
def test_the_shortcut_solves_the_improved_transport_model(seed):
    case, _ = solved_grid(seed)
    grid, relaxations = case.grid, relax(case, Run())
    assert (
        relaxations.transport.cost
        == solve_model(Problem.of(case), "improved-transport", Run()).cost
    )
    if relaxations.transport.check:
        flow = relaxations.flows["improved-transport"]
        generation = grid.demand.copy()
        np.add.at(generation, grid.tail, flow)
        np.add.at(generation, grid.head, -flow)
        assert generation == pytest.approx(generation.clip(grid.gen_min, grid.gen_max), abs=2e-4)


def test_with_no_time_low_effort_alone_guides():
    case = read_case("south46")
    relaxations = relax(case, Run(RunOptions(time_limit=0)))
    assert list(relaxations.flows) == ["low-effort"]
    assert len(relaxations.notes) == 2
    assert any(relaxations.directions)
    assert any(max_new_options(case, relaxations)["opc2"])


def test_opc1_takes_the_largest_column_and_rounds_half_up():
    assert opc1_rule([(0, 0, 3, 0), (0, 0, 1, 1)], [0.5, 0.49, 2.5, 2.5]) == (1, 0, 3, 3)


@pytest.mark.parametrize("seed", seeds(range(3), 12))
def test_options_nest_and_hold_a_feasible_plan(seed):
    case, feasible = solved_grid(seed)
    relaxations = relax(case, Run())
    options = max_new_options(
        case, relaxations, search_for_options(Problem.of(case), [relaxations], Run())
    )
    sizes = [options["opc1"], options["opc3"], options["opc2"], case.grid.max_new]
    assert (np.diff(sizes, axis=0) >= 0).all()
    fits = [np.less_equal(check.plan, options["opc1"]).all() for check in feasible]
    assert any(fits) or not feasible


def test_a_known_plan_lies_in_every_option():
    case = read_case("garver6")
    known = tuple(2 * (c.ends == "1-4") for c in case.corridors)
    relaxations = relax(case, Run())
    assert not np.less_equal(known, max_new_options(case, relaxations)["opc1"]).all()
    for limits in max_new_options(case, relaxations, [known]).values():
        assert np.less_equal(known, limits).all()


def test_opc2_holds_garvers_optimum_from_low_effort_alone():
    case = read_case("garver6")
    relaxations = relax(case, Run())
    unsolved = replace(relaxations.hybrid, check=None, values={})
    options = max_new_options(case, replace(relaxations, transport=unsolved, hybrid=unsolved))
    assert solve_model(Problem.of(case.with_max_new(options["opc2"])), "reduced", Run()).cost == 110
