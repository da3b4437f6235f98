"""Rounds on a model as it stands, with no tightening. It assumes nothing of the problem.

A study's model is a relaxation: it may lack conditions, and its losses are tangents. So the DC
check judges each round's best plan, and the next round holds a condition that the plan fails, or
else leaves that plan out. The plans that were left out fail, or cost no less than the incumbent, so
the lesser of the incumbent's cost and the model's bound is a bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from tep_ampl.engines import solve_instance
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import Values
from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.models.secure_dispatch import broken_by_dispatch
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import PlanModel
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.rounds import solve_in_rounds

_FAILURES_STUDIED = 6
_CONDITIONS_A_ROUND = 2  # or a third as many as are held, if that is more


@dataclass
class PlainRounds:
    incumbent: Incumbent
    stack: Stack
    model_of: Callable[[Stack], PlanModel]
    start: Plan | None = None  # if the incumbent has none
    settings: dict[str, Any] = field(default_factory=dict)  # for HiGHS
    bounds_cost: bool = True  # the model's objective is the problem's
    values: dict[Plan | None, Values] = field(default_factory=dict)  # of the plans that were taken
    rejected: list[Plan] = field(default_factory=list)  # by the DC check
    _strict: bool = False

    def attempt(self, run: Run, strict: bool) -> SolverAnswer:
        self._strict = strict
        return solve_in_rounds(self.incumbent, run, self)

    def solve(self, run: Run) -> SolverAnswer:
        incumbent, model = self.incumbent, self.model_of(self.stack)

        def show(step: Progress) -> None:
            if self.bounds_cost and step.bound is not None:
                if not self.stack.of_study:
                    incumbent.run.report(cost=step.cost)
                run.report(bound=self._valid(step.bound))

        found: list[Values] = []  # checked afterwards, so that the solver's time is its own
        start, instance = self.start or incumbent.plan, model.instance()
        if start and self.stack.of_study and self._is_judged(start):
            start = None
        try:
            part = run.part(run.remaining - incumbent.seconds_to_judge, listener=show)
            values = model.start(start) if start else None
            answer = solve_instance(
                instance, part, values, self._strict, self.settings, found.append
            )
            found.append(answer.values)
        finally:
            self._last = [(model.plan(values), values) for values in reversed(found) if values]
            self._take_the_best()
        return replace(answer, bound=self._valid(answer.bound))

    def add_rows(self, run: Run, answer: SolverAnswer) -> bool:
        incumbent, stack = self.incumbent, self.stack
        if not (incumbent.exact and answer.status == "optimal" and self._last):
            return False
        plan, values = self._last[0]
        failing = incumbent.failing(plan, _FAILURES_STUDIED, run)
        fresh = [q for q in failing if q not in stack.held]
        if fresh := fresh or broken_by_dispatch(stack, plan, values, run):
            self.stack = stack.holding(fresh[: max(_CONDITIONS_A_ROUND, len(stack.held) // 3)])
            issue = find_numerical_issue(self.stack, run.options)
            if issue and not incumbent.numerical_issue:
                incumbent.numerical_issue = issue
                return False
            return True
        if not stack.of_study or self._is_judged(plan):
            return False
        if not (failing or incumbent.works(plan)) and run.stopped:
            return False
        self.stack = stack.leaving_out(incumbent.judged(plan, failing, answer.bound), values)
        return True

    def _take_the_best(self) -> None:
        for plan, values in self._last:
            # A binary of 1e-6 times a big M can carry real power, which the rounded plan lacks.
            if not self.incumbent.exact or self.incumbent.works(plan):
                self.values[plan] = values
                self.incumbent.improve(plan)
                return
            self.rejected.append(plan)

    def _is_judged(self, plan: Plan) -> bool:
        return any(plan == judged.plan for judged in self.stack.refinements.judged)

    def _valid(self, bound: float) -> float:
        if not self.stack.refinements.judged:
            return bound
        return min(bound, self.incumbent.cost, self.incumbent.least_in_doubt)
