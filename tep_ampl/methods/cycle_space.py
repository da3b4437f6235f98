"""Linear independence of cycles (3.5.1), each taken as its signed vector over the corridors."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import networkx as nx
import numpy as np

from tep_ampl.methods import paths
from tep_ampl.models.cut import Signed
from tep_ampl.network.arrays import GridArrays


class CycleSpace:
    """The linear combinations of some cycles. The voltage law around those holds around these."""

    def __init__(self, cycles: Iterable[Signed] = ()) -> None:
        # Echelon form, in exact arithmetic: each row is 1 at its key, and 0 at later corridors.
        self._rows: dict[int, dict[int, Fraction]] = {}
        for cycle in cycles:
            self.add(cycle)

    @property
    def rank(self) -> int:
        return len(self._rows)

    def __contains__(self, cycle: Signed) -> bool:
        return not self._remainder(cycle)

    def add(self, cycle: Signed) -> bool:
        """False if the cycle is a combination of those already added."""
        if row := self._remainder(cycle):
            pivot = max(row)
            self._rows[pivot] = {c: weight / row[pivot] for c, weight in row.items()}
        return bool(row)

    def _remainder(self, cycle: Signed) -> dict[int, Fraction]:
        row = {c: Fraction(sign) for c, sign in cycle}
        while row and (pivot := max(row)) in self._rows:
            factor = row[pivot]
            for c, weight in self._rows[pivot].items():
                row[c] = row.get(c, 0) - factor * weight
                if not row[c]:
                    del row[c]
        return row


def dimension(grid: GridArrays, built: np.ndarray) -> int:
    """The most independent cycles among the `built` corridors: corridors - buses + islands."""
    graph = nx.MultiGraph(list(zip(grid.tail[built], grid.head[built], strict=True)))
    return graph.number_of_edges() - len(graph) + nx.number_connected_components(graph)


def is_implied(grid: GridArrays, cycle: Signed, others: Sequence[Signed]) -> bool:
    """Whether it is a combination of cycles that bind under every plan under which it does."""
    switches = set(paths.switches(grid, cycle))
    return cycle in CycleSpace(o for o in others if switches.issuperset(paths.switches(grid, o)))
