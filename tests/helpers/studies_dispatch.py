"""The least-cost dispatch of one hour on a fixed grid, with none of the package's code."""

from collections import defaultdict
from math import inf, radians, sqrt
from typing import NamedTuple

import highspy
import numpy as np

_LOSS_ERROR = 1e-6  # MW
_TIE_BREAK = 1e-3  # a price on losses, so that free power isn't wasted for no reason
_HIGHS = highspy.Highs()
_HIGHS.setOptionValue("output_flag", False)
_HIGHS.setOptionValue("presolve", "off")


class Unit(NamedTuple):
    bus: str
    least: float
    most: float
    price: float
    steps: tuple


class Branch(NamedTuple):
    """Parallel circuits in service. Reactance and resistance are one circuit's, over the base."""

    from_bus: str
    to_bus: str
    count: int
    x: float
    r: float
    rating: float
    shift_deg: float
    angles_deg: tuple


def least_cost(demand, units, links, grids, shed_price=None):
    """The cost of an hour, or inf. One dispatch must serve `demand` on each of the `grids`.

    `links` are pairs of a DcLine and its number in service, and a grid is a list of branches.
    """
    program, injected, load = _Program(), defaultdict(list), dict(demand)
    for unit in units:
        output, price = program.variable(unit.least, unit.most, unit.price), unit.price
        injected[unit.bus].append((output, 1))
        for mw, dearer in unit.steps:
            beyond = program.variable(0, inf, dearer - price)
            program.row([(output, 1), (beyond, -1)], -inf, mw)
            price = dearer
    for link, count in links:
        sent = program.variable(count * link.min_mw, count * link.max_mw)
        injected[link.from_bus].append((sent, -1))
        injected[link.to_bus].append((sent, 1 - link.loss_share))
        load[link.to_bus] += count * link.loss_mw
    if shed_price is not None:
        for bus, mw in demand.items():
            injected[bus].append((program.variable(0, max(mw, 0), shed_price), 1))
    for branches in grids:
        _add_power_flow(program, branches, injected, load)
    return program.minimum()


def _add_power_flow(program, branches, injected, load):
    angle = {bus: program.variable(-inf, inf) for bus in load}
    balance = {bus: list(injected[bus]) for bus in load}
    for b in branches:
        # The root of f + r f² / 2 = rating.
        most = (sqrt(1 + 2 * b.r * b.rating) - 1) / b.r if b.r else b.rating
        flow, shift = program.variable(-most, most), radians(b.shift_deg)
        across = [(angle[b.from_bus], 1), (angle[b.to_bus], -1)]
        program.row([*((j, a / b.x) for j, a in across), (flow, -1)], shift / b.x, shift / b.x)
        if b.angles_deg != (-inf, inf):
            program.row(across, *map(radians, b.angles_deg))
        balance[b.from_bus].append((flow, -b.count))
        balance[b.to_bus].append((flow, b.count))
        if b.r:
            loss = program.variable(0, b.r * most**2)
            program.parabolas.append((loss, b.r, flow))
            for end in b.from_bus, b.to_bus:
                balance[end].append((loss, -b.count / 2))
    for bus, terms in balance.items():
        program.row(terms, load[bus], load[bus])


class _Program:
    """An LP, with rows loss = r flow² besides."""

    def __init__(self):
        self.columns, self.rows, self.parabolas = [], [], []

    def variable(self, lower, upper, cost=0.0):
        self.columns.append((lower, upper, cost))
        return len(self.columns) - 1

    def row(self, terms, lower, upper):
        self.rows.append((terms, lower, upper))

    def minimum(self):
        """Tangents relax the parabolas. A solution that wastes no power is the true optimum."""
        lower, upper, cost = np.array(self.columns, float).T.copy()
        guide = cost.copy()
        guide[[loss for loss, _, _ in self.parabolas]] = _TIE_BREAK
        _HIGHS.clearModel()
        _HIGHS.addCols(len(cost), guide, lower, upper, 0, [], [], [])
        rows = self.rows
        while rows:
            if (x := _solution_with(rows)) is None:
                return inf
            rows = [
                ([(loss, 1), (flow, -2 * r * x[flow])], -r * x[flow] ** 2, inf)
                for loss, r, flow in self.parabolas
                if x[loss] < r * x[flow] ** 2 - _LOSS_ERROR
            ]
        if any(x[loss] > r * x[flow] ** 2 + _LOSS_ERROR for loss, r, flow in self.parabolas):
            return self.global_minimum()
        return float(cost @ x)

    def global_minimum(self):
        from pyscipopt import Model, quicksum

        scip = Model()
        scip.hideOutput()
        scip.setParam("limits/gap", 1e-7)
        x = [scip.addVar(lb=lower, ub=upper, obj=cost) for lower, upper, cost in self.columns]
        for terms, lower, upper in self.rows:
            total = quicksum(a * x[j] for j, a in terms)
            scip.addCons((total <= min(upper, 1e20)) >= max(lower, -1e20))
        for loss, r, flow in self.parabolas:
            scip.addCons(x[loss] == r * x[flow] * x[flow])
        scip.optimize()
        assert scip.getStatus() in ("optimal", "gaplimit", "infeasible"), scip.getStatus()
        return inf if scip.getStatus() == "infeasible" else scip.getObjVal()


def _solution_with(rows):
    terms, lower, upper = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, terms)])
    columns, values = [j for row in terms for j, _ in row], [a for row in terms for _, a in row]
    _HIGHS.addRows(len(rows), lower, upper, len(values), starts[:-1], columns, values)
    _HIGHS.run()
    status = _HIGHS.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    assert status == highspy.HighsModelStatus.kOptimal, status
    return _HIGHS.getSolution().col_value
