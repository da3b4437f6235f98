"""Choose the targets that the parts are raised to, and forecast the work that is left.

Each level solves every part anew, so the work of the lower ones is lost. It is little, since each
level takes several times as long as the last. No proof rests on anything here.
"""

from collections.abc import Sequence
from math import inf, log2

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.search.bounds.subproblems import Part, Parts

_GROWTH = 5.0  # of the work, from one level to the next
_LAST_GROWTH = 12.0  # if that ends the proof, or is the last level that the time allows
_LEAST_GROWTH = 1.3
_LEAST_KEPT_GROWTH = 2.5  # if a checkpoint lets a later run end the level
_SAFETY = 0.7  # the share of the time left that a level is planned to take
_OPTIMISM = 1.7  # of a forecast from trees: it leaves out the work that halving the parts adds
_OVERRUN = 3.0  # times its forecast, at which a level is lowered
_TRUST = 0.6  # in a level's own measure of the doubling, against the earlier ones
_LEAST_RATIO, _MOST_RATIO = 0.2, 1.5  # of that measure to theirs
_ROOT_SECONDS = 20.0  # a shorter level is mostly its roots, which hide how fast the trees grow
_SHORTEST_SECONDS = 0.05
_HALVINGS = 50


class Ladder:
    """`goal` is the bound that ends the proof, and `budget` the seconds left on all workers."""

    def __init__(self, parts: Parts, kept: bool) -> None:
        self._parts = parts
        self._least_growth = _LEAST_KEPT_GROWTH if kept else _LEAST_GROWTH
        self._optimism = 1.0

    @property
    def doubling(self) -> float:
        """The earlier levels' measure, moved towards that of the parts done in this one."""
        parts = self._parts
        before, weighted_rise, now = parts.sample
        if not (before and weighted_rise > 0):
            return parts.doubling
        waiting = sum(part.seconds for part in parts.below(parts.level))
        doublings = max(log2(now / before), 1e-9)
        most = _MOST_RATIO if before > _ROOT_SECONDS else 1
        ratio = min(max(weighted_rise / before / doublings / parts.doubling, _LEAST_RATIO), most)
        return parts.doubling * ratio ** (_TRUST * before / (before + waiting))

    def work(self, parts: Sequence[Part], target: float) -> float:
        doubling = self.doubling
        return sum(part.work(target, doubling) for part in parts if part.bound < target)

    def climb(self, goal: float, budget: float) -> None:
        """Set the next level, now that every part has reached this one."""
        parts = self._parts
        parts.doubling, parts.sample = self.doubling, [0.0, 0.0, 0.0]
        last, affordable = self._take_stock(goal, budget)
        most = min(self.work(parts.open, goal), affordable)
        if most <= _LAST_GROWTH * last:
            wanted = max(most, self._least_growth * last)
        else:  # leave room for a last level that is worth its while
            wanted = min(_GROWTH * last, most / _GROWTH)
        parts.level = self._reach(parts.open, wanted, goal)

    def resume(self, goal: float, budget: float) -> None:
        """A run with time for the whole proof skips the level that a shorter one began."""
        last, affordable = self._take_stock(goal, budget)
        if self.work(self._parts.open, goal) <= min(affordable, _LAST_GROWTH * last):
            self._parts.level = goal

    def lower(self, waiting: Sequence[Part], budget: float) -> None:
        """Only a level that every part reaches lifts the bound, so fit it to what is left."""
        parts = self._parts
        if budget == inf and parts.closed:  # the last level is under way, and has time to end
            return
        last, budget = sum(part.seconds for part in waiting), budget / self._optimism
        allowed = max(min(budget, _OVERRUN * _LAST_GROWTH * last), self._least_growth * last)
        if waiting and self.work(waiting, parts.level) > allowed:
            wanted = max(_SAFETY * allowed, self._least_growth * last)
            parts.level = self._reach(waiting, wanted, parts.level)

    def record(self, part: Part, target: float, seconds: float, answer: SolverAnswer) -> None:
        """A solve that ran out of time counts as half of one, or as what was forecast."""
        parts, forecast = self._parts, part.work(target, self.doubling)
        done, bound = answer.ended, max(part.bound, min(answer.bound, target))
        needed = max(seconds, _SHORTEST_SECONDS) if done else max(2 * seconds, forecast)
        measured = part.seconds, part.seconds * (target - part.bound), needed
        if done or needed > forecast:
            parts.sample = [old + new for old, new in zip(parts.sample, measured, strict=True)]
        part.seconds = needed * 2 ** max(min(bound - target, 0) / self.doubling, -20)

    def seconds_left(self, goal: float) -> float:
        """The last level's work, and that of the levels on the way."""
        parts = self._parts
        whole, current = self.work(parts.open, goal), self.work(parts.open, min(parts.level, goal))
        return whole if parts.level >= goal else current + whole * _GROWTH / (_GROWTH - 1)

    def _take_stock(self, goal: float, budget: float) -> tuple[float, float]:
        """The work that the parts last took, and the largest forecast that the budget allows."""
        last = sum(part.seconds for part in self._parts.below(goal))
        self._optimism = _OPTIMISM if last > _ROOT_SECONDS else 1.0
        return last, _SAFETY * budget / self._optimism

    def _reach(self, parts: Sequence[Part], seconds: float, highest: float) -> float:
        """The highest target that so much work raises these parts to."""
        low, high = min(part.bound for part in parts), highest
        if self.work(parts, high) <= seconds * (1 + 1e-9):
            return high
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.work(parts, middle) <= seconds else (low, middle)
        return high
