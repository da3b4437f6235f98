"""One hour's dispatch as an LP in the shares of the corridors' states, and its Lagrangian bounds.

For any multipliers y of the rows, with reduced costs d = c − Aᵀy, an hour costs at least

    y·(the rows' limits) + Σ min(d·lower, d·upper)

That is a sum of a part that is linear in the hour's data, and a part for each corridor that depends
on its state alone. So one solve bounds every hour under every plan, and no bound rests on the LP
having been solved well.
"""

from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.instance import Data, ModelInstance, SetFamily, Table
from tep_ampl.engines.matrix import translate
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data
from tep_ampl.models.grid_copy import Copy
from tep_ampl.models.model_files import bundled_text
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.search.benders.hours import Hours

_TANGENTS = 6
_PENALTY = 300  # times the highest price, for power that can't be balanced


class Duals(NamedTuple):
    """By dual k, with n[c] circuits in service, hour h costs at least

    varying[h]·by_hour[k] + constant[k] + Σ by_state[k, c, n[c]]
    """

    by_hour: np.ndarray  # (duals, varying columns)
    constant: np.ndarray
    by_state: np.ndarray  # (duals, corridors, circuits); 0 where there is no such state


class HourLp:
    def __init__(self, problem: Problem, stage: int, hours: Hours, run: Run) -> None:
        self._hours = hours
        case, self._low, self._high = _grid_of_stage(problem, stage, hours)
        grid, counts = case.grid, np.arange(self._low.shape[1])
        self.width = len(counts)
        self.fewest, self.most = grid.existing, grid.existing + grid.max_new
        self._states = (self.fewest[:, None] <= counts) & (counts <= self.most[:, None])
        self._matrix = matrix = translate(_instance(problem, case, hours, self._states))
        states = [(c + 1, n) for c, n in np.argwhere(self._states).tolist()]

        def positions(found: dict, members: list) -> np.ndarray:
            return np.array([found.get(member, -1) for member in members], np.int32)

        self._shares, self._flows = (
            positions(matrix.columns.get(name, {}), states) for name in ("InState", "UnitFlow")
        )
        blocks = [(k + 1,) for k in range(len(hours.block_bus))]
        self._outputs = positions(matrix.columns.get("Output", {}), blocks)
        self._balances = positions(
            matrix.constraints["Balance"], [(b + 1,) for b in range(grid.bus_count)]
        )
        self._drains = matrix.row_lower[self._balances] - grid.demand
        self._widest_angle = grid.widest_angle
        self._highs = highs.load_lp(matrix, run, presolve="off", **highs.DEVEX)

    def set_shares(self, shares: np.ndarray) -> None:
        """`shares` is (corridors, circuits), and each row adds up to 1."""
        share, low, high = (each[self._states] for each in (shares, self._low, self._high))
        for columns, lower, upper in (
            (self._shares, share, share),
            (self._flows, low * share, high * share),
        ):
            there = columns >= 0
            self._highs.changeColsBounds(
                int(there.sum()), columns[there], lower[there], upper[there]
            )

    def multipliers(self, hours: np.ndarray, run: Run) -> np.ndarray:
        """(solved, rows): the optimal ones of these hours, less any that have none in the time."""
        solver, found = self._highs, [np.zeros((0, len(self._matrix.row_lower)))]
        for row in self._hours.rows(hours):
            if run.stopped:
                break
            demand, least, most = self._hours.split(row)
            demand += self._drains
            solver.changeRowsBounds(len(demand), self._balances, demand, demand)  # type: ignore[attr-defined]
            solver.changeColsBounds(len(least), self._outputs, np.minimum(least, most), most)
            for _ in range(2):  # a warm start can fail where a cold one doesn't
                solver.run()
                if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                    found.append(np.array([solver.getSolution().row_dual]))
                    break
                solver.clearSolver()
        return np.vstack(found)

    def one_price(self, prices: np.ndarray) -> np.ndarray:
        """The multipliers of a grid with no congestion, for each of these prices."""
        multipliers = np.zeros((len(prices), len(self._matrix.row_lower)))
        multipliers[:, self._balances] = prices[:, None]
        return multipliers

    def duals(self, multipliers: np.ndarray) -> Duals:
        matrix, hours = self._matrix, self._hours
        y = np.where(np.isinf(matrix.row_upper), multipliers.clip(min=0), multipliers)
        penalty = matrix.cost[matrix.columns["Unbalanced"][1, 1]]
        y[:, self._balances] = y[:, self._balances].clip(-penalty, penalty)
        reduced = np.pad(matrix.cost - (matrix.rows.T @ y.T).T, ((0, 0), (0, 1)))  # -1 reads as 0
        output, flow = reduced[:, self._outputs], reduced[:, self._flows]
        by_data = np.hstack([y[:, self._balances], output.clip(min=0), output.clip(max=0)])
        by_state = np.zeros((len(y), *self._states.shape))
        ends = flow * self._low[self._states], flow * self._high[self._states]
        by_state[:, self._states] = reduced[:, self._shares] + np.minimum(*ends)
        # The other columns are angles, which no plan needs wider than this, or have bounds of
        # their own. With the prices clipped, an unbalance has no negative reduced cost.
        limits = matrix.row_lower.copy()
        limits[self._balances] = self._drains
        lower, upper = matrix.lower.clip(min=-self._widest_angle), matrix.upper.copy()
        upper[np.isinf(upper)] = self._widest_angle
        lower = np.where(np.isinf(matrix.lower), lower, matrix.lower)
        others = np.setdiff1d(np.arange(len(lower)), [*self._outputs, *self._flows, *self._shares])
        rest = np.minimum(reduced[:, others] * lower[others], reduced[:, others] * upper[others])
        constant = y @ limits + rest.sum(axis=1) + by_data @ hours.fixed
        return Duals(by_data @ hours.spread.T, constant, by_state)


