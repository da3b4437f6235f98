"""A table whose rows name a case's corridors: a plan, its limits, or a list of outages."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.draft import Record
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import ID, Column, Layout
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.single import single_table
from tep_ampl.network.case import Case
from tep_ampl.network.validation import Faults, quoted

FROM, TO = replace(schema.FROM, required=False), replace(schema.TO, required=False)


class CorridorTable:
    """The table of a layout. A row names a corridor by its id, or by its ends in either order."""

    def __init__(
        self, path: Path, pages: list[Page], layout: Layout, case: Case,
        instead: tuple[Column, ...] = (),
    ) -> None:  # fmt: skip
        """With one of the columns `instead`, a table need name no corridor."""
        self.table = table = single_table(pages, layout, str(path))
        self.faults = faults = Faults()
        table.check(faults, *(column for column in layout.columns if column.required))
        if not table.has_any(ID, *instead) and not (FROM in table and TO in table):
            faults.add(table.source, "needs a column 'corridor', or the columns 'from' and 'to'")
        faults.raise_any()
        self._corridors = case.corridors
        self._buses = Labels(bus.label for bus in case.buses)
        self._position = {corridor.id: c for c, corridor in enumerate(case.corridors)}
        self.ids = Labels(self._position)
        self._between: dict[frozenset[str], list[int]] = defaultdict(list)
        for c, corridor in enumerate(case.corridors):
            self._between[frozenset((corridor.from_bus, corridor.to_bus))].append(c)

    def records(self, values: Values) -> list[Record]:
        table, records = self.table, values.records(self.table)
        loose_id = FROM in table and TO in table and ID in table and table[ID].heading.loose
        named = (self._named(record) for record in records)
        if loose_id and not all(
            self._agrees(name, ends) for name, ends in named if name or any(ends)
        ):
            for record in records:
                del record.values[ID]  # `No.` only counts the rows
        return records

    def positions(self, record: Record) -> list[int]:
        """The corridor with the row's id, or all that join its ends. With none, adds a fault."""
        name, ends = self._named(record)
        if name in self._position:
            if self._agrees(name, ends):
                return [self._position[name]]
            corridor = self._corridors[self._position[name]]
            fault = f"corridor {quoted(name)} is {corridor.ends}, not {'-'.join(ends)}"
        elif name:
            if found := self._between.get(frozenset(map(str.strip, name.split("-")))):  # as in 3-5
                return found
            fault = f"unknown corridor {quoted(name)}"
        elif not all(ends):
            fault = "the row names no corridor"
        elif found := self._between.get(frozenset(ends)):
            return found
        else:
            fault = f"no corridor joins the buses {quoted(ends[0])} and {quoted(ends[1])}"
        self.faults.add(record.place, fault)
        return []

    def _named(self, record: Record) -> tuple[str, list[str]]:
        """A row's id and ends, in the case's spelling."""
        ends = [self._buses.resolve(record.text(end)) for end in (FROM, TO)]
        return self.ids.resolve(record.text(ID)), ends

    def _agrees(self, name: str, ends: list[str]) -> bool:
        """Whether the corridor with this id has these ends, as far as they are given."""
        if name not in self._position:
            return False
        corridor = self._corridors[self._position[name]]
        return set(ends) <= {"", corridor.from_bus, corridor.to_bus}
