"""A branch and bound of our own, for the DC model, that takes no solver's word for anything.

A node is a range of circuits for each corridor. Its bound is the cost of the circuits that it
must build, or a sum of rows that `Rows.weighted` redoes from the LP's multipliers. A node with
one plan is judged by the DC check. So an LP that fails only makes the tree larger. It is far
slower than a MIP solver, and runs only where that one's answer can't be taken.

If the flows have no known bound, the DC model's ranges rest on a guess. The LP is then the
transport model's, which needs no flow to circle.
"""

import heapq
from contextlib import suppress
from itertools import count
from math import inf

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.ledger import VERIFIED, Ledger
from tep_ampl.search.bounds.ranges import Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.tightening import Tightening

_NODES_BEFORE_TIGHTENING = 60  # a small case is over sooner than it could be tightened
_TIGHTENING_SHARE = 0.5
_COVER_PASSES = 10
_WHOLE = 1e-6


def certify(ledger: Ledger, run: Run) -> None:
    """Give the ledger the plans that are found, and the bound that is reached, in the time."""
    ledger.run.report("verifying the proof")
    tree = _Tree(ledger, run)
    tree.grow(_NODES_BEFORE_TIGHTENING)
    if not tree.over:
        with ledger.surviving("Tightening"):
            tree.tighten(run.part(_TIGHTENING_SHARE * run.remaining))
        tree.grow(inf)


class _Tree:
    def __init__(self, ledger: Ledger, run: Run) -> None:
        self._ledger, self._run, self._case = ledger, run, ledger.case
        model = "dc" if self._case.grid.flows_bounded else "transport"
        self._tightening = Tightening(ledger.hull_of(model))
        self._relaxation: Relaxation | None = None
        self._judged: set[Plan] = set()
        self._least_unjudged = inf  # the cost of the cheapest plan that the check broke down on
        self._arrivals = count(0, -1)  # among equal bounds the newest node goes first
        # Each node: its bound, its arrival, and its states that are alive.
        self._open = [(0.0, 0, self._tightening.ranges.alive.copy())]

    @property
    def over(self) -> bool:
        return not self._open or self._ledger.proven or self._run.stopped

    def grow(self, nodes: float) -> None:
        ledger = self._ledger
        while nodes > 0 and not self.over:
            nodes -= 1
            bound, _, alive = heapq.heappop(self._open)
            self._explore(bound, alive & self._tightening.ranges.alive)
            least_open = self._open[0][0] if self._open else inf
            # Dropped nodes hold no plan that is cheaper than the best, which is itself a plan.
            ledger.set_bound(VERIFIED, min(least_open, self._least_unjudged, ledger.cost))

    def tighten(self, run: Run) -> None:
        plan, tightening = self._ledger.plan, Tightening(self._tightening.hull)
        tightening.lower_cutoff(self._ledger.cost)
        tightening.add_covers(run, _COVER_PASSES)
        while plan and not run.stopped and tightening.probe(run, Workers(run)):
            tightening.add_covers(run, _COVER_PASSES)
        if plan is None or tightening.ranges.admits(plan):
            self._tightening, self._relaxation = tightening, None

    def _explore(self, bound: float, alive: np.ndarray) -> None:
        added = None
        if _undecided(alive).any():
            proven, alive, added = self._relax(alive)
            bound = max(bound, proven)
        if not alive.any(axis=1).all():
            return
        if not _undecided(alive).any():
            self._judge(alive.argmax(axis=1))
            return
        if added is not None and (abs(added - added.round()) < _WHOLE).all():
            self._judge(added.round())
        for part in _halves(alive, added, self._case.grid.cost):
            least = max(bound, self._case.cost_of(part.argmax(axis=1).tolist()))
            if not self._ledger.leaves_no_room(least):
                heapq.heappush(self._open, (least, next(self._arrivals), part))

    def _relax(self, alive: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        """A node's bound, its states that survive, and the LP's circuits if it has a solution."""
        tightening = self._tightening
        ranges = Ranges(alive, tightening.ranges.low, tightening.ranges.high)
        with suppress(SolverError):  # HiGHS may refuse the numbers outright
            if ranges.empty:
                return inf, alive, None
            if self._relaxation is None or self._ledger.cost < tightening.cutoff:
                tightening.lower_cutoff(self._ledger.cost)
                self._relaxation = Relaxation(tightening.rows(), tightening.ranges, self._run)
            self._relaxation.confine(ranges)
            if point := self._relaxation.least_cost():
                return point.bound, ranges.alive, point.in_state @ np.arange(alive.shape[1])
        return 0.0, ranges.alive, None

    def _judge(self, added: np.ndarray) -> None:
        plan = tuple(added.astype(int).tolist())
        cost = self._case.cost_of(plan)
        if plan in self._judged or cost >= self._ledger.cost:
            return
        self._judged.add(plan)
        try:
            if self._ledger.passes(plan):
                self._ledger.improve(plan)
        except SolverError as error:
            self._least_unjudged = min(self._least_unjudged, cost)
            self._ledger.note(f"A plan could not be judged, and may work: {error}")


def _undecided(alive: np.ndarray) -> np.ndarray:
    return alive.sum(axis=1) > 1


def _halves(alive: np.ndarray, added: np.ndarray | None, cost: np.ndarray) -> list[np.ndarray]:
    """Split the corridor whose fraction costs the most: into at most k circuits, and more."""
    added = alive.argmax(axis=1) if added is None else added
    price = cost + 1e-3 * (cost.mean() or 1)  # a free corridor has to be decided too
    urgency = price * (abs(added - added.round()) + _WHOLE * (1 + added))
    c = np.where(_undecided(alive), urgency, -1).argmax()
    counts = np.flatnonzero(alive[c])
    k = int(np.clip(np.floor(added[c]), counts[0], counts[-1] - 1))
    fewer, more = alive.copy(), alive.copy()
    fewer[c, k + 1 :] = more[c, : k + 1] = False
    return [fewer, more]
