"""The plans in systems/best for outages and stages are what their headers say."""

import json
import re
import shlex

import pytest
from conditions import present_cost, works

from tep_ampl import read_case
from tep_ampl.answers.criteria import Criteria
from tep_ampl.cli import main
from tep_ampl.formats import read_schedule
from tep_ampl.runtime.resources import SYSTEMS

pytestmark = [
    pytest.mark.parametrize(
        "name", ["garver6-outages", "south46-outages", "colombia93-outages", "bnn87-stages"]
    ),
    pytest.mark.filterwarnings("error::tep_ampl.CaseWarning"),  # a plan above n̄ only warns
]


def stored(name):
    """The file, its cost, and the case and the flag that its command names."""
    path = SYSTEMS / "best" / f"{name}.csv"
    text = path.read_text(encoding="utf-8")
    cost = float(re.search(r"^# Cost: ([\d.]+)", text, re.MULTILINE)[1])
    command = re.search(r"^# Found by: tep solve (.*)", text, re.MULTILINE)[1]
    return path, cost, *shlex.split(command)[:3]


def test_it_passes_the_check_at_its_stated_cost(name, capsys):
    path, cost, *arguments = stored(name)
    assert main(["check", *arguments, "--plan", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == cost


def test_a_separate_lp_agrees(name):
    path, cost, case, flag, value = stored(name)
    criteria = Criteria(outages=value) if flag == "--outages" else Criteria(stage_factors=value)
    problem = criteria.problem(read_case(case))
    schedule = read_schedule(path, problem.conditions)
    assert works(problem, schedule)
    assert present_cost(problem, schedule) == pytest.approx(cost)
