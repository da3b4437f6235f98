"""What a power flow needs and a case lacks: each bus's type and output, and each DC line's flow."""

from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.operation import columns_of
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.formats.matpower.columns import GENERATOR_BUS, ISOLATED_BUS, LOAD_BUS, REFERENCE_BUS
from tep_ampl.network.case import Case


class Dispatch(NamedTuple):
    bus_types: list[int]
    generation: list[float]  # MW
    dc_flow: list[float]  # MW sent
    within_limits: bool


def dispatch_of(case: Case) -> Dispatch:
    """The DC check's dispatch of the existing grid, moved as far as serving every load takes.

    Each island's mismatch is shared by its generators in proportion to the room that they have
    left, and its reference bus takes the rest.
    """
    flow = check_plan(case, [0] * len(case.corridors))
    position = {bus.label: b for b, bus in enumerate(case.buses)}
    demand, most, least = columns_of(case.buses, "demand_mw", "gen_max_mw", "gen_min_mw")
    connected = np.bincount(flow.island)[flow.island] > 1
    for line, sent in zip(case.dc_lines, flow.dc_flow, strict=True):
        ends = [position[line.from_bus], position[line.to_bus]]
        demand[ends] += sent, line.loss_mw - (1 - line.loss_share) * sent
        connected[ends] = True
    connected[most.argmax()] |= not connected.any()

    types = np.where((most != 0) | (least != 0), GENERATOR_BUS, LOAD_BUS)
    types[~connected] = ISOLATED_BUS
    generation = np.where(connected, np.clip(flow.generation, least, most), 0.0)
    for island in np.unique(flow.island[connected]):
        members = np.flatnonzero(flow.island == island)
        short = demand[members].sum() - generation[members].sum()
        room = ((most if short > 0 else least) - generation)[members]
        if room.any():
            generation[members] += room * min(1.0, short / room.sum())
        reference = members[most[members].argmax()]
        types[reference] = REFERENCE_BUS
        generation[reference] += demand[members].sum() - generation[members].sum()
    sent = np.round(flow.dc_flow, 9).tolist()
    return Dispatch(types.tolist(), generation.round(9).tolist(), sent, flow.dc_feasible)
