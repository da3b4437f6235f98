"""Units, prices, resistances, ratings, AC data and the tables of a study, in a .m file."""

import random
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from ac_grid import AC_GRID, ac_flow, matrices
from case_files import read_with_warnings, refusal, text_file

from tep_ampl.errors import CaseWarning
from tep_ampl.formats import read_case, write_case, write_mapping
from tep_ampl.formats.matpower.costs import prices_of, row_of
from tep_ampl.formats.matpower.reader import case_from_arrays
from tep_ampl.network.ac_network import NO_AC_DATA
from tep_ampl.network.case import Case
from tep_ampl.network.changes import expanded, grown, reinforced, with_demand_grown
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, ScenarioRow
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project

pytestmark = pytest.mark.filterwarnings("ignore::tep_ampl.errors.CaseWarning")

CANDIDATES = """%column_names% f_bus t_bus br_r br_x br_b rate_a construction_cost replace
mpc.ne_branch = [{}];
"""
STUDY = Case(
    (Bus("north", 10, 0.3), Bus("south", 90, 300, 10), Bus("isle", 5, 40)),
    (
        Corridor("old", "north", "south", 0.2, 2, 100, 0, 0),
        Corridor("up", "north", "south", 0.1, 0, 200, 9, 1),
        Corridor("cable", "isle", "south", 0.3, 0, 100, 30, 2),
    ),
    dc_lines=(
        DcLine("planned", "isle", "north", -50, 50, 0, 0.02, 0, 12.5, 2),
        DcLine("twin", "north", "south", 0, 20, 0.5, 0, 2),
    ),
    scenarios=(ScenarioRow("", 2030, "north", 10), ScenarioRow("", 2035, "north", 25)),
    generators=(
        Generator("wind 1", "north", 0.1, 0, 0, "Wind speed", 2035),
        Generator("sun", "north", 0.2, 0, None),
        Generator("coal", "south", 300, 10, 20, "", None, 2030, ((100, 25.5), (250, 40))),
    ),
    profiles=Profiles(["day", "2"], [8000, 760], ["Wind speed", "load"], [[0.5, 1], [1, 0.25]]),
    load_profiles=(LoadProfile("south", "load", 0.75),),
    resistances=(Resistance("up", 0.01),),
    projects=(
        Project("old", last_year=2030),
        Project("up", "way", replaces="old"),
        Project("planned", "way", first_year=2035),
    ),
    budgets=(Budget(2030, 20), Budget(2035, 0)),
    emergency_ratings=(EmergencyRating("old", 120), EmergencyRating("up", inf)),
)


@pytest.fixture
def m_file(tmp_path):
    return lambda text=AC_GRID: text_file(tmp_path / "ac.m", text)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.m"


def test_units_keep_their_names_and_prices(m_file):
    case = read_case(m_file())
    # 0.1 P² + 10 P has the slope 10 + 0.1 (a + b) from a to b.
    curve = (40, 19), (50, 21), (60, 23), (70, 25)
    assert case.generators == (
        Generator("coal", "1", 200, 20, 20, cost_steps=((100, 30),)),
        Generator("gas", "1", 60, 0, 35),
        Generator("hydro", "2", 80, 40, 14, cost_steps=curve),
    )
    (note,) = case.price_notes
    assert "4 blocks" in note and "starting" in note
    assert "350 an hour" in note  # 700 - 20 × 20 of coal, and 50 of hydro


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        ("", ["g1", "g3", "g4"]),
        ("mpc.gen_name = {'a', 'b', 'c', 'd'};", ["a", "c", "d"]),
        ("mpc.gen_name = {'a'; 'g4'; 'a'; ''};", ["a_g1", "a_g3", "g4_"]),
    ],
)
def test_every_unit_has_an_id_of_its_own(m_file, names, ids):
    text = AC_GRID.replace("mpc.gen_name", f"{names} %")
    assert [unit.id for unit in read_case(m_file(text)).generators] == ids


def test_an_unlimited_unit_makes_up_the_limit_of_its_bus(m_file):
    case = read_case(m_file(AC_GRID.replace("1 200 20", "1 Inf 20")))
    assert case.generators[0].gen_max_mw + 60 == case.buses[0].gen_max_mw < inf


@pytest.mark.parametrize(
    ("old", "new", "warning", "prices"),
    [
        ("2 0 0 2 35", "3 0 0 2 35", "gencost row 3 is no cost", [20, None, 14]),
        ("2 0 0 2 35", "2 0 0 9 35", "gencost row 3 is no cost", [20, None, 14]),
        ("100 2300", "10 2300", "gencost row 1 is no cost", [None, 35, 14]),
        ("  2 0 0 2 90", "%", "3 rows for the 4", [None] * 3),
    ],
)
def test_a_faulty_cost_is_no_price(m_file, old, new, warning, prices):
    case, said = read_with_warnings(m_file(AC_GRID.replace(old, new)))
    assert warning in said and [unit.cost_per_mwh for unit in case.generators] == prices


