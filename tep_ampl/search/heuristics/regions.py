"""Parts of the grid near one corridor, drawn at random."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tep_ampl.network.arrays import GridArrays

_BLUR = 4.0  # corridors


def drawn(among: np.ndarray, weight: np.ndarray, generator: np.random.Generator) -> int:
    """One of these corridors, with odds of its weight. They may all weigh nothing."""
    odds = weight[among] + 1e-9 * (weight[among].max() or 1)
    return int(generator.choice(among, p=odds / odds.sum()))


def grown_buses(
    grid: GridArrays, corridor: int, size: int, generator: np.random.Generator
) -> np.ndarray:
    """Mask about `size` buses, grown edge by edge from a corridor."""
    inside = np.zeros(grid.bus_count, bool)
    inside[[grid.tail[corridor], grid.head[corridor]]] = True
    usable = grid.existing + grid.max_new > 0
    for _ in range(size - 2):
        border = np.flatnonzero((inside[grid.tail] != inside[grid.head]) & usable)
        if not len(border):
            break
        c = generator.choice(border)
        inside[[grid.tail[c], grid.head[c]]] = True
    return inside


def crossed(
    grid: GridArrays, base: np.ndarray, donor: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """Crossover of two schedules: take the donor's circuits in one region, or add them all."""
    added = np.maximum(base, donor)
    differing = np.nonzero(base != donor)[-1]
    if len(differing) and generator.random() < 0.75:
        size = int(grid.bus_count * generator.uniform(0.1, 0.5))
        inside = grown_buses(grid, generator.choice(differing), size, generator)
        ends = inside[grid.tail].astype(int) + inside[grid.head]
        added = np.choose(ends, [base, added, donor])
    return added


def nearest_buses(
    grid: GridArrays, corridor: int, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Mask the buses nearest to a corridor. They don't drift into the densest part of the grid."""
    distance = _distances(grid, [corridor], generator)
    return np.isin(np.arange(grid.bus_count), np.argsort(distance)[:count])


def nearest_built(
    grid: GridArrays, added: np.ndarray, centres: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """The corridors that gain circuits: the centres first, and then roughly the nearest."""
    distance = _distances(grid, centres.tolist(), generator)
    apart = np.minimum(distance[grid.tail], distance[grid.head])
    apart += _BLUR * generator.random(len(added))
    apart[centres] = -1
    built = np.flatnonzero(added)
    return built[np.argsort(apart[built])]


def _distances(
    grid: GridArrays, corridors: list[int], generator: np.random.Generator
) -> np.ndarray:
    """From these corridors to each bus, along corridors whose lengths are random and about 1."""
    usable = grid.existing + grid.max_new > 0
    lengths = generator.lognormal(0, 0.7, usable.sum())
    ends = grid.tail[usable].astype(np.int32), grid.head[usable].astype(np.int32)
    graph = csr_array((lengths, ends), shape=(grid.bus_count,) * 2)
    sources = [*grid.tail[corridors], *grid.head[corridors]]
    return dijkstra(graph, directed=False, indices=sources, min_only=True)
