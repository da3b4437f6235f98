"""Rights of way: the corridors between the same two buses, and the states that they take together.

Apart, an old circuit and the conductor that would replace it are two switches, and a share of each
frees the angle between their buses. Together they have a few states, and each holds that angle.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from tep_ampl.engines.instance import Data, Table
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem

_MOST_STATES = 40  # past this, further corridors make a way of their own


class Ways:
    """One stage's. Arrays are (ways, states, members), or have some of these axes.

    A state gives each member's circuits or links in service. The first has the fewest new ones.
    """

    def __init__(self, problem: Problem, stage: int) -> None:
        self.problem, self.stage, grid = problem, stage, problem.case.grid
        ends = (end.reshape(problem.stages, -1) for end in problem.allowed.bounds)
        self.least, self.most = (end[stage] for end in ends)
        self._replacers = defaultdict(list)
        for new, old in problem.conditions.service.replacements.tolist():
            if self.most[new]:
                self._replacers[old].append(new)
        members = list(self._members())
        states = [list(dict.fromkeys(self._states(own))) for own in members]
        shape = len(members), max(1, *map(len, states)), max(map(len, members))
        self.circuits, self.alive = np.zeros(shape, int), np.zeros(shape[:2], bool)
        self.corridor = np.zeros(shape[::2], int)  # a place with no member repeats the first
        self.is_member = np.zeros(shape[::2], bool)
        for w, (own, counts) in enumerate(zip(members, states, strict=True)):
            self.corridor[w], self.is_member[w, : len(own)] = own[0], True
            self.corridor[w, : len(own)], self.alive[w, : len(counts)] = own, True
            self.circuits[w, : len(counts), : len(own)] = np.reshape(counts, (-1, len(own)))
        self.tail, self.head = grid.tail[self.corridor[:, 0]], grid.head[self.corridor[:, 0]]
        self.sign = np.where(grid.tail[self.corridor] == self.tail[:, None], 1, -1)
        self.of_corridor = np.zeros(grid.corridor_count, int)
        self.of_corridor[self.corridor[self.is_member]] = np.nonzero(self.is_member)[0]

    def states_of(self, built: Plan) -> np.ndarray:
        """Each way's state under an allowed plan's counts for this stage."""
        circuits = self.problem.conditions.service.circuits(self.stage, built)
        same = self.circuits == (circuits[self.corridor] * self.is_member)[:, None]
        return (same.all(axis=2) & self.alive).argmax(axis=1)

    def circuits_in(self, states: np.ndarray) -> np.ndarray:
        """By corridor, where each way is in one of its states."""
        circuits = np.zeros(len(self.of_corridor), int)
        own = self.circuits[np.arange(len(states)), states]
        circuits[self.corridor[self.is_member]] = own[self.is_member]
        return circuits

    def _members(self) -> Iterator[list[int]]:
        grid, is_link = self.problem.case.grid, self.problem.conditions.service.is_link
        beside = defaultdict(list)
        for c, ends in enumerate(np.sort([grid.tail, grid.head], axis=0).T.tolist()):
            beside[c if is_link[c] else tuple(ends)].append(c)
        for corridors in beside.values():
            own: list[int] = []
            for c in corridors:
                if own and np.prod(1.0 + (self.most - self.least)[[*own, c]]) > _MOST_STATES:
                    yield own
                    own = []
                own.append(c)
            yield own

    def _states(self, own: list[int]) -> Iterator[tuple[int, ...]]:
        """All that an allowed plan can leave in service. A rule that reaches further is ignored."""
        existing = self.problem.conditions.service.existing[self.stage]
        groups = [g for g in self.problem.allowed.exclusive_groups.values() if set(g) & set(own)]
        for counts in product(*(range(self.least[c], self.most[c] + 1) for c in own)):
            new = dict(zip(own, counts, strict=True))
            if any(sum(new.get(c, 0) > 0 for c in group) > 1 for group in groups):
                continue
            each = []
            for c in own:
                replacers = self._replacers.get(c, ())
                if any(new.get(k, 0) for k in replacers):
                    each.append([new[c]])
                elif set(replacers) - set(own):
                    each.append([new[c] + existing[c], new[c]])
                else:
                    each.append([new[c] + existing[c]])
            yield from product(*each)


def way_data(stages: Sequence[Ways]) -> Data:
    """The data of `parts/ways.mod`."""
    counts, way_of, circuits = {}, {}, {}
    for t, ways in enumerate(stages, 1):
        counts |= {(t, w): n for w, n in enumerate(ways.alive.sum(axis=1).tolist(), 1)}
        way_of |= {(t, c): w + 1 for c, w in enumerate(ways.of_corridor.tolist(), 1)}
        for w, s, k in np.argwhere(ways.alive[:, :, None] & ways.is_member[:, None]).tolist():
            circuits[t, int(ways.corridor[w, k]) + 1, s + 1] = ways.circuits[w, s, k]
    return {
        "WAYS": Table(list(counts), {"state_count": counts.values()}),
        "WAY_ROUTES": Table(list(way_of), {"way_of": way_of.values()}),
        "WAY_STATES": Table(list(circuits), {"state_circuits": circuits.values()}),
    }
