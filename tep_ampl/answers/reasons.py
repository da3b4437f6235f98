"""Why a plan builds each circuit when it does: what fails with it postponed, and with none built.

To postpone a circuit is to build it a stage later or, in the last stage, not at all. The other
circuits of its bundle wait with it, and those that it would replace stay.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tep_ampl.answers.timed_checks import SECONDS_A_BUS, TimedChecks
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import (
    CheckStopped,
    Evaluation,
    evaluate,
    evaluate_peaks,
    failures,
)
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.evaluation.powerflow import PowerFlow, check_plan
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_USUAL_CHECKS = 100
_TODAYS_CHECKS = 5  # the grid with nothing built fails in many places, which takes longer
_MOST_RESERVED = 0.05  # of a time limit
_TODAYS_SHARE = 0.7  # of the time: it may fail every one of many conditions, and so take it all
_MOMENT = 0.5  # seconds, which the peaks with nothing built get even after the time is up


class Shortfall(NamedTuple):
    """The conditions that a plan fails, and what goes wrong in the worst of them."""

    failing: tuple[Condition, ...] = ()  # the worst first
    operable: bool = True
    shed_mw: float = 0.0
    spill_mw: float = 0.0
    overloads: tuple[tuple[int, float], ...] = ()  # corridor and loading, the most loaded first
    short_buses: tuple[int, ...] = ()  # those that shed load, the most first
    surplus_buses: tuple[int, ...] = ()  # those that strand power, the most first


class Reason(NamedTuple):
    """A corridor that gains circuits in a stage, and the effect of postponing one of them."""

    stage: int
    corridor: int
    added: float
    shortfall: Shortfall | None  # None if there was no time for it

    @property
    def condition(self) -> Condition | None:
        """The worst condition that then fails."""
        return self.shortfall.failing[0] if self.shortfall and self.shortfall.failing else None


class Today(NamedTuple):
    """The grid with nothing built."""

    check: Evaluation
    worst: PowerFlow  # its operating point in its worst condition
    peaks_only: bool = False  # time allowed only each stage's heaviest load, with nothing lost


@dataclass(frozen=True)
class Reasons:
    today: Today | None  # None if there was no time for it
    rows: list[Reason]  # by stage, and then the dearest first

    @property
    def missing(self) -> list[Reason]:
        return [row for row in self.rows if row.shortfall is None]

    @property
    def binding(self) -> set[Condition]:
        """The conditions that fail when some one circuit is postponed."""
        return {q for row in self.rows if row.shortfall for q in row.shortfall.failing}


def additions(schedule: Schedule) -> dict[tuple[int, int], float]:
    """The circuits that each stage adds to each corridor, where it adds any, in that order."""
    earlier = [(0,) * len(schedule[0]), *schedule]
    return {
        (stage, c): count - earlier[stage][c]
        for stage, plan in enumerate(schedule)
        for c, count in enumerate(plan)
        if count > earlier[stage][c]
    }


def seconds_to_reserve(conditions: Conditions, time_limit: float) -> float:
    """What a solve should leave of its time for explaining its plan."""
    usual = _USUAL_CHECKS * len(conditions.all) * SECONDS_A_BUS * len(conditions.case.buses)
    return min(_MOST_RESERVED * time_limit, usual)


def explain(check: Evaluation, run: Run, nothing_built: Operation | None = None) -> Reasons:
    """The reasons for a plan, as far as the run's time allows. The grid as it stands comes first.

    `nothing_built` is that grid's operation, if the caller has it.
    """
    several = check.conditions.several
    part = run.part(_TODAYS_SHARE * run.remaining) if several else run
    today = _today(check, part, nothing_built)
    hours = _hours_that_matter(today) if today else None
    if several and not today:
        today = _todays_peaks(check, run)
    return Reasons(today, _rows(check, run, hours))


def _today(check: Evaluation, run: Run, operation: Operation | None) -> Today | None:
    if not any(check.plan):
        return Today(check, worst_flow(check))
    timer = TimedChecks(check.case, run, _TODAYS_CHECKS * SECONDS_A_BUS)
    with suppress(CheckStopped, SolverError), timer.timed():
        return _with_worst_flow(evaluate(check.problem, _nothing(check), run, operation))
    return None


def _todays_peaks(check: Evaluation, run: Run) -> Today | None:
    seconds = _TODAYS_CHECKS * SECONDS_A_BUS * len(check.case.buses) * check.problem.stages
    if seconds < max(run.remaining, _MOMENT):
        with suppress(SolverError):
            peaks = evaluate_peaks(check.conditions, _nothing(check))
            return _with_worst_flow(peaks)._replace(peaks_only=True)
    return None


def _nothing(check: Evaluation) -> Schedule:
    return check.problem.schedule((0,) * len(check.plan))


def _with_worst_flow(today: Evaluation) -> Today:
    flow = worst_flow(today)
    _ = flow.forced_loading  # worked out on first use
    return Today(today, flow)


def _hours_that_matter(today: Today) -> list[int] | None:
    """Those of a year in which to postpone each circuit, besides the secure ones; None for all.

    Under the total objective they are those that fail with nothing built: each circuit's benefit
    already takes the whole year.
    """
    operation = today.check.operation
    return np.flatnonzero(~operation.passes).tolist() if operation else None


def _rows(check: Evaluation, run: Run, hours: list[int] | None) -> list[Reason]:
    """A reason for each addition. The dearest are worked out first, in case time runs out."""
    corridors, timer = check.case.corridors, TimedChecks(check.case, run)
    rows = [Reason(stage, c, n, None) for (stage, c), n in additions(check.schedule).items()]
    rows.sort(key=lambda row: -row.added * corridors[row.corridor].cost)
    found: dict[Schedule, Shortfall] = {}  # a bundle's corridors share one
    for k, row in enumerate(rows):
        later = _postponed(check, row)
        if later not in found and not timer.out_of_time:
            with suppress(CheckStopped, SolverError):
                found[later] = _shortfall_in(check, later, row.stage, hours, timer, run)
        rows[k] = row._replace(shortfall=found.get(later))
    return sorted(rows, key=lambda row: row.stage)


def _postponed(check: Evaluation, row: Reason) -> Schedule:
    schedule, stage = check.schedule, row.stage
    bundles = check.problem.allowed.bundles.values()
    plan = list(schedule[stage])
    for c in next((members for members in bundles if row.corridor in members), [row.corridor]):
        plan[c] -= min(1, plan[c] - (schedule[stage - 1][c] if stage else 0))
    return (*schedule[:stage], tuple(plan), *schedule[stage + 1 :])


def _shortfall_in(
    check: Evaluation, later: Schedule, stage: int, hours: list[int] | None, timer: TimedChecks,
    run: Run,
) -> Shortfall:  # fmt: skip
    """What fails in the one stage in which `later` differs from the plan."""
    conditions = check.conditions

    def alone(q: Condition) -> Shortfall:
        with timer.timed():
            case, in_service = conditions.case_in(q, later), conditions.plan_in(q, later)
            flow = check_plan(case, in_service, check.peak.generation, conditions.may_shed(q))
            return _shortfall(flow, q)

    # If the stage has one condition, no search is needed.
    peak = conditions.peaks[stage]
    if len(conditions.scenarios.of_stage(stage)) == 1 and not conditions.is_secure(peak.snapshot):
        return alone(peak)
    if not (failing := failures(conditions, later, stage, run, hours)):
        return Shortfall()
    # Under a preventive dispatch, the worst condition loses more than it would alone.
    condition, worst = next(iter(failing.items()))
    return alone(condition)._replace(
        failing=tuple(failing),
        operable=not worst.obstacle,
        shed_mw=worst.shed_mw,
        spill_mw=worst.spill_mw,
    )


def _shortfall(flow: PowerFlow, condition: Condition) -> Shortfall:
    if flow.passes:
        return Shortfall()
    loading = flow.forced_loading
    overloaded = sorted(np.flatnonzero(past_limit(flow)).tolist(), key=lambda c: -loading[c])
    return Shortfall(
        (condition,),
        flow.operable,
        flow.shed_mw,
        flow.spill_mw,
        tuple((c, float(loading[c])) for c in overloaded),
        _most_first(flow.shed),
        _most_first(flow.spill),
    )


def _most_first(megawatts: np.ndarray) -> tuple[int, ...]:
    buses = np.flatnonzero(megawatts > TOLERANCE_MW).tolist()
    return tuple(sorted(buses, key=lambda b: -megawatts[b]))


def worst_flow(check: Evaluation) -> PowerFlow:
    """The operating point in a plan's worst condition."""
    return check.flow(check.verdicts[0].condition)


def past_limit(flow: PowerFlow) -> np.ndarray:
    """Mask the corridors that pass a rating or an angle limit when all reachable load is served."""
    grid = flow.case.grid
    circuits = grid.existing + np.array(flow.plan, float)
    each = flow.forced_flow / np.where(circuits > 0, circuits, 1)
    beyond = np.maximum(each - grid.forward, -each - grid.backward) > TOLERANCE_MW
    if flow.case.lossy:
        beyond |= flow.forced_loading > 1 + 1e-6
    return (circuits > 0) & beyond
