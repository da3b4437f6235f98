"""Columns and tables that earlier releases ignored don't change how their files are read."""

import warnings

import pytest
from case_files import MATPOWER, read_quietly, read_with_warnings, text_file

from tep_ampl import InputError, check, read_case, solve, write_case
from tep_ampl.report.reading import caveat

TABLES = {
    "buses": "bus,demand_mw\nN,0\nS,170\nE,10",
    "generators": "bus,gen_max_mw\nN,300\nN,300\nE,5",
    "lines": "from,to,x,rating\nN,S,0.1,60\nS,N,0.1,60\nS,E,0.1,60",
    "candidates": "from,to,x,rating,cost\nN,S,0.1,60,5\nN,S,0.1,60,5\nN,E,0.2,60,7",
    "scenarios": "scenario,bus,demand_mw\npeak,S,170\npeak,E,9\nlow,S,80",
}
CELLS = {
    "text": ("see note", "x" * 150, "a\tb"), "blanks": ("", "1", ""), "negatives": (-1, 0.5, -2),
    "repeats": (7, 7, 7), "different": (110, 120, 0), "units": ("5 ohm", "3 kA", "2 MW"),
    "huge": ("1e30", "inf", "#N/A"),
}  # fmt: skip
LOSSES, TOTAL = {"losses": True}, {"objective": "total"}
OWN_RATINGS = {"outages": "all", "emergency_rating": "case"}


@pytest.fixture
def save(tmp_path):
    def folder(table="", column="", cells=(), **others):
        text_file(tmp_path / "case.csv", "cost_unit,million US$")
        for name, text in (TABLES | others).items():
            if name == table:
                text = "\n".join(map("{},{}".format, text.splitlines(), (column, *cells)))
            text_file(tmp_path / f"{name}.csv", text)
        return tmp_path

    return folder


def as_released(source):
    case = read_with_warnings(source)[0]
    return case.buses, case.corridors, [row[:6] for row in case.scenarios], case.profiles


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("lines", "r_pu"), ("candidates", "r_pu"), ("lines", "emergency_mw"),
        ("candidates", "emergency_mw"), ("generators", "cost_per_mwh"), ("generators", "generator"),
        ("generators", "profile"), ("buses", "profile"), ("scenarios", "hours"),
    ],
)  # fmt: skip
def test_a_column_may_hold_anything(save, table, column):
    plain = as_released(save())
    for kind, cells in CELLS.items():
        assert as_released(save(table, column, cells)) == plain, kind
    assert as_released(save(table, f"{column},{column}", ("1,2", "3,4", "5,6"))) == plain


@pytest.mark.parametrize(
    ("table", "column", "cells", "options", "flag", "fault"),
    [
        ("lines", "r_pu", (0.3, -0.1, 0.1), LOSSES, "--losses", "row 3: the resistance r_pu must"),
        ("lines", "emergency_mw", (70, 70, "?"), OWN_RATINGS, "--emergency-rating case", "row 4"),
        ("generators", "cost_per_mwh", (5, "cheap", 9), TOTAL, "--objective total", "'cheap'"),
        ("scenarios", "hours", (10, 11, 8750), TOTAL, "--objective total", "hours is 11 here"),
    ],
)
def test_a_fault_is_an_error_only_under_its_flag(save, table, column, cells, options, flag, fault):
    case, said = read_with_warnings(save(table, column, cells))
    assert fault in said and f"only {flag} needs it" in said and not caveat(case.notes)
    assert solve(case, threads=1).cost == 5
    with pytest.raises(InputError, match=f"(?s){fault}.*{flag} needs these data"):
        check(case, {}, **options)


def test_a_cost_that_is_not_convex_is_set_aside(save):
    plants = "generator,bus,gen_max_mw,cost_per_mwh\ng,N,600,20\nh,E,5,9"
    steps = "generator,from_mw,cost_per_mwh\ng,100,15"
    case, said = read_with_warnings(save(generators=plants, cost_steps=steps))
    assert "falls from 20 to 15" in said
    assert [(unit.cost_per_mwh, unit.cost_steps) for unit in case.generators] == [(None, ())] * 2


