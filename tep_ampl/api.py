"""`solve`, `check` and `write_case`, for Python."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from inspect import signature
from math import inf
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from tep_ampl import formats
from tep_ampl.answers import records
from tep_ampl.answers.case_changes import CaseChanges, require_switch
from tep_ampl.answers.conversion import write_built
from tep_ampl.answers.criteria import Criteria, Outages, SecureHours, StageFactors
from tep_ampl.answers.given_plans import schedule_of
from tep_ampl.assessment import price_nothing_built, seconds_to_reserve_for_ac
from tep_ampl.errors import InputError
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.formats import input_paths, read_case_beside
from tep_ampl.formats.run_record import RunRecord
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, validate_case
from tep_ampl.planner import MaxNew, MinNew, Planner, SolveRequest
from tep_ampl.report.terminal import live_progress
from tep_ampl.result import Check, Result
from tep_ampl.runtime.options import checked_options
from tep_ampl.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd

Source = str | PathLike[str]
GivenCase: TypeAlias = Case | Source | Any  # or a pandapower or PyPSA network
GivenPlan: TypeAlias = "Source | Mapping[Any, float] | pd.DataFrame | None"
Options = TypeVar("Options", CaseChanges, Criteria, SolveRequest)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or another signal stopped `solve`. `result` holds the best plan and bound so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


def solve(
    case: GivenCase,
    *,
    model: Source = "dc",
    max_new: MaxNew = None,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    engine: str | None = None,
    solver: str | None = None,
    cuts: str | None = None,
    cut_form: str = "flow",
    cycles_base: str = "improved-transport",
    cut_guides: str | None = None,
    zero_flow: str = "veto",
    max_cycles: int | None = None,
    checkpoint: Source | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    load_factor: float = 1.0,
    reinforce: int = 0,
    prices: Source | None = None,
    min_new: MinNew = None,
    alternatives: int = 0,
    outages: Outages = None,
    emergency_rating: float | str = 1.0,
    preventive: bool = False,
    discount_rate: float | None = None,
    stage_factors: StageFactors = None,
    focus: str | None = None,
    mapping: Source | None = None,
    objective: str = "investment",
    horizon: int | None = None,
    shed_price: float | None = None,
    losses: bool = False,
    secure_hours: SecureHours = None,
    demand_factor: float = 1.0,
    ignore_minimums: bool = False,
    candidates: Source | None = None,
    ac: bool = False,
) -> Result:
    """Find the cheapest circuits to add to a case, or to whatever `read_case` reads.

    The options are the flags of `tep solve`. `max_new` and `min_new` may also map corridor ids to
    counts, `outages` may be a list of corridor ids, and `progress` shows the search on standard
    error. An infeasible case is a result, not an error.

    Ctrl-C raises `Interrupted`, which carries the best result so far. So do SIGTERM and SIGHUP,
    unless the program handles or ignores them.
    """
    given = _given(solve, locals())
    options = checked_options(
        time_limit=time_limit, gap=gap, threads=threads, seed=seed,
        engine=engine, solver=solver, checkpoint=checkpoint, scheduler=scheduler, focus=focus,
    )  # fmt: skip
    request, changes, run = request_from(given), chosen(CaseChanges, given), Run(options)
    case, inputs = _load(case, changes, request.files)
    record = records.record_of(_call(solve, given), changes, request.criteria, inputs)
    with run.catching_ctrl_c():
        result = solve_within(run, case, request, inputs, record, progress, ac=ac)
        result._assessment.find_figures(run, ac)
    if run.interrupted:
        raise Interrupted(result)
    return result


def solve_within(
    run: Run, case: Case, request: SolveRequest, inputs: list[Path], record: RunRecord,
    progress: bool, seconds: float = inf, ac: bool = False,
) -> Result:  # fmt: skip
    """The one way to a result, for `solve` and for the command.

    `seconds` are for the solve, for pricing the grid with nothing built, and for any AC check.
    """
    seconds, total = min(seconds, run.remaining), request.criteria.objective == "total"
    problem = request.criteria.problem(case) if ac or total else None
    if ac and problem and seconds < inf:
        seconds -= seconds_to_reserve_for_ac(problem.conditions, seconds)
    with planning(run, case, request, progress, seconds) as planner:
        before = price_nothing_built(problem, planner.run) if total and problem else None
        return Result(planner.solve(), run, inputs, record, before)


@contextmanager
def planning(
    run: Run, case: Case, request: SolveRequest, progress: bool, seconds: float
) -> Iterator[Planner]:
    """A planner that Ctrl-C stops, and whose progress is the run's."""
    shown = live_progress(run.options) if progress else nullcontext()
    with run.holding_checkpoint(), shown as listener, run.catching_ctrl_c():
        run.report_to(listener)
        yield Planner(case, request, run.part(seconds, shown=True))


