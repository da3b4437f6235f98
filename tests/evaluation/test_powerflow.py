from dataclasses import replace
from math import degrees, inf, radians

import numpy as np
import pytest
from pytest import approx

from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.formats import read_case
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift
from tep_ampl.problem import Problem


def line(ends, x=0.1, existing=1, capacity=100, **limits):
    return Corridor(ends, ends[0], ends[1], x, existing, capacity, 10, 3, **limits)


def checked(buses, corridors, plan=None, **more):
    return check_plan(Case(tuple(buses), tuple(corridors), **more), plan or (0,) * len(corridors))


def test_a_triangle_splits_the_flow_by_reactance():
    # 90 MW from a to c, over 0.1 directly and 0.2 through b: two thirds and one third.
    buses = [Bus("a", 0, 200), Bus("b", 0, 0), Bus("c", 90, 0)]
    check = checked(buses, [line("ab"), line("cb"), line("ac")])
    assert check.dc_feasible
    assert check.flow == approx([30, -30, 60])
    assert check.loading == approx([0.3, 0.3, 0.6])
    assert check.angle == approx([0, -0.03, -0.06])
    assert check.generation == approx([90, 0, 0])


def test_added_circuits_share_the_flow_and_angles_follow_the_base():
    corridors = [line("ab"), line("ba", x=0.3)]
    check = checked([Bus("a", 0, 350), Bus("b", 350, 0)], corridors, (1, 2), base_mva=50)
    assert check.shed_mw == approx(50)  # susceptances 20 and 10: the first is full at 200 MW
    assert check.flow == approx([200, -100])
    assert check.angle == approx([0, -0.2])
    assert check.forced_loading == approx([7 / 6, 7 / 18])


def test_a_weak_new_circuit_can_break_a_grid_that_worked():
    buses = [Bus("a", 0, 90), Bus("b", 90, 0)]
    corridors = [line("ab"), line("ba", existing=0, capacity=10)]
    assert checked(buses, corridors, (0, 0)).dc_feasible
    assert checked(buses, corridors, (0, 1)).shed_mw == approx(70)


def test_redispatch_avoids_an_overload():
    check = checked([Bus("a", 0, 500), Bus("b", 130, 30)], [line("ab")])
    assert check.dc_feasible and check.generation == approx([100, 30])


def test_each_island_balances_alone():
    buses = [Bus("a", 0, 500), Bus("b", 40, 0), Bus("c", 0, 20), Bus("d", 50, 0), Bus("e", 7, 0)]
    check = checked(buses, [line("ab"), line("cd"), line("bc", existing=0)])
    assert check.shed == approx([0, 0, 0, 30, 7])
    assert check.flow == approx([40, 20, 0])
    assert check.angle == approx([0, -0.04, 0, -0.02, 0])
    assert len(set(check.island)) == 3


@pytest.mark.parametrize("source", [Bus("a", 0, 200, 120), Bus("a", -120, 0)])
def test_power_that_must_run_and_cannot_leave_fails_the_check(source):
    buses = [source, Bus("b", 150, 150)]
    check = checked(buses, [line("ab")])
    assert (check.shed_mw, check.spill_mw, check.dc_feasible) == (0, approx(20), False)
    assert checked(buses, [line("ab")], (1,)).dc_feasible


@pytest.mark.parametrize(("ends", "limit"), [("ab", 3), ("ba", 2)])
def test_an_angle_limit_binds_on_its_own_side(ends, limit):
    corridor = line(ends, capacity=inf, angle_min_deg=-2, angle_max_deg=3)
    check = checked([Bus("a", 0, 90), Bus("b", 90, 0)], [corridor])
    assert check.shed_mw == approx(90 - 1000 * radians(limit))


def test_an_unbuilt_corridor_limits_no_angle():
    unbuilt = line("ba", existing=0, angle_min_deg=-0.1, angle_max_deg=0.1)
    assert checked([Bus("a", 0, 90), Bus("b", 90, 0)], [line("ab"), unbuilt]).dc_feasible


def test_a_fraction_of_a_circuit_is_no_plan():
    check = checked([Bus("a", 0, 120), Bus("b", 120, 0)], [line("ab")], (0.5,))
    assert check.shed_mw == 0 and not check.dc_feasible


@pytest.mark.parametrize(
    ("name", "cost", "circuits"),
    [
        ("south46", 72_870, "2-5 13-20 20-23 20-21 20-21 42-43 46-6 5-6 5-6"),
        (
            "colombia93",
            562.43,
            "43-88 43-88 15-18 30-65 30-72 55-57 55-84 56-57 55-62 27-64 27-29 50-54 62-73 54-56 "
            "72-73 19-82 19-82 82-85 68-86",
        ),
    ],
)
def test_a_known_optimum_works_and_needs_every_circuit(name, cost, circuits):
    case = read_case(name)
    plan = [circuits.split().count(corridor.ends) for corridor in case.corridors]
    check = check_plan(case, plan)
    assert (Problem.of(case).investment(plan), check.dc_feasible) == (cost, True)
    assert check.loading.max() <= 1 + 1e-9
    for c in (c for c, added in enumerate(plan) if added):
        assert check_plan(case, [n - (k == c) for k, n in enumerate(plan)]).shed_mw > 0


