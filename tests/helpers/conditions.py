"""Seeded small grids under conditions, judged by an LP that shares no code with the package.

Only the rows of a case and the fields of a `Problem` are read. The snapshots, the outages and the
present cost are worked out again here.
"""

import itertools
import math
import random
from functools import cache

import highspy
import numpy as np

from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import DcLine, PhaseShift, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.objective import Objective

_FORGIVEN_MW = 1e-4  # of shed load, and as much of stranded power
_ANSWERS = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible


def random_problem(
    seed, outages=False, preventive=False, scenarios=False, stages=False, extras=False
):
    """4 or 5 buses, with few enough schedules to list. `preventive` implies `outages`.

    Across seeds: fixed generation and redispatch, both emergency ratings, all or some outages, a
    corridor's only circuit, new corridors, islands that can serve themselves, and a rate of 0.
    `extras` adds angle limits, minimum generation, phase shifts, ties and DC lines.
    """
    rng = random.Random(f"conditions {seed}")
    outages = outages or preventive
    buses = _buses(rng, fixed=seed % 3 == 0, extras=extras)
    corridors = _corridors(rng, len(buses), outages, extras)
    shifts, dc_lines = [], []
    if extras and rng.random() < 0.4:
        shifts.append(PhaseShift(rng.choice(corridors).id, rng.choice([-4, 2, 5])))
    if extras and rng.random() < 0.4:
        ends = (bus.label for bus in rng.sample(buses, 2))
        losses = (0, 0) if seed % 3 == 0 else (rng.choice([0, 1.5]), rng.choice([0, 0.04]))
        dc_lines.append(DcLine("d", *ends, *rng.choice([(0, 30), (-25, 25), (5, 20)]), *losses))
    lost = range(len(corridors))
    lost = lost if rng.random() < 0.65 else sorted(rng.sample(lost, 4))
    rating, rate = rng.choice([1, 1.2]), rng.choice([0, 0.05, 0.1, 0.1])
    case = Case(
        buses,
        corridors,
        name=f"conditions-{seed}",
        shifts=tuple(shifts),
        dc_lines=tuple(dc_lines),
        scenarios=_scenario_rows(rng, buses, scenarios, stages),
    )
    if not outages:
        return Problem(Conditions(case), Objective(rate))
    return Problem(Conditions(case, tuple(lost), rating, preventive), Objective(rate))


def _buses(rng, fixed, extras):
    count = rng.choice([4, 4, 5])
    demand = [rng.choice([0, 20, 40, 60]) for _ in range(count)]
    demand[-1] += 30
    supply, total = [0.0] * count, sum(demand)
    if rng.random() < 0.3:  # the last bus can serve itself
        supply[-1] = demand[-1]
        total = max(total - demand[-1], 40)
        demand[-2] += total + demand[-1] - sum(demand)
    for b, share in zip(rng.sample(range(count - 1), 2), (0.75, 0.25), strict=True):
        supply[b] += share * total * (1 if fixed else rng.choice([1.25, 2]))
    must_run = rng.choice([0, 0.3]) if extras else 0
    return tuple(Bus(str(b + 1), demand[b], g, must_run * g) for b, g in enumerate(supply))


def _corridors(rng, buses, outages, extras):
    """A tree and some chords. Four corridors are open, and the rest mostly have a circuit."""
    pairs = [(b, rng.randrange(b)) for b in range(1, buses)]
    pairs += [tuple(rng.sample(range(buses), 2)) for _ in range(3)]
    limits = [2, 2, 2, 1] + [0] * (len(pairs) - 4)
    rng.shuffle(limits)
    corridors = []
    for c, ((i, j), max_new) in enumerate(zip(pairs, limits, strict=True)):
        ratings = [40, 60, 90] if max_new else [60, 90, 130]
        corridor = Corridor(
            str(c + 1), str(i + 1), str(j + 1), round(rng.uniform(0.1, 0.5), 3),
            existing=rng.choice([0, 0, 1] if max_new else [1, 1, 2] if outages else [0, 1, 1]),
            capacity_mw=rng.choice(ratings) * (1 if outages else 0.7),
            cost=rng.choice([10, 10, 20, 25, 30, 37.5, 55]),
            max_new=max_new,
        )  # fmt: skip
        if extras and rng.random() < 0.25:
            low, high = rng.choice([(-8, 12), (-30, 7), (-math.inf, 10)])
            corridor = corridor._replace(angle_min_deg=low, angle_max_deg=high)
        if extras and rng.random() < 0.1:
            corridor = corridor._replace(x_pu=0.0)
        corridors.append(corridor)
    return tuple(corridors)


