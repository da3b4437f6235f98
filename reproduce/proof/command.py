"""`python -m reproduce proof`: check the stored proof, and solve its parts again."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

from reproduce.proof.stored import StoredProof, bundled_path, read_proof, write_proof
from reproduce.verdicts import published
from reproduce.verdicts.claims import evaluate_plan, figure
from tep_ampl import engines
from tep_ampl.cli.console import DONE, FAILED, INTERRUPTED
from tep_ampl.errors import InputError
from tep_ampl.formats import read_case
from tep_ampl.models.export import export
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case
from tep_ampl.report.terminal import print_text
from tep_ampl.report.wording import counted
from tep_ampl.runtime.outputs import require_writable
from tep_ampl.runtime.resources import SYSTEMS
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.bounds.subproblems import Subproblem
from tep_ampl.search.split import audit, tasks

_SAMPLE_SECONDS = 300.0
_MOST_FAULTS_SHOWN = 10


class ProofCommand(NamedTuple):
    path: Path | None  # None for the bundled proof
    options: RunOptions
    all_parts: bool
    parts: Sequence[int]  # to solve again, in place of a sample
    strict: bool
    export: int | None  # a part to write to `folder`, in place of any solve
    folder: Path
    save: Path | None


def audit_proof(request: ProofCommand) -> int:
    engines.require(request.options)
    path = request.path or bundled_path()
    proof = read_proof(path, bnn_within_opc2())
    if request.save:
        require_writable(request.save, [path])
    chosen = _numbered(proof, request.parts)
    if request.export is not None:
        return _export(proof, request.export, request.folder)
    print_text(f"Checking the stored proof in {path}.")
    _describe(proof)
    if proof.faults:
        print_text("The proof FAILS.")
        return FAILED
    sample = not (request.all_parts or chosen)
    options = request.options
    if sample and options.time_limit == inf:
        options = replace(options, time_limit=_SAMPLE_SECONDS)
    with (run := Run(options)).catching_ctrl_c():
        holds = _solve_again(proof, chosen or proof.closed, run, request.strict, sample)
    if not holds:
        print_text("The proof FAILS.")
        return FAILED
    print_text(_conclusion(proof))
    if run.interrupted:
        return INTERRUPTED
    if request.save and proof.finished:
        write_proof(request.save, proof)
        print(f"Wrote {request.save}")
    return DONE if proof.finished else FAILED


def bnn_within_opc2() -> Case:
    return published.within_opc2(read_case(SYSTEMS / "bnn87.dat"))


def _numbered(proof: StoredProof, numbers: Collection[int]) -> dict[int, Subproblem]:
    if unknown := [number for number in numbers if not 1 <= number <= len(proof.parts)]:
        raise InputError(f"there is no part {unknown[0]}: the proof has 1 to {len(proof.parts)}")
    return {number: proof.parts[number - 1] for number in numbers}


def _export(proof: StoredProof, number: int, folder: Path) -> int:
    limits, cost = _numbered(proof, [number])[number].limits, proof.check.cost
    note = (
        f"This is part {number} of a split proof, on the route model. The circuits that all its "
        f"plans build are 'committed', and count as existing. The cost is limited to {cost:.13g}, "
        "so the part is closed if the solver ends infeasible, or optimal at that cost."
    )
    routes, instance = tasks.route_model(Stack.whole(proof.problem), limits, cost)
    paths = export(routes.stack.case, folder, f"part{number}", instance, note)
    print(f"Wrote {', '.join(map(str, paths))}")
    return DONE


def _describe(proof: StoredProof) -> None:
    for fault in proof.faults[:_MOST_FAULTS_SHOWN]:
        print_text(f"  {fault}")
    if proof.faults:
        return
    solvers = sorted({part.solver for part in proof.closed.values()} - {""})
    hours = sum(part.seconds for part in proof.closed.values()) / 3600
    for line in (
        f"The plan costs {figure(proof.check.cost)} {proof.case.cost_unit}, lies within Opc2 and "
        "passes the DC check.",
        f"The {len(proof.parts):,} parts tile Opc2: each plan lies in exactly one.",
        f"Closed, by their stored bounds: {len(proof.closed):,} of them, in {hours:,.2f} "
        f"core-hours ({'; '.join(solvers) or 'no solver is named'}).",
    ):
        print_text(f"  {line}")


def _solve_again(
    proof: StoredProof, parts: Mapping[int, Subproblem], run: Run, strict: bool, sample: bool
) -> bool:
    """False if a part fails."""
    if not parts:
        return True
    limit = run.options.time_limit
    which = "a random sample of the closed parts" if sample else counted(len(parts), "part")
    print_text(f"Solving {which} again" + (f", for {limit:,g} s at most." if limit < inf else "."))
    confirmed, holds = [], True
    for number, outcome in audit.solve_again(
        proof.problem, parts, proof.check.cost, run, strict, sample
    ):
        answer, part = outcome.answer, parts[number]
        if fault := _fault(proof, outcome):
            verdict, holds = f"FAILS: {fault}", False
        elif proof.is_closed_by(answer.bound):
            verdict = "is closed"
            confirmed.append(part)
        else:
            verdict = "was stopped before its end"
        effort = f"{outcome.seconds:,.1f} s in {answer.solver}; stored: {part.seconds:,.1f} s"
        print(f"  Part {number} {verdict} ({effort}).", flush=True)
    work = sum(part.seconds for part in (proof.closed | dict(parts)).values())
    share = sum(part.seconds for part in confirmed) / (work or 1)
    print_text(
        f"Confirmed {len(confirmed):,} of the {len(proof.parts):,} parts, which were {share:.1%} "
        "of the stored work."
    )
    if sample and len(confirmed) < len(parts):
        print_text("A sample passes over parts that are too long for its time; --all takes all.")
    return holds


def _fault(proof: StoredProof, outcome: tasks.Outcome) -> str | None:
    answer, case, cost = outcome.answer, proof.case, proof.problem.investment
    cheaper = [plan for plan in outcome.plans if cost(plan) < proof.check.cost]
    for plan in sorted(cheaper, key=cost):
        if evaluate_plan(case, plan).dc_feasible:
            added = " ".join(f"{c.id}={n}" for c, n in zip(case.corridors, plan, strict=True) if n)
            return f"it holds a plan at {figure(cost(plan))} that works, by corridor {added}"
    if answer.ended and not proof.is_closed_by(answer.bound):
        return f"the solver ended with a bound of only {figure(answer.bound)}"
    return answer.trouble or None


def _conclusion(proof: StoredProof) -> str:
    if proof.finished:
        return (
            f"No fault was found: no plan within Opc2 costs less than {figure(proof.bound)}. "
            "Parts that were not solved again here rest on their stored bounds."
        )
    left = [number for number in range(1, len(proof.parts) + 1) if number not in proof.closed]
    return (
        f"The proof is NOT FINISHED, with {counted(len(left), 'open part')} from number {left[0]} "
        f"on. Its stored bound is {proof.bound:,.0f}, a gap of {proof.gap:.2%}."
    )