def test_parallel_rows_have_the_mean_resistance_and_the_lowest_rating(save):
    old = "from,to,x,rating,circuits,r_pu,emergency_mw\nN,S,0.1,60,3,0.01,80\nS,N,0.1,60,1,0.05,70"
    new = "from,to,x,rating,cost,max_new,r_pu,emergency_mw\nN,S,0.1,60,5,2,0.5,90"
    case = read_quietly(save(lines=old, candidates=new))
    assert [(c.id, c.existing, c.max_new) for c in case.corridors] == [("1", 4, 2)]
    assert (case.resistances, case.emergency_ratings) == ((("1", 0.02),), (("1", 70),))
    for options, what in (LOSSES, "resistance"), (OWN_RATINGS, "emergency rating"):
        assert f"corridor 1 differ in {what}" in " ".join(check(case, {}, **options).notes)
    assert "differ" not in " ".join(check(case, {}).notes)


def test_a_low_emergency_rating_is_a_note_under_its_flag(save):
    case = read_quietly(save("lines", "emergency_mw", (70, 70, 50)))
    assert "below the normal rating" in " ".join(check(case, {}, **OWN_RATINGS).notes)


def test_a_table_called_profiles_may_be_something_else(save):
    plain = as_released(save())
    source = save("buses", "profile", ("home", "shop", ""), profiles="name,peak\nhome,1\nshop,2")
    assert as_released(source) == plain


@pytest.mark.parametrize("hours", [(10, 8750), ("night", "day")])
def test_hours_beside_a_column_for_each_bus_stay_in_the_names(save, hours):
    demand = "scenario,hours,N,S\npeak,{},0,170\nrest,{},0,80".format(*hours)
    source = save(buses="bus,kv\nN,1\nS,1\nE,1", demand=demand)
    (source / "scenarios.csv").unlink()
    names = {row.scenario for row in read_quietly(source).scenarios}
    assert names == {f"peak {hours[0]}", f"rest {hours[1]}"}


def test_less_than_a_year_of_loads_by_bus_stays_rows_of_scenarios(save):
    demand = "hour,S\n" + "\n".join(f"{hour},{hour % 90}" for hour in range(1_200))
    source = save(buses="bus,kv\nN,1\nS,1\nE,1", demand=demand)
    (source / "scenarios.csv").unlink()
    case = read_quietly(source)
    assert len({row.scenario for row in case.scenarios}) == 1_200 and case.profiles is None


@pytest.mark.parametrize("names", ["'a'; 'b'; 'a'", "'a'; 'b'"])
def test_a_matpower_profile_with_no_table_is_a_note(tmp_path, names):
    plain = read_with_warnings(text_file(tmp_path / "a.m", MATPOWER))[0]
    text = f"{MATPOWER}mpc.gen_profile = {{{names}}};\n"
    case, said = read_with_warnings(text_file(tmp_path / "a.m", text))
    assert case == plain and "mpc.gen_profile" in said


def test_advice_on_a_resistance_is_no_unread_data(save):
    case, said = read_with_warnings(save("lines", "R (pu)", (0.1, 0.1, 0.2)))
    assert "--losses" in said and not caveat(case.notes)


def test_a_folder_with_some_names_of_pypsa_is_read_as_tables(tmp_path):
    text_file(tmp_path / "buses.csv", "name,demand_mw,gen_max_mw\nN,0,600\nS,170,0")
    text_file(tmp_path / "lines.csv", "name,bus0,bus1,x,s_nom\nns,N,S,0.1,200")
    case = read_with_warnings(tmp_path)[0]
    assert case.buses == (("N", 0, 600, 0), ("S", 170, 0, 0))
    assert [corridor[:6] for corridor in case.corridors] == [("ns", "N", "S", 0.1, 1, 200)]


def test_writing_a_folder_keeps_the_users_own_tables(save):
    source = save(profiles="name,peak\nhome,1\nshop,2")
    kept = {name: (source / name).read_bytes() for name in ("generators.csv", "profiles.csv")}
    with warnings.catch_warnings(action="ignore"):
        write_case(read_case(source), source)
    assert kept == {name: (source / name).read_bytes() for name in kept}
