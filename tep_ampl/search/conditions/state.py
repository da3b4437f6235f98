"""What is known of a case with conditions. A plan here is a schedule's stages, end to end."""

from collections import Counter
from collections.abc import Sequence
from math import inf

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions
from tep_ampl.models.conditioning import reason_for_doubt
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition, Conditions, never_falls
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.stacked_hull import StackedHull
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.conditions.tightening import StackedTightening
from tep_ampl.search.plans.pool import Checked
from tep_ampl.search.state import SearchState


class ScheduleState(SearchState):
    """`case` is that of the leads, so its `cost_of` a plan is the present cost."""

    tightening: StackedTightening

    def __init__(self, conditions: Conditions, run: Run) -> None:
        self.conditions, self.leads = conditions, Stack.of(conditions)
        self.stages = len(conditions.years)
        self.critical: Counter[Condition] = Counter()  # how often each has failed a plan
        self.blamed: Counter[Condition] = Counter()  # the same, in rounds of branching
        self._covered: Plan | None = None
        super().__init__(StackedHull.of(self.leads), run)

    @property
    def stack(self) -> Stack:
        """The conditions that the model holds."""
        return self.tightening.hull.stack

    @property
    def gap_in_circuits(self) -> float:
        if not (self.plan and self.cost):
            return inf
        return (1 - self.bound / self.cost) * sum(self.leads.schedule(self.plan)[-1])

    def hold(self, more: Sequence[Condition]) -> None:
        with self._changing:
            self.tightening = self.tightening.holding(more)
            self.doubt = self.doubt or self._doubt_about(self.hull)

    def doubt_about(self, stack: Stack) -> str | None:
        """Each condition has big-Ms of its own, and the stages' weights widen the costs' range."""
        scaled = self.run.options.engine == "embedded"
        doubts = (reason_for_doubt(copy, True, True, scaled) for copy in stack.copies)
        return next(filter(None, doubts), None) or reason_for_doubt(self.case, False, False, True)

    def failing(self, plan: Plan, most: int, run: Run) -> list[Condition]:
        """Conditions to learn from. An empty list may also mean that the check could not tell."""
        try:
            return self._failing(plan, most, run)
        except (CheckStopped, SolverError):
            return []

    def cover_the_best_plan(self, run: Run) -> None:
        """Rule it out less each circuit in turn, which finds the conditions that bind."""
        if self.plan is None or self.plan == self._covered or not self.stack.conditions.outages:
            return
        self._covered = plan = self.plan
        built = np.flatnonzero(plan)
        for c in built[np.argsort(-self.case.grid.cost[built])].tolist():
            if not run.stopped:
                fewer = (*plan[:c], plan[c] - 1, *plan[c + 1 :])
                self.tightening.rule_out(run, fewer, self.failing(fewer, 1, run))

    def tightening_of(self, model: str) -> Tightening:
        """Covers from other conditions rest on their voltage law, which only `dc` may assume."""
        hull = StackedHull.of(self.leads, model)
        return self._new_tightening(hull) if hull.exact else Tightening(hull)

    def _failing(
        self, plan: Plan, most: int, run: Run | None = None, stage: int | None = None
    ) -> list[Condition]:
        suspects = [condition for condition, _ in self.critical.copy().most_common()]
        schedule = self.leads.schedule(plan)
        return failing_conditions(self.conditions, schedule, most, suspects, run, stage)

    def _passes(self, plan: Plan, stage: int | None = None) -> bool:
        self.critical.update(failing := self._failing(plan, 1, stage=stage))
        return not failing

    def _check_stage(self, stage: int, counts: Plan) -> bool:
        return self._passes(counts * self.stages, stage)

    def _checked(self, plan: Plan) -> Checked | None:
        try:
            passes = never_falls(self.leads.schedule(plan)) and self._passes(plan)
        except SolverError:  # one plan's numerical trouble must not end the search
            return None
        return Checked(self.case.cost_of(plan), plan, np.zeros(0)) if passes else None

    def _doubt_about(self, hull: Hull) -> str | None:
        assert isinstance(hull, StackedHull)
        return self.doubt_about(hull.stack)

    def _new_tightening(self, hull: Hull) -> StackedTightening:
        assert isinstance(hull, StackedHull)
        return StackedTightening(hull, self.critical)
