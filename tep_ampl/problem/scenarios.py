"""Every scenario of every stage, with its demands and its units' limits as arrays.

A scenario takes the bus table, then its year's own rows, and then the factors of its row of the
profiles. Arrays have a row for each snapshot that is asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.powers import buses_in_scenario
from tep_ampl.network.projects import Project

HOURS_A_YEAR = 8760.0
_WHOLE_YEARS = 8760, 8784  # so many rows are hours, whether or not the case says so
_MOST_KEPT = 2_000  # snapshots whose cases stay in memory


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One scenario of one stage."""

    stage: int  # from 0
    year: int | None
    scenario: str
    hours: float | None  # of a year, that it stands for; None if the case doesn't say
    position: int
    _source: "Scenarios" = field(compare=False, repr=False)

    @property
    def case(self) -> Case:
        """It has no scenarios, profiles or dates. Circuits that a plan may replace are there."""
        return self._source.case_of(self.position)


class Blocks(NamedTuple):
    """The units' outputs in parts of one price. Block k is the output from start[k] to stop[k]."""

    unit: np.ndarray
    bus: np.ndarray
    price: np.ndarray  # per MWh, in plain currency
    start: np.ndarray  # MW; -inf for a unit's first
    stop: np.ndarray

    def share_of(self, output: np.ndarray) -> np.ndarray:
        """Each block's MW, (..., blocks), where the units give `output`, (..., units)."""
        before = np.where(np.isfinite(self.start), self.start, 0)
        return output[..., self.unit].clip(self.start, self.stop) - before


