import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from grids import random_case
from plan_checks import evaluated
from scipy.spatial.distance import pdist

from tep_ampl import Bus, Case, Corridor, read_case
from tep_ampl.report import plan_tables, tables
from tep_ampl.report.figures import draw_network
from tep_ampl.report.labels import along, label_places
from tep_ampl.report.layout import bus_positions
from tep_ampl.report.sheet import Cell, Sheet, number_format_for, shown
from tep_ampl.report.terminal import live_progress, print_sheet
from tep_ampl.report.workbook import write_workbook
from tep_ampl.runtime.run import Progress, Run

AWKWARD = ["=A1+1", "São João", "O'Neil; 2", "007", r"$\frac$", "http://x.y", "{=1}"]


def garver_check(added):
    case = read_case("garver6")
    return evaluated(case, [added.get(c.ends, 0) for c in case.corridors])


def chain(labels):
    buses = tuple(Bus(label, 10 * (b > 0), 1e4 * (b == 0)) for b, label in enumerate(labels))
    pairs = zip(labels, labels[1:], strict=False)
    corridors = tuple(Corridor(j, i, j, 0.1, 0, 1e4, 2.5, 1) for i, j in pairs)
    return evaluated(Case(buses, corridors, name=labels[0]), [1] * len(corridors))


def records(tab):
    """The rows under the header, as cells by column name."""
    header, *rows = tab[tab.auto_filter.ref]
    return [dict(zip((cell.value for cell in header), row, strict=True)) for row in rows]


@pytest.fixture
def linked_sheets():
    plans = {"Best": garver_check({"3-5": 1, "4-6": 3}), "Short": garver_check({"4-6": 1})}
    costs = [
        (label, plan_tables.plan_cost_cell(c, label, "O'Neil's")) for label, c in plans.items()
    ]
    summary = Sheet("Summary", "Costs", pd.DataFrame(costs, columns=["Plan", "Cost"]))
    return [summary, plan_tables.plans_sheet(plans, "O'Neil's")]


def summary_costs(path, **how):
    return [row["Cost"].value for row in records(openpyxl.load_workbook(path, **how)["Summary"])]


def test_costs_are_formulas_that_carry_their_values(tmp_path, linked_sheets):
    path = write_workbook(tmp_path / "out.xlsx", linked_sheets)
    assert summary_costs(path, data_only=True) == [110, 30]
    assert summary_costs(path) == ["='O''Neil''s'!$F$3", "='O''Neil''s'!$G$3"]
    assert openpyxl.load_workbook(path)["O'Neil's"]["F3"].value == (
        "=SUMPRODUCT($E$7:$E$8,$F$7:$F$8)"
    )


def test_text_stays_text(tmp_path):
    path = write_workbook(tmp_path / "out.xlsx", [tables.buses_sheet(chain(AWKWARD))])
    tab = openpyxl.load_workbook(path)["Buses"]
    assert [row["Bus"].value for row in records(tab)] == AWKWARD
    assert not any(cell.data_type == "f" or cell.hyperlink for row in tab for cell in row)


def test_an_overload_is_marked_on_real_numbers(tmp_path):
    case = Case((Bus("a", 0, 200), Bus("b", 150, 0)), (Corridor("1", "a", "b", 0.1, 1, 100, 5, 1),))
    path = write_workbook(tmp_path / "out.xlsx", [tables.flows_sheet(evaluated(case, [0]))])
    tab = openpyxl.load_workbook(path)["Flows"]
    (row,) = records(tab)
    assert tab.freeze_panes == row["Corridor"].coordinate
    assert "FAILS the DC check: it sheds 50.0 MW" in tab["A2"].value
    assert row["Flow (MW)"].value == pytest.approx(100)
    forced = row["Loading if all load is served"]
    assert (forced.value, forced.number_format) == (pytest.approx(1.5), "0.00%")
    assert row["State"].value == "overloaded"
    assert forced.fill.fgColor.rgb == "FFF8D0D0"


def test_an_angle_limit_that_sheds_load_is_marked():
    line = Corridor("1", "a", "b", 1.0, 1, 100, 5, 1, angle_max_deg=30)  # 52 MW at 30 degrees
    sheet = tables.flows_sheet(evaluated(Case((Bus("a", 0, 99), Bus("b", 60, 0)), (line,)), [0]))
    assert (sheet.table.State[0], sheet.marks) == ("past its angle limit", {0: "bad"})


def test_unequal_flows_on_parallel_circuits_are_told_from_equal_ones():
    case = Case((Bus("a", 0, 400), Bus("b", 240, 0)), (Corridor("1", "a", "b", 1, 2, 100, 5, 1),))
    for joint, equal in (160, True), (200, False):
        values = {"ExistingFlow": {(1,): joint}, "NewFlow": {(1, 1): 240 - joint}}
        row = tables.circuit_flows_sheet(evaluated(case, [1]), values).table.iloc[0]
        assert (row["Each existing"], row["Equal"]) == (joint / 2, equal)


