"""The last step of a solve: price and check each plan as the user will read it."""

from collections.abc import Iterator
from math import isclose

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import Evaluation, failing_conditions
from tep_ampl.method_result import MethodResult
from tep_ampl.problem import Problem

_COST_ROUNDING = 1e-9  # relative
_FRACTION_ROUNDING = 1e-6  # of a circuit, in a model whose counts are continuous


def audit(outcome: MethodResult, asked: Problem, must_pass: bool) -> None:
    """Raise `SolverError` unless the rows of each plan bear out all that is said of it.

    `asked` is the user's own problem. `must_pass` says that the model promises working plans.
    """
    limits = (corridor.max_new for corridor in outcome.case.corridors)
    asked = asked.with_case(asked.case.with_max_new(limits))
    others = outcome.alternatives.plans if outcome.alternatives else ()
    for check in filter(None, (outcome.check, *others)):
        if difference := next(_differences(check, asked, must_pass), None):
            raise SolverError(
                f"{asked.case.name}: the plan that was found is not reported, since {difference}. "
                "This is a fault in tep-ampl or its solver: please report it with the case. "
                "Another --model or --seed may get round it."
            )


def _differences(check: Evaluation, asked: Problem, must_pass: bool) -> Iterator[str]:
    """The rows of a report are what each stage adds: cost = Σ factor[t]·price[c]·added[t, c].

    That is worked out here without `Problem.cost`, so that a fault in either shows.
    """
    added = np.diff(check.schedule, axis=0, prepend=0).clip(min=0)
    built = added.cumsum(axis=0)
    prices = np.array([corridor.cost for corridor in asked.case.corridors])
    cost = float(asked.factors @ (added @ prices))
    noise = 0 if check.whole else _FRACTION_ROUNDING * prices.sum()
    if not isclose(cost, check.investment_cost, rel_tol=_COST_ROUNDING, abs_tol=noise):
        yield f"its circuits cost {cost:.12g}, and not {check.investment_cost:.12g}"
    if abs(built - check.schedule).max(initial=0) > _FRACTION_ROUNDING:
        yield "it takes a circuit out again"
    if must_pass and not asked.allowed.admits(built):
        yield "it breaks the limits on new circuits, or a rule of the projects"
    if not _verdict_holds(check, asked):
        yield "its DC check does not hold for the case as given"
    if must_pass and not check.dc_feasible:
        yield "it fails the DC check"


def _verdict_holds(check: Evaluation, asked: Problem) -> bool:
    """Whether the check was of this problem. A single power flow is also run again.

    A check of all conditions can take minutes. Where one was made with some of the plan's circuits
    counted as existing, `evaluation_of` has confirmed that the same circuits were in service.
    """
    if check.problem != asked:
        return False
    if asked.conditions.several or not check.whole:
        return True
    failing = failing_conditions(asked.conditions, check.schedule, dispatch=check.peak.generation)
    return check.dc_feasible == (not failing)
