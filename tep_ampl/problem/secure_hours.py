"""The scenarios in which the outages are taken, where there are too many to take them in all."""

import numpy as np

from tep_ampl.problem.scenarios import Scenarios

ALL_UP_TO, DEFAULT_COUNT = 200, 24  # rows of the profiles; scenarios of each stage


def extreme_hours(scenarios: Scenarios, count: int) -> tuple[int, ...]:
    """So many snapshots of each stage, as unlike one another as can be.

    The first three have the most load, and the least and the most room to generate. Each further
    one is the farthest from those before it, in the buses' demands and generation limits.
    """
    chosen: list[int] = []
    for stage in range(len(scenarios.years)):
        own = scenarios.of_stage(stage)
        demand, (_, most) = scenarios.demand(own), scenarios.bus_limits(own)
        room = (most - demand).sum(axis=1)
        firsts = [demand.sum(axis=1).argmax(), room.argmin(), room.argmax()]
        powers = np.hstack([mw[:, np.ptp(mw, axis=0) > 0] for mw in (demand, most)])
        distance = np.full(len(own), np.inf)
        for _ in range(min(count, len(own))):
            at = next((k for k in firsts if distance[k] >= 0), distance.argmax())
            distance = np.minimum(distance, np.square(powers - powers[at]).sum(axis=1))
            distance[at] = -1
            chosen.append(int(own[at]))
    return tuple(sorted(chosen))
