"""What docs/usage.md promises of operating cost, projects and grids, used as a program would.

Keys and columns may be added after these. Every value here is worked out by hand.
"""

import json
from pathlib import Path

import pytest
from commands import command_runner
from pytest import approx

from tep_ampl import InputError, check, read_case, solve, write_case

# Of 150 MW, one circuit brings 100 from the cheap unit. A second saves 50 MW at 40 a MWh.
TOWN = {
    "case": "key,value\ncost_unit,million US$",
    "buses": "bus,demand_mw\nhill,0\ntown,150",
    "generators": "generator,bus,gen_max_mw,gen_min_mw,cost_per_mwh\n"
    "dam,hill,300,20,10\ngas,town,60,0,50",
    "corridors": "corridor,from,to,x_pu,r_pu,existing,capacity_mw,cost,max_new,exclusive_group\n"
    "old,hill,town,0.1,0.01,1,100,12,2,route\nnew,hill,town,0.1,0.01,0,100,15,1,route",
}
YEARS = "year,bus,demand_mw\n2030,town,150\n2040,town,220"
MILLIONS_A_YEAR = 8760 / 1e6
TOTAL = {"objective": "total", "horizon": 2, "discount_rate": 0}
OPERATING, SAVED = 2 * MILLIONS_A_YEAR * 150 * 10, 2 * MILLIONS_A_YEAR * 50 * 40


def flags(options):
    words = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    return " ".join(flag if value is True else f"{flag} {value}" for flag, value in words.items())


@pytest.fixture(autouse=True)
def tep(folder, capfd):
    Path("town").mkdir()
    for name, text in TOWN.items():
        Path("town", f"{name}.csv").write_text(text)
    return command_runner(capfd)


def test_the_total_has_its_parts_in_the_json_and_as_attributes(tep):
    parts = {"investment_cost": 12, "operating_cost": OPERATING, "benefit": SAVED}
    solved = tep(f"solve town {flags(TOTAL)} --threads 1 --json")
    assert list(solved.json)[9:13] == [*parts, "net_benefit_gap"]
    assert (solved.json["cost"], solved.json["net_benefit_gap"]) == (approx(12 + OPERATING), 0)
    Path("plan.json").write_text(solved.out)
    checked = tep(f"check town {flags(TOTAL)} --plan plan.json --json").json
    assert list(checked)[:7] == ["cost", "dc_feasible", "shed_mw", "notes", *parts]
    for answer in solved.json, checked:
        assert {key: answer[key] for key in parts} == approx(parts)
    for both in solve("town", threads=1, **TOTAL), check("town", {"old": 1}, **TOTAL):
        assert {key: getattr(both, key) for key in parts} == approx(parts)
        hour = {"year": None, "scenario": None, "hours": 8760, "demand_mw": 150}
        hour |= {"cost_per_hour": 1500, "price_per_mwh": 10, "shed_mw": 0, "curtailed_mw": 0}
        assert dict(both.operation.iloc[0, :8]) == approx(hour)
        circuit = {"corridor": "old", "from": "hill", "to": "town", "added": 1, "year": None}
        circuit |= {"investment": 12, "benefit_lost": SAVED, "ratio": SAVED / 12}
        assert dict(both.circuit_benefits.iloc[0, :8]) == approx(circuit)


def test_the_investment_objective_has_no_operation(tep):
    checked = check("town", {"old": 1})
    assert (checked.investment_cost, checked.operating_cost, checked.benefit) == (12, None, None)
    assert checked.operation.empty and checked.circuit_benefits.empty
    assert not {"benefit", "ac"} & tep("solve town --threads 1 --json").json.keys()


