"""The AC network that a writer puts in a file, with a dispatch for its power flow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.operation import columns_of
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.ac_network import AcNetwork, ac_network, has_source_state
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.problem.extract import with_units_fitted


class Export(NamedTuple):
    network: AcNetwork
    dispatch: str  # a sentence on where the units' outputs come from


def network_to_write(case: Case) -> Export:
    """The existing grid under the bus table.

    While loads and grid are the source's, so is the operating point. Otherwise it is the DC
    check's dispatch, moved as far as serving every load takes: each island's mismatch is shared by
    its generators in proportion to the room that they have left, and the largest takes the rest.
    """
    case = with_units_fitted(case)
    if has_source_state(case):
        return Export(ac_network(case), "Pg is the source's.")
    table = replace(case, scenarios=(), profiles=None, load_profiles=(), generators=(), projects=())
    conditions, whole = Conditions(replace(table, lossy=False)), Condition(0)
    nothing = ((0,) * len(conditions.case.corridors),)
    grid = conditions.case_in(whole, nothing)
    position = {bus.label: b for b, bus in enumerate(case.buses)}
    flow = check_plan(grid, conditions.plan_in(whole, nothing), _source_outputs(case, position))

    demand, most, least = columns_of(case.buses, "demand_mw", "gen_max_mw", "gen_min_mw")
    reached = np.bincount(flow.island)[flow.island] > 1
    for line, sent in zip(grid.dc_lines, flow.dc_flow, strict=True):
        ends = [position[line.from_bus], position[line.to_bus]]
        demand[ends] += sent, line.loss_mw - (1 - line.loss_share) * sent
        reached[ends] = True
    reached[most.argmax()] |= not reached.any()
    generation = np.clip(flow.generation, least, most)
    for island in np.unique(flow.island[reached]):
        members = np.flatnonzero(flow.island == island)
        short = demand[members].sum() - generation[members].sum()
        room = ((most if short > 0 else least) - generation)[members]
        if room.any():
            generation[members] += room * min(1.0, short / room.sum())
        generation[members[most[members].argmax()]] += (demand - generation)[members].sum()
    limits = " within every limit" if flow.dc_feasible else ", but can't keep every limit"
    return Export(ac_network(case, generation, flow.dc_flow), f"Pg balances each island{limits}.")


def _source_outputs(case: Case, position: dict[str, int]) -> np.ndarray | None:
    """By bus. The DC check starts from them, and so stays near the source's operating point."""
    if not case.ac:
        return None
    given, outputs = {u.generator: u.output_mw for u in case.ac.units}, np.zeros(len(position))
    for unit in case.generators:
        outputs[position[unit.bus]] += given.get(unit.id, 0.0)
    return outputs
