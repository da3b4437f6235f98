"""What each `tep` command does. Each takes its parsed arguments and returns an exit code."""

import json
import re
import shlex
import sys
import warnings
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from tep_ampl import api
from tep_ampl.answers import records
from tep_ampl.answers.case_changes import CaseChanges
from tep_ampl.answers.conversion import write_built
from tep_ampl.answers.criteria import Criteria
from tep_ampl.cli.console import DONE, FAILED, INTERRUPTED, options_from, stdout_to_stderr
from tep_ampl.cli.timing import Timetable
from tep_ampl.errors import AssumedMaxNew, InputError
from tep_ampl.formats import (
    input_paths,
    read_case_beside,
    refuse_overwrite,
    write_mapping,
)
from tep_ampl.formats.run_record import RunRecord
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed
from tep_ampl.planner import Planner, SolveRequest
from tep_ampl.report.reading import what_was_read
from tep_ampl.report.terminal import print_text
from tep_ampl.report.wording import counted
from tep_ampl.result import Check, Result
from tep_ampl.runtime.options import EXPORT_SECONDS
from tep_ampl.runtime.outputs import (
    require_not_input,
    require_workbook_path,
    require_writable,
    unused,
)
from tep_ampl.runtime.run import Run


def solve(args: Namespace) -> int:
    run, request = Run(options_from(args)), _request(args)
    inputs = [*_inputs(args), *request.files]
    record = _record(args, inputs)
    if args.checkpoint:
        require_writable(Path(args.checkpoint), inputs)
        inputs.append(Path(args.checkpoint))
    if args.out:
        require_workbook_path(args.out, inputs)
    as_read, case = _read(args)
    timetable = Timetable(args, run, Planner(case, request, run).problem)
    _say(what_was_read(as_read), args)  # before a long solve, once the request is known to be sound
    with run.catching_ctrl_c():  # until the plan is saved
        with stdout_to_stderr():
            seconds = timetable.for_solving()
            result = api.solve_within(run, case, request, inputs, record, True, seconds, args.ac)
        try:
            _report(result, args, run, timetable)
        finally:
            interrupted = run.interrupted
            _save(result, _workbook_path(args.out, case, result, interrupted))
    return INTERRUPTED if interrupted else FAILED if result.cost is None else DONE


def _workbook_path(out: Path | None, case: Case, result: Result, interrupted: bool) -> Path | None:
    if out and result.status == "no_solution":
        print(f"There is no plan to write, so {out} was left as it was.", file=sys.stderr)
        return None
    if interrupted and result.cost is not None and not out:
        return unused(Path(re.sub(r"[^\w.-]", "_", case.name)[:80] + "-interrupted.xlsx"))
    return out


def check(args: Namespace) -> int:
    run, taken = Run(options_from(args)), None
    if args.criteria_from_plan:
        taken = records.options_from(args.plan, _typed(args))
        vars(args).update(taken.options)
    criteria, inputs = _criteria(args), _inputs(args)
    if args.out:
        require_workbook_path(args.out, inputs)
    as_read, case = _read(args)
    run_check = api.prepare_check(case, args.plan, criteria, inputs, _record(args, inputs), taken)
    _say(what_was_read(as_read), args)
    checked = run_check()  # Ctrl-C ends it at once, since half a check has no verdict to keep
    timetable = Timetable(args, run, checked._problem)
    with run.catching_ctrl_c():  # until the workbook is saved
        try:
            _report(checked, args, run, timetable)
        finally:
            _save(checked, args.out)
    passes = checked.dc_feasible and not checked.broken_rules
    return INTERRUPTED if run.interrupted else DONE if passes else FAILED


def convert(args: Namespace) -> int:
    if args.out:
        refuse_overwrite(args.out, args.case)
        require_not_input(args.out, _other_inputs(args))
    if args.write_mapping:
        _write_mapping(args)
    elif not args.out:
        raise InputError("convert needs OUT, or --write-mapping FILE.toml")
    if not args.out:
        return _try_mapping(args)
    as_read, case = _read(args)
    if args.plan:
        records.warn_of_other_changes(args.plan, _changes(args), ())
    case = write_built(case, args.out, args.plan, args.year, args.scenario)
    changes = [note for note in case.notes if note not in as_read.notes]
    _say("\n".join([what_was_read(as_read), *changes]), args)
    size = f"{len(case.buses):,} buses and {counted(len(case.corridors), 'corridor')}"
    print(f"Wrote {args.out}: {size}.")
    return DONE


