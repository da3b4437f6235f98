"""Seeded small grids, and their optima by brute force over the DC check."""

import itertools
import random

from tep_ampl import SolverError
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor


def random_case(seed, buses=5, candidates=5, wide_reactances=False, extras=False):
    """A grid with few enough plans to list.

    Across seeds: fixed generation and redispatch, isolated buses, unlike parallel corridors, zero
    costs, ties and infeasible cases. `extras` adds angle limits, minimum generation, negative
    loads and unlimited circuits.
    """
    rng = random.Random(seed)
    demand = [rng.choice([0, 20, 45, 70, 110]) for _ in range(buses)]
    demand[-1] += 30
    if extras and rng.random() < 0.4:
        demand[1] = -15
    supply = [0.0] * buses
    total = sum(demand) * rng.choice([1, 1, 1.5])
    for share in (0.75, 0.25):
        supply[rng.randrange(buses - 1)] += share * total
    must_run = rng.choice([0, 0.4]) if extras else 0
    bus_rows = tuple(Bus(str(b + 1), demand[b], g, must_run * g) for b, g in enumerate(supply))

    pairs = [(b, rng.randrange(b)) for b in range(1, buses)]
    pairs += [tuple(rng.sample(range(buses), 2)) for _ in range(3)]
    pairs.append(rng.choice(pairs)[::-1])
    open_ones = set(rng.sample(range(len(pairs)), min(candidates, len(pairs))))
    corridors = []
    for c, (i, j) in enumerate(pairs):
        x = 10 ** rng.uniform(-4, 0) if wide_reactances else rng.uniform(0.05, 0.6)
        corridor = Corridor(
            str(c + 1),
            str(i + 1),
            str(j + 1),
            round(x, 6),
            existing=rng.choice([0, 0, 0, 1] if c in open_ones else [0, 1, 1, 2]),
            capacity_mw=rng.choice([40, 70, 100, 150]),
            cost=rng.choice([0, 10, 10, 20, 20, 30, 37.5, 55]),
            max_new=rng.choice([1, 2, 2, 3]) if c in open_ones else 0,
        )
        if extras and rng.random() < 0.3:
            corridor = corridor._replace(angle_min_deg=-rng.choice([6, 30]), angle_max_deg=12)
        if extras and rng.random() < 0.15:
            corridor = corridor._replace(capacity_mw=float("inf"))
        corridors.append(corridor)
    return Case(bus_rows, tuple(corridors), name=f"random-{seed}")


def all_plans(case):
    """Every plan, cheapest first."""
    plans = itertools.product(*(range(c.max_new + 1) for c in case.corridors))
    return sorted(plans, key=case.cost_of)


def brute_force(case):
    """The DC optimum's cost, or None if no plan works."""
    return next((case.cost_of(plan) for plan in all_plans(case) if works(case, plan)), None)


def works(case, plan):
    """Whether the DC check passes it. An island that is a whole MW out needs no LP to fail."""
    island = {bus.label: {bus} for bus in case.buses}
    for corridor, added in zip(case.corridors, plan, strict=True):
        if corridor.existing + added:
            joined = island[corridor.from_bus] | island[corridor.to_bus]
            island |= {bus.label: joined for bus in joined}
    for buses in () if case.dc_lines else island.values():
        load = sum(bus.demand_mw for bus in buses)
        least, most = sum(bus.gen_min_mw for bus in buses), sum(bus.gen_max_mw for bus in buses)
        if not least - 1 < load < most + 1:
            return False
    try:
        return check_plan(case, plan).dc_feasible
    except SolverError:  # on the widest numbers it can break down, and then it passes nothing
        return False
