"""Read the tables of DC lines."""

from tep_ampl.formats import schema
from tep_ampl.formats.draft import Draft, Record
from tep_ampl.formats.joining.buses import Buses
from tep_ampl.formats.joining.states import NO, OUT, state_of
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import DC_ID, DC_LOSS, DC_LOSS_SHARE, DC_MAX, DC_MIN, FROM, TO
from tep_ampl.network.extras import DcLine
from tep_ampl.network.validation import quoted

CANDIDATE_LINK = (
    "candidate DC lines are not modelled, so whether to build one can't be weighed. Solve once "
    "without it and once with it in service, and add its cost to that plan's"
)


def add_dc_lines(draft: Draft, table: Table, values: Values, buses: Buses) -> None:
    records = values.records(table)
    named = len({record.values.get(DC_ID) or "" for record in records} - {""}) == len(records)
    for record in records:
        state = state_of(record.values.get(schema.STATUS))
        if state in (NO, OUT):
            table.remarks[:] = ["left out those out of service"]
        elif state is None:
            status = quoted(record.values[schema.STATUS])
            draft.faults.add(record.place, f"can't tell whether {status} means in service or out")
        elif state in (CANDIDATE, COMMITTED):
            draft.faults.add(record.place, CANDIDATE_LINK)
        elif record.values[DC_MAX] is None:
            draft.faults.add(record.place, f"{DC_MAX.key} is missing")
        else:
            name = record.values[DC_ID] if named else f"dc{len(draft.dc_lines) + 1}"
            start, end = (buses.resolve(str(record.values[side])) for side in (FROM, TO))
            draft.dc_lines.append(DcLine(str(name), start, end, *_numbers(record)))
            draft.dc_line_places.append(record.place)


def _numbers(record: Record) -> tuple[float, float, float, float]:
    def number(column: schema.Column, blank: float) -> float:
        value = record.values.get(column)
        return value if isinstance(value, float) else blank

    poles, most = number(schema.CIRCUITS, 1), number(DC_MAX, 0)
    least, loss = number(DC_MIN, -most), number(DC_LOSS, 0)
    return poles * least, poles * most, poles * loss, number(DC_LOSS_SHARE, 0)
