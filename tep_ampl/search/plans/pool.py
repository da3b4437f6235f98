"""Good plans that are unlike one another."""

from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.powerflow import check_if_passing
from tep_ampl.network.case import Case, Plan

RANKS = 5
_SIZE = 14
_NEAR = 0.02
_ALIKE = 0.12  # the cost of the circuits that two plans don't share, over the best cost


class Checked(NamedTuple):
    """A plan that passed the DC check, with the dispatch that did it."""

    cost: float
    plan: Plan
    injection: np.ndarray


class Outcome(NamedTuple):
    """What a task of the search gives back."""

    found: Checked | None
    finished: bool = True  # False if it was a box that ran out of time


def checked(
    case: Case, added: np.ndarray | Plan, dispatch: np.ndarray | None = None
) -> Checked | None:
    """`dispatch`, MW by bus, only tells the check where to begin."""
    plan = tuple(int(count) for count in added)
    if not all(0 <= n <= c.max_new for c, n in zip(case.corridors, plan, strict=True)):
        return None
    try:
        flow = check_if_passing(case, plan, dispatch)
    except SolverError:  # one plan's numerical trouble must not end the search
        return None
    return Checked(flow.cost, plan, flow.generation - case.grid.demand) if flow else None


class Pool:
    def __init__(self, case: Case) -> None:
        self._costs = case.grid.cost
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
    """A turn goes to the cheapest plan, which then counts as dearer by the share `weariness`."""

    def __init__(self, weariness: float) -> None:
        self._weariness = weariness
        self._had: Counter[Plan] = Counter()

    def give(self, members: Sequence[Checked]) -> Checked:
        chosen = min(members, key=lambda m: m.cost * (1 + self._weariness * self._had[m.plan]))
        self._had[chosen.plan] += 1
        return chosen
