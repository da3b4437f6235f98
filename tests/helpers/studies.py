"""A study, and its right answers by brute force.

It reads only the rows of a case, and follows the docs and not the package's code. A schedule is a
tuple with a plan for each stage, and a plan counts the circuits built by then: in each corridor,
then in each DC line.
"""

import csv
import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations_with_replacement
from math import inf
from typing import NamedTuple

import pandas as pd
from studies_dispatch import Branch, Unit, least_cost

from tep_ampl import Case
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.projects import Project

_SCALES = {"million US$": 1e6, "thousand US$": 1e3, "US$": 1.0}


class Outage(NamedTuple):
    """A row of an outage file."""

    contingency: str = ""
    corridor: str = ""
    circuits: int | str = ""
    generator: str = ""
    dc_line: str = ""


@dataclass(frozen=True)
class Study:
    case: Case
    options: dict = field(default_factory=dict)  # keywords of `solve` and `check`
    outage_rows: tuple[Outage, ...] = ()

    def with_case(self, **changes):
        return replace(self, case=replace(self.case, **changes))

    def with_options(self, **changes):
        """An option that is set to None is left out."""
        options = self.options | changes
        return replace(self, options={k: v for k, v in options.items() if v is not None})

    def keywords(self, folder):
        """The keywords of `solve` and `check`. Any outage file is written in `folder`."""
        if not self.outage_rows:
            return dict(self.options)
        path = folder / "outages.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([Outage._fields, *self.outage_rows])
        return self.options | {"outages": path}

    def flags(self, folder):
        flags = []
        for name, value in self.keywords(folder).items():
            flags.append("--" + name.replace("_", "-"))
            if value is not True:
                flags.append(",".join(value) if isinstance(value, tuple) else str(value))
        return flags


class Hour(NamedTuple):
    """One scenario of one stage."""

    name: str
    hours: float
    demand: dict
    units: dict


class Optimum(NamedTuple):
    cost: float | None
    schedule: tuple | None


class Verdict(NamedTuple):
    feasible: bool
    investment: float
    cost: float  # under the objective `total`, inf if some hour has no dispatch
    broken: frozenset  # of "first year", "exclusive group", "bundle" and "budget"


