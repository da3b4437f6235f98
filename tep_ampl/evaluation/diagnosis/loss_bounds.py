"""The least and the most that any plan's grid can lose."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Conditions

UNLIMITED_MW = 1e9  # infinite amounts would not subtract
_MOST_STEPS = 50
_EARTHED = 1e-9  # relative: it keeps the matrix regular where generation only equals load


def may_gain_power(case: Case) -> bool:
    """A resistance below 0 makes power, so sums of the generation prove no shortage."""
    return case.lossy and min(case.loss_factors, default=0) < 0


def least_loss_mw(case: Case) -> float:
    """What the circuits lose at least when all load is served, whatever is built.

    With every candidate, a corridor loses κ·f² or more. For any weights μ ≥ 0 on the balances,

        loss ≥ Σ μ·(demand − most supply) − Σ (μ[tail] − μ[head])² / (4·κ).

    The best weights are the potentials of a network of those resistances, earthed at the buses
    that have generation to spare.
    """
    grid = case.grid
    circuits, need = grid.existing + grid.max_new, grid.demand - grid.gen_max
    factors = np.array(case.loss_factors)
    lossy, free = (circuits > 0) & (factors > 0), (circuits > 0) & (factors == 0)
    # The ends of a lossless corridor or a DC line share one weight.
    ends = np.hstack([[grid.tail[free], grid.head[free]], [grid.dc_tail, grid.dc_head]])
    joined = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(need),) * 2)
    nodes, node = connected_components(joined, directed=False)
    tail, head = node[grid.tail[lossy]], node[grid.head[lossy]]
    conductance = circuits[lossy] / factors[lossy] * (tail != head)
    if not conductance.any():
        return 0.0
    links = sparse.coo_array((conductance, (tail, head)), shape=(nodes, nodes))
    earth = _EARTHED * conductance[conductance > 0].min() * sparse.eye_array(nodes)
    matrix = sparse.csc_array(laplacian(links + links.T) + earth)
    pull, weights, chosen = 2 * np.bincount(node, need), np.zeros(nodes), np.zeros(nodes, bool)
    for _ in range(_MOST_STEPS):
        if not (short := ~chosen & (pull - matrix @ weights > 1e-6)).any():
            break
        chosen |= short
        at = np.flatnonzero(chosen)
        weights[at] = np.nan_to_num(spsolve(matrix[at][:, at], pull[at])).clip(min=0)
    carried = weights[node] @ need - grid.most_from_dc_lines(weights[node])
    return max(float(carried - conductance @ (weights[tail] - weights[head]) ** 2 / 4), 0.0)


def most_absorbed_mw(conditions: Conditions, case: Case) -> np.ndarray:
    """By bus, the most that is lost there besides what `case`, an envelope, has in its DC lines.

    That is half the loss of each of its circuits when full, and the fixed losses of new links.
    """
    grid, absorbed = case.grid, np.zeros(len(case.buses))
    if case.lossy:
        each = np.array(case.loss_factors) * (grid.existing + grid.max_new)
        lossy = np.flatnonzero(each > 0)
        half = each[lossy] * np.maximum(grid.most_flow, -grid.least_flow)[lossy] ** 2 / 2
        for end in grid.tail, grid.head:
            absorbed += np.bincount(end[lossy], half.clip(max=UNLIMITED_MW), len(absorbed))
    of_new_links = [max(line.max_new * line.loss_mw, 0) for line in conditions.case.dc_lines]
    return absorbed + np.bincount(grid.dc_head, of_new_links, len(absorbed))
