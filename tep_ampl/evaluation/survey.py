"""The verdicts and the highest loadings of a check, gathered snapshot by snapshot."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.hours import Hours
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.evaluation.operation import Dispatch
from tep_ampl.evaluation.outage_lp import Point
from tep_ampl.evaluation.powerflow import PowerFlow, check_plan, significant
from tep_ampl.evaluation.preventive import PreventiveDispatch
from tep_ampl.evaluation.snapshot_check import Settled, SnapshotCheck
from tep_ampl.problem.conditions import Condition

_HOURS_A_BATCH = 1_000
_NO_ONE_DISPATCH = (
    "No one dispatch keeps every limit before and after each outage, however much load is shed: "
    "phase shifts, angle limits or DC lines force flows that break a limit."
)
_NO_OPERATING_POINT = "The grid has no operating point, however much load is shed."


class Verdict(NamedTuple):
    """The check's result in one condition. If it fails, the loading is of `PowerFlow.forced`.

    Among very many failing hours that is so in the worst, and the others' is after their shedding.
    """

    condition: Condition
    shed_mw: float
    spill_mw: float
    obstacle: str  # why no amount of shedding helps, if none does
    loading: float  # of the fullest corridor, against the rating that holds in this condition
    fullest: int | None  # that corridor's position; None if nothing flows
    may_shed: bool = False  # shed load has a price here, and is no failure
    proven: bool = True  # False if it fails, and with losses a point that passes may yet exist

    @property
    def passes(self) -> bool:
        return not Loss(self.shed_mw, self.spill_mw, self.obstacle, self.may_shed).fails


class KeptDispatch(NamedTuple):
    """A dispatch by its differences from another, since thousands of whole ones fill the memory."""

    like: Dispatch
    places: np.ndarray
    values: np.ndarray

    @staticmethod
    def of(dispatch: Dispatch, like: Dispatch) -> "KeptDispatch":
        values = np.concatenate(dispatch)
        places = np.flatnonzero(values != np.concatenate(like))
        return KeptDispatch(like, places, values[places])

    @property
    def dispatch(self) -> Dispatch:
        values = np.concatenate(self.like)
        values[self.places] = self.values
        return Dispatch(*np.split(values, len(self.like.generation) * np.arange(1, 4)))


class Loss(NamedTuple):
    """The part of a verdict that needs no loadings."""

    shed_mw: float = 0.0
    spill_mw: float = 0.0
    obstacle: str = ""
    may_shed: bool = False
    proven: bool = True

    @property
    def fails(self) -> bool:
        return bool(self.spill_mw or self.obstacle or (self.shed_mw and not self.may_shed))

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The worst sorts first."""
        return not self.obstacle, not self.fails, -self.shed_mw - self.spill_mw

    @staticmethod
    def of(flow: PowerFlow) -> "Loss":
        return Loss(flow.shed_mw, flow.spill_mw, flow.obstacle, flow.may_shed, flow.proven)

    @staticmethod
    def at(dispatch: Dispatch, proven: bool) -> "Loss":
        shed, spill = significant(dispatch.shed.sum()), significant(dispatch.spill.sum())
        return Loss(shed, spill, proven=proven)


