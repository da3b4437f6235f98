"""Contingency analysis of one snapshot, with corrective redispatch after each outage.

The screen clears the outages that a known dispatch withstands, and an LP settles each of the rest.
Only an LP ever fails one.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.operation import BuiltNetwork, Limits, Supply
from tep_ampl.evaluation.outage_lp import Aim, OutageProgram, Point
from tep_ampl.evaluation.outage_screen import Block, OutageScreen
from tep_ampl.evaluation.powerflow import PowerFlow, check_plan
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.conditions import Condition, Conditions, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_SAME_LOSS_MW = 1e-7  # the LPs' own accuracy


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
    """The check of one snapshot, whole and with each of its outages, of which there may be none.

    An LP gives up once its loss passes `give_up_mw`. `with_margins` keeps the dispatches that are
    shown clear of the ratings, where there are outages to allow for. `start`, MW by bus, is the
    dispatch that is tried first.
    """

    def __init__(
        self,
        conditions: Conditions,
        schedule: Schedule,
        snapshot: int,
        screen: OutageScreen,
        run: Run | None,
        give_up_mw: float = np.inf,
        with_margins: bool = False,
        start: np.ndarray | None = None,
    ) -> None:
        self.conditions, self.schedule, self.snapshot = conditions, schedule, snapshot
        self.screen, self.network, self._run = screen, screen.network, run
        self.lost = np.flatnonzero(np.isin(self.network.live, conditions.outages))
        self._give_up_mw, self._start = give_up_mw, start
        self._with_margins = with_margins and len(self.lost) > 0
        self._programs: dict[Aim, OutageProgram | None] = {}
        # What `screened` leaves for `solved`: MW of overload by line, the worst first.
        self.waiting: dict[int, float] = {}

    def condition(self, line: int | None) -> Condition:
        return Condition(self.snapshot, None if line is None else int(self.network.live[line]))

    def alone(self, line: int | None) -> tuple[Case, Plan]:
        """The condition with a circuit of this line out, as a case and a plan of its own."""
        condition = self.condition(line)
        return self.conditions.case_in(condition), self.conditions.plan_in(condition, self.schedule)

    def poll(self) -> None:
        if self._run is not None and self._run.stopped:
            raise CheckStopped

    @cached_property
    def supply(self) -> Supply:
        return Supply(self.network, self.conditions.snapshots[self.snapshot].case, self._start)

    @cached_property
    def whole(self) -> Point | None:
        return self.point(None)

    def point(self, line: int | None) -> Point | None:
        """The least loss with a circuit of this line out, or with nothing out."""
        self.poll()
        eased = None
        if self._with_margins and self._can_redispatch:
            with suppress(SolverError):
                eased = self._from_program(line, Aim.MARGINS)
        if eased and eased.passes:
            return eased
        try:
            least = self._from_program(line, Aim.LEAST_LOSS)
        except SolverError:
            least = self._from_scratch(line, Aim.LEAST_LOSS)
        if eased and least and not least.passes:
            as_good = eased.dispatch.loss_mw < least.dispatch.loss_mw + _SAME_LOSS_MW
            return eased if as_good else least
        return least

    def power_flow(self, point: Point | None) -> PowerFlow:
        """The whole grid's `point` by corridor, or the obstacle if it has none."""
        case, plan = self.alone(None)
        if point is None:
            return check_plan(case, plan)
        assert point.angle is not None
        flow, dispatch = np.zeros(len(plan)), point.dispatch._asdict()
        flow[self.network.live] = point.flows
        return PowerFlow(
            case, plan, angle=point.angle, island=self.network.island, flow=flow, **dispatch
        )

    def forced(self, line: int, failing: Point, whole: PowerFlow, held: bool) -> Point:
        """`PowerFlow.forced` for an outage whose least loss is at `failing`.

        The dispatch of `whole.forced` stays if it is `held`, or if there is no other, and the LODFs
        then give the flows. An LP finds them otherwise, and where the outage splits an island.
        """
        self.poll()
        if whole.operable and (held or self._has_one_forced_flow(whole)):
            (block,) = self.screen.blocks(np.array([line]))
            after = self.screen.after(block, whole.forced_flow[self.network.live])
            if not after.doubtful[0]:
                return Point(whole.forced.dispatch, after.flows[0])
        lower_mw = failing.dispatch.loss_mw - _SAME_LOSS_MW
        if self.supply.imbalance_mw(self.network.islands_after(line)) < lower_mw:
            with suppress(SolverError):  # the verdict stands without this detail
                served = self._from_program(line, Aim.LEAST_OVERLOAD)
                if served and served.dispatch.loss_mw < lower_mw:
                    return served
        return failing  # no overload would serve more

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
                    dispatch, (flows,) = settled.point.dispatch, settled.point.flows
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

    def _has_one_forced_flow(self, whole: PowerFlow) -> bool:
        """Whether nothing is left to choose: no dispatch, no place to shed, no loop of ties."""
        if self._can_redispatch or self.screen.closes_loop.any():
            return False
        return whole.forced.dispatch.loss_mw <= TOLERANCE_MW

    def _from_program(self, line: int | None, aim: Aim) -> Point | None:
        if aim not in self._programs:
            self._programs[aim] = None  # and so it stays, if HiGHS breaks down
            if not self.network.blocked.any():
                self._programs[aim] = OutageProgram(self.screen, self.supply, self._give_up_mw, aim)
        if (program := self._programs[aim]) is None:
            return self._from_scratch(line, aim)
        try:
            return program.whole if line is None else program.without(line)
        except SolverError:
            del self._programs[aim]  # a refused change may have left it half changed
            raise

    def _from_scratch(self, line: int | None, aim: Aim) -> Point | None:
        alone = BuiltNetwork(*self.alone(line))
        limits: Limits = "stretched" if aim is Aim.LEAST_OVERLOAD else "kept"
        if (point := alone.operate(self._start, limits, self._give_up_mw)) is None:
            return None
        return Point(point.dispatch, self.as_if_whole(point.flow, line), point.angle)

    def as_if_whole(self, flow: np.ndarray, line: int | None) -> np.ndarray:
        """A `Point`'s flows, from those of the corridors."""
        flows = flow[self.network.live]
        if line is not None and self.screen.share[line] < 1:
            flows[line] /= 1 - self.screen.share[line]
        return flows
