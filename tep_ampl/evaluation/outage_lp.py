"""One snapshot's least-shedding LP, loaded once and changed for each outage."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.check_lp import Columns, Program, negated
from tep_ampl.evaluation.operation import ANY_TRUE_POINT, Dispatch, Supply, verdict_goal
from tep_ampl.evaluation.outages import Outage, Outages
from tep_ampl.tolerance import TOLERANCE_MW

# For a dispatch with margin: from each share of a line's rating on, the price of a MW on it.
_MARGINS = {0.8: 1.0, 0.95: 20.0}
_LOSS_PRICE_WITH_MARGINS = 1e4


class Aim(Enum):
    """What the LP minimises."""

    LEAST_LOSS = auto()  # load shed and power spilled, within every limit
    MARGINS = auto()  # also the flows near their ratings, so its loss is not proven least
    LEAST_OVERLOAD = auto()  # the MW past the limits, with all reachable load served


class Point(NamedTuple):
    """A dispatch and its flows."""

    dispatch: Dispatch
    flows: np.ndarray  # (lines,), with a line that lost a circuit counted as in `OutageScreen`
    angle: np.ndarray | None = None  # radians; the screen works out none

    @property
    def passes(self) -> bool:
        return bool(max(self.dispatch.shed.sum(), self.dispatch.spill.sum()) <= TOLERANCE_MW)


class OutageProgram:
    """A snapshot's LP, solved from its last basis for each outage. `whole` has nothing lost."""

    def __init__(
        self, outages: Outages, supply: Supply, give_up_mw: float, aim: Aim = Aim.LEAST_LOSS,
        poll: Callable[[], None] = lambda: None,
    ) -> None:  # fmt: skip
        self._outages, self._supply, self._give_up_mw, self._aim = outages, supply, give_up_mw, aim
        self._network = network = outages.network
        along = network.along()
        self._loss_price, band_prices = {
            Aim.LEAST_LOSS: (1.0, []),
            Aim.MARGINS: (_LOSS_PRICE_WITH_MARGINS, list(_MARGINS.values())),
            Aim.LEAST_OVERLOAD: (network.loss_price_above_overloads, [1.0]),
        }[aim]
        *bands, free = self._bounds(network.lowest, network.highest, network.capacity)
        kinds = [(way, price) for price in band_prices for way in (along, negated(along))]
        self.program = program = Program(
            np.concatenate([supply.lacking, network.pushed]),
            *(
                columns._replace(changing=bool(outages.of_supply.any()))
                for columns in supply.columns(self._loss_price)
            ),
            network.angles(),
            *(
                Columns(way, lower, upper, price, changing=True)
                for (way, price), (lower, upper) in zip(kinds, bands, strict=True)
            ),
            Columns(along, free[0], free[1], basic=True, changing=True),
        )
        # A line's flow is the signed sum of its columns, which are the last blocks.
        self._signs = np.array([1.0, -1.0] * len(band_prices) + [1.0])
        self.columns = np.array([program.positions(b) for b in range(-len(self._signs), 0)])
        self._in_emergency: np.ndarray | None = None
        if network.lossy:
            program.add_losses(
                network.references, network.ends, network.loss_factor, self._signs, poll
            )
            self.whole = self._with_losses(network.lowest, network.highest)
        else:
            parts = program.solve(network.references, network.can_idle, give_up_mw)
            self.whole = self._point(parts)
        self.whole_is_proven = program.proven

    def without(self, outage: Outage, supply: Supply | None = None) -> Point | None:
        """The point after an outage, unless there is none up to `give_up_mw`.

        `supply` is what is left, if a unit or a link is lost.
        """
        if self._in_emergency is None:
            self._in_emergency = self._bounds(*self._outages.limits, self._outages.capacity)
            self._bound(self.columns, *self._in_emergency.swapaxes(0, 1))
        with ExitStack() as changes:
            for line, share in zip(outage.lines.tolist(), outage.share.tolist(), strict=True):
                change = self._opened(line) if share == 1 else self._weakened(line, 1 - share)
                changes.enter_context(change)
            if supply:
                changes.enter_context(self._supplied(supply))
            if not self._network.lossy:
                return self.again()
            limits = np.array(self._outages.limits)
            limits[:, outage.opened] = 0
            return self._with_losses(*limits)

    def again(self) -> Point | None:
        return self._point(self.program.again(self._network.can_idle, self._give_up_mw))

    @contextmanager
    def _opened(self, line: int) -> Iterator[None]:
        """Take a line out of service: it has no flow, and no voltage law."""
        assert self._in_emergency is not None
        network, columns = self._network, self.columns[:, line]
        law, pushed = len(network.island) + line, network.pushed[line]
        self._bound(columns, *np.zeros((2, len(columns))))
        self.program.solver.changeRowBounds(law, -np.inf, np.inf)
        try:
            yield
        finally:
            self._bound(columns, *self._in_emergency[:, :, line].T)
            self.program.solver.changeRowBounds(law, pushed, pushed)

    @contextmanager
    def _weakened(self, line: int, left: float) -> Iterator[None]:
        """Take one of a line's circuits out: its law and limits stay, and `left` is delivered."""
        tail, head = self._network.ends[:, line].tolist()

        def deliver(share: float) -> None:
            for column, sign in zip(self.columns[:, line].tolist(), self._signs, strict=True):
                self.program.solver.changeCoeff(tail, column, -sign * share)
                self.program.solver.changeCoeff(head, column, sign * share)
            if self.program.losses:
                self.program.losses.deliver(line, share)
            if self._aim is Aim.LEAST_OVERLOAD:  # only the circuits that are left are overloaded
                for column in self.columns[:-1, line].tolist():
                    self.program.solver.changeColCost(column, share)

        deliver(left)
        try:
            yield
        finally:
            deliver(1)

    @contextmanager
    def _supplied(self, supply: Supply) -> Iterator[None]:
        def change_to(supply: Supply) -> None:
            self._supply = supply
            self.program.rebound(supply.lacking, supply.columns(self._loss_price))

        usual = self._supply
        change_to(supply)
        try:
            yield
        finally:
            change_to(usual)

    def _with_losses(self, lowest: np.ndarray, highest: np.ndarray) -> Point | None:
        goal = verdict_goal(self._give_up_mw) if self._aim is Aim.LEAST_LOSS else ANY_TRUE_POINT
        leeway = np.inf if self._aim is Aim.LEAST_OVERLOAD else 0
        return self._point(self.program.with_losses(lowest - leeway, highest + leeway, goal))

    def _bound(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.program.solver.changeColsBounds(columns.size, *map(np.ravel, (columns, lower, upper)))

    def _bounds(self, lowest: np.ndarray, highest: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """(blocks, 2, lines): each priced band, forward and back, and then the free flow."""
        if self._aim is Aim.LEAST_LOSS:
            return np.array([(lowest, highest)])
        if self._aim is Aim.LEAST_OVERLOAD:
            excess = np.zeros(len(lowest)), np.full(len(lowest), np.inf)
            return np.array([excess, excess, (lowest, highest)])
        rated = np.isfinite(capacity)
        edges = [self._network.most_flow(share * capacity) for share in (*_MARGINS, 1)]
        ups, downs = ([np.clip(s * edge, lowest, highest) for edge in edges] for s in (1, -1))
        bounds = np.zeros((2 * len(_MARGINS) + 1, 2, len(rated)))
        bounds[:-1:2, 1][:, rated] = np.diff(np.array(ups)[:, rated], axis=0)
        bounds[1::2, 1][:, rated] = -np.diff(np.array(downs)[:, rated], axis=0)
        bounds[-1] = downs[0], ups[0]
        return bounds

    def _point(self, parts: list[np.ndarray] | None) -> Point | None:
        if parts is None:
            return None
        first_flow = -len(self._signs)
        angle = parts[first_flow - 1] / self._network.case.base_mva
        return Point(self._supply.dispatch(parts), self._signs @ parts[first_flow:], angle)
