"""Good plans that are unlike one another."""

from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem

RANKS = 5
_SIZE = 14
_NEAR = 0.02
_ALIKE = 0.12  # the cost of the circuits that two plans don't share, over the best cost


class Checked(NamedTuple):
    """A plan that passes the DC check, with its investment as `Choices.cost` counts it."""

    cost: float
    plan: Plan


class Pool:
    """The elite set of the search, which its moves draw their parents from."""

    def __init__(self, problem: Problem) -> None:
        self._costs = problem.prices
        self.clear()

    def clear(self) -> None:
        self.members: list[Checked] = []  # cheapest first
        self.records = np.full(RANKS, inf)  # the least that the first, second, ... have ever cost

    @property
    def best_cost(self) -> float:
        return self.members[0].cost if self.members else inf

    def worth(self, members: Sequence[Checked]) -> np.ndarray:
        """exp(−(cost − best) / (_NEAR·best)): 1 for the best plan, and fading for dearer ones."""
        excess = np.array([member.cost for member in members]) - self.best_cost
        return np.exp(-excess / (_NEAR * self.best_cost or 1))

    def offer(self, newcomer: Checked) -> None:
        """A plan competes with those that it resembles, so one family can't take the pool over."""
        near = _ALIKE * min(self.best_cost, newcomer.cost)
        apart = [self._costs @ abs(np.subtract(m.plan, newcomer.plan)) > near for m in self.members]
        members = list(zip(self.members, apart, strict=True))
        if all(unlike or newcomer.cost < member.cost for member, unlike in members):
            kept = [member for member, unlike in members if unlike]
            self.members = sorted([*kept, newcomer], key=lambda member: member.cost)[:_SIZE]
            costs = [member.cost for member in self.members] + [inf] * RANKS
            self.records = np.minimum(self.records, costs[:RANKS])


class Turns:
    """A turn goes to the cheapest plan, which then counts as dearer by `reuse_penalty`, a share."""

    def __init__(self, reuse_penalty: float) -> None:
        self._reuse_penalty = reuse_penalty
        self._had: Counter[Plan] = Counter()

    def give(self, members: Sequence[Checked]) -> Checked:
        chosen = min(members, key=lambda m: m.cost * (1 + self._reuse_penalty * self._had[m.plan]))
        self._had[chosen.plan] += 1
        return chosen
