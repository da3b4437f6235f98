"""Preventive dispatch: one for all of a snapshot's outages, by an LP that adds violated limits.

A limit after an outage is a row in two of the whole grid's flows: f[l] + lodf·f[lost]. A bridge
may carry nothing, since each side must balance without it. Where the screen is in doubt, the LP
gets that outage's whole network instead.
"""

from collections.abc import Iterator

import numpy as np

from tep_ampl.evaluation.check_lp import Entries, matrix_of
from tep_ampl.evaluation.outage_lp import OutageProgram, Point
from tep_ampl.evaluation.outage_screen import ROUNDING_MW, Block
from tep_ampl.evaluation.powerflow import flow_under
from tep_ampl.evaluation.snapshot_check import Settled, SnapshotCheck
from tep_ampl.tolerance import TOLERANCE_MW

_EXACT = 1e-8  # a block's error, up to which its factors may make a row
_NO_PRICE = 1e-9
_NETWORKS_A_ROUND = 3


class PreventiveDispatch:
    """The one dispatch with the least loss: `point`, or None if no amount of shedding gives one.

    `until_failing` stops at the first round whose loss fails, which may not be the whole loss.
    """

    def __init__(self, check: SnapshotCheck, until_failing: bool = False) -> None:
        self._check, self._screen, self._network = check, check.screen, check.network
        self._owners: list[int] = []  # the lost line of each added row
        self._limits: set[tuple[int, int]] = set()  # lost line and limited line
        self._modelled: set[int] = set()  # the outages whose whole network is in the LP
        self.point: Point | None = None
        if self._network.blocked.any():
            return
        check.poll()
        self._lp = OutageProgram(self._screen, check.supply, np.inf)
        (self._flow,) = self._lp.columns
        self.point = self._lp.whole
        while self.point and (self.point.passes or not until_failing) and self._grown(self.point):
            check.poll()
            self.point = self._lp.again()

    @property
    def passes(self) -> bool:
        return self.point is not None and self.point.passes

    def binding(self) -> list[int | None]:
        """The lost lines, and None for the whole grid, whose limits together force the loss.

        They are those with a price in the LP's dual, so the loss stays if all others are exempted.
        """
        if not self._owners:
            return [None]
        if self.point is None:
            return [None, *dict.fromkeys(self._owners)]
        solution = self._lp.program.solver.getSolution()
        prices = abs(np.array(solution.row_dual[-len(self._owners) :]))
        totals = np.bincount(self._owners, prices)
        lost = [int(line) for line in np.argsort(-totals) if totals[line] > _NO_PRICE]
        limited = (abs(np.array(solution.col_dual)[self._flow]) > _NO_PRICE).any()
        return [*lost, None] if limited or not lost else [*lost]

    def outages(self) -> Iterator[Settled]:
        assert self.point is not None
        check, dispatch, flow = self._check, self.point.dispatch, self.point.flows
        for block in self._screen.blocks(check.lost):
            check.poll()
            flows = self._screen.after(block, flow).flows
            for row in np.flatnonzero(np.isin(block.lost, list(self._modelled))):
                line = block.lost[row]
                alone = flow_under(*check.alone(line), dispatch)
                flows[row] = check.as_if_whole(alone.flow, line)
            yield Settled(block.lost, Point(dispatch, flows))

    def _grown(self, point: Point) -> bool:
        """Add what the point breaks. False if it withstands every outage."""
        rows, lost = len(self._owners), self._check.lost
        unsure: dict[int, float] = {}
        for block in self._screen.blocks(lost[~np.isin(lost, list(self._modelled))]):
            self._check.poll()
            unsure |= self._add_limits(block, point.flows)
        if len(self._owners) == rows:
            for line in sorted(unsure, key=lambda line: -unsure[line])[:_NETWORKS_A_ROUND]:
                self._add_network(line)
        return len(self._owners) > rows

    def _add_limits(self, block: Block, flow: np.ndarray) -> dict[int, float]:
        """Limit each overloaded line in its worst outage. Gives the outages that no row serves."""
        screen, unsure = self._screen, {}
        lowest, highest = screen.limits
        after = screen.after(block, flow)
        rows: list[tuple[int, int, float, float, float]] = []  # lost, limited, lodf, bounds
        inexact = after.doubtful | (~after.cleared & (block.error > _EXACT))
        for k in np.flatnonzero(inexact):
            line = int(block.lost[k])
            if (line, line) not in self._limits and self._is_bridge(line):
                rows.append((line, line, 0, 0, 0))
            else:
                unsure[line] = after.overload[k]
        excess = np.where(inexact[:, None], 0, after.excess)
        # Flow can go round a loop of ties in any amount, and differently after each outage.
        loose = self._network.tie & screen.closes_loop.any()
        for limited in np.flatnonzero(excess.max(axis=0) > ROUNDING_MW).tolist():
            k = excess[:, limited].argmax()
            line, bounds = int(block.lost[k]), (lowest[limited], highest[limited])
            if (line, limited) not in self._limits and not loose[limited]:
                rows.append((line, limited, block.lodf[k, limited], *bounds))
            elif loose[limited] or excess[k, limited] > TOLERANCE_MW / 10:
                unsure[line] = after.overload[k]
        if rows:
            lost, lines, lodf, lower, upper = map(np.array, zip(*rows, strict=True))
            each = np.arange(len(rows))
            entries: Entries = [(each, self._flow[lines], 1), (each, self._flow[lost], lodf)]
            self._add_rows(entries, lower, upper, lost.tolist())
            self._limits |= set(zip(lost.tolist(), lines.tolist(), strict=True))
        return unsure

    def _is_bridge(self, line: int) -> bool:
        return bool(self._network.islands_after(line).max() > self._network.island.max())

    def _add_network(self, line: int) -> None:
        """Add an outage's own angles and flows, which bring each bus what the whole grid's do."""
        screen, network, solver = self._screen, self._network, self._lp.program.solver
        buses, first, (tail, head) = len(network.island), solver.getNumCol(), network.ends
        angles, left = network.angles(), np.ones(len(tail))
        left[line] -= screen.share[line]
        flow, law = first + buses + np.arange(len(tail)), buses + np.arange(len(tail))
        there, (lowest, highest) = left > 0, screen.limits
        lower = np.concatenate([-angles.upper, np.where(there, lowest, 0)])
        upper = np.concatenate([angles.upper, np.where(there, highest, 0)])
        solver.addVars(len(lower), lower, upper)
        entries: Entries = [
            (tail, flow, -left), (head, flow, left), (tail, self._flow, 1), (head, self._flow, -1),
            (law, flow, 1.0 * ~network.tie),
            *((rows, first + columns, values) for rows, columns, values in angles.entries),
        ]  # fmt: skip
        right = np.concatenate([np.zeros(buses), network.pushed])
        leeway = np.concatenate([np.zeros(buses), np.where(there, 0, np.inf)])
        self._add_rows(entries, right - leeway, right + leeway, [line] * len(right))
        self._modelled.add(line)

    def _add_rows(
        self, entries: Entries, lower: np.ndarray, upper: np.ndarray, owners: list[int]
    ) -> None:
        solver = self._lp.program.solver
        rows = matrix_of(entries, len(owners), solver.getNumCol()).tocsr()
        solver.addRows(len(owners), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        self._owners += owners
