"""Seeded small grids with stages and outages, in the corners where a status may be false."""

import math
import random

from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.objective import Objective

_HAIRS_MW = (1.3e-5, 4.3e-5, 9.3e-5, 1.02e-4, 1.04e-4, 3.1e-4)  # around what the DC check forgives


def staged_corner(seed):
    """By turns: numbers that raise doubt, a hair's overload, both, and ordinary numbers.

    Each stage draws its loads afresh, so they fall as often as they rise. Loads and ratings are
    multiples of 10 MW, so that a line is often exactly full, or over by just the hair.
    """
    rng = random.Random(f"staged corner {seed}")
    wide, hair = seed % 4 in (0, 2), rng.choice(_HAIRS_MW) if seed % 4 in (1, 2) else 0
    unit = rng.choice([1, 1, 1, 1e4]) if wide else 1
    labels = [f"b{b}" for b in range(rng.randint(2, 5))]
    corridors = _corridors(rng, labels, unit, wide, hair)
    years = rng.choice([(2025, 2030), (2025, 2027, 2040)])
    names = rng.choice([("",), ("",), ("wet", "dry")])
    rows = tuple(
        ScenarioRow(name, year, *bus)
        for year in years
        for name in names
        for bus in _powers(rng, labels, unit)
    )
    committed = [Commitment(c.id, 1) for c in corridors if c.max_new and rng.random() < 0.04]
    case = Case(
        tuple(Bus(*bus) for bus in _powers(rng, labels, unit)), corridors,
        name=f"staged-corner-{seed}", scenarios=rows, commitments=tuple(committed),
    )  # fmt: skip
    lost = rng.sample(range(len(corridors)), rng.choice([1, 2, len(corridors)]))
    rating, rate = rng.choice([1, 1, 1.5, 3]), rng.choice([0, 0.05, 0.1, 0.1])
    conditions = Conditions(case, tuple(sorted(lost)), rating, rng.random() < 0.25)
    return Problem(conditions, Objective(rate))


def _powers(rng, labels, unit):
    """Each bus's label, load, and most and least generation."""
    size = rng.choice([1, 1, 2])
    demand = [size * rng.choice([0, 0, 10, 20, 30, 50]) for _ in labels]
    demand[-1] = demand[-1] or 30
    supply = [0] * len(labels)
    for b in rng.choice([(0,), (0,), (0, rng.randrange(len(labels)))]):
        supply[b] = sum(demand) * rng.choice([1, 1.5])
    must_run = rng.choice([0, 0, 0, 0.2])
    return [
        (label, unit * d, unit * g, unit * must_run * g)
        for label, d, g in zip(labels, demand, supply, strict=True)
    ]


def _corridors(rng, labels, unit, wide, hair):
    """A tree and two chords, of which up to four are open."""
    pairs = [(labels[b], rng.choice(labels[:b])) for b in range(1, len(labels))]
    pairs += [rng.sample(labels, 2) for _ in range(2)]
    rng.shuffle(pairs)
    corridors = []
    for c, (ends, max_new) in enumerate(
        zip(pairs, [rng.choice([2, 3]), 2, 1, 1, 0, 0], strict=False)
    ):
        x = rng.choice([0.1, 0.2, 0.2, 0.4] * 4 + [0, -0.03, -0.1])
        cost = rng.choice([0, 7, 10, 13, 20, 20, 45, 45])
        rating = unit * rng.choice([30, 50, 50, 70, 100]) - hair
        if wide and rng.random() < 0.3:
            x = rng.choice([2e-5, 6e-5, -1e-5, 10])
        if wide and rng.random() < 0.2:
            cost = rng.choice([1e9, 1e-6])
        if wide and rng.random() < 0.1:
            rating = math.inf
        existing = rng.choice([0, 0, 1] if max_new else [1, 2])
        corridor = Corridor(f"c{c}", *ends, x / unit**0.5, existing, rating, cost, max_new)
        if rng.random() < 0.05:
            low, high = rng.choice([(-20, -1), (0, 30), (-6, 6)])
            corridor = corridor._replace(angle_min_deg=low, angle_max_deg=high)
        corridors.append(corridor)
    return tuple(corridors)
