"""Why no plan withstands every condition: the year, scenario or outage, and the ways out.

A condition that no plan serves as a case of its own rules out every plan. That holds for the loss
of a candidate too: a plan that doesn't build it has no such outage, but then its whole grid is one
that the condition allows, and must work within limits that are no wider.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import networkx as nx
import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation import diagnosis
from tep_ampl.evaluation.diagnosis import buses_named, corridors_named, in_mw
from tep_ampl.evaluation.evaluate import CheckStopped, evaluate, failing_conditions
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_MOST_BUSES_TRIED = 20_000  # over all snapshots, each of which takes a maximum flow
_MOST_SNAPSHOTS_TRIED = 100
_MOST_SUSPECTS = 3
_MOST_FAILURES_TRIED = 30
_MOST_NAMED = 5
_CLEARLY_SHORT_MW = 10 * TOLERANCE_MW


def evident_infeasibility(conditions: Conditions) -> str | None:
    """A proof that no plan can work, or None if it would take a solve to tell."""
    # (buses, snapshots): the least that each bus must take in, and must send out.
    powers = np.array([[bus[1:] for bus in s.case.buses] for s in conditions.snapshots], float).T
    needs = np.hstack([powers[0] - powers[1], powers[2] - powers[0]])
    count = len(conditions.snapshots)
    tightest_first = np.argsort(-needs.sum(axis=0), kind="stable") % count
    order = dict.fromkeys([*(q.snapshot for q in conditions.peaks), *tightest_first.tolist()])
    most = min(max(_MOST_BUSES_TRIED // len(needs), 2), _MOST_SNAPSHOTS_TRIED)
    reasons = (_proof(conditions, Condition(s)) for s in islice(order, most))
    if (reason := next(filter(None, reasons), None)) or not conditions.outages:
        return reason
    suspects = islice(_weak_buses(conditions, needs), _MOST_SUSPECTS)
    reasons = (_proof(conditions, suspect) for suspect in suspects)
    return _radial(conditions, needs) or next(filter(None, reasons), None)


def why_infeasible(conditions: Conditions, run: Run) -> str:
    """The explanation for conditions that a solve has proven infeasible."""
    if reason := evident_infeasibility(conditions):
        return reason
    with suppress(CheckStopped, SolverError):  # the verdict stands without its details
        return _with_everything_built(conditions, run)
    return "No plan withstands every condition, given the new circuits allowed (max_new)."


def _proof(conditions: Conditions, condition: Condition) -> str | None:
    if not (reason := diagnosis.evident_infeasibility(conditions.case_in(condition))):
        return None
    ways_out = "" if condition.lost is None else f" {_ways_out(conditions, [condition])}"
    return f"No plan can meet the condition '{conditions.name(condition)}'. {reason}{ways_out}"


def _ways_out(conditions: Conditions, failing: list[Condition]) -> str:
    opening = "Allow more circuits (max_new) or add a candidate on another route"
    lost = np.isin(
        range(len(conditions.case.corridors)), [q.lost for q in failing if q.lost is not None]
    )
    if not lost.any():
        return f"{opening}."
    return (
        f"{opening}; or raise --emergency-rating, or leave "
        f"{corridors_named(conditions.case, lost)} out of --outages FILE."
    )


def _radial(conditions: Conditions, needs: np.ndarray) -> str | None:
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
        which = f"{len(names):,} corridors, {listed(names, _MOST_NAMED)}, are each the only route"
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
    case, graph = conditions.case, nx.Graph()
    row = {bus.label: b for b, bus in enumerate(case.buses)}
    links = [(c, *k[1:3]) for c, k in enumerate(case.corridors) if k.existing + k.max_new]
    for c, *labels in [*links, *((None, *line[1:3]) for line in case.dc_lines)]:
        ends = [row[label] for label in labels]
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


def _weak_buses(conditions: Conditions, needs: np.ndarray) -> Iterator[Condition]:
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


def _with_everything_built(conditions: Conditions, run: Run) -> str:
    """This grid points to the cause. It proves nothing, as a circuit can draw flow onto others."""
    case, corrective = conditions.case, replace(conditions, preventive=False)
    everything = (tuple(c.max_new for c in case.corridors),) * len(conditions.years)
    check = evaluate(corrective, everything, run)
    if not (failing := [v.condition for v in check.verdicts if not v.passes]):
        if not (together := failing_conditions(conditions, everything, run=run)):
            return "Building every candidate passes, so the cause is in the added constraints."
        return (
            "No plan has one dispatch that withstands every outage. With every candidate built, "
            "each condition can be met alone, but no one dispatch meets "
            f"{_named(conditions, together)}. Drop --preventive, and a plan exists. "
            f"To keep it, a{_ways_out(conditions, together)[1:]}"
        )
    # An outage is not the cause where the whole grid already fails.
    broken = {q.snapshot for q in failing if q.lost is None}
    failing = [q for q in failing if q.lost is None or q.snapshot not in broken]
    for condition in failing[:_MOST_FAILURES_TRIED]:
        if not run.stopped and (reason := _proof(conditions, condition)):
            return reason
    worst = check.flow(failing[0])
    short = worst.shed + worst.spill
    trouble = worst.obstacle or (
        f"In the worst, {in_mw(short.sum())} is shed or stranded at "
        f"{buses_named(case, short > TOLERANCE_MW / len(short))}."
    )
    if (overloaded := worst.forced_loading > 1 + 1e-6).any():
        trouble += f" Serving it all would overload {corridors_named(case, overloaded)}."
    return (
        "No plan keeps every circuit within its limits in every condition. With every candidate "
        f"built, the grid still fails {_named(conditions, failing)}. {trouble} "
        f"{_ways_out(conditions, failing)}"
    )


def _named(conditions: Conditions, some: list[Condition]) -> str:
    names = listed([f"'{conditions.name(q)}'" for q in some], _MOST_NAMED)
    return f"the condition{'s' * (len(some) > 1)} {names}"
