"""Units, profiles, projects, budgets and AC data, in and out of every kind of table."""

import random
import warnings
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf

import numpy as np
import pytest
from case_files import read_quietly, read_with_warnings, refusal, sheets_of, text_file, workbook

from tep_ampl.errors import CaseWarning
from tep_ampl.formats import read_case, write_case
from tep_ampl.network.ac_data import AcBus, AcCircuit, AcData, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, ScenarioRow
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project
from tep_ampl.problem.scenarios import Scenarios

BUSES = "bus,demand_mw,gen_max_mw\nN,0,600\nS,170,0"
LOADS = "bus,demand_mw\nN,0\nS,170"
HEAD = "corridor,from,to,x_pu,existing,capacity_mw,cost,max_new"
LINES = f"{HEAD}\nold,N,S,0.1,1,100,26,2"
PROFILES = "scenario,hours,load,wind\nwindy,2760,0.9,0.95\ncalm,6000,1,0.2"
YEARS = "year,bus,demand_mw\n2030,S,150\n2040,S,190"


@pytest.fixture
def save(tmp_path, same_through_its_mapping):
    def folder(**tables):
        (source := tmp_path / "grid").mkdir()
        for name, text in ({"buses": BUSES, "corridors": LINES} | tables).items():
            if text:
                text_file(source / f"{name}.csv", text)
        same_through_its_mapping(source)
        return source

    return folder


def seeded_case(seed):
    """Each optional part is there or not. The labels are those that a format might mistake."""
    rng = random.Random(seed)

    def maybe(value, otherwise=None):
        return value if rng.random() < 0.6 else otherwise

    names = ["wind farm", "007", "+1", "default"]
    factors = [[rng.random() for _ in names] for _ in range(3)]
    profiles = maybe(Profiles(["1.0", "02", "São 3"], maybe([1, 0.5, 8758.5]), names, factors))
    shapes = ["", *names] if profiles else [""]
    units = tuple(
        Generator(
            name, bus, 100.5, maybe(10, 0), 12.25, rng.choice(shapes), maybe(2031), maybe(2045),
            maybe(((40, 12.25), (70.5, 30)), ()),
        )
        for name, bus in (("=g", "A"), ("12", "A"), ("O'Neil 2", "07"))
    )  # fmt: skip
    least = [units[0].gen_min_mw + units[1].gen_min_mw, units[2].gen_min_mw]
    buses = (Bus("A", 5, maybe(201, 150), least[0]), Bus("07", 80, 100.5, maybe(least[1], 0)))
    loads = maybe([("A", "007", 1)], [("A", "+1", 0.25), ("A", "007", 1 / 3)]) if profiles else []
    hours = None if profiles else maybe(10.5)
    scenarios = [("" if profiles else "x", 2030, "A", 7), ("" if profiles else "x", 2040, "A", 9)]
    return Case(
        buses,
        tuple(Corridor(c, "A", "07", 0.1, 1, 100, 20, 2) for c in ("1", "b", "c 1")),
        dc_lines=maybe((
            DcLine("old", "A", "07", -5, 5), DcLine("two", "A", "07", -5, 5, existing=2),
            DcLine("new", "07", "A", -9, 9, 0, 0.01, 0, 60, 2),
        ), (DcLine("new", "07", "A", -9, 9, 0, 0.01, 1, 0, 1),)),
        scenarios=maybe(tuple(ScenarioRow(*row, hours=hours) for row in scenarios), ()),
        generators=maybe(units, ()),
        profiles=profiles,
        load_profiles=tuple(LoadProfile(*row) for row in loads),
        resistances=maybe((Resistance("1", 0), Resistance("b", 0.013)), ()),
        projects=maybe((
            Project("1", last_year=2035), Project("b", "route", "5", "1", 2036),
            Project("c 1", "route"), Project("new", bundle="5", first_year=2031),
        ), ()),
        budgets=maybe((Budget(2040, 30.5),), ()),
        emergency_ratings=maybe((EmergencyRating("1", inf), EmergencyRating("b", 120)), ()),
        ac=maybe(AcData(
            (AcBus("A", 3), AcBus("07", demand_mvar=-4.5)),
            (AcCircuit("1", 0.01, 0.1), AcCircuit("b", 0, 0.1, rate_b_mva=9, new=True)),
            (AcUnit("12", max_mvar=30, gencost="2 0 0 2 1.5 0"), AcUnit(idle_bus="07")),
        )),
    )  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*don't add up")
