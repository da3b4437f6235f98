"""Tightening over the conditions that are held, with covers from any condition.

A cover speaks only of circuits built. So one that is found in a single condition, on that
condition's own small model, holds for the whole problem, whether or not the condition is held.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

import numpy as np

from tep_ampl.network.conditions import Condition
from tep_ampl.network.schedule_check import failing_conditions
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ranges import Cover, Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rows import Rows
from tep_ampl.search.bounds.stacked_hull import StackedHull
from tep_ampl.search.bounds.tightening import Tightening, covers_against

_ASKED = 16  # conditions besides the leads, in one pass
_COVERS_EACH = 8  # from one of those
_SUSPECTS = 200
_WAITING_WORTH = 0.05


class StackedTightening(Tightening):
    hull: StackedHull

    def __init__(self, hull: StackedHull, critical: Counter[Condition]) -> None:
        """`critical` is how often each condition has failed a plan. Others keep it up to date."""
        super().__init__(hull)
        self._critical = critical
        self._views: dict[Condition, _View] = {}
        self._promise: dict[Condition, float] = {}
        self._offered: dict[Condition, list[Cover]] = {}  # in the last pass

    def holding(self, more: Sequence[Condition]) -> "StackedTightening":
        """The same, over more conditions. What was proven without them still holds."""
        wider = StackedTightening(self.hull.holding(more), self._critical)
        own, size = self.ranges, len(self.ranges.alive)
        wider.ranges.alive[:size], wider.ranges.low[:size] = own.alive, own.low
        wider.ranges.high[:size] = own.high
        wider.covers, wider._spare, wider._views = self.covers, self._spare, self._views
        wider.cutoff, wider.bound, wider._promise = self.cutoff, self.bound, self._promise
        return wider

    def covers_in(self, run: Run, condition: Condition, in_state: np.ndarray) -> list[Cover]:
        """Covers that cut a solution off, the deepest first. It needs only the leads' rows."""
        if run.stopped:
            return []
        if condition not in self._views:
            self._views[condition] = _View(self.hull, condition)
        return self._views[condition].covers(run, self.hull, self.ranges, in_state)

    def _cover_source(self, run: Run) -> Callable[[np.ndarray], list[Cover]]:
        return partial(self._fresh_covers, run)

    def _fresh_covers(self, run: Run, in_state: np.ndarray) -> list[Cover]:
        asked = self._promising(in_state)
        self._offered = {q: self.covers_in(run, q, in_state)[:_COVERS_EACH] for q in asked}
        peaks = (self.covers_in(run, q, in_state) for q in self.hull.stack.conditions.peaks)
        return list(chain(*peaks, *self._offered.values()))

    def _promising(self, in_state: np.ndarray) -> list[Condition]:
        """A condition's promise is how many of its covers the LP has lately leaned on.

        It grows while the condition waits. One that has failed a plan starts ahead of the rest.
        """
        stack, promise, kept = self.hull.stack, self._promise, set(map(id, self.covers))
        conditions = stack.conditions
        for condition in promise:
            promise[condition] += _WAITING_WORTH
        for condition, covers in self._offered.items():
            promise[condition] = sum(id(cover) in kept for cover in covers)
        added = np.ceil(in_state @ np.arange(in_state.shape[1]) - 0.3).astype(int)
        failing = failing_conditions(conditions, stack.schedule(added.tolist()), _SUSPECTS)
        critical = [condition for condition, _ in self._critical.copy().most_common()]
        for condition in (*critical, *failing, *stack.held):
            if condition not in conditions.peaks:
                promise.setdefault(condition, 0.9)
        return sorted(promise, key=lambda condition: -promise[condition])[:_ASKED]


class _View:
    """One condition alone. Its state `seen[c, k]` is what its lead's state k leaves in service."""

    def __init__(self, whole: StackedHull, condition: Condition) -> None:
        conditions = whole.stack.conditions
        self.condition, self.hull = condition, Hull(conditions.case_in(condition))
        self.plain = self.hull.ranges()
        grid, size = self.hull.case.grid, len(conditions.case.corridors)
        self.rows = Rows.of(self.hull, self.plain, float(grid.cost @ grid.max_new) + 1)
        self.lead = conditions.stage_of(condition) * size + np.arange(size)
        skipped = conditions.case.grid.max_new - grid.max_new
        counts = np.arange(whole.circuits.shape[1]) - skipped[:, None]
        self.seen = np.arange(size)[:, None], counts.clip(0, self.hull.circuits.shape[1] - 1)

    def covers(
        self, run: Run, whole: StackedHull, ranges: Ranges, in_state: np.ndarray
    ) -> list[Cover]:
        own, weights = self._ranges(whole, ranges), np.zeros(self.plain.alive.shape)
        if own.empty:
            return [Cover(np.zeros(0, int), np.zeros(0), 1.0)]  # no plan meets it
        np.add.at(weights, self.seen, in_state[self.lead])
        uncut = Relaxation(self.rows, own, run)
        return [self._on_lead(c, ranges) for c in covers_against(self.hull, uncut, weights)]

    def _ranges(self, whole: StackedHull, ranges: Ranges) -> Ranges:
        own, reached = self.plain.copy(), np.zeros(self.plain.alive.shape, bool)
        np.logical_or.at(reached, self.seen, ranges.alive[self.lead])
        own.alive &= reached
        if self.condition in (held := whole.stack.held):
            size, width = len(reached), len(reached.T)
            copy = held.index(self.condition) * size + np.arange(size), slice(width)
            own.intersect(Ranges(ranges.alive[copy], ranges.low[copy], ranges.high[copy]))
        return own

    def _on_lead(self, cover: Cover, ranges: Ranges) -> Cover:
        shares, spread = np.zeros(self.plain.alive.shape), np.zeros(ranges.alive.shape)
        shares.ravel()[cover.states] = cover.shares
        spread[self.lead] = shares[self.seen]
        states = np.flatnonzero(spread * ranges.alive)
        return Cover(states, spread.ravel()[states], cover.need)
