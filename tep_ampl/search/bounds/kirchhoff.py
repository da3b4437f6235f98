"""What a weighted sum of Kirchhoff's laws says about every plan that works.

Corridor c has n[c] circuits, old and new, of susceptance b[c]. Each carries f[c] MW from tail to
head; with no circuit, f[c] is what one would carry. A is the incidence matrix and θ the angles.

The current law at a bus is inflow − outflow = demand − generation − shed + spill, where what DC
lines bring counts as generation. Weight the buses by any w, and let
gradient[c] = w[head] − w[tail]:

    Σ n·gradient·f = Σ w·(demand − generation − shed + spill) ≥ least_drawn(w)            (1)

The voltage law is f = −b·(A θ + shift). Weight the corridors that obey it by any `loop`:

    Σ loop·f = −((loop·b) A) θ − (loop·b)·shift ≥ least_looped(loop)                      (2)

A bus tie with a circuit has 0 in place of f in its voltage law, and so in (2).

Their sum is a row of `AggregatedRows`. It holds whatever the weights are, so they may come from
an inexact solve. Arrays here have one row for each sum.
"""

import numpy as np
from scipy import sparse

from tep_ampl.network.arrays import GridArrays


def incidence_matrix(grid: GridArrays) -> sparse.csr_array:
    """A, (corridors, buses): +1 at the head and −1 at the tail."""
    ends = np.column_stack([grid.head, grid.tail]).ravel()
    entries = np.tile([1.0, -1.0], grid.corridor_count)
    starts = 2 * np.arange(grid.corridor_count + 1)
    return sparse.csr_array((entries, ends, starts), shape=(grid.corridor_count, grid.bus_count))


def gradient_of(grid: GridArrays, weights: np.ndarray) -> np.ndarray:
    """w[head] − w[tail], from `weights` (sums, buses) to (sums, corridors)."""
    return weights[:, grid.head] - weights[:, grid.tail]


def least_drawn(grid: GridArrays, weights: np.ndarray) -> np.ndarray:
    """The right side of (1) under any dispatch, from `weights` (sums, buses) to (sums,).

    The buses' net draws add up to 0, so v = w − p gives the same sum as w for any number p. Each
    term is then bounded alone, with g = gen_max where v > 0 and gen_min elsewhere:

        Σ v·(demand − g) − tolerance·(max(v, 0) − min(v, 0))

    The last term sheds the whole tolerance at the heaviest bus, and spills it at the lightest. Each
    DC line is set to the end of its range that takes most off the sum.
    """
    shifted = weights - _marginal_weight(grid, weights)
    drawn = shifted * (grid.demand - np.where(shifted > 0, grid.gen_max, grid.gen_min))
    forgiven = shifted.max(axis=1, initial=0) - shifted.min(axis=1, initial=0)
    return drawn.sum(axis=1) - grid.most_from_dc_lines(shifted) - grid.tolerance_mw * forgiven


def _marginal_weight(grid: GridArrays, weights: np.ndarray) -> np.ndarray:
    """The p that makes `least_drawn` exact but for the tolerance and DC lines: (sums, 1).

    The least draw comes from a merit order: raise the generators from gen_min, heaviest first,
    until demand is met. p is the weight of the last one raised.
    """
    flexible = np.flatnonzero(grid.gen_max > grid.gen_min)
    if not len(flexible):
        return np.zeros((len(weights), 1))
    order = np.argsort(-weights[:, flexible], axis=1)
    supplied = np.cumsum((grid.gen_max - grid.gen_min)[flexible][order], axis=1)
    last = (supplied < (grid.demand - grid.gen_min).sum()).sum(axis=1, keepdims=True)
    marginal = np.take_along_axis(order, last.clip(max=len(flexible) - 1), axis=1)
    return np.take_along_axis(weights[:, flexible], marginal, axis=1)


def least_looped(grid: GridArrays, loop: np.ndarray) -> np.ndarray:
    """The right side of (2), from `loop` (sums, corridors) to (sums,)."""
    return -(loop * grid.susceptance) @ grid.shift - loop_leak(grid, loop)


def loop_leak(grid: GridArrays, loop: np.ndarray) -> np.ndarray:
    """‖(loop·b) A‖₁ · widest_angle, for (2): from `loop` (sums, corridors) to (sums,).

    The angles drop out of (2) if loop·b is a circulation. A computed one is only nearly so, and
    what is left at each bus multiplies an angle that need never exceed `widest_angle`.
    """
    return abs((loop * grid.susceptance) @ incidence_matrix(grid)).sum(axis=1) * grid.widest_angle
