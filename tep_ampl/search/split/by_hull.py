"""The split proof on the hull model: tighten a part, halve it, and tighten the halves.

A half has less to spend than the whole, so its probes go on where the whole's had stalled.
"""

from functools import cached_property
from weakref import WeakKeyDictionary

from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task
from tep_ampl.search.bounds.subproblems import Part
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.split import tasks
from tep_ampl.search.split.proof import SplitProof

_TASK_SECONDS = 60.0
_MOST_HEIRS = 500  # parts that keep their parent's ranges and covers in memory


class ByHull(SplitProof):
    @cached_property
    def _inherited(self) -> WeakKeyDictionary[Part, Tightening]:
        return WeakKeyDictionary()

    def _choose(self, run: Run, idle: list[Part]) -> tuple[Part, float, Task]:
        """The part with the least bound."""
        known, part = self._known, min(idle, key=lambda part: part.bound)
        whole = self._inherited.pop(part, known.tightening)
        if whole.ranges.alive.shape != known.tightening.ranges.alive.shape:
            whole = known.tightening  # it has taken in more conditions since
        circuits = sum(known.problem.last_stage(known.plan or ()))
        near = run.options.tuning.subproblem_gap * known.cost / (circuits or 1)
        arguments = whole, part.limits, self._goal, near
        return part, self._goal, Task(tasks.tighten, arguments, _TASK_SECONDS)

    def _record(
        self, part: Part, target: float, outcome: tasks.Outcome, halves: list[Part]
    ) -> None:
        """The work doubles with each halving, so `doubling` is the mean rise from one."""
        parts = self._parts
        if outcome.tightening and len(self._inherited) < _MOST_HEIRS:
            self._inherited.update(dict.fromkeys(halves, outcome.tightening))
        reached = sum(half.bound for half in halves) / 2 if halves else target
        measured = 1, reached - part.bound, outcome.seconds
        parts.sample = [old + new for old, new in zip(parts.sample, measured, strict=True)]
        parts.doubling = parts.sample[1] / parts.sample[0] or parts.doubling
        for half in halves:
            half.seconds = parts.sample[2] / parts.sample[0]

    def _seconds_left(self) -> float:
        parts = self._parts
        return sum(part.work(self._goal, parts.doubling) for part in parts.below(self._goal))
