"""The route model: the reduced model, made for grids whose plans open many new rights of way.

It leaves out the plans with a dead end. Each of those has a plan without one that works too and
costs no more, so its bound holds for all plans. With stages, that plan builds the route only once
it leads somewhere.
"""

import numpy as np

from tep_ampl.engines.instance import ModelInstance, Table, Values
from tep_ampl.models.case_data import network_data, reference_data, with_columns
from tep_ampl.models.model_files import bundled_parts
from tep_ampl.models.stack import Stack
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.assumptions import Assumption

ASSUMES = Assumption.CLASSIC

_PARTS = (
    "existing_flows route_options whole_build option_flows angles existing_voltage_law big_m "
    "route_voltage_law no_dead_ends option_cutoff"
)


class RouteModel:
    """The model of the plans within some bounds, in the stack's conditions."""

    def __init__(self, stack: Stack, bounds: PlanBounds) -> None:
        self.stack = stack.within(bounds)

    def instance(self, cutoff: float) -> ModelInstance:
        stack, case = self.stack, self.stack.case
        data = network_data(case) | reference_data(case)
        data = with_columns(data, "CORRIDORS", spread=stack.spreads)
        # Only the stages' peaks hold the rule, since an outage may well leave a dead end.
        junctions = np.tile(_junctions(stack.problem), stack.problem.stages)
        data |= {"JUNCTIONS": Table((np.flatnonzero(junctions) + 1).tolist()), "cutoff": cutoff}
        return stack.linked(ModelInstance(bundled_parts(_PARTS), data, units=case.grid.units))

    def plan(self, values: Values) -> Plan:
        new = (self.stack.case.grid.existing == 0).tolist()
        added = [0] * len(new)
        for (c, k), built in values.get("Build", {}).items():
            added[c - 1] += round(built) * 2 ** max(0, k - 1 - new[c - 1])
        return self.stack.plan(added)


def has_dead_end(problem: Problem, plan: Plan) -> bool:
    """In some stage, exactly one corridor with a circuit meets a junction."""
    grid, junctions = problem.case.grid, _junctions(problem)
    stages = np.array(problem.schedule(plan)) > 0
    return any((_corridors_at(grid, built)[junctions] == 1).any() for built in stages)


def share_on_new_routes(problem: Problem, plan: Plan) -> float:
    """The share of the plan's cost that goes to corridors with no existing circuit."""
    new = np.tile(problem.case.grid.existing == 0, problem.stages)
    return problem.investment(new * plan) / (problem.investment(plan) or 1)


def _junctions(problem: Problem) -> np.ndarray:
    """Mask the buses that have nothing but candidates, in every year and scenario."""
    grid, scenarios = problem.case.grid, problem.conditions.scenarios
    bare = np.ones(grid.bus_count, bool)
    for batch in np.array_split(np.arange(len(scenarios.stage)), 1 + len(scenarios.stage) // 1_000):
        bare &= ~np.any([scenarios.demand(batch), *scenarios.bus_limits(batch)], axis=(0, 1))
    bare[grid.dc_tail] = bare[grid.dc_head] = False
    return bare & (_corridors_at(grid, grid.existing > 0) == 0)


def _corridors_at(grid: GridArrays, chosen: np.ndarray) -> np.ndarray:
    return np.bincount(np.r_[grid.tail[chosen], grid.head[chosen]], minlength=grid.bus_count)
