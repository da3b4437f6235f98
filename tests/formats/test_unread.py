"""Data that may change the answer is read or noted, in the layouts that other programs export."""

import warnings

import pandas as pd
import pytest
from case_files import read_quietly, read_with_warnings, refusal, text_file

from tep_ampl import Case, CaseWarning, check

BUSES = "bus,demand_mw,gen_max_mw\nNorth,0,500\nSouth,170,0"
LINES = "from,to,x_pu,existing,capacity_mw,cost,max_new\nNorth,South,0.1,1,100,26,2"
TWO_ROWS = "from,to,x_pu,existing,capacity_mw,cost,max_new,{}\n" + "\n".join(
    f"North,South,{x},1,100,26,2,{{}}" for x in (0.1, 0.2)
)
MATPOWER = """function mpc = two
mpc.version = '{version}';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 132 1 1.1 0.9; 2 1 70 0 0 0 1 1 0 132 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 300 0{gen}];
mpc.branch = [1 2 0 0.2 0 90 {rates} 0 0 1 {last}; 1 2 0 0.3 0 90 0 0 0 0 1 {last}];
{more}
"""


@pytest.fixture
def save(tmp_path):
    def save(**tables):
        for name, table in tables.items():
            text_file(tmp_path / f"{name}.csv", table)
        return tmp_path

    return save


def matpower(folder, version=2, gen="", rates="90 90", last="-360 360", more=""):
    return text_file(folder / "two.m", MATPOWER.format_map(locals()))


@pytest.mark.parametrize(
    "column",
    [
        "SecurityFactor,0.7,0.7", "TTCBck,0,0", "LineType,AC,DC", "u,1,0", "u,0,0", "Enabled,1,",
        "replace,1,1", "FinalPeriod,2034,", "max_loading_percent,80,80", "LossFactor,1,1",
        "Zone limit,90,90", "Número de ternas doubles,2,1", ",0.5,0.7", "Type,Transformer,DC",
    ],
)  # fmt: skip
def test_an_unread_column_is_a_note(save, column):
    name = column.partition(",")[0]
    lines = TWO_ROWS.format(*column.split(",")).replace("max_new,\n", "max_new,,\n")
    (note,) = read_with_warnings(save(buses=BUSES, lines=lines))[0].notes
    assert repr(name or "column 8") in note and "lines.csv" in note and "--write-mapping" in note


@pytest.mark.parametrize(
    "column",
    [
        "SecurityFactor,1,", "TTCBck,,", "TTCBck,100,100", "LineType,AC,AC", "u,1,1", "replace,0,0",
        "s_nom_extendable,False,False", "lifetime,inf,inf", "max_loading_percent,100,100",
        "LossFactor,0,0", "Area,1,2", "r_ohm_per_km,0,0", "Charging (Mvar),3,4", "Owner,A,B",
    ],
)  # fmt: skip
def test_an_empty_neutral_or_harmless_column_is_none(save, column):
    assert not read_quietly(save(buses=BUSES, lines=TWO_ROWS.format(*column.split(",")))).notes


def test_a_table_has_one_note_for_its_columns_and_units(save):
    lines = TWO_ROWS.format("Derate,Until,Length", "0.9,2040,30", "0.8,2050,40")
    (note,) = read_with_warnings(save(buses=BUSES, lines=lines))[0].notes
    assert "'Derate' and 'Until' are ignored" in note and "'Length' is taken as km" in note


@pytest.mark.parametrize(
    "table",
    [",South\n0,60\n1,170", "hour,Dam\n0,0.5\n1,1", "who,when\nDam,2034", "Node,Price\nSouth,4"],
)
def test_an_unread_table_that_names_a_bus_or_a_plant_is_a_note(save, table):
    plants, buses = "name,bus,p_nom\nDam,North,400", "bus,load\nNorth,0\nSouth,170"
    (note,) = read_with_warnings(save(buses=buses, gen=plants, lines=LINES, extra=table))[0].notes
    assert "extra.csv: this table is not read" in note


def test_results_need_no_note_but_what_only_resembles_them_does(save):
    folder = save(buses=BUSES, lines=LINES, res_bus="bus,p_mw\nSouth,9")
    assert not read_quietly(folder).notes
    (folder / "res_bus.csv").unlink()
    case, said = read_with_warnings(
        save(RES="bus,pmax\nSouth,40", ties="from,to,flow capacity\nNorth,South,50")
    )
    assert case.buses[1].gen_max_mw == 40 and "ties.csv" in said


