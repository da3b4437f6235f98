"""Branch and cut on Benders' master, in one tree.

A solver's own tree would see only the cuts that it started with. They are flat near the LP's
optimum, so it would take many a rounded plan for as good as that. Here each node gets the cuts of
its own solution. The node with the least bound goes first, and pseudo-costs choose the branching.
"""

import heapq
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.benders.master import Master, Point
from tep_ampl.search.benders.plans import QUICK, WHOLE, PlanSearch
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.tolerance import closes

_SOURCE = "Benders' cuts"
_ROOT_ROUNDS, _NODE_ROUNDS = 60, 4
_ROOT_SLACK, _NODE_SLACK = 0.02, 0.15  # of the gap: the cuts stop once they would add less
_TOWARDS_LP = 0.3  # the root's cuts are made this far from a central point to the LP's solution
_PRECISION = 5e-4  # of the gap, for one cut
# Of the time, for dives and descents: while a descent is under way, and once they have stalled.
_DESCENT_SHARE, _DIVES_SHARE = 0.6, 0.25


class _Node(NamedTuple):
    bound: float
    arrival: int
    lower: np.ndarray  # by step
    upper: np.ndarray
    branch: tuple[int, int, float] | None = None  # its step, the way, and how far the step moved


class BendersTree:
    def __init__(self, incumbent: Incumbent, run: Run) -> None:
        self._incumbent, self.master = incumbent, Master(incumbent.problem, run)
        self._plans, master = PlanSearch(incumbent, self.master), self.master
        self._arrivals = count()
        lower = master.count < incumbent.problem.allowed.bounds.least[master.place]
        self._root = _Node(master.floor, next(self._arrivals), lower, np.ones(len(lower), bool))
        self._open = [self._root]
        self._gains, self._trials = np.zeros((2, 2, len(lower)))  # down and up, by step
        self._searched = 0.0  # seconds
        self._fruitless = 0  # searches in a row that found no better plan
        self._descended_from: Plan | None = None

    def cut_root(self, run: Run) -> None:
        """Rounds of cuts at a point that trails the LP's, which keeps that from zigzagging."""
        master, (_, _, lower, upper, _) = self.master, self._root
        self._plans.learn(run)
        centre = [
            0.3 / (1 + pool.count - pool.cost.lp.fewest[pool.corridor]) for pool in master.pools
        ]
        investment, least = inf, self._incumbent.cost
        for _ in range(_ROOT_ROUNDS):
            point = master.solve(lower, upper, inf)
            self._open = [self._root._replace(bound=max(point.cost, self._open[0].bound))]
            self._report()
            gap = self._gap(point.cost)
            if run.stopped or not point.exists or least - point.cost < _ROOT_SLACK * gap:
                return
            pairs = list(zip(centre, point.levels, strict=True))
            operation = master.separate([a + _TOWARDS_LP * (b - a) for a, b in pairs], 2)
            if investment == inf:
                investment = 0.3 * master.problem.investment(master.problem.allowed.bounds.most)
            least = min(
                least, operation + investment + _TOWARDS_LP * (point.investment - investment)
            )
            centre, investment = (
                [(a + b) / 2 for a, b in pairs],
                (investment + point.investment) / 2,
            )

    def find_plans(self, run: Run, node: _Node | None = None) -> None:
        node, began, before = node or self._root, run.elapsed, self._incumbent.cost
        self._plans.dive(node.lower, node.upper, run)
        if self._incumbent.plan != self._descended_from:
            self._plans.descend(part := run.part(_DESCENT_SHARE * run.remaining / 2))
            self._descended_from = None if part.stopped else self._incumbent.plan
        self._searched += run.elapsed - began
        self._fruitless = self._fruitless + 1 if self._incumbent.cost == before < inf else 0

    def grow(self, run: Run) -> None:
        """It leaves the time of one pricing, for the last check of the best plan."""
        incumbent, searched_before = self._incumbent, self._searched
        while self._open and not incumbent.proven and run.remaining > incumbent.seconds_to_judge:
            descending = incumbent.plan != self._descended_from
            share = _DESCENT_SHARE if descending else _DIVES_SHARE / (1 + self._fruitless / 5)
            if self._searched < share * (searched_before + run.elapsed):
                self.find_plans(run, self._open[0])
            if not self._explore(self._open[0], run):
                return
            self._report()

    def _explore(self, node: _Node, run: Run) -> bool:
        """Replace the first node by its halves, or by itself with a plan ruled out."""
        incumbent, point = self._incumbent, self._cut(node)
        if point.cost == -inf:
            return False
        bound, children = max(point.cost, node.bound), []
        if node.branch and incumbent.cost < inf:
            step, way, distance = node.branch
            self._gains[way, step] += (min(bound, incumbent.cost) - node.bound) / distance
            self._trials[way, step] += 1
        if bound < inf and not self._is_closed(bound):
            if (np.minimum(point.decided, 1 - point.decided) > WHOLE).any():
                children = self._halves(node._replace(bound=bound), point.decided)
            elif self._plans.rule_out(self.master.plan_of(point.decided.round()), bound, run):
                children = [node._replace(bound=bound, branch=None)]
            else:
                return False
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, child)
        return True

    def _cut(self, node: _Node) -> Point:
        master, cutoff = self.master, self._incumbent.cost
        point = master.solve(node.lower, node.upper, cutoff)
        master.precision = _PRECISION * self._gap(node.bound)
        for _ in range(_NODE_ROUNDS):
            if point.cost >= cutoff or not point.exists:
                break
            missing = point.investment + master.separate(point.levels, QUICK) - point.cost
            point = master.solve(node.lower, node.upper, cutoff)
            if missing < _NODE_SLACK * self._gap(point.cost):
                break
        return point

    def _halves(self, node: _Node, decided: np.ndarray) -> list[_Node]:
        """A step that was never branched on is taken to gain as the others do, for its price."""
        price = self.master.problem.prices[self.master.place] / self.master.unit + 1e-3
        usual = (self._gains.sum(axis=1) + 1e-9) / ((self._trials @ price) + 1e-9)
        rates = np.where(
            self._trials > 0, self._gains / self._trials.clip(1), np.outer(usual, price)
        )
        distances = np.array([decided, 1 - decided])
        score = (rates * distances + 1e-3 * self._gap(node.bound)).prod(axis=0)
        step = int(np.where(distances.min(axis=0) > WHOLE, score, -1).argmax())
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[step], upper[step] = True, False
        ends = (node.lower, upper), (lower, node.upper)
        return [
            _Node(node.bound, next(self._arrivals), *ends[way], (step, way, distances[way, step]))
            for way in (1, 0)
        ]

    def _gap(self, bound: float) -> float:
        """With no plan yet, what lies between the bound and the floor stands in for it."""
        cost = self._incumbent.cost
        return max(cost - bound if cost < inf else bound - self.master.floor, 0)

    def _is_closed(self, bound: float) -> bool:
        return bound >= self._incumbent.cost or closes(self._incumbent.cost, bound)

    def _report(self) -> None:
        incumbent, least = self._incumbent, self._open[0].bound if self._open else inf
        if self._plans.trusted:
            incumbent.set_bound(_SOURCE, min(least, incumbent.cost, incumbent.least_in_doubt))
