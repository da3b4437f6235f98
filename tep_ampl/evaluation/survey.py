"""The verdicts and the highest loadings of a check, gathered snapshot by snapshot."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.operation import Dispatch
from tep_ampl.evaluation.outage_lp import Point
from tep_ampl.evaluation.powerflow import check_plan, significant
from tep_ampl.evaluation.preventive import PreventiveDispatch
from tep_ampl.evaluation.snapshot_check import SnapshotCheck
from tep_ampl.problem.conditions import Condition

_NO_ONE_DISPATCH = (
    "No one dispatch keeps every limit before and after each outage, however much load is shed: "
    "phase shifts, angle limits or DC lines force flows that break a limit."
)


class Verdict(NamedTuple):
    condition: Condition
    shed_mw: float
    spill_mw: float
    obstacle: str  # why no amount of shedding helps, if none does
    loading: float  # of the fullest corridor, against the rating that holds in this condition
    fullest: int | None  # that corridor's position

    @property
    def passes(self) -> bool:
        return not (self.shed_mw or self.spill_mw or self.obstacle)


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


class Survey:
    def __init__(self, corridors: int) -> None:
        self.loading = np.full(corridors, -1.0)  # until the corridor has a circuit
        self.loaded_in = np.full(corridors, None, object)
        self.dispatches: dict[Condition, KeptDispatch] = {}
        self._verdicts: dict[Condition, Verdict] = {}
        self._like: Dispatch | None = None

    def worst_first(self) -> tuple[Verdict, ...]:
        def rank(v: Verdict) -> tuple:
            place = v.condition.snapshot, -1 if v.condition.lost is None else v.condition.lost
            return not v.obstacle, -v.shed_mw - v.spill_mw, -round(v.loading, 9), place

        return tuple(sorted(self._verdicts.values(), key=rank))

    def add(self, check: SnapshotCheck) -> None:
        self._like = None
        if check.conditions.preventive and len(check.lost):
            self._add_preventive(check)
        else:
            self._add_corrective(check)

    def _add_corrective(self, check: SnapshotCheck) -> None:
        self._record(check, [None], check.whole)
        for lost, point in chain(check.screened(), check.solved()):
            self._record(check, lost.tolist(), point)

    def _add_preventive(self, check: SnapshotCheck) -> None:
        found = PreventiveDispatch(check)
        binding = set() if found.passes else {check.condition(line) for line in found.binding()}
        met = [check.condition(line) for line in (None, *check.lost)]
        if found.point is None:  # each condition then shows what it can do alone
            self._add_corrective(check)
            if not any(self._verdicts[condition].obstacle for condition in met):
                for q in binding:
                    self._verdicts[q] = self._verdicts[q]._replace(obstacle=_NO_ONE_DISPATCH)
            return
        self._record(check, [None], found.point)
        for lost, point in found.outages():
            self._record(check, lost.tolist(), point)
        for q in set(met) - binding:
            self._verdicts[q] = self._verdicts[q]._replace(shed_mw=0.0, spill_mw=0.0)

    def _record(self, check: SnapshotCheck, lost: list[int | None], point: Point | None) -> None:
        if not lost:
            return
        network, met, obstacle = check.network, [check.condition(line) for line in lost], ""
        if point is None:
            plan = check.conditions.plan_in(met[0], check.schedule)
            alone = check_plan(check.conditions.case_in(met[0]), plan)
            dispatch = Dispatch(alone.generation, alone.shed, alone.spill, alone.dc_flow)
            point = Point(dispatch, check.as_if_whole(alone.flow, lost[0]))
            obstacle = alone.obstacle
        else:
            self._like = self._like or point.dispatch
            self.dispatches |= dict.fromkeys(met, KeptDispatch.of(point.dispatch, self._like))
        rating = 1 if lost[0] is None else check.screen.rating
        loadings = abs(np.atleast_2d(point.flows)) / (rating * network.capacity)
        shed, spill = (significant(mw.sum()) for mw in (point.dispatch.shed, point.dispatch.spill))
        for condition, row in zip(met, loadings, strict=True):
            fullest = int(network.live[row.argmax()]) if len(row) else None
            loading = float(row.max(initial=0))
            self._verdicts[condition] = Verdict(condition, shed, spill, obstacle, loading, fullest)
        highest = loadings.max(axis=0)
        higher = np.flatnonzero(highest > self.loading[network.live] + 1e-9)
        self.loading[network.live[higher]] = highest[higher]
        for corridor, k in zip(
            network.live[higher], loadings[:, higher].argmax(axis=0), strict=True
        ):
            self.loaded_in[corridor] = met[k]