def test_the_progress_chart_is_native_and_ignores_a_wild_first_plan(tmp_path):
    history = [Progress(0, "a", None, None), Progress(1, "b", 9000, 0), Progress(2, "c", 110, 104)]
    sheet = tables.progress_sheet(read_case("garver6"), history)
    low, high = sheet.chart.y_range
    assert 90 <= low < 104 and 110 < high <= 120
    with zipfile.ZipFile(write_workbook(tmp_path / "out.xlsx", [sheet])) as archive:
        assert archive.read("xl/charts/chart1.xml").count(b"<c:ser>") == 2


def test_odd_sheets_and_values_are_written(tmp_path):
    table = pd.DataFrame({"x": [np.nan, np.inf, None, True, np.int64(3)]})
    names = ["a/b: " + "c" * 40] * 2
    sheets = [Sheet(name, "t", table, ["note " * 90] * 4) for name in names]
    sheets += [plan_tables.plans_sheet({"None": garver_check({})})]
    book = openpyxl.load_workbook(write_workbook(tmp_path / "new" / "out.xlsx", sheets))
    assert [row["x"].value for row in records(book.worksheets[1])] == [None, "∞", None, "yes", 3]
    assert sum(str(cell.value).startswith("note") for cell in book.worksheets[0]["A"]) == 4


def test_a_locked_file_loses_neither_the_old_workbook_nor_the_new(
    tmp_path, monkeypatch, linked_sheets
):
    path, replace = tmp_path / "out.xlsx", os.replace
    path.write_bytes(b"old")

    def locked(source, target):
        if Path(target).name == path.name:
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.warns(UserWarning, match=r"Permission denied.*out-2\.xlsx"):
        written = write_workbook(path, linked_sheets)
    assert path.read_bytes() == b"old"
    assert summary_costs(written, data_only=True) == [110, 30]
    assert {file.name for file in tmp_path.iterdir()} == {"out.xlsx", "out-2.xlsx"}


@pytest.mark.parametrize(
    ("values", "text"),
    [([2538075], "2,538,075"), ([562.43, 1.5], "562.43"), ([0.1 + 0.2], "0.3"), ([0], "0")],
)
def test_numbers_show_the_decimals_that_they_have(values, text):
    assert shown(Cell(values[0], number_format_for(values))) == text


def test_terminal_tables_keep_labels_and_fit_the_screen(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    table = pd.DataFrame({"Bus": ["007", "1e3"], "Share": [0.5, None], "Why": ["word " * 40, ""]})
    print_sheet(Sheet("s", "Title", table, formats={"Share": "0.0%"}))
    text = capsys.readouterr().out
    assert all(piece in text for piece in ("007", "1e3", "50.0%"))
    assert text.count("word") == 40
    assert max(map(len, text.splitlines())) <= 70


def test_a_log_gets_few_plain_lines_and_always_the_last(capsys):
    with live_progress() as listener:
        run = Run(listener=listener)
        for cost in range(2000, 999, -1):
            run.report("searching", cost, 900)
    out, err = capsys.readouterr()
    assert not out and "\x1b" not in err and len(err.splitlines()) < 10
    assert err.endswith("searching  cost 1,000  bound 900  gap 10.00%\n")


def test_figure_labels_are_not_mathtext(tmp_path):
    path = draw_network(chain(AWKWARD), tmp_path / "net.svg", r"$\nonsense$ in US$")
    assert r"<!-- $\frac$ -->" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("labels", [["a", "b"], list(map(str, range(300)))], ids=len)
def test_figures_of_tiny_and_large_grids(tmp_path, labels):
    path = draw_network(chain(labels), tmp_path / "net.png", "t", [1] * (len(labels) - 1))
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("case", [read_case("colombia93"), *map(random_case, range(8))])
def test_no_two_buses_are_drawn_on_each_other(case):
    grid = case.grid
    ends = np.column_stack([grid.tail, grid.head])[grid.existing > 0]
    assert pdist(bus_positions(grid.bus_count, ends)).min() > 0.45


def straight(*lines):
    return np.array([[tail, np.add(tail, head) / 2, head] for tail, head in lines], float)


def test_labels_leave_a_crossing_and_otherwise_keep_the_middle():
    paths = straight([(-1, 0), (1, 0)], [(0, -1), (0, 1)], [(5, 0), (7, 0)])
    level, upright, alone = along(paths, label_places(paths, np.ones(3, bool)))
    assert level[1] == 0 and 0.2 <= abs(level[0]) < 0.5
    assert upright[0] == 0 and 0.2 <= abs(upright[1]) < 0.5
    assert list(alone) == [6, 0]


def test_labels_of_close_lines_stand_apart():
    paths = straight([(0, 0), (2, 0)], [(0, 0.21), (2, 0.21)])
    assert pdist(along(paths, label_places(paths, np.ones(2, bool))))[0] > 0.35
