"""A mapping that is written, edited as a person would, and given back."""

import tomllib

import pandas as pd
import pytest
from case_files import DAT, MATPOWER, SMALL, sheets_of, text_file, workbook

from tep_ampl import Case, InputError, check, read_case, solve, write_case
from tep_ampl.cli import main
from tep_ampl.formats import schema, write_mapping
from tep_ampl.formats.mapping.vocabulary import TABLES

BUSES = "bus,kv,demand_mw,gen_max_mw\nNorth,220,0,500\nSouth,220,170,0"
LINES = "from,to,x_pu,existing,capacity_mw,cost,max_new\nNorth,South,0.1,1,100,26,2"
NETWORK = (
    "InitialNode,FinalNode,LineType,Reactance,TTC,SecurityFactor,FixedInvestmentCost\n"
    "North,South,AC,0.1,200,0.7,\nNorth,South,AC,0.1,200,0.7,45"
)

pytestmark = pytest.mark.filterwarnings("ignore::tep_ampl.errors.CaseWarning")


def grid(folder, **tables):
    (folder / "grid").mkdir(exist_ok=True)
    for name, table in ({"buses": BUSES, "lines": LINES} | tables).items():
        text_file(folder / "grid" / f"{name}.csv", table)
    return folder / "grid"


def edited(source, *edits, more=""):
    """The source's mapping, with each first text replaced by the next."""
    path = source.parent / "map.toml"
    write_mapping(source, path)
    text = path.read_text(encoding="utf-8")
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text_file(path, text + more)


def read(source, *edits, more=""):
    return read_case(source, mapping=edited(source, *edits, more=more))


def test_the_file_lists_every_role_and_every_column_of_the_schema(tmp_path):
    text = edited(grid(tmp_path)).read_text(encoding="utf-8")
    content = tomllib.loads(text)
    assert content["version"] == 1
    assert content["table"][1]["columns"]["x_pu"] == {"as": "x_pu", "unit": "pu"}
    keys = [column.key for column in (*schema.BUSES.columns, *schema.DC_LINES.columns[:-4])]
    assert all(f"#   {name} " in text for name in (*TABLES.roles, *keys))


def test_a_refused_unit_is_given(tmp_path):
    source = grid(tmp_path, lines=LINES.replace("capacity_mw", "A_rating").replace("100", "300"))
    with pytest.raises(InputError, match="--write-mapping"):
        read_case(source)
    capacity = read(source, 'unit = "?"', 'unit = "A"').corridors[0].capacity_mw
    assert capacity == pytest.approx(3**0.5 * 220 * 0.3)


def test_an_unread_column_is_read_or_ignored_for_good(tmp_path):
    source, line = grid(tmp_path, lines=NETWORK), '"SecurityFactor" = "unread"'
    assert any("SecurityFactor" in note for note in read(source).notes)
    ignored = read(source, line, '"SecurityFactor" = "ignore"')
    assert ignored == read_case(source) and not any("Security" in n for n in ignored.notes)
    mapping = edited(source, line, '"SecurityFactor" = "capacity_share"')
    assert (solve(source).cost, solve(source, mapping=mapping, threads=1).cost) == (0, 45)


def test_one_table_is_split_by_its_rows(tmp_path):
    source = grid(tmp_path, lines=f"{NETWORK}\nNorth,South,DC,0.1,60,1,")
    links = """
        [[table]]
        place = "lines.csv"
        role = "DC lines"
        columns.LineType = { as = "filter", keep = ["DC"] }
        columns.InitialNode = "from"
        columns.FinalNode = "to"
        columns.TTC = "max_mw"
    """
    kept = '"LineType" = { as = "filter", keep = ["AC"] }'
    case = read(source, '"LineType" = "unread"', kept, more=links)
    assert [c.existing for c in case.corridors] == [1] and case.dc_lines[0][3:5] == (-60, 60)
    assert not any("LineType" in note for note in case.notes)


