"""Optimisation-based bound tightening (OBBT) of the flow ranges, and rounds of MIR cuts.

Each feeds the other. A *probe* is one LP of the OBBT, which pushes on one end of one state's range.
"""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from functools import cache
from itertools import compress

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ranges import MirCut, Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rows import Rows
from tep_ampl.search.bounds.separation import HeldModel, Separator

FIRST_PASSES = 15  # of `add_covers`, before any probe
PASSES = 3  # after each round of probes

_RECALLED_CUTS = 30
_SPARE_CUTS = 500
_PROBES = 200
_PROBES_BETWEEN_LOADS = 35
_PROBE_SECONDS = 10
_NARROW_MW = 0.1
_WAITING_WORTH = 0.02  # so that every end has its turn: branching leans on more than the LP does
_LEAST_RISE = 1e-3  # the share of the gap that a pass of MIR cuts must close
_LEAST_ROUND_RISE = 0.05
_MEMORY = 0.8
_LEAST_GAIN = 0.03  # the share of their ranges that a round's probes cut off
_LEAST_COST_WEIGHT = 20  # against one probe's say in which ranges matter


class Tightening:
    """Its ranges, MIR cuts and bound hold for every plan that costs no more than the cutoff.

    So if the cutoff is a working plan's cost, a bound above it shows a fault.
    """

    def __init__(self, hull: Hull, critical: Counter[Condition] | None = None) -> None:
        """`critical` is how often each condition has failed a plan. Others keep it up to date."""
        self.hull, self._separator = hull, Separator(Counter() if critical is None else critical)
        self.ranges = hull.ranges()
        self.mir_cuts: list[MirCut] = []
        self.cutoff = np.inf
        self.bound = 0.0
        self.in_state: np.ndarray | None = None  # the relaxation's last solution
        self._rows: Rows | None = None
        self._spare: list[MirCut] = []
        self._gains: list[float] = []
        self._worth = np.zeros((2, *self.ranges.alive.shape))
        self._yield = np.full(self._worth.shape, 0.3)  # the share that a probe last cut off

    def lower_cutoff(self, cost: float) -> None:
        if cost < self.cutoff:
            self.cutoff, self._rows = cost, None

    def within(self, bounds: PlanBounds, cutoff: float) -> "Tightening":
        """A copy that goes on for these plans alone."""
        inner = deepcopy(self, {id(self.hull): self.hull})
        added, (least, most) = np.arange(self.ranges.alive.shape[1]), bounds
        inner.ranges.alive[: len(least)] &= (least[:, None] <= added) & (added <= most[:, None])
        inner.lower_cutoff(cutoff)
        return inner

    def holding(self, more: Sequence[Condition]) -> "Tightening":
        """The same, over more conditions. What was proven without them still holds."""
        wider = Tightening(self.hull.holding(more))
        own, size = self.ranges, len(self.ranges.alive)
        wider.ranges.alive[:size], wider.ranges.low[:size] = own.alive, own.low
        wider.ranges.high[:size] = own.high
        wider.mir_cuts, wider._spare, wider._separator = self.mir_cuts, self._spare, self._separator
        wider.cutoff, wider.bound = self.cutoff, self.bound
        return wider

    def rule_out(self, run: Run, plan: Plan, failing: Sequence[Condition]) -> bool:
        """Add MIR cuts against a plan, from conditions that it fails. False if there are none."""
        self.mir_cuts += (fresh := self._separator.against_plan(self._model(run), plan, failing))
        return bool(fresh)

    def add_mir_cuts(self, run: Run, passes: int) -> None:
        """Solve the relaxation and cut its solution off, again and again."""
        if self.ranges.empty:
            self.bound = np.inf
            return
        uncut = self.rows(mir_cuts=False)  # once: a search in another thread may lower the cutoff
        relaxation = Relaxation(uncut.with_mir_cuts(self.mir_cuts), self.ranges, run)
        model = self._model(run)
        if self.hull.grid.redispatch and not self.hull.problem.conditions.several:
            model.uncut()  # once the first solve has narrowed the ranges, the passes take longer
        for done in range(passes + 1):
            before, point = self.bound, relaxation.least_cost()
            if point is None or self.ranges.empty:
                break
            self.bound, self.in_state = max(before, point.bound), point.in_state
            first = len(point.multipliers) - len(self.mir_cuts)
            idle = point.multipliers[first:] <= 1e-10
            self._spare = [*compress(self.mir_cuts, idle), *self._spare][:_SPARE_CUTS]
            self.mir_cuts = list(compress(self.mir_cuts, ~idle))
            stalled = done > 1 and self.bound - before < _LEAST_RISE * (
                relaxation.rows.cutoff - before
            )
            if done == passes or stalled or run.stopped:
                break
            fresh = self._separator.against_solution(model, point.in_state, self.mir_cuts)
            if not (violated := self._recalled(point.in_state) + fresh):
                break
            self.mir_cuts += violated
            rows = uncut.with_mir_cuts(self.mir_cuts)
            relaxation.exchange_mir_cuts(rows, first + np.flatnonzero(idle))
        self._worth += relaxation.worth * _LEAST_COST_WEIGHT / (done + 1)
        if self.ranges.empty:
            self.bound = np.inf

    def rose_little(self, before: float) -> bool:
        """Since the bound was `before`: so little that a round on each half would gain more."""
        return self.bound - before <= _LEAST_ROUND_RISE * (self.cutoff - before)

    def probe(self, run: Run, workers: Workers, most: int = _PROBES) -> bool:
        """Push on the range ends that the last solutions leaned on most. False once it stalls."""
        ranges = self.ranges
        movable = ranges.alive & (ranges.high - ranges.low > _NARROW_MW)
        self._worth += _WAITING_WORTH
        promise = (self._worth * (self._yield + 0.03) * movable).ravel()
        chosen = np.argsort(-promise)[: min(most, np.count_nonzero(promise))]
        ends, corridors, counts = np.unravel_index(chosen, self._worth.shape)
        probes = np.column_stack([ends, corridors, counts])[np.lexsort((counts, ends, corridors))]
        self._worth *= _MEMORY
        self._worth.ravel()[chosen] = 0
        before, rows = ranges.copy(), self.rows()
        shares = np.array_split(probes, max(1, workers.count))
        tasks = [Task(_probe, (rows, before, s.tolist()), _PROBE_SECONDS) for s in shares if len(s)]
        for _, (narrowed, worth) in workers.results(run, tasks):
            ranges.intersect(narrowed)
            self._worth += worth
        cut_off = np.array([ranges.low - before.low, before.high - ranges.high])
        cut_off = np.where(ranges.alive, cut_off / (before.high - before.low + 1e-9), before.alive)
        self._yield += 0.01
        self._yield.ravel()[chosen] = cut_off.ravel()[chosen]
        self._gains.append(float(cut_off.ravel()[chosen].mean()) if len(chosen) else 0.0)
        return max(self._gains[-2:]) > _LEAST_GAIN

    def rows(self, mir_cuts: bool = True) -> Rows:
        rows = self._rows = self._rows or Rows.of(self.hull, self.ranges, self.cutoff)
        return rows.with_mir_cuts(self.mir_cuts if mir_cuts else ())

    def _model(self, run: Run) -> HeldModel:
        uncut = cache(lambda: Relaxation(self.rows(mir_cuts=False), self.ranges, run))
        return HeldModel(run, self.hull, self.ranges, uncut)

    def _recalled(self, in_state: np.ndarray) -> list[MirCut]:
        """Take back the spare MIR cuts that this solution breaks most."""
        shortfalls = np.array([cut.shortfall(in_state) for cut in self._spare])
        worst = np.argsort(-shortfalls)[:_RECALLED_CUTS].tolist()
        again = {i for i in worst if shortfalls[i] > 1e-3}
        old = [self._spare[i] for i in sorted(again)]
        self._spare = [cut for i, cut in enumerate(self._spare) if i not in again]
        return old


def _probe(
    run: Run, rows: Rows, ranges: Ranges, probes: list[list[int]]
) -> tuple[Ranges, np.ndarray]:
    relaxation = Relaxation(rows, ranges.copy(), run)
    for done, (end, corridor, count) in enumerate(probes, 1):
        if run.stopped or relaxation.ranges.empty:
            break
        relaxation.probe(end, corridor, count)
        if done % _PROBES_BETWEEN_LOADS == 0:
            relaxation.refresh()
    return relaxation.ranges, relaxation.worth
