"""Outages that no plan withstands: of a radial corridor, or of one that a bus can't do without."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.diagnosis.loss_bounds import UNLIMITED_MW, may_gain_power, most_absorbed_mw
from tep_ampl.evaluation.diagnosis.wording import MOST_NAMED, in_mw
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.tolerance import TOLERANCE_MW

_CLEARLY_SHORT_MW = 10 * TOLERANCE_MW


class Needs(NamedTuple):
    """What the buses need of one stage's grid, in some of its secure snapshots."""

    case: Case  # the stage's envelope
    snapshots: np.ndarray
    mw: np.ndarray  # (buses, 2·snapshots): the least that each must take in, and then send out

    @staticmethod
    def of(conditions: Conditions, snapshots: np.ndarray) -> "Needs":
        case, scenarios = conditions.case_in(Condition(int(snapshots[0]))), conditions.scenarios
        demand, (least, most) = scenarios.demand(snapshots), scenarios.bus_limits(snapshots)
        grid, shares = case.grid, np.array([line.loss_share for line in case.dc_lines])
        # A DC line within one side of a corridor still changes that side's sum, by its losses.
        ends = shares * np.array([grid.dc_min, grid.dc_max]).clip(-UNLIMITED_MW, UNLIMITED_MW)
        low, high = (np.bincount(grid.dc_head, mw, grid.bus_count) for mw in np.sort(ends, axis=0))
        high = high + most_absorbed_mw(conditions, case)
        demand = demand + grid.dc_loss
        taken_in = demand + low - most - (UNLIMITED_MW if may_gain_power(case) else 0)
        return Needs(case, snapshots, np.vstack([taken_in, least - demand - high]).T)

    def snapshot(self, column: int | np.integer) -> int:
        return int(self.snapshots[column % len(self.snapshots)])


def radial_corridors(conditions: Conditions, needs: Needs) -> str | None:
    """The corridors that are the only route to some buses, and can't lose a circuit."""
    case, outages, short = needs.case, set(conditions.outages), {}
    may_shed = conditions.may_shed(Condition(needs.snapshot(0)))
    for c, sides in _bridges(case, needs.mw):
        corridor, need = case.corridors[c], sides.max(axis=0)
        if may_shed and not corridor.existing:  # a plan may leave it out, and shed the load
            need[: len(needs.snapshots)] = 0
        left = corridor.existing + corridor.max_new - 1
        room = left and left * conditions.in_emergency[c].capacity_mw
        if c in outages and need.max() - room > _CLEARLY_SHORT_MW:
            short[c] = need.max(), room, needs.snapshot(need.argmax())
    if not short:
        return None
    worst_first = sorted(short, key=lambda c: short[c][1] - short[c][0])
    names = [f"{case.corridors[c].id} ({case.corridors[c].ends})" for c in worst_first]
    need, room, snapshot = short[worst_first[0]]
    which, them = f"Corridor {names[0]} is the only route", "it"
    if len(names) > 1:
        which = f"{len(names):,} corridors, {listed(names, MOST_NAMED)}, are each the only route"
        them = "them"
    condition = conditions.name(Condition(snapshot, worst_first[0]))
    rating = "raise --emergency-rating, or " if any(s[1] for s in short.values()) else ""
    return (
        f"{which} between two parts of the grid, and can't lose a circuit even with every "
        f"candidate built. In the condition '{condition}', "
        f"{in_mw(need)} must cross and {f'at most {in_mw(room)}' if room else 'nothing'} "
        f"can. Allow more circuits there (max_new) or add a candidate on a second route; or "
        f"{rating}leave {them} out of --outages FILE."
    )


def _bridges(case: Case, needs: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each corridor that no candidate or DC line bypasses, with the summed needs of its sides."""
    import networkx as nx  # slow to load, and seldom needed

    graph = nx.Graph()
    row = {bus.label: b for b, bus in enumerate(case.buses)}
    possible = ((c, k) for c, k in enumerate(case.corridors) if k.existing + k.max_new)
    links: list[tuple[int | None, str, str]] = [(c, k.from_bus, k.to_bus) for c, k in possible]
    links += [(None, line.from_bus, line.to_bus) for line in case.dc_lines]
    for c, from_bus, to_bus in links:
        ends = row[from_bus], row[to_bus]
        graph.add_edge(*ends, corridor=None if graph.has_edge(*ends) else c)
    # A bridge is in every spanning tree, and one of its sides is the subtree below it.
    below, tree = needs.copy(), list(nx.dfs_edges(graph))
    root: dict[int, int] = {}
    for parent, child in tree:
        root[child] = root.get(parent, parent)
    for parent, child in reversed(tree):
        below[parent] += below[child]
    bridges = set(map(frozenset, nx.bridges(graph)))
    for parent, child in tree:
        c = graph[parent][child]["corridor"]
        if c is not None and frozenset((parent, child)) in bridges:
            yield c, np.array([below[child], below[root[child]] - below[child]])


def weak_buses(conditions: Conditions, needs: Needs) -> Iterator[Condition]:
    """The outages that leave a bus less capacity than it needs, as far as ratings tell."""
    grid = needs.case.grid
    each = np.minimum([c.capacity_mw for c in conditions.in_emergency], UNLIMITED_MW)
    whole, need = each * (grid.existing + grid.max_new), needs.mw.max(axis=1)
    border = np.bincount(grid.tail, whole, len(need)) + np.bincount(grid.head, whole, len(need))
    for c in conditions.outages:
        for bus in grid.tail[c], grid.head[c]:
            if whole[c] and need[bus] - (border[bus] - each[c]) > _CLEARLY_SHORT_MW:
                yield Condition(needs.snapshot(needs.mw[bus].argmax()), c)