FEEDER = [Bus("a", 0, 200), Bus("b", 90, 0)]


def test_a_shift_drives_flow_around_a_loop():
    # 1000·(d − 0.05) + 1000·d = 90, so the angle across is d = 0.07.
    check = checked(FEEDER, [line("ab"), line("ba")], shifts=(PhaseShift("ab", degrees(0.05)),))
    assert check.flow == approx([20, -70]) and check.angle == approx([0, -0.07])


def test_angle_limits_hold_the_bus_angles_with_the_shift_in_them():
    shifts = (PhaseShift("ab", 10),)
    check = checked(FEEDER, [line("ab", angle_min_deg=-30, angle_max_deg=12)], shifts=shifts)
    assert check.shed_mw == approx(90 - 1000 * radians(2))


def test_a_negative_reactance_turns_the_angle_and_its_limits_round():
    check = checked(FEEDER, [line("ab", x=-0.1, angle_min_deg=-2, angle_max_deg=3)])
    assert check.flow == approx([1000 * radians(2)]) and check.angle == approx([0, radians(2)])


def test_looped_ties_hold_one_angle_and_share_as_they_must():
    buses = [Bus("a", 0, 200), Bus("b", 0, 0), Bus("c", 150, 0)]
    check = checked(buses, [line("ab", 0), line("bc", 0), line("ac", 0, capacity=50), line("ca")])
    assert check.dc_feasible and check.flow == approx([100, 100, 50, 0])
    assert not check.angle.any()


def test_a_dc_line_has_limits_and_losses_and_joins_no_angles():
    dc_lines = (DcLine("d", "a", "b", 0, 80, 2, 0.05),)
    check = checked(FEEDER, [line("ab", existing=0)], dc_lines=dc_lines)
    assert check.dc_flow == approx([80]) and check.shed_mw == approx(90 - 74)
    assert list(check.island) == [0, 1]


@pytest.mark.parametrize(
    ("corridors", "more", "words"),
    [
        ([line("ab", angle_min_deg=10, angle_max_deg=20)], {}, "rating of corridor ab"),
        ([line("ab", angle_min_deg=-5, angle_max_deg=-1)], {}, "so on corridor ab"),
        ([line("ab"), line("ba")], {"shifts": (PhaseShift("ab", 30),)}, "corridors ab"),
        ([line("ab", 0), line("ba", 0)], {"shifts": (PhaseShift("ab", 1),)}, "don't add up"),
        ([line("ab", existing=0)], {"dc_lines": (DcLine("d", "a", "b", 95, 99),)}, "DC line"),
    ],
)
def test_a_plan_with_no_operating_point_fails_with_the_cause(corridors, more, words):
    check = checked(FEEDER, corridors, **more)
    assert not check.operable and not check.dc_feasible and words in check.obstacle


def test_a_dispatch_that_works_is_kept_and_any_other_changes_no_verdict():
    case = Case((Bus("a", 0, 500), Bus("b", 130, 80)), (line("ab"),))
    assert check_plan(case, [0], np.array([61.0, 69])).generation == approx([61, 69])
    short = replace(case, buses=(case.buses[0], Bus("b", 130, 20)))
    for hint in [130, 0], [0, 130], [np.nan, -1e9]:
        check = check_plan(case, [0], np.array(hint))
        assert check.dc_feasible and check.flow[0] <= 100 + 1e-7
        assert check_plan(short, [0], np.array(hint)).shed_mw == approx(10)


def test_a_grid_with_hundreds_of_overloads():
    loads = [Bus(f"b{b}", 101 + b % 2, 0) for b in range(600)]
    spokes = [Corridor(bus.label, "hub", bus.label, 0.1, 1, 100, 1, 1) for bus in loads]
    check = checked([Bus("hub", 0, 1e5), *loads], spokes)
    assert check.shed_mw == approx(900)
    assert check.forced_flow == approx([bus.demand_mw for bus in loads])


def test_a_blocked_line_is_named_even_if_reactances_cancel_elsewhere():
    corridors = (
        Corridor("tie", "a", "b", 0, 1, 50, 1, 0, -20, -1),
        Corridor("line", "b", "c", 0.1, 1, 100, 1, 0),
        Corridor("capacitor", "b", "c", -0.1, 1, 100, 1, 0),
    )
    flow = check_plan(
        Case((Bus("a", 0, 50), Bus("b", 0, 0), Bus("c", 20, 0)), corridors), (0, 0, 0)
    )
    assert not flow.dc_feasible and "corridor tie" in flow.obstacle
