"""What a plan is judged by: the present cost of its investment, and perhaps of its operation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import gcd, lcm

DEFAULT_DISCOUNT_RATE = 0.1
DEFAULT_HORIZON = 30


@dataclass(frozen=True)
class Objective:
    discount_rate: float = DEFAULT_DISCOUNT_RATE
    stage_factors: tuple[float, ...] | None = None  # in place of the rate; they never rise
    total: bool = False  # the cost of operation counts. The fields below are for that.
    horizon: int = DEFAULT_HORIZON  # years for which the last stage operates
    shed_price: float | None = None  # per MWh
    currency_per_unit: float = 1.0  # 1e6 if circuits are priced in millions

    def factors(self, years: Sequence[int | None]) -> tuple[float, ...]:
        """What a unit of cost counts for in each year: (1 + rate)^−(year − first year)."""
        waits = ((year or 0) - (years[0] or 0) for year in years)
        return self.stage_factors or tuple((1 + self.discount_rate) ** -wait for wait in waits)

    def operating_years(self, years: Sequence[int | None]) -> list[range]:
        """The years for which each stage operates, counted from the first stage's."""
        starts = [(year or 0) - (years[0] or 0) for year in years]
        return [range(*ends) for ends in pairwise([*starts, starts[-1] + self.horizon])]

    def annuities(self, years: Sequence[int | None]) -> tuple[float, ...]:
        """What a year's operation counts for in each stage: Σ (1 + rate)^−y over its years."""
        spans = self.operating_years(years)
        return tuple(sum((1 + self.discount_rate) ** -y for y in span) for span in spans)


def common_divisor(prices: Iterable[float]) -> float:
    """The greatest amount that divides every price, as it is written in decimals."""
    exact = [Fraction(repr(price)) for price in set(prices)]
    return gcd(*(p.numerator for p in exact)) / lcm(*(p.denominator for p in exact))
