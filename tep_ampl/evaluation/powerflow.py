"""The DC power flow of one condition, redispatched to shed the least load."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.operation import BuiltNetwork, Dispatch, OperatingPoint, columns_of
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.elements import Bus
from tep_ampl.network.validation import named
from tep_ampl.tolerance import TOLERANCE_MW

CLEARLY_FAILING_MW = 100 * TOLERANCE_MW
_MOST_FULL_LINES = 200


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """A plan's operating point with the least load shed. Arrays follow the case's order.

    If it has none, `obstacle` says why. The point is then one that passes the limits, or all zeros
    if even that is impossible.
    """

    case: Case
    plan: Plan
    shed: np.ndarray  # MW of load that a bus goes without
    spill: np.ndarray  # MW of must-run generation or fixed injection that a bus can't send
    generation: np.ndarray  # MW
    angle: np.ndarray  # radians, from the first bus of the island
    island: np.ndarray  # DC lines join no islands
    flow: np.ndarray  # MW of a whole corridor, from_bus to to_bus
    dc_flow: np.ndarray  # MW sent into each DC line at its from_bus
    obstacle: str = ""
    forced_dispatch: Dispatch | None = None  # that of `forced`, where it is already chosen
    may_shed: bool = False  # shed load has a price here, and is no failure
    proven: bool = True  # False if it fails, and with losses a point that passes may yet exist

    @property
    def operable(self) -> bool:
        """Whether some amount of shedding keeps every limit."""
        return not self.obstacle

    @cached_property
    def loading(self) -> np.ndarray:
        """Share of each corridor's capacity, with half its loss; 0 where it has no circuit."""
        return self._share_of_capacity(self.flow)

    @cached_property
    def loss(self) -> np.ndarray:
        """MW that each corridor loses. Its `flow` is that at its middle."""
        return self._losses_at(self.flow)

    @cached_property
    def forced(self) -> OperatingPoint:
        """The point with all reachable load served, past the limits: where a plan falls short.

        The dispatch is the one with the least overload. With hundreds of full lines that takes
        long to find, so the generators then pick up the shed load in proportion to their room.
        """
        own = OperatingPoint(*(getattr(self, name) for name in OperatingPoint._fields))
        if not self.operable or self.passes:
            return own
        with suppress(SolverError):  # the verdict stands without this detail
            if chosen := self.forced_dispatch:
                network = BuiltNetwork(_held_at(self.case, chosen), self.plan)
                point = network.operate(None, "stretched")
                return point._replace(**chosen._asdict()) if point else own
            network = BuiltNetwork(self.case, self.plan)
            congested = (self.loading > 1 - 1e-6).sum() > _MOST_FULL_LINES
            return network.operate(self.generation, "ignored" if congested else "stretched") or own
        return own

    @property
    def forced_flow(self) -> np.ndarray:
        return self.forced.flow

    @cached_property
    def forced_loading(self) -> np.ndarray:
        return self._share_of_capacity(self.forced_flow)

    def _share_of_capacity(self, flow: np.ndarray) -> np.ndarray:
        (rating,) = columns_of(self.case.corridors, "capacity_mw")
        return (abs(flow) + self._losses_at(flow) / 2) / (self._circuits * rating)

    def _losses_at(self, flow: np.ndarray) -> np.ndarray:
        return np.array(self.case.loss_factors) * flow**2 / self._circuits

    @cached_property
    def _circuits(self) -> np.ndarray:
        """1 where there is none, and so no flow."""
        circuits = columns_of(self.case.corridors, "existing")[0] + self.plan
        return np.where(circuits > 0, circuits, 1)

    @property
    def shed_mw(self) -> float:
        return significant(self.shed.sum())

    @property
    def spill_mw(self) -> float:
        return significant(self.spill.sum())

    @property
    def whole(self) -> bool:
        return all(added == round(added) for added in self.plan)

    @property
    def passes(self) -> bool:
        return self.operable and not self.spill_mw and (self.may_shed or not self.shed_mw)

    @property
    def dc_feasible(self) -> bool:
        return self.whole and self.passes


def significant(megawatts: float) -> float:
    return round(float(megawatts), 6) if megawatts > TOLERANCE_MW else 0.0


def check_plan(
    case: Case, plan: Sequence[float], dispatch: np.ndarray | None = None, may_shed: bool = False
) -> PowerFlow:
    """Redispatch to shed and spill as little as both of Kirchhoff's laws allow.

    `dispatch`, each bus's generation, is tried first. It changes the time, and not the verdict.
    Where it `may_shed`, it sheds more if that avoids all spill.
    """
    plan = tuple(plan)
    network = BuiltNetwork(case, plan)
    point = network.operate(dispatch)
    if may_shed and point and significant(point.spill.sum()):
        point = network.operate(dispatch, may_spill=False) or point
    found = partial(
        PowerFlow, case, plan, island=network.island, may_shed=may_shed, proven=network.proven
    )
    if point:
        return found(**point._asdict())
    proven = network.proven
    forced = network.operate(dispatch, "stretched")
    sizes = [len(case.buses)] * 4 + [len(plan), len(case.dc_lines)]
    point = forced or OperatingPoint(*map(np.zeros, sizes))
    obstacle = (
        f"The grid has no operating point, however much load is shed: {_cause(network, forced)}."
    )
    if not proven:
        obstacle = "No operating point with the true losses was found, however much load is shed."
    return found(obstacle=obstacle, **point._asdict())


def flow_under(case: Case, plan: Plan, dispatch: Dispatch) -> PowerFlow:
    """The operating point of a dispatch that is known to keep the limits."""
    held = check_plan(_held_at(case, dispatch), plan)
    return replace(held, case=case, proven=True, **dispatch._asdict())


def _held_at(case: Case, dispatch: Dispatch) -> Case:
    """The case with each bus's supply and each DC line's flow fixed."""
    supplied = (dispatch.generation + dispatch.shed - dispatch.spill).tolist()
    buses = (Bus(b.label, b.demand_mw, mw, mw) for b, mw in zip(case.buses, supplied, strict=True))
    sent = zip(case.dc_lines, dispatch.dc_flow.tolist(), strict=True)
    dc_lines = (line._replace(min_mw=mw, max_mw=mw) for line, mw in sent)
    return replace(case, buses=tuple(buses), dc_lines=tuple(dc_lines))


def _cause(network: BuiltNetwork, forced: OperatingPoint | None) -> str:
    if network.blocked.any():
        blocked = corridors_named(network.case, network.live[network.blocked])
        return f"no flow within the rating of {blocked} meets the angle limits there"
    causes = []
    if any(network.case.shift_deg):
        causes.append("phase shifts around a loop with no net reactance don't add up to 0")
    if network.case.dc_lines:
        causes.append("an island can't supply or take a DC line's least flow and losses")
    if forced is None:
        return ", or ".join(causes) or "Kirchhoff's laws have no solution"
    flow = forced.flow[network.live]
    excess = np.maximum(flow - network.highest, network.lowest - flow)
    worst = excess >= min(TOLERANCE_MW, excess.max(initial=0))
    return (
        "phase shifts, angle limits or DC lines force flows that break a limit. With the load "
        f"served, that is so on {corridors_named(network.case, network.live[worst])}"
    )


def corridors_named(case: Case, chosen: np.ndarray) -> str:
    """'corridors 1 (a-b) and 2 (b-c)', for some positions or a mask."""
    corridors = (case.corridors[c] for c in np.arange(len(case.corridors))[chosen])
    return named("corridor", "corridors", [f"{c.id} ({c.ends})" for c in corridors])
