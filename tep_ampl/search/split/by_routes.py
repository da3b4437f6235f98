"""The split proof on the route model: every part climbs the same ladder of targets."""

from functools import cached_property
from math import inf

from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task
from tep_ampl.search.bounds.subproblems import Subproblem
from tep_ampl.search.split import tasks
from tep_ampl.search.split.ladder import Ladder
from tep_ampl.search.split.proof import SplitProof

# A part is halved if it is expected to take more than its size, in CPU seconds. Each has a root of
# its own to solve, so small parts cost more in all.
_USUAL_SIZE = 150.0
_LIMIT_SHARE = 1 / 12  # of the time limit: a long run can wait for parts above the usual size
_PARTS_EACH = 2  # for a worker in one level, so that none waits long for the others
_PARTS_A_RUN = 5  # at least, if a checkpoint keeps them: those under way at its end are lost
_PATIENCE = 4  # times its size, after which a part is given up and halved
_MOST_SHARE = 0.75  # of a part's work, that one half is expected to need


class ByRoutes(SplitProof):
    @cached_property
    def _ladder(self) -> Ladder:
        ladder = Ladder(self._parts, kept=bool(self._state.run.options.checkpoint))
        ladder.resume(self._goal, self._budget)
        return ladder

    @property
    def _budget(self) -> float:
        return self._state.run.remaining * max(1, self._workers.count)

    def _choose(self, run: Run, idle: list[Subproblem]) -> tuple[Subproblem, float, Task] | None:
        """The hardest part that is below the level."""
        state, parts, ladder, budget = self._state, self._parts, self._ladder, self._budget
        if not (self._under_way or parts.below(min(parts.level, self._goal))):
            ladder.climb(self._goal, budget)
        parts.level = min(parts.level, self._goal)
        ladder.lower([part for part in idle if part.bound < parts.level], budget)
        target, doubling = parts.level, ladder.doubling
        if not (waiting := [part for part in idle if part.bound < target]):
            return None
        part = max(waiting, key=lambda part: part.work(target, doubling))
        limits, size = part.limits, self._size(doubling)
        several = limits.free.any()
        seconds = _PATIENCE * size if several else inf
        if several and part.work(target, doubling) > size:
            return part, target, Task(tasks.halve, (state.tightening, limits, target), seconds)
        return part, target, Task(tasks.solve, (state.hull.stack, limits, target, seconds), inf)

    def _size(self, doubling: float) -> float:
        options = self._state.run.options
        size = max(_LIMIT_SHARE * options.time_limit, _USUAL_SIZE)
        size = min(size, options.tuning.most_subproblem_seconds)
        if (count := self._workers.count) > 1:
            level = sum(part.work(self._parts.level, doubling) for part in self._parts.open)
            size = min(size, level / (_PARTS_EACH * count))
        if options.checkpoint:
            size = min(size, options.time_limit / _PARTS_A_RUN)
        return max(size, options.tuning.least_subproblem_seconds)

    def _record(
        self, part: Subproblem, target: float, outcome: tasks.Outcome, halves: list[Subproblem]
    ) -> None:
        if not halves:
            self._ladder.record(part, target, outcome.seconds, outcome.answer)
            return
        fewer, more = (half.gain / self._ladder.doubling for half in outcome.halves)
        share = 1 / (1 + 2 ** min(fewer - more, 10))
        share = min(max(share, 1 - _MOST_SHARE), _MOST_SHARE)
        halves[0].seconds, halves[1].seconds = share * part.seconds, (1 - share) * part.seconds

    def _seconds_left(self) -> float:
        return self._ladder.seconds_left(self._goal)
