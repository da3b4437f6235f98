"""All that docs/usage.md promised at release 0.1.0 (commit 16b71d7), used as a program would.

Keys, columns and sheets may be added after the released ones. Nothing else here may need a change.
"""

import io
import json
import signal
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace
from importlib.metadata import entry_points
from importlib.util import find_spec
from math import inf
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import tep_ampl
from tep_ampl import (
    Bus,
    Case,
    CaseWarning,
    Check,
    Corridor,
    InputError,
    Interrupted,
    Result,
    SolverError,
    check,
    read_case,
    solve,
    write_case,
)

# The voltage law sends 90 % over the short circuit, so the cheap long one serves only transport.
LOOP = Case(
    (Bus("a", 0, 200), Bus("b", 150, 0)),
    (
        Corridor("short", "a", "b", 0.1, 1, 100, 50, 1),
        Corridor("long", "a", "b", 0.9, 0, 100, 10, 1),
    ),
)
LOOP_OPTIMA = {
    **dict.fromkeys(["dc", "disjunctive", "reduced", "nonlinear", "cycles"], 50),
    **dict.fromkeys(["transport", "disjunctive-transport", "improved-transport"], 10),
    **dict.fromkeys(["hybrid", "disjunctive-hybrid", "improved-hybrid"], 10),
}
GARVER_PLAN = [["11", "3", "5", 1], ["14", "4", "6", 3]]
PLAN_COLUMNS = ["corridor", "from", "to", "added"]
SOLVE_KEYS = ["status", "cost", "bound", "gap", "seconds", "dc_feasible", "shed_mw", "plan"]
CHECK_SHEETS = ["Summary", "Plan", "Network", "Flows", "Buses"]

pytestmark = pytest.mark.usefixtures("folder")


def starts_with(names, released):
    return list(names)[: len(released)] == released


def sheets(path):
    return pd.read_excel(path, sheet_name=None, header=None)


def needs(package):
    if not find_spec(package):
        pytest.skip(f"needs {package}")


@pytest.fixture
def tep(capfd):
    """Run the installed command in this process, beside a file of `LOOP`."""
    (script,) = entry_points(group="console_scripts", name="tep")
    write_case(LOOP, "loop.dat")

    def run(line):
        try:
            code = script.load()(line.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capfd.readouterr()
        parsed = json.loads(out, parse_constant=pytest.fail) if out and "--json" in line else None
        return SimpleNamespace(code=code, out=out, err=err, json=parsed)

    return run


def press_ctrl_c_once_a_cost_is_shown(monkeypatch):
    class Screen(io.StringIO):
        def write(self, text):
            if "cost" in text and "cost" not in self.getvalue():
                signal.raise_signal(signal.SIGINT)
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Screen())


def test_the_public_names():
    released = "Bus Case CaseWarning Check Corridor InputError Interrupted Result SolverError"
    assert {*released.split(), "check", "read_case", "solve", "write_case"} <= {*tep_ampl.__all__}


def test_a_bus_and_a_corridor_unpack_as_released():
    label, demand, most, least = Bus(label="a", demand_mw=1, gen_max_mw=2)
    assert (label, demand, most, least) == ("a", 1, 2, 0)
    assert Bus("a", 1, 3, 2)._asdict() == {
        "label": "a", "demand_mw": 1, "gen_max_mw": 3, "gen_min_mw": 2
    }  # fmt: skip
    fields = {
        "id": "c", "from_bus": "a", "to_bus": "b", "x_pu": 0.1, "existing": 1, "capacity_mw": 90,
        "cost": 5, "max_new": 2,
    }  # fmt: skip
    name, tail, head, x, existing, capacity, cost, limit, low, high = Corridor(**fields)
    assert [name, tail, head, x, existing, capacity, cost, limit] == list(fields.values())
    assert (low, high) == (-inf, inf)
    limited = Corridor(*fields.values(), -10, 20)
    assert limited._asdict() == fields | {"angle_min_deg": -10, "angle_max_deg": 20}


def test_a_case_is_immutable_and_takes_its_fields_in_order():
    fields = {
        "buses": LOOP.buses, "corridors": LOOP.corridors, "base_mva": 50, "name": "n",
        "cost_unit": "R$", "source": "s",
    }  # fmt: skip
    for case in Case(**fields), Case(*fields.values()):
        assert {name: getattr(case, name) for name in fields} == fields
    assert LOOP.base_mva == 100
    with pytest.raises(FrozenInstanceError):
        LOOP.base_mva = 1


