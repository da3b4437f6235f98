"""What a worker does with a part: solve it up to a target, or cut it in two."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from tep_ampl.engines import highs, solve_instance
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.parts import Limits
from tep_ampl.search.bounds.ranges import Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.routes import Routes
from tep_ampl.search.bounds.tightening import PASSES, Tightening

_SETTINGS = highs.LEAN | highs.NO_HEURISTICS
_TIE_MARGIN = 1e-7
_TIGHTENING_SHARE = 0.3
_CANDIDATES = 30
_WHOLE = 1e-6


class Solved(NamedTuple):
    answer: SolverAnswer  # its bound holds only for the plans within the target; it has no values
    plans: list[Plan]
    seconds: float


class Half(NamedTuple):
    limits: Limits
    bound: float  # for its plans within the target
    weight: float  # in proportion to its expected work


class Halved(NamedTuple):
    halves: list[Half]
    seconds: float


def solve_by_routes(run: Run, case: Case, limits: Limits, target: float) -> Solved:
    routes = Routes(case, *limits)
    return _solved(run, routes, routes.instance(target * (1 + _TIE_MARGIN)))


def solve_by_hull(run: Run, whole: Tightening, limits: Limits, target: float) -> Solved:
    """The part has less to spend than the whole, so its ranges narrow further."""
    inner, brief = whole.within(*limits, target), run.part(_TIGHTENING_SHARE * run.remaining)
    inner.add_covers(brief, PASSES)
    if inner.bound <= target and inner.probe(brief, Workers(brief)):
        inner.add_covers(brief, PASSES)
    if inner.ranges.empty:
        return Solved(SolverAnswer("infeasible", inf), [], run.elapsed)
    instance = inner.hull.instance(inner.ranges, inner.covers, target * (1 + _TIE_MARGIN))
    return _solved(run, inner.hull, instance)


def _solved(run: Run, model: Routes | Hull, instance: ModelInstance) -> Solved:
    plans: dict[Plan, None] = {}

    def found(values: Values) -> None:
        if values:
            plans[model.plan(values)] = None

    answer = solve_instance(instance, run.part(gap=0.0), None, False, _SETTINGS, found)
    found(answer.values)
    return Solved(replace(answer, values={}), list(plans), run.elapsed)


def halve(run: Run, whole: Tightening, limits: Limits, target: float, doubling: float) -> Halved:
    """Split on "at least k circuits in corridor c", where the LP says that least work is left.

    A half whose LP rises by `gain` is taken to need 2^(−gain / doubling) of the part's work. The
    candidates are the dearest fractions of the part's own LP. The part must hold two plans or more.
    """
    inner = whole.within(*limits, target)
    inner.add_covers(run, PASSES)
    ranges, offers = inner.ranges, []
    relaxation = None if ranges.empty else Relaxation(inner.rows(), ranges, run)
    if relaxation and (point := relaxation.least_cost()):
        for c, k in _candidates(point.in_state, inner.hull.case.grid.cost, len(limits.least)):
            bounds = [_bound(relaxation, ranges, c, states) for states in (slice(k, None), slice(k))]
            gains = np.clip(bounds, point.bound, max(target, point.bound)) - point.bound
            weights = 2 ** (-gains / doubling)
            offers.append((weights.sum(), c, k, bounds, weights.tolist()))
    if not offers:
        c = int((limits.most - limits.least).argmax())
        bound = inf if ranges.empty else 0.0
        offers = [(0, c, limits.least[c] + 1, [bound, bound], [1.0, 1.0])]
    _, c, k, bounds, weights = min(offers)
    fewer, more = Limits(limits.least, limits.most.copy()), Limits(limits.least.copy(), limits.most)
    fewer.most[c], more.least[c] = k - 1, k
    return Halved(list(map(Half, (fewer, more), bounds, weights)), run.elapsed)


def _candidates(in_state: np.ndarray, cost: np.ndarray, corridors: int) -> list[tuple[int, int]]:
    """Corridors and counts. Only the first `corridors` rows hold the plan."""
    at_least = np.cumsum(in_state[:corridors, ::-1], axis=1)[:, ::-1]
    fraction = np.minimum(at_least, 1 - at_least)
    worth = np.where(fraction > _WHOLE, fraction * cost[:corridors, None], 0).ravel()
    chosen = np.argsort(-worth)[: min(_CANDIDATES, np.count_nonzero(worth))]
    return [divmod(state, in_state.shape[1]) for state in chosen.tolist()]


def _bound(relaxation: Relaxation, ranges: Ranges, corridor: int, dropped: slice) -> float:
    half = ranges.copy()
    half.alive[corridor, dropped] = False
    relaxation.confine(half)
    point = relaxation.least_cost()
    return inf if half.empty else point.bound if point else 0.0
