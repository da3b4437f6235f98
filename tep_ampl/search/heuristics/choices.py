"""The changes to a schedule that keep the projects' rules. Schedules are (stages, corridors)."""

import numpy as np

from tep_ampl.problem import Problem

_RIVAL_PRICE = 4.0  # times its own, for a corridor whose exclusive group has chosen another
# A schedule that no timing brings within the budgets counts as dearer: by a share of its cost, and
# by so many times what it overspends.
_OVERSPENT_SHARE, _OVERSPENT_PRICE = 0.25, 5.0
_ROUNDING = 1e-12
_RESOLUTION = 10_000  # parts of a stage's spending, in which circuits are fitted to its budget


class Choices:
    """A *step* is a corridor's next circuit, with that of each corridor in its bundle.

    A replacement's first step has as many circuits as it takes away, if it may.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, allowed, grid = problem, problem.allowed, problem.case.grid
        self.least, self.most = (end.reshape(problem.stages, -1).copy() for end in allowed.bounds)
        self._bundle = {c: members for members in allowed.bundles.values() for c in members}
        self._group = {c: members for members in allowed.exclusive_groups.values() for c in members}
        self.first_step = np.ones(grid.corridor_count, int)
        new, old = problem.conditions.service.replacements.T
        self.first_step[new] = np.minimum(grid.existing[old], grid.max_new[new]).clip(min=1)
        self.step_cost = grid.cost.copy()
        for members in allowed.bundles.values():
            self.least[:, members] = self.least[:, members].max(axis=1, keepdims=True)
            self.most[:, members] = self.most[:, members].min(axis=1, keepdims=True)
            self.step_cost[members] = grid.cost[members].sum()
        for c in np.flatnonzero(self.least[-1]).tolist():
            self.most[:, self.rivals(c)] = 0
        self.budgeted = bool(np.isfinite(allowed.budgets).any())

    def bundle(self, c: int) -> list[int]:
        return self._bundle.get(c, [c])

    def rivals(self, c: int) -> list[int]:
        """The corridors that can have no new circuit if this one has."""
        own = self.bundle(c)
        others = (k for member in own for k in self._group.get(member, ()) if k not in own)
        return [member for k in others for member in self.bundle(k)]

    def surcharges(self, built: np.ndarray) -> np.ndarray | float:
        """What each corridor's price is multiplied by, since to build there would undo a choice."""
        if not self._group:
            return 1.0
        factors = np.ones(built.shape[1])
        for c in np.flatnonzero(built[-1]).tolist():
            factors[self.rivals(c)] = _RIVAL_PRICE
        return factors

    def build(self, built: np.ndarray, stage: int, c: int, count: int) -> list[int]:
        """Give a corridor `count` circuits or more from this stage on. Returns those it ousts."""
        count = min(max(count, self.first_step[c]), self.most[stage, c])
        ousted = [k for k in self.rivals(c) if count and built[-1, k]]
        built[stage:, self.bundle(c)] = np.maximum(built[stage:, [c]], count)
        built[:, ousted] = 0
        return ousted

    def fewer(self, built: np.ndarray, stage: int, c: int) -> list[int]:
        """The counts to which a corridor may fall in this stage, by one step."""
        count = int(built[stage, c])
        floor = max(built[stage - 1, c] if stage else 0, self.least[stage, c])
        lower = [0, count - 1] if 1 < count <= self.first_step[c] else [count - 1]
        return [n for n in lower if n >= floor]

    def legal(self, built: np.ndarray) -> np.ndarray:
        """A schedule near this one that keeps every rule but the budgets."""
        built = np.maximum.accumulate(built.clip(self.least, self.most))
        for members in self._problem.allowed.bundles.values():
            built[:, members] = built[:, members].min(axis=1, keepdims=True)
        for c in sorted(self._group, key=lambda c: -built[:, c].sum() * self.step_cost[c]):
            if built[-1, c]:
                built[:, self.rivals(c)] = 0
        return built

    def funded(self, built: np.ndarray) -> np.ndarray:
        """The same circuits, of which the least in cost are built early so as to keep the budgets.

        What the first stage can't pay for, or a date holds back, stays overspent.
        """
        if not self.budgeted:
            return built
        allowed, built = self._problem.allowed, built.copy()
        for stage in range(len(built) - 1, 0, -1):
            if allowed.overspent(built)[stage]:
                excess = allowed.spending(built)[stage] - allowed.budgets[stage]
                steps = self._movable(built, stage)
                for k in _least_cover([n * self.step_cost[c] for c, n in steps], excess):
                    built[stage - 1, self.bundle(steps[k][0])] += steps[k][1]
        return built

    def cost(self, built: np.ndarray) -> float:
        """The investment in `funded`, with a penalty for what is still overspent."""
        problem, built = self._problem, self.funded(built)
        if not self.budgeted or problem.allowed.admits(built):
            return problem.investment(built)
        overspent = (problem.allowed.spending(built) - problem.allowed.budgets).clip(min=0).sum()
        return (1 + _OVERSPENT_SHARE) * problem.investment(built) + _OVERSPENT_PRICE * overspent

    def _movable(self, built: np.ndarray, stage: int) -> list[tuple[int, int]]:
        """The steps of a stage that the one before could take: a corridor, and its circuits."""
        steps = []
        gains = np.minimum(built[stage], self.most[stage - 1]) - built[stage - 1]
        for c in np.flatnonzero(gains > 0).tolist():
            if c == self.bundle(c)[0]:
                first = 1 if built[stage - 1, c] else int(min(self.first_step[c], gains[c]))
                steps += [(c, first), *[(c, 1)] * (gains[c] - first)]
        return steps


def _least_cover(costs: list[float], need: float) -> list[int]:
    """The positions of some costs whose sum is about the least that reaches `need`; or else all.

    Bit n of sums[k] says that some of the first k costs add up to n parts, when each is rounded.
    """
    part = (sum(costs) or 1) / _RESOLUTION
    sizes, sums = [round(cost / part) for cost in costs], [1]
    for size in sizes:
        sums.append(sums[-1] | sums[-1] << size)
    for parts in range(max(int(need / part) - len(costs), 0), sum(sizes) + 1):
        if sums[-1] >> parts & 1:
            left, chosen = parts, []
            for k in reversed(range(len(sizes))):
                if not sums[k] >> left & 1:
                    chosen.append(k)
                    left -= sizes[k]
            if sum(costs[k] for k in chosen) >= need * (1 - _ROUNDING):
                return chosen
    return list(range(len(costs)))
