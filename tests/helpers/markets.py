"""Seeded grids with prices and hours, and an LP of one hour that owes nothing to the package."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.objective import Objective


def valued(case, shed_price=None, rate=0.07, horizon=20, **conditions):
    objective = Objective(rate, None, True, horizon, shed_price, 1e6)
    return Problem(Conditions(case, sheds=shed_price is not None, **conditions), objective)


def windy_pair(max_new=3, local_mw=200.0, **tables):
    """A town of 200 MW with gas at 50, and 160 MW of wind behind one circuit of 50 MW.

    The wind blows fully for 4,000 hours, and not at all for 4,760.
    """
    return Case(
        (Bus("hill", 0, 160), Bus("town", 200, local_mw)),
        (Corridor("a", "hill", "town", 0.1, 1, 50, 30, max_new),),
        name="pair",
        cost_unit="million US$",
        generators=(
            Generator("wind", "hill", 160, 0, 0, "wind"),
            Generator("gas", "town", local_mw, 0, 50),
        ),
        profiles=Profiles(["windy", "calm"], [4000, 4760], ["wind"], [[1], [0]]),
        **tables,
    )


def random_market(seed, hours, size=7):
    """Some have islands, ties, shifts, angle limits, DC lines, minimums and negative prices."""
    rng = np.random.default_rng(seed)
    pairs = [(b, rng.integers(b)) for b in range(1, size) if rng.random() < 0.93]
    pairs += [tuple(rng.choice(size, 2, replace=False)) for _ in range(size // 2 + 1)]
    corridors = []
    for c, (tail, head) in enumerate(pairs):
        x = 0.0 if rng.random() < 0.08 else rng.uniform(0.05, 0.4)
        angle = 8.0 if rng.random() < 0.2 else np.inf
        rating = np.inf if rng.random() < 0.1 else float(rng.choice([40, 60, 100]))
        row = str(c), str(tail), str(head), x, int(rng.integers(1, 3)), rating, 10.0, 2
        corridors.append(Corridor(*row, -angle, angle))
    units = []
    for u in range(size + 2):
        most, price = (
            float(rng.choice([40, 80, 150])),
            float(rng.choice([-5, 0, 0, 20, 20, 35, 90])),
        )
        least = most / 4 if rng.random() < 0.15 else 0.0
        steps = ((most / 2, price + 7), (0.8 * most, price + 11)) if rng.random() < 0.3 else ()
        profile = str(rng.choice(["wind", "sun"])) if price <= 0 else ""
        bus = str(rng.integers(size))
        units.append(Generator(f"g{u}", bus, most, least, price, profile, cost_steps=steps))
    buses = tuple(
        Bus(
            str(b), float(rng.choice([-10, 0, 30, 60, 110])),
            *(sum(unit[k] for unit in units if unit.bus == str(b)) for k in (2, 3)),
        )
        for b in range(size)
    )  # fmt: skip
    factors = rng.uniform([0.3, -0.2, -0.6], 1.1, (hours, 3)).clip(0, 1)
    lasts = [8760 / hours] * hours
    link = DcLine("dc", "0", str(size - 1), float(rng.choice([-30, 0, 10])), 50, 0.5, 0.02)
    return Case(
        buses, tuple(corridors), cost_unit="million US$", generators=tuple(units),
        shifts=(PhaseShift("1", float(rng.uniform(-6, 6))),) if rng.random() < 0.3 else (),
        dc_lines=(link,) if rng.random() < 0.4 else (),
        profiles=Profiles(map(str, range(hours)), lasts, ["load", "wind", "sun"], factors),
        load_profiles=tuple(LoadProfile(bus.label, "load") for bus in buses[1:]),
    )  # fmt: skip


def with_losses(case):
    resistances = tuple(Resistance(c.id, c.x_pu / 5) for c in case.corridors)
    return replace(case, resistances=resistances, lossy=True)


def least_cost(case, hour, shed_price=None, lost=()):
    """The least barred MW and then the least cost; None if there is no operating point.

    The one dispatch must also suit the loss of a circuit in each of the corridors `lost`.
    """
    factor = dict(zip(case.profiles.names, case.profiles.factors[hour], strict=True)) | {"": 1}
    shaped = {row.bus: factor[row.profile] for row in case.load_profiles}
    columns, rows = [], []  # bounds, price and 1 if barred; terms and bounds

    def column(low, high, price=0, barred=0):
        columns.append((low, high, price, barred))
        return len(columns) - 1

    supply = {bus.label: [] for bus in case.buses}
    load = {bus.label: bus.demand_mw * shaped.get(bus.label, 1) for bus in case.buses}
    must_run = dict.fromkeys(load, 0)
    for unit in case.generators:
        most = unit.gen_max_mw * factor[unit.profile]
        must_run[unit.bus] += min(unit.gen_min_mw, most)
        output, price = (
            column(min(unit.gen_min_mw, most), most, unit.cost_per_mwh),
            unit.cost_per_mwh,
        )
        supply[unit.bus].append((output, 1))
        for start, dearer in unit.cost_steps:
            rows.append(([(output, 1), (column(0, np.inf, dearer - price), -1)], -np.inf, start))
            price = dearer
    for bus, mw in load.items():
        supply[bus].append(
            (column(0, max(mw, 0), shed_price or 0, bool(lost) or not shed_price), 1)
        )
        supply[bus].append((column(0, must_run[bus] + max(-mw, 0), 0, 1), -1))
    for line in case.dc_lines:
        sent = column(line.min_mw, line.max_mw)
        supply[line.from_bus].append((sent, -1))
        supply[line.to_bus].append((sent, 1 - line.loss_share))
        load[line.to_bus] += line.loss_mw
    for out in None, *lost:
        terms = {bus: list(own) for bus, own in supply.items()}
        degrees = {bus: column(-np.inf, np.inf) for bus in load}
        for c, (k, shift) in enumerate(zip(case.corridors, case.shift_deg, strict=True)):
            if circuits := k.existing - (c == out):
                each = column(-k.capacity_mw, k.capacity_mw)
                across = [(degrees[k.from_bus], 1), (degrees[k.to_bus], -1)]
                rows.append(([*across, (each, -np.degrees(k.x_pu / case.base_mva))], shift, shift))
                rows.append((across, k.angle_min_deg, k.angle_max_deg))
                terms[k.from_bus].append((each, -circuits))
                terms[k.to_bus].append((each, circuits))
        rows += [(terms[bus], mw, mw) for bus, mw in load.items()]
    return _in_turn(np.array(columns, float), rows)


def _in_turn(columns, rows):
    matrix = np.zeros((len(rows), len(columns)))
    for r, (terms, _, _) in enumerate(rows):
        for j, value in terms:
            matrix[r, j] += value
    low, high = np.array([row[1:] for row in rows], float).T
    sides, limits = np.vstack([matrix, -matrix]), np.concatenate([high, -low])
    sides, limits = sides[limits < np.inf], limits[limits < np.inf]
    bounds, price, barred = columns[:, :2], columns[:, 2], columns[:, 3]
    if not (first := linprog(barred, sides, limits, bounds=bounds)).success:
        return None
    second = linprog(price, [*sides, barred], [*limits, first.fun + 1e-9], bounds=bounds)
    return first.fun, second.fun
