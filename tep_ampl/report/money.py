"""How many digits of a cost are shown, in a sentence and in a cell."""

from math import floor, isfinite, log10
from statistics import median

from tep_ampl.network.case import Case

_MOST_EXACT_DECIMALS = 3  # prices with more were computed, and not quoted
LARGE_PRICE = 1e4  # beside it, a computed cost needs no decimals
_LARGE_AMOUNT = 1e6


def _decimals(amount: float) -> int:
    """Two, or as many as show three digits of a small amount."""
    return max(2, 2 - floor(log10(abs(amount)))) if amount and isfinite(amount) else 2


def money(amount: float | None) -> str:
    """Such as 2,538,075, 138.30 or 0.0125."""
    if amount is None:
        return "none"
    decimals = _decimals(amount)
    if abs(amount) >= _LARGE_AMOUNT or round(amount, 9) % 1 == 0:
        return f"{amount:z,.0f}"
    text = f"{amount:,.{decimals}f}"
    return text if decimals == 2 else text.removesuffix("0")


def price_decimals(case: Case) -> int:
    """Those that the case's prices are quoted with or, if they were computed, enough to read."""
    prices = {corridor.cost for corridor in case.corridors} - {0}
    for decimals in range(_MOST_EXACT_DECIMALS + 1):
        if all(abs(round(price, decimals) - price) <= 1e-9 * abs(price) for price in prices):
            return decimals
    return 0 if median(prices) >= LARGE_PRICE else _decimals(median(prices))
