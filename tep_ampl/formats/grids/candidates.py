"""Add the candidates of a table to a case of any format."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.draft import Draft, Record
from tep_ampl.formats.guess.exact_names import take_columns
from tep_ampl.formats.headers import plain
from tep_ampl.formats.hints import likely_column
from tep_ampl.formats.joining.asides import drop_asides
from tep_ampl.formats.joining.buses import Buses
from tep_ampl.formats.joining.circuits import Circuits, read_circuits
from tep_ampl.formats.joining.corridors import add_corridors
from tep_ampl.formats.joining.dc_lines import add_dc_lines
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import LINKS, NEW
from tep_ampl.formats.schema import (
    CAPACITY,
    CORRIDORS,
    COST,
    DC_LINES,
    EXISTING,
    FROM,
    ID,
    REACTANCE,
    TO,
    Layout,
)
from tep_ampl.formats.study_schema import DC_EXISTING, DC_MAX_NEW, REPLACES
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.single import pages_of, single_table
from tep_ampl.formats.unread import columns_note, is_harmless, is_neutral
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import TableRead
from tep_ampl.network.validation import find_faults, listed, quoted, warn

# The optional tables whose rows name a corridor, in both `Case` and `Draft`.
_BY_CORRIDOR = "shifts", "commitments", "routes", "resistances", "projects", "emergency_ratings"
_SAME = 1e-4  # a typed reactance or rating within this share of a circuit's is that circuit's


def add_candidates(case: Case, path: Path) -> Case:
    return _Candidates(case, path).added()


class _GridBuses(Buses):
    """The buses of a case that is already read. A table may call one by its name."""

    def __init__(self, case: Case) -> None:
        self.labels = {bus.label for bus in case.buses}
        self.sites = {site.bus: site for site in case.sites}
        self._labels = Labels(bus.label for bus in case.buses)
        self._other_names = defaultdict(set)
        for site in case.sites:
            if site.name:
                self._other_names[site.name].add(site.bus)


class _Candidates:
    def __init__(self, case: Case, path: Path) -> None:
        self.case, self.path = case, path
        self.draft = Draft(str(path), case.name, base_mva=case.base_mva)
        self.corridors = {corridor.id: corridor for corridor in case.corridors}
        self.taken = {*self.corridors, *(line.id for line in case.dc_lines)}
        self.between: dict[frozenset[object], list[Corridor]] = defaultdict(list)
        for corridor in case.corridors:
            self.between[frozenset((corridor.from_bus, corridor.to_bus))].append(corridor)
        self.shifts = dict(case.shifts)
        self._opened: set[str] = set()
        self._renamed: list[str] = []

    def added(self) -> Case:
        case, draft, tables = self.case, self.draft, list(self._tables())
        values, buses = Values(draft.faults, tables, case.base_mva), _GridBuses(case)
        for table in tables:
            if table.layout is DC_LINES:
                add_dc_lines(draft, table, values, buses)
                if DC_EXISTING not in table:
                    draft.dc_lines = [line._replace(existing=0) for line in draft.dc_lines]
            else:
                _drop_totals(table, values)
                rows = read_circuits(table, values, buses, alone=False)
                for number, row in enumerate(rows, 1):
                    self._complete(row)
                    self._name(row, number)
                self._explain_unknown_replaced(rows)
                add_corridors(draft, {table: rows})
            _note_unread(table)
        self._explain_unknown_ends(buses.labels)
        if not (draft.corridors or draft.dc_lines):
            draft.faults.add(str(self.path), "lists no candidate")
        if self._renamed:
            warn(
                str(self.path),
                f"the grid has corridors with the same ids, so {listed(self._renamed, 4)}",
            )
        read = [
            TableRead(Path(t.place).name, t.role, len(t.rows), "; ".join(t.remarks)) for t in tables
        ]
        return replace(
            self._joined(),
            cost_unit=self._cost_unit(tables, values),
            tables_read=(*case.tables_read, *read),
        )

    def _explain_unknown_replaced(self, rows: list[Circuits]) -> None:
        """The grid's file may not show the ids that its corridors get."""
        known = {*self.corridors, *(str(row.values[ID]) for row in rows), ""}
        for row in rows:
            beside = [quoted(c.id) for c in self.between[row.ends] if c.existing]
            if beside and str(row.values.get(REPLACES) or "") not in known:
                rule = f"replaces takes a corridor's id: between its buses, {listed(beside)}"
                self.draft.faults.add(row.place, rule)

    def _explain_unknown_ends(self, labels: set[str]) -> None:
        ends = {record.text(end) for record in self.draft.corridors for end in (FROM, TO)}
        ends |= {end for line in self.draft.dc_lines for end in (line.from_bus, line.to_bus)}
        if ends - labels - {""}:
            known = listed([quoted(bus.label) for bus in self.case.buses], 4)
            self.draft.faults.add(
                str(self.path),
                f"an end must be a bus that is in service in the grid: {known}. Add a new "
                "substation to the grid's own file first",
            )

    def _tables(self) -> Iterator[Table]:
        """That of the circuits, that of the DC lines, or a sheet of each."""
        pages = pages_of(self.path, CORRIDORS)
        links = [page for page in pages if _has_links(page)]
        circuits = [page for page in pages if page not in links]
        named = [page for page in circuits if plain(page.title) == "candidates"]
        wanted: tuple[tuple[Sequence[Page], Layout, str], ...] = (
            (named or circuits, CORRIDORS, NEW), (links, DC_LINES, LINKS),
        )  # fmt: skip
        for own, layout, role in wanted:
            if own:
                table = single_table(own, layout, str(self.path))
                take_columns(table)
                table.role, table.rows = (
                    role,
                    [r for r in table.rows if not str(r.at(0)).startswith("# ")],
                )
                table.check(
                    self.draft.faults,
                    FROM,
                    TO,
                    *([schema.DC_MAX, DC_MAX_NEW] if role == LINKS else [COST]),
                )
                self.draft.faults.raise_any()
                yield table

    def _complete(self, row: Circuits) -> None:
        """A blank reactance or capacity is that of the grid's circuit between the same buses."""
        values, beside = row.values, [c for c in self.between[row.ends] if c.existing]
        if (stated := row.number(EXISTING)) and beside:
            if stated != (count := sum(corridor.existing for corridor in beside)):
                rule = f"the grid has {count} circuits between these buses, not {stated:g}"
                self.draft.faults.add(row.place, f"{rule}. Leave existing blank")
            values[EXISTING] = 0.0
        beside = [c for c in beside if c.id == values.get(ID)] or beside
        if len({(c.x_pu, c.capacity_mw) for c in beside}) != 1:
            return
        twin = beside[0]
        if values.get(REACTANCE) is None:
            values[REACTANCE] = twin.x_pu
            if values.get(schema.SHIFT) is None:
                values[schema.SHIFT] = self._shift(twin, values[FROM])
        if values.get(CAPACITY) is None:
            values[CAPACITY] = twin.capacity_mw

    def _shift(self, corridor: Corridor, start: object) -> float:
        shift = self.shifts.get(corridor.id, 0.0)
        return shift if corridor.from_bus == start else -shift

    def _name(self, row: Circuits, number: int) -> None:
        """A row for more circuits like those of a corridor opens it, unless it has another id."""
        given = str(row.values.get(ID) or "")
        plain_row = not any(
            value
            for column, value in row.values.items()
            if column.exact or column.quantity == "angle" and column is not schema.SHIFT
        )
        for corridor in self.between[row.ends]:
            numbers = (
                (row.number(REACTANCE), corridor.x_pu),
                (row.number(CAPACITY), corridor.capacity_mw),
            )
            alike = all(isclose(*pair, rel_tol=_SAME) for pair in numbers)
            alike &= row.number(schema.SHIFT) == self._shift(corridor, row.values[FROM])
            meant = given == corridor.id or (not given and plain_row and not corridor.max_new)
            if alike and meant and corridor.id not in self._opened and not row.number(EXISTING):
                self._opened.add(corridor.id)
                row.values |= {ID: corridor.id, schema.SHIFT: None}
                return
        name = given or f"new{number}"
        while name in self.taken:
            name = f"new{name}" if name == given else f"{name}_"
        if given and name != given:
            self._renamed.append(f"{given} becomes {name}")
        row.values[ID] = name

    def _joined(self) -> Case:
        case, draft = self.case, self.draft
        corridors, places = dict(self.corridors), dict.fromkeys(self.corridors, case.name)
        for record, new in zip(draft.corridors, self._finished(), strict=True):
            if new.id in self._opened:
                new = corridors[new.id]._replace(cost=new.cost, max_new=new.max_new)
            elif new.id in corridors:
                draft.faults.add(record.place, f"corridor {quoted(new.id)} is repeated")
            corridors[new.id], places[new.id] = new, record.place
        tables: dict[str, Any] = {
            name: _merged(getattr(case, name), getattr(draft, name)) for name in _BY_CORRIDOR
        }
        case = replace(
            case,
            corridors=tuple(corridors.values()),
            dc_lines=(*case.dc_lines, *draft.dc_lines),
            loss_notes=(*case.loss_notes, *draft.loss_notes),
            rating_notes=(*case.rating_notes, *draft.rating_notes),
            **tables,
        )
        link_places = [*[self.case.name] * len(self.case.dc_lines), *draft.dc_line_places]
        find_faults(case, draft.faults, str(self.path), (), list(places.values()), link_places)
        draft.faults.raise_any()
        return case

    def _finished(self) -> Sequence[Corridor]:
        """The table's corridors, with their blanks filled and their own faults raised."""
        if not self.draft.corridors:
            return ()
        powers: dict[schema.Column, Any] = dict.fromkeys(schema.POWERS, 0.0)
        buses = [
            Record(self.case.name, {schema.LABEL: bus.label, **powers}) for bus in self.case.buses
        ]
        # A project may name a corridor of the grid, so those are checked when all is joined.
        return (
            replace(self.draft, buses=buses, projects=[], dc_lines=[], dc_line_places=[])
            .finish()
            .corridors
        )

    def _cost_unit(self, tables: list[Table], values: Values) -> str:
        own = self.case.cost_unit
        stated = [t[COST].heading.currency for t in tables if COST in t] + list(values.currencies)
        units = list(dict.fromkeys(filter(None, stated)))
        costs = [c.cost for c in self.case.corridors] + [d.cost for d in self.case.dc_lines]
        if own and any(costs):
            units.insert(0, own)
        if len(set(map(plain, units))) > 1:
            which = listed(list(map(quoted, units)))
            raise InputError(f"{self.path}: the costs are in {which}: give them all in one unit")
        return units[0] if units else own


