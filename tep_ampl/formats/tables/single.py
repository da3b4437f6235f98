"""Find the one table of a given layout, as in the file of a plan."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats.headers import plain, words
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.schema import Layout
from tep_ampl.formats.tables import csv_files, workbook
from tep_ampl.formats.tables.header_rows import HeaderReader, named_columns
from tep_ampl.formats.tables.page import Page
from tep_ampl.network.validation import listed, quoted


class Candidate(NamedTuple):
    page: Page
    position: int  # among the page's rows
    known: frozenset[int]  # the cells that name a column
    complete: bool


def pages_of(path: Path, layout: Layout) -> list[Page]:
    """The sheets of a workbook, or any other file as one page of CSV."""
    if path.suffix.lower() in workbook.SUFFIXES:
        return workbook.read_pages(path)
    return [csv_files.read_page(path, layout)]


def _find_header(page: Page, layout: Layout) -> Candidate | None:
    """The first row that names every required column, or else the row that comes closest."""
    best = None
    least = 1 + any(column.required for column in layout.columns)  # a list may have one column
    for position, row in enumerate(page.rows):
        found = named_columns(row, layout, least)
        named = {column for column in found.values() if not column.descriptive}
        complete = len(named) >= least and all(c in named for c in layout.columns if c.required)
        if complete or len(found) > (len(best.known) if best else 0):
            best = Candidate(page, position, frozenset(found), complete)
        if complete:
            break
    return best


def single_table(pages: Sequence[Page], layout: Layout, place: str) -> Table:
    page, position, known, _ = _locate(pages, layout, place)
    # In a bare list, a row of names could be taken for the header's second row.
    is_list = not any(column.required for column in layout.columns)
    rows = page.rows[: position + 1] if is_list else page.rows
    names, _, stop = HeaderReader(rows, [layout]).downward(position)
    top = page.rows[position]
    rows = [
        row
        for row in page.rows[stop:]
        if any(set(words(str(row.at(at)))) != set(words(str(top.at(at)))) for at in known)
    ]
    table = Table(page.place, page.title, names, rows, top.number, delimiter=page.delimiter)
    table.read_as(layout)
    return table


def _locate(pages: Sequence[Page], layout: Layout, place: str) -> Candidate:
    """The table's header. One on a page that is named for the table wins over the others."""
    named = [page for page in pages if plain(page.title) in layout.names.split()]
    named = [page for page in named if plain(page.title) == plain(layout.title)] or named
    headers: list[Candidate] = []
    for candidates in named, [page for page in pages if page not in named]:
        headers += [header for page in candidates if (header := _find_header(page, layout))]
        complete = [header for header in headers if header.complete]
        if len(complete) > 1:
            titles = listed([quoted(header.page.title) for header in complete])
            raise InputError(
                f"{place}: the sheets {titles} could each be the table of {layout.title.lower()}. "
                f"Name the one to read {layout.title!r}."
            )
        if complete:
            return complete[0]
    if not headers:
        wanted = listed([column.key for column in layout.columns if column.required])
        wanted = wanted or "corridor, or with from and to"
        raise InputError(f"{place}: found no {layout.title.lower()} header, a row with {wanted}")
    return max(headers, key=lambda header: (header.page in named, len(header.known)))
