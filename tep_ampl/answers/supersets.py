"""The plans of one stage that add circuits to some others, in order of cost."""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from tep_ampl.problem import Problem

Superset = tuple[float, np.ndarray, list[int]]  # cost, plan, and the corridor of each addition


def supersets(problem: Problem, roots: Sequence[np.ndarray]) -> Iterator[Superset]:
    """Every plan within n̄ that adds to a root, the cheapest first. Two roots may give the same."""
    return heapq.merge(*(_above(problem, root) for root in roots), key=lambda found: found[0])


def _above(problem: Problem, root: np.ndarray) -> Iterator[Superset]:
    """Additions are rising lists of places among the open corridors, which are sorted by price.

    Each list has one parent that costs no more: itself with its last place moved back, or dropped
    if it can't be. So a heap gives each once, in order.
    """
    prices, room = problem.prices, problem.allowed.bounds.most - root
    order = sorted(np.flatnonzero(room > 0).tolist(), key=lambda c: prices[c])
    base = float(prices @ root)
    heap: list[tuple[float, tuple[int, ...]]] = []

    def push(*places: int) -> None:
        if places[-1] < len(order):
            heapq.heappush(heap, (base + sum(prices[order[p]] for p in places), places))

    push(0)
    while heap:
        cost, places = heapq.heappop(heap)
        last = places[-1]
        push(*places[:-1], last + 1)
        push(*places, last + (places.count(last) == room[order[last]]))
        plan, added = root.copy(), [order[p] for p in places]
        np.add.at(plan, added, 1)
        yield float(cost), plan, added
