"""The least-cost dispatch of a plan in every scenario. It shares no code with the models."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from threadpoolctl import ThreadpoolController

from tep_ampl.evaluation.operating_cost.hour_lp import HourLp
from tep_ampl.evaluation.operating_cost.lossy_hours import LossyHours
from tep_ampl.evaluation.operating_cost.many_hours import ManyHours
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.secure import SecureHours
from tep_ampl.evaluation.operating_cost.shift_factors import ShiftFactors
from tep_ampl.evaluation.operation import BuiltNetwork, Dispatch
from tep_ampl.evaluation.outages import Outages
from tep_ampl.evaluation.snapshot_check import CheckStopped
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_NUMBERS_A_BATCH = 400_000  # hours times columns
_MANY_HOURS, _MANY_LOSSES = 30, 300  # hours, and hours times lines: fewer are quicker one by one
_SEARCH_EFFORT = 30_000  # hours times lines², in a stage, to better a local minimum with losses
# CPU seconds, as measured on 73 and 500 buses. A number is a bus, corridor or block in an hour.
_SECONDS_A_STAGE, _SECONDS_A_NUMBER, _WITH_LOSSES, _SECURE = 0.01, 2.5e-7, 3.5e-6, 3e-6
_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True, eq=False)
class Operation:
    """A plan's operation with no outage. Where load must be shed unpriced, the least is shed.

    Under the investment objective, costs, prices, curtailment and congestion are not found.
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
    proven: np.ndarray  # no dispatch is better; with losses, the search for one may end early
    load_price: np.ndarray  # the mean of the bus prices by their demands; nan if it doesn't pass
    # By stage, over its hours:
    mean_price: np.ndarray  # (stages, buses), per MWh, over the hours that pass; or nan
    congested_hours: np.ndarray  # (stages, corridors): those in which the limit has a price
    loading: np.ndarray  # (snapshots, corridors), as float32
    # Batches of snapshots, each with its offers and what was taken of them.
    _taken: list[tuple[np.ndarray, Offers, sparse.csr_array]] = field(
        default_factory=list, repr=False
    )

    @property
    def cost(self) -> float:
        """The present cost, in the case's cost unit."""
        return float(self.problem.hour_weights @ self.cost_per_hour)

    @property
    def yearly_costs(self) -> np.ndarray:
        """By stage, the cost of a year, in the case's cost unit."""
        return self.yearly(self.cost_per_hour) / self.problem.objective.currency_per_unit

    def yearly(self, per_hour: np.ndarray) -> np.ndarray:
        """By stage, the sum over a year's hours of a quantity that is given by snapshot."""
        scenarios = self.problem.conditions.scenarios
        return np.bincount(scenarios.stage, scenarios.hours * per_hour)

    def dispatch(self, snapshot: int) -> Dispatch:
        for batch, offers, taken in self._taken:
            if len(row := np.flatnonzero(batch == snapshot)):
                return offers.dispatch(taken[row].toarray()[0])
        raise KeyError(f"snapshot {snapshot} was not operated")


def operate(
    problem: Problem, schedule: Schedule, run: Run | None = None,
    snapshots: ArrayLike | None = None,
) -> Operation:  # fmt: skip
    """Raises CheckStopped if `run` stops first. Given `snapshots`, the others cost 0 and pass."""
    count = len(problem.conditions.snapshots)
    buses, corridors = len(problem.case.buses), len(problem.case.corridors)
    figures = "cost_per_hour", "shed_mw", "spill_mw", "curtailed_mw", "loss_mw", "load_price"
    by_snapshot: dict[str, Any] = {name: np.zeros(count) for name in figures}
    by_snapshot |= {name: np.ones(count, bool) for name in ("passes", "operable", "proven")}
    operation = Operation(
        problem,
        mean_price=np.zeros((problem.stages, buses)),
        congested_hours=np.zeros((problem.stages, corridors)),
        loading=np.zeros((count, corridors), np.float32),
        **by_snapshot,
    )
    chosen = np.arange(count) if snapshots is None else np.unique(np.asarray(snapshots, int))
    stages = problem.conditions.scenarios.stage[chosen]
    with _thread_pools().limit(limits=1, user_api="blas"):  # its matrices are too small for more
        for stage in np.unique(stages).tolist():
            _Stage(operation, schedule, chosen[stages == stage], run).operate()
    return operation


def seconds_to_operate(problem: Problem) -> float:
    """About what `operate` takes, in CPU seconds."""
    case, conditions = problem.case, problem.conditions
    size = len(case.buses) + len(case.corridors) + len(conditions.scenarios.blocks.unit)
    count = len(conditions.snapshots)
    seconds = count * (_WITH_LOSSES if case.lossy else _SECONDS_A_NUMBER)
    if conditions.preventive:
        secure = count if conditions.secure is None else len(conditions.secure)
        screens = len(conditions.losable) * (problem.stages + secure / 20) / 5
        seconds += _SECURE * (secure + screens)
    return _SECONDS_A_STAGE * problem.stages + size * seconds


