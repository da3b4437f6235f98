"""A case with a plan built, one condition as a plain case, and the changes to its powers."""

from dataclasses import replace

import pytest

from tep_ampl.errors import InputError
from tep_ampl.network.ac_network import ac_network
from tep_ampl.network.case import Case
from tep_ampl.network.changes import (
    expanded,
    grown,
    with_demand_grown,
    with_link_corridors,
    without_minimums,
)
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, ScenarioRow
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, Project
from tep_ampl.network.validation import validate_case
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.problem.extract import case_to_write, grid_in
from tep_ampl.problem.service import Contingency

CASE = Case(
    (Bus("a", 0, 300, 30), Bus("b", 100, 0), Bus("c", 20, 50)),
    (
        Corridor("old", "a", "b", 0.2, 1, 100, 4, 2),
        Corridor("uprate", "a", "b", 0.2, 0, 180, 6, 1),
        Corridor("aged", "b", "c", 0.2, 2, 50, 5, 1),
        Corridor("line", "a", "c", 0.1, 0, 200, 10, 2),
        Corridor("trafo", "c", "b", 0.1, 0, 200, 3, 2),
    ),
    dc_lines=(DcLine("link", "a", "c", -80, 80, existing=0, cost=20, max_new=2),),
    scenarios=(ScenarioRow("", 2030, "b", 100), ScenarioRow("", 2035, "b", 160)),
    generators=(
        Generator("coal", "a", 100, 30, 20, last_year=2030, cost_steps=((60, 25),)),
        Generator("gas", "a", 200, 0, 50),
        Generator("wind", "c", 50, 0, 0, "wind"),
    ),
    profiles=Profiles(["calm", "gale"], [8000, 760], ["wind", "load"], [[0.2, 1], [1, 0.5]]),
    load_profiles=(LoadProfile("b", "load"),),
    resistances=(Resistance("aged", 0.03),),
    projects=(
        Project("uprate", replaces="old"),
        Project("aged", last_year=2030),
        Project("line", "way", "pair"),
        Project("trafo", bundle="pair"),
        Project("link", "way", first_year=2035),
    ),
    budgets=(Budget(2030, 15), Budget(2035, 40)),
)
SCHEDULE = (1, 0, 0, 0, 0, 0), (1, 1, 0, 0, 0, 1)


def counts(case):
    validate_case(case)
    return {k.id: (k.existing, k.max_new) for k in (*case.corridors, *case.dc_lines)}


@pytest.mark.parametrize("case", [CASE, with_link_corridors(CASE)])
def test_a_plan_replaces_circuits_builds_links_and_closes_rivals(case):
    built = case_to_write(case, SCHEDULE)
    assert counts(built) == {
        "old": (1, 1), "uprate": (1, 0), "aged": (2, 1), "line": (0, 0), "trafo": (0, 0),
        "link": (1, 1),
    }  # fmt: skip
    assert len(built.corridors) == 5
    assert built.projects == (Project("aged", last_year=2030), Project("link", first_year=2035))
    assert built.budgets == (Budget(2030, 11), Budget(2035, 14))


def test_a_bundle_stays_one_while_it_has_room():
    built = expanded(CASE, (0, 0, 0, 1, 1, 0))
    assert counts(built)["line"] == counts(built)["trafo"] == (1, 1) and not built.dc_lines
    assert built.projects[2:] == (Project("line", bundle="pair"), Project("trafo", bundle="pair"))
    assert built.budgets == () and "budgets are left out" in built.notes[-1]


def test_one_stage_pays_from_its_budget():
    case = replace(CASE, scenarios=(), budgets=(Budget(2030, 15),))
    assert expanded(case, (0, 1, 0, 0, 0, 0)).budgets == (Budget(2030, 9),)


def test_new_circuits_outlast_their_neighbours():
    built = expanded(CASE, (1, 0, 1, 0, 0, 0))
    assert dict(built.resistances) == {"aged": 0.03, "aged_new": 0.03}
    uprated = (0, 1, 0, 0, 0, 0, 0, 0)
    later = counts(case_to_write(built, (uprated, uprated), 2035))
    assert [later[name][0] for name in ("old", "old_new", "aged", "aged_new")] == [0, 1, 0, 1]


