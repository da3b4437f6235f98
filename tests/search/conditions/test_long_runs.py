"""Checkpoints and workers under conditions."""

import json
import shutil
from pathlib import Path

import pytest

from tep_ampl import InputError, read_case, solve
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.conditions.branching import Rounds
from tep_ampl.search.conditions.state import ScheduleState

STORED = Path(__file__).parents[2] / "stored"
SECURE = Conditions(read_case("garver6"), tuple(range(15)))


def state(path):
    return ScheduleState(SECURE, Run(RunOptions(threads=1, checkpoint=str(path))))


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copy(STORED / "garver6-outages.checkpoint-2.json", tmp_path / "run.json"))


def test_format_2_opens_whole(stored):
    before, known = json.loads(stored.read_text()), state(stored)
    assert (before["version"], known.cost, known.bound) == (2, 180, pytest.approx(before["bound"]))
    assert len(known.stack.held) > 1 and known.tightening.covers
    assert json.loads(stored.read_text()) == before


def test_an_open_proof_resumes_and_ends(stored):
    assert json.loads(stored.read_text())["bound"] < 179
    result = solve("garver6", outages="all", checkpoint=stored, threads=1)
    assert (result.status, result.cost) == ("optimal", 180)
    again = solve("garver6", outages="all", checkpoint=stored, time_limit=1e-6)
    assert (again.status, again.cost, again.dc_feasible) == ("optimal", 180, True)


def test_what_the_rounds_learnt_is_kept(tmp_path):
    known = state(tmp_path / "run.json")
    Rounds(known, strengthened=True).run(known.run)
    known.save(now=True)
    again = state(tmp_path / "run.json")
    assert again.stack == known.stack
    assert len(again.tightening.covers) == len(known.tightening.covers) > 0


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"outages": ["1", "2"]},
        {"outages": "all", "emergency_rating": 1.2},
        {"outages": "all", "preventive": True},
    ],
)
def test_other_conditions_are_refused(stored, flags):
    before = stored.read_bytes()
    with pytest.raises(InputError, match="another set of outages"):
        solve("garver6", checkpoint=stored, **flags)
    assert stored.read_bytes() == before


def test_a_plain_checkpoint_is_refused_under_outages(tmp_path):
    plain = shutil.copy(STORED / "garver6.checkpoint-1.json", tmp_path)
    with pytest.raises(InputError, match="another set of outages"):
        solve("garver6", outages="all", checkpoint=plain)


def test_a_cluster_shares_the_work():
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster:
        result = solve("south46", outages="all", scheduler=cluster.scheduler_address, time_limit=8)
        tasks = cluster.scheduler.n_tasks
    assert result.dc_feasible and 0 < result.bound < result.cost and tasks
