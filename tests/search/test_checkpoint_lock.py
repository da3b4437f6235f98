"""One run at a time has a checkpoint."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from tep_ampl import InputError, read_case, search, solve
from tep_ampl.cli import main
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

GARVER = read_case("garver6")
IN_USE = "another run is using this checkpoint"
HOLDER = """
import os, sys, time
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import local_pool
with Run(RunOptions(checkpoint="run.json")).holding_checkpoint():
    if hasattr(os, "fork") and os.fork() == 0:
        time.sleep(60)
        os._exit(0)
    pool = local_pool(1)
    print(pool.submit(int).result(), flush=True)
    time.sleep(60)
"""

pytestmark = pytest.mark.usefixtures("folder")


def run_on(checkpoint="run.json"):
    return Run(RunOptions(threads=1, checkpoint=checkpoint))


def cost_with(checkpoint="run.json", **options):
    return solve(GARVER, checkpoint=checkpoint, threads=1, **options).cost


def test_a_second_run_is_refused_after_the_first_has_saved_and_resumed(capsys):
    first = run_on()
    with first.holding_checkpoint():
        for _ in range(2):
            assert search.prove(Problem.of(GARVER), first.part()).cost == 110
        saved = Path("run.json").read_bytes()
        assert main(["solve", "garver6", "--checkpoint", "run.json"]) == 2
        assert IN_USE in " ".join(capsys.readouterr().err.split())
        with ThreadPoolExecutor(1) as thread, pytest.raises(InputError, match=IN_USE):
            thread.submit(cost_with).result()
        assert Path("run.json").read_bytes() == saved
        assert cost_with("other.json") == 110


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege there")
@pytest.mark.parametrize("spelling", ["./run.json", "sub/../run.json", "link", "here/run.json"])
def test_every_spelling_of_the_path_is_one_checkpoint(spelling):
    Path("sub").mkdir()
    Path("link").symlink_to("run.json")
    Path("here").symlink_to(Path.cwd())
    with run_on().holding_checkpoint(), pytest.raises(InputError, match=IN_USE):
        cost_with(spelling)


def test_the_refusal_comes_before_any_work(monkeypatch):
    monkeypatch.setattr("tep_ampl.planner.Planner.solve", lambda _: pytest.fail("it began"))
    with run_on().holding_checkpoint(), pytest.raises(InputError, match=IN_USE):
        cost_with()


def test_a_solve_that_returns_or_raises_lets_go():
    assert cost_with() == 110
    with pytest.raises(InputError, match="another n̄") as kept_with_its_frames:
        cost_with(max_new=3)
    assert kept_with_its_frames.traceback and cost_with() == 110


def test_the_lock_dies_with_its_process_though_the_children_live():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", HOLDER]
    with psutil.Popen(command, env=environment, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"0"
        children = holder.children(recursive=True)
        try:
            for child in children:
                child.suspend()
            with pytest.raises(InputError, match=IN_USE):
                cost_with()
            holder.kill()
            holder.wait()
            assert cost_with() == 110
        finally:
            for process in filter(psutil.Process.is_running, [holder, *children]):
                process.kill()


def test_a_new_folder_and_the_longest_name():
    assert cost_with(f"new/{'é' * 125}.json") == 110


def test_a_file_system_with_no_locks_gives_a_warning(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    with pytest.warns(RuntimeWarning, match="no locks"):
        assert cost_with() == 110
