"""Solve one of the thesis's models as it stands, with no search for plans and no tightening."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.own_dispatch import OwnDispatch
from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import Formulation, formulation_for
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import StackedModel
from tep_ampl.network.case import Plan
from tep_ampl.network.validation import listed
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.bounds.settling import settle
from tep_ampl.search.outcome import outcome_of
from tep_ampl.search.plain_model import PlainRounds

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
    is_a_round = stack is not None
    stack, laws = stack or Stack.whole(problem), map(formulation.declares, ("Angle", "spread"))
    stack = stack.within(stack.bounds or problem.allowed.bounds)
    issue = find_numerical_issue(stack, run.options, *laws)
    own_prices = problem.objective.total and not formulation.exact
    own = OwnDispatch(stack, run, issue) if own_prices else None
    incumbent = own or Incumbent(problem, run, formulation.exact, issue)
    if formulation.foreign and (kinds := formulation.left_out(problem.case)):
        incumbent.note(_LEFT_OUT.format(listed(kinds)))
    run.report(f"solving the {formulation.name} model")
    # A DC plan is a plan of every bundled model.
    if start is not None and not formulation.foreign and incumbent.works(start):
        incumbent.improve(start)
    stacked = partial(StackedModel, formulation, cuts=cuts, as_printed=as_printed)
    rounds = PlainRounds(incumbent, stack, stacked, start, bounds_cost=formulation.minimizes_cost)
    if own:
        own.values = rounds.values

    def attempt(part: Run, strict: bool) -> SolverAnswer:
        answer = rounds.attempt(part, strict)
        if formulation.minimizes_cost or answer.status == "infeasible":
            return answer
        incumbent.note(_OTHER_OBJECTIVE.format(answer.status, answer.bound))
        return replace(answer, status="feasible" if answer.values else "no_solution", bound=-inf)

    answers = settle(incumbent, run, attempt)
    if rounds.rejected and not incumbent.proven:
        incumbent.note(_LEAK)
    outcome = outcome_of(incumbent, formulation.name, answers)
    values, solver = rounds.values.get(incumbent.plan, {}), outcome.solver or "the DC check"
    outcome = replace(outcome, cuts=tuple(cuts), values=values, solver=solver)
    if not own or is_a_round:
        return outcome
    again = partial(solve_model, problem, formulation, run.part(), cuts, None, as_printed)
    return own.reported(outcome, again)
