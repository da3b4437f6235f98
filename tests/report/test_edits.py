"""A workbook withdraws its verdicts when its plan is edited, and only then."""

import re
import shutil
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from openpyxl.formula.translate import Translator
from plan_checks import evaluated
from spreadsheet import computed_values, recalculate_in_libreoffice, stored_values

from reproduce.review import hand_in, scorecard
from reproduce.studies import bnn, solves
from reproduce.study import Record
from reproduce.verdicts import published
from reproduce.verdicts.claims import Claim, judge_optimum, judge_plan, judge_value
from tep_ampl import Bus, Case, Corridor, InputError, check, read_case, solve
from tep_ampl.method_result import MethodResult
from tep_ampl.report import plan_tables
from tep_ampl.report.sheet import Cell, Sheet
from tep_ampl.report.workbook import write_workbook
from tep_ampl.runtime.run import Run, RunOptions

EDITED = "edited: run tep check"
VERDICT = re.compile(r"optimal|proven|passes|FAILS|reproduced|not reached|^on ", re.IGNORECASE)
SOURCE, LOAD = 'São "João" {0}', "=SORT(A1)"
# Ids that a spreadsheet's own look-up would confuse. Two circuits on `a` are the one optimum.
CASE = Case(
    (Bus(SOURCE, 0, 300), Bus(LOAD, 150, 0)),
    tuple(
        Corridor(name, SOURCE, LOAD, 0.1, 0, capacity, cost, 2)
        for name, capacity, cost in [
            ("A", 10, 5.1), ("a", 100, 5.1), ("*", 10, 7.5), ("007", 10, 8.5), ("7", 10, 9.5),
            ("Corridor", 10, 6.5),
        ]
    ),
)  # fmt: skip


def table(tab):
    """The cells of a table, by the row's first cell and the header without its unit."""
    header, *rows = tab[tab.auto_filter.ref]
    names = [cell.value.partition(" (")[0] for cell in header]
    return {row[0].value: dict(zip(names, row, strict=True)) for row in rows}


def typing(column, values):
    def edit(tab):
        rows = table(tab)
        for corridor, value in values.items():
            rows[corridor][column].value = value

    return edit


def rearranging(order):
    """Move whole rows, with their formulas, and clear those that are left over."""

    def edit(tab):
        _, *rows = tab[tab.auto_filter.ref]
        contents = order([[(c.value, c.data_type, c.coordinate) for c in row] for row in rows])
        for row in rows:
            for cell in row:
                cell.value = None
        for row, content in zip(rows, contents, strict=False):
            for cell, (value, kind, origin) in zip(row, content, strict=True):
                if kind == "f":
                    value = Translator(value, origin).translate_formula(cell.coordinate)
                cell.value, cell.data_type = value, kind

    return edit


def append_a_row(tab):
    tab.append(["extra", None, None, 1])


def hide_rows(tab):
    for row in table(tab).values():
        tab.row_dimensions[row["Added"].row].hidden = True


EDITS = {
    "nothing built": typing("Added", {"a": 0}),
    "a circuit moved at equal cost": typing("Added", {"a": 1, "A": 1}),
    "two counts swapped": typing("Added", {"a": 0, "A": 2}),
    "two ids swapped": typing("Corridor", {"a": "A", "A": "a"}),
    "a zero blanked": typing("Added", {"7": None}),
    "a count blanked": typing("Added", {"a": None}),
    "text": typing("Added", {"*": "none"}),
    "a price": typing("Cost per circuit", {"a": 5.0}),
    "prices of unbuilt corridors swapped": typing("Cost per circuit", {"7": 8.5, "007": 9.5}),
    "a cost typed over": typing("Cost", {"a": 1}),
    "an unbuilt row deleted": rearranging(lambda rows: rows[:-1]),
    "the built row deleted": rearranging(lambda rows: rows[1:]),
    "a row added": append_a_row,
}
HARMLESS = {
    "saved": lambda tab: None,
    "sorted": rearranging(lambda rows: rows[::-1]),
    "filtered": hide_rows,
    "retyped": typing("Added", {"a": 2.0, "A": 0}),
}


def edited_copy(path, edit, target, sheet="Plan"):
    book = openpyxl.load_workbook(path)
    edit(book[sheet])
    book.save(target)
    return target


def notices(values):
    return {place for place, value in values.items() if value == EDITED}


def verdicts(values):
    return {place for place, value in values.items() if VERDICT.search(str(value))}


