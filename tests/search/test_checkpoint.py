import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from math import inf
from pathlib import Path

import pytest
from corners import with_hair_island
from problems import GARVER, bundled, secure
from runs import new_state

from tep_ampl import InputError, read_case, solve
from tep_ampl.problem import Problem
from tep_ampl.search import checkpoint
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.branching import Branching

STORED = Path(__file__).parents[1] / "stored" / "garver6.checkpoint-1.json"


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copy(STORED, tmp_path / "run.json"))


@pytest.fixture
def under_outages(tmp_path):
    path = STORED.with_name("garver6-outages.checkpoint-2.json")
    return Path(shutil.copy(path, tmp_path / "outages.json"))


def test_format_1_opens_whole(stored):
    state = new_state(bundled("garver6"), checkpoint=str(stored))
    assert (state.cost, state.bound) == (110, pytest.approx(110))
    before, after = (json.loads(path.read_text()) for path in (STORED, stored))
    assert after.pop("bound") == pytest.approx(before.pop("bound"))
    assert after | {"checksum": ""} == before | {"checksum": ""}
    assert state.tightening.mir_cuts
    assert not state.tightening.ranges.alive.all()


def test_a_finished_run_resumes_as_finished(tmp_path):
    solve("garver6", checkpoint=tmp_path / "run.json", threads=1)
    again = solve("garver6", checkpoint=tmp_path / "run.json", time_limit=1e-6)
    assert (again.status, again.cost) == ("optimal", 110)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"max_new": 3}, "another n̄"), ({"model": "improved-hybrid"}, r"another model \(dc\)")],
)
def test_another_model_or_limit_is_refused(stored, change, words):
    with pytest.raises(InputError, match=f"run.json.*{words}"):
        solve("garver6", checkpoint=stored, **change)
    assert stored.read_bytes() == STORED.read_bytes()


def test_another_case_is_refused(stored):
    case = read_case("garver6")
    dearer = replace(case, corridors=(case.corridors[0]._replace(cost=41), *case.corridors[1:]))
    with pytest.raises(InputError, match="another case"):
        solve(dearer, checkpoint=stored)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:200], "cut short"),
        (lambda text: "bus,demand\n", "not a checkpoint"),
        (lambda text: text.replace('"bound": 109', '"bound": 119'), "was edited"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "later release"),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(stored, damage, words):
    stored.write_text(text := damage(stored.read_text()))
    with pytest.raises(InputError, match=words):
        solve("garver6", checkpoint=stored)
    assert stored.read_text() == text


def test_a_failed_save_keeps_the_run_and_the_old_file(stored, monkeypatch):
    def full_disk(path, text):
        raise InputError(f"{path}: can't be written")

    state = new_state(bundled("garver6"), checkpoint=str(stored))
    monkeypatch.setattr(checkpoint, "write_text", full_disk)
    state.save(now=True)
    assert "not saved" in state.notes[-1]
    assert json.loads(stored.read_text())["plans"]


def test_a_killed_run_resumes_with_its_plans(tmp_path):
    path = tmp_path / "run.json"
    command = ["solve", "bnn87", "--checkpoint", str(path), "--time-limit", "200", "--threads", "1"]
    with subprocess.Popen([sys.executable, "-m", "tep_ampl", *command]) as process:
        while process.poll() is None and not (
            path.exists() and json.loads(path.read_text())["plans"]
        ):
            time.sleep(0.1)
        process.kill()
    saved = json.loads(path.read_text())["plans"][0]
    result = solve("bnn87", checkpoint=path, time_limit=1e-6)
    assert result.dc_feasible
    assert result.cost == read_case("bnn87").cost_of(saved)


def as_an_early_release_wrote(path, case, plan, bound):
    hull = Hull.of(Problem.of(case))
    plans = [plan] if plan else []
    saved = checkpoint.Checkpoint(plans, bound, bound, hull.ranges(), [], False, hull)
    checkpoint.write_checkpoint(path, saved)


def test_an_early_files_false_proof_is_not_inherited(tmp_path):
    path, garver = tmp_path / "run.json", read_case("garver6")
    hairy = with_hair_island(garver, 1e-5)
    dear = (4,) * 15 + (0, 0)
    for plan, bound in (dear, hairy.cost_of(dear)), (None, inf):
        as_an_early_release_wrote(path, hairy, plan, bound)
        result = solve(hairy, checkpoint=path)
        assert (result.status, result.cost) == ("optimal", 110)
        assert any("not its bound" in note for note in result.notes)

    # This plan needs no forgiving, so only a second look finds the cheaper one that does.
    relieved = with_hair_island(garver, 1e-5, relief_cost=25)
    plan = tuple({"3-5": 1, "4-6": 3}.get(c.ends, 0) for c in garver.corridors) + (0, 1)
    as_an_early_release_wrote(path, relieved, plan, 135)
    result = solve(relieved, checkpoint=path)
    assert (result.status, result.cost) == ("optimal", 110)


def resumed_under_outages(path):
    return new_state(secure(GARVER), checkpoint=str(path))


def test_format_2_opens_whole(under_outages):
    before, state = json.loads(under_outages.read_text()), resumed_under_outages(under_outages)
    assert (before["version"], state.cost, state.bound) == (2, 180, pytest.approx(before["bound"]))
    assert len(state.hull.stack.held) > 1 and state.tightening.mir_cuts
    assert json.loads(under_outages.read_text()) == before


def test_an_open_proof_resumes_and_ends(under_outages):
    assert json.loads(under_outages.read_text())["bound"] < 179
    result = solve("garver6", outages="all", checkpoint=under_outages, threads=1)
    assert (result.status, result.cost) == ("optimal", 180)
    again = solve("garver6", outages="all", checkpoint=under_outages, time_limit=1e-6)
    assert (again.status, again.cost, again.dc_feasible) == ("optimal", 180, True)


def test_what_the_rounds_learnt_is_kept(tmp_path):
    state = resumed_under_outages(tmp_path / "run.json")
    Branching(state, strengthened=True).run(state.run)
    state.save(now=True)
    again = resumed_under_outages(tmp_path / "run.json")
    assert again.hull.stack.held == state.hull.stack.held
    assert len(again.tightening.mir_cuts) == len(state.tightening.mir_cuts) > 0


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"outages": ["1", "2"]},
        {"outages": "all", "emergency_rating": 1.2},
        {"outages": "all", "preventive": True},
    ],
)
def test_other_conditions_are_refused(under_outages, flags):
    before = under_outages.read_bytes()
    with pytest.raises(InputError, match="another set of outages"):
        solve("garver6", checkpoint=under_outages, **flags)
    assert under_outages.read_bytes() == before


def test_a_plain_checkpoint_is_refused_under_outages(stored):
    with pytest.raises(InputError, match="another set of outages"):
        solve("garver6", outages="all", checkpoint=stored)