def _scenario_rows(rng, buses, scenarios, stages):
    """Everything grows with the years. A second scenario moves some load and keeps the total."""
    if not (scenarios or stages):
        return ()
    years = rng.choice([{2025: 0.6, 2030: 1}, {2025: 0.5, 2028: 0.75, 2035: 1}])
    moved = [bus.demand_mw for bus in buses]
    giver = max(range(len(buses)), key=moved.__getitem__)
    taker = rng.choice([b for b in range(len(buses)) if b != giver])
    moved[giver], moved[taker] = moved[giver] / 2, moved[taker] + moved[giver] / 2
    loads = {"wet": [bus.demand_mw for bus in buses], "dry": moved}
    return tuple(
        ScenarioRow(name, year, bus.label, size * mw, size * bus.gen_max_mw, size * bus.gen_min_mw)
        for year, size in (years if stages else {None: 1}).items()
        for name, demand in (loads if scenarios else {"": loads["wet"]}).items()
        for bus, mw in zip(buses, demand, strict=True)
    )


def two_suppliers(preventive):
    """A load of 100 MW with a 100 MW plant on each side. Its optimum is 0, or 10 if preventive.

    When one side's only circuit is lost, the other plant takes over. With one dispatch for all
    outages, the plant that runs needs a second circuit, and the cheaper one costs 10.
    """
    buses = Bus("west", 0, 100), Bus("town", 100, 0), Bus("east", 0, 100)
    corridors = (
        Corridor("1", "west", "town", 0.1, 1, 100, 10, 1),
        Corridor("2", "east", "town", 0.1, 1, 100, 15, 1),
    )
    case = Case(buses, corridors, name="two-suppliers")
    return Problem(Conditions(case, (0, 1), 1.0, preventive))


@cache
def snapshots(problem):
    """Each one's stage and its buses' (demand, gen_max, gen_min), in the package's order."""
    case = problem.case
    names = list(dict.fromkeys((row.year, row.scenario) for row in case.scenarios)) or [(None, "")]
    years, found = sorted({year or 0 for year, _ in names}), []
    for year, scenario in sorted(names, key=lambda name: name[0] or 0):
        powers = {bus.label: _powers(bus) for bus in case.buses}
        for row in case.scenarios:
            if (row.year, row.scenario) == (year, scenario):
                pairs = zip(_powers(row), powers[row.bus], strict=True)
                powers[row.bus] = tuple(old if new is None else new for new, old in pairs)
        found.append((years.index(year or 0), tuple(powers.values())))
    return found


def _powers(row):
    return row.demand_mw, row.gen_max_mw, row.gen_min_mw


def present_cost(problem, schedule):
    case = problem.case
    years = sorted({row.year or 0 for row in case.scenarios}) or [0]
    by_rate = [1 / (1 + problem.objective.discount_rate) ** (year - years[0]) for year in years]
    spent = [0, *(np.dot(plan, [c.cost for c in case.corridors]) for plan in schedule)]
    return float(np.dot(problem.objective.stage_factors or by_rate, np.diff(spent)))


def all_schedules(problem):
    """Every schedule, cheapest first. Committed circuits are built in the first stage."""
    case, stages = problem.case, snapshots(problem)[-1][0] + 1
    counts = [range(dict(case.commitments).get(c.id, 0), c.max_new + 1) for c in case.corridors]
    growths = [itertools.combinations_with_replacement(n, stages) for n in counts]
    schedules = [tuple(zip(*each, strict=True)) for each in itertools.product(*growths)]
    return sorted(schedules, key=lambda schedule: present_cost(problem, schedule))


@cache
def best_schedule(problem):
    """A cheapest schedule that works, or None."""
    return next((s for s in all_schedules(problem) if works(problem, s)), None)


def brute_force(problem):
    """The optimum's present cost, or None if no schedule works."""
    best = best_schedule(problem)
    return None if best is None else present_cost(problem, best)


