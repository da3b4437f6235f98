"""What a plan must withstand: each scenario of each stage, whole and after each contingency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.problem.scenarios import Scenarios, Snapshot
from tep_ampl.problem.service import Contingency, Service

MOST_CONDITIONS = 100_000  # with an outage, and of the scenarios that have any
MOST_SNAPSHOTS = 1_000_000

# For each stage, the new circuits that each corridor has by then. No count ever falls.
Schedule = tuple[Plan, ...]


class Condition(NamedTuple):
    snapshot: int  # its position in `Conditions.snapshots`
    # The position of the corridor that has one circuit out. The named contingencies are numbered
    # on from the last corridor: see `Conditions.contingency`.
    lost: int | None = None


@dataclass(frozen=True)
class Conditions:
    """Its case has a corridor for each candidate DC line, so that a plan has a place for it."""

    case: Case
    outages: tuple[int, ...] = ()  # positions of the corridors that may lose a circuit
    emergency_rating: float = 1.0  # at least 1, so losing a circuit that isn't built asks nothing
    preventive: bool = False  # a snapshot has one dispatch, DC lines included, for all its outages
    contingencies: tuple[Contingency, ...] = ()  # any others than the loss of one circuit
    own_emergency_ratings: bool = False  # the case's, where they pass the normal ones
    secure: tuple[int, ...] | None = None  # the snapshots that have the outages; None for all
    sheds: bool = False  # load may be shed, at a price, where `may_shed` says

    def __post_init__(self) -> None:
        object.__setattr__(self, "case", with_link_corridors(self.case))

    @property
    def stated(self) -> bool:
        """There are outages, years or scenarios, and so conditions for a report to name."""
        return bool(self.losable or self.case.scenarios or self.case.profiles)

    @property
    def several(self) -> bool:
        """There is more than one condition to meet."""
        return len(self.all) > 1

    @cached_property
    def scenarios(self) -> Scenarios:
        return Scenarios(self.case)

    @cached_property
    def service(self) -> Service:
        return Service(self.scenarios)

    @property
    def snapshots(self) -> tuple[Snapshot, ...]:
        """By year, and within a year in the table's order."""
        return self.scenarios.snapshots

    @property
    def years(self) -> tuple[int | None, ...]:
        """One for each stage. A case with no years has one stage, whose year is None."""
        return self.scenarios.years

    @cached_property
    def peaks(self) -> tuple[Condition, ...]:
        """For each stage, its scenario with the most load, with nothing lost."""
        stages = map(self.scenarios.of_stage, range(len(self.years)))
        return tuple(Condition(int(own[self.scenarios.load_mw[own].argmax()])) for own in stages)

    @cached_property
    def losable(self) -> tuple[int, ...]:
        """The number of every contingency, single or named."""
        first = len(self.case.corridors)
        return (*self.outages, *range(first, first + len(self.contingencies)))

    def contingency(self, lost: int | None) -> Contingency:
        """What a condition loses."""
        if lost is None:
            return Contingency("")
        if lost < len(self.case.corridors):
            return Contingency("", ((lost, 1),))
        return self.contingencies[lost - len(self.case.corridors)]

    def is_secure(self, snapshot: int) -> bool:
        return bool(self.losable) and (self.secure is None or snapshot in self._secure)

    def holds_dispatch(self, condition: Condition) -> bool:
        """It has its snapshot's one preventive dispatch. A lost unit or link needs another."""
        lost = self.contingency(condition.lost)
        held = self.preventive and self.is_secure(condition.snapshot)
        return held and not (lost.generators or lost.dc_lines)

    def may_shed(self, condition: Condition) -> bool:
        """No load is shed after an outage, and so none by a dispatch that must withstand one."""
        return self.sheds and condition.lost is None and not self.holds_dispatch(condition)

    @cached_property
    def all(self) -> tuple[Condition, ...]:
        """Those that any plan within the case's limits can meet with."""
        most = [corridor.max_new for corridor in self.case.corridors]
        stages = range(len(self.years))
        return tuple(self._meeting([self.service.circuits(t, most, ()) for t in stages]))

    def under(self, schedule: Schedule) -> list[Condition]:
        """Those that this plan meets with: a corridor with no circuit has none to lose."""
        return self._meeting([self.service.circuits(t, plan) for t, plan in enumerate(schedule)])

    def alone(self, stage: int) -> "Conditions":
        """One stage's conditions. Its budget is left out, since earlier stages may build too."""
        rows = tuple(row for row in self.case.scenarios if row.year == self.years[stage])
        own = self.scenarios.of_stage(stage).tolist()
        secure = self.secure and tuple(k for k, s in enumerate(own) if s in self._secure)
        return replace(self, case=replace(self.case, scenarios=rows, budgets=()), secure=secure)

    def stage_of(self, condition: Condition) -> int:
        return self.snapshots[condition.snapshot].stage

    def case_in(self, condition: Condition, schedule: Schedule | None = None) -> Case:
        """The condition under a plan as a case of its own, to be taken with `plan_in`.

        With no plan it is `envelope`, which is the same unless plans replace circuits or add links.
        """
        if schedule is None or not self.service.follows_plan:
            return self.envelope(condition)
        built = schedule[self.stage_of(condition)]
        return self._case_between(condition, built, built, np.zeros(len(built)), None)

    def plan_in(self, condition: Condition, schedule: Schedule) -> Plan:
        """The new circuits that are in service in `case_in`. The existing ones are lost first."""
        stage = self.stage_of(condition)
        lost = self.contingency(condition.lost)
        return self.service.new_circuits(stage, schedule[stage], lost)

    def envelope(
        self, condition: Condition, least: Sequence[float] | None = None,
        most: Sequence[float] | None = None,
    ) -> Case:  # fmt: skip
        """The condition as a case whose plans include all from `least` to `most` new circuits.

        Its existing circuits are those that every such plan has in service. Any that may leave are
        candidates, so that no big-M relies on them.
        """
        if least is None or most is None:
            if condition.lost is None and not self.service.follows_plan:
                return self.snapshots[condition.snapshot].case
            most = [corridor.max_new for corridor in self.case.corridors]
            least = [0] * len(most)
        return self._case_between(condition, least, most, least, most)

    def name(self, condition: Condition) -> str:
        """Such as "2030, scenario dry, one circuit of corridor 7 (2-6) out"."""
        snapshot, lost = self.snapshots[condition.snapshot], condition.lost
        words = [] if snapshot.year is None else [str(snapshot.year)]
        if snapshot.scenario:
            words.append(f"scenario {snapshot.scenario}")
        if lost is not None and lost >= len(self.case.corridors):
            words.append(f"contingency {self.contingency(lost).name}")
        elif lost is not None:
            corridor = self.case.corridors[lost]
            words.append(f"one circuit of corridor {corridor.id} ({corridor.ends}) out")
        elif self.losable or not words:
            words.append("no outage")
        return ", ".join(words)

    @cached_property
    def in_emergency(self) -> tuple[Corridor, ...]:
        """An angle limit on the far side of 0 stays as it is, since the factor would narrow it."""
        factor = self.emergency_rating
        own = dict(self.case.emergency_ratings) if self.own_emergency_ratings else {}
        return tuple(
            c._replace(
                capacity_mw=max(factor * c.capacity_mw, own.get(c.id, 0)),
                angle_min_deg=min(c.angle_min_deg, factor * c.angle_min_deg),
                angle_max_deg=max(c.angle_max_deg, factor * c.angle_max_deg),
            )
            for c in self.case.corridors
        )

    @cached_property
    def _secure(self) -> frozenset[int]:
        return frozenset(self.secure or ())

    def _meeting(self, circuits: list[np.ndarray]) -> list[Condition]:
        """The conditions of a grid that has so many circuits in each stage."""
        takes_away = self.service.takes_away
        lost = [[k for k in self.losable if takes_away(self.contingency(k), n)] for n in circuits]
        found = []
        for s, snapshot in enumerate(self.snapshots):
            found.append(Condition(s))
            if self.is_secure(s):
                found += [Condition(s, k) for k in lost[snapshot.stage]]
        return found

    def _case_between(
        self, condition: Condition, least: Sequence[float], most: Sequence[float],
        as_existing: Sequence[float] | np.ndarray, as_limit: Sequence[float] | None,
    ) -> Case:  # fmt: skip
        """Plans run from `least` to `most`. `as_existing` of their circuits count as existing."""
        snapshot, service = self.snapshots[condition.snapshot], self.service
        case, stage, lost = snapshot.case, snapshot.stage, self.contingency(condition.lost)
        if as_limit is None:
            as_limit = [corridor.max_new for corridor in case.corridors]
        sure = service.ac_circuits(stage, as_existing, most, lost).astype(int)
        further = service.ac_circuits(stage, as_limit, least, lost).astype(int) - sure
        rated = case.corridors if condition.lost is None else self.in_emergency
        corridors = tuple(
            c if (c.existing, c.max_new) == (old, new) else c._replace(existing=old, max_new=new)
            for c, old, new in zip(rated, sure.tolist(), further.tolist(), strict=True)
        )
        buses = self._without_units(condition) if lost.generators else case.buses
        dc_lines = service.dc_lines(stage, least, most, lost)
        return replace(case, buses=buses, corridors=corridors, dc_lines=dc_lines)

    def _without_units(self, condition: Condition) -> tuple[Bus, ...]:
        scenarios, lost = self.scenarios, self.contingency(condition.lost).generators
        buses = list(self.snapshots[condition.snapshot].case.buses)
        (least,), (most,) = scenarios.unit_limits([condition.snapshot])
        least[list(lost)] = most[list(lost)] = 0
        for b in scenarios.unit_bus[list(lost)].tolist():
            low, high = (float(mw[scenarios.unit_bus == b].sum()) for mw in (least, most))
            buses[b] = buses[b]._replace(gen_min_mw=low, gen_max_mw=high)
        return tuple(buses)
