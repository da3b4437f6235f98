"""The rules and limits that every case keeps, wherever it came from."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from math import inf
from numbers import Integral, Real
from typing import Any

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, Route, ScenarioRow, Site
from tep_ampl.network.powers import POWER_FIELDS, powers_of

MAX_BUSES = 100_000
MAX_CORRIDORS = 200_000
MAX_SCENARIO_ROWS = 200_000
MAX_YEAR = 9999
MAX_NEW = 100
MAX_EXISTING = 1_000
MAX_LABEL_LENGTH = 100  # GLPK's longest symbol
MAX_FILE_BYTES = 50_000_000
MAX_FILE_ITEMS = 10_000_000  # lines of any text file, or words of a .dat or .m
# Past these a solver's tolerances mean nothing, and the cause is nearly always a wrong unit.
MAX_MW = 1e9
MAX_COST = 1e15
MAX_REACTANCE = 1e6
MAX_DEGREES = 360

_FAULTS_SHOWN = 200
_FAULTS_SOUGHT = 10_000
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Faults:
    """Gathers everything that is wrong with an input, so that the user hears of it at once."""

    def __init__(self) -> None:
        self._found: dict[str, str] = {}  # each message, and its place

    def add(self, place: str, rule: str) -> None:
        self._found[f"{place}: {rule}"] = place
        if len(self._found) >= _FAULTS_SOUGHT:
            self.raise_any()

    def add_all(self, place: str, *rules: str) -> None:
        for rule in rules:
            self.add(place, rule)

    def raise_any(self) -> None:
        lines = sorted(self._found, key=lambda line: _reading_order(self._found[line]))
        if len(lines) > 1:
            hidden = len(lines) - _FAULTS_SHOWN
            more = [f"and at least {hidden:,} more"] if hidden > 0 else []
            lines = [f"{len(lines):,} faults:", *lines[:_FAULTS_SHOWN], *more]
        if lines:
            raise InputError("\n  ".join(lines))


def _reading_order(place: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), place)  # row 9 before row 10


def warn(place: str, what: str, kind: type[CaseWarning] = CaseWarning) -> None:
    warnings.warn(f"{place}: {what}", kind, stacklevel=2)


def listed(items: Sequence[object], most: int = 8) -> str:
    """'a, b and c', or 'a, b and 5 more'."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def named(one: str, several: str, names: Sequence[object], most: int = 8) -> str:
    """'bus a', or 'buses a and b'."""
    return f"{several if len(names) > 1 else one} {listed(names, most)}"


