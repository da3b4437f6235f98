"""The time may run out between any two looks at the clock. No answer may crash or overclaim."""

import inspect
import time
from itertools import islice

import pytest

from tep_ampl import read_case
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime import run as run_module
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import find_plan, prove

LIMIT = 1000  # seconds, which only the clock's jump uses up


class Clock:
    """It notes where it is read from, and jumps past the limit when first read from `jumps_at`."""

    def __init__(self, jumps_at=None):
        self.places, self._jumps_at = {}, jumps_at

    def __call__(self):
        frame = inspect.currentframe().f_back
        while frame.f_code.co_filename == run_module.__file__:
            frame = frame.f_back
        self.places[frame.f_code.co_filename, frame.f_lineno] = None
        return time.monotonic() + LIMIT * (self._jumps_at in self.places)


def test_a_step_with_no_time_has_used_all_of_it():
    now = 0
    run = Run(RunOptions(8), clock=lambda: now)
    now = 2
    assert (run.share_used, run.part(0).share_used, Run().share_used) == (0.25, 1, 0)


@pytest.mark.parametrize(
    ("outages", "best"), [((), 110), pytest.param(tuple(range(15)), 180, marks=pytest.mark.long)]
)
def test_the_time_may_run_out_anywhere(outages, best):
    def solved(clock):
        problem = Problem(Conditions(read_case("garver6"), outages))
        return prove(problem, Run(RunOptions(LIMIT, threads=1), clock=clock))

    assert solved(steady := Clock()).status == "optimal"
    results = [solved(Clock(place)) for place in steady.places]
    assert {"no_solution", "feasible"} <= {result.status for result in results}
    for result in results:
        assert (result.bound or 0) <= best
        assert result.cost is None or (result.cost >= best and result.check.dc_feasible)
        assert result.status != "optimal" or result.cost == best
        assert not any("failed" in note for note in result.notes)


@pytest.mark.parametrize("name", ["south46", "garver6"])
@pytest.mark.parametrize("outages", [(), (0, 1)])
def test_every_move_of_the_search_may_begin_with_no_time_left(name, outages, monkeypatch):
    moves = set()

    def with_no_time(workers, run, tasks):
        for task in islice(tasks, 40):
            moves.add(task.arguments[0])
            yield task, task.function(run.part(0), *task.arguments)

    monkeypatch.setattr(Workers, "results", with_no_time)
    case, run = read_case(name), Run(RunOptions(threads=1))
    assert find_plan(Problem(Conditions(case, outages)), run)
    assert len(moves) > 1