def test_a_file_that_a_flag_names_is_no_unread_table(save):
    folder = save(buses=BUSES, lines=LINES, lost="from,to\nNorth,South")
    assert "lost.csv" in read_with_warnings(folder)[1]
    assert not any("lost.csv" in n for n in check(folder, outages=folder / "lost.csv").notes)


def test_dataframes_and_params_are_noted_too(tmp_path):
    buses = pd.DataFrame({"name": ["North", "South"], "load": [0, 170], "pmax": [500, 0]})
    lines = {"from_bus": 0, "to_bus": 1, "x_pu": 0.1, "capacity_mw": 100, "df": 0.8}
    with pytest.warns(CaseWarning, match="'df' is ignored"):
        assert Case.from_frames(buses, pd.DataFrame([lines])).corridors[0].to_bus == "1"
    text = "param: B: Pd Pgmax := 1 0 9 2 50 0;\nparam: L: x fmax fs :=\n1 2 0.1 90 0.7;"
    assert "'fs' is ignored" in read_with_warnings(text_file(tmp_path / "a.dat", text))[1]


def test_a_share_multiplies_its_power(save):
    case = read_quietly(
        save(
            buses="name,v_nom\nNorth,220\nSouth,220",
            loads="name,bus,p_set\ntown,South,70",
            generators="name,bus,p_nom,p_min_pu,p_max_pu\nA,North,200,0.1,0.5\nB,North,40,,",
            lines="name,bus0,bus1,x_pu,s_nom,s_max_pu\nL,North,South,0.1,40,0.75",
            links="name,bus0,bus1,p_nom,p_min_pu\nK,South,North,50,-0.5",
        )
    )
    assert case.buses[0] == ("North", 0, 140, 20)
    assert case.corridors[0][1:6] == ("North", "South", 0.1, 1, 30)
    assert case.dc_lines[0][1:5] == ("South", "North", -25, 50)


def test_a_share_is_never_a_power(save):
    lines = "bus0,bus1,x_pu,s_max_pu\nNorth,South,0.1,0.75"
    assert "no column for capacity_mw" in refusal(save(buses=BUSES, lines=lines))
    buses = "bus,load,Pmax (MW),Pmin (pu)\nNorth,0,500,0.4\nSouth,170,0,0"
    case, said = read_with_warnings(save(buses=buses, lines=LINES))
    assert case.buses[0].gen_min_mw == 0 and "'Pmin (pu)' is ignored" in said


def test_a_cost_per_megawatt_makes_no_candidate(save):
    lines = "bus0,bus1,x_pu,s_nom,capital_cost\nNorth,South,0.1,90,0\nNorth,South,0.2,90,300"
    case, said = read_with_warnings(save(buses=BUSES, lines=lines))
    assert [c.existing for c in case.corridors] == [1, 1] and "'capital_cost' is ignored" in said


@pytest.mark.parametrize("names", [("North", "South"), ("Node_1", "Node_2"), ("1", "2")])
def test_loads_with_a_column_for_each_bus(save, names):
    one, two = names
    case = read_quietly(
        save(
            demand=f"Period,Scenario,LoadLevel,{one},{two}\n2030,s,h1,10,90\n2030,s,h2,15,170",
            generation=f"Generator,Node,MaximumPower\nDam,{one},400",
            lines=LINES.replace("North", one).replace("South", two),
        )
    )
    assert [row[:4] for row in case.scenarios] == [
        ("s h1", 2030, one, 10), ("s h1", 2030, two, 90),
        ("s h2", 2030, one, 15), ("s h2", 2030, two, 170),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "demand", ["Loads in GW\n\nhour,north,SOUTH\n1,0,0.09", "South (kW),North (MW),hour\n90000,0,1"]
)
def test_a_column_for_each_bus_keeps_its_unit(save, demand):
    case = read_quietly(save(demand=demand, gen="bus,pmax\nNorth,400", lines=LINES))
    assert {row.bus: row.demand_mw for row in case.scenarios} == {"North": 0, "South": 90}


def test_rows_with_a_column_for_each_bus_are_never_summed(save):
    demand = "Draw,hour,South\n1,1,90\n2,1,70"
    assert "of its own" in refusal(save(demand=demand, gen="bus,pmax\nNorth,400", lines=LINES))


