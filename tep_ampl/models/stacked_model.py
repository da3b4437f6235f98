"""A formulation of a problem: one copy of it for each condition of a stack."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.models.cut import Cut
from tep_ampl.models.decision_data import decided_plan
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
        if formulation.of_study:
            self.stack = replace(self.stack, as_study=True)

    def instance(self) -> ModelInstance:
        stack, formulation = self.stack, self._formulation
        spreads = stack.spreads if formulation.declares("spread") else None
        cuts = stack.placed(self._cuts)
        instance = stack.linked(formulation.instance(stack.case, cuts, self._as_printed, spreads))
        return replace(instance, relax_integers=stack.of_study and formulation.relax_integers)

    def start(self, plan: Plan) -> Values:
        own = self._formulation.start(self.stack.case, self.stack.counts(plan))
        return own | self.stack.decided(plan)

    def plan(self, values: Values) -> Plan:
        if self.stack.of_study:
            return decided_plan(self.stack.problem, values, not self._formulation.relax_integers)
        return self.stack.plan(self._formulation.plan(self.stack.case, values))
