"""Years and scenarios, laid out as planners might keep them."""

import pandas as pd
import pytest
from case_files import (
    MATPOWER,
    read_quietly,
    read_with_warnings,
    refusal,
    sheets_of,
    text_file,
    workbook,
)

from tep_ampl.network.case import Case
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem.conditions import Conditions

LINES = "From,To,X,Existing,Rating,Cost,Max new\n1,2,0.4,2,100,40,2\n1,3,0.2,1,120,20,1"
BUSES = "Bus,Load,Pmax\n1,0,600\n2,250,0\n3,100,50"
PLANTS = "Bus,Pmax\n1,600\n2,0\n3,50"
LONG = "Year,Bus,Load\n2030,2,250\n2030,3,100\n2025,2,200"
USUAL = 600, 0, 50
# For each year and scenario, the loads and the generation limits of the three buses.
YEARS = {(2025, ""): ((0, 200, 0), USUAL), (2030, ""): ((0, 250, 100), USUAL)}
GROWING = YEARS | {(2030, ""): ((0, 250, 100), (600, 0, 90))}
RAINS = {(None, "dry"): ((0, 250, 100), (400, 0, 50)), (None, "wet"): ((0, 250, 100), USUAL)}
BOTH = {
    (year, name): (loads, most)
    for (year, _), (loads, _) in YEARS.items()
    for (_, name), (_, most) in RAINS.items()
}


def wide(header):
    return f"{header}\n1,600,0,0\n2,0,200,250\n3,50,,100"


def snapshots(case):
    return {
        (year, scenario): tuple(zip(*(bus[1:3] for bus in alone.buses), strict=True))
        for year, scenario, alone in (
            (s.year, s.scenario, s.case) for s in Conditions(case).snapshots
        )
    }


