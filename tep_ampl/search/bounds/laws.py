"""Choose the sums of Kirchhoff's laws that are worth rounding into covers.

`kirchhoff` shows why any such sum is valid, so the choices here decide only a cover's strength.
"""

from collections.abc import Callable

import numpy as np

from tep_ampl.search.bounds.cut_sets import tight_sets
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.kirchhoff import gradient_of, least_drawn
from tep_ampl.search.bounds.line_laws import conflict_laws, cycle_laws, line_flow_laws
from tep_ampl.search.bounds.ranges import Ranges
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rounding import Laws


def tight_laws(
    hull: Hull, ranges: Ranges, in_state: np.ndarray, uncut: Callable[[], Relaxation]
) -> list[Laws]:
    """Families of sums that may cut off `in_state`, the LP's solution: (corridors, states).

    Each kind of sum comes once for each reference plan. `uncut` gives the LP with no covers, which
    serves to find out why those plans fail.
    """
    grid = hull.grid
    references = _reference_plans(in_state, ranges)
    sets = tight_sets(hull, ranges, in_state)
    gradient, need = gradient_of(grid, sets), least_drawn(grid, sets)
    families = [Laws(gradient, 0 * gradient, need, plan) for plan in references]
    if hull.coupled.any():
        families += [line_flow_laws(hull, plan) for plan in references]
        if grid.redispatch:
            families += [conflict_laws(hull, uncut(), plan) for plan in references]
    elif hull.cuts:
        families += [cycle_laws(hull, plan) for plan in references]
    return families


def _reference_plans(in_state: np.ndarray, ranges: Ranges) -> np.ndarray:
    """Build nothing, round down, round off, or take the heaviest states: (up to 4, corridors)."""
    added = in_state @ np.arange(in_state.shape[1])
    plans = [0 * added, np.floor(added + 1e-6), np.floor(added + 0.5), in_state.argmax(axis=1)]
    return np.unique([_nearest_alive(plan, ranges) for plan in plans], axis=0)


def _nearest_alive(plan: np.ndarray, ranges: Ranges) -> np.ndarray:
    distance = abs(np.arange(ranges.alive.shape[1]) - plan[:, None])
    return np.where(ranges.alive, distance, np.inf).argmin(axis=1)
