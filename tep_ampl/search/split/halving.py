"""Choose where to cut a part in two, by trying the cuts on its LP."""

from math import inf
from typing import NamedTuple

import numpy as np

from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.ranges import Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.tightening import Tightening

_CANDIDATES = 25
_WHOLE = 1e-6
_LEAST_GAIN = 1e-4  # of the gap, so that one half's gain counts though the other has none


class Half(NamedTuple):
    limits: PlanBounds
    bound: float  # for its plans within the tightening's cutoff
    gain: float  # over the whole part's bound


def halves(run: Run, inner: Tightening, limits: PlanBounds) -> list[Half]:
    """Fewer than k circuits in corridor c, and the rest. The limits must hold two plans or more.

    Of the LP's dearest fractions, c and k are those with the largest product of the two gains.
    """
    ranges, size, offers = inner.ranges, len(limits.least), []
    relaxation = None if ranges.empty else Relaxation(inner.rows(), ranges, run)
    if relaxation and (point := relaxation.least_cost()):
        gap = max(inner.cutoff - point.bound, 0)
        for c, k in _candidates(point.in_state[:size], inner.hull.problem.prices):
            bounds = [_bound(relaxation, ranges, c, gone) for gone in (slice(k, None), slice(k))]
            gains = np.clip(np.subtract(bounds, point.bound), _LEAST_GAIN * gap, gap)
            offers.append((gains.prod(), c, k, bounds, gains.tolist()))
    if not offers:
        c = int((limits.most - limits.least).argmax())
        offers = [(0, c, limits.least[c] + 1, [inf if ranges.empty else inner.bound] * 2, [0, 0])]
    _, c, k, bounds, gained = max(offers)
    fewer, more = (
        limits._replace(most=limits.most.copy()),
        limits._replace(least=limits.least.copy()),
    )
    fewer.most[c], more.least[c] = k - 1, k
    return list(map(Half, (fewer, more), bounds, gained))


def _candidates(in_state: np.ndarray, cost: np.ndarray) -> list[tuple[int, int]]:
    at_least = np.cumsum(in_state[:, ::-1], axis=1)[:, ::-1]
    fraction = np.minimum(at_least, 1 - at_least)
    worth = np.where(fraction > _WHOLE, fraction * cost[:, None], 0)
    worth[:, 0] = 0
    chosen = np.argsort(-worth.ravel())[: min(_CANDIDATES, np.count_nonzero(worth))]
    return [divmod(state, in_state.shape[1]) for state in chosen.tolist()]


def _bound(relaxation: Relaxation, ranges: Ranges, corridor: int, gone: slice) -> float:
    half = ranges.copy()
    half.alive[corridor, gone] = False
    relaxation.confine(half)
    point = relaxation.least_cost()
    return inf if half.empty else point.bound if point else 0.0
