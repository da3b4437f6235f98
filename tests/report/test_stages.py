"""The workbook and the figure of a plan under conditions."""

import re
import shutil
from dataclasses import replace

import openpyxl
import pytest
from matplotlib.colors import to_rgb
from spreadsheet import computed_values, recalculate_in_libreoffice, rows, stored_values, values
from staged_garver import SECURE_PLAN, STAGED_OPTIMUM, dated_plan, growing_garver

from tep_ampl import Bus, Case, Corridor, check
from tep_ampl.answers.reasons import explain
from tep_ampl.method_result import Alternatives, MethodResult
from tep_ampl.models.cut import Cut
from tep_ampl.network.extras import Commitment
from tep_ampl.report.condition_tables import conditions_sheet
from tep_ampl.report.figures import network_figure
from tep_ampl.report.reason_tables import why_sheet
from tep_ampl.report.scene import Scene
from tep_ampl.report.tables import cuts_sheet
from tep_ampl.result import Result
from tep_ampl.runtime.run import Run, RunOptions

EDITED = "edited: run tep check"
VERDICT = re.compile(r"optimal|proven|passes|FAILS")
GARVER = growing_garver()  # without its unused corridors, since each row takes time to recalculate
CASE = replace(GARVER, corridors=tuple(c for c in GARVER.corridors if c.existing or c.id == "14"))
PLAN = dated_plan(("14", 1, 2025), ("11", 1, 2030), ("14", 1, 2030), ("14", 1, 2035))


def set_the_rate(book):
    book["Stages"]["D4"] = 0


def bring_a_circuit_forward(book):
    first, _, _, last, *_ = rows(book["Plan"])
    first["Added"].value, last["Added"].value = 2, 0


def change_a_year(book):
    rows(book["Plan"])[1]["Year"].value = 2025


def swap_two_rows(book):
    first, second, *_ = rows(book["Plan"])
    for name in (name for name, cell in first.items() if cell.data_type != "f"):
        first[name].value, second[name].value = second[name].value, first[name].value


EDITS = {  # and the present cost after each
    set_the_rate: 110,
    bring_a_circuit_forward: 60 + 50 / 1.1**5,
    change_a_year: 50 + 30 / 1.1**5 + 30 / 1.1**10,
    swap_two_rows: STAGED_OPTIMUM,
}


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    return check(CASE, PLAN).to_excel(tmp_path_factory.mktemp("staged") / "plan.xlsx")


@pytest.fixture(scope="module")
def edited(staged):
    paths = {}
    for name, edit in {"saved": lambda book: None, **{e.__name__: e for e in EDITS}}.items():
        book, paths[name] = openpyxl.load_workbook(staged), staged.with_stem(name)
        edit(book)
        book.save(paths[name])
    return paths


@pytest.fixture(scope="module", params=["our evaluator", "LibreOffice"])
def after(request, edited, staged):
    if request.param == "our evaluator":
        return {name: computed_values(path) for name, path in edited.items()}
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice")
    recalculate_in_libreoffice(edited.values(), folder := staged.parent / "new")
    return {name: stored_values(folder / path.name) for name, path in edited.items()}


def test_every_formula_gives_its_stored_value(after, staged):
    assert after["saved"] == pytest.approx(stored_values(staged))


@pytest.mark.parametrize("edit", EDITS)
def test_the_cost_follows_an_edit_and_the_verdicts_give_way(after, staged, edit):
    now, summary = after[edit.__name__], rows(openpyxl.load_workbook(staged)["Summary"])
    cost = next(row["Value"] for row in summary if row["Item"].value == "Cost")
    assert now["Summary", cost.coordinate] == pytest.approx(EDITS[edit], abs=1e-4)
    verdicts = [value for value in now.values() if VERDICT.search(str(value))]
    harmless = edit is swap_two_rows
    assert (bool(verdicts), EDITED in now.values()) == (harmless, not harmless)


def test_the_workbook_goes_back_into_check_with_its_years(staged, edited):
    assert check(CASE, staged).plan[list(PLAN)].equals(PLAN)
    for edit in bring_a_circuit_forward, swap_two_rows:
        assert check(CASE, edited[edit.__name__]).cost == pytest.approx(EDITS[edit], abs=1e-4)


def test_the_years_and_their_loads(staged):
    stages = [[row[name] for name in ("Year", "Added", "Cost")] for row in values(staged, "Stages")]
    assert stages == [[2025, 1, 30], [2030, 2, 50], [2035, 1, 30]]
    assert [row["Demand"] for row in values(staged, "Scenarios")] == pytest.approx([456, 608, 760])


def test_no_sheet_passes_a_plan_that_only_its_peak_passes(tmp_path):
    late = check(CASE, dated_plan(("14", 3, 2030), ("11", 1, 2030)))
    assert late.buses.shed_mw.sum() == 0
    path = late.to_excel(tmp_path / "late.xlsx")
    texts = map(str, stored_values(path).values())
    sentences = [text for text in texts if re.search("(passes|FAILS) the DC check", text)]
    assert len(sentences) > 6 and all("FAILS the DC check in 1 of 3" in s for s in sentences)
    worst = values(path, "Conditions")[0]
    # Bus 6 is cut off, and 2-3 and 3-5 let bus 3 send only 200 MW: 456 - 150 - 200 - 24 = 82.
    assert (worst["Year"], worst["DC check"], worst["Shed"]) == (2025, "FAILS", pytest.approx(82))
    assert sum(row["Shed"] for row in values(path, "Worst buses")) == pytest.approx(82)


