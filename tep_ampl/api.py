"""`solve`, `check` and `write_case`, for Python."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from math import inf
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tep_ampl import formats
from tep_ampl.answers.criteria import Criteria, Outages, SecureHours, StageFactors
from tep_ampl.answers.given_plans import schedule_of, whole_plan
from tep_ampl.errors import InputError
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.formats import input_paths, read_case_beside
from tep_ampl.formats.prices import read_prices
from tep_ampl.network.case import Case
from tep_ampl.network.changes import expanded, grown, reinforced
from tep_ampl.network.validation import MAX_NEW, listed, validate_case
from tep_ampl.planner import MaxNew, MinNew, Planner, SolveRequest
from tep_ampl.report.terminal import live_progress
from tep_ampl.result import Check, Result
from tep_ampl.runtime.options import checked_options
from tep_ampl.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd

Source = str | PathLike[str]
GivenPlan: TypeAlias = "Source | Mapping[Any, float] | pd.DataFrame | None"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or another signal stopped `solve`. `result` holds the best plan and bound so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


@dataclass(frozen=True)
class CaseChanges:
    """The changes that any command may first make to a case. Making one validates them."""

    load_factor: float = 1.0
    reinforce: int = 0
    prices: Source | None = None

    def __post_init__(self) -> None:
        factor, circuits = self.load_factor, self.reinforce
        if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 < factor < inf):
            raise InputError(f"the load factor must be a number above 0, not {factor!r}")
        whole = isinstance(circuits, Integral) and not isinstance(circuits, bool)
        if not (whole and 0 <= circuits <= MAX_NEW):
            raise InputError(f"reinforce takes a whole number up to {MAX_NEW}, not {circuits!r}")
        if not isinstance(self.prices, str | PathLike | None):
            raise InputError(f"prices takes a file, not {type(self.prices).__name__}")
        if self.prices is not None and not circuits:
            raise InputError("prices are for the corridors that --reinforce opens: give that too")

    @property
    def files(self) -> list[Path]:
        return [] if self.prices is None else [Path(self.prices)]

    def apply(self, case: Case) -> Case:
        if self.load_factor != 1:
            case = grown(case, float(self.load_factor))
        if self.reinforce:
            case = reinforced(case, int(self.reinforce), *map(read_prices, self.files))
        return case


def solve(
    case: Case | Source,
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
) -> Result:
    """Find the cheapest circuits to add to a case, or to whatever `read_case` reads.

    The options are the flags of `tep solve`. `max_new` and `min_new` may also map corridor ids to
    counts, `outages` may be a list of corridor ids, and `progress` shows the search on standard
    error. An infeasible case is a result, not an error.

    Ctrl-C raises `Interrupted`, which carries the best result so far. So do SIGTERM and SIGHUP,
    unless the program handles or ignores them.
    """
    options = checked_options(
        time_limit=time_limit, gap=gap, threads=threads, seed=seed,
        engine=engine, solver=solver, checkpoint=checkpoint, scheduler=scheduler, focus=focus,
    )  # fmt: skip
    criteria = Criteria(
        outages, emergency_rating, preventive, discount_rate, stage_factors,
        objective, horizon, shed_price, losses, secure_hours,
    )  # fmt: skip
    request = SolveRequest(
        model, max_new, cuts, cut_form, cycles_base, cut_guides, zero_flow, max_cycles,
        alternatives, min_new, criteria,
    )  # fmt: skip
    run = Run(options)
    others = [*request.files, *criteria.files]
    case, inputs = _load(case, CaseChanges(load_factor, reinforce, prices), mapping, others)
    result = solve_within(run, case, request, inputs, progress)
    if run.interrupted:
        raise Interrupted(result)
    return result


def solve_within(
    run: Run, case: Case, request: SolveRequest, inputs: list[Path], progress: bool,
    seconds: float = inf,
) -> Result:  # fmt: skip
    """The one way to a result, for `solve` and for the command. `seconds` are the solvers'."""
    with planning(run, case, request, progress, seconds) as planner:
        return Result(planner.solve(), run, [*inputs, *request.files, *request.criteria.files])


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
    case: Case | Source,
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
) -> Check:
    """Price a plan and run the DC power flow on it, shedding as little load as possible.

    `plan` is a file, a mapping from corridor ids to circuits added, or a table with the columns
    `corridor` and `added`, such as `Result.plan`. With none, the grid is checked as it stands.
    What has no `year` is built in the first stage. The options are the flags of `tep check`.
    """
    criteria = Criteria(
        outages, emergency_rating, preventive, discount_rate, stage_factors,
        objective, horizon, shed_price, losses, secure_hours,
    )  # fmt: skip
    others = [*criteria.files, *_plan_files(plan)]
    case, inputs = _load(case, CaseChanges(load_factor, reinforce, prices), mapping, others)
    return prepare_check(case, plan, criteria, inputs)()


def prepare_check(
    case: Case, plan: GivenPlan, criteria: Criteria, inputs: list[Path]
) -> Callable[[], Check]:
    """Validate the input, and return a function that runs the check, which may take long."""
    problem = criteria.problem(case)
    schedule = schedule_of(problem.conditions, plan)
    pairs = zip(problem.case.corridors, schedule[-1], strict=True)
    if free := [c.id for c, count in pairs if count and not (c.cost or c.max_new)]:
        raise InputError(
            f"the plan adds circuits to corridor {listed(free)}, for which {case.name} has no "
            "price. If it was made with --reinforce or --prices, give them here too."
        )
    files = [*inputs, *criteria.files, *_plan_files(plan)]
    notes = criteria.notes(problem, schedule)
    return lambda: Check(evaluate(problem, schedule), files, notes)


def write_case(
    case: Case | Source,
    path: Source,
    *,
    plan: GivenPlan = None,
    load_factor: float = 1.0,
    reinforce: int = 0,
    prices: Source | None = None,
    mapping: Source | None = None,
) -> None:
    """Write an .xlsx, .dat or .m file, or a folder of CSV files, that reads back as `case`.

    The options are the flags of `tep convert`. With a `plan`, its circuits are written as existing,
    whatever their year.
    """
    case, _ = _load(case, CaseChanges(load_factor, reinforce, prices), mapping, _plan_files(plan))
    formats.write_case(with_plan_built(case, plan), path)


def with_plan_built(case: Case, plan: GivenPlan) -> Case:
    return case if plan is None else expanded(case, whole_plan(case, plan))


def _plan_files(plan: GivenPlan) -> list[Path]:
    return [Path(plan)] if isinstance(plan, str | PathLike) else []


def _load(
    case: Case | Source, changes: CaseChanges, mapping: Source | None, others: list[Path]
) -> tuple[Case, list[Path]]:
    """The changed case, and the files it came from. `others` are those of the other options."""
    if isinstance(case, Case):
        if mapping is not None:
            raise InputError("a mapping is for a case's files, and this case is already read")
        validate_case(case)
        return changes.apply(case), changes.files
    if not isinstance(case, str | PathLike):
        raise InputError(f"a case is a Case, a path or a bundled name, not {type(case).__name__}")
    read = read_case_beside(case, mapping, [*others, *changes.files])
    own = [] if mapping is None else [Path(mapping)]
    return changes.apply(read), [*input_paths(case), *own, *changes.files]
