"""`python -m reproduce`, end to end."""

import signal
from functools import partial
from types import SimpleNamespace

import openpyxl
import pytest
from plan_checks import evaluated

from reproduce import runner
from reproduce.cli import main
from reproduce.review import hand_in
from reproduce.tables import own_chain, table12
from reproduce.verdicts import published
from tep_ampl import search
from tep_ampl.errors import InputError, SolverError
from tep_ampl.formats import read_case, read_plan
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.problem import Problem

FOUND = "A search within Opc2 finds a plan at this cost"
PROVEN = "No plan within Opc2 is cheaper: the gap closes"


def rows(path, sheet, first):
    """A sheet's stored values: each row, by its cell under the header `first`."""
    cells = list(openpyxl.load_workbook(path, data_only=True)[sheet].values)
    top = next(r for r, row in enumerate(cells) if first in row)
    named = [dict(zip(cells[top], row, strict=True)) for row in cells[top + 1 :]]
    return {row[first]: row for row in named}


def earlier(case):
    return published.bnn_plans(case)["BKSa"]


@pytest.fixture
def solvers(monkeypatch):
    """Solvers that answer at once, whatever the machine, and note what they were given."""
    state = SimpleNamespace(given=[], finds="BKSb", bounds=(2_300_000, 2_400_000), ctrl_c=False)

    def find_plan(problem, run, starts=(), patience=None):
        case = problem.case
        state.given.append(("search", case, tuple(starts), ()))
        if state.ctrl_c:
            signal.raise_signal(signal.SIGINT)
        return state.finds and published.bnn_plans(case)[state.finds]

    def solve(problem, run, model="dc", cuts=(), start=None):
        case = problem.case
        state.given.append((model, case, (start,), cuts))
        check = start and evaluated(case, start)
        return MethodResult(
            problem, model, check, state.bounds[model == "dc"], 1, run.options, (), cuts
        )

    def relax(case, run, for_costs):
        nothing = MethodResult(Problem.of(case), "improved-transport", None, 0, 1, run.options)
        return Relaxations(nothing, nothing, low_effort(case))

    monkeypatch.setattr(search, "find_plan", find_plan)
    monkeypatch.setattr(search, "prove", solve)
    monkeypatch.setattr(table12, "solve_model", lambda c, m, run, *rest: solve(c, run, m, *rest))
    monkeypatch.setattr(own_chain, "relax", relax)
    monkeypatch.setattr(own_chain, "search_for_options", lambda p, *_: [earlier(p.case)])
    monkeypatch.setattr(own_chain, "solve_model", lambda c, m, run, *rest: solve(c, run, m, *rest))
    return state


def test_bnn_reports_its_plan_and_both_bounds(folder, solvers, capsys):
    assert main(["bnn"]) == 0
    path = folder / "results" / "bnn.xlsx"
    summary = rows(path, "Summary", "Claim")
    assert (summary[FOUND]["Ours"], summary[FOUND]["Published"]) == (2_574_383, 2_538_075)
    assert summary[FOUND]["Verdict"] == summary[PROVEN]["Verdict"] == "not reached in the time"
    assert summary[PROVEN]["Ours"] == pytest.approx(100 * (1 - 2_400_000 / 2_574_383))
    low_effort_row = next(row for claim, row in summary.items() if "LowEff column" in str(claim))
    assert (low_effort_row["Published"], low_effort_row["Ours"]) == (None, 142)
    measures = rows(path, "Table 12", "Measure")
    bounds = [row["Ours"] for name, row in measures.items() if name.startswith("Bound")]
    assert bounds == [2_300_000, 2_300_000, 2_400_000]
    assert list(summary)[:2] == [FOUND, PROVEN]
    assert summary["The same, by our stored proof"]["Reason"].startswith("Stored")
    assert "2,574,383" in capsys.readouterr().out

    book = openpyxl.load_workbook(path)
    wanted = {"Plans", "Flows", "Buses", "Progress", "Table 1", "Table 6", "Figure 13"}
    assert book.sheetnames[0] == "Summary"
    assert wanted | {"Table 11 cuts", "Generated cuts", "Errata", "Run"} <= set(book.sheetnames)
    assert any(str(cell).startswith("=SUMPRODUCT") for row in book["Plans"].values for cell in row)
    assert (folder / "results" / "figure13.png").stat().st_size > 10_000
    case = read_case("bnn87")
    assert read_plan(path, case) == published.bnn_plans(case)["BKSb"]


