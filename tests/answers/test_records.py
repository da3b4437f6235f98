"""A workbook's record of its run, and a check that compares its options with it or takes them."""

import hashlib
import json
import warnings
from pathlib import Path

import openpyxl
import pytest

from tep_ampl import Bus, Case, CaseWarning, Corridor, InputError, check, solve, write_case
from tep_ampl.answers import records
from tep_ampl.answers.case_changes import CaseChanges
from tep_ampl.answers.criteria import Criteria
from tep_ampl.api import chosen
from tep_ampl.cli import main
from tep_ampl.report import figures

PAIR = Case(
    (Bus("a", 0, 300), Bus("b", 90, 0)),
    (Corridor("ab", "a", "b", 0.1, 1, 100, 10, 3), Corridor("far", "a", "b", 0.1, 0, 100, 50, 1)),
)
STORED = Path(__file__).parents[1] / "stored"
ANY_FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "bnn-workbook.png"


@pytest.fixture(autouse=True)
def _pair_and_no_figure(folder, monkeypatch):
    write_case(PAIR, "pair.dat")
    monkeypatch.setattr(figures, "draw_network", lambda *_: ANY_FIGURE)


@pytest.fixture
def tep(capfd):
    def run(line):
        code = main(line.split())
        out, err = capfd.readouterr()
        return code, json.loads(out) if "--json" in line and out else None, " ".join(err.split())

    return run


def run_sheet(path):
    return {row[0]: row[1] for row in openpyxl.load_workbook(path)["Run"].values}


def write_run_sheet(path, rows):
    book = openpyxl.Workbook()
    book.active.title = "Run"
    for row in rows.items():
        book.active.append(row)
    book.save(path)


def delete_the_circuits(path):
    book = openpyxl.load_workbook(path, data_only=True)
    (header,) = (cell for row in book["Plan"].rows for cell in row if cell.value == "Added")
    book["Plan"].cell(header.row + 1, header.column, 0)
    book.save(path)


def test_a_plan_without_its_n_minus_1_circuits_no_longer_passes_in_silence(tep):
    line = "solve pair.dat --outages all --load-factor 1.1 --threads 1 --out plan.xlsx"
    assert tep(line)[0] == 0
    run = run_sheet("plan.xlsx")
    assert (run["Command"], run["Changes to the case"]) == (f"tep {line}", "--load-factor 1.1")
    assert run["SHA-256 of pair.dat"] == hashlib.sha256(Path("pair.dat").read_bytes()).hexdigest()
    delete_the_circuits("plan.xlsx")
    code, answer, err = tep("check pair.dat --plan plan.xlsx --json")
    said = "was made with --load-factor 1.1 --outages all, and this check has none of these"
    assert code == 0 and f"warning: plan.xlsx: it {said}" in err and said in answer["notes"][0]

    code, answer, err = tep("check pair.dat --plan plan.xlsx --criteria-from-plan --json")
    assert (code, answer["shed_mw"]) == (1, 99) and "warning" not in err
    assert (
        "warning" not in tep("check pair.dat --plan plan.xlsx --outages ALL --load-factor 1.10")[2]
    )
    _, _, err = tep("convert pair.dat built.dat --plan plan.xlsx")
    assert "made with --load-factor 1.1, and this conversion has no such flag" in err
    line = "check pair.dat --plan plan.xlsx --criteria-from-plan --load-factor=1 --json"
    _, answer, err = tep(line)
    assert answer["shed_mw"] == 90 and "made with --load-factor 1.1, and" in err