def _grid_of_stage(
    problem: Problem, stage: int, hours: Hours
) -> tuple[Case, np.ndarray, np.ndarray]:
    """A case whose caps on flows hold in every hour, and each state's least and most MW a circuit.

    A candidate DC line's corridor has its new links here, and the line keeps its existing ones.
    """
    conditions, service = problem.conditions, problem.conditions.service
    least, most = (end.reshape(problem.stages, -1)[stage] for end in problem.allowed.bounds)
    peak = conditions.peaks[stage]
    envelope = conditions.envelope(peak, least, most)
    (lowest_demand, lowest, _), (demand, _, highest) = map(hours.split, (hours.least, hours.most))
    gen_min, gen_max = (np.bincount(hours.block_bus, mw, len(demand)) for mw in (lowest, highest))
    powers = np.column_stack([demand, gen_max + demand - lowest_demand, gen_min]).tolist()
    buses = tuple(Bus(bus.label, *mw) for bus, mw in zip(envelope.buses, powers, strict=True))
    copy = Copy(problem, peak, least, most, replace(envelope, buses=buses))
    grid = (case := copy.case).grid
    swing = corridor_spreads(grid, copy.joined(grid)) * abs(grid.susceptance)
    width = int(service.circuits(stage, most, ()).max()) + 1
    low, high = (np.repeat(mw[:, None], width, axis=1) for mw in (-grid.backward, grid.forward))
    low[:, 0], high[:, 0] = np.array([-swing, swing]) - grid.susceptance * grid.shift
    corridors = [
        c._replace(capacity_mw=mw)
        for c, mw in zip(case.corridors, grid.capacity.tolist(), strict=True)
    ]
    for d, c in service.links.items():
        low[c], high[c] = conditions.case.dc_lines[d].min_mw, conditions.case.dc_lines[d].max_mw
        corridors[c] = corridors[c]._replace(
            existing=int(least[c]), max_new=int(most[c] - least[c])
        )
    lines = service.dc_lines(stage, 0 * most, 0 * most)
    case = replace(case, corridors=tuple(corridors), dc_lines=lines)
    return case, np.minimum(low, high), np.maximum(low, high)


def _instance(problem: Problem, case: Case, hours: Hours, states: np.ndarray) -> ModelInstance:
    links = {c + 1: problem.case.dc_lines[d] for d, c in problem.conditions.service.links.items()}
    losses = {
        "link_loss": [line.loss_mw for line in links.values()],
        "link_loss_share": [line.loss_share for line in links.values()],
    }
    lossy = {c: factor for c, factor in enumerate(case.loss_factors, 1) if factor}
    at = {
        b + 1: (np.flatnonzero(hours.block_bus == b) + 1).tolist() for b in range(hours.bus_count)
    }
    data: Data = network_data(case) | {
        "tolerance": 0.0,
        "STATES": Table([(c + 1, n) for c, n in np.argwhere(states).tolist()]),
        "LINKS": Table(list(links), losses),
        "LOSSY": Table(list(lossy), {"loss_factor": lossy.values()}),
        "tangent_count": _TANGENTS,
        "BLOCKS": Table(range(1, len(hours.block_bus) + 1), {"block_price": hours.block_price}),
        "BLOCKS_AT": SetFamily(at),
        "penalty": _penalty(problem, hours),
    }
    without_links = tuple(
        corridor._replace(existing=0, max_new=0) if c in links else corridor
        for c, corridor in enumerate(case.corridors, 1)
    )
    data |= reference_data(replace(case, corridors=without_links))  # a link ties no angles
    return ModelInstance(bundled_text("studies/hour"), data)


def _penalty(problem: Problem, hours: Hours) -> float:
    highest = max(float(abs(hours.block_price).max(initial=0)), 1.0)
    return highest * (_PENALTY if problem.objective.shed_price is None else 10)
