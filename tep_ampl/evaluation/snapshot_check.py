"""One snapshot's outages, when the dispatch may change after each.

The screen clears the outages that a known dispatch withstands, and an LP settles each of the rest.
Only an LP ever fails one.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.operation import BuiltNetwork, Dispatch, Supply
from tep_ampl.evaluation.outage_lp import OutageProgram, Point
from tep_ampl.evaluation.outage_screen import Block, OutageScreen
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW


class CheckStopped(Exception):
    """The run stopped before the check had an answer. The plan neither passed nor failed."""


class Settled(NamedTuple):
    """Outages that share a dispatch."""

    lost: np.ndarray  # lines
    point: Point | None  # its flows are (outages, lines); None if the LP gave up or has no point

    @property
    def passes(self) -> bool:
        return self.point is not None and self.point.passes


class SnapshotCheck:
    """An LP gives up once its loss passes `give_up_mw`. `with_margins` is for showing loadings."""

    def __init__(
        self,
        conditions: Conditions,
        schedule: Schedule,
        snapshot: int,
        screen: OutageScreen,
        run: Run | None,
        give_up_mw: float = np.inf,
        with_margins: bool = False,
    ) -> None:
        self.conditions, self.schedule, self.snapshot = conditions, schedule, snapshot
        self.screen, self.network, self._run = screen, screen.network, run
        self._give_up_mw, self._with_margins = give_up_mw, with_margins
        self._programs: dict[bool, OutageProgram | None] = {}
        self.lost = np.flatnonzero(np.isin(self.network.live, conditions.outages))
        # What `screened` leaves for `solved`: MW of overload by line, the worst first.
        self.waiting: dict[int, float] = {}

    def condition(self, line: int | None) -> Condition:
        return Condition(self.snapshot, None if line is None else int(self.network.live[line]))

    def poll(self) -> None:
        if self._run is not None and self._run.stopped:
            raise CheckStopped

    @cached_property
    def supply(self) -> Supply:
        return Supply(self.network, self.conditions.snapshots[self.snapshot].case, None)

    @cached_property
    def whole(self) -> Point | None:
        return self.point(None)

    def point(self, line: int | None) -> Point | None:
        """The least loss with a circuit of this line out, or with nothing out."""
        self.poll()
        eased = None
        if self._with_margins and self._can_redispatch:
            with suppress(SolverError):
                eased = self._from_program(line, with_margins=True)
        if eased and eased.passes:
            return eased
        try:
            least = self._from_program(line, with_margins=False)
        except SolverError:
            least = self._from_scratch(line)
        as_good = eased and least and not least.passes and eased.loss_mw < least.loss_mw + 1e-7
        return eased if as_good else least

    def fails(self, corridor: int | None) -> bool:
        """Settle one condition ahead of the others. It is then no longer among `lost`."""
        if corridor is None:
            return not (self.whole and self.whole.passes)
        chosen = self.network.live[self.lost] == corridor
        lines, self.lost = self.lost[chosen], self.lost[~chosen]
        return any(not self.settled(line).passes for line in lines.tolist())

    def screened(self) -> Iterator[Settled]:
        """The outages that the whole grid's dispatch withstands."""
        if (whole := self.whole) is None:
            self.waiting = dict.fromkeys(self.lost.tolist(), 0.0)
            return
        overloads: dict[int, float] = {}
        for block in self.screen.blocks(self.lost):
            self.poll()
            after = self.screen.after(block, whole.flows)
            cleared = after.cleared & whole.passes
            left = block.lost[~cleared].tolist(), after.overload[~cleared].tolist()
            overloads.update(zip(*left, strict=True))
            yield Settled(block.lost[cleared], Point(whole.dispatch, after.flows[cleared]))
        self.waiting = dict(sorted(overloads.items(), key=lambda pair: -pair[1]))

    def solved(self) -> Iterator[Settled]:
        """The outages that `screened` left, the worst first."""
        waiting = np.array(list(self.waiting), int)
        # Where it is cheap, an outage that is shown gets a dispatch of its own.
        own = self._with_margins and self.screen.small
        if own or self.whole is None or not self._can_redispatch:
            yield from map(self.settled, waiting.tolist())
            return
        latest: Point | None = None
        for block in self.screen.blocks(waiting):
            block = yield from self._cleared(block, latest)
            while len(block.lost):
                line, block = int(block.lost[0]), block.only(np.s_[1:])
                yield (settled := self.settled(line))
                if settled.point and settled.passes:
                    dispatch, (flows,) = settled.point
                    restored = self.screen.restored(flows, line, self.whole.flows)
                    if restored is not None:
                        latest = Point(dispatch, restored)
                        block = yield from self._cleared(block, latest)

    def settled(self, line: int) -> Settled:
        point = self.point(line)
        return Settled(np.array([line]), point and Point(point.dispatch, point.flows[None]))

    def release(self) -> None:
        """Free the LPs' memory. They are loaded again if they are needed."""
        self._programs.clear()

    def _cleared(self, block: Block, by: Point | None) -> Generator[Settled, None, Block]:
        """Yields the outages that this dispatch withstands, and returns the others."""
        if by is None:
            return block
        after = self.screen.after(block, by.flows)
        if not (cleared := after.cleared).any():
            return block
        yield Settled(block.lost[cleared], Point(by.dispatch, after.flows[cleared]))
        return block.only(~cleared)

    @cached_property
    def _can_redispatch(self) -> bool:
        return self.supply.leeway_mw > TOLERANCE_MW

    def _from_program(self, line: int | None, with_margins: bool) -> Point | None:
        if with_margins not in self._programs:
            self._programs[with_margins] = None  # and so it stays, if HiGHS breaks down
            if not self.network.blocked.any():
                loaded = OutageProgram(self.screen, self.supply, self._give_up_mw, with_margins)
                self._programs[with_margins] = loaded
        if (program := self._programs[with_margins]) is None:
            return self._from_scratch(line)
        try:
            return program.whole if line is None else program.without(line)
        except SolverError:
            del self._programs[with_margins]  # a refused change may have left it half changed
            raise

    def _from_scratch(self, line: int | None) -> Point | None:
        conditions, condition = self.conditions, self.condition(line)
        alone = BuiltNetwork(
            conditions.case_in(condition), conditions.plan_in(condition, self.schedule)
        )
        if (point := alone.operate(None, give_up_mw=self._give_up_mw)) is None:
            return None
        dispatch = Dispatch(point.generation, point.shed, point.spill, point.dc_flow)
        return Point(dispatch, self.as_if_whole(point.flow, line))

    def as_if_whole(self, flow: np.ndarray, line: int | None) -> np.ndarray:
        """A `Point`'s flows, from those of the corridors."""
        flows = flow[self.network.live]
        if line is not None and self.screen.share[line] < 1:
            flows[line] /= 1 - self.screen.share[line]
        return flows
