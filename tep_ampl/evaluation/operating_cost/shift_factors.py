"""A built network's flows as a linear function of what the buses inject."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tep_ampl.evaluation.check_lp import matrix_of
from tep_ampl.evaluation.operation import BuiltNetwork


def kirchhoff(network: BuiltNetwork) -> sparse.csc_array:
    """Rows: each bus's balance, then each line's voltage law. Columns: flows, then angles."""
    lines, size = len(network.live), len(network.live) + len(network.island)
    angles = [(row, lines + column, values) for row, column, values in network.angles().entries]
    matrix = matrix_of([*network.along(), *angles], size, size)
    matrix.eliminate_zeros()
    return matrix


class ShiftFactors:
    """Each island's first bus takes up its imbalance. Use it only if it is `usable`.

    It isn't where the injections leave a flow open, as around a loop of ties.
    """

    def __init__(self, network: BuiltNetwork) -> None:
        self.network, buses, lines = network, len(network.island), len(network.live)
        self.member = sparse.eye_array(len(network.references), format="csr")[network.island]
        # A first bus has no angle to solve for, so its column takes the imbalance.
        matrix, first = kirchhoff(network), network.references
        self.incidence = matrix[:buses, :lines]  # what each line's flow brings each bus
        kept = np.ones(buses + lines)
        kept[lines + first] = 0
        slack = sparse.csc_array((np.ones(len(first)), (first, lines + first)), shape=matrix.shape)
        self._matrix = sparse.csc_array(matrix @ sparse.diags_array(kept) + slack)
        try:
            self._factors = splu(self._matrix)
        except RuntimeError:
            self.usable = False
        else:
            known = np.cos(np.arange(buses + lines))
            error = self._factors.solve(self._matrix @ known) - known
            self.usable = bool(abs(error[:lines]).max(initial=0) < 1e-9)
        self.usable &= not network.blocked.any()

    def flows(self, injection: np.ndarray) -> np.ndarray:
        """(hours, lines) from (hours, buses)."""
        pushed = np.broadcast_to(self.network.pushed, (len(injection), len(self.network.live)))
        return self._factors.solve(np.hstack([-injection, pushed]).T).T[:, : pushed.shape[1]]

    def rows(self, lines: np.ndarray) -> np.ndarray:
        """(lines, buses): the MW on each of these lines for a MW injected at each bus."""
        chosen = np.zeros((self._matrix.shape[0], len(lines)))
        chosen[lines, np.arange(len(lines))] = -1
        return self._factors.solve(chosen, "T").T[:, : len(self.network.island)]

    def excess(self, flow: np.ndarray) -> np.ndarray:
        """The MW by which each flow passes its limits."""
        return np.maximum(flow - self.network.highest, self.network.lowest - flow)
