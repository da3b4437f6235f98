"""A case as the data that the models declare."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from tep_ampl.engines.instance import Data, SetFamily, Table
from tep_ampl.network.case import Case

_NO_ANGLE_LIMIT = 1e9  # degrees; MathProg's data has no Infinity


def network_data(case: Case) -> Data:
    """The data of `network.mod`. Buses and corridors are numbered from 1, in the case's order."""
    grid = case.grid
    buses = {"demand": grid.demand, "gen_min": grid.gen_min, "gen_max": grid.gen_max}
    corridors = {
        "from_bus": grid.tail + 1,
        "to_bus": grid.head + 1,
        "reactance": np.where(grid.tie, 0, [c.x_pu for c in case.corridors]),
        "existing": grid.existing,
        "capacity": grid.capacity,
        "cost": grid.cost,
        "max_new": grid.max_new,
    }
    limits = np.array([(c.angle_min_deg, c.angle_max_deg) for c in case.corridors])
    if np.isfinite(limits).any():
        lowest, highest = limits.clip(-_NO_ANGLE_LIMIT, _NO_ANGLE_LIMIT).T
        corridors |= {"angle_min": lowest, "angle_max": highest}
    if grid.shift.any():
        corridors["phase_shift"] = case.shift_deg
    data: Data = {
        "base_mva": case.base_mva,
        "tolerance": grid.tolerance_mw,
        "BUSES": Table(range(1, grid.bus_count + 1), buses),
        "CORRIDORS": Table(range(1, grid.corridor_count + 1), corridors),
        "LEAVING": _incidence(grid.tail, grid.bus_count),
        "ENTERING": _incidence(grid.head, grid.bus_count),
    }
    if grid.tie.any():
        data["tie_susceptance"] = float(grid.susceptance[grid.tie][0])
    if lines := case.dc_lines:
        columns = {
            "dc_from": grid.dc_tail + 1,
            "dc_to": grid.dc_head + 1,
            "dc_min": grid.dc_min,
            "dc_max": grid.dc_max,
            "dc_loss": [line.loss_mw for line in lines],
            "dc_loss_share": [line.loss_share for line in lines],
        }
        data["DC_LINES"] = Table(range(1, len(lines) + 1), columns)
    return data


def reference_data(case: Case) -> Data:
    """The data of `angles.mod`."""
    grid = case.grid
    firsts = np.unique(grid.islands(grid.existing + grid.max_new > 0), return_index=True)[1]
    return {"REFERENCES": Table((firsts + 1).tolist())}


def _incidence(ends: np.ndarray, bus_count: int) -> SetFamily:
    at = defaultdict(list)
    for c, bus in enumerate(ends.tolist(), 1):
        at[bus].append(c)
    return SetFamily({bus + 1: at[bus] for bus in range(bus_count)})


def with_columns(data: Data, name: str, **columns: Iterable[float]) -> Data:
    """The data, with further params over one of its sets."""
    table = data[name]
    assert isinstance(table, Table)
    return data | {name: Table(table.members, {**table.params, **columns})}


def labels_of(case: Case) -> dict[str, list[str]]:
    """The user's names for the rows of a table, unless they are the rows' numbers."""
    buses = [bus.label for bus in case.buses]
    renamed = any(label != str(b) for b, label in enumerate(buses, 1))
    labels = {"BUSES": buses} if renamed else {}
    if renamed or any(corridor.id != str(c) for c, corridor in enumerate(case.corridors, 1)):
        labels["CORRIDORS"] = [f"{c.id}: {c.from_bus} to {c.to_bus}" for c in case.corridors]
    labels["DC_LINES"] = [f"{d.id}: {d.from_bus} to {d.to_bus}" for d in case.dc_lines]
    return labels
