"""The bound from conflicts: each stage's least investment alone, and then the whole problem's."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.search.conflicts.rounds import Rounds
from tep_ampl.search.conflicts.separation import Separation
from tep_ampl.search.heuristics.pool import Checked
from tep_ampl.search.state import SearchState

_SOURCE = "the conflicts' cuts"
_LAST_STAGE_SHARE = 0.6  # it needs the most, and the budgets pass that need on to the others
_PLANS_USED = 3  # the best of the search, whose circuits the narrow rounds may build
_ROUNDING = 1e-6  # relative, of a solver's bound


class ConflictBound:
    def __init__(self, state: SearchState) -> None:
        self._state, problem = state, state.problem
        stages = [Separation(state, t) for t in range(problem.stages)]
        self.whole = Rounds(problem, stages, state.keep, self._report)
        self._alone = [
            Rounds(problem.stage_alone(t), [own], partial(self._suggest, t), self._report)
            for t, own in enumerate(stages if len(stages) > 1 else ())
        ]

    def begin(self, run: Run) -> None:
        """A first bound from each stage's LP, and its first cuts from narrow rounds."""
        self._each_alone(run.part(run.remaining / 2), Rounds.cut_lp)
        self._each_alone(run, Rounds.improve)

    def improve(self, run: Run) -> None:
        """Narrow rounds on the whole problem, which weigh each circuit's year and the budgets."""
        self._gather()
        if not self._alone:
            self.whole.cut_lp(run.part(run.remaining / 2))
        self.whole.improve(run)

    def prove_stages(self, run: Run) -> None:
        self._each_alone(run, Rounds.prove)

    def prove(self, run: Run) -> None:
        self._gather()
        self.whole.prove(run)

    def _each_alone(self, run: Run, work: Callable[[Rounds, Run], None]) -> None:
        """The last first. A stage is passed over if the others already imply all that it needs."""
        for t, rounds in list(enumerate(self._alone))[::-1]:
            self._gather()
            if not self._state.finished and rounds.cost > self._least_spent()[t]:
                work(rounds, run.part(run.remaining * (_LAST_STAGE_SHARE if t else 1)))

    def _gather(self) -> None:
        """Share the plans. The whole problem gets the stages' own circuits and cuts."""
        state = self._state
        if state.plan:
            self.whole.take(state.plan)
        known = [state.plan, *(member.plan for member in state.pool.members)]
        for plan in filter(None, known[:_PLANS_USED]):
            self.whole.use(plan)
        for t, rounds in enumerate(self._alone):
            for plan in filter(None, known):
                rounds.take(state.problem.schedule(plan)[t])
            self.whole.use(rounds.latest)
            self.whole.use(rounds.plan or rounds.latest)
        if self._alone:
            self.whole.master.add([rounds.master.cuts[0] for rounds in self._alone])

    def _suggest(self, stage: int, found: Checked) -> None:
        """The last stage's circuits, built at once, are a start from which a dive postpones."""
        if found.plan == self._alone[stage].plan and stage + 1 == len(self._alone):
            self._state.near_misses.append(found.plan * len(self._alone))

    def _least_spent(self) -> np.ndarray:
        return least_spent(self._state.problem, [rounds.bound for rounds in self._alone])

    def _report(self) -> None:
        problem, bound = self._state.problem, self.whole.bound
        if self._alone:
            spent = self._least_spent()
            bound = max(bound, inf if inf in spent else float(problem.weights @ spent))
        self._state.set_bound(_SOURCE, bound)


def least_spent(problem: Problem, needs: list[float]) -> np.ndarray:
    """What every plan has invested by each stage, undiscounted, if each stage alone needs so much.

    What is built stays built, so spent[t] ≥ spent[t − 1]. And spent[t − 1] ≥ spent[t] − budget[t].
    """
    spent, budgets = np.maximum.accumulate(needs), problem.allowed.budgets
    if inf in spent or (spent * (1 - _ROUNDING) > budgets.cumsum()).any():
        return np.full(len(spent), inf)
    for t in range(len(spent) - 1, 0, -1):
        spent[t - 1] = max(spent[t - 1], spent[t] - budgets[t])
    return spent
