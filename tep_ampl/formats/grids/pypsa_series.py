"""PyPSA's snapshots as profiles, and its investment periods as years."""

from collections import defaultdict
from dataclasses import replace
from math import ceil, inf
from typing import Any

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.formats.grids.grid import Grid, unique
from tep_ampl.formats.grids.rows import Row
from tep_ampl.network.case import Case
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles
from tep_ampl.network.validation import check_size


class Series:
    """A series is an array with an entry for each snapshot, or with one entry if it is constant."""

    def __init__(self, network: Any, grid: Grid) -> None:
        self.network, self.grid = network, grid
        snapshots = network.snapshots
        self.hours = network.snapshot_weightings.objective.to_numpy(float)
        self.periods = [int(year) for year in network.investment_periods]
        self.year = snapshots.get_level_values(0).tolist() if self.periods else None
        self.names = [str(name) for name in snapshots.get_level_values(-1)]
        self.peak, self.peak_mw = 0, 0.0  # the snapshot with the most load
        self._loads: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(1, complex))  # by bus
        self._load_shapes: dict[str, np.ndarray] = {}
        self._unit_shapes: dict[str, np.ndarray] = {}  # by profile
        self._known: dict[bytes, str] = {}

    def of(self, table: str, attribute: str) -> dict[str, np.ndarray]:
        component = self.network.c[table]
        series = {
            name: np.array([value], float) for name, value in component.static[attribute].items()
        }
        for name, column in component.dynamic[attribute].items():
            values = column.reindex(self.network.snapshots).to_numpy(float)
            if name in series:
                values = np.where(np.isnan(values), series[name], values)
                series[name] = values if np.ptp(values) else values[:1]
        return series

    def at_peak(self, values: np.ndarray) -> Any:
        return values[self.peak % len(values)]

    def least(self, row: Row, attribute: str, values: np.ndarray) -> float:
        if len(values) > 1:
            self.grid.doubt(f"the {attribute} of {{}} varies, and its tightest is taken", row.place)
        return float(values.min())

    def mean(self, row: Row, attribute: str, values: np.ndarray) -> float:
        if len(values) == 1:
            return float(values[0])
        self.grid.doubt(f"the {attribute} of {{}} varies, and its mean is taken", row.place)
        return float(np.average(values, weights=self.hours if self.hours.any() else None))

    def years(self, row: Row) -> tuple[int | None, int | None]:
        """The first and the last year of service, where they fall among the periods."""
        if not self.periods:
            return None, None
        first = int(row.number("build_year", 0))
        end = first + row.number("lifetime", inf)
        last = ceil(end) - 1 if end <= self.periods[-1] else None
        return first if first > self.periods[0] else None, last

    def ever_serves(self, row: Row) -> bool:
        first, last = self.years(row)
        return not self.periods or any(
            (first or 0) <= year <= (inf if last is None else last) for year in self.periods
        )

    def add_load(self, bus: str, mw: np.ndarray, mvar: np.ndarray) -> None:
        self._loads[bus] = self._loads[bus] + mw + 1j * mvar

    def set_demands(self) -> None:
        """The bus table is the snapshot with the most load, but for buses that have none then."""
        total = sum((load.real for load in self._loads.values()), np.zeros(1))
        self.peak, self.peak_mw = int(total.argmax()), float(total.max())
        for bus, load in self._loads.items():
            power = self.at_peak(load)
            if np.ptp(load.real):
                power = power if power.real > 0 else load[abs(load.real).argmax()]
                self._load_shapes[bus] = load.real / power.real
            self.grid.add_to(bus, demand_mw=power.real, demand_mvar=power.imag)

    def unit(self, row: Row, unit: Generator, least: np.ndarray, most: np.ndarray) -> Generator:
        """The unit with these limits by snapshot. Its minimum yields to its profile."""
        first, last = self.years(row)
        top, bottom = float(most.max()), float(least.min())
        if len(least) > 1 and np.array_equal(least, most) and bottom >= 0:
            bottom = top
        elif len(least) > 1 and np.ptp(least):
            self.grid.doubt("the minimum of {} varies, and its lowest is taken", row.place)
        unit = unit._replace(gen_max_mw=top, gen_min_mw=bottom, first_year=first, last_year=last)
        if len(most) == 1 or top == inf or not np.ptp(most):
            return unit
        if top <= 0 or most.min() < 0:
            self.grid.doubt("the maximum of {} varies below 0, and its highest is taken", row.place)
            return unit
        shape = most / top
        if (key := shape.round(12).tobytes()) not in self._known:
            self._known[key] = unique([f"{unit.id} availability"], self._unit_shapes)[0]
            self._unit_shapes[self._known[key]] = shape
        return unit._replace(profile=self._known[key])

    def added_to(self, case: Case) -> Case:
        if self.year:
            return self._with_years(case, np.array(self.year))
        if len(self.names) == 1 and self.hours[0] == 1:
            return case  # PyPSA's default, where there are no snapshots
        shapes, loads = dict(self._unit_shapes), []
        known: dict[bytes, str] = {}
        names = unique((f"{bus} load" for bus in self._load_shapes), shapes)
        for name, (bus, shape) in zip(names, self._load_shapes.items(), strict=True):
            profile = known.setdefault(shape.round(12).tobytes(), name)
            shapes.setdefault(profile, shape)
            state = self.grid.buses[bus]
            share = state.demand_mw / (state.demand_mw + state.shunt_mw) if state.shunt_mw else 1.0
            loads.append(LoadProfile(bus, profile, share))
        profiles = _profiles(unique(self.names), self.hours, shapes)
        return replace(case, profiles=profiles, load_profiles=tuple(loads))

    def _with_years(self, case: Case, year: np.ndarray) -> Case:
        """Every year has every row of the profiles, so the periods' snapshots are matched in order.

        Loads become rows of the scenarios, and `by_period` has seen to the units.
        """
        within = {period: np.flatnonzero(year == period) for period in self.periods}
        first, place = within[self.periods[0]], self.grid.place
        if not all(np.array_equal(self.hours[own], self.hours[first]) for own in within.values()):
            raise InputError(
                f"{place}: the periods must have snapshots of the same number and weightings"
            )
        check_size(place, scenario_rows=len(self._load_shapes) * len(year))
        names = unique(self.names[s] for s in first)
        rows = [ScenarioRow("", period, case.buses[0].label) for period in self.periods]
        for bus, shape in self._load_shapes.items():
            state = self.grid.buses[bus]
            for period, own in within.items():
                demands = (state.demand_mw * shape[own] + state.shunt_mw).tolist()
                rows += (
                    ScenarioRow(n, period, bus, mw) for n, mw in zip(names, demands, strict=True)
                )
        shapes = {
            self._in_period(profile, period): shape[own]
            for profile, shape in self._unit_shapes.items()
            for period, own in within.items()
        }
        return replace(
            case, scenarios=tuple(rows), profiles=_profiles(names, self.hours[first], shapes)
        )

    def by_period(self, unit: Generator) -> list[Generator]:
        """The unit, or one for each period in which it serves if its profile differs among them."""
        if not unit.profile or self._in_period(unit.profile, 0) == unit.profile:
            return [unit]
        return [
            unit._replace(
                id=f"{unit.id} {year}",
                profile=self._in_period(unit.profile, year),
                first_year=year,
                last_year=year,
            )
            for year in self.periods
            if (unit.first_year or year) <= year <= (unit.last_year or year)
        ]

    def _in_period(self, profile: str, period: int) -> str:
        shape, year = self._unit_shapes[profile], np.array(self.year)
        parts = {shape[year == each].tobytes() for each in self.periods}
        return f"{profile} {period}" if len(parts) > 1 else profile


def _profiles(scenarios: list[str], hours: np.ndarray, shapes: dict[str, np.ndarray]) -> Profiles:
    factors = np.array(list(shapes.values())).reshape(len(shapes), len(scenarios)).T
    return Profiles(scenarios, hours, shapes, factors)