def test_worst_loadings_and_binding_conditions(tmp_path):
    """Two circuits to each load. Only the heavier load needs its third."""
    buses = (Bus("1", 0, 999), Bus("2", 150, 0), Bus("3", 40, 0))
    case = Case(buses, tuple(Corridor(b, "1", b, 0.1, 2, 100, 10, 1) for b in "23"))
    path = check(case, {"2": 1}, outages="all").to_excel(tmp_path / "a.xlsx")
    loadings = [(r["Worst loading"], r["Circuit lost"]) for r in values(path, "Worst loadings")]
    assert loadings == [(pytest.approx(0.75), "1-2"), (pytest.approx(0.4), "1-3")]
    binds = {row["Circuit lost"]: row["Binds"] for row in values(path, "Conditions")}
    assert binds == {"1-2": "yes", "none": "no", "1-3": "no"}
    (why,) = values(path, "Why")
    assert (why["Needed for"], why["Would overload"]) == ("1-2 out", "1-2 (150%)")
    assert (why["Shed with one fewer"], why["Loading"]) == pytest.approx((50, 0.75))
    # With a circuit of 1-2 lost, 150 MW take one circuit today, and two with the plan.
    (both,) = values(path, "Before and after")
    assert (both["Existing"], both["Nothing built"], both["With the plan"]) == pytest.approx(
        (2, 1.5, 0.75)
    )


def test_alternatives_are_shown_by_year(tmp_path, capsys):
    """Both plans have a circuit on 4-6 by 2025 and three by 2035, but differ in between."""
    best = check(CASE, PLAN)._check
    other = check(CASE, dated_plan(("14", 3, 2025), ("11", 1, 2030)))._check
    others = Alternatives(1, (other,), 0, 0, False)
    outcome = MethodResult(best.problem, "dc", best, 0, 1, RunOptions(), alternatives=others)
    result, cost = Result(outcome, Run()), 90 + 20 / 1.1**5
    assert result.in_all_plans[list(PLAN)].equals(PLAN)
    (shown,) = result._json()["alternatives"]
    assert [(row["added"], row["year"]) for row in shown["plan"]] == [(3, 2025), (1, 2030)]
    assert shown["extra_cost"] == pytest.approx(cost - STAGED_OPTIMUM, abs=1e-4)
    result._print_tables()
    assert "2025 14 4 6 1 3" in " ".join(capsys.readouterr().out.split())

    path = result.to_excel(tmp_path / "a.xlsx")
    columns = "Year", "Corridor", "Plan", "Alt. 1", "In all"
    assert [[row[name] for name in columns] for row in values(path, "Alternatives")] == [
        [2025, "14", 1, 3, 1], [2030, "11", 1, 1, 1], [2030, "14", 1, 0, 1], [2035, "14", 1, 0, 1],
    ]  # fmt: skip
    assert computed_values(path) == pytest.approx(stored_values(path))
    book = openpyxl.load_workbook(path)
    edited = rows(book["Alternatives"])[3]["Alt. 1"]
    edited.value = 1
    book.save(path)
    now = [v for (s, at), v in computed_values(path).items() if (s, at[0]) == ("Alternatives", "J")]
    assert edited.column_letter == "J" and EDITED in now
    assert pytest.approx(cost + 30 / 1.1**10) in now


def test_a_circuit_that_nothing_needs_says_why():
    case = replace(CASE, commitments=(Commitment("1", 1),))
    early = dated_plan(("1", 1, 2025), ("14", 3, 2025), ("11", 1, 2030), ("6", 1, 2035))
    found = check(case, early)._check
    table = why_sheet(found, explain(found, Run())).table
    assert dict(zip(table["Corridor"], table["Needed for"], strict=True)) == {
        "1": "nothing: built because it is committed",
        "14": "nothing: one could wait until 2030",
        "11": "nothing: one could wait until 2035",
        "6": "nothing: a spare circuit",
    }


def test_with_no_time_nothing_is_claimed():
    found = check("garver6", SECURE_PLAN, outages="all")._check
    reasons = explain(found, Run().part(0))
    assert set(why_sheet(found, reasons).table["Needed for"]) == {"not worked out"}
    assert set(conditions_sheet(found, reasons).table["Binds"]) == {"not known"}


def test_a_cycle_in_a_later_copy_of_the_grid_names_its_corridor():
    cut = Cut("cycle", "2-4-6 [3]", switches=(2 * 15 + 8,))
    assert list(cuts_sheet(GARVER, [cut]).table["Binds if built"]) == ["2-6"]


def test_the_figure_tells_the_years_apart_by_label_and_by_lightness():
    scene = Scene(check(CASE, PLAN)._check, None)
    bands = [entry for entry in scene.legend() if entry.get_label().startswith("added in")]
    assert [entry.get_label()[9:13] for entry in bands] == ["2025", "2030", "2035"]
    dark, middle, light = (sum(to_rgb(entry.get_color())[:2]) for entry in bands)
    assert dark + 0.2 < middle < light - 0.2
    labels = [text.get_text() for text in network_figure(scene, "t").axes[0].texts]
    assert any(label.startswith("+1 in 2025\n+1 in 2030\n+1 in 2035") for label in labels)
