"""A verdict claims no more than the result shows."""

from dataclasses import replace
from itertools import count
from math import inf
from pathlib import Path

import numpy as np
import pytest
from plan_checks import evaluated

from reproduce.study import Record
from reproduce.tables import cut_counts, cycles, experiments, trials
from reproduce.verdicts import noise, published
from reproduce.verdicts.claims import Claim, Verdict, judge_optimum, judge_rows, judge_value
from tep_ampl import engines
from tep_ampl.engines.answer import Effort
from tep_ampl.formats import read_case
from tep_ampl.methods.cycle_pruning import Pruned
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.models.cut import Cut
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

REPRODUCED, AFTER_ERRATUM = Verdict.REPRODUCED, Verdict.AFTER_ERRATUM
NOT_REACHED, NOT_TESTED = Verdict.NOT_REACHED, Verdict.NOT_TESTED
CONTRADICTED = Verdict.CONTRADICTED
SCATTER = np.linspace(0.8, 1.2, 10)


def claim(value, **fields):
    return Claim("study", "step", "source", "text", value, "unit", **fields)


@pytest.fixture(scope="module")
def garver():
    """Proven, at 110."""
    return solve_model(Problem.of(read_case("garver6")), "reduced", Run(RunOptions(threads=1)))


@pytest.mark.parametrize(
    ("claimed", "bound", "verdict", "words"),
    [
        (claim(110), 110, REPRODUCED, "Proven"),
        (claim(109.98, circuit_cost_decimals=2), 110, REPRODUCED, "rounding"),  # of 4 circuits
        (claim(109.97, circuit_cost_decimals=2), 110, CONTRADICTED, "No plan costs less"),
        (claim(109.98), 110, CONTRADICTED, "No plan costs less"),
        (claim(101, erratum=2, corrected=110), 110, AFTER_ERRATUM, "erratum 2"),
        (claim(110), 100, NOT_REACHED, "Found, not proven: the bound is 100"),
        (claim(105), 100, NOT_REACHED, "dearer"),
        (claim(105), 107, CONTRADICTED, "No plan costs less than 107"),
        (claim(120), 50, CONTRADICTED, "cheaper plan, at 110"),
    ],
)
def test_an_optimum_needs_a_proof_either_way(garver, claimed, bound, verdict, words):
    finding = judge_optimum(claimed, replace(garver, proven_bound=bound))
    assert (finding.verdict, finding.fails) == (verdict, verdict == CONTRADICTED)
    assert words in finding.reason


@pytest.mark.parametrize(("bound", "verdict"), [(-inf, NOT_REACHED), (inf, CONTRADICTED)])
def test_having_no_plan_refutes_nothing_without_a_proof(garver, bound, verdict):
    outcome = replace(garver, check=None, proven_bound=bound)
    assert judge_optimum(claim(110), outcome).verdict == verdict


def test_a_value_that_is_no_cost_never_fails_the_command():
    finding = judge_value(claim(183), 178, "")
    assert (finding.verdict, finding.fails) == (CONTRADICTED, False)


@pytest.mark.parametrize(
    ("printed", "ours", "matches"),
    [(0.17544, 0.175444, True), (0.17544, 0.175446, False), (109.0, 109.1, False), (3, 2, False)],
)
def test_a_value_matches_to_its_last_printed_digit(printed, ours, matches):
    assert claim(printed).matches(ours) == matches


@pytest.mark.parametrize(
    ("rows", "verdict"), [(183, REPRODUCED), (182, Verdict.PARTLY), (0, Verdict.NOT_REPRODUCED)]
)
def test_a_column_is_reproduced_only_on_every_row(rows, verdict):
    assert judge_rows(claim(183), rows, "").verdict == verdict


@pytest.mark.parametrize(
    ("printed", "factor", "seeds", "verdict"),
    [
        (50, 0.5, 10, REPRODUCED),
        (50, 0.2, 10, Verdict.LARGER_EFFECT),
        (50, 0.5, 3, NOT_REACHED),
        (85, 1.0, 10, Verdict.WITHIN_NOISE),
        (50, 1.0, 10, Verdict.NOT_REPRODUCED),
        (52, 0.74, 10, Verdict.SMALLER_EFFECT),
        (20, 0.6, 10, Verdict.SMALLER_EFFECT),
        (150, 1.5, 10, REPRODUCED),
        (109, 1.86, 10, Verdict.LARGER_EFFECT),
        (150, 0.5, 10, Verdict.NOT_REPRODUCED),
    ],
)
def test_a_speed_up_must_stand_out_of_the_seed_noise(printed, factor, seeds, verdict):
    base = SCATTER[:seeds].tolist()
    finding = noise.judge_share(claim(printed), base, [factor * x for x in base[::-1]], "CPLEX")
    assert (finding.verdict, finding.fails) == (verdict, False)
    assert (finding.ours, finding.setting) == (pytest.approx(100 * factor), "CPLEX")