@pytest.mark.parametrize("form", ["grid", "grid.xlsx", "grid.dat", "frames"])
def test_a_case_reads_back_whole(tmp_path, form):
    """One folder is written again and again, so a table that is left over would show."""
    for seed in range(1 if form == "grid.xlsx" else 8):
        case = seeded_case(seed)
        if form == "frames":
            again = Case.from_frames(**case.to_frames())
        else:
            write_case(case, tmp_path / form)
            again = read_case(tmp_path / form)
        assert (again, again.ac) == (case, case.ac), seed
        unlike = case.generators and (case.buses[0][2], case.buses[1][3]) != (
            201,
            case.generators[2][3],
        )
        assert ["don't add up" in note for note in again.notes] == ([True] if unlike else [])


@pytest.mark.parametrize("form", ["grid", "grid.dat"])
def test_the_written_mapping_reads_studies(tmp_path, same_through_its_mapping, form):
    for seed in range(4):
        write_case(seeded_case(seed), tmp_path / form)
        same_through_its_mapping(tmp_path / form)


def test_a_program_may_drop_a_corridor_and_the_profiles(tmp_path):
    case = next(c for c in map(seeded_case, range(99)) if c.projects and c.profiles)
    with pytest.warns(CaseWarning) as caught:
        write_case(replace(case, corridors=case.corridors[1:], profiles=None), tmp_path)
    assert "unknown corridor '1' can't be replaced" in " ".join(str(w.message) for w in caught)
    assert read_case(tmp_path).projects[0] == Project("b", "route", "5", "", 2036)


@pytest.mark.filterwarnings("ignore:.*don't add up")
@pytest.mark.parametrize("edited", ["buses", "generators"])
def test_generation_may_be_edited_in_either_frame(save, edited):
    frames = read_case(
        save(buses=LOADS, generators="generator,bus,pmax\na,N,100\nb,N,300")
    ).to_frames()
    frames[edited]["gen_max_mw"] *= 2
    case = Case.from_frames(**frames)
    assert case.buses[0].gen_max_mw == 800
    assert Scenarios(case).unit_limits([0])[1].tolist() == [[200, 600]]


def test_a_bus_follows_the_units_that_a_frame_gains_or_loses(save):
    plants = "generator,bus,pmax\na,N,100\nb,N,300\nc,S,20"
    frames = read_case(save(buses=LOADS, generators=plants)).to_frames()
    units = frames["generators"]
    units.loc[3] = units.loc[0].replace({"a": "d"})
    frames["generators"] = units.drop(index=2)
    assert [bus.gen_max_mw for bus in Case.from_frames(**frames).buses] == [500, 0]


def test_a_row_of_totals_is_no_scenario(save):
    case, said = read_with_warnings(save(profiles=f"{PROFILES}\nTotal,8760,1.9,1.15"))
    assert case.profiles.scenarios == ("windy", "calm") and "row of totals" in said


def test_units_stay_units_and_add_up(save):
    plants = (
        "generator,bus,Unit size (MW),Number of units,cost_per_mwh,profile,last_year,status\n"
        "farm,N,100,3,0,wind,,1\ngas,S,60,1,45.5,,2034,1\n,S,10,1,n/a,,,1\noil,S,9,1,99,,,0"
    )
    case = read_quietly(save(buses=LOADS, generators=plants, profiles=PROFILES))
    assert case.buses == (("N", 0, 300, 0), ("S", 170, 70, 0))
    assert case.generators == (
        Generator("farm", "N", 300, 0, 0, "wind"),
        Generator("gas", "S", 60, 0, 45.5, last_year=2034),
        Generator("gen S", "S", 10),
    )


