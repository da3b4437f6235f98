"""The rules and limits that every case keeps, wherever it came from."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, Route, ScenarioRow, Site
from tep_ampl.network.faults import (
    MAX_BUSES,
    MAX_CORRIDORS,
    MAX_COST,
    MAX_DEGREES,
    MAX_EXISTING,
    MAX_FILE_BYTES,
    MAX_FILE_ITEMS,
    MAX_HOURS,
    MAX_LABEL_LENGTH,
    MAX_MW,
    MAX_NEW,
    MAX_REACTANCE,
    MAX_SCENARIO_ROWS,
    MAX_YEAR,
    UNPRINTABLE,
    Faults,
    count_rules,
    find_in_optional,
    is_number,
    label_rules,
    listed,
    named,
    positive,
    power_rules,
    quoted,
    warn,
    within,
    year_rules,
)
from tep_ampl.network.powers import POWER_FIELDS, powers_of
from tep_ampl.network.study_rules import StudyRules

__all__ = [
    "MAX_BUSES", "MAX_CORRIDORS", "MAX_COST", "MAX_DEGREES", "MAX_EXISTING", "MAX_FILE_BYTES",
    "MAX_FILE_ITEMS", "MAX_LABEL_LENGTH", "MAX_MW", "MAX_NEW", "MAX_REACTANCE", "MAX_SCENARIO_ROWS",
    "MAX_YEAR", "Faults", "check_size", "count_rules", "find_faults", "listed", "named", "quoted",
    "validate_case", "warn",
]  # fmt: skip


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
    doubts = find_faults(case, faults, case.name, from_files=False)
    faults.raise_any()
    for place, what in doubts:
        if not any(what in note for note in case.notes):
            warn(place, what)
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
    other_places: Mapping[str, Sequence[str]] | None = None,
    from_files: bool = True,
) -> list[tuple[str, str]]:
    """Add the broken rules of a case, each at the place where its row was written, or its index.

    An optional row's fault goes to the place of the bus or corridor that it names. Returns what
    deserves only a note, each with its place.
    """

    def placed(table: str, places: Sequence[str]) -> Iterator[tuple[Any, str]]:
        rows = getattr(case, table)
        places = places or [f"{place}, {table}[{at}]" for at in range(len(rows))]
        return zip(rows, places, strict=True)

    faults.add_all(place, *positive("base_mva", case.base_mva, 1e-6, MAX_MW))
    for rows, things in (case.buses, "buses"), (case.corridors, "corridors"):
        if not rows:
            faults.add(place, f"the case has no {things}")
    labels: dict[str, str] = {}
    for bus, where in placed("buses", bus_places):
        faults.add_all(where, *label_rules("bus", bus.label, labels, where), *_bus_rules(bus))
    ids: dict[str, str] = {}
    for corridor, where in placed("corridors", corridor_places):
        faults.add_all(where, *label_rules("corridor", corridor.id, ids, where))
        faults.add_all(where, *_end_rules("corridor", corridor, labels), *_circuit_rules(corridor))
    line_ids: dict[str, str] = {}
    for line, where in placed("dc_lines", dc_line_places):
        faults.add_all(where, *label_rules("DC line", line.id, line_ids, where))
        faults.add_all(where, *_end_rules("DC line", line, labels), *_dc_line_rules(line))
    find_in_optional(faults, "phase shift", case.shifts, ids, _shift_rules)
    find_in_optional(faults, "commitment", case.commitments, ids, _commitment_rules)
    find_in_optional(faults, "route", case.routes, ids, _route_rules)
    find_in_optional(faults, "site", case.sites, labels, _site_rules)
    if case.scenarios:
        _find_in_scenarios(case, faults, placed("scenarios", scenario_places))
    return StudyRules(case, faults, place, other_places or {}, from_files).apply(ids, line_ids)


def _find_in_scenarios(case: Case, faults: Faults, rows: Iterator[tuple[ScenarioRow, str]]) -> None:
    buses = {bus.label: bus for bus in case.buses if isinstance(bus.label, str)}
    dated = any(row.year is not None for row in case.scenarios)
    seen: dict[tuple[object, ...], str] = {}
    hours: dict[tuple[object, ...], float] = {}
    for row, place in rows:
        if broken := list(_key_rules(row, dated)):
            faults.add_all(place, *broken)
        elif (first := seen.setdefault((row.scenario, row.year, row.bus), place)) != place:
            repeated = f"bus {quoted(row.bus)} is repeated in its scenario (first at {first})"
            faults.add(place, repeated)
        elif bus := buses.get(row.bus):
            faults.add_all(place, *_bus_rules(bus._replace(**powers_of(row))))
        if row.hours is not None and not broken:
            usual = hours.setdefault(row[:2], row.hours)
            faults.about("hours").add_all(place, *_hours_rules(row.hours, usual))


def _hours_rules(hours: float, usual: float) -> list[str]:
    if broken := list(within("hours", hours, 0, MAX_HOURS)):
        return broken
    return [] if hours == usual else [f"hours is {hours:g} here, and not so in another of its rows"]


def _key_rules(row: ScenarioRow, dated: bool) -> Iterator[str]:
    if row.scenario != "":
        yield from label_rules("scenario", row.scenario, {}, "")
    if not isinstance(row.bus, str):
        yield f"the bus must be text, not {row.bus!r}"
    if row.year is None and dated:
        yield "the year is missing, though other rows have one"
    yield from year_rules("the year", row.year)


def _bus_rules(bus: Bus) -> list[str]:
    return power_rules(bus, POWER_FIELDS, "gen_min_mw", "gen_max_mw")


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
    yield from within("the reactance x_pu", corridor.x_pu, -MAX_REACTANCE, MAX_REACTANCE)
    if corridor.capacity_mw != inf:
        yield from positive("capacity_mw", corridor.capacity_mw, 1e-6, inf)
    yield from within("cost", corridor.cost, 0, MAX_COST)
    yield from count_rules("existing", corridor.existing, MAX_EXISTING)
    yield from count_rules("max_new", corridor.max_new, MAX_NEW)
    lowest, highest = corridor.angle_min_deg, corridor.angle_max_deg
    limits = f"the angle limits ({lowest} to {highest} degrees)"
    if not (is_number(lowest) and is_number(highest) and lowest < highest):
        yield f"{limits} must be a range, with the lower one first"
    elif lowest > MAX_DEGREES or highest < -MAX_DEGREES:
        yield f"{limits} must allow an angle within {MAX_DEGREES} degrees of 0"


def _dc_line_rules(line: DcLine) -> Iterator[str]:
    yield from power_rules(line, ("min_mw", "max_mw", "loss_mw"), "min_mw", "max_mw")
    yield from within("loss_share", line.loss_share, -1, 1)
    yield from count_rules("existing", line.existing, MAX_EXISTING)
    yield from count_rules("max_new", line.max_new, MAX_NEW)
    yield from within("cost", line.cost, 0, MAX_COST)


def _shift_rules(shift: PhaseShift) -> Iterator[str]:
    yield from within("shift_deg", shift.shift_deg, -MAX_DEGREES, MAX_DEGREES)


def _commitment_rules(commitment: Commitment) -> Iterator[str]:
    yield from count_rules("min_new", commitment.min_new, MAX_NEW)


def _route_rules(route: Route) -> Iterator[str]:
    if route.length_km is not None:
        yield from within("length_km", route.length_km, 0, inf)


def _site_rules(site: Site) -> Iterator[str]:
    if not isinstance(site.name, str) or UNPRINTABLE.search(site.name):
        yield f"the bus's name {quoted(site.name)} must be text, with no control character"
    if site.kv is not None:
        yield from within("kv", site.kv, 0, inf)
    axes = (("longitude", 360), ("latitude", 90)) if site.geographic else (("x", inf), ("y", inf))
    for (name, most), value in zip(axes, (site.x, site.y), strict=True):
        if value is not None:
            yield from within(name, value, -most, most)
