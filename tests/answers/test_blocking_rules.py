from dataclasses import replace
from math import inf

import pytest
from studies import BruteForce
from studies_samples import SAMPLES

from tep_ampl import search, solve
from tep_ampl.answers.blocking_rules import blocking_rules
from tep_ampl.method_result import MethodResult
from tep_ampl.network.extras import Commitment
from tep_ampl.network.projects import Budget
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions


def sample(name, closed=(), **changes):
    study = SAMPLES[name][0].with_case(**changes)
    limits = (0 if c.id in closed else c.max_new for c in study.case.corridors)
    return replace(study, case=study.case.with_max_new(limits))


TIGHT = sample("budget", budgets=(Budget(2030, 0), Budget(2040, 30)))
CAUSES = {
    "budgets": (
        TIGHT,
        "without the budget of 2030: the one found invests 26 million US$ in 2030, where the "
        "budget is 0.",
        "without the budget of 2040: the one found invests 52 million US$ in 2040, where the "
        "budget is 30.",
    ),
    "group": (sample("exclusive", ["big"]), "without the exclusive group 'route'."),
    "bundle": (
        sample("bundle", budgets=(Budget(None, 25),)),
        "without the budget: the one found invests 27 million US$, where the budget is 25.",
        "without the bundle 'west'.",
    ),
    "first year": (sample("dates", ["quick"]), "without the first year of corridor slow (2036)."),
    "last year": (
        sample("dates", ["slow"], budgets=(Budget(2030, 45), Budget(2040, 0))),
        "without the budget of 2030: the one found invests 90 million US$ in 2030, where the "
        "budget is 45.",
        "without the budget of 2040: the one found invests 45 million US$ in 2040, where the "
        "budget is 0.",
        "without the last year of corridor old (2035).",
    ),
    "plant": (sample("plant-dates", ["old"]), "without the last year of generator coal (2034)."),
    "replacement": (
        sample("replaces", ["large", "second"]),
        "without the rule that corridor small replaces corridor old.",
    ),
    "two kinds": (
        sample("dates", ["quick"], budgets=(Budget(2030, 10),)),
        "without the budget of 2030 and the first year of corridor slow (2036): the one found "
        "invests 20 million US$ in 2030, where the budget is 10.",
    ),
}


@pytest.mark.parametrize("name", CAUSES)
def test_the_rules_that_leave_no_plan_are_named(name):
    study, *causes = CAUSES[name]
    assert BruteForce(study).optimum().cost is None
    result = solve(study.case, threads=1)
    assert result.status == "infeasible"
    said = [note for note in result.notes if note.startswith("A plan exists")]
    assert said == [f"A plan exists {cause}" for cause in causes]


def test_a_rule_that_is_not_the_cause_is_cleared():
    result = solve(sample("budget").case, max_new=1, threads=1)
    assert "Even without the budgets, no plan exists." in result.notes


def test_commitments_that_break_a_rule_need_no_solve():
    case = sample("bundle", budgets=(Budget(None, 25),), commitments=(Commitment("line", 1),)).case
    said = " ".join(solve(case, threads=1).notes)
    assert "break them by themselves. The plan invests 27, and the budget is 25." in said
    said = " ".join(solve(sample("exclusive").case, min_new={"a": 1, "b": 1}, threads=1).notes)
    assert "only one of the exclusive group route may" in said


def test_nothing_is_claimed_without_a_plan_or_a_proof():
    def gives_up(problem, run):
        return MethodResult(problem, "dc", None, 0.0, 0.0, run.options)

    unknown = ["There was no time to tell whether the budgets are the cause."]
    problem = Problem.of(TIGHT.case)
    assert blocking_rules(problem, gives_up, Run(RunOptions(inf))) == unknown
    (stopped := Run()).abandon()
    assert blocking_rules(problem, search.prove, stopped) == unknown
