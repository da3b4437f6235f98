from dataclasses import replace
from math import inf, nan

import pytest
from case_files import SMALL

from tep_ampl import Bus, Case, CaseWarning, Corridor, InputError
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, Route, ScenarioRow, Site
from tep_ampl.network.validation import validate_case

LINE = Corridor("c", "a", "b", 0.1, 1, 100, 1, 1)
CASE = Case((Bus("a", 0, 9), Bus("b", 9, 0)), (LINE,))
DC_LINE = DcLine("d", "a", "b", -5, 5)
ROW = ScenarioRow("dry", 0, "a")


def test_a_row_for_an_absent_bus_or_corridor_is_ignored():
    validate_case(replace(CASE, shifts=(PhaseShift("x", nan),), sites=(Site("x", kv=-1),)))


def test_a_scenario_row_for_an_absent_bus_is_ignored_aloud():
    with pytest.warns(CaseWarning, match="unknown bus 'x'"):
        validate_case(replace(CASE, scenarios=(ROW._replace(bus="x"),)))


@pytest.mark.parametrize(
    ("part", "rows", "words"),
    [
        ("corridors", [LINE._replace(angle_min_deg=400)], "within 360 degrees"),
        ("shifts", [PhaseShift("c", nan)], r"corridors\[0\]: shift_deg must be a finite"),
        ("shifts", [PhaseShift("c", 1), PhaseShift("c", 2)], "more than one phase shift"),
        ("shifts", [PhaseShift(1, 5)], "must be text"),
        ("dc_lines", [DC_LINE._replace(to_bus="x")], r"dc_lines\[0\]: unknown bus 'x'"),
        ("dc_lines", [DC_LINE._replace(to_bus="a")], "DC line runs from bus 'a' to itself"),
        ("dc_lines", [DC_LINE._replace(min_mw=6)], "is below min_mw"),
        ("dc_lines", [DC_LINE._replace(max_mw=inf)], "max_mw must be a finite"),
        ("dc_lines", [DC_LINE._replace(loss_share=3)], "loss_share is 3"),
        ("dc_lines", [DC_LINE, DC_LINE], "DC line 'd' is repeated"),
        ("commitments", [Commitment("c", 0.5)], "min_new must be a whole number"),
        ("scenarios", [ROW, ROW], r"scenarios\[1\]: bus 'a' is repeated"),
        ("scenarios", [ROW._replace(year=2.5)], "year must be a whole number"),
        ("scenarios", [ROW._replace(year=-1)], "year must not be negative"),
        ("scenarios", [ROW, ROW._replace(year=None)], r"scenarios\[1\]: the year is missing"),
        ("scenarios", [ROW._replace(gen_min_mw=10)], r"gen_max_mw \(9\) is below gen_min_mw"),
        ("scenarios", [ROW._replace(demand_mw=nan)], "demand_mw must be a finite"),
        ("scenarios", [ROW._replace(gen_max_mw=1e10)], "past the limit"),
        ("scenarios", [ROW._replace(bus=1)], "bus must be text"),
        ("scenarios", [ROW._replace(scenario=None)], "scenario label must be text"),
        ("scenarios", [ROW] * 200_001, "exceed the limit of 200,000"),
        ("routes", [Route("c", -1)], "length_km must not be negative"),
        ("sites", [Site("b", x=0, y=91, geographic=True)], r"buses\[1\]: latitude is 91"),
    ],
)
def test_a_fault_in_an_optional_part_is_named(part, rows, words):
    with pytest.raises(InputError, match=words):
        validate_case(replace(CASE, **{part: tuple(rows)}))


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
