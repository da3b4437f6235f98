"""A case from pandas DataFrames, and back."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf
from pathlib import Path

import pandas as pd

from tep_ampl.errors import InputError
from tep_ampl.formats import schema
from tep_ampl.formats.case_rows import Written, case_columns, tables_of
from tep_ampl.formats.cells import Cell, read_label
from tep_ampl.formats.contents import contents_of
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import read_heading
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.mapping.reader import read_mapping
from tep_ampl.formats.mapping.vocabulary import TABLES
from tep_ampl.formats.notes import noting_warnings
from tep_ampl.formats.schema import BUSES, SCENARIOS, Column
from tep_ampl.formats.study_schema import WITHIN_BUS
from tep_ampl.formats.tables.header_rows import HeaderReader
from tep_ampl.network.case import Case

_ATTRIBUTES = "name", "base_mva", "cost_unit", "source", "notes"
_LIMITS = [column.key for column in (schema.LABEL, schema.GEN_MAX, schema.GEN_MIN)]
_NO_LIMIT = {schema.ANGLE_MIN: -inf, schema.ANGLE_MAX: inf}


def case_from_frames(
    frames: Mapping[str, pd.DataFrame], base_mva: float | None, mapping: Path | None
) -> Case:
    for name, frame in frames.items():
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{name} must be a DataFrame, not {type(frame).__name__}")
    kept = frames["corridors"].attrs
    draft = Draft("DataFrames", kept.get("name", "case"))
    draft.base_mva = kept.get("base_mva", 100.0) if base_mva is None else base_mva
    draft.cost_unit, draft.source = kept.get("cost_unit", ""), kept.get("source", "")
    draft.notes = list(kept.get("notes", ()))
    tables = [_table(name, frame) for name, frame in _as_edited(frames).items()]
    contents, given = contents_of(draft, tables), mapping and read_mapping(mapping, TABLES)
    return noting_warnings(lambda: contents.apply(given or contents.guess()))


def _as_edited(frames: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
    """The frames of `to_frames`, in which a bus follows its units if only those were edited."""
    buses, units = frames["buses"], frames.get("generators")
    if units is None or not (written := units.attrs.get("limits")):
        return frames
    if _limits(buses) != written[0] or _limits(units) == written[1]:
        return frames
    before, after = (_by_bus(rows) for rows in (written[1], _limits(units)))
    edited = [bus for bus in before | after if before.get(bus) != after.get(bus)]
    buses, own = buses.copy(), units.filter(["bus"]).isin(edited).any(axis=1)
    buses.loc[buses["bus"].isin([bus for bus in edited if bus in before]), _LIMITS[1:]] = 0.0
    within = units.get(WITHIN_BUS.key, pd.Series(0, units.index)).mask(own, 0)
    return {**frames, "buses": buses, "generators": units.assign(**{WITHIN_BUS.key: within})}


def _by_bus(limits: list[list[object]]) -> dict[object, list[list[object]]]:
    rows = defaultdict(list)
    for row in filter(None, limits):
        rows[row[0]].append(row)
    return dict(rows)


def _limits(frame: pd.DataFrame) -> list[list[object]]:
    rows: list[list[object]] = frame.filter(_LIMITS).to_numpy(object).tolist()
    return rows


def _table(name: str, frame: pd.DataFrame) -> Table:
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    head = [Row(n, [_heading(cell) for cell in level]) for n, level in enumerate(levels)]
    names = HeaderReader(head).names(0, len(head))
    rows = [Row(n, list(map(_cell, row))) for n, row in enumerate(frame.to_numpy(object))]
    table = Table(name, name, names, rows)
    headings = (read_heading(text, BUSES) for text in names)
    labels = [heading for heading in headings if heading and heading.column is schema.LABEL]
    counted = frame.index.equals(pd.RangeIndex(len(frame)))  # pandas's own numbers label nothing
    if name == "buses" and not labels and not counted:
        table.add_column("bus", [_cell(label) for label in frame.index])
    table.rows = [row for row in table.rows if row.filled]
    if name == "buses" and labels and all(heading.loose for heading in labels) and "name" in names:
        index = [_cell(frame.index[row.number]) for row in table.rows]
        table.add_column("", index)  # the circuits may name it, as in pandapower
    return table


def _heading(name: object) -> str:
    return "" if str(name).startswith("Unnamed: ") else read_label(name).strip()


def _cell(value: object) -> Cell:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, str):
        return value.strip()
    return None if pd.isna(value) is True else value


def frames_of(case: Case) -> dict[str, pd.DataFrame]:
    frames = {}
    for name, layout in tables_of(case).items():
        columns = {
            c.key: _typed(c, values, c.descriptive or c.exact or layout is SCENARIOS)
            for c, values in case_columns(case, layout).items()
        }
        frames[name] = frame = pd.DataFrame(columns)
        frame.attrs = {key: getattr(case, key) for key in _ATTRIBUTES}
    if "generators" in frames:
        frames["generators"].attrs["limits"] = [_limits(frames[n]) for n in ("buses", "generators")]
    return frames


def _typed(column: Column, values: list[Written], has_gaps: bool) -> pd.Series | list[Written]:
    """A frame's column. A blank number is NaN if it `has_gaps`, and else what a blank means."""
    if column is schema.YEAR or column.quantity == "year":
        return pd.Series(values, dtype=float).astype("Int64")
    if column.quantity == "label":
        return values
    if column.quantity in ("count", "flag"):
        return pd.Series([int(value or 0) for value in values])
    numbers = pd.Series([inf if v == schema.UNLIMITED else v for v in values], dtype=float)
    return numbers if has_gaps else numbers.fillna(_NO_LIMIT.get(column, 0))
