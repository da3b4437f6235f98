from dataclasses import replace

import pandas as pd
import pytest
from conditions import best_schedule, least_loss, random_problem, two_suppliers

from tep_ampl import Bus, Case, Corridor, check, solve
from tep_ampl.answers import reasons
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, Site, TableRead
from tep_ampl.network.projects import Project
from tep_ampl.problem import Problem
from tep_ampl.report.reading import what_was_read
from tep_ampl.runtime.run import Run

# A chain a - b - c. By hand: one trunk carries 150 MW on 100, and c's 30 MW have no other way.
CHAIN = Case(
    (Bus("a", 0, 200), Bus("b", 120, 0), Bus("c", 30, 0)),
    (
        Corridor("feeder", "b", "c", 0.1, 0, 60, 7, 2),
        Corridor("trunk", "a", "b", 0.2, 1, 100, 10, 3),
    ),
)
PLAN = {"feeder": 1, "trunk": 1}


def texts(path, sheet):
    return [
        [v for v in row if pd.notna(v)]
        for row in pd.read_excel(path, sheet, engine="openpyxl").to_numpy()
    ]


def test_each_circuit_has_its_reason_and_the_dearest_is_first():
    assert check(CHAIN, PLAN).reasons.to_numpy().tolist() == [
        ["trunk", "a", "b", 1, 50, 0, ["trunk"]],
        ["feeder", "b", "c", 1, 30, 0, []],
    ]


@pytest.mark.parametrize("outages", [False, True])
@pytest.mark.parametrize("seed", [2, 3, 5, 7, 9])
def test_each_reason_is_the_worst_condition_with_the_circuit_postponed(seed, outages):
    """Against a separate LP. With no outages, each stage is one condition."""
    problem = random_problem(seed, outages=outages, stages=True)
    conditions, schedule = problem.conditions, best_schedule(problem)
    found, binding = reasons.explain(evaluate(problem, schedule), Run()), set()
    assert {row.corridor for row in found.rows} == {c for c, n in enumerate(schedule[-1]) if n}
    for row in found.rows:
        plan = [n - (c == row.corridor) for c, n in enumerate(schedule[row.stage])]
        met = conditions.under((plan,) * len(schedule))
        losses = {
            q: least_loss(problem, q.snapshot, plan, [q.lost])
            for q in met
            if conditions.stage_of(q) == row.stage
        }
        binding |= {q for q, mw in losses.items() if mw > 1e-4}
        worst = pytest.approx(max(losses.values()), abs=1e-5)
        assert losses.get(row.condition, 0) == worst
        assert row.shortfall.shed_mw + row.shortfall.spill_mw == worst
    assert found.binding == binding


def test_a_spare_circuit_has_no_condition_and_a_stopped_run_checks_only_todays_peak():
    spare = evaluate(two_suppliers(False), ((1, 0),))
    assert reasons.explain(spare, Run()).rows == [reasons.Reason(0, 0, 1, reasons.Shortfall())]
    (run := Run()).interrupt()
    hurried = reasons.explain(spare, run)
    assert hurried.rows == [reasons.Reason(0, 0, 1, None)]
    assert hurried.today.peaks_only
    assert [verdict.condition for verdict in hurried.today.check.verdicts] == [(0, None)]


def after_each_check(monkeypatch, action):
    """Of the grid with nothing built, and of each row."""

    def followed(function):
        return lambda *arguments: (function(*arguments), action())[0]

    for name in "evaluate", "check_plan":
        monkeypatch.setattr(reasons, name, followed(getattr(reasons, name)))


def test_ctrl_c_leaves_the_cheaper_corridors_out_and_says_so(monkeypatch, tmp_path):
    checked, run, calls = check(CHAIN, PLAN), Run(), []

    def interrupt_the_second():
        calls.append(None)
        if len(calls) == 2:
            run.interrupt()

    after_each_check(monkeypatch, interrupt_the_second)
    checked._assessment.explain(run, workbook=True)
    rows = texts(checked.to_excel(tmp_path / "out.xlsx"), "Why")
    assert len(calls) == 2 and any("1 of the 2 corridors was not" in str(row) for row in rows)
    trunk, feeder = (row for row in rows if row and row[0] in PLAN)
    assert trunk[6:8] == [50, "a – b (150%)"] and feeder[-1] == "not worked out"
    assert list(checked.reasons.shed_mw) == [50, 30]


def test_no_check_starts_that_would_end_after_the_limit(monkeypatch):
    monkeypatch.setattr(Run, "elapsed", 0.0)
    after_each_check(monkeypatch, lambda: setattr(Run, "elapsed", Run.elapsed + 4))
    found = reasons.explain(check(CHAIN, PLAN)._check, Run().part(11))
    assert (Run.elapsed, [row.corridor for row in found.missing]) == (8, [0])


