"""The two tolerances that a verdict rests on."""

from math import inf

# The DC check passes a plan that sheds no more than this in all, and strands no more.
TOLERANCE_MW = 1e-4
# A bound this close to the cost, relatively, is a proof: solvers work to about 1e-7.
PROOF_TOLERANCE = 1e-7
_NOISE = 1e-6  # how far a solver's true bound may pass a plan's cost, relatively


def closes(cost: float, bound: float, gap: float = 0.0) -> bool:
    near = cost - bound <= max(gap, PROOF_TOLERANCE) * abs(cost)
    return cost < inf and near and not refutes(cost, bound)


def refutes(cost: float, bound: float) -> bool:
    """A plan that works at this cost shows that the bound is false."""
    return bound > cost + _NOISE * abs(cost)
