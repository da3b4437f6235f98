"""A written .m reads back whole, and is a case that a DC power flow can run."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from case_files import read_quietly

from tep_ampl.formats import read_case, write_case
from tep_ampl.formats.matpower.script import Script
from tep_ampl.network.ac_network import NO_AC_DATA
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, Route, Site

# Buses 1 to 3 are an island, and feed the island of 4 and 5 over a DC line. Nothing reaches 6 yet.
ISLANDS = Case(
    (Bus("1", 0, 300, 20), Bus("2", 60, 0), Bus("3", 40, 0), Bus("4", 0, 0), Bus("5", 48, 0),
     Bus("6", 0, 900)),
    (
        Corridor("plain", "1", "2", 0.2, 2, 100, 0, 0),
        Corridor("shifter", "1", "3", 0.1, 1, 200, 9, 3, 1, 20),
        Corridor("new", "6", "2", 0.3, 0, 100, 30, 2),
        Corridor("capacitor", "2", "3", -0.05, 1, 300, 0, 0),
        Corridor("tie", "4", "5", 0, 1, inf, 0, 0),
    ),
    shifts=(PhaseShift("shifter", 2.5),),
    dc_lines=(DcLine("link 'A'", "3", "4", 0, 80, 1, 0.02),),
    commitments=(Commitment("shifter", 2),),
    sites=(Site("1", "O'Hare; 50%", 345, -87.9, 41.98, True),
           Site("2", x=3, y=0), Site("3", kv=138)),
    routes=(Route("plain", 12.5), Route("shifter", None, True), Route("new", 80)),
    notes=("The prices are estimates; it's 100% [so].",),
)  # fmt: skip


def written(case, path):
    write_case(case, path)
    matrices = Script(path.read_text(encoding="utf-8"), "").matrices
    return {name: np.array([row.entries for row in m.rows]) for name, m in matrices.items()}


def test_every_part_of_a_case_comes_back(tmp_path):
    write_case(ISLANDS, tmp_path / "a.m")
    case = read_quietly(tmp_path / "a.m")
    assert case == ISLANDS
    assert (case.sites, case.routes) == (ISLANDS.sites, ISLANDS.routes)
    assert case.notes == (*ISLANDS.notes, NO_AC_DATA)


def test_each_island_has_a_reference_and_is_balanced(tmp_path):
    mpc = written(ISLANDS, tmp_path / "a.m")
    assert mpc["bus"][:, 1].tolist() == [3, 1, 1, 3, 1, 4]
    # Bus 5's 48 MW take 50 at the sending end: 50 - 1 - 2 % of 50.
    assert mpc["dcline"][0, 3:5] == pytest.approx([50, 48])
    assert dict(mpc["gen"][:, :2]) == pytest.approx({1: 150, 4: 0, 6: 0})
    assert mpc["branch"][:, 3].all()  # a power flow divides by each reactance


@pytest.mark.parametrize(("load", "outputs"), [(180, [105, 75]), (400, [300, 100])])
def test_generation_meets_the_load_even_where_the_grid_cannot_carry_it(tmp_path, load, outputs):
    case = Case(
        (Bus("1", 0, 200), Bus("2", 0, 100), Bus("3", load, 0)),
        (Corridor("a", "1", "3", 0.1, 1, 10, 0, 0), Corridor("b", "2", "3", 0.1, 1, 50, 0, 0)),
    )
    # The lines carry 10 and 50 MW. The rest is shared as 190 to 50, the room that is left.
    assert written(case, tmp_path / "a.m")["gen"][:, 1] == pytest.approx(outputs)


def test_a_grid_with_no_candidates_is_a_plain_matpower_case(tmp_path):
    corridors = tuple(c._replace(cost=0, max_new=0) for c in ISLANDS.corridors if c.existing)
    case = replace(ISLANDS, corridors=corridors, commitments=())
    assert "ne_branch" not in written(case, tmp_path / "a.m")
    assert read_quietly(tmp_path / "a.m") == case


@pytest.mark.parametrize(
    ("stem", "function"),
    [
        ("case30", "case30"),
        ("case", "case_case"),
        ("end", "case_end"),
        ("until", "case_until"),
        ("mpc", "case_mpc"),
        ("2030 grid", "case_2030_grid"),
        ("g" * 70, "g" * 63),
    ],
)
def test_the_written_function_has_a_name_that_matlab_accepts(tmp_path, stem, function):
    path = tmp_path / f"{stem}.m"
    write_case(read_case("garver6"), path)
    assert path.read_text().startswith(f"function mpc = {function}\n")
    assert read_case(path) == read_case("garver6")
