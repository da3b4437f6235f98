"""The reports on projects, DC links, contingencies, losses, the total cost and a year of hours."""

import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from spreadsheet import computed_values, rows, stored_values, values
from staged_garver import dated_plan
from studies_samples import SAMPLES

from tep_ampl import Bus, Case, Corridor, check
from tep_ampl.answers.reasons import explain
from tep_ampl.network.extras import DcLine, Route, ScenarioRow, Site
from tep_ampl.network.operating_data import LoadProfile, Profiles
from tep_ampl.network.projects import Budget, Project
from tep_ampl.problem.scenarios import Scenarios
from tep_ampl.report import tables
from tep_ampl.report.before_and_after import before_and_after_sheet
from tep_ampl.report.condition_tables import binding_flows_sheet, conditions_sheet
from tep_ampl.report.figures import network_figure
from tep_ampl.report.money import money
from tep_ampl.report.project_tables import project_rows
from tep_ampl.report.reading import what_was_read
from tep_ampl.report.reason_tables import why_sheet
from tep_ampl.report.scenario_tables import scenarios_sheet
from tep_ampl.report.scene import Scene
from tep_ampl.report.summary import summary_sheet
from tep_ampl.runtime.run import Run

EDITED = "edited: run tep check"
CASE = Case(
    (Bus("Dam", 0, 900), Bus("City", 0, 0), Bus("Port", 40, 0)),
    (
        Corridor("old", "Dam", "City", 0.1, 1, 100, 0, 0),
        Corridor("aged", "Dam", "City", 0.1, 1, 100, 0, 0),
        Corridor("htls", "Dam", "City", 0.1, 0, 250, 12.345678, 1),
        Corridor("trafo", "City", "Port", 0.1, 0, 60, 7, 1),
    ),
    cost_unit="million US$",
    dc_lines=(DcLine("link", "Dam", "City", -200, 200, existing=0, cost=60, max_new=2),),
    scenarios=(ScenarioRow("", 2030, "City", 150), ScenarioRow("", 2040, "City", 380)),
    sites=(Site("Dam", kv=230), Site("City", kv=230), Site("Port", kv=69)),
    routes=(Route("htls", 85),),
    projects=(Project("htls", replaces="old"), Project("aged", last_year=2035)),
    budgets=(Budget(2040, 70),),
)
PLAN = dated_plan(("htls", 1, 2030), ("trafo", 1, 2030), ("link", 1, 2040))


def sample(name, plan, folder):
    study, _ = SAMPLES[name]
    return check(study.case, plan, **study.keywords(folder))


def summary(result):
    return {
        item.value: (value.value, words.value)
        for item, value, words in summary_sheet(result._findings()).rows()
    }


def reasons_for(result):
    return result._check, explain(result._check, Run())


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    return check(CASE, PLAN).to_excel(tmp_path_factory.mktemp("filed") / "plan.xlsx")


def test_each_project_has_its_kind_and_size(filed):
    columns = "Year", "Corridor", "Type", "kV", "km", "MVA", "Investment", "Replaces"
    assert [[row[name] for name in columns] for row in values(filed, "Projects")] == [
        [2030, "htls", "reconductoring", 230, 85, 250, 12.345678, "old"],
        [2030, "trafo", "transformer", "230/69", None, 60, 7, None],
        [2040, "link", "DC link", None, None, 200, 60, None],
    ]
    assert [row["Budget"] for row in values(filed, "Stages")] == ["none", 70]
    listed = [list(row.values()) for row in values(filed, "Summary")][-5:]
    assert [(item.strip(), cost) for item, cost, _ in listed] == [
        ("Projects in 2030", pytest.approx(19.345678)), ("Dam – City [htls]", 12.345678),
        ("City – Port", 7), ("Projects in 2040", 60), ("Dam – City DC", 60),
    ]  # fmt: skip
    assert listed[1][2] == "reconductoring, 230 kV, 85 km, 250 MVA, replaces corridor old"
    assert listed[3][2].endswith("1 project, of a budget of 70")


def test_what_has_left_the_grid_is_shown_and_a_link_is_no_corridor(filed):
    flows = {r["Corridor"]: (r["Flow"], r["State"], r[tables.GONE]) for r in values(filed, "Flows")}
    assert flows.keys() == {"htls", "trafo", "old", "aged"}
    assert flows["old"] == (None, "replaced", "1 circuit replaced by corridor htls in 2030")
    assert flows["aged"] == (None, "retired", "1 circuit retired after 2035")
    (link,) = values(filed, "DC lines")
    assert (link["Added"], link["Sent"] + flows["htls"][0]) == (1, pytest.approx(420))
    scene = Scene(check(CASE, PLAN)._check, None)
    labels = {text.get_text() for text in network_figure(scene, "t").axes[0].texts}
    assert {"replaced", "retired", "+1 in 2040\nDC"} <= labels
    assert {"replaced or retired", "DC line"} <= {entry.get_label() for entry in scene.legend()}


