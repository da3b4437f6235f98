"""Contingency screening by line outage distribution factors (LODFs), with no LP.

Let H[l, k] be the PTDF: the flow on line l when 1 MW enters at line k's tail and leaves at its
head. One sparse factorisation gives them all. To lose a share s of k's circuits is to keep them
and to feed them from outside with the t that they carry:

    t = s·(f[k] + H[k, k]·t),   so   f'[l] = f[l] + H[l, k]·s·f[k] / (1 − s·H[k, k]).

f'[k] is what k would carry if every circuit carried as much as a survivor, so the limits of the
whole line apply to it. Phase shifts are in f, and H doesn't depend on them.

Nothing rests on the arithmetic being good: each result comes with the power that it leaves
unbalanced at the buses. A bridge, or a grid that won't factorise, simply has a large error.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu
from threadpoolctl import ThreadpoolController

from tep_ampl.evaluation.check_lp import matrix_of
from tep_ampl.evaluation.operation import BuiltNetwork
from tep_ampl.tolerance import TOLERANCE_MW

ROUNDING_MW = 1e-7  # the LP, too, lets a flow pass its limit by this
_MOST_UNBALANCED_MW = TOLERANCE_MW / 100
_BLOCK_ENTRIES = 500_000
_SINGULAR = 1e-11  # a pivot against the largest
_thread_pools = cache(ThreadpoolController)


class Screened(NamedTuple):
    """The flows after some outages, at one dispatch."""

    flows: np.ndarray  # (outages, lines)
    excess: np.ndarray  # (outages, lines): MW past the emergency limits
    doubtful: np.ndarray  # (outages,): these rows mean nothing
    overload: np.ndarray  # (outages,): the largest excess, or if doubtful the lost line's flow

    @property
    def cleared(self) -> np.ndarray:
        return ~self.doubtful & (self.overload <= ROUNDING_MW)


class Block(NamedTuple):
    """The LODFs of some outages: f' = f + lodf·f[lost]."""

    lost: np.ndarray  # (outages,): lines
    lodf: np.ndarray  # (outages, lines)
    error: np.ndarray  # (outages,): MW unbalanced for each MW of f[lost]

    def only(self, chosen: np.ndarray | slice) -> "Block":
        return Block(self.lost[chosen], self.lodf[chosen], self.error[chosen])