def quoted(text: object) -> str:
    """A user's value, short and printable enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def check_size(place: str, buses: int = 0, corridors: int = 0, scenario_rows: int = 0) -> None:
    sizes = (
        (buses, MAX_BUSES, "buses"),
        (corridors, MAX_CORRIDORS, "corridors"),
        (scenario_rows, MAX_SCENARIO_ROWS, "rows of scenarios"),
    )
    for count, most, things in sizes:
        if count > most:
            raise InputError(f"{place}: {count:,} {things} exceed the limit of {most:,}")


def validate_case(case: Case) -> None:
    """Raise `InputError` with every fault of a case. The readers have done so for theirs."""
    check_size(case.name, len(case.buses), len(case.corridors), len(case.scenarios))
    faults = Faults()
    find_faults(case, faults, case.name)
    faults.raise_any()
    # No fault, since a program may have dropped the bus. But it may also be misspelt.
    if case.scenarios and (lost := {r.bus for r in case.scenarios} - {b.label for b in case.buses}):
        unknown = listed([quoted(label) for label in sorted(lost)])
        warn(case.name, f"the rows of the scenarios for the unknown bus {unknown} are ignored")


def find_faults(
    case: Case,
    faults: Faults,
    place: str,
    bus_places: Sequence[str] = (),
    corridor_places: Sequence[str] = (),
    dc_line_places: Sequence[str] = (),
    scenario_places: Sequence[str] = (),
) -> None:
    """Add the broken rules of a case, each at the place where its row was written, or its index.

    An optional row's fault goes to the place of the bus or corridor that it names.
    """

    def placed(table: str, places: Sequence[str]) -> Iterator[tuple[Any, str]]:
        rows = getattr(case, table)
        places = places or [f"{place}, {table}[{at}]" for at in range(len(rows))]
        return zip(rows, places, strict=True)

    faults.add_all(place, *_positive("base_mva", case.base_mva, 1e-6, MAX_MW))
    for rows, things in (case.buses, "buses"), (case.corridors, "corridors"):
        if not rows:
            faults.add(place, f"the case has no {things}")
    labels: dict[str, str] = {}
    for bus, where in placed("buses", bus_places):
        faults.add_all(where, *_label("bus", bus.label, labels, where), *_bus_rules(bus))
    ids: dict[str, str] = {}
    for corridor, where in placed("corridors", corridor_places):
        faults.add_all(where, *_label("corridor", corridor.id, ids, where))
        faults.add_all(where, *_end_rules("corridor", corridor, labels), *_circuit_rules(corridor))
    line_ids: dict[str, str] = {}
    for line, where in placed("dc_lines", dc_line_places):
        faults.add_all(where, *_label("DC line", line.id, line_ids, where))
        faults.add_all(where, *_end_rules("DC line", line, labels), *_dc_line_rules(line))
    _find_in_optional(faults, "phase shift", case.shifts, ids, _shift_rules)
    _find_in_optional(faults, "commitment", case.commitments, ids, _commitment_rules)
    _find_in_optional(faults, "route", case.routes, ids, _route_rules)
    _find_in_optional(faults, "site", case.sites, labels, _site_rules)
    if case.scenarios:
        _find_in_scenarios(case, faults, placed("scenarios", scenario_places))


def _find_in_scenarios(case: Case, faults: Faults, rows: Iterator[tuple[ScenarioRow, str]]) -> None:
    buses = {bus.label: bus for bus in case.buses if isinstance(bus.label, str)}
    dated = any(row.year is not None for row in case.scenarios)
    seen: dict[tuple[object, ...], str] = {}
    for row, place in rows:
        if broken := list(_key_rules(row, dated)):
            faults.add_all(place, *broken)
        elif (first := seen.setdefault((row.scenario, row.year, row.bus), place)) != place:
            repeated = f"bus {quoted(row.bus)} is repeated in its scenario (first at {first})"
            faults.add(place, repeated)
        elif bus := buses.get(row.bus):
            faults.add_all(place, *_bus_rules(bus._replace(**powers_of(row))))


def _key_rules(row: ScenarioRow, dated: bool) -> Iterator[str]:
    if row.scenario != "":
        yield from _label("scenario", row.scenario, {}, "")
    if not isinstance(row.bus, str):
        yield f"the bus must be text, not {row.bus!r}"
    if row.year is None:
        if dated:
            yield "the year is missing, though other rows have one"
    elif isinstance(row.year, bool) or not isinstance(row.year, int | Integral):
        yield f"the year must be a whole number, not {row.year!r}"
    else:
        yield from _within("the year", row.year, 0, MAX_YEAR)


def _find_in_optional(
    faults: Faults,
    kind: str,
    rows: Sequence[tuple[Any, ...]],
    places: dict[str, str],
    rules: Callable[[Any], Iterator[str]],
) -> None:
    seen = set()
    for row in rows:
        if not isinstance(label := row[0], str):  # it would match nothing, and be lost
            faults.add(f"{kind} {label!r}", "the bus or corridor that it names must be text")
        elif label in places:
            faults.add_all(places[label], *rules(row))
            if label in seen:
                faults.add(places[label], f"it has more than one {kind}")
            seen.add(label)


def _label(kind: str, label: object, seen: dict[str, str], place: str) -> Iterator[str]:
    if not isinstance(label, str):
        yield f"the {kind} label must be text, not {label!r}"
    elif not label:
        yield f"the {kind} label is missing"
    elif label in seen:
        yield f"{kind} {quoted(label)} is repeated (first at {seen[label]})"
    else:
        seen[label] = place
        if len(label) > MAX_LABEL_LENGTH:
            yield f"the {kind} label exceeds the limit of {MAX_LABEL_LENGTH} characters"
        elif _UNPRINTABLE.search(label) or label != label.strip():
            yield f"the {kind} label {quoted(label)} has a control character, or a space at one end"


def _bus_rules(bus: Bus) -> list[str]:
    return _power_rules(bus, POWER_FIELDS, "gen_min_mw", "gen_max_mw")


def _power_rules(row: Bus | DcLine, powers: Sequence[str], least: str, most: str) -> list[str]:
    """The rules for a row's fields in MW, of which two are a range."""
    broken = [rule for n in powers for rule in _within(n, getattr(row, n), -MAX_MW, MAX_MW)]
    if not broken and (low := getattr(row, least)) > (high := getattr(row, most)):
        return [f"{most} ({high:g}) is below {least} ({low:g})"]
    return broken


