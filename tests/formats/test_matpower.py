import gzip
from dataclasses import replace
from math import inf

import pytest
from case_files import MATPOWER, read_with_warnings, refusal, text_file

from tep_ampl.formats import read_case
from tep_ampl.methods.direct import solve_model
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift, Route, Site
from tep_ampl.network.operating_data import Generator, Resistance
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

EXPECTED = Case(
    (Bus("10", 0, 100.3, 15), Bus("20", 92.5, 0), Bus("30", -15, 0)),
    (
        Corridor("ne1", "30", "20", 0.5, 0, 200, 7, 2, -30, 30),
        Corridor("ne3", "30", "20", 0.5, 0, 20, 3, 1),
        Corridor("b1", "10", "30", 0.105, 1, inf, 0, 0),
    ),
    base_mva=50,
    generators=(Generator("g1", "10", 60.1, 10, 1), Generator("g2", "10", 40.2, 5, 1)),
    resistances=(Resistance("ne1", 0), Resistance("ne3", 0), Resistance("b1", 0.01)),
)
DC_LINES = """mpc.dcline = [
  10 20 0 0 0 0 0 1 1 0 99 0 0 0 0 0 0;
  10 20 1 0 0 0 0 1 1 -5 80 -Inf Inf 0 0 1.5 0.02;
];
"""

pytestmark = pytest.mark.filterwarnings("ignore::tep_ampl.errors.CaseWarning")


@pytest.fixture
def m_file(tmp_path):
    return lambda text: text_file(tmp_path / "small.m", text)


def test_every_field_is_modelled(m_file):
    assert read_case(m_file(MATPOWER)) == EXPECTED


def test_angle_limits_decide_the_plan(m_file):
    # At 30° a circuit carries 50 / 0.5 × π/6 = 52 MW, and bus 20 needs 92.5.
    for text, cost in (MATPOWER, 14), (MATPOWER.replace("-30 30", "0 0"), 7):
        problem = Problem.of(read_case(m_file(text)))
        assert solve_model(problem, "disjunctive", Run()).cost == cost


def test_other_names_for_the_struct(m_file):
    assert read_case(m_file(MATPOWER.replace("mpc", "grid"))) == EXPECTED
    version_1 = MATPOWER.replace("mpc =", "[baseMVA, bus, gen, branch] =").replace("mpc.", "")
    assert read_case(m_file(version_1)) == EXPECTED