@pytest.mark.parametrize(
    "buses", [",name,vn_kv\n0,1,220\n1,2,220\n2,0,220", "uid,idx,name,Vn\n1,0,1,220\n0,1,2,220"]
)
def test_ends_are_the_index_of_the_buses_and_not_their_names(save, buses):
    lines = "from_bus,to_bus,x_pu,capacity_mw\n0,1,0.1,100"
    case = read_quietly(save(bus=buses, load="bus,p_mw\n1,70", gen="bus,pmax\n0,90", line=lines))
    assert case.buses[:2] == (("0", 0, 90, 0), ("1", 70, 0, 0)) and case.sites[0].name == "1"


def test_the_points_of_a_curve_are_no_loads(save):
    plants = "bus,pmax,Pc1,Pc2,Output_pct_0\nNorth,400,5,9,0.4"
    case, said = read_with_warnings(save(loads="bus,load\nSouth,170", PV=plants, lines=LINES))
    assert sorted(case.buses) == [("North", 0, 400, 0), ("South", 170, 0, 0)]
    assert "'Pc1', 'Pc2' and 'Output_pct_0' are ignored" in said


def test_a_candidate_that_cant_be_weighed_gets_no_advice_to_fix_it(save):
    said = refusal(save(buses=BUSES, lines=LINES, plants="bus,pmax,status\nSouth,80,candidate"))
    assert "can't be weighed" in said and "write 1" not in said


def test_a_matpower_column_that_is_unread_is_a_note(tmp_path):
    more = (
        "%column_names% f_bus t_bus br_x rate_a construction_cost replace\n"
        "mpc.ne_branch = [1 2 0.2 130 12 {}];\n"
        "%column_names% length_km c_rating_a\nmpc.branch_more = [3 {}; 4 {}];"
    )
    assert not read_quietly(matpower(tmp_path, more=more.format(0, "NaN", "NaN"))).notes
    said = read_with_warnings(matpower(tmp_path, more=more.format(0, 50, 60)))[1]
    assert "the column 'c_rating_a' is ignored" in said


def test_emergency_ratings_are_a_note_under_outages_alone(tmp_path):
    def noted(rates, outages):
        notes = check(matpower(tmp_path, rates=rates), outages=outages).notes
        return any("own emergency ratings were not used" in note for note in notes)

    assert noted("90 120", "all")
    assert not (noted("90 120", None) or noted("90 90", "all") or noted("0 0", "all"))


def test_a_dispatchable_load_is_a_note(tmp_path):
    said = read_with_warnings(matpower(tmp_path, gen="; 2 0 0 0 0 1 100 1 0 -40"))[1]
    assert "dispatchable loads" in said and "40 MW may go unserved" in said


def test_version_1_has_flows_where_version_2_has_angle_limits(tmp_path):
    def limits(version):
        return read_quietly(matpower(tmp_path, version, last="4 9 -4 -9 0 0")).corridors[0][-2:]

    assert limits(2) == (4, 9) and limits(1) == (float("-inf"), float("inf"))


@pytest.mark.parametrize(
    ("column", "noted"),
    [("event,a,a", True), ("event,a,b", False), ("count,2,1", True), ("contingency,a,a", False),
     ("count,1,1", False), ("use,yes,no", True), ("comment,ice,wind", False)],
)  # fmt: skip
def test_a_column_of_an_outage_list_is_a_note_of_the_result(save, tmp_path_factory, column, noted):
    case = read_quietly(save(buses=BUSES, lines=TWO_ROWS.format("Area", 1, 1)))
    text = "corridor,{}\n1,{}\n2,{}".format(*column.split(","))
    path = text_file(tmp_path_factory.mktemp("lists") / "lost.csv", text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)
        notes = check(case, outages=path).notes
    assert any(f"{column.partition(',')[0]!r} is ignored" in note for note in notes) == noted


def test_the_first_line_of_a_verdict_says_that_there_are_notes(save):
    assert "note" not in str(check(save(buses=BUSES, lines=LINES))).splitlines()[0]
    with pytest.warns(CaseWarning):
        result = check(save(lines=TWO_ROWS.format("Derate", 0.5, 0.5)))
    assert str(result).splitlines()[0].endswith("UNREAD or assumed (1 note).")
