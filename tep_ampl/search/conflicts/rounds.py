"""Rounds on one master problem: solve it, and cut off the plans that fail the DC check.

Most rounds are *narrow*: they keep to the circuits that earlier solutions have used, so they are
quick, and end in a good plan. They prove nothing, but their cuts hold for all plans.
"""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.conflicts.master import Master
from tep_ampl.search.conflicts.separation import Separation
from tep_ampl.search.heuristics import dive_moves
from tep_ampl.search.heuristics.pool import Checked
from tep_ampl.search.heuristics.task_state import Parents, TaskState
from tep_ampl.tolerance import closes

_CUTS_A_PASS, _CUTS_A_PLAN = 60, 10  # for each stage
_IDLE_PASSES, _LEAST_RISE = 3, 0.003  # so many passes must raise the LP's cost by this share
_PLANS_STUDIED = 2  # in a round, the cheapest
_MENDING_SHARE = 0.4  # of the rounds' own time
_NEAR = 0.01  # of the best plan's cost
_WIDEST_GAP = 0.02  # of a narrow round
_NARROW_TIME = 2.0  # times the last full round's seconds, for the narrow ones that follow


class Rounds:
    """`problem` is the whole, or one stage alone. `stages` has an entry for each of its stages.

    `on_plan` hears of plans that pass the DC check, and `on_bound` of each bound.
    """

    def __init__(
        self, problem: Problem, stages: Sequence[Separation], 
        on_plan: Callable[[Checked], None], on_bound: Callable[[], None],
    ) -> None:  # fmt: skip
        self.problem, self._stages = problem, stages
        self._on_plan, self._on_bound = on_plan, on_bound
        self.master = Master(problem, [stage.ways for stage in stages])
        self.plan: Plan | None = None
        self.cost, self.bound = inf, 0.0
        self.latest: Plan = tuple(problem.allowed.bounds.least.tolist())  # of a narrow round
        self._dives, self._seconds, self._mending_seconds = TaskState(problem), 0.0, 0.0
        self.stalled = False  # a plan fails, and no cut rules it out
        self._used = problem.allowed.bounds.least.reshape(problem.stages, -1)[-1].copy()

    @property
    def over(self) -> bool:
        return self.stalled or self.bound == inf or closes(self.cost, self.bound, 0.0)

    def use(self, plan: Sequence[float] | np.ndarray) -> None:
        """Let the narrow rounds build what this plan does."""
        counts = np.reshape(plan, (-1, len(self._used)))
        self._used = np.maximum(self._used, np.ceil(counts.max(axis=0) - 1e-6).astype(int))

    def take(self, plan: Plan) -> None:
        """A plan that is known to work."""
        if (cost := self.problem.investment(plan)) < self.cost:
            self.plan, self.cost = plan, cost

    def cut_lp(self, run: Run) -> None:
        """Cut the LP's solution off, for as long as that raises its cost."""
        costs: list[float] = []
        while not (run.stopped or self.over) and (point := self.master.relaxed(run)):
            self._raise_bound(point.cost)
            costs.append(point.cost)
            if len(costs) > _IDLE_PASSES and costs[-1] < costs[-1 - _IDLE_PASSES] * (
                1 + _LEAST_RISE
            ):
                if not any(stage.has_untried for stage in self._stages):
                    break
            self.master.drop_idle_cuts(point)
            pairs = zip(self._stages, point.in_state, strict=True)
            fresh = [stage.against_solution(run, shares, _CUTS_A_PASS) for stage, shares in pairs]
            self.master.add(fresh)
            if len(costs) > 1:
                self.use(point.plan)
            if not any(fresh) and not any(stage.has_untried for stage in self._stages):
                break

    def improve(self, run: Run) -> None:
        """Narrow rounds, until the best plan among them works."""
        least, gap = self.problem.allowed.bounds.least, _WIDEST_GAP
        while not (run.stopped or self.over):
            narrow = PlanBounds(least, np.tile(self._used, self.problem.stages))
            answer, cut_off = self._round(run.part(gap=gap), narrow)
            if cut_off is None and not (gap and answer.values):
                return
            self.latest = cut_off or self.plan or self.latest
            room = 1 - answer.bound / (self.cost or 1)
            gap = min(room / 4, _WIDEST_GAP) if cut_off and room > _NEAR else 0.0
            if point := self.master.relaxed(run):  # the new cuts may call for other circuits
                self.use(point.plan)
                self._raise_bound(point.cost)

    def prove(self, run: Run) -> None:
        """Full rounds. The narrow ones between them rule out the neighbours of their plans."""
        while not (run.stopped or self.over):
            heard = run.part(listener=lambda step: self._hear(step.bound))
            answer, cut_off = self._round(heard, self.problem.allowed.bounds)
            self._raise_bound(answer.bound)
            self.stalled |= not (cut_off or run.stopped or self.over)
            seconds = answer.effort.seconds
            self.improve(run.part(min(_NARROW_TIME * seconds, max(run.remaining - seconds, 0) / 2)))

    def _mend(self, run: Run, plan: Plan) -> None:
        """A dive makes the plan work, and drops or postpones what it can."""
        task, part = self._dives, run.part()
        task.best = None
        dive_moves.repaired(part, task, Parents(task.shaped(plan)))
        self._mending_seconds += part.elapsed
        if task.best:
            if task.best.cost < self.cost * (1 + _NEAR):
                self.use(task.best.plan)
            if self.problem.allowed.admits(task.best.plan):
                self.take(task.best.plan)
            self._on_plan(task.best)

    def _round(self, run: Run, within: PlanBounds) -> tuple[SolverAnswer, Plan | None]:
        """The solver's answer, and its best plan if that fails and has been cut off."""
        start = self.plan if self.plan and within.contains(self.plan) else None
        answer, plans = self.master.solve(run, start, within)
        cheaper = [plan for plan in plans if self.problem.investment(plan) < self.cost]
        cut_off = None
        for plan in cheaper[:_PLANS_STUDIED]:
            self.use(plan)
            pairs = zip(self._stages, self.problem.schedule(plan), strict=True)
            fresh = [stage.against_plan(run, built, _CUTS_A_PLAN) for stage, built in pairs]
            if all(cuts is None for cuts in fresh):
                self.take(plan)
                self._on_plan(Checked(self.cost, plan))
                break
            self.master.add([cuts or [] for cuts in fresh])
            if plan is cheaper[0] and any(fresh):
                cut_off = plan
        self._seconds += run.elapsed
        if cut_off and self._mending_seconds < _MENDING_SHARE * self._seconds:
            self._mend(run, cut_off)
        return answer, cut_off

    def _hear(self, bound: float | None) -> None:
        """A claim to be done waits for the solver's last word, which may withdraw it."""
        if bound is not None and not closes(self.cost, bound, 0.0):
            self._raise_bound(bound)

    def _raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._on_bound()
