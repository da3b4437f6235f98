"""Solve one of the thesis's models as it stands, with no search for plans and no tightening."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from tep_ampl.engines import solve_instance
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import Values
from tep_ampl.method_result import MethodResult
from tep_ampl.models.conditioning import numerical_issue
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import Formulation, formulation_for
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import StackedModel
from tep_ampl.network.case import Plan
from tep_ampl.network.validation import listed
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.incumbent import Ledger
from tep_ampl.search.bounds.settling import settle
from tep_ampl.search.outcome import outcome_of

_LEAK = "A plan from the solver failed the DC check, and was dropped."
_LEFT_OUT = "No row of the model seems to hold the case's {}: see ampl/parts/equipment.mod."
_OTHER_OBJECTIVE = (
    "The model's objective is not the plan's cost alone, so it gives no bound on that cost. On its "
    "own objective the solver ended '{}', with a bound of {:,.9g}."
)


def solve_model(
    problem: Problem,
    model: str | Formulation,
    run: Run,
    cuts: Sequence[Cut] = (),
    start: Plan | None = None,
    as_printed: bool = False,
    stack: Stack | None = None,
) -> MethodResult:
    """One model of all the conditions; or for a relaxation, of those that a `stack` holds.

    `as_printed` forgives no shedding, as in the thesis. It is for measuring a solver's work.
    """
    formulation = model if isinstance(model, Formulation) else formulation_for(model)
    stacked = StackedModel(formulation, stack or Stack.whole(problem), cuts, as_printed)
    instance, laws = stacked.instance(), map(formulation.declares, ("Angle", "spread"))
    issue = numerical_issue(stacked.stack, run.options, *laws)
    ledger = Ledger(problem, run, formulation.exact, issue)
    if formulation.foreign and (kinds := formulation.left_out(problem.case)):
        ledger.note(_LEFT_OUT.format(listed(kinds)))
    variables: dict[Plan | None, Values] = {}
    leaks = []
    run.report(f"solving the {formulation.name} model")
    # A DC plan is a plan of every bundled model.
    if start is not None and not formulation.foreign and ledger.works(start):
        ledger.improve(start)

    def take_the_best(found: list[Values]) -> None:
        for values in filter(None, reversed(found)):
            plan = stacked.plan(values)
            # A binary of 1e-6 times a big M can carry real power, which the rounded plan lacks.
            if not formulation.exact or ledger.works(plan):
                variables[plan] = values
                ledger.improve(plan)
                return
            leaks.append(plan)

    def attempt(part: Run, strict: bool) -> SolverAnswer:
        def show(step: Progress) -> None:
            if formulation.minimizes_cost:
                run.report(cost=step.cost)
                part.report(bound=step.bound)

        found: list[Values] = []  # checked afterwards, so that the solver's time is its own
        values = None if start is None else stacked.start(start)
        try:
            solution = solve_instance(
                instance, part.part(listener=show), values, strict, on_solution=found.append
            )
            found.append(solution.values)
        finally:
            take_the_best(found)
        if formulation.minimizes_cost or solution.status == "infeasible":
            return solution
        ledger.note(_OTHER_OBJECTIVE.format(solution.status, solution.bound))
        return replace(
            solution, status="feasible" if solution.values else "no_solution", bound=-inf
        )

    answers = settle(ledger, run, attempt)
    if leaks and not ledger.proven:
        ledger.note(_LEAK)
    outcome = outcome_of(ledger, formulation.name, answers)
    values, solver = variables.get(ledger.plan, {}), outcome.solver or "the DC check"
    return replace(outcome, cuts=tuple(cuts), values=values, solver=solver)
