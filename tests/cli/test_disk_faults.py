"""A full disk or an awkward folder gives no traceback and no half-written file."""

import errno
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import loky
import pytest

from tep_ampl import InputError, check, read_case, solve, write_case
from tep_ampl.engines import matrix
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Task, Workers

resource = pytest.importorskip("resource")
needs_dev_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def tep(line, largest_file=None, **streams):
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, [{largest_file}] * 2)"
    script = f"import resource, tep_ampl.__main__ as m; {largest_file is None or limit}; "
    command = [sys.executable, "-B", "-c", script + "raise SystemExit(m.main())", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(command, text=True, **pipes | streams)


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("line", "largest_file", "words"),
    [
        ("convert bnn87 grid.xlsx", 2000, "in the temporary folder"),
        ("solve garver6 --threads 1", 0, "temporary files can't be written"),
    ],
)
def test_the_error_is_the_last_line(folder, line, largest_file, words):
    done = tep(line, largest_file)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert words in done.stderr.splitlines()[-1]
    assert not list(folder.iterdir())


@needs_dev_full
def test_full_standard_output_is_an_error_that_spares_the_workbook(folder):
    with Path("/dev/full").open("w") as full:
        done = tep("solve garver6 --out plan.xlsx", stdout=full)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("tep: error: standard output can't be written")
    assert check("garver6", "plan.xlsx").cost == 110


@needs_dev_full
def test_progress_that_cannot_be_written_loses_no_result(monkeypatch):
    with Path("/dev/full").open("w") as full:
        assert tep("solve garver6 --json", stderr=full).returncode == 0
    monkeypatch.setattr(sys.stderr, "write", no_room)
    assert solve("garver6", progress=True).cost == 110


def test_a_csv_folder_is_replaced_whole_or_not_at_all(folder, monkeypatch):
    old = read_case("garver6")
    write_case(old, "grid")
    room = iter([os.fsync, os.fsync, no_room])  # for the last of its three files
    monkeypatch.setattr(os, "fsync", lambda file: next(room)(file))
    with pytest.raises(InputError, match=r"\.csv: can't be written"):
        write_case(replace(old, buses=old.buses[::-1]), "grid")
    assert read_case("grid") == old


def test_a_run_goes_on_if_there_is_no_room_for_its_workers_locks(monkeypatch):
    monkeypatch.setattr(loky, "ProcessPoolExecutor", no_room)
    run = Run(RunOptions(threads=2))
    with Workers(run) as pool:
        pool.start()
        [(_, pid)] = pool.results(run, [Task(lambda _: os.getpid(), (), 5)])
    assert pid == os.getpid() and "without them" in pool.notes[0]


def test_glpk_gets_no_path_with_accents(tmp_path, monkeypatch):
    (home := tmp_path / "João").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path / "closed"))
    monkeypatch.chdir(home)
    read = matrix.glpk.glp_mpl_read_model

    def read_as_on_windows(workspace, path, skip_data):
        return read(workspace, path.encode().decode("cp1252"), skip_data)

    monkeypatch.setattr(matrix.glpk, "glp_mpl_read_model", read_as_on_windows)
    assert solve("garver6", model="transport").cost == 110
    assert not list(home.iterdir())
