"""A lower bound on one stage's operating cost under any plan, from a pool of dual solutions.

LPs are solved for a sample of the hours. Every hour then takes the dual in the pool that bounds it
best, so the bound is far nearer to the year's cost than that of the groups' means.
"""

from typing import NamedTuple

import numpy as np

from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.search.benders.hour_lp import Duals, HourLp
from tep_ampl.search.benders.hours import Hours

_GROUPS = 16  # of hours, each with its own cuts
_FIRST_SAMPLE = 24
_MOST_DUALS = 600
_LEAST_SOLVED = 12
_MOST_PRICES = 200
_CELLS = 200_000  # hours times duals, at once
_SAMPLED_A_ROUND = 25
_MOST_SAMPLED = 300


class Estimate(NamedTuple):
    """Group g costs at least constant[g] + Σ by_state[g, c, n[c]], which here is `cost[g]`."""

    cost: np.ndarray
    constant: np.ndarray
    by_state: np.ndarray


class StageCost:
    def __init__(self, problem: Problem, stage: int, run: Run) -> None:
        self.hours = hours = Hours(problem, stage)
        self._single = np.column_stack([hours.varying, np.ones(len(hours))]).astype(np.float32)
        self._turn = 0
        self.lp = HourLp(problem, stage, hours, run)
        self.group, _ = hours.groups(max(_GROUPS // problem.stages, 4), run.options.seed)
        self.sample = self._in_order(hours.groups(_FIRST_SAMPLE, run.options.seed)[1])
        prices = np.unique(np.append(hours.block_price, 0))
        prices = prices[np.linspace(0, len(prices) - 1, min(len(prices), _MOST_PRICES)).astype(int)]
        self._pool = self.lp.duals(self.lp.one_price(prices))
        possible = np.arange(self._pool.by_state.shape[2]) - self.lp.fewest[:, None]
        possible = (possible >= 0) & (possible <= (self.lp.most - self.lp.fewest)[:, None])
        least = np.where(possible, self._pool.by_state, np.inf).min(axis=2).sum(axis=1)
        self.floor = np.bincount(self.group, hours.weights * self._best(least)[1])
        self._age = np.zeros(len(prices))

    def at(self, shares: np.ndarray, every: int, run: Run) -> Estimate:
        """`shares` is (corridors, circuits in service). One in `every` sampled hour is solved."""
        self.lp.set_shares(shares)
        self._turn += 1
        every = min(every, 1 + len(self.sample) // _LEAST_SOLVED)
        self._add(self.lp.multipliers(self.sample[self._turn % every :: every], run))
        pool, hours = self._pool, self.hours
        by_plan = np.tensordot(pool.by_state, shares)
        chosen, values = self._best(by_plan)
        weights = np.zeros((len(self.floor), len(by_plan)))
        np.add.at(weights, (self.group, chosen), hours.weights)
        self._age = np.where(weights.any(axis=0), 0, self._age + 1)
        cost = np.bincount(self.group, hours.weights * values)
        return Estimate(cost, cost - weights @ by_plan, np.tensordot(weights, pool.by_state, 1))

    def learn(self, shares: np.ndarray, true_cost: np.ndarray, enough: float, run: Run) -> None:
        """Sample the hours that the pool bounds worst, until it is within `enough` of the year.

        `true_cost` is the DC check's, by snapshot, for the plan that has these shares.
        """
        hours, true = self.hours, true_cost[self.hours.snapshots]
        self.lp.set_shares(shares)
        random = np.random.default_rng(len(self.sample))
        while len(self.sample) < min(_MOST_SAMPLED, len(hours)) and not run.stopped:
            short = hours.weights * (
                true - self._best(np.tensordot(self._pool.by_state, shares))[1]
            )
            short[self.sample] = 0
            if (short := short.clip(min=0)).sum() <= enough:
                return
            count = min(_SAMPLED_A_ROUND, int(np.count_nonzero(short)))
            fresh = random.choice(len(hours), count, replace=False, p=short / short.sum())
            self._add(self.lp.multipliers(fresh, run))
            self.sample = self._in_order(np.append(self.sample, fresh))

    def _best(self, by_plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each hour, the dual that bounds it best, and that bound."""
        pool, constant = self._pool, self._pool.constant + by_plan
        # Any choice gives a bound, so single precision will do for choosing.
        duals = np.column_stack([pool.by_hour, constant]).T.astype(np.float32, order="C")
        batches = np.array_split(self._single, 1 + len(self._single) * len(by_plan) // _CELLS)
        chosen = np.concatenate([(rows @ duals).argmax(axis=1) for rows in batches])
        by_hour = np.einsum("hk,hk->h", self.hours.varying, pool.by_hour[chosen])
        return chosen, by_hour + constant[chosen]

    def _add(self, multipliers: np.ndarray) -> None:
        """The duals that have gone unused the longest make room."""
        marks = multipliers @ np.sin(np.arange(multipliers.shape[1]) + 1.0)
        distinct = np.unique(marks.round(6), return_index=True)[1]
        fresh = self.lp.duals(multipliers[distinct])
        kept = np.argsort(self._age, kind="stable")[: max(_MOST_DUALS - len(distinct), 0)]
        self._pool = Duals(
            *(np.concatenate([new, old[kept]]) for new, old in zip(fresh, self._pool, strict=True))
        )
        self._age = np.append(np.zeros(len(distinct)), self._age[kept])

    def _in_order(self, sample: np.ndarray) -> np.ndarray:
        """Each hour follows its nearest, so that a warm start needs few pivots."""
        points, order = self.hours.varying[sample], [0]
        squares = np.square(points).sum(axis=1)
        distances = squares[:, None] + squares - 2 * points @ points.T
        for _ in sample[1:]:
            distances[:, order[-1]] = np.inf
            order.append(int(distances[order[-1]].argmin()))
        return sample[order]
