"""Find the corridor that a row of a plan, or of a list of outages, speaks of."""

from collections import defaultdict
from dataclasses import replace

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.draft import Record
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values, check_row_lengths
from tep_ampl.formats.schema import ID, Column
from tep_ampl.network.case import Case
from tep_ampl.network.validation import Faults, listed, quoted

FROM, TO = replace(schema.FROM, required=False), replace(schema.TO, required=False)


def check_header(table: Table, faults: Faults, *needed: Column) -> None:
    table.check(faults, *needed)
    if ID not in table and not (FROM in table and TO in table):
        faults.add(table.source, "needs a column 'corridor', or the columns 'from' and 'to'")
    faults.raise_any()


class CorridorFinder:
    """Finds corridors by their id, or by their ends in either direction."""

    def __init__(self, case: Case) -> None:
        self.corridors = case.corridors
        self.buses = Labels(bus.label for bus in case.buses)
        self.position = {corridor.id: c for c, corridor in enumerate(case.corridors)}
        self.ids = Labels(self.position)
        self.between: dict[frozenset[str], list[int]] = defaultdict(list)
        for c, corridor in enumerate(case.corridors):
            self.between[frozenset((corridor.from_bus, corridor.to_bus))].append(c)

    def records(self, table: Table, values: Values) -> list[Record]:
        records = values.records(table)
        check_row_lengths(table, values.faults)
        loose_id = FROM in table and TO in table and ID in table and table[ID].heading.loose
        if loose_id and not all(map(self._agrees, records)):
            for record in records:
                del record.values[ID]  # `No.` only counts the rows
        return records

    def _agrees(self, record: Record) -> bool:
        """Whether the row's id is that of a corridor with the row's ends."""
        position = self.position.get(self.ids.resolve(_text(record, ID)))
        ends = {self.buses.resolve(_text(record, end)) for end in (FROM, TO)}
        if position is None:
            return False
        corridor = self.corridors[position]
        return ends <= {"", corridor.from_bus, corridor.to_bus}

    def all(self, record: Record) -> list[int]:
        """The position of the corridor with the row's id, or of each that joins the row's ends."""
        name = self.ids.resolve(_text(record, ID))
        ends = [self.buses.resolve(_text(record, end)) for end in (FROM, TO)]
        if name in self.position:
            corridor = self.corridors[self.position[name]]
            if not self._agrees(record):
                raise LookupError(
                    f"corridor {quoted(name)} is {corridor.ends}, not {'-'.join(ends)}"
                )
            return [self.position[name]]
        if name:
            ends = [end.strip() for end in name.split("-")]  # as in 3-5
        elif not all(ends):
            raise LookupError("the row names no corridor")
        if found := self.between.get(frozenset(ends)):
            return found
        if name:
            raise LookupError(f"unknown corridor {quoted(name)}")
        raise LookupError(f"no corridor joins the buses {quoted(ends[0])} and {quoted(ends[1])}")

    def to_build(self, record: Record, several: bool) -> list[int]:
        """Ends mean the corridor that is open to new circuits, or `several` if the count is 0."""
        found = self.all(record)
        found = [c for c in found if self.corridors[c].max_new] or found
        if len(found) > 1 and not several:
            ends = _text(record, ID) or f"{_text(record, FROM)}-{_text(record, TO)}"
            ids = listed([self.corridors[c].id for c in found])
            raise LookupError(
                f"{ends} is ambiguous: the parallel corridors {ids} join these buses. "
                "Name the one meant in a 'corridor' column"
            )
        return found


def _text(record: Record, column: Column) -> str:
    return str(record.values.get(column) or "")
