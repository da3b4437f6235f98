"""Ctrl-C, SIGTERM and SIGHUP lose no plan, and no worker outlives its parent."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tep_ampl import Interrupted, check, solve
from tep_ampl.cli import commands, main
from tep_ampl.planner import Planner
from tep_ampl.runtime.run import Run

pty = pytest.importorskip("pty", reason="these signals are POSIX's")

ENDING = [signal.SIGTERM, signal.SIGHUP]
POOL = """
import os, sys
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import local_pool
with Run().catching_ctrl_c():
    pool = local_pool(2)
"""


@pytest.fixture(autouse=True)
def _default_handlers():
    """The tests may themselves be run under nohup."""
    before = {number: signal.signal(number, signal.SIG_DFL) for number in ENDING}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.fixture
def signal_before(monkeypatch):
    def arrange(owner, name, *numbers):
        original = getattr(owner, name)

        def signalled(*args, **kwargs):
            for number in numbers:
                assert signal.getsignal(number) is not signal.SIG_DFL, "it would end the process"
                signal.raise_signal(number)
            return original(*args, **kwargs)

        monkeypatch.setattr(owner, name, signalled)

    return arrange


@pytest.mark.parametrize("number", ENDING)
def test_a_signal_before_the_solve_ends_the_command(number, signal_before, capfd):
    signal_before(commands, "read_case_beside", number)
    assert main(["solve", "garver6"]) == 130
    assert capfd.readouterr().err == "tep: interrupted\n"
    assert signal.getsignal(number) is signal.SIG_DFL


def test_a_signal_that_breaks_an_import_is_still_an_interruption(monkeypatch):
    def load_library(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr(commands, "read_case_beside", load_library)
    assert main(["solve", "garver6"]) == 130


def test_repeated_signals_during_the_report_lose_no_plan(folder, signal_before, capfd):
    signal_before(commands, "_report", *ENDING * 3)
    assert main(["solve", "garver6", "--json"]) == 130
    assert json.loads(capfd.readouterr().out)["cost"] == 110
    assert check("garver6", "garver6-interrupted.xlsx").cost == 110


def test_the_third_ctrl_c_aborts():
    with Run().catching_ctrl_c():
        for _ in range(2):
            signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("number", ENDING)
def test_solve_raises_interrupted_and_restores_the_default(number, signal_before):
    signal_before(Planner, "solve", number)
    with pytest.raises(Interrupted):
        solve("garver6")
    assert signal.getsignal(number) is signal.SIG_DFL


def test_solve_leaves_a_programs_own_handler_alone(signal_before):
    heard = []
    signal.signal(signal.SIGTERM, lambda number, _: heard.append(number))
    signal_before(Planner, "solve", signal.SIGTERM)
    assert solve("garver6").status == "optimal"
    assert heard == [signal.SIGTERM]


def test_nohup_stays_in_force(folder, signal_before):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_before(Planner, "solve", signal.SIGHUP)
    assert main(["solve", "garver6", "--json"]) == 0


def test_a_closed_terminal_loses_no_plan(folder):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "tep_ampl", "solve", "bnn87", "--threads", "1"]
    with subprocess.Popen([*command, "--time-limit", "200"], stdout=theirs, stderr=theirs) as tep:
        os.close(theirs)
        shown = b""
        while b"cost" not in shown:
            shown += os.read(ours, 4096)
        os.close(ours)
        tep.send_signal(signal.SIGHUP)
    assert tep.returncode == 130
    assert check("bnn87", "bnn87-interrupted.xlsx").dc_feasible


def test_signals_to_the_whole_group_spare_even_workers_that_are_starting():
    script = f"""{POOL}
    for _ in range(2):
        for number in {[int(number) for number in (signal.SIGINT, *ENDING)]}:
            os.killpg(0, number)
        pool.submit(int).result()
    pool.shutdown(kill_workers=True)
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("until", ["pass", "pool.submit(int).result()"], ids=["starting", "ready"])
def test_no_worker_outlives_a_killed_parent(until):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    command = [sys.executable, "-c", f"{POOL}{until}; print(flush=True); input()"]
    with psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        family = parent.children(recursive=True)
        parent.kill()
        give_up = time.monotonic() + 60
        while (left := list(filter(running, family))) and time.monotonic() < give_up:
            time.sleep(0.05)
    for process in left:
        process.kill()
    assert len(family) >= 2 and not left
