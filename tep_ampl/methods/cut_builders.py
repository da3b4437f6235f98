"""Paths into cycles and angular cuts that hold for every DC-feasible plan.

docs/methods.md derives each M. A `spread` here is a bound from `big_m.angle_spreads`.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.methods import paths
from tep_ampl.methods.paths import Labels
from tep_ampl.models.big_m import angle_spreads
from tep_ampl.models.cut import Cut, Signed
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Condition, Conditions

FORMS = ("flow", "angle")


class Bounding(NamedTuple):
    """The angle along `path` is at most the span of `by`, a path with the same ends."""

    kind: str
    path: Signed
    by: Signed
    two_sided: bool = True


def held_in(conditions: Conditions, condition: Condition, cuts: Iterable[Cut]) -> list[Cut]:
    """Cuts that were drawn on one condition's grid, marked as that condition's."""
    where = f"{conditions.name(condition)}: " if conditions.stated else ""
    return [replace(cut, condition=condition, text=where + cut.text) for cut in cuts]


def cycle_through(case: Case, bus_labels: Labels, via: Collection[str | int] = ()) -> Cut:
    """Equation (73) around these buses. Repeating the first one at the end is optional."""
    labels = [str(label) for label in bus_labels]
    closed = labels if labels[:1] == labels[-1:] else [*labels, labels[0]]
    return cycle_cuts(case, [paths.path_through(case, closed, via)])[0]


def cycle_cuts(case: Case, cycles: Sequence[Signed]) -> list[Cut]:
    grid = case.grid
    crossed = sorted({c for cycle in cycles for c in paths.switches(grid, cycle)})
    pairs = [(int(grid.tail[c]), int(grid.head[c])) for c in crossed]
    spread = dict(zip(crossed, angle_spreads(grid, pairs).tolist(), strict=True))
    cuts = []
    for cycle in cycles:
        switches, big_m = paths.switches(grid, cycle), 0.0
        if switches:  # the drops that are left add up to the angles across the open switches
            big_m = min(paths.span_if_broken(grid, cycle), max(spread[c] for c in switches))
        text = paths.describe(case, cycle)
        cuts.append(Cut("cycle", text, drops=cycle, switches=switches, big_m=big_m))
    return cuts


def cut_through(
    case: Case,
    bus_labels: Labels,
    bounded_by: Labels | None = None,
    form: str = "angle",
    two_sided: bool = True,
    via: Collection[str | int] = (),
) -> Cut:
    """Bound the angle along a path by its own span, or by that of a path with the same ends.

    One side alone bounds the first bus's angle less the last one's.
    """
    grid = case.grid
    path = paths.path_through(case, bus_labels, via)
    by = path if bounded_by is None else paths.path_through(case, bounded_by, via)
    start, end = paths.ends(grid, path)
    if start == end or (start, end) != paths.ends(grid, by):
        raise InputError(
            f"{case.name}: {paths.describe(case, path)} and {paths.describe(case, by)} must run "
            "from the same bus to the same other bus"
        )
    return bounding_cuts(case, [Bounding(cut_type(grid, path, by), path, by, two_sided)], form)[0]


def cut_type(grid: GridArrays, path: Signed, by: Signed) -> str:
    return f"type {1 + (path != by) + 2 * bool(paths.switches(grid, path + by))}"


def bounding_cuts(case: Case, boundings: Sequence[Bounding], form: str) -> list[Cut]:
    if form not in FORMS:
        raise InputError(f"the form of a cut is {' or '.join(FORMS)}, not '{form}'")
    pairs = sorted({paths.ends(case.grid, bounding.by) for bounding in boundings})
    spread = dict(zip(pairs, angle_spreads(case.grid, pairs).tolist(), strict=True))
    build = _flow_form if form == "flow" else _angle_form
    return [build(case, each, spread[paths.ends(case.grid, each.by)]) for each in boundings]


def _angle_form(case: Case, bounding: Bounding, spread: float) -> Cut:
    """Erratum 6: the switches are those of the path that gives the bound."""
    grid = case.grid
    start, end = paths.ends(grid, bounding.by)
    limit, switches = paths.span(grid, bounding.by), paths.switches(grid, bounding.by)
    return Cut(
        bounding.kind,
        _text(case, f"angle {case.buses[start].label} - angle {case.buses[end].label}", bounding),
        angles=((start, 1), (end, -1)),
        limit=limit,
        switches=switches,
        big_m=max(0.0, spread - limit) if switches else 0.0,
        two_sided=bounding.two_sided,
    )


def _flow_form(case: Case, bounding: Bounding, spread: float) -> Cut:
    """Erratum 6: the switches are those of both paths."""
    grid, path = case.grid, bounding.path
    limit, own = paths.span(grid, bounding.by), paths.switches(grid, path)
    others = tuple(c for c in paths.switches(grid, bounding.by) if c not in own)
    if_broken = paths.span_if_broken(grid, path) if own else 0.0
    if_unbounded = min(paths.span(grid, path), spread) if others else 0.0
    return Cut(
        bounding.kind,
        _text(case, f"drops along {paths.describe(case, path)}", bounding),
        drops=path,
        limit=limit,
        switches=own + others,
        big_m=max(limit, if_broken, if_unbounded) - limit,
        two_sided=bounding.two_sided,
    )


def _text(case: Case, left: str, bounding: Bounding) -> str:
    left = f"|{left}|" if bounding.two_sided else left
    return f"{left} <= span of {paths.describe(case, bounding.by)}"
