"""Whether a floating-point solver can be trusted with a case's numbers.

Scaling cures numbers that are all too large or all too small. It can't cure a wide range, so the
limits here are ratios. docs/proofs.md gives the measurements behind them.
"""

import numpy as np

from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.stack import Stack
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed
from tep_ampl.runtime.run import RunOptions

_WIDEST_BIG_M = 1e3  # over the largest load
_WIDEST_REACTANCES = 1e5
_WIDEST_COSTS = 1e6


def find_numerical_issue(
    stack: Stack, options: RunOptions, voltage_law: bool = True, big_m: bool = True
) -> str | None:
    """Words for why a solver's bound proves nothing by itself, or None if it does.

    The flags say what the model holds. Each condition has big-Ms of its own, and the stages'
    weights widen the range of the costs.
    """
    scaled = options.engine == "embedded"
    if not stack.held:
        return None
    copies = zip(stack.copies, stack.joined, strict=True)
    issues = (_issue_in(copy, voltage_law, big_m, scaled, joined) for copy, joined in copies)
    issue = next(filter(None, issues), None) or _issue_in(stack.case, False, False, True)
    # A study pays for its plan outside the copies, which lack the prices of its DC lines.
    return issue or (_issue_in_costs(stack.problem.case) if stack.of_study else None)


def _issue_in(
    case: Case, voltage_law: bool, big_m: bool, scaled: bool, joined: np.ndarray | None = None
) -> str | None:
    grid = case.grid
    usable = grid.existing + grid.max_new > 0
    if not usable.any():
        return None
    if not grid.flows_bounded:
        ids = listed([case.corridors[c].id for c in np.flatnonzero(grid.unbounded)])
        return (
            f"nothing limits the flow through a negative reactance (corridor {ids}), so the "
            "models had to guess how much power can circle; a rating there would settle it"
        )
    if not scaled and grid.units != (1, 1):
        return "the case's power or angles are far from the sizes that solvers are tuned for"
    if issue := _issue_in_costs(case):
        return issue
    sizes, lines = 1 / abs(grid.susceptance), usable & ~grid.tie
    if voltage_law and (ends := _too_far_apart(sizes, lines, _WIDEST_REACTANCES)):
        low, high = (case.corridors[c] for c in ends)
        return f"reactances run from {low.x_pu:g} (corridor {low.id}) to {high.x_pu:g} ({high.id})"
    if big_m and (megawatts := big_m_mw(grid, joined)).max() > _WIDEST_BIG_M * grid.peak_mw:
        corridor = case.corridors[megawatts.argmax()]
        return (
            f"corridor {corridor.id} has so small a reactance, for the angle that can open across "
            f"it, that its big-M is {megawatts.max():.1e} MW"
        )
    return None


def _issue_in_costs(case: Case) -> str | None:
    grid = case.grid
    if ends := _too_far_apart(grid.cost, (grid.max_new > 0) & (grid.cost > 0), _WIDEST_COSTS):
        low, high = (case.corridors[c] for c in ends)
        return f"costs run from {low.cost:g} (corridor {low.id}) to {high.cost:g} ({high.id})"
    return None


def big_m_mw(grid: GridArrays, joined: np.ndarray | None = None) -> np.ndarray:
    """The MW that the widest angle across each candidate corridor would drive through a circuit."""
    widest = corridor_spreads(grid, joined) + abs(grid.shift)
    return np.where(grid.max_new > 0, widest * abs(grid.susceptance), 0)


def _too_far_apart(values: np.ndarray, among: np.ndarray, ratio: float) -> tuple[int, int] | None:
    """The positions of the least and the greatest of the masked values, if beyond the ratio."""
    order = np.flatnonzero(among)[np.argsort(values[among])]
    if len(order) and values[order[-1]] > ratio * values[order[0]]:
        return order[0], order[-1]
    return None
