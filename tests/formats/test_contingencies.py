import pytest
from case_files import text_file

from tep_ampl.answers.given_plans import whole_plan
from tep_ampl.errors import InputError
from tep_ampl.formats import read_contingencies
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine
from tep_ampl.network.operating_data import Generator
from tep_ampl.problem.service import ALL, Contingency

CASE = Case(
    (Bus("N", 0, 600), Bus("S", 170, 90)),
    (Corridor("a", "N", "S", 0.1, 2, 100, 5, 1), Corridor("b", "N", "S", 0.2, 1, 100, 5, 1)),
    dc_lines=(DcLine("old", "N", "S", -9, 9), DcLine("new", "N", "S", -9, 9, 0, 0, 0, 7, 2)),
    generators=(Generator("gas", "S", 90),),
)
A, B = Contingency("a", ((0, 1),)), Contingency("b", ((1, 1),))
LISTS = {
    "contingency,corridor,circuits\nstorm,a,ALL\nstorm,b,": [("storm", ((0, ALL), (1, 1)))],
    "contingency,corridor\nx,a\ny,b\nx,a": [("x", ((0, 2),)), ("y", ((1, 1),))],
    "corridor,circuits\nall,\na,2": [A, B, ("2 circuits of a", ((0, 2),))],
    "contingency,corridor,generator\nx,all,\nx,,gas": [
        ("x: a", A.circuits, (0,)), ("x: b", B.circuits, (0,)),
    ],
    "generator\ngas\nN": [("generator gas", (), (0,)), ("generator N", (), (1,))],
    "corridor,dc_line\nnew,\n,old": [
        ("DC line new", (), (), ((1, 1),)), ("DC line old", (), (), ((0, 1),)),
    ],
    "contingency,from,to,circuits\nx,S,N,all": [("x", ((0, ALL), (1, ALL)))],
    "from,to\nS,N": [A, B],
    "corridor,Contingency\na,yes\nb,yes": [A, B],
}  # fmt: skip


@pytest.mark.parametrize("text", LISTS)
def test_what_is_lost_together(tmp_path, text):
    found = read_contingencies(text_file(tmp_path / "a.csv", text), CASE)
    assert found == tuple(Contingency(*each) for each in LISTS[text])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("generator\ncoal", "row 2: unknown generator 'coal'. The case has 'gas' and 'N'"),
        ("dc_line\nx", "row 2: unknown DC line 'x'"),
        ("corridor,circuits\na,0", "row 2: circuits must be a whole number of 1 or more"),
        ("corridor,circuits\na,1.5", "row 2: circuits must be"),
        ("contingency,corridor\nx,a\ny,", "row 3: the row names no corridor"),
        ("from,to,circuits\nN,S,2", "row 2: the parallel corridors a and b"),
        ("contingency,corridor\nx,all\nx,all", "all in only one place"),
    ],
)
def test_faults_of_contingencies(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_contingencies(text_file(tmp_path / "a.csv", text), CASE)


def test_a_plan_names_a_candidate_link_by_its_id(tmp_path):
    path = text_file(tmp_path / "a.csv", "corridor,added\nnew,2\nb,1")
    assert whole_plan(CASE, path) == whole_plan(CASE, {"new": 2, "b": 1}) == (0, 1, 2)