def test_words_of_ones_own_for_a_status(tmp_path):
    plants = "Node,MaximumPower,Invest\nNorth,400,\nSouth,90,Yes"
    source = grid(tmp_path, buses="bus,load\nNorth,0\nSouth,170", plants=plants)
    status = '"Invest" = { as = "status", values = { Yes = "out" } }'
    assert [b.gen_max_mw for b in read(source, '"Invest" = "unread"', status).buses] == [400, 0]


def test_a_series_becomes_scenarios(tmp_path):
    source = grid(tmp_path, series=",town\n0,60\n1,190")
    case = read(
        source, 'role = "unread"', 'role = "scenarios"',
        '"column 1" = "unread"', '"column 1" = "scenario"',
        '"town" = "unread"', '"town" = { as = "demand_mw", bus = "South" }',
    )  # fmt: skip
    assert [row[:4] for row in case.scenarios] == [
        ("0", None, "South", 60),
        ("1", None, "South", 190),
    ]


def test_a_header_that_no_guess_finds_and_a_mapping_written_by_hand(tmp_path):
    sheets = {"buses": BUSES, "Netz": "Stand,Mai\nVon,Nach,Blind,Grenze\nNorth,South,0.2,0.09\nx,y"}
    source = workbook(tmp_path / "grid.xlsx", **sheets_of(sheets))
    text = """
        version = 1
        base_mva = 50
        [[table]]
        place = "buses"
        role = "buses"
        columns = { bus = "bus", demand_mw = "demand_mw", gen_max_mw = "gen_max_mw", kv = "kv" }
        [[table]]
        place = "Netz"
        role = "existing lines"
        row = 2
        last_row = 3
        [table.columns]
        Von = "from"
        Nach = "to"
        Blind = "x_pu"
        Grenze = { as = "capacity_mw", unit = "GW" }
    """
    case = read_case(source, mapping=text_file(tmp_path / "map.toml", text))
    assert [c[1:6] for c in case.corridors] == [("North", "South", 0.2, 1, 90)]
    assert (case.base_mva, case.notes) == (50, ())


def test_a_doubt_holds_until_it_is_deleted_or_its_table_ignored(tmp_path):
    source = grid(tmp_path, HVDC="from,to,rating,cost\nNorth,South,80,9")
    with pytest.raises(InputError, match="settle this doubt.*candidate DC line"):
        read(source)
    case = read(source, 'role = "DC lines"', 'role = "ignore"')
    assert (case.dc_lines, case.notes) == ((), ())


