"""The least-cost dispatch of a plan in every scenario. It shares no code with the models."""

from dataclasses import dataclass

import numpy as np

from tep_ampl.evaluation.operating_cost.hour_lp import HourLp
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.secure import secure_dispatches
from tep_ampl.evaluation.operating_cost.shift_factors import ShiftFactors
from tep_ampl.evaluation.operation import BuiltNetwork
from tep_ampl.evaluation.snapshot_check import CheckStopped
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_NUMBERS_A_BATCH = 400_000  # hours times columns


@dataclass(frozen=True, eq=False)
class Operation:
    """A plan's operation with no outage. Where load must be shed unpriced, the least is shed.

    Under the investment objective, costs, prices, curtailment and congested hours are all 0.
    """

    problem: Problem
    # By snapshot:
    cost_per_hour: np.ndarray  # in plain currency, with any shedding at its price
    shed_mw: np.ndarray
    spill_mw: np.ndarray  # must-run power that can't be sent
    curtailed_mw: np.ndarray  # what the units with a profile could give, and don't
    loss_mw: np.ndarray  # in circuits and DC lines
    passes: np.ndarray  # it has an operating point, with no spill and no shedding that is barred
    operable: np.ndarray  # some shedding keeps every limit; if not, its figures ignore the limits
    load_price: np.ndarray  # the mean of the bus prices by their demands; nan if it doesn't pass
    # By stage, over its hours:
    mean_price: np.ndarray  # (stages, buses), per MWh, over the hours that pass
    congested_hours: np.ndarray  # (stages, corridors): those in which the limit has a price
    loading: np.ndarray  # (snapshots, corridors), as float32

    @property
    def cost(self) -> float:
        """The present cost, in the case's cost unit."""
        return float(self.problem.hour_weights @ self.cost_per_hour)


def operate(problem: Problem, schedule: Schedule, run: Run | None = None) -> Operation:
    """Raises CheckStopped if `run` stops first."""
    count, stages = len(problem.conditions.snapshots), problem.stages
    buses, corridors = len(problem.case.buses), len(problem.case.corridors)
    operation = Operation(
        problem, *np.zeros((5, count)), *np.zeros((2, count), bool), np.zeros(count),
        np.zeros((stages, buses)), np.zeros((stages, corridors)),
        np.zeros((count, corridors), np.float32),
    )  # fmt: skip
    for stage in range(stages):
        _Stage(operation, schedule, stage, run).operate()
    return operation


class _Stage:
    """Fills in one stage's part of an operation."""

    def __init__(
        self, operation: Operation, schedule: Schedule, stage: int, run: Run | None
    ) -> None:
        self._operation, self._schedule, self._stage, self._run = operation, schedule, stage, run
        self._conditions = operation.problem.conditions
        self._snapshots = self._conditions.scenarios.of_stage(stage)
        self._network = self._network_in(Condition(int(self._snapshots[0])))
        self._offers = Offers(operation.problem, self._network, self._snapshots)
        self._priced_hours = 0.0

    def operate(self) -> None:
        conditions, network, offers = self._conditions, self._network, self._offers
        held = np.zeros(len(self._snapshots), bool)
        if conditions.preventive:
            held[:] = [conditions.holds_dispatch(Condition(s)) for s in self._snapshots.tolist()]
        lp = HourLp(network, offers)
        for batch in self._batches(self._snapshots[~held]):
            hours = offers.hours(batch)
            found = Dispatches.blank(hours, len(network.live))
            for h in range(len(batch)):
                self._poll()
                found.put(slice(h, h + 1), lp.solve(hours.only(slice(h, h + 1))))
            self._record(batch, hours, found)
        outages = self._outages(int(self._snapshots[held][0])) if held.any() else []
        for batch in self._batches(self._snapshots[held]):
            hours = offers.hours(batch)
            self._record(
                batch, hours, secure_dispatches(network, outages, offers, hours, self._poll)
            )
        self._operation.mean_price[self._stage] /= self._priced_hours or 1

    def _poll(self) -> None:
        if self._run and self._run.stopped:
            raise CheckStopped

    def _network_in(self, condition: Condition) -> BuiltNetwork:
        self._poll()
        conditions, schedule = self._conditions, self._schedule
        return BuiltNetwork(
            conditions.case_in(condition, schedule), conditions.plan_in(condition, schedule)
        )

    def _outages(self, snapshot: int) -> list[ShiftFactors]:
        """The networks that a preventive dispatch must suit."""
        conditions = self._conditions
        circuits = conditions.service.circuits(self._stage, self._schedule[self._stage])
        return [
            ShiftFactors(self._network_in(Condition(snapshot, lost)))
            for lost in conditions.losable
            if conditions.holds_dispatch(Condition(snapshot, lost))
            and conditions.service.takes_away(conditions.contingency(lost), circuits)
        ]

    def _batches(self, snapshots: np.ndarray) -> list[np.ndarray]:
        size = 1 + _NUMBERS_A_BATCH // (len(self._offers.price) + len(self._network.live) + 1)
        return [snapshots[first : first + size] for first in range(0, len(snapshots), size)]

    def _record(self, batch: np.ndarray, hours: Hours, found: Dispatches) -> None:
        operation, network, offers, x = self._operation, self._network, self._offers, found.x
        spill = x[:, offers.spill].sum(axis=1)
        barred_shed = x[:, offers.is_barred].sum(axis=1) - spill
        passes = found.operable & (np.maximum(barred_shed, spill) <= TOLERANCE_MW)
        operation.passes[batch], operation.operable[batch] = passes, found.operable
        operation.shed_mw[batch] = x[:, offers.shed].sum(axis=1)
        operation.spill_mw[batch] = spill
        operation.loss_mw[batch] = offers.dc_loss_mw(x)
        rated = np.where(network.capacity > 0, network.capacity, np.inf)
        operation.loading[np.ix_(batch, network.live)] = abs(found.flow) / rated
        if not operation.problem.objective.total:
            return
        operation.cost_per_hour[batch] = x @ offers.price
        operation.curtailed_mw[batch] = offers.curtailed_mw(hours, x)
        drawn = hours.load.clip(min=1e-12)
        paid = (drawn * found.price).sum(axis=1) / drawn.sum(axis=1)
        operation.load_price[batch] = np.where(passes, paid, np.nan)
        lasts = self._conditions.scenarios.hours[batch]
        operation.congested_hours[self._stage, network.live] += lasts @ found.congested
        operation.mean_price[self._stage] += (lasts * passes) @ found.price
        self._priced_hours += float(lasts @ passes)
