"""The search for plans: a pool of good ones, and moves that get time by what they gain."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.heuristics import annealing_moves, dive_moves
from tep_ampl.search.heuristics.moves import MOVES, Function, priors_for
from tep_ampl.search.heuristics.pool import RANKS, Checked, Turns
from tep_ampl.search.heuristics.shares import Shares
from tep_ampl.search.heuristics.task_state import Parents, TaskState
from tep_ampl.search.state import SearchState

_CORRIDORS_A_SECOND = 600  # of a task's time
_CHECKS_A_TASK = 5  # at least, since a task that can't finish a check is lost
_BRIEF_SECONDS = 0.3  # of the first annealing, where a dive is the likelier to be good
_FOUNDERS = 6  # unlike plans that annealing finds before it crosses any
_AGREEING_STARTS = 3
_LEAST_IDLE_TASKS = 20
_GROWTH, _SHRINKAGE = 1.15, 0.8  # of a box, after one is finished or runs out of time
_LEAST_SIZE = 4
_DONORS = 2
_REUSE_PENALTY = 0.001  # each reheating of a plan makes it count as so much dearer
_RANK_GAINS = 1 / np.arange(1, RANKS + 1) ** 2


class Finder:
    """It hands the moves of `heuristics/moves.py` to the workers, and keeps what they find."""

    def __init__(self, state: SearchState) -> None:
        self._state, self.pool, problem = state, state.pool, state.problem
        self._tuning = tuning = state.run.options.tuning
        self._random = np.random.default_rng(state.run.options.seed)
        self._priors = priors_for(problem, tuning) if problem.allowed.choices else {}
        self._shares = Shares(self._priors)
        self._anneals = "reheat" in self._priors
        self._starts_due = _FOUNDERS if self._anneals else 0
        self._founders_due = 0  # after a restart
        several = problem.conditions.several
        self._sizes = {name: m.first_sizes[several] for name, m in MOVES.items() if m.first_sizes}
        corridors = len(problem.case.corridors)
        self._task_seconds = max(tuning.task_seconds, corridors / _CORRIDORS_A_SECOND)
        self._learnt = TaskState(problem)
        self._tries: Counter[Plan] = Counter()
        self._reheats = Turns(_REUSE_PENALTY)
        self._idle_tasks = 0
        self._start_costs: list[float] = []
        self.seconds = self._last_gain = 0.0  # of searching
        self._restarted_at = self._gained_at = 0.0  # in the seconds of all the workers

    @property
    def settled(self) -> bool:
        """Unrelated starts came to the best plan's cost, or a small case has no more to try.

        The wider the gap, the more starts must agree: a few can share one poor local optimum.
        """
        best, choices = self.pool.best_cost, self._state.problem.allowed.choices
        exhausted = not self._priors or self._idle_tasks > _LEAST_IDLE_TASKS + choices**2 / 2
        quorum = max(_AGREEING_STARTS, self._state.gap_in_circuits / 2)
        return best == 0 or exhausted or self._start_costs.count(best) >= quorum

    def stalled(self, patience: float) -> bool:
        """It has gained nothing for `patience` seconds, and for half of its time."""
        return self.seconds - self._last_gain > max(patience, self._last_gain)

    def first_plan(self, run: Run, starts: Sequence[Plan] = ()) -> None:
        """A quick plan from annealing or a dive, and one from each start, which need not work."""
        least, most = self._state.problem.allowed.bounds
        self._state.offer(tuple(least.tolist()))
        if self.settled:
            return
        if self._anneals and self._state.problem.conditions.several:  # dives are slow there
            self._perform(run, annealing_moves.first_annealing, least, timed=True)
        if not self.pool.members or not self._state.problem.conditions.several:
            # Its plan counts before it is pruned, which on a large grid takes minutes.
            first = self._perform(run, dive_moves.first_dive, least, timed=True)
            self._perform(run, dive_moves.repaired, first.plan if first else most)
            if "start" in self._priors:
                brief = self.pool.members and not self._anneals
                part = run.part(_BRIEF_SECONDS) if brief else run
                self._perform(part, annealing_moves.first_annealing, least)
        for start in starts:
            if self._anneals and self.pool.members:
                self._perform(run, annealing_moves.from_parents, start, start)
            else:
                self._perform(run, dive_moves.repaired, start)

    def search(self, run: Run, workers: Workers, enough: Callable[[], bool]) -> None:
        """`enough` is asked before each task."""
        began = self.seconds - run.elapsed
        under_way: dict[int, tuple[str, float, float]] = {}

        def tasks() -> Iterator[Task]:
            while not enough() and (drawn := self._draw()):
                move, booked, task = drawn
                under_way[id(task)] = move, booked, run.elapsed
                yield task

        for task, outcome in workers.results(run, tasks()):
            self.seconds = began + run.elapsed
            move, booked, sent = under_way.pop(id(task))
            self._shares.record(move, booked, run.elapsed - sent, self._take(move, outcome))
        for move, booked, _ in under_way.values():  # these were lost, or not waited for
            self._shares.record(move, booked, booked, 0.0)

    def _draw(self) -> tuple[str, float, Task] | None:
        """The next move, the seconds that are booked to it, and its task."""
        members = self.pool.members  # once: a solver in another thread may change them
        if not self._priors or self.pool.best_cost == 0:
            return None
        plans = {"nothing": 0, "unlike": 2, "near miss": 0 if self._state.near_misses else np.inf}
        possible = [m for m in self._priors if len(members) >= plans.get(MOVES[m].parents, 1)]
        if members and not self._state.problem.allowed.admits(members[0].plan):
            possible = [m for m in possible if m not in self._sizes]  # a box keeps the budgets
        if self._starts_due:
            self._starts_due, possible = self._starts_due - 1, ["start"]
        name, booked = self._shares.draw(possible)
        base, *donors = map(self._learnt.shaped, self._parents(MOVES[name].parents, members))
        parents = Parents(base, tuple(donors), round(self._sizes.get(name, 0)))
        arguments = MOVES[name].function, self._new_task(), parents
        return name, booked, Task(_performed, arguments, MOVES[name].length * self._task_seconds)

    def _parents(self, kind: str, members: Sequence[Checked]) -> list[Any]:
        """The base, and then any donors."""
        if kind == "nothing":
            return [self._state.problem.allowed.bounds.least]
        if kind == "near miss":
            return [self._state.near_misses.pop()]
        if kind == "any two":
            first, second, donor = self._random.integers(len(members), size=3).tolist()
            return [members[min(first, second)].plan, members[donor].plan]
        if kind == "least used":  # its own donor: a child's annealing often ends short of its best
            return [self._reheats.give(members).plan] * 2
        # The odds are worth / (1 + its tries so far)², so that every family has its turn.
        tries = np.array([self._tries[member.plan] for member in members])
        odds = self.pool.worth(members) / (1 + tries) ** 2 + 1e-12
        base = members[int(self._random.choice(len(members), p=odds / odds.sum()))].plan
        self._tries[base] += 1
        if kind == "near best":
            return [base]
        others = [member.plan for member in members if member.plan != base]
        return [base, *(others[k] for k in self._random.integers(len(others), size=_DONORS))]

    def _take(self, move: str, outcome: Any) -> float:
        """Learn from a task. It gains for each of the pool's records that it breaks."""
        found, records, best = self._learn(outcome), self.pool.records, self.pool.best_cost
        if self._founders_due and move != "start":  # it would bring the old families back
            if found:
                self._state.improve(found.plan)
            return 0.0
        self._state.keep(found)
        self._founders_due, self._idle_tasks = max(self._founders_due - 1, 0), self._idle_tasks + 1
        if move in self._sizes and self.pool.members:
            resized = self._sizes[move] * (_GROWTH if outcome.finished else _SHRINKAGE)
            self._sizes[move] = max(_LEAST_SIZE, min(resized, self._largest(move)))
        if found and move == "start":
            self._start_costs.append(found.cost)
        gain = float(_RANK_GAINS @ (self.pool.records < records))
        work = sum(self._shares.seconds.values())
        if self.pool.best_cost < best:
            self._gained_at, self._idle_tasks = work, 0
            if self.pool.best_cost <= self._state.cost or not self._state.exact:
                self._last_gain = self.seconds
        stale = max(self._tuning.stale_seconds, self._gained_at - self._restarted_at)
        if self._anneals and work - self._gained_at > stale:
            self.pool.clear()  # children keep to their parents' routes, so a stale pool stays so
            self._restarted_at = self._gained_at = work
            self._founders_due = self._starts_due = _FOUNDERS
        return gain

    def _largest(self, move: str) -> int:
        problem = self._state.problem
        built = int(np.count_nonzero(problem.last_stage(self.pool.members[0].plan)))
        return {"region box": len(problem.case.buses), "guided box": built}.get(move, 2 * built)

    def _new_task(self) -> TaskState:
        binding, templates = dict(self._learnt.binding), dict(self._learnt.templates)
        return TaskState(self._state.problem, self._state.suspects, binding, templates)

    def _learn(self, task: TaskState) -> Checked | None:
        self._state.critical.update(task.failed)
        self._learnt.binding |= task.binding
        self._learnt.templates |= task.templates
        self._task_seconds = max(self._task_seconds, _CHECKS_A_TASK * task.check_seconds)
        return task.best

    def _perform(
        self, run: Run, function: Function, *plans: Any, timed: bool = False
    ) -> Checked | None:
        """One move, in this process. Later tasks get half the time of one that is `timed`."""
        if run.stopped:
            return None
        base, *donors = map(self._learnt.shaped, plans)
        part, parents = run.part(), Parents(base, tuple(donors))
        found = self._learn(_performed(part, function, self._new_task(), parents))
        self._state.keep(found)
        if timed:
            self._task_seconds = max(self._task_seconds, part.elapsed / 2)
        return found


def _performed(run: Run, function: Function, task: TaskState, parents: Parents) -> TaskState:
    function(run, task, parents)
    return task
