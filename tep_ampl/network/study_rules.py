"""The rules for a case's units, profiles, resistances and emergency ratings."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from tep_ampl.network import faults as rules
from tep_ampl.network.faults import label_rules, listed, quoted, within, year_rules
from tep_ampl.network.operating_data import Generator, Profiles, Resistance
from tep_ampl.network.project_rules import ProjectRules
from tep_ampl.network.projects import EmergencyRating
from tep_ampl.network.rules import Rules

_FEW = 10  # faults of one kind among a year's numbers
_LIKELY_FACTOR = 2  # a unit's profile that goes past it is likely in MW or in percent


class StudyRules(Rules):
    def apply(self, corridors: dict[str, str], dc_lines: dict[str, str]) -> list[tuple[str, str]]:
        """Add the faults, with the projects', given the place of each id. Returns the notes."""
        case, faults = self.case, self.faults
        if isinstance(case.profiles, Profiles):
            self._check_profiles(case.profiles)
        elif case.profiles is not None:
            faults.add(self.place, "profiles must be a Profiles, or None")
            return []
        self._check_units()
        self._check_loads()
        resistances, ratings = case.resistances, case.emergency_ratings
        rules.find_in_optional(
            faults.about("r_pu"), "resistance", resistances, corridors, resistance_rules
        )
        rules.find_in_optional(
            faults.about("emergency_mw"), "emergency rating", ratings, corridors, rating_rules
        )
        projects = ProjectRules(case, faults, self.place, self.places, self.from_files)
        return self.doubts() + projects.apply(corridors, dc_lines)

    @cached_property
    def buses(self) -> set[str]:
        return {bus.label for bus in self.case.buses if isinstance(bus.label, str)}

    def _check_bus(self, place: str, bus: object, things: str) -> None:
        if not isinstance(bus, str):
            self.faults.add(place, f"the bus must be text, not {bus!r}")
        elif bus not in self.buses:
            what = f"the {things} of the unknown bus {{}} are ignored"
            self._unknown(place, f"unknown bus {quoted(bus)}", what, bus)

    def _factors(self, place: str, name: str) -> np.ndarray | None:
        """The factors of the profile that a row names, if there is one."""
        profiles = self.case.profiles
        if profiles and name in profiles.names:
            return profiles.factors[:, profiles.names.index(name)]
        if name != "" and profiles:
            known = listed([quoted(own) for own in profiles.names]) or "none"
            self.faults.add(place, f"unknown profile {quoted(name)}. The profiles are {known}")
        elif name != "":
            rule = f"unknown profile {quoted(name)}: the case has no table of profiles"
            self._unknown(place, rule, "the case has no profiles, so {} is taken as 1", name)
        return None

    def _check_profiles(self, profiles: Profiles) -> None:
        whole, faults = f"{self.place}, profiles", self.faults
        if not 0 < len(profiles.scenarios) <= rules.MAX_SCENARIO_ROWS:
            faults.add(whole, f"there must be from 1 to {rules.MAX_SCENARIO_ROWS:,} rows")
        scenarios: dict[str, str] = {}
        for r, name in enumerate(profiles.scenarios):
            place = self._at("profiles", r)
            faults.add_all(place, *label_rules("scenario", name, scenarios, place))
        names: dict[str, str] = {}
        for c, name in enumerate(profiles.names, 1):
            faults.add_all(whole, *label_rules("profile", name, names, f"profile {c}"))
            if str(name).lower() in ("scenario", "hours"):
                faults.add(whole, f"a profile can't be called {quoted(name)}")
        most = rules.MAX_FACTOR
        for r, c in np.argwhere(~(abs(profiles.factors) <= most))[:_FEW].tolist():
            what, factor = f"profile {quoted(profiles.names[c])}", profiles.factors[r, c].item()
            faults.add_all(self._at("profiles", r), *within(what, factor, -most, most))
        if (hours := profiles.hours) is not None:
            for r in np.flatnonzero(~((hours >= 0) & (hours <= rules.MAX_HOURS)))[:_FEW].tolist():
                broken = within("hours", hours[r].item(), 0, rules.MAX_HOURS)
                faults.add_all(self._at("profiles", r), *broken)
        for row in self.case.scenarios:
            if row.scenario and str(row.scenario) not in scenarios:
                what = "the profiles have no row {}, so it is a further scenario with factors of 1"
                self._doubt(self.place, what, row.scenario)
            elif row.hours is not None:
                what = "the hours of scenario {} are not read: give them in the table of profiles"
                self._doubt(self.place, what, row.scenario)

    def _check_units(self) -> None:
        ids: dict[str, str] = {}
        for u, unit in enumerate(self.case.generators):
            place = self._at("generators", u)
            self.faults.add_all(place, *label_rules("generator", unit.id, ids, place))
            self.faults.add_all(place, *_unit_rules(unit))
            self.faults.about("cost_per_mwh").add_all(place, *_price_rules(unit))
            self._check_bus(place, unit.bus, "generators")
            if (factors := self._factors(place, unit.profile)) is None:
                continue
            if len(negative := np.flatnonzero(factors < 0)):
                rule = f"profile {quoted(unit.profile)} is negative, and generators follow it"
                self.faults.add(self._at("profiles", int(negative[0])), rule)
            elif (factors > _LIKELY_FACTOR).any():
                what = f"profile {{}} multiplies gen_max_mw by more than {_LIKELY_FACTOR}"
                self._doubt(place, f"{what}. A profile holds factors, not MW", unit.profile)

    def _check_loads(self) -> None:
        for r, load in enumerate(self.case.load_profiles):
            place, most = self._at("load_profiles", r), rules.MAX_FACTOR
            self._check_bus(place, load.bus, "load profiles")
            self._factors(place, load.profile)
            self.faults.add_all(place, *within("share", load.share, -most, most))
        if self.from_files and not self.case.scenarios:
            self._doubt_idle_profiles()

    def _doubt_idle_profiles(self) -> None:
        """A profile beside a bus that only generates was likely meant for the generation."""
        loaded = {bus.label for bus in self.case.buses if bus.demand_mw}
        only_generating = {bus.label for bus in self.case.buses if bus.gen_max_mw} - loaded
        used = {load.profile for load in self.case.load_profiles if load.bus in loaded}
        for r, load in enumerate(self.case.load_profiles):
            if load.bus in only_generating and load.profile not in used:
                what = "a bus's profile multiplies only its demand, and bus {} has none"
                advice = "For its generation, give the profile in a table of generators"
                self._doubt(self._at("load_profiles", r), f"{what}. {advice}", load.bus)