def test_a_dat_file_may_give_the_params_one_at_a_time(tmp_path):
    text = """param: BUS: Pd := 1 0  2 250;
    param: GEN: bus gen_max_mw := dam 1 600  gas 2 10;
    param cost_per_mwh := gas 50  dam 5;
    param: LINES: Smaxl xl cl n0 nmax := 1 1 2 100 0.4 40 1 3;
    param r_pu := 1 1 2 0.01;"""
    case = read_quietly(text_file(tmp_path / "a.dat", text))
    assert case.generators == (Generator("dam", "1", 600, 0, 5), Generator("gas", "2", 10, 0, 50))
    assert case.resistances == (("1", 0.01),)


def test_the_loads_of_a_bus_follow_their_own_profiles(save):
    loads = "bus,demand_mw,profile\nS,100,load\nS,60,wind\nS,40,"
    case = read_quietly(save(buses="bus,gen_max_mw\nN,600\nS,0", loads=loads, profiles=PROFILES))
    assert Scenarios(case).demand([0, 1])[:, 1] == pytest.approx([90 + 57 + 40, 100 + 12 + 40])


@pytest.mark.parametrize(
    "tables",
    [
        {"scenarios": "scenario,hours,bus,demand_mw\npeak,10,S,170\npeak,,N,1\nrest,8750,S,80"},
        {"scenarios": "scenario,hours,bus,demand_mw\npeak,10,,\npeak,,S,170\nrest,8750,S,80"},
        {
            "buses": "bus,gen_max_mw\nN,600\nS,0",
            "demand": "scenario,hours,N,S\npeak,10,0,170\nrest,8750,0,80",
        },
        {
            "buses": "bus,gen_max_mw\nN,600\nS,0",
            "loads": "scenario,bus,demand_mw\npeak,S,170\nrest,S,80",
            "scenarios": "scenario,hours\npeak,10\nrest,8750",
        },
    ],
)
def test_ways_to_give_hours(save, tables):
    snapshots = Scenarios(read_quietly(save(**tables))).snapshots
    assert [(s.scenario[:4], s.hours) for s in snapshots] == [("peak", 10), ("rest", 8750)]


@pytest.mark.parametrize("form", ["hour", "hours", "timestamp", "year", "semicolons", "workbook"])
def test_long_loads_by_bus_become_profiles(tmp_path, form):
    mw = np.random.default_rng(1).integers(0, 20_000, (8_760, 2)) / 100
    mw[7] = 0, 900  # the heaviest hour has no load at N
    times = [datetime(2030, 1, 1) + timedelta(hours=h) for h in range(len(mw))]
    names = list(map(str, range(len(mw)) if form.startswith("hour") else times))
    head = [form if form.startswith("hour") else "timestamp", "N", "S"]
    tables = {"buses": "bus,gen_max_mw\nN,600\nS,0", "corridors": LINES}
    rows = [head, *([name, *own] for name, own in zip(names, mw.tolist(), strict=True))]
    if form == "workbook":
        dated = [head, *([time, *row[1:]] for time, row in zip(times, rows[1:], strict=True))]
        source = workbook(tmp_path / "a.xlsx", **sheets_of(tables), Loads=dated)
    else:
        if form == "year":
            rows = [[2030 if r else "year", *row] for r, row in enumerate(rows)]
        text = "\n".join(",".join(map(str, row)) for row in rows)
        tables["loads"] = text.replace(",", ";").replace(".", ",") if form == "semicolons" else text
        for name, text in tables.items():
            source = text_file(tmp_path / f"{name}.csv", text).parent
    case = read_quietly(source)
    scenarios = Scenarios(case)
    assert list(case.profiles.scenarios) == names and case.buses[1].demand_mw == 900
    assert scenarios.years == ((2030,) if form == "year" else (None,))
    assert scenarios.demand(range(len(mw))) == pytest.approx(mw, rel=1e-14)


def test_a_lone_profile_needs_no_column_of_names(save):
    buses = "bus,demand_mw,gen_max_mw,profile\nN,0,600,\nS,100,0,load"
    factors = "load\n" + "\n".join(str(hour % 10 / 10) for hour in range(8_760))
    scenarios = Scenarios(read_quietly(save(buses=buses, profiles=factors)))
    assert scenarios.load_mw[:3] == pytest.approx([0, 10, 20]) and scenarios.hours.sum() == 8_760


