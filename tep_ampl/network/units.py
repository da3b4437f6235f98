"""Units in which a problem's numbers have the sizes that solvers' absolute tolerances suit."""

from math import log2, sqrt
from typing import NamedTuple

ORDINARY_MW = 8.0, 16_384.0  # the largest load
ORDINARY_RADIANS = 2.0**-9, 8.0  # the angle across a typical full circuit
ORDINARY_COST = 2.0**-2, 2.0**20  # of a typical circuit


class Units(NamedTuple):
    """What one unit of a solver's variable stands for."""

    mw: float = 1.0
    radians: float = 1.0


def unit_for(typical: float, ordinary: tuple[float, float]) -> float:
    """A scale factor: 1 for an ordinary size, or the power of two that brings it to mid-range.

    A power of two changes no digit, so the scaled problem is exactly the user's.
    """
    low, high = ordinary
    if typical <= 0 or low <= typical <= high:
        return 1.0
    return 2.0 ** round(log2(typical / sqrt(low * high)))
