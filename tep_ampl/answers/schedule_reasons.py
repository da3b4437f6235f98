"""Why a plan builds each circuit when it does: what fails with it postponed, and with none."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from tep_ampl.answers.needs import Need, needs
from tep_ampl.answers.reasons import Shortfall, shortfall_of
from tep_ampl.answers.timed_checks import TimedChecks, Undecided
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, Evaluation, evaluate
from tep_ampl.problem.conditions import Condition, Schedule
from tep_ampl.runtime.run import Run

_NEEDS_SHARE = 0.85  # of the time; the rest goes to their overloads and to today's grid


class Reason(NamedTuple):
    corridor: int
    stage: int
    added: float  # in this stage
    shortfall: Shortfall | None  # with one of them postponed; None if there was no time for it
    condition: Condition | None  # the worst that then fails
    detailed: bool = True  # False if there was no time for the overloads and the buses


@dataclass(frozen=True)
class ScheduleReasons:
    today: Evaluation | None  # the grid with nothing built, if there was time
    rows: list[Reason]  # by stage, and then the dearest first
    binding: frozenset[Condition]

    @property
    def missing(self) -> list[Reason]:
        return [reason for reason in self.rows if reason.shortfall is None]


def additions(schedule: Schedule) -> dict[tuple[int, int], float]:
    """The circuits that a stage adds to a corridor, where it adds any, in that order."""
    earlier = [(0,) * len(schedule[0]), *schedule]
    return {
        (stage, c): count - earlier[stage][c]
        for stage, plan in enumerate(schedule)
        for c, count in enumerate(plan)
        if count > earlier[stage][c]
    }


def explain_schedule(check: Evaluation, run: Run) -> ScheduleReasons:
    case, added = check.conditions.case, additions(check.schedule)
    found = needs(check, run.part(_NEEDS_SHARE * run.remaining))
    rows = [_reason(check, need, added[need.stage, need.corridor], run) for need in found.rows]
    rows.sort(key=lambda row: (row.stage, -row.added * case.corridors[row.corridor].cost))
    today = None if added else check
    if added and not run.stopped:
        with suppress(CheckStopped, SolverError):
            nothing = ((0,) * len(case.corridors),) * len(check.schedule)
            today = evaluate(check.conditions, nothing, run)
    return ScheduleReasons(today, rows, found.binding)


def _reason(check: Evaluation, need: Need, added: float, run: Run) -> Reason:
    c, stage, verdict = need.corridor, need.stage, need.verdict
    if verdict is None:
        harmless = Shortfall(True, True, 0.0, 0.0, (), ())
        return Reason(c, stage, added, harmless if need.checked else None, None)
    conditions, condition = check.conditions, verdict.condition
    shortfall = Shortfall(False, not verdict.obstacle, verdict.shed_mw, verdict.spill_mw, (), ())
    plan = check.schedule[stage]
    fewer = (*plan[:c], plan[c] - min(1, added), *plan[c + 1 :])
    later = (*check.schedule[:stage], fewer, *check.schedule[stage + 1 :])
    try:
        checks = TimedChecks(conditions.case_in(condition), run)
        alone = shortfall_of(checks.with_overloads(conditions.plan_in(condition, later)))
    except Undecided:
        return Reason(c, stage, added, shortfall, condition, detailed=False)
    shortfall = shortfall._replace(overloads=alone.overloads, short_buses=alone.short_buses)
    return Reason(c, stage, added, shortfall, condition)