@pytest.mark.parametrize(
    ("name", "buses"),
    [("garver6", 6), ("south46", 46), ("colombia93", 93), ("bnn87", 87), ("bnn87-2002", 87)],
)
def test_the_bundled_cases(name, buses):
    assert len(read_case(source=name).buses) == buses


@pytest.mark.parametrize("name", ["a.xlsx", "a.dat", "a.m", "a"])
def test_a_case_goes_to_each_format_and_back(tep, name):
    write_case(case=LOOP, path=name)
    assert tep(f"convert {name} copy-{name}").code == 0
    copy = read_case(Path(f"copy-{name}"))
    assert (copy.buses, copy.corridors) == (LOOP.buses, LOOP.corridors)


def test_a_result_and_a_check_of_it():
    case = read_case("garver6")
    result = solve(case=case, time_limit=60, threads=1)
    assert isinstance(result, Result) and result.seconds > 0
    assert (result.status, result.bound, result.gap) == ("optimal", pytest.approx(110), 0)
    assert result.notes and all(note in str(result) for note in result.notes)
    checked = check(case=case, plan=result.plan)
    assert isinstance(checked, Check)
    for both in result, checked:
        assert (both.cost, both.dc_feasible, both.shed_mw) == (110, True, 0)
        assert starts_with(both.plan, PLAN_COLUMNS)
        assert both.plan[PLAN_COLUMNS].to_numpy().tolist() == GARVER_PLAN
    grown = replace(case, buses=tuple(b._replace(demand_mw=2 * b.demand_mw) for b in case.buses))
    assert check(grown, result.plan).shed_mw >= 2 * 760 - 1110


def test_the_tables_of_flows_and_buses():
    flow = {"corridor": "short", "from": "a", "to": "b", "existing": 1, "added": 1}
    flow |= {"capacity_mw": 200, "flow_mw": 150, "loading": 0.75}
    load = {"bus": "b", "demand_mw": 150, "generation_mw": 0, "shed_mw": 0, "angle_deg": -4.29718}
    for both in solve(LOOP, threads=1), check(LOOP, {"short": 1}):
        for table, last_row in (both.flows, flow), (both.buses, load):
            assert starts_with(table, list(last_row))
            assert dict(table[list(last_row)].iloc[-1]) == pytest.approx(last_row)


def test_an_infeasible_case_is_a_result():
    result = solve(LOOP, max_new=0, threads=1)
    assert result.status == "infeasible" and result.notes
    assert result.cost is result.dc_feasible is result.shed_mw is result.bound is result.gap is None


def test_errors_and_warnings():
    with pytest.raises(InputError):
        read_case("missing.dat")
    with pytest.raises(InputError):
        check(LOOP, {"missing": 1})
    with pytest.raises(SolverError):
        solve(LOOP, model="reduced", engine="ampl", solver="absent")
    Path("grid").mkdir()
    Path("grid/buses.csv").write_text("bus,demand_mw,gen_max_mw\na,0,9\nb,5,0\n")
    Path("grid/corridors.csv").write_text("from,to,x_pu,existing,capacity_mw,cost\na,b,1,0,9,1\n")
    with pytest.warns(CaseWarning, match="max_new"):
        read_case("grid")


@pytest.mark.parametrize(("model", "cost"), LOOP_OPTIMA.items())
def test_every_model(tep, model, cost):
    if model == "nonlinear":
        needs("pyscipopt")
    run = tep(f"solve loop.dat --model {model} --threads 1 --json")
    assert (run.code, run.json["status"], run.json["cost"]) == (0, "optimal", pytest.approx(cost))
    assert run.json["dc_feasible"] is (cost == 50)


