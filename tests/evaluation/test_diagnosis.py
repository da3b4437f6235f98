from dataclasses import replace
from math import nan

import pytest
from case_files import SMALL
from grids import random_case

from tep_ampl.errors import InputError
from tep_ampl.evaluation.diagnosis import evident_infeasibility, why_infeasible
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift
from tep_ampl.network.validation import validate_case
from tep_ampl.runtime.run import Run


def grid(buses, *lines):
    """Lines are (ends, existing, capacity, max_new), all of one reactance."""
    corridors = (
        Corridor(str(c), *ends, 0.1, existing, capacity, 1, most)
        for c, (ends, existing, capacity, most) in enumerate(lines, 1)
    )
    return Case(tuple(Bus(*bus) for bus in buses), tuple(corridors))


@pytest.mark.parametrize(
    ("case", "reasons"),
    [
        (grid([("A", 0, 70), ("B", 100.5, 0)], ("AB", 1, 200, 0)), ["short by 30.5 MW"]),
        (grid([("A", 0, 90, 70), ("B", 50, 0)], ("AB", 1, 200, 0)), ["exceeds demand by 20 MW"]),
        (
            grid([("A", 0, 90), ("B", 5, 0), ("C", 5, 0)], ("AB", 1, 50, 0), ("BC", 0, 50, 0)),
            ["load at bus C can't be served", "no circuit or candidate"],
        ),
        (
            grid([("A", 0, 200), ("B", 60, 0), ("C", 60, 0)], ("AB", 1, 30, 2), ("BC", 1, 99, 0)),
            ["buses B and C", "corridor 1 (A-B) can carry at most 90 MW", "30 MW short"],
        ),
        (
            grid([("A", 0, 80, 80), ("B", 100, 100)], ("AB", 0, 30, 2)),
            ["minimum generation at bus A", "20 MW short"],
        ),
    ],
)
def test_evident_reasons(case, reasons):
    assert all(reason in evident_infeasibility(case) for reason in reasons)


def test_building_everything_may_fail_where_less_works():
    buses = [("A", 0, 100), ("B", 0, 0), ("C", 100, 0)]
    case = grid(buses, ("AB", 1, 100, 0), ("BC", 1, 100, 0), ("AC", 0, 10, 1))
    assert not check_plan(case, (0, 0, 1)).dc_feasible and check_plan(case, (0, 0, 0)).dc_feasible
    assert evident_infeasibility(case) is None

    # Once the weak line exists it takes two thirds of the flow, so only 15 MW arrive.
    case = grid(buses, ("AB", 1, 100, 0), ("BC", 1, 100, 0), ("AC", 1, 10, 0))
    assert evident_infeasibility(case) is None
    reason = why_infeasible(case)
    assert "voltage law" in reason and "85 MW of load is shed at bus C" in reason
    assert "corridor 3 (A-C)" in reason


def test_a_reason_is_given_just_when_transport_fails():
    verdicts = set()
    for seed in range(50):
        case = random_case(seed, extras=True)
        infeasible = solve_model(case, "transport", Run()).status == "infeasible"
        assert (evident_infeasibility(case) is not None) == infeasible, seed
        verdicts.add(infeasible)
    assert verdicts == {True, False}


def test_a_case_built_in_python_gets_all_its_faults():
    validate_case(SMALL)
    buses = (*SMALL.buses, Bus(4, nan, "9"), Bus("5", 0, 1, 2))
    wrong = Corridor("4", "1", "6", nan, 0.5, 0, -1, 1, 30, 5)
    with pytest.raises(InputError) as caught:
        validate_case(replace(SMALL, buses=buses, corridors=(*SMALL.corridors, wrong), base_mva=0))
    message = str(caught.value)
    assert message.startswith("11 faults")
    assert "buses[4]: gen_max_mw (1) is below" in message
    assert "corridors[3]: unknown bus '6'" in message


def test_a_dc_line_counts_for_what_it_can_deliver():
    case = grid([Bus("a", 0, 200), Bus("b", 90, 0)], ("ab", 1, 20, 0))
    assert not evident_infeasibility(replace(case, dc_lines=(DcLine("d", "b", "a", -70, 0),)))
    reason = evident_infeasibility(replace(case, dc_lines=(DcLine("d", "a", "b", 0, 60, 1, 0.1),)))
    assert "corridor 1 (a-b) and DC line d can carry at most 73 MW" in reason


def test_a_shift_that_no_plan_can_bear_is_the_reason():
    case = grid([Bus("a", 0, 200), Bus("b", 90, 0)], ("ab", 1, 100, 1), ("ab", 1, 100, 1))
    case = replace(case, shifts=(PhaseShift("1", 30),))
    assert not evident_infeasibility(case) and "no operating point" in why_infeasible(case)
    narrow = case.corridors[0]._replace(angle_min_deg=-5, angle_max_deg=5)
    reason = evident_infeasibility(replace(case, corridors=(narrow, case.corridors[1])))
    assert reason.startswith("No flow within the rating of corridor 1 (a-b)")
