"""The rows of `mpc.gen` as units, with their names and prices."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import inf, isfinite, nan

from tep_ampl.formats.matpower import costs
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.columns import COSTS
from tep_ampl.formats.matpower.matrices import Item, text_in, year_in
from tep_ampl.formats.text import one_line
from tep_ampl.network.case import Case
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import MAX_LABEL_LENGTH, MAX_MW, listed, named, warn


class Units:
    def __init__(self, buses: Buses, case: Case) -> None:
        self.buses, self.struct = buses, buses.struct
        self.items = buses.units
        self.cost_rows = self._cost_rows()  # by row of mpc.gen, from 1
        self._prices: list[costs.Prices] = []  # of those in service
        self._unreadable: list[int] = []
        limits = self._finite_limits(case)
        self.all = [
            self._unit(item, name, *limits.get(item.number, self._own_limits(item)))
            for item, name in zip(self.items, self._ids(), strict=True)
        ]
        if rows := self._unreadable:
            what = f"mpc.{COSTS} {named('row', 'rows', rows)} is no cost as MATPOWER defines one"
            warn(str(self.struct.path), f"{what}, so that unit has no price")

    def serving(self) -> list[tuple[str, Generator]]:
        """The case's units, each with its place in the file."""
        pairs = zip(self.items, self.all, strict=True)
        return [(item.place, unit) for item, unit in pairs if in_service(item) and unit.id]

    def notes(self) -> Iterator[str]:
        """One sentence on how the costs were simplified."""
        changes, prices = [], self._prices
        if curved := sum(price.curved for price in prices):
            changes.append(
                f"a curve is {costs.BLOCKS} blocks between the limits ({_units(curved)})"
            )
        if concave := sum(not price.convex for price in prices):
            changes.append(f"a cost that is not convex is its convex hull ({_units(concave)})")
        omitted = []
        if any(price.constant for price in prices):
            omitted.append(f"constant terms ({sum(p.constant for p in prices):,.6g} an hour)")
        rows = (self.cost_rows.get(item.number, ()) for item in self.items if in_service(item))
        if any(any(row[1:3]) for row in rows):
            omitted.append("the costs of starting and stopping")
        if omitted:
            changes.append(f"{listed(omitted)} are left out")
        if changes:
            yield f"The units' prices are simplified: {'; '.join(changes)}."

    def _ids(self) -> list[str]:
        """The name, or else g and the row. A name that several rows have also takes the row."""
        names = [
            one_line(text_in(i.added.get("name")))[:MAX_LABEL_LENGTH].strip() for i in self.items
        ]
        counts = Counter(names)
        taken = {name for name in names if counts[name] == 1}
        ids = []
        for item, name in zip(self.items, names, strict=True):
            unique = name
            if not name or counts[name] > 1:
                unique = f"{name[: MAX_LABEL_LENGTH - 20]}_g{item.number}".removeprefix("_")
                while unique in taken:
                    unique += "_"
            ids.append("" if item.known("lumped") else unique)
        return ids

    def _unit(self, item: Item, name: str, least: float, most: float) -> Generator:
        first, last = (year_in(item.added.get(end)) for end in ("first_year", "last_year"))
        bus, profile = self.buses.labels[item.fields["gen_bus"]], text_in(item.added.get("profile"))
        unit = Generator(name, bus, most, least, None, profile, first, last)
        row = self.cost_rows.get(item.number)
        if row is None or not name or not in_service(item) or item.known("unpriced"):
            return unit
        if not (prices := costs.prices_of(row, least, most)):
            self._unreadable.append(item.number)
            return unit
        self._prices.append(prices)
        return unit._replace(cost_per_mwh=prices.per_mwh, cost_steps=prices.steps)

    def _own_limits(self, item: Item) -> tuple[float, float]:
        least, most = item.known("own_min"), item.known("own_max")
        if least is None or most is None or item.fields["gen_bus"] not in self.buses.as_stated:
            return _limits(item)
        return least, most

    def _finite_limits(self, case: Case) -> dict[int, tuple[float, float]]:
        """By row, the limits of units with an infinite one. They make up those of their bus."""
        unlimited = {i.fields["gen_bus"] for i in self.items if inf in map(abs, _limits(i))}
        at_bus = defaultdict(list)
        for item in self.items:
            if item.fields["gen_bus"] in unlimited and in_service(item):
                at_bus[self.buses.labels[item.fields["gen_bus"]]].append(item)
        limits = {}
        for bus in (bus for bus in case.buses if bus.label in at_bus):
            lows, highs = zip(*map(_limits, at_bus[bus.label]), strict=True)
            low, high = _share(bus.gen_min_mw, lows), _share(bus.gen_max_mw, highs)
            for item, least, most in zip(at_bus[bus.label], lows, highs, strict=True):
                lowest = min(low, most) if least == -inf else least
                limits[item.number] = lowest, max(high, lowest) if most == inf else most
        return limits

    def _cost_rows(self) -> dict[int, tuple[float, ...]]:
        if not (matrix := self.struct.matrices.get(COSTS)) or not matrix.rows:
            return {}
        count = len(self.struct.fields.matrices["gen"].rows)
        if len(matrix.rows) not in (count, 2 * count):  # a second half is for reactive power
            what = f"mpc.{COSTS} has {len(matrix.rows)} rows for the {count} of mpc.gen"
            warn(f"{self.struct.path}, line {matrix.line}", f"{what}, so no unit has a price")
            return {}
        rows = enumerate(matrix.rows[:count], 1)
        return {at: tuple(e if isinstance(e, float) else nan for e in r.entries) for at, r in rows}


def in_service(item: Item) -> bool:
    return item.fields["gen_status"] > 0


def _limits(item: Item) -> tuple[float, float]:
    return item.fields["pmin"], item.fields["pmax"]


def _share(total: float, limits: tuple[float, ...]) -> float:
    """What each infinite limit takes of the total, beside the finite ones."""
    finite = [mw for mw in limits if isfinite(mw)]
    return max(-MAX_MW, min((total - sum(finite)) / (len(limits) - len(finite) or 1), MAX_MW))


def _units(count: int) -> str:
    return "1 unit" if count == 1 else f"{count:,} units"
