"""The DC check of a plan in every condition. It shares no code with the models."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tep_ampl.evaluation.checker import Checker
from tep_ampl.evaluation.hours import Hours
from tep_ampl.evaluation.operating_cost import Operation, operate
from tep_ampl.evaluation.powerflow import CLEARLY_FAILING_MW, PowerFlow, check_plan, flow_under
from tep_ampl.evaluation.snapshot_check import CheckStopped
from tep_ampl.evaluation.survey import Loss, Survey, Verdict
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run

__all__ = [
    "CheckStopped", "Evaluation", "Verdict", "evaluate", "evaluate_peaks", "failing_conditions",
    "failures", "unproven_failure",
]  # fmt: skip

_WORST_HOURS = 10  # of very many that fail, those whose overloads are worked out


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

    @property
    def operation(self) -> Operation | None:
        """The least-cost dispatch of every scenario, if the objective counts it."""
        return self._survey.operation if self.problem.objective.total else None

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
        return self.whole and self._survey.passes

    @property
    def shed_mw(self) -> float:
        """The most load that must be shed in any one condition, whether or not it may be."""
        return self._survey.shed_mw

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
        """The operating point behind a verdict, in `conditions.case_in(condition, schedule)`.

        Under the total objective, a whole grid that passes has its least-cost dispatch.
        """
        case = self.conditions.case_in(condition, self.schedule)
        plan = self.conditions.plan_in(condition, self.schedule)
        may_shed, operation = self.conditions.may_shed(condition), self._survey.operation
        if operation and self._survey.is_operated(condition):
            flow = flow_under(case, plan, operation.dispatch(condition.snapshot))
            return replace(flow, may_shed=may_shed)
        if whole := self._survey.whole_grids.get(condition):  # perhaps with other circuits as new
            same = whole.case is case and whole.plan == plan
            return whole if same else replace(whole, case=case, plan=plan)
        if not (kept := self._survey.dispatches.get(condition)):
            return check_plan(case, plan, may_shed=may_shed)
        forced = self._survey.forced_dispatches.get(condition)
        flow = flow_under(case, plan, kept.dispatch)
        return replace(flow, forced_dispatch=forced.dispatch) if forced else flow

    @cached_property
    def peak(self) -> PowerFlow:
        """The finished grid under the last stage's heaviest load, with nothing lost."""
        return self.flow(self.conditions.peaks[-1])


def evaluate(
    problem: Problem, schedule: Schedule, run: Run | None = None, operation: Operation | None = None
) -> Evaluation:
    """Every condition's least shed load and loadings. Raises CheckStopped if `run` stops first.

    Under a preventive dispatch a snapshot has one loss, which the conditions that force it show.
    `operation` is `operate(problem, schedule)`, if the caller has it.
    """
    conditions, schedule = problem.conditions, tuple(map(tuple, schedule))
    priced = (operation or operate(problem, schedule, run)) if problem.objective.total else None
    hours = Hours.if_many(conditions, schedule, None, run, priced or operation)
    checker = Checker(conditions, schedule, run, with_margins=True)
    snapshots = checker.snapshots(None, hours)
    if hours:
        snapshots = sorted({*snapshots, *hours.failing[:_WORST_HOURS].tolist()})
    checks = (
        checker.check(s, priced.dispatch(s).generation if priced else None) for s in snapshots
    )
    shown = hours.operation if hours else priced
    survey = Survey(len(problem.case.corridors), checks, hours=hours, operation=shown)
    return Evaluation(problem, schedule, survey)


def evaluate_peaks(conditions: Conditions, schedule: Schedule) -> Evaluation:
    """`evaluate` of each stage's heaviest load alone, with nothing lost and nothing priced."""
    checker = Checker(conditions, schedule, None)
    checks = (checker.check(peak.snapshot).without_outages() for peak in conditions.peaks)
    return Evaluation(Problem(conditions), schedule, Survey(len(conditions.case.corridors), checks))


def failures(
    conditions: Conditions, schedule: Schedule, stage: int, run: Run | None = None,
    among: Sequence[int] | None = None,
) -> dict[Condition, Loss]:  # fmt: skip
    """The conditions of one stage that the plan fails, the worst first, without their loadings.

    Of very many snapshots, only the secure ones and those `among` are taken, if that is given.
    """
    hours, checker = (
        Hours.if_many(conditions, schedule, stage, run),
        Checker(conditions, schedule, run),
    )
    snapshots = checker.snapshots(stage, hours)
    if hours:
        chosen = hours.snapshots
        if among is not None:
            chosen = chosen[np.isin(chosen, among)]
        hours = Hours(conditions, schedule, np.setdiff1d(chosen, snapshots), run)
    survey = Survey(len(conditions.case.corridors), map(checker.check, snapshots), False, hours)
    place = {lost: k for k, lost in enumerate((None, *conditions.losable))}
    failing = survey.failing()
    order = sorted(failing, key=lambda q: (failing[q].rank, q.snapshot, place[q.lost]))
    return {q: failing[q] for q in order}


def failing_conditions(
    conditions: Conditions,
    schedule: Schedule,
    most: int = 1,
    suspects: Sequence[Condition] = (),
    run: Run | None = None,
    stage: int | None = None,
    dispatch: np.ndarray | None = None,
    operation: Operation | None = None,
) -> list[Condition]:
    """Up to `most` conditions that the plan fails, the likely worst first; none if it passes.

    `suspects` are tried first. Under a preventive dispatch, conditions that can't be met together
    are all given, even if they are more than `most`. If `run` stops, those found so far are given,
    and with none found CheckStopped is raised: an empty list always means a pass. Given a
    `stage`, the others are left out. `dispatch`, MW by bus, is tried first in the last stage's
    peak, and `operation` is the plan's own: they change the time, and not the verdict.
    """
    checker = Checker(conditions, schedule, run, CLEARLY_FAILING_MW)
    failing: list[Condition] = []
    try:
        for _, group in checker.failing(suspects, stage, dispatch, operation):
            failing += group
            if len(failing) >= most:
                break
    except CheckStopped:
        if not failing:
            raise
    return failing


def unproven_failure(
    conditions: Conditions, schedule: Schedule, run: Run | None = None,
    suspects: Sequence[Condition] = (),
) -> bool:  # fmt: skip
    """Whether the plan fails, though in no condition is it proven that it must.

    That can only be so with losses, where the search for a passing dispatch may reach its limit.
    A solver that excludes such a plan has no proof of optimality. `suspects` are tried first.
    Raises CheckStopped if `run` stops first.
    """
    if not conditions.case.lossy:
        return False
    fails = False
    for check, group in Checker(conditions, schedule, run, CLEARLY_FAILING_MW).failing(suspects):
        if set(group).isdisjoint(map(check.condition, check.unproven)):
            return False
        fails = True
    return fails
