"""The last step of a solve: price and check each plan as the user will read it."""

from collections.abc import Iterator
from math import isclose

import numpy as np

from tep_ampl.answers.schedule_reasons import additions
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import Evaluation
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
    case, checked = asked.case, check.schedule
    added = np.zeros((asked.stages, len(case.corridors)))
    for place, count in additions(checked).items():  # the rows of every report
        added[place] = count
    built = added.cumsum(axis=0)
    cost = float(asked.factors @ (added @ case.grid.cost))
    noise = 0 if check.whole else _FRACTION_ROUNDING * case.grid.cost.sum()
    if not isclose(cost, check.cost, rel_tol=_COST_ROUNDING, abs_tol=noise):
        yield f"its circuits cost {cost:.12g}, and not {check.cost:.12g}"
    if abs(built - checked).max(initial=0) > _FRACTION_ROUNDING:  # rows only ever add
        yield "it takes a circuit out again"
    if must_pass and ((built < case.min_new) | (built > case.grid.max_new)).any():
        yield "it breaks the limits on new circuits"
    if check.problem != asked:
        yield "its DC check does not hold for the case as given"
    if must_pass and not check.dc_feasible:
        yield "it fails the DC check"