def test_the_continuous_model_adds_fractions(tep):
    answer = tep("solve loop.dat --model continuous --threads 1 --json").json
    assert 0 < answer["cost"] < 50 and answer["dc_feasible"] is False
    assert any(entry["added"] % 1 for entry in answer["plan"])


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"max_new": 1}, 50),
        ({"max_new": "limits.csv"}, None),
        ({"max_new": "opc1"}, 50),
        ({"max_new": "opc2"}, 50),
        ({"max_new": "opc3"}, 50),
        ({"model": "reduced", "cuts": "3,3,0,0", "cut_form": "flow"}, 50),
        ({"model": "disjunctive", "cuts": "all", "cut_form": "angle"}, 50),
        ({"model": "cycles", "cycles_base": "improved-transport"}, 50),
        ({"model": "cycles", "cycles_base": "improved-hybrid"}, 50),
        ({"time_limit": 60, "gap": 0.01, "seed": 7, "engine": "embedded", "solver": "highs"}, 50),
        ({"model": "reduced", "solver": "cplex"}, 50),
        ({"model": "reduced", "solver": "scip"}, 50),
    ],
    ids=str,
)
def test_an_option_works_as_a_flag_and_as_an_argument(tep, options, cost):
    if package := {"cplex": "cplex", "scip": "pyscipopt"}.get(options.get("solver")):
        needs(package)
    Path("limits.csv").write_text("corridor,max_new\nshort,0\n")
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    assert tep(f"solve loop.dat {flags} --threads 1 --json").json["cost"] == cost
    assert solve("loop.dat", threads=1, **options).cost == cost


def test_max_new_raises_open_corridors_only_and_takes_a_mapping():
    short, long = LOOP.corridors
    closed = replace(LOOP, corridors=(short._replace(max_new=0), long))
    plan = solve(closed, max_new=9, threads=1).plan
    assert (list(plan["corridor"]), list(plan["added"])) == (["long"], [5])
    assert solve(LOOP, max_new={"short": 0}, threads=1).status == "infeasible"


def test_the_engine_comes_from_the_flag_or_the_environment(tep, monkeypatch):
    line = "solve loop.dat --model reduced --solver absent --json"
    embedded, by_flag = tep(line), tep(f"{line} --engine ampl")
    monkeypatch.setenv("TEP_ENGINE", "ampl")
    assert embedded.code == by_flag.code == 2
    assert "usage:" not in by_flag.err
    # After these words comes amplpy's own reason, which varies on a busy machine.
    said = [run.err.partition("run here:")[0] for run in (tep(line), by_flag, embedded)]
    assert said[0] == said[1] != said[2]
    assert tep("solve loop.dat --engine embedded --threads 1").code == 0


@pytest.mark.parametrize("model", ["dc", "improved-hybrid"])
def test_a_checkpoint_is_kept_and_resumed(tep, model):
    assert tep(f"solve garver6 --model {model} --threads 1 --checkpoint run.json").code == 0
    assert solve("garver6", model=model, checkpoint="run.json", time_limit=1e-6).cost == 110


def test_a_dask_scheduler(tep):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        address = cluster.scheduler_address
        assert tep(f"solve loop.dat --scheduler {address} --json").json["cost"] == 50
        assert solve(LOOP, scheduler=address).cost == 50


def test_python_m_prints_one_json_object():
    command = [sys.executable, "-m", "tep_ampl", "solve", "garver6", "--threads", "1", "--json"]
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert starts_with(answer, SOLVE_KEYS) and answer["seconds"] > 0
    figures = [answer[key] for key in SOLVE_KEYS if key not in ("seconds", "plan")]
    assert figures == ["optimal", 110, pytest.approx(110), 0, True, 0]
    assert all(starts_with(entry, PLAN_COLUMNS) for entry in answer["plan"])
    assert [[entry[key] for key in PLAN_COLUMNS] for entry in answer["plan"]] == GARVER_PLAN


def test_no_plan_exits_with_1_and_gives_nulls(tep):
    Path("old.xlsx").write_bytes(b"old")
    for status, line in [
        ("infeasible", "loop.dat --max-new 0"),
        ("no_solution", "bnn87 --model reduced --time-limit 1e-6 --out old.xlsx"),
    ]:
        run = tep(f"solve {line} --threads 1 --json")
        assert (run.code, run.json["status"], run.json["plan"]) == (1, status, [])
        assert starts_with(run.json, SOLVE_KEYS) and run.json["cost"] is run.json["gap"] is None
    assert Path("old.xlsx").read_bytes() == b"old"


@pytest.mark.parametrize(
    "line",
    [
        "solve missing.dat",
        "solve loop.dat --no-such-flag",
        "solve loop.dat --model transport --cuts all",
        "solve loop.dat --out loop.dat/plan.xlsx",
        "convert loop.dat loop.dat",
        "check loop.dat --plan",
    ],
)
def test_bad_input_exits_with_2(tep, line):
    run = tep(line)
    assert (run.code, run.out) == (2, "") and run.err