QUIET = {
    "a long table": (
        YEARS,
        {"Buses": BUSES, "Scenarios": "year,bus,Pd\n2025,2,200\n2025,3,0\n2030,2,"},
    ),
    "a long table with all the load": (YEARS, {"Buses": PLANTS, "Scenarios": LONG}),
    "totals among the years": (
        YEARS,
        {"Buses": PLANTS, "Cenários": LONG.replace("\n2025", "\n2030,Total,350\n2025")},
    ),
    "columns": (YEARS, {"Buses": wide("Bus,Pmax,Load 2025 (MW),Pd2030")}),
    "peaks": (YEARS, {"Buses": wide("Bus,Pmax,2025 peak load,2030 peak load")}),
    "columns under a group": (YEARS, {"Buses": wide("Bus,Pmax,Load (MW),\n,,2025,2030")}),
    "years as headers, in GW": (
        YEARS,
        {"Gen": "Bus,Pmax\n1,600\n3,50", "Loads": "Loads in GW\nBus,2025,2030\n2,.2,.25\n3,0,.1"},
    ),
    "rows of loads that add up": (
        YEARS,
        {"Buses": PLANTS, "Loads": LONG.replace("2025,2,200", "2025,2,150\n2025,2,50")},
    ),
    "the buses once a year": (
        GROWING,
        {"Buses": "Ano,Bus,Load,Pmax\n2025,1,0,600\n2025,2,200,0\n2025,3,0,50\n"
         "2030,1,0,600\n2030,2,250,0\n2030,3,100,90"},
    ),
    "a sheet of loads a year": (
        YEARS,
        {"Buses": PLANTS, "Load 2025": "Bus,P (MW)\n2,200", "Load 2030": "Bus,Pd\n2,250\n3,100"},
    ),
    "a whole sheet a year": (
        GROWING,
        {"2025": "Bus,Load,Pmax\n1,0,600\n2,200,0\n3,0,50", "2030": BUSES.replace(",50", ",90")},
    ),
    "sections": (
        YEARS,
        {"Buses": PLANTS, "Loads": "Bus,Load\nYear 2025\n2,200\nYear 2030\n2,250\n3,100"},
    ),
    "generation that grows in one year": (
        GROWING,
        {"Buses": "Bus,Pmax,Load 2025,Load 2030,Gen 2030\n1,600,0,0,\n2,0,200,250,\n3,50,0,100,90"},
    ),
    "one kind of plant that grows": (
        GROWING,
        {"Buses": "Bus,Load 2025,Load 2030,Hydro,Wind 2025,Wind 2030\n"
         "1,0,0,600,0,0\n2,200,250,0,0,0\n3,0,100,20,30,70"},
    ),
    "wind farms by year beside other plants": (
        GROWING,
        {"Loads": LONG, "Hydro": "Bus,Pmax\n1,600\n3,20", "Wind": "Bus,2025,2030\n3,30,70"},
    ),
    "a plant that grows beside one that doesn't": (
        GROWING,
        {"Loads": LONG, "Plants": "Bus,Pmax,Pmax 2030\n1,600,\n3,20,\n3,30,70"},
    ),
    "only the hydro plants in a table of scenarios": (
        RAINS,
        {"Buses": "Bus,Load,Hydro,Thermal\n1,0,500,100\n2,250,0,0\n3,100,0,50",
         "Scenarios": "Scenario,Bus,Hydro\ndry,1,300\nwet,1,"},
    ),
    "scenarios in columns": (
        RAINS,
        {"Buses": "Bus,Load,Pmax dry,Pmax (wet)\n1,0,400,600\n2,250,0,0\n3,100,50,50"},
    ),
    "a sheet a scenario": (
        RAINS,
        {"Scenario dry": BUSES.replace("600", "400"), "Scenario wet": BUSES},
    ),
    "loads by year and plants by scenario": (
        BOTH,
        {"Loads": LONG, "Generators": "Plant,Bus,Scenario,Pmax\nA,1,dry,400\nB,3,dry,50\n"
         "A,1,wet,600\nB,3,wet,50"},
    ),
    "scenarios in rows and years in columns": (
        BOTH,
        {"Buses": "Bus\n1\n2\n3", "Scenarios": "Scenario,Bus,Pmax,Load 2025,Load 2030\n"
         "dry,1,400,0,0\ndry,2,0,200,250\ndry,3,50,0,100\n"
         "wet,1,600,0,0\nwet,2,0,200,250\nwet,3,50,0,100"},
    ),
    "a peak and a dry season": (
        {(None, "dry"): YEARS[2025, ""], (None, "peak"): YEARS[2030, ""]},
        {"Buses": wide("Bus,Pmax,Load scenario dry,Load scenario peak")},
    ),
    "a sheet of load scenarios": (
        {(None, "dry"): YEARS[2025, ""], (None, "peak"): YEARS[2030, ""]},
        {"Buses": PLANTS, "Load scenarios": "Bus,Dry,Peak\n2,200,250\n3,0,100"},
    ),
    "a year and its high case": (
        {(2030, ""): YEARS[2025, ""], (2030, "high"): YEARS[2030, ""]},
        {"Buses": wide("Bus,Pmax,Load 2030,Load 2030 high")},
    ),
}  # fmt: skip
ONLY_2030 = {(2030, ""): YEARS[2030, ""]}
PLAIN = {(None, ""): YEARS[2030, ""]}
WARNED = {
    "'Load' only fills the blanks": (ONLY_2030, {"Buses": wide("Bus,Pmax,Load,Load 2030")}),
    "'Pd' only fills the blanks": (
        ONLY_2030,
        {"Buses": "Bus,Pd,Pmax\n1,0,600\n2,200,0\n3,100,50", "Load 2030": "Bus,Load\n2,250"},
    ),
    "'Gen 2020' is for year 2020, but is used in all": (
        YEARS,
        {"Buses": wide("Bus,Gen 2020,Load 2025,Load 2030")},
    ),
    "'Load 2030' counts in all years": (
        RAINS,
        {"Buses": BUSES.replace("Load", "Load 2030"),
         "Scenarios": "Scenario,Bus,Pmax\ndry,1,400\nwet,1,600"},
    ),
    "bus 3 has no demand_mw in year 2030, so 0": (
        {(2025, ""): YEARS[2030, ""], (2030, ""): YEARS[2025, ""]},
        {"Buses": PLANTS, "Loads": "Year,Bus,Load\n2025,2,250\n2025,3,100\n2030,2,200"},
    ),
    "at the same buses, and is not added": (
        GROWING,
        {"Loads": LONG, "Generators": PLANTS, "Generators 2030": "Bus,Pmax\n3,90"},
    ),
    "'dry' and 'Dry' are taken as two": (
        {(None, "dry"): RAINS[None, "dry"], (None, "Dry"): RAINS[None, "wet"]},
        {"Buses": BUSES, "Scenarios": "Scenario,Bus,Pmax\ndry,1,400\nDry,3,50"},
    ),
    "stages are taken as years": (
        {(1, ""): YEARS[2025, ""], (2, ""): YEARS[2030, ""]},
        {"Buses": PLANTS, "Scenarios": "Stage,Bus,Load\n1,2,200\n2,2,250\n2,3,100"},
    ),
    "'Year' is ignored, though": (
        YEARS,
        {"Loads": LONG, "Plants": "Name,Bus,Pmax,Year\nA,1,400,1990\nB,1,200,2030\nC,3,50,1990"},
    ),
    "the column 'Year' is ignored": (
        YEARS,
        {"Buses": PLANTS, "Loads": LONG, "Lines": LINES.replace("new", "new,Year") + ",2030"},
    ),
    # A file that was read as one snapshot before there were scenarios still is.
    "'Load dry' is ignored": (PLAIN, {"Buses": wide("Bus,Pmax,Load dry,Load peak")}),
    "'Load scenario B' is ignored": (
        {(None, ""): YEARS[2025, ""]}, {"Buses": wide("Bus,Pmax,Load scenario A,Load scenario B")}
    ),
    "its columns of years are not read": (
        PLAIN, {"Buses": BUSES, "Forecast": "Bus,2025,2030\n2,300,400"}
    ),
    "call it 'Scenarios'": (
        PLAIN,
        {"Buses": BUSES, "Later": "Year,Bus,Load,Pmax\n2025,2,1,0\n2025,3,1,0\n2030,2,2,0"},
    ),
}  # fmt: skip
REFUSED = {
    "year or scenario of 'Load 2'": {"Buses": wide("Bus,Pmax,Load 1,Load 2")},
    "'Load FY2030' may give demand_mw": {"Buses": wide("Bus,Pmax,Load 2025,Load FY2030")},
    "each give demand_mw in year 2030, scenario today": {
        "Buses": wide("Bus,Pmax,Load today,Load 2030")
    },
    "call the column 'scenario'": {
        "Buses": PLANTS, "Loads": "Bus,Load,Growth\n2,1,slow\n3,1,slow\n2,2,fast\n3,2,fast"
    },
    "a plant or load of its own": {
        "Loads": "Bus,Load\n2,250", "Plants": "Name,Bus,Pmax,Year\nA,1,400,1990\nB,1,200,2001"
    },
    "nothing gives gen_max_mw for (year 2025)": {
        "Loads": LONG, "Generators": "Bus,2030,2035\n1,600,700"
    },
    "each give gen_max_mw in year 2025": {"Buses": BUSES, "Wind": "Bus,2025,2030\n3,30,70"},
    "mix stages with calendar years": {"Buses": wide("Bus,Pmax,Load stage 1,Load 2030")},
    "needs a column 'scenario' or 'year'": {"Buses": BUSES, "Scenarios": "Bus,Load\n2,300"},
    "no column for demand_mw": {"Buses": BUSES, "Scenarios": "Year,Bus,Growth\n2030,2,1.1"},
    "row 5: unknown bus '7'": {"Buses": BUSES, "Scenarios": f"{LONG}\n2025,7,1"},
    "row 5: bus '2' is repeated in year 2025": {"Buses": BUSES, "Scenarios": f"{LONG}\n2025,2,1"},
    "row 5: Year must be a whole number": {"Buses": BUSES, "Scenarios": f"{LONG}\n2025.5,3,1"},
    "row 5: Year is missing": {"Buses": PLANTS, "Loads": f"{LONG}\n,3,1"},
    "row 5: Load must be a finite number": {"Buses": BUSES, "Scenarios": f"{LONG}\n2025,3,n/a"},
    "row 2: gen_max_mw (50) is below gen_min_mw (60)": {
        "Buses": BUSES, "Scenarios": "Scenario,Bus,Pmin\ndry,3,60"
    },
    "only loads and generation may vary": {"Buses": BUSES, "Lines 2030": LINES},
}  # fmt: skip


