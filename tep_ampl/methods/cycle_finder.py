"""Choose the cycles that a relaxed plan calls for (3.5.2), each independent (3.5.1)."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import networkx as nx
import numpy as np

from tep_ampl.methods.cycle_space import CycleSpace
from tep_ampl.models.cut import Signed
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run

_SATURATED = 1 - 1e-6  # of a circuit's rating
_VIOLATED = 1e-7  # radians around a cycle
_MOST_TRIES = 10  # cycles through a corridor: there can be exponentially many, all dependent


class CycleFinder:
    """Cycles are sought in the plan's built network: one over an unbuilt corridor binds nothing.

    For the same reason, a new cycle need only be independent of those that bind the plan.
    """

    def __init__(
        self, grid: GridArrays, run: Run, existing_law: bool, max_cycles: int | None = None
    ) -> None:
        """`existing_law`: the base model already holds every cycle of established corridors."""
        self.grid, self.run, self.existing_law = grid, run, existing_law
        self.max_cycles = max_cycles
        self.cycles: list[Signed] = []

    @property
    def full(self) -> bool:
        return self.max_cycles is not None and len(self.cycles) >= self.max_cycles

    def add_critical(self, plan: Plan, flow: np.ndarray) -> None:
        """The least independent cycle through each saturated or newly built corridor."""
        grid, circuits = self.grid, self.grid.existing + np.array(plan)
        rating = circuits * np.where(flow > 0, grid.forward, grid.backward)
        critical = (circuits > 0) & ((np.abs(flow) >= _SATURATED * rating) | (grid.existing == 0))
        network = _Network(grid, np.flatnonzero(circuits).tolist())
        held, found = self._binding(plan), []
        for c in np.flatnonzero(critical).tolist():
            if self.run.stopped:
                break
            tries = islice(network.cycles_through(c), _MOST_TRIES)
            found.append(next((cycle for cycle in tries if self._vector(cycle) not in held), None))
        self._add(filter(None, found), held)

    def add_violated(self, plan: Plan, flow: np.ndarray, most: int) -> None:
        """The cycles of a basis around which the flow breaks the voltage law most."""
        circuits = self.grid.existing + np.array(plan)
        drop = self.grid.angle_across(flow / np.maximum(circuits, 1))
        held = self._binding(plan)
        error = {
            cycle: abs(sum(sign * drop[c] for c, sign in cycle))
            for cycle in self._basis(plan)
            if self._vector(cycle) not in held
        }
        worst = sorted(error, key=lambda cycle: -error[cycle])[:most]
        self._add((cycle for cycle in worst if error[cycle] > _VIOLATED), held)

    def add_basis(self, plan: Plan) -> None:
        """Enough cycles that the model treats this plan as the DC model does."""
        self._add(self._basis(plan), self._binding(plan))

    def _basis(self, plan: Plan) -> Iterator[Signed]:
        """Established corridors go in first, so that few of the cycles need a big-M."""
        grid, network = self.grid, _Network(self.grid, ())
        built = np.flatnonzero(grid.existing + np.array(plan)).tolist()
        for c in sorted(built, key=lambda c: (grid.existing[c] == 0, grid.angle_limit[c])):
            if self.run.stopped:
                return
            if cycle := next(network.cycles_through(c), None):
                yield cycle
            network.add(c)

    def _binding(self, plan: Plan) -> CycleSpace:
        """The space of the cycles so far whose corridors all have a circuit under the plan."""
        built = self.grid.existing + np.array(plan) > 0
        closed = (cycle for cycle in self.cycles if all(built[c] for c, _ in cycle))
        return CycleSpace(map(self._vector, closed))

    def _vector(self, cycle: Signed) -> Signed:
        """Under `existing_law`, two cycles with the same switches differ by one that is held."""
        if self.existing_law:
            return tuple((c, sign) for c, sign in cycle if self.grid.existing[c] == 0)
        return cycle

    def _add(self, cycles: Iterable[Signed], held: CycleSpace) -> None:
        for cycle in cycles:
            if self.full:
                return
            if held.add(self._vector(cycle)):
                self.cycles.append(cycle)


def least_cycles(grid: GridArrays, built: np.ndarray, through: np.ndarray) -> list[Signed]:
    """The least cycle that each corridor in `through` closes with those in `built`."""
    network = _Network(grid, np.flatnonzero(built).tolist())
    found = (next(network.cycles_through(c), None) for c in np.flatnonzero(through).tolist())
    return list(filter(None, found))


def corridor_set(cycle: Signed) -> frozenset[int]:
    """The same for a cycle wherever it starts and whichever way it runs."""
    return frozenset(c for c, _ in cycle)


class _Network:
    """Corridor c is the node ~c between its two buses, so that parallel corridors stay apart."""

    def __init__(self, grid: GridArrays, corridors: Iterable[int]) -> None:
        self.tail, self.head = grid.tail.tolist(), grid.head.tolist()
        self.weight = grid.angle_limit.tolist()
        self.graph = nx.empty_graph(grid.bus_count)
        for c in corridors:
            self.add(c)

    def add(self, c: int) -> None:
        self.graph.add_edges_from([(self.tail[c], ~c), (~c, self.head[c])])

    def cycles_through(self, c: int) -> Iterator[Signed]:
        """The cycles that a corridor closes with the others, least x·capacity first."""

        def weight(one: int, other: int, _: object) -> float | None:
            corridor = ~min(one, other)
            return None if corridor == c else self.weight[corridor]  # None hides an edge

        try:
            for nodes in nx.shortest_simple_paths(self.graph, self.head[c], self.tail[c], weight):
                steps = [(~node, bus) for bus, node in pairwise(nodes) if node < 0]
                yield ((c, 1), *((k, 1 if self.tail[k] == bus else -1) for k, bus in steps))
        except nx.NetworkXNoPath:
            return
