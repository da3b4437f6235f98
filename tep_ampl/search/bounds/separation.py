"""Separation: find the covers that cut off a solution, in each condition's own grid.

A cover speaks only of circuits built. So one that is found in a single condition, on that
condition's own small model, holds for the whole problem, whether or not the condition is held.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.laws import tight_laws
from tep_ampl.search.bounds.ranges import Cover, Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rounding import best_covers
from tep_ampl.search.bounds.rows import Rows

_NEW_COVERS = 30  # from a stage's peak in one pass; more on a large grid
_ANSWERS = 12  # other conditions that give covers in one pass
_COVERS_EACH = 8  # from one of those
_COVERS_A_FAILURE = 4
_SUSPECTS = 200
_SLIVER = 0.1  # of a circuit, which is not rounded up
_FAILED_WORTH, _UNTRIED_WORTH, _WAITING_WORTH = 3.0, 1.5, 0.1  # in covers leaned on
_FAILING_GAIN = 2


class HeldModel(NamedTuple):
    """A hull model as it stands. `uncut` loads its LP, with no covers, on first use."""

    run: Run
    hull: Hull
    ranges: Ranges
    uncut: Callable[[], Relaxation]

    def deepest_covers(self, in_state: np.ndarray) -> list[Cover]:
        laws = tight_laws(self.hull, self.ranges, in_state, self.uncut)
        most = max(_NEW_COVERS, len(in_state) // 10)
        return best_covers(laws, self.hull.circuits, self.ranges, in_state, most)


class Separator:
    """It asks the stages' peaks, and then the conditions that are likeliest to give a cover."""

    def __init__(self, critical: Counter[Condition]) -> None:
        self._critical = critical
        self._views: dict[Condition, _View] = {}
        self._promise: dict[Condition, float] = {}
        self._offered: dict[Condition, list[Cover]] = {}  # in the last pass

    def against_plan(
        self, model: HeldModel, plan: Plan, failing: Sequence[Condition]
    ) -> list[Cover]:
        in_state = np.eye(model.ranges.alive.shape[1])[np.array(plan, int)]
        peaks = model.hull.problem.conditions.peaks
        self._promise |= {q: _FAILED_WORTH for q in failing if q not in peaks}
        each = (self._covers_in(model, q, in_state)[:_COVERS_A_FAILURE] for q in failing)
        return list(chain(*each))

    def against_solution(
        self, model: HeldModel, in_state: np.ndarray, binding: list[Cover]
    ) -> list[Cover]:
        """`in_state` is the LP's solution, and `binding` the covers that it leans on."""
        conditions = model.hull.problem.conditions
        covers = [cover for q in conditions.peaks for cover in self._covers_in(model, q, in_state)]
        if len(conditions.all) == len(conditions.peaks):
            return covers
        promising, self._offered = self._promising(model, in_state, binding), {}
        for condition in promising:
            if sum(map(bool, self._offered.values())) == _ANSWERS:
                break
            self._offered[condition] = self._covers_in(model, condition, in_state)[:_COVERS_EACH]
        return [*covers, *chain(*self._offered.values())]

    def _covers_in(self, model: HeldModel, q: Condition, in_state: np.ndarray) -> list[Cover]:
        """The deepest first. Only the rows of `in_state` for the stages' peaks are read."""
        if model.run.stopped:
            return []
        if model.hull.stack.held == (q,):
            return model.deepest_covers(in_state)
        if q not in self._views:
            self._views[q] = _View(model.hull, q)
        return self._views[q].covers(model, in_state)

    def _promising(
        self, model: HeldModel, in_state: np.ndarray, binding: list[Cover]
    ) -> list[Condition]:
        """The conditions that have failed a plan, the likeliest to give a good cover first.

        A condition's promise is the number of its last covers that the LP leaned on, and grows
        while it waits. It counts for more if the solution fails it even when rounded up.
        """
        problem, promise, kept = model.hull.problem, self._promise, set(map(id, binding))
        for condition in promise:
            promise[condition] += _WAITING_WORTH
        for condition, covers in self._offered.items():
            promise[condition] = sum(id(cover) in kept for cover in covers)
        added = np.ceil(in_state @ np.arange(in_state.shape[1]) - _SLIVER).astype(int)
        failing = []
        with suppress(CheckStopped, SolverError):
            schedule = problem.schedule(added.tolist())
            failing = failing_conditions(problem.conditions, schedule, _SUSPECTS, (), model.run)
        critical = [condition for condition, _ in self._critical.copy().most_common()]
        for condition in (*failing, *critical, *model.hull.stack.held):
            if condition not in problem.conditions.peaks:
                promise.setdefault(condition, _UNTRIED_WORTH)
        return sorted(promise, key=lambda q: -promise[q] * (1 + _FAILING_GAIN * (q in failing)))


class _View:
    """The hull model of one condition alone.

    `peak` are the whole model's rows for the peak of its stage. Where corridor c is in state k
    there, it is in state `seen[c, k]` here, which is k − 1 if it has lost a new circuit.
    """

    def __init__(self, whole: Hull, condition: Condition) -> None:
        conditions, size = whole.problem.conditions, len(whole.problem.case.corridors)
        alone = replace(conditions.case_in(condition), commitments=())
        self._condition, self._hull = condition, Hull.of(Problem.of(alone), whole.model)
        self._widest = self._hull.ranges()
        self._peak = conditions.stage_of(condition) * size + np.arange(size)
        skipped = conditions.case.grid.max_new - self._hull.grid.max_new
        counts = np.arange(whole.circuits.shape[1]) - skipped[:, None]
        self._seen = np.arange(size)[:, None], counts.clip(0, self._hull.circuits.shape[1] - 1)

    def covers(self, whole: HeldModel, in_state: np.ndarray) -> list[Cover]:
        own, weights = self._ranges(whole), np.zeros(self._widest.alive.shape)
        if own.empty:
            return [Cover(np.zeros(0, int), np.zeros(0), 1.0)]  # no plan meets it
        np.add.at(weights, self._seen, in_state[self._peak])
        uncut = cache(lambda: Relaxation(self._rows, own, whole.run))
        found = HeldModel(whole.run, self._hull, own, uncut).deepest_covers(weights)
        return [self._on_peak(cover, whole.ranges) for cover in found]

    @cached_property
    def _rows(self) -> Rows:
        return Rows.of(self._hull, self._widest)

    def _ranges(self, whole: HeldModel) -> Ranges:
        own, reached = self._widest.copy(), np.zeros(self._widest.alive.shape, bool)
        ranges, held = whole.ranges, whole.hull.stack.held
        np.logical_or.at(reached, self._seen, ranges.alive[self._peak])
        own.alive &= reached
        if self._condition in held:
            size, width = len(reached), len(reached.T)
            copy = held.index(self._condition) * size + np.arange(size), slice(width)
            own.intersect(Ranges(ranges.alive[copy], ranges.low[copy], ranges.high[copy]))
        return own

    def _on_peak(self, cover: Cover, ranges: Ranges) -> Cover:
        shares, spread = np.zeros(self._widest.alive.shape), np.zeros(ranges.alive.shape)
        shares.ravel()[cover.states] = cover.shares
        spread[self._peak] = shares[self._seen]
        states = np.flatnonzero(spread * ranges.alive)
        return Cover(states, spread.ravel()[states], cover.need)
