"""The rows of `Case.scenarios`, from the tables whose powers vary by year or scenario."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum
from typing import NamedTuple

from tep_ampl.formats import schema
from tep_ampl.formats.cells import read_year
from tep_ampl.formats.columns import Found
from tep_ampl.formats.draft import Record, Value
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.buses import Buses, is_within_bus
from tep_ampl.formats.joining.durations import hours_by_snapshot
from tep_ampl.formats.joining.layers import Layer, Layers, loosen_lone_tags
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import LIST, SCENARIOS
from tep_ampl.formats.schema import DEMAND, GEN_MAX, POWERS, Column
from tep_ampl.formats.study_schema import HOURS, Duration
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.validation import MAX_YEAR, check_size, listed, quoted, warn

_LEAST_CALENDAR_YEAR = 1000


class _Line(NamedTuple):
    """A row that is in service, at a known bus."""

    position: int  # in its table
    tag: Tag
    bus: str
    record: Record


class Scenarios:
    def __init__(self, buses: Buses, values: Values) -> None:
        self.buses, self.values, self.faults = buses, values, values.faults
        self.powers: dict[tuple[Tag, str], dict[Column, float]] = {}  # by snapshot and bus
        self.places: dict[tuple[Tag, str], str] = {}
        self.hours: dict[tuple[Tag, str], float | None] = {}  # of the rows that are copied

    def add_to_draft(self, durations: list[tuple[Duration, str]]) -> None:
        """`durations` are the hours that rows with no bus give, and their places."""
        tables, draft = list(self.buses.records), self.buses.draft
        varied = [table for table in tables if table.varies]
        if not varied:
            hours_by_snapshot(durations, [], self.faults)
            return
        lines = {table: list(self._lines(table)) for table in tables}
        layers = [layer for table in tables for layer in self._layers(table, lines[table])]
        first = varied[0]
        whole = not first.tags and not any(found.heading.part for found in first.used)
        if len(varied) == 1 and first.role == SCENARIOS and whole:
            self._copy(lines[first])
        else:
            self._derive(layers, [line for table in varied for line in lines[table]])
        snapshots = list(dict.fromkeys(tag for tag, _ in self.powers))
        Layers(layers, self.faults).refuse_gaps(snapshots)
        self._fill_buses(layers, snapshots)
        _warn_of_misspelt(snapshots, first)
        stated = [
            (Duration(hours, *line.tag), line.record.place)
            for table in varied
            for line in lines[table]
            if (hours := line.record.number(HOURS)) is not None
        ]
        usual = hours_by_snapshot([*durations, *stated], snapshots, self.faults)
        for tag, _ in (key for key, hours in self.hours.items() if hours is not None):
            usual.pop(tag, None)
        for (tag, bus), own in self.powers.items():
            powers = {column.key: own.get(column) for column in POWERS}
            hours = usual.get(tag, self.hours.get((tag, bus)))
            draft.scenarios.append(ScenarioRow(tag.scenario, tag.year, bus, **powers, hours=hours))
            draft.scenario_places.append(self.places[tag, bus])

    def _lines(self, table: Table) -> Iterator[_Line]:
        in_service = set(map(id, self.buses.records[table]))
        dated = table.year_at is not None and bool(table.cells(table.year_at))
        for r, record in enumerate(self.buses.all_records[table]):
            if id(record) in in_service and (bus := self.buses.label_of(record)):
                yield _Line(r, self._tag(table, table.rows[r], dated), bus, record)

    def _tag(self, table: Table, row: Row, dated: bool) -> Tag:
        names, year = [table.text(row, at) for at in table.scenario_at], None
        if dated and table.year_at is not None:
            text, name = table.text(row, table.year_at), table.shown_names[table.year_at]
            if (year := read_year(text)) is None:
                rule = f"must be a whole number, not {quoted(text)}" if text else "is missing"
                self.faults.add(table.place_of(row), f"{name} {rule}")
                year = MAX_YEAR  # a stand-in that breaks no further rule
        if table.role != SCENARIOS and not all(names):
            name = table.shown_names[table.scenario_at[names.index("")]]
            self.faults.add(table.place_of(row), f"{name} is missing")
        return Tag(" ".join(filter(None, names)), year) | table.title_tag

    def _layers(self, table: Table, lines: list[_Line]) -> Iterator[Layer]:
        for column in table.powers:
            for found in table.summands_of_all(column):
                own, name = table.tags.get(found.at, Tag()), table.shown_names[found.at]
                powers = self._mw(table, found)
                layers: dict[Tag, Layer] = {}
                for line in lines:
                    mw = powers[line.position]
                    if isinstance(mw, float) and not is_within_bus(line.record):
                        if (tag := own | line.tag) not in layers:
                            layers[tag] = Layer(table, name, column, tag, found.heading.part)
                        self._add(layers[tag], line.bus, mw, line.record)
                yield from layers.values()
                if own and not layers:
                    warn(table.place, f"{quoted(name)} is blank throughout, and is not read")

    def _mw(self, table: Table, found: Found) -> list[Value]:
        """A column's powers. Where rows add up, a plant's blank `Pmax 2030` is its own `Pmax`."""
        powers = list(self.values.numbers(table, found))
        if found.at in table.tags and table.role not in (LIST, SCENARIOS):
            groups = table.rivals_by_tag(found.heading.column)
            for tag in reversed(table.tags[found.at].within[:-1]):
                alike = (f for f in groups.get(tag, []) if f.heading.part == found.heading.part)
                if other := next(alike, None):
                    pairs = zip(powers, self.values.numbers(table, other), strict=True)
                    powers = [usual if mw is None else mw for mw, usual in pairs]
        return powers

    def _add(self, layer: Layer, bus: str, mw: float, record: Record) -> None:
        count = record.values.get(schema.UNITS)
        mw *= count if isinstance(count, float) and layer.column is not DEMAND else 1
        first = layer.places.setdefault(bus, record.place)
        if bus in layer.mw and layer.table.role in (LIST, SCENARIOS) and layer.table.key_at:
            self._refuse_repeat(layer.tag, bus, record.place, first)
        layer.mw[bus] = float(f"{layer.mw[bus] + mw:.15g}") if bus in layer.mw else mw

    def _refuse_repeat(self, tag: Tag, bus: str, place: str, first: str) -> None:
        if tag.year != MAX_YEAR:
            where = tag or "the rows with a blank scenario"
            self.faults.add(place, f"bus {quoted(bus)} is repeated in {where} (first at {first})")

    def _copy(self, lines: list[_Line]) -> None:
        """Keep a table of scenarios row for row, so that a case reads back as it was written."""
        for _, tag, bus, record in lines:
            if (tag, bus) in self.places:
                self._refuse_repeat(tag, bus, record.place, self.places[tag, bus])
            given = {column: record.values.get(column) for column in POWERS}
            self.powers[tag, bus] = {c: mw for c, mw in given.items() if isinstance(mw, float)}
            self.places.setdefault((tag, bus), record.place)
            self.hours[tag, bus] = record.number(HOURS)
        named = {tag.year for tag, _ in self.powers if tag.scenario}
        if blank := [p for (t, _), p in self.places.items() if not t.scenario and t.year in named]:
            warn(blank[0], "the rows with a blank scenario are taken as a scenario of their own")

    def _derive(self, given: list[Layer], lines: list[_Line]) -> None:
        powered = {wider for layer in given for wider in layer.tag.within}
        for layer in loosen_lone_tags(given):
            self.buses.assume(layer.column, layer.mw)
        layers = Layers(given, self.faults)
        snapshots = layers.snapshots([line.tag for line in lines if line.tag not in powered])
        years = sorted({tag.year for tag in snapshots if tag.year is not None} - {MAX_YEAR})
        if len({year < _LEAST_CALENDAR_YEAR for year in years}) > 1:
            rule = f"the years ({listed(years)}) mix stages with calendar years"
            self.faults.add(self.buses.draft.place, rule)
        layers.warn_of_covered(snapshots)
        for tag in snapshots:
            before = len(self.powers)
            for column in POWERS:
                for bus, (mw, place) in layers.powers_in(tag, column).items():
                    self._set(tag, bus, column, mw, place)
            if len(self.powers) == before:  # it is just as the buses have it
                self.powers[tag, lines[0].bus] = {}
                self.places[tag, lines[0].bus] = lines[0].record.place

    def _set(self, tag: Tag, bus: str, column: Column, mw: float, place: str) -> None:
        self.powers.setdefault((tag, bus), {}).setdefault(column, mw)
        self.places.setdefault((tag, bus), place)
        check_size(self.buses.draft.place, scenario_rows=len(self.powers))

    def _fill_buses(self, layers: list[Layer], snapshots: list[Tag]) -> None:
        """Give buses with no power of their own that of the last year's heaviest scenario."""
        first, growth = self.buses.first, defaultdict(list)
        for (tag, bus), own in self.powers.items():
            if DEMAND in own and isinstance(usual := first[bus].values[DEMAND], float):
                growth[tag].append(own[DEMAND] - usual)
        peak = max(snapshots, key=lambda tag: (tag.year or 0, fsum(growth[tag])), default=Tag())
        for column in DEMAND, GEN_MAX:
            sources = [layer for layer in layers if layer.column is column]
            if not sources or not all(layer.tag for layer in sources):
                continue
            given = {key: own[column] for key, own in self.powers.items() if column in own}
            _warn_of_vanished(given, snapshots, sources[0])
            at_peak = {bus: mw for (tag, bus), mw in given.items() if tag == peak and mw}
            self.buses.assume(column, at_peak)
            sources[0].table.remarks.append(f"the buses take their {column.key} from {peak}")
            for tag in snapshots:  # a blank still means none
                for bus in at_peak:
                    self._set(tag, bus, column, 0.0, first[bus].place)


def _warn_of_misspelt(snapshots: list[Tag], table: Table) -> None:
    """Warn of scenarios such as `Dry` and `dry`, which differ only in their spelling."""
    spelt: dict[str, str] = {}
    for name in (tag.scenario for tag in snapshots if any(map(str.isalpha, tag.scenario))):
        if (other := spelt.setdefault(plain(name), name)) != name:
            warn(table.place, f"{quoted(other)} and {quoted(name)} are taken as two scenarios")


def _warn_of_vanished(given: dict[tuple[Tag, str], float], tags: list[Tag], source: Layer) -> None:
    """Warn of a power that stops in a later year, since the table may list only the changes."""
    since: dict[str, int] = {}
    for (tag, bus), mw in given.items():
        if mw:
            since[bus] = min(since.get(bus, MAX_YEAR), tag.year or 0)
    for tag in tags:
        if gone := [b for b, y in since.items() if y < (tag.year or 0) and (tag, b) not in given]:
            what = f"bus {listed(gone)} has no {source.column.key} in {tag}, so 0 is assumed"
            warn(source.table.place, f"{what} there, and wherever else it has none")
            return
