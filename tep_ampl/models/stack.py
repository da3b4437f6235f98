"""Several conditions as one case: a copy of the grid for each, and the links between the copies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep_ampl.engines.instance import Data, Table
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.conditions import Condition, Conditions, Schedule
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift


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

    def plan(self, schedule: Schedule) -> Plan:
        """The circuits that each copy has in service."""
        return tuple(n for q in self.held for n in self.conditions.plan_in(q, schedule))

    def schedule(self, plan: Sequence[float] | np.ndarray) -> Schedule:
        """What the leads build."""
        size = len(self.conditions.case.corridors)
        stages = range(len(self.conditions.years))
        return tuple(tuple(plan[t * size : (t + 1) * size]) for t in stages)

    @cached_property
    def spreads(self) -> np.ndarray:
        """The widest angle across each corridor, from its own copy: an outage lengthens paths."""
        return np.concatenate([corridor_spreads(copy.grid) for copy in self.copies])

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
