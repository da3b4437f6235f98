"""BNN's stored proof is sound, and `python -m reproduce proof` finds each way of breaking one."""

import json
import shutil
from itertools import product

import numpy as np
import pytest
from runs import one_core
from split_proofs import GARVER, GARVER_OPTIMUM, garver, go_on

from reproduce.cli import main
from reproduce.proof import command
from reproduce.proof.stored import bundled_path, read_proof
from reproduce.verdicts import published
from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate_files
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.resources import SYSTEMS
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.split.audit import tiling_faults
from tep_ampl.search.state import SearchState

CHECKPOINT = SYSTEMS / "best" / "bnn87-opc2.checkpoint.json"


def test_the_bundled_parts_tile_opc2_around_the_thesis_s_cost():
    proof = read_proof(bundled_path(), command.bnn_within_opc2())
    assert not proof.faults
    assert proof.bound <= proof.check.cost == published.table("table12").iloc[0].cost


def test_its_checkpoint_resumes_whole(tmp_path):
    stored = json.loads(CHECKPOINT.read_text(encoding="utf-8"))
    run = one_core(checkpoint=shutil.copy(CHECKPOINT, str(tmp_path)))
    state = SearchState(Hull.of(Problem.of(command.bnn_within_opc2())), run)
    assert state.bound == stored["bound"] == min(state.parts.bound, state.cost)
    assert len(state.parts.open) == len(stored["parts"]["open"])
    assert len(state.parts.closed) == len(stored["parts"].get("closed", ()))


@pytest.mark.parametrize("seed", range(40))
def test_the_test_of_a_tiling_agrees_with_counting_every_plan(seed):
    random, max_new = np.random.default_rng(seed), np.array([2, 1, 3])
    parts = [PlanBounds(0 * max_new, max_new.copy())]
    for c, k in (2, 2), (0, 1), (1, 1):
        least, most = parts.pop(random.integers(len(parts)))
        at = np.arange(3) == c
        parts += [
            PlanBounds(least.copy(), np.where(at, k - 1, most)),
            PlanBounds(np.where(at, k, least), most.copy()),
        ]
    for _ in range(seed % 3):
        parts[random.integers(4)][random.integers(2)][random.integers(3)] += random.choice([-1, 1])
    plans = np.array(list(product(range(-2, 6), repeat=3)))
    holds = np.array([((least <= plans) & (plans <= most)).all(axis=1) for least, most in parts])
    allowed = ((plans >= 0) & (plans <= max_new)).all(axis=1)
    tiles = (holds.sum(axis=0) == allowed).all() and holds.any(axis=1).all()
    assert tiles == (not tiling_faults(parts, max_new))


@pytest.fixture(scope="module")
def garver_proof(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proof")
    go_on(garver(False, checkpoint=str(folder / "checkpoint.json")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "bnn_within_opc2", lambda: GARVER)
        arguments = folder / "checkpoint.json", "--save", folder / "proof.json", "--threads", 1
        assert main(["proof", *map(str, arguments)]) == 0
    return (folder / "proof.json").read_text(encoding="utf-8")


@pytest.fixture
def audit(folder, garver_proof, monkeypatch, capsys):
    """Run the command on Garver's proof, after a change to it."""
    monkeypatch.setattr(command, "bnn_within_opc2", lambda: GARVER)

    def run(*flags, change=lambda proof: None):
        change(proof := json.loads(garver_proof))
        (folder / "proof.json").write_text(json.dumps(proof), encoding="utf-8")
        code = main(["proof", "proof.json", "--threads", "1", *flags])
        return code, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize(
    "flags", [[], ["--all", "--strict"], ["--all", "--solver", "scip"]], ids=str
)
def test_a_true_proof_is_confirmed_in_full(audit, flags):
    code, said = audit(*flags)
    assert code == 0
    assert "100.0% of the stored work" in said and f"costs less than {GARVER_OPTIMUM}" in said
    assert ("SCIP" in said) == ("scip" in flags)


def dearer_plan(proof):
    """Each part then claims to hold nothing cheaper, and one of them holds the optimum."""
    proof["plan"] = [min(corridor.max_new, 2) for corridor in GARVER.corridors]
    for part in proof["parts"]:
        part["bound"] = Problem.of(GARVER).investment(proof["plan"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda proof: proof["parts"].pop(), "A part is missing"),
        (lambda proof: proof["parts"].clear(), "missing: 100 %"),
        (lambda proof: proof["parts"].append(proof["parts"][0]), "overlap"),
        (lambda proof: proof["parts"][0]["limits"].append([0, 0, 99]), "beyond n̄"),
        (lambda proof: proof["parts"][1].update(bound=100), "1 open part from number 2"),
        (lambda proof: proof.update(plan=[0] * 15), "FAILS the DC check"),
        (dearer_plan, f"it holds a plan at {GARVER_OPTIMUM} that works"),
    ],
)
def test_a_broken_proof_exits_with_1_and_is_not_saved(audit, folder, change, words):
    code, said = audit("--save", "saved.json", change=change)
    assert code == 1 and words in said
    assert "No fault" not in said and not (folder / "saved.json").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda proof: proof.update(version=2), "later release"),
        (lambda proof: proof.update(max_new=[1] * 15), "its max_new"),
        (lambda proof: proof.update(plan=[1]), "'plan' must"),
        (lambda proof: proof.pop("parts"), "'parts' a list"),
        (lambda proof: proof["parts"][1].update(limits=[[15, 0, 0]]), "part 2 needs 'limits'"),
        (lambda proof: proof["parts"][0].update(bound=float("nan")), "part 1 needs a number"),
    ],
)
def test_a_malformed_file_is_bad_input(audit, change, words):
    code, said = audit(change=change)
    assert code == 2 and "proof.json" in said and words in said


def test_a_sample_passes_over_a_part_that_is_too_long(audit):
    code, said = audit(change=lambda proof: proof["parts"][0].update(seconds=1e6))
    assert code == 0 and "Part 1 " not in said and "Part 2 is closed" in said
    assert "0.0% of the stored work" in said


def test_the_exported_parts_hold_the_optimum_once(audit, folder, garver_proof):
    costs = []
    for number in range(1, len(json.loads(garver_proof)["parts"]) + 1):
        assert audit("--export", str(number))[0] == 0
        stem = folder / "results" / f"garver6-part{number}"
        assert "solve;" in stem.with_suffix(".run").read_text(encoding="utf-8")
        matrix = translate_files(stem.with_suffix(".mod"), stem.with_suffix(".dat"))
        costs.append(highs.solve(matrix, one_core()).bound)
    assert sorted(costs) == pytest.approx([GARVER_OPTIMUM] + [np.inf] * (len(costs) - 1))
    assert audit("--export", "0")[0] == 2