def test_a_list_of_contingencies_outlasts_its_file():
    towers = Path("towers.csv")
    towers.write_text("contingency,corridor,circuits\ntower,ab,all\n")
    plan = solve("pair.dat", outages=towers, threads=1).to_excel("plan.xlsx")
    assert run_sheet(plan)["Command"] == (
        "tep_ampl.solve(case='pair.dat', threads=1, outages='towers.csv')"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error", CaseWarning)
        towers.write_text("contingency,corridor,circuits\nrenamed,ab,all\n")
        assert check("pair.dat", plan, outages=towers).cost == 50
        towers.unlink()
        checked = check(PAIR, plan, criteria_from_plan=True)
    assert checked.dc_feasible and set(checked.conditions["outage"].dropna()) == {"tower"}
    towers.write_text("corridor\nab\n")
    with pytest.warns(CaseWarning, match="contents of towers.csv are not what they were"):
        check("pair.dat", plan, outages=towers)


def test_a_checks_workbook_has_the_record_and_a_moved_file_is_found_beside_it():
    Path("prices.csv").write_text("kv,cost_per_km\nany,2\n")
    options = {"reinforce": 1, "prices": "prices.csv", "outages": ["ab"]}
    check(PAIR, {"ab": 1}, **options).to_excel("moved/checked.xlsx")
    Path("prices.csv").rename("moved/prices.csv")
    checked = check(PAIR, "moved/checked.xlsx", criteria_from_plan=True)
    assert len(checked.conditions) == 2 and not any("was made" in n for n in checked.notes)
    Path("moved/prices.csv").unlink()
    with pytest.raises(InputError, match="--prices prices.csv, which can't be found"):
        check(PAIR, "moved/checked.xlsx", criteria_from_plan=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"outages": "all", "emergency_rating": "case", "preventive": True, "secure_hours": 3},
        {"outages": "all", "emergency_rating": 1.25, "secure_hours": ["17"], "losses": True},
        {"outages": "all", "secure_hours": ["dry year", "it's wet"], "stage_factors": [1]},
        {"objective": "total", "horizon": 20, "shed_price": 3e3, "discount_rate": 0},
        {"load_factor": 1 / 3, "demand_factor": 1.03, "ignore_minimums": True, "reinforce": 2},
    ],
    ids=str,
)
def test_options_come_back_as_they_were(options):
    both = chosen(CaseChanges, options), chosen(Criteria, options)
    write_run_sheet("plan.xlsx", records.record_of("", *both, []).facts)
    taken = records.options_from("plan.xlsx", ()).options
    assert (chosen(CaseChanges, taken), chosen(Criteria, taken)) == both


@pytest.mark.parametrize(
    ("criteria", "words"),
    [
        ("--outages 'all", "edited"),
        ("--teleport", "this release has no --teleport"),
        ("--outages towers.csv", "has lost its sheet Outages"),
        ("--objective total --horizon soon", "horizon must be"),
    ],
)
def test_an_edited_record_is_refused(criteria, words):
    write_run_sheet("plan.xlsx", {"Criteria": criteria})
    with pytest.raises(InputError, match=words):
        check(PAIR, "plan.xlsx", criteria_from_plan=True)


def test_only_a_workbook_has_criteria(tep):
    Path("plan.csv").write_text("corridor,added\nab,1\n")
    for plan, words in ("", "give it with --plan"), ("--plan plan.csv", "doesn't say which"):
        code, _, err = tep(f"check pair.dat {plan} --criteria-from-plan")
        assert code == 2 and words in err


def test_an_earlier_releases_notes_show_its_outages():
    case, plan = STORED / "c1bb117" / "norte.dat", STORED / "c1bb117" / "plan.xlsx"
    with pytest.warns(CaseWarning, match="was made with --outages"):
        plain = check(case, plan)
    assert len(check(case, plan, criteria_from_plan=True).conditions) > len(plain.conditions)


def test_the_workbook_of_an_infeasible_case_is_said_to_hold_no_plan(tep):
    assert tep("solve pair.dat --demand-factor 4 --out none.xlsx")[0] == 1
    for command in "check pair.dat", "convert pair.dat built.m":
        code, _, said = tep(f"{command} --plan none.xlsx")
        assert code == 2 and "none.xlsx: holds no plan, since its status is infeasible" in said
