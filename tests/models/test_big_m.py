import itertools
import random

import numpy as np
import pytest
from grids import random_case
from method_checks import seeds
from scipy.optimize import linprog

from tep_ampl.models import big_m
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor


def chain(*links):
    """Corridors (from, to, existing, angle limit in radians) among buses 0, 1, ..."""
    count = 1 + max(max(link[:2]) for link in links)
    buses = tuple(Bus(str(b), 100, 100) for b in range(count))
    corridors = tuple(
        Corridor(str(c), str(i), str(j), limit, existing, 100, 1, 1)
        for c, (i, j, existing, limit) in enumerate(links)
    )
    return Case(buses, corridors).grid


def test_joined_buses_take_the_shortest_existing_path():
    grid = chain((0, 1, 1, 0.3), (1, 0, 2, 0.1), (1, 2, 1, 0.2), (0, 2, 1, 0.9), (0, 2, 0, 0.01))
    assert big_m.corridor_spreads(grid) == pytest.approx([0.1, 0.1, 0.2, 0.3, 0.3])


def test_an_isolated_bus_takes_the_longest_way_in():
    grid = chain((0, 1, 1, 0.2), (0, 2, 0, 0.1), (1, 2, 0, 0.5))
    assert big_m.corridor_spreads(grid) == pytest.approx([0.2, 0.7, 0.5])


def can_be_turned(grid, live, angle, pairs, spreads):
    """Can each island's angles be shifted so that every pair is within its spread?"""
    island = np.eye(grid.bus_count)[grid.islands(live)]
    i, j = np.array(pairs).T
    rows, gaps = island[i] - island[j], angle[i] - angle[j]
    room = np.concatenate([spreads - gaps, spreads + gaps]) + 1e-9
    free = (None, None)
    return linprog(np.zeros(grid.bus_count), np.vstack([rows, -rows]), room, bounds=free).success


def extreme_angles(grid, live, rng):
    """A corner of the angles that the circuits in service allow."""
    unit = np.eye(grid.bus_count)
    rows = (unit[grid.tail] - unit[grid.head])[live]
    limits = np.concatenate([grid.forward[live], grid.backward[live]])
    limits /= np.tile(grid.susceptance[live], 2)
    direction = [rng.uniform(-1, 1) for _ in unit]
    return linprog(direction, np.vstack([rows, -rows]), limits, bounds=(-50, 50)).x


def assert_spreads_hold(seed, plans=8):
    rng = random.Random(seed)
    grid = random_case(seed, 7, 7, wide_reactances=seed % 3 == 0, extras=seed % 2 == 0).grid
    pairs = list(itertools.combinations(range(grid.bus_count), 2))
    spreads = big_m.angle_spreads(grid, pairs)
    for _ in range(plans):
        built = np.array([rng.random() < 0.6 for _ in grid.cost]) & (grid.max_new > 0)
        live = (grid.existing > 0) | built
        assert can_be_turned(grid, live, extreme_angles(grid, live, rng), pairs, spreads)


@pytest.mark.parametrize("steps", [big_m._STEPS_PER_PAIR, 0], ids=["paths", "forest"])
@pytest.mark.parametrize("seed", seeds(range(4), 10))
def test_all_spreads_hold_at_once_for_any_plan(monkeypatch, seed, steps):
    monkeypatch.setattr(big_m, "_STEPS_PER_PAIR", steps)
    assert_spreads_hold(seed)