def test_what_the_files_gain_later_is_noted_and_rows_may_move(tmp_path):
    source = grid(tmp_path)
    mapping, before = edited(source), read_case(source)
    lines = "Our lines\n\n" + LINES.replace("max_new", "max_new,tap") + ",1.1"
    case = read_case(grid(tmp_path, lines=lines, loads="bus,load\nSouth,5"), mapping=mapping)
    assert case == before
    assert [("'tap'" in n, "loads.csv" in n) for n in case.notes] == [(True, False), (False, True)]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "this release reads 1"),
        ("version = 1", "", "starts with version = 1"),
        ('format = "tables"', 'format = "matpower"', "this case's is 'tables'"),
        ('role = "corridors"', "role = corridors", r"not valid TOML.*line \d+"),
        ('role = "corridors"', 'role = "coridors"', "Did you mean 'corridors'"),
        ('role = "corridors"', 'rol = "corridors"', "unknown key 'rol'. Did you mean 'role'"),
        ("row = 1", 'row = "1"', "row must be a whole number"),
        ('"cost" = "cost"', '"cost" = "costs"', "column 'cost': .* Did you mean 'cost'"),
        ('"cost" = "cost"', '"cost" = "demand_mw"', "no meaning in a table with the role"),
        ('"cost" = "cost"', '"Cost" = "cost"', "row 1 has no column 'Cost'. Did you mean 'cost'"),
        ('"cost" = "cost"', '"cost" = "ignore"', "no column for cost"),
        ('"cost" = "cost"', '"cost" = "max_new"', "could each be max_new"),
        ('"cost" = "cost"', '"cost" = { as = "cost", year = 2030 }', "year doesn't go with"),
        ('"cost" = "cost"', '"cost" = { as = "filter" }', "needs keep"),
        ('"x_pu", unit = "pu"', '"x_pu", unit = "MW"', "no unit of x_pu. Its units are 'pu'"),
        ('place = "lines.csv"', 'place = "line.csv"', "no such table. Did you mean 'lines.csv'"),
    ],
)
def test_a_slip_is_named_with_its_place(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(grid(tmp_path), old, new)
    assert "map.toml" in str(caught.value)


def test_a_param_of_any_name_joins_its_table(tmp_path):
    text = DAT.replace("Smaxl", "zz") + "param wq := 1 5 2 7 3 0;"
    source = text_file(tmp_path / "a.dat", text)
    case = read(
        source, '"zz" = "unread"', '"zz" = "capacity_mw"',
        'place = "wq"\nrole = "unread"', 'place = "wq"\nrole = "buses"',
        '"wq" = "unread"', '"wq" = "demand_share"',
    )  # fmt: skip
    assert case.corridors == SMALL.corridors
    assert [bus.demand_mw for bus in case.buses] == [0, 7 * 1200.5, 0]


def test_a_matpower_column_or_field_is_swapped_or_ignored(tmp_path, same_through_its_mapping):
    text = MATPOWER.replace("0.1 0 0 0 0 1.05", "0.1 0 0 70 0 1.05") + "mpc.storage = [1 2];"
    source = text_file(tmp_path / "a.m", text)
    same_through_its_mapping(source)
    case = read(
        source, '"rate_a" = "rate_a"', '"rate_a" = "ignore"', '"rate_b" = "rate_b"',
        '"rate_b" = "rate_a"', 'role = "unread"', 'role = "ignore"', 'role = "candidates"',
        'role = "ignore"',
    )  # fmt: skip
    assert [c.capacity_mw for c in case.corridors] == [70]
    assert not any("storage" in note or "ne_branch" in note for note in case.notes)


def test_every_call_that_reads_a_case_takes_a_mapping(tmp_path):
    source = grid(tmp_path)
    mapping = edited(source, '"capacity_mw", unit = "MW"', '"capacity_mw", unit = "GW"')
    assert check(source, mapping=mapping).dc_feasible and not check(source).dc_feasible
    write_case(source, tmp_path / "out.dat", mapping=mapping)
    assert read_case(tmp_path / "out.dat").corridors[0].capacity_mw == 100_000
    text = (
        mapping.read_text("utf-8").replace("buses.csv", "buses").replace("lines.csv", "corridors")
    )
    frames = [pd.read_csv(source / f"{name}.csv") for name in ("buses", "lines")]
    case = Case.from_frames(*frames, mapping=text_file(mapping, text))
    assert case == read_case(tmp_path / "out.dat")
    with pytest.raises(InputError, match="already read"):
        check(case, mapping=mapping)


def test_the_commands(folder, capsys):
    grid(folder, dc_branch="UID,From Bus,To Bus,MW Load\nD1,North,South,80")
    assert main(["convert", "grid"]) == 2
    assert main(["convert", "grid", "--write-mapping", "m.toml"]) == 0
    assert "refused" in capsys.readouterr().out
    path = folder / "m.toml"
    text = path.read_text("utf-8").replace('"MW Load" = "unread"', '"MW Load" = "max_mw"')
    text_file(path, text)
    for line in "check grid", "solve grid --threads 1", "export grid out", "convert grid a.m":
        assert main([*line.split(), "--mapping", "m.toml"]) == 0
    assert main(["convert", "grid", "--mapping", "m.toml", "b.m"]) == 0
    assert "Cost 0" in capsys.readouterr().out and (folder / "b.m").exists()
    assert main(["convert", "grid", "--write-mapping", "m.toml"]) == 0
    assert (folder / "m-earlier.toml").read_text("utf-8") == text != path.read_text("utf-8")
