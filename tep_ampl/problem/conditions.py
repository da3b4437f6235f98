"""What a plan must withstand: each scenario of each stage, whole and with one circuit lost."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from tep_ampl.network.case import Case, Plan
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.powers import buses_in_scenario

MOST_CONDITIONS = 100_000

# For each stage, the new circuits that each corridor has by then. No count ever falls.
Schedule = tuple[Plan, ...]


class Snapshot(NamedTuple):
    """One scenario of one stage, as a case with no scenarios."""

    stage: int  # from 0
    year: int | None
    scenario: str
    case: Case


class Condition(NamedTuple):
    snapshot: int  # its position in `Conditions.snapshots`
    lost: int | None = None  # the position of the corridor that has one circuit out


@dataclass(frozen=True)
class Conditions:
    case: Case
    outages: tuple[int, ...] = ()  # positions of the corridors that may lose a circuit
    emergency_rating: float = 1.0  # at least 1, so losing a circuit that isn't built asks nothing
    preventive: bool = False  # a snapshot has one dispatch, DC lines included, for all its outages

    @property
    def stated(self) -> bool:
        """There are outages, years or scenarios, and so conditions for a report to name."""
        return bool(self.outages or self.case.scenarios)

    @property
    def several(self) -> bool:
        """There is more than one condition to meet."""
        return len(self.all) > 1

    @cached_property
    def snapshots(self) -> tuple[Snapshot, ...]:
        """By year, and within a year in the table's order."""
        case = self.case
        given: dict[tuple[int | None, str], list[ScenarioRow]] = defaultdict(list)
        for row in case.scenarios:
            given[row.year, row.scenario].append(row)
        found = []
        for (year, scenario), rows in (given or {(None, ""): []}).items():
            alone = case
            if rows:
                alone = replace(case, buses=buses_in_scenario(case.buses, rows), scenarios=())
            found.append(Snapshot(self.years.index(year), year, scenario, alone))
        return tuple(sorted(found, key=lambda snapshot: snapshot.stage))

    @cached_property
    def years(self) -> tuple[int | None, ...]:
        """One for each stage. A case with no years has one stage, whose year is None."""
        return tuple(sorted({r.year for r in self.case.scenarios if r.year is not None})) or (None,)

    @cached_property
    def peaks(self) -> tuple[Condition, ...]:
        """For each stage, its scenario with the most load, with nothing lost."""
        loads = [sum(bus.demand_mw for bus in snapshot.case.buses) for snapshot in self.snapshots]
        rising = sorted(range(len(loads)), key=lambda s: (loads[s], -s))
        last = {self.snapshots[s].stage: Condition(s) for s in rising}
        return tuple(last[stage] for stage in range(len(self.years)))

    @cached_property
    def all(self) -> tuple[Condition, ...]:
        """Those that any plan within the case's limits can meet with."""
        corridors = self.case.corridors
        lost = [None, *(c for c in self.outages if corridors[c].existing + corridors[c].max_new)]
        return tuple(Condition(s, c) for s in range(len(self.snapshots)) for c in lost)

    def under(self, schedule: Schedule) -> list[Condition]:
        """Those that this plan meets with: a corridor with no circuit has none to lose."""
        corridors, found = self.case.corridors, []
        for s, snapshot in enumerate(self.snapshots):
            plan = schedule[snapshot.stage]
            lost = [None, *(c for c in self.outages if corridors[c].existing + plan[c] > 0)]
            found += [Condition(s, c) for c in lost]
        return found

    def alone(self, stage: int) -> "Conditions":
        """One stage's conditions."""
        rows = tuple(row for row in self.case.scenarios if row.year == self.years[stage])
        return replace(self, case=replace(self.case, scenarios=rows))

    def stage_of(self, condition: Condition) -> int:
        return self.snapshots[condition.snapshot].stage

    def case_in(self, condition: Condition) -> Case:
        """The condition as a case of its own, to be taken with `plan_in`.

        The lost circuit is an existing one if there is any, and else the first new one.
        """
        case, lost = self.snapshots[condition.snapshot].case, condition.lost
        if lost is None:
            return case
        corridors = list(self.in_emergency)
        old, most = corridors[lost].existing, corridors[lost].max_new
        corridors[lost] = corridors[lost]._replace(
            existing=max(old - 1, 0), max_new=most if old else max(most - 1, 0)
        )
        return replace(case, corridors=tuple(corridors))

    def plan_in(self, condition: Condition, schedule: Schedule) -> Plan:
        """The new circuits that are in service in `case_in`."""
        plan, lost = schedule[self.stage_of(condition)], condition.lost
        if lost is None or self.case.corridors[lost].existing:
            return plan
        return (*plan[:lost], max(plan[lost] - 1, 0), *plan[lost + 1 :])

    def name(self, condition: Condition) -> str:
        """Such as "2030, scenario dry, one circuit of corridor 7 (2-6) out"."""
        _, year, scenario, _ = self.snapshots[condition.snapshot]
        words = [] if year is None else [str(year)]
        if scenario:
            words.append(f"scenario {scenario}")
        if condition.lost is not None:
            corridor = self.case.corridors[condition.lost]
            words.append(f"one circuit of corridor {corridor.id} ({corridor.ends}) out")
        elif self.outages or not words:
            words.append("no outage")
        return ", ".join(words)

    @cached_property
    def in_emergency(self) -> tuple[Corridor, ...]:
        """An angle limit on the far side of 0 stays as it is, since the factor would narrow it."""
        factor = self.emergency_rating
        return tuple(
            c._replace(
                capacity_mw=factor * c.capacity_mw,
                angle_min_deg=min(c.angle_min_deg, factor * c.angle_min_deg),
                angle_max_deg=max(c.angle_max_deg, factor * c.angle_max_deg),
            )
            for c in self.case.corridors
        )
