"""Preventive dispatch: one for all of a snapshot's outages, by an LP that adds violated limits.

A limit after an outage is a row in the whole grid's flows: f[l] + Σ lodf·f[lost]. A bridge may
carry nothing, since each side must balance without it. Where the screen is in doubt, the LP gets
that outage's whole network instead. An outage of a unit or a link has a dispatch of its own, and
is no concern of this module.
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
        self._outages = check.outages
        self._held = check.lost[~check.outages.of_supply[check.lost]]
        self._owners: list[int] = []  # the outage of each added row
        self._limits: set[tuple[int, int]] = set()  # outage and limited line
        self._modelled: set[int] = set()  # the outages whose whole network is in the LP
        self.point: Point | None = None
        if self._network.lossy:
            raise ValueError("losses change with an outage, so no dispatch can be held through it")
        if self._network.blocked.any():
            return
        check.poll()
        self._lp = OutageProgram(self._outages, check.supply, np.inf)
        (self._flow,) = self._lp.columns
        self.point = self._lp.whole
        while self.point and (self.point.passes or not until_failing) and self._grown(self.point):
            check.poll()
            self.point = self._lp.again()

    @property
    def passes(self) -> bool:
        return self.point is not None and self.point.passes

    def binding(self) -> list[int | None]:
        """The outages, and None for the whole grid, whose limits together force the loss.

        They are those with a price in the LP's dual, so the loss stays if all others are exempted.
        """
        if not self._owners:
            return [None]
        if self.point is None:
            return [None, *dict.fromkeys(self._owners)]
        solution = self._lp.program.solver.getSolution()
        prices = abs(np.array(solution.row_dual[-len(self._owners) :]))
        totals = np.bincount(self._owners, prices)
        lost = [int(outage) for outage in np.argsort(-totals) if totals[outage] > _NO_PRICE]
        limited = (abs(np.array(solution.col_dual)[self._flow]) > _NO_PRICE).any()
        return [*lost, None] if limited or not lost else [*lost]

    def outages(self) -> Iterator[Settled]:
        assert self.point is not None
        check, dispatch, flow = self._check, self.point.dispatch, self.point.flows
        for block in self._screen.blocks(self._held):
            check.poll()
            flows = self._screen.after(block, flow).flows
            for row in np.flatnonzero(np.isin(block.lost, list(self._modelled))):
                outage = block.lost[row]
                alone = flow_under(*check.alone(outage), dispatch)
                flows[row] = check.as_if_whole(alone.flow, outage)
            yield Settled(block.lost, Point(dispatch, flows))

    def _grown(self, point: Point) -> bool:
        """Add what the point breaks. False if it withstands every outage."""
        rows, lost = len(self._owners), self._held
        unsure: dict[int, float] = {}
        for block in self._screen.blocks(lost[~np.isin(lost, list(self._modelled))]):
            self._check.poll()
            unsure |= self._add_limits(block, point.flows)
        if len(self._owners) == rows:
            for outage in sorted(unsure, key=lambda k: -unsure[k])[:_NETWORKS_A_ROUND]:
                self._add_network(outage)
        return len(self._owners) > rows

    def _add_limits(self, block: Block, flow: np.ndarray) -> dict[int, float]:
        """Limit each overloaded line in its worst outage. Gives the outages that no row serves."""
        screen, unsure = self._screen, {}
        lowest, highest = self._outages.limits
        after = screen.after(block, flow)
        no_lodf = np.zeros(block.lodf.shape[1])
        rows: list[tuple[int, int, np.ndarray, float, float]] = []  # lost, limited, lodf, bounds
        inexact = after.doubtful | (~after.cleared & (block.error.max(axis=1) > _EXACT))
        for k in np.flatnonzero(inexact):
            outage = int(block.lost[k])
            if (bridge := self._bridge(outage)) is None or (outage, bridge) in self._limits:
                unsure[outage] = after.overload[k]
            else:
                rows.append((outage, bridge, no_lodf, 0, 0))
        excess = np.where(inexact[:, None], 0, after.excess)
        # Flow can go round a loop of ties in any amount, and differently after each outage.
        loose = self._network.tie & screen.closes_loop.any()
        for limited in np.flatnonzero(excess.max(axis=0) > ROUNDING_MW).tolist():
            k = excess[:, limited].argmax()
            outage, bounds = int(block.lost[k]), (lowest[limited], highest[limited])
            if (outage, limited) not in self._limits and not loose[limited]:
                rows.append((outage, limited, block.lodf[k, :, limited], *bounds))
            elif loose[limited] or excess[k, limited] > TOLERANCE_MW / 10:
                unsure[outage] = after.overload[k]
        if rows:
            lost, lines, lodf, lower, upper = map(np.array, zip(*rows, strict=True))
            each, carrying = np.arange(len(rows)), self._flow[self._outages.lines[lost]]
            entries: Entries = [
                (each, self._flow[lines], 1),
                *((each, carrying[:, j], lodf[:, j]) for j in range(len(no_lodf))),
            ]
            self._add_rows(entries, lower, upper, lost.tolist())
            self._limits |= set(zip(lost.tolist(), lines.tolist(), strict=True))
        return unsure

    def _bridge(self, outage: int) -> int | None:
        """The outage's line, if it has only one and that splits an island."""
        lost, network = self._outages[outage], self._network
        splits = network.islands_without(lost.opened).max() > network.island.max()
        return int(lost.lines[0]) if splits and len(lost.lines) == 1 else None

    def _add_network(self, outage: int) -> None:
        """Add an outage's own angles and flows, which bring each bus what the whole grid's do."""
        network, solver, lost = self._network, self._lp.program.solver, self._outages[outage]
        buses, first, (tail, head) = len(network.island), solver.getNumCol(), network.ends
        angles, left = network.angles(), np.ones(len(tail))
        left[lost.lines] -= lost.share
        flow, law = first + buses + np.arange(len(tail)), buses + np.arange(len(tail))
        there, (lowest, highest) = left > 0, self._outages.limits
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
        self._add_rows(entries, right - leeway, right + leeway, [outage] * len(right))
        self._modelled.add(outage)

    def _add_rows(
        self, entries: Entries, lower: np.ndarray, upper: np.ndarray, owners: list[int]
    ) -> None:
        solver = self._lp.program.solver
        rows = matrix_of(entries, len(owners), solver.getNumCol()).tocsr()
        solver.addRows(len(owners), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        self._owners += owners