def on_sheet(name, values):
    return {place: value for place, value in values.items() if place[0] == name}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    result = solve(CASE, model="improved-transport", threads=1)
    return result.to_excel(tmp_path_factory.mktemp("solved") / "plan.xlsx")


@pytest.fixture(scope="module")
def withdrawn(solved):
    """The cells that an edit must replace."""
    book = openpyxl.load_workbook(solved)
    summary = table(book["Summary"])
    cells = [summary[item]["Value"] for item in ("Gap", "Load shed")]
    cells.append(summary["Circuits added"]["Unit or meaning"])
    for item in "Status", "DC check", "Highest loading":
        cells += [summary[item]["Value"], summary[item]["Unit or meaning"]]
    projects = list(summary.values())[list(summary).index("Projects") :]
    cells += [row[column] for row in projects for column in ("Value", "Unit or meaning")]
    headings = {(name, "A2") for name in ("Plan", "Network", "Flows", "Buses", "Circuit flows")}
    headings |= {("Why", "A3"), ("Before and after", "A2"), ("Projects", "F4"), ("Projects", "G4")}
    with_the_plan = {("Before and after", cell) for cell in ("G4", "G5", "G6")}
    return headings | with_the_plan | {("Summary", cell.coordinate) for cell in cells}


@pytest.fixture(
    scope="module", params=["our evaluator", pytest.param("LibreOffice", marks=pytest.mark.long)]
)
def after(request, solved, tmp_path_factory):
    """The workbook's values after each edit."""
    if request.param == "LibreOffice" and not shutil.which("soffice"):
        pytest.skip("needs LibreOffice")
    folder = tmp_path_factory.mktemp("edited")
    paths = {n: edited_copy(solved, e, folder / f"{n}.xlsx") for n, e in (EDITS | HARMLESS).items()}
    if request.param == "our evaluator":
        return {name: computed_values(path) for name, path in paths.items()}
    recalculate_in_libreoffice(paths.values(), folder / "new")
    return {name: stored_values(folder / "new" / path.name) for name, path in paths.items()}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_withdraws_every_verdict(after, withdrawn, edit):
    assert notices(after[edit]) == withdrawn
    assert not verdicts(after[edit]) - set(on_sheet("Progress", after[edit]))


@pytest.mark.parametrize("edit", HARMLESS)
def test_the_same_plan_keeps_the_stored_verdicts(after, solved, withdrawn, edit):
    stored = stored_values(solved)
    assert {"optimal", "passes"} <= {stored[place] for place in withdrawn}
    assert {p: after[edit][p] for p in withdrawn} == pytest.approx(
        {p: stored[p] for p in withdrawn}
    )


def test_the_cost_follows_an_edit(after, solved):
    place = "Summary", table(openpyxl.load_workbook(solved)["Summary"])["Cost"]["Value"].coordinate
    assert [after[edit][place] for edit in ("sorted", "a price", "nothing built")] == [10.2, 10, 0]


def test_a_notice_is_amber_and_stale_tables_fade(solved, withdrawn):
    book = openpyxl.load_workbook(solved)

    def rules(sheet, address):
        areas = (area for area in book[sheet].conditional_formatting if address in area.sqref)
        return {r.formula[0]: r.dxf.fill.bgColor.rgb for area in areas for r in area.rules}

    assert all(rules(*place)[f'"{EDITED}"'] == "FFFFF2CC" for place in withdrawn)
    for sheet in "Flows", "Buses", "Circuit flows":
        last = book[sheet].auto_filter.ref.partition(":")[2]
        assert rules(sheet, last)["Plan_1_edited"] == "FFFFFFFF"


def test_check_reads_the_edited_plan_and_never_the_copy(solved, tmp_path):
    moved = edited_copy(solved, EDITS["two counts swapped"], tmp_path / "moved.xlsx")
    checked = check(CASE, moved)
    assert (list(checked.plan.corridor), checked.dc_feasible) == (["A"], False)
    gone = edited_copy(solved, lambda tab: tab.parent.remove(tab), tmp_path / "gone.xlsx")
    book = openpyxl.load_workbook(gone)
    del book["Flows"], book["Circuit flows"]  # these have an Added column too
    book.save(gone)
    with pytest.raises(InputError):
        check(CASE, gone)


def test_a_failed_check_is_withdrawn_too(tmp_path):
    path = check(CASE, {"a": 1}).to_excel(tmp_path / "check.xlsx")
    assert len(verdicts(stored_values(path))) >= 6
    mended = edited_copy(path, typing("Added", {"a": 2}), tmp_path / "mended.xlsx")
    assert not verdicts(computed_values(mended))