class BruteForce:
    def __init__(self, study):
        self.case, self.options = case, options = study.case, study.options
        self.total = options.get("objective") == "total"
        self.assets = (*case.corridors, *case.dc_lines)
        rules = {project.corridor: project for project in case.projects}
        self.projects = [rules.get(asset.id, Project(asset.id)) for asset in self.assets]
        self.years = sorted({row.year for row in case.scenarios}) or [None]
        self.stages = range(len(self.years))
        self.hours = [list(self._hours_of(year)) for year in self.years]
        self.contingencies = _contingencies(study)
        discount = 1 / (1 + options.get("discount_rate", 0.1))
        starts = [0 if year is None else year - self.years[0] for year in self.years]
        ends = [*starts[1:], starts[-1] + options.get("horizon", 30)]
        self.factors = options.get("stage_factors") or [discount**start for start in starts]
        self.annuities = [
            sum(discount**y for y in range(*span)) for span in zip(starts, ends, strict=True)
        ]
        self.in_service = cache(self._in_service)
        self.operating_cost, self.secure = cache(self._operating_cost), cache(self._secure)

    def optimum(self):
        best = Optimum(inf, None)
        for cost, schedule in self.schedules():
            if cost >= best.cost:  # no price is negative, so operation only adds to it
                break
            if self.broken_rules(schedule):
                continue
            grids = [(t, self.in_service(t, schedule[t])) for t in reversed(self.stages)]
            for grid in grids:
                if cost < best.cost:
                    cost += self.operating_cost(*grid)
            if cost < best.cost and all(self.secure(*grid) for grid in grids):
                best = Optimum(cost, schedule)
        return best if best.schedule else Optimum(None, None)

    def verdict(self, schedule):
        grids = [(t, self.in_service(t, schedule[t])) for t in self.stages]
        operation = sum(self.operating_cost(*grid) for grid in grids)
        feasible = operation < inf and all(self.secure(*grid) for grid in grids)
        investment = float(sum(map(float.__mul__, self.spending(schedule), self.factors)))
        cost = investment + operation if self.total else investment
        return Verdict(feasible, investment, cost, self.broken_rules(schedule))

    def timelines(self, position, dated=True):
        """Each way to build one corridor or link: its count of new circuits by each stage."""
        asset, first = self.assets[position], self.projects[position].first_year
        due = [_within(year, first, None) or not dated for year in self.years]
        least = dict(self.case.commitments).get(asset.id, 0)
        counts = combinations_with_replacement(range(least, asset.max_new + 1), sum(due))
        return [(0,) * due.count(False) + later for later in counts]

    def schedules(self):
        """Every schedule within the limits and dates, by rising present cost of investment."""
        choices = []
        for position, asset in enumerate(self.assets):
            priced = [
                (asset.cost * sum(map(float.__mul__, _gains(line), self.factors)), line)
                for line in self.timelines(position)
            ]
            choices.append(sorted(priced))
        heap = [(sum(choice[0][0] for choice in choices), (0,) * len(choices), 0)]
        while heap:
            cost, picks, last = heapq.heappop(heap)
            lines = [choice[k][1] for choice, k in zip(choices, picks, strict=True)]
            yield cost, tuple(zip(*lines, strict=True))
            for c in range(last, len(picks)):  # from `last` on, so that each comes once
                if (k := picks[c] + 1) < len(choices[c]):
                    dearer = cost + choices[c][k][0] - choices[c][k - 1][0]
                    heapq.heappush(heap, (dearer, (*picks[:c], k, *picks[c + 1 :]), c))

    def spending(self, schedule):
        costs = [asset.cost for asset in self.assets]
        return _gains([sum(n * c for n, c in zip(plan, costs, strict=True)) for plan in schedule])

    def broken_rules(self, schedule):
        broken, chosen, bundles = set(), Counter(), defaultdict(set)
        for project, line in zip(self.projects, zip(*schedule, strict=True), strict=True):
            if project.first_year is not None and any(
                n and not _within(year, project.first_year, None)
                for n, year in zip(line, self.years, strict=True)
            ):
                broken.add("first year")
            if project.exclusive_group and line[-1]:
                chosen[project.exclusive_group] += 1
            if project.bundle:
                bundles[project.bundle].add(line)
        if any(count > 1 for count in chosen.values()):
            broken.add("exclusive group")
        if any(len(lines) > 1 for lines in bundles.values()):
            broken.add("bundle")
        for year, budget in self.case.budgets:
            if self.spending(schedule)[self.years.index(year)] > budget + 1e-9:
                broken.add("budget")
        return frozenset(broken)

    def table(self, schedule):
        """The schedule as `check` takes it."""
        rows = [
            (asset.id, int(added), year)
            for asset, line in zip(self.assets, zip(*schedule, strict=True), strict=True)
            for added, year in zip(_gains(line), self.years, strict=True)
            if added
        ]
        return pd.DataFrame(rows, columns=["corridor", "added", "year"])

    def schedule_of(self, table):
        """The schedule of a result's `plan`."""
        built, schedule = Counter(), []
        for year in self.years:
            for row in table.to_dict("records"):
                if len(self.years) == 1 or row["year"] == year:
                    built[row["corridor"]] += row["added"]
            schedule.append(tuple(built[asset.id] for asset in self.assets))
        return tuple(schedule)

    def _hours_of(self, year):
        case, profiles = self.case, self.case.profiles
        rows = [row for row in case.scenarios if row.year == year]
        assert all(row.gen_max_mw is None and row.gen_min_mw is None for row in rows)
        names = profiles.scenarios if profiles else dict.fromkeys(r.scenario for r in rows) or [""]
        for k, name in enumerate(names):
            own = [row for row in rows if row.scenario in ("", name)]
            hours, factors = next((row.hours for row in own if row.hours), 8760), {"": 1.0}
            if profiles:
                hours = profiles.hours[k]
                factors |= dict(zip(profiles.names, profiles.factors[k].tolist(), strict=True))
            given = {bus.label: bus.demand_mw for bus in case.buses}
            given |= {row.bus: row.demand_mw for row in own if row.demand_mw is not None}
            demand = dict(given)
            for bus, profile, share in case.load_profiles:
                demand[bus] += given[bus] * share * (factors[profile] - 1)
            units = {
                g.id: Unit(g.bus, g.gen_min_mw, g.gen_max_mw * factors[g.profile], *self._prices(g))
                for g in _generators(case)
                if _within(year, g.first_year, g.last_year)
            }
            yield Hour(name, hours, demand, units)

    def _prices(self, generator):
        return (generator.cost_per_mwh or 0, generator.cost_steps) if self.total else (0, ())

    def _in_service(self, stage, plan):
        year, projects = self.years[stage], self.projects
        new = [
            n if _within(year, project.first_year, None) else 0
            for n, project in zip(plan, projects, strict=True)
        ]
        gone = {project.replaces for n, project in zip(new, projects, strict=True) if n}
        gone |= {p.corridor for p in projects if not _within(year, None, p.last_year)}
        return tuple(
            n + (0 if asset.id in gone else asset.existing)
            for n, asset in zip(new, self.assets, strict=True)
        )

    def _operating_cost(self, stage, counts):
        """The stage's present cost of operation: inf if it has no dispatch, 0 if unpriced."""
        cost = 0.0
        for hour in self.hours[stage]:
            grids, shed_price = [self._branches(counts)], self.options.get("shed_price")
            if self.options.get("preventive") and self._is_secure(hour):
                held = [rows for rows in self.contingencies if not self._redispatches(rows)]
                remains = {self._left(counts, rows) for rows in held} - {counts}
                grids += [self._branches(left, emergency=True) for left in sorted(remains)]
                shed_price = None
            units, links = hour.units.values(), self._links(counts)
            if (hourly := least_cost(hour.demand, units, links, grids, shed_price)) == inf:
                return inf
            cost += hour.hours * hourly
        return cost * self.annuities[stage] / _SCALES[self.case.cost_unit] if self.total else 0.0

    def _secure(self, stage, counts):
        """Whether each contingency that has a dispatch of its own can serve all load."""
        for hour in filter(self._is_secure, self.hours[stage]):
            for rows in filter(self._redispatches, self.contingencies):
                left, lost = self._left(counts, rows), {row.generator for row in rows}
                units = [
                    u._replace(price=0, steps=()) for g, u in hour.units.items() if g not in lost
                ]
                if left == counts and len(units) == len(hour.units):
                    continue  # what isn't there can't be lost
                grid = self._branches(left, emergency=True)
                if least_cost(hour.demand, units, self._links(left), [grid]) == inf:
                    return False
        return True

    def _is_secure(self, hour):
        names = self.options.get("secure_hours", "all")
        return names == "all" or hour.name in names

    def _redispatches(self, rows):
        return not self.options.get("preventive") or any(r.generator or r.dc_line for r in rows)

    def _left(self, counts, rows):
        lost = Counter()
        for row in rows:
            lost[row.corridor or row.dc_line] += inf if row.circuits == "all" else row.circuits or 1
        return tuple(max(n - lost[a.id], 0) for n, a in zip(counts, self.assets, strict=True))

    def _links(self, counts):
        return list(zip(self.case.dc_lines, counts[len(self.case.corridors) :], strict=True))

    def _branches(self, counts, emergency=False):
        case, rating = self.case, self.options.get("emergency_rating", 1) if emergency else 1
        own, factor = (dict(case.emergency_ratings), 1) if rating == "case" else ({}, rating)
        r_pu, shifts = (
            dict(case.resistances if self.options.get("losses") else ()),
            dict(case.shifts),
        )
        return [
            Branch(
                c.from_bus, c.to_bus, n, c.x_pu / case.base_mva, r_pu.get(c.id, 0) / case.base_mva,
                own.get(c.id, factor * c.capacity_mw), shifts.get(c.id, 0),
                (min(c.angle_min_deg, factor * c.angle_min_deg),
                 max(c.angle_max_deg, factor * c.angle_max_deg)),
            )
            for c, n in zip(case.corridors, counts, strict=False)
            if n
        ]  # fmt: skip


def _contingencies(study):
    """The rows of each contingency."""
    if study.options.get("outages") == "all":
        return [[Outage(corridor=corridor.id)] for corridor in study.case.corridors]
    named = defaultdict(list)
    for k, row in enumerate(study.outage_rows):
        named[row.contingency or k].append(row)
    return list(named.values())


def _generators(case):
    """The units, and one for each bus that generates and has none."""
    yield from case.generators
    for bus in case.buses:
        if units := [g for g in case.generators if g.bus == bus.label]:
            assert abs(sum(g.gen_max_mw for g in units) - bus.gen_max_mw) < 1e-6
        elif bus.gen_max_mw:
            yield Generator(f"at {bus.label}", bus.label, bus.gen_max_mw, bus.gen_min_mw)


def _within(year, first, last):
    return year is None or (first or -inf) <= year <= (last or inf)


def _gains(totals):
    return [float(now - before) for before, now in zip((0, *totals), totals, strict=False)]
