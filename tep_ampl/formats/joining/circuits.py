"""Read a table's rows as circuits: how many exist, and how many more may be built."""

from collections.abc import Hashable
from dataclasses import dataclass
from math import inf

from tep_ampl.errors import AssumedMaxNew
from tep_ampl.formats import schema
from tep_ampl.formats.draft import Record, Value
from tep_ampl.formats.joining.buses import Buses
from tep_ampl.formats.joining.conversions import Conversions
from tep_ampl.formats.joining.states import NO, OUT, YES, state_of, states_in_column
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED, EXISTING
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import DECIDED, WHOLE
from tep_ampl.formats.notes import NO_MAX_NEW, warn_of_guess
from tep_ampl.formats.schema import CIRCUITS, COST, FROM, ID, MAX_NEW, MIN_NEW, STATUS, TO, Column
from tep_ampl.network.validation import MAX_DEGREES, Faults, listed, quoted, warn


@dataclass(eq=False)
class Circuits:
    """Identical circuits between two buses: one row at first, and in the end one corridor."""

    table: Table
    place: str
    values: dict[Column, Value]
    transformer: bool = False

    @property
    def ends(self) -> frozenset[Value]:
        return frozenset((self.values[FROM], self.values[TO]))

    @property
    def design(self) -> Hashable:
        """What circuits must share to be identical, whichever end is named first."""
        get = self.values.get
        least, most = (self._angle(c) for c in (schema.ANGLE_MIN, schema.ANGLE_MAX))
        angles = (-inf, inf) if least == most == 0 else (least, most)
        shift = self.number(schema.SHIFT)
        if str(get(FROM)) > str(get(TO)):
            angles, shift = (-angles[1], -angles[0]), -shift
        sizes = (f"{self.number(c):.9g}" for c in (schema.REACTANCE, schema.CAPACITY))
        return self.ends, *sizes, *angles, shift

    @property
    def has_limit(self) -> bool:
        return any(self.values.get(column) is not None for column in (MAX_NEW, schema.MAX_TOTAL))

    def _angle(self, column: Column) -> float:
        value = self.values.get(column)
        limited = isinstance(value, float) and abs(value) < MAX_DEGREES
        return self.number(column) if limited else inf if column is schema.ANGLE_MAX else -inf

    def number(self, column: Column) -> float:
        value = self.values.get(column)
        return value if isinstance(value, float | int) else 0.0


def read_circuits(table: Table, values: Values, buses: Buses, alone: bool) -> list[Circuits]:
    records = values.records(table)
    for record in records:
        for end in FROM, TO:
            record.values[end] = buses.resolve(str(record.values[end]))
    kv = {label: site.kv for label, site in buses.sites.items()}
    Conversions(table, values, kv.get).apply(records)
    _drop_false_ids(table, records)
    rows = [Circuits(table, *record, table.of_transformers) for record in records]
    if schema.TRANSFORMER in table:
        for row, cells in zip(rows, table.rows, strict=True):
            row.transformer = state_of(table.label(cells, schema.TRANSFORMER)) == YES
    counter = _Counter(table, rows, values.faults)
    kept = [row for row in rows if counter.count(row)]
    if counter.out:
        table.remarks.append(f"left out {counter.out} out of service")
    if counter.free and (alone or table.title.state != EXISTING):
        what = f"the cost of {listed(counter.free)} is 0 and there is no max_new"
        warn(table.place, f"{what}, so no circuit may be added there. Give max_new to allow some")
    return kept


def _drop_false_ids(table: Table, records: list[Record]) -> None:
    """Drop the ids if they are all blank, or if a vague column such as `Name` repeats one."""
    if ID not in table:
        return
    ids = {record.values[ID] for record in records} - {""}
    if not ids or (table[ID].heading.loose and len(ids) < len(records)):
        table.also_read.discard(table[ID].at)
        table.ignore(ID)
        for record in records:
            del record.values[ID]


