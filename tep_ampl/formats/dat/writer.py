"""Write a case as data for `ampl/network.mod`."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from pathlib import Path

from tep_ampl.formats import study_schema as study
from tep_ampl.formats.case_rows import USUAL_TABLES, Written, case_columns, tables_of
from tep_ampl.formats.dat.notes import NOTE
from tep_ampl.formats.dat.rows import WHOLE
from tep_ampl.formats.dat.tokens import OURS
from tep_ampl.formats.schema import (
    BUS_EXTRAS,
    BUSES,
    CORRIDOR_EXTRAS,
    CORRIDORS,
    DC_LINES,
    SCENARIOS,
    SHIFT,
    Column,
)
from tep_ampl.formats.text import number_text, one_line
from tep_ampl.network.case import Case
from tep_ampl.runtime.safe_write import write_text

# MathProg's data has no Infinity.
NO_LIMIT_MW = 1e20
_NO_LIMIT_DEG = 1e9
_DC_PARAMS = "dc_from", "dc_to", "dc_min", "dc_max", "dc_loss", "dc_loss_share"
_EXTRAS: dict[object, Sequence[Column]] = {
    BUSES: (*BUS_EXTRAS, study.PROFILE),
    CORRIDORS: (*(c for c in CORRIDOR_EXTRAS if c is not SHIFT), *study.OF_CORRIDORS),
    DC_LINES: (*study.DC_CANDIDATE_FIELDS, *study.PROJECT_FIELDS),
}


def write_dat(case: Case, path: Path) -> None:
    buses, corridors = case.buses, case.corridors
    bus_columns: dict[str, Sequence[str | float]] = {
        "param: BUSES:": [bus.label for bus in buses],
        "demand": [bus.demand_mw for bus in buses],
        "gen_max": [bus.gen_max_mw for bus in buses],
    }
    if any(bus.gen_min_mw for bus in buses):
        bus_columns["gen_min"] = [bus.gen_min_mw for bus in buses]
    corridor_columns: dict[str, Sequence[str | float]] = {
        "param: CORRIDORS:": [c.id for c in corridors],
        "from_bus": [c.from_bus for c in corridors],
        "to_bus": [c.to_bus for c in corridors],
        "reactance": [c.x_pu for c in corridors],
        "existing": [c.existing for c in corridors],
        "capacity": [min(c.capacity_mw, NO_LIMIT_MW) for c in corridors],
        "cost": [c.cost for c in corridors],
        "max_new": [c.max_new for c in corridors],
    }
    if any(isfinite(c.angle_min_deg) or isfinite(c.angle_max_deg) for c in corridors):
        corridor_columns["angle_min"] = [max(c.angle_min_deg, -_NO_LIMIT_DEG) for c in corridors]
        corridor_columns["angle_max"] = [min(c.angle_max_deg, _NO_LIMIT_DEG) for c in corridors]
    if any(case.shift_deg):
        corridor_columns["phase_shift"] = case.shift_deg
    lines = [
        *_header(case),
        f"\nparam base_mva := {number_text(case.base_mva)};\n",
        *_table(bus_columns),
        "",
        *_table(corridor_columns),
        *_dc_lines(case),
        *_beyond_the_model(case),
    ]
    write_text(path, "\n".join(lines) + "\n")


def _dc_lines(case: Case) -> Iterator[str]:
    if not case.dc_lines:
        return
    names = "param: DC_LINES:", *_DC_PARAMS
    columns = dict(zip(names, zip(*case.dc_lines, strict=True), strict=False))
    head, *rows, end = _table(columns)
    yield from ("", head)
    for line, row in zip(case.dc_lines, rows, strict=True):  # to the model, a row is one link
        yield row if line.existing == 1 else OURS + row
    yield end


def _beyond_the_model(case: Case) -> Iterator[str]:
    """The data that the model has no param for, in comments that we read: AMPL would refuse it."""
    for name, layout in (pair for pair in USUAL_TABLES.items() if pair[1] in _EXTRAS):
        columns = case_columns(case, layout)
        names = {c: f"bus_{c.key}" if c in BUS_EXTRAS else c.key for c in _EXTRAS[layout]}
        if own := {name: columns[column] for column, name in names.items() if column in columns}:
            yield f"\n# More on the {layout.title.lower()}, for tep alone."
            table = {f"param: {name.upper()}:": columns[layout.columns[0]], **own}
            yield from (OURS + line for line in _table(table))
    if rows := case_columns(case, SCENARIOS)[SCENARIOS.columns[0]]:
        yield "\n# The years and scenarios, for tep alone. The rest comes from the buses."
        numbered: dict[str, Sequence[Written]] = {"param: SCENARIOS:": range(1, len(rows) + 1)}
        for column, values in case_columns(case, SCENARIOS).items():
            needed = column.key in ("year", "bus", "demand_mw")
            if needed or any(value not in (None, "") for value in values):
                numbered[column.key] = [None if value == "" else value for value in values]
        yield from (OURS + line for line in _table(numbered))
    for name, layout in tables_of(case).items():
        if name not in USUAL_TABLES:
            columns = case_columns(case, layout)
            count = len(next(iter(columns.values())))
            numbered = {f"param: {name.upper()}:": range(1, count + 1)}
            numbered |= {_param(column.key): values for column, values in columns.items()}
            yield f"\n# {layout.title}, in numbered rows, for tep alone."
            yield from (OURS + line for line in _table(numbered))


def _param(name: str) -> str:
    """A profile may have any name."""
    return name if name.isidentifier() and name != "default" else _word(name)


def _header(case: Case) -> Iterator[str]:
    yield f"# Case {one_line(case.name)}: {len(case.buses)} buses, {len(case.corridors)} corridors."
    units = (
        "power in MW; reactance in per unit on base_mva; angles in degrees. Reactance, capacity "
        "and cost are per circuit. A capacity of 1e+20 or an angle of 1e+9 means no limit."
    )
    fields = ("Source", case.source), ("Cost unit", case.cost_unit), ("Units", units)
    for name, text in (*fields, *((NOTE, note) for note in case.notes)):
        yield from textwrap.wrap(
            one_line(text), 100, initial_indent=f"# {name}: ", subsequent_indent="#   ",
            break_long_words=False, break_on_hyphens=False,
        )  # fmt: skip


def _table(columns: Mapping[str, Sequence[Written]]) -> Iterator[str]:
    texts = [[name, *map(_word, values)] for name, values in columns.items()]
    widths = [max(map(len, column)) for column in texts]
    for number, row in enumerate(zip(*texts, strict=True)):
        line = "  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True))
        yield line if number else f"{line} :="
    yield ";"


def _word(value: Written) -> str:
    """A value as data. A label is quoted, so as not to be read as AMPL, unless a whole number."""
    if value is None or value == "":
        return "."
    if not isinstance(value, str):
        return number_text(value)
    return value if WHOLE.fullmatch(value) else "'" + value.replace("'", "''") + "'"
