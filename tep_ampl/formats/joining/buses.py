"""Join the tables of buses, loads and generators into one record for each bus."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels, looks_numeric, read_label
from tep_ampl.formats.columns import missing_column
from tep_ampl.formats.draft import Draft, Record
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.asides import drop_asides
from tep_ampl.formats.joining.parts import kind_in
from tep_ampl.formats.joining.roles import Totals, agree, conflict, shared_buses
from tep_ampl.formats.joining.sites import sites_of
from tep_ampl.formats.joining.states import NO, OUT, YES, state_of
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED
from tep_ampl.formats.joining.values import Values, numbers_among, rounded_sum
from tep_ampl.formats.lexicon import WORDS
from tep_ampl.formats.mapping.vocabulary import DETAILS, LIST, LOADS, SCENARIOS
from tep_ampl.formats.schema import DEMAND, GEN_MAX, GEN_MIN, LABEL, Column
from tep_ampl.formats.study_schema import GENERATOR, WITHIN_BUS
from tep_ampl.network.validation import Faults, listed, quoted, warn


def require_powers(tables: list[Table], place: str, faults: Faults) -> None:
    for column in DEMAND, GEN_MAX:
        if not tables:
            wanted = "a row with bus, demand_mw and gen_max_mw"
            faults.add(place, f"found no buses header, {wanted}")
        elif not any(column in table for table in tables):
            names = list(dict.fromkeys(name for table in tables for name in table.shown_names))
            kind = "param" if tables[0].is_dat else "column"
            faults.add(tables[0].header_place, missing_column(column, names, kind))


def is_within_bus(record: Record) -> bool:
    """Whether a unit shares the limits that the table of buses has, and adds nothing to them."""
    return WITHIN_BUS in record.values and state_of(record.values[WITHIN_BUS]) == YES


class Buses:
    def __init__(self, draft: Draft, tables: list[Table], values: Values, ends: dict[str, str]):
        """`ends` has each bus that a corridor names, and the place of the first that does."""
        self.draft, self.faults, self.joined = draft, draft.faults, Labels(ends)
        self.all_records: dict[Table, list[Record]] = {}  # one for each row, in service or not
        self.records = {table: self._read(table, values) for table in tables}
        self.first: dict[str, Record] = {}
        self._other_names: dict[str, set[str]] = defaultdict(set)
        self._list(ends)
        self._labels = Labels(self.first)
        self.dropped_units = self._drop_stray_units()
        for column in DEMAND, GEN_MAX, GEN_MIN:
            self._fill(column)
        self.sites = {site.bus: site for site in sites_of(self.records, self.first, self.resolve)}
        draft.sites += self.sites.values()

    def resolve(self, text: str) -> str:
        """The label of a bus that is called by its label, or by its name."""
        if text not in self._labels and len(named := self._other_names.get(text, set())) == 1:
            return min(named)
        return self._labels.resolve(text)

    def label_of(self, record: Record) -> str:
        """The bus of a row; "" if it has none that we know, which is a fault."""
        label = self.resolve(str(record.values[LABEL]))
        if label and label in self.first:
            return label
        self.faults.add(
            record.place, f"unknown bus {quoted(label)}" if label else "the bus label is missing"
        )
        return ""

    def assume(self, column: Column, totals: Totals) -> None:
        """Add powers that no table gives for all years and scenarios."""
        for label, mw in totals.items():
            values = self.first[label].values
            values[column] = _total(numbers_among((values.get(column), mw)))

    def _drop_stray_units(self) -> list[Record]:
        """Units that only share their bus's limits go with it, when it is taken from the list."""
        dropped = []
        for table, records in self.records.items():
            shared = (record for record in records if is_within_bus(record))
            stray = [r for r in shared if self.resolve(r.text(LABEL)) not in self.first]
            if labels := {record.text(LABEL): None for record in stray}:
                unknown = listed(list(map(quoted, labels)))
                warn(table.place, f"the generators of the unknown bus {unknown} are ignored")
                gone = set(map(id, stray))
                self.records[table] = [record for record in records if id(record) not in gone]
            dropped += stray
        return dropped

    def _read(self, table: Table, values: Values) -> list[Record]:
        def is_joined(row: Row) -> bool:
            names = (read_label(row.at(at)) for at in table.other_names if table.role == LIST)
            return any(text in self.joined for text in (table.label(row, LABEL), *names))

        drop_asides(table, values, is_joined)
        records = self.all_records[table] = values.records(table)
        kept = [record for record in records if self._in_service(record, table)]
        if len(kept) < len(records):
            table.remarks.append(f"left out {len(records) - len(kept)} out of service")
        return kept

    def _in_service(self, record: Record, table: Table) -> bool:
        status = record.values.get(schema.STATUS)
        state = state_of(status)
        if state not in (None, CANDIDATE, COMMITTED, NO, OUT) or table.role == DETAILS:
            return True
        if table.role in (LIST, SCENARIOS) or state is None:
            is_province = plain(table.name_of(schema.STATUS)) in WORDS["header"]["province"]
            if state is not None or not is_province:
                table.passed_over.add(table[schema.STATUS].at)
            return True
        if state in (CANDIDATE, COMMITTED):
            rule = (
                f"the status is {quoted(status)}, but only circuits are planned, so whether to "
                "build it can't be weighed. Solve once with it existing, and once with it out"
            )
            self.faults.add(record.place, rule)
        return False

    def _list(self, ends: dict[str, str]) -> None:
        """List the buses of the first bus table, and those of others with a power or a circuit."""
        lists = [table for table in self.records if table.role == LIST]
        for table in lists:
            known = Labels(self.first)
            adds_all = not self.first or table.has_any(DEMAND, GEN_MAX)
            for record, row in zip(self.records[table], table.rows, strict=True):
                label = str(record.values[LABEL])
                again = bool(table.key_at) and label in self.first
                if label not in known and (adds_all or label in self.joined) and not again:
                    self._add(label, record.place)
                    self._doubt_stray_row(label, record, table)
                for at in table.other_names:
                    self._other_names[read_label(row.at(at))].add(known.resolve(label))
        if not lists:
            self._list_the_named(ends)

    def _add(self, label: str, place: str) -> None:
        record = Record(place, {LABEL: label, DEMAND: 0.0, GEN_MAX: 0.0})
        self.draft.buses.append(record)  # even a repeated one, for the rules to refuse
        self.first.setdefault(label, record)

    def _doubt_stray_row(self, label: str, record: Record, table: Table) -> None:
        """Refuse a row such as `Reserve margin, 15`, which would pass for a bus with a load."""
        powers = [record.values[column] for column in (DEMAND, GEN_MAX) if column in table]
        reached = any(str(record.values.get(c, "")) in self.joined for c in (LABEL, schema.NAME))
        if label and None in powers and not looks_numeric(label) and not reached:
            rule = f"no corridor reaches {quoted(label)}. If it is a bus, write 0 in its blanks"
            self.faults.add(record.place, rule)

    def _list_the_named(self, ends: dict[str, str]) -> None:
        named: dict[str, str] = {}
        for records in self.records.values():
            for record in records:
                named.setdefault(self.joined.resolve(str(record.values[LABEL])), record.place)
        if bare := [label for label in ends if label not in named]:
            what = f"no table lists the buses, so bus {listed(bare)} is taken from the corridors"
            warn(self.draft.place, f"{what}, with no load and no generation")
        places = ends | named
        numbered = all(label.isascii() and label.isdigit() for label in places)
        for label in sorted(places, key=lambda text: (len(text), text)) if numbered else places:
            self._add(label, places[label])

    def _fill(self, column: Column) -> None:
        tables = [table for table in self.records if table.gives_for_all(column)]
        given = {table: _by_bus(self._powers(table, column)) for table in tables}
        varied = any(column in table and table not in given for table in self.records)
        if given and not (any(given.values()) or varied) and column is not GEN_MIN and self.first:
            table = next(iter(given))
            name = quoted(table.name_of(column))
            warn(table.place, f"{name} is blank throughout, and taken as 0")
        given = {table: totals for table, totals in given.items() if any(totals.values())}
        lists = [table for table in given if table.role == LIST]
        parts = [table for table in given if table.role != LIST]
        for kind in lists, parts:
            self._refuse_repeats(kind, given, column)
        listed_, summed = (
            _by_bus(pair for table in kind for pair in given[table].items())
            for kind in (lists, parts)
        )
        if not agree(listed_, summed):
            rule = conflict(lists[0], parts[0], f"give {column.key}, and they differ")
            if GENERATOR in parts[0]:
                rule += f", or set {WITHIN_BUS.key} to 1 for units that share their bus's limits"
            self.faults.add(parts[0].place, rule)
        elif shared_buses(listed_, summed):
            parts[0].remarks.append(f"its {column.key} is that of the buses, and counts once")
        for label, total in (summed | {b: v for b, v in listed_.items() if v}).items():
            self.first[label].values[column] = total

    def _powers(self, table: Table, column: Column) -> Iterator[tuple[str, float]]:
        for record in self.records[table]:
            mw, count = record.values[column], record.values.get(schema.UNITS)
            label = self.label_of(record)
            if label and isinstance(mw, float) and not is_within_bus(record):
                yield label, mw * (count if isinstance(count, float) else 1)

    def _refuse_repeats(
        self, tables: list[Table], given: dict[Table, Totals], column: Column
    ) -> None:
        """Refuse two tables that give one bus's power, unless they are of different kinds."""
        for t, second in enumerate(tables):
            for first in tables[:t]:
                if first.adds_up or second.adds_up or not shared_buses(given[first], given[second]):
                    continue
                varied = first.title.variant != second.title.variant
                copied = given[first] == given[second] and column is GEN_MAX
                classes = len({kind_in(first.name), kind_in(second.name)} - {""}) == 2
                rival = second.role == LIST or (second.role == LOADS and not classes)
                if rival or varied or copied or _same_units(first, second):
                    self.faults.add(second.place, conflict(first, second, f"give {column.key}"))


def _same_units(first: Table, second: Table) -> bool:
    """Whether one table of generators is an edited copy of the other."""
    rows = [{tuple(map(read_label, row.cells)) for row in t.rows} for t in (first, second)]
    same_buses = [[t.label(row, LABEL) for row in t.rows] for t in (first, second)]
    copied = first.name.lower() in second.name.lower() or second.name.lower() in first.name.lower()
    return 2 * len(rows[0] & rows[1]) > max(map(len, rows)) or (
        copied and first.name != second.name and same_buses[0] == same_buses[1]
    )


def _total(parts: list[float]) -> float:
    return parts[0] if len(parts) == 1 else rounded_sum(parts)


def _by_bus(powers: Iterable[tuple[str, float]]) -> Totals:
    amounts = defaultdict(list)
    for label, mw in powers:
        amounts[label].append(mw)
    return {label: _total(parts) for label, parts in amounts.items()}