def test_no_cost_shows_more_than_two_decimals(filed):
    book = openpyxl.load_workbook(filed, data_only=True)
    cells = [cell for tab in book if tab.sheet_state == "visible" for row in tab for cell in row]
    dear = [c for c in cells if isinstance(c.value, float) and round(c.value, 2) in (12.35, 19.35)]
    assert len(dear) > 8 and {cell.number_format for cell in dear} == {"#,##0.00"}
    result = check(CASE, PLAN)
    texts = [text.get_text() for text in network_figure(Scene(result._check, None), "t").texts]
    words = " ".join([*texts, str(result), *(c.value for c in cells if isinstance(c.value, str))])
    assert "present cost 42.48 million" in words and not re.search(r"\.\d{5}", words)


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (110, "110"),
        (138.301346, "138.30"),
        (2538075.4, "2,538,075"),
        (0.012345, "0.0123"),
        (0, "0"),
    ],
)
def test_an_amount_in_a_sentence(amount, text):
    assert money(amount) == text


def test_an_edited_link_goes_back_into_check_and_withdraws_the_list(filed, tmp_path):
    assert check(CASE, filed).plan[list(PLAN)].equals(PLAN)
    book = openpyxl.load_workbook(filed)
    (row,) = (
        r for r in rows(book["Plan"]) if (r["Corridor"].value, r["Added"].value) == ("link", 1)
    )
    row["Added"].value = 2
    book.save(path := tmp_path / "edited.xlsx")
    assert computed_values(path)["Summary", rows(book["Summary"])[-1]["Value"].coordinate] == EDITED
    dearer = check(CASE, path)
    rule = "The plan invests 120 in 2040, and the budget is 70."
    assert dearer.dc_feasible and summary(dearer)["Project rule"] == ("BROKEN", rule)
    assert "BREAKS 1 project rule" in str(dearer) and str(dearer).count(rule) == 1


def test_a_length_that_is_estimated_says_so():
    """0.1 pu at 230 kV is 52.9 ohms, or 132 km at 0.4 ohms a km."""
    _, line, *_ = project_rows(check(replace(CASE, routes=()), PLAN)._check)
    assert "230 kV, about 132 km, 250 MVA" in line[2].value


def test_summary_keeps_to_the_dearest_projects():
    lines = tuple(Corridor(str(k), "1", "2", 0.1, 0, 10, k, 1) for k in range(1, 31))
    built = check(Case((Bus("1", 0, 9), Bus("2", 9, 0)), lines), {c.id: 1 for c in lines})
    whole, *each, rest = project_rows(built._check)
    assert [row[1].value for row in (whole, *each)] == [465, *range(30, 10, -1)]
    assert (rest[0].strip(), rest[1].value) == ("10 more", 55)


@pytest.mark.parametrize(
    ("name", "plan", "why"),
    [
        (
            "budget",
            dated_plan(("old", 1, 2030), ("old", 1, 2040)),
            "nothing yet, but the budget of 2040 has no room",
        ),
        ("wind-total", {"old": 1}, "nothing: judge it by its benefit"),
    ],
)
def test_a_circuit_that_a_budget_or_a_saving_brings_is_not_called_spare(name, plan, why, tmp_path):
    reasons = why_sheet(*reasons_for(sample(name, plan, tmp_path))).table["Would overload"]
    assert any(text.startswith(why) for text in reasons)


def test_a_contingency_goes_by_its_name_and_its_flows_are_shown(tmp_path):
    result = sample("tower", {"road": 1}, tmp_path)
    assert set(result.conditions["outage"].dropna()) == {"storm"}
    table = binding_flows_sheet(*reasons_for(result)).table
    assert table[["Condition", "Corridor", "Flow"]].values.tolist() == [
        ["storm out", "road", pytest.approx(170)]
    ]


def test_before_and_after_loses_the_replacement_of_the_circuit_that_was_lost():
    lines = [
        Corridor(name, "1", "2", 0.1, n, mw, 9, 1 - n)
        for name, n, mw in (("big", 1, 200), ("small", 1, 100), ("new", 0, 200), ("more", 0, 100))
    ]
    case = Case(
        (Bus("1", 0, 999), Bus("2", 150, 0)),
        tuple(lines),
        projects=(Project("new", replaces="big"),),
    )
    found, reasons = reasons_for(check(case, {"new": 1, "more": 1}, outages="all"))
    table = before_and_after_sheet(found, reasons.today).table.set_index("Corridor")
    assert [cell.value for cell in table.loc["small"].iloc[-2:]] == pytest.approx([1.5, 0.75])