class Scenarios:
    def __init__(self, case: Case) -> None:
        self.case = case
        years = sorted({row.year for row in case.scenarios if row.year is not None})
        self.years: tuple[int | None, ...] = tuple(years) or (None,)
        self._tables: list[tuple[Bus, ...]] = []  # the distinct bus tables, before any profile
        self._cases: dict[int, Case] = {}
        self._stage_cases: dict[int, Case] = {}
        given: dict[int | None, dict[str, list[ScenarioRow]]] = {year: {} for year in self.years}
        for row in case.scenarios:
            given[row.year].setdefault(row.scenario, []).append(row)
        found = [
            (stage, *each)
            for stage, year in enumerate(self.years)
            for each in self._of_one_year(given[year])
        ]
        self.snapshots = tuple(
            Snapshot(stage, self.years[stage], name, hours, s, self)
            for s, (stage, name, hours, _, _) in enumerate(found)
        )
        self.stage, self._table, self._profile_row = (
            np.array([each[k] for each in found], int) for k in (0, 3, 4)
        )

    def _of_one_year(
        self, given: dict[str, list[ScenarioRow]]
    ) -> list[tuple[str, float | None, int, int]]:
        """Each scenario's name, hours, bus table, and row of the profiles or -1."""

        def table(rows: Sequence[ScenarioRow]) -> int:
            self._tables.append(buses_in_scenario(self.case.buses, rows))
            return len(self._tables) - 1

        found, common = [], []
        if profiles := self.case.profiles:
            common = given.pop("", [])
            shared, count = table(common), len(profiles.scenarios)
            hours = [None] * count if profiles.hours is None else profiles.hours.tolist()
            for row, name in enumerate(profiles.scenarios):
                own = given.pop(name, None)
                found.append((name, hours[row], table(common + own) if own else shared, row))
        elif not given:
            given = {"": []}
        for name, rows in given.items():
            stated = next((row.hours for row in rows if row.hours is not None), None)
            found.append((name, stated, table(common + rows), -1))
        if all(each[1] is None for each in found) and len(found) in (1, *_WHOLE_YEARS):
            each_lasts = HOURS_A_YEAR if len(found) == 1 else 1.0
            return [(name, each_lasts, *rest) for name, _, *rest in found]  # type: ignore[misc]
        return found

    @cached_property
    def hours(self) -> np.ndarray:
        """0 where the case doesn't say."""
        return np.array([snapshot.hours or 0.0 for snapshot in self.snapshots])

    def of_stage(self, stage: int) -> np.ndarray:
        return np.flatnonzero(self.stage == stage)

    @cached_property
    def units(self) -> tuple[Generator, ...]:
        """The case's own, and then one with no id or price for each other bus that generates."""
        own = [unit for unit in self.case.generators if unit.bus in self._bus_position]
        covered, (_, most, least) = {unit.bus for unit in own}, self._table_powers
        generating = (most != 0).any(axis=0) | (least != 0).any(axis=0)
        rest = (
            Generator("", bus.label, bus.gen_max_mw, bus.gen_min_mw)
            for bus, generates in zip(self.case.buses, generating, strict=True)
            if generates and bus.label not in covered
        )
        return (*own, *rest)

    @cached_property
    def unit_bus(self) -> np.ndarray:
        return np.array([self._bus_position[unit.bus] for unit in self.units], int)

    @cached_property
    def blocks(self) -> Blocks:
        rows = []
        for u, unit in enumerate(self.units):
            edges = [-np.inf, *(mw for mw, _ in unit.cost_steps), np.inf]
            prices = [unit.cost_per_mwh or 0.0, *(price for _, price in unit.cost_steps)]
            rows += [(u, price, edges[k], edges[k + 1]) for k, price in enumerate(prices)]
        owner, price, start, stop = np.array(rows, float).reshape(-1, 4).T
        return Blocks(owner.astype(int), self.unit_bus[owner.astype(int)], price, start, stop)

    def demand(self, snapshots: ArrayLike) -> np.ndarray:
        """(snapshots, buses): the table's demand · (1 + Σ share·(factor − 1))."""
        chosen = np.asarray(snapshots, int)
        demand = self._table_powers[0][self._table[chosen]]
        if loads := [row for row in self.case.load_profiles if row.bus in self._bus_position]:
            buses = [self._bus_position[row.bus] for row in loads]
            shares = np.array([row.share for row in loads])
            flat = 1 - np.bincount(buses, shares, demand.shape[1])
            shaped = self._factors(chosen, [row.profile for row in loads]) * shares
            demand *= flat + self.by_bus(shaped, np.array(buses))
        return demand

    def unit_limits(self, snapshots: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW, each (snapshots, units). A minimum yields to a profile."""
        chosen = np.asarray(snapshots, int)
        serving = self._serving[self.stage[chosen]]
        least, most = (limits[self._table[chosen]] * serving for limits in self._table_unit_limits)
        most *= self._factors(chosen, [unit.profile for unit in self.units])
        return np.minimum(least, most), most

    def bus_limits(self, snapshots: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most generation, each (snapshots, buses)."""
        chosen = np.asarray(snapshots, int)
        _, most, least = (powers[self._table[chosen]] for powers in self._table_powers)
        if len(varying := self._varying_buses):
            for limits, units in zip((least, most), self.unit_limits(chosen), strict=True):
                limits[:, varying] = self.by_bus(units, self.unit_bus)[:, varying]
        return least, most

    def by_bus(self, megawatts: np.ndarray, buses: np.ndarray) -> np.ndarray:
        """Add up (rows, things) into (rows, buses), where thing k stands at buses[k]."""
        total = np.zeros((len(self.case.buses), len(megawatts)))
        np.add.at(total, buses, megawatts.T)
        return total.T

    @cached_property
    def load_mw(self) -> np.ndarray:
        """Each snapshot's total demand."""
        batches = np.array_split(np.arange(len(self.stage)), 1 + len(self.stage) // _MOST_KEPT)
        return np.concatenate([self.demand(batch).sum(axis=1) for batch in batches])

    def case_of(self, snapshot: int) -> Case:
        if snapshot not in self._cases:
            if len(self._cases) >= _MOST_KEPT:
                self._cases.clear()
            self._cases[snapshot] = self._case_of(snapshot)
        return self._cases[snapshot]

    def _case_of(self, snapshot: int) -> Case:
        case, buses = (
            self.stage_case(int(self.stage[snapshot])),
            self._tables[self._table[snapshot]],
        )
        if self.case.load_profiles or len(self._varying_buses):
            (least,), (most,) = self.bus_limits([snapshot])
            powers = np.column_stack([self.demand([snapshot])[0], most, least]).tolist()
            buses = tuple(Bus(bus.label, *mw) for bus, mw in zip(buses, powers, strict=True))
        return case if buses == case.buses else replace(case, buses=buses)

    def stage_case(self, stage: int) -> Case:
        """The bus table on one stage's grid: less the retired circuits and the late candidates."""
        if stage not in self._stage_cases:
            case, year = self.case, self.years[stage]
            if case.scenarios or case.profiles or case.projects or len(self._varying_buses):
                rules = {project.corridor: project for project in case.projects}
                corridors = (_in_year(year, c, rules.get(c.id)) for c in case.corridors)
                case = replace(
                    case, corridors=tuple(corridors), scenarios=(), profiles=None,
                    load_profiles=(), generators=(), projects=(), budgets=(),
                )  # fmt: skip
            self._stage_cases[stage] = case
        return self._stage_cases[stage]

    def _factors(self, snapshots: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """(snapshots, names). A blank name, or a scenario that the profiles lack, has 1."""
        if not (profiles := self.case.profiles):
            return np.ones((len(snapshots), len(names)))
        column = {name: k for k, name in enumerate(profiles.names)}
        columns = np.array([column.get(name, -1) for name in names], int)
        return self._padded_factors[np.ix_(self._profile_row[snapshots], columns)]

    @cached_property
    def _padded_factors(self) -> np.ndarray:
        assert self.case.profiles
        return np.pad(self.case.profiles.factors, (0, 1), constant_values=1)

    @cached_property
    def _bus_position(self) -> dict[str, int]:
        return {bus.label: b for b, bus in enumerate(self.case.buses)}

    @cached_property
    def _table_powers(self) -> np.ndarray:
        """(3, tables, buses): demand, most generation and least."""
        powers = [[(b.demand_mw, b.gen_max_mw, b.gen_min_mw) for b in t] for t in self._tables]
        return np.array(powers, float).transpose(2, 0, 1)

    @cached_property
    def _table_unit_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Each (tables, units). A bus's units share whatever its limits differ from their sums."""
        bus, (_, bus_most, bus_least) = self.unit_bus, self._table_powers
        least, most = np.array([(u.gen_min_mw, u.gen_max_mw) for u in self.units]).reshape(-1, 2).T

        def shared(limit: np.ndarray, own: np.ndarray, sizes: np.ndarray) -> np.ndarray:
            """own + (limit − Σ own)·size / Σ size, in equal parts where the sizes are all 0."""
            sizes = np.broadcast_to(abs(sizes), (len(limit), len(bus)))
            sizes = sizes + (self.by_bus(sizes, bus)[:, bus] == 0)
            rest = limit - self.by_bus(np.broadcast_to(own, sizes.shape), bus)
            rest[abs(rest) <= 1e-12 * abs(limit)] = 0
            return own + rest[:, bus] * sizes / self.by_bus(sizes, bus)[:, bus]

        highest = shared(bus_most, most, most)
        lowest = np.minimum(shared(bus_least, least, least), highest)
        return shared(bus_least, lowest, highest - lowest), highest

    @cached_property
    def _serving(self) -> np.ndarray:
        """(stages, units)."""
        dates = [(unit.first_year, unit.last_year) for unit in self.units]
        return np.array([[_within(year, *pair) for pair in dates] for year in self.years], bool)

    @cached_property
    def _varying_buses(self) -> np.ndarray:
        """Those with a unit that has a profile or a date."""
        buses = {unit.bus for unit in self.case.generators if unit.varies}
        return np.array([b for b, bus in enumerate(self.case.buses) if bus.label in buses], int)


def _in_year(year: int | None, corridor: Corridor, project: Project | None) -> Corridor:
    if project and not _within(year, None, project.last_year):
        corridor = corridor._replace(existing=0)
    if project and not _within(year, project.first_year, None):
        corridor = corridor._replace(max_new=0)
    return corridor


def _within(year: int | None, first: int | None, last: int | None) -> bool:
    """A case with no years has no dates."""
    return year is None or ((first is None or first <= year) and (last is None or year <= last))