def test_our_own_set_up_stands_beside_the_printed_one(folder, solvers):
    assert main(["bnn"]) == 0
    measures = rows(folder / "results" / "bnn.xlsx", "Set-ups", "Measure")
    printed, ours = (
        {name: row[side] for name, row in measures.items()} for side in own_chain.SIDES
    )
    assert (printed["Uses published results"], ours["Uses published results"]) == ("yes", "no")
    assert (printed["New circuits allowed"], printed["Angular cuts"]) == (282, 4)
    assert (printed["Best cost (thousand US$)"], ours["Best cost (thousand US$)"]) == (
        2_574_383, 2_546_417,
    )  # fmt: skip
    _, case, (start,), _ = next(given for given in solvers.given if given[0] == "reduced")
    assert start == earlier(case) and (case.grid.max_new >= start).all()
    assert ours["New circuits allowed"] == case.grid.max_new.sum() != 282


def test_the_workbook_guides_its_reader(folder, solvers, capsys):
    assert main(["bnn"]) == 0
    path = folder / "results" / "bnn.xlsx"
    book = openpyxl.load_workbook(path)

    def links(sheet):
        cells = (cell for row in book[sheet] for cell in row if cell.hyperlink)
        return [cell.hyperlink.location.removesuffix("!A1").strip("'") for cell in cells]

    assert links("Contents") == [n for n in book.sheetnames if n not in ("Contents", "As checked")]
    assert all(row["What it shows"][-1] == "." for row in rows(path, "Contents", "Sheet").values())
    claims = [row for row in rows(path, "Summary", "Claim").values() if row["Verdict"]]
    assert links("Summary") == [row["Shown in"] for row in claims]
    terms = set(rows(path, "Glossary", "Term"))
    assert {"n̄", "span", "drop", "BKSa, BKSb", "partly reproduced"} <= terms
    assert "within the seed noise" not in terms

    lines = capsys.readouterr().out.splitlines()
    for row in claims:
        [line] = [line for line in lines if row["Claim"] in line]
        assert line.startswith(row["Verdict"])
        assert row["Reason"] not in line


@pytest.mark.parametrize(
    ("finds", "words"),
    [
        ("Thesis, corrected", "equals the thesis's corrected plan, circuit for circuit"),
        ("BKSa", "and costs 8,342 more"),
        (None, "We found no plan"),
    ],
)
def test_the_opening_says_what_was_found(folder, solvers, finds, words):
    solvers.finds = finds
    main(["table", "12"])
    summary = openpyxl.load_workbook(folder / "results" / "table12.xlsx", data_only=True)["Summary"]
    opening = " ".join(summary[f"A{row}"].value for row in (2, 3, 4))
    assert opening.startswith("Table 12")
    assert words in opening
    assert ("circuit for circuit" in opening) == (finds == "Thesis, corrected")


def test_no_published_plan_reaches_a_solver_by_default(folder, solvers):
    solvers.finds = None
    assert main(["table", "12"]) == 1
    assert [(model, starts) for model, _, starts, _ in solvers.given] == [
        ("search", ()),
        ("reduced", (None,)),
        ("reduced", (None,)),
        ("dc", (None,)),
    ]
    opc2 = published.table6_column("Opc2")
    assert all(tuple(case.grid.max_new) == opc2 for _, case, _, _ in solvers.given)
    assert [len(cuts) for *_, cuts in solvers.given] == [0, 4, 0, 0]


