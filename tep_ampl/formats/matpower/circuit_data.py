"""What a corridor takes from its rows beyond the DC model: r, emergency rating and `replace`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from tep_ampl.formats.circuit_values import (
    mean_resistance,
    unlike_ratings_notes,
    unlike_resistances_notes,
)
from tep_ampl.formats.matpower.branches import Branches
from tep_ampl.formats.matpower.columns import FOR_STUDIES
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import MAY_MATTER
from tep_ampl.network.operating_data import Resistance
from tep_ampl.network.projects import EmergencyRating, Project
from tep_ampl.network.validation import MAX_MW, MAX_REACTANCE, named, warn


class RowData(NamedTuple):
    r_pu: float
    rate_b: float
    rate_c: float


# A corridor, with its rows in mpc.branch and in mpc.ne_branch.
CorridorRows = tuple[Corridor, Sequence[RowData], Sequence[RowData]]


def with_circuit_data(case: Case, branches: Branches) -> Case:
    old, new = (
        list(map(RowData, *(branches.struct.mapped(table, name) for name in FOR_STUDIES[table])))
        for table in ("branch", "ne_branch")
    )
    rows = [
        (c, [old[item.number - 1] for item in own.old], [new[item.number - 1] for item in own.new])
        for c, own in zip(case.corridors, branches.rows.values(), strict=True)
    ]
    unlike = [c.id for c, old, new in rows if len(_emergency_ratings(c, (*old, *new))) > 1]
    return replace(
        case,
        resistances=resistances_of(rows),
        emergency_ratings=tuple(emergency_ratings_of(rows)),
        projects=tuple(_replacements(case, branches)),
        loss_notes=tuple(_resistance_notes(rows)),
        rating_notes=tuple(unlike_ratings_notes(unlike)),
    )


def resistances_of(corridors: Sequence[CorridorRows]) -> tuple[Resistance, ...]:
    """The mean r of the existing circuits, which carry equal flows, or else of the candidates.

    A tap lies before the impedance, so it doesn't change the loss at a given flow. A negative r,
    as of a network equivalent, counts as 0. A file in which every r is 0 gives none.
    """
    found = []
    for corridor, old, new in corridors:
        if all(abs(row.r_pu) <= MAX_REACTANCE for row in old or new):
            mean = mean_resistance((row.r_pu, 1) for row in old or new)
            found.append(Resistance(corridor.id, max(mean, 0.0)))
    return tuple(found) if any(row.r_pu for row in found) else ()


def _resistance_notes(corridors: Sequence[CorridorRows]) -> Iterator[str]:
    negative = [c.id for c, old, new in corridors if sum(row.r_pu for row in old or new) < 0]
    if negative:
        which = named("corridor", "corridors", negative)
        yield f"The negative resistance of {which} counts as 0."
    yield from unlike_resistances_notes([
        corridor.id
        for corridor, old, new in corridors
        if len({row.r_pu for row in old} | {row.r_pu for row in new if row.r_pu}) > 1
    ])  # fmt: skip


def emergency_ratings_of(corridors: Sequence[CorridorRows]) -> Iterator[EmergencyRating]:
    """The least among the corridor's circuits, where that is not the normal rating."""
    for corridor, old, new in corridors:
        rating = min(_emergency_ratings(corridor, (*old, *new)))
        if rating != corridor.capacity_mw != inf:
            yield EmergencyRating(corridor.id, rating if rating <= MAX_MW else inf)


def _emergency_ratings(corridor: Corridor, rows: Sequence[RowData]) -> set[float]:
    normal = corridor.capacity_mw
    return {next((mw for mw in (row.rate_c, row.rate_b) if mw >= 1e-6), normal) for row in rows}


def _replacements(case: Case, branches: Branches) -> Iterator[Project]:
    """FlexPlan's `replace`: the candidate takes the place of the branch between its buses."""
    flags = {
        name: [bool(item.known("replace")) for item in rows.new]
        for name, rows in branches.rows.items()
        if rows.new
    }
    if not (replacing := [c for c in case.corridors if any(flags.get(c.id, ()))]):
        return
    between = defaultdict(list)
    for corridor in (corridor for corridor in case.corridors if corridor.existing):
        between[frozenset((corridor.from_bus, corridor.to_bus))].append(corridor)
    for corridor in replacing:
        place = branches.rows[corridor.id].new[flags[corridor.id].index(True)].place
        older = between[frozenset((corridor.from_bus, corridor.to_bus))]
        if not older:
            warn(place, "replace is 1, but no branch in service joins these buses")
        elif corridor.existing or not all(flags[corridor.id]):
            twin = "a branch" if corridor.existing else "a candidate that replaces none"
            warn(
                place,
                f"replace is ignored, which {MAY_MATTER}: the candidate has the same reactance "
                f"and rating as {twin}, and so shares its corridor. Give it an id of its own in "
                "the added column `corridor`",
            )
        else:
            yield Project(corridor.id, replaces=older[0].id)
            if (count := sum(other.existing for other in older)) > 1:
                warn(
                    place,
                    f"{count} branches join these buses. The candidate replaces the "
                    f"{older[0].existing} of corridor {older[0].id}, which {MAY_MATTER}",
                )
