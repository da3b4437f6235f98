"""Diving: build what the conditions' LPs want, and drop what none of them needs.

The construction is that of Villasana, Garver and Salon (1985): count the circuits chosen so far as
existing, solve, add those that the LP wants most, and repeat until it wants none.
"""

from math import ceil, inf

import numpy as np

from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.relief import reliefs_for
from tep_ampl.search.heuristics.task_state import TaskState, next_prices

_BATCH = 0.2  # the share of the wanted corridors that one step builds on
_LEAST_WEIGHT = 0.01  # of a price, so that what can wait does so even if waiting saves nothing
_OUSTED_PRICE = 25  # times its own, for a corridor that this repair gave up for a rival
_NEW_AT_ONCE = 30  # failing conditions that one check may bring, or as many as are watched


class ScheduleDive:
    """`built` is (stages, corridors). Only the `watched` conditions are solved."""

    def __init__(self, run: Run, task: TaskState, built: np.ndarray) -> None:
        self.run, self.task, self.built = run, task, built.copy()
        self._conditions, problem, cost = task.conditions, task.problem, task.choices.step_cost
        self._weights = np.array(problem.weights) / (problem.factors[0] or 1) + _LEAST_WEIGHT
        self.reliefs = reliefs_for(run, task)
        self.price = cost / (cost.mean() or 1) + 1e-3  # so that nothing is free
        self.backwards = False  # the last stage is repaired first
        self.watched: list[Condition] = []
        self._ousted = np.zeros(len(cost), bool)
        self.watch_all()

    def watch(self, conditions: list[Condition]) -> None:
        self.watched = list(dict.fromkeys([*self.reliefs.covering(conditions), *self.watched]))

    def watch_all(self) -> None:
        """Every condition that is known to have failed a plan."""
        watched = self.watched
        self.watch([*self._conditions.peaks, *self.task.suspects])
        self.watch(watched)

    def watch_only(self, corridors: np.ndarray) -> None:
        """The conditions that need the circuits of these corridors; all, if one isn't known."""
        stages = range(len(self.built))
        known = self.task.binding
        binding = [[q for t in stages for q in known.get((t, c), ())] for c in corridors.tolist()]
        self.watched = []
        self.watch([q for some in binding for q in some])
        if not all(binding):
            self.watch_all()

    def failing(self) -> list[Condition]:
        return [q for q in self.watched if not self._works(q)]

    def repair(self, price: np.ndarray, ceiling: float = inf) -> bool:
        """Add circuits until the watched conditions pass. False if it can't, within that cost."""
        self._ousted[:] = False
        while failing := self.failing():
            before = self.built.copy()
            stages = {self._conditions.stage_of(q) for q in failing}
            for stage in sorted(stages, reverse=self.backwards):
                some = [q for q in failing if self._conditions.stage_of(q) == stage]
                if not self._relieve(stage, some, price, ceiling):
                    return False
            if (self.built == before).all():  # the two kinds of solve disagree by a hair
                break
        return True

    def round_up(self, price: np.ndarray) -> None:
        """Add all that one LP for each failing condition wants, in whole circuits."""
        before = self.built.copy()
        for q in self.failing():
            if (wanted := self.reliefs.wanted(q, before, price)) is not None:
                stage = self._conditions.stage_of(q)
                for c in np.flatnonzero(wanted).tolist():
                    self.task.choices.build(
                        self.built, stage, c, before[stage, c] + ceil(wanted[c])
                    )

    def secure(self, price: np.ndarray, ceiling: float = inf) -> bool:
        """Repair until the DC check passes, which hands the plan to the task.

        That plan builds early what the budgets require. `built` keeps each circuit in the stage
        that needs it, unless an early one does harm.
        """
        self.watch_all()
        failed = set[tuple[bytes, int]]()
        while self.repair(price, ceiling):
            most = max(_NEW_AT_ONCE, len(self.watched))
            funded = self.task.choices.funded(self.built)
            failing = self.task.check(self.run, funded, most, self.reliefs.dispatch)
            if not failing:
                return failing is not None
            if (state := (self.built.tobytes(), len(self.task.suspects))) in failed:
                break  # the LPs pass what the check fails
            failed.add(state)
            self.watch(failing)
            if (funded != self.built).any() and not self.failing():
                self.built = funded
        return False

    def prune(self, among: np.ndarray, price: np.ndarray) -> None:
        """Postpone these corridors' circuits, dearest first, as far as the watched allow."""
        for c in among[np.argsort(-price[among])].tolist():
            for stage in range(len(self.built)):
                while self._postpone(stage, c):
                    pass

    def _postpone(self, stage: int, c: int) -> bool:
        """Take one step from a corridor in this stage, unless it would be missed."""
        built, choices = self.built, self.task.choices
        count = built[stage, c]
        for fewer in choices.fewer(built, stage, c):
            built[stage, choices.bundle(c)] = fewer
            if not self._is_missed(stage, c):
                return True
        built[stage, choices.bundle(c)] = count
        return False

    def _is_missed(self, stage: int, c: int) -> bool:
        if self.run.stopped:
            return True
        binding = list(self.task.binding.get((stage, c), ()))
        for q in dict.fromkeys([*binding, *self.watched]):
            if self._conditions.stage_of(q) == stage and not self._works(q):
                self.task.blame(stage, c, [q])
                self.watch([q])
                return True
        self.watch(binding)
        return False

    def _works(self, q: Condition) -> bool:
        return not self.run.stopped and self.reliefs.works(q, self.built, self.price)

    def _relieve(
        self, stage: int, failing: list[Condition], price: np.ndarray, ceiling: float
    ) -> bool:
        """Build what the failing conditions want most, summed, so that a circuit serves several."""
        built, choices = self.built, self.task.choices
        while True:
            asked = price * next_prices(self._weights, built, stage) * choices.surcharges(built)
            asked[self._ousted] *= _OUSTED_PRICE
            wishes = {}
            for q in failing:
                wanted = None if self.run.stopped else self.reliefs.wanted(q, built, asked)
                if wanted is None:
                    return False
                if wanted.any():
                    wishes[q] = wanted
            if not (failing := list(wishes)):
                return True
            total, before = np.sum(list(wishes.values()), axis=0), built[stage].copy()
            for c in np.argsort(-total)[: ceil(_BATCH * np.count_nonzero(total))].tolist():
                if (built[stage, rivals := choices.rivals(c)] > before[rivals]).any():
                    continue
                ousted = choices.build(built, stage, c, before[c] + 1)
                if self._ousted[ousted].any():  # neither of two rivals will do
                    return False
                self._ousted[ousted] = True
                self.task.blame(stage, c, [max(wishes, key=lambda q: wishes[q][c])])
            if self.task.problem.investment(built) > ceiling:
                return False
