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
from tep_ampl.evaluation.lossy_screen import after_with_losses
from tep_ampl.evaluation.operation import BuiltNetwork, Limits, Supply
from tep_ampl.evaluation.outage_lp import Aim, OutageProgram, Point
from tep_ampl.evaluation.outage_screen import Block, OutageScreen, Screened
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

    lost: np.ndarray  # their numbers in `Outages`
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
        self.outages = screen.outages
        self.lost = np.arange(len(self.outages) if conditions.is_secure(snapshot) else 0)
        self.may_shed = conditions.may_shed(Condition(snapshot))
        self.unproven: set[int | None] = set()  # with losses: these may yet have a passing point
        self._give_up_mw, self._start = give_up_mw, start
        self._with_margins = with_margins and len(self.lost) > 0
        self._programs: dict[Aim, OutageProgram | None] = {}
        # What `screened` leaves for `solved`: MW of overload by outage, the worst first.
        self.waiting: dict[int, float] = {}

    @property
    def is_preventive(self) -> bool:
        """Some of its outages must be withstood by the whole grid's dispatch."""
        return self.conditions.preventive and len(self.of_supply) < len(self.lost)

    @property
    def of_supply(self) -> list[int]:
        """Its outages that lose a unit or a link, and so always have a dispatch of their own."""
        return self.lost[self.outages.of_supply[self.lost]].tolist()

    def without_outages(self) -> "SnapshotCheck":
        self.lost = self.lost[:0]
        return self

    def condition(self, outage: int | None) -> Condition:
        return Condition(self.snapshot, None if outage is None else int(self.outages.lost[outage]))

    def alone(self, outage: int | None) -> tuple[Case, Plan]:
        """The condition after this outage, as a case and a plan of its own."""
        conditions, q = self.conditions, self.condition(outage)
        return conditions.case_in(q, self.schedule), conditions.plan_in(q, self.schedule)

    def poll(self) -> None:
        if self._run is not None and self._run.stopped:
            raise CheckStopped

    @cached_property
    def supply(self) -> Supply:
        case = self.conditions.case_in(self.condition(None), self.schedule)
        return Supply(self.network, case, self._start)

    @cached_property
    def whole(self) -> Point | None:
        """The least loss with nothing out. If it may shed, it sheds more to avoid all spill."""
        point = self.point(None)
        if not self.may_shed or self._passes_whole(point):
            return point
        alone = BuiltNetwork(*self.alone(None))
        found = alone.operate(self._start, may_spill=False)
        self._note_proof(None, alone.proven)
        return Point(found.dispatch, found.flow[alone.live], found.angle) if found else point

    def point(self, outage: int | None) -> Point | None:
        """The least loss after this outage, or with nothing out."""
        self.poll()
        eased = None
        if self._with_margins and self._can_redispatch:
            with suppress(SolverError):
                eased = self._from_program(outage, Aim.MARGINS)
        if eased and eased.passes:
            return eased
        try:
            least = self._from_program(outage, Aim.LEAST_LOSS)
        except SolverError:
            least = self._from_scratch(outage, Aim.LEAST_LOSS)
        if eased and least and not least.passes:
            as_good = eased.dispatch.loss_mw < least.dispatch.loss_mw + _SAME_LOSS_MW
            return eased if as_good else least
        return least

    def power_flow(self, point: Point | None) -> PowerFlow:
        """The whole grid's `point` by corridor, or the obstacle if it has none."""
        case, plan = self.alone(None)
        if point is None:
            return check_plan(case, plan, may_shed=self.may_shed)
        assert point.angle is not None
        flow, dispatch = np.zeros(len(plan)), point.dispatch._asdict()
        flow[self.network.live] = point.flows
        return PowerFlow(
            case, plan, angle=point.angle, island=self.network.island, flow=flow, **dispatch,
            may_shed=self.may_shed, proven=None not in self.unproven,
        )  # fmt: skip

    def forced(self, outage: int, failing: Point, whole: PowerFlow, held: bool) -> Point:
        """`PowerFlow.forced` for an outage whose least loss is at `failing`.

        The dispatch of `whole.forced` stays if it is `held`, or if there is no other, and the LODFs
        then give the flows. An LP finds them otherwise, and where the outage splits an island.
        """
        self.poll()
        if whole.operable and (held or self._has_one_forced_flow(whole)):
            (block,) = self.screen.blocks(np.array([outage]))
            after = self.screen.after(block, whole.forced_flow[self.network.live])
            if not after.doubtful[0]:
                return Point(whole.forced.dispatch, after.flows[0])
        lower_mw = failing.dispatch.loss_mw - _SAME_LOSS_MW
        islands = self.network.islands_without(self.outages[outage].opened)
        if (self._supply_after(outage) or self.supply).imbalance_mw(islands) < lower_mw:
            with suppress(SolverError):  # the verdict stands without this detail
                served = self._from_program(outage, Aim.LEAST_OVERLOAD)
                if served and served.dispatch.loss_mw < lower_mw:
                    return served
        return failing  # no overload would serve more

    def fails(self, condition: Condition) -> bool:
        """Settle one condition ahead of the others. It is then no longer among `lost`."""
        if condition.lost is None:
            return not self._passes_whole(self.whole)
        chosen = self.outages.lost[self.lost] == condition.lost
        found, self.lost = self.lost[chosen], self.lost[~chosen]
        return any(not self.settled(outage).passes for outage in found.tolist())

    def screened(self) -> Iterator[Settled]:
        """The outages that the whole grid's dispatch withstands."""
        if not len(self.lost):
            return
        if (whole := self.whole) is None:
            self.waiting = dict.fromkeys(self.lost.tolist(), 0.0)
            return
        overloads: dict[int, float] = {}
        for block in self.screen.blocks(self.lost):
            self.poll()
            after, change = self._after(block, whole)
            cleared = after.cleared & whole.passes
            left = block.lost[~cleared].tolist(), after.overload[~cleared].tolist()
            overloads.update(zip(*left, strict=True))
            if change is None:
                yield Settled(block.lost[cleared], Point(whole.dispatch, after.flows[cleared]))
                continue
            for k in np.flatnonzero(cleared).tolist():
                dispatch = whole.dispatch._replace(generation=whole.dispatch.generation + change[k])
                yield Settled(block.lost[[k]], Point(dispatch, after.flows[[k]]))
        self.waiting = dict(sorted(overloads.items(), key=lambda pair: -pair[1]))

    def solved(self) -> Iterator[Settled]:
        """The outages that `screened` left, the worst first."""
        waiting = np.array(list(self.waiting), int)
        # Where it is cheap, an outage that is shown gets a dispatch of its own.
        own = self._with_margins and self.screen.small
        if not len(waiting) or own or self.whole is None or not self._can_redispatch:
            yield from map(self.settled, waiting.tolist())
            return
        latest: Point | None = None
        for block in self.screen.blocks(waiting):
            block = yield from self._cleared(block, latest)
            while len(block.lost):
                outage, block = int(block.lost[0]), block.only(np.s_[1:])
                yield (settled := self.settled(outage))
                if settled.point and settled.passes:
                    dispatch, (flows,) = settled.point.dispatch, settled.point.flows
                    restored = self.screen.restored(flows, outage, self.whole.flows)
                    if restored is not None:
                        latest = Point(dispatch, restored)
                        block = yield from self._cleared(block, latest)

    def settled(self, outage: int) -> Settled:
        point = self.point(outage)
        return Settled(np.array([outage]), point and Point(point.dispatch, point.flows[None]))

    def release(self) -> None:
        """Free the LPs' memory. They are loaded again if they are needed."""
        self._programs.clear()

    def _after(self, block: Block, whole: Point) -> tuple[Screened, np.ndarray | None]:
        """The flows after these outages, and any change in generation that their losses take."""
        if not self.network.lossy:
            return self.screen.after(block, whole.flows), None
        room = self.supply.room(whole.dispatch.generation)
        return after_with_losses(self.screen, block, whole.flows, *room)

    def _cleared(self, block: Block, by: Point | None) -> Generator[Settled, None, Block]:
        """Yields the outages that this dispatch withstands, and returns the others."""
        if by is None:
            return block
        after = self.screen.after(block, by.flows)
        if not (cleared := after.cleared).any():
            return block
        yield Settled(block.lost[cleared], Point(by.dispatch, after.flows[cleared]))
        return block.only(~cleared)

    def _passes_whole(self, point: Point | None) -> bool:
        if point and self.may_shed:
            return bool(point.dispatch.spill.sum() <= TOLERANCE_MW)
        return bool(point and point.passes)

    def _note_proof(self, outage: int | None, proven: bool) -> None:
        self.unproven = self.unproven - {outage} if proven else self.unproven | {outage}

    def _supply_after(self, outage: int) -> Supply | None:
        """None if the outage loses no unit and no link."""
        if not self.outages.of_supply[outage]:
            return None
        return self.supply.changed_to(self.alone(outage)[0])

    @cached_property
    def _can_redispatch(self) -> bool:
        return self.supply.leeway_mw > TOLERANCE_MW

    def _has_one_forced_flow(self, whole: PowerFlow) -> bool:
        """Whether nothing is left to choose: no dispatch, no place to shed, no loop of ties."""
        if self._can_redispatch or self.network.lossy or self.screen.closes_loop.any():
            return False
        return whole.forced.dispatch.loss_mw <= TOLERANCE_MW

    def _from_program(self, outage: int | None, aim: Aim) -> Point | None:
        if aim not in self._programs:
            self._programs[aim] = None  # and so it stays, if HiGHS breaks down
            if not self.network.blocked.any():
                self._programs[aim] = OutageProgram(
                    self.outages, self.supply, self._give_up_mw, aim, self.poll
                )
        if (program := self._programs[aim]) is None:
            return self._from_scratch(outage, aim)
        try:
            if outage is None:
                point, proven = program.whole, program.whole_is_proven
            else:
                point = program.without(self.outages[outage], self._supply_after(outage))
                proven = program.program.proven
        except SolverError:
            del self._programs[aim]  # a refused change may have left it half changed
            raise
        if aim is Aim.LEAST_LOSS:
            self._note_proof(outage, proven)
        return point

    def _from_scratch(self, outage: int | None, aim: Aim) -> Point | None:
        alone = BuiltNetwork(*self.alone(outage))
        limits: Limits = "stretched" if aim is Aim.LEAST_OVERLOAD else "kept"
        point = alone.operate(self._start, limits, self._give_up_mw)
        if aim is Aim.LEAST_LOSS:
            self._note_proof(outage, alone.proven)
        if point is None:
            return None
        return Point(point.dispatch, self.as_if_whole(point.flow, outage), point.angle)

    def as_if_whole(self, flow: np.ndarray, outage: int | None) -> np.ndarray:
        """A `Point`'s flows, from those of the corridors."""
        flows = flow[self.network.live]
        if outage is not None:
            lines, share, _ = self.outages[outage]
            flows[lines[share < 1]] /= 1 - share[share < 1]
        return flows
