"""What is worked out about a plan once it is known: its benefit, its reasons and its AC check.

Each takes time, so each is worked out once, within what a run has left.
"""

from math import inf

from tep_ampl.answers.benefits import (
    Benefits,
    find_benefits,
    operation_with_nothing_built,
    with_projects,
)
from tep_ampl.answers.reasons import Reasons, explain, seconds_to_reserve
from tep_ampl.evaluation.ac import AcCheck, check_ac, has_ac_data, seconds_for_ac
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.report.binding import ranked
from tep_ampl.runtime.run import Run

# The most that go to explaining a plan, and to its AC check, in a run with no time limit.
_TABLE_SECONDS, _WORKBOOK_SECONDS, _AC_SECONDS = 5.0, 60.0, 60.0
_NOTHING_BUILT_SHARE, _AC_SHARE = 0.3, 0.15  # the most of a solve's time


def price_nothing_built(problem: Problem, run: Run) -> Operation | None:
    """This comes before a solve, so that no estimate of its time can leave a plan unvalued."""
    run.report("pricing the grid with nothing built")
    return operation_with_nothing_built(problem, run.part(_NOTHING_BUILT_SHARE * run.remaining))


def seconds_to_reserve_for_ac(conditions: Conditions, time_limit: float) -> float:
    """What a solve should leave for the AC check, and for finding the conditions that bind."""
    seconds = min(seconds_for_ac(conditions), _AC_SHARE * time_limit, _AC_SECONDS)
    if seconds and conditions.several:
        seconds += seconds_to_reserve(conditions, time_limit)
    return seconds


class Assessment:
    """What is None was not asked for, or doesn't apply."""

    def __init__(self, check: Evaluation | None, nothing_built: Operation | None = None) -> None:
        self._check = check
        self.benefits: Benefits | None = None
        self.reasons: Reasons | None = None
        self.ac: AcCheck | None = None
        if check and nothing_built and check.operation:
            self.benefits = Benefits(check, nothing_built, check.operation, ())

    @property
    def notes(self) -> tuple[str, ...]:
        notes = self.benefits.notes if self.benefits else ()
        if not self.ac:
            return notes
        return *notes, *filter(None, [self.ac.obstacle]), *self.ac.notes

    def find_figures(self, run: Run, ac: bool) -> None:
        """All that the JSON gives."""
        if self._check and not self.benefits:
            self.benefits = find_benefits(self._check, run, projects=False)
        if ac:
            binding = self._binding_conditions(run)
            self.ac = check_ac(self._check, binding, _part(run, _AC_SECONDS))

    def explain(self, run: Run, workbook: bool) -> None:
        """Work out why each circuit is built, as far as the run's time and Ctrl-C allow."""
        if not (check := self._check):
            return
        part = _part(run, _WORKBOOK_SECONDS) if workbook else run.part(_TABLE_SECONDS)
        if self.reasons is None and (workbook or check.dc_feasible):
            self.find_reasons(part.part(part.remaining / (2 if self.benefits else 1)))
        if self.benefits and not self.benefits.projects:
            self.value_projects(part)

    def find_reasons(self, run: Run) -> None:
        if self._check:
            before = self.benefits.before if self.benefits else None
            self.reasons = explain(self._check, run, before)

    def value_projects(self, run: Run) -> None:
        if self.benefits:
            self.benefits = with_projects(self.benefits, run)

    def _binding_conditions(self, run: Run) -> list[Condition]:
        check = self._check
        if not (check and check.conditions.several and check.dc_feasible and any(check.plan)):
            return []
        if not has_ac_data(check.case):
            return []
        kept = min(2 * seconds_for_ac(check.conditions), 0.75 * run.remaining)
        self.find_reasons(_part(run, _WORKBOOK_SECONDS).part(run.remaining - kept))
        return [row.verdict.condition for row in ranked(check, self.reasons) if row.needs]


def _part(run: Run, seconds: float) -> Run:
    """All the time that is left, or so many seconds of a run with no limit."""
    return run.part(seconds if run.options.time_limit == inf else inf)
