"""Several conditions as one case: a copy of the grid for each, and the links between the copies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep_ampl.engines.instance import Data, ModelInstance, Table
from tep_ampl.engines.model_text import ModelText
from tep_ampl.errors import InputError
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import labels_of, network_data, reference_data, with_spreads
from tep_ampl.models.cut import Cut, cut_data
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift
from tep_ampl.problem.conditions import Condition, Conditions, Schedule

_MOST_CORRIDORS = 100_000  # its translation takes minutes, and can't be cut short


@dataclass(frozen=True)
class Stack:
    """Corridor c of copy q is corridor q·C + c of `case`, and buses likewise.

    The first copies are the *leads*: each stage's peak. They hold the plan, at prices that are
    weighted so that `case.cost_of` gives the present cost. The others follow them, and are free.
    """

    conditions: Conditions
    held: tuple[Condition, ...]

    @classmethod
    def of(cls, conditions: Conditions, others: Sequence[Condition] = ()) -> "Stack":
        return cls(conditions, tuple(dict.fromkeys([*conditions.peaks, *others])))

    @classmethod
    def whole(cls, conditions: Conditions) -> "Stack":
        count, size = len(conditions.all), len(conditions.case.corridors)
        if count * size > _MOST_CORRIDORS:
            raise InputError(
                f"one model of all {count:,} conditions would have {count * size:,} corridors, and "
                f"the limit is {_MOST_CORRIDORS:,}. Keep fewer outages or scenarios, or use "
                "tep solve with --model dc, which takes in only the conditions that bind."
            )
        return cls.of(conditions, conditions.all)

    @cached_property
    def copies(self) -> tuple[Case, ...]:
        return tuple(map(self.conditions.case_in, self.held))

    @cached_property
    def case(self) -> Case:
        buses: list[Bus] = []
        corridors: list[Corridor] = []
        shifts: list[PhaseShift] = []
        dc_lines: list[DcLine] = []
        weights = dict(zip(self.conditions.peaks, self.conditions.weights, strict=True))
        for q, (condition, copy) in enumerate(zip(self.held, self.copies, strict=True), 1):
            tag, weight = f" [{q}]", weights.get(condition, 0)
            # The stack as a whole would cap an unrated line by the load of all its copies.
            caps = copy.grid.capacity.tolist() if copy.grid.flows_bounded else None
            buses += [bus._replace(label=bus.label + tag) for bus in copy.buses]
            corridors += [
                Corridor(c.id + tag, c.from_bus + tag, c.to_bus + tag, *c[3:])._replace(
                    capacity_mw=caps[at] if caps else c.capacity_mw, cost=weight * c.cost
                )
                for at, c in enumerate(copy.corridors)
            ]
            shifts += [PhaseShift(name + tag, degrees) for name, degrees in copy.shifts]
            dc_lines += [
                DcLine(d.id + tag, d.from_bus + tag, d.to_bus + tag, *d[3:]) for d in copy.dc_lines
            ]
        own = self.conditions.case
        return Case(
            tuple(buses), tuple(corridors), own.base_mva, own.name, own.cost_unit,
            shifts=tuple(shifts), dc_lines=tuple(dc_lines),
        )  # fmt: skip

    def instance(self, model: ModelText, cuts: Sequence[Cut] = ()) -> ModelInstance:
        """One of the thesis's models, with its links."""
        data = self.data() | (cut_data(cuts) if "CUTS" in model.declarations else {})
        if "spread" in model.declarations:
            # Each from its own copy, since an outage lengthens the paths that bound an angle.
            spreads = np.concatenate([corridor_spreads(copy.grid) for copy in self.copies])
            data = with_spreads(data, spreads)
        return ModelInstance(model, data, units=self.case.grid.units, remarks=self.remarks)

    def plan(self, schedule: Schedule) -> Plan:
        """The circuits that each copy has in service."""
        return tuple(n for q in self.held for n in self.conditions.plan_in(q, schedule))

    def schedule(self, plan: Sequence[float] | np.ndarray) -> Schedule:
        """What the leads build."""
        size = len(self.conditions.case.corridors)
        stages = range(len(self.conditions.years))
        return tuple(tuple(plan[t * size : (t + 1) * size]) for t in stages)

    def leading(self, plan: Plan) -> Plan:
        """The same, with the stages end to end."""
        return sum(self.schedule(plan), ())

    @cached_property
    def remarks(self) -> dict[str, list[str]]:
        """A label ends with its condition's number, in brackets."""
        names = [self.conditions.name(condition) for condition in self.held]
        return {"CONDITIONS": names} | labels_of(self.case)

    def data(self) -> Data:
        """The data of `network.mod`, `angles.mod` and `conditions/copies.mod`."""
        conditions, own = self.conditions, self.conditions.case
        numbers = {condition: q for q, condition in enumerate(self.held, 1)}
        # A copy's dispatch follows that of its snapshot's first copy.
        first = {condition.snapshot: q for condition, q in reversed(numbers.items())}
        columns = {
            "stage": [conditions.stage_of(condition) + 1 for condition in self.held],
            "lost": [0 if lost is None else lost + 1 for _, lost in self.held],
            "dispatch_as": [
                first[condition.snapshot] if conditions.preventive else q
                for condition, q in numbers.items()
            ],
        }
        return (
            network_data(self.case)
            | reference_data(self.case)
            | {
                "tolerance": len(self.held) * max(copy.grid.tolerance_mw for copy in self.copies),
                "stage_count": len(conditions.years),
                "bus_count": len(own.buses),
                "route_count": len(own.corridors),
                "CONDITIONS": Table(range(1, len(self.held) + 1), columns),
            }
        )