class _Counter:
    """Gives each row its `existing` and `max_new`."""

    def __init__(self, table: Table, rows: list[Circuits], faults: Faults) -> None:
        self.table, self.faults, self.out = table, faults, 0
        self.free: list[str] = []  # the corridors that are closed because they cost nothing
        self.states = states_in_column(table, STATUS)
        new = [row for row in rows if self._state(row) == CANDIDATE]
        self.repeated = len({row.design for row in new}) < len(new)
        self.row_is_circuit = self.repeated or (not table.is_new and STATUS in table)

    def count(self, row: Circuits) -> bool:
        """Count a row's circuits as existing or new. False for a row that is left out."""
        state = self._state(row)
        if schema.EXISTING in self.table:
            self._count_corridor(row, state)
        elif state is None:
            status = f"{self.table.name_of(STATUS)} is {quoted(row.values[STATUS])}"
            self.faults.add(row.place, f"{status}: write existing, candidate, committed or out")
            return False
        elif state == OUT:
            self.out += 1
            return False
        elif state == EXISTING:
            self._count_existing(row)
        else:
            self._count_new(row, state)
        return True

    def _state(self, row: Circuits) -> str | None:
        state, table = state_of(row.values.get(STATUS)), self.table
        new = COMMITTED if table.role == DECIDED else CANDIDATE
        usual = new if table.is_new else EXISTING
        if state == NO and table.is_new:
            return OUT if YES in self.states else CANDIDATE  # not available, or not yet built
        if state == NO:
            return CANDIDATE if table.role == WHOLE and row.number(COST) > 0 else OUT
        if state == "" and table.role == WHOLE and CANDIDATE in self.states and row.number(COST):
            return EXISTING if EXISTING not in self.states else None
        return usual if state in ("", YES) else state

    def _count_corridor(self, row: Circuits, state: str | None) -> None:
        values, table = row.values, self.table
        if table.is_new and values[schema.EXISTING] is None:
            values[schema.EXISTING] = 0.0
        built, typed = row.number(schema.EXISTING) > 0, state_of(values.get(STATUS))
        if built and typed in (NO, OUT):
            self.out += 1
            values[schema.EXISTING] = 0.0
            name = quoted(table.name_of(STATUS))
            warn(table.place, f"where {name} is off, the existing circuits are left out")
        elif state in (None, COMMITTED) or (typed == CANDIDATE if built else state == OUT):
            table.passed_over.add(table[STATUS].at)
        if not row.has_limit and (COST not in table or (built and not values.get(COST))):
            values[MAX_NEW] = 0.0
            if values.get(COST) == 0:
                self.free.append(f"{values[FROM]}-{values[TO]}")

    def _count_existing(self, row: Circuits) -> None:
        values = row.values
        values[schema.EXISTING] = values.get(CIRCUITS, 1.0)
        if not row.has_limit:
            values[MAX_NEW] = 0.0
            if row.number(COST) and self.table.role != WHOLE and MAX_NEW not in self.table:
                what = "its circuits are taken to exist, and with no max_new no more may be added"
                warn_of_guess(self.table.place, f"{what}, though they have a cost")

    def _count_new(self, row: Circuits, state: str) -> None:
        values, table = row.values, self.table
        values[schema.EXISTING] = 0.0
        count = values.get(CIRCUITS)
        if state_of(values.get(STATUS)) == NO and not table.is_new:
            where = f"where {quoted(table.name_of(STATUS))} is off and there is a cost"
            warn_of_guess(table.place, f"{where}, the row is a candidate")
        if state == COMMITTED:
            values[MIN_NEW] = values.get(MIN_NEW) or count or 1.0
            values[MAX_NEW] = values.get(MAX_NEW) or values[MIN_NEW]
            values[COST] = values.get(COST) or 0.0
        elif row.has_limit:
            if count not in (None, 0, 1):
                names = quoted(table.name_of(CIRCUITS))
                self.faults.add(row.place, f"{names} and the limit both count the new circuits")
        elif count is not None or self.row_is_circuit:
            values[MAX_NEW] = 1.0 if count is None else count
            if count is None and not self.repeated:
                what = f"{NO_MAX_NEW} the candidates, so each row offers one circuit"
                warn(table.place, f"{what}. Fill it in, or set --max-new.", AssumedMaxNew)
