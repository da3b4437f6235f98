"""Raise the bound part by part on the workers. A part changes only when a result comes back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import repeat, starmap

from tep_ampl.engines import highs
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.method_result import ProofWork
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.bounds.subproblems import Subproblem
from tep_ampl.search.split.tasks import Outcome
from tep_ampl.search.state import SearchState
from tep_ampl.tolerance import closes

_WORKERS_SECONDS = 20.0  # to wait for them to start
_SAMPLE_SECONDS = 10.0  # of work, before the rest is estimated
_HULL_LP = f"{highs.NAME}, on the hull model's LP"

# Given plans that the model allows and the check refuses, tighten the model. False if it can't be.
Learn = Callable[[Run, list[Plan]], bool]


class SplitProof(ABC):
    def __init__(self, state: SearchState, workers: Workers, learn: Learn) -> None:
        assert state.parts
        self._state, self._parts, self._workers, self._learn = state, state.parts, workers, learn
        # By the task's id: its part, its target, and the number of conditions then held.
        self._under_way: dict[int, tuple[Subproblem, float, int]] = {}
        self._stuck = False
        self._answers: list[SolverAnswer] = []

    @abstractmethod
    def _choose(self, run: Run, idle: list[Subproblem]) -> tuple[Subproblem, float, Task] | None:
        """One of these parts, its target and its task. None to wait for those under way."""

    @abstractmethod
    def _record(
        self, part: Subproblem, target: float, outcome: Outcome, halves: list[Subproblem]
    ) -> None:
        """Learn how long such work takes. The part still has its old bound."""

    @abstractmethod
    def _seconds_left(self) -> float: ...

    def run(self, run: Run) -> list[SolverAnswer]:
        """Until there is a proof, the time is up, or a part's solver can't be taken at its word."""
        state = self._state
        state.take_parts()
        with state.surviving("The split proof"):
            self._workers.start()
            self._workers.wait(run.part(_WORKERS_SECONDS))
            while self._going and not run.stopped:
                self._report()
                self._work(run)
        if self._going:
            state.proof_work = self._estimate()
        return self._answers

    @property
    def _going(self) -> bool:
        state = self._state
        trusted = state.parts is self._parts and not (state.numerical_issue or self._stuck)
        return trusted and not state.proven and bool(self._parts.below(self._goal))

    @property
    def _goal(self) -> float:
        """The bound that ends the proof."""
        return self._state.cost * (1 - self._state.run.options.gap * (1 - 1e-9))

    def _work(self, run: Run) -> None:
        """A part whose task is lost stays as it was, so the next call draws it again."""
        self._under_way = {}
        tasks = starmap(self._next_task, repeat((run,)))
        for task, outcome in self._workers.results(run, tasks):
            self._take(run, *self._under_way.pop(id(task)), outcome)
            self._state.take_parts()
            if not self._going:
                return
            self._report()

    def _next_task(self, run: Run) -> Task | None:
        busy = {part for part, _, _ in self._under_way.values()}
        idle = [part for part in self._parts.below(self._goal) if part not in busy]
        if not (idle and (chosen := self._choose(run, idle))):
            return None
        part, target, task = chosen
        self._under_way[id(task)] = part, target, len(self._state.hull.stack.held)
        return task

    def _take(self, run: Run, part: Subproblem, target: float, held: int, outcome: Outcome) -> None:
        state, answer = self._state, outcome.answer
        self._parts.spent += outcome.seconds
        if answer.solver:
            self._answers.append(answer)
        for plan in outcome.plans:
            state.offer(plan)
        bound = max(part.bound, min(answer.bound, target))
        if closes(state.cost, bound) or state.leaves_no_room(bound):
            bound = state.cost
        halves = [
            Subproblem(half.limits, part.bound, part.seconds, part.solver)
            for half in outcome.halves
        ]
        for half, tried in zip(halves, outcome.halves, strict=True):
            half.raise_bound(bound, answer.solver)
            half.raise_bound(min(tried.bound, target), _HULL_LP)
        self._record(part, target, outcome, halves)
        part.raise_bound(bound, answer.solver or _HULL_LP)
        for piece in halves or [part]:
            if state.leaves_no_room(piece.bound):  # a closed part keeps a measure, not a forecast
                piece.seconds = outcome.seconds / max(len(halves), 1)
        if halves:
            self._parts.replace(part, *halves)
        failing = [plan for plan in outcome.plans if state.problem.investment(plan) < state.cost]
        learnt = (failing and self._learn(run, failing)) or len(state.hull.stack.held) > held
        if answer.trouble or (answer.ended and bound < min(target, self._goal) and not learnt):
            self._stuck = True

    def _estimate(self) -> ProofWork | None:
        spent = self._parts.spent
        return ProofWork(spent, self._seconds_left()) if spent > _SAMPLE_SECONDS else None

    def _report(self) -> None:
        work = self._estimate()
        self._state.run.report("proving in parts" + (f": {work}" if work else ""))