def test_long_and_awkward_verdicts_are_spelled_whole(tmp_path):
    plan, text = evaluated(CASE, [0] * 6), 'a "b" {0} UNIQUE(c) ' * 30 + "𝑥" * 300 + '"' * 300
    said = Sheet("Said", "t", pd.DataFrame({"Text": [Cell(text, about=(plan,))]}))
    path = write_workbook(tmp_path / "a.xlsx", [said, plan_tables.plans_sheet({"Empty": plan})])
    assert computed_values(path)["Said", "A4"] == stored_values(path)["Said", "A4"] == text


@pytest.mark.parametrize(
    ("sheet", "column", "claims", "headings"),
    [
        ("Plan", "Added", {"ours"}, 4),
        ("Plans", "Ours: dc", {"ours"}, 4),
        ("Plans", "Published: short", {"printed"}, 0),
    ],
)
def test_a_study_withdraws_only_what_rests_on_the_edited_plan(
    tmp_path, sheet, column, claims, headings
):
    case = replace(CASE, name="garver6")
    ours, short = evaluated(case, [0, 2, 0, 0, 0, 0]), evaluated(case, [0, 1, 0, 0, 0, 0])
    outcome = MethodResult(ours.problem, "dc", ours, ours.cost, 1, RunOptions())
    record = Record(case, tmp_path, outcomes={"dc": outcome}, optimum=outcome)
    record.published_plans["short"] = short
    solves.gather(record, Run(), {})
    findings = [
        judge_optimum(Claim("s", "s", "ours", "", 10.2, ""), outcome),
        judge_plan(Claim("s", "s", "printed", "", 5.1, ""), short, True, ""),
        judge_value(Claim("s", "s", "other", "", 1, ""), 1, "No plan is involved."),
    ]
    sheets = [scorecard.summary_sheet("t", findings), *record.sheets]
    path = write_workbook(tmp_path / "study.xlsx", sheets)
    assert not notices(computed_values(path))

    values = computed_values(edited_copy(path, typing(column, {"a": 0}), path, sheet))
    book, found = openpyxl.load_workbook(path), notices(values)

    def gone(row):
        return {name for name, c in row.items() if (c.parent.title, c.coordinate) in found}

    for claim, row in table(book["Summary"]).items():
        assert gone(row) == ({"Ours", "Verdict", "Reason"} if claim in claims else set())
    solve_cells = {"Status", "Gap", "Load shed", "DC check"} if "ours" in claims else set()
    assert gone(table(book["Solves"])["dc"]) == solve_cells
    assert len(notices(on_sheet("Plans", values))) == 2
    assert sum(address == "A2" for _, address in found) == 1 + headings  # with Summary's tally


def test_editing_the_thesis_plan_withdraws_its_claims(tmp_path):
    record = Record(read_case("bnn87"), tmp_path)
    bnn.check_published_plans(record, Run(), published.claims("bnn", "plans"))
    summary = scorecard.summary_sheet("t", record.findings, formulas=record.links)
    path = write_workbook(tmp_path / "bnn.xlsx", [summary, *record.sheets])
    first = next(iter(table(openpyxl.load_workbook(path)["Plans"])))
    edit = typing("Thesis, corrected", {first: 9})
    values = computed_values(edited_copy(path, edit, path, "Plans"))
    tab = openpyxl.load_workbook(path)["Summary"]
    _, *rows = tab[tab.auto_filter.ref]
    assert [values["Summary", row[5].coordinate] for row in rows] == [EDITED, "reproduced", EDITED]
    assert values["Flows, thesis", "A2"] == EDITED != values["Flows, as printed", "A2"]


def test_editing_our_plan_withdraws_the_opening_sentences_about_it(tmp_path):
    case = read_case("bnn87")
    ours = evaluated(case, published.bnn_plans(case)["Thesis, corrected"])
    record = Record(
        case, tmp_path, optimum=MethodResult(ours.problem, "dc", ours, 2e6, 1, RunOptions())
    )
    bnn.check_published_plans(record, Run(), published.claims("bnn", "plans"))
    summary = hand_in.study_summary(bnn.STUDY, record, "t", [])
    path = write_workbook(tmp_path / "bnn.xlsx", [summary, *record.sheets])
    assert "circuit for circuit" in stored_values(path)["Summary", "A3"]
    first = next(iter(table(openpyxl.load_workbook(path)["Plan"])))
    values = computed_values(edited_copy(path, typing("Added", {first: 9}), path, "Plan"))
    assert [values["Summary", f"A{row}"] == EDITED for row in (2, 3, 4)] == [True, True, False]
