"""Benders' master problem as an LP: a study's decisions, any conditions that bind, and the cuts."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tep_ampl.engines import highs
from tep_ampl.engines.instance import ModelInstance
from tep_ampl.engines.matrix import translate
from tep_ampl.errors import SolverError
from tep_ampl.models.refinements import OperatingCuts
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.search.benders.cuts import CutPool
from tep_ampl.search.benders.stage_cost import StageCost
from tep_ampl.search.bounds.hull import Hull

_Status = highspy.HighsModelStatus
_STOPPED = _Status.kTimeLimit, _Status.kInterrupt
_MOST_ROWS = 150  # of cuts in the LP; past that, the slacker half goes back to the pools
_LEAST_VIOLATION = 1e-6  # of the unit of cost: the LP's own accuracy is a tenth of this


class Point(NamedTuple):
    """The LP's solution. Its cost is inf if there is none, and -inf if the run stopped first."""

    cost: float
    decided: np.ndarray  # by step
    levels: list[np.ndarray]  # for each pool
    investment: float

    @property
    def exists(self) -> bool:
        return abs(self.cost) < inf


class Master:
    """Its *steps* are the variables `Decided`: a place of a plan has more than so many circuits."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        prices = problem.prices[(problem.prices > 0) & problem.allowed.bounds.free]
        self.unit = float(np.median(prices)) if len(prices) else 1.0
        stages = np.unique(problem.conditions.scenarios.stage[problem.hour_weights > 0]).tolist()
        self.pools = [CutPool(t, StageCost(problem, t, run), self.unit) for t in stages]
        self.floor = float(sum(pool.cost.floor.sum() for pool in self.pools))
        most = problem.allowed.bounds.most
        self.place = np.repeat(np.arange(len(most)), most)
        self.count = np.arange(len(self.place)) - np.repeat(most.cumsum() - most, most)
        self.precision = 0.0  # a cut counts if it would add so much to the cost
        self.load(Stack(problem, ()))

    def load(self, stack: Stack) -> None:
        """Go on with these conditions and these plans left out. The pools keep the cuts."""
        self.stack, size = stack, len(self.problem.case.corridors)
        matrix = translate(replace(self.instance(0), relax_integers=True))
        scaled = replace(matrix, cost=matrix.cost / self.unit, offset=matrix.offset / self.unit)
        self._highs = highs.load_lp(scaled, self._run, **highs.DEVEX)
        self._first_cut, self._constants = len(matrix.row_lower), np.zeros(0)
        self._cost = matrix.cost

        def columns(name: str, *index: np.ndarray) -> np.ndarray:
            members = zip(*((each + 1).tolist() for each in index), strict=True)
            return np.array([matrix.columns[name][member] for member in members], np.int32)

        self._steps = columns("Decided", *divmod(self.place, size), self.count)
        self._levels = [
            columns("Serving", p.stage + 0 * p.count, p.corridor, p.count) for p in self.pools
        ]
        sizes = [len(pool.cost.floor) for pool in self.pools]
        self._groups = np.split(columns("AboveFloor", np.arange(sum(sizes))), np.cumsum(sizes)[:-1])

    def instance(self, most_cuts: int) -> ModelInstance:
        """The model with so many of each stage's cuts."""
        stack = self.stack.refined(operating_cuts=self._operating_cuts(most_cuts))
        return Hull(stack).instance() if stack.held else stack.decisions_alone()

    def solve(self, lower: np.ndarray, upper: np.ndarray, cutoff: float) -> Point:
        """Within these bounds on the steps, and every cut of the pools, or else past the cutoff."""
        solver = self._highs
        solver.changeColsBounds(len(self._steps), self._steps, 1.0 * lower, 1.0 * upper)
        while (status := self._run_lp()) == _Status.kOptimal:
            solution = solver.getSolution()
            values, cost = np.array(solution.col_value), solver.getObjectiveValue() * self.unit
            decided, levels = (
                values[self._steps].clip(0, 1),
                [values[at].clip(0, 1) for at in self._levels],
            )
            point = Point(cost, decided, levels, float(self._cost[self._steps] @ decided))
            if cost >= cutoff or self._run.stopped:
                return point
            least = max(self.precision / self.unit, _LEAST_VIOLATION)
            violated = [
                pool.most_violated(own, values[groups], least)
                for pool, own, groups in zip(self.pools, levels, self._groups, strict=True)
            ]
            if not any(map(len, violated)):
                return point
            self._drop_slack_cuts(np.array(solution.row_value))
            self._add_cuts(violated)
        return Point(-inf if status in _STOPPED else inf, 1.0 * lower, [], 0.0)

    def separate(self, levels: list[np.ndarray], every: int = 1) -> float:
        """Estimate a point's operating cost from one in `every` sampled hour, and keep its cuts."""
        total, least = 0.0, max(self.precision / self.unit, _LEAST_VIOLATION)
        for pool, own in zip(self.pools, levels, strict=True):
            estimate = pool.cost.at(pool.shares(own), every, self._run)
            pool.add(own, estimate.constant, estimate.by_state, least)
            total += estimate.cost.sum()
        return total

    def known(self, levels: list[np.ndarray]) -> float:
        """What the pools already prove of a point's operating cost."""
        pairs = zip(self.pools, levels, strict=True)
        return self.floor + self.unit * sum(p.bounds(p.heights(own)).sum() for p, own in pairs)

    def levels_of(self, plan: Plan) -> list[np.ndarray]:
        schedule, service = self.problem.schedule(plan), self.problem.conditions.service
        return [p.levels_of(service.circuits(p.stage, schedule[p.stage])) for p in self.pools]

    def plan_of(self, steps: np.ndarray) -> Plan:
        return tuple(np.bincount(self.place, steps, len(self.problem.prices)).astype(int).tolist())

    def _run_lp(self) -> highspy.HighsModelStatus:
        """A failure, or a claim that there is no solution, is tried again from no basis."""
        solver = self._highs
        for _ in range(2):
            solver.setOptionValue("time_limit", solver.getRunTime() + self._run.remaining)
            solver.run()
            if (status := solver.getModelStatus()) in (_Status.kOptimal, *_STOPPED):
                return status
            solver.clearSolver()
        if status not in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            raise SolverError(f"HiGHS stopped with: {solver.modelStatusToString(status)}")
        return status

    def _drop_slack_cuts(self, row_values: np.ndarray) -> None:
        if len(self._constants) > _MOST_ROWS * len(self.pools):
            slack = row_values[self._first_cut :] - self._constants
            dropped = np.flatnonzero(slack > max(np.median(slack), _LEAST_VIOLATION))
            self._highs.deleteRows(len(dropped), (self._first_cut + dropped).astype(np.int32))
            self._constants = np.delete(self._constants, dropped)

    def _add_cuts(self, chosen: list[np.ndarray]) -> None:
        for pool, cuts, levels, groups in zip(
            self.pools, chosen, self._levels, self._groups, strict=True
        ):
            own = np.hstack([-pool.slope[cuts], np.eye(len(groups))[pool.group[cuts]]])
            rows, lower = sparse.csr_array(own), pool.constant[cuts]
            columns = np.append(levels, groups)[rows.indices]
            self._highs.addRows(
                len(cuts), lower, lower + inf, rows.nnz, rows.indptr, columns, rows.data
            )
            self._constants = np.append(self._constants, lower)

    def _operating_cuts(self, most: int) -> OperatingCuts:
        size, width = len(self.problem.case.corridors), max(p.cost.lp.width for p in self.pools)
        parts, first = [], 0
        for pool in self.pools:
            cuts, floor = pool.latest(most), pool.cost.floor
            slope = np.zeros((len(cuts), size, width))
            slope[:, pool.corridor, pool.count] = pool.slope[cuts]
            stage = np.full(len(floor), pool.stage)
            parts.append((stage, floor, first + pool.group[cuts], pool.constant[cuts], slope))
            first += len(floor)
        stage, floor, group, constant, slope = map(np.concatenate, zip(*parts, strict=True))
        return OperatingCuts(stage, floor, group, constant, slope, self.unit)
