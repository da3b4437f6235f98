"""A stage's hours that have a cost, as the numbers in which they differ."""

import numpy as np
from scipy.cluster.vq import vq
from scipy.sparse import csr_array

from tep_ampl.problem import Problem

_BATCH = 2_000
_LLOYD_ROUNDS = 6


class Hours:
    """An hour is a row of data: each bus's demand, then each block's least MW, then its most.

    The blocks are the units', and then any shed load at each bus. Most columns are fixed, or in
    proportion to a profile, so row h is kept as fixed + varying[h] @ spread.
    """

    def __init__(self, problem: Problem, stage: int) -> None:
        self._problem, scenarios = problem, problem.conditions.scenarios
        own = scenarios.of_stage(stage)
        self.snapshots = own[problem.hour_weights[own] > 0]
        self.weights = problem.hour_weights[self.snapshots]
        blocks, shed_price = scenarios.blocks, problem.objective.shed_price
        self.block_bus, self.block_price = blocks.bus, blocks.price
        self.bus_count = len(problem.case.buses)
        if shed_price is not None:
            self.block_bus = np.append(blocks.bus, np.arange(self.bus_count))
            self.block_price = np.append(blocks.price, np.full(self.bus_count, shed_price))
        batches = np.array_split(self.snapshots, 1 + len(self.snapshots) // _BATCH)
        ends = np.array([(rows.min(axis=0), rows.max(axis=0)) for rows in map(self._rows, batches)])
        self.least, self.most = ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)
        columns = np.flatnonzero(self.least < self.most)
        self.fixed = np.where(self.least < self.most, 0, self.least)
        sizes = np.maximum(self.most, -self.least)[columns]
        shapes = np.vstack([self._rows(batch)[:, columns] / sizes for batch in batches])
        like = _first_alike(shapes)
        distinct, shape = np.unique(like, return_inverse=True)
        # A shape has the MW of all its columns, so that distances between hours are in MW.
        totals = np.bincount(shape, sizes, len(distinct))
        self.varying = shapes[:, distinct] * totals
        entries = sizes / totals[shape], (shape, columns)
        self.spread = csr_array(entries, shape=(len(distinct), len(self.fixed)))

    def __len__(self) -> int:
        return len(self.snapshots)

    def rows(self, hours: np.ndarray) -> np.ndarray:
        return self.fixed + self.varying[hours] @ self.spread

    def split(self, row: np.ndarray) -> list[np.ndarray]:
        """Its demands, and its blocks' least and most."""
        return np.split(row, [self.bus_count, self.bus_count + len(self.block_bus)], axis=-1)

    def groups(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Each hour's group by k-means, of at most so many; and the hour nearest to each mean."""
        points, random = self.varying, np.random.default_rng(seed)
        if len(self) <= count or not points.size:
            group = np.arange(len(self)) % count
            return group, np.unique(group)
        centres = points[random.choice(len(self), count, replace=False)]
        for _ in range(_LLOYD_ROUNDS):
            group = np.unique(vq(points, centres, False)[0], return_inverse=True)[1]
            centres = np.array([points[group == g].mean(axis=0) for g in range(group.max() + 1)])
        return group, np.unique(vq(centres, points, False)[0])

    def _rows(self, snapshots: np.ndarray) -> np.ndarray:
        scenarios = self._problem.conditions.scenarios
        demand = scenarios.demand(snapshots)
        least, most = map(scenarios.blocks.share_of, scenarios.unit_limits(snapshots))
        if self._problem.objective.shed_price is None:
            return np.hstack([demand, least, most])
        return np.hstack([demand, least, 0 * demand, most, demand.clip(min=0)])


def _first_alike(shapes: np.ndarray) -> np.ndarray:
    """For each column, one that is the same but for rounding; itself, if no other is found."""
    marks = (np.random.default_rng(0).random(len(shapes)) @ shapes / len(shapes)).round(10)
    _, first, kind = np.unique(marks, return_index=True, return_inverse=True)
    same = [abs(shapes[:, c] - shapes[:, k]).max() < 1e-13 for c, k in enumerate(first[kind])]
    return np.where(same, first[kind], np.arange(len(marks)))