def _write_mapping(args: Namespace) -> None:
    path = args.write_mapping
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: the name of a mapping must end in .toml")
    require_writable(path, _inputs(args))
    if kept := write_mapping(args.case, path, args.mapping):
        print(f"Kept the earlier {path} as {kept}.")
    print(f"Wrote {path}. Edit it, and give it to any command with --mapping.", flush=True)


def _try_mapping(args: Namespace) -> int:
    """Read the case by its new mapping. A refusal is no failure: the mapping can mend it."""
    try:
        case = read_case_beside(args.case, args.write_mapping, _other_inputs(args))
    except InputError as error:
        print(f"As it stands, the case is refused. {error}")
    else:
        _say(what_was_read(case), args)
    return DONE


def export(args: Namespace) -> int:
    from tep_ampl.models import export as exporter

    limit = EXPORT_SECONDS if args.time_limit is None else args.time_limit
    run, request = Run(options_from(args, time_limit=limit)), _request(args)
    as_read, case = _read(args)
    for path in exporter.export_paths(case, args.folder, args.model):
        require_writable(path, [*_inputs(args), *request.files])
    with run.catching_ctrl_c():  # until the files are written
        seconds = Timetable(args, run, request.criteria.problem(case)).for_solving()
        with stdout_to_stderr(), api.planning(run, case, request, True, seconds) as planner:
            case, instance, note = planner.instance()
        written = exporter.export(case, args.folder, args.model, instance, note)
        _say(what_was_read(as_read), args)
        for path in written:
            print(f"Wrote {path}")
        print_text(note)
    return INTERRUPTED if run.interrupted else DONE


def _request(args: Namespace) -> SolveRequest:
    return api.request_from(vars(args))


def _criteria(args: Namespace) -> Criteria:
    return api.chosen(Criteria, vars(args))


def _changes(args: Namespace) -> CaseChanges:
    return api.chosen(CaseChanges, vars(args))


def _record(args: Namespace, inputs: list[Path]) -> RunRecord:
    command = shlex.join(["tep", *args.words])
    return records.record_of(command, _changes(args), _criteria(args), inputs)


def _typed(args: Namespace) -> set[str]:
    """The options that the command line names, even at their defaults. None is abbreviated."""
    flags = (word.partition("=")[0] for word in args.words if word.startswith("--"))
    return {flag[2:].replace("-", "_") for flag in flags}


def _inputs(args: Namespace) -> list[Path]:
    return [*input_paths(args.case), *_other_inputs(args)]


def _other_inputs(args: Namespace) -> list[Path]:
    plan = [args.plan] if getattr(args, "plan", None) else []
    return [*_changes(args).files, *plan, *_criteria(args).files]


def _read(args: Namespace) -> tuple[Case, Case]:
    """The case as it was read with any candidates, and as the flags change it."""
    changes = _changes(args)
    if isinstance(getattr(args, "max_new", None), int):
        warnings.simplefilter("ignore", AssumedMaxNew)
    limits = _request(args).files if "model" in args else []
    case = read_case_beside(args.case, args.mapping, [*_other_inputs(args), *limits])
    case = CaseChanges(candidates=changes.candidates).apply(case)
    return case, replace(changes, candidates=None).apply(case)


def _say(text: str, args: Namespace) -> None:
    with redirect_stdout(sys.stderr if getattr(args, "json", False) else sys.stdout):
        print_text(text)
    sys.stdout.flush()


def _report(result: Check, args: Namespace, run: Run, timetable: Timetable) -> None:
    result._assessment.find_figures(run.part(timetable.for_figures()), args.ac)
    if args.json:
        print(json.dumps(result._json(), allow_nan=False), flush=True)
    if args.out or not args.json:
        result._assessment.explain(run.part(timetable.for_explaining()), workbook=bool(args.out))
    if not args.json:
        result._print_tables()
    _say(str(result), args)


def _save(result: Check, out: Path | None) -> None:
    if out:
        print(f"Wrote {listed(result._write(out))}", file=sys.stderr)
