"""Many symmetric linear systems with one grid's pattern, solved together by block elimination.

Each bus has two unknowns. Arrays have the systems along their last axis, so that one step of the
elimination is a few array operations, however many systems there are.
"""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse


class _Step(NamedTuple):
    bus: int
    later: np.ndarray  # its neighbours that are still there
    blocks: slice  # those that join it to them
    pairs: tuple[np.ndarray, np.ndarray]  # positions in `later`
    filled: np.ndarray  # the block of each pair


class BusSystems:
    """The matrix is the sum of a 2 × 2 block for each bus, and one for each link and its mirror."""

    def __init__(self, buses: int, ends: np.ndarray, last: np.ndarray) -> None:
        """The buses `last` are eliminated last. No link may join a bus to itself."""
        order = list(_by_least_degree(buses, ends, set(last.tolist())))
        rank = np.argsort([bus for bus, _ in order])
        block = {(bus, bus): bus for bus in range(buses)}
        for bus, later in order:
            later.sort(key=rank.__getitem__)
            block |= {(bus, other): k for k, other in enumerate(later, len(block))}
        self._steps, first = [], buses
        for bus, later in order:
            i, j = np.triu_indices(len(later))
            filled = np.array([block[later[a], later[b]] for a, b in zip(i, j, strict=True)], int)
            own = slice(first, first := first + len(later))
            self._steps.append(_Step(bus, np.array(later, int), own, (i, j), filled))
        self._mirrored = rank[ends[0]] > rank[ends[1]]
        places = [block.get((i, j)) or block[j, i] for i, j in ends.T.tolist()]
        self._placing = sparse.eye_array(len(block), format="csc")[:, places].tocsr()

    def factor(self, own: np.ndarray, links: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The solver for right sides (buses, 2, systems). It gives nan where a pivot is singular.

        `own` is (buses, 2, 2, systems). `links` has the tail's rows and the head's columns.
        """
        links = np.where(self._mirrored[:, None, None, None], links.swapaxes(1, 2), links)
        flat = links.reshape(len(links), own[0].size)
        blocks = (self._placing @ flat).reshape(-1, *own.shape[1:])
        blocks[: len(own)] = own
        for bus, _, joining, (i, j), filled in self._steps:
            (a, b), (_, d) = blocks[bus]
            blocks[bus] = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
            multipliers = np.einsum("abh,nbch->nach", blocks[bus], blocks[joining])
            blocks[filled] -= np.einsum("nbah,nbch->nach", blocks[joining][i], multipliers[j])
            blocks[joining] = multipliers

        def solve(right: np.ndarray) -> np.ndarray:
            x = right.copy()
            for step in self._steps:
                x[step.later] -= np.einsum("nbah,bh->nah", blocks[step.blocks], x[step.bus])
            x = np.einsum("nabh,nbh->nah", blocks[: len(own)], x)
            for step in reversed(self._steps):
                x[step.bus] -= np.einsum("nabh,nbh->ah", blocks[step.blocks], x[step.later])
            return x

        return solve


def _by_least_degree(
    buses: int, ends: np.ndarray, last: set[int]
) -> Iterator[tuple[int, list[int]]]:
    """Each bus with its neighbours when it is eliminated, which then become each other's."""
    neighbours: dict[int, set[int]] = {bus: set() for bus in range(buses)}
    for tail, head in ends.T.tolist():
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    waiting = sorted((bus in last, len(others), bus) for bus, others in neighbours.items())
    while waiting:
        _, degree, bus = heapq.heappop(waiting)
        if bus in neighbours and degree == len(neighbours[bus]):
            others = neighbours.pop(bus)
            for other in others:
                neighbours[other] = (neighbours[other] | others) - {bus, other}
                heapq.heappush(waiting, (other in last, len(neighbours[other]), other))
            yield bus, list(others)
