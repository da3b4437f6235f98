"""A built network's least-shedding LP, for the DC check. It reads only the case's own rows.

The variables are changes to a starting dispatch, and the simplex starts from the basis of all the
angles and flows. That basis is the plain power flow of the dispatch, one sparse factorisation. If
it keeps every limit the LP is solved, and if not, the pivots go only to the limits that it breaks.
"""

from collections.abc import Sequence
from copy import copy
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.check_lp import Columns, Entries, Program, negated
from tep_ampl.evaluation.losses import Goal
from tep_ampl.network.case import Case
from tep_ampl.network.elements import TIE_REACTANCE
from tep_ampl.tolerance import TOLERANCE_MW

Limits = Literal["kept", "stretched", "ignored"]
_BALANCED_MW = 1e-8
ANY_TRUE_POINT = Goal(nodes=0)  # with losses, where a point is only shown and decides nothing


class Dispatch(NamedTuple):
    """What an operator sets, in MW. The flows follow from it."""

    generation: np.ndarray
    shed: np.ndarray
    spill: np.ndarray
    dc_flow: np.ndarray

    @property
    def loss_mw(self) -> float:
        """Load shed and power spilled."""
        return float(self.shed.sum() + self.spill.sum())


class OperatingPoint(NamedTuple):
    """A dispatch with its angles, in radians, and each corridor's flow."""

    generation: np.ndarray
    shed: np.ndarray
    spill: np.ndarray
    angle: np.ndarray
    flow: np.ndarray
    dc_flow: np.ndarray

    @property
    def dispatch(self) -> Dispatch:
        return Dispatch(self.generation, self.shed, self.spill, self.dc_flow)


def verdict_goal(give_up_mw: float) -> Goal:
    """With losses: a point that passes, or a proof that none does."""
    return Goal(give_up=give_up_mw, threshold=TOLERANCE_MW)


def columns_of(rows: Sequence[tuple], *fields: str) -> list[np.ndarray]:
    """An array for each named field of a table."""
    return [np.fromiter(map(attrgetter(name), rows), float, len(rows)) for name in fields]


def _islands(ends: np.ndarray, buses: int) -> np.ndarray:
    """Number each bus by its connected part."""
    tail, head = ends
    by_tail = np.argsort(tail, kind="stable")
    starts = np.searchsorted(tail[by_tail], np.arange(buses + 1))
    # Compressed rows are built here, as a conversion to them takes longer than the search.
    rows = np.ones(len(tail)), head[by_tail].astype(np.intc), starts.astype(np.intc)
    return connected_components(sparse.csr_array(rows, shape=(buses, buses)), directed=False)[1]


