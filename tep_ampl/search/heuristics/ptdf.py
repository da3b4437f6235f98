"""Power transfer distribution factors (PTDF), updated in microseconds as circuits come and go.

They give the DC flows under a fixed dispatch.

Corridor c has n[c] circuits of susceptance b[c], and a[c] is +1 at its tail and −1 at its head.
With L = Σ n·b·a aᵀ, the angles are L⁻¹ injection, so

    flow[l] = b[l] · a[l]ᵀ L⁻¹ injection      (corridors,): MW of one circuit, tail to head
    shift[c, l] = b[l] · a[l]ᵀ L⁻¹ a[c]       (corridors, corridors)

Arrays by corridor, `price` among them, hold only the `kept` corridors: those that can have a
circuit. No proof rests on this module, since the DC check judges every plan that it leads to.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.linalg.blas import dger

from tep_ampl.network.arrays import GridArrays

# An unbuilt corridor keeps a trace of a circuit. Power that must cross it counts as an overload,
# so a bus that is cut off needs no special case.
TRACE = 1e-6
TRACE_MW = 1.0
TOLERANCE_MW = 0.05  # what the traces can disturb; the DC check has the last word
SHORTLIST = 8
SIDE_EFFECTS = 0.7  # how much the overloads that a circuit causes count against those it eases

State = tuple[np.ndarray, np.ndarray, np.ndarray, float]


class Ptdf:
    """`shift[c, l]` is the MW that one circuit of l takes of each MW sent across corridor c.

    `injection` is (buses,), in MW. The argument `added` has new circuits for all the case's
    corridors. A circuit is within its limits if |flow − middle| ≤ rating.
    """

    def __init__(self, grid: GridArrays, injection: np.ndarray, added: np.ndarray) -> None:
        self.kept = kept = np.flatnonzero(grid.existing + grid.max_new)
        self.tail, self.head, self.cost = grid.tail[kept], grid.head[kept], grid.cost[kept]
        self.least = grid.existing[kept]
        self.most = self.least + grid.max_new[kept]
        self.circuits = self.least + added[kept].astype(float)
        self.rating = (grid.forward + grid.backward)[kept] / 2  # around the middle of the range
        self._middle = (grid.forward - grid.backward)[kept] / 2
        self._susceptance = grid.susceptance[kept]
        self._grid, self._injection = grid, injection
        island = grid.islands(grid.existing + grid.max_new > 0)
        self._grounded = np.unique(island, return_index=True)[1]
        self.recompute()

    @property
    def added(self) -> np.ndarray:
        added = np.zeros(self._grid.corridor_count, int)
        added[self.kept] = self.circuits - self.least
        return added

    @property
    def carried(self) -> np.ndarray:
        """The MW on one circuit of each corridor, either way."""
        return abs(self.flow)

    def recompute(self) -> None:
        """Start afresh, since updates gather rounding errors.

        by_bus[i, l] = b[l]·(L⁻¹ a[l])[i], (buses, corridors), is the distribution factor of bus i
        on one circuit of l.
        """
        tail, head = self.tail, self.head
        inverse = lapack.dgetri(*lapack.dgetrf(self._laplacian())[:2])[0]
        inverse = inverse.T  # the same, being symmetric, but its rows are quick to gather
        by_bus = np.ascontiguousarray((inverse[tail] - inverse[head]).T * self._susceptance)
        self.shift = by_bus[tail] - by_bus[head]
        self.flow = self._injection @ by_bus  # MW of one circuit
        self.wear = 0.0  # how far updates may have magnified the rounding errors

    def save(self) -> State:
        return self.circuits.copy(), self.shift.copy(), self.flow.copy(), self.wear

    def restore(self, state: State) -> None:
        self.circuits[:], self.shift[:], self.flow[:], self.wear = state

    def change(self, c: int, count: float) -> None:
        """Add `count` circuits to corridor c, or remove them if it is negative.

        L gains step·b[c]·a[c] a[c]ᵀ, where `step` is `count` less any trace that it replaces. By
        the Sherman-Morrison formula, with relief = 1 + step·shift[c, c],

            flow[l] −= step · flow[c] · shift[c, l] / relief
            shift[m, l] −= step · shift[m, c] · shift[c, l] / relief

        So c's own flow is divided by `relief`. That nears 0 when a removal cuts the network in two,
        and the update then loses its digits.
        """
        before = max(self.circuits[c], TRACE)
        self.circuits[c] += count
        step = max(self.circuits[c], TRACE) - before
        relief = 1 + step * self.shift[c, c]
        if relief < 1e-10:
            self.recompute()
            return
        self.wear += max(relief, 1 / relief)
        row = self.shift[c].copy()
        self.flow -= np.multiply.outer(step / relief * self.flow.T[c], row)
        # BLAS updates in place only in Fortran's order, hence the transpose.
        dger(-step / relief, row, self.shift[:, c].copy(), a=self.shift.T, overwrite_a=True)

    def overloaded(self) -> bool:
        return bool((self._overloads()[-1] > 0).any())

    def relieve(self, price: np.ndarray) -> bool | None:
        """Add the circuit that removes the most overload for its price.

        True if one was added, False if none helps, and None if nothing is overloaded.

        By `change` with a step of 1, a new circuit in c carries taken[c] = flow[c] / (1 +
        shift[c, c]), and flow[l] falls by shift[c, l]·taken[c]. With the terms of `_overloads`,
        the overload of l is then

            after[c, l] = |offset[l] − shift[c, l]·taken[c]|·weight[l] − limit[l]
            after[c, c] = own[c] = (|taken[c] − middle[c]| − rating[c])·(n[c] + 1)

        and c scores (total overload now − Σ over l of max(after[c, l], 0)) / price[c]. `eased` sums
        only over the overloaded l, for every c: `after` is (corridors, overloaded). `net` sums over
        every l, and so sees new overloads, but only for the best few c: (shortlist, corridors).
        """
        offset, weight, limit, overload = self._overloads()
        bad = (overload > 0).nonzero()[0]
        if not len(bad):
            return None
        total = overload[bad].sum()
        taken = self.flow / (1 + self.shift.diagonal())  # by the new circuit itself
        own = (abs(taken - self._middle) - self.rating) * (self.circuits + 1)
        after = abs(offset[bad] - self.shift[:, bad] * taken[:, None]) * weight[bad] - limit[bad]
        after[bad, np.arange(len(bad))] = own[bad]
        eased = (total - np.maximum(after, 0).sum(axis=1)) / price
        eased[(self.circuits >= self.most) | (eased <= 1e-12)] = -np.inf
        best = (-eased).argsort()[:SHORTLIST]
        after = abs(offset - self.shift[best] * taken[best, None]) * weight - limit
        after[np.arange(len(best)), best] = own[best]
        net = (total - np.maximum(after, 0).sum(axis=1)) / price[best]
        c = best[(SIDE_EFFECTS * net + (1 - SIDE_EFFECTS) * eased[best]).argmax()]
        if eased[c] < 0:
            return False
        self.change(c, 1)
        return True

    def drop_spare(self, price: np.ndarray) -> bool:
        """Remove the dearest circuit that the network can do without, if there is one.

        By `change` with a step of −1, removing a circuit of c turns flow[l] into flow[l] +
        shift[c, l]·moved[c]. The circuit is spare if that leaves every other corridor that has a
        circuit within its limits. `over` is (removable, corridors).
        """
        built, moved = self._removable()
        limit = np.where(self.circuits > 0, self.rating + TOLERANCE_MW, np.inf)
        over = abs(self.flow - self._middle + self.shift[built] * moved[:, None]) > limit
        over[np.arange(len(built)), built] = False
        spare = built[~over.any(axis=1)]
        if len(spare):
            self.change(spare[price[spare].argmax()], -1)
        return len(spare) > 0

    def _removable(self) -> tuple[np.ndarray, np.ndarray]:
        """The corridors that could lose a new circuit, by their own flows, and `moved` for each.

        moved[c] = flow[c] / (1 − shift[c, c]) is what each circuit left in c would carry, so it
        must fit unless none is left. The divisor is the share of a transfer across c that takes
        other circuits. Near 0 there is no other path, and only an idle circuit can go. Both
        arrays are (removable,).
        """
        built = (self.circuits > self.least).nonzero()[0]
        elsewhere = 1 - self.shift.diagonal()[built]
        idle = abs(self.flow[built]) < TOLERANCE_MW
        moved = np.where(idle, 0, self.flow[built] / np.maximum(elsewhere, 1e-9))
        fits = abs(moved - self._middle[built]) <= self.rating[built] + TOLERANCE_MW
        possible = idle | ((elsewhere > 1e-3) & (fits | (self.circuits[built] == 1)))
        return built[possible], moved[possible]

    def _laplacian(self) -> np.ndarray:
        """L, (buses, buses), made regular by tying one bus of each island to ground.

        The tie carries nothing if the island's injections balance, and else takes the difference.
        """
        size, tail, head = self._grid.bus_count, self.tail, self.head
        stiffness = np.maximum(self.circuits, TRACE) * self._susceptance
        laplacian = np.bincount(tail * size + head, -stiffness, size * size).reshape(size, size)
        laplacian = laplacian + laplacian.T
        np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
        laplacian[self._grounded, self._grounded] += stiffness.max()
        return laplacian

    def _overloads(self) -> tuple[np.ndarray, ...]:
        """offset, weight, limit and overload = |offset|·weight − limit, each (corridors,).

        The overload is in MW of the whole corridor: n·(|flow − middle| − rating), less the
        tolerance. No limit is below `TRACE_MW`, which is what an unbuilt corridor may carry.
        """
        offset, weight = self.flow - self._middle, np.maximum(self.circuits, TRACE)
        limit = np.maximum(self.circuits * self.rating + TOLERANCE_MW, TRACE_MW)
        return offset, weight, limit, abs(offset) * weight - limit
