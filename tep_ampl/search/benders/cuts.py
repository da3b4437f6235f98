"""One stage's Benders' cuts. A *level* is 1 if a corridor has more than so many circuits."""

import numpy as np

from tep_ampl.search.benders.stage_cost import StageCost

_MOST_CELLS = 10_000_000  # of slopes; past that, the half that was last used the longest ago goes
_NO_SLOPE = 1e-9  # of the unit of cost


class CutPool:
    """Cut v: the cost of group[v] above its floor ≥ constant[v] + slope[v]·levels, in `unit`s."""

    def __init__(self, stage: int, cost: StageCost, unit: float) -> None:
        self.stage, self.cost, self.unit = stage, cost, unit
        self._counts = np.arange(cost.lp.most.max() + 1)
        choices = (cost.lp.fewest[:, None] <= self._counts) & (self._counts < cost.lp.most[:, None])
        self.corridor, self.count = np.nonzero(choices)  # of each level
        self.group, self.constant = np.zeros(0, int), np.zeros(0)
        self._slopes = np.zeros((len(self.count), 64))  # by level, with room to grow
        self._used, self._clock = np.zeros(0, int), 0

    @property
    def slope(self) -> np.ndarray:
        return self._slopes[:, : len(self.group)].T

    def levels_of(self, circuits: np.ndarray) -> np.ndarray:
        return 1.0 * (circuits[self.corridor] > self.count)

    def shares(self, levels: np.ndarray) -> np.ndarray:
        """(corridors, circuits): share[n] = level[n − 1] − level[n]."""
        above = 1.0 * (np.arange(self.cost.lp.width) < self.cost.lp.fewest[:, None])
        above[self.corridor, self.count] = levels
        return -np.diff(above, axis=1, prepend=1).clip(max=0)

    def heights(self, levels: np.ndarray) -> np.ndarray:
        """Each cut's right side."""
        some = np.flatnonzero(levels > _NO_SLOPE)
        return self.constant + levels[some] @ self._slopes[some, : len(self.group)]

    def bounds(self, heights: np.ndarray) -> np.ndarray:
        """What the cuts prove of each group."""
        highest = np.zeros(len(self.cost.floor))
        np.maximum.at(highest, self.group, heights)
        return highest

    def most_violated(
        self, levels: np.ndarray, above_floor: np.ndarray, least: float
    ) -> np.ndarray:
        """One cut for each group in which some cut passes `above_floor` by more than `least`."""
        excess = self.heights(levels) - above_floor[self.group]
        violated = np.flatnonzero(excess > least)
        violated = violated[np.argsort(-excess[violated])]
        chosen = violated[np.unique(self.group[violated], return_index=True)[1]]
        self._clock += 1
        self._used[chosen] = self._clock
        return chosen

    def add(
        self, levels: np.ndarray, constant: np.ndarray, by_state: np.ndarray, least: float
    ) -> None:
        """Keep an estimate's cuts where they pass the others by more than `least` at `levels`."""
        fewest = self.cost.lp.fewest
        slope = np.diff(by_state, axis=2)[:, self.corridor, self.count] / self.unit
        constant = constant + by_state[:, np.arange(len(fewest)), fewest].sum(axis=1)
        constant = (constant - self.cost.floor) / self.unit
        # No group is under its floor, so a level need take no more off a cut than all its height.
        highest = constant + slope.clip(min=0).sum(axis=1)
        slope = np.maximum(slope, -highest.clip(min=0)[:, None])
        tiny = abs(slope) < _NO_SLOPE
        constant += np.where(tiny, slope, 0).clip(max=0).sum(axis=1)
        slope[tiny] = 0
        new = np.flatnonzero(constant + slope @ levels > self.bounds(self.heights(levels)) + least)
        self._make_room(len(new))
        self._slopes[:, len(self.group) : len(self.group) + len(new)] = slope[new].T
        self.group, self.constant = (
            np.append(self.group, new),
            np.append(self.constant, constant[new]),
        )
        self._used = np.append(self._used, np.full(len(new), self._clock))

    def latest(self, most: int) -> np.ndarray:
        """The cuts that were last of use."""
        return np.sort(np.argsort(-self._used, kind="stable")[:most])

    def _make_room(self, more: int) -> None:
        if len(self.group) + more <= self._slopes.shape[1]:
            return
        kept = self.latest(max(_MOST_CELLS // max(len(self.count), 1) // 2, 1))
        slopes = np.zeros((len(self.count), 2 * (len(kept) + more)))
        slopes[:, : len(kept)] = self._slopes[:, kept]
        self._slopes, self._used = slopes, self._used[kept]
        self.group, self.constant = self.group[kept], self.constant[kept]
