"""Raise the bound part by part on the workers. A part leaves the list only with a result."""

from collections.abc import Callable
from itertools import repeat, starmap
from math import inf

import numpy as np

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.bounds.parts import Limits, Part, Parts
from tep_ampl.search.split import tasks
from tep_ampl.search.split.ladder import FIRST_DOUBLINGS, FIRST_SECONDS, Ladder
from tep_ampl.search.state import SearchState
from tep_ampl.tolerance import closes

# A part is halved if it is expected to take more than its size, in seconds. Each has a root of its
# own to solve, so small parts cost more in all.
_LEAST_SIZE, _MOST_SIZE = 6.0, 150.0
_PARTS_EACH = 2  # for a worker in one level, so that none waits long for the others
_PARTS_A_RUN = 5  # at least, if a checkpoint keeps them: those under way at its end are lost
_PATIENCE = 3  # times its size, after which a part is given up and halved
_MOST_WEIGHT = 0.75  # of a part's work, that one half is expected to need
_WORKERS_SECONDS = 20.0  # to wait for them to start

# Given plans that the model allows and the check refuses, tighten the model. False if it can't be.
Learn = Callable[[Run, list[Plan]], bool]


def begin_parts(known: SearchState, by_routes: bool) -> None:
    """One part, which holds every plan."""
    most = known.case.grid.max_new
    whole = Part(Limits(np.zeros_like(most), most), known.bound, FIRST_SECONDS)
    known.parts = Parts([whole], by_routes, (known.cost - known.bound) / FIRST_DOUBLINGS)


class SplitProof:
    def __init__(self, known: SearchState, workers: Workers, learn: Learn) -> None:
        assert known.parts
        self._known, self._parts, self._workers, self._learn = known, known.parts, workers, learn
        self._ladder = Ladder(known.parts, kept=bool(known.run.options.checkpoint))
        self._under_way: dict[int, tuple[Part, float]] = {}  # by the task's id, with its target
        self._stuck = False
        self._answers: list[SolverAnswer] = []

    def run(self, run: Run) -> list[SolverAnswer]:
        """Until there is a proof, the time is up, or a part's solver can't be taken at its word."""
        known, parts = self._known, self._parts
        with known.surviving("The split proof"):
            while self._going and not run.stopped:
                self._workers.start()
                self._workers.wait(run.part(_WORKERS_SECONDS))
                if not parts.below(self._target):
                    self._ladder.climb(self._goal, self._budget(run))
                self._report()
                self._raise_parts(run)
        if known.parts is parts and not known.proven:
            known.note(f"The proof was {self._outlook()}, by a rough estimate.")
        return self._answers

    @property
    def _going(self) -> bool:
        known = self._known
        trusted = known.parts is self._parts and not (known.doubt or self._stuck)
        return trusted and not known.proven and bool(self._parts.below(self._goal))

    @property
    def _goal(self) -> float:
        return self._known.cost * (1 - self._known.run.options.gap * (1 - 1e-9))

    @property
    def _target(self) -> float:
        return min(self._parts.level, self._goal)

    def _budget(self, run: Run) -> float:
        return run.remaining * max(1, self._workers.count)

    def _raise_parts(self, run: Run) -> None:
        """To the level. A part whose task is lost is as it was, so the next call draws it again."""
        self._under_way = {}
        for task, result in self._workers.results(run, starmap(self._next_task, repeat((run,)))):
            part, target = self._under_way.pop(id(task))
            self._parts.spent += result.seconds
            if isinstance(result, tasks.Halved):
                self._take_halves(part, target, result)
            else:
                self._take_answer(run, part, target, result)
            self._known.take_parts()
            if not self._going:
                return
            self._report()

    def _next_task(self, run: Run) -> Task | None:
        """The hardest part goes first. None if every part below the level is under way."""
        known, ladder = self._known, self._ladder
        busy = [part for part, _ in self._under_way.values()]
        ladder.lower([p for p in self._parts.below(self._target) if p not in busy], self._budget(run))
        target, doubling = self._target, ladder.doubling
        if not (waiting := [part for part in self._parts.below(target) if part not in busy]):
            return None
        part = max(waiting, key=lambda part: part.work(target, doubling))
        limits, size = part.limits, self._size()
        several = (limits.least < limits.most).any()
        seconds = _PATIENCE * size if several else inf
        if several and part.work(target, doubling) > size:
            task = Task(tasks.halve, (known.tightening, limits, target, doubling), seconds)
        elif self._parts.by_routes:
            task = Task(tasks.solve_by_routes, (known.case, limits, target), seconds)
        else:
            task = Task(tasks.solve_by_hull, (known.tightening, limits, target), seconds)
        self._under_way[id(task)] = part, target
        return task

    def _size(self) -> float:
        options, size = self._known.run.options, _MOST_SIZE
        if (count := self._workers.count) > 1:
            level = sum(part.work(self._target, self._ladder.doubling) for part in self._parts.open)
            size = min(size, level / (_PARTS_EACH * count))
        if options.checkpoint:
            size = min(size, options.time_limit / _PARTS_A_RUN)
        return max(size, _LEAST_SIZE)

    def _take_halves(self, part: Part, target: float, result: tasks.Halved) -> None:
        total, halves = sum(half.weight for half in result.halves) or 1, []
        for limits, bound, weight in result.halves:
            share = min(max(weight / total, 1 - _MOST_WEIGHT), _MOST_WEIGHT)
            sure = self._known.case.cost_of(limits.least.tolist())
            bound = max(part.bound, min(bound, target), sure)
            halves.append(Part(limits, bound, share * part.seconds))
        self._parts.replace(part, *halves)

    def _take_answer(self, run: Run, part: Part, target: float, result: tasks.Solved) -> None:
        known, answer = self._known, result.answer
        self._answers.append(answer)
        for plan in result.plans:
            known.offer(plan)
        done = answer.status in ("optimal", "infeasible")
        self._ladder.record(part, target, result.seconds, min(answer.bound, target), done)
        if closes(known.cost, part.bound):
            part.bound = known.cost
        failing = [plan for plan in result.plans if known.case.cost_of(plan) < known.cost]
        learnt = bool(failing) and self._learn(run, failing)
        if answer.trouble or (done and part.bound < min(target, self._goal) and not learnt):
            self._stuck = True

    def _outlook(self) -> str:
        spent, left = self._parts.spent, self._ladder.seconds_left(self._goal)
        hours = float(f"{left / 3600:.2g}")
        return f"{spent / (spent + left or 1):.0%} done, with about {hours:,g} core-hours left"

    def _report(self) -> None:
        measured = self._parts.spent > _LEAST_SIZE
        self._known.run.report("proving in parts" + f": {self._outlook()}" * measured)
