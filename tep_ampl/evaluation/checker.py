"""The checks of one plan's snapshots, and the order in which a failure is soonest found."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from tep_ampl.evaluation.hours import Hours, secure_snapshots
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.evaluation.outage_screen import OutageScreen
from tep_ampl.evaluation.outages import Outages
from tep_ampl.evaluation.preventive import PreventiveDispatch
from tep_ampl.evaluation.snapshot_check import SnapshotCheck
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run

_MOST_LOADED = 32  # snapshots whose LPs stay in memory together

Failures = Iterator[tuple[SnapshotCheck, list[Condition]]]


class Checker:
    """Makes the checks of one plan's snapshots. Stages that have the same grid share a screen."""

    def __init__(
        self, conditions: Conditions, schedule: Schedule, run: Run | None,
        give_up_mw: float = np.inf, with_margins: bool = False,
    ) -> None:  # fmt: skip
        self._conditions, self._schedule, self._run = conditions, schedule, run
        self._give_up_mw, self._with_margins = give_up_mw, with_margins
        self._screens: dict[tuple, OutageScreen] = {}

    def snapshots(self, stage: int | None, hours: Hours | None) -> list[int]:
        """Those of a stage, or of all, that need a check of their own."""
        stages = self._conditions.scenarios.stage
        own = secure_snapshots(self._conditions) if hours else np.full(len(stages), True)
        return np.flatnonzero(own if stage is None else own & (stages == stage)).tolist()

    def check(self, snapshot: int, start: np.ndarray | None = None) -> SnapshotCheck:
        conditions, schedule = self._conditions, self._schedule
        t, service = conditions.snapshots[snapshot].stage, conditions.service
        grid = tuple(schedule[t]), service.existing[t].tobytes(), service.in_time[t].tobytes()
        if grid not in self._screens:
            self._screens[grid] = OutageScreen(Outages(conditions, schedule, t))
        return SnapshotCheck(
            conditions, schedule, snapshot, self._screens[grid], self._run, self._give_up_mw,
            self._with_margins, start,
        )  # fmt: skip

    def failing(
        self, suspects: Sequence[Condition], stage: int | None = None,
        dispatch: np.ndarray | None = None, operation: Operation | None = None,
    ) -> Failures:  # fmt: skip
        """Groups of conditions that fail, as they are found."""
        conditions = self._conditions
        hours = Hours.if_many(conditions, self._schedule, stage, self._run, operation)
        suspects = [q for q in suspects if stage in (None, conditions.stage_of(q))]
        own = dict.fromkeys(self.snapshots(stage, hours))
        peaks = (q.snapshot for q in reversed(conditions.peaks) if q.snapshot in own)
        last_peak = conditions.peaks[-1].snapshot
        checks = {
            s: self.check(s, dispatch if s == last_peak else None)
            for s in dict.fromkeys(chain((q.snapshot for q in suspects), peaks, own))
        }

        def worst_hours() -> Iterator[SnapshotCheck]:
            """Each is checked again, so only this module's LP ever fails a plan."""
            for s in hours.failing.tolist() if hours else ():
                yield checks.get(s) or self.check(s)

        if conditions.preventive and conditions.losable:
            others = (check for check in worst_hours() if check.snapshot not in checks)
            return _failing_together(chain(checks.values(), others))
        return _failing_alone(checks, suspects, worst_hours())


def _failing_together(checks: Iterable[SnapshotCheck]) -> Failures:
    for check in checks:
        if not check.is_preventive:
            if check.fails(check.condition(None)):
                yield check, [check.condition(None)]
        elif not (found := PreventiveDispatch(check, until_failing=True)).passes:
            yield check, [check.condition(outage) for outage in found.binding()]
        for outage in check.of_supply:
            if not check.settled(outage).passes:
                yield check, [check.condition(outage)]
        check.release()


def _failing_alone(
    checks: dict[int, SnapshotCheck], suspects: Sequence[Condition],
    worst_hours: Iterable[SnapshotCheck],
) -> Failures:  # fmt: skip
    """The suspects, then the whole grids, and then the outages by their overloads."""

    def in_turn(some: Iterable[SnapshotCheck]) -> Iterator[SnapshotCheck]:
        for check in some:
            yield check
            if len(checks) > _MOST_LOADED:
                check.release()

    tried = set(suspects)
    for condition in dict.fromkeys(suspects):
        if (check := checks[condition.snapshot]).fails(condition):
            yield check, [condition]
    for check in in_turn(chain(worst_hours, checks.values())):
        if (whole := check.condition(None)) not in tried and check.fails(whole):
            yield check, [whole]
        tried.add(whole)
    for check in checks.values():
        for _ in check.screened():
            pass
    by_overload = sorted(checks.values(), key=lambda c: -max(c.waiting.values(), default=0))
    for check in in_turn(by_overload):
        for settled in check.solved():
            if not settled.passes:
                yield check, [check.condition(settled.lost[0])]
