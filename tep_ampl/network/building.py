"""A case with a plan built, and what is then left of its projects."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.network.ac_circuits import AcCircuits
from tep_ampl.network.ac_data import AcData
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import Commitment, DcLine
from tep_ampl.network.projects import Budget, Project
from tep_ampl.network.validation import MAX_LABEL_LENGTH, listed, named

Spending = Mapping[int | None, float]  # undiscounted, by year


def expanded(
    case: Case, plan: Sequence[float], spending: Spending | None = None, closed: Sequence[str] = ()
) -> Case:
    """The case with a plan built. Its circuits count against the limits, commitments and budgets.

    The plan has a count for each corridor, and then for each candidate DC line. The budgets of
    several years can only be kept with the plan's `spending`. The `closed` lose their candidates.
    """
    if any(added != int(added) for added in plan):
        raise InputError("the plan adds fractions of circuits, which no grid can hold")
    case = without_link_corridors(case)
    places: list[Corridor | DcLine] = [*case.corridors, *(k for k in case.dc_lines if k.max_new)]
    built = Counter({place.id: int(added) for place, added in zip(places, plan, strict=True)})
    gains = [f"{name} +{added}" for name, added in built.items() if added]
    notes = [f"The existing circuits include those of a plan: {listed(gains) or 'it adds none'}."]

    old = {corridor.id: corridor.existing for corridor in case.corridors}
    replaced = {p.replaces for p in case.projects if built[p.corridor] and old.get(p.replaces)}
    if gone := [name for name in old if name in replaced]:
        notes.append(f"It replaced the circuits of {named('corridor', 'corridors', gone)}.")
    old |= dict.fromkeys(replaced, 0)
    room = {place.id: max(0, place.max_new - built[place.id]) for place in places}
    room |= dict.fromkeys(closed, 0)
    if barred := _ruled_out(case.projects, built, room):
        which = named("corridor", "corridors", barred)
        notes.append(f"The exclusive groups and bundles now allow no more circuits in {which}.")
    room |= dict.fromkeys(barred, 0)
    void = {*closed, *barred}
    least = ((name, count - built[name]) for name, count in case.commitments if name not in void)
    cost = sum(place.cost * built[place.id] for place in places)
    budgets = _budgets_left(case, cost, spending)
    if case.budgets and not budgets:
        notes.append("The budgets are left out, since the plan doesn't say when it spends.")

    case = replace(
        with_circuits(case, [old[c.id] for c in case.corridors], [built[name] for name in old]),
        dc_lines=tuple(
            k._replace(existing=k.existing + built[k.id], max_new=room[k.id]) if k.max_new else k
            for k in case.dc_lines
            if k.existing or (k.max_new and built[k.id] + room[k.id])
        ),
        commitments=tuple(Commitment(name, count) for name, count in least if count > 0),
        projects=tuple(_rules_left(case.projects, old, room)),
        budgets=budgets,
        notes=(*case.notes, *notes),
    )
    return _with_new_apart(case.with_max_new(room[name] for name in old), built)


def without_link_corridors(case: Case) -> Case:
    """The case without the corridors that hold the places of its candidate DC lines."""
    links = {line.id for line in case.dc_lines if line.max_new}
    if not any(corridor.id in links for corridor in case.corridors):
        return case
    return replace(case, corridors=tuple(c for c in case.corridors if c.id not in links))


def with_circuits(case: Case, kept: Sequence[int], added: Sequence[int]) -> Case:
    """The case in which each corridor keeps so many of its circuits, and has so many new ones."""
    counts = list(zip(case.corridors, kept, added, strict=True))
    if all(old == c.existing and not new for c, old, new in counts):
        return case
    corridors = tuple(c._replace(existing=old + new) for c, old, new in counts)
    left = Counter({c.id: old for c, old, _ in counts})
    return replace(case, corridors=corridors, ac=case.ac and _keeping(case.ac, left))


def _keeping(ac: AcData, left: Counter[str]) -> AcData:
    """A circuit that has left still tells what a new one in its corridor would be like."""
    circuits, gone = [], []
    for circuit in ac.circuits:
        if circuit.new or circuit.idle:
            circuits.append(circuit)
        elif left[circuit.corridor]:
            left[circuit.corridor] -= 1
            circuits.append(circuit)
        else:
            gone.append(circuit._replace(new=True))
    return ac._replace(circuits=(*circuits, *gone)).outdated()


def _ruled_out(projects: Sequence[Project], built: Counter[str], room: dict[str, int]) -> list[str]:
    """The rivals of what was built, and then the members of bundles that can't grow together."""
    projects = [project for project in projects if project.corridor in room]
    chosen = {p.exclusive_group for p in projects if built[p.corridor]} - {""}
    rivals = {p.corridor for p in projects if p.exclusive_group in chosen and not built[p.corridor]}
    stuck = {p.bundle for p in projects if p.corridor in rivals or not room[p.corridor]} - {""}
    closed = (p.corridor for p in projects if p.corridor in rivals or p.bundle in stuck)
    return [name for name in closed if room[name]]


