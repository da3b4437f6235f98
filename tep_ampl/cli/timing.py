"""How a command's time limit is shared: it covers start-up, reading and the report too."""

import time
from argparse import Namespace
from typing import NamedTuple

from tep_ampl.answers.benefits import seconds_for_benefits
from tep_ampl.answers.reasons import seconds_to_reserve
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run


class _Effort(NamedTuple):
    """CPU seconds, as measured on grids of 73 to 10,000 buses, and on a year of hours."""

    fixed: float
    per_row: float  # for each bus, each corridor in each stage, and each condition that is listed
    per_condition: float = 0.0
    economics: float = 0.0  # under the total objective


_JSON, _TABLES = _Effort(0.0, 0.0, 1e-5), _Effort(0.5, 2e-5, 2e-5)
_WORKBOOK, _MODEL_FILES = _Effort(3.0, 6e-4, 2e-5, 1.5), _Effort(0.1, 1e-4, 1e-4)
_MOST_LISTED, _LISTED_IF_MORE = 5_000, 500  # conditions, on their sheet
_MOST_SLOWDOWN = 2.0
_MOST_FOR_BENEFITS = 0.05  # of a time limit: for those of single circuits
# The solvers get this much even if the report then passes the limit.
_LEAST_SHARE, _LEAST_SECONDS, _SHARE_OF_A_SHORT_LIMIT = 0.1, 1.0, 0.25


class Timetable:
    """The seconds left for solving and for explaining. It is made once the case is read."""

    def __init__(self, args: Namespace, run: Run, problem: Problem) -> None:
        self._limit = run.options.time_limit
        self._deadline = args.started + self._limit
        if args.command == "export":
            outputs = [_MODEL_FILES]
        else:
            outputs = [_JSON if args.json else _TABLES]
            if args.out:
                outputs.append(_WORKBOOK)
        # On a busy machine, the report will wait for a core as the reading did.
        slowdown = (time.monotonic() - args.started) / time.process_time()
        slowdown = min(max(slowdown, 1.0), _MOST_SLOWDOWN)
        self._writing = slowdown * sum(_seconds(output, problem) for output in outputs)
        self._explaining = 0.0
        if args.command == "solve" and outputs != [_JSON]:
            valuing = min(seconds_for_benefits(problem), _MOST_FOR_BENEFITS * self._limit)
            self._explaining = seconds_to_reserve(problem.conditions, self._limit) + valuing

    def for_solving(self) -> float:
        briefly = min(_LEAST_SECONDS, _SHARE_OF_A_SHORT_LIMIT * self._limit)
        return max(self.for_explaining() - self._explaining, _LEAST_SHARE * self._limit, briefly)

    def for_figures(self) -> float:
        """The benefit and the AC check were asked for, so they too get a least share."""
        return max(self.for_explaining(), _LEAST_SHARE * self._limit)

    def for_explaining(self) -> float:
        return max(0.0, self._deadline - time.monotonic() - self._writing)


def _seconds(effort: _Effort, problem: Problem) -> float:
    case, conditions = problem.case, problem.conditions
    rows, count = len(case.buses) + len(case.corridors), 0
    if conditions.stated:
        count = len(conditions.all)
        listed = count if count <= _MOST_LISTED else _LISTED_IF_MORE
        rows += len(conditions.years) * len(case.corridors) + listed
    seconds = effort.fixed + effort.per_row * rows + effort.per_condition * count
    return seconds + (effort.economics if problem.objective.total else 0)
