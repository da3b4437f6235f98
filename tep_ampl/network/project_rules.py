"""The rules for a case's projects and budgets."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from tep_ampl.network import faults as rules
from tep_ampl.network.elements import Corridor
from tep_ampl.network.faults import label_rules, listed, named, quoted, within, year_rules
from tep_ampl.network.projects import Project
from tep_ampl.network.rules import Rules


class ProjectRules(Rules):
    def apply(self, corridors: dict[str, str], dc_lines: dict[str, str]) -> list[tuple[str, str]]:
        """Add the faults, given the place of each id. Returns the notes."""
        self._check_budgets()
        self._check_projects(corridors, dc_lines)
        return self.doubts()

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