@pytest.fixture(params=["workbook", "folder"])
def save(request, tmp_path):
    def save(tables):
        tables = {"Lines": LINES, **tables}
        if request.param == "workbook":
            return workbook(tmp_path / "grid.xlsx", **sheets_of(tables))
        for name, table in tables.items():
            text_file(tmp_path / f"{name}.csv", table)
        return tmp_path

    return save


@pytest.mark.parametrize("layout", QUIET)
def test_a_layout_gives_its_snapshots_with_nothing_assumed(save, layout, same_through_its_mapping):
    expected, tables = QUIET[layout]
    assert snapshots(read_quietly(source := save(tables))) == expected
    same_through_its_mapping(source)


@pytest.mark.parametrize("note", WARNED)
def test_what_is_assumed_is_noted(save, note, same_through_its_mapping):
    expected, tables = WARNED[note]
    case = read_with_warnings(source := save(tables))[0]
    same_through_its_mapping(source)
    assert snapshots(case) == expected
    assert any(note in own for own in case.notes)


@pytest.mark.filterwarnings("ignore::tep_ampl.errors.CaseWarning")
@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_unclear_or_wrong_is_refused(save, cause, same_through_its_mapping):
    assert cause in refusal(source := save(REFUSED[cause]))
    same_through_its_mapping(source)


