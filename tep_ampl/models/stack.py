"""Some conditions as one case: a copy of the grid for each, and the rows that link the copies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tep_ampl.engines.instance import Data, ModelInstance, Table, Values
from tep_ampl.errors import InputError
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import labels_of, with_columns
from tep_ampl.models.cut import Cut
from tep_ampl.models.decision_data import decided_values, decision_data
from tep_ampl.models.grid_copy import Copy
from tep_ampl.models.linking import holds_copies, with_links, without_copies
from tep_ampl.models.loss_data import loss_data, with_tangents_at
from tep_ampl.models.operation_data import operation_data
from tep_ampl.models.refinements import Judged, OperatingCuts, Refinements
from tep_ampl.models.service_data import service_data
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.problem.conditions import Condition
from tep_ampl.problem.data import given, is_table

_MOST_CORRIDORS = 100_000  # its translation takes minutes, and can't be cut short
_MOST_PRICED_CORRIDORS = 200  # in all the copies: a model of more hours knows them by cuts
_MOST_PREVENTIVE = 1_000  # more, since the cuts miss the extra cost of a preventive dispatch


@dataclass(frozen=True, eq=False)
class Stack:
    """Corridor c of copy q is corridor q·C + c of `case`, and buses likewise.

    The first copies are the stages' peaks. They hold the plan, at the problem's prices. The others
    follow them, and are free. With one condition, `case` is just that condition's grid.

    A study's plan and cost are more than a copy can hold. They are in `ampl/studies/`, and all the
    copies follow them.
    """

    problem: Problem
    held: tuple[Condition, ...]
    bounds: PlanBounds | None = None  # if given, their least circuits count as existing ones
    refinements: Refinements = Refinements()
    as_study: bool = False  # even if the problem is none

    @classmethod
    def of(cls, problem: Problem, others: Sequence[Condition] = ()) -> "Stack":
        """The stages' peaks; and where they are few, all the scenarios that have a cost."""
        priced = np.flatnonzero(problem.hour_weights).tolist()
        most = _MOST_PREVENTIVE if problem.conditions.preventive else _MOST_PRICED_CORRIDORS
        if len(priced) * len(problem.case.corridors) > most:
            priced = []
        return cls(problem, problem.conditions.peaks).holding([*map(Condition, priced), *others])

    @classmethod
    def whole(cls, problem: Problem) -> "Stack":
        return cls._of_all(problem, problem.conditions.all)

    @classmethod
    def priced(cls, problem: Problem) -> "Stack":
        """The stages' peaks, and all the scenarios that have a cost."""
        return cls._of_all(problem, [*map(Condition, problem.hour_weights.nonzero()[0].tolist())])

    @classmethod
    def _of_all(cls, problem: Problem, conditions: Sequence[Condition]) -> "Stack":
        count, size = len(conditions), len(problem.case.corridors)
        if count > 1 and count * size > _MOST_CORRIDORS:
            raise InputError(
                f"one model of all {count:,} conditions would have {count * size:,} corridors, and "
                f"the limit is {_MOST_CORRIDORS:,}. Keep fewer outages or scenarios, or use "
                "tep solve with --model dc, which takes in only the conditions that bind."
            )
        return cls.of(problem, conditions)

    def holding(self, more: Sequence[Condition]) -> "Stack":
        """The new copies come last, so every bus and corridor keeps its place."""
        return replace(self, held=tuple(dict.fromkeys([*self.held, *more])))

    def within(self, bounds: PlanBounds) -> "Stack":
        return replace(self, bounds=bounds)

    def refined(self, **changes: Any) -> "Stack":
        return replace(self, refinements=replace(self.refinements, **changes))

    def leaving_out(self, judged: Judged, values: Values) -> "Stack":
        """Without a plan that the DC check has judged, and with tangents at its flows."""
        known, size = self.refinements, len(self.problem.case.corridors)
        tangents = with_tangents_at(values, known.tangents, self.case.grid, size)
        return self.refined(judged=(*known.judged, judged), tangents=tangents)

    def case_in(self, condition: Condition) -> Case:
        """The copy that a condition has, or would have. Its cycles and cuts are drawn on this."""
        return replace(self, held=(condition,)).copies[0]

    @property
    def of_study(self) -> bool:
        return self.as_study or not self.problem.satisfies(Assumption.PLAIN_COPIES)

    @property
    def complete(self) -> bool:
        """It holds every condition. If not, its models are relaxations."""
        return len(self.held) >= len(self.problem.conditions.all)

    @property
    def prices_every_hour(self) -> bool:
        held = sum(q.lost is None and self.problem.hour_weights[q.snapshot] > 0 for q in self.held)
        return bool(held == np.count_nonzero(self.problem.hour_weights))

    @cached_property
    def copies(self) -> tuple[Case, ...]:
        return tuple(copy.case if self.of_study else copy.envelope for copy in self._copies)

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
        grids = (copy.grid for copy in self.copies)
        return np.concatenate([*map(corridor_spreads, grids, self.joined)])

    @cached_property
    def joined(self) -> list[np.ndarray | None]:
        """For each copy, `Copy.joined`."""
        return [
            copy.joined(case.grid) for copy, case in zip(self._copies, self.copies, strict=True)
        ]

    def in_each_copy(
        self, plan: Sequence[float] | np.ndarray, replacing: np.ndarray | None = None
    ) -> list[Plan]:
        """The circuits that the plan has in service in each copy, beyond its existing ones.

        `replacing` stands for the plan in what is replaced.
        """
        conditions, schedule = self.problem.conditions, self.problem.schedule(plan)
        replaced = schedule if replacing is None else self.problem.schedule(replacing)
        found = []
        for condition, copy in zip(self.held, self.copies, strict=True):
            t, lost = conditions.stage_of(condition), conditions.contingency(condition.lost)
            circuits = conditions.service.ac_circuits(t, schedule[t], replaced[t], lost)
            found.append(tuple((circuits - copy.grid.existing).tolist()))
        return found

    def limits_in_copies(self, bounds: PlanBounds) -> PlanBounds:
        """(copies, corridors): the fewest and the most of `in_each_copy` among these plans."""
        ends = self.in_each_copy(*bounds), self.in_each_copy(*reversed(bounds))
        return PlanBounds(*map(np.array, ends))

    def counts(self, plan: Plan) -> Plan:
        """What the plan adds to each corridor of `case`."""
        return sum(self.in_each_copy(plan), ())

    def decided(self, plan: Plan) -> Values:
        """The plan in a study's own variables."""
        return decided_values(self.problem, plan) if self.of_study else {}

    def operating_cost(self, values: Values) -> float:
        """The present cost of a solution's own dispatch, in the copies that are priced."""
        blocks = self._operation_data["BLOCKS"]
        assert isinstance(blocks, Table)
        costs = list(blocks.params["block_cost"])
        return float(sum(costs[k - 1] * mw for (k,), mw in values.get("Output", {}).items()))

    def plan(self, counts: Sequence[float]) -> Plan:
        """The plan that adds these circuits to the corridors of `case`, unless it is a study's."""
        return tuple((counts + self._least)[: len(self.problem.prices)].tolist())

    def placed(self, cuts: Sequence[Cut]) -> list[Cut]:
        """The cuts of the conditions that are held, on the buses and corridors of `case`."""
        own, number = self.problem.case, {condition: q for q, condition in enumerate(self.held)}
        held = ((cut, number[cut.condition]) for cut in cuts if cut.condition in number)
        return [cut.shifted(q * len(own.buses), q * len(own.corridors)) for cut, q in held]

    def linked(self, instance: ModelInstance) -> ModelInstance:
        """A model of `case`, with the rows that give all its copies one plan."""
        text, data = instance.model, instance.data
        if not self.of_study and self._least.any():
            data = with_columns(data, "CORRIDORS", committed=self._least)
        if len(self.held) == 1 and not (self.of_study or holds_copies(text)):
            return replace(instance, data=data)
        if "tolerance" in data:
            widest = max(copy.grid.tolerance_mw for copy in self.copies)
            data = data | {"tolerance": len(self.held) * widest}
        costs = np.tile(self.problem.case.grid.cost, len(self.held))
        data = with_columns(data, "CORRIDORS", undiscounted_cost=costs) | self.copy_data()
        if self.of_study:
            data |= self._decision_data | service_data(self._copies)
            data |= loss_data(self._copies, self.refinements) | self._operation_data
        model = with_links(text, self.of_study)
        return replace(instance, model=model, data=data, remarks=self._remarks)

    def decisions_alone(self) -> ModelInstance:
        """A study's model with no copy of the grid."""
        return ModelInstance(without_copies(), self._decision_data, remarks=self._place_remarks)

    def copy_data(self) -> Data:
        """The data of `conditions/copies.mod`."""
        conditions, own = self.problem.conditions, self.problem.case
        numbers = {condition: q for q, condition in enumerate(self.held, 1)}
        # A preventive dispatch follows that of its snapshot's first copy.
        held = {q: number for q, number in numbers.items() if conditions.holds_dispatch(q)}
        first = {condition.snapshot: q for condition, q in reversed(held.items())}
        size = len(own.corridors)
        columns = {
            "stage": [conditions.stage_of(condition) + 1 for condition in self.held],
            "lost": [0 if q.lost is None or q.lost >= size else q.lost + 1 for q in self.held],
            "dispatch_as": [
                first[condition.snapshot] if condition in held else q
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
    def _copies(self) -> list[Copy]:
        conditions = self.problem.conditions
        bounds = self.bounds or self.problem.allowed.bounds
        least, most = (end.reshape(self.problem.stages, -1) for end in bounds)
        copies = []
        for q in self.held:
            ends = least[conditions.stage_of(q)], most[conditions.stage_of(q)]
            narrow = self.bounds is not None or self.of_study
            envelope = conditions.envelope(q, *ends) if narrow else conditions.envelope(q)
            copies.append(Copy(self.problem, q, *ends, envelope))
        return copies

    @cached_property
    def _least(self) -> np.ndarray:
        """The circuits of `bounds.least` that are in service in each copy."""
        least = self.bounds.least if self.bounds else 0 * self.problem.allowed.bounds.least
        schedule = self.problem.schedule(least)
        return np.concatenate([self.problem.conditions.plan_in(q, schedule) for q in self.held])

    @property
    def _refinements(self) -> Refinements:
        """Operation is priced by the copies or by cuts, and never by some of each."""
        if self.refinements.operating_cuts is not None or self.prices_every_hour:
            return self.refinements
        return replace(self.refinements, operating_cuts=OperatingCuts.floor_alone(self.problem))

    @property
    def _decision_data(self) -> Data:
        bounds = self.bounds or self.problem.allowed.bounds
        return decision_data(self.problem, bounds, self._refinements)

    @cached_property
    def _operation_data(self) -> Data:
        return operation_data(self._copies, priced=self._refinements.operating_cuts is None)

    @property
    def _place_remarks(self) -> dict[str, list[str]]:
        years, corridors = self.problem.conditions.years, self.problem.case.corridors
        whens = ["" if year is None else f", by {year}" for year in years]
        return {
            "PLACES": [
                f"{c.id}: {c.from_bus} to {c.to_bus}{when}" for when in whens for c in corridors
            ]
        }

    @cached_property
    def _remarks(self) -> dict[str, list[str]]:
        names = {"CONDITIONS": [*map(self.problem.conditions.name, self.held)]}
        return names | labels_of(self.case) | (self._place_remarks if self.of_study else {})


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