def works(problem, schedule):
    stages = [stage for stage, _ in snapshots(problem)]
    last_first = reversed(range(len(stages)))
    return all(_withstands(problem, s, tuple(schedule[stages[s]])) for s in last_first)


@cache
def _withstands(problem, snapshot, plan):
    lost = [
        None,
        *(c for c in problem.conditions.outages if problem.case.corridors[c].existing + plan[c]),
    ]
    groups = [lost] if problem.conditions.preventive else [[c] for c in lost]
    losses = (_shed_and_spill(problem, snapshot, plan, group) for group in groups)
    return all(max(loss) <= _FORGIVEN_MW for loss in losses)


def least_loss(problem, snapshot, plan, lost):
    """The least MW shed and spilled by one dispatch that withstands each of `lost`, or inf.

    `lost` holds corridors' positions, and None for the whole grid.
    """
    return sum(_shed_and_spill(problem, snapshot, plan, lost))


def _shed_and_spill(problem, snapshot, plan, lost):
    case, powers = problem.case, snapshots(problem)[snapshot][1]
    columns, rows = [], []  # (lower, upper, price) and (lower, upper, {column: coefficient})

    def variable(lower=-math.inf, upper=math.inf, price=0):
        columns.append((lower, upper, price))
        return len(columns) - 1

    supply, load, losses = {}, {}, []
    for bus, (demand, most, least) in zip(case.buses, powers, strict=True):
        shed = variable(0, max(demand, 0) + max(-most, 0), 1)
        spill = variable(0, max(least, 0) + max(-demand, 0), 1)
        losses.append((shed, spill))
        supply[bus.label], load[bus.label] = {variable(least, most): 1, shed: 1, spill: -1}, demand
    for line in case.dc_lines:
        sent = variable(line.min_mw, line.max_mw)
        supply[line.from_bus][sent], supply[line.to_bus][sent] = -1, 1 - line.loss_share
        load[line.to_bus] += line.loss_mw
    for out in lost:
        factor = 1 if out is None else problem.conditions.emergency_rating
        degrees = {label: variable() for label in load}
        balance = {label: dict(terms) for label, terms in supply.items()}
        for c, corridor in enumerate(case.corridors):
            if (circuits := corridor.existing + plan[c] - (c == out)) <= 0:
                continue
            each = variable(-factor * corridor.capacity_mw, factor * corridor.capacity_mw)
            balance[corridor.from_bus][each], balance[corridor.to_bus][each] = -circuits, circuits
            across = {degrees[corridor.from_bus]: 1, degrees[corridor.to_bus]: -1}
            shift = dict(case.shifts).get(corridor.id, 0)
            drop = math.degrees(corridor.x_pu / case.base_mva)
            size = 1 / (abs(drop) or 1)  # so that the solver's tolerance on this law is in MW
            law = {column: size * value for column, value in (across | {each: -drop}).items()}
            rows.append((size * shift, size * shift, law))
            low, high = corridor.angle_min_deg, corridor.angle_max_deg
            rows.append((min(low, factor * low), max(high, factor * high), across))
        rows += [(load[label], load[label], terms) for label, terms in balance.items()]
    values = _minimizer(columns, rows)
    return (math.inf, math.inf) if values is None else values[np.array(losses)].sum(axis=0)


def _minimizer(columns, rows):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    lower, upper, price = np.array(columns, float).T.copy()
    starts = np.cumsum([0, *(len(terms) for *_, terms in rows)], dtype=np.int32)
    solver.passModel(
        len(columns), len(rows), starts[-1], int(highspy.MatrixFormat.kRowwise), 1, 0.0,
        price, lower, upper, *np.array([row[:2] for row in rows], float).T.copy(), starts,
        np.array([column for *_, terms in rows for column in terms], np.int32),
        np.array([value for *_, terms in rows for value in terms.values()], float),
        np.zeros(len(columns), np.int32),
    )  # fmt: skip
    solver.run()
    if solver.getModelStatus() not in _ANSWERS:  # the plain simplex can stall on wide numbers
        solver.clearSolver()
        solver.setOptionValue("presolve", "on")
        solver.run()
    status = solver.getModelStatus()
    assert status in _ANSWERS
    optimal = status == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value) if optimal else None
