"""The exact method under conditions: the same steps, with a search and rounds that know them."""

from collections.abc import Sequence
from dataclasses import replace

from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Plan
from tep_ampl.network.schedule_check import check_schedule
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.conditions.branching import Rounds
from tep_ampl.search.conditions.finder import ScheduleFinder
from tep_ampl.search.conditions.plans.postponing import postponed
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.strategy import Strategy

_POSTPONING_SECONDS = 5.0


class ScheduleStrategy(Strategy):
    _known: ScheduleState
    _branching = Rounds

    def __init__(self, known: ScheduleState, workers: Workers) -> None:
        super().__init__(known, workers)
        self._focus = None

    def _new_finder(self, leads: Sequence[Plan]) -> ScheduleFinder:
        return ScheduleFinder(self._known)

    def _with_plan(self, outcome: MethodResult) -> MethodResult:
        return with_best_schedule(outcome, self._known)


def with_best_schedule(outcome: MethodResult, known: ScheduleState) -> MethodResult:
    """The result for the user's own case, with the full check of the best plan, if there is one."""
    conditions = known.conditions
    outcome = replace(outcome, case=conditions.case, conditions=conditions)
    if known.plan is None:
        return outcome
    schedule = known.leads.schedule(known.plan)
    if not all(conditions.weights):  # nothing else makes a circuit wait for its stage
        schedule = postponed(Run(RunOptions(_POSTPONING_SECONDS)), conditions, schedule)
    return outcome.with_schedule(check_schedule(conditions, schedule))
