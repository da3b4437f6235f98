"""A case from the pages of a workbook or of a CSV folder."""

from collections.abc import Sequence
from functools import partial

from tep_ampl.formats.cells import read_label
from tep_ampl.formats.contents import contents_of
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import plain, unit_in, words
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import CaseMap, Contents
from tep_ampl.formats.schema import SETTINGS
from tep_ampl.formats.study_schema import role_by_name
from tep_ampl.formats.tables.blocks import STRONG, strength
from tep_ampl.formats.tables.finding import find_tables
from tep_ampl.formats.tables.header_rows import is_number, is_wording
from tep_ampl.formats.tables.page import Page, Row
from tep_ampl.formats.tables.settings import NOTE, Settings
from tep_ampl.network.extras import TableRead

_OF_ALL = {"all", "unit", "units", "todos", "todas", "unidade", "unidades", "unidad"}
_TITLE_ROWS = 5


def open_pages(draft: Draft, pages: Sequence[Page], given: CaseMap | None) -> Contents:
    tables: list[Table] = []
    remarks: list[str] = []
    settings = Settings(draft, reads_base=not (given and given.base_mva))
    for page in pages:
        if known := _known_by_name(page):
            tables.append(known)
            continue
        found, loose = find_tables(page)
        has_grid = any(strength(table.names) == STRONG for table in found)
        name = "".join(words(page.title)[-1:]) if page.delimiter else plain(page.title)
        own = name in SETTINGS.names.split() and not has_grid
        headed = any(table.origin for table in found)
        if page.delimiter and not (own or headed):  # some other file of the folder
            tables += found
            continue
        stated = settings.read(page, page.rows if own else loose, not own, headed)
        if own or not headed:
            texts = list(filter(None, map(_remark, page.rows)))
            # Among other numbers, a unit is theirs unless it is said to be for all.
            numeric = not own and sum(not is_wording(row) for row in page.rows) > 1
            remarks += [text for text in texts if not numeric or _OF_ALL.intersection(words(text))]
        if own or (stated and not headed):
            draft.tables_read.append(TableRead(page.place, "settings", len(page.rows)))
            found = [] if own else [table for table in found if len(table.rows) > 20]
        tables += found
    return contents_of(draft, tables, remarks, partial(_cut, pages))


def _known_by_name(page: Page) -> Table | None:
    """A page such as `profiles`, which is one table and needs no search of its rows."""
    for r, row in enumerate(page.rows[:_TITLE_ROWS]):
        names = [read_label(cell) for cell in row.cells]
        is_title = len(row.filled) == 1 and any(len(x.filled) > 1 for x in page.rows[r:][:9])
        if not is_title and role_by_name(page.title, names):
            table = Table(page.place, page.title, names, page.rows[r + 1 :], row.number)
            table.delimiter = page.delimiter
            return table
    return None


def _cut(pages: Sequence[Page], name: str, header: int) -> Table | None:
    """The table whose header a mapping says is in this row. It runs to the end of the page."""
    for page in pages:
        for r, row in ((r, row) for r, row in enumerate(page.rows) if row.number == header):
            names = list(map(read_label, row.cells))
            table = Table(page.place, page.title, names, page.rows[r + 1 :], header)
            table.delimiter = page.delimiter
            table.name_columns()
            if table.page == name:
                return table
    return None


def _remark(row: Row) -> str:
    """A note, or a row of a legend. In `Peak load, 0.4, GW` the unit is that number's alone."""
    if row.filled[0] == NOTE or any(map(is_number, row.filled[1:])):
        return ""
    texts = list(map(read_label, row.filled))
    if len(texts) <= 3:
        return ": ".join(texts)
    stated = [text for text in texts if unit_in(text) in ("gw", "kw", "%", "ohm")]
    names = " ".join(text for text in texts if len(text.split()) <= 2 and text not in stated)
    return f"{names}: {stated[0]}" if len(stated) == 1 else ""
