"""The buses of a MATPOWER case, with their generators, and the DC lines between them."""

from collections import defaultdict
from math import fsum, inf, isclose, isfinite

from tep_ampl.formats import schema
from tep_ampl.formats.draft import Draft, Record, Value, as_count
from tep_ampl.formats.matpower.matrices import Item, Struct
from tep_ampl.formats.text import number_text, one_line
from tep_ampl.network.ac_data import ISOLATED_BUS, NO_KV
from tep_ampl.network.extras import MAY_MATTER, DcLine, Site
from tep_ampl.network.validation import MAX_MW, listed, quoted, warn


class Buses:
    """The rows of mpc.bus, with each bus's label and voltage by its number in the file."""

    def __init__(self, struct: Struct) -> None:
        self.struct = struct
        self.items = list(struct.items("bus"))
        self.labels: dict[float, str] = {}
        self.kv: dict[float, float] = {}
        self.isolated: set[float] = set()
        for bus in self.items:
            number = bus.fields["bus_i"]
            self.labels.setdefault(number, bus.text("label") or number_text(number))
            if NO_KV != bus.fields["base_kv"] > 0:
                self.kv[number] = bus.fields["base_kv"]
            if bus.fields["bus_type"] == ISOLATED_BUS and not bus.known("unconnected"):
                self.isolated.add(number)
        self.units: list[Item] = []  # the rows of mpc.gen at the case's buses, in service or not
        self.as_stated: set[float] = set()  # the buses whose gen_max and gen_min still hold
        self.links: dict[str, Item] = {}  # each DC line's first row
        self._absent = self.isolated | struct.broken_buses
        self._unlimited: list[str] = []
        self._dispatchable: list[Item] = []

    def ends(self, link: Item) -> tuple[str, str] | None:
        """The labels of a branch's buses, or None if it goes with a bus that is left out."""
        numbers = link.fields["f_bus"], link.fields["t_bus"]
        if self._absent.intersection(numbers):
            return None
        start, end = (self.labels.get(bus) or number_text(bus) for bus in numbers)
        return start, end

    def fill(self, draft: Draft) -> None:
        units, lines = self._generators(), self._dc_lines()
        draws = [bus.fields[name] for bus in self.items for name in ("pd", "gs")]
        draws += [unit["pmin"] for at_bus in units.values() for unit in at_bus]
        draws += [line.loss_mw for line in lines.values()]
        all_load = sum(abs(draw) for draw in draws if isfinite(draw))
        draft.dc_line_places += lines
        draft.dc_lines += [self._limited(line, all_load) for line in lines.values()]
        all_load += sum(abs(d.loss_share) * max(d.max_mw, -d.min_mw) for d in draft.dc_lines)
        for bus in self.items:
            if (number := bus.fields["bus_i"]) in self.isolated:
                continue
            label = self.labels[number]
            least, most = (total([unit[n] for unit in units[number]]) for n in ("pmin", "pmax"))
            if inf in (-least, most):
                self._unlimited.append(f"generation at bus {label}")
            least, most = _finite(least, most, all_load)
            if stated := _stated_limits(bus, least, most):
                least, most = stated
                self.as_stated.add(number)
            values: dict[schema.Column, Value] = {
                schema.LABEL: label,
                schema.DEMAND: total([bus.fields["pd"], bus.fields["gs"]]),
                schema.GEN_MAX: most,
                schema.GEN_MIN: least,
            }
            draft.buses.append(Record(bus.place, values))
            if (site := self._site(bus, label)) != Site(label):
                draft.sites.append(site)

    def warn_of_omissions(self) -> None:
        place = str(self.struct.path)
        if self.isolated:
            buses = listed([self.labels[bus] for bus in sorted(self.isolated)])
            warn(
                place,
                f"left out isolated (type 4) bus {buses}, with its load, generators and branches",
            )
        if loads := self._dispatchable:
            mw = sum(load.fields["pmax"] - load.fields["pmin"] for load in loads)
            warn(
                place,
                "mpc.gen has dispatchable loads, with a negative pmin, in row "
                f"{listed([load.number for load in loads])}. Their {mw:,.6g} MW may go unserved "
                f"at no cost, which {MAY_MATTER}. To serve one in full, set its pmax to its pmin",
            )
        if self._unlimited:
            which = listed(self._unlimited, 4)
            warn(place, f"an infinite limit is taken as enough for all the load, for {which}")

    def _generators(self) -> dict[float, list[dict[str, float]]]:
        units = defaultdict(list)
        for item in self.struct.items("gen"):
            unit = item.fields
            if unit["gen_bus"] in self.labels and unit["gen_bus"] not in self._absent:
                self.units.append(item)
            if unit["gen_status"] <= 0:
                self.struct.leave_out("gen", item)
            elif unit["gen_bus"] not in self.labels and unit["gen_bus"] not in self._absent:
                bus = quoted(number_text(unit["gen_bus"]))
                self.struct.faults.add(item.place, f"unknown bus {bus}")
            elif self._has_range(item):
                units[unit["gen_bus"]].append(unit)
                if unit["pmin"] < 0 >= unit["pmax"] and unit["pmin"] < unit["pmax"]:
                    self._dispatchable.append(item)
        return units

    def _dc_lines(self) -> dict[str, DcLine]:
        """The DC lines, by the place of their first row. Identical rows of one label are links."""
        rows: dict[DcLine, list[Item]] = defaultdict(list)
        for item in self.struct.items("dcline"):
            most = item.known("max_new")
            if item.fields["br_status"] <= 0 and most is None:
                self.struct.leave_out("dcline", item)
            elif (ends := self.ends(item)) and self._has_range(item):
                low, high, *loss = (item.fields[n] for n in ("pmin", "pmax", "loss0", "loss1"))
                line = DcLine(
                    item.text("label") or f"dc{item.number}", *ends, low, high, loss[0], loss[1],
                    cost=item.known("cost") or 0.0, max_new=as_count(most or 0),
                )  # fmt: skip
                rows[line].append(item)
        self.links = {line.id: items[0] for line, items in rows.items()}
        return {
            items[0].place: line._replace(existing=sum(i.fields["br_status"] > 0 for i in items))
            for line, items in rows.items()
        }

    def _has_range(self, item: Item) -> bool:
        least, most = item.fields["pmin"], item.fields["pmax"]
        if least > most:
            self.struct.faults.add(item.place, f"pmax ({most:g}) is below pmin ({least:g})")
        elif least == inf or most == -inf:
            self.struct.faults.add(item.place, f"pmin and pmax can't both be {least:g}")
        return inf > least <= most > -inf

    def _limited(self, line: DcLine, all_load: float) -> DcLine:
        if inf not in (-line.min_mw, line.max_mw):
            return line
        self._unlimited.append(f"DC line {line.id}")
        enough = all_load / max(1 - abs(line.loss_share), 0.5)
        least, most = _finite(line.min_mw, line.max_mw, enough)
        return line._replace(min_mw=least, max_mw=most)

    def _site(self, bus: Item, label: str) -> Site:
        site = Site(label, one_line(bus.text("name")), self.kv.get(bus.fields["bus_i"]))
        for across, up in ("lon", "lat"), ("x", "y"):
            x, y = bus.known(across), bus.known(up)
            if x is not None and y is not None:
                on_earth = across == "lon" and abs(x) <= 360 and abs(y) <= 90
                return site._replace(x=x, y=y, geographic=on_earth)
        return site


def _finite(least: float, most: float, enough: float) -> tuple[float, float]:
    least = min(-enough, most) if least == -inf else least
    return least, max(enough, least) if most == inf else most


def _stated_limits(bus: Item, least: float, most: float) -> tuple[float, float] | None:
    """Those that we wrote beside the bus, unless its rows of mpc.gen have been edited since."""
    low, high = bus.known("gen_min"), bus.known("gen_max")
    if low is None or high is None:
        return None
    same = (isclose(*pair, rel_tol=1e-12, abs_tol=1e-10) for pair in ((low, least), (high, most)))
    return (low, high) if all(same) else None


def total(parts: list[float]) -> float:
    """A sum without the noise of binary fractions; a lone number stays as it is."""
    parts = [part for part in parts if part]
    if len(parts) < 2 or max(map(abs, parts)) > MAX_MW:
        return sum(parts, 0.0)
    return float(f"{fsum(parts):.15g}")
