"""The units' outputs and the shed load of a study, as the data of `studies/operation.mod`."""

from collections.abc import Sequence

import numpy as np

from tep_ampl.engines.instance import Data, SetFamily, Table
from tep_ampl.models.grid_copy import Copy


def operation_data(copies: Sequence[Copy], priced: bool) -> Data:
    """Unless `priced`, operation costs nothing here. A copy that needs no blocks gets none."""
    at: dict[int, list[int]] = {}
    rows, count, void_unless, void_shedding = [np.zeros((0, 4))], 0, [], []
    for q, copy in enumerate(copies):
        blocks, buses = _blocks(copy, priced), len(copy.case.buses)
        if copy.case is copy.envelope and not blocks[:, 3].any():
            continue
        at |= {q * buses + b + 1: [] for b in range(buses)}
        for k, bus in enumerate(blocks[:, 0].astype(int).tolist(), count + 1):
            at[q * buses + bus + 1].append(k)
        rows.append(blocks)
        count += len(blocks)
        if copy.may_be_void:
            void_unless += [(q + 1, c + 1) for c in _lost_routes(copy)]
            shedding = range(count - np.count_nonzero(copy.sheddable), count)
            void_shedding += [(q + 1, k + 1) for k in shedding]
    _, least, most, cost = np.vstack(rows).T
    columns = {"block_min": least, "block_max": most, "block_cost": cost}
    return {
        "SUPPLIED": Table(list(at)),
        "BLOCKS": Table(range(1, count + 1), columns),
        "BLOCKS_AT": SetFamily(at),
        "VOID_UNLESS": Table(void_unless),
        "VOID_SHEDDING": Table(void_shedding),
    }


def _blocks(copy: Copy, priced: bool) -> np.ndarray:
    """(blocks, 4): bus, least MW, most MW and present cost. Those of shed load come last."""
    problem, (snapshot, lost), grid = copy.problem, copy.condition, copy.envelope.grid
    weight = problem.hour_weights[snapshot] if priced and lost is None else 0
    buses, zero = np.arange(grid.bus_count), np.zeros(grid.bus_count)
    if weight:
        scenarios = problem.conditions.scenarios
        blocks = scenarios.blocks
        (least,), (most,) = map(blocks.share_of, scenarios.unit_limits([snapshot]))
        output = np.column_stack([blocks.bus, least, most, weight * blocks.price])
    else:
        output = np.column_stack([buses, grid.gen_min, grid.gen_max, zero])
    # `network.mod` forgives stranding where it sees a minimum, which the room for losses can hide.
    hidden = (grid.gen_min > 0) & (copy.case.grid.gen_min <= 0)
    stranded = np.column_stack([buses, -grid.tolerance_mw * hidden, zero, zero])
    shed_cost = zero + weight * (problem.objective.shed_price or 0)
    rows = np.vstack([output, stranded, np.column_stack([buses, zero, copy.sheddable, shed_cost])])
    return rows[rows[:, 1:3].any(axis=1)]


def _lost_routes(copy: Copy) -> list[int]:
    """The corridors of its outage, a candidate link's included, that some plan has in service."""
    service = copy.problem.conditions.service
    links = (service.links[d] for d, _ in copy.lost.dc_lines if d in service.links)
    utmost = service.circuits(copy.stage, copy.most, copy.least)
    return [c for c in (*dict(copy.lost.circuits), *links) if utmost[c]]
