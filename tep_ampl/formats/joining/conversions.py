"""Turn what a row of circuits gives into a reactance in per unit, a capacity in MW and a cost."""

from collections.abc import Callable
from math import sqrt
from statistics import median

from tep_ampl.formats import schema, units
from tep_ampl.formats.cells import Measured
from tep_ampl.formats.columns import scaled
from tep_ampl.formats.draft import Record, Value
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values, numbers_among
from tep_ampl.formats.notes import warn_of_guess
from tep_ampl.formats.schema import COST, KV, LENGTH, REACTANCE, Column
from tep_ampl.formats.study_schema import CONVERTED_BY_ROW, RESISTANCE
from tep_ampl.network.validation import quoted


class Conversions:
    def __init__(self, table: Table, values: Values, kv_of: Callable[[str], float | None]) -> None:
        self.table, self.values, self.faults, self.kv_of = table, values, values.faults, kv_of

    def apply(self, records: list[Record]) -> None:
        table = self.table
        if schema.SUSCEPTANCE in table:
            self._invert(records)
        for found in table.other_costs:  # lines by the km, and transformers at a price each
            for record, cost in zip(records, self.values.numbers(table, found), strict=True):
                if record.values[COST] is None:
                    record.values[COST] = cost
        for record in records:
            for column in CONVERTED_BY_ROW:
                if isinstance(value := record.values.get(column), Measured):
                    record.values[column] = self._by_row(record, column, value)
                elif column in (REACTANCE, RESISTANCE) and isinstance(value, float):
                    record.values[column] = scaled(value, self._rebased(record, column))
            tap, x = record.values.get(schema.TAP), record.values.get(REACTANCE)
            if isinstance(tap, float) and isinstance(x, float):
                record.values[REACTANCE] = scaled(x, tap or 1)
        self._warn_of_own_base()

    def _rebased(self, record: Record, column: Column) -> float:
        """The factor in: x on the case's base = x on its own * base / own base."""
        bases = (self.table[c].heading.base_mva for c in (column, REACTANCE) if c in self.table)
        stated = next(filter(None, bases), None)
        own = record.values.get(schema.OWN_BASE) or stated
        return self.values.base_mva / own if isinstance(own, float) else 1

    def _warn_of_own_base(self) -> None:
        table = self.table
        if table.of_transformers and REACTANCE in table:
            heading = table[REACTANCE].heading
            if heading.unit == "%" and not heading.base_mva and schema.OWN_BASE not in table:
                warn_of_guess(
                    table.place,
                    f"{quoted(table.name_of(REACTANCE))} is taken to be on the case's base. If it "
                    "is on each transformer's rating, give that in a column 'base_mva'",
                )

    def _by_row(self, record: Record, column: Column, value: Measured) -> Value:
        """Convert by the row's voltage and length: x = ohms * base / kV², MW = √3 * kV * kA."""
        unit, _, per = value.unit.partition("/")
        length, kv = record.values.get(LENGTH), self._kv(record)
        name, shown = quoted(self.table.name_of(column)), units.shown(column.quantity, value.unit)
        name = f"{name}, which is {'' if shown.startswith('per ') else 'in '}{shown},"
        scale = 1.0
        if per:
            unstated = per == "mi" and LENGTH in self.table and not self.table[LENGTH].heading.unit
            if not isinstance(length, float) or length <= 0 or unstated:
                return self._lack(record, column, LENGTH, f"{name} needs a length in km or miles")
            scale = length / (units.KM_PER_MILE if per == "mi" else 1)
        if unit in ("pu", "%"):
            scale *= self._rebased(record, column) / (100 if unit == "%" else 1)
        elif unit and not kv:
            return self._lack(record, column, KV, f"{name} needs one voltage, in a column 'kV'")
        elif unit == "ohm" and kv:
            scale *= self.values.base_mva / kv**2
        elif unit and kv:
            scale *= sqrt(3) * kv / (1000 if unit == "amp" else 1)
        return scaled(float(value), scale)

    def _lack(self, record: Record, column: Column, needed: Column, rule: str) -> Value:
        faults = self.faults.about(column.key)
        faults.add(record.place if needed in self.table else self.table.header_place, rule)
        return ... if faults is self.faults else None

    def _kv(self, record: Record) -> float | None:
        """The row's own voltage, or that of its buses if they have the same."""
        ends = {self.kv_of(str(record.values[end])) for end in (schema.FROM, schema.TO)}
        kv = record.values.get(KV) or (ends.pop() if len(ends) == 1 else None)
        return kv if isinstance(kv, float) and kv > 2 else None  # less is per unit

    def _invert(self, records: list[Record]) -> None:
        """x = 1 / b. Many write b as -1 / x, so the sign of most rows is the inductive one."""
        given = numbers_among(record.values[schema.SUSCEPTANCE] for record in records)
        usual = median(given or [1])
        for record in records:
            b = record.values[schema.SUSCEPTANCE]
            if b == 0:
                self.faults.add(record.place, "the susceptance must not be 0")
            inverse = scaled(1, (1 if usual > 0 else -1) / b) if b and isinstance(b, float) else ...
            record.values[REACTANCE] = None if b is None else inverse
