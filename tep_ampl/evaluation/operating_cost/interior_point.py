"""Mehrotra's interior point method on many hours at once, with the true losses.

    min cost·x,  where  into @ x − Dᵀf − |D|ᵀ(k·f²/2) = load,  f = b·Dθ + pushed

x and the flows f have bounds, and D is +1 at a line's tail and −1 at its head. Each Newton step is
reduced to an angle and a price for each bus. Arrays have the hours along their last axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tep_ampl.evaluation.operating_cost.bus_systems import BusSystems
from tep_ampl.evaluation.operation import BuiltNetwork

_MOST_STEPS = 70
_BALANCED_MW, _GAP = 2e-7, 2e-9  # at each bus; and relative
_TO_BOUNDARY = 0.995
_DAMPING = 1e-7  # per MW², so that flows come to rest where many dispatches cost the same


class Point(NamedTuple):
    """v is x and then f, each as a share of its range."""

    above: np.ndarray  # v
    below: np.ndarray  # 1 − v
    lower_dual: np.ndarray
    upper_dual: np.ndarray
    angle: np.ndarray
    price: np.ndarray
    law_dual: np.ndarray


class Data(NamedTuple):
    load: np.ndarray
    lower: np.ndarray  # of x and then f
    span: np.ndarray


class InteriorPoint:
    def __init__(self, network: BuiltNetwork, into: sparse.csc_array, cost: np.ndarray) -> None:
        self._network, self._into, self._cost = network, into.tocsr(), cost[:, None]
        self._squares = self._into.power(2)
        bus = sparse.eye_array(len(network.island), format="csr")
        self._at_tail, self._at_head = (bus[ends].T.tocsr() for ends in network.ends)
        self._k, self._b = network.loss_factor[:, None], network.per_unit[:, None]
        # A column with two entries is a DC line, which links their buses.
        self._dc = np.flatnonzero(np.diff(into.indptr) == 2)
        entries = into.indptr[self._dc] + np.arange(2)[:, None]
        self._dc_product = into.data[entries].prod(axis=0)[:, None]
        ends = np.hstack([network.ends, into.indices[entries]])
        self._systems = BusSystems(len(network.island), ends, network.references)

    def solve(self, data: Data, poll: Callable[[], None]) -> Point:
        """Each hour's point that meets the conditions for a minimum; nan if none was reached."""
        point = self._start(data)
        answers = Point(*(np.full(table.shape, np.nan) for table in point))
        open_, offered = np.arange(data.load.shape[1]), len(self._cost)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                poll()
                x, flow = np.split(data.lower + data.span * point.above, [offered])
                errors = self._errors(data, x, flow, point.angle)
                scale = (abs(self._cost) * abs(x)).sum(axis=0) + 1e3
                gap = _dot(point.above, point.lower_dual) + _dot(point.below, point.upper_dual)
                worst = np.maximum(*(abs(error).max(axis=0) for error in errors))
                done = (worst <= _BALANCED_MW) & (gap <= _GAP * scale)
                for table, new in zip(answers, point, strict=True):
                    table[:, open_[done]] = new[:, done]
                if not (on := ~done & np.isfinite(worst + gap)).any():
                    break
                if not on.all():
                    open_, gap, scale, flow = open_[on], gap[on], scale[on], flow.compress(on, 1)
                    point = Point(*(table.compress(on, 1) for table in point))
                    data = Data(*(table.compress(on, 1) for table in data))
                    errors = [error.compress(on, 1) for error in errors]
                newton = self._newton(data, point, flow, *errors)
                point = _stepped(point, newton, gap, _GAP * scale / 10)
        return answers

    def _start(self, data: Data) -> Point:
        """Mid-range, but with next to nothing of what is dear, and duals that meet the costs."""
        offered = len(self._cost)
        usual = np.median(abs(self._cost[self._cost < self._cost.max()])) + 1
        slope = np.zeros(data.span.shape)
        slope[:offered] = (self._cost - usual) * data.span[:offered]
        product = usual * np.maximum(abs(data.load).sum(axis=0), 1) / len(data.load)
        # The root of product / v − product / (1 − v) = slope.
        above = 2 * product / (slope + 2 * product + np.hypot(slope, 2 * product))
        return Point(
            above, 1 - above, product / above, product / (1 - above), np.zeros(data.load.shape),
            np.full(data.load.shape, usual), np.zeros(data.span[offered:].shape),
        )  # fmt: skip

    def _errors(
        self, data: Data, x: np.ndarray, flow: np.ndarray, angle: np.ndarray
    ) -> list[np.ndarray]:
        """Of the balances and of the voltage laws, in MW."""
        half, (tail, head) = self._k / 2 * flow**2, self._network.ends
        sent = self._at_tail @ (half + flow) + self._at_head @ (half - flow)
        driven = self._b * (angle[tail] - angle[head]) + self._network.pushed[:, None]
        return [self._into @ x - sent - data.load, flow - driven]

    def _newton(
        self, data: Data, point: Point, flow: np.ndarray, surplus: np.ndarray, slip: np.ndarray
    ) -> Callable[[np.ndarray | float], list[np.ndarray]]:
        """The step in v, the angles and the prices, and the laws' duals, for a barrier's pull.

        With C = D + k·f·|D|, and h the curvature in f, the matrix is
        [Dᵀb·h·bD, DᵀbC; CᵀbD, −into·give·intoᵀ]. Curvature below 0 is left out.
        """
        (tail, head), b, offered = self._network.ends, self._b, len(self._cost)
        at_tail, at_head, price = self._at_tail, self._at_head, point.price
        stiffness = point.lower_dual / point.above + point.upper_dual / point.below
        span, range_ = np.split(data.span, [offered])
        give = span**2 / stiffness[:offered]
        h = stiffness[offered:] / range_**2 + _DAMPING
        h += (self._k * (price[tail] + price[head])).clip(min=0)
        c_tail, c_head, w = self._k * flow + 1, self._k * flow - 1, b * b * h
        own = np.empty((len(price), 2, 2, price.shape[1]))
        own[:, 0, 0] = at_tail @ w + at_head @ w
        own[self._network.references, 0, 0] += 1 + own[self._network.references, 0, 0]
        own[:, 0, 1] = own[:, 1, 0] = at_tail @ (b * c_tail) - at_head @ (b * c_head)
        own[:, 1, 1] = -(self._squares @ give) - 1e-14
        links = np.zeros((len(b) + len(self._dc), *own.shape[1:]))
        lines = links[: len(b)]
        lines[:, 0, 0], lines[:, 0, 1], lines[:, 1, 0] = -w, b * c_head, -b * c_tail
        links[len(b) :, 1, 1] = -self._dc_product * give[self._dc]
        solve = self._systems.factor(own, links)
        reduced = span * (self._cost - self._into.T @ price)
        of_flows = h * slip - c_tail * price[tail] - c_head * price[head]
        lacking = surplus + at_tail @ (c_tail * slip) + at_head @ (c_head * slip)

        def step(pull: np.ndarray | float) -> list[np.ndarray]:
            pull_x, pull_f = np.split(np.broadcast_to(pull, stiffness.shape), [offered])
            free, force = (pull_x - reduced) / stiffness[:offered], of_flows + pull_f / range_
            right = (
                at_tail @ (b * force) - at_head @ (b * force),
                lacking + self._into @ (span * free),
            )
            angle, rise = solve(np.stack(right, axis=1)).swapaxes(0, 1)
            driven = b * (angle[tail] - angle[head])
            dx = free + span * (self._into.T @ rise) / stiffness[:offered]
            law_dual = h * driven + c_tail * rise[tail] + c_head * rise[head] - force
            return [np.vstack([dx, (driven - slip) / range_]), angle, rise, law_dual]

        return step