def check(
    case: GivenCase,
    plan: GivenPlan = None,
    *,
    load_factor: float = 1.0,
    reinforce: int = 0,
    prices: Source | None = None,
    outages: Outages = None,
    emergency_rating: float | str = 1.0,
    preventive: bool = False,
    discount_rate: float | None = None,
    stage_factors: StageFactors = None,
    mapping: Source | None = None,
    objective: str = "investment",
    horizon: int | None = None,
    shed_price: float | None = None,
    losses: bool = False,
    secure_hours: SecureHours = None,
    demand_factor: float = 1.0,
    ignore_minimums: bool = False,
    candidates: Source | None = None,
    ac: bool = False,
    criteria_from_plan: bool = False,
) -> Check:
    """Price a plan and run the DC power flow on it, shedding as little load as possible.

    `plan` is a file, a mapping from corridor ids to circuits added, or a table with the columns
    `corridor` and `added`, such as `Result.plan`. With none, the grid is checked as it stands.
    What has no `year` is built in the first stage. The options are the flags of `tep check`.
    """
    given = _given(check, locals())
    unknown = _unknown_options(case, given)
    taken = records.options_from(plan, {*given, *unknown}) if criteria_from_plan else None
    options = (taken.options if taken else {}) | given
    criteria, changes = chosen(Criteria, options), chosen(CaseChanges, options)
    case, inputs = _load(case, changes, [*criteria.files, *_plan_files(plan)])
    record = records.record_of(_call(check, given), changes, criteria, inputs)
    record = replace(record, unknown=unknown)
    checked = prepare_check(case, plan, criteria, inputs, record, taken)()
    checked._assessment.find_figures(Run(), ac)
    return checked


def prepare_check(
    case: Case, plan: GivenPlan, criteria: Criteria, inputs: list[Path], record: RunRecord,
    taken: records.Taken | None,
) -> Callable[[], Check]:  # fmt: skip
    """Validate the input, and return a function that runs the check, which may take long."""
    problem = criteria.problem(case)
    notes = [taken.note] if taken else []
    for path in _plan_files(plan):  # before the plan is read, since this may be why it is refused
        notes += records.warn_of_differences(path, record, problem.conditions, bool(taken))
    schedule = schedule_of(problem.conditions, plan)
    pairs = zip(problem.case.corridors, schedule[-1], strict=True)
    if free := [c.id for c, count in pairs if count and not (c.cost or c.max_new)]:
        raise InputError(
            f"the plan adds circuits to corridor {listed(free)}, for which {case.name} has no "
            "price. If it was made with --reinforce or --prices, give them here too."
        )
    notes += criteria.notes(problem, schedule)
    return lambda: Check(evaluate(problem, schedule), inputs, notes, record)


def write_case(
    case: GivenCase,
    path: Source,
    *,
    plan: GivenPlan = None,
    load_factor: float = 1.0,
    reinforce: int = 0,
    prices: Source | None = None,
    mapping: Source | None = None,
    demand_factor: float = 1.0,
    ignore_minimums: bool = False,
    candidates: Source | None = None,
    year: int | None = None,
    scenario: str | None = None,
) -> None:
    """Write a case in the format that the path's ending names, or as a folder of CSV files.

    The options are the flags of `tep convert`. With a `plan`, its circuits are written as existing.
    A `year` or a `scenario` writes that one condition, with the circuits that are built by then.
    """
    given = _given(write_case, locals())
    changes, unknown = chosen(CaseChanges, given), _unknown_options(case, given)
    case, _ = _load(case, changes, _plan_files(plan))
    for file in _plan_files(plan):
        records.warn_of_other_changes(file, changes, unknown)
    write_built(case, path, plan, year, scenario)


def chosen(kind: type[Options], options: Mapping[str, Any]) -> Options:
    """One kind of options, from a function's arguments or a command's flags."""
    return kind(**{f.name: options[f.name] for f in fields(kind) if f.name in options})


def request_from(options: Mapping[str, Any]) -> SolveRequest:
    return chosen(SolveRequest, {**options, "criteria": chosen(Criteria, options)})


def _given(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a call that are not at their defaults."""
    for name in "ac", "criteria_from_plan":
        require_switch(name, arguments.get(name, False))
    return {
        name: value
        for name, parameter in signature(function).parameters.items()
        if type(value := arguments[name]) is not type(parameter.default)
        or value != parameter.default
    }


def _unknown_options(case: GivenCase, given: Mapping[str, Any]) -> set[str]:
    """A case that is already read doesn't say how it was read."""
    return {"mapping", "candidates"} - {*given} if isinstance(case, Case) else set()


def _call(function: Callable[..., Any], given: Mapping[str, Any]) -> str:
    """Such as "tep_ampl.solve(case='garver6', gap=0.01)". An object is shown by its type."""

    def shown(value: Any) -> str:
        if isinstance(value, PathLike):
            return repr(fspath(value))
        is_plain = isinstance(value, str | Real | list | tuple) or type(value) is dict
        return repr(value) if is_plain else f"<{type(value).__name__}>"

    arguments = ", ".join(f"{name}={shown(value)}" for name, value in given.items())
    return f"tep_ampl.{function.__name__}({arguments})"


def _plan_files(plan: GivenPlan) -> list[Path]:
    return [Path(plan)] if isinstance(plan, str | PathLike) else []


def _load(case: GivenCase, changes: CaseChanges, others: Sequence[Path]) -> tuple[Case, list[Path]]:
    """The changed case, and all the input files. `others` are those of the other options."""
    files = [*changes.files, *others]
    if isinstance(case, Case):
        if changes.mapping is not None:
            raise InputError("a mapping is for a case's files, and this case is already read")
        validate_case(case)
        return changes.apply(case), files
    if not (isinstance(case, str | PathLike) or formats.is_network(case)):
        raise InputError(
            "a case is a Case, a path, a bundled name, or a pandapower or PyPSA network; "
            f"not {type(case).__name__}"
        )
    read = read_case_beside(case, changes.mapping, files)
    return changes.apply(read), [*input_paths(case), *files]
