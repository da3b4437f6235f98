"""A call that HiGHS refuses is an error, and not a model that silently differs."""

import re
from math import inf
from pathlib import Path

import highspy
import numpy as np
import pytest

import tep_ampl
from tep_ampl import SolverError
from tep_ampl.network.checked_highs import CheckedHighs

FIRST, MISSING, ONE = np.array([0], np.int32), np.array([7], np.int32), np.ones(1)


@pytest.fixture
def solver():
    solver = CheckedHighs()
    solver.addCol(1, 2, inf, 0, FIRST[:0], ONE[:0])
    solver.addRow(0, inf, 1, FIRST, ONE)
    return solver


@pytest.mark.parametrize(
    ("call", "arguments"),
    [
        ("addRows", (1, ONE, ONE, 1, FIRST, FIRST, 1e16 * ONE)),
        ("addCols", (1, ONE, ONE, ONE, 1, FIRST, FIRST, 1e16 * ONE)),
        ("addVars", (1, inf * ONE, inf * ONE)),
        ("changeColsBounds", (1, MISSING, ONE, ONE)),
        ("changeColsCost", (1, MISSING, ONE)),
        ("changeRowBounds", (7, 0, 1)),
        ("changeCoeff", (7, 0, 1)),
        ("deleteRows", (1, MISSING)),
        ("getCol", (7,)),
    ],
)
def test_a_refused_call_is_named(solver, call, arguments):
    with pytest.raises(SolverError, match=call):
        getattr(solver, call)(*arguments)


def test_a_refused_option_is_named():
    with pytest.raises(SolverError, match="time_limit = -1"):
        CheckedHighs(time_limit=-1)


def test_a_refused_start_leaves_the_solve_as_it_was(solver):
    assert solver.setSolution(1, MISSING, ONE) == highspy.HighsStatus.kError
    solver.run()
    assert solver.getObjectiveValue() == 2


def test_the_package_makes_no_unchecked_solver():
    sources = Path(tep_ampl.__file__).parent.rglob("*.py")
    makes_one = re.compile(r"\bHighs\(").search
    assert [path.name for path in sources if makes_one(path.read_text("utf-8"))] == []
