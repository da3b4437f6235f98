"""A user or a program may edit the buses and corridors alone, though a case now has more tables."""

from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from ac_grid import AC_GRID
from case_files import read_with_warnings, text_file

from tep_ampl import Bus, Case, Corridor, check, read_case, solve, write_case

pytestmark = pytest.mark.filterwarnings("ignore::tep_ampl.CaseWarning")


@pytest.fixture
def case(tmp_path):
    return replace(read_case(text_file(tmp_path / "source.m", AC_GRID)), dc_lines=())


def edits(case):
    buses, corridors = case.buses, case.corridors
    plant = next(bus.label for bus in buses if bus.gen_max_mw)

    def each(rows, change):
        return [row._replace(**change(row)) for row in rows]

    return {
        "more generation": (each(buses, lambda b: {"gen_max_mw": b.gen_max_mw * 4 / 3}), corridors),
        "none": (each(buses, lambda b: {"gen_max_mw": 0, "gen_min_mw": 0}), corridors),
        "fixed": (each(buses, lambda b: {"gen_min_mw": b.gen_max_mw}), corridors),
        "a bus less": (
            [bus for bus in buses if bus.label != plant],
            [c for c in corridors if plant not in c[1:3]],
        ),
        "a bus more": (
            [*buses, Bus("99", 10, 33)],
            [*corridors, Corridor("new", "99", plant, 0.1, 1, 100, 5, 2)],
        ),
        "other circuits": (
            buses,
            each(
                corridors,
                lambda c: {"x_pu": round(c.x_pu * 1.23, 9), "capacity_mw": 333, "existing": 3},
            ),
        ),
        "fewer circuits": (buses, each(corridors, lambda c: {"existing": min(c.existing, 1)})),
        "reversed": (buses[::-1], corridors[::-1]),
    }


def edited(case):
    for name, (buses, corridors) in edits(case).items():
        yield name, replace(case, buses=tuple(buses), corridors=tuple(corridors))


@pytest.mark.parametrize("form", ["grid", "grid.m", "grid.dat"])
def test_an_edited_case_reads_back_equal(case, tmp_path, form):
    for name, own in edited(case):
        write_case(own, tmp_path / form)
        assert read_case(tmp_path / form) == own, name


def test_an_edited_case_has_the_answers_of_its_buses_and_corridors(case):
    for name, own in edited(case):
        bare = Case(own.buses, own.corridors, own.base_mva, shifts=own.shifts)
        assert check(own, {}).dc_feasible == check(bare, {}).dc_feasible, name
        if name == "a bus less":
            assert solve(own, threads=1).cost == solve(bare, threads=1).cost


def test_two_frames_may_be_edited_without_the_others(case):
    for name, own in edited(case):
        frames, changed = case.to_frames(), own.to_frames()
        again = Case.from_frames(**frames | {n: changed[n] for n in ("buses", "corridors")})
        assert (again.buses, again.corridors) == (own.buses, own.corridors), name


@pytest.mark.parametrize("mw", [0, 777])
def test_generation_may_be_edited_in_a_folders_buses(case, tmp_path, mw):
    write_case(case, tmp_path / "grid")
    assert "add up" not in read_with_warnings(tmp_path / "grid")[1]
    buses = pd.read_csv(path := tmp_path / "grid" / "buses.csv")
    buses.loc[0, ["gen_max_mw", "gen_min_mw"]] = mw, 0
    buses.to_csv(path, index=False)
    again, said = read_with_warnings(path.parent)
    assert again.buses == (case.buses[0]._replace(gen_max_mw=mw, gen_min_mw=0), *case.buses[1:])
    assert f"the units of bus {case.buses[0].label} don't add up" in said


def test_a_workbooks_buses_may_be_edited_and_given_years(case, tmp_path):
    write_case(case, path := tmp_path / "grid.xlsx")
    book = openpyxl.load_workbook(path)
    sheet, width = book["Buses"], book["Buses"].max_column
    sheet["C2"] = 777
    for at, (year, mw) in enumerate([(2030, 800), (2040, 900)], width + 1):
        sheet.cell(1, at, f"Pmax {year}")
        sheet.cell(2, at, mw)
    book.save(path)
    again = read_case(path)
    assert again.buses[0].gen_max_mw == 777
    assert [(row.year, row.gen_max_mw) for row in again.scenarios] == [(2030, 800), (2040, 900)]


def test_an_edit_of_a_written_gen_matrix_wins(case, tmp_path):
    first = case.buses[0]._replace(gen_max_mw=2 * case.buses[0].gen_max_mw)
    write_case(replace(case, buses=(first, *case.buses[1:])), path := tmp_path / "grid.m")
    head, mark, rest = path.read_text().partition("mpc.gen = [\n")
    row, _, rest = rest.partition("\n")
    cells = row.split()
    cells[8] = str(float(cells[8]) + 5)
    path.write_text(f"{head}{mark}{' '.join(cells)}\n{rest}")
    again = read_case(path)
    assert again.buses[0].gen_max_mw == first.gen_max_mw + 5
    assert again.generators[0].gen_max_mw == float(cells[8])
