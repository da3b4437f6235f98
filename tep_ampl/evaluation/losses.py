"""An LP's optimum with the true losses, loss = k·flow², of which half is drawn at each end.

Tangents to each parabola give a relaxation, and so a proven bound. Where its solution wastes no
power it is the optimum. Where it does, the wasting lines are held to their latest tangent, which
is Newton's method and ends at a true point. If that point and the bound leave the question open,
the flows' ranges are narrowed and split, and the secant over each range limits the waste.
"""

import heapq
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import highspy
import numpy as np

from tep_ampl.errors import SolverError

_Status = highspy.HighsModelStatus
_REFUSALS = _Status.kInfeasible, _Status.kUnboundedOrInfeasible
_EXACT_MW = 3e-7  # of one line's loss; the LP keeps its rows to 1e-7
_MOST_ROUNDS = 60
_FREE_STEPS = 6  # of Newton's method, after which each step is at most half of the last
_MOST_NARROWINGS = 6
_TANGENTS_KEPT = 4  # for each line, before the slack ones are dropped
_SLACK_MW = 1e-6  # on a narrowed range, for the LP's rounding


class Goal(NamedTuple):
    """When the search may end."""

    gap: float = 1e-8  # relative, between a true point and the bound
    give_up: float = np.inf  # no point above this is wanted
    # If given, all that must be proven is on which side of this the least value lies.
    threshold: float | None = None
    nodes: int = 200  # ranges to try; with none, the first true point is taken


@dataclass(frozen=True)
class Found:
    """The best true point: its columns, its rows' duals and its value. None and inf if none."""

    values: np.ndarray | None = None
    prices: np.ndarray | None = None
    value: float = np.inf
    bound: float = -np.inf  # no true point has less
    proven: bool = False  # the goal was met


class _Solution(NamedTuple):
    values: np.ndarray
    value: float
    flow: np.ndarray
    waste: np.ndarray  # MW by line, above the parabola; negative below it

    @property
    def exact(self) -> bool:
        return bool(abs(self.waste).max(initial=0) <= _EXACT_MW)


