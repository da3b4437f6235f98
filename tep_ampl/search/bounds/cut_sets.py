"""Sets of buses whose borders have little room for what they must import or export.

With weight +1 on a set and 0 elsewhere, (1) of `kirchhoff` says that the flow into the set covers
its least deficit. With −1 it says that the flow out covers its least surplus. That is true of any
set, so the search here is only a heuristic.
"""

import numpy as np
from scipy import sparse

from tep_ampl.network.arrays import GridArrays
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.kirchhoff import incidence_matrix, least_drawn
from tep_ampl.search.bounds.ranges import Ranges

_LARGEST_SET = 20
_MOST_SETS = 400
_MOST_SEEDS = 150


def tight_sets(hull: Hull, ranges: Ranges, in_state: np.ndarray) -> np.ndarray:
    """The bus weights of the sets with the least to spare: (sets, buses), of 0 and ±1.

    Under the LP's solution `in_state` (corridors, states), a corridor can carry forward =
    Σ in_state·circuits·high and backward = −Σ in_state·circuits·low, both (corridors,). Then

        spare = Σ forward where gradient > 0 + Σ backward where gradient < 0 − least_drawn

    A set whose border has no fractional corridor comes last, since rounding can't cut there.
    """
    grid = hull.grid
    undecided = in_state.max(axis=1) < 1 - 1e-6
    seeds = np.unique([grid.tail[undecided], grid.head[undecided]])
    seeds = seeds[:: 1 + len(seeds) // _MOST_SEEDS]
    forward = (in_state * hull.circuits * ranges.high).sum(axis=1)
    backward = -(in_state * hull.circuits * ranges.low).sum(axis=1)
    sets = _grown_sets(grid, seeds, forward, backward)
    gradient = sets @ incidence_matrix(grid).T
    spare = (gradient > 0) @ forward + (gradient < 0) @ backward - least_drawn(grid, sets)
    spare[~(gradient[:, undecided] != 0).any(axis=1)] = np.inf
    return sets[np.argsort(spare)[:_MOST_SETS]]


def _grown_sets(
    grid: GridArrays, seeds: np.ndarray, forward: np.ndarray, backward: np.ndarray
) -> np.ndarray:
    """Every distinct set on the way as one grows from each seed bus: (sets, buses).

    room[i, j], (buses, buses), is the MW that can go from i to j, and alone[j] is what bus j has to
    spare as a set of its own. When j joins S, the corridors between them leave both borders:

        spare(S + j) = spare(S) + alone[j] − Σ over i in S of (room[i, j] + room[j, i])

    Each step takes the neighbour that makes this least. `member` is (seeds, buses).
    """
    tails, heads = np.concatenate([[grid.tail, grid.head], [grid.head, grid.tail]], axis=1)
    shape = (grid.bus_count,) * 2
    room = sparse.csr_array((np.concatenate([forward, backward]), (tails, heads)), shape=shape)
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=shape)
    both_ways = room + room.T
    found = []
    for sign, alone in (
        (1, room.sum(axis=0) - grid.demand + grid.gen_max),
        (-1, room.sum(axis=1) + grid.demand - grid.gen_min),
    ):
        member = np.zeros((len(seeds), grid.bus_count))
        joining = seeds
        for _ in range(min(_LARGEST_SET, grid.bus_count - 1)):
            member[np.arange(len(seeds)), joining] = 1
            found.append((sign * member).astype(np.int8))
            frontier = (member @ links > 0) & (member == 0)
            joining = np.where(frontier, alone - member @ both_ways, np.inf).argmin(axis=1)
    distinct = {row.tobytes(): row for batch in found for row in batch}
    return np.array(list(distinct.values()), float).reshape(-1, grid.bus_count)
