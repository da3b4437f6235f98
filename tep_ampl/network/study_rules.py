"""The rules for a case's units, profiles, resistances, projects, budgets and emergency ratings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf

import numpy as np

from tep_ampl.network import faults as rules
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.faults import Faults, label_rules, listed, named, quoted, within, year_rules
from tep_ampl.network.operating_data import Generator, Profiles, Resistance
from tep_ampl.network.projects import EmergencyRating, Project

_FEW = 10  # faults of one kind among a year's numbers
_LIKELY_FACTOR = 2  # a unit's profile that goes past it is likely in MW or in percent


class StudyRules:
    """A program may drop a bus or a corridor, so a name left over is a fault only in files."""

    def __init__(
        self, case: Case, faults: Faults, place: str, places: Mapping[str, Sequence[str]],
        from_files: bool,
    ) -> None:  # fmt: skip
        self.case, self.faults, self.place, self.places = case, faults, place, places
        self.from_files = from_files
        self.buses = {bus.label for bus in case.buses if isinstance(bus.label, str)}
        self.years = sorted(
            {r.year for r in case.scenarios if isinstance(r.year, int | np.integer)}
        )
        self._doubts: dict[str, tuple[str, list[str]]] = {}

    def apply(self, corridors: dict[str, str], dc_lines: dict[str, str]) -> list[tuple[str, str]]:
        """Add the faults, given the place of each id. Returns the notes, each with its place."""
        case = self.case
        if isinstance(case.profiles, Profiles):
            self._check_profiles(case.profiles)
        elif case.profiles is not None:
            self.faults.add(self.place, "profiles must be a Profiles, or None")
            return []
        self._check_units()
        self._check_loads()
        self._check_budgets()
        self._check_circuits(corridors)
        self._check_projects(corridors, dc_lines)
        return [(place, what.format(listed(own))) for what, (place, own) in self._doubts.items()]

    def _at(self, table: str, row: int) -> str:
        places = self.places.get(table)
        return places[row] if places else f"{self.place}, {table}[{row}]"

    def _doubt(self, place: str, what: str, name: str) -> None:
        """One note for all the names that it holds for, which go in its {}."""
        names = self._doubts.setdefault(what, (place, []))[1]
        if quoted(name) not in names[:100]:
            names.append(quoted(name))

    def _unknown(self, place: str, rule: str, what: str, name: str) -> None:
        if self.from_files:
            self.faults.add(place, rule)
        else:
            self._doubt(self.place, what, name)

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

    def _check_budgets(self) -> None:
        seen: dict[object, str] = {}
        for r, (year, budget) in enumerate(self.case.budgets):
            place = self._at("budgets", r)
            self.faults.add_all(place, *within("budget", budget, 0, inf))
            if broken := list(year_rules("the year", year)):
                self.faults.add_all(place, *broken)
            elif self.years and year not in self.years:
                rule = "the year is missing" if year is None else f"{year} is no year of the case"
                self.faults.add(place, f"{rule}: give one of {listed(self.years)}")
            elif seen.setdefault(year, place) != place:
                self.faults.add(place, f"this year's budget is repeated (first at {seen[year]})")
            elif not self.years and len(self.case.budgets) > 1:
                what = "the case has no years, so the least of the budgets for {} is the limit"
                self._doubt(place, what, str(year))

    def _check_circuits(self, places: dict[str, str]) -> None:
        case, faults = self.case, self.faults
        rules.find_in_optional(faults, "resistance", case.resistances, places, _resistance_rules)
        ratings = case.emergency_ratings
        rules.find_in_optional(faults, "emergency rating", ratings, places, _rating_rules)
        normal = {c.id: c.capacity_mw for c in case.corridors} if ratings else {}
        for name, mw in (rating for rating in ratings if rating.corridor in normal):
            if rules.is_number(mw) and rules.is_number(normal[name]) and mw < normal[name]:
                what = "emergency_mw is below the normal rating on corridor {}, so that is used"
                self._doubt(places[name], what, name)

    def _check_projects(self, corridors: dict[str, str], dc_lines: dict[str, str]) -> None:
        case = self.case
        if not (case.projects or case.dc_lines):
            return
        by_id = {c.id: c for c in case.corridors if isinstance(c.id, str)}
        limits = {name: corridor.max_new for name, corridor in by_id.items()}
        places = dict(corridors)
        for line in (line for line in case.dc_lines if line.max_new and str(line.id) in dc_lines):
            twin = by_id.get(line.id)
            holds_its_place = twin and twin[1:5] == (line.from_bus, line.to_bus, 1.0, 0)
            if twin and (self.from_files or not holds_its_place):
                rule = f"the candidate DC line has the id of a corridor, {quoted(line.id)}"
                self.faults.add(dc_lines[line.id], f"{rule}. A plan names both, so rename one")
            limits.setdefault(line.id, line.max_new)
            places.setdefault(line.id, dc_lines[line.id])
        rules.find_in_optional(self.faults, "project", case.projects, places, _project_rules)
        projects = [p for p in case.projects if str(p[0]) in places and not any(_project_rules(p))]
        for project in projects:
            self._check_replacement(project, by_id, places[project.corridor])
            if project.corridor in by_id:
                self._doubt_dates(project, by_id[project.corridor], places[project.corridor])
        least = {row.corridor: row.min_new for row in case.commitments if isinstance(row[0], str)}
        if all(map(rules.is_number, (*limits.values(), *least.values()))):
            self._check_ties(projects, least, limits, places)

    def _check_replacement(self, project: Project, by_id: dict[str, Corridor], place: str) -> None:
        if not (old := project.replaces):
            return
        if old not in by_id:
            rule = f"it replaces the unknown corridor {quoted(old)}"
            self._unknown(place, rule, "the unknown corridor {} can't be replaced", old)
        elif by_id[old].existing == 0:
            rule = f"it replaces corridor {quoted(old)}, which has no existing circuits"
            self.faults.add(place, rule)

    def _doubt_dates(self, project: Project, corridor: Corridor, place: str) -> None:
        """Each date is of one kind of circuit, so a corridor's last year may precede its first."""
        first, last = project.first_year, project.last_year
        if (
            self.years
            and corridor.existing
            and not corridor.max_new
            and (first or 0) > self.years[0]
        ):
            what = "first_year is for new circuits, so the existing ones of corridor {} serve"
            self._doubt(place, f"{what} from the start", corridor.id)
        if last is not None and not corridor.existing:
            what = "last_year is for existing circuits, and corridor {} has none. New ones stay"
            self._doubt(place, what, corridor.id)

    def _check_ties(
        self, projects: list[Project], least: dict[str, int], most: dict[str, int],
        places: dict[str, str],
    ) -> None:  # fmt: skip
        """Refuse the bundles that can't be built, and the groups that must be broken."""
        bundles: dict[str, list[str]] = defaultdict(list)
        groups: dict[str, list[Project]] = defaultdict(list)
        for project in projects:
            bundles[project.bundle].append(project.corridor)
            groups[project.exclusive_group].append(project)
        decided = {name for name, count in least.items() if count}
        for name, members in (pair for pair in bundles.items() if pair[0]):
            needed, closed = (
                max(least.get(c, 0) for c in members),
                min(members, key=most.__getitem__),
            )
            rule = f"the bundle {quoted(name)} can't be built: {quoted(closed)} has max_new"
            if needed > most[closed]:
                rule += f" {most[closed]}, and another of its corridors has min_new {needed}"
                self.faults.add(places[closed], rule)
            elif not most[closed] and any(most[c] for c in members):
                what = "the bundle {} can't be built, since one of its corridors has max_new 0"
                self._unknown(places[closed], f"{rule} 0", what, name)
            decided |= set(members) if needed else set()
        for name, rivals in (pair for pair in groups.items() if pair[0]):
            group, bundled = f"the exclusive group {quoted(name)}", dict[str, str]()
            for project in (project for project in rivals if project.bundle):
                own, bundle = project.corridor, quoted(project.bundle)
                if (other := bundled.setdefault(project.bundle, own)) != own:
                    rule = f"{quoted(other)} and {quoted(own)} are both in {group}"
                    self.faults.add(places[own], f"the bundle {bundle} can't be built: {rule}")
            if len(built := [p.corridor for p in rivals if p.corridor in decided]) > 1:
                which = named("corridor", "corridors", [quoted(c) for c in built])
                rule = f"{which} are committed, but only one of {group} may be built"
                self.faults.add(places[built[1]], rule)