class TrueLosses:
    """Adds the lines' losses to a loaded LP, and solves it with them.

    `ends`, (2, lines), are the rows of the balances, which count what enters a bus. A line's flow
    is the sum of its `flow_columns`, (parts, lines), each times its sign. Each line with a loss
    gains a column for its flow and one for its loss, and a *chord*: the row
    loss ≤ k·((a + b)·flow − a·b), which is the secant from a to b, or the tangent if a = b.
    `poll` is called before each solve, and may raise to end the search.
    """

    def __init__(
        self, solver: highspy.Highs, ends: np.ndarray, flow_columns: np.ndarray,
        factors: np.ndarray, signs: Sequence[float] | np.ndarray = (1,),
        poll: Callable[[], None] = lambda: None,
    ) -> None:  # fmt: skip
        self.solver, self._lines = solver, np.flatnonzero(factors)
        self._poll = poll
        self._k, self._ends = abs(factors[self._lines]), ends[:, self._lines]
        self._half = -np.sign(factors[self._lines]) / 2  # an equivalent's resistance may be below 0
        size, first = len(self._lines), solver.getNumCol()
        self._flow, self._loss = first + np.arange(2 * size, dtype=np.int32).reshape(2, size)
        zeros, free = np.zeros(size), np.full(size, np.inf)
        solver.addVars(size, -free, free)
        starts, rows = 2 * np.arange(size), self._ends.T.ravel()
        solver.addCols(size, zeros, zeros, free, 2 * size, starts, rows, self._half.repeat(2))
        parts = np.atleast_2d(flow_columns)[:, self._lines]
        self._add_rows([self._flow, *parts], [-1, *signs], zeros, zeros)
        self._chords = solver.getNumRow() + np.arange(size, dtype=np.int32)
        self._add_rows([self._loss], [1], -free, free)
        self._slopes, self._first_tangent = zeros, solver.getNumRow()
        self._tangent_lines, self._tangent_heights = np.zeros(0, int), np.zeros(0)
        self._held = np.zeros(size, bool)  # to their chords, with their other tangents lifted

    def deliver(self, line: int, share: float) -> None:
        """Draw only this share of a line's loss, as when it has lost some of its circuits."""
        for k in np.flatnonzero(self._lines == line).tolist():
            for row in self._ends[:, k].tolist():
                self.solver.changeCoeff(row, int(self._loss[k]), share * self._half[k])

    def least(self, lowest: np.ndarray, highest: np.ndarray, goal: Goal | None = None) -> Found:
        """The true point of least value, where each line's flow is known to lie in this range."""
        goal, box = goal or Goal(), np.array([lowest, highest])[:, self._lines]
        self._drop_slack_tangents()
        if (relaxed := self._relaxed(box, goal.give_up, secants=False)) is None:
            return Found(bound=goal.give_up, proven=True)
        bound, best = relaxed.value, self._true_point(relaxed, box)
        if goal.nodes and bound < _cutoff(best, goal):
            best, bound = self._branched(box, best, bound, goal)
        proven = bound >= _cutoff(best, goal)
        return Found(best.values, best.prices, best.value, min(bound, best.value), proven)

    def _branched(
        self, box: np.ndarray, best: Found, bound: float, goal: Goal
    ) -> tuple[Found, float]:
        """Spatial branch and bound. Gives the best true point, and the bound."""
        order = count()
        waiting = [(bound, next(order), box)]
        for node in range(goal.nodes):
            if not waiting or waiting[0][0] >= (cutoff := _cutoff(best, goal)):
                break
            _, _, box = heapq.heappop(waiting)
            self._drop_slack_tangents()
            relaxed = self._relaxed(box, cutoff)
            for _ in range(0 if node else _MOST_NARROWINGS):
                if relaxed and not relaxed.exact:
                    box = self._narrowed(box, relaxed.waste > _EXACT_MW, cutoff)
                    relaxed = self._relaxed(box, cutoff)
            if relaxed is None:
                continue
            if relaxed.exact or node % 4 == 0:
                best = min(best, self._true_point(relaxed, box), key=lambda found: found.value)
            if not relaxed.exact:
                line = int(abs(relaxed.waste).argmax())
                for half in _halves(box, line, relaxed.flow[line]):
                    heapq.heappush(waiting, (relaxed.value, next(order), half))
        return best, min(waiting[0][0] if waiting else np.inf, max(_cutoff(best, goal), bound))

    def _relaxed(self, box: np.ndarray, cutoff: float, secants: bool = True) -> _Solution | None:
        """Kelley's cutting planes, until waste is the main error. None if it passes `cutoff`."""
        self._hold(np.zeros(len(self._k), bool))
        self._bound_flows(box)
        self._set_chords(box, np.isfinite(box).all(axis=0) & secants)
        for _ in range(_MOST_ROUNDS):
            if (solution := self._solved()) is None or solution.value > cutoff:
                return None
            short, waste = solution.waste < -_EXACT_MW, solution.waste
            if not short.any() or waste.max() > -10 * waste.min():
                break
            self._add_tangents(short, solution.flow)
        return solution

    def _true_point(self, start: _Solution, box: np.ndarray) -> Found:
        """Newton's method on the lines that waste power, and more tangents on the others."""
        solution: _Solution | None = start
        reach = np.inf
        with suppress(SolverError):  # the bound stands without a point
            for step in range(_MOST_ROUNDS):
                if solution is None:
                    break
                if solution.exact:
                    prices = np.array(self.solver.getSolution().row_dual)
                    return Found(solution.values, prices, solution.value)
                at = solution.flow
                self._hold(self._held | (solution.waste > _EXACT_MW))
                self._add_tangents((solution.waste < -_EXACT_MW) & ~self._held, at)
                self._set_chords(np.array([at, at]), self._held)
                near = np.clip([at - reach, at + reach], *box)
                self._bound_flows(np.where(self._held, near, box))
                if (solution := self._solved()) is None and reach < np.inf:
                    self._bound_flows(box)
                    solution = self._solved()
                if solution and step >= _FREE_STEPS:
                    reach = abs(solution.flow - at)[self._held].max(initial=0) / 2 or np.inf
        return Found()

    def _narrowed(self, box: np.ndarray, chosen: np.ndarray, cutoff: float) -> np.ndarray:
        """The ranges that the relaxation leaves the chosen lines, at values up to `cutoff`."""
        solver, box = self.solver, box.copy()
        model, row = solver.getLp(), solver.getNumRow()
        costs, offset = np.array(model.col_cost_), model.offset_
        priced = np.flatnonzero(costs).astype(np.int32)
        solver.addRow(-np.inf, cutoff - offset, len(priced), priced, costs[priced])
        solver.changeColsCost(len(priced), priced, np.zeros(len(priced)))
        for line in np.flatnonzero(chosen).tolist():
            for end, sign in enumerate((1, -1)):
                solver.changeColCost(int(self._flow[line]), sign)
                self._poll()
                solver.run()
                if solver.getModelStatus() == _Status.kOptimal:
                    reached = sign * (solver.getObjectiveValue() - offset - _SLACK_MW)
                    box[end, line] = np.clip(reached, *box[:, line])
            solver.changeColCost(int(self._flow[line]), 0)
        solver.changeColsCost(len(priced), priced, costs[priced])
        solver.deleteRows(1, np.array([row], np.int32))
        return box

    def _solved(self) -> _Solution | None:
        """None if the LP is infeasible, both from its last basis and from none."""
        self._poll()
        solver, refusals = self.solver, 0
        for presolve in None, "off", "on":
            if presolve:
                solver.clearSolver()
                solver.setOptionValue("presolve", presolve)
            solver.run()
            if (status := solver.getModelStatus()) == _Status.kOptimal:
                values = np.array(solver.getSolution().col_value)
                flow = values[self._flow]
                waste = values[self._loss] - self._k * flow**2
                return _Solution(values, solver.getObjectiveValue(), flow, waste)
            if (refusals := refusals + (status in _REFUSALS)) > 1:
                return None
        raise SolverError(f"HiGHS stopped with: {solver.modelStatusToString(status)}")

    def _bound_flows(self, box: np.ndarray) -> None:
        size, most = len(self._k), self._k * np.square(box).max(axis=0)
        # Away from where it touches, a tangent is below 0.
        least = np.where(self._held, -np.inf, 0)
        self.solver.changeColsBounds(size, self._flow, *np.ascontiguousarray(box))
        self.solver.changeColsBounds(size, self._loss, least, np.where(self._held, np.inf, most))

    def _set_chords(self, box: np.ndarray, chosen: np.ndarray) -> None:
        """A held line's loss equals its chord. The lines that aren't chosen have none."""
        a, b = np.where(chosen, box, 0)
        slopes = np.where(chosen, self._k * (a + b), self._slopes)
        for line in np.flatnonzero(slopes != self._slopes).tolist():
            self.solver.changeCoeff(int(self._chords[line]), int(self._flow[line]), -slopes[line])
        self._slopes, height = slopes, np.where(chosen, -self._k * a * b, np.inf)
        lower = np.where(self._held, height, -np.inf)
        bound_rows(self.solver, self._chords, lower, height)

    def _hold(self, held: np.ndarray) -> None:
        changed = np.flatnonzero((held != self._held)[self._tangent_lines])
        self._held = held
        if len(changed):
            lower = np.where(held[self._tangent_lines], -np.inf, self._tangent_heights)[changed]
            rows = self._first_tangent + changed
            bound_rows(self.solver, rows, lower, np.full(len(rows), np.inf))

    def _add_tangents(self, chosen: np.ndarray, flow: np.ndarray) -> None:
        """loss − 2·k·f·flow ≥ −k·f², at each chosen line's flow f."""
        if len(lines := np.flatnonzero(chosen)):
            k, f = self._k[lines], flow[lines]
            columns, heights = [self._loss[lines], self._flow[lines]], -k * f**2
            self._add_rows(columns, [1, -2 * k * f], heights, np.full(len(lines), np.inf))
            self._tangent_lines = np.concatenate([self._tangent_lines, lines])
            self._tangent_heights = np.concatenate([self._tangent_heights, heights])

    def _drop_slack_tangents(self) -> None:
        if len(self._tangent_lines) <= _TANGENTS_KEPT * len(self._k):
            return
        places = self.solver.getBasis().row_status[self._first_tangent :]
        slack = np.array([place == highspy.HighsBasisStatus.kBasic for place in places], bool)
        if len(slack) == len(self._tangent_lines):
            rows = (self._first_tangent + np.flatnonzero(slack)).astype(np.int32)
            self.solver.deleteRows(len(rows), rows)
            self._tangent_lines = self._tangent_lines[~slack]
            self._tangent_heights = self._tangent_heights[~slack]

    def _add_rows(
        self, columns: list[np.ndarray], values: list, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        """Row i has values[j][i] in columns[j][i]."""
        size, width = len(lower), len(columns)
        index = np.column_stack(columns).ravel()
        data = np.column_stack([value + np.zeros(size) for value in values]).ravel()
        self.solver.addRows(size, lower, upper, len(data), width * np.arange(size), index, data)


def bound_rows(
    solver: highspy.Highs, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> None:
    """highspy's type stubs lack this call."""
    solver.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]


def _cutoff(best: Found, goal: Goal) -> float:
    """Ranges whose bound reaches this need no search."""
    if goal.threshold is not None:
        return -np.inf if best.value <= goal.threshold else goal.threshold
    if best.values is None:
        return goal.give_up
    return min(goal.give_up, best.value - goal.gap * max(abs(best.value), 1))


def _halves(box: np.ndarray, line: int, flow: float) -> tuple[np.ndarray, np.ndarray]:
    """The ranges with one line's split at this flow, or nearer to the middle if it is at an end."""
    low, high = box[:, line]
    if np.isfinite(high - low):
        flow = np.clip(flow, low + (high - low) / 5, high - (high - low) / 5)
    below, above = box.copy(), box.copy()
    below[1, line] = above[0, line] = flow
    return below, above