def test_a_single_run_is_set_against_the_range_of_the_seeds():
    reason = noise.judge_share(claim(52), [100] * 5, [40, 50, 74, 90, 120], "CPLEX").reason
    assert "40 to 120 % over 5 seeds" in reason
    assert "inside that range, and its effect is reached by 2 seeds" in reason


def test_noise_alone_seldom_passes_for_a_speed_up():
    draws = np.random.default_rng(0).lognormal(0, 0.3, (200, 2, 8))
    assert sum(noise.below(one, other) for one, other in draws) <= 10


@pytest.mark.parametrize(
    ("solver", "cuts", "asked", "verdict", "words"),
    [
        ("cplex", 1, ("type 1",), REPRODUCED, "50 % (less, beyond the seed noise)"),
        ("highs", 1, (), NOT_TESTED, "50 % (less, beyond the seed noise)"),
        ("cplex", 0, ("type 1",), NOT_TESTED, "no cut of type 1"),
        ("cplex", 1, ("type 1", "type 3"), NOT_TESTED, "no cut of type 3"),
    ],
)
def test_a_claim_about_cuts_in_cplex_needs_both(garver, solver, cuts, asked, verdict, words):
    garver = replace(garver, cuts=(Cut("type 1", ""),) * cuts)
    series = trials.Series(RunOptions(solver=solver), garver.case)
    for label, factor in ("base", 1), ("cuts", 0.5):
        for effort in factor * SCATTER:
            ticks = effort if solver == "cplex" else None
            series.trials.append(
                trials.Trial(
                    label, replace(garver, effort=Effort(effort, 1, 1, ticks)), cut_types=asked
                )
            )
    no_cplex = trials.Series(RunOptions(solver="cplex"), garver.case, refused=True)
    finding = experiments.judge_effort(claim(50), [series, no_cplex], "cuts", "Ticks")
    assert finding.verdict == verdict
    assert words in finding.reason


@pytest.mark.parametrize("threads", [1, 2])
def test_an_experiment_runs_every_seed_and_shrinks_what_cplex_refuses(monkeypatch, threads):
    monkeypatch.setattr(trials, "MOST_SEEDS", 3)
    monkeypatch.setattr(engines, "available", lambda options: True)

    def play(case, timed):
        run = timed()
        if run.options.solver == "cplex" and case.grid.max_new.max() > 2:
            raise engines.SizeLimitError("too large")
        yield trials.Trial(
            "base", solve_model(Problem.of(case), "transport", run.part(solver="highs"))
        )

    cplex, highs = trials.repeat(
        read_case("garver6"), Run(RunOptions(threads=threads, seed=7)), play
    )
    assert cplex.setting.endswith("n̄ = 2")
    assert "community edition" in cplex.notes[0]
    assert highs.frame()[["Seed", "Cost"]].to_numpy().tolist() == [[7, 110], [8, 110], [9, 110]]


def test_a_round_that_the_clock_cut_short_is_left_out(garver, monkeypatch):
    monkeypatch.setattr(engines, "available", lambda options: options.solver == "highs")
    solves = count()

    def play(case, timed):
        for label in "base", "cuts":
            yield trials.Trial(
                label, garver if next(solves) < 5 else replace(garver, proven_bound=0)
            )

    cplex, highs = trials.repeat(garver.case, Run(RunOptions(threads=1)), play)
    assert "not installed" in cplex.notes[0]
    assert cplex.refused
    assert highs.proven
    assert [trial.configuration for trial in highs.trials] == ["base", "cuts"] * 2


def test_table_13_draws_every_type_of_cut_and_survives_a_refusal_of_all_cuts(garver, monkeypatch):
    case, drawn = read_case("south46"), {}
    unsolved = replace(garver, problem=Problem.of(case), values={})
    # The transport plan's idle corridors would veto every direction.
    idle = replace(unsolved, model="improved-transport", values={"Flow": {(1,): 0.0}})
    guide = Relaxations(idle, unsolved, low_effort(case))

    def solve(case, model, run, cuts=()):
        if len(cuts) > 6 and run.options.solver == "cplex":
            raise engines.SizeLimitError("too large")
        drawn.setdefault(run.options.solver, []).append({cut.kind[-1] for cut in cuts})
        return replace(garver, cuts=tuple(cuts), effort=Effort(1.0))

    monkeypatch.setattr(trials, "MOST_SEEDS", 1)
    monkeypatch.setattr(engines, "available", lambda options: True)
    monkeypatch.setattr(experiments, "relax", lambda *_, plain: guide)
    monkeypatch.setattr(experiments, "_solve_as_printed", solve)
    record, claims = Record(case, Path()), published.claims("south", "table13")
    claims["All cuts"] = replace(claims["All cuts"], value=garver.cost)
    experiments.table13(record, Run(RunOptions(threads=1)), claims)
    assert drawn["cplex"] == [set(types) for types in ("", "12", "34", "13", "24")]
    assert drawn["highs"][-1] >= set("1234")
    assert [finding.verdict for finding in record.findings] == [NOT_REACHED] * 8 + [REPRODUCED]


