"""A plan as a list of projects, and the existing circuits that leave the grid under it."""

from math import inf
from typing import NamedTuple

import numpy as np

from tep_ampl.answers.reasons import additions
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.case import Case
from tep_ampl.network.extras import Route
from tep_ampl.network.pricing import sizes
from tep_ampl.network.projects import Project
from tep_ampl.network.validation import listed
from tep_ampl.report.wording import counted


class Equipment(NamedTuple):
    """What one new circuit of a corridor is, as far as the case says."""

    kind: str
    kv: tuple[float, ...]  # the levels of its ends, the higher first
    km: float | None
    mva: float | None  # None for no limit
    rules: Project
    estimated_km: float | None = None  # from the reactance, for a line whose voltage alone is given

    @property
    def voltage(self) -> str:
        return "/".join(f"{level:g}" for level in self.kv)

    def described(self, count: float) -> str:
        """Such as "2 lines, 230 kV, 85 km, 500 MVA each"."""
        rating = "MW" if self.kind == DC_LINK else "MVA"
        parts = [
            self.kind if count == 1 else f"{count:g} × {self.kind}",
            f"{self.voltage} kV" if self.kv else "",
            f"{round(self.km, 1):,g} km" if self.km else "",
            f"about {self.estimated_km:,.0f} km" if self.estimated_km else "",
            f"{self.mva:,.0f} {rating}{'' if count == 1 else ' each'}" if self.mva else "",
            f"replaces corridor {self.rules.replaces}" if self.rules.replaces else "",
            f"in the bundle {self.rules.bundle}" if self.rules.bundle else "",
        ]
        return ", ".join(filter(None, parts))


class Build(NamedTuple):
    """The circuits that one stage adds to one corridor."""

    stage: int
    corridor: int
    added: float
    cost: float  # undiscounted


class Departure(NamedTuple):
    """A corridor's existing circuits, which have left the grid."""

    circuits: int
    how: str  # "retired" or "replaced"
    detail: str

    def __str__(self) -> str:
        return f"{counted(self.circuits, 'circuit')} {self.how} {self.detail}"


DC_LINK = "DC link"


def equipment(case: Case) -> list[Equipment]:
    """For each corridor. A DC link has no AC voltage, and a new conductor has its line's length."""
    kv = {site.bus: site.kv for site in case.sites}
    routes = {route.corridor: route for route in case.routes}
    projects = {project.corridor: project for project in case.projects}
    links = {line.id for line in case.dc_lines if line.max_new}
    ends = {c.id: {c.from_bus, c.to_bus} for c in case.corridors}
    size_of = dict(zip(ends, sizes(case), strict=True))
    found = []
    for corridor in case.corridors:
        name = corridor.id
        route, rules = routes.get(name, Route(name)), projects.get(name, Project(name))
        levels = sorted({level for end in ends[name] if (level := kv.get(end))}, reverse=True)
        km, size = route.length_km, size_of[name]
        if name in links:
            kind, levels = DC_LINK, []
        elif route.transformer or len(levels) > 1:
            kind = "transformer"
        elif ends.get(rules.replaces) == ends[name]:
            kind, size = "reconductoring", size_of[rules.replaces]
            km = km or routes.get(rules.replaces, route).length_km
        else:
            kind = "line" if levels or route.length_km else "AC circuit"
        rating = corridor.capacity_mw if corridor.capacity_mw < inf else None
        estimate = size.amount if levels and not (km or size.transformer) else None
        found.append(Equipment(kind, tuple(levels), km, rating, rules, estimate))
    return found


def builds(check: Evaluation) -> list[Build]:
    """By year, and then the dearest first."""
    corridors, added = check.case.corridors, additions(check.schedule)
    found = (Build(t, c, n, n * corridors[c].cost) for (t, c), n in added.items())
    return sorted(found, key=lambda build: (build.stage, -build.cost))


def departures(check: Evaluation, stage: int) -> dict[int, Departure]:
    """By corridor, the existing circuits that are gone by this stage."""
    case, service = check.case, check.conditions.service
    last_years = {project.corridor: project.last_year for project in case.projects}
    gone: dict[int, Departure] = {}
    for t, built in enumerate(check.schedule[: stage + 1] if case.projects else ()):
        left = service.kept(t, built) < [corridor.existing for corridor in case.corridors]
        for c in sorted({*np.flatnonzero(left).tolist()} - gone.keys()):
            corridor, year = case.corridors[c], check.conditions.years[t]
            if not service.existing[t, c]:
                how = "retired", f"after {last_years[corridor.id]}"
            else:
                new = [
                    case.corridors[k].id for k, old in service.replacements if old == c and built[k]
                ]
                when = "" if year is None else f" in {year}"
                how = "replaced", f"by corridor {listed(new)}{when}"
            gone[c] = Departure(corridor.existing, *how)
    return gone
