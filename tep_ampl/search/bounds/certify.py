"""A branch and bound of our own, for the DC model, that takes no solver's word for anything.

A node is a range of circuits for each corridor in each stage, narrowed so that no count falls. Its
bound is the cost of the circuits that it must build, or a sum of rows that `Rows.weighted` redoes
from the LP's multipliers. A stage with one plan left is judged by the DC check. So an LP that fails
only makes the tree larger. It is far slower than a MIP solver, and runs only where that one's
answer can't be taken.

If the flows have no known bound, the DC model's ranges rest on a guess. The LP is then the
transport model's, which needs no flow to circle.
"""

import heapq
from contextlib import suppress
from itertools import count
from math import inf

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import ASSUMES, Hull
from tep_ampl.search.bounds.incumbent import VERIFIED, Incumbent
from tep_ampl.search.bounds.ranges import Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.tightening import Tightening

_NODES_BEFORE_TIGHTENING = 60  # a small case is over sooner than it could be tightened
_TIGHTENING_SHARE = 0.5
_CUT_PASSES = 10
_WHOLE = 1e-6


def certify(incumbent: Incumbent, run: Run) -> None:
    """Give the incumbent the plans that are found, and the bound that is reached, in the time."""
    if not incumbent.problem.satisfies(ASSUMES):
        return
    incumbent.run.report("verifying the proof")
    tree = _Tree(incumbent, run)
    tree.grow(_NODES_BEFORE_TIGHTENING)
    if not tree.over:
        with incumbent.surviving("Tightening"):
            tree.tighten(run.part(_TIGHTENING_SHARE * run.remaining))
        tree.grow(inf)