def test_the_blocks_of_a_plant_add_up(save):
    plants = "Bus,Block,Year,Pmax\n1,1,1990,400\n1,2,2001,200\n3,1,1990,20\n3,2,2001,30"
    case, said = read_with_warnings(save({"Loads": "Bus,Pd\n2,250\n3,100", "Gen": plants}))
    assert snapshots(case) == PLAIN and "'Block' and 'Year' are ignored" in said


def test_a_lone_year_is_no_stage(save):
    tables = {"Buses 2030": "Bus,Load 2030,Gen 2025\n1,0,600\n2,250,0\n3,100,50"}
    assert snapshots(read_quietly(save(tables))) == PLAIN


def test_the_buses_take_the_last_years_heaviest_load_and_the_account_says_so(save):
    table = "Scenario,Year,Bus,Load\na,2025,2,900\na,2030,2,300\nb,2030,2,250\nb,2030,3,100"
    case = read_quietly(save({"Buses": PLANTS, "Scenarios": table}))
    assert [bus.demand_mw for bus in case.buses] == [0, 250, 100]
    assert next(table.columns for table in case.tables_read if table.role == "scenarios") == (
        "Load [MW] as demand_mw, 3 standard columns; "
        "the buses take their demand_mw from year 2030, scenario b"
    )


def test_scenarios_go_with_the_files_of_their_prefix(tmp_path):
    for name, table in {"buses": PLANTS, "lines": LINES, "scenarios": LONG}.items():
        text_file(tmp_path / f"rio_{name}.csv", table)
        text_file(tmp_path / f"sul_{name}.csv", table.replace("2025", "2020"))
    assert snapshots(read_quietly(tmp_path / "rio_buses.csv")) == YEARS


def test_a_frame_of_scenarios(tmp_path):
    buses, lines, long = (pd.read_csv(text_file(tmp_path / "a", t)) for t in (PLANTS, LINES, LONG))
    assert snapshots(Case.from_frames(buses, lines, scenarios=long)) == YEARS
    by_year = long.pivot(index="Bus", columns="Year", values="Load")
    assert snapshots(Case.from_frames(buses, lines, loads=by_year)) == YEARS


