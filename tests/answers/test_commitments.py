from dataclasses import replace

import numpy as np
import pytest
from conditions import random_problem
from grids import all_plans, random_case, works

from tep_ampl import Bus, Case, Corridor, InputError, check, read_case, solve
from tep_ampl.answers import commitments
from tep_ampl.answers.commitments import Committed
from tep_ampl.engines import solve_instance
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.planner import Planner, SolveRequest
from tep_ampl.runtime.run import Run, RunOptions

# 150 MW go from a to b, and one more "line" is enough. The spur to c is of no use.
SPUR = Case(
    (Bus("a", 0, 200), Bus("b", 150, 0), Bus("c", 0, 0)),
    (
        Corridor("line", "a", "b", 0.2, 1, 100, 10, 3),
        Corridor("spur", "b", "c", 0.1, 0, 60, 7, 2),
    ),
)
DECIDED = replace(SPUR, commitments=(Commitment("spur", 2),))
PLAIN = replace(SPUR, corridors=(SPUR.corridors[0]._replace(cost=0, max_new=0),))


def planner(case, **choice):
    return Planner(case, SolveRequest(**choice), Run(RunOptions(threads=1)))


@pytest.mark.parametrize("model", ["dc", "disjunctive", "reduced", "cycles", "transport", "hybrid"])
def test_every_kind_of_model_builds_and_pays_for_commitments(model):
    result = solve(DECIDED, model=model, threads=1)
    assert (result.status, result.cost, result.bound) == ("optimal", 24, 24)
    assert list(result.plan.added) == [1, 2] and list(result.flows.existing) == [1, 0]
    steps = result._outcome.history
    assert all(step.cost is None or step.cost >= 24 for step in steps)
    assert all(step.bound is None or 14 <= step.bound <= 24 for step in steps)


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_under_a_commitment_is_that_of_brute_force(seed):
    case = random_case(seed, buses=4, candidates=4)
    c = max(range(len(case.corridors)), key=lambda c: case.corridors[c].max_new)
    plans = (plan for plan in all_plans(case) if plan[c] and works(case, plan))
    outcome = planner(case, min_new={case.corridors[c].id: 1}).solve()
    assert outcome.cost == next(map(case.cost_of, plans), None)


def test_a_file_overrides_only_the_corridors_that_it_lists(tmp_path):
    path = tmp_path / "decided.csv"
    path.write_text("corridor,min_new\nline,3\n")
    assert planner(DECIDED, min_new=path).solve().cost == 44
    assert planner(DECIDED, min_new={"spur": 0}).solve().cost == 10
    assert path in SolveRequest(min_new=path).files


def test_a_checkpoint_resumes_only_under_its_own_commitments(tmp_path):
    path = tmp_path / "run.json"
    solve(DECIDED, checkpoint=path, threads=1)
    assert solve(DECIDED, checkpoint=path, time_limit=1e-6, threads=1).cost == 24
    with pytest.raises(InputError, match="another case"):
        solve(SPUR, checkpoint=path, threads=1)


@pytest.mark.parametrize("model", ["dc", "reduced", "transport"])
def test_an_exported_model_has_the_whole_cost(model):
    case, instance, note = planner(DECIDED, model=model).instance()
    assert case == DECIDED and "2 committed circuits" in note
    assert solve_instance(instance, Run(RunOptions(threads=1))).bound == pytest.approx(24)


@pytest.mark.parametrize("model", ["dc", "disjunctive"])
@pytest.mark.parametrize(
    ("loads", "cost"),
    [
        ([ScenarioRow("only", None, "b", 150)], 24),
        ([ScenarioRow("low", None, "b", 50), ScenarioRow("high", None, "b", 150)], 24),
        ([ScenarioRow("", 2025, "b", 50), ScenarioRow("", 2026, "b", 150)], 14 + 10 / 1.1),
    ],
)
def test_so_has_one_of_several_conditions(model, loads, cost):
    _, instance, _ = planner(replace(DECIDED, scenarios=tuple(loads)), model=model).instance()
    assert solve_instance(instance, Run(RunOptions(threads=1))).bound == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(6))
def test_the_check_of_the_rest_is_that_of_the_whole_plan(seed, monkeypatch):
    problem = random_problem(seed, seed > 0, seed % 3 == 2, stages=seed % 2, extras=seed > 3)
    most = problem.case.grid.max_new.astype(int)
    committed = Committed(problem, np.minimum(most, np.arange(len(most)) % 3))
    left = tuple((most - committed.counts).tolist())
    rest = evaluate(committed.rest, (*[(0,) * len(most)] * (problem.stages - 1), left))
    assert committed and rest.peak.plan == left
    monkeypatch.setattr(commitments, "evaluate", lambda *_: pytest.fail("checked twice"))
    outcome = MethodResult(committed.rest, "dc", rest, 0.0, 0.0, RunOptions())
    reused = committed.whole_outcome(outcome).check
    fresh = evaluate(problem, (*[committed.counts] * (problem.stages - 1), tuple(most.tolist())))
    for name in ("problem", "schedule", "cost", "verdicts", "loaded_in"):
        assert getattr(reused, name) == getattr(fresh, name)
    assert reused.loading == pytest.approx(fresh.loading)
    assert (reused.peak.case, reused.peak.plan) == (fresh.peak.case, fresh.peak.plan)
    assert reused.peak.flow == pytest.approx(fresh.peak.flow)


def test_a_relaxations_circuit_flows_include_the_committed_ones():
    values = planner(SPUR, model="improved-transport", min_new={"line": 2}).solve().values
    flows = [values["ExistingFlow"][1,], values["NewFlow"][1, 1], values["NewFlow"][1, 2]]
    assert flows == pytest.approx([50, 50, 50], abs=1e-3)


def test_check_says_when_a_committed_circuit_is_lacking():
    checked = check(DECIDED, {"line": 1, "spur": 1})
    assert checked.dc_feasible and "spur (b-c) has 1 of 2" in checked._json()["notes"][0]
    assert check(DECIDED, {"line": 1, "spur": 2}).notes == ()


@pytest.mark.parametrize(
    ("case", "choice", "words"),
    [
        (DECIDED, {"max_new": 1}, r"exceeds n̄ = 1.*spur \(b-c\): 2 > 1"),
        (SPUR, {"min_new": {"line": 4}}, "exceeds the case's own n̄"),
        (SPUR, {"min_new": {"line": -1}}, "whole number"),
        (SPUR, {"min_new": {"lane": 1}}, "lacks: lane"),
        (SPUR, {"min_new": 1}, "takes a file"),
        (PLAIN, {"max_new": {"line": 2}}, r"line \(a-b\) has no price.*--reinforce"),
        (PLAIN, {"min_new": {"line": 1}}, "has no price.*--reinforce"),
    ],
)
def test_limits_that_cannot_be_met_or_priced_are_refused(case, choice, words):
    with pytest.raises(InputError, match=words):
        planner(case, **choice)


def test_only_a_case_with_no_candidates_points_to_reinforce():
    assert "--reinforce N" in str(solve(PLAIN, threads=1))
    closed = solve(read_case("garver6"), max_new=0, threads=1)
    assert closed.status == "infeasible" and "--reinforce" not in str(closed)