class BuiltNetwork:
    """A case under a plan. Its lines are the corridors that have a circuit.

    The rows of its LP are a balance for each bus, then a voltage law for each line.
    """

    def __init__(self, case: Case, plan: tuple[float, ...]) -> None:
        self.case, self.plan = case, plan
        if len(plan) != len(case.corridors):
            raise ValueError(f"a plan of {len(plan)} counts for {len(case.corridors)} corridors")
        circuits = columns_of(case.corridors, "existing")[0] + plan
        self.live = np.flatnonzero(circuits > 0)
        circuits, lines = circuits[self.live], [case.corridors[c] for c in self.live.tolist()]
        row = {bus.label: b for b, bus in enumerate(case.buses)}
        self.ends, self.dc_ends = (
            np.array([[row[k.from_bus] for k in links], [row[k.to_bus] for k in links]], int)
            for links in (lines, case.dc_lines)
        )
        self.island = _islands(self.ends, len(row))
        self.references = np.unique(self.island, return_index=True)[1]

        reactance, rating = columns_of(lines, "x_pu", "capacity_mw")
        self._angle_limits = columns_of(lines, "angle_min_deg", "angle_max_deg")
        self._shift = shift = np.array(case.shift_deg)[self.live]
        self.circuits, self.capacity = circuits, circuits * rating
        # A line loses loss_factor·flow² MW.
        self.loss_factor = np.zeros(len(lines))
        if case.lossy:
            self.loss_factor = np.array(case.loss_factors)[self.live] / circuits
        self.lossy = bool(self.loss_factor.any())
        self.proven = True  # with losses: the last point from `operate` has a proven verdict
        self.tie = tie = abs(reactance) < TIE_REACTANCE
        self.per_unit = circuits / np.where(tie, 1, reactance)
        self.per_unit[tie] = abs(self.per_unit).max(initial=1) ** 0.5  # it only sizes the row
        self._per_degree = np.radians(self.per_unit * case.base_mva)
        self.pushed = -self._per_degree * shift  # MW with no angle across the line
        # A MW shed costs more than the overloads that serving it can add, at 1 for each MW.
        self.loss_price_above_overloads = 10 * (1 + len(lines))
        # Blocked lines are those whose angle limits allow no flow that their ratings do.
        self.lowest, self.highest, self.blocked = self.limits(1, self.capacity)
        at_rest = (self.lowest <= 0) & (self.highest >= 0) & (shift == 0)
        self.can_idle = bool(at_rest.all()) and not case.dc_lines  # with all load shed

    def limits(
        self, factor: float, capacity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each line's lowest and highest flow, and whether it is blocked.

        The lines have these ratings, and their angle limits are widened by the factor.
        """
        (low, high), capacity, tie = self._angle_limits, self.most_flow(capacity), self.tie
        degrees = np.array([np.minimum(low, factor * low), np.maximum(high, factor * high)])
        by_angle = np.sort(self._per_degree * (degrees - self._shift), axis=0)
        lowest = np.where(tie, -capacity, np.maximum(-capacity, by_angle[0]))
        highest = np.where(tie, capacity, np.minimum(capacity, by_angle[1]))
        blocked = np.where(tie, (by_angle[0] > 0) | (by_angle[1] < 0), lowest > highest)
        return lowest, highest, blocked

    def most_flow(self, capacity: np.ndarray) -> np.ndarray:
        """The flow f at which f + loss_factor·f²/2 fills each line's capacity."""
        if not self.lossy:
            return capacity
        rated = np.where(np.isfinite(capacity), capacity, 0)
        return 2 * capacity / (1 + np.sqrt((1 + 2 * self.loss_factor * rated).clip(min=0)))

    def loadings(self, flows: np.ndarray, capacity: np.ndarray | None = None) -> np.ndarray:
        """(|flow| + loss / 2) / capacity, for flows that are (..., lines)."""
        sent = abs(flows) + self.loss_factor * flows**2 / 2 if self.lossy else abs(flows)
        return sent / (self.capacity if capacity is None else capacity)

    def islands_without(self, lines: np.ndarray) -> np.ndarray:
        """Each bus's island, once these lines are open."""
        if not len(lines):
            return self.island
        return _islands(np.delete(self.ends, lines, axis=1), len(self.island))

    def along(self) -> Entries:
        """The LP's column for each line's flow: out of its tail, into its head, and in its law."""
        (tail, head), line = self.ends, np.arange(len(self.live))
        return [(tail, line, -1), (head, line, 1), (len(self.island) + line, line, 1.0 * ~self.tie)]

    def angles(self) -> Columns:
        (tail, head), law = self.ends, len(self.island) + np.arange(len(self.live))
        swing = np.full(len(self.island), np.inf)
        swing[self.references] = 0
        entries = [(law, tail, -self.per_unit), (law, head, self.per_unit)]
        return Columns(entries, -swing, swing, basic=True)

    def operate(
        self, dispatch: np.ndarray | None, limits: Limits = "kept", give_up_mw: float = np.inf,
        may_spill: bool = True,
    ) -> OperatingPoint | None:  # fmt: skip
        """The point with the least shed and spill, unless there is none up to `give_up_mw`.

        The lines' limits are kept, or stretched by as little as serves the load, or ignored.
        """
        if self.blocked.any() and limits == "kept":
            return None
        case, lines, along = self.case, len(self.live), self.along()
        supply = Supply(self, case, dispatch)
        excess = np.full(lines, np.inf if limits == "stretched" else 0)
        leeway = np.inf if limits == "ignored" else 0
        lowest, highest = np.minimum(self.lowest, self.highest) - leeway, self.highest + leeway
        loss_price, may_lose = 1, np.ones(len(self.island), bool)
        if limits != "kept":  # only an island's imbalance is then shed
            loss_price = self.loss_price_above_overloads
            may_lose = abs(np.bincount(self.island, supply.lacking))[self.island] >= _BALANCED_MW
            may_lose |= self.lossy
        program = Program(
            np.concatenate([supply.lacking, self.pushed]),
            *supply.columns(loss_price, may_lose, may_spill),
            self.angles(),
            Columns(along, 0, excess, 1, changing=self.lossy),
            Columns(negated(along), 0, excess, 1, changing=self.lossy),
            Columns(along, lowest, highest, basic=True, changing=self.lossy),
        )
        # Where reactances cancel, no overload brings power across, and only shedding would help.
        solvable = self.can_idle and limits == "kept"
        try:
            if self.lossy:
                program.add_losses(self.references, self.ends, self.loss_factor, np.r_[1, -1, 1])
                goal = verdict_goal(give_up_mw) if limits == "kept" else ANY_TRUE_POINT
                if not may_spill:  # any point passes
                    goal = Goal(gap=np.inf)
                parts = program.with_losses(lowest - excess, highest + excess, goal)
                self.proven = program.proven
            else:
                parts = program.solve(self.references, solvable and may_spill, give_up_mw)
        except SolverError as error:
            raise SolverError(f"{case.name}: the DC check failed: {error}") from None
        if parts is None:
            return None
        angle, over, under, within = parts[-4:]
        flow = np.zeros(len(case.corridors))
        flow[self.live] = within + over - under
        settings = supply.dispatch(parts)._asdict()
        return OperatingPoint(angle=angle / case.base_mva, flow=flow, **settings)


def _up_and_down(entries: Entries, lowest: np.ndarray, highest: np.ndarray) -> list[Columns]:
    """A change from `lowest` to `highest`, as a rise and a fall."""
    return [
        Columns(entries, np.maximum(lowest, 0), np.maximum(highest, 0)),
        Columns(negated(entries), np.maximum(-highest, 0), np.maximum(-lowest, 0)),
    ]


class Supply:
    """The buses and DC lines of a case, as the LP's first columns: changes to a balanced start."""

    def __init__(self, network: BuiltNetwork, case: Case, dispatch: np.ndarray | None) -> None:
        self._network = network
        self._read(case)
        self._sent = np.clip(0, self._dc_min, self._dc_max)
        self._start = self._balanced(self._least if dispatch is None else dispatch, self._load)

    def changed_to(self, case: Case) -> "Supply":
        """The same start for other limits, as when a unit or a link is lost."""
        changed = copy(self)
        changed._read(case)
        return changed

    @property
    def lacking(self) -> np.ndarray:
        """What the lines must bring to each bus, at the start."""
        return self._load - self._start

    @property
    def leeway_mw(self) -> float:
        """About how much power can be moved from one source to another."""
        up, down = (self._most - self._start).sum(), (self._start - self._least).sum()
        return float(min(up, down) + (self._dc_max - self._dc_min).sum())

    def room(self, generation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The MW by which each bus's generation can rise, and fall."""
        return self._most - generation, generation - self._least

    def imbalance_mw(self, island: np.ndarray) -> float:
        """A loss that no ratings could avoid: what these islands lack, and can't take."""
        if len(self._sent):  # DC lines may balance them
            return 0.0
        short, surplus = self._demand - self._most, self._least - self._demand
        return float(sum(np.bincount(island, mw).clip(min=0).sum() for mw in (short, surplus)))

    def columns(
        self, loss_price: float, may_lose: np.ndarray | bool = True, may_spill: bool = True
    ) -> list[Columns]:
        bus, dc_line = np.arange(len(self._start)), np.arange(len(self._sent))
        into_bus, out_of_bus = [(bus, bus, 1)], [(bus, bus, -1)]
        tail, head = self._network.dc_ends
        sending = [(tail, dc_line, -1), (head, dc_line, 1 - self._dc_share)]
        sheddable = np.maximum(self._demand, 0) + np.maximum(-self._most, 0)
        spillable = np.maximum(self._least, 0) + np.maximum(-self._demand, 0)
        return [
            *_up_and_down(into_bus, self._least - self._start, self._most - self._start),
            Columns(into_bus, 0, sheddable * may_lose, loss_price),
            Columns(out_of_bus, 0, spillable * may_lose * may_spill, loss_price),
            *_up_and_down(sending, self._dc_min - self._sent, self._dc_max - self._sent),
        ]

    def dispatch(self, parts: list[np.ndarray]) -> Dispatch:
        more, less, shed, spill, dc_more, dc_less = parts[:6]
        generation = (self._start + more - less).clip(self._least, self._most)
        dc_flow = self._sent + dc_more - dc_less
        return Dispatch(generation, shed.clip(min=0), spill.clip(min=0), dc_flow)

    def _read(self, case: Case) -> None:
        self._demand, self._most, self._least = columns_of(
            case.buses, "demand_mw", "gen_max_mw", "gen_min_mw"
        )
        self._dc_min, self._dc_max, self._dc_loss, self._dc_share = columns_of(
            case.dc_lines, "min_mw", "max_mw", "loss_mw", "loss_share"
        )

    @property
    def _load(self) -> np.ndarray:
        """Each bus's demand, with what the DC lines take from it at the start."""
        if not len(sent := self._sent):
            return self._demand
        (tail, head), buses = self._network.dc_ends, len(self._demand)
        arrived = (1 - self._dc_share) * sent - self._dc_loss
        return self._demand + np.bincount(tail, sent, buses) - np.bincount(head, arrived, buses)

    def _balanced(self, dispatch: np.ndarray, load: np.ndarray) -> np.ndarray:
        """The dispatch with each island's mismatch shared by its generators, by their room."""
        island, gen_min, gen_max = self._network.island, self._least, self._most
        dispatch = np.nan_to_num(dispatch).clip(gen_min, gen_max)
        lacking = np.bincount(island, load - dispatch)
        room = np.where(lacking[island] > 0, gen_max, gen_min) - dispatch
        total = np.bincount(island, room)
        share = (lacking / np.where(total != 0, total, np.inf)).clip(0, 1)
        return (dispatch + share[island] * room).clip(gen_min, gen_max)