def test_statements_that_rescale_the_data_are_followed(m_file):
    edits = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, ...
        PD, QD] = idx_bus;
    volts = mpc.bus(1, BASE_KV) * 1e3;
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
    mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    mpc.bus(:, QD) = rand(3, 1);
    mpc.gen(2, 8) = 0;
    """
    case = read_case(m_file(MATPOWER + edits))
    assert case.buses == (Bus("10", 0, 60.1, 10), Bus("20", 2.59, 0), Bus("30", -0.015, 0))
    assert case.corridors[2].x_pu == pytest.approx(0.105 / (230**2 / 50))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, PD) = rand(3, 1);",
        "mpc.branch(1, :) = [];",
        "mpc.gen = [mpc.gen; 20 0 0 0 0 1 100 1 5 0];",
        "if exist('k')\n mpc.bus(2, PD) = 0;\nend",
        "mpc.dcline = make_links();",
        "k = 2; k = input('k'); mpc.baseMVA = k;",
        "k = 2; k *= 2; mpc.baseMVA = k;",
    ],
)
def test_other_changes_to_the_data_are_refused(m_file, statement):
    assert "small.m, line 3" in refusal(m_file(MATPOWER + statement))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (MATPOWER, "left out 1 generator with status 0, out of service: mpc.gen row 3"),
        (MATPOWER, "1 branch with status 0, out of service: mpc.branch row 2"),
        (MATPOWER, "1 candidate with status 0, out of service: mpc.ne_branch row 4"),
        (MATPOWER + DC_LINES, "1 DC line with status 0, out of service: mpc.dcline row 1"),
        (MATPOWER.replace("; 'South'", ""), "mpc.bus_name has 2 entries for the 3 rows"),
        (MATPOWER.replace("60.1", "Inf"), "enough for all the load, for generation at bus 10"),
        (MATPOWER + "mpc.if.map = [1 1];", "mpc.if.map is not modelled"),
        (MATPOWER + "add_candidates", "skipped"),
    ],
)
def test_what_is_left_out_is_warned_of(m_file, text, warning):
    case, said = read_with_warnings(m_file(text))
    assert warning in said and warning in " ".join(case.notes)


def test_every_matrix_is_accounted_for(m_file):
    tables = read_case(m_file(MATPOWER + DC_LINES + "mpc.storage = [10 5];")).tables_read
    assert [table[:3] for table in tables] == [
        ("mpc.bus", "buses", 3),
        ("mpc.gen", "generators", 3),
        ("mpc.gencost", "prices", 3),
        ("mpc.branch", "existing lines", 2),
        ("mpc.ne_branch", "candidates", 4),
        ("mpc.dcline", "DC lines", 2),
        ("mpc.storage", "", 1),
    ]
    assert tables[0].columns == "Pd and Gs in MW, kV; with bus_name"


def test_a_gzipped_case_reads_the_same(tmp_path):
    packed = gzip.compress(MATPOWER.encode())
    (path := tmp_path / "small.m.gz").write_bytes(packed)
    assert (read_case(path), read_case(path).name) == (EXPECTED, "small")
    path.write_bytes(packed[:-20])
    assert "small.m.gz" in refusal(path)


def test_a_shift_parts_branches_that_are_otherwise_the_same(m_file):
    rows = "".join(f"10 30 0.01 0.1 0 0 0 0 1.05 {shift} 1 -360 360;" for shift in (-5, 0, -5))
    case = read_case(m_file(MATPOWER.replace("% 10 20", f"{rows} %")))
    assert [(c.id, c.existing) for c in case.corridors[2:]] == [("b1", 2), ("b2", 2)]
    assert case.shifts == (PhaseShift("b2", -5),)


@pytest.mark.parametrize("x", [-0.1, 0, 1e-10])
def test_any_reactance_and_one_sided_angle_limits_are_kept(m_file, x):
    text = MATPOWER.replace("0.1 0 0 0 0 1.05 0 1 -360 360", f"{x} 0 0 0 0 2 0 1 1 10")
    assert read_case(m_file(text)).corridors[2] == Corridor(
        "b1", "10", "30", 2 * x, 1, inf, 0, 0, 1, 10
    )


def test_dc_lines_keep_their_limits_and_losses(m_file):
    line = DcLine("dc2", "10", "20", -5, 80, 1.5, 0.02)
    assert read_case(m_file(MATPOWER + DC_LINES)) == replace(EXPECTED, dc_lines=(line,))
    edits = "c = idx_dcline; mpc.dcline(2, c.PMAX) = 70; mpc = toggle_dcline(mpc, 'on');"
    assert read_case(m_file(MATPOWER + DC_LINES + edits)).dc_lines == (line._replace(max_mw=70),)
    (unlimited,) = read_case(m_file(MATPOWER + DC_LINES.replace("80", "Inf"))).dc_lines
    assert 92.5 <= 0.98 * unlimited.max_mw - 1.5 < inf


@pytest.mark.parametrize(
    ("positions", "second"),
    [
        ("", (None, None, False)),
        ("mpc.bus_lat = [1 2 3]; mpc.bus_lon = [4; 5; 6];", (5, 2, True)),
        (
            "%column_names% Latitude area longitude\nmpc.bus_data = [1 0 4; 2 0 5; 3 0 6];",
            (5, 2, True),
        ),
        ("mpc.bus_geo = [1 4; 2 5; 3 6];", (2, 5, False)),
        ("mpc.bus_coords = [10 1 4; 20 2 5; 30 3 6];", (2, 5, False)),
        ("mpc.bus_coords = [30 1 4; 20 2 5; 10 3 6];", (None, None, False)),
    ],
)
def test_names_voltages_and_positions(m_file, positions, second):
    assert read_case(m_file(MATPOWER + positions)).sites[1] == Site("20", "O'Hare ]", 230, *second)


@pytest.mark.parametrize(
    ("tap_and_shift", "kv", "transformer"),
    [("1.05 0", 230, True), ("0 0", 230, False), ("1 0", 230, True), ("0 3", 230, True),
     ("0 0", 138, True), ("0 0", 0, False)],
)  # fmt: skip
def test_a_transformer_is_known_by_its_tap_its_shift_or_its_ends(
    m_file, tap_and_shift, kv, transformer
):
    text = MATPOWER.replace("1.05 0", tap_and_shift).replace("230", str(kv), 1)
    assert read_case(m_file(text)).routes == (Route("b1", None, True),) * transformer


@pytest.mark.parametrize(("flag", "load"), [(0, 2), (1, 1)])
def test_only_the_branch_of_an_if_that_would_run_is_followed(m_file, flag, load):
    choice = f"""flag = {flag};
    if flag
        mpc.bus(1, PD) = 1;
    else
        mpc.bus(1, PD) = 2;
        if 0, for k = 1:3, mpc.bus(k, PD) = rand; end, end
    end
    mpc.bus(3, PD) = 3;
    """
    assert [bus.demand_mw for bus in read_case(m_file(MATPOWER + choice)).buses] == [load, 92.5, 3]


def test_an_isolated_bus_goes_with_its_branches(m_file):
    case, said = read_with_warnings(m_file(MATPOWER.replace("20 1 90", "20 4 90")))
    assert ([bus.label for bus in case.buses], len(case.corridors)) == (["10", "30"], 1)
    assert "isolated (type 4) bus 20" in said


def test_unlimited_generation_covers_all_load(m_file):
    assert read_case(m_file(MATPOWER.replace("60.1", "Inf"))).buses[0].gen_max_mw >= 92.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("10 30 0.01 0.1", "10 30 0.01 1e7", "line 21 (mpc.branch row 1): the reactance"),
        ("10 30 0.01", "10 31 0.01", "line 21 (mpc.branch row 1): unknown bus '31'"),
        ("10 0 0 0 0 1 100 1 40.2", "11 0 0 0 0 1 100 1 40.2", "(mpc.gen row 2): unknown bus '11'"),
        ("1 0 0 3", "1 30 5 3", "(mpc.ne_branch row 3): the angle limits"),
        ("mpc.gencost", DC_LINES.replace("20 1", "21 1") + "mpc.gencost", "dcline row 2): unknown"),
        ("20 1 90 10", "20 1 NaN 10", "pd must be a finite number"),
        ("20 1 90 10", "20 1 90", "line 6 (mpc.bus row 2): the row has 12 columns"),
        (" construction_cost", " price", "lacks construction_cost"),
        ("mpc.baseMVA = 50;", "", "baseMVA is missing"),
        ("0.9\n];", "0.9\n", "line 4: a bracket is opened"),
    ],
)
def test_faults_name_their_line(m_file, old, new, cause):
    assert cause in refusal(m_file(MATPOWER.replace(old, new)))