class Survey:
    """The findings of some snapshots' checks.

    A whole grid's loadings can take an LP more, so they wait until some loading is needed.
    `hours` answers for the snapshots that have no check. They show the dispatch of `operation`, and
    if that is priced, so does every whole grid that passes.
    """

    def __init__(
        self, corridors: int, checks: Iterable[SnapshotCheck], with_overloads: bool = True,
        hours: Hours | None = None, operation: Operation | None = None,
    ) -> None:  # fmt: skip
        self._hours, self.operation = hours, operation
        self._with_overloads = with_overloads  # of failing outages, which take an LP each
        self.losses: dict[Condition, Loss] = {}  # of the checks
        self.whole_grids: dict[Condition, PowerFlow] = {}
        self.dispatches: dict[Condition, KeptDispatch] = {}  # after an outage
        self.forced_dispatches: dict[Condition, KeptDispatch] = {}  # after one that fails
        self._highest = np.full(corridors, -1.0)  # until the corridor has a circuit
        self._highest_in = np.full(corridors, None, object)
        self._fullest: dict[Condition, tuple[float, int | None]] = {}
        self._waiting: list[tuple[Condition, np.ndarray]] = []  # whole grids, and their lines
        for check in checks:
            if check.is_preventive:
                self._add_preventive(check)
            else:
                self._add_corrective(check)
        self._rest, self._shed_mw = np.zeros(0, int), np.zeros(0)  # the snapshots left to `hours`
        if hours:
            self._rest = np.setdiff1d(hours.snapshots, [q.snapshot for q in self.whole_grids])
            self._shed_mw = hours.least_shed_mw()
        self._rest_is_loaded = False

    @property
    def passes(self) -> bool:
        rest_passes = not self._hours or self._hours.operation.passes[self._rest].all()
        return bool(rest_passes) and not any(loss.fails for loss in self.losses.values())

    @property
    def shed_mw(self) -> float:
        most = significant(self._shed_mw[self._rest].max(initial=0))
        return max([most, *(loss.shed_mw for loss in self.losses.values())])

    def failing(self) -> dict[Condition, Loss]:
        rest = np.intersect1d(self._rest, self._hours.failing) if self._hours else self._rest
        losses = self.losses | self._losses_in(rest)
        return {q: loss for q, loss in losses.items() if loss.fails}

    def is_operated(self, condition: Condition) -> bool:
        """Its operating point is the one in `operation`."""
        if condition.lost is not None or self.operation is None:
            return False
        own = self.whole_grids.get(condition)
        shown = own is None or (own.passes and self.operation.problem.objective.total)
        return shown and bool(self.operation.passes[condition.snapshot])

    def worst_first(self) -> tuple[Verdict, ...]:
        def rank(v: Verdict) -> tuple:
            place = v.condition.snapshot, -1 if v.condition.lost is None else v.condition.lost
            return losses[v.condition].rank, -round(v.loading, 9), place

        self._add_all_loadings()
        losses = self.losses | self._losses_in(self._rest)
        verdicts = (
            Verdict(q, *loss[:3], *self._fullest[q], *loss[3:]) for q, loss in losses.items()
        )
        return tuple(sorted(verdicts, key=rank))

    def highest_loadings(self) -> tuple[np.ndarray, tuple[Condition | None, ...]]:
        """Each corridor's highest loading, and the condition in which it occurs."""
        self._add_all_loadings()
        return self._highest.clip(min=0), tuple(self._highest_in)

    def _losses_in(self, snapshots: np.ndarray) -> dict[Condition, Loss]:
        """Those of some snapshots that are left to `hours`."""
        if not self._hours:
            return {}
        found, conditions = self._hours.operation, self._hours.conditions
        columns = self._shed_mw, found.spill_mw, found.operable, found.passes | found.proven
        rows = zip(snapshots.tolist(), *(a[snapshots].tolist() for a in columns), strict=True)
        losses = {}
        for s, shed, spill, operable, proven in rows:
            q, obstacle = Condition(s), "" if operable else _NO_OPERATING_POINT
            amounts = significant(shed), significant(spill)
            losses[q] = Loss(*amounts, obstacle, conditions.may_shed(q), proven)
        return losses

    def _add_corrective(self, check: SnapshotCheck) -> None:
        self._add_whole_grid(check, check.whole)
        self._add_outages(check, chain(check.screened(), check.solved()))

    def _add_preventive(self, check: SnapshotCheck) -> None:
        found = PreventiveDispatch(check)
        binding = set() if found.passes else set(map(check.condition, found.binding()))
        if found.point is None:  # each condition then shows what it can do alone
            self._add_corrective(check)
            met = filter(check.conditions.holds_dispatch, map(check.condition, (None, *check.lost)))
            if not any(self.losses[condition].obstacle for condition in met):
                for q in binding:
                    self.losses[q] = self.losses[q]._replace(obstacle=_NO_ONE_DISPATCH)
            return
        self._add_whole_grid(check, found.point)
        if check.condition(None) not in binding:
            self.losses[check.condition(None)] = Loss()
        self._add_outages(check, found.outages(), binding)
        self._add_outages(check, map(check.settled, check.of_supply))

    def _add_whole_grid(self, check: SnapshotCheck, point: Point | None) -> None:
        condition = check.condition(None)
        flow = self.whole_grids[condition] = check.power_flow(point)
        self.losses[condition] = Loss.of(flow)
        self._waiting.append((condition, check.network.live))

    def _add_outages(
        self,
        check: SnapshotCheck,
        outages: Iterable[Settled],
        binding: set[Condition] | None = None,
    ) -> None:
        """Record the outages' losses, dispatches and loadings.

        `binding` is given for a preventive dispatch, whose loss shows in those alone.
        """
        whole = self.whole_grids[check.condition(None)]
        like = Dispatch(whole.generation, whole.shed, whole.spill, whole.dc_flow)
        for lost, point in outages:
            if not (met := [check.condition(outage) for outage in lost]):
                continue
            if point is None:
                alone = check_plan(*check.alone(lost[0]))
                self.losses[met[0]] = Loss.of(alone)
                flows = check.as_if_whole(alone.forced_flow, lost[0])[None]
            else:
                self.dispatches |= dict.fromkeys(met, KeptDispatch.of(point.dispatch, like))
                loss = Loss.at(point.dispatch, lost[0] not in check.unproven)
                flows = point.flows.copy()
                for k, q in enumerate(met):
                    self.losses[q] = loss if binding is None or q in binding else Loss()
                    if self._with_overloads and self.losses[q].fails:
                        failing = Point(point.dispatch, flows[k])
                        forced = check.forced(int(lost[k]), failing, whole, binding is not None)
                        self.forced_dispatches[q] = KeptDispatch.of(forced.dispatch, like)
                        flows[k] = forced.flows
            self._add_waiting_loadings()  # first, so that a tie names the whole grid
            loadings = check.network.loadings(flows, check.outages.capacity)
            self._add_loadings(met, check.network.live, loadings)

    def _add_all_loadings(self) -> None:
        self._add_waiting_loadings()
        if not self._hours or self._rest_is_loaded:
            return
        conditions, self._rest_is_loaded = self._hours.conditions, True
        for stage, plan in enumerate(self._hours.schedule):
            live = np.flatnonzero(conditions.service.ac_circuits(stage, plan))
            own = self._rest[conditions.scenarios.stage[self._rest] == stage]
            for first in range(0, len(own), _HOURS_A_BATCH):
                batch = own[first : first + _HOURS_A_BATCH]
                met = list(map(Condition, batch.tolist()))
                self._add_loadings(met, live, self._operated_loadings(batch)[:, live])

    def _operated_loadings(self, snapshots: np.ndarray) -> np.ndarray:
        """They are stored in single precision, whose noise must not look like an overload."""
        assert self.operation is not None
        return self.operation.loading[snapshots].astype(float).round(6)

    def _add_waiting_loadings(self) -> None:
        for condition, live in self._waiting:
            flow = self.whole_grids[condition]
            if self.is_operated(condition):
                loading = self._operated_loadings(np.array(condition.snapshot))
            else:
                loading = flow.forced_loading if self.losses[condition].fails else flow.loading
            self._add_loadings([condition], live, loading[None, live])
        self._waiting.clear()

    def _add_loadings(self, met: list[Condition], live: np.ndarray, loadings: np.ndarray) -> None:
        """Record `loadings`, which is (conditions, lines). `live` has the lines' corridors."""
        for condition, row in zip(met, loadings, strict=True):
            fullest = int(live[row.argmax()]) if row.any() else None
            self._fullest[condition] = float(row.max(initial=0)), fullest
        highest = loadings.max(axis=0)
        higher = np.flatnonzero(highest > self._highest[live] + 1e-9)
        self._highest[live[higher]] = highest[higher]
        for corridor, k in zip(live[higher], loadings[:, higher].argmax(axis=0), strict=True):
            self._highest_in[corridor] = met[k]
