"""Seeded small grids in the corners where a proof is most likely to be false."""

import math
import random
from contextlib import suppress
from dataclasses import replace

from tep_ampl import Bus, Case, Corridor, SolverError, check
from tep_ampl.network.extras import DcLine, PhaseShift

HAIRS_MW = (1e-6, 1e-5, 4e-5, 9e-5, 1.2e-4, 3e-4, 2e-3)  # around what the DC check forgives
_MOST_PLANS = 120


def corner_case(seed):
    """By turns: wide scales, a hair's overload, both, and ordinary numbers.

    Any of them may have minimum generation, negative loads, one-sided angle limits, zero costs,
    islands, bus ties and no candidates.
    """
    rng = random.Random(seed)
    wide, hair = seed % 4 in (0, 2), seed % 4 in (1, 2)
    unit = rng.choice([0.01, 1, 30, 1000, 3000, 3000]) if wide else 1
    buses = _buses(rng, unit)
    case = Case(buses, _corridors(rng, len(buses), unit, wide), name=f"corner-{seed}")
    with suppress(SolverError):  # the DC check itself can break down on the widest numbers
        return rng.choice(_HAIRS)(case, rng) if hair else case
    return case


def _buses(rng, unit):
    count = rng.randint(4, 7)
    demand = [rng.choice([0, 1, 1]) * round(rng.uniform(10, 120), 1) for _ in range(count)]
    demand[-1] += 20
    if rng.random() < 0.25:
        demand[1] = -15
    supply, total = [0.0] * count, sum(demand) * rng.choice([1, 1.3, 2])
    for share in rng.choice([(1,), (0.75, 0.25)]):
        supply[rng.randrange(count - 1)] += share * total
    must_run = rng.choice([0, 0, 0.4])
    return tuple(
        Bus(f"b{b}", unit * d, unit * g, unit * must_run * g)
        for b, (d, g) in enumerate(zip(demand, supply, strict=True))
    )


def _corridors(rng, buses, unit, wide):
    pairs = [(b, rng.randrange(b)) for b in range(1, buses)]
    pairs += [tuple(rng.sample(range(buses), 2)) for _ in range(rng.randint(2, 4))]
    rng.shuffle(pairs)
    wide_costs, price_unit = wide and rng.random() < 0.5, rng.choice([1, 1, 1, 1e-7, 1e7])
    lowest_x = rng.choice([-5, -5, -4, -3]) if wide else -1.5
    room = 1 if rng.random() < 0.04 else _MOST_PLANS
    corridors = []
    for c, (i, j) in enumerate(pairs):
        max_new = min(rng.choice([0, 1, 1, 1, 2, 2, 4]), room - 1)
        room //= max_new + 1
        tie = rng.random() < 0.04
        x = 10 ** (rng.uniform(-7, -4) if tie else rng.uniform(lowest_x, 1 if wide else -0.2))
        cost = 10 ** rng.uniform(-3, 8) if wide_costs else rng.randint(5, 60) * price_unit
        ratings = [50, 100, 150, 250, 400] + [math.inf, 1e9 / unit] * wide
        corridor = Corridor(
            f"c{c}", f"b{i}", f"b{j}", float(f"{x:.3g}"),
            existing=rng.choice([0, 0, 0, 1] if max_new else [0, 1, 1, 1, 2]),
            capacity_mw=unit * rng.choice(ratings),
            cost=0 if rng.random() < 0.1 else float(f"{cost:.4g}"),
            max_new=max_new,
        )  # fmt: skip
        if rng.random() < 0.08:
            low, high = rng.choice([(0, 30), (-30, 0), (-math.inf, 12), (-6, math.inf)])
            corridor = corridor._replace(angle_min_deg=low, angle_max_deg=high)
        corridors.append(corridor)
    return tuple(corridors)


def with_hair_island(case, hair, relief_cost=0):
    """An island whose line is `hair` MW over in every plan, unless a second one may be built."""
    buses = (*case.buses, Bus("source", 0, 100, 100), Bus("sink", 100, 0))
    weak = Corridor("weak", "source", "sink", 0.1, 1, 50 - hair, 1, 0)
    strong = Corridor("strong", "source", "sink", 0.1, 1, 100, relief_cost, int(relief_cost > 0))
    return replace(case, buses=buses, corridors=(*case.corridors, weak, strong))