class OutageScreen:
    """The LODFs of a built network. They depend on no load, so a stage's scenarios share them."""

    def __init__(self, network: BuiltNetwork, emergency_rating: float) -> None:
        self.network, self.rating = network, emergency_rating
        self.share = np.minimum(1 / network.circuits, 1)  # of a line that one circuit is
        self._block_size = max(_BLOCK_ENTRIES // max(len(network.live), 1), 1)
        self.small = len(network.live) <= self._block_size  # one block holds every outage

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Each line's lowest and highest flow after an outage."""
        lowest, highest, _ = self.network.limits(self.rating)
        return lowest, highest

    def blocks(self, lost: np.ndarray) -> Iterator[Block]:
        for first in range(0, len(lost), self._block_size):
            some = lost[first : first + self._block_size]
            yield self._table.only(some) if self.small else self._block(some)

    def after(self, block: Block, flow: np.ndarray) -> Screened:
        (lowest, highest), carried = self.limits, flow[block.lost]
        flows = flow + block.lodf * carried[:, None]
        excess = np.maximum(flows - highest, lowest - flows)
        gone = np.flatnonzero(self.share[block.lost] == 1)
        excess[gone, block.lost[gone]] = 0  # its angle limits went with it
        doubtful = ~(block.error * abs(carried) <= _MOST_UNBALANCED_MW)
        overload = np.where(doubtful, abs(carried), excess.max(axis=1))
        return Screened(flows, excess, doubtful, overload)

    def restored(self, flows: np.ndarray, lost: int, like: np.ndarray) -> np.ndarray | None:
        """The whole grid's flows under the dispatch that gives `flows` after an outage.

        `like` is any flow of the whole grid. None is given if the arithmetic is in doubt.
        """
        change = flows - like
        change[lost] -= self.share[lost] * flows[lost]
        moved, error = self._response((self._outflow @ change)[:, None])
        return like + moved[:, 0] if error[0] <= _MOST_UNBALANCED_MW else None

    @cached_property
    def closes_loop(self) -> np.ndarray:
        """The ties that close a loop of ties. No law sets their flow, so here it never changes."""
        closing, parent = np.zeros(len(self.share), bool), list(range(len(self.network.island)))

        def root(bus: int) -> int:
            while parent[bus] != bus:
                parent[bus] = parent[parent[bus]]
                bus = parent[bus]
            return bus

        for line in np.flatnonzero(self.network.tie):
            tail, head = map(root, self.network.ends[:, line])
            closing[line], parent[tail] = tail == head, head
        return closing

    @cached_property
    def _table(self) -> Block:
        return self._block(np.arange(len(self.share)))

    def _block(self, lost: np.ndarray) -> Block:
        each, share = np.arange(len(lost)), self.share[lost]
        transfers, error = self._response(self._outflow[:, lost].toarray())
        rest = 1 - share * transfers[lost, each]
        usable = (abs(rest) > 1e-9) & (error < 1e-3)
        gain = np.where(usable, share, 0) / np.where(usable, rest, 1)
        lodf = np.ascontiguousarray(transfers.T) * gain[:, None]
        lodf[each[share == 1], lost[share == 1]] = -1
        # With no gain the lost flow just vanishes, which unbalances both of its ends.
        unbalanced = np.multiply(
            error + 1e-15, abs(gain), out=np.full(len(lost), 2.0), where=usable
        )
        return Block(lost, lodf, unbalanced)

    def _response(self, injections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flows (lines, k) that injections (buses, k) add, and the error of each column."""
        network, (buses, count) = self.network, injections.shape
        if self._factors is None:
            return np.zeros((len(self.share), count)), np.full(count, np.inf)
        right = np.zeros((self._factors.shape[0], count), order="F")
        right[:buses] = injections
        with _thread_pools().limit(limits=1, user_api="blas"):  # more are up to 100 times slower
            solved = np.ascontiguousarray(self._factors.solve(right))
        flows = self._outflow.T @ solved[:buses] * network.per_unit[:, None]
        error = abs(flows[self.closes_loop]).sum(axis=0)  # such a tie must have no angle across it
        flows[self.closes_loop], flows[network.tie & ~self.closes_loop] = 0, solved[buses:]
        return flows, error + abs(self._outflow @ flows - injections).sum(axis=0)

    @cached_property
    def _outflow(self) -> csc_array:
        """(buses, lines): 1 at a line's tail and −1 at its head."""
        (tail, head), line = self.network.ends, np.arange(len(self.share))
        return matrix_of([(tail, line, 1), (head, line, -1)], len(self.network.island), len(line))

    @cached_property
    def _factors(self) -> SuperLU | None:
        """The LU factors of the susceptance matrix, earthed in each island.

        A tie has a row and a column of its own.
        """
        network, buses = self.network, len(self.network.island)
        (tail, head), earthed = network.ends, network.references
        b, ties = network.per_unit * ~network.tie, np.flatnonzero(network.tie & ~self.closes_loop)
        extra, size = buses + np.arange(len(ties)), buses + len(ties)
        entries = [(tail, tail, b), (head, head, b), (tail, head, -b), (head, tail, -b)]
        entries.append((earthed, earthed, np.full(len(earthed), abs(network.per_unit).mean())))
        for end, sign in (tail[ties], np.ones(len(ties))), (head[ties], -np.ones(len(ties))):
            entries += [(end, extra, sign), (extra, end, sign * network.per_unit[ties])]
        matrix = matrix_of(entries, size, size)
        matrix.indices, matrix.indptr = (a.astype(np.intc) for a in (matrix.indices, matrix.indptr))
        try:
            factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        except RuntimeError:  # negative reactances cancel the others
            return None
        pivots = abs(factors.U.diagonal())
        return factors if pivots.min() > _SINGULAR * pivots.max() else None
