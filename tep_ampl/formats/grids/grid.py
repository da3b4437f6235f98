"""Another tool's grid in our units, element by element, and how it becomes a case."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf, isfinite, nan
from typing import Any, NamedTuple

from tep_ampl.formats.matpower.reader import case_from_arrays
from tep_ampl.formats.text import one_line
from tep_ampl.network.ac_data import ISOLATED_BUS, POLYNOMIAL_COST, AcBus, AcLink, AcUnit
from tep_ampl.network.case import Case
from tep_ampl.network.extras import MAY_MATTER, DcLine, Site, TableRead
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.projects import Project
from tep_ampl.network.validation import (
    MAX_LABEL_LENGTH,
    MAX_MW,
    Faults,
    check_size,
    listed,
    quoted,
    warn,
)

NO_LIMIT = 99_999.0  # what a file gives where its tool needs a finite limit
OUT_OF_SERVICE = "left out what is open or out of service: {}"
NO_CONDUCTANCE = "the shunt conductance of {} is left out"
_TIMES_THE_LOAD = 10  # the size of a unit that has no limit
_NAMES_IN_A_NOTE = 4
_TIE = 1e-7  # per unit: these tools divide by x, so files give this or less for 0

# Rows by MATPOWER's matrix: what messages call it, its columns, and the columns that we add.
_Rows = dict[str, list[tuple[str, list[Any], dict[str, Any]]]]


class Branch(NamedTuple):
    """Identical circuits. The numbers are those of one, as a pi model with its tap at from_bus."""

    name: str
    place: str
    from_bus: str
    to_bus: str
    r_pu: float
    x_pu: float
    b_pu: float = 0.0
    rating_mva: float = inf
    rate_b_mva: float = 0.0
    rate_c_mva: float = 0.0
    tap: float = 0.0  # 0 for a line
    shift_deg: float = 0.0
    length_km: float | None = None
    in_service: bool = True
    existing: int = 1
    cost: float = 0.0
    max_new: int = 0
    min_new: int = 0
    first_year: int | None = None
    last_year: int | None = None
    is_tie: bool = False  # its x only stands for 0

    def turned(self) -> "Branch":
        """The same transformer from its other end: tap 1/t, impedance z·t², charging b/t²."""
        square = self.tap**2
        return self._replace(
            from_bus=self.to_bus, to_bus=self.from_bus, r_pu=self.r_pu * square,
            x_pu=self.x_pu * square, b_pu=self.b_pu / square, tap=1 / self.tap,
            shift_deg=-self.shift_deg,
        )  # fmt: skip


class Unit(NamedTuple):
    place: str
    generator: Generator  # its limits may be infinite, and its prices are not read
    ac: AcUnit
    in_service: bool = True
    cost: tuple[float, ...] = ()  # a row of MATPOWER's gencost


class Link(NamedTuple):
    place: str
    line: DcLine
    ac: AcLink
    first_year: int | None = None


@dataclass
class Grid:
    """Elements at a bus in `dead` are left out with it."""

    place: str
    name: str
    base_mva: float = 100.0
    cost_unit: str = ""
    resistance_is_ac: bool = True  # resistances alone are AC data
    buses: dict[str, AcBus] = field(default_factory=dict)
    dead: set[str] = field(default_factory=set)
    sites: dict[str, Site] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    tables_read: list[TableRead] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)
    _notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add_bus(self, bus: AcBus, site: Site) -> None:
        if bus.bus in self.buses:
            self.faults.add(self.place, f"bus {quoted(bus.bus)} is repeated")
        self.buses[bus.bus] = bus
        self.sites[bus.bus] = site

    def add_to(self, label: str, **powers: float) -> None:
        """Add to a bus's demand or shunt, by the fields of `AcBus`."""
        if bus := self.buses.get(label):
            sums = {name: getattr(bus, name) + value for name, value in powers.items()}
            self.buses[label] = bus._replace(**sums)

    def count(self, table: str, role: str, rows: int) -> None:
        if rows:
            self.tables_read.append(TableRead(table, role, rows))

    def note(self, sentence: str, *names: object) -> None:
        """One warning for all the elements that a sentence is about. They are listed at its {}."""
        if names:
            self._notes[sentence] += map(str, names)

    def doubt(self, sentence: str, *names: object) -> None:
        """A note on something that may change the answer."""
        self.note(f"{sentence}, which {MAY_MATTER}", *names)

    def case(self) -> Case:
        """The case of the same grid as a MATPOWER file. Raises `InputError` with every fault."""
        check_size(self.place, len(self.buses), len(self.branches))
        self._drop_dead()
        self._check()
        number = {label: b for b, label in enumerate(self.buses, 1)}
        corridors = list(self._named_branches())
        taken = {branch.name for branch in corridors}
        link_names = unique((link.line.id for link in self.links), taken)
        rows: _Rows = defaultdict(list)
        self._add_bus_rows(rows, number)
        self._add_unit_rows(rows, number)
        for branch in corridors:
            _add_branch_rows(rows, number, branch)
        for name, link in zip(link_names, self.links, strict=True):
            _add_link_rows(rows, number, name, link)
        arrays = {matrix: [row for _, row, _ in own] for matrix, own in rows.items()}
        for matrix, own in rows.items():
            arrays |= {f"{matrix}_{key}": [[row[key]] for *_, row in own] for key in own[0][2]}
        places = {matrix: [place for place, *_ in own] for matrix, own in rows.items()}
        case = case_from_arrays(
            self.place, self.name, self.base_mva, arrays, places, self._has_ac_data()
        )
        for sentence, names in self._notes.items():
            which = listed(distinct := list(dict.fromkeys(names)), _NAMES_IN_A_NOTE)
            if distinct[1:] and sentence.startswith("{}"):
                which = f"each of {which}"
            warn(self.place, sentence.replace("{}", which))
        dates = {b.name: (b.first_year, b.last_year) for b in corridors if b.in_service}
        dates |= {n: (k.first_year, None) for n, k in zip(link_names, self.links, strict=True)}
        projects = (
            Project(name, "", "", "", *years) for name, years in dates.items() if any(years)
        )
        profiles = dict(
            zip(self._unit_names(), (u.generator.profile for u in self.units), strict=True)
        )
        generators = tuple(unit._replace(profile=profiles[unit.id]) for unit in case.generators)
        return replace(
            case,
            generators=generators,
            cost_unit=self.cost_unit,
            tables_read=tuple(self.tables_read),
            projects=tuple(projects),
        )

    def _has_ac_data(self) -> bool:
        reactive = any(bus.demand_mvar or bus.shunt_mvar for bus in self.buses.values())
        return reactive or any(b.b_pu or (b.r_pu and self.resistance_is_ac) for b in self.branches)

    def _unit_names(self) -> list[str]:
        return unique(unit.generator.id for unit in self.units)

    def _drop_dead(self) -> None:
        dead = self.dead
        self.note(
            "left out the buses that are out of service, with all that is at them: {}",
            *sorted(dead),
        )
        loops = [b.place for b in self.branches if b.from_bus == b.to_bus]
        self.note("{} runs from a bus to itself, and is left out", *loops)
        self.branches = [b for b in self.branches if len({b.from_bus, b.to_bus} - dead) == 2]
        self.units = [unit for unit in self.units if unit.generator.bus not in dead]
        self.links = [k for k in self.links if dead.isdisjoint((k.line.from_bus, k.line.to_bus))]

    def _check(self) -> None:
        """The faults that MATPOWER's names would not explain."""

        def check(place: str, buses: Iterable[str], **numbers: float) -> None:
            rules = [f"unknown bus {quoted(bus)}" for bus in buses if bus not in self.buses]
            rules += [f"its {what} is {n}" for what, n in numbers.items() if not isfinite(n)]
            self.faults.add_all(f"{self.place}, {place}", *rules)

        for label, bus in self.buses.items():
            check(f"bus {label}", (), load=bus.demand_mw + bus.demand_mvar)
        for b in self.branches:
            numbers = {"resistance": b.r_pu, "reactance": b.x_pu, "tap": b.tap}
            check(b.place, (b.from_bus, b.to_bus), **(numbers if b.in_service else {}))
        for unit in self.units:
            check(unit.place, [unit.generator.bus])
        for link in self.links:
            check(link.place, (link.line.from_bus, link.line.to_bus))
        self.faults.raise_any()

    def _named_branches(self) -> Iterator[Branch]:
        """Identical circuits share a corridor, which is named for the first of them."""
        first: dict[object, str] = {}
        for name, given in zip(unique(b.name for b in self.branches), self.branches, strict=True):
            b = Branch._make(_tidy(value) if isinstance(value, float) else value for value in given)
            if abs(b.x_pu) <= _TIE and not b.r_pu:
                b = b._replace(x_pu=0.0)
            design = b._replace(name="", place="", existing=0)
            if b.in_service:
                yield b._replace(name=name if b.max_new else first.setdefault(design, name))
            elif isfinite(b.r_pu + b.x_pu + b.b_pu + b.tap + b.shift_deg):
                yield b._replace(name=name)
            else:
                self.note(OUT_OF_SERVICE, b.place)

    def _add_bus_rows(self, rows: _Rows, number: dict[str, int]) -> None:
        for label, bus in self.buses.items():
            site = self.sites[label]
            row = [
                number[label], bus.kind, *map(_tidy, bus[2:6]), bus.area, bus.voltage_pu,
                bus.angle_deg, site.kv or 0, bus.zone, bus.voltage_max_pu, bus.voltage_min_pu,
            ]  # fmt: skip
            added: dict[str, Any] = dict.fromkeys(("lon", "lat", "x", "y"), nan)
            if site.x is not None and site.y is not None:
                added |= zip(
                    ("lon", "lat") if site.geographic else "xy", (site.x, site.y), strict=True
                )
            added |= {"label": label, "name": site.name, "unconnected": bus.kind == ISOLATED_BUS}
            rows["bus"].append((f"bus {label}", row, added))

    def _add_unit_rows(self, rows: _Rows, number: dict[str, int]) -> None:
        draws = [abs(bus.demand_mw) + abs(bus.shunt_mw) for bus in self.buses.values()]
        draws += [abs(unit.generator.gen_min_mw) for unit in self.units if unit.in_service]
        enough = float(f"{_TIMES_THE_LOAD * sum(mw for mw in draws if mw < MAX_MW):.2g}")
        width = max((len(unit.cost) for unit in self.units), default=0)
        names = self._unit_names()
        for name, (place, unit, ac, in_service, cost) in zip(names, self.units, strict=True):
            least, most = _tidy(unit.gen_min_mw), _tidy(unit.gen_max_mw)
            if in_service and max(-least, most) >= MAX_MW:
                self.note(f"{{}} lacks a limit, which is taken as {enough:,.10g} MW", place)
            least = min(-enough, most) if least <= -MAX_MW else least
            most = max(enough, least) if most >= MAX_MW else most
            row = [
                number[unit.bus], ac.output_mw, ac.output_mvar, *_limited(ac.max_mvar, ac.min_mvar),
                ac.voltage_pu, ac.base_mva, in_service, most, least,
            ]  # fmt: skip
            added = {
                "name": name, "first_year": unit.first_year or nan,
                "last_year": unit.last_year or nan, "unpriced": not cost,
            }  # fmt: skip
            rows["gen"].append((place, row, added))
            if width:
                cost = cost or (POLYNOMIAL_COST, 0, 0, 0)
                rows["gencost"].append((place, [*cost, *[0] * (width - len(cost))], {}))


