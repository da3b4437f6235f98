from dataclasses import replace

import pytest
from case_files import (
    DAT,
    DAT_BUSES,
    DAT_BY_PARAM,
    DAT_CORRIDORS,
    SMALL,
    circuits_of,
    read_quietly,
    read_with_warnings,
    refusal,
    text_file,
)

from tep_ampl.formats import input_paths, read_case

BY_ENDS = (
    "param: Smaxl xl cl n0 nmax :=\n1 2 500 .4 40 1 3\n1 3 100 .38 38.5 0 2\n2 3 100 .2 20 2 0;"
)
TO_PER_UNIT = """for {b in BAR} {
  let Pd[b] := Pd[b] / Sbase;
  let Pgmax[b] := Pgmax[b] / Sbase;
}
let {(k,i,j) in RAM} Smaxl[k,i,j] := Smaxl[k,i,j] / Sbase;
fix theta[1] := 0;
"""
LAYOUTS = {
    "k i j": DAT,
    "i j": DAT_BUSES + BY_ENDS,
    "i j k": DAT_BUSES + BY_ENDS.replace("1 2 500", "1 2 1 500").replace(" 3 100", " 3 1 100"),
    "one param at a time": DAT_BY_PARAM,
    "corridors first": DAT_CORRIDORS + DAT_BUSES,
    "k i j on one line": DAT_BUSES + DAT_CORRIDORS.replace("\n", " "),
    "i j on one line": DAT_BUSES + BY_ENDS.replace("\n", " "),
    "a wrapped row": DAT.replace("500 0.4", "500\n0.4"),
    "numbers as AMPL compares them": DAT.replace("2 1 3 100", "2 01 3.0 100"),
    "units in names": DAT_CORRIDORS + "param: Pd_kw Pgmax_pu := 1 0 15 2 1200500 0 3 8e4 .5;",
    "a table of generators": DAT_CORRIDORS
    + "param: B: Pd := 1 0 2 1200.5 3 80; param: G: barra Pgmax := 1 3 50 2 1 1000 3 1 500;",
}


@pytest.fixture
def dat(tmp_path):
    return lambda text: text_file(tmp_path / "lab.dat", text, "cp1252")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_case(dat, layout):
    assert read_quietly(dat(LAYOUTS[layout])) == SMALL


def test_a_param_that_only_looks_like_an_end_is_unread(dat):
    case, said = read_with_warnings(dat(DAT + "param a := 1 1 2 1  2 1 3 1  3 2 3 1;"))
    assert case == SMALL and "'a' is ignored" in said


def test_a_scalar_holds_for_every_corridor(dat):
    text = DAT_BY_PARAM[: DAT_BY_PARAM.index("param nmax")] + "param nmax := 5; param Sbase := 50;"
    assert read_quietly(dat(text)) == replace(SMALL, base_mva=50).with_max_new([5] * 3)


def test_commands_are_skipped_with_a_warning(dat):
    case, said = read_with_warnings(dat(DAT + TO_PER_UNIT))
    assert case == SMALL
    assert "'for' at line 12, 'let' at line 16 and 'fix' at line 17" in said
    assert "\n" not in said  # turning MW into per unit changes nothing for us


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            DAT + "let {b in BAR} Pd[b] := 1.2 * Pd[b];",
            "line 12: the skipped 'let' would change Pd",
        ),
        (DAT + "let {b in BAR} Pd[b] := Pd[b] / Sbase;", "but not Pgmax and Smaxl"),
        (DAT.replace("Tb", "barra"), "so barra is not read"),
        (DAT + "param growth := 1.2;", "ignored the params 'growth'"),
        (DAT + "end; param nmax := 1;", "'all after end'"),
        (DAT.replace("1200.5", "12.005").replace(" 80 ", " 0.8 "), "small enough to be per unit"),
        ("# [kW] [kW]\n" + DAT, "names the unit kW"),
        (DAT_BY_PARAM.replace("[2] 0 ", ""), "Pgmax has no value for 2, so 0 is assumed"),
    ],
)
def test_what_could_change_the_answer_is_warned_of(dat, text, warning):
    assert warning in read_with_warnings(dat(text))[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            DAT.replace("500 0.4", "0.4").replace("1e2", "1e2 7"),
            "line 8: 7 entries don't make rows",
        ),
        (DAT.replace("0.4", "0,4"), "line 8: xl must be a finite number, not '0,4'"),
        (DAT.replace("0.4", "."), "line 8: x_pu is missing"),
        (DAT.replace("2 1 3", "2 1 7"), "line 9: unknown bus '7'"),
        (DAT.replace("  2 'O", "  1 'O"), "line 4: bus '1' is repeated"),
        (DAT.replace("50;", "50"), "line 2: the 'param' statement is not closed"),
        (DAT.replace('#1"', "#1"), 'line 3: " is opened and not closed'),
        (DAT.replace("xl", "zl"), "no param for x_pu"),
        (DAT + "param Pgmin := 9 1;", "line 12: unknown bus '9'"),
        (DAT_BY_PARAM.replace("1 3 100 ", ""), "capacity_mw is missing"),
        (DAT_BY_PARAM.replace("(2,3)", ""), "unknown corridor '2 3'"),
        (
            DAT.replace("50;", "50\n4 x 0 0 0;") + "param: MORE: foo baz := 1 4 0.1 9;",
            "the rows look like circuits",
        ),
        ("param Pd {BAR} >= 0;", "declares a model's param"),
    ],
)
def test_faults_name_their_line(dat, text, cause):
    assert cause in refusal(dat(text))