def _stepped(
    point: Point, newton: Callable[[np.ndarray | float], list[np.ndarray]], gap: np.ndarray,
    least_gap: np.ndarray,
) -> Point:  # fmt: skip
    """A predictor, which sets the barrier's weight, and then a corrector."""
    above, below, low, high = point[:4]
    dv = newton(0.0)[0]
    up, down = dv / above, -dv / below  # relative changes; the duals' are −1 less these
    most, least = np.maximum(up.max(0), down.max(0)), np.minimum(up.min(0), down.min(0))
    length = 1 / np.maximum(np.maximum(1 + most, -least), 1)
    second = -dv * low * (1 + up), dv * high * (1 + down)
    reached = (1 - length) * gap + length**2 * (second[0] + second[1]).sum(axis=0)
    target = np.maximum(gap * (reached / gap) ** 3, least_gap) / (2 * len(dv))
    low_pull, high_pull = (
        (target - length * second[0]) / above,
        (target - length * second[1]) / below,
    )
    dv, angle, rise, law_dual = newton(low_pull - high_pull)
    up, down = dv / above, -dv / below
    d_low, d_high = low_pull - low * (1 + up), high_pull - high * (1 + down)
    primal, dual = _length(up, down), _length(d_low / low, d_high / high)
    dv *= primal
    return Point(
        above + dv, below - dv, low + dual * d_low, high + dual * d_high,
        point.angle + primal * angle, point.price + dual * rise, law_dual,
    )  # fmt: skip


def _length(*changes: np.ndarray) -> np.ndarray:
    """The longest step up to 1 that keeps positive what has these relative changes."""
    steepest = np.max([-change.min(axis=0) for change in changes], axis=0)
    return _TO_BOUNDARY / np.maximum(steepest, _TO_BOUNDARY)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("jh,jh->h", first, second)
