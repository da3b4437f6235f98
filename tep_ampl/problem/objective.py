"""What a plan is judged by: the present cost of its investment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

DEFAULT_DISCOUNT_RATE = 0.1


@dataclass(frozen=True)
class Objective:
    discount_rate: float = DEFAULT_DISCOUNT_RATE
    stage_factors: tuple[float, ...] | None = None  # in place of the rate; they never rise

    def factors(self, years: Sequence[int | None]) -> tuple[float, ...]:
        """What a unit of cost counts for in each year: (1 + rate)^−(year − first year)."""
        waits = ((year or 0) - (years[0] or 0) for year in years)
        return self.stage_factors or tuple((1 + self.discount_rate) ** -wait for wait in waits)


def common_divisor(prices: Iterable[float]) -> float:
    """The greatest amount that divides every price, as it is written in decimals."""
    exact = [Fraction(repr(price)) for price in set(prices)]
    return gcd(*(p.numerator for p in exact)) / lcm(*(p.denominator for p in exact))