def test_an_early_condition_has_only_what_is_built_by_then():
    case = case_to_write(CASE, SCHEDULE, 2030, "gale")
    assert case.buses == (Bus("a", 0, 300, 30), Bus("b", 50, 0), Bus("c", 20, 50))
    assert counts(case) == {
        "old": (1, 1), "old_new": (1, 0), "uprate": (0, 1), "aged": (2, 1), "line": (0, 2),
        "trafo": (0, 2),
    }  # fmt: skip
    assert not Conditions(case).stated and not any(unit.varies for unit in case.generators)


def test_a_year_alone_is_its_heaviest_scenario_without_what_has_retired():
    case = case_to_write(CASE, year=2035)
    assert case.buses == (Bus("a", 0, 200), Bus("b", 160, 0), Bus("c", 20, 10))
    assert [(unit.id, unit.gen_max_mw) for unit in case.generators] == [("gas", 200), ("wind", 10)]
    assert counts(case)["aged"] == (0, 1) and counts(case)["link"] == (0, 2)
    assert "2035, scenario calm" in case.notes[-1]
    assert case_to_write(CASE, scenario="calm") == case


@pytest.mark.parametrize(
    ("year", "scenario", "fault"),
    [(2031, None, "Its years are 2030 and 2035"), (2030, "dry", "are 'calm' and 'gale'")],
)
def test_an_unknown_condition_is_refused(year, scenario, fault):
    with pytest.raises(InputError, match=fault):
        case_to_write(CASE, None, year, scenario)


def test_the_grid_after_a_contingency():
    lost = Contingency("storm", circuits=((0, 1),), generators=(2,))
    conditions = Conditions(CASE, contingencies=(lost,), emergency_rating=1.5)
    grid = grid_in(conditions, Condition(3, 6), SCHEDULE)
    assert grid.buses == (Bus("a", 0, 200), Bus("b", 80, 0), Bus("c", 20, 0))
    network = ac_network(grid, [100, 0, 0], [20])
    assert [circuit.corridor for circuit in network.circuits] == ["uprate"]
    assert network.branch[0, 5] == 270 and network.dcline[0, 2:5].tolist() == [1, 20, 20]
    assert network.bus[:, 1].tolist() == [3, 1, 3]
    assert network.gen[:, :2].tolist() == [[1, 100], [3, 0]]


def test_growth_scales_units_and_demand_alone_does_not():
    assert grown(CASE, 2).generators[0] == CASE.generators[0]._replace(
        gen_max_mw=200, gen_min_mw=60, cost_steps=((120, 25),)
    )
    heavier = with_demand_grown(CASE, 1.5)
    assert heavier.generators == CASE.generators and heavier.buses[2] == Bus("c", 30, 50)
    assert [row.demand_mw for row in heavier.scenarios] == [150, 240]
    with pytest.raises(InputError, match="demand factor"):
        with_demand_grown(CASE, 1e9)


def test_minimums_are_dropped_but_a_pump_may_still_pump():
    case = Case(
        (Bus("a", 0, 120, 30), Bus("b", 9, 10, -5), Bus("c", 0, 10, 10)),
        CASE.corridors,
        scenarios=(ScenarioRow("dry", None, "c", gen_min_mw=4), ScenarioRow("wet", None, "a", 1)),
        generators=(Generator("coal", "a", 100, 50), Generator("pump", "a", 20, -20)),
    )
    free = without_minimums(case)
    assert [bus.gen_min_mw for bus in free.buses] == [-20, -5, 0]
    assert [row.gen_min_mw for row in free.scenarios] == [0, None]
    assert [unit.gen_min_mw for unit in free.generators] == [0, -20]
    assert "was dropped" in free.notes[-1] and "no minimum" in without_minimums(free).notes[-1]
