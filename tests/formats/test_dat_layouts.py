"""Units in the comments of a .dat file, and generators that are not keyed by their bus."""

import pytest
from case_files import SMALL, circuits_of, read_quietly, read_with_warnings, text_file

BUSES = "param: BUS: Pd Pgmax :=\n1 0 1500\n2 1200.5 0\n3 80 50;\n"
IN_GW = "param: BUS: Pd Pgmax :=\n1 0 1.5\n2 1.2005 0\n3 0.08 0.05;\n"
LOADS = "param: BUS: busLoad := 1 0 2 1200.5 3 80;\n"
HEAD = "param: LIN: x n0 fmax cost nmax :=\n"
LINES = f"{HEAD}1 2 0.4 1 500 40 3\n1 3 0.38 0 100 38.5 2\n2 3 0.2 2 100 20 0;\n"
SCALED = "1 2 40 1 0.5 40 3\n1 3 38 0 0.1 38.5 2\n2 3 20 2 0.1 20 0;\n"
PLANTS = "param: GEN: {} gen_max :=\n1 1 1000\n2 1 500\n3 3 50;\n"
FILES = {
    "a unit after the params": IN_GW.replace(":=", ":= # [GW]") + LINES,
    "a sentence over a statement": f"{LINES}# Demanda e geração em GW\n{IN_GW}",
    "a unit for each param": f"{BUSES}{HEAD}# i j [%] [-] [GW] [M$] [-]\n{SCALED}",
    "a unit for those that have one": f"{BUSES}{HEAD}# [%] [GW] [M$]\n{SCALED}",
    "a legend": f"# Pd: demand (GW)\n# Pgmax: generation limit (GW)\n{LINES}{IN_GW}",
    "a title": f"# All powers in GW\n\n{IN_GW}# x in %\n{HEAD}{SCALED}",
    "units of other things": f"# peak demand in GW = 1.3\n# shedding in $/kW\n{BUSES}{LINES}",
    "units that the data once had": f"# Loads were in kW\n{BUSES}# x was in ohms\n{LINES}",
    "generation by kind": "param: BUS: Pd Pg_hydro Pg_wind :=\n"
    f"1 0 1000 500\n2 1200.5 0 0\n3 80 0 50;\n{LINES}",
    "gen_bus beside busLoad": LOADS + PLANTS.format("gen_bus") + LINES,
    "a plant's location": LOADS + PLANTS.format("location") + LINES,
    "a letter that marks the new": f"{BUSES}param: ELINE: fbus tbus x rate n0 :=\n"
    "1 1 2 0.4 500 1\n2 2 3 0.2 100 2;\nparam: NLINE: nfbus ntbus nx nrate ncost nmax :=\n"
    "1 1 2 0.4 500 40 3\n2 1 3 0.38 100 38.5 2;",
}


@pytest.mark.parametrize("layout", FILES)
def test_a_layout_gives_the_grid_with_nothing_assumed(tmp_path, layout, same_through_its_mapping):
    case = read_quietly(text_file(tmp_path / "a.dat", FILES[layout]))
    assert circuits_of(case) == circuits_of(SMALL)
    same_through_its_mapping(tmp_path / "a.dat")


def test_generators_that_may_be_counted_and_not_placed_are_warned_of(tmp_path):
    text = f"{LOADS}param: GEN: Pmax := 1 1000 2 500 3 50;\n{LINES}"
    assert "GEN are taken to be buses" in read_with_warnings(text_file(tmp_path / "a.dat", text))[1]