def test_with_no_time_the_grid_with_nothing_built_still_has_its_peak():
    found = check("garver6", {"14": 3, "11": 1}, outages="all")._check
    note = why_sheet(found, explain(found, Run().part(0))).notes[-2]
    assert (
        note.startswith("With nothing built, the grid sheds 370.0 MW") and "only the peaks" in note
    )


def test_a_condition_that_binds_goes_before_a_fuller_one():
    """The spur is always at 99 %, but only the dry season needs the new circuit."""
    buses = Bus("1", 0, 999), Bus("2", 0, 0), Bus("3", 0, 0)
    lines = Corridor("a", "1", "2", 0.1, 1, 100, 9, 1), Corridor("b", "1", "3", 0.1, 1, 100, 9, 0)
    seasons = ScenarioRow("dry", None, "2", 110), ScenarioRow("wet", None, "3", 99)
    found = reasons_for(check(Case(buses, lines, scenarios=seasons), {"a": 1}))
    table = conditions_sheet(*found).table[["Scenario", "Binds", "Highest loading"]]
    assert table.values.tolist() == [
        ["dry", "yes", pytest.approx(0.55)], ["wet", "no", pytest.approx(0.99)],
    ]  # fmt: skip


def test_a_bus_with_a_surplus_does_not_fall_short():
    buses = Bus("plant", 20, 170, 170), Bus("town", 150, 0)
    case = Case(buses, (Corridor("a", "plant", "town", 0.1, 1, 100, 9, 1),))
    row = why_sheet(*reasons_for(check(case, {"a": 1}))).table.iloc[0]
    assert (row["Buses that fall short"], row["Buses with a surplus"]) == ("town", "plant")


def test_losses_are_in_the_flows_and_the_summary(tmp_path):
    """Two circuits of r = 0.05 lose f² / 4000, and f - f² / 8000 = 98 MW arrive."""
    result, flow = sample("lossy", {"old": 1}, tmp_path), 4000 * (1 - np.sqrt(1 - 98 / 2000))
    lost = pytest.approx(flow**2 / 4000, abs=1e-3)
    assert summary(result)["Losses"][0] == lost and result.flows["loss_mw"].tolist() == [lost]
    assert tables.flows_sheet(result._check).table["Loss"].tolist() == [lost]
    assert "loss_mw" not in sample("lossless", {}, tmp_path).flows


def test_load_shed_at_its_price_is_no_failure(tmp_path):
    result = sample("rare-peak-shed", {}, tmp_path)
    assert "passes the DC check" in str(result) and "20.0 MW at the shed price" in str(result)
    sheets = tables.flows_sheet(result._check), tables.buses_sheet(result._check)
    assert [set(sheet.marks.values()) for sheet in sheets] == [{"warn"}, {"warn"}]


def test_the_total_and_the_investment_keep_apart(tmp_path):
    result = sample("wind-total", {"old": 1}, tmp_path)
    path = result.to_excel(tmp_path / "total.xlsx")
    figures = {row["Item"]: row["Value"] for row in values(path, "Summary")}
    costs = [figures[item] for item in ("Cost", "Investment", "Operating cost")]
    assert costs == pytest.approx([892.2841, 70, 822.2841], abs=1e-4)
    assert computed_values(path) == pytest.approx(stored_values(path))
    assert "cost 892.28 million US$ (investment 70, operation 822.28)" in str(result)
    (windy,) = values(path, "Binding flows")  # the peak is the calm scenario
    assert (windy["Condition"], windy["Flow"]) == ("windy", pytest.approx(200))


def test_a_year_of_hours_is_cut_to_what_matters(monkeypatch):
    load = 0.5 + np.arange(8784) % 5000 / 10_000
    profiles = Profiles(map(str, range(8784)), None, ["load"], load)
    case = replace(
        SAMPLES["lossless"][0].case,
        profiles=profiles,
        load_profiles=(LoadProfile("South", "load"),),
    )
    found = check(case)._check
    sheet = conditions_sheet(found, None)
    assert (len(sheet.table), sheet.table["Scenario"][0]) == (500, "4999")
    assert "the worst 500 of 8,784" in sheet.title
    monkeypatch.delattr(Scenarios, "case_of")
    assert "49.0 MW to 98.0 MW of load" in what_was_read(case)
    assert "8,784 scenarios (0 to 8783) and 1 profile (load)" in what_was_read(case)
    assert list(scenarios_sheet(found.conditions).table["Scenario"]) == ["0", "4999"]
