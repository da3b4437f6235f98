"""A table of candidates, on cases of other formats."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from outside_grids import five_buses, read, refusal, write

import tep_ampl
from tep_ampl import formats
from tep_ampl.network.extras import Site

HEADER = "from,to,x_pu,capacity_mw,cost,max_new"


@pytest.fixture
def added(tmp_path):
    """The five buses with this table, or with `refusal` what is said of it."""
    five_buses(tmp_path)

    def with_table(text, how=read):
        (tmp_path / "new.csv").write_text(text)
        return how(tmp_path / "five.m", candidates=tmp_path / "new.csv")

    return with_table


def test_garver_without_candidates_and_its_table_give_the_published_optimum(tmp_path):
    garver = read("garver6")
    built = tuple(c._replace(max_new=0, cost=0.0) for c in garver.corridors if c.existing)
    write(replace(garver, corridors=built), tmp_path / "grid")
    rows = (
        f"{c.from_bus},{c.to_bus},{c.x_pu},{c.capacity_mw},{c.cost},5" for c in garver.corridors
    )
    (tmp_path / "grid" / "offers.csv").write_text("\n".join([HEADER, *rows]))
    case = read(tmp_path / "grid", candidates=tmp_path / "grid" / "offers.csv")
    assert len(case.corridors) == 15 and tep_ampl.solve(case, threads=1).cost == 110


def test_a_row_like_the_grids_circuit_opens_its_corridor(added):
    case = added(f"{HEADER}\n2,1,,,30,2\n2,3,0.06,90,20,1\n1,3,0.02,200,50,1\n1,15,0.1,60,9,1")
    assert [(c.id, *c[3:8]) for c in case.corridors if c.max_new] == [
        ("b1", 0.04, 2, 70, 30, 2), ("b3", 0.06, 1, 90, 20, 1),
        ("new3", 0.02, 0, 200, 50, 1), ("new4", 0.1, 0, 60, 9, 1),
    ]  # fmt: skip
    assert case.ac and len(case.generators) == 4


def test_project_columns_units_and_the_currency_are_read(added):
    case = added(
        "corridor,from,to,X (ohm/km),length_km,capacity_mw,cost (million EUR),max_new,r_pu,"
        "replaces,exclusive_group,first_year,emergency_mw,Permit risk\n"
        "big,2,3,0.529,40,300,12,1,0.002,b3,east,2031,330,0.4\nb4,1,2,0.529,80,100,5,1,,,east,,,0.1"
    )
    assert [(c.id, c.x_pu) for c in case.corridors[-2:]] == [("big", 0.02), ("newb4", 0.04)]
    assert case.projects == (
        ("big", "east", "", "b3", 2031, None),
        ("newb4", "east", "", "", None, None),
    )
    assert ("big", 0.002) in case.resistances and ("big", 330) in case.emergency_ratings
    assert case.cost_unit == "million EUR"
    assert "Permit risk" in " ".join(case.notes) and "b4 becomes newb4" in " ".join(case.notes)


def test_existing_circuits_that_the_table_repeats_count_once(added):
    case = added(f"{HEADER},existing\n1,2,0.04,70,30,1,2\n1,15,0.1,60,9,1,0")
    assert sum(c.existing for c in case.corridors) == 7
    assert "row 2: the grid has 2" in added(f"{HEADER},existing\n1,2,0.04,70,30,1,1", refusal)


def test_a_workbook_may_offer_dc_lines_too(tmp_path):
    five_buses(tmp_path)
    circuits = pd.DataFrame([[1, 15, 0.1, 60, 9, 1]], columns=HEADER.split(","))
    links = pd.DataFrame(
        [{"dc_line": "link", "from": 1, "to": 14, "max_mw": 50, "cost": 40, "max_new": 2}]
    )
    with pd.ExcelWriter(tmp_path / "new.xlsx") as book:
        circuits.to_excel(book, sheet_name="Lines", index=False)
        links.to_excel(book, sheet_name="HVDC", index=False)
    case = read(tmp_path / "five.m", candidates=tmp_path / "new.xlsx")
    assert case.dc_lines == (("link", "1", "14", -50, 50, 0, 0, 0, 40, 2),)
    assert case.corridors[-1].id == "new1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}\n1,99,0.1,60,9,1", "row 2: unknown bus '99'"),
        (f"{HEADER}\n1,15,,60,9,1", "row 2: x_pu is missing"),
        (f"{HEADER}\n1,15,0.1,60,dear,1", "row 2: cost must be"),
        (f"{HEADER}\n1,15,0.1,60,-4,1", "row 2: cost must not be negative"),
        (f"{HEADER},replaces\n1,15,0.1,60,9,1,b77", "b77"),
        (
            f"corridor,{HEADER}\nA,1,15,0.1,60,9,1\nA,1,14,0.1,60,9,1",
            "row 3: corridor 'A' is repeated",
        ),
        ("from,to,x_pu,capacity_mw\n1,15,0.1,60", "cost"),
        (HEADER, "lists no candidate"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(text, cause, added):
    said = added(text, refusal)
    assert "new.csv" in said and cause in said


def test_geojson_has_the_grid_and_marks_the_plan(added, tmp_path):
    case = added(f"{HEADER}\n1,2,,,30,2\n1,15,0.1,60,9,1\n1,14,0.1,60,9,1")
    with pytest.raises(tep_ampl.InputError, match="no coordinates"):
        write(case, tmp_path / "plan.geojson")
    sites = (Site(b.label, "", 230, 7.0 + n, 50.0, True) for n, b in enumerate(case.buses))
    plan = {"b1": {2030: 1}, "new2": {2030: 0, 2035: 1}}
    built = (c._replace(existing=c.existing + (c.id in plan)) for c in case.corridors)
    formats.write_case(
        replace(case, sites=tuple(sites), corridors=tuple(built)), tmp_path / "plan.geojson", plan
    )
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    found = {f["properties"]["id"]: f["properties"] | f["geometry"] for f in features}
    assert found["15"]["coordinates"] == [11, 50] and found["b4"]["capacity_mw"] is None
    assert found["new2"]["coordinates"] == [[7, 50], [11, 50]]
    keys = "status", "existing", "added", "year", "investment"
    assert [[found[name][key] for key in keys] for name in ("b1", "b3", "new2", "new3")] == [
        ["reinforced", 2, 1, 2030, 30], ["existing", 1, 0, None, 0], ["new", 0, 1, 2035, 9],
        ["candidate", 0, 0, None, 0],
    ]  # fmt: skip


def test_a_row_of_totals_is_no_candidate(added):
    table = f"corridor,{HEADER}\nnorth,1,3,0.02,200,50,1\nsouth,1,15,0.1,60,9,1\n"
    assert added(f"{table}Total,,,,,59,2").corridors == added(table).corridors


def test_an_unknown_end_gets_the_grids_buses_and_what_to_do(added):
    said = added(f"{HEADER}\n1,Quarry,0.1,60,9,1", refusal)
    assert "row 2: unknown bus 'Quarry'" in said
    assert "in service in the grid: '1', '2'" in said and "new substation" in said


def test_an_unknown_corridor_to_replace_gets_the_id_of_the_one_beside_it(added):
    said = added(f"{HEADER},replaces\n2,3,0.06,150,9,1,2-3", refusal)
    assert "replaces takes a corridor's id: between its buses, 'b3'" in said


def test_a_common_header_gets_its_column_and_a_remark_no_note(added):
    more = "In-service year,Emergency rating,Comment"
    case = added(f"{HEADER},{more}\n1,3,0.02,200,50,1,2031,240,by the river")
    (note,) = (note for note in case.notes if "new.csv" in note)
    assert "'In-service year', give it as first_year" in note and "as emergency_mw" in note
    assert "Comment" not in note


def test_a_candidate_that_is_out_of_service_is_counted_as_left_out(added):
    case = added(f"{HEADER},status\n1,3,0.02,200,50,1,0\n1,15,0.1,60,9,1,1")
    assert case.tables_read[-1].columns == "left out 1 out of service"
