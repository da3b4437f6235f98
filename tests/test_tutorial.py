"""docs/tutorial.md, followed as a user would: each command prints what the page shows."""

import re
import shlex
from pathlib import Path

import openpyxl

from tep_ampl.cli import main

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
COMMAND = r"^```console\n\$ (?P<command>.*)\n(?P<shown>(?s:.*?))^```"
TABLE = r"(?P<table>(?:^\|.*\n)+)"


def comparable(text):
    """With no times, and no trace of where the terminal's width broke the lines."""
    return re.sub(r"model, [\d.]+ s:", "model:", " ".join(text.split()))


def enter_rows(table):
    """Scenarios go under their sheet's header, and budgets on a new sheet."""
    header, _, *rows = (line.strip("|").replace("|", " ").split() for line in table.splitlines())
    book = openpyxl.load_workbook("garver.xlsx")
    sheet = book["Scenarios"]
    if "budget" in header:
        sheet = book.create_sheet("Budgets")
        sheet.append(header)
    assert [cell.value for cell in sheet[1]][: len(header)] == header
    for row in rows:
        sheet.append([int(cell) if cell.isdecimal() else cell for cell in row])
    book.save("garver.xlsx")


def test_every_command_prints_what_is_shown(folder, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    commands = 0
    for step in re.finditer(f"{COMMAND}|{TABLE}", PAGE, re.MULTILINE):
        if step["table"]:
            enter_rows(step["table"])
            continue
        program, *arguments = shlex.split(step["command"])
        code = main(arguments)
        assert (program, code) == ("tep", 1 if "FAILS" in step["shown"] else 0), step["command"]
        printed = comparable(capsys.readouterr().out)
        for excerpt in map(comparable, step["shown"].split("...\n")):
            assert excerpt in printed, step["command"]
            printed = printed[printed.index(excerpt) + len(excerpt) :]
        commands += 1
    assert commands == PAGE.count("$ tep ") > 0
    assert {"plan.xlsx", "secure.xlsx"} <= {path.name for path in folder.iterdir()}
