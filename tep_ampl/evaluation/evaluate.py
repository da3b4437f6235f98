"""The DC check of a plan in every condition. It shares no code with the models."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain

import numpy as np

from tep_ampl.evaluation.operating_cost import Operation, operate
from tep_ampl.evaluation.outage_screen import OutageScreen
from tep_ampl.evaluation.outages import Outages
from tep_ampl.evaluation.powerflow import CLEARLY_FAILING_MW, PowerFlow, check_plan, flow_under
from tep_ampl.evaluation.preventive import PreventiveDispatch
from tep_ampl.evaluation.snapshot_check import CheckStopped, SnapshotCheck
from tep_ampl.evaluation.survey import Loss, Survey, Verdict
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run

__all__ = [
    "CheckStopped", "Evaluation", "Verdict", "evaluate", "failing_conditions", "failures",
    "unproven_failure",
]  # fmt: skip

_MOST_LOADED = 32  # snapshots whose LPs stay in memory together


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A schedule's cost, and the DC check's verdict on it in each condition."""

    problem: Problem
    schedule: Schedule
    _survey: Survey = field(repr=False)

    @property
    def conditions(self) -> Conditions:
        return self.problem.conditions

    @property
    def case(self) -> Case:
        return self.problem.case

    @property
    def plan(self) -> Plan:
        """The schedule's stages, end to end."""
        return sum(self.schedule, ())

    @property
    def investment_cost(self) -> float:
        """The present cost of its circuits."""
        return self.problem.investment(self.schedule)

    @cached_property
    def operation(self) -> Operation | None:
        """The least-cost dispatch of every scenario, if the objective counts it."""
        return operate(self.problem, self.schedule) if self.problem.objective.total else None

    @property
    def cost(self) -> float:
        """The present cost, by the problem's objective."""
        return self.investment_cost + (self.operation.cost if self.operation else 0)

    @cached_property
    def broken_rules(self) -> tuple[str, ...]:
        return tuple(self.problem.allowed.broken_rules(self.schedule))

    @property
    def whole(self) -> bool:
        return all(added == round(added) for plan in self.schedule for added in plan)

    @property
    def dc_feasible(self) -> bool:
        return self.whole and not any(loss.fails for loss in self._survey.losses.values())

    @property
    def shed_mw(self) -> float:
        """The most load shed in any one condition."""
        return max(loss.shed_mw for loss in self._survey.losses.values())

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        """One for each of `conditions.under(schedule)`, the worst first."""
        return self._survey.worst_first()

    @cached_property
    def loading(self) -> np.ndarray:
        """Each corridor's highest loading in any condition, as `Verdict.loading` defines it."""
        return self._survey.highest_loadings()[0]

    @cached_property
    def loaded_in(self) -> tuple[Condition | None, ...]:
        """Where each corridor has its `loading`; None if it never has a circuit."""
        return self._survey.highest_loadings()[1]

    def flow(self, condition: Condition) -> PowerFlow:
        """The operating point behind a verdict, in `conditions.case_in(condition, schedule)`."""
        case = self.conditions.case_in(condition, self.schedule)
        plan = self.conditions.plan_in(condition, self.schedule)
        if whole := self._survey.whole_grids.get(condition):  # perhaps with other circuits as new
            same = whole.case is case and whole.plan == plan
            return whole if same else replace(whole, case=case, plan=plan)
        if not (kept := self._survey.dispatches.get(condition)):
            return check_plan(case, plan)
        forced = self._survey.forced_dispatches.get(condition)
        flow = flow_under(case, plan, kept.dispatch)
        return replace(flow, forced_dispatch=forced.dispatch) if forced else flow

    @cached_property
    def peak(self) -> PowerFlow:
        """The finished grid under the last stage's heaviest load, with nothing lost."""
        return self.flow(self.conditions.peaks[-1])


def evaluate(problem: Problem, schedule: Schedule, run: Run | None = None) -> Evaluation:
    """Every condition's least shed load and loadings. Raises CheckStopped if `run` stops first.

    Under a preventive dispatch a snapshot has one loss, which the conditions that force it show.
    """
    schedule = tuple(map(tuple, schedule))
    checks = _checks(problem.conditions, schedule, run, with_margins=True)
    return Evaluation(problem, schedule, Survey(len(problem.case.corridors), checks))


def failures(
    conditions: Conditions, schedule: Schedule, stage: int, run: Run | None = None
) -> dict[Condition, Loss]:
    """The conditions of one stage that the plan fails, the worst first, without their loadings."""
    checks = _checks(conditions, schedule, run, stage=stage)
    survey = Survey(len(conditions.case.corridors), checks, with_overloads=False)
    met = conditions.under(schedule)  # in whose order ties stay
    failing = [(q, loss) for q in met if (loss := survey.losses.get(q, Loss())).fails]
    return dict(sorted(failing, key=lambda pair: pair[1].rank))


