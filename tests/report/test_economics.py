"""The workbook's sheets on operating cost and benefit."""

from dataclasses import replace

import openpyxl
import pytest
import spreadsheet
from markets import valued, windy_pair
from spreadsheet import computed_values, rows, stored_values, values

from tep_ampl.answers.benefits import find_benefits
from tep_ampl.answers.reasons import explain
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.operating_data import Profiles
from tep_ampl.report import figures
from tep_ampl.report.economics import economics_rows, price_figure
from tep_ampl.report.economics.circuits import circuits_sheet
from tep_ampl.report.edits import EDITED
from tep_ampl.report.plan_report import write_report
from tep_ampl.report.summary import Findings
from tep_ampl.runtime.run import Run, RunOptions

YEARS = tuple(ScenarioRow("", year, "town", 200) for year in (2030, 2032))
STUDIES = {
    "undated": (windy_pair(), ((3,),)),
    "dated": (windy_pair(scenarios=YEARS), ((1,), (3,))),
}
OWN_SHEETS = "Benefits", "Circuit benefits", "Operation", "Congestion", "Prices"


@pytest.fixture(autouse=True)
def blank_network(monkeypatch):
    monkeypatch.setattr(figures, "network_figure", lambda *_: figures.Figure((1, 1)))


@pytest.fixture
def blank_figures(monkeypatch):
    monkeypatch.setattr(price_figure, "Figure", lambda *_, **__: figures.Figure((1, 1)))
    monkeypatch.setattr(price_figure, "_draw_maps", lambda *_: None)
    monkeypatch.setattr(price_figure, "_draw_curves", lambda *_: None)


def written(path, problem, schedule, run=None):
    check = evaluate(problem, schedule)
    write_report(path, Findings(problem, check, None, None, (), benefits=find_benefits(check, run)))
    return path


def own(cells):
    return {place: value for place, value in cells.items() if place[0] in OWN_SHEETS}


def test_the_sheets_give_the_figures_that_are_worked_by_hand(tmp_path):
    path = written(tmp_path / "pair.xlsx", valued(windy_pair()), ((3,),))
    first, second, *rest = values(path, "Benefits")
    assert (first["Investment"], first["Benefit"], first["Net benefit"]) == pytest.approx(
        (90, 22, -68)
    )
    assert second["Present net benefit so far"] == pytest.approx(-68 + 22 / 1.07)
    assert len(rest) == 18
    (circuit,) = values(path, "Circuit benefits")
    assert circuit["Yearly benefit lost"] == pytest.approx(2)
    assert circuit["Finding"] == "costs more than it saves"
    (curtailed,) = (row for row in values(path, "Operation") if row["Item"] == "Curtailed energy")
    assert (curtailed["Nothing built"], curtailed["With the plan"]) == pytest.approx((440, 0))
    assert values(path, "Congestion")[0]["Change"] == -4000
    assert values(path, "Prices")[1]["With the plan"] == pytest.approx(50)
    assert (tmp_path / "pair-prices.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("study", STUDIES)
def test_another_rate_gives_the_figures_of_a_study_at_that_rate(tmp_path, blank_figures, study):
    case, schedule = STUDIES[study]
    path = written(tmp_path / "a.xlsx", valued(case), schedule)
    assert own(computed_values(path)) == pytest.approx(own(stored_values(path)))
    book = openpyxl.load_workbook(path)
    (rate,) = (row for row in book["Benefits"] if row[0].value == "Discount rate")
    rate[list(rows(book["Benefits"])[0]).index("Factor")].value = 0.02
    book.save(path)
    expected = own(stored_values(written(tmp_path / "b.xlsx", valued(case, rate=0.02), schedule)))
    assert "costs more than it saves" not in expected.values()
    assert own(computed_values(path)) == pytest.approx(expected)


def test_an_edit_of_the_plan_withdraws_its_benefits(tmp_path, blank_figures):
    path = written(tmp_path / "a.xlsx", valued(windy_pair()), ((3,),))
    book = openpyxl.load_workbook(path)
    rows(book["Plan"])[0]["Added"].value = 1
    book.save(path)
    after, first = computed_values(path), rows(book["Benefits"])[0]
    shown = [after["Benefits", first[column].coordinate] for column in ("Investment", "Benefit")]
    assert shown == [30, EDITED]
    assert spreadsheet.ERROR not in after.values()


@pytest.mark.parametrize("why", ["no time", "load unserved", "nothing built"])
def test_with_no_benefit_the_plan_is_still_priced(tmp_path, request, why):
    case = windy_pair(local_mw=50 if why == "load unserved" else 200)
    if why != "load unserved":  # in any hour, so that its figure has no price to draw
        request.getfixturevalue("blank_figures")
    run = Run(RunOptions(time_limit=0)) if why == "no time" else None
    schedule = ((0 if why == "nothing built" else 1,),)
    path = written(tmp_path / "a.xlsx", valued(replace(case, name="$x^$")), schedule, run)
    assert [name[:14] for name in values(path, "Benefits")[0]][-2:] == [
        "Investment", "Operating cost",
    ]  # fmt: skip
    assert own(computed_values(path)) == pytest.approx(own(stored_values(path)))


def test_the_gap_is_given_as_a_share_of_the_net_benefit():
    benefits = find_benefits(evaluate(valued(windy_pair()), ((2,),)))
    bound = benefits.check.cost - benefits.net_benefit / 4
    shown = {item: cell.value for item, cell, _ in economics_rows(benefits, bound)}
    assert shown["Gap of the net benefit"] == pytest.approx(0.25)


def test_a_circuit_for_an_outage_is_not_just_said_to_cost_more_than_it_saves():
    def findings(case, **criteria):
        check = evaluate(valued(case, horizon=1, **criteria), ((1,),))
        sheet = circuits_sheet(find_benefits(check), explain(check, Run()))
        return [cell.value for cell in sheet.table["Finding"]]

    assert findings(windy_pair()) == ["costs more than it saves"]
    always_windy = Profiles(["windy"], [8760], ["wind"], [[1]])
    dependent = replace(windy_pair(local_mw=160.0), profiles=always_windy)
    assert findings(dependent, outages=(0,))[0].startswith("needed for reliability")