def test_a_bus_with_no_load_in_any_hour_gets_no_note(save):
    loads = "hour,N,S\n" + "\n".join(f"{hour},0,{hour % 90}" for hour in range(8_760))
    case = read_quietly(save(buses="bus,gen_max_mw\nN,600\nS,0", loads=loads))
    assert [row.bus for row in case.load_profiles] == ["S"]


@pytest.mark.parametrize(
    ("column", "first", "second", "corridors"),
    [
        ("first_year", 2030, 2030, 1), ("first_year", 2030, "", 2),
        ("exclusive_group", "a", "a", 2), ("bundle", "a", "a", 2),
    ],
)  # fmt: skip
def test_parallel_rows_that_differ_stay_apart(save, column, first, second, corridors):
    rows = f"from,to,x,rating,cost,max_new,{column}\nN,S,1,99,5,1,{first}\nS,N,1,99,5,1,{second}"
    assert len(read_quietly(save(corridors="", candidates=rows)).corridors) == corridors


def test_old_and_new_circuits_keep_their_own_rules(save):
    old = "corridor,from,to,x,rating,last_year\n1,N,S,0.1,99,2035\n2,N,S,0.1,99,\n3,N,S,0.2,50,"
    new = (
        "corridor,from,to,x,rating,cost,max_new,first_year,replaces\n"
        "1,N,S,0.1,99,5,1,2036,\n3,N,S,0.2,50,5,1,,3"
    )
    case = read_quietly(save(corridors="", lines=old, candidates=new))
    rules = {project.corridor: project for project in case.projects}
    by_id = {corridor.id: corridor for corridor in case.corridors}
    shared, upgrade = case.corridors[:2]
    assert (shared.existing, shared.max_new, rules[shared.id][-2:]) == (1, 1, (2036, 2035))
    assert upgrade.existing == 0 and by_id[rules[upgrade.id].replaces][3:5] == (0.2, 1)
    assert len(case.corridors) == 4


def test_a_mapping_names_the_columns_and_tables(save, tmp_path):
    source = save(
        buses="bus,demand_mw,gen_max_mw,kv,Shape\nN,0,600,200,\nS,170,0,200,City",
        corridors=f"{HEAD},R,Group\nold,N,S,0.1,1,100,26,2,8,west",
        shapes="When,City\nday,90\nnight,40",
        money="Cap\n30",
    )
    tables = {
        ("buses", "buses"): {c: f'"{c}"' for c in ("bus", "demand_mw", "gen_max_mw", "kv")}
        | {"Shape": '"profile"'},
        ("corridors", "corridors"): {c: f'"{c}"' for c in HEAD.split(",")}
        | {"R": '{ as = "r_pu", unit = "ohm" }', "Group": '"exclusive_group"'},
        ("shapes", "profiles"): {"When": '"scenario"', "City": '{ as = "profile", unit = "%" }'},
        ("money", "budgets"): {"Cap": '"budget"'},
    }  # fmt: skip
    text = "version = 1\n" + "".join(
        f'[[table]]\nplace = "{place}.csv"\nrole = "{role}"\nrow = 1\n[table.columns]\n'
        + "".join(f"{key} = {meaning}\n" for key, meaning in columns.items())
        for (place, role), columns in tables.items()
    )
    case = read_case(source, mapping=text_file(tmp_path / "grid.toml", text))
    assert case.resistances == (("old", 8 * 100 / 200**2),) and case.budgets == ((None, 30),)
    assert case.profiles == Profiles(["day", "night"], None, ["City"], [0.9, 0.4])
    assert case.projects == (Project("old", "west"),) and not case.notes


