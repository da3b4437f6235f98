"""What is known of a case with conditions. A plan here is a schedule's stages, end to end."""

from collections import Counter

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.network.conditions import Condition, Conditions
from tep_ampl.network.schedule_check import failing_conditions
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.hull import StackedHull
from tep_ampl.search.plans.pool import Checked
from tep_ampl.search.state import SearchState


class ScheduleState(SearchState):
    """`case` is that of the leads, so its `cost_of` a plan is the present cost."""

    def __init__(self, conditions: Conditions, run: Run) -> None:
        self.conditions, self.leads = conditions, Stack.of(conditions)
        self.critical: Counter[Condition] = Counter()  # how often each has failed a plan
        super().__init__(StackedHull.of(self.leads), run)

    def _checked(self, plan: Plan) -> Checked | None:
        schedule = self.leads.schedule(plan)
        suspects = [condition for condition, _ in self.critical.copy().most_common()]
        try:
            failing = failing_conditions(self.conditions, schedule, 1, suspects)
        except SolverError:  # one plan's numerical trouble must not end the search
            return None
        self.critical.update(failing)
        return None if failing else Checked(self.case.cost_of(plan), plan, np.zeros(0))
