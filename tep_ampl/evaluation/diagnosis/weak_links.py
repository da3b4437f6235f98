"""Outages that no plan withstands: of a radial corridor, or of one that a bus can't do without.

`needs` is (buses, 2·snapshots): the least MW that each bus must take in, and then must send out.
"""

from collections.abc import Iterator

import numpy as np

from tep_ampl.evaluation.diagnosis.wording import MOST_NAMED, in_mw
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.tolerance import TOLERANCE_MW

_CLEARLY_SHORT_MW = 10 * TOLERANCE_MW


def radial_corridors(conditions: Conditions, needs: np.ndarray) -> str | None:
    """The corridors that are the only route to some buses, and can't lose a circuit."""
    case, outages, short = conditions.case, set(conditions.outages), {}
    for c, sides in _bridges(conditions, needs):
        corridor, need = case.corridors[c], sides.max(axis=0)
        left = corridor.existing + corridor.max_new - 1
        room = left and left * corridor.capacity_mw * conditions.emergency_rating
        if c in outages and need.max() - room > _CLEARLY_SHORT_MW:
            short[c] = need.max(), room, int(need.argmax()) % len(conditions.snapshots)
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


def _bridges(conditions: Conditions, needs: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each corridor that no candidate or DC line bypasses, with the summed needs of its sides."""
    import networkx as nx  # slow to load, and seldom needed

    case, graph = conditions.case, nx.Graph()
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


def weak_buses(conditions: Conditions, needs: np.ndarray) -> Iterator[Condition]:
    """The outages that leave a bus less capacity than it needs, as far as ratings tell."""
    case, grid = conditions.case, conditions.case.grid
    # Infinite ratings would not subtract.
    each = np.minimum([c.capacity_mw for c in case.corridors], 1e12) * conditions.emergency_rating
    whole, need = each * (grid.existing + grid.max_new), needs.max(axis=1)
    border = np.bincount(grid.tail, whole, len(need)) + np.bincount(grid.head, whole, len(need))
    for c in conditions.outages:
        for bus in grid.tail[c], grid.head[c]:
            if whole[c] and need[bus] - (border[bus] - each[c]) > _CLEARLY_SHORT_MW:
                yield Condition(int(needs[bus].argmax()) % len(conditions.snapshots), c)