def test_a_cost_that_is_not_convex_is_its_hull():
    prices = prices_of([1, 0, 0, 4, 0, 0, 10, 300, 20, 400, 30, 900], 0, 30)
    assert prices == (20, ((20, 50),), 0, False, False)


def test_blocks_give_a_quadratic_cost_at_their_edges_and_come_back_from_a_file():
    rng = random.Random(1)
    for _ in range(200):
        square, linear = rng.uniform(0.001, 1), rng.uniform(-5, 90)
        least = rng.choice([0, rng.randint(-50, 80)])
        most = least + rng.randint(0, 400)
        price, steps, *_ = prices_of([2, 0, 0, 3, square, linear, 7], least, most)
        edges = [-inf, *(mw for mw, _ in steps), inf]
        slopes = [price, *(each for _, each in steps)]
        for mw in least, (least + most) / 2, most:
            parts = np.clip(mw, edges[:-1], edges[1:]) - np.clip(0, edges[:-1], edges[1:])
            assert parts @ slopes == pytest.approx(square * mw**2 + linear * mw, abs=1e-6)
        unit = Generator("g", "1", most, least, price, cost_steps=steps)
        again = prices_of(row_of(unit, ()), least, most)
        assert np.ravel([(0, again.per_mwh), *again.steps]) == pytest.approx(
            np.ravel([(0, price), *steps])
        )


def test_unlike_parallel_branches_stay_one_corridor(m_file):
    case = read_case(m_file())
    assert [(c.id, c.existing) for c in case.corridors] == [
        ("b1", 2),
        ("b2", 1),
        ("b5", 1),
        ("b6", 1),
    ]
    assert dict(case.resistances) == {"b1": 0.02, "b2": 0.02, "b5": 0.03, "b6": 0.002}
    assert dict(case.emergency_ratings) == {"b1": 120, "b2": 115}


def test_a_negative_resistance_loses_nothing(m_file, out):
    case = read_case(m_file(AC_GRID.replace("2 3 0.03", "2 3 -0.03")))
    assert dict(case.resistances)["b5"] == 0 and "corridor b5 counts as 0" in case.loss_notes[0]
    write_case(case, out)
    assert matrices(out)["branch"][4, 2] == -0.03


def test_a_mapping_can_ignore_r_and_the_ac_data_keep_it(m_file, out, tmp_path):
    write_mapping(m_file(), mapping := tmp_path / "map.toml")
    text_file(mapping, mapping.read_text().replace('= "br_r"', '= "ignore"'))
    case = read_case(m_file(), mapping=mapping)
    write_case(case, out)
    assert case.resistances == () and read_case(out) == case
    assert matrices(out)["branch"][0, 2] == 0.01


@pytest.mark.parametrize(
    ("row", "projects", "warning"),
    [
        ("2 1 0.01 0.08 0 200 5 1", (Project("ne1", replaces="b2"),), ""),
        ("2 1 0.01 0.08 0 200 5 0", (), ""),
        ("1 2 0.01 0.08 0 100 5 1", (), "replace is ignored"),
        ("2 4 0.01 0.08 0 200 5 1", (), "no branch in service"),
        ("1 3 0.01 0.08 0 200 5 1", (Project("ne1", replaces="b1"),), "2 branches join"),
    ],
)
def test_flexplan_replacements(m_file, row, projects, warning):
    case, said = read_with_warnings(
        m_file(AC_GRID.replace("-360 360", "0 0") + CANDIDATES.format(row))
    )
    assert case.projects == projects
    assert warning in said if warning else "replace " not in said


def test_a_written_file_has_the_matrices_of_its_source(m_file, out):
    write_case(case := read_case(m_file()), out)
    source, copy = matrices(m_file()), matrices(out)
    for name, matrix in source.items():
        assert copy[name][:, : matrix.shape[1]].tolist() == matrix.tolist()
    assert (ac_flow(out)["bus"] == ac_flow(m_file())["bus"]).all()
    assert read_case(out) == case and read_case(out).generators[0].id == "coal"


@pytest.mark.parametrize("between", ["a.xlsx", "folder"])
def test_the_ac_data_pass_through_tables(m_file, tmp_path, between):
    case = read_case(m_file(AC_GRID.replace("80 -40", "Inf -Inf")))
    write_case(case, tmp_path / between)
    assert read_case(tmp_path / between).ac == case.ac


def test_a_new_circuit_copies_its_neighbour(m_file, out):
    write_case(expanded(reinforced(read_case(m_file()), 1), (0, 0, 0, 1)), out)
    branch = matrices(out)["branch"]
    assert len(branch) == 7 and branch[6].tolist() == matrices(m_file())["branch"][5].tolist()
    flows = ac_flow(out)["branch"][5:, 13]
    assert flows == pytest.approx([25, 25], abs=0.05)