@pytest.mark.parametrize(
    ("table", "header", "name"),
    [
        ("corridors", "Retirement year", "last_year"),
        ("corridors", "In-service year", "first_year"),
        ("corridors", "Emergency rating", "emergency_mw"), ("corridors", "R (pu)", "r_pu"),
        ("corridors", "Group", "exclusive_group"), ("corridors", "Bundle", "bundle"),
        ("corridors", "Budget", "budgets"), ("generators", "Marginal cost", "cost_per_mwh"),
        ("generators", "Retirement year", "last_year"),
        ("generators", "Cost ($/MWh)", "cost_per_mwh"),
    ],
)  # fmt: skip
def test_a_common_header_is_not_guessed_but_gets_advice(save, table, header, name):
    tables = {"buses": LOADS, "corridors": LINES, "generators": "bus,gen_max_mw\nN,600"}
    head, row = tables[table].splitlines()
    case, said = read_with_warnings(save(**tables | {table: f"{head},{header}\n{row},2035"}))
    assert f"to use '{header}'" in said and name in said.partition("to use")[2]
    assert case == Case(case.buses, case.corridors)


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"buses": "bus,demand_mw,gen_max_mw,profile\nN,0,600,\nS,170,0,town"}, "no table called"),
        ({"profiles": "time,wind\n1,0.5\n2,0.7"}, "no bus, load or generator names one"),
        (
            {"buses": "bus,pd,pmax,profile\nN,0,600,a\nS,170,0,", "profiles": "t,Weight,a\nx,9,1"},
            "call it hours",
        ),
        (
            {"buses": "bus,pd,pmax,profile\nN,0,600,wind\nS,170,0,", "profiles": PROFILES},
            "multiplies only its demand",
        ),
        ({"Budget": "Year,Limit\n2030,5"}, "called budgets"),
        ({"generators": "generator,bus,pmax,cost_per_mwh\ng,N,300,5\ng,N,300,6"}, "as 'g #2'"),
    ],
)  # fmt: skip
def test_what_needs_no_refusal_is_a_note(save, tables, note):
    case, said = read_with_warnings(save(**tables))
    assert note in said and case.buses == (("N", 0, 600, 0), ("S", 170, 0, 0))


def ruled(columns, old, new):
    rows = f"old,N,S,0.1,1,100,26,0,{old}\nnew,N,S,0.2,0,100,26,2,{new}"
    return {"corridors": f"{HEAD},{columns}\n{rows}"}


def plant(columns, cells, **others):
    return {"generators": f"generator,bus,gen_max_mw,{columns}\ng,N,600,{cells}", **others}


LINK = "dc_line,from,to,max_mw,existing,cost,max_new\n"
STEPS = "generator,from_mw,cost_per_mwh\n"
FAULTS = {
    "row 3: it replaces the unknown corridor 'x'": ruled("replaces", "", "x"),
    "row 3: corridor 'new' replaces itself": ruled("replaces", "", "new"),
    "row 2: it replaces corridor 'new', which has no existing": ruled("replaces", "new", ""),
    "row 2: the bundle 'b' can't be built: 'old' has max_new 0": ruled("bundle", "b", "b"),
    "another of its corridors has min_new 1": ruled("bundle,min_new", "b,", "b,1"),
    "are both in the exclusive group 'g'": ruled("bundle,exclusive_group", "b,g", "b,g"),
    "row 3: first_year must be a whole number": ruled("first_year", "", "2030.5"),
    "row 2: last_year (2030) is before": plant("first_year,last_year", "2040,2030"),
    "row 2: unknown profile 'sun'": plant("profile", "sun", profiles=PROFILES),
    "row 2: unknown generator 'h'": plant("cost_per_mwh", 20, cost_steps=f"{STEPS}h,100,25"),
    "profiles.csv, row 3: hours must not be negative": {"profiles": PROFILES.replace("6000", "-6")},
    "row 3: hours is missing": {"profiles": PROFILES.replace("6000", "")},
    "row 3: scenario 'calm' is repeated": {"profiles": PROFILES.replace("windy", "calm")},
    "row 3: wind must be a finite number": {"profiles": PROFILES.replace("0.2", "low")},
    "row 2: profile 'wind' is negative": plant("profile", "wind", profiles="scenario,wind\na,-1"),
    "row 2: 2035 is no year of the case": {"scenarios": YEARS, "budgets": "year,budget\n2035,9"},
    "row 2: budget must not be negative": {"budgets": "budget\n-9"},
    "row 2: the candidate DC line has the id of a corridor": {"dc_lines": f"{LINK}old,N,S,9,0,5,1"},
    "row 2: cost is missing": {"dc_lines": f"{LINK}k,N,S,9,0,,1"},
    "row 2: max_new must be a whole number": {"dc_lines": f"{LINK}k,N,S,9,0,5,1.5"},
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_names_its_row_and_cause(save, cause):
    with warnings.catch_warnings(action="ignore"):
        assert cause in refusal(save(**FAULTS[cause]))