@pytest.mark.parametrize(
    ("flags", "cuts"), [([], [4]), (["no-cuts"], [0]), (["both"], [4, 0])], ids=str
)
def test_the_thesis_s_model_can_have_all_the_time(folder, solvers, monkeypatch, flags, cuts):
    solve, limits = table12.solve_model, []

    def timed(problem, model, run, *rest):
        limits.append(run.options.time_limit)
        return solve(problem, model, run, *rest)

    monkeypatch.setattr(table12, "solve_model", timed)
    main(["table", "12", "--time-limit", "20000", "--thesis-model", *flags])
    given = [(model, starts, len(used)) for model, _, starts, used in solvers.given]
    assert given == [("reduced", (None,), count) for count in cuts]
    assert limits == pytest.approx([20_000 / len(cuts)] * len(cuts), rel=0.05)


@pytest.mark.parametrize(
    ("closing", "verdict"),
    [((), "not reached in the time"), ((4,), "reproduced"), ((4, 0), "not reproduced")],
)
def test_the_cuts_are_needed_only_if_the_gap_stays_open_without_them(
    folder, solvers, monkeypatch, closing, verdict
):
    def solve(problem, model, run, cuts, start):
        case = problem.case
        check = evaluated(case, published.bnn_plans(case)["Thesis, corrected"])
        bound = check.cost if len(cuts) in closing else 2_300_000 + len(cuts)
        return MethodResult(problem, model, check, bound, 1, run.options, (), cuts)

    monkeypatch.setattr(table12, "solve_model", solve)
    assert main(["table", "12", "--thesis-model", "both"]) == 0
    summary = rows(folder / "results" / "table12.xlsx", "Summary", "Claim")
    row = summary[published.claims("bnn", "record")["cuts"].text]
    assert row["Verdict"] == verdict
    assert ("2,300,000" in row["Reason"]) == (0 not in closing)


def test_a_published_start_is_announced_and_earns_no_verdict(folder, solvers, capsys):
    assert main(["table", "12", "--start", "published"]) == 0
    found = rows(folder / "results" / "table12.xlsx", "Summary", "Claim")[FOUND]
    assert (found["Ours"], found["Verdict"]) == (2_538_075, "not tested")
    assert "STARTED FROM THE THESIS'S PLAN" in " ".join(capsys.readouterr().out.split())


def test_a_bound_above_the_published_cost_fails_the_command(folder, solvers):
    solvers.bounds = (2_300_000, 2_550_000)
    assert main(["table", "12"]) == 1
    summary = rows(folder / "results" / "table12.xlsx", "Summary", "Claim")
    assert summary[PROVEN]["Verdict"] == "contradicted"


def test_ctrl_c_stops_the_solvers_and_saves_the_best_plan(folder, solvers):
    solvers.ctrl_c = True
    assert main(["bnn", "--out", "saved"]) == 130
    assert [model for model, *_ in solvers.given] == ["search"]
    assert rows(folder / "saved" / "bnn.xlsx", "Summary", "Claim")[FOUND]["Ours"] == 2_574_383


def test_a_solver_that_refuses_the_model_loses_no_plan(folder, solvers, monkeypatch, capsys):
    def refuse(*_):
        raise SolverError("too many rows")

    monkeypatch.setattr(table12, "solve_model", refuse)
    assert main(["table", "12"]) == 2
    assert "error: too many rows" in capsys.readouterr().err
    assert rows(folder / "results" / "table12.xlsx", "Summary", "Claim")[FOUND]["Ours"] == 2_574_383


def test_an_interrupted_all_keeps_the_workbooks_of_studies_not_begun(folder, ctrl_c_at_first_plan):
    (folder / "bnn.xlsx").write_bytes(b"an earlier run")
    assert main(["all", "--out", ".", "--threads", "1"]) == 130
    assert (folder / "bnn.xlsx").read_bytes() == b"an earlier run"
    assert (folder / "south.xlsx").exists()


