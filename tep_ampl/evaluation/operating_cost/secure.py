"""The least-cost dispatch that withstands every outage with no redispatch.

The LP gains the limits that its dispatches break after an outage, as rows in the whole grid's
flows: f[l] + Σ lodf·f[lost]. Where the screen is in doubt, it gains that outage's whole network.
"""

from collections.abc import Callable

import numpy as np

from tep_ampl.evaluation.operating_cost.hour_lp import HourLp
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operation import BuiltNetwork
from tep_ampl.evaluation.outage_screen import ROUNDING_MW, Block, OutageScreen
from tep_ampl.evaluation.outages import Outages
from tep_ampl.tolerance import TOLERANCE_MW

_HOURS_A_ROUND = 16
_EXACT = 1e-8  # a block's error, up to which its factors may make a row


class SecureHours:
    def __init__(
        self, outages: Outages, network_after: Callable[[int], BuiltNetwork], offers: Offers,
        poll: Callable[[], None],
    ) -> None:  # fmt: skip
        """`network_after` takes a contingency's number in the conditions."""
        self._outages, self._network_after, self._poll = outages, network_after, poll
        self._network, self._screen = outages.network, OutageScreen(outages)
        self._lp = HourLp(self._network, offers, poll)
        self._screened = ~outages.of_supply  # and not in the LP whole
        self._limits: set[tuple[int, int]] = set()  # outage and line
        # Flow can go round a loop of ties in any amount, and differently after each outage.
        self._loose = self._network.tie & self._screen.closes_loop.any()

    def solve(self, hours: Hours) -> Dispatches:
        count = len(hours.load)
        found = Dispatches.blank(hours, len(self._network.live))
        for first in range(0, count, _HOURS_A_ROUND):
            waiting = np.arange(first, min(first + _HOURS_A_ROUND, count))
            while len(waiting):
                self._lp.solve_each(hours, waiting, found)
                waiting = waiting[found.operable[waiting]]
                waiting = waiting[self._insecure(found.flow[waiting])]
        return found

    def _insecure(self, flows: np.ndarray) -> np.ndarray:
        """Mask the hours that break a limit, and add what they break to the LP."""
        insecure, known = np.zeros(len(flows), bool), set(self._limits)
        unsure: dict[int, float] = {}
        for block in self._screen.blocks(np.flatnonzero(self._screened)):
            for h, flow in enumerate(flows):
                self._poll()
                insecure[h] |= self._add_limits(block, flow, known, unsure)
        if unsure and self._limits == known:
            worst = max(unsure, key=unsure.__getitem__)
            self._lp.withstand(self._network_after(int(self._outages.lost[worst])))
            self._screened[worst] = False
        return insecure

    def _add_limits(
        self, block: Block, flow: np.ndarray, known: set[tuple[int, int]], unsure: dict[int, float]
    ) -> bool:
        """Limit each overloaded line in its worst outage. False if the flow needs nothing."""
        after, (lowest, highest) = self._screen.after(block, flow), self._outages.limits
        inexact = after.doubtful | (~after.cleared & (block.error.max(axis=1) > _EXACT))
        for k in np.flatnonzero(inexact).tolist():
            number = int(block.lost[k])
            bridge = self._bridge(number)
            if bridge is None or (number, bridge) in known:
                unsure[number] = after.overload[k]
            else:  # each side must balance without it
                self._limit(number, bridge, np.array([bridge]), np.ones(1), (0, 0))
        excess, broken = np.where(inexact[:, None], 0, after.excess), bool(inexact.any())
        for line in np.flatnonzero(excess.max(axis=0) > ROUNDING_MW).tolist():
            k = int(excess[:, line].argmax())
            number = int(block.lost[k])
            if (number, line) not in known and not self._loose[line]:
                lines = np.append(self._outages.lines[number, : block.lodf.shape[1]], line)
                factors = np.append(block.lodf[k, :, line], 1)
                self._limit(number, line, lines, factors, (lowest[line], highest[line]))
            elif self._loose[line] or excess[k, line] > TOLERANCE_MW / 10:
                unsure[number] = after.overload[k]
            else:
                continue
            broken = True
        return broken

    def _limit(
        self, number: int, line: int, lines: np.ndarray, factors: np.ndarray,
        bounds: tuple[float, float],
    ) -> None:  # fmt: skip
        if (number, line) not in self._limits:
            self._limits.add((number, line))
            self._lp.limit(line, np.bincount(lines, factors), *bounds)

    def _bridge(self, number: int) -> int | None:
        """The outage's line, if it opens only one and that parts an island."""
        network, opened = self._network, self._outages[number].opened
        if len(opened) == 1 and network.islands_without(opened).max() > network.island.max():
            return int(opened[0])
        return None