def _note_unread(table: Table) -> None:
    names, advice = [], []
    for at, name in table.unread.items():
        if is_neutral(name, [row.at(at) for row in table.rows]):
            continue
        if (column := likely_column(name, table.role)) and column not in table:
            advice.append(f"to use {quoted(name)}, give it as {column.key}")
        elif is_harmless(name, of_circuits=True):
            continue
        names.append(name)
    if names:
        warn(table.place, "; ".join([columns_note(names), *advice]))


def _drop_totals(table: Table, values: Values) -> None:
    def has_ends(row: Row) -> bool:
        return all(table.label(row, end) for end in (FROM, TO))

    drop_asides(table, values, has_ends, by_sums=False)


def _has_links(page: Page) -> bool:
    headers = {plain(str(cell)) for row in page.rows[:5] for cell in row.filled}
    return plain(page.title) in DC_LINES.names.split() or (
        "xpu" not in headers and bool(headers & {"dcline", "maxmw"})
    )


def _merged(old: Sequence[Any], new: Sequence[Any]) -> tuple[Any, ...]:
    """Rows by corridor. Where both have one, the new one's filled fields win."""
    rows = {row.corridor: row for row in old}
    for row in new:
        filled = {key: value for key, value in row._asdict().items() if value}
        rows[row.corridor] = rows.get(row.corridor, row)._replace(**filled)
    return tuple(rows.values())
