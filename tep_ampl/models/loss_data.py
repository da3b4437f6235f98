"""The tangents to the circuits' losses, as the data of `studies/losses.mod`."""

from collections.abc import Sequence
from math import inf

import numpy as np

from tep_ampl.engines.instance import Data, Table, Values
from tep_ampl.models.grid_copy import Copy
from tep_ampl.models.refinements import Refinements, Tangents
from tep_ampl.network.arrays import GridArrays

_NEW_TANGENT = 0.01  # of the capacity: how far a flow must be from every tangent to get its own


def loss_data(copies: Sequence[Copy], refinements: Refinements) -> Data:
    shares = np.arange(1, refinements.even_tangents + 1) / refinements.even_tangents
    factors: dict[int, float] = {}
    most: list[float] = []
    tangents: dict[tuple[int, int], float] = {}
    for q, copy in enumerate(copies):
        grid, factor = copy.case.grid, copy.case.loss_factors
        for c in np.flatnonzero(np.multiply(factor, grid.existing + grid.max_new)).tolist():
            number = q * grid.corridor_count + c + 1
            factors[number] = factor[c]
            most.append(copy.most_loss[c])
            points = [*(grid.capacity[c] * shares), *refinements.tangents.get(c, ())]
            tangents |= {(number, i): mw for i, mw in enumerate(points, 1)}
    return {
        "LOSSY": Table(list(factors), {"loss_factor": factors.values(), "most_loss": most}),
        "TANGENTS": Table(list(tangents), {"tangent_at": tangents.values()}),
    }


def with_tangents_at(values: Values, known: Tangents, stacked: GridArrays, size: int) -> Tangents:
    """The known tangents, and one at each flow of a solution that is far from them all.

    The solution is of the grid `stacked`, whose copies have `size` corridors each.
    """
    tangents = dict(known)
    for (number,), circuits in values.get("Carrying", {}).items():
        c = (number - 1) % size
        flow, own = abs(values["Carried"][number,]) / max(circuits, 1), tangents.get(c, ())
        nearest = np.abs(np.subtract(own, flow)).min(initial=inf)
        if min(flow, nearest) > _NEW_TANGENT * min(stacked.capacity[number - 1], stacked.peak_mw):
            tangents[c] = (*own, flow)
    return tangents
