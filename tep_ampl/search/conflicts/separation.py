"""Find the conflicts that make one stage's circuits fail, and round them into MIR cuts.

A *conflict* is a set of limits that no dispatch can keep together. An LP's certificate of one gives
the weights of a sum of Kirchhoff's laws, which `sums` makes into a statement about every plan.
"""

from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.bounds.ranges import MirCut, Ranges
from tep_ampl.search.bounds.rounding import TabulatedRows, deepest_cuts
from tep_ampl.search.conflicts.sums import Sums
from tep_ampl.search.conflicts.ways import Ways
from tep_ampl.search.heuristics.relief import Reliefs
from tep_ampl.search.heuristics.task_state import TaskState

_CONFLICTS = 6  # of one condition under one plan
_CONDITIONS = 40  # that one pass asks, or one check may bring
_FIRST_CONDITIONS = 400
_MOST_TERMS = 5_000_000  # of all the sums that are kept
_ENOUGH = 1 / 3  # of the cuts that are wanted: with fewer from the sums at hand, LPs find more
_MOST_LEFT_OUT = 10  # plans that are ruled out one by one, for want of a cut
_USED = 1e-6  # of a state, in an LP's solution


class Separation:
    """It keeps its sums, since one may give a new cut against each later solution."""

    def __init__(self, incumbent: Incumbent, stage: int) -> None:
        self._incumbent, self._stage, task = incumbent, stage, TaskState(incumbent.problem)
        self.ways, self._reliefs = Ways(task.problem, stage), Reliefs(incumbent.run, task)
        self._sums = lru_cache(_MOST_TERMS // self.ways.circuits.size)(partial(Sums, self.ways))
        self._turns: dict[Condition, int] = {}  # how many passes have asked each
        self._failures: dict[Plan, list[Condition]] = {}
        self._left_out = 0
        self._asked: set[tuple[Condition, bytes]] = set()
        self._way_of: dict[int | None, int] = {}  # of each outage that is within one
        for k in task.conditions.losable:
            lost = task.conditions.contingency(k)
            ways = {int(self.ways.of_corridor[c]) for c, _ in lost.circuits}
            if len(ways) == 1 and not (lost.generators or lost.dc_lines):
                self._way_of[k] = ways.pop()
        alive = self.ways.alive
        self._most, self._need = np.zeros((0, *alive.shape)), np.zeros(0)
        self._ranges = Ranges(alive, 0.0 * alive, 0.0 * alive)
        self._size = self.ways.circuits.sum(axis=2)

    @property
    def has_untried(self) -> bool:
        """Some condition that has failed a plan has not yet been asked for its conflicts."""
        return 0 in self._turns.values()

    def against_solution(self, run: Run, in_state: np.ndarray, most: int) -> list[MirCut]:
        """Cuts that cut off an LP's shares of the states, (ways, states)."""
        conditions = self._incumbent.problem.conditions
        if not self._turns:
            self._failing(run, tuple(self.ways.least.tolist()), _FIRST_CONDITIONS)
        for q in self._incumbent.suspects:
            if conditions.stage_of(q) == self._stage:
                self._turns.setdefault(q, 0)
        cuts = self._deepest(in_state, most)
        if len(cuts) >= _ENOUGH * most and not self.has_untried:
            return cuts
        waiting = sorted(self._turns, key=self._turns.__getitem__)[:_CONDITIONS]
        self._turns |= {q: self._turns[q] + 1 for q in waiting}
        for states in _references(in_state):
            self._learn(run, states, waiting)
        return self._deepest(in_state, most)

    def against_plan(self, run: Run, built: Plan, most: int) -> list[MirCut] | None:
        """None if the stage's counts pass the DC check. An empty list says nothing of them."""
        if not (failing := self._failing(run, built, _CONDITIONS)):
            return None if failing == [] else []
        states = self.ways.states_of(built)
        self._learn(run, states, failing)
        in_state = np.eye(self.ways.alive.shape[1])[states]
        cuts, lossy = self._deepest(in_state, most), self._incumbent.problem.case.lossy
        if cuts or lossy or run.stopped or self._left_out == _MOST_LEFT_OUT:
            return cuts  # with losses, the check's failure need not be a proof
        self._left_out += 1
        others = np.flatnonzero(self.ways.alive & (in_state == 0))
        return [MirCut(others, np.ones(len(others)), 1.0)]

    def _failing(self, run: Run, built: Plan, most: int) -> list[Condition] | None:
        """None if the check can't tell."""
        incumbent, problem = self._incumbent, self._incumbent.problem
        if built not in self._failures:
            try:
                self._failures[built] = failing_conditions(
                    problem.conditions, (built,) * problem.stages, most, (), run, self._stage
                )
            except (CheckStopped, SolverError):
                return None
            incumbent.critical.update(self._failures[built])
        return self._failures[built]

    def _learn(self, run: Run, states: np.ndarray, conditions: Iterable[Condition]) -> None:
        """Keep a sum for each conflict that the ways have in these states and conditions."""
        circuits, each, found = self.ways.circuits_in(states), np.arange(len(states)), []
        for q in conditions:
            if run.stopped or (key := (q, states.tobytes())) in self._asked:
                continue
            self._asked.add(key)
            for weights, loop in self._reliefs.conflicts(q, circuits, _CONFLICTS):
                most, need = self._worst_of(q, weights, loop)
                if most[each, states].sum() < need:
                    found.append((most, need))
        if found:
            kept = _MOST_TERMS // self._size.size
            self._most = np.concatenate([[most for most, _ in found], self._most])[:kept]
            self._need = np.concatenate([[need for _, need in found], self._need])[:kept]

    def _worst_of(self, q: Condition, *weights: np.ndarray) -> tuple[np.ndarray, float]:
        """One sum for all the outages within a way, so that a new conductor can't evade its own.

        Each outage has its row. Whatever state the way is in, the row of the outage that is worst
        for that state holds, and the other ways' terms are no more than their largest in any row.
        """
        way = self._way_of.get(q.lost)
        alike = [q.lost] if way is None else [k for k, w in self._way_of.items() if w == way]
        sums = [self._sums(Condition(q.snapshot, k)) for k in alike]
        terms, needs = map(np.array, zip(*(each.of(*weights) for each in sums), strict=True))
        most = terms.max(axis=0)
        if way is not None:
            most[way] = terms[:, way].min(axis=0)
        return most, needs.min() if all(each.valid for each in sums) else -np.inf

    def _deepest(self, in_state: np.ndarray, most: int) -> list[MirCut]:
        families = [TabulatedRows(self._most, self._need, r) for r in _references(in_state)]
        return deepest_cuts(families, self._size, self._ranges, in_state, most)


def _references(in_state: np.ndarray) -> np.ndarray:
    """The ways' first states; and a solution rounded down, and to its heaviest states."""
    down = (in_state > _USED).argmax(axis=1)
    return np.unique([0 * down, down, in_state.argmax(axis=1)], axis=0)
