"""The hull model of some conditions. It relaxes the others, so its bound holds for them all."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tep_ampl.engines.instance import Data, ModelInstance, Values
from tep_ampl.engines.model_text import ModelText
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ranges import Ranges


@dataclass(frozen=True)
class StackedHull(Hull):
    """Its ranges have a row for each corridor of each copy. Its plans are those of the leads."""

    stack: Stack = field(kw_only=True)

    @classmethod
    def of(cls, stack: Stack, model: str = "dc") -> "StackedHull":
        return cls(stack.case, model, stack=stack)

    def holding(self, more: Sequence[Condition]) -> "StackedHull":
        """The new copies come last, so every state keeps its place."""
        return self.of(Stack.of(self.stack.conditions, [*self.stack.held, *more]), self.model)

    def ranges(self, least: np.ndarray | None = None, most: np.ndarray | None = None) -> Ranges:
        """`least` and `most` are plans. Each copy's ranges come from its own network."""
        parts = [self.ranges_in(condition, least, most) for condition in self.stack.held]
        return Ranges(*map(np.vstack, zip(*((r.alive, r.low, r.high) for r in parts), strict=True)))

    def ranges_in(
        self, condition: Condition, least: np.ndarray | None = None, most: np.ndarray | None = None
    ) -> Ranges:
        """One condition's rows, whether or not it is held."""
        stack, conditions = self.stack, self.stack.conditions
        ends = (
            None if plan is None else np.array(conditions.plan_in(condition, stack.schedule(plan)))
            for plan in (least, most)
        )
        own = Hull(conditions.case_in(condition), self.model).ranges(*ends)
        # Losing a new circuit may leave a copy with fewer states than its lead.
        missing = (0, 0), (0, self.circuits.shape[1] - own.alive.shape[1])
        return Ranges(*(np.pad(part, missing) for part in (own.alive, own.low, own.high)))

    def instance(self, *arguments: Any, **options: Any) -> ModelInstance:
        return replace(super().instance(*arguments, **options), remarks=self.stack.remarks)

    def start(self, plan: Plan) -> Values:
        return super().start(self.stack.plan(self.stack.schedule(plan)))

    def plan(self, values: Values) -> Plan:
        return self.stack.leading(super().plan(values))

    @property
    def _text(self) -> ModelText:
        return bundled_text("conditions/dc")

    @cached_property
    def _network(self) -> Data:
        return self.stack.data()
