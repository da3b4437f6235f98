"""One grid, laid out as planners might keep it. Each layout is tried as a workbook and as CSV."""

import pytest
from case_files import (
    circuits_of,
    read_quietly,
    read_with_warnings,
    refusal,
    sheets_of,
    text_file,
    workbook,
)

from tep_ampl.formats import input_paths

GRID = (
    [("1", 0, 600, 0), ("2", 250, 0, 0), ("3", 100, 50, 0)],
    [
        ("1", "2", 0.4, 2, 100, 40, 2),
        ("1", "3", 0.2, 1, 120, 0, 0),
        ("2", "3", 0.3, 0, 80, 30, 1),
    ],
)
BUSES = "Bus,Load,Pmax\n1,0,600\n2,250,0\n3,100,50"
LINES = (
    "From,To,X,Existing,Rating,Cost,Max new\n"
    "1,2,0.4,2,100,40,2\n1,3,0.2,1,120,0,0\n2,3,0.3,0,80,30,1"
)
OLD = "From,To,Ckt,X,Rating\n1,2,1,0.4,100\n2,1,2,0.4,100\n1,3,1,0.2,120"
NEW = "From,To,X,Rating,Cost,Max new\n1,2,0.4,100,40,2\n2,3,0.3,80,30,1"
IN_GW = "Bus,Load,Pmax\n1,0,0.6\n2,0.25,0\n3,0.1,0.05"
NAMES = "Bus,Name,kV\n1,Ash,200\n2,Elm,200\n3,Oak,200"
LOADS = "Bus,P (MW),Q (Mvar)\n2,200,9\n2,50,9\n3,100,9"
UNITS = "Name,Bus,Capacity (MW),Fuel cost,Zone\nA,1,400,9,1\nB,1,200,9,2\nC,3,50,9,1"


def headed(table, header):
    return header + table[table.index("\n") :]


def changed(table, **columns):
    """The table with some columns, each known by its name, replaced or added as `name,a,b,c`."""
    old = {
        column[0]: column
        for column in zip(*(x.split(",") for x in table.splitlines()), strict=True)
    }
    new = old | {name.replace("_", " "): text and text.split(",") for name, text in columns.items()}
    return "\n".join(map(",".join, zip(*filter(None, new.values()), strict=True)))


def lines(**columns):
    return {"Buses": BUSES, "Lines": changed(LINES, **columns)}


def buses(table, **others):
    return {"Buses": table, "Lines": LINES, **others}


def circuits(**tables):
    return {"Buses": BUSES, **{name.replace("_", " "): table for name, table in tables.items()}}


