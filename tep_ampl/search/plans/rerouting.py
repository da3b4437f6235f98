"""Which plans get a reroute or a descent next, and what those have tried."""

from collections.abc import Sequence

import numpy as np

from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.workers import Task
from tep_ampl.search.plans.backbones import Rerouted, descended, rerouted
from tep_ampl.search.plans.pool import RANKS, Checked, Turns

_WEARINESS = 0.001  # each reroute of a plan makes it count as so much dearer
_DONOR_ODDS = 0.6, 0.2, 0.2  # of a reroute's cheap circuits: its own, a good plan's, or none
_PROMISING = 0.01  # over the best cost


class Rerouting:
    def __init__(self, case: Case, model: str, generator: np.random.Generator) -> None:
        self._problem, self._random = (case, model), generator
        self._turns = Turns(_WEARINESS)
        self._descended: set[Plan] = set()
        self._tried: set[Plan] = set()  # backbones

    def promising(self, members: Sequence[Checked]) -> Plan | None:
        """A plan near the best one's cost that has had no descent yet."""
        near = (m.plan for m in members if m.cost <= members[0].cost * (1 + _PROMISING))
        return next((plan for plan in near if plan not in self._descended), None)

    def descent(self, plan: Plan, seconds: float) -> Task:
        self._descended.add(plan)
        return Task(descended, (*self._problem, plan), seconds)

    def reroute(self, members: Sequence[Checked], seconds: float) -> Task:
        base = self._turns.give(members).plan
        good = members[int(self._random.integers(len(members[:RANKS])))].plan
        donor = (base, good, (0,) * len(base))[self._random.choice(3, p=_DONOR_ODDS)]
        return Task(rerouted, (*self._problem, base, donor, {*self._tried}), seconds)

    def learn(self, outcome: Rerouted, best: bool) -> None:
        """With a new best plan's cheap circuits, every backbone is worth another try."""
        if best:
            self._tried.clear()
        if outcome.backbone:
            self._tried.add(outcome.backbone)
        elif outcome.plan:
            self._descended.add(outcome.plan)
