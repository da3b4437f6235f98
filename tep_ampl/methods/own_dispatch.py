"""A model that is not exact, under the total objective: its dispatch is not the DC check's.

So a plan has two costs. The model's optimum and bound are of its own dispatch, and the result shows
what the plan costs in the DC model.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from tep_ampl.engines.instance import Values
from tep_ampl.method_result import MethodResult
from tep_ampl.models.refinements import Judged
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.tolerance import closes

_NEAR = 1e-3  # a gap that the shed load which a model forgives may be the cause of
_OWN_COST = (
    "The {} model prices operation by its own flows. By them this plan costs {:,.9g} in all, {}. "
    "The cost that is shown is the plan's in the DC model{}."
)
_FAILING = ", whose check it fails: any load that it can't serve is left out"


class OwnDispatch(Incumbent):
    """An incumbent that costs a plan as the model does, by the solution in `values`."""

    def __init__(self, stack: Stack, run: Run, numerical_issue: str | None) -> None:
        super().__init__(stack.problem, run, False, numerical_issue)
        self._stack = stack
        self.values: Mapping[Plan | None, Values] = {}

    def cost_of(self, plan: Plan) -> float:
        if plan not in self.values:  # it works, so the model can dispatch it as the DC check does
            return super().cost_of(plan)
        return self.problem.investment(plan) + self._stack.operating_cost(self.values[plan])

    def reported(
        self, outcome: MethodResult, solve: Callable[[Stack], MethodResult]
    ) -> MethodResult:
        """The outcome with a note on the two costs. If they nearly meet, one more solve may do."""
        if not (check := outcome.check):
            return outcome
        bound, solved = outcome.proven_bound, closes(self.cost, self.bound)
        near = closes(check.cost, bound, _NEAR) and not closes(check.cost, bound)
        if solved and near and check.dc_feasible and not self.run.stopped:
            others = solve(self._stack.refined(judged=(Judged(check.plan),)))
            bound = max(bound, others.proven_bound)
        if solved:
            outcome = replace(outcome, proven_bound=min(bound, check.cost))
        if closes(check.cost, self.cost, _NEAR) and outcome.status == "optimal":
            return outcome
        least = "which is that model's optimum" if solved else "which is not proven to be least"
        failing = _FAILING if check.whole and not check.dc_feasible else ""
        note = _OWN_COST.format(outcome.model, self.cost, least, failing)
        return replace(outcome, notes=(*outcome.notes, note))
