"""The rows of `Case.scenarios`, from the tables whose powers vary by year or scenario."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum

from tep_ampl.formats import schema
from tep_ampl.formats.cells import read_year
from tep_ampl.formats.draft import Record
from tep_ampl.formats.joining import layers as layering
from tep_ampl.formats.joining.buses import Buses
from tep_ampl.formats.joining.layers import Layer
from tep_ampl.formats.joining.roles import LIST, SCENARIOS
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.joining.variation import key_columns, source_of
from tep_ampl.formats.schema import DEMAND, POWERS, Column
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.validation import MAX_YEAR, check_size, quoted, warn


class Scenarios:
    def __init__(self, buses: Buses, values: Values) -> None:
        self.buses, self.values, self.faults = buses, values, values.faults
        self.powers: dict[tuple[Tag, str], dict[Column, float]] = {}  # by snapshot and bus
        self.places: dict[tuple[Tag, str], str] = {}

    def add_to_draft(self) -> None:
        tables, draft = list(self.buses.records), self.buses.draft
        varied = [table for table in tables if table.varies]
        if not varied:
            return
        layers = [layer for table in tables for layer in self._layers(table)]
        if len(varied) == 1 and varied[0].role == SCENARIOS and not varied[0].tags:
            self._copy(varied[0])
        else:
            self._derive(layers)
        snapshots = list(dict.fromkeys(tag for tag, _ in self.powers))
        layering.refuse_gaps(layers, snapshots, self.faults)
        self._fill_buses(layers, snapshots)
        for (tag, bus), own in self.powers.items():
            draft.scenarios.append(ScenarioRow(*tag, bus, *map(own.get, POWERS)))
            draft.scenario_places.append(self.places[tag, bus])
        for table in (table for table in tables if not table.varies):
            _warn_of_unread_years(table)

    def _rows(self, table: Table) -> Iterator[tuple[Tag, str, Record] | None]:
        """For each row in service, its tag and its bus; None for one that is left out."""
        records = {record.place: record for record in self.buses.records[table]}
        dated = table.year_at is not None and bool(table.cells(table.year_at))
        for row, record in zip(table.rows, self.buses.all_records[table], strict=True):
            label = record.place in records and self.buses.label_of(record)
            yield (self._tag(table, row, dated), label, record) if label else None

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

    def _layers(self, table: Table) -> Iterator[Layer]:
        rows = list(self._rows(table))
        for column in (column for column in POWERS if column in table):
            for found in table.summands_of_all(column):
                own, name = table.tags.get(found.at, Tag()), table.shown_names[found.at]
                about = source_of(table, column), found.heading.part
                layers: dict[Tag, Layer] = {}
                for row, mw in zip(rows, self.values.numbers(table, found), strict=True):
                    if row and isinstance(mw, float):
                        tag = own | row[0]
                        if tag not in layers:
                            layers[tag] = Layer(table, name, column, tag, *about)
                        self._add(layers[tag], row[1], mw, row[2])
                yield from layers.values()
                if own and not layers:
                    warn(table.place, f"{quoted(name)} is blank throughout, and is not read")

    def _add(self, layer: Layer, bus: str, mw: float, record: Record) -> None:
        count = record.values.get(schema.CIRCUITS)
        mw *= count if isinstance(count, float) and layer.column is not DEMAND else 1
        first = layer.places.setdefault(bus, record.place)
        if bus in layer.mw and layer.table.role in (LIST, SCENARIOS) and layer.table.key_at:
            self._refuse_repeat(layer.tag, bus, record.place, first)
        layer.mw[bus] = float(f"{layer.mw[bus] + mw:.15g}") if bus in layer.mw else mw

    def _refuse_repeat(self, tag: Tag, bus: str, place: str, first: str) -> None:
        if tag.year != MAX_YEAR:
            self.faults.add(place, f"bus {quoted(bus)} is repeated in {tag} (first at {first})")

    def _copy(self, table: Table) -> None:
        """A long table is kept row for row, so that a case reads back as it was written."""
        for tag, bus, record in filter(None, self._rows(table)):
            if (tag, bus) in self.places:
                self._refuse_repeat(tag, bus, record.place, self.places[tag, bus])
            given = {column: record.values.get(column) for column in POWERS}
            self.powers[tag, bus] = {c: mw for c, mw in given.items() if isinstance(mw, float)}
            self.places.setdefault((tag, bus), record.place)
        named = {tag.year for tag, _ in self.powers if tag.scenario}
        if blank := [p for (t, _), p in self.places.items() if not t.scenario and t.year in named]:
            warn(blank[0], "the rows with a blank scenario are taken as a scenario of their own")

    def _derive(self, layers: list[Layer]) -> None:
        for layer in layering.loosen_lone_tags(layers):
            self.buses.assume(layer.column, layer.mw)
        snapshots = layering.snapshots_of(layers)
        layering.warn_of_covered(layers, snapshots)
        by_tag = defaultdict(list)
        for layer in layers:
            by_tag[layer.column, layer.tag].append(layer)
        for tag in snapshots:
            wider = dict.fromkeys((Tag(), Tag("", tag.year), Tag(tag.scenario), tag))
            for column in POWERS:
                held = [layer for each in wider for layer in by_tag[column, each]]
                for bus, (mw, place) in layering.powers_in(tag, held, self.faults).items():
                    self._set(tag, bus, column, mw, place)

    def _set(self, tag: Tag, bus: str, column: Column, mw: float, place: str) -> None:
        self.powers.setdefault((tag, bus), {}).setdefault(column, mw)
        self.places.setdefault((tag, bus), place)
        check_size(self.buses.draft.place, scenario_rows=len(self.powers))

    def _fill_buses(self, layers: list[Layer], snapshots: list[Tag]) -> None:
        """A bus table with no power of its own takes that of the last year's heaviest scenario."""
        first, growth = self.buses.first, defaultdict(list)
        for (tag, bus), own in self.powers.items():
            if DEMAND in own and isinstance(usual := first[bus].values[DEMAND], float):
                growth[tag].append(own[DEMAND] - usual)
        peak = max(snapshots, key=lambda tag: (tag.year or 0, fsum(growth[tag])), default=Tag())
        for column in POWERS[:2]:
            own_layers = [layer for layer in layers if layer.column is column]
            if not own_layers or not all(layer.tag for layer in own_layers):
                continue
            at_peak = {
                b: p[column] for (t, b), p in self.powers.items() if t == peak and p.get(column)
            }
            self.buses.assume(column, at_peak)
            own_layers[0].table.remarks.append(f"the buses take their {column.key} from {peak}")
            for tag in snapshots:  # a blank still means none
                for bus in at_peak:
                    self._set(tag, bus, column, 0.0, first[bus].place)


def _warn_of_unread_years(table: Table) -> None:
    if not any(column in table for column in POWERS):
        return
    for at in (at for at in key_columns(table) if table.cells(at)):
        what = f"the column {quoted(table.shown_names[at])} is ignored"
        warn(table.place, f"{what}, so every row counts in all years and scenarios")
    if table.title.variant and table.role != LIST:
        warn(table.place, "this table counts in all years and scenarios, whatever its title says")