def _end_rules(kind: str, link: Corridor | DcLine, labels: dict[str, str]) -> Iterator[str]:
    for side, end in ("from", link.from_bus), ("to", link.to_bus):
        if end == "":
            yield f"the '{side}' bus is missing"
        elif not isinstance(end, str):
            yield f"the '{side}' bus must be text, not {end!r}"
        elif labels and end not in labels:
            yield f"unknown bus {quoted(end)} in '{side}'"
    if link.from_bus == link.to_bus != "":
        yield f"the {kind} runs from bus {quoted(link.from_bus)} to itself"


def _circuit_rules(corridor: Corridor) -> Iterator[str]:
    yield from _within("the reactance x_pu", corridor.x_pu, -MAX_REACTANCE, MAX_REACTANCE)
    if corridor.capacity_mw != inf:
        yield from _positive("capacity_mw", corridor.capacity_mw, 1e-6, inf)
    yield from _within("cost", corridor.cost, 0, MAX_COST)
    yield from count_rules("existing", corridor.existing, MAX_EXISTING)
    yield from count_rules("max_new", corridor.max_new, MAX_NEW)
    lowest, highest = corridor.angle_min_deg, corridor.angle_max_deg
    limits = f"the angle limits ({lowest} to {highest} degrees)"
    if not (_is_number(lowest) and _is_number(highest) and lowest < highest):
        yield f"{limits} must be a range, with the lower one first"
    elif lowest > MAX_DEGREES or highest < -MAX_DEGREES:
        yield f"{limits} must allow an angle within {MAX_DEGREES} degrees of 0"


def _dc_line_rules(line: DcLine) -> Iterator[str]:
    yield from _power_rules(line, ("min_mw", "max_mw", "loss_mw"), "min_mw", "max_mw")
    yield from _within("loss_share", line.loss_share, -1, 1)


def _shift_rules(shift: PhaseShift) -> Iterator[str]:
    yield from _within("shift_deg", shift.shift_deg, -MAX_DEGREES, MAX_DEGREES)


def _commitment_rules(commitment: Commitment) -> Iterator[str]:
    yield from count_rules("min_new", commitment.min_new, MAX_NEW)


def _route_rules(route: Route) -> Iterator[str]:
    if route.length_km is not None:
        yield from _within("length_km", route.length_km, 0, inf)


def _site_rules(site: Site) -> Iterator[str]:
    if not isinstance(site.name, str) or _UNPRINTABLE.search(site.name):
        yield f"the bus's name {quoted(site.name)} must be text, with no control character"
    if site.kv is not None:
        yield from _within("kv", site.kv, 0, inf)
    axes = (("longitude", 360), ("latitude", 90)) if site.geographic else (("x", inf), ("y", inf))
    for (name, most), value in zip(axes, (site.x, site.y), strict=True):
        if value is not None:
            yield from _within(name, value, -most, most)


def count_rules(name: str, count: float, most: int) -> Iterator[str]:
    broken = list(_within(name, count, 0, most))
    yield from broken
    if not broken and not isinstance(count, int | Integral):
        yield f"{name} must be a whole number of circuits, not {count!r}"


def _positive(name: str, value: float, least: float, most: float) -> Iterator[str]:
    if _is_number(value) and value <= 0:
        yield f"{name} must be positive, not {value:g}"
    else:
        yield from _within(name, value, least, most)


def _within(name: str, value: float, least: float, most: float) -> Iterator[str]:
    if not (_is_number(value) and -inf < value < inf):
        yield f"{name} must be a finite number, not {value!r}"
    elif value < 0 == least:
        yield f"{name} must not be negative, but is {value:g}"
    elif not least <= value <= most:
        yield f"{name} is {value:g}, past the limit of {least if value < least else most:,g}"


def _is_number(value: object) -> bool:
    return isinstance(value, float | int | Real)  # the first two spare a slow check