KM = "Length (km),100,50,75"
BY_STATUS = (
    "From,To,X,Rating,Cost,Status\n1,2,0.4,100,,{0}\n1,2,0.4,100,,{0}\n1,3,0.2,120,,{0}\n"
    "1,2,0.4,100,40,{1}\n2,1,0.4,100,40,{1}\n2,3,0.3,80,30,{1}"
)
QUIET = {
    "old and new apart": circuits(Existing_lines=OLD, Candidates=NEW),
    "sheets with no telling names": {"A": NEW, "B": OLD, "C": BUSES},
    "Portuguese names": {"Barras": BUSES, "Linhas existentes": OLD, "Linhas novas": NEW},
    "transformers apart": circuits(
        Lines=OLD[: OLD.rindex("\n")], Trafos="HV bus,LV bus,X (pu),MVA\n1,3,0.2,120", Projects=NEW
    ),
    "counts of circuits": circuits(
        Lines="From,To,X,Rating,No. of circuits\n1,2,0.4,100,2\n1,3,0.2,120,1",
        Candidates=NEW.replace("Max new", "Circuits"),
    ),
    "a row for each candidate": circuits(
        Lines=OLD, New_lines="From,To,X,Rating,Cost\n1,2,0.4,100,40\n1,2,0.4,100,40\n2,3,0.3,80,30"
    ),
    "a status": circuits(Lines=BY_STATUS.format("In service", "Proposed")),
    "a status by another name": circuits(
        Lines=BY_STATUS.format("E", "C").replace("Status", "Kind")
    ),
    "yes and no": circuits(Lines=BY_STATUS.format("yes", "no").replace("Status", "Existing?")),
    "a flag for the new": circuits(Lines=BY_STATUS.format(0, 1).replace("Status", "Candidate")),
    "a line out of service": circuits(
        Lines=changed(OLD + "\n2,3,1,0.1,999", S="In service,1,1,1,0"), Candidates=NEW
    ),
    "one sheet": {"Grid": f"Bus data\n{BUSES}\n\nExisting lines\n{OLD}\n\nCandidates\n{NEW}"},
    "sections under one header": circuits(
        Lines="From,To,X,Rating,Cost,Max new\nExisting\n1,2,0.4,100\n1,2,0.4,100\n1,3,0.2,120\n"
        "Candidates\n1,2,0.4,100,40,2\n2,3,0.3,80,30,1"
    ),
    "side by side, a row apart": {
        "Grid": "\n".join(
            f"{a},,{b}"
            for a, b in zip(f"{BUSES}\n,,".split("\n"), f"\n{LINES}".split("\n"), strict=True)
        )
    },
    "ends in one column": circuits(Lines=changed(LINES, From="Corridor,1-2,1 - 3,2–3", To="")),
    "ends by name": buses(
        changed(BUSES, Name="Name,Ash,Elm,Oak"),
        Lines=changed(LINES, From="From,Ash,Ash,Elm", To="To,Elm,Oak,Oak"),
    ),
    "costs apart": circuits(
        Lines=changed(LINES, Cost="", Max_new=""),
        Costs="From,To,Cost,Max new\n3,2,30,1\n1,2,40,2\n1,3,0,0",
    ),
    "a catalogue of types": circuits(
        Lines="From,To,Type,km,Existing,Max new\n1,2,a,100,2,2\n1,3,b,50,1,0\n2,3,c,75,0,1",
        Line_types="Type,X (pu/km),Rating (MVA),Cost (M$/km)\na,0.004,100,0.4\nb,0.004,120,1\n"
        "c,0.004,80,0.4",
    ),
    "loads and generators apart": buses(NAMES, Loads=LOADS, Generators=UNITS),
    "no list of buses": {"Demand": LOADS, "Plants": UNITS, "Lines": LINES},
    "plants of two kinds": buses(
        changed(BUSES, Pmax=""), Hydro="Bus,Pmax\n1,400\n3,50", Thermal="Bus,Pmax\n1,200"
    ),
    "a generator that is off": buses(
        changed(BUSES, Pmax=""),
        Gen="Gen ID,Gen Bus,Pg,Pmax,Status\n1,1,5,600,1\n2,2,5,70,0\n3,3,5,50,1",
    ),
    "generation given twice alike": buses(BUSES, Generators=UNITS),
    "blanks and dashes": buses("Bus,Load,Pmax\n1,,600\n2,250,-\n3,100,50"),
    "a total by any name": buses(f"{BUSES}\nWhole grid,350,650"),
    "a total on top": buses(BUSES.replace("\n", "\nCountry,350,650\n", 1)),
    "subtotals": buses("Bus,Load,Pmax\n1,0,600\n2,250,0\nNorth,250,600\n3,100,50\n,350,650"),
    "totals of plants and lines": buses(
        NAMES, Loads=LOADS, Generators=f"{UNITS}\nAll,,650", Lines=f"{LINES}\nAll,,,3,,70"
    ),
    "a unit above": buses(f",GW,GW\n{IN_GW}"),
    "a unit below": buses(IN_GW.replace("\n", "\n,[GW],[GW]\n", 1)),
    "a unit in the title": buses(f"Bus data (all values in GW)\n\n{IN_GW}"),
    "a unit in a footnote": buses(f"{IN_GW}\n\nLoad and generation in GW"),
    "a unit in the sheet's name": {"Buses (GW)": IN_GW, "Lines": LINES},
    "a unit in a group": buses(f",Power (GW),\n{IN_GW}"),
    "a column of units": buses(changed(IN_GW, U="Unit,GW,GW,GW")),
    "a unit on another sheet": buses(
        IN_GW, Lines=LINES.replace("Rating", "Rating (MW)"), Case="Units,GW"
    ),
    "sizes in titles are no units": buses(f"The 5 GW plan for New England (100 MVA base)\n{BUSES}"),
    "per unit means the impedances": circuits(Lines=f"Line data (p.u.)\n{LINES}"),
    "a unit in a pair of cells": buses(f"Unit:,GW\n\n\n{IN_GW}"),
    "thousands in a title": buses(f"Values in thousands of MW\n{IN_GW}"),
    "a typical cost in a footnote": circuits(Lines=f"{LINES}\nLines cost about 0.4 M$/km"),
    "old and new in a limit": lines(Max_new="Max circuits (existing + new),4,1,1"),
    "a column that numbers the plants": buses(
        changed(BUSES, Pmax=""), Plants="Gen,Bus,P (MW)\n1,1,600\n2,3,50"
    ),
    "a base year": buses(BUSES, Info="Base,2020"),
    "percent in a title": circuits(Lines="Reactances in %\n" + changed(LINES, X="X,40,20,30")),
    "ohms by the row's kV": lines(X="X (Ω),160,80,120", V="Voltage (kV),200,200,200"),
    "ohms by the buses' kV": buses(
        changed(BUSES, V="Base kV,200,200,200"), Lines=changed(LINES, X="x_ohm,160,80,120")
    ),
    "ohms per km": lines(X="X (ohm/km),1.6,1.6,1.6", V="kV,200,200,200", L=KM),
    "another base": lines(X="X (pu on 200 MVA),0.8,0.4,0.6"),
    "a base for each row": lines(X="X (%),20,20,60", B="MVA base,50,100,200"),
    "a tap": lines(X="X,0.4,0.25,0.3", T="Tap,0,0.8,1"),
    "susceptance": lines(X="B (pu),-2.5,-5,-3.3333333333333335"),
    "charging beside reactance": lines(B="B,0.1,0.1,0.1"),
    "cost per km": lines(Cost="Cost per km,0.4,0.4,0.4", L=KM),
    "cost per mile": lines(Cost="Cost ($/mile),0.8,1,0.5", L="Length (miles),50,1,60"),
    "unit and total cost": lines(Cost="Cost,400,0,400", L=KM, T="Total cost,40,0,30"),
    "the total of a plan": lines(Cost="Unit cost,40,0,30", T="Total cost,80,0,0"),
    "a limit on all circuits": lines(Max_new="Max total circuits,4,1,1"),
    "a limit on all, with the old apart": circuits(
        Lines=OLD, Candidates=changed(NEW, Max_new="Max circuits (incl. existing),4,1")
    ),
    "wordy headers": {
        "bus": headed(BUSES, "Bus ID,MW Load,Installed Generation Capacity (MW)"),
        "branch": headed(
            LINES,
            "Sending Bus No.,Receiving Bus No.,Series Reactance X (p.u.),Number of Existing Lines,"
            "Thermal Rating (MVA),Investment Cost (M$),Maximum Number of New Circuits",
        ),
    },
    "headers from a program": {
        "nodes": headed(BUSES, "bus_id,bus_Pd,maxGenMW"),
        "edges": headed(LINES, "fromBus,toBus,line_x,n_existing,branch_rateA,inv_cost,maxNew"),
    },
    "groups over subheads": buses(
        "Bus,Load,,Generation,\n,P,Q,Min,Max\n,MW,Mvar,MW,MW\n1,0,9,0,600\n2,250,9,0,0\n3,100,9,0,50"
    ),
    "results and notes beside": buses(
        BUSES,
        Flows="From,To,Flow (MW),Rating\n1,2,50,200",
        Dispatch="Bus,Generation (MW)\n1,350",
        Plan="From,To,Added,Cost\n1,2,1,40",
        Summary="Region,Load,Generation\nNorth,250,600\nSouth,100,50",
        Notes="Made by the planning office",
    ),
    "generation by kind": buses(
        "Bus,Load,Hydro (MW),Thermal (MW)\n1,0,400,200\n2,250,,\n3,100,,50"
    ),
    "kinds under a unit, with totals": buses(
        "Valores em GW\nBarra,Carga,Hidráulica,Eólica,Outras\n1,0,0.4,0.1,0.1\n2,0.25,0,0,0\n"
        "3,0.1,0,0.05,0\nSIN,0.35,0.4,0.15,0.1"
    ),
    "kinds beside their sum": buses(changed(BUSES, H="Hydro,400,0,0", G="Gas,200,0,50")),
    "load by class": buses(
        changed(
            BUSES, Load="Residential load,0,200,100", I="Industrial load (GW),0,0.05,0"
        ).replace("Residential load", "Residential load (MW)")
    ),
    "a table for each class of load": buses(
        changed(BUSES, Load=""),
        Rural_loads="Bus,MW\n2,200\n3,100",
        Industrial_loads="Bus,MW\n2,50",
    ),
    "units of one size": buses(
        changed(BUSES, Pmax=""), Plants="Bus,No. of units,Pmax per unit (MW)\n1,3,200\n3,2,25"
    ),
    "units beside their total": buses(
        changed(BUSES, Pmax=""),
        Plants="Bus,Units,Unit size (MW),Total capacity (MW)\n1,3,200,600\n3,2,25,50",
    ),
    "a capability curve": buses(
        changed(BUSES, Pmax=""), gen="bus,Pg,Pmax,Pc1,Pc2\n1,5,600,0,0\n3,5,50,0,0"
    ),
    "a retired plant under any header": buses(
        changed(BUSES, Pmax=""), Plants="Bus,Pmax,Phase\n1,600,Operating\n2,9,Retired\n3,50,Online"
    ),
    "an outage under any header": circuits(
        Lines=changed(OLD + "\n2,3,1,0.1,999", S="Condición,Activo,Activo,Activo,Inactivo"),
        Candidates=NEW,
    ),
    "built or not": circuits(Lines=BY_STATUS.format("TRUE", "FALSE").replace("Status", "Built")),
    "a unit in the margin": buses(IN_GW.replace("Pmax", "Pmax,,Values in GW")),
    "a unit in a title of several cells": buses(f"Bus data,2030,Rev. B,Units: GW\n\n{IN_GW}"),
    "a unit as a setting over the table": buses(f"Power unit,GW\n\n{IN_GW}"),
    "a unit in Spanish": buses(f"Potencias en gigavatios\n{IN_GW}"),
    "a unit for one header": buses("Pd in GW; Pmax in MW\n" + changed(BUSES, Load="Pd,0,0.25,0.1")),
    "a summary in GW": buses(BUSES, Summary="Peak load,0.35,GW\nGeneration (GW),0.65"),
    "a forecast in GW": buses(BUSES, Forecast="Load in GW\nYear,Peak\n2025,0.35\n2030,0.4"),
    "a total in the margin": buses(BUSES.replace("Pmax", "Pmax,,Total load in GW,0.35")),
    "units that the data once had": circuits(Lines=f"X converted from % on 250 MVA\n{LINES}"),
    "percent over X and its neighbour": circuits(
        Lines=",,Impedancia (%),\nFrom,To,B,X,Existing,Rating,Cost,Max new\n"
        "1,2,1,40,2,100,40,2\n1,3,1,20,1,120,0,0\n2,3,1,30,0,80,30,1"
    ),
    "kilometres spelled out": lines(Cost="Cost (M$ per kilometre),0.4,0.4,0.4", L=KM),
    "a running cost": lines(Cost="Cost (O&M),1,1,1", C="Capex,40,0,30"),
    "old and new in a Spanish limit": lines(Max_new="Máx. circuitos (existentes + nuevos),4,1,1"),
    "a limit that includes the old": lines(Max_new="Max circuits incl. existing,4,1,1"),
    "a limit that excludes the old": lines(Max_new="Max circuits excluding existing,2,0,1"),
    "a footnote on the limit": circuits(
        Lines=changed(LINES, Max_new="Max circuits,4,1,1")
        + "\nThe limit includes existing circuits"
    ),
    "something else below": buses(f"{BUSES}\n\nFuel,Price,Share\nGas,3,0.4\nCoal,2,0.6"),
}
WARNED = {
    "count once": circuits(Existing=OLD, Candidates=changed(NEW, N="n0,2,0")),
    "the row is a candidate": circuits(Lines=BY_STATUS.format(1, 0)),
    "second table of corridors": buses(BUSES, Backup=LINES),
    "storage is not modelled": buses(BUSES, Storage="Bus,Pmax,MWh\n2,50,200"),
    "'Load high' is ignored": buses(changed(BUSES, H="Load high,0,300,200")),
    "'Wind (MW)' is ignored": buses(changed(BUSES, W="Wind (MW),0,20,0")),
    "no cost are taken to exist": circuits(Lines=changed(BY_STATUS, Status="")),
    "row of totals": buses(f"{BUSES}\nGrid total,999,1"),
    "'Eólica' is ignored": buses(changed(BUSES, W="Eólica,0,20,0")),
    "'Nº de unidades' is ignored": buses(
        changed(BUSES, Pmax=""), Usinas="Barra,Nº de unidades,Pmax\n1,3,600\n3,2,50"
    ),
    "Retired": circuits(Lines=LINES, Retired="From,To,X,Rating\n2,3,0.9,10"),
    "Fuels": buses(BUSES, Fuels="Bus,Gas,Coal\n1,3.2,2.1\n3,3.5,2.2"),
    "Load_curve": buses(BUSES, Load_curve="Hour,Factor\n1,0.5\n2,0.7"),
    "'Strings' is ignored": circuits(Lines=changed(OLD, S="Strings,1,1,2"), Candidates=NEW),
}
REFUSED = {
    "a multiple of MW": ("can't be used", buses(IN_GW.replace("Load", "Load ('000 MW)"))),
    "per km of what": ("can't be used", lines(X="X/km,1,1,1", L=KM)),
    "loads that differ": ("and they differ", buses(BUSES, Loads="Bus,Load\n2,300")),
    "a load at no bus": ("unknown bus '7'", buses(NAMES, Gen=UNITS, Loads="Bus,Load\n7,1")),
    "generators with no bus": ("add a column 'bus'", buses(NAMES, Loads=LOADS, Gen="ID,Pmax\n1,9")),
    "candidate generators": ("only circuits", buses(BUSES, Candidate_generators="Bus,Pmax\n2,9")),
    "power of no kind": ("load or generation", buses(BUSES, Imports="Bus,MW\n2,90")),
    "a stray row": ("no corridor reaches", buses(f"{BUSES}\nReserve margin,15")),
    "old or new": ("no column for existing", circuits(Lines=NEW)),
    "counts that differ": ("otherwise", circuits(Lines=OLD, Candidates=changed(NEW, N="n0,1,0"))),
    "candidates with no cost": ("no column for cost", circuits(Lines=LINES, Candidates=OLD)),
    "circuits with no reactance": (
        "no column for x_pu",
        buses(BUSES, Ties="From,To,Rating\n1,4,9"),
    ),
    "headers that we can't read": (
        "no column for from",
        buses(BUSES, Neu="Von,Nach,Blind,Grenze,Preis\n2,3,0.1,90,5"),
    ),
    "an unknown status": (
        "'maybe'",
        circuits(Lines=BY_STATUS.format("existing", "maybe") + "\n1,3,1,1,1,new"),
    ),
    "a kind that we don't know": (
        "'Estudo'",
        circuits(Lines=BY_STATUS.format("Existente", "Estudo").replace("Status", "Tipo")),
    ),
    "a kind with no unit": (
        "give each its unit",
        buses(changed(BUSES, Pmax="Hydro (GW),0.4,0,0", T="Thermal,0.2,0,0.05")),
    ),
    "rival costs": (
        "could each be cost",
        lines(Cost="Unit cost,7,7,7", L=KM, T="Total cost,40,9,3"),
    ),
    "a unit cost beside a length": ("per km or per circuit", lines(Cost="Unit cost,1,1,1", L=KM)),
    "cost per 100 km": ("can't be used", lines(Cost="Cost (M$/100 km),1,1,1", L=KM)),
    "two currencies": (
        "in one unit",
        circuits(
            Lines=LINES.replace("Cost", "Cost (M$)"), Candidates=NEW.replace("Cost", "Cost (k$)")
        ),
    ),
    "charging for a reactance": ("no column for x_pu", lines(X="B,0.1,0.1,0.1")),
    "a total below what exists": ("below the 2", lines(Max_new="Max circuits (total),1,1,1")),
    "two bases": ("Give one base", buses(f"Sbase = 200 MVA\n{BUSES}", Case="base_mva,100")),
    "candidate DC lines": ("cost and max_new", buses(BUSES, HVDC="From,To,Rating,Cost\n1,2,50,9")),
}