def _island(case, rng):
    return with_hair_island(case, rng.choice(HAIRS_MW), rng.choice([0, 25, 25]))


def _short_of_generation(case, rng):
    load, most = sum(b.demand_mw for b in case.buses), sum(b.gen_max_mw for b in case.buses)
    share = (load - rng.choice(HAIRS_MW)) / most
    buses = (b._replace(gen_max_mw=share * b.gen_max_mw, gen_min_mw=0) for b in case.buses)
    return replace(case, buses=tuple(buses))


def _rated_under_a_flow(case, rng):
    """Fix the dispatch of some plan, and rate its lines a hair under what they then carry."""
    checked = check(case, {c.id: rng.randint(min(1, c.max_new), c.max_new) for c in case.corridors})
    flows = checked.flows.set_index("corridor")
    each = flows.flow_mw.abs() / (flows.existing + flows.added)
    hair = rng.choice(HAIRS_MW)
    corridors = (
        c._replace(capacity_mw=float(each[c.id]) - hair)
        if each.get(c.id, 0) > 0.1 and rng.random() < 0.4
        else c
        for c in case.corridors
    )
    dispatch = zip(case.buses, checked.buses.generation_mw, checked.buses.shed_mw, strict=True)
    buses = (Bus(b.label, b.demand_mw - shed, float(g)) for b, g, shed in dispatch)
    buses = (b._replace(gen_max_mw=max(b.gen_max_mw, 0)) for b in buses)
    return replace(case, buses=tuple(buses), corridors=tuple(corridors))


_HAIRS = (_island, _short_of_generation, _rated_under_a_flow, _rated_under_a_flow)


EQUIPMENT = ("negative", "tie", "shift", "dc line", "angles")


def equipped_case(seed):
    """A small grid with each kind of equipment alone, by turns, and then twice with a mix.

    Some ratings are unlimited, so that the caps on circling flows come into play.
    """
    rng = random.Random(f"equipped {seed}")
    turn = seed % (len(EQUIPMENT) + 2)
    kinds = EQUIPMENT[turn : turn + 1] or rng.sample(EQUIPMENT, rng.randint(2, 5))
    buses = _buses(rng, 1)
    unlimited = rng.choice([0, 0, 0.3, 0.7])
    corridors, shifts, lines = [], [], []
    for corridor in _corridors(rng, len(buses), 1, wide=False):
        rating = math.inf if rng.random() < unlimited else corridor.capacity_mw
        x = max(corridor.x_pu, 0.02)
        corridor = corridor._replace(x_pu=x, capacity_mw=rating)
        if "negative" in kinds and rng.random() < 0.3:
            corridor = corridor._replace(x_pu=-x)
        if "tie" in kinds and rng.random() < 0.4:
            corridor = corridor._replace(x_pu=rng.choice([0] * 9 + [1e-12, 1e-6]))
        if "angles" in kinds and rng.random() < 0.25:
            low, high = rng.choice([(1, 20), (-25, -0.5), (3, math.inf), (-math.inf, -2)])
            corridor = corridor._replace(angle_min_deg=low, angle_max_deg=high)
        if "shift" in kinds and rng.random() < 0.3:
            shifts.append(PhaseShift(corridor.id, rng.choice([-40, -10, -3, 3, 8, 25])))
        corridors.append(corridor)
    for d in range(rng.randint(1, 2) * ("dc line" in kinds)):
        ends = (bus.label for bus in rng.sample(buses, 2))
        limits = rng.choice([(0, 60), (-80, 80), (20, 50), (-40, -10), (30, 30), (-900, 900)])
        losses = rng.choice([0, 0, 1.5]), rng.choice([0, 0.04])
        lines.append(DcLine(f"d{d}", *ends, *limits, *losses))
    name = f"equipped-{seed}"
    return Case(buses, tuple(corridors), name=name, shifts=tuple(shifts), dc_lines=tuple(lines))
