"""The problem is the one source of a plan's cost."""

import ast
from pathlib import Path

import pytest
from conditions import all_schedules, present_cost
from problems import each_kind, seeded

import tep_ampl

PACKAGE = Path(tep_ampl.__file__).parent


def test_no_other_module_prices_a_plan_from_its_case():
    """`Case.cost_of` knows nothing of stages, discounts or any cost but investment.

    `Incumbent.cost_of` does, since it asks the problem.
    """
    modules = [path for path in PACKAGE.rglob("*.py") if PACKAGE / "problem" not in path.parents]
    uses = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for path in modules
        if path != PACKAGE / "network" / "case.py"
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute) and node.attr == "cost_of"
        if not ast.unparse(node.value).endswith(("self", "incumbent", "state", "super()"))
    ]
    assert modules and not uses


@each_kind
def test_costs_are_present_costs_and_differ_by_whole_steps(kind):
    problem = seeded(kind, 0)
    for schedule in all_schedules(problem)[::7]:
        assert problem.investment(schedule) == pytest.approx(present_cost(problem, schedule))
        steps = problem.investment(schedule) / problem.cost_step
        assert steps == pytest.approx(round(steps), rel=1e-9)
