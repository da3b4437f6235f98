"""Tightening over the conditions that are held, with covers from any condition.

A cover speaks only of circuits built. So one that is found in a single condition, on that
condition's own small model, holds for the whole problem, whether or not the condition is held.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ranges import Cover, Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rows import Rows
from tep_ampl.search.bounds.stacked_hull import StackedHull
from tep_ampl.search.bounds.tightening import Tightening, covers_against

_ANSWERS = 12  # conditions that give covers in one pass, besides the leads
_COVERS_EACH = 8  # from one of those
_COVERS_A_FAILURE = 4
_SUSPECTS = 200
_SLIVER = 0.1  # of a circuit, which is not rounded up
_FAILED_WORTH, _UNTRIED_WORTH, _WAITING_WORTH = 3.0, 1.5, 0.1  # in covers leaned on
_FAILING_GAIN = 2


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

    def rule_out(self, run: Run, plan: Plan, failing: Sequence[Condition]) -> bool:
        """Add covers against a plan, from conditions that it fails. False if there are none."""
        in_state, before = np.eye(self.ranges.alive.shape[1])[np.array(plan, int)], len(self.covers)
        for condition in failing:
            self.covers += self._covers_in(run, condition, in_state)[:_COVERS_A_FAILURE]
            if condition not in self.hull.stack.conditions.peaks:
                self._promise[condition] = _FAILED_WORTH
        return len(self.covers) > before

    def _covers_in(self, run: Run, condition: Condition, in_state: np.ndarray) -> list[Cover]:
        """Covers that cut a solution off, the deepest first. It needs only the leads' rows."""
        if run.stopped:
            return []
        if condition not in self._views:
            self._views[condition] = _View(self.hull, condition)
        return self._views[condition].covers(run, self.hull, self.ranges, in_state)

    def _cover_source(self, run: Run) -> Callable[[np.ndarray], list[Cover]]:
        return partial(self._fresh_covers, run)

    def _fresh_covers(self, run: Run, in_state: np.ndarray) -> list[Cover]:
        """Ask the leads, and then other conditions until enough have answered."""
        peaks = self.hull.stack.conditions.peaks
        covers = [cover for q in peaks for cover in self._covers_in(run, q, in_state)]
        promising, self._offered = self._promising(run, in_state), {}
        for condition in promising:
            if sum(map(bool, self._offered.values())) == _ANSWERS:
                break
            self._offered[condition] = self._covers_in(run, condition, in_state)[:_COVERS_EACH]
        return [*covers, *chain(*self._offered.values())]

    def _promising(self, run: Run, in_state: np.ndarray) -> list[Condition]:
        """The conditions that have failed a plan, the likeliest to give a good cover first.

        A condition's promise is the number of its last covers that the LP leaned on, and grows
        while it waits. It counts for more if the solution fails it even when rounded up.
        """
        stack, promise, kept = self.hull.stack, self._promise, set(map(id, self.covers))
        for condition in promise:
            promise[condition] += _WAITING_WORTH
        for condition, covers in self._offered.items():
            promise[condition] = sum(id(cover) in kept for cover in covers)
        added = np.ceil(in_state @ np.arange(in_state.shape[1]) - _SLIVER).astype(int)
        failing = []
        with suppress(CheckStopped, SolverError):
            schedule = stack.schedule(added.tolist())
            failing = failing_conditions(stack.conditions, schedule, _SUSPECTS, (), run)
        critical = [condition for condition, _ in self._critical.copy().most_common()]
        for condition in (*failing, *critical, *stack.held):
            if condition not in stack.conditions.peaks:
                promise.setdefault(condition, _UNTRIED_WORTH)
        return sorted(promise, key=lambda q: -promise[q] * (1 + _FAILING_GAIN * (q in failing)))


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
