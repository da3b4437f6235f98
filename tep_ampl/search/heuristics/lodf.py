"""Line outage distribution factors (LODF): `Ptdf` for a stage's scenarios and contingencies.

`flow` has a row for each scenario, whose dispatch is fixed. To lose a circuit of o is `Ptdf.change`
with a step of −1, so with gain[o] = 1 / (1 − shift[o, o]), the network without it has

    flow'[l] = flow[l] + flow[o] · gain[o] · shift[o, l]
    shift'[c, l] = shift[c, l] + shift[c, o] · gain[o] · shift[o, l]

A *row* is one scenario with one outage, or with none, which has a gain of 0.
"""

import numpy as np

from tep_ampl.network.arrays import GridArrays
from tep_ampl.search.heuristics.ptdf import (
    SHORTLIST,
    SIDE_EFFECTS,
    TOLERANCE_MW,
    TRACE,
    TRACE_MW,
    Ptdf,
)

# Of a lost circuit. As with an unbuilt one, power that must cross it counts as an overload, so an
# outage that cuts a bus off needs no special case. It is the larger, to keep the gain's digits.
_LOST_TRACE = 1e-5
_WORST_ROWS = 6


class Lodf(Ptdf):
    """`injection` is (scenarios, buses). `emergency` is the grid with the ratings of an outage."""

    def __init__(
        self,
        grid: GridArrays,
        injection: np.ndarray,
        added: np.ndarray,
        outages: tuple[int, ...],
        emergency: GridArrays,
    ) -> None:
        super().__init__(grid, injection, added)
        self._may_fail = np.isin(self.kept, outages)
        # Row 0 holds with nothing lost, and row 1 in an outage.
        forward = np.array([grid.forward, emergency.forward])[:, self.kept]
        backward = np.array([grid.backward, emergency.backward])[:, self.kept]
        self._ratings, self._middles = (forward + backward) / 2, (forward - backward) / 2
        # For each corridor, the scenario and outage that last missed one of its circuits.
        self._reasons = np.tile([[0], [-1]], len(self.kept))

    @property
    def carried(self) -> np.ndarray:
        return abs(self.flow).max(axis=0)

    def overloaded(self) -> bool:
        return len(self._worst_rows()[0]) > 0

    def relieve(self, price: np.ndarray) -> bool | None:
        """As `Ptdf.relieve`, with the overloads summed over the worst few rows.

        Arrays are (rows, corridors), or else (overloads, corridors) where they are indexed by `r`.
        """
        scenario, lost = self._worst_rows()
        if not len(lost):
            return None
        shift, through = self.shift, self._gain(lost)[:, None] * self.shift[lost]
        flow = self.flow[scenario] + self.flow[scenario, lost][:, None] * through
        circuits, rating, middle = self._limits(lost)
        offset, weight = flow - middle, np.maximum(circuits, TRACE)
        limit = np.maximum(circuits * rating + TOLERANCE_MW, TRACE_MW)
        overload = abs(offset) * weight - limit
        r, bad = (overload > 0).nonzero()
        total, onto = overload[r, bad].sum(), shift.T[lost]
        taken = flow / (1 + shift.diagonal() + onto * through)
        own = (abs(taken - middle) - rating) * (circuits + 1)
        moved = (shift.T[bad] + onto[r] * through[r, bad, None]) * taken[r]
        after = abs(offset[r, bad, None] - moved) * weight[r, bad, None] - limit[r, bad, None]
        after[np.arange(len(bad)), bad] = own[r, bad]
        eased = (total - np.maximum(after, 0).sum(axis=0)) / price
        eased[(self.circuits >= self.most) | (eased <= 1e-12)] = -np.inf
        best = (-eased).argsort()[:SHORTLIST]
        moved = (shift[best, None] + onto.T[best, :, None] * through) * taken.T[best, :, None]
        after = abs(offset - moved) * weight - limit  # (shortlist, rows, corridors)
        after[np.arange(len(best)), :, best] = own.T[best]
        net = (total - np.maximum(after, 0).sum(axis=(1, 2))) / price[best]
        c = best[(SIDE_EFFECTS * net + (1 - SIDE_EFFECTS) * eased[best]).argmax()]
        if eased[c] < 0:
            return False
        self.change(c, 1)
        self._reasons[:, c] = scenario[0], lost[0]
        return True

    def drop_spare(self, price: np.ndarray) -> bool:
        """Remove the dearest circuit that no row needs, if there is one."""
        built = (self.circuits > self.least).nonzero()[0]
        built = built[~self._missed_again(built)]
        for c in built[np.argsort(-price[built])]:
            state = self.save()
            self.change(c, -1)
            scenario, lost = self._worst_rows()
            if not len(lost):
                return True
            self._reasons[:, c] = scenario[0], lost[0]
            self.restore(state)
        return False

    def _missed_again(self, built: np.ndarray) -> np.ndarray:
        """Which of these corridors can't lose a circuit in the row that last needed it.

        That is a second step of −1, in the network of the row. Arrays are (built, corridors).
        """
        scenario, lost = self._reasons[:, built]
        each = np.arange(len(built))
        through = self._gain(lost)[:, None] * self.shift[lost]
        flow = self.flow[scenario] + self.flow[scenario, lost][:, None] * through
        shift = self.shift[built] + self.shift[built, lost][:, None] * through
        circuits, rating, middle = self._limits(lost)
        left = np.maximum(circuits[each, built] - 1, _LOST_TRACE)
        step = circuits[each, built] - left
        circuits[each, built] = left
        flow += shift * (step * flow[each, built] / (1 - step * shift[each, built]))[:, None]
        limit = np.maximum(circuits * rating + TOLERANCE_MW, TRACE_MW)
        return (abs(flow - middle) * np.maximum(circuits, TRACE) > limit).any(axis=1)

    def _gain(self, lost: np.ndarray) -> np.ndarray:
        """A `lost` of −1 stands for no outage."""
        step = ((lost >= 0) & (self.circuits[lost] > 0)) * (1 - _LOST_TRACE)
        return step / np.maximum(1 - step * self.shift.diagonal()[lost], _LOST_TRACE)

    def _limits(self, lost: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The circuits in service, the ratings and their middles, each (rows, corridors)."""
        out = (lost >= 0) & (self.circuits[lost] > 0)
        circuits = np.tile(self.circuits, (len(lost), 1))
        circuits[np.arange(len(lost)), lost] -= out * (1 - _LOST_TRACE)
        return circuits, self._ratings[out.astype(int)], self._middles[out.astype(int)]

    def _worst_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The scenarios and outages of a few overloaded rows: each is some corridor's worst.

        An overload with nothing lost comes first and alone, since most outages would repeat it.
        """
        circuits, weight = self.circuits, np.maximum(self.circuits, TRACE)
        limit = np.maximum(circuits * self._ratings + TOLERANCE_MW, TRACE_MW)
        overload = abs(self.flow - self._middles[0]) * weight - limit[0]
        lost = (self._may_fail & (circuits > 0)).nonzero()[0]
        if overload.max() > 0 or not len(lost):
            lost = np.array([-1])
        else:
            moved = self.flow[:, lost] * self._gain(lost)
            overload = moved[:, :, None] * self.shift[lost]  # (scenarios, outages, corridors)
            overload += (self.flow - self._middles[1])[:, None]
            np.abs(overload, out=overload)
            each, left = np.arange(len(lost)), circuits[lost] - 1 + _LOST_TRACE
            own_limit = np.maximum(left * self._ratings[1, lost] + TOLERANCE_MW, TRACE_MW)
            overload[:, each, lost] *= left / weight[lost]
            overload[:, each, lost] += (limit[1, lost] - own_limit) / weight[lost]
            overload = overload.reshape(-1, len(weight))
            bad = (overload.max(axis=0) * weight > limit[1]).nonzero()[0]
            overload = overload[:, bad] * weight[bad] - limit[1, bad]
        worst = overload.max(axis=0)
        order = np.argsort(-worst)[: np.count_nonzero(worst > 0)]
        rows = list(dict.fromkeys(overload.argmax(axis=0)[order].tolist()))[:_WORST_ROWS]
        scenario, outage = np.divmod(np.array(rows, int), len(lost))
        return scenario, lost[outage]
