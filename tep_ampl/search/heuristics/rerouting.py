"""Which plans get a merge, a descent or a reroute next, and what those have tried."""

from collections.abc import Sequence

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.workers import Task
from tep_ampl.search.heuristics.backbones import Rerouted, descended, merged, rerouted
from tep_ampl.search.heuristics.pool import RANKS, Checked, Turns

_REUSE_PENALTY = 0.001  # each reroute of a plan makes it count as so much dearer
_DONOR_ODDS = 0.6, 0.2, 0.2  # of a reroute's cheap circuits: its own, a good plan's, or none
_WORTH_A_DESCENT, _WORTH_A_MERGE = 0.01, 0.03  # over the best cost
_PARENTS = 4  # of a merge: with more, its box is seldom solved in time


class Rerouting:
    def __init__(self, problem: Problem, model: str, generator: np.random.Generator) -> None:
        self._cost, self._model, self._random = problem.investment, (problem.case, model), generator
        self._turns = Turns(_REUSE_PENALTY)
        self._descended: set[Plan] = set()
        self._tried: set[Plan] = set()  # backbones
        self._seen: set[Plan] = set()
        self._unmerged: list[Plan] = []

    def follow_up(self, members: Sequence[Checked], seconds: float) -> Task | None:
        """A new plan near the best cost is merged with the best ones, and then gets a descent."""
        best = members[0]
        while self._unmerged:
            if self._cost(plan := self._unmerged.pop()) <= best.cost * (1 + _WORTH_A_MERGE):
                parents = list(dict.fromkeys([best.plan, plan, *(m.plan for m in members)]))
                return Task(merged, (*self._model, parents[:_PARENTS]), seconds)
        near = (m.plan for m in members if m.cost <= best.cost * (1 + _WORTH_A_DESCENT))
        fresh = next((plan for plan in near if plan not in self._descended), None)
        return None if fresh is None else self.descent(fresh, seconds)

    def note(self, plan: Plan) -> None:
        """A plan from any step, even one that the pool has no room for."""
        if plan not in self._seen:
            self._seen.add(plan)
            self._unmerged.append(plan)

    def descent(self, plan: Plan, seconds: float) -> Task:
        self._descended.add(plan)
        return Task(descended, (*self._model, plan), seconds)

    def reroute(self, members: Sequence[Checked], seconds: float) -> Task:
        base = self._turns.give(members).plan
        good = members[int(self._random.integers(len(members[:RANKS])))].plan
        donor = (base, good, (0,) * len(base))[self._random.choice(3, p=_DONOR_ODDS)]
        return Task(rerouted, (*self._model, base, donor, {*self._tried}), seconds)

    def learn(self, outcome: Rerouted, best: bool) -> None:
        """With a new best plan's cheap circuits, every backbone is worth another try."""
        if best:
            self._tried.clear()
        if outcome.backbone:
            self._tried.add(outcome.backbone)
        elif outcome.plan and outcome.descended:
            self._descended.add(outcome.plan)