def _unit_rules(unit: Generator) -> Iterator[str]:
    limits = "gen_min_mw", "gen_max_mw"
    yield from rules.power_rules(unit, limits, *limits)
    first, last = unit.first_year, unit.last_year
    if broken := [*year_rules("first_year", first), *year_rules("last_year", last)]:
        yield from broken
    elif first is not None and last is not None and last < first:
        yield f"last_year ({last}) is before first_year ({first})"


def _price_rules(unit: Generator) -> Iterator[str]:
    steps, most = unit.cost_steps, rules.MAX_COST
    if not (isinstance(steps, Sequence) and all(np.shape(step) == (2,) for step in steps)):
        yield "cost_steps must be pairs of MW and a price"
        return
    prices = [unit.cost_per_mwh or 0.0, *(price for _, price in steps)]
    broken = [rule for price in prices for rule in within("cost_per_mwh", price, -most, most)]
    for mw, _ in steps:
        broken += within("a cost step's from_mw", mw, -rules.MAX_MW, rules.MAX_MW)
    yield from broken
    if broken or not steps:
        return
    if unit.cost_per_mwh is None:
        yield "it has cost steps, so it needs a cost_per_mwh for its output below the first"
    elif any(later[0] <= earlier[0] for earlier, later in pairwise(steps)):
        yield "each of its cost steps must start at more MW than the one before"
    elif falls := [(a, b) for a, b in pairwise(prices) if b < a]:
        fall = f"its price falls from {falls[0][0]:g} to {falls[0][1]:g} as its output rises"
        yield f"{fall}, but a cost must be convex"


def resistance_rules(resistance: Resistance) -> Iterator[str]:
    yield from within("the resistance r_pu", resistance.r_pu, 0, rules.MAX_REACTANCE)


def rating_rules(rating: EmergencyRating) -> Iterator[str]:
    if rating.emergency_mw != inf:
        yield from rules.positive("emergency_mw", rating.emergency_mw, 1e-6, inf)
