"""A row of `gencost` as a unit's prices, and back."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose, isfinite
from typing import NamedTuple

from tep_ampl.network.ac_data import PIECEWISE_COST, POLYNOMIAL_COST
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import MAX_COST, MAX_MW

BLOCKS = 4  # of a curved cost, between the unit's limits

_Point = tuple[float, float]  # MW, and the cost of an hour


class Prices(NamedTuple):
    per_mwh: float
    steps: tuple[tuple[float, float], ...] = ()
    constant: float = 0.0  # of an hour, which the prices leave out
    curved: bool = False
    convex: bool = True


def prices_of(row: Sequence[float], least: float, most: float) -> Prices | None:
    """The convex blocks for a unit with these limits. None if the row is no cost."""
    prices = _prices(row, least, most)
    steps = prices.steps if prices else ()
    within_limits = all(abs(mw) <= MAX_MW and abs(price) <= MAX_COST for mw, price in steps)
    return prices if prices and within_limits and abs(prices.per_mwh) <= MAX_COST else None


def _prices(row: Sequence[float], least: float, most: float) -> Prices | None:
    if (
        len(row) < 4
        or row[0] not in (PIECEWISE_COST, POLYNOMIAL_COST)
        or row[3] % 1 != 0
        or row[3] < 0
    ):
        return None
    count = int(row[3]) * (2 if row[0] == PIECEWISE_COST else 1)
    numbers = row[4 : 4 + count]
    if len(numbers) < count or not all(map(isfinite, numbers)):
        return None
    if row[0] == PIECEWISE_COST:
        points = list(dict.fromkeys(zip(numbers[::2], numbers[1::2], strict=True)))
        if not points or any(a[0] >= b[0] for a, b in pairwise(points)):
            return None
        return _blocks(points) if points[1:] else Prices(0.0, constant=points[0][1])
    *higher, linear, constant = 0.0, 0.0, *numbers
    edges = {round(least + (most - least) * k / BLOCKS, 6) for k in range(BLOCKS + 1)} | {0.0}
    if not any(higher) or len(edges) == 1:
        return Prices(linear, constant=constant)
    points = [(mw, _polynomial((*higher, linear, 0.0), mw)) for mw in sorted(edges)]
    if not all(isfinite(cost) for _, cost in points):
        return None
    return _blocks(points)._replace(curved=True, constant=constant)


def row_of(unit: Generator, source: Sequence[float]) -> list[float]:
    """The source's row if it still gives the unit's prices, or else one that does."""
    given = prices_of(source, unit.gen_min_mw, unit.gen_max_mw)
    if given and (given.per_mwh, given.steps) == (unit.cost_per_mwh, unit.cost_steps):
        return list(source)
    switching, price = source[1:3] if given else (0, 0), unit.cost_per_mwh or 0.0
    if not (steps := unit.cost_steps):
        return [POLYNOMIAL_COST, *switching, 2, price, 0]
    first, last, least = steps[0][0], steps[-1][0], min(unit.gen_min_mw, 0)
    start = least if least < first else first - 1  # each block needs a width, to have a slope
    stop = unit.gen_max_mw if unit.gen_max_mw >= last + 1 else last + 1
    edges = start, *(mw for mw, _ in steps), stop
    points = [start, price * start]
    for (low, high), each in zip(pairwise(edges), (price, *(p for _, p in steps)), strict=True):
        points += high, points[-1] + each * (high - low)
    return [PIECEWISE_COST, *switching, len(edges), *points]


def _blocks(points: Sequence[_Point]) -> Prices:
    """The slopes of the lower convex hull."""
    hull: list[_Point] = []
    convex = True
    for point in points:
        while len(hull) > 1 and (before := _slope(*hull[-2:])) >= (
            after := _slope(hull[-1], point)
        ):
            convex &= isclose(before, after, rel_tol=1e-4)  # files round their costs
            hull.pop()
        hull.append(point)
    blocks = [(*start, _slope(start, end)) for start, end in pairwise(hull)]
    first, steps = blocks[0][2], tuple((mw, price) for mw, _, price in blocks[1:])
    mw, cost, at_zero = next((block for block in reversed(blocks) if block[0] <= 0), blocks[0])
    constant = 0.0 if isclose(cost, at_zero * mw, rel_tol=1e-9) else cost - at_zero * mw
    return Prices(first, steps, constant, convex=convex)


def _slope(start: _Point, end: _Point) -> float:
    return _rounded((end[1] - start[1]) / (end[0] - start[0]))


def _polynomial(coefficients: Sequence[float], mw: float) -> float:
    cost = 0.0
    for coefficient in coefficients:
        cost = cost * mw + coefficient
    return cost


def _rounded(number: float) -> float:
    return float(f"{number:.12g}")
