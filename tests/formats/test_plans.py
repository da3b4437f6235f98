from dataclasses import replace

import pytest
from case_files import SMALL, text_file, workbook

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats import read_contingencies, read_max_new, read_plan, read_schedule
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem.conditions import Conditions

# Corridor 4 is parallel to 2, and 5 to the closed corridor 3.
CASE = replace(
    SMALL,
    corridors=(
        *SMALL.corridors,
        Corridor("4", "3", "1", 0.5, 0, 50, 10, 2),
        Corridor("5", "3", "2", 0.5, 0, 50, 10, 2),
    ),
)


@pytest.mark.parametrize(
    "text",
    [
        "corridor,added\n1,2\n5,1\n",
        "from,to,added\n2,1,2\n2,3,1\n1,3,0\n",
        "Plano A\n\nDe;Para;Adicionados\n1;2;2,0\n3;2;1\n",
        "corridor,from,to,added,added cost\n1,2,1,2,80\n2,1,3,,\n,2,3,1,10\nTotal,,,3,90\n",
        "No.,from,to,added\n1,2,3,1\n2,1,2,2\n",
        "corridor,added\n1-2,2\n5,1\n",
        '{"plan": [{"corridor": 1, "added": 2}, {"corridor": "5", "from": "3", "added": 1}]}',
    ],
)
def test_ways_to_write_a_plan(tmp_path, text):
    assert read_plan(text_file(tmp_path / "plan", text), CASE) == (2, 0, 0, 0, 1)


def test_the_plan_sheet_wins(tmp_path):
    other = [["corridor", "added"], [2, 1]]
    plan = [["My plan"], ["Cost", "=1+1"], ["Corridor", "Added", "Cost"], ["1", 2, "=B4*40"]]
    path = workbook(tmp_path / "a.xlsx", Flows=other, Plan=plan)
    assert read_plan(path, CASE) == (2, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,added\n1,3,1\n", "row 2: 1-3 is ambiguous: the parallel corridors 2 and 4"),
        ("from,to,added\n1,9,1\n", "row 2: no corridor joins"),
        ("from,to,added\n1,2,n/a\n", "row 2: added must be a finite number"),
        ("corridor,added\n9,1\n", "row 2: unknown corridor '9'"),
        ("corridor,added\nL9,two\n", "row 2: unknown corridor 'L9'"),
        ("corridor,added\n1,1\n1,1\n", "row 3: corridor '1' is repeated"),
        ("corridor,added\n1,0.5\n", "row 2: added must be a whole number"),
        ("corridor,added\n1,-1\n", "row 2: added must not be negative"),
        ("corridor,added\n1,1,5\n", "row 2: the row has more cells"),
        ("corridor,from,to,added\n1,2,3,1\n", "corridor '1' is 1-2, not 2-3"),
        ("corridor,cost\n1,1\n", "no column for added"),
        ('{"status": "infeasible", "plan": []}', "holds no plan"),
        ('{"plan": [1]}', "must be a list of objects"),
        ('{"plan": ', "not valid JSON"),
    ],
)
def test_faults_of_a_plan(tmp_path, text, cause):
    with pytest.raises(InputError) as caught:
        read_plan(text_file(tmp_path / "plan", text), CASE)
    assert cause in str(caught.value)


def test_a_plan_may_be_empty_or_past_max_new(tmp_path):
    assert read_plan(text_file(tmp_path / "a.csv", "corridor,added\n"), CASE) == (0,) * 5
    with pytest.warns(CaseWarning, match="than max_new to corridor 3"):
        assert read_plan(text_file(tmp_path / "a.csv", "corridor,added\n3,1"), CASE)[2] == 1


def test_limits_that_are_not_listed_stay(tmp_path):
    path = text_file(tmp_path / "a.csv", "corridor;nmax\n1;0\n3;7\n4;\n")
    assert read_max_new(path, CASE) == (0, 2, 7, 2, 2)


STAGES = Conditions(replace(CASE, scenarios=tuple(ScenarioRow("", y, "1") for y in (0, 5, 10))))


@pytest.mark.parametrize(
    "text",
    [
        "corridor,year,added\n1,10,1\n5,5,1\n1,0,1\n2,,0\n",
        "Ano;De;Para;Adicionados\n0;1;2;1\n10,0;2;1;1\n5;2;3;1\nTotal;;;3\n",
        '{"plan": [{"corridor": 1, "added": 1, "year": 0}, {"corridor": 5, "added": 1, "year": 5},'
        '{"corridor": 1, "added": 1, "year": 10}]}',
    ],
)
def test_a_plan_with_years_is_cumulative_and_has_a_total(tmp_path, text):
    path = text_file(tmp_path / "plan", text)
    assert read_schedule(path, STAGES) == ((1, 0, 0, 0, 0), (1, 0, 0, 0, 1), (2, 0, 0, 0, 1))
    assert read_plan(path, STAGES.case) == (2, 0, 0, 0, 1)
    with pytest.warns(CaseWarning, match="its years were ignored"):
        assert read_plan(path, CASE) == (2, 0, 0, 0, 1)
    with pytest.warns(CaseWarning, match="its years were ignored"):
        assert read_schedule(path, Conditions(CASE)) == ((2, 0, 0, 0, 1),)


def test_a_plan_with_no_years_is_built_at_once(tmp_path):
    path = text_file(tmp_path / "a.csv", "corridor,added\n1,2")
    assert read_schedule(path, STAGES) == ((2, 0, 0, 0, 0),) * 3


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,7,1", "row 2: '7' is no year of the case: give one of 0, 5 and 10"),
        ("1,5,1\n2,,1", "row 3: the year is missing"),
        ("1,5,1\n1,5,1", "row 3: corridor '1' is repeated"),
    ],
)
def test_faults_of_a_plan_with_years(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_schedule(text_file(tmp_path / "a.csv", f"corridor,year,added\n{rows}"), STAGES)


def single_outages(path):
    found = read_contingencies(path, CASE)
    assert all(lost.single for lost in found)
    return tuple(sorted(lost.circuits[0][0] for lost in found))


@pytest.mark.parametrize(
    "text",
    [
        "corridor\n5\n1\n3\n1\n",
        "# Those that storms reach\nLine\n1-2\n2-3\n",
        "Outages to study\n\nNo.;From;To;Why\n1;3;2;ice\n2;2;1;wind\n",
    ],
)
def test_ways_to_list_outages(tmp_path, text):
    assert single_outages(text_file(tmp_path / "a.csv", text)) == (0, 2, 4)


def test_the_outages_sheet_wins_and_a_flag_is_not_ignored_in_silence(tmp_path):
    outages = [["Corridor", "Study"], [2, "yes"], [4, "no"]]
    path = workbook(tmp_path / "a.xlsx", Lines=[["From", "To"], [1, 2]], Outages=outages)
    with pytest.warns(CaseWarning, match="'Study' is ignored"):
        assert single_outages(path) == (1, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("corridor\nNorth line\n1\n", "row 2: unknown corridor 'North line'"),
        ("from,to\n1,9\n", "row 2: no corridor joins"),
        ("corridor\n1,2\n", "row 2: the row has more cells"),
        ("corridor\n", "lists no corridor"),
        ("1\n2\n", "found no outages header, a row with corridor, or with from and to"),
    ],
)
def test_faults_of_a_list_of_outages(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_contingencies(text_file(tmp_path / "a.csv", text), CASE)
