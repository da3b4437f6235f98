import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

from tep_ampl import Bus, Case, Corridor, read_case, write_case
from tep_ampl.cli import commands, main
from tep_ampl.planner import Planner

# Transport sends 150 MW over the two circuits; by the voltage law the short one takes 90 %.
LOOP = Case(
    (Bus("São João", 0, 200), Bus("=A1+1", 150, 0)),
    (
        Corridor("007", "São João", "=A1+1", 0.1, 1, 100, 50, 1),
        Corridor("long", "São João", "=A1+1", 0.9, 0, 100, 10, 1),
    ),
)
PLAIN = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 200 1 1.1 0.9; 2 1 75 0 0 0 1 1 0 200 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.areas = [1 1];
mpc.branch = [1 2 0 0.1 0 100 0 0 0 0 1 -360 360; 1 2 0 0.1 0 900 0 0 0 0 0 -360 360];
"""


@pytest.fixture
def tep(folder, capfd):
    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capfd.readouterr()
        parsed = json.loads(out, parse_constant=pytest.fail) if out and "--json" in line else None
        return SimpleNamespace(code=code, out=out, err=" ".join(err.split()), json=parsed)

    return run


def test_solve_prints_one_json_object(tep):
    run = tep("solve garver6 --json")
    assert run.code == 0 and run.json.pop("seconds") > 0 and run.json.pop("notes")
    assert run.json == {
        "status": "optimal",
        "cost": 110,
        "bound": 110,
        "gap": 0,
        "dc_feasible": True,
        "shed_mw": 0,
        "plan": [
            {"corridor": "11", "from": "3", "to": "5", "added": 1},
            {"corridor": "14", "from": "4", "to": "6", "added": 3},
        ],
    }


def test_a_solvers_own_printing_stays_out_of_the_json(tep, monkeypatch):
    solve = Planner.solve
    monkeypatch.setattr(Planner, "solve", lambda p: os.write(1, b"banner") and solve(p))
    run = tep("solve garver6 --model transport --json")
    assert run.json["cost"] == 110 and "banner" in run.err


def test_json_needs_none_of_the_slow_libraries():
    script = (
        "import sys; from tep_ampl.cli import main; main(['solve', 'garver6', '--json']);"
        "sys.exit(' '.join({'pandas', 'openpyxl', 'matplotlib', 'networkx', 'amplpy'}"
        " & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert done.returncode == 0, done.stderr


def test_a_failing_relaxation_says_so_everywhere(tep):
    write_case(LOOP, "loop.dat")
    run = tep("solve loop.dat --model improved-transport --out plan.xlsx")
    assert run.code == 0
    assert "FAILS the DC check: it sheds 38.9 MW" in run.out and "135.00%" in run.out
    book = openpyxl.load_workbook("plan.xlsx")
    for name in ("Summary", "Plan", "Flows", "Buses", "Circuit flows"):
        assert any("FAILS" in str(cell) for row in book[name].values for cell in row), name
    assert tep("solve loop.dat --model transport --json").json["dc_feasible"] is False


def test_the_plan_sheet_can_be_edited_and_checked(tep):
    write_case(LOOP, "loop.xlsx")
    assert tep("solve loop.xlsx --out out/plan.xlsx").code == 0
    assert Path("out/plan-network.png").exists()
    run = tep("check loop.xlsx --plan out/plan.xlsx --json")
    assert (run.code, run.json) == (0, {"cost": 50, "dc_feasible": True, "shed_mw": 0, "notes": []})

    book = openpyxl.load_workbook("out/plan.xlsx")
    assert len(book["Network"]._images) == 1
    for row in book["Plan"]:
        if row[0].value in ("007", "long"):
            row[3].value = int(row[0].value == "long")
    book.save("edited.xlsx")
    run = tep("check loop.xlsx --plan edited.xlsx --json")
    assert (run.code, run.json["cost"]) == (1, 10)
    assert run.json["shed_mw"] == pytest.approx(150 - 100 / 0.9)


def test_an_infeasible_case_says_why(tep):
    write_case(replace(LOOP, buses=(LOOP.buses[0], Bus("=A1+1", 230, 0))), "short.dat")
    run = tep("solve short.dat --json --out plan.xlsx")
    assert (run.code, run.json["status"], run.json["plan"]) == (1, "infeasible", [])
    assert run.json["cost"] is run.json["bound"] is run.json["gap"] is None
    assert "30 MW" in run.err
    assert any("30 MW" in str(row[0]) for row in openpyxl.load_workbook("plan.xlsx").active.values)


def test_a_run_that_finds_nothing_keeps_the_old_workbook(tep):
    Path("plan.xlsx").write_bytes(b"old")
    run = tep("solve bnn87 --model reduced --time-limit 1e-6 --json --out plan.xlsx")
    assert (run.code, run.json["status"]) == (1, "no_solution")
    assert Path("plan.xlsx").read_bytes() == b"old"


def test_max_new_from_a_file(tep):
    write_case(LOOP, "loop.dat")
    Path("limits.csv").write_text("corridor,max_new\n007,0\n")
    run = tep("solve loop.dat --max-new limits.csv --json")
    assert (run.code, run.json["status"]) == (1, "infeasible")
    assert "within the n̄ of limits.csv" in run.err


def test_ctrl_c_prints_and_saves_the_best_plan(tep, ctrl_c_at_first_plan):
    run = tep("solve south46 --model disjunctive --threads 1 --json")
    assert run.code == 130 and run.json["dc_feasible"]
    saved = tep("check south46 --plan south46-interrupted.xlsx --json")
    assert (saved.code, saved.json["cost"]) == (0, run.json["cost"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve nowhere.xlsx", "nowhere.xlsx"),
        ("solve garver6 --model ac", "must be one of"),
        ("solve garver6 --model reducd", "Did you mean reduced?"),
        ("solve garver6 --time-limit 0", "time limit"),
        ("solve garver6 --time-limit nan", "time limit"),
        ("solve garver6 --gap 5", "fraction"),
        ("solve garver6 --threads 0", "threads"),
        ("solve garver6 --seed -1", "seed"),
        ("solve garver6 --max-new -1", "whole number"),
        ("solve garver6 --max-new opc4", "opc3 or a file"),
        ("solve garver6 --cuts 3,3", "3,3,0,0"),
        ("solve garver6 --cuts all --model transport", "takes no cuts"),
        ("solve garver6 --cycles-base improved-hybrid", "cycles model"),
        ("solve garver6 --model reduced --checkpoint c", "checkpoint is for"),
        ("solve garver6 --out plan.csv", ".xlsx"),
        ("solve garver6 --out grid.xlsx/plan.xlsx", "not a folder"),
        ("solve grid.xlsx --out ./grid.xlsx", "input"),
        ("solve grid.xlsx --checkpoint grid.xlsx", "input"),
        ("solve garver6 --checkpoint a.xlsx --out a.xlsx", "input"),
        ("check garver6 --plan grid.xlsx --out grid.xlsx", "input"),
        ("check garver6 --plan nowhere.csv", "nowhere.csv"),
        ("convert grid.xlsx grid.xlsx", "input"),
        ("export garver6 grid.xlsx", "not a folder"),
        ("convert garver6 grid.xlsx --plan grid.xlsx", "input"),
        ("convert garver6 grid.xlsx --reinforce 1 --prices grid.xlsx", "input"),
        ("solve garver6 --reinforce 1 --prices grid.xlsx --out grid.xlsx", "input"),
        ("solve garver6 --min-new grid.xlsx --out grid.xlsx", "input"),
        ("solve garver6 --alternatives -1", "alternatives"),
        ("check garver6 --load-factor 0", "load factor"),
        ("export garver6 models --prices grid.xlsx", "--reinforce"),
    ],
)
def test_bad_input_is_refused_before_any_work(tep, folder, monkeypatch, line, words):
    write_case(LOOP, "grid.xlsx")
    before = Path("grid.xlsx").read_bytes()
    monkeypatch.setattr(Planner, "solve", lambda _: pytest.fail("began to solve"))
    run = tep(line)
    assert (run.code, run.out) == (2, "") and words in run.err
    assert [path.read_bytes() for path in folder.iterdir()] == [before]


def test_tep_engine_is_a_default_that_the_flag_overrides(tep, monkeypatch):
    monkeypatch.setenv("TEP_ENGINE", "gams")
    assert "TEP_ENGINE must be one of" in tep("solve garver6").err
    assert tep("solve garver6 --engine embedded --json").code == 0


def test_convert(tep):
    assert tep("convert garver6 grid").code == tep("convert grid grid.dat").code == 0
    assert read_case("grid.dat") == read_case("garver6")


def test_a_plain_matpower_case_from_its_check_to_the_expanded_grid(tep):
    Path("plain.m").write_text(PLAIN)
    assert tep("check plain.m").code == 0
    today = tep("check plain.m --load-factor 2")
    assert today.code == 1 and "sheds 50.0 MW" in today.out and "150.00%" in today.out
    closed = tep("solve plain.m --load-factor 2 --json")
    assert closed.json["status"] == "infeasible" and "--reinforce" in closed.err

    Path("prices.csv").write_text("kv,cost_per_km\n200,3\n")  # 40 ohms are 100 km
    changed = "--load-factor 2 --reinforce 2 --prices prices.csv"
    solved = tep(f"solve plain.m {changed} --threads 1 --json")
    assert solved.json["cost"] == 300 and "mpc.branch row 2" in " ".join(solved.json["notes"])
    Path("plan.json").write_text(solved.out)
    assert tep(f"check plain.m {changed} --plan plan.json --json").json["cost"] == 300
    assert tep(f"convert plain.m built.m {changed} --plan plan.json").code == 0
    assert read_case("built.m").corridors == (Corridor("b1", "1", "2", 0.1, 2, 100, 300, 1),)
    exported = tep(f"export plain.m models {changed} --model reduced")
    assert exported.code == 0 and "estimates" in exported.out


@pytest.mark.parametrize(
    "line",
    ["solve plain.m", "check plain.m", "convert plain.m a.dat", "export plain.m a --model reduced",
     "solve plain.m --json", "check plain.m --json"],
)  # fmt: skip
def test_every_command_says_what_it_read(tep, monkeypatch, line):
    monkeypatch.setenv("COLUMNS", "80")
    Path("plain.m").write_text(PLAIN)
    run = tep(f"{line} --load-factor 1.2")
    said = run.err if run.json else " ".join(run.out.split())
    for words in "75.0 MW of load", "mpc.bus: buses, 2 rows", "mpc.areas: NOT USED":
        assert words in said
    assert run.json or max(map(len, run.out.splitlines())) <= 80


def test_the_solvers_get_what_reading_and_the_workbook_leave(tep, monkeypatch):
    def slow_read(source, *_):
        time.sleep(0.5)
        return read_case(source)

    def note_the_time(planner):
        left.append(planner.run.remaining)
        raise KeyboardInterrupt

    left = []
    monkeypatch.setattr(commands, "read_case_beside", slow_read)
    monkeypatch.setattr(Planner, "solve", note_the_time)
    for flags in "100 --json", "100 --out plan.xlsx", "1 --out plan.xlsx":
        tep(f"solve garver6 --time-limit {flags}")
    assert 90 < left[1] + 2 < left[0] <= 99.5 and 0 < left[2] <= 0.25


def test_alternatives_and_commitments(tep):
    write_case(LOOP.with_max_new([1, 5]), "loop.dat")
    answer = tep("solve loop.dat --alternatives 1 --threads 1 --json").json
    assert [answer["cost"], *(other["cost"] for other in answer["alternatives"])] == [50, 50]
    Path("decided.csv").write_text("corridor,min_new\n007,1\nlong,1\n")
    assert tep("solve loop.dat --min-new decided.csv --threads 1 --json").json["cost"] == 60


@pytest.mark.parametrize("flags", ["", "--model cycles", "--model reduced --cuts all --max-new 3"])
def test_export(tep, flags):
    assert tep(f"export garver6 models --threads 1 {flags}").code == 0
    assert sorted(path.suffix for path in Path("models").iterdir()) == [".dat", ".mod", ".run"]


def test_an_ascii_console_gets_the_whole_report(folder):
    write_case(LOOP, "loop.dat")
    done = subprocess.run(
        [sys.executable, "-m", "tep_ampl", "solve", "loop.dat", "--max-new", "2"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert done.returncode == 0
    assert b"Sao Joao" in done.stdout and b"nmax = 2" in done.stdout
