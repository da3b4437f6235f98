"""Valid bounds on angle differences, from which every big-M comes.

Two buses that existing circuits join differ by no more than the shortest path between them,
weighted by `angle_limit`: x·capacity, plus any phase shift. Others are joined, in any plan, by a
path that enters each existing island at most once, so the longest such path bounds them. A plan
that leaves them apart is covered too: its islands can be turned until unbuilt corridors with no
angle across them complete such a path.

A circuit that may leave is no existing one here. But if its replacements all join the same two
buses, some circuit always does: `joined` then gives the widest angle that any of them allows.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from tep_ampl.network.arrays import GridArrays

_STEPS_PER_PAIR = 3_000  # longest paths are NP-hard: past this a spanning forest bounds them
_STEPS_IN_ALL = 100_000
_SOURCES_AT_ONCE = 256
_NO_ANGLE = 1e-12  # in a sparse graph, a stored 0 reads as no edge


def corridor_spreads(grid: GridArrays, joined: np.ndarray | None = None) -> np.ndarray:
    """For each corridor, the widest angle across it that any plan needs, in radians."""
    pairs = list(zip(grid.tail.tolist(), grid.head.tolist(), strict=True))
    lengths = np.where(grid.existing > 0, grid.angle_limit, np.inf if joined is None else joined)
    return _spreads(grid, pairs, lengths, lengths)


def angle_spreads(grid: GridArrays, pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    """Bound |θi − θj| for each pair of bus positions. All bounds hold at once."""
    return _spreads(grid, pairs, np.where(grid.existing > 0, grid.angle_limit, np.inf), None)


def _spreads(
    grid: GridArrays, pairs: Sequence[tuple[int, int]], lengths: np.ndarray,
    known: np.ndarray | None,
) -> np.ndarray:  # fmt: skip
    """`lengths` limit the angle across each corridor in every plan, or are inf.

    `known` is the length of some such path for each pair, or inf. It only saves time.
    """
    if not pairs:
        return np.zeros(0)
    established = np.isfinite(lengths)
    ends_of_paths = grid.tail[established], grid.head[established]
    graph = _graph(grid.bus_count, *ends_of_paths, lengths[established])
    starts, ends = np.array(pairs).T
    spreads = np.empty(len(pairs))
    reach = np.zeros(grid.bus_count)
    np.maximum.at(reach, starts, np.inf if known is None else known + _NO_ANGLE)
    sources = np.unique(starts)
    sources = sources[np.argsort(reach[sources])]
    for first in range(0, len(sources), _SOURCES_AT_ONCE):
        batch = np.sort(sources[first : first + _SOURCES_AT_ONCE])
        chosen = np.isin(starts, batch)
        distance = dijkstra(graph, directed=False, indices=batch, limit=reach[batch].max())
        spreads[chosen] = distance[np.searchsorted(batch, starts[chosen]), ends[chosen]]
    apart = np.flatnonzero(np.isinf(spreads))
    if len(apart):
        paths = _IslandPaths(
            grid, graph, established, {*starts[apart].tolist(), *ends[apart].tolist()}
        )
        spreads[apart] = [paths.longest(*pairs[p]) for p in apart.tolist()]
    return spreads


def _graph(size: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray) -> csr_array:
    """Keep the lightest of parallel edges, where a sparse matrix would add them up."""
    low, high = np.minimum(tails, heads), np.maximum(tails, heads)
    order = np.argsort(weights, kind="stable")
    kept = order[np.unique((low * size + high)[order], return_index=True)[1]]
    nonzero = np.where(weights[kept] == 0, _NO_ANGLE, weights[kept])
    ends = low[kept].astype(np.int32), high[kept].astype(np.int32)
    return csr_array((nonzero, ends), shape=(size, size))


class _IslandPaths:
    """Longest paths over the candidate corridors that join the existing network's islands."""

    def __init__(
        self, grid: GridArrays, graph: csr_array, established: np.ndarray, terminals: set[int]
    ) -> None:
        island = grid.islands(established)
        joins = np.flatnonzero((island[grid.tail] != island[grid.head]) & (grid.max_new > 0))
        tails, heads, limits = grid.tail[joins], grid.head[joins], grid.angle_limit[joins]
        self.island: list[int] = island.tolist()
        self.exits: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for i, j, limit in zip(tails.tolist(), heads.tolist(), limits.tolist(), strict=True):
            self.exits[self.island[i]].append((i, j, limit))
            self.exits[self.island[j]].append((j, i, limit))

        ports = sorted({*terminals, *tails.tolist(), *heads.tolist()})
        self.port = {bus: p for p, bus in enumerate(ports)}
        batches = np.array_split(ports, 1 + len(ports) // _SOURCES_AT_ONCE)
        self.distance = np.vstack(
            [dijkstra(graph, directed=False, indices=batch)[:, ports] for batch in batches]
        )
        widths = np.zeros(island.max() + 1)
        reach = np.max(self.distance, axis=1, where=np.isfinite(self.distance), initial=0)
        np.maximum.at(widths, island[ports], reach)
        heaviest = minimum_spanning_tree(_graph(len(widths), island[tails], island[heads], -limits))
        self.ceiling = float(widths.sum() + abs(heaviest).sum())
        self.steps_left = _STEPS_IN_ALL

    def longest(self, start: int, end: int) -> float:
        best, steps = -1.0, 0
        stack = [(start, 0.0, frozenset([self.island[start]]))]
        while stack:
            entry, length, seen = stack.pop()
            row = self.distance[self.port[entry]]
            if self.island[entry] == self.island[end]:
                best = max(best, length + row[self.port[end]])
                continue
            exits = self.exits[self.island[entry]]
            steps += len(exits)
            self.steps_left -= len(exits)
            if steps > _STEPS_PER_PAIR or self.steps_left < 0:
                return self.ceiling
            for near, far, limit in exits:
                if self.island[far] not in seen:
                    step = row[self.port[near]] + limit
                    stack.append((far, length + step, seen | {self.island[far]}))
        return best if best >= 0 else self.ceiling
