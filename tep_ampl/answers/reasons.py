"""Why a plan builds each circuit when it does: what fails with it postponed, and with none built.

To postpone a circuit is to build it a stage later or, in the last stage, not at all.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tep_ampl.answers.timed_checks import SECONDS_A_BUS, TimedChecks
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, Evaluation, evaluate, failures
from tep_ampl.evaluation.powerflow import PowerFlow, check_plan
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_USUAL_CHECKS = 100
_TODAYS_CHECKS = 5  # the grid with nothing built fails in many places, which takes longer
_MOST_RESERVED = 0.05  # of a time limit
_ROWS_SHARE = 0.85  # of the time, if the grid with nothing built is still to be checked


class Shortfall(NamedTuple):
    """The conditions that a plan fails, and what goes wrong in the worst of them."""

    failing: tuple[Condition, ...] = ()  # the worst first
    operable: bool = True
    shed_mw: float = 0.0
    spill_mw: float = 0.0
    overloads: tuple[tuple[int, float], ...] = ()  # corridor and loading, the most loaded first
    short_buses: tuple[int, ...] = ()  # those that shed or strand the most first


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


def explain(check: Evaluation, run: Run) -> Reasons:
    """The reasons for a plan, as far as the run's time allows."""
    if not check.conditions.several:
        return Reasons(_today(check, run), _rows(check, run))
    # Today's grid may fail every one of many conditions, and so take all of the time.
    rows = _rows(check, run.part(_ROWS_SHARE * run.remaining))
    return Reasons(_today(check, run), rows)


def _today(check: Evaluation, run: Run) -> Today | None:
    if not any(check.plan):
        return Today(check, worst_flow(check))
    nothing = check.problem.schedule((0,) * len(check.plan))
    timer = TimedChecks(check.case, run, _TODAYS_CHECKS * SECONDS_A_BUS)
    with suppress(CheckStopped, SolverError), timer.timed():
        today = evaluate(check.problem, nothing, run)
        flow = worst_flow(today)
        _ = flow.forced_loading  # worked out on first use
        return Today(today, flow)
    return None


def _rows(check: Evaluation, run: Run) -> list[Reason]:
    """A reason for each addition. The dearest are worked out first, in case time runs out."""
    corridors, timer = check.case.corridors, TimedChecks(check.case, run)
    rows = [Reason(stage, c, n, None) for (stage, c), n in additions(check.schedule).items()]
    rows.sort(key=lambda row: -row.added * corridors[row.corridor].cost)
    for k, row in enumerate(rows):
        if timer.out_of_time:
            break
        with suppress(CheckStopped, SolverError):
            rows[k] = row._replace(shortfall=_if_postponed(check, row, timer, run))
    return sorted(rows, key=lambda row: row.stage)


def _if_postponed(check: Evaluation, row: Reason, timer: TimedChecks, run: Run) -> Shortfall:
    conditions, (stage, c) = check.conditions, (row.stage, row.corridor)
    plan = list(check.schedule[stage])
    plan[c] -= min(1, row.added)
    later = (*check.schedule[:stage], tuple(plan), *check.schedule[stage + 1 :])

    def alone(condition: Condition) -> Shortfall:
        with timer.timed():
            case, in_service = conditions.case_in(condition), conditions.plan_in(condition, later)
            return _shortfall(check_plan(case, in_service, check.peak.generation), condition)

    # Only this stage's grid changes. If the stage has one condition, no search is needed.
    met = [q for q in conditions.under(later) if conditions.stage_of(q) == stage]
    if len(met) == 1:
        return alone(met[0])
    if not (failing := failures(conditions, later, stage, run)):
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
    if flow.operable and not (flow.shed_mw or flow.spill_mw):
        return Shortfall()
    loading, short = flow.forced_loading, flow.shed + flow.spill
    overloaded = sorted(np.flatnonzero(past_limit(flow)).tolist(), key=lambda c: -loading[c])
    buses = np.flatnonzero(short > TOLERANCE_MW).tolist()
    return Shortfall(
        (condition,),
        flow.operable,
        flow.shed_mw,
        flow.spill_mw,
        tuple((c, float(loading[c])) for c in overloaded),
        tuple(sorted(buses, key=lambda b: -short[b])),
    )


def worst_flow(check: Evaluation) -> PowerFlow:
    """The operating point in a plan's worst condition."""
    return check.flow(check.verdicts[0].condition)


def past_limit(flow: PowerFlow) -> np.ndarray:
    """Mask the corridors that pass a rating or an angle limit when all reachable load is served."""
    grid = flow.case.grid
    circuits = grid.existing + np.array(flow.plan, float)
    each = flow.forced_flow / np.where(circuits > 0, circuits, 1)
    beyond = np.maximum(each - grid.forward, -each - grid.backward) > TOLERANCE_MW
    return (circuits > 0) & beyond
