"""Small files that stand for huge ones: far cells, repeats, merges and includes."""

import tracemalloc
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
from case_files import SMALL, read_quietly, refusal, text_file

from tep_ampl.errors import InputError
from tep_ampl.formats import write_case
from tep_ampl.formats.cells import Percent, Uncomputed
from tep_ampl.formats.dat import size, tokens
from tep_ampl.formats.tables import sheet_cells
from tep_ampl.formats.tables.workbook import read_pages

FILES = Path(__file__).parent / "files"


def cell(text="", attributes=""):
    kind = 'office:value-type="string"' if text else ""
    return f"<table:table-cell {kind} {attributes}><text:p>{text}</text:p></table:table-cell>"


def across(count, text=""):
    return cell(text, f'table:number-columns-repeated="{count}"')


def row(*cells, repeats=1):
    opening = f'<table:table-row table:number-rows-repeated="{repeats}">'
    return f"{opening}{''.join(cells)}</table:table-row>"


def ods(folder, *rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(folder / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Buses">{"".join(rows)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "a.ods"


def filled_cells(path):
    rows = read_pages(path)[0].rows
    return {(r.number, at): c for r in rows for at, c in enumerate(r.cells) if c is not None}


def test_a_far_cell_of_an_ods_keeps_its_place(tmp_path):
    empty = row(across(16_384), repeats=1_048_574)
    path = ods(tmp_path, row(cell("a")), empty, row(across(16_383), cell("x")), empty)
    assert filled_cells(path) == {(1, 0): "a", (1_048_576, 16_383): "x"}


def test_a_far_cell_of_an_xls_keeps_its_place():
    """xlwt wrote this. A grid of all its cells would take 134 MB in pointers alone."""
    tracemalloc.start()
    try:
        found, peak = filled_cells(FILES / "far-cell.xls"), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    first = {(1, 0): "a", (1, 1): 2.5, (1, 2): True, (1, 3): datetime(2030, 1, 2), (1, 4): "#N/A"}
    assert found == first | {(65_536, 255): "x"} and peak < 50e6


def test_repeated_rows_and_cells_are_read(tmp_path):
    path = ods(tmp_path, row(cell(), across(2, "x"), repeats=2), row(cell("y")))
    assert filled_cells(path) == {(1, 1): "x", (1, 2): "x", (2, 1): "x", (2, 2): "x", (3, 0): "y"}


def test_every_kind_of_ods_cell(tmp_path):
    cells = row(
        cell('a<text:s text:c="2"/><text:span>b</text:span>c</text:p><text:p>d'),
        cell("", 'office:value-type="percentage" office:value="0.4"'),
        cell("", 'office:value-type="boolean" office:boolean-value="false"'),
        cell("", 'office:value-type="date" office:date-value="2030-01-02"'),
        cell("#DIV/0!", 'office:string-value=""'),
        '<table:table-cell table:formula="of:=1+1"/>',
        "<table:table-cell><office:annotation><text:p>note</text:p></office:annotation>"
        "</table:table-cell>",
    )
    path = ods(tmp_path, f"<table:table-header-rows>{cells}</table:table-header-rows>")
    found = list(filled_cells(path).values())
    assert found == ["a  bc\nd", 0.4, False, datetime(2030, 1, 2), "#DIV/0!", "=1+1"]
    assert (type(found[1]), type(found[5])) == (Percent, Uncomputed)


WHOLE_SHEET = 'table:number-rows-spanned="1048576" table:number-columns-spanned="1024"'


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([row(cell(), cell("x"), repeats=10**12)], "cell B1: repeated rows exceed"),
        ([row(across(1024, "x"), repeats=1000)], "cell AMJ1: repeated rows exceed"),
        ([row(cell(), across(10**12, "x"))], "cell B1: this cell, or a repeat of it, is outside"),
        ([row(repeats=10**9), row(cell("x"))], "cell A1000000001: this cell"),
        (
            [row(cell("x", WHOLE_SHEET)), row(repeats=10**6), row(across(1023), cell("y"))],
            "cell A1: merges exceed",
        ),
        ([row(across(16_383), cell("x"))] * 7, "cell XFD7: the workbook exceeds"),
    ],
)
def test_an_ods_beyond_the_limits_names_the_cell(tmp_path, monkeypatch, rows, words):
    monkeypatch.setattr(sheet_cells, "_MOST_CELLS", 100_000)
    assert f"a.ods, sheet Buses, {words}" in refusal(ods(tmp_path, *rows))


@pytest.mark.parametrize("command", ["include", "data"])
@pytest.mark.parametrize(
    ("filling", "limit"),
    [
        ("1 " * 1100, "2,000 words"),
        ("=" * 1100, "2,000 words"),
        ("," * 1100, "2,000 words"),
        ("#\n" * 1100, "2,000 lines"),
        ("#" + "x" * 600_000, "1 MB"),
    ],
    ids=["words", "signs", "commas", "comments", "bytes"],
)
def test_the_limits_hold_for_a_dat_with_its_includes(
    tmp_path, monkeypatch, command, filling, limit
):
    monkeypatch.setattr(size, "MAX_FILE_ITEMS", 2000)
    monkeypatch.setattr(size, "MAX_FILE_BYTES", 10**6)
    text_file(tmp_path / "b.dat", filling)
    words = f"with 'b.dat', the case exceeds the limit of {limit}"
    for text in (f"{command} b.dat;\n" * 2, f"{command} b.dat;\n{filling}"):
        path = text_file(tmp_path / "a.dat", text)
        with pytest.raises(InputError, match=rf"a\.dat, line \d: {words}"):
            next(tokens.Lexer(path).tokens(path))  # before its first word


def test_nested_includes_count_once_and_those_in_comments_not_at_all(tmp_path, monkeypatch):
    write_case(SMALL, tmp_path / "c.dat")
    words = size.size_of((tmp_path / "c.dat").read_text("utf-8")).words
    monkeypatch.setattr(size, "MAX_FILE_ITEMS", words + 20)
    text_file(tmp_path / "b.dat", "data c.dat;")
    path = text_file(tmp_path / "a.dat", "# include c.dat\n/* include c.dat */ include b.dat;")
    assert read_quietly(path).corridors == SMALL.corridors