def test_a_benefit_needs_a_price_on_what_nothing_built_sheds(tep):
    options = TOTAL | {"demand_factor": 1.2}
    unpriced = tep(f"solve town {flags(options)} --threads 1 --json").json
    assert unpriced["benefit"] is unpriced["net_benefit_gap"] is None
    assert any("--shed-price" in note for note in unpriced["notes"])
    saved = 2 * MILLIONS_A_YEAR * (60 * 40 + 20 * 990)
    assert check("town", {"old": 1}, shed_price=1000, **options).benefit == approx(saved)
    none = tep(f"solve town {flags(options)} --max-new 0 --threads 1 --json")
    assert (none.code, none.json["operating_cost"], none.json["benefit"]) == (1, None, None)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"demand_factor": 1.1}, 12),  # 165 MW, of which the town has 60 and the line 100
        ({"demand_factor": 0.1}, None),  # 15 MW can't take the dam's least 20
        ({"demand_factor": 0.1, "ignore_minimums": True}, 0),
        ({"demand_factor": 1.065}, 0),
        ({"demand_factor": 1.065, "losses": True}, 12),  # a full circuit delivers 99 MW
        ({"outages": "all", "secure_hours": "all"}, 12),
        ({"demand_factor": 1.1, "candidates": "more.csv"}, 5),
    ],
    ids=str,
)
def test_an_option_works_as_a_flag_and_as_an_argument(tep, options, cost):
    Path("more.csv").write_text("from,to,x_pu,capacity_mw,cost,max_new\nhill,town,0.2,80,5,1\n")
    solved = tep(f"solve town {flags(options)} --threads 1 --json")
    assert solved.json["cost"] == solve("town", threads=1, **options).cost == cost
    if cost is not None:
        Path("plan.json").write_text(solved.out)
        assert tep(f"check town {flags(options)} --plan plan.json").code == 0
        assert check("town", "plan.json", **options).cost == cost


def test_check_names_a_broken_rule_and_exits_with_1(tep):
    Path("both.csv").write_text("corridor,added\nold,1\nnew,1\n")
    run = tep("check town --plan both.csv --json")
    (rule,) = run.json["broken_rules"]
    assert (run.code, run.json["dc_feasible"]) == (1, True)
    assert "exclusive group route" in rule and rule in run.json["notes"]
    assert check("town", "both.csv").broken_rules == (rule,)
    assert tep("check town --json").json["broken_rules"] == []


def test_convert_writes_one_year_with_what_is_built_by_then(tep):
    Path("town/scenarios.csv").write_text(YEARS)
    Path("plan.csv").write_text("corridor,year,added\nold,2040,1\n")
    for year, demand, circuits in (2030, 150, 1), (2040, 220, 2):
        assert tep(f"convert town by-flag.m --plan plan.csv --year {year}").code == 0
        write_case("town", "by-argument.m", plan="plan.csv", year=year)
        for case in map(read_case, ["by-flag.m", "by-argument.m"]):
            assert (case.buses[1].demand_mw, case.corridors[0].existing) == (demand, circuits)
            assert not case.scenarios
    for flag in "--year 2035", "--scenario dry":
        run = tep(f"convert town bad.m {flag}")
        assert run.code == 2 and flag.split()[1] in run.err and not Path("bad.m").exists()


def test_a_geojson_marks_the_plan(tep):
    Path("town/buses.csv").write_text("bus,demand_mw,lat,lon\nhill,0,50,7\ntown,150,51,8")
    Path("town/scenarios.csv").write_text(YEARS)
    Path("plan.csv").write_text("corridor,year,added\nold,2030,1\nold,2040,1\n")

    def lines(**options):
        write_case("town", "map.geojson", plan="plan.csv", **options)
        rows = (f["properties"] for f in json.loads(Path("map.geojson").read_text())["features"])
        return {row["id"]: (row["existing"], row["added"]) for row in rows if row.get("added")}

    assert (lines(), lines(year=2030)) == ({"old": (1, 2)}, {"old": (1, 1)})
    retiring = TOWN["corridors"].replace("exclusive_group", "last_year").replace("route", "2035")
    Path("town/corridors.csv").write_text(retiring)
    assert lines() == {"old_new": (0, 2)}


def test_the_ac_check_has_its_keys_even_with_no_verdict(tep):
    run = tep("check town --ac --json")
    keys = ["converged", "losses_mw", "overloads", "voltage_violations", "reactive_violations"]
    assert run.code == 0 and list(run.json["ac"].items())[:5] == [(key, None) for key in keys]
    assert check("town", ac=True).ac == solve("town", ac=True, threads=1).ac == run.json["ac"]


@pytest.mark.parametrize(
    "options",
    [{"demand_factor": 0}, {"demand_factor": "2"}, {"ignore_minimums": "no"}, {"candidates": 3},
     {"candidates": "missing.csv"}, {"year": "2030"}, {"scenario": "dry"}],
    ids=str,
)  # fmt: skip
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        write_case("town", "out.dat", **options)
