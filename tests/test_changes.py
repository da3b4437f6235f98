"""Growing, reinforcing and expanding a case. Every price here is worked out by hand."""

from dataclasses import replace
from math import inf
from pathlib import Path

import pytest
from case_files import workbook

from tep_ampl import (
    Bus,
    Case,
    CaseWarning,
    Corridor,
    InputError,
    check,
    read_case,
    solve,
    write_case,
)
from tep_ampl.api import CaseChanges
from tep_ampl.network.changes import expanded, grown
from tep_ampl.network.extras import Commitment, Route, ScenarioRow, Site
from tep_ampl.network.powers import buses_in_scenario

PLAIN = Case(
    (Bus("a", 0, 300, 10), Bus("b", 0, 0), Bus("c", 0, 0), Bus("d", 80, 0), Bus("e", -5, 0)),
    (
        Corridor("line", "a", "b", 0.03, 1, 100, 0, 0),  # 48 ohms at 400 kV: 160 km
        Corridor("step", "b", "c", 0.1, 1, 200, 0, 0),
        Corridor("known", "c", "d", 0.1, 2, 100, 0, 0),
        Corridor("tie", "d", "e", 0, 1, inf, 0, 0),
        Corridor("unbuilt", "a", "d", 0.1, 0, 100, 0, 0),
    ),
    sites=(Site("a", kv=400), Site("b", kv=400), *(Site(bus, kv=100) for bus in "cde")),
    routes=(Route("known", 20),),
)
PRICES = "kv,cost_per_km,cost_per_mva\n380,2,0.1\n110,0.5,\n"

pytestmark = pytest.mark.usefixtures("folder")


def offers(case):
    return {c.id: (c.cost, c.max_new) for c in case.corridors if c.max_new}


def priced_by(text, case=PLAIN):
    Path("prices.csv").write_text(text, encoding="utf-8")
    return CaseChanges(reinforce=1, prices="prices.csv").apply(case)


def test_scenarios_grow_with_the_load_and_outlast_a_plan():
    case = replace(PLAIN, scenarios=(ScenarioRow("dry", 5, "a", None, 200, 4),))
    (row,) = CaseChanges(load_factor=1.5).apply(case).scenarios
    assert row == ScenarioRow("dry", 5, "a", None, 300, 6)
    assert expanded(case, (1, 0, 0, 0, 0)).scenarios == case.scenarios


def test_a_field_that_is_no_power_is_left_alone():
    row = ScenarioRow("dry", 5, "a", None, 200, 4, hours=6e8)  # twice this is past MAX_MW
    case = grown(replace(PLAIN, scenarios=(row,)), 2)
    assert case.scenarios == (row._replace(gen_max_mw=400, gen_min_mw=8),)
    assert buses_in_scenario(case.buses, case.scenarios)[0] == Bus("a", 0, 400, 8)


def test_a_load_factor_grows_demand_and_both_generation_limits():
    case = CaseChanges(load_factor=1.1).apply(PLAIN)
    assert (case.buses[0], *case.buses[3:]) == (
        Bus("a", 0, 330, 11),
        Bus("d", 88, 0),
        Bus("e", -5.5, 0),
    )
    assert "from 75.0 to 82.5 MW" in case.notes[0]


def test_the_estimate_prices_lines_by_length_and_transformers_by_rating():
    case = CaseChanges(reinforce=2).apply(PLAIN)
    assert offers(case) == {"line": (352, 2), "step": (3, 2), "known": (20, 2), "tie": (1, 2)}
    assert case.cost_unit == "million US$" and "4 corridors are estimates" in case.notes[1]


def test_estimates_take_the_scale_of_the_cases_own_prices():
    line, step, known, *rest = PLAIN.corridors
    own = line._replace(cost=352_000, max_new=5), step._replace(cost=3000), known, *rest
    case = CaseChanges(reinforce=1).apply(replace(PLAIN, corridors=own, cost_unit="k€"))
    assert offers(case) == {
        "line": (352_000, 5), "step": (3000, 1), "known": (20_000, 1), "tie": (1000, 1)
    }  # fmt: skip
    assert case.cost_unit == "k€"


