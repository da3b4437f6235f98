"""What only a workbook has: merged cells and number formats; and .ods, and DataFrames."""

import re
from datetime import datetime
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
from case_files import BUSES, CORRIDORS, SMALL, read_quietly, refusal, sheets_of, workbook
from openpyxl import Workbook, load_workbook

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats import read_case
from tep_ampl.formats.tables.workbook import read_pages
from tep_ampl.network.case import Case

IN_GW = "Bus,Load,Pmax\n1,0,1.5\n2,1.2005,0\n3,0.08,0.05"


def edited(path, merges=(), formats=(), **tables):
    """A workbook with some cells of its first sheet merged or formatted."""
    book = load_workbook(workbook(path / "a.xlsx", **sheets_of(tables | {"Corridors": CORRIDORS})))
    for cells in merges:
        book.worksheets[0].merge_cells(cells)
    for cells, code in formats:
        for row in book.worksheets[0][cells]:
            for cell in row:
                cell.number_format = code
    book.save(path / "a.xlsx")
    return path / "a.xlsx"


def test_a_merged_unit_holds_for_each_column_under_it(tmp_path):
    assert read_quietly(edited(tmp_path, ["B1:C1"], Buses=f",GW\n{IN_GW}")) == SMALL
    with pytest.warns(CaseWarning, match="'Pmax' has no unit"):
        read_case(edited(tmp_path, Buses=f",GW\n{IN_GW}"))


def test_a_merged_bus_holds_for_each_generator_beside_it(tmp_path):
    units = "Bus,Unit,Pmax\n1,a,1000\n,b,500\n3,c,50"
    loads = "Bus,Load\n1,0\n2,1200.5\n3,80"
    assert read_quietly(edited(tmp_path, ["A2:A3"], Generators=units, Buses=loads)) == SMALL


@pytest.mark.parametrize(
    ("code", "buses"),
    [
        ('0.000" GW"', IN_GW),
        ("0.0\\ \\G\\W;[Red]-0.0", IN_GW),
        ('0.0" GW peak"', IN_GW),
        ('#,##0.0,"MW"', "Bus,Load,Pmax\n1,0,1500000\n2,1200500,0\n3,80000,50000"),
    ],
)
def test_a_unit_in_the_number_format(tmp_path, code, buses):
    assert read_quietly(edited(tmp_path, formats=[("B2:C4", code)], Buses=buses)) == SMALL


def test_a_format_that_contradicts_its_header(tmp_path):
    path = edited(tmp_path, formats=[("B2:C4", '0 "GW"')], Buses=BUSES)
    assert "is in MW by its header, but in GW by the cell's format" in refusal(path)


def test_a_legend_on_another_sheet_counts_if_the_numbers_suit_it(tmp_path):
    legend = "Sheet,Column,Meaning,Unit\nBuses,Load,Peak,GW\nBuses,Pmax,Size,GW"
    assert read_quietly(edited(tmp_path, Buses=IN_GW, Legend=legend)) == SMALL
    in_mw = BUSES.replace("demand_mw,gen_max_mw", "Load,Pmax")
    with pytest.warns(CaseWarning, match="doesn't suit its numbers"):
        assert read_case(edited(tmp_path, Buses=in_mw, Legend=legend)) == SMALL


def test_costs_that_their_formats_show_in_two_multiples(tmp_path):
    formats = [("G2:G3", '0 "M$"'), ("G4:G4", '0 "k$"')]
    path = edited(tmp_path, formats=formats, Corridors=CORRIDORS, Buses=BUSES)
    assert "give all costs in one" in refusal(path)


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_other_workbooks_are_read_with_their_merges_and_formats(suffix):
    """xlwt and LibreOffice wrote these. Their formats show GW, kW, percent and thousands."""
    assert read_quietly(Path(__file__).parent / "files" / f"formats{suffix}") == SMALL


def test_a_merge_as_large_as_the_sheet_is_refused(tmp_path):
    book = load_workbook(edited(tmp_path, Buses=BUSES))
    book["Buses"]["XFD1000"] = "x"
    book["Buses"].merged_cells.add("A4:XFD999")
    book.save(tmp_path / "a.xlsx")
    assert "sheet Buses, cell A4: merges exceed" in refusal(tmp_path / "a.xlsx")


def test_frames_are_read_by_the_same_rules():
    buses = pd.DataFrame({"Load (GW)": [None, 1.2005, 0.08]}, index=[1, 2, 3])
    units = pd.DataFrame({"node": [1, 1, 3], "capacity": [1000, 500, 50]})
    lines = SMALL.to_frames()["corridors"].set_index("corridor")
    assert Case.from_frames(buses, lines, generators=units) == SMALL
    with pytest.raises(InputError, match="generators, row 2: unknown bus '9'"):
        Case.from_frames(buses, lines, generators=units.replace({3: 9}))


@pytest.mark.parametrize("placed", [True, False])
def test_plain_numbers_stay_in_their_places_among_other_cells(tmp_path, placed):
    rows = [[7, "a", 1.5e-7, datetime(2030, 1, 2), -3.25], [0.4, 2, True, 10**15, 12]]
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.active["B2"].number_format, book.active["E2"].number_format = "000", "0.00"
    book.save(tmp_path / "whole.xlsx")
    with ZipFile(tmp_path / "whole.xlsx") as whole, ZipFile(tmp_path / "a.xlsx", "w") as copy:
        for name in whole.namelist():
            content = whole.read(name)
            copy.writestr(name, content if placed else re.sub(rb'<c r="[BC]\d"', b"<c", content))
    rows[1][1] = "002"
    assert repr([row.cells for row in read_pages(tmp_path / "a.xlsx")[0].rows]) == repr(rows)