def _rules_left(
    projects: Sequence[Project], old: dict[str, int], room: dict[str, int]
) -> Iterator[Project]:
    """The rules that still bind: those on open candidates, and on circuits that are still there."""
    rivals = Counter(p.exclusive_group for p in projects if room.get(p.corridor))
    for project in projects:
        rules = Project(project.corridor)
        if room.get(project.corridor):
            group = project.exclusive_group
            rules = project._replace(
                exclusive_group=group if rivals[group] > 1 else "",
                replaces=project.replaces if old.get(project.replaces) else "",
            )
        rules = rules._replace(last_year=project.last_year if old.get(project.corridor) else None)
        if rules != Project(project.corridor):
            yield rules


def _budgets_left(case: Case, cost: float, spending: Spending | None) -> tuple[Budget, ...]:
    years = {row.year for row in case.scenarios} or {None}
    if spending is None:
        if cost and len(years) > 1:
            return ()
        spending = dict.fromkeys(years, cost)
    spent = defaultdict(lambda: spending.get(None, 0.0), spending)  # None: the case has no years
    return tuple(
        Budget(year, max(0.0, float(f"{budget - spent[year]:.13g}")))
        for year, budget in case.budgets
    )


def _with_new_apart(case: Case, built: Counter[str]) -> Case:
    """New circuits stay when their neighbours leave, so there they get a corridor of their own."""
    leaving = {project.replaces for project in case.projects}
    leaving |= {project.corridor for project in case.projects if project.last_year is not None}
    if not (mixed := [c for c in case.corridors if c.id in leaving and built[c.id]]):
        return case
    taken = {place.id for table in (case.corridors, case.dc_lines) for place in table}
    names: dict[str, str] = {}
    for corridor in mixed:
        stem = f"{corridor.id[: MAX_LABEL_LENGTH - 12]}_new"
        free = (f"{stem}{count or ''}" for count in range(len(taken) + 1))
        names[corridor.id] = next(name for name in free if name not in taken)
        taken.add(names[corridor.id])
    old = (
        c._replace(existing=c.existing - built[c.id]) if c.id in names else c
        for c in case.corridors
    )
    new = (c._replace(id=names[c.id], existing=built[c.id], max_new=0) for c in mixed)
    tables: dict[str, Any] = {}
    for table in "shifts", "routes", "resistances", "emergency_ratings":
        rows = getattr(case, table)
        copies = (row._replace(corridor=names[row.corridor]) for row in rows if row[0] in names)
        tables[table] = (*rows, *copies)
    if case.ac:
        known = AcCircuits(case)
        circuits = (known.candidate(c)._replace(corridor=names[c.id]) for c in mixed)
        tables["ac"] = case.ac._replace(circuits=(*case.ac.circuits, *circuits))
    note = (
        "Where the older circuits may leave, the plan's have a corridor of their own: "
        f"{listed(list(names.values()))}."
    )
    return replace(case, corridors=(*old, *new), notes=(*case.notes, note), **tables)