def _add_branch_rows(rows: _Rows, number: dict[str, int], b: Branch) -> None:
    row = [
        number[b.from_bus], number[b.to_bus], b.r_pu, b.x_pu, b.b_pu, b.rating_mva, b.rate_b_mva,
        b.rate_c_mva, b.tap, b.shift_deg, b.in_service, -360, 360,
    ]  # fmt: skip
    added = {"corridor": b.name, "length_km": b.length_km or nan, "transformer": bool(b.tap)}
    for _ in range(b.existing):
        rows["branch"].append((b.place, row, added))
    for n in range(b.max_new):
        rows["ne_branch"].append((b.place, [*row, b.cost], {**added, "committed": n < b.min_new}))


def _add_link_rows(rows: _Rows, number: dict[str, int], name: str, link: Link) -> None:
    line, ac = link.line, link.ac
    row = [
        number[line.from_bus], number[line.to_bus], line.existing > 0, ac.sent_mw, ac.sent_mw,
        *ac[2:6], _tidy(line.min_mw), _tidy(line.max_mw), *_limited(*ac[6:]),
        line.loss_mw, _tidy(line.loss_share),
    ]  # fmt: skip
    added = {"label": name, "cost": _tidy(line.cost), "max_new": line.max_new}
    rows["dcline"] += [(link.place, row, added)] * (line.existing or 1)


def _limited(*mvar: float) -> Iterator[float]:
    return (max(-NO_LIMIT, min(limit, NO_LIMIT)) for limit in mvar)


def unique(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names as valid labels, with #2, #3 and so on after any that repeats."""
    used, seen, labels = set(taken), Counter[str](), []
    for name in names:
        label = name = one_line(name)[: MAX_LABEL_LENGTH - 8].strip()
        while label in used:
            seen[name] += 1
            label = f"{name} #{seen[name] + 1}"
        used.add(label)
        labels.append(label)
    return labels


def _tidy(number: float) -> float:
    """Without the noise that a change of units leaves, so that equal circuits are equal."""
    return float(f"{number:.12g}") + 0.0