def test_a_bundled_case_has_its_unit_and_source():
    case = read_quietly("colombia93")
    assert (len(case.buses), len(case.corridors), case.cost_unit) == (93, 155, "million US$")
    assert case.source.startswith("L. M. Escobar") and case.source.endswith("Tables 18 and 19.")
    assert sum(bus.demand_mw for bus in read_case("bnn87").buses) == 29_748


OLD_AND_NEW = {
    "tables with a prefix": """
param: BUS: bus_num bus_Pd := 1 1 0  2 2 1200.5  3 3 80;
param: GEN: gen_bus gen_Pmax gen_Qmax := 1 1 1000 9  2 3 50 9  3 1 500 9;
param: BRANCH: branch_fbus branch_tbus branch_x branch_rateA :=
  1 1 2 .4 500  2 2 3 .2 100  3 3 2 .2 100;
param: NEWLINE: NL_fbus NL_tbus NL_x NL_rateA NL_cost :=
  1 1 2 .4 500 40  2 1 2 .4 500 40  3 1 2 .4 500 40  4 1 3 .38 100 38.5  5 1 3 .38 100 38.5;""",
    "marks with no underscore": DAT_BUSES
    + """
param: L0: x0 fmax0 n0 := 1 2 .4 500 1
  2 3 .2 100 2;
param: L1: xNew fmaxNew costNew nmaxNew := 1 2 .4 500 40 3
  1 3 .38 100 38.5 2;""",
    "one param at a time": """
set N := 1 2 3; set G := 1 2; set EL := (1,2) (2,3); set CL := (1,2) (1,3);
param Pd default 0 := 2 1200.5 3 80;
param Gbus := 1 3  2 1;
param Pmax := 1 50  2 1500;
param x_old := 1 2 .4  2 3 .2; param fmax_old := 1 2 500  2 3 100; param n0 := 1 2 1  2 3 2;
param x_new := 1 2 .4  1 3 .38; param fmax_new := 1 2 500  1 3 100;
param cost := 1 2 40  1 3 38.5; param nmax := 1 2 3  1 3 2;""",
    "loads apart, and susceptances": """
param: LOAD: load_bus load_P := a 2 1200  b 2 .5  c 3 80;
param: GEN: bus Pgmax := g1 1 1500  g2 3 50;
param: LINES: b_e fmax_e n0_e := 1 2 2.5 500 1
  2 3 5 100 2;
param: CAND: x_c fmax_c cost_c nmax_c := 1 2 .4 500 40 3
  1 3 .38 100 38.5 2;""",
}


@pytest.mark.parametrize("layout", OLD_AND_NEW)
def test_existing_and_new_circuits_share_a_corridor(dat, layout):
    assert circuits_of(read_quietly(dat(OLD_AND_NEW[layout]))) == circuits_of(SMALL)


def test_included_files_are_read_and_are_inputs(dat, tmp_path):
    (tmp_path / "parts").mkdir()
    head, rows = DAT_CORRIDORS.removesuffix(";\n").split(":=")
    parts = [
        text_file(tmp_path / "my buses.dat", f"{DAT_BUSES}end;"),
        tmp_path / "parts" / "rows.txt",
    ]
    text_file(parts[1], rows)
    path = dat(f'data "my buses.dat";\n{head}:= include parts/rows.txt;')
    assert (read_quietly(path), input_paths(path)) == (SMALL, [path, *parts])
    text_file(parts[1], rows.replace("2 1 3", "2 1 7"))
    assert "rows.txt, line 3: unknown bus '7'" in refusal(path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("../other.dat", "outside the case's folder"), ("lab.dat", "itself"), ("gone", "is not in")],
)
def test_an_include_that_cannot_be_followed(dat, name, cause):
    assert cause in refusal(dat(f"{DAT}include {name};"))
