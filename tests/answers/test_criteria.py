from dataclasses import replace
from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from staged_garver import growing_garver

from tep_ampl import InputError, read_case
from tep_ampl.answers.criteria import Criteria
from tep_ampl.network.extras import DcLine, ScenarioRow
from tep_ampl.problem.conditions import MOST_CONDITIONS

GARVER, GROWING = read_case("garver6"), growing_garver()


def notes(case, **flags):
    criteria = Criteria(**flags)
    return " ".join(criteria.notes(criteria.problem(case)))


def test_a_plain_case_is_one_condition_with_no_notes():
    conditions = Criteria().problem(GARVER).conditions
    assert len(conditions.all) == 1 and not conditions.stated and not notes(GARVER)


def test_outages_are_all_a_file_or_ids(tmp_path):
    (path := tmp_path / "all").write_text("corridor\n14\n9\n")
    assert Criteria("all").problem(GARVER).conditions.outages == tuple(range(15))
    for given in path, str(path), [14, "9", 9], iter(["9", "14"]), np.array([9, 14]):
        assert Criteria(given).problem(GARVER).conditions.outages == (8, 13)
    assert Criteria(path).files == [path] and Criteria("all").files == []


@pytest.mark.parametrize(
    ("flags", "factors"),
    [
        ({}, (1, 0.620921, 0.385543)),
        ({"discount_rate": 0}, (1, 1, 1)),
        ({"stage_factors": "1, 0.729,0.478"}, (1, 0.729, 0.478)),
        ({"stage_factors": np.array([2, 2, 1])}, (2, 2, 1)),
    ],
)
def test_the_factors(flags, factors):
    assert Criteria(**flags).problem(GROWING).factors == pytest.approx(factors, abs=1e-6)


@pytest.mark.parametrize(
    ("case", "flags", "message"),
    [
        *((GARVER, {"emergency_rating": f}, "1 or more") for f in (0.9, nan, inf, "2")),
        (GARVER, {"emergency_rating": 1.2}, "give --outages too"),
        (GARVER, {"preventive": True}, "give --outages too"),
        (GARVER, {"outages": "all", "preventive": "no"}, "True or False"),
        (GARVER, {"outages": []}, "is empty"),
        *((GARVER, {"outages": o}, "outages takes") for o in (True, 3, "", {"9": 1})),
        (GARVER, {"outages": ["9", "99"]}, "lacks: 99"),
        (GARVER, {"discount_rate": 0.1}, "garver6 has none"),
        (GARVER, {"stage_factors": [1]}, "garver6 has none"),
        *((GROWING, {"discount_rate": r}, "0 or more") for r in (-0.1, nan, "0.1", True)),
        (GROWING, {"discount_rate": 1e300}, "count for nothing"),
        (GROWING, {"discount_rate": 0, "stage_factors": "1,1,1"}, "not both"),
        (GROWING, {"stage_factors": "1,0.5"}, "3, not 2"),
        (GROWING, {"stage_factors": "1,0.5,0"}, "above 0"),
        (GROWING, {"stage_factors": "1,0.5,0.6"}, "0.6 follows 0.5"),
        *((GROWING, {"stage_factors": f}, "are numbers") for f in ("1;0.5", "", 1, "1,nan,1", [])),
    ],
)  # fmt: skip
def test_a_bad_or_idle_flag_is_refused(case, flags, message):
    with pytest.raises(InputError, match=message):
        Criteria(**flags).problem(case)


def test_a_frame_of_outages_is_not_taken_for_a_list_of_its_headers():
    with pytest.raises(InputError, match="a table only as a file"):
        Criteria(outages=pd.DataFrame({"corridor": ["1"]}))


def test_the_number_of_conditions_is_limited():
    def with_scenarios(count):
        return replace(
            GARVER, scenarios=tuple(ScenarioRow(str(s), None, "1") for s in range(count))
        )

    most = MOST_CONDITIONS // 16  # each is taken whole and with 15 outages
    assert Criteria("all").problem(with_scenarios(most))
    with pytest.raises(InputError, match=f"{16 * (most + 1):,} conditions"):
        Criteria("all").problem(with_scenarios(most + 1))


def test_the_notes_say_what_was_assumed():
    assert "10% a year (the default" in notes(GROWING)
    assert "default" not in notes(GROWING, discount_rate=0.1)
    one_year = replace(GROWING, scenarios=GROWING.scenarios[:6])
    assert "no effect" in notes(one_year, discount_rate=0.2) and not notes(one_year)
    linked = replace(GARVER, dc_lines=(DcLine("d", "1", "6", 0, 9),))
    assert "Generators and DC lines are never lost" in notes(linked, outages="all")


def test_a_listed_outage_with_no_circuit_is_noted_unless_a_checked_plan_builds_one():
    closed, criteria = GARVER.with_max_new([0] * 15), Criteria(["1", "2"])
    assert "corridor 2 (1-3) asks nothing" in notes(closed, outages=["1", "2"])
    built = criteria.notes(criteria.problem(closed), ((0, 1, *[0] * 13),))
    assert "asks nothing" not in " ".join(built) + notes(closed, outages="all")
