"""A formulation of a problem: one copy of it for each condition of a stack."""

from collections.abc import Sequence
from typing import Protocol

from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import Formulation
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan


class PlanModel(Protocol):
    """A model with its data, and the way between its variables and the problem's plans."""

    def instance(self) -> ModelInstance: ...
    def start(self, plan: Plan) -> Values: ...
    def plan(self, values: Values) -> Plan: ...


class StackedModel:
    """It has the stack's plans, or all the allowed ones. `as_printed` forgives no shedding."""

    def __init__(
        self, formulation: Formulation, stack: Stack, cuts: Sequence[Cut] = (),
        as_printed: bool = False,
    ) -> None:  # fmt: skip
        self._formulation, self._cuts, self._as_printed = formulation, cuts, as_printed
        self.stack = stack if stack.bounds else stack.within(stack.problem.allowed.bounds)

    def instance(self) -> ModelInstance:
        stack, formulation = self.stack, self._formulation
        spreads = stack.spreads if formulation.declares("spread") else None
        cuts = stack.placed(self._cuts)
        return stack.linked(formulation.instance(stack.case, cuts, self._as_printed, spreads))

    def start(self, plan: Plan) -> Values:
        return self._formulation.start(self.stack.case, self.stack.counts(plan))

    def plan(self, values: Values) -> Plan:
        return self.stack.plan(self._formulation.plan(self.stack.case, values))
