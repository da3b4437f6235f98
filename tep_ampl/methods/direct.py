"""Solve one of the thesis's models as it stands, with no search for plans and no tightening."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from tep_ampl.engines import solve_instance
from tep_ampl.engines.answer import Effort, SolverAnswer
from tep_ampl.engines.instance import Values
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.method_result import MethodResult
from tep_ampl.models.conditioning import reason_for_doubt
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import Formulation, formulation_for
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.validation import listed
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.ledger import Ledger
from tep_ampl.search.bounds.settling import explain_shortfall, settle
from tep_ampl.search.plans.pool import checked

_LEAK = "A plan from the solver failed the DC check, and was dropped."
_LEFT_OUT = "No row of the model seems to hold the case's {}: see ampl/parts/equipment.mod."
_OTHER_OBJECTIVE = (
    "The model's objective is not the plan's cost alone, so it gives no bound on that cost. On its "
    "own objective the solver ended '{}', with a bound of {:,.9g}."
)


def solve_model(
    case: Case,
    model: str | Formulation,
    run: Run,
    cuts: Sequence[Cut] = (),
    start: Plan | None = None,
    as_printed: bool = False,
) -> MethodResult:
    """`as_printed` forgives no shedding, as in the thesis. It is for measuring a solver's work."""
    formulation = model if isinstance(model, Formulation) else formulation_for(model)
    instance = formulation.instance(case, cuts, as_printed)
    laws = formulation.declares("Angle"), formulation.declares("spread")
    doubt = reason_for_doubt(case, *laws, scaled=run.options.engine == "embedded")
    ledger = Ledger(case, run, formulation.exact, doubt)
    if formulation.foreign and (kinds := formulation.left_out(case)):
        ledger.note(_LEFT_OUT.format(listed(kinds)))
    variables: dict[Plan | None, Values] = {}
    leaks = []
    run.report(f"solving the {formulation.name} model")
    # A DC plan is a plan of every bundled model.
    if start is not None and not formulation.foreign and checked(case, start):
        ledger.improve(start)

    def take_the_best(found: list[Values]) -> None:
        for values in filter(None, reversed(found)):
            plan = formulation.plan(case, values)
            # A binary of 1e-6 times a big M can carry real power, which the rounded plan lacks.
            if not formulation.exact or checked(case, plan):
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
        values = None if start is None else formulation.start(case, start)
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

    solutions = settle(ledger, run, attempt)
    ledger.raise_if_empty_handed()
    explain_shortfall(ledger, solutions)
    if leaks and not ledger.proven:
        ledger.note(_LEAK)
    check = None if ledger.plan is None else check_plan(case, ledger.plan)
    return MethodResult(
        case, formulation.name, check, ledger.bound, run.elapsed, run.options,
        tuple(run.history), tuple(cuts),
        variables.get(ledger.plan, {}), sum((s.effort for s in solutions), Effort()),
        solutions[0].solver if solutions else "the DC check", tuple(ledger.notes),
    )  # fmt: skip