def test_a_workbook_tells_all_that_is_known_and_still_reads_as_a_plan(tmp_path):
    case = replace(
        CHAIN,
        sites=(Site("a", "Alder"), Site("b", "Birch")),
        shifts=(PhaseShift("trunk", -3),),
        dc_lines=(DcLine("link", "a", "b", 20, 20, 1, 0.05),),
        tables_read=(TableRead("g.xlsx, Memo", "", 3, "no buses"), TableRead("g.xlsx", "buses", 3)),
        commitments=(Commitment("feeder", 1),),
        notes=("Prices are estimates.",),
    )
    result = solve(case, threads=1)
    assert "the proof is for the case as read" in str(result)
    assert "as read" not in str(solve(CHAIN, threads=1))
    assert result._json()["notes"][-1] == check(case, PLAN)._json()["notes"][-1] == case.notes[0]
    assert what_was_read(case).splitlines() == [
        "Read case: 3 buses, 150.0 MW of load, up to 200.0 MW of generation, 1 existing circuit, "
        "1 DC line, and candidates on 2 corridors.",
        "  g.xlsx: buses, 3 rows",
        "  g.xlsx, Memo: NOT USED, 3 rows (no buses)",
    ]
    path = result.to_excel(tmp_path / "out.xlsx")
    assert check(case, path).cost == 17
    assert [*case.notes] in texts(path, "Summary") and [*case.notes] in texts(path, "Input")
    assert texts(path, "Input")[-1] == ["g.xlsx, Memo", "NOT USED", 3, "no buses"]
    assert texts(path, "DC lines")[-1][3:] == ["Alder – Birch", 20, 20, pytest.approx(20), 2, 18]
    assert texts(path, "Flows")[-2][-2:] == [-3, "Alder – Birch"]
    # With nothing built, b gets 100 + 18 of its 120 MW, and c none of its 30.
    assert ["Load shed (MW)", 32, 0] in texts(path, "Before and after")


def test_a_check_of_no_plan_speaks_of_todays_grid(capsys):
    today = check(CHAIN, {})
    today._print_tables()
    assert "120.00%" in capsys.readouterr().out
    assert "With nothing built, the grid FAILS the DC check: it sheds 50.0 MW." in str(today)


@pytest.mark.parametrize("plan", [PLAN, {"feeder": 1}])
def test_long_names_fit_80_columns(plan, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    names = "Subestação Governador Valadares Norte 500 kV", "W" * 70, "Itá"
    checked = check(replace(CHAIN, sites=tuple(map(Site, "abc", names))), plan)
    checked._assessment.explain(Run(), workbook=False)
    checked._print_tables()
    text = capsys.readouterr().out
    assert "Valadares" in text and max(map(len, text.splitlines())) <= 80


def test_a_grid_with_no_operating_point_says_why(tmp_path):
    # 30 degrees around a loop of 0.4 pu drive 131 MW, whatever the load.
    loop = [Corridor(name, "a", "b", 0.2, 1, 100, 10, 3) for name in ("plain", "shifter")]
    case = Case(CHAIN.buses[:2], tuple(loop), shifts=(PhaseShift("shifter", 30),))
    today = check(case, {})
    assert "FAILS the DC check. The grid has no operating point" in str(today)
    rows = texts(check(case, {"plain": 1}).to_excel(tmp_path / "out.xlsx"), "Why")
    assert "no dispatch keeps within the limits" in rows[-1]


def shortfalls(corridors, plan, **tables):
    case = Case((Bus("a", 0, 500), Bus("b", 170, 0)), corridors, **tables)
    rows = reasons.explain(evaluate(Problem.of(case), (plan,)), Run()).rows
    return {row.corridor: row.shortfall.shed_mw for row in rows}


def test_a_bundle_waits_as_one_and_a_replaced_circuit_stays_until_then():
    old, new = (Corridor(k, "a", "b", 0.1, n, 100, 10, 1 - n) for k, n in (("old", 1), ("new", 0)))
    three = old, new, new._replace(id="twin")
    assert shortfalls(three, (0, 1, 1)) == {1: 0, 2: 0}
    bundle = Project("new", bundle="both"), Project("twin", bundle="both")
    assert shortfalls(three, (0, 1, 1), projects=bundle) == {1: 70, 2: 70}
    replacing = (Project("new", replaces="old"),)
    assert shortfalls((old, new._replace(capacity_mw=200)), (0, 1), projects=replacing) == {1: 70}
    link = DcLine("dc", "a", "b", 0, 40, existing=0, cost=5, max_new=2)
    assert shortfalls((old,), (0, 2), dc_lines=(link,)) == {1: 30}
