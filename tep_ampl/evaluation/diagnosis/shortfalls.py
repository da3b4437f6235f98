"""Shortfalls of generation or of transport capacity, which rule out every plan in one condition.

Building every candidate that can carry power towards a set of buses gives it the most transport
capacity, so a shortfall of that capacity rules out every plan. The same is not true of the voltage
law: a new circuit can draw flow onto a weak one, so a full network that fails the DC check proves
nothing about smaller plans.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import breadth_first_order

from tep_ampl.evaluation.diagnosis.loss_bounds import least_loss_mw, may_gain_power
from tep_ampl.evaluation.diagnosis.wording import IGNORE_MINIMUMS, buses_named, in_mw
from tep_ampl.evaluation.powerflow import corridors_named
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed
from tep_ampl.tolerance import TOLERANCE_MW

_MOST_REASONS = 5
_AMPLE = 1.25  # generation over load, from which no bound on the losses is worth its time


def capacity_shortfall(case: Case, may_shed: bool, absorbed: np.ndarray) -> str | None:
    """A reason that no plan can work in any model, or None if it would take a solve to tell.

    `absorbed` is the most of a surplus that losses can take at each bus.
    """
    if blocked := _blocked(case):
        return blocked
    must_serve = not (may_shed or may_gain_power(case))
    if reason := (must_serve and _short_of_generation(case)) or _surplus(case, absorbed.sum()):
        return reason
    grid = case.grid
    reasons = list(_bottlenecks(case, grid.demand - grid.gen_max, True)) if must_serve else []
    stranded = list(_bottlenecks(case, grid.gen_min - grid.demand - absorbed, False))
    reasons += stranded
    if len(reasons) > _MOST_REASONS:
        others = len(reasons) - _MOST_REASONS
        reasons[_MOST_REASONS:] = [f"The grid has more such bottlenecks: {others} not shown."]
    if stranded and (grid.gen_min > 0).any():
        reasons.append(IGNORE_MINIMUMS)
    return " ".join(reasons) or None


def _short_of_generation(case: Case) -> str | None:
    grid = case.grid
    load = grid.demand.sum() - grid.most_from_dc_lines(np.ones(grid.bus_count))
    most = grid.gen_max.sum()
    powers = f"{_demand(case)} is {in_mw(load)}, and at most {in_mw(most)} can be generated."
    if load - most > grid.tolerance_mw:
        return f"Generation is short by {in_mw(load - most)}: {powers}"
    if case.lossy and most < _AMPLE * load:
        lost = least_loss_mw(case)
        if load + lost - most > 2 * grid.tolerance_mw:
            return (
                f"With losses, generation is short by at least {in_mw(load + lost - most)}: "
                f"{powers} The circuits lose at least {in_mw(lost)}, whatever is built. Give the "
                "generators room for the losses (gen_max_mw), or drop --losses."
            )
    return None


def _surplus(case: Case, absorbed: float) -> str | None:
    grid = case.grid
    load = grid.demand.sum() + grid.most_from_dc_lines(-np.ones(grid.bus_count))
    least = grid.gen_min.sum()
    if least - load - absorbed <= grid.tolerance_mw:
        return None
    sentences = [
        f"Minimum generation exceeds demand by {in_mw(least - load)}: at least "
        f"{in_mw(least)} must be generated, and {_demand(case)} is {in_mw(load)}."
    ]
    if absorbed:
        sentences.append(f"Losses can take at most {in_mw(absorbed)} more.")
    if least > 0:
        sentences.append(IGNORE_MINIMUMS)
    return " ".join(sentences)


def _demand(case: Case) -> str:
    return "demand with the DC lines' losses" if case.dc_lines else "demand"


def _blocked(case: Case) -> str | None:
    grid = case.grid
    blocked = (grid.existing > 0) & (grid.least_flow > grid.most_flow + TOLERANCE_MW)
    if not blocked.any():
        return None
    return (
        f"No flow within the rating of {corridors_named(case, blocked)} meets the angle limits "
        "there, and new circuits can't change that. Check those limits, and any phase shift."
    )


def _most_carried(grid: GridArrays, each: np.ndarray) -> np.ndarray:
    """A corridor's highest flow in any plan, given one circuit's. Negative if it must run back."""
    circuits = grid.existing + np.where(each > 0, grid.max_new, 0)
    return circuits * np.where(circuits > 0, each, 0)


def _bottlenecks(case: Case, need: np.ndarray, importing: bool) -> Iterator[str]:
    """Sets of buses that must take in, or send out, more than their border can carry.

    A maximum flow only suggests the sets. Plain sums confirm each, so no tolerance can mislead.
    """
    grid = case.grid
    circuits = grid.existing + grid.max_new
    # Sending a surplus out is taking a deficit in, with every corridor turned round.
    tail, head = (grid.tail, grid.head) if importing else (grid.head, grid.tail)
    forward, backward = _most_carried(grid, grid.most_flow), _most_carried(grid, -grid.least_flow)
    # For the suggestion, a DC line is a corridor with no losses, and no flow is forced.
    dc_ends = (grid.dc_tail, grid.dc_head)[:: 1 if importing else -1]
    links = np.hstack([[tail, head], dc_ends])
    room = np.hstack([[forward, backward], [grid.dc_max, -grid.dc_min]]).clip(min=0)
    starved = _starved(need, *links, *room)
    if not starved.any():
        return
    part = grid.islands(starved[tail] & starved[head] & (circuits > 0))
    for label in np.unique(part[starved]):
        inside = part == label
        entering, leaving = inside[head] & ~inside[tail], inside[tail] & ~inside[head]
        capacity = forward[entering].sum() + backward[leaving].sum()
        capacity += grid.most_from_dc_lines(inside * (1.0 if importing else -1.0))
        if need[inside].sum() - capacity > grid.tolerance_mw:
            border = (entering | leaving) & (circuits > 0)
            yield _shortfall(case, inside, border, need[inside].sum(), capacity, importing)


def _starved(
    need: np.ndarray, tail: np.ndarray, head: np.ndarray, forward: np.ndarray, backward: np.ndarray
) -> np.ndarray:
    """The buses that a maximum flow leaves short, and those that could still pass power to them."""
    buses, lines = len(need), len(tail)
    nowhere = np.zeros(buses, bool)
    if need.max() <= 0:
        return nowhere
    ends = np.concatenate([tail, head]), np.tile(np.arange(lines), 2)
    outflow = sparse.coo_array((np.repeat([1.0, -1.0], lines), ends), shape=(buses, lines))
    lower = np.concatenate([-backward, np.zeros(buses)])
    answer = linprog(
        np.repeat([0, 1], [lines, buses]),
        A_ub=sparse.hstack([outflow, -sparse.eye_array(buses)]),
        b_ub=-need,
        bounds=np.column_stack([lower, np.concatenate([forward, np.maximum(need, 0)])]),
    )
    if not answer.success or answer.fun <= TOLERANCE_MW:
        return nowhere
    flow, short = answer.x[:lines], np.flatnonzero(answer.x[lines:] > 1e-7)
    onward, back = flow < forward - 1e-7, flow > 1e-7 - backward
    # Walk against the spare capacity, from one extra node that is joined to every short bus.
    starts = np.concatenate([head[onward], tail[back], np.full(len(short), buses)])
    stops = np.concatenate([tail[onward], head[back], short])
    spare = sparse.csr_array((np.ones(len(starts)), (starts, stops)), shape=(buses + 1,) * 2)
    return np.isin(np.arange(buses), breadth_first_order(spare, buses, return_predecessors=False))


def _shortfall(
    case: Case, inside: np.ndarray, border: np.ndarray, need: float, most: float, importing: bool
) -> str:
    buses = buses_named(case, inside)
    if importing:
        start = f"The load at {buses} can't be served even with every candidate"
        cause = f"{in_mw(need)} must come from elsewhere"
    else:
        start = f"The minimum generation at {buses} can't be delivered even with every candidate"
        cause = f"{in_mw(need)} must go elsewhere"
    grid = case.grid
    touching = np.flatnonzero(inside[grid.dc_tail] | inside[grid.dc_head])
    ways = [corridors_named(case, border)] if border.any() else []
    ways += [f"DC line {case.dc_lines[d].id}" for d in touching if grid.dc_min[d] or grid.dc_max[d]]
    if not ways:
        return f"{start}: {cause}, and no circuit or candidate leads there."
    return (
        f"{start}: {cause}, and {listed(ways)} can carry at most {in_mw(most)}, "
        f"which is {in_mw(need - most)} short."
    )