def test_a_new_route_has_the_candidates_own_data(m_file, out):
    case = read_case(m_file(AC_GRID + CANDIDATES.format("2 1 0.011 0.08 0.07 200 5 1")))
    write_case(expanded(case, (1, 0, 0, 0, 0)), out)
    rows = matrices(out)["branch"][:, :5].tolist()
    assert rows[-1] == [2, 1, 0.011, 0.08, 0.07] and [1, 2, 0.02, 0.08, 0.03] not in rows


def test_a_route_with_no_data_gets_an_estimate_that_is_named(m_file, out):
    case = read_case(m_file(AC_GRID.replace("0 3 0 -360", "0 3 1 -360").replace("2 3 0.03", "%")))
    new = Corridor("route", "2", "3", 0.2, 1, 100, 0, 0)
    with pytest.warns(CaseWarning, match="corridor route are estimates"):
        write_case(replace(case, corridors=(*case.corridors, new)), out)
    # The 230 kV lines have r/x of 0.1, 0.25 and 0.3, and b/x of 0.2, 0.375 and 0.4.
    assert matrices(out)["branch"][-1, 2:5] == pytest.approx([0.05, 0.2, 0.075])
    assert "corridor route are estimates" in " ".join(read_case(out).notes)


def test_a_twin_given_from_the_other_end_shares_the_flow(m_file, out):
    case = read_case(m_file(AC_GRID.replace("0.96 2", "0.96 0")))
    twin = case.corridors[3]._replace(id="twin", from_bus="4", to_bus="3")
    write_case(replace(case, corridors=(*case.corridors, twin)), out)
    old, new = ac_flow(out)["branch"][5:, 13:17]
    assert new == pytest.approx(np.roll(old, 2))


@pytest.mark.parametrize(("change", "units"), [(grown, 1.25), (with_demand_grown, 1)])
def test_more_load_keeps_its_power_factor_and_is_served(m_file, out, change, units):
    write_case(case := change(read_case(m_file()), 1.25), out)
    source, copy = matrices(m_file()), matrices(out)
    assert copy["bus"][:, 2:5] == pytest.approx(1.25 * source["bus"][:, 2:5])
    assert copy["gen"][:, [3, 4, 8, 9]] == pytest.approx(units * source["gen"][:, [3, 4, 8, 9]])
    assert copy["gencost"][3, 4:7] == pytest.approx([0.1 / units, 10, 50 * units])
    assert copy["gen"][[0, 2, 3], 1].sum() == pytest.approx(1.25 * 192)
    assert read_case(out) == case


def test_every_table_of_a_study_comes_back(out):
    write_case(STUDY, out)
    assert read_case(out) == STUDY
    rows = ScenarioRow("dry", None, "north", 5, hours=760), ScenarioRow("wet", None, "isle", 2)
    timed = Case(STUDY.buses, STUDY.corridors, scenarios=rows)
    write_case(timed, out)
    assert read_case(out) == timed


def test_a_case_with_no_ac_data_says_so(out):
    write_case(STUDY, out)
    assert f"% {NO_AC_DATA}" in out.read_text()
    assert read_case(out).ac is None and NO_AC_DATA in read_case(out).notes


def test_ac_data_that_only_matlab_could_compute_are_left_out(m_file):
    case = read_case(m_file(AC_GRID + "mpc.bus(:, QD) = rand(4, 1);"))
    assert case.ac is None and "qd is no number in mpc.bus row 1" in " ".join(case.notes)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("'up'\t'way'", "'upp'\t'way'", "(mpc.projects row 2): unknown corridor 'upp'"),
        ("2\t'load'\t0.75", "9\t'load'\t0.75", "unknown bus '9'"),
        ("\t1\t0.25;", "", "a row for each of the 2 of mpc.profiles"),
        ("\t1\t0.25;", "\t1\t'x';", "numbers, not 'x'"),
        ("\t760;", "\tNaN;", "hours of some scenarios"),
        ("\t2035\t0;", "\t2035;", "has 1 columns, not 2"),
        ("\t2035\t0;", "\t2035\t-4;", "(mpc.budgets row 2): budget must not be negative"),
        ("'way'\t''\t'old'", "'way'\t''\t'up'", "(mpc.projects row 2): corridor 'up' replaces"),
        ("mpc.gen_profile = {\n\t'Wind speed'", "mpc.gen_profile = {'w'", "gen row 1): unknown"),
    ],
)
def test_a_faulty_table_is_refused(m_file, out, old, new, fault):
    write_case(STUDY, out)
    assert old in out.read_text()
    assert fault in refusal(m_file(out.read_text().replace(old, new)))


def test_arrays_give_the_case_that_their_file_does(m_file):
    arrays = {**matrices(m_file()), "gen_name": [["coal"], ["old"], ["gas"], ["hydro"]]}
    with pytest.warns(CaseWarning, match="out of service: line d"):
        case = case_from_arrays(
            "net", "ac", 100, arrays, {"branch": [f"line {k}" for k in "abcdef"]}
        )
    assert (case, case.ac) == (read_case(m_file()), read_case(m_file()).ac)