@pytest.fixture(params=["workbook", "folder"])
def save(request, tmp_path):
    def save(tables):
        if request.param == "workbook":
            return workbook(tmp_path / "grid.xlsx", **sheets_of(tables))
        for name, table in tables.items():
            text_file(tmp_path / f"{name}.csv", table)
        return tmp_path

    return save


@pytest.mark.parametrize("layout", QUIET)
def test_a_layout_gives_the_grid_with_nothing_assumed(save, layout, same_through_its_mapping):
    assert circuits_of(read_quietly(source := save(QUIET[layout]))) == GRID
    same_through_its_mapping(source)


@pytest.mark.parametrize("warning", WARNED)
def test_what_is_assumed_is_warned_of_and_noted(save, warning, same_through_its_mapping):
    case, said = read_with_warnings(source := save(WARNED[warning]))
    same_through_its_mapping(source)
    assert circuits_of(case) == GRID
    assert warning in said and any(warning in note for note in case.notes)


@pytest.mark.parametrize("layout", REFUSED)
def test_what_could_be_misread_is_refused(save, layout, same_through_its_mapping):
    cause, tables = REFUSED[layout]
    assert cause in refusal(source := save(tables))
    same_through_its_mapping(source)


def test_every_table_is_accounted_for(save):
    source = save(buses(NAMES, Loads=LOADS, Generators=UNITS, Fuels="Fuel,Share\nGas,0.4"))
    read = {table.role: table for table in read_quietly(source).tables_read}
    rows = {role: table.rows for role, table in read.items()}
    assert rows == {"buses": 3, "loads": 3, "generators": 3, "corridors": 3, "": 1}
    assert "Fuels" in read[""].place
    assert read["loads"].columns == "P (MW) as demand_mw, 1 standard column; not used: Q (Mvar)"
    assert len(input_paths(source)) == (5 if source.is_dir() else 1)


