"""A split proof as a file, and what can be checked of it without solving a part.

The format is described in docs/bnn-proof.md.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.evaluation.evaluate import Evaluation, evaluate
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.resources import SYSTEMS
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.safe_write import write_text
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.bounds.subproblems import Subproblem
from tep_ampl.search.checkpoint import read_checkpoint
from tep_ampl.search.split.audit import tiling_faults

_FORMAT, _VERSION = "tep-ampl proof", 1
_FINISHED, _UNFINISHED = "bnn87-opc2.proof.json", "bnn87-opc2.checkpoint.json"


@dataclass(frozen=True, eq=False)
class StoredProof:
    case: Case
    plan: Plan
    parts: list[Subproblem]  # users number them from 1
    seconds: float  # on all workers, with the lower targets and the parts that were given up

    @property
    def problem(self) -> Problem:
        return self.check.problem

    @cached_property
    def check(self) -> Evaluation:
        return evaluate(Problem.of(self.case), (self.plan,))

    @cached_property
    def closed(self) -> dict[int, Subproblem]:
        numbered = enumerate(self.parts, 1)
        return {number: part for number, part in numbered if self.is_closed_by(part.bound)}

    @property
    def finished(self) -> bool:
        return len(self.closed) == len(self.parts)

    @property
    def bound(self) -> float:
        return self.check.cost if self.finished else min(part.bound for part in self.parts)

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.check.cost

    @cached_property
    def faults(self) -> list[str]:
        """Why even its bound can't be believed. An open part is no such fault."""
        faults = tiling_faults([part.limits for part in self.parts], self.case.grid.max_new)
        if (self.case.grid.max_new < self.plan).any():
            faults.append("The plan goes beyond n̄.")
        elif not self.check.dc_feasible:
            faults.append(f"The plan FAILS the DC check: it sheds {self.check.shed_mw:,.1f} MW.")
        return faults

    def is_closed_by(self, bound: float) -> bool:
        return self._incumbent.leaves_no_room(bound)

    @cached_property
    def _incumbent(self) -> Incumbent:
        incumbent = Incumbent(self.problem, Run())
        incumbent.improve(self.plan)
        return incumbent


def bundled_path() -> Path:
    finished = SYSTEMS / "best" / _FINISHED
    return finished if finished.exists() else finished.with_name(_UNFINISHED)


def read_proof(path: Path, case: Case) -> StoredProof:
    """From a proof's own file, or from the checkpoint of a split proof."""
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise InputError(f"{path}: this is not a proof, or it is cut short") from None
    if not (isinstance(content, dict) and content.get("format") == _FORMAT):
        return _from_checkpoint(path, case)
    if content.get("version") != _VERSION:
        raise InputError(f"{path}: this version of the format needs a later release of tep-ampl")
    if content.get("max_new") != case.grid.max_new.tolist():
        raise InputError(f"{path}: its max_new is not that of {case.name} within Opc2")
    plan, seconds, parts = (content.get(key, "") for key in ("plan", "seconds", "parts"))
    if not (_are_counts(plan, len(case.corridors)) and min(plan) >= 0):
        raise InputError(f"{path}: 'plan' must give the circuits added to each corridor")
    if not (_is_amount(seconds) and isinstance(parts, list)):
        raise InputError(f"{path}: 'seconds' must be a number, and 'parts' a list")
    return StoredProof(case, tuple(plan), list(_parts(path, case, parts)), seconds)


def write_proof(path: Path, proof: StoredProof) -> None:
    """With a line for each key and each part, so that it can be read and compared."""
    max_new = proof.case.grid.max_new
    head = {
        "format": _FORMAT, "version": _VERSION, "case": proof.case.name,
        "max_new": max_new.tolist(), "plan": proof.plan, "cost": proof.check.cost,
        "seconds": proof.seconds,
    }  # fmt: skip
    keys = "".join(f'"{key}": {json.dumps(value)},\n' for key, value in head.items())
    parts = ",\n".join(json.dumps(part.to_json(max_new)) for part in proof.parts)
    write_text(path, f'{{\n{keys}"parts": [\n{parts}\n]}}\n')


def _from_checkpoint(path: Path, case: Case) -> StoredProof:
    saved = read_checkpoint(path, Hull.of(Problem.of(case)))
    if not (saved.parts and saved.plans):
        raise InputError(f"{path}: this checkpoint's run had not yet split its proof into parts")
    parts = [*saved.parts.closed, *saved.parts.open]
    return StoredProof(case, saved.plans[0], parts, saved.parts.spent)


def _parts(path: Path, case: Case, entries: list[Any]) -> Iterator[Subproblem]:
    def is_limit(limit: Any) -> bool:
        return _are_counts(limit, 3) and 0 <= limit[0] < len(case.corridors)

    for number, entry in enumerate(entries, 1):
        limits = entry.get("limits") if isinstance(entry, dict) else None
        if not (isinstance(limits, list) and all(map(is_limit, limits))):
            raise InputError(f"{path}: part {number} needs 'limits', as [corridor, least, most]")
        if not (_is_amount(entry.get("bound")) and _is_amount(entry.get("seconds"))):
            raise InputError(f"{path}: part {number} needs a number in 'bound' and in 'seconds'")
        yield Subproblem.from_json(entry, case.grid.max_new)


def _are_counts(value: Any, length: int) -> bool:
    whole = isinstance(value, list) and all(type(n) is int and abs(n) < 2**31 for n in value)
    return whole and len(value) == length


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and isfinite(value) and value >= 0
