"""The examples in the README's section "Your own grid", run in order as a user would."""

import re
import shlex
from pathlib import Path

import openpyxl

from tep_ampl import read_case
from tep_ampl.cli import main

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")


def examples(*languages):
    section = README.split("\n## Your own grid\n")[1].split("\n## ")[0]
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", section, re.DOTALL | re.MULTILINE)
    return "\n".join(code for language, code in blocks if language in languages)


def test_from_a_users_file_to_a_plan_and_back(folder):
    assert main(["convert", "garver6", "grid.raw"]) == 0
    corridors = read_case("garver6").to_frames()["corridors"]
    corridors[["from", "to", "x_pu", "capacity_mw", "cost", "max_new"]].to_csv(
        "new.csv", index=False
    )
    for line in filter(None, examples("sh", "bash").splitlines()):
        instance, *arguments = shlex.split(line, comments=True)
        assert (instance, main(arguments)) == ("tep", 0), line
    summary = openpyxl.load_workbook("plan.xlsx", data_only=True)["Summary"]
    assert next(row[1] for row in summary.values if row[0] == "Cost") == 180  # Garver under N-1
    assert main(["check", "built.raw", "--outages", "all"]) == 0


def test_the_python_example_prints_what_it_says(folder, capsys):
    exec(code := examples("python"), {})
    assert f"# {capsys.readouterr().out.splitlines()[0]}\n" in code
    assert (folder / "wind7.xlsx").is_file()
