"""Work out each year and scenario from powers that are given for some of them, or for all.

A layer is what one column gives under one tag. Within a source, such as the wind farms, a layer
covers those with a wider tag, bus by bus. The sources then add up.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from math import fsum, isclose

from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.schema import GEN_MIN, POWERS, Column
from tep_ampl.network.validation import Faults, listed, quoted, warn

Totals = dict[str, float]  # MW by bus


@dataclass(eq=False)
class Layer:
    table: Table
    name: str  # of its column
    column: Column
    tag: Tag
    source: str  # empty for the table of buses, which speaks for all the others
    part: str  # such as `hydro`, beside other columns for other kinds
    mw: Totals = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)  # of each bus's row

    def __str__(self) -> str:
        return f"{quoted(self.name)} of {self.table.place}"


def loosen_lone_tags(layers: list[Layer]) -> list[Layer]:
    """If `Pmax 2030` is all that is known of the generation, it holds in every year."""
    tags = {column: {x.tag for x in layers if x.column is column} for column in POWERS}
    lone = [column for column in POWERS[:2] if len(tags[column]) == 1]
    others = {tag for column in POWERS if column not in lone for tag in tags[column] if tag}
    loosened = [x for x in layers if x.column in lone and x.tag and others - {x.tag}]
    for layer in loosened:
        what = f"{quoted(layer.name)} is for {layer.tag}, but is used in all years and scenarios"
        warn(layer.table.place, f"{what}, since nothing else gives {layer.column.key}")
        layer.tag = Tag()
    return loosened


def snapshots_of(layers: list[Layer]) -> list[Tag]:
    """A scenario with no year is one of every year."""
    tags = list(dict.fromkeys(layer.tag for layer in layers if layer.tag))
    years = sorted({tag.year for tag in tags if tag.year is not None}) or [None]  # type: ignore[list-item]
    found = [Tag(t.scenario, y) for y in years for t in tags if t.scenario and t.year in (None, y)]
    for year in years:
        own = [layer for layer in layers if layer.tag == Tag("", year) and layer.tag]
        named = [tag for tag in found if tag.year == year]
        # `Load 2030` beside `Load 2030 high` is a scenario too.
        varied = {x.column for x in layers if x.tag.scenario and x.tag.year == year}
        if own and (
            not named or any(_is_covered(x, layers, named) for x in own if x.column in varied)
        ):
            found.insert(0, Tag("", year))
    return list(dict.fromkeys(sorted(found, key=lambda tag: tag.year or 0)))


def _covers(upper: Layer, lower: Layer) -> bool:
    same = not upper.source or not lower.source or upper.source == lower.source
    same &= not upper.part or not lower.part or upper.part == lower.part
    narrower = upper.tag != lower.tag and lower.tag.holds_in(upper.tag)
    return upper.column is lower.column and same and narrower


def _is_covered(layer: Layer, layers: list[Layer], snapshots: list[Tag]) -> bool:
    """Whether in each snapshot, narrower layers replace all of this one's values."""
    uppers = [other for other in layers if _covers(other, layer)]
    buses = {bus for bus, mw in layer.mw.items() if mw}
    return bool(uppers and buses) and all(
        buses <= {bus for other in uppers if other.tag.holds_in(tag) for bus in other.mw}
        for tag in snapshots
    )


def warn_of_covered(layers: list[Layer], snapshots: list[Tag]) -> None:
    """`Load` beside `Load 2030` may be today's load, which the user expects to see served."""
    for layer in (layer for layer in layers if not layer.tag):
        uppers = [other for other in layers if _covers(other, layer)]
        held = {tag for tag in snapshots for x in uppers if x.tag.holds_in(tag)}
        if len(held) == len(snapshots) and all(x.mw != layer.mw for x in uppers):
            warn(
                layer.table.place,
                f"{quoted(layer.name)} has no year or scenario, so it only fills the blanks of "
                "those that do. To plan for it too, give it its own",
            )


def powers_in(snapshot: Tag, layers: list[Layer], faults: Faults) -> dict[str, tuple[float, str]]:
    """At each bus that a tagged layer of one column reaches, the power and where it is written."""
    held = [layer for layer in layers if layer.tag.holds_in(snapshot)]
    at_bus = defaultdict(list)
    for layer in held:
        for bus in layer.mw:
            at_bus[bus].append(layer)
    found = {}
    for bus, own in at_bus.items():
        top = [x for x in own if not any(_covers(other, x) for other in own)]
        if not (tagged := [layer for layer in top if layer.tag]):
            continue
        for a, b in combinations(top, 2):
            if (a.source, a.part) == (b.source, b.part) and a.mw[bus] and b.mw[bus]:
                _refuse(a, b, snapshot, faults)
        whole, parts = ([x for x in top if bool(x.source) == kind] for kind in (False, True))
        sums = [float(f"{fsum(x.mw[bus] for x in some):.15g}") for some in (whole, parts)]
        if all(sums) and not isclose(*sums, rel_tol=1e-6):
            _refuse(whole[0], parts[0], snapshot, faults)
        total = top[0].mw[bus] if len(top) == 1 else sums[0] or sums[1]
        found[bus] = total, tagged[0].places[bus]
    return found


def _refuse(first: Layer, second: Layer, snapshot: Tag, faults: Faults) -> None:
    rule = f"{first} and {second} each give {first.column.key} in {snapshot}"
    faults.add(second.table.place, f"{rule}. Give each its own year and scenario, or keep one")


def refuse_gaps(layers: list[Layer], snapshots: list[Tag], faults: Faults) -> None:
    """With no load at all, a year would pass any check."""
    for column in (column for column in POWERS if column is not GEN_MIN):
        own = [layer for layer in layers if layer.column is column]
        tags = {layer.tag for layer in own}
        gaps = [s for s in snapshots if not tags & {s, Tag(), Tag(s.scenario), Tag("", s.year)}]
        if own and gaps:
            rule = f"nothing gives {column.key} for {listed([f'({gap})' for gap in gaps], 3)}"
            faults.add(own[0].table.place, f"{rule}. Add it, or give it in the table of buses")
