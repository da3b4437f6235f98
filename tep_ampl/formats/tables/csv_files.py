"""CSV files in any common dialect, and the folder of them that holds a case."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.case_rows import CASE_TABLES, USUAL_TABLES, case_rows, tables_of
from tep_ampl.formats.cells import guarded
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.table import Row
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.mapping.model import IGNORE, CaseMap, Contents
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, SETTINGS, Layout
from tep_ampl.formats.study_schema import GENERATORS, WITHIN_BUS
from tep_ampl.formats.tables.folders import SUFFIXES as SUFFIXES
from tep_ampl.formats.tables.folders import case_files
from tep_ampl.formats.tables.header_rows import named_columns
from tep_ampl.formats.tables.page import Page
from tep_ampl.formats.tables.reading import open_pages
from tep_ampl.formats.tables.settings import setting_rows
from tep_ampl.formats.text import number_text, read_bytes, read_text
from tep_ampl.network.case import Case
from tep_ampl.network.extras import TableRead
from tep_ampl.network.validation import MAX_CORRIDORS, warn
from tep_ampl.runtime.safe_write import write_together

WRITTEN = {SETTINGS: "case.csv"} | {layout: f"{name}.csv" for name, layout in CASE_TABLES.items()}
_DELIMITERS = ",;\t| "
_SNIFFED_LINES = 100


def read_page(path: Path, *layouts: Layout) -> Page:
    """Split by the delimiter under which one row names the most columns of a layout."""
    text = read_text(path)
    top = "\n".join(text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES])

    def fit(delimiter: str) -> tuple[int, int]:
        rows = list(_rows(top, delimiter, path, strict=False))
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        width, regular = widths.most_common(1)[0] if widths else (0, 0)
        if delimiter == " ":  # spaces split `Pd (MW)` and titles too, so the rows must line up
            rows = [row for row in rows if len(row.cells) == width and regular > 1]
        found = (named_columns(row, layout, 2) for row in rows for layout in layouts)
        known = max((len(set(columns.values())) for columns in found), default=0)
        return known if known > 1 else 0, 0 if delimiter == " " else regular

    delimiter = max(_DELIMITERS, key=fit)
    return Page(str(path), path.stem, list(_rows(text, delimiter, path, strict=True)), delimiter)


def _rows(text: str, delimiter: str, path: Path, strict: bool) -> Iterator[Row]:
    text = re.sub(r"(?m)^```\w*$", "", text)  # the fence around a table copied from Markdown
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, count = 1, 0
    try:
        for fields in reader:
            cells, wrapped = list(map(str.strip, fields)), strict and reader.line_num > line
            if wrapped and any(_swallows_rows(field, delimiter, cells) for field in fields):
                raise InputError(f"{path}, row {line}: a quote is opened and not closed")
            if any(cells):
                count += 1
                yield Row(line, cells)
            if count > MAX_CORRIDORS + _SNIFFED_LINES:
                raise InputError(f"{path}: the file exceeds the limit of {MAX_CORRIDORS:,} rows")
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, row {line}: not valid CSV: {error}") from error


def _swallows_rows(field: str, delimiter: str, cells: list[str]) -> bool:
    """Whether a field of several lines holds what looks like a row, and not a wrapped note."""
    least = max(2, len(cells) - 1)
    return any(
        line.count(delimiter) >= least and sum(c.isdigit() for c in line) >= least
        for line in field.split("\n")[1:]
    )


def open_folder(source: Path, given: CaseMap | None) -> Contents:
    own, others, name = case_files(source)
    draft = Draft(str(source), name or own[0].parent.resolve().name)
    draft.tables_read += [TableRead(str(p), "", 0, "not named like this case") for p in others]
    prefix = re.compile("(?i)^" + r"[\W_]*".join(map(re.escape, name)) + r"[\W_]*")
    pages = []
    for path in own:
        title = prefix.sub("", path.stem)
        try:
            pages.append(replace(read_page(path, BUSES, CORRIDORS, DC_LINES), title=title))
        except InputError as error:
            why = str(error).removeprefix(str(path)).strip(":, ")
            ignored = given and any((t.place, t.role) == (path.name, IGNORE) for t in given.tables)
            if _is_needed(title, empty="is empty" in why) and not ignored:
                raise
            if "is empty" not in why and not ignored:
                warn(str(path), f"is not read: {why}")
            draft.tables_read.append(TableRead(str(path), "", 0, why))
    contents = open_pages(draft, pages, given)
    return contents._replace(apply=lambda mapping: _unless_stray(source, contents.apply(mapping)))


def _unless_stray(source: Path, case: Case) -> Case:
    """The case, unless the user named a file of its folder that is none of its tables."""
    used = (table.place.partition(", row")[0] for table in case.tables_read if table.role)
    if not source.is_dir() and source.name not in (Path(place).name for place in used):
        raise InputError(f"{source}: a CSV case is a folder with buses.csv and corridors.csv")
    return case


def _is_needed(title: str, empty: bool) -> bool:
    """Whether a file that can't be read is surely of the case, and not just in its folder."""
    named = read_title(title)
    usual = any(plain(title) in layout.names.split() for layout in (BUSES, CORRIDORS, SETTINGS))
    return usual or (named.bare and named.subject != "results" and not empty)


def write_folder(case: Case, folder: Path) -> list[str]:
    """Returns the names of the files. An earlier case's other tables are emptied."""
    contents = {}
    used = {SETTINGS, *tables_of(case).values()}
    for layout, name in WRITTEN.items():
        if layout not in used and not _is_ours(folder / name, case, layout):
            continue
        rows = setting_rows(case) if layout is SETTINGS else case_rows(case, layout)
        text = io.StringIO()
        csv.writer(text).writerows([_field(cell) for cell in row] for row in rows)
        # Excel reads UTF-8 only after a byte-order mark.
        encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
        contents[folder / name] = text.getvalue().encode(encoding)
    write_together(contents)
    return [path.name for path in contents]


def _field(cell: str | float | None) -> str:
    if cell is None:
        return ""
    return guarded(cell) if isinstance(cell, str) else number_text(cell)


def _is_ours(path: Path, case: Case, layout: Layout) -> bool:
    """Whether there is a file that we may empty. A user's own `generators.csv` is not one."""
    if not os.path.exists(path):  # noqa: PTH110
        return False
    if layout in USUAL_TABLES.values():
        return True
    header = read_bytes(path).partition(b"\n")[0].decode("utf-8-sig", "replace").strip().split(",")
    marks = [WITHIN_BUS.key] if layout is GENERATORS else case_rows(case, layout)[0]
    return set(marks) <= set(header)
