"""The advice that a proof looks out of reach, on made-up progress."""

import time
from functools import partial

import pytest

from tep_ampl.cli import main
from tep_ampl.planner import Planner
from tep_ampl.report import terminal
from tep_ampl.report.outlook import Outlook
from tep_ampl.runtime.run import Progress, Run, RunOptions

STALLED = [(5, 100, 90)]


def first_advice(steps, **options):
    """The second at which a run with these (seconds, cost, bound) is first advised, if any."""
    outlook = Outlook(RunOptions(**options))
    for seconds, cost, bound in steps:
        outlook.hear(Progress(seconds, "branching", cost, bound))
    return next((second for second in range(0, 2000, 10) if outlook.advice(second)), None)


def closing(points_per_minute):
    return [(s, 100, min(100, 90 + points_per_minute * s / 60)) for s in range(0, 2000, 10)]


@pytest.mark.parametrize(
    ("steps", "options", "second"),
    [
        pytest.param(STALLED, {}, 180, id="stalled"),
        pytest.param(closing(0.1), {}, 180, id="100 minutes to go"),
        pytest.param(closing(0.2), {}, None, id="50 minutes to go"),
        pytest.param(closing(0.1), {"gap": 0.05}, None, id="50 minutes to the gap asked for"),
        pytest.param(closing(1)[:31], {}, 560, id="fast, and then stalled"),
        pytest.param([*STALLED, (150, 100, 100)], {}, None, id="stalled, and then proven"),
        pytest.param(STALLED, {"time_limit": 7200}, None, id="a time limit"),
        pytest.param([(5, None, 90)], {}, None, id="no plan to keep"),
        pytest.param([(5, None, 90), (200, 100, 90)], {}, 400, id="a late plan"),
        pytest.param([(5, 100, None)], {}, 180, id="no bound"),
        pytest.param([(5, 0, 0)], {}, None, id="a free plan"),
    ],
)
def test_the_advice_follows_the_pace_of_the_gap(steps, options, second):
    assert first_advice(steps, **options) == second


def test_a_silent_solve_is_advised_once_on_standard_error(capsys):
    out = err = ""
    with terminal.live_progress(RunOptions(), pause=0.001) as listener:
        listener(Progress(5, "branching", 100, 90))
        listener(Progress(179.95, "still branching", 100, 90))  # only the clock passes 180
        deadline = time.monotonic() + 30
        while "Ctrl-C" not in err and time.monotonic() < deadline:
            time.sleep(0.1)
            printed = capsys.readouterr()
            out, err = out + printed.out, err + printed.err
        listener(Progress(900, "branching", 100, 90))
        time.sleep(0.1)
    err += capsys.readouterr().err
    assert not out and "the gap is 10.00%" in err
    assert err.count("Ctrl-C stops it and keeps the best plan") == 1


@pytest.mark.parametrize(("flags", "times"), [([], 1), (["--time-limit", "7200"], 0)])
def test_the_command_advises_only_with_no_time_limit(capfd, monkeypatch, flags, times):
    solve = Planner.solve

    def stall_then_solve(planner):
        for seconds in 5, 600:
            monkeypatch.setattr(Run, "elapsed", seconds)
            planner.run.report(f"branching at {seconds}", 200, 10)
        time.sleep(0.5)
        return solve(planner)

    monkeypatch.setattr("tep_ampl.api.live_progress", partial(terminal.live_progress, pause=0.001))
    monkeypatch.setattr(Planner, "solve", stall_then_solve)
    assert main(["solve", "garver6", "--model", "reduced", "--json", *flags]) == 0
    assert capfd.readouterr().err.count("out of reach") == times