def failing_conditions(
    conditions: Conditions,
    schedule: Schedule,
    most: int = 1,
    suspects: Sequence[Condition] = (),
    run: Run | None = None,
    stage: int | None = None,
    dispatch: np.ndarray | None = None,
) -> list[Condition]:
    """Up to `most` conditions that the plan fails, the likely worst first; none if it passes.

    `suspects` are tried first. Under a preventive dispatch, conditions that can't be met together
    are all given, even if they are more than `most`. If `run` stops, those found so far are given,
    and with none found CheckStopped is raised: an empty list always means a pass. Given a
    `stage`, the others are left out. `dispatch`, MW by bus, is tried first in the last stage's
    peak: it changes the time, and not the verdict.
    """
    some = _checks(
        conditions, schedule, run, stage=stage, give_up_mw=CLEARLY_FAILING_MW, dispatch=dispatch
    )
    checks = {check.snapshot: check for check in some}
    suspects = [condition for condition in suspects if condition.snapshot in checks]
    peaks = (peak.snapshot for peak in reversed(conditions.peaks))
    order = dict.fromkeys(chain((q.snapshot for q in suspects), peaks, checks))
    ordered = {snapshot: checks[snapshot] for snapshot in order if snapshot in checks}
    together = conditions.preventive and conditions.losable
    failing: list[Condition] = []
    try:
        for group in _failing_together(ordered) if together else _failing_alone(ordered, suspects):
            failing += group
            if len(failing) >= most:
                break
    except CheckStopped:
        if not failing:
            raise
    return failing


def unproven_failure(conditions: Conditions, schedule: Schedule, run: Run | None = None) -> bool:
    """Whether the plan fails, though in no condition is it proven that it must.

    That can only be so with losses, where the search for a passing dispatch may reach its limit.
    A solver that excludes such a plan has no proof of optimality. Raises CheckStopped.
    """
    if not conditions.case.lossy:
        return False
    checks = {
        c.snapshot: c for c in _checks(conditions, schedule, run, give_up_mw=CLEARLY_FAILING_MW)
    }
    fails = False
    for (condition,) in _failing_alone(checks, ()):
        check, fails = checks[condition.snapshot], True
        if condition not in map(check.condition, check.unproven):
            return False
    return fails


def _checks(
    conditions: Conditions,
    schedule: Schedule,
    run: Run | None,
    *,
    stage: int | None = None,
    give_up_mw: float = np.inf,
    with_margins: bool = False,
    dispatch: np.ndarray | None = None,
) -> Iterator[SnapshotCheck]:
    service, by_grid = conditions.service, {}

    @cache
    def screen(t: int) -> OutageScreen:
        """Stages that have the same grid share one."""
        grid = tuple(schedule[t]), service.existing[t].tobytes(), service.in_time[t].tobytes()
        if grid not in by_grid:
            by_grid[grid] = OutageScreen(Outages(conditions, schedule, t))
        return by_grid[grid]

    for s, snapshot in enumerate(conditions.snapshots):
        if stage in (None, snapshot.stage):
            shared = screen(snapshot.stage)
            is_peak = dispatch is not None and s == conditions.peaks[-1].snapshot
            start = dispatch if is_peak else None
            yield SnapshotCheck(
                conditions, schedule, s, shared, run, give_up_mw, with_margins, start
            )


def _failing_together(checks: dict[int, SnapshotCheck]) -> Iterator[list[Condition]]:
    for check in checks.values():
        if not check.is_preventive:
            if check.fails(check.condition(None)):
                yield [check.condition(None)]
        elif not (found := PreventiveDispatch(check, until_failing=True)).passes:
            yield [check.condition(outage) for outage in found.binding()]
        for outage in check.of_supply:
            if not check.settled(outage).passes:
                yield [check.condition(outage)]
        check.release()


def _failing_alone(
    checks: dict[int, SnapshotCheck], suspects: Sequence[Condition]
) -> Iterator[list[Condition]]:
    """The suspects, then the whole grids, and then the outages by their overloads."""

    def in_turn(some: Iterable[SnapshotCheck]) -> Iterator[SnapshotCheck]:
        for check in some:
            yield check
            if len(checks) > _MOST_LOADED:
                check.release()

    tried = set(suspects)
    for condition in dict.fromkeys(suspects):
        if checks[condition.snapshot].fails(condition):
            yield [condition]
    for check in in_turn(checks.values()):
        if check.condition(None) not in tried and check.fails(check.condition(None)):
            yield [check.condition(None)]
    for check in checks.values():
        for _ in check.screened():
            pass
    by_overload = sorted(checks.values(), key=lambda c: -max(c.waiting.values(), default=0))
    for check in in_turn(by_overload):
        for settled in check.solved():
            if not settled.passes:
                yield [check.condition(settled.lost[0])]