def test_a_short_real_run_is_honest_at_any_speed(folder):
    code = main(["bnn", "--time-limit", "6", "--threads", "1", "--start", "published"])
    path, case = folder / "results" / "bnn.xlsx", read_case("bnn87")
    summary = rows(path, "Summary", "Claim")
    assert "contradicted" not in {row["Verdict"] for row in summary.values()}
    assert summary[PROVEN]["Verdict"] == "not reached in the time"
    if summary[FOUND]["Reason"].startswith("Not run"):  # the imports took all the time
        assert code == 1
    else:
        check = evaluated(case, read_plan(path, case))
        assert (code, check.dc_feasible, check.cost) == (0, True, summary[FOUND]["Ours"])


def test_all_scores_every_claim_once_even_with_no_time(folder, monkeypatch):
    monkeypatch.setattr(runner, "Record", partial(runner.Record, notes=["It is open."]))
    assert main(["all", "--time-limit", "0.001"]) == 1
    names = {path.name for path in (folder / "results").iterdir()}
    assert names >= {"all.xlsx", "all.md", "bnn.xlsx", "south.xlsx", "colombia.xlsx"}
    steps = [step for study in published.document("claims").values() for step in study.values()]
    page = (folder / "results" / "all.md").read_text(encoding="utf-8")
    lines = [line for line in page.splitlines() if line.startswith("| ")]
    assert len(lines) - 1 == sum(map(len, steps))
    assert "contradicted" not in page
    assert "Study bnn: It is open." in page
    assert all(len(line) <= 100 for line in page.splitlines() if not line.startswith("|"))
    card = openpyxl.load_workbook(folder / "results" / "all.xlsx")["Scorecard"]
    links = [cell.hyperlink for row in card for cell in row if cell.hyperlink]
    assert ("bnn.xlsx", "'Table 1'!A1") in {(link.target, link.location) for link in links}


@pytest.mark.parametrize("number", range(1, 14))
def test_each_table_is_in_one_study_and_runs_only_part_of_it(number):
    parts = [study.for_table(number) for study in runner.STUDIES.values()]
    [part] = [part for part in parts if part.steps]
    assert len(part.steps) <= 4
    assert part.seconds > 0


@pytest.mark.parametrize("arguments", [[], ["table", "14"], ["table"], ["south", "--start", "own"]])
def test_bad_usage_exits_with_2(folder, arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 2


@pytest.mark.parametrize(
    ("flags", "words"), [(["--time-limit", "0"], "above 0"), (["--out", "taken"], "not a folder")]
)
def test_bad_options_are_refused_before_any_work(folder, solvers, capsys, flags, words):
    (folder / "taken").write_text("a file", encoding="utf-8")
    assert main(["bnn", *flags]) == 2
    assert words in capsys.readouterr().err
    assert not solvers.given


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="these signals are POSIX's")
def test_sigterm_saves_the_results_so_far(folder, solvers, monkeypatch):
    find_plan = search.find_plan

    def terminated(*args, **kwargs):
        assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL, "it would end the process"
        signal.raise_signal(signal.SIGTERM)
        return find_plan(*args, **kwargs)

    monkeypatch.setattr(search, "find_plan", terminated)
    assert main(["bnn"]) == 130
    assert any(read_plan(folder / "results" / "bnn.xlsx", read_case("bnn87")))


def test_results_that_cannot_be_saved_are_still_printed(folder, monkeypatch, capsys):
    def full_disk(path, sheets):
        raise InputError(f"{path}: can't be written")

    monkeypatch.setattr(hand_in, "write_workbook", full_disk)
    assert main(["table", "1"]) == 2
    assert "20-21" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["bnn", "--start", "published"], "report it as its own"),
        (["table", "1"], "for table 12"),
        (["table", "12", "--thesis-model", "cuts"], "one solve in one solver"),
    ],
)
def test_a_checkpoint_is_only_for_our_own_proof(folder, capsys, arguments, words):
    assert main([*arguments, "--checkpoint", "proof.json"]) == 2
    assert words in " ".join(capsys.readouterr().err.split())
    assert not (folder / "proof.json").exists()
