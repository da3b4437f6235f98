"""Run studies within one time limit, and hand in their reports."""

import time
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

from reproduce.review import hand_in
from reproduce.studies import bnn, colombia, south
from reproduce.study import Claims, Record, Step, Study
from reproduce.verdicts import published
from reproduce.verdicts.claims import unreached, untested
from tep_ampl import engines
from tep_ampl.cli.console import DONE, FAILED, INTERRUPTED
from tep_ampl.errors import InputError, SolverError
from tep_ampl.formats import read_case
from tep_ampl.report.sheet import SECONDS, Cell, Sheet
from tep_ampl.report.tables import run_sheet
from tep_ampl.report.terminal import Listener, live_progress
from tep_ampl.runtime.outputs import require_writable
from tep_ampl.runtime.resources import SYSTEMS
from tep_ampl.runtime.run import Progress, Run, RunOptions

# BNN comes last in `all`, since it alone can use whatever time the others leave.
STUDIES = {study.name: study for study in (south.STUDY, colombia.STUDY, bnn.STUDY)}

_PROOF_TABLE = 12

# Kept back from the solvers for a study's checks, figures and workbook.
_CLOSING_SECONDS = 4.0
_CLOSING_SHARE = 0.01
_MOST_CLOSING_SHARE = 0.3


class StudyCommand(NamedTuple):
    command: str  # a study's name, "all" or "table"
    table: int | None
    options: RunOptions  # with no time limit for the default one
    folder: Path
    published_start: bool
    thesis_model: str | None
    started: float  # by time.monotonic

    @property
    def words(self) -> str:
        return self.command if self.table is None else f"table {self.table}"

    def workbook(self, name: str) -> Path:
        return self.folder / f"{name if self.table is None else f'table{self.table}'}.xlsx"


def chosen_studies(request: StudyCommand) -> list[Study]:
    if request.table is not None:
        parts = (study.for_table(request.table) for study in STUDIES.values())
        return [study for study in parts if study.steps]
    return list(STUDIES.values()) if request.command == "all" else [STUDIES[request.command]]


def reproduce(request: StudyCommand) -> int:
    studies = chosen_studies(request)
    if request.options.time_limit == inf:
        limit = sum(study.seconds for study in studies)
        request = request._replace(options=replace(request.options, time_limit=limit))
    engines.require(request.options)
    require_writable(request.workbook(request.command))
    _validate(request)

    left = request.options.time_limit - (time.monotonic() - request.started)
    run, records, failed = Run(replace(request.options, time_limit=left)), {}, False
    workbooks: dict[Study, Path] = {}
    with run.holding_checkpoint(), run.catching_ctrl_c():
        for position, study in enumerate(studies):
            share = study.seconds / sum(later.seconds for later in studies[position:])
            begun = not run.interrupted
            record = records[study] = _conduct(study, request, run.part(share * run.remaining))
            if begun:  # or an empty workbook would replace that of an earlier run
                workbooks[study] = _hand_in(study, record, request, run)
            planless = record.own_plan is None and any(step.main for step in study.steps)
            failed |= planless or any(finding.fails for finding in record.findings)
        if request.command == "all":
            path, setting = request.workbook("all"), _run_sheet(request, run, {})
            files = hand_in.write_scorecard(path, records, workbooks, _interruption(run), setting)
            print(f"\nWrote {', '.join(map(str, files))}")
    if run.interrupted:
        return INTERRUPTED
    if errors := [error for record in records.values() for error in record.errors]:
        raise errors[0]
    return FAILED if failed else DONE


def _validate(request: StudyCommand) -> None:
    options = request.options
    if request.thesis_model:
        if request.table != _PROOF_TABLE:
            raise InputError(f"--thesis-model is for table {_PROOF_TABLE}, not {request.words}")
        if options.checkpoint or options.scheduler:
            raise InputError(
                "--thesis-model is one solve in one solver, which neither --checkpoint can keep "
                "nor --scheduler share"
            )
    if options.checkpoint:
        if request.table not in (None, _PROOF_TABLE):
            raise InputError(f"a checkpoint is for table {_PROOF_TABLE}, not {request.words}")
        if request.published_start:
            raise InputError(
                "--start published can't go with --checkpoint: a later run would resume from the "
                "thesis's plan, and report it as its own"
            )
        require_writable(Path(options.checkpoint))


def _conduct(study: Study, request: StudyCommand, run: Run) -> Record:
    case = read_case(SYSTEMS / f"{study.case}.dat")
    choices = request.published_start, run.options.checkpoint, request.thesis_model
    record = Record(case, request.folder, *choices)
    closing = _CLOSING_SECONDS + _CLOSING_SHARE * run.remaining
    solving = run.part(run.remaining - min(closing, _MOST_CLOSING_SHARE * run.remaining))
    with live_progress() as listener:
        for position, step in enumerate(study.steps):
            seconds = solving.remaining * _share_of_the_rest(study.steps[position:])
            # Not shown in the whole run: one model's cost and bound say nothing of the next one's.
            labelled = _labelled(listener, f"{study.name} {step.name}", request)
            claims = published.claims(study.name, step.name)
            _take(step, record, solving.part(seconds, listener=labelled, checkpoint=None), claims)
    return record


def _take(step: Step, record: Record, run: Run, claims: Claims) -> None:
    """Every claim gets a verdict, and a solver's refusal loses none of the earlier work."""
    verdict = unreached
    cause = "the command was interrupted" if run.interrupted else "no time was left"
    if not (step.share and run.stopped):
        try:
            step.work(record, run, claims)
        except SolverError as error:
            record.errors.append(error)
            record.notes.append(f"A solver stopped the step '{step.name}': {error}")
            verdict, cause = untested, "the solver refused or failed"
    judged = {finding.claim for finding in record.findings}
    record.findings += [
        verdict(claim, f"Not run: {cause}.") for claim in claims.values() if claim not in judged
    ]


def _share_of_the_rest(steps: Sequence[Step]) -> float:
    return steps[0].share and steps[0].share / sum(step.share for step in steps)


def _labelled(listener: Listener, label: str, request: StudyCommand) -> Listener:
    def hear(step: Progress) -> None:
        stage = f"{label}: {step.stage}" if step.stage else label
        listener(step._replace(seconds=time.monotonic() - request.started, stage=stage))

    return hear


def _hand_in(study: Study, record: Record, request: StudyCommand, run: Run) -> Path:
    subject = "the thesis" if request.table is None else f"Table {request.table} of the thesis"
    title = f"Reproducing {subject}: the {study.title}"
    summary = hand_in.study_summary(study, record, title, _interruption(run))
    setting = _run_sheet(request, run, record.facts)
    try:
        path = hand_in.write_study(request.workbook(study.name), study, record, summary, setting)
    finally:  # with a full disk, the printed tables are all that is left
        if request.command != "all":
            hand_in.print_findings(summary, record.printed if request.table else record.printed[:1])
    print(f"\nWrote {', '.join(map(str, [path, *record.figures]))}")
    return path


def _interruption(run: Run) -> list[str]:
    return ["The command was interrupted."] if run.interrupted else []


def _run_sheet(request: StudyCommand, run: Run, facts: dict[str, object]) -> Sheet:
    flags = " --start published" if request.published_start else ""
    if request.thesis_model:
        flags += f" --thesis-model {request.thesis_model}"
    general = {
        "Command": f"python -m reproduce {request.words}{flags}",
        "Time taken (s)": Cell(time.monotonic() - request.started, SECONDS),
        "Interrupted": run.interrupted,
    }
    return run_sheet(request.options, general | facts)
