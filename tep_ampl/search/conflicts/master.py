"""The master problem: a study's decisions and the ways' states, with cuts for the conditions.

Every cut holds for every plan that works, so any round's bound is valid, even if it is cut short.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tep_ampl.engines import highs
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import Values
from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.models.decision_data import decided_plan, decided_values
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.ranges import MirCut
from tep_ampl.search.conflicts.ways import Ways, way_data

_IDLE = 1e-9  # a cut's multiplier
_SETTINGS = highs.LEAN | {"mip_lp_solver": "simplex"}


class Point(NamedTuple):
    """A solution of the LP."""

    cost: float
    plan: np.ndarray  # in fractions of circuits
    in_state: list[np.ndarray]  # for each stage, (ways, states)
    multipliers: np.ndarray  # of the cuts, stage after stage


class Master:
    """`ways` has an entry for each of the problem's stages, and so has `cuts`."""

    def __init__(self, problem: Problem, ways: Sequence[Ways]) -> None:
        self.problem, self._ways = problem, ways
        alone = Stack(problem, ()).decisions_alone()
        text, data = alone.model + bundled_text("parts/ways"), alone.data | way_data(ways)
        matrix, prices = translate(replace(alone, model=text, data=data)), problem.prices
        self._unit = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        self._matrix = replace(matrix, cost=matrix.cost / self._unit)
        self._states = [np.zeros(each.alive.shape, int) for each in ways]
        for (t, w, s), column in matrix.columns["WayState"].items():
            self._states[t - 1][w - 1, s - 1] = column
        steps = matrix.columns.get("Decided", {})
        self._steps = np.array([(column, *step) for step, column in steps.items()], int)
        self.cuts: list[list[MirCut]] = [[] for _ in ways]

    def add(self, cuts: Sequence[Sequence[MirCut]]) -> None:
        for own, more in zip(self.cuts, cuts, strict=True):
            known = set(map(id, own))
            own += [cut for cut in more if id(cut) not in known]

    def drop_idle_cuts(self, point: Point) -> None:
        leaned_on = iter(point.multipliers > _IDLE)
        self.cuts = [[cut for cut in own if next(leaned_on)] for own in self.cuts]

    def relaxed(self, run: Run) -> Point | None:
        """None if the LP has no solution, or the time ends first."""
        solver = highs.load(self._with_cuts(), run, solve_relaxation=True, time_limit=run.remaining)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = solver.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        pairs = zip(self._states, self._ways, strict=True)
        return Point(
            solver.getObjectiveValue() * self._unit,
            np.array(decided_plan(self.problem, self._matrix.values(values), whole=False)),
            [values[columns].clip(0, 1) * ways.alive for columns, ways in pairs],
            duals[len(self._matrix.row_lower) :],
        )

    def solve(
        self, run: Run, start: Plan | None, within: PlanBounds
    ) -> tuple[SolverAnswer, list[Plan]]:
        """The answer and its plans, the cheapest first."""
        matrix, found = self._with_cuts(), list[Values]()
        column, stage, corridor, count = self._steps.reshape(-1, 4).T
        place = (stage - 1) * len(self.problem.case.corridors) + corridor - 1
        matrix = replace(matrix, lower=matrix.lower.copy(), upper=matrix.upper.copy())
        matrix.lower[column[count <= within.least[place]]] = 1
        matrix.upper[column[count > within.most[place]]] = 0
        unit = self._unit
        part = run.part(listener=lambda step: run.report(bound=step.bound and step.bound * unit))
        settings = _SETTINGS | (highs.NO_HEURISTICS if start else {})
        answer = highs.solve(matrix, part, start and self._start(start), settings, found.append)
        plans = (decided_plan(self.problem, each) for each in (answer.values, *found[::-1]) if each)
        return replace(answer, bound=answer.bound * self._unit), list(dict.fromkeys(plans))

    def _start(self, plan: Plan) -> Values:
        states = {}
        for t, built in enumerate(self.problem.schedule(plan), 1):
            own = (ways := self._ways[t - 1]).states_of(built)
            for w, s in np.argwhere(ways.alive).tolist():
                states[t, w + 1, s + 1] = float(own[w] == s)
        return decided_values(self.problem, plan) | {"WayState": states}

    def _with_cuts(self) -> Matrix:
        matrix, cuts = self._matrix, [(t, cut) for t, own in enumerate(self.cuts) for cut in own]
        if not cuts:
            return matrix
        columns = [self._states[t].ravel()[cut.states] for t, cut in cuts]
        shares, needs = zip(*((cut.shares, cut.need) for _, cut in cuts), strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        entries = np.concatenate(shares), np.concatenate(columns), starts
        rows = sparse.csr_array(entries, shape=(len(needs), len(matrix.cost)))
        return replace(
            matrix,
            rows=sparse.vstack([matrix.rows, rows], format="csr"),
            row_lower=np.append(matrix.row_lower, needs),
            row_upper=np.append(matrix.row_upper, np.full(len(needs), inf)),
        )
