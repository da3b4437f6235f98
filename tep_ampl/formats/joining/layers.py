"""Work out each year and scenario from powers that are given for some of them, or for all.

A layer is what one column gives under one tag. Within a source, such as the wind farms, a layer
covers those with a wider tag, bus by bus. The sources then add up.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from math import isclose

from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.values import rounded_sum
from tep_ampl.formats.mapping.vocabulary import GENERATORS, LIST, LOADS, SCENARIOS
from tep_ampl.formats.schema import DEMAND, GEN_MAX, POWERS, Column
from tep_ampl.network.validation import Faults, listed, quoted, warn


@dataclass(eq=False)
class Layer:
    table: Table
    name: str  # of its column
    column: Column
    tag: Tag
    part: str  # such as `hydro`, beside other columns for other kinds
    mw: dict[str, float] = field(default_factory=dict)  # by bus
    places: dict[str, str] = field(default_factory=dict)  # of each bus's row

    def __str__(self) -> str:
        return f"{quoted(self.name)} of {self.table.place}"

    @cached_property
    def source(self) -> str:
        """Its table's group; empty in a table of buses or scenarios, which speaks for them all."""
        if self.table.role in (LIST, SCENARIOS):
            return ""
        return self.table.group or (LOADS if self.column is DEMAND else GENERATORS)

    def covers(self, lower: "Layer") -> bool:
        """Whether this layer's powers replace the other's.

        A kind of plant covers only itself, since it might also come on top of the whole.
        """
        general = self.source in (LOADS, GENERATORS) and not lower.source
        same = (general or self.source in ("", lower.source)) and self.part in ("", lower.part)
        narrower = self.tag != lower.tag and lower.tag in self.tag.within
        return self.column is lower.column and same and narrower


def loosen_lone_tags(layers: list[Layer]) -> list[Layer]:
    """Drop the tag of a power that is given for one year or scenario alone.

    If `Pmax 2030` is all that is known of the generation, it holds in every year.
    """
    tags = {column: {x.tag for x in layers if x.column is column} for column in POWERS}
    lone = [column for column in (DEMAND, GEN_MAX) if len(tags[column]) == 1]
    others = {tag for column in POWERS if column not in lone for tag in tags[column] if tag}
    loosened = [x for x in layers if x.column in lone and x.tag and others - {x.tag}]
    for layer in loosened:
        what = f"{quoted(layer.name)} is for {layer.tag}, but is used in all years and scenarios"
        warn(layer.table.place, f"{what}, since nothing else gives {layer.column.key}")
        layer.tag = Tag()
    return loosened


class Layers:
    def __init__(self, layers: list[Layer], faults: Faults) -> None:
        self.all, self.faults = layers, faults
        self._at: dict[Tag, list[Layer]] = defaultdict(list)
        self._under: dict[Tag, list[Layer]] = defaultdict(list)  # those with a narrower tag
        for layer in layers:
            self._at[layer.tag].append(layer)
            for wider in layer.tag.within[:-1]:
                self._under[wider].append(layer)

    def snapshots(self, more: list[Tag]) -> list[Tag]:
        """Each year and scenario to plan for. A scenario with no year comes in every year.

        `more` are the tags of rows that give no power.
        """
        tags = list(dict.fromkeys([*(layer.tag for layer in self.all), *more]))
        years: list[int | None] = [*sorted({tag.year for tag in tags if tag.year is not None})]
        found = []
        for year in years or [None]:
            named = [Tag(t.scenario, year) for t in tags if t.scenario and t.year in (None, year)]
            # `Load 2030` beside `Load 2030 high` is a scenario too.
            own = self._at[Tag("", year)] if years else []
            if not named or any(self._covering(layer, named) for layer in own):
                found.append(Tag("", year))
            found += named
        return list(dict.fromkeys(filter(None, found)))

    def _covering(self, layer: Layer, snapshots: list[Tag]) -> list[Layer]:
        """The layers that cover this one, if there is one in each snapshot where it holds."""
        uppers = [other for other in self._under[layer.tag] if other.covers(layer)]
        tags = {upper.tag for upper in uppers}
        held = (tag for tag in snapshots if layer.tag in tag.within)
        return uppers if uppers and all(tags.intersection(tag.within) for tag in held) else []

    def warn_of_covered(self, snapshots: list[Tag]) -> None:
        """Warn of a power that no snapshot uses: `Load` beside `Load 2030` may be today's."""
        for layer in (layer for layer in self.all if any(layer.mw.values())):
            uppers = self._covering(layer, snapshots)
            if uppers and all(upper.mw != layer.mw for upper in uppers):
                warn(
                    layer.table.place,
                    f"{quoted(layer.name)} only fills the blanks of the years and scenarios. To "
                    "plan for it too, give it a year or scenario of its own",
                )
            for upper in self._under[layer.tag]:
                plants = upper.table.role == GENERATORS and upper.table is not layer.table
                if plants and upper.covers(layer) and any(map(layer.mw.get, upper.mw)):
                    what = f"its generation replaces that of {layer.table.place} at the same buses"
                    warn(upper.table.place, f"{what}, and is not added to it")

    def powers_in(self, snapshot: Tag, column: Column) -> dict[str, tuple[float, str]]:
        """At each bus that a tagged layer reaches, the power and the place where it is written."""
        held = [x for tag in snapshot.within for x in self._at[tag] if x.column is column]
        found = {}
        for bus in dict.fromkeys(bus for layer in held if layer.tag for bus in layer.mw):
            own = [layer for layer in held if bus in layer.mw]
            top = [layer for layer in own if not any(other.covers(layer) for other in own)]
            found[bus] = self._total(top, bus, snapshot), own[-1].places[bus]
        return found

    def _total(self, layers: list[Layer], bus: str, snapshot: Tag) -> float:
        layers = [layer for layer in layers if layer.mw[bus]]
        if len(layers) < 2:
            return layers[0].mw[bus] if layers else 0.0
        for a, b in combinations(layers, 2):
            rivals = a.source == b.source and (a.part == b.part or not (a.part and b.part))
            if rivals and (a.tag or b.tag):
                self._refuse(a, b, snapshot)
        whole, parts = ([x for x in layers if bool(x.source) == kind] for kind in (False, True))
        sums = [rounded_sum(x.mw[bus] for x in some) for some in (whole, parts)]
        if whole and parts and not isclose(sums[0], sums[1], rel_tol=1e-6):
            self._refuse(whole[0], parts[0], snapshot)
        return sums[0] if whole else sums[1]

    def _refuse(self, first: Layer, second: Layer, snapshot: Tag) -> None:
        rule = f"{first} and {second} each give {first.column.key} in {snapshot}"
        self.faults.add(second.table.place, f"{rule}. Keep one, or give each its own scenario")

    def refuse_gaps(self, snapshots: list[Tag]) -> None:
        """Refuse a snapshot that lacks a power: with no load, a year would pass any check."""
        for column in DEMAND, GEN_MAX:
            own = [layer for layer in self.all if layer.column is column]
            tags = {layer.tag for layer in own}
            if own and (gaps := [f"({s})" for s in snapshots if tags.isdisjoint(s.within)]):
                rule = f"nothing gives {column.key} for {listed(gaps, 3)}"
                self.faults.add(own[0].table.place, f"{rule}. Add it, or give it for all")
