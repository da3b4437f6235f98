"""Contingency screening by line outage distribution factors (LODFs), with no LP.

Let H[l, k] be the PTDF: the flow on line l when 1 MW enters at line k's tail and leaves at its
head. One sparse factorisation gives them all. To lose shares S of the circuits of some lines K is
to keep them and to feed them from outside with the t that they carry:

    t = S·(f[K] + H[K, K]·t),   so   f' = f + H[:, K]·(I − S·H[K, K])⁻¹·S·f[K].

f'[k] is what k would carry if every circuit carried as much as a survivor, so the limits of the
whole line apply to it. Phase shifts are in f, and H doesn't depend on them.

Nothing rests on the arithmetic being good: each result comes with the power that it leaves
unbalanced at the buses. A bridge, or a grid that won't factorise, simply has a large error.
An outage of a unit or a link is always left in doubt.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu
from threadpoolctl import ThreadpoolController

from tep_ampl.evaluation.check_lp import matrix_of
from tep_ampl.evaluation.outages import Outages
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
    overload: np.ndarray  # (outages,): the largest excess, or if doubtful the flow that is lost

    @property
    def cleared(self) -> np.ndarray:
        return ~self.doubtful & (self.overload <= ROUNDING_MW)


class Block(NamedTuple):
    """The LODFs of some outages: f' = f + Σ lodf·f[line], over each one's lines."""

    lost: np.ndarray  # (outages,): their numbers
    lodf: np.ndarray  # (outages, width, lines)
    error: np.ndarray  # (outages, width): MW unbalanced for each MW of f[line]

    def only(self, chosen: np.ndarray | slice) -> "Block":
        return Block(self.lost[chosen], self.lodf[chosen], self.error[chosen])


class OutageScreen:
    """The LODFs of a built network. They depend on no load, so a stage's scenarios share them."""

    def __init__(self, outages: Outages) -> None:
        self.outages, self.network = outages, outages.network
        self._size = len(self.network.live)
        self._block_size = max(_BLOCK_ENTRIES // max(self._size * outages.lines.shape[1], 1), 1)
        self.small = max(self._size, len(outages)) <= self._block_size  # one block holds them all

    def blocks(self, lost: np.ndarray) -> Iterator[Block]:
        for first in range(0, len(lost), self._block_size):
            some = lost[first : first + self._block_size]
            yield self._table.only(some) if self.small else self._block(some)

    def after(self, block: Block, flow: np.ndarray) -> Screened:
        """The whole grid has this `flow`, which may have a row for each outage."""
        outages, width = self.outages, block.lodf.shape[1]
        if not self._size:  # so each loses a unit or a link
            nothing = np.zeros((len(block.lost), 0))
            return Screened(nothing, nothing, np.ones(len(nothing), bool), nothing.sum(axis=1))
        lines, share = outages.lines[block.lost, :width], outages.share[block.lost, :width]
        carried = flow[lines] if flow.ndim == 1 else np.take_along_axis(flow, lines, axis=1)
        (lowest, highest), carried = outages.limits, carried * (share > 0)
        flows = flow + np.einsum("owl,ow->ol", block.lodf, carried)
        excess = np.maximum(flows - highest, lowest - flows)
        gone = np.nonzero(share == 1)
        excess[gone[0], lines[gone]] = 0  # its angle limits went with it
        doubtful = ~((block.error * abs(carried)).sum(axis=1) <= _MOST_UNBALANCED_MW)
        overload = np.where(doubtful, abs(carried).sum(axis=1), excess.max(axis=1))
        doubtful |= outages.of_supply[block.lost]
        return Screened(flows, excess, doubtful, overload)

    def restored(self, flows: np.ndarray, lost: int, like: np.ndarray) -> np.ndarray | None:
        """The whole grid's flows under the dispatch that gives `flows` after an outage.

        `like` is any flow of the whole grid. None is given if the arithmetic is in doubt.
        """
        change, (lines, share, of_supply) = flows - like, self.outages[lost]
        if of_supply or self.network.lossy:
            return None
        change[lines] -= share * flows[lines]
        moved, error = self.response((self._outflow @ change)[:, None])
        return like + moved[:, 0] if error[0] <= _MOST_UNBALANCED_MW else None

    @cached_property
    def closes_loop(self) -> np.ndarray:
        """The ties that close a loop of ties. No law sets their flow, so here it never changes."""
        closing, parent = np.zeros(self._size, bool), list(range(len(self.network.island)))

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
        return self._block(np.arange(len(self.outages)))

    def _block(self, lost: np.ndarray) -> Block:
        width = max((self.outages.share[lost] > 0).sum(axis=1).max(), 1)
        lines, share = self.outages.lines[lost, :width], self.outages.share[lost, :width]
        if not self._size:
            return Block(lost, np.zeros((*lines.shape, 0)), np.zeros(lines.shape))
        place = np.arange(lines.size).reshape(lines.shape)
        transfers, error = self.response(self._outflow[:, lines.ravel()].toarray())
        error, identity = error[place] * (share > 0), np.eye(width)
        # rest = I − S·H[K, K], and gain = rest⁻¹·S.
        rest = identity - share[:, :, None] * transfers[lines[:, :, None], place[:, None, :]]
        least = abs(rest[:, 0]) if width == 1 else np.linalg.svd(rest, compute_uv=False)
        usable = (least[:, -1] > 1e-9) & (error.max(axis=1) < 1e-3)
        rest[~usable], error[~usable] = identity, 0
        inverse = 1 / rest if width == 1 else np.linalg.inv(rest)
        gain = inverse * (share * usable[:, None])[:, None, :]
        lodf = np.einsum(
            "ojl,ojk->okl", np.ascontiguousarray(transfers.T).reshape(*lines.shape, -1), gain
        )
        outage, k = np.nonzero(share == 1)
        lodf[outage, :, lines[outage, k]] = -identity[k]
        unbalanced = np.einsum("oj,ojk->ok", error + 1e-15, abs(gain))
        # With no gain the lost flow just vanishes, which unbalances both of its ends.
        unbalanced[~usable] = 2
        return Block(lost, lodf, unbalanced)

    def response(self, injections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flows (lines, k) that injections (buses, k) add, and the error of each column."""
        network, (buses, count) = self.network, injections.shape
        if self._factors is None:
            return np.zeros((self._size, count)), np.full(count, np.inf)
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
        (tail, head), line = self.network.ends, np.arange(self._size)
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