def test_a_case_without_voltages_says_what_is_assumed():
    case = CaseChanges(reinforce=1).apply(replace(PLAIN, sites=()))
    # 0.03 pu at 230 kV are 15.87 ohms, or 39.7 km at 1.52 each.
    assert offers(case)["line"] == (60.3, 1) and "230 kV is assumed" in case.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        PRICES,
        "Our prices\nVoltage (kV);Line (M€/km);Transformer (M€/MVA)\n400 kV;2;\n100;0,5;\n;;0,1\n",
        "cost per MVA,kV,cost per km\n0.1,transformer,\n,any,0.5\n,420,2\n,A remark,\n",
    ],
)
def test_a_price_list(text):
    case = priced_by(text)
    assert offers(case) == {"line": (320, 1), "step": (20, 1), "known": (10, 1), "tie": (0.5, 1)}
    assert case.cost_unit == "M€" * ("€" in text)
    assert "Those of 2 corridors are estimates" in case.notes[1]


def test_a_price_list_in_a_workbook_with_a_spare_column():
    workbook("prices.xlsx", Notes=[["Ours"]], Prices=[["kV", "Year", "Cost/km"], [400, 2030, 2]])
    with pytest.warns(CaseWarning, match="'Year' is not used"):
        assert offers(CaseChanges(1, 1, "prices.xlsx").apply(PLAIN)) == {"line": (320, 1)}


def test_a_corridor_that_the_list_does_not_price_stays_closed():
    case = priced_by("kv,cost_per_km\n400,2\n138,1\n")
    assert offers(case) == {"line": (320, 1)}
    assert "lines at 100 kV and transformers at 400 kV, which leaves 3 corridors" in case.notes[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("kv,price\n400,2\n", "found no header"),
        ("kv,cost_per_km\n", "has no prices"),
        ("kv,cost_per_km\n400,0\n", "row 2: cost_per_km must be above 0"),
        ("kv,cost_per_km\nhigh,1\n", "row 2: kv must be a finite number"),
        ("kv,cost_per_km\n400,1\n400,2\n", "row 3: cost_per_km is given twice for 400 kV"),
        ("kv,cost_per_km\n400,1,500\n", "row 2: the row has more cells"),
        ("kv,M$/km,k$/MVA\n400,1,15\n", "give them all in one unit"),
        ("kv,overhead per km,cable per km\n400,1,15\n", "give the same thing"),
    ],
)
def test_a_bad_price_list_names_its_fault(text, cause):
    with pytest.raises(InputError, match=f"prices.csv.*{cause}"):
        priced_by(text)


@pytest.mark.parametrize(
    "options",
    [{"load_factor": factor} for factor in (0, -1, inf, float("nan"), "2", True, 1e300)]
    + [{"reinforce": count} for count in (-1, 101, 1.5, True)]
    + [{"prices": "prices.csv"}, {"reinforce": 1, "prices": {400: 2}}],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        check(PLAIN, **options)


def test_from_todays_grid_to_a_plan_and_to_the_expanded_grid():
    Path("prices.csv").write_text(PRICES)
    options = {"load_factor": 2, "reinforce": 2, "prices": "prices.csv"}
    assert check(PLAIN).dc_feasible
    assert check(PLAIN, load_factor=2).shed_mw == pytest.approx(50)
    result = solve(PLAIN, threads=1, **options)
    assert (result.status, result.cost) == ("optimal", 320)
    checked = check(PLAIN, result.plan, **options)
    assert (checked.cost, checked.dc_feasible) == (320, True)
    assert all("are estimates" in str(both) for both in (result, checked))
    with pytest.raises(InputError, match=r"corridor line.* no price"):
        check(PLAIN, result.plan)

    write_case(PLAIN, "built.m", plan=result.plan, **options)
    built = read_case("built.m")
    assert built.corridors[0] == Corridor("line", "a", "b", 0.03, 2, 100, 320, 1)
    assert check(built).dc_feasible and "are estimates" in str(check(built))


def test_a_plan_that_is_built_counts_against_the_commitments():
    case = CaseChanges(reinforce=3).apply(PLAIN)
    case = replace(case, commitments=(Commitment("line", 2), Commitment("step", 1)))
    write_case(case, "built.m", plan={"line": 1, "step": 2})
    assert read_case("built.m").commitments == (Commitment("line", 1),)
    with pytest.raises(InputError, match="fractions"):
        write_case(case, "built.m", plan={"line": 0.5})