def cplex_series(garver, efforts):
    """`efforts` gives each configuration's trials, by seed, as (Effort, bound, preparation)."""
    series = trials.Series(RunOptions(solver="cplex"), garver.case)
    for label, solves in efforts.items():
        for seed, (effort, bound, preparation) in enumerate(solves):
            changes = {"effort": effort, "proven_bound": bound, "options": RunOptions(seed=seed)}
            series.trials.append(trials.Trial(label, replace(garver, **changes), 0, preparation))
    return series


def conduct(step, garver, series, monkeypatch):
    monkeypatch.setattr(experiments, "repeat", lambda *_: [series])
    record, claims = Record(read_case("south46"), Path()), published.claims("south", step)
    getattr(experiments, step)(record, Run(), claims)
    verdicts = {f.claim: f.verdict for f in record.findings}
    return record.sheets[0], {name: verdicts[claim] for name, claim in claims.items()}


def test_table_13_judges_the_solution_time_apart_from_the_total(garver, monkeypatch):
    seconds = {"No cuts": 6.19, "I": 5.19, "II": 3.83, "III": 4.15, "IV": 3.79}
    efforts = {
        label: [(Effort(time * x), 110, 0 if label == "No cuts" else 10) for x in SCATTER]
        for label, time in seconds.items()
    }
    _, verdicts = conduct("table13", garver, cplex_series(garver, efforts), monkeypatch)
    assert verdicts["II, Solution"] == verdicts["IV, Solution"] == REPRODUCED
    assert verdicts["II, Total"] == verdicts["IV, Total"] == Verdict.NOT_REPRODUCED


def test_table_10_sets_ours_beside_the_print_and_blames_the_clock_only_where_it_stopped(
    garver, monkeypatch
):
    bounds = {"Base case": 110, "Constraint 2": 110, "Constraints 1 and 2": 99}
    efforts = {label: [(Effort(1, 1, 1, 500), bound, 0)] for label, bound in bounds.items()}
    sheet, _ = conduct("table10", garver, cplex_series(garver, efforts), monkeypatch)
    ticks = sheet.table[sheet.table["Measure"] == "Ticks"].set_index("Configuration")
    assert [cell.value for cell in ticks.loc["Constraint 2", ["Published", "Ours"]]] == [
        629.57,
        500,
    ]
    late = ticks["Against the base"].dropna().str.contains("time ran out")
    assert late[late].index.tolist() == ["Constraints 1 and 2"]


def test_table_10_counts_the_seeds_on_which_cut_1_changes_nothing(garver, monkeypatch):
    efforts = {
        label: [(Effort(1, nodes, 1, 500), 110, 0) for nodes in (7, 8, 9 + ("1" in label))]
        for label in published.table("table10")["configuration"]
    }
    sheet, _ = conduct("table10", garver, cplex_series(garver, efforts), monkeypatch)
    assert any("on 2 of 3 seeds" in note for note in sheet.notes)


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [([10, 10], REPRODUCED), ([13, 10, 8], Verdict.PARTLY), ([9, 11], Verdict.NOT_REPRODUCED)],
)
def test_a_count_of_cuts_is_set_against_every_optimum_drawn(counts, verdict):
    finding = cut_counts.judge_count(claim(10), counts, proven=True)
    assert (finding.verdict, finding.ours) == (verdict, counts[0])
    assert f"give {min(counts)} to {max(counts)}" in finding.reason


@pytest.mark.parametrize(
    ("gap", "extra", "complete", "verdicts"),
    [
        (0, 1, True, [REPRODUCED, Verdict.PARTLY]),
        (0, 2, True, [Verdict.NOT_REPRODUCED, Verdict.PARTLY]),
        (0, 2, False, [NOT_REACHED, Verdict.PARTLY]),
        (10, 1, False, [NOT_REACHED, NOT_REACHED]),
    ],
)
def test_cycles_are_counted_only_after_a_proof(garver, gap, extra, complete, verdicts):
    case = read_case("south46")
    unprinted = [cycles.cycle_through(case, buses) for buses in ([37, 39, 42], [37, 40, 42])]
    ours = (*cycles.printed_cycles(case)[1:], *unprinted[:extra])
    check = evaluated(case, [1] * len(case.corridors))
    outcome = replace(
        garver, problem=Problem.of(case), check=check, cuts=ours, proven_bound=check.cost - gap
    )
    record, claims = Record(case, Path()), published.claims("south", "own-cycles")
    cycles.compare(7, record, outcome, Pruned(ours, complete), claims)
    assert [finding.verdict for finding in record.findings] == verdicts
    assert record.findings[1].ours == 10
