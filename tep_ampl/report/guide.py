"""The sheets that help a reader find their way in a workbook: its contents and its glossary."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from tep_ampl.report.sheet import Cell, Link, Sheet


def with_guide(
    sheets: Sequence[Sheet], terms: Mapping[str, str], elsewhere: Mapping[Link, str] | None = None
) -> list[Sheet]:
    """Put Contents and Glossary after the first sheet, and head each other one with its purpose.

    `elsewhere` gives the purposes of sheets in other workbooks, which are listed last.
    """
    first, *rest = sheets
    glossary = _glossary_sheet(terms, sheets)
    purposes = {Link(s.name): s.purpose or s.title for s in (first, glossary, *rest)}
    headed = [replace(s, notes=[s.purpose, *s.notes]) if s.purpose else s for s in rest]
    return [first, _contents_sheet({**purposes, **(elsewhere or {})}), glossary, *headed]


def link_cell(link: Link) -> Cell:
    return Cell(f"{link.file}: {link.sheet}" if link.file else link.sheet, link=link)


def _contents_sheet(purposes: Mapping[Link, str]) -> Sheet:
    rows = [[link_cell(link), purpose] for link, purpose in purposes.items()]
    table = pd.DataFrame(rows, columns=["Sheet", "What it shows"])
    notes = ["Click a name to go to its sheet."]
    return Sheet("Contents", "Contents", table, notes, widths={"What it shows": 110})


def _glossary_sheet(terms: Mapping[str, str], sheets: Sequence[Sheet]) -> Sheet:
    """The glossary of the terms that the sheets use. An entry may be several: "BKSa, BKSb"."""
    text = "\n".join(words for sheet in sheets for words in _texts(sheet))
    rows = [
        [entry, meaning]
        for entry, meaning in sorted(terms.items(), key=lambda term: term[0].lower())
        if any(re.search(rf"\b{re.escape(t)}", text, re.IGNORECASE) for t in entry.split(", "))
    ]
    return Sheet(
        "Glossary",
        "Glossary",
        pd.DataFrame(rows, columns=["Term", "Meaning"]),
        purpose="The terms and abbreviations that this workbook uses.",
        widths={"Meaning": 110},
    )


def _texts(sheet: Sheet) -> Iterator[str]:
    yield from (sheet.title, sheet.purpose, *sheet.opening, *sheet.notes, *sheet.headers)
    cells = (cell for row in sheet.rows() + sheet.total_rows() for cell in row)
    yield from (cell.value for cell in cells if isinstance(cell.value, str))
