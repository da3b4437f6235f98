"""The route model: the reduced model, made for grids whose plans open many new rights of way.

It leaves out the plans with a dead end. Each of those has a plan without one that works too and
costs no more, so its bound holds for all plans.
"""

import numpy as np

from tep_ampl.engines.instance import ModelInstance, Table, Values
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data, with_spreads
from tep_ampl.models.model_files import bundled_parts
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import narrowed

_PARTS = (
    "existing_flows route_options whole_build option_flows angles existing_voltage_law big_m "
    "route_voltage_law no_dead_ends option_cutoff"
)


class Routes:
    """The plans from `least` to `most`. The circuits that they all have count as existing."""

    def __init__(self, case: Case, least: np.ndarray, most: np.ndarray) -> None:
        self.case = narrowed(case, least, most)
        self._least, self._junctions = least, _junctions(case.grid)

    def instance(self, cutoff: float) -> ModelInstance:
        case = self.case
        data = with_spreads(network_data(case) | reference_data(case), corridor_spreads(case.grid))
        table = data["CORRIDORS"]
        assert isinstance(table, Table)
        data["CORRIDORS"] = Table(table.members, {**table.params, "committed": self._least})
        data["JUNCTIONS"] = Table((np.flatnonzero(self._junctions) + 1).tolist())
        data["cutoff"] = cutoff
        return ModelInstance(bundled_parts(_PARTS), data, units=case.grid.units)

    def plan(self, values: Values) -> Plan:
        added, new = self._least.tolist(), (self.case.grid.existing == 0).tolist()
        for (c, k), built in values.get("Build", {}).items():
            added[c - 1] += round(built) * 2 ** max(0, k - 1 - new[c - 1])
        return tuple(added)


def has_dead_end(grid: GridArrays, plan: Plan) -> bool:
    return bool((_corridors_at(grid, np.array(plan) > 0)[_junctions(grid)] == 1).any())


def share_on_new_routes(grid: GridArrays, plan: Plan) -> float:
    """Of the plan's cost."""
    spent = grid.cost * plan
    return float(spent[grid.existing == 0].sum() / (spent.sum() or 1))


def _junctions(grid: GridArrays) -> np.ndarray:
    """Mask the buses that have nothing but candidates."""
    bare = (grid.demand == 0) & (grid.gen_min == 0) & (grid.gen_max == 0)
    bare[grid.dc_tail] = bare[grid.dc_head] = False
    return bare & (_corridors_at(grid, grid.existing > 0) == 0)


def _corridors_at(grid: GridArrays, chosen: np.ndarray) -> np.ndarray:
    return np.bincount(np.r_[grid.tail[chosen], grid.head[chosen]], minlength=grid.bus_count)
