import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from problems import bundled
from runs import by_tightening

from tep_ampl import SolverError, solve
from tep_ampl.runtime import workers
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search import prove


def process_ids(count):
    def which(run):
        time.sleep(0.05)
        return os.getpid()

    return [Task(which, (), 5)] * count


def started(pool):
    pool.start()
    while not pool.count:
        time.sleep(0.05)
    return pool


@pytest.fixture
def cluster():
    """A real scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, **settings) as running:
        yield running


@pytest.fixture
def dask_command():
    pytest.importorskip("distributed")
    running = []

    def launch(*arguments):
        running.append(subprocess.Popen([sys.executable, "-m", "dask", *arguments]))
        return running[-1]

    yield launch
    for process in running:
        process.kill()
        process.wait()


def test_tasks_stay_in_this_process_until_the_pool_is_started():
    run = Run(RunOptions(threads=2))
    with Workers(run) as pool:
        assert {pid for _, pid in pool.results(run, process_ids(2))} == {os.getpid()}
        used = {pid for _, pid in started(pool).results(run, process_ids(20))}
        assert used and os.getpid() not in used
    assert not any(psutil.pid_exists(pid) for pid in used)


def test_the_run_goes_on_when_a_local_worker_dies():
    run, seen = Run(RunOptions(threads=2)), []
    with Workers(run) as pool:
        for _, pid in started(pool).results(run, process_ids(12)):
            if not seen:
                psutil.Process(pid).kill()
            seen.append(pid)
    assert len(seen) >= 9
    assert seen[-1] == os.getpid()


@pytest.mark.long
def test_south_is_proven_on_a_cluster_that_loses_a_worker(cluster, monkeypatch):
    victim, results, answered = cluster.workers[0].pid, Workers.results, []

    def kill_after_the_first_result(pool, run, tasks):
        for task, result in results(pool, run, tasks):
            answered.append(task.function.__name__)
            with suppress(psutil.NoSuchProcess):
                psutil.Process(victim).kill()
            yield task, result

    monkeypatch.setattr(Workers, "results", kill_after_the_first_result)
    outcome = by_tightening(bundled("south46"), scheduler=cluster.scheduler_address)
    assert (outcome.status, outcome.cost) == ("optimal", 72870)
    assert not psutil.pid_exists(victim)
    assert len(answered) > 2


@pytest.mark.long
def test_a_cluster_shares_the_work_under_outages():
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster:
        result = solve("south46", outages="all", scheduler=cluster.scheduler_address, time_limit=8)
        tasks = cluster.scheduler.n_tasks
    assert result.dc_feasible and 0 < result.bound < result.cost and tasks


def test_a_scheduler_that_has_stopped_is_a_clear_error(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as gone:
        address = gone.scheduler_address
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)
    with pytest.raises(SolverError, match="no Dask scheduler answers"):
        prove(bundled("garver6"), Run(RunOptions(scheduler=address)))


def test_the_run_goes_on_when_an_idle_local_worker_dies():
    run = Run(RunOptions(threads=2))
    with Workers(run) as pool:
        [(_, pid)] = started(pool).results(run, process_ids(1))
        psutil.Process(pid).kill()
        time.sleep(0.5)
        assert len(list(pool.results(run, process_ids(4)))) >= 2


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_the_run_goes_on_when_the_whole_cluster_goes(lost, dask_command, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 2)
    file = tmp_path / "scheduler.json"
    shared = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
    processes = {
        "scheduler": dask_command(
            "scheduler", *shared, "--port", "0", "--dashboard-address", "127.0.0.1:0"
        ),
        "worker": dask_command("worker", *shared, "--nthreads", "1", "--no-nanny"),
    }
    while not (file.exists() and file.read_text().endswith("}")):
        assert processes["scheduler"].poll() is None
        time.sleep(0.1)
    run, seen = Run(RunOptions(threads=1, scheduler=json.loads(file.read_text())["address"])), []
    with Workers(run) as pool:
        for _, pid in started(pool).results(run, process_ids(10)):
            if not seen:
                processes[lost].kill()
            seen.append(pid)
    assert (seen[0], seen[-1]) == (processes["worker"].pid, os.getpid())
    assert bool(pool.notes) == (lost == "scheduler")


CLIENT = """
import sys, time
from math import inf
from pathlib import Path
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Task, Workers

def endless(run, mark):
    mark.touch()
    while not run.stopped:
        time.sleep(0.02)
    mark.unlink()

run = Run(RunOptions(scheduler=sys.argv[1]))
with run.catching_ctrl_c(), Workers(run) as pool:
    list(pool.results(run, [Task(endless, (Path(sys.argv[2]),), inf)]))
    time.sleep(60)  # still connected, so only the cancelling can end the task
"""


@pytest.mark.skipif(os.name == "nt", reason="it can't send Ctrl-C to one process")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_task_on_a_cluster_ends_with_its_run(ending, tmp_path):
    distributed, mark = pytest.importorskip("distributed"), tmp_path / "working"
    settings = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

    def comes_true(condition):
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.05)
        return condition()

    with distributed.LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        command = [sys.executable, "-c", CLIENT, cluster.scheduler_address, mark]
        with subprocess.Popen(command, env=environment) as client:
            try:
                assert comes_true(mark.exists)
                client.send_signal(getattr(signal, ending))
                assert comes_true(lambda: not mark.exists())
            finally:
                client.kill()


def test_the_seeds_of_tasks_differ_and_suit_every_solver():
    for seed in (0, 2100, 2147, 1_999_999_999, 2_000_000_000):
        run = Run(RunOptions(seed=seed))
        tasks = [Task(lambda part: part.options.seed, (), 5)] * 5
        seeds = {own for _, own in Workers(run).results(run, tasks)}
        assert len(seeds) == 5 and all(0 <= own <= 2_000_000_000 for own in seeds)
