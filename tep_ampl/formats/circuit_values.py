"""One resistance and one emergency rating for a corridor whose rows may differ in them."""

from collections.abc import Iterable, Sequence
from math import fsum

from tep_ampl.network.validation import named


def mean_resistance(circuits: Iterable[tuple[float, float]]) -> float:
    """Of pairs of r and a count. The circuits carry equal flows, so the mean gives their loss."""
    resistances, counts = zip(*circuits, strict=True)
    if len(set(resistances)) == 1:
        return float(resistances[0])
    total = fsum(r_pu * count for r_pu, count in zip(resistances, counts, strict=True))
    return float(f"{total / fsum(counts):.15g}")


def unlike_resistances_notes(corridors: Sequence[str]) -> list[str]:
    if not corridors:
        return []
    return [
        f"The circuits of {named('corridor', 'corridors', corridors)} differ in resistance, so "
        "each has the mean of the existing ones, or with none of the candidates."
    ]


def unlike_ratings_notes(corridors: Sequence[str]) -> list[str]:
    if not corridors:
        return []
    return [
        f"The circuits of {named('corridor', 'corridors', corridors)} differ in emergency rating, "
        "so each has the lowest."
    ]