CIRCUITS = "param: LIN: Smaxl xl cl n0 nmax := 1 1 2 100 .4 40 2 2  2 1 3 120 .2 20 1 1;\n"
MOST = "param Pgmax := 1 600 2 0 3 50;\n"
STAGES = {(1, ""): YEARS[2025, ""], (2, ""): YEARS[2030, ""]}
DATS = {
    "a matrix": (YEARS, f"{MOST}param Pd: 2025 2030 := 1 0 0  2 200 250  3 0 100;"),
    "years down": (YEARS, f"{MOST}param Pd default 0: 2 3 := 2025 200 .  2030 250 100;"),
    "slices": (YEARS, f"{MOST}param Pd default 0 := [*,2025] 2 200 [*,2030] 2 250 3 100;"),
    "lines": (YEARS, f"{MOST}param Pd default 0 :=\n2 2025 200\n2 2030 250\n3 2030 100;"),
    "a unit for every year": (
        YEARS,
        "param Pgmax_MW := 1 600 2 0 3 50;\n"
        "# Loads in GW\nparam Pd: 2025 2030 := 1 0 0  2 .2 .25  3 0 .1;",
    ),
    "a param a year": (YEARS, f"{MOST}param: Pd_2025 Pd_2030 := 1 0 0  2 200 250  3 0 100;"),
    "stages first": (STAGES, f"set T := 1 2;{MOST}param Pd: 1 2 3 := 1 0 200 0  2 0 250 100;"),
    "plants": (
        GROWING,
        "param Pd: 2025 2030 := 1 0 0  2 200 250  3 0 100;\nparam gen_bus := 1 3  2 1  3 3;\n"
        "param Pmax: 2025 2030 := 1 20 20  2 600 600  3 30 70;",
    ),
    "three indices": (
        BOTH,
        "param Pd: 2025 2030 := 1 0 0  2 200 250  3 0 100;\nparam Pgmax default 0 :=\n"
        "[*,*,dry]: 2025 2030 := 1 400 400  3 50 50\n[*,*,wet]: 2025 2030 := 1 600 600  3 50 50;",
    ),
    "a table keyed by scenario and bus": (
        RAINS,
        "param: SCENARIOS: Pd Pgmax :=\ndry 1 0 400\ndry 2 250 0\ndry 3 100 50\n"
        "wet 1 0 600\nwet 2 250 0\nwet 3 100 50;",
    ),
    "numbered rows": (
        YEARS,
        f"{MOST}param: SCENARIOS: year bus Pd := 1 2025 2 200  2 2030 2 250  3 2030 3 100;",
    ),
}


@pytest.mark.parametrize("layout", DATS)
def test_a_dat_gives_its_snapshots(tmp_path, layout):
    expected, text = DATS[layout]
    case, said = read_with_warnings(text_file(tmp_path / "a.dat", CIRCUITS + text))
    assert snapshots(case) == expected
    assert "stages are taken as years" in said if expected is STAGES else not said


def test_an_index_that_may_be_anything_is_refused(tmp_path):
    path = text_file(tmp_path / "a.dat", f"{CIRCUITS}{MOST}param Pd :=\n2 1 5\n2 2 6\n3 1 7;")
    assert "line 3: can't tell whether the other index of Pd is a year" in refusal(path)


def matpower(tmp_path, names, rows):
    text = f"{MATPOWER}\n%column_names% {names}\nmpc.scenarios = [\n{rows}\n];\n"
    return text_file(tmp_path / "a.m", text)


def test_a_matpower_field_with_some_of_the_columns(tmp_path):
    case, _ = read_with_warnings(
        matpower(tmp_path, "bus year demand_mw", "20 2025 70;\n20 2030 NaN;")
    )
    assert case.scenarios == (ScenarioRow("", 2025, "20", 70), ScenarioRow("", 2030, "20"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("9 2025 1", "unknown bus '9'"),
        ("20 0.5 1", "the year must be"),
        ("20 1 Inf", "demand_mw must"),
    ],
)
def test_a_fault_in_the_matpower_field_has_its_row(tmp_path, row, cause):
    assert f"(mpc.scenarios row 1): {cause}" in refusal(
        matpower(tmp_path, "bus year demand_mw", row)
    )


def test_another_programs_field_of_that_name_is_left_out(tmp_path):
    case, said = read_with_warnings(matpower(tmp_path, "year growth", "2030 1.2;"))
    assert not case.scenarios and "mpc.scenarios is not modelled" in said