def _unit_rules(unit: Generator) -> Iterator[str]:
    limits = "gen_min_mw", "gen_max_mw"
    yield from rules.power_rules(unit, limits, *limits)
    first, last = unit.first_year, unit.last_year
    if broken := [*year_rules("first_year", first), *year_rules("last_year", last)]:
        yield from broken
    elif first is not None and last is not None and last < first:
        yield f"last_year ({last}) is before first_year ({first})"
    yield from _price_rules(unit)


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


def _resistance_rules(resistance: Resistance) -> Iterator[str]:
    yield from within("the resistance r_pu", resistance.r_pu, 0, rules.MAX_REACTANCE)


def _rating_rules(rating: EmergencyRating) -> Iterator[str]:
    if rating.emergency_mw != inf:
        yield from rules.positive("emergency_mw", rating.emergency_mw, 1e-6, inf)


def _project_rules(project: Project) -> Iterator[str]:
    for field in "exclusive_group", "bundle", "replaces":
        if (label := getattr(project, field)) != "":
            yield from label_rules(field, label, {}, "")
    if project.replaces == project.corridor:
        yield (
            f"corridor {quoted(project.corridor)} replaces itself. Give the new circuits a row and "
            "an id of their own"
        )
    yield from year_rules("first_year", project.first_year)
    yield from year_rules("last_year", project.last_year)
