"""Read the tables of DC lines."""

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.draft import Draft, Record, as_count
from tep_ampl.formats.joining.buses import Buses
from tep_ampl.formats.joining.projects import add_project
from tep_ampl.formats.joining.states import NO, OUT, state_of
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.schema import DC_ID, DC_LOSS, DC_LOSS_SHARE, DC_MAX, DC_MIN, FROM, TO
from tep_ampl.network.extras import DcLine
from tep_ampl.network.validation import quoted

CANDIDATE_LINK = "a candidate DC line needs the columns existing (0), cost and max_new"


def add_dc_lines(draft: Draft, table: Table, values: Values, buses: Buses) -> None:
    records = values.records(table)
    named = len({record.values.get(DC_ID) or "" for record in records} - {""}) == len(records)
    for record in records:
        state, offered = state_of(record.values.get(schema.STATUS)), record.number(study.DC_MAX_NEW)
        if state == OUT or (state == NO and not offered):
            table.remarks[:] = ["left out those out of service"]
        elif state is None:
            status = quoted(record.values[schema.STATUS])
            draft.faults.add(record.place, f"can't tell whether {status} means in service or out")
        elif state == COMMITTED:
            rule = "a DC line can't be committed: give it as existing, or as a candidate"
            draft.faults.add(record.place, rule)
        elif state == CANDIDATE and not offered:
            draft.faults.add(record.place, CANDIDATE_LINK)
        elif missing := _missing(record):
            draft.faults.add(record.place, f"{missing.key} is missing")
        else:
            own = record.text(DC_ID) if named or offered else ""
            name = own or f"dc{len(draft.dc_lines) + 1}"
            start, end = (buses.resolve(str(record.values[side])) for side in (FROM, TO))
            line = DcLine(name, start, end, *_numbers(record, state not in (CANDIDATE, NO)))
            draft.dc_lines.append(line)
            draft.dc_line_places.append(record.place)
            if line.max_new:
                add_project(draft, name, record, {})
            else:
                rules = [c for c in study.PROJECT_FIELDS if record.values.get(c) not in (None, "")]
                table.passed_over.update(table[column].at for column in rules)


def _missing(record: Record) -> schema.Column | None:
    needed = [DC_MAX, *([schema.COST] if record.number(study.DC_MAX_NEW) else [])]
    return next((column for column in needed if record.values.get(column) is None), None)


def _numbers(record: Record, exists: bool) -> tuple[float, float, float, float, int, float, int]:
    def number(column: schema.Column, blank: float) -> float:
        value = record.number(column)
        return blank if value is None else value

    poles, most = number(schema.CIRCUITS, 1), number(DC_MAX, 0)
    least, loss = number(DC_MIN, -most), number(DC_LOSS, 0)
    return (
        poles * least, poles * most, poles * loss, number(DC_LOSS_SHARE, 0),
        as_count(number(study.DC_EXISTING, float(exists))), number(schema.COST, 0.0),
        as_count(number(study.DC_MAX_NEW, 0)),
    )  # fmt: skip