def test_a_plain_list_of_lines_has_no_price(save):
    case = read_quietly(save(circuits(Lines=OLD)))
    assert [c[4:8] for c in case.corridors] == [(2, 100, 0, 0), (1, 120, 0, 0)]


def test_an_existing_line_at_no_cost_is_not_free_to_copy(save):
    case, said = read_with_warnings(save(lines(Max_new="")))
    assert [c.max_new for c in case.corridors] == [3, 0, 3]
    assert "the cost of 1-3 is 0 and there is no max_new, so no circuit may be added" in said


def test_loads_too_small_for_their_grid_are_warned_of(save):
    assert "small enough to be GW or per unit" in read_with_warnings(save(buses(IN_GW)))[1]


@pytest.mark.parametrize(
    "table",
    [
        f"X in pu on 200 MVA\n{BUSES}",
        f"Study,,Base MVA,200\n\n{BUSES}",
        BUSES.replace("Pmax", "Pmax,,Sbase,200"),
    ],
)
def test_the_base_counts_wherever_it_stands(save, table):
    assert read_quietly(save(buses(table))).base_mva == 200


def test_a_load_that_is_blank_throughout_is_warned_of(save):
    said = read_with_warnings(save(buses(changed(BUSES, Load="Load,,,"))))[1]
    assert "'Load' is blank throughout" in said


def test_amperes_become_megawatts(save):
    case = read_quietly(save(lines(Rating="Rating (A),1000,1000,1000", V="kV,230,230,230")))
    assert case.corridors[0].capacity_mw == pytest.approx(398.372, abs=1e-3)


def test_rows_that_were_corridors_keep_their_ids(save):
    """Stored plans name them by position, so neither identical rows nor a name may change that."""
    table = changed(LINES + "\n2,3,0.3,0,80,30,1", N="Line name,a,b,c,d")
    assert [c.id for c in read_quietly(save(circuits(Lines=table))).corridors] == [*"1234"]


def test_a_committed_project_and_a_dc_line(save):
    table = BY_STATUS.format("existing", "candidate").replace("30,candidate", "30,committed")
    case = read_quietly(save(circuits(Lines=table, HVDC="From,To,Rating (MW),Loss (%)\n1,3,50,2")))
    assert (circuits_of(case), case.min_new) == (GRID, (0, 0, 1))
    assert case.dc_lines == (("dc1", "1", "3", -50, 50, 0, 0.02, 1, 0, 0),)
