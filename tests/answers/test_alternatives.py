from dataclasses import replace

import numpy as np
import pytest
from grids import all_plans, random_case, works

from tep_ampl import Bus, Case, Corridor, InputError, search
from tep_ampl.answers.alternatives import with_alternatives
from tep_ampl.answers.supersets import supersets
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.method_result import MethodResult
from tep_ampl.network.extras import Commitment
from tep_ampl.planner import Planner, SolveRequest
from tep_ampl.result import Result
from tep_ampl.runtime.run import Run, RunOptions

# 150 MW go from a to b. Beside "old", the stiff "weak" draws too much, and a second one mends that.
BREAKABLE = Case(
    (Bus("a", 0, 200), Bus("b", 150, 0)),
    (
        Corridor("old", "a", "b", 0.2, 1, 100, 10, 1),
        Corridor("weak", "a", "b", 0.1, 0, 60, 8, 2),
    ),
)


def solved(case, count, **choice):
    run = Run(RunOptions(threads=1))
    return Result(Planner(case, SolveRequest(alternatives=count, **choice), run).solve(), run)


def plans_of(result):
    return [found._check.plan for found in (result, *result.alternatives)]


def lean_plans(case):
    """By brute force: every plan that works and has no spare circuit, the cheapest first."""
    allowed = (plan for plan in all_plans(case) if all(np.greater_equal(plan, case.min_new)))
    working = dict.fromkeys(plan for plan in allowed if works(case, plan))
    return [
        plan
        for plan in working
        if not any((*plan[:c], n - 1, *plan[c + 1 :]) in working for c, n in enumerate(plan))
    ]


def assert_ranked_as_by_brute_force(case, count, **choice):
    lean, result = lean_plans(case), solved(case, count, **choice)
    if not lean:
        assert (result.status, result.alternatives) == ("infeasible", ())
        return
    plans = plans_of(result)
    assert len(set(plans)) == len(plans) and set(plans) <= set(lean)
    assert list(map(case.cost_of, plans)) == list(map(case.cost_of, lean[: count + 1]))
    assert result.status == "optimal" and all(other.proven for other in result.alternatives)
    assert len(lean) > count or result._outcome.alternatives.exhaustive


@pytest.mark.parametrize("seed", range(8))
def test_alternatives_are_those_of_brute_force(seed):
    case = random_case(seed, buses=4, candidates=4, extras=seed % 2)
    if seed % 4 == 3:
        first = next(c for c in case.corridors if c.max_new)
        case = replace(case, commitments=(Commitment(first.id, 1),))
    assert_ranked_as_by_brute_force(case, 3, model="reduced" if seed % 3 else "dc")


def test_a_plan_that_contains_another_may_have_no_spare_circuit():
    # By hand, as (old, weak). Weak's flows: 100 at (0, 1), 75 at (1, 1), 50 at (1, 2), and 62.5 at
    # (0, 2) once "old" is 0.25 against 0.1.
    old, weak = BREAKABLE.corridors
    result = solved(replace(BREAKABLE, corridors=(old._replace(x_pu=0.25), weak)), 5)
    assert plans_of(result) == [(1, 0), (1, 2)]
    assert [(other.extra_cost, other.proven) for other in result.alternatives] == [(16, True)]
    assert result.in_all_plans.to_numpy().tolist() == [["old", "a", "b", 1]]
    assert "there are no others" in result.notes[0]


def test_the_json_and_the_workbook_show_the_alternatives(tmp_path):
    from spreadsheet import computed_values, stored_values

    result = solved(BREAKABLE, 1)  # two weak circuits carry exactly their 60 MW
    assert result._json()["alternatives"] == [
        {
            "cost": 16,
            "extra_cost": 6,
            "proven": True,
            "plan": [{"corridor": "weak", "from": "a", "to": "b", "added": 2}],
        }
    ]
    assert result._json()["in_all_plans"] == []
    path = result.to_excel(tmp_path / "out.xlsx")
    stored = stored_values(path)
    assert computed_values(path) == stored
    row = next(at[1:] for (tab, at), value in stored.items() if value == "Extra cost")
    assert stored["Alternatives", f"G{row}"] == 6


def test_supersets_come_once_each_in_order_of_cost():
    case = random_case(1)
    root = np.minimum(case.grid.max_new, np.arange(len(case.corridors)) % 2).astype(np.int8)
    found = [tuple(plan.tolist()) for _, plan, _ in supersets(case, [root])]
    expected = [plan for plan in all_plans(case) if (plan >= root).all() and (plan > root).any()]
    assert len(expected) > 10 and sorted(found) == sorted(expected)
    assert list(map(case.cost_of, found)) == list(map(case.cost_of, expected))


def test_unproven_solves_prove_no_order_and_a_cheaper_plan_takes_the_lead():
    def without_proof(case, run, leads):
        return replace(search.prove(case, run), proven_bound=0.0)

    run = Run(RunOptions(threads=1))
    dear = MethodResult(BREAKABLE, "dc", check_plan(BREAKABLE, (0, 2)), 0.0, 0.0, run.options)
    outcome = with_alternatives(dear, 1, without_proof, run)
    assert (outcome.cost, outcome.status) == (10, "feasible")
    assert [other.cost for other in outcome.alternatives.plans] == [16]
    assert (outcome.alternatives.proven, outcome.alternatives.exhaustive) == (0, False)


def test_ctrl_c_keeps_the_plan_and_claims_nothing_of_alternatives():
    run = Run(RunOptions(threads=1))
    best = search.prove(BREAKABLE, run)
    run.interrupt()
    outcome = with_alternatives(best, 2, lambda *_: pytest.fail("solved after Ctrl-C"), run)
    assert (outcome.cost, outcome.status) == (10, "optimal")
    assert (outcome.alternatives.plans, outcome.alternatives.exhaustive) == ((), False)


@pytest.mark.parametrize(
    ("count", "model", "words"),
    [(-1, "dc", "whole number"), (True, "dc", "whole number"), (2, "transport", "--model dc")],
)
def test_what_has_no_alternatives_is_refused(count, model, words):
    with pytest.raises(InputError, match=words):
        solved(BREAKABLE, count, model=model)