class _Stage:
    """Fills in one stage's part of an operation."""

    def __init__(
        self, operation: Operation, schedule: Schedule, snapshots: np.ndarray, run: Run | None
    ) -> None:
        self._operation, self._schedule, self._run = operation, schedule, run
        self._conditions = operation.problem.conditions
        self._snapshots = snapshots
        self._stage = self._conditions.snapshots[snapshots[0]].stage
        self._network = self._network_in(Condition(int(self._snapshots[0])))
        self._offers = Offers(operation.problem, self._network, self._snapshots)
        self._priced_hours = 0.0

    def operate(self) -> None:
        conditions, snapshots = self._conditions, self._snapshots
        held = np.zeros(len(snapshots), bool)
        if conditions.preventive:
            held[:] = [conditions.holds_dispatch(Condition(s)) for s in snapshots.tolist()]
        if not held.all():
            self._operate_freely(snapshots[~held])
        if held.any():
            self._operate_securely(snapshots[held])
        self._operation.mean_price[self._stage] /= self._priced_hours or np.nan

    def _operate_freely(self, snapshots: np.ndarray) -> None:
        """Many hours together where that can be done, and then one by one what is in doubt."""
        offers, lines = self._offers, len(self._network.live)
        lp, many = HourLp(self._network, offers, self._poll), self._together(len(snapshots))
        searches = _SEARCH_EFFORT // (lines + 1) ** 2
        for batch in self._batches(snapshots):
            hours = offers.hours(batch)
            found = many.solve(hours) if many else Dispatches.blank(hours, lines)
            passing = found.operable & (found.x @ offers.is_barred <= TOLERANCE_MW)
            local = np.flatnonzero(passing & ~found.proven)[:searches]
            searches -= len(local)
            lp.solve_each(hours, np.flatnonzero(~found.operable), found)
            lp.improve_each(hours, local, found)
            self._record(batch, hours, found)

    def _operate_securely(self, snapshots: np.ndarray) -> None:
        def network_after(lost: int) -> BuiltNetwork:
            return self._network_in(Condition(int(snapshots[0]), lost))

        outages = Outages(self._conditions, self._schedule, self._stage)
        secure = SecureHours(outages, network_after, self._offers, self._poll)
        for batch in self._batches(snapshots):
            hours = self._offers.hours(batch)
            self._record(batch, hours, secure.solve(hours))

    def _together(self, count: int) -> ManyHours | LossyHours | None:
        """The method for so many hours at once; None if they are few, or the grid doesn't suit."""
        network, offers = self._network, self._offers
        if count < _MANY_HOURS and not (network.lossy and count * len(network.live) > _MANY_LOSSES):
            return None
        if not (len(offers.price) and (factors := ShiftFactors(network)).usable):
            return None
        if not network.lossy:
            return ManyHours(factors, offers, self._poll)
        return None if network.tie.any() else LossyHours(factors, offers, self._poll)

    def _poll(self) -> None:
        if self._run and self._run.stopped:
            raise CheckStopped

    def _network_in(self, condition: Condition) -> BuiltNetwork:
        self._poll()
        conditions, schedule = self._conditions, self._schedule
        return BuiltNetwork(
            conditions.case_in(condition, schedule), conditions.plan_in(condition, schedule)
        )

    def _batches(self, snapshots: np.ndarray) -> list[np.ndarray]:
        size = 1 + _NUMBERS_A_BATCH // (len(self._offers.price) + len(self._network.live) + 1)
        return [snapshots[first : first + size] for first in range(0, len(snapshots), size)]

    def _record(self, batch: np.ndarray, hours: Hours, found: Dispatches) -> None:
        operation, network, offers, x = self._operation, self._network, self._offers, found.x
        operation._taken.append((batch, offers, sparse.csr_array(x)))
        spill = x[:, offers.spill].sum(axis=1)
        barred_shed = x[:, offers.is_barred].sum(axis=1) - spill
        passes = found.operable & (np.maximum(barred_shed, spill) <= TOLERANCE_MW)
        operation.passes[batch], operation.operable[batch] = passes, found.operable
        operation.proven[batch] = found.proven
        operation.shed_mw[batch] = x[:, offers.shed].sum(axis=1)
        operation.spill_mw[batch] = spill
        operation.loss_mw[batch] = offers.dc_loss_mw(x) + found.flow**2 @ network.loss_factor
        rated = np.where(network.capacity > 0, network.capacity, np.inf)
        operation.loading[np.ix_(batch, network.live)] = network.loadings(found.flow, rated)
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
