"""Some conditions as one case: a copy of the grid for each, and the rows that link the copies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tep_ampl.engines.instance import Data, ModelInstance, Table
from tep_ampl.errors import InputError
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import labels_of, with_columns
from tep_ampl.models.cut import Cut
from tep_ampl.models.linking import holds_copies, with_links
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import narrowed
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.conditions import Condition
from tep_ampl.problem.data import given, is_table

_MOST_CORRIDORS = 100_000  # its translation takes minutes, and can't be cut short


@dataclass(frozen=True, eq=False)
class Stack:
    """Corridor c of copy q is corridor q·C + c of `case`, and buses likewise.

    The first copies are the stages' peaks. They hold the plan, at the problem's prices. The others
    follow them, and are free. With one condition, `case` is just that condition's grid.
    """

    problem: Problem
    held: tuple[Condition, ...]
    bounds: PlanBounds | None = None  # if given, their least circuits count as existing ones

    @classmethod
    def of(cls, problem: Problem, others: Sequence[Condition] = ()) -> "Stack":
        return cls(problem, problem.conditions.peaks).holding(others)

    @classmethod
    def whole(cls, problem: Problem) -> "Stack":
        count, size = len(problem.conditions.all), len(problem.case.corridors)
        if count > 1 and count * size > _MOST_CORRIDORS:
            raise InputError(
                f"one model of all {count:,} conditions would have {count * size:,} corridors, and "
                f"the limit is {_MOST_CORRIDORS:,}. Keep fewer outages or scenarios, or use "
                "tep solve with --model dc, which takes in only the conditions that bind."
            )
        return cls.of(problem, problem.conditions.all)

    def holding(self, more: Sequence[Condition]) -> "Stack":
        """The new copies come last, so every bus and corridor keeps its place."""
        return replace(self, held=tuple(dict.fromkeys([*self.held, *more])))

    def within(self, bounds: PlanBounds) -> "Stack":
        return replace(self, bounds=bounds)

    @property
    def complete(self) -> bool:
        """It holds every condition. If not, its models are relaxations."""
        return len(self.held) >= len(self.problem.conditions.all)

    @cached_property
    def copies(self) -> tuple[Case, ...]:
        copies = map(self.problem.conditions.case_in, self.held)
        if self.bounds is None:
            return tuple(copies)
        return tuple(map(narrowed, copies, *map(self.in_each_copy, self.bounds)))

    @cached_property
    def case(self) -> Case:
        """Every table of a case is copied, with its condition's number on each label."""
        if len(self.held) == 1 and self.problem.weights == (1,):
            return self.copies[0]
        weights = dict(zip(self.problem.conditions.peaks, self.problem.weights, strict=True))
        tables: dict[str, list[Any]] = {}
        for q, (condition, copy) in enumerate(zip(self.held, self.copies, strict=True), 1):
            tag = f" [{q}]" if len(self.held) > 1 else ""
            for name, table in given(_priced(copy, weights.get(condition, 0)), self.problem.unread):
                if is_table(table):
                    tables.setdefault(name, []).extend(_tagged(row, tag) for row in table)
        columns: dict[str, Any] = {name: tuple(rows) for name, rows in tables.items()}
        return replace(self.copies[0], **columns)

    @cached_property
    def spreads(self) -> np.ndarray:
        """Each from its own copy, since an outage lengthens the paths that bound an angle."""
        return np.concatenate([corridor_spreads(copy.grid) for copy in self.copies])

    def in_each_copy(self, plan: Sequence[float] | np.ndarray) -> list[Plan]:
        """The plan's new circuits that each condition has in service."""
        schedule = self.problem.schedule(plan)
        return [self.problem.conditions.plan_in(condition, schedule) for condition in self.held]

    def counts(self, plan: Plan) -> Plan:
        """What the plan adds to each corridor of `case`."""
        return tuple((np.concatenate(self.in_each_copy(plan)) - self._least).tolist())

    def plan(self, counts: Sequence[float]) -> Plan:
        """The plan that adds these circuits to the corridors of `case`."""
        return tuple((counts + self._least)[: len(self.problem.prices)].tolist())

    def placed(self, cuts: Sequence[Cut]) -> list[Cut]:
        """The cuts of the conditions that are held, on the buses and corridors of `case`."""
        own, number = self.problem.case, {condition: q for q, condition in enumerate(self.held)}
        held = ((cut, number[cut.condition]) for cut in cuts if cut.condition in number)
        return [cut.shifted(q * len(own.buses), q * len(own.corridors)) for cut, q in held]

    def linked(self, instance: ModelInstance) -> ModelInstance:
        """A model of `case`, with the rows that give all its copies one plan."""
        text, data = instance.model, instance.data
        if self._least.any():
            data = with_columns(data, "CORRIDORS", committed=self._least)
        if len(self.held) == 1 and not holds_copies(text):
            return replace(instance, data=data)
        if "tolerance" in data:
            widest = max(copy.grid.tolerance_mw for copy in self.copies)
            data = data | {"tolerance": len(self.held) * widest}
        costs = np.tile(self.problem.case.grid.cost, len(self.held))
        data = with_columns(data, "CORRIDORS", undiscounted_cost=costs) | self.copy_data()
        return replace(instance, model=with_links(text), data=data, remarks=self._remarks)

    def copy_data(self) -> Data:
        """The data of `conditions/copies.mod`."""
        conditions, own = self.problem.conditions, self.problem.case
        numbers = {condition: q for q, condition in enumerate(self.held, 1)}
        # A preventive dispatch follows that of its snapshot's first copy.
        first = {condition.snapshot: q for condition, q in reversed(numbers.items())}
        columns = {
            "stage": [conditions.stage_of(condition) + 1 for condition in self.held],
            "lost": [0 if q.lost is None else q.lost + 1 for q in self.held],
            "dispatch_as": [
                first[condition.snapshot] if conditions.preventive else q
                for condition, q in numbers.items()
            ],
        }
        return {
            "stage_count": self.problem.stages,
            "bus_count": len(own.buses),
            "route_count": len(own.corridors),
            "CONDITIONS": Table(range(1, len(self.held) + 1), columns),
        }

    @cached_property
    def _least(self) -> np.ndarray:
        least = self.bounds.least if self.bounds else 0 * self.problem.allowed.bounds.least
        return np.concatenate(self.in_each_copy(least))

    @cached_property
    def _remarks(self) -> dict[str, list[str]]:
        return {"CONDITIONS": [*map(self.problem.conditions.name, self.held)]} | labels_of(
            self.case
        )


def _priced(copy: Case, weight: float) -> Case:
    """It keeps its own caps: the stack's would let an unrated line carry the load of all copies."""
    caps = copy.grid.capacity.tolist() if copy.grid.flows_bounded else None
    corridors = (
        c._replace(capacity_mw=caps[at] if caps else c.capacity_mw, cost=weight * c.cost)
        for at, c in enumerate(copy.corridors)
    )
    return replace(copy, corridors=tuple(corridors))


def _tagged(row: Any, tag: str) -> Any:
    return row._make(cell + tag if cell and isinstance(cell, str) else cell for cell in row)