def test_check_reads_each_kind_of_plan(tep):
    Path("plan.json").write_text(tep("solve garver6 --threads 1 --json").out)
    by_id = pd.DataFrame({"corridor": [11, 14], "added": [1, 3]})
    by_ends = pd.DataFrame({"from": [3, 4], "to": [5, 6], "added": [1, 3]})
    for name, table in ("ids", by_id), ("ends", by_ends):
        table.to_csv(f"{name}.csv", index=False)
        table.to_excel(f"{name}.xlsx", index=False)
    for name in "plan.json", "ids.csv", "ids.xlsx", "ends.csv", "ends.xlsx":
        run = tep(f"check garver6 --plan {name} --json")
        assert run.code == 0
        assert starts_with(run.json.items(), [("cost", 110), ("dc_feasible", True), ("shed_mw", 0)])
        assert check("garver6", name).cost == 110


def test_the_workbooks_of_solve_and_of_a_failed_check(tep):
    line = "solve garver6 --model improved-transport --threads 1 --out plan.xlsx"
    assert tep(line).code == 0
    book = sheets("plan.xlsx")
    assert starts_with(book, [*CHECK_SHEETS, "Circuit flows", "Progress", "Run"])
    summary = book["Summary"].set_index(0)[1]
    assert (summary["Status"], summary["Cost"], summary["Bound"]) == ("optimal", 110, 110)
    assert "Added" in book["Plan"].to_numpy() and Path("plan-network.png").exists()
    assert tep("check garver6 --plan plan.xlsx --json").json["cost"] == 110

    Path("long.csv").write_text("corridor,added\nlong,1\n")
    run = tep("check loop.dat --plan long.csv --out check.xlsx --json")
    assert (run.code, run.json["shed_mw"]) == (1, pytest.approx(150 - 100 / 0.9))
    assert starts_with(sheets("check.xlsx"), CHECK_SHEETS)


def test_a_workbook_lists_the_cycles_that_were_used():
    path = solve(LOOP, model="cycles", threads=1).to_excel("cycles.xlsx")
    assert starts_with(sheets(path), [*CHECK_SHEETS, "Cuts", "Progress", "Run"])


def test_to_excel_returns_the_workbooks_path():
    for name, both in ("solved", solve(LOOP, threads=1)), ("checked", check(LOOP, {"short": 1})):
        path = both.to_excel(path=f"{name}.xlsx")
        assert path.samefile(f"{name}.xlsx") and Path(f"{name}-network.png").exists()
        assert check(LOOP, path).cost == 50


def test_export_takes_the_flags_of_the_model_and_the_run(tep):
    model = "--model cycles --max-new 2 --cuts 1,1,0,0 --cut-form angle"
    running = "--time-limit 30 --threads 1 --seed 1 --engine embedded --solver highs"
    assert tep(f"export loop.dat out {model} --cycles-base improved-hybrid {running}").code == 0
    assert {".mod", ".dat", ".run"} <= {path.suffix for path in Path("out").iterdir()}


def test_ctrl_c_raises_interrupted_with_the_best_so_far(monkeypatch):
    press_ctrl_c_once_a_cost_is_shown(monkeypatch)
    with pytest.raises(KeyboardInterrupt) as stop:
        solve("bnn87-2002", progress=True, threads=1, time_limit=120)
    assert isinstance(stop.value, Interrupted)
    result = stop.value.result
    assert (result.status, result.dc_feasible) == ("feasible", True)
    assert result.gap == pytest.approx((result.cost - result.bound) / result.cost)


def test_ctrl_c_exits_with_130_and_saves_the_plan(tep, monkeypatch):
    press_ctrl_c_once_a_cost_is_shown(monkeypatch)
    run = tep("solve bnn87-2002 --threads 1 --time-limit 120 --json")
    assert (run.code, run.json["status"]) == (130, "feasible")
    assert check("bnn87-2002", "bnn87-2002-interrupted.xlsx").cost == run.json["cost"]


def test_any_keyword_of_from_frames_can_name_a_table():
    frames = read_case("garver6").to_frames()
    units = frames["buses"][["bus", "gen_max_mw"]]
    frames["buses"] = frames["buses"].drop(columns="gen_max_mw")
    assert Case.from_frames(**frames, mapping=units) == read_case("garver6")