class _Tree:
    def __init__(self, incumbent: Incumbent, run: Run) -> None:
        self._incumbent, self._run, self._problem = incumbent, run, incumbent.problem
        hull = Hull(incumbent.stage_peaks, "dc" if incumbent.flows_bounded else "transport")
        self._tightening = Tightening(hull, incumbent.critical)
        self._relaxation: Relaxation | None = None
        self._least_unjudged = inf  # the cost of the cheapest plan that the check broke down on
        self._arrivals = count(0, -1)  # among equal bounds the newest node goes first
        # Each node: its bound, its arrival, and its states that are alive.
        self._open = [(0.0, 0, self._tightening.ranges.alive.copy())]

    @property
    def over(self) -> bool:
        return not self._open or self._incumbent.proven or self._run.stopped

    def grow(self, nodes: float) -> None:
        incumbent = self._incumbent
        while nodes > 0 and not self.over:
            nodes -= 1
            bound, _, alive = heapq.heappop(self._open)
            self._explore(bound, alive & self._tightening.ranges.alive)
            least_open = self._open[0][0] if self._open else inf
            # Dropped nodes hold no plan that is cheaper than the best, which is itself a plan.
            reached = min(least_open, self._least_unjudged, incumbent.cost)
            incumbent.set_bound(VERIFIED, max(reached, incumbent.bound_from(VERIFIED)))

    def tighten(self, run: Run) -> None:
        plan = self._incumbent.plan
        tightening = Tightening(self._tightening.hull, self._incumbent.critical)
        tightening.lower_cutoff(self._incumbent.cost)
        tightening.add_mir_cuts(run, _CUT_PASSES)
        while plan and not run.stopped and tightening.probe(run, Workers(run)):
            tightening.add_mir_cuts(run, _CUT_PASSES)
        if plan is None or tightening.ranges.admits(plan):
            self._tightening, self._relaxation = tightening, None

    def _explore(self, bound: float, alive: np.ndarray) -> None:
        added, alive = None, self._propagated(alive)
        if _undecided(alive).any():
            proven, alive, added = self._relax(alive)
            bound, alive = max(bound, proven), self._propagated(alive)
        if not alive.any(axis=1).all():
            return
        if added is None or not _undecided(alive).any():
            added = alive.argmax(axis=1)
        to_split = _undecided(alive)
        if (abs(added - added.round()) < _WHOLE).all():
            # Splitting any other stage would only meet the same failure again in both halves.
            to_blame = to_split & self._judge(added.round().astype(int), leaf=not to_split.any())
            to_split = to_blame if to_blame.any() else to_split
        if not to_split.any():
            return
        for part in _halves(alive, to_split, added, self._problem.prices):
            part = _never_falling(part, self._problem.stages)
            least = max(bound, self._problem.investment(part.argmax(axis=1)))
            if not self._incumbent.leaves_no_room(least):
                heapq.heappush(self._open, (least, next(self._arrivals), part))

    def _propagated(self, alive: np.ndarray) -> np.ndarray:
        """The states that a schedule can have: none, if a stage that is decided fails its check."""
        incumbent, nothing = self._incumbent, np.zeros_like(alive)
        alive = _never_falling(alive, self._problem.stages)
        least = self._problem.investment(alive.argmax(axis=1))
        if not alive.any(axis=1).all() or incumbent.leaves_no_room(least):
            return nothing
        for stage, states in enumerate(np.split(alive, self._problem.stages)):
            with suppress(SolverError):  # its leaves then stay unjudged
                counts = tuple(states.argmax(axis=1).tolist())
                if not (_undecided(states).any() or incumbent.serves(stage, counts)):
                    return nothing
        return alive

    def _relax(self, alive: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        """A node's bound, its states that survive, and the LP's circuits if it has a solution."""
        tightening = self._tightening
        ranges = Ranges(alive, tightening.ranges.low, tightening.ranges.high)
        with suppress(SolverError):  # HiGHS may refuse the numbers outright
            if ranges.empty:
                return inf, alive, None
            if self._relaxation is None or self._incumbent.cost < tightening.cutoff:
                tightening.lower_cutoff(self._incumbent.cost)
                self._relaxation = Relaxation(tightening.rows(), tightening.ranges, self._run)
            self._relaxation.confine(ranges)
            if point := self._relaxation.least_cost():
                return point.bound, ranges.alive, point.in_state @ np.arange(alive.shape[1])
        return 0.0, ranges.alive, None

    def _judge(self, added: np.ndarray, leaf: bool) -> np.ndarray:
        """Give the incumbent a plan if it works. Returns a mask of a failing stage's corridors."""
        incumbent, plan = self._incumbent, tuple(added.tolist())
        problem, stages = self._problem, range(self._problem.stages)
        schedule, cost, failing = problem.schedule(plan), problem.investment(plan), None
        if cost < incumbent.cost and problem.allowed.admits(plan):
            last_first = reversed(stages)
            try:
                failing = next(
                    (t for t in last_first if not incumbent.serves(t, schedule[t])), None
                )
                if failing is None:
                    incumbent.improve(plan)
            except SolverError as error:
                if leaf:
                    self._least_unjudged = min(self._least_unjudged, cost)
                    incumbent.note(f"A plan could not be judged, and may work: {error}")
        return np.repeat([t == failing for t in stages], len(schedule[0]))


def _never_falling(alive: np.ndarray, stages: int) -> np.ndarray:
    """Keep a count only if each earlier stage has one as low, and each later stage one as high."""
    by_stage = alive.reshape(stages, -1, alive.shape[1]).copy()
    for t in range(1, stages):
        by_stage[t] &= np.logical_or.accumulate(by_stage[t - 1], axis=1)
    for t in reversed(range(stages - 1)):
        by_stage[t] &= np.logical_or.accumulate(by_stage[t + 1, :, ::-1], axis=1)[:, ::-1]
    return by_stage.reshape(alive.shape)


def _undecided(alive: np.ndarray) -> np.ndarray:
    return alive.sum(axis=1) > 1


def _halves(
    alive: np.ndarray, among: np.ndarray, added: np.ndarray, cost: np.ndarray
) -> list[np.ndarray]:
    """Split the corridor whose fraction costs the most: into at most k circuits, and more."""
    price = cost + 1e-3 * (cost.mean() or 1)  # a free corridor has to be decided too
    urgency = price * (abs(added - added.round()) + _WHOLE * (1 + added))
    c = np.where(among, urgency, -1).argmax()
    counts = np.flatnonzero(alive[c])
    k = int(np.clip(np.floor(added[c]), counts[0], counts[-1] - 1))
    fewer, more = alive.copy(), alive.copy()
    fewer[c, k + 1 :] = more[c, : k + 1] = False
    return [fewer, more]
