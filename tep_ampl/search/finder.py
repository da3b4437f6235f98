"""Find good DC plans: unlike starts, a pool, and moves that get time by what they gain."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.plans import boxes, dive_moves, moves
from tep_ampl.search.plans.diving import Template
from tep_ampl.search.plans.pool import RANKS, Checked, Outcome, Turns
from tep_ampl.search.plans.shares import Shares
from tep_ampl.search.state import SearchState

_STEP_SECONDS = 2.5  # of a task; more on a large grid, or if the first dive was slow
_CORRIDORS_A_SECOND = 600
_FIRST_ANNEALING_SECONDS = 0.3  # where a dive is the likelier to be good
COST_NOISE = 0.15
_FIRST_TRIALS = 2  # for each corridor that can be built, like the next two
START_TRIALS = 10
CHILD_TRIALS = 4
DIVE_TRIALS = 2  # for each circuit of the plan
_MOST_FIRST_WORK = 200_000  # trials times corridors
_FIRST_STARTS = 6
_AGREEING_STARTS = 3
_LEAST_IDLE_TASKS = 20
_GROWTH, _SHRINKAGE = 1.15, 0.8  # of a box, after one is finished or runs out of time
_FIRST_SIZES = {"region box": 15.0, "guided box": 8.0, "span box": 30.0}  # buses, or corridors
_LEAST_SIZE = 4
DONORS = 2
_WEARINESS = 0.001  # each reheating of a plan makes it count as so much dearer
_RANK_GAINS = 1 / np.arange(1, RANKS + 1) ** 2
# The hope that each move starts with. Under a fixed dispatch annealing is exact, and its trials are
# far quicker than an LP.
_DIVING = dict.fromkeys(("repair", "guided box", "redive", "dive", "region box", "span box"), 0.3)
_ANNEALING = {"start": 0.15, "child": 0.15}
_FIXED_DISPATCH = {"region box": 0.5, "start": 0.7, "child": 5.0, "reheat": 2.0}


class Timed:
    seconds = 0.0  # of searching
    last_gain = 0.0

    def stalled(self, patience: float) -> bool:
        """It has gained nothing for `patience` seconds, and for half of its time."""
        return self.seconds - self.last_gain > max(patience, self.last_gain)


class Finder(Timed):
    def __init__(self, known: SearchState) -> None:
        self._known, self.pool = known, known.pool
        self.case = case = known.case
        self._random = np.random.default_rng(known.run.options.seed)
        self._open = int(np.count_nonzero(case.grid.max_new))
        self._shares = Shares(self._hopes())
        self._starts_due = _FIRST_STARTS * ("reheat" in self._shares.seconds)
        self._sizes = dict(_FIRST_SIZES)
        self._step_seconds = max(_STEP_SECONDS, len(case.corridors) / _CORRIDORS_A_SECOND)
        self._tries: Counter[Plan] = Counter()
        self._reheats = Turns(_WEARINESS)
        self._idle_tasks = 0
        self._start_costs: list[float] = []

    @property
    def settled(self) -> bool:
        """Unrelated starts came to the best plan's cost, or a small case has no more to try.

        The wider the gap, the more starts must agree: a few can share one poor local optimum.
        """
        best = self.pool.best_cost
        exhausted = self._idle_tasks > _LEAST_IDLE_TASKS + self._open**2 / 2
        quorum = max(_AGREEING_STARTS, self._known.gap_in_circuits / 2)
        return best == 0 or exhausted or self._start_costs.count(best) >= quorum

    def first_plan(self, run: Run, starts: Sequence[Plan] = ()) -> None:
        """A quick plan from a dive, one from annealing, and one from each of the starts."""
        known, case = self._known, self.case
        known.offer((0,) * len(case.corridors))
        if not self._open or self.settled:
            return
        began = run.elapsed
        added, self._template = dive_moves.first_dive(run, case, self._template)
        self._step_seconds = max(self._step_seconds, (run.elapsed - began) / 2)
        if added is not None:
            known.offer(tuple(added.tolist()))  # on a large grid, pruning takes minutes
            known.keep(dive_moves.pruned(run, case, self._template, tuple(added)).found)
        trials = min(_FIRST_TRIALS * self._open, _MOST_FIRST_WORK // (1 + self._open))
        if self._anneals:
            brief = case.grid.redispatch and self.pool.members
            part = run.part(_FIRST_ANNEALING_SECONDS) if brief else run
            known.keep(moves.from_transport(part, case, self._transport, 0, trials).found)
        if not (self.pool.members or run.stopped):
            known.offer(tuple(case.grid.max_new.tolist()))
        for start in starts:
            if self._anneals and self.pool.members and not run.stopped:
                base = self.pool.members[0]._replace(plan=start)
                known.keep(moves.from_parents(run, case, base, start, trials).found)
            elif not run.stopped:
                known.keep(dive_moves.pruned(run, case, self._template, start).found)

    def search(self, run: Run, workers: Workers, enough: Callable[[], bool]) -> None:
        """`enough` is asked before each task."""
        began = self.seconds - run.elapsed
        under_way: dict[int, tuple[str, float, float]] = {}

        def tasks() -> Iterator[Task]:
            while self._open:
                members = self.pool.members  # once: a solver in another thread may change them
                if enough() or self.pool.best_cost == 0:
                    return
                move, booked = self._shares.draw(self._possible_moves(len(members)))
                task = self._task(move, members)
                under_way[id(task)] = move, booked, time.monotonic()
                yield task

        for task, outcome in workers.results(run, tasks()):
            self.seconds = began + run.elapsed
            move, booked, sent = under_way.pop(id(task))
            self._shares.record(move, booked, time.monotonic() - sent, self._take(move, outcome))
        for move, booked, _ in under_way.values():  # these were lost, or not waited for
            self._shares.record(move, booked, booked, 0.0)

    def _hopes(self) -> dict[str, float]:
        """The moves that suit the case."""
        if self._anneals and not self.case.grid.redispatch:
            return _FIXED_DISPATCH
        return _DIVING | _ANNEALING if self._anneals else _DIVING

    def _take(self, move: str, outcome: Outcome) -> float:
        """Learn from a task. It gains for each of the pool's records that it breaks."""
        records, best = self.pool.records, self.pool.best_cost
        self._known.keep(outcome.found)
        if move in self._sizes:
            resized = self._sizes[move] * (_GROWTH if outcome.finished else _SHRINKAGE)
            self._sizes[move] = max(_LEAST_SIZE, min(resized, self._largest(move)))
        if outcome.found and move == "start":
            self._start_costs.append(outcome.found.cost)
        self._idle_tasks += 1
        if self.pool.best_cost < best:
            self.last_gain, self._idle_tasks = self.seconds, 0
        return float(_RANK_GAINS @ (self.pool.records < records))

    def _largest(self, move: str) -> int:
        built = int(np.count_nonzero(self.pool.members[0].plan))
        return {"region box": len(self.case.buses), "guided box": built}.get(move, 2 * built)

    def _possible_moves(self, plans: int) -> list[str]:
        if self._starts_due:  # children need unlike parents
            self._starts_due -= 1
            return ["start"]
        possible = {
            "start": True,
            "dive": True,
            "repair": bool(self._known.near_misses),
            "span box": plans > 1,
            "blend": plans > 1,
        }
        return [move for move in self._shares.seconds if possible.get(move, plans > 0)]

    def _task(self, move: str, members: Sequence[Checked]) -> Task:
        case, seconds = self.case, self._step_seconds
        if move == "start":
            arguments = (case, self._transport, COST_NOISE, START_TRIALS * self._open)
            return Task(moves.from_transport, arguments, seconds)
        if move == "dive":
            return Task(dive_moves.from_nothing, (case, self._template), 4 * seconds)
        if move == "repair":
            plan = self._known.near_misses.pop()
            return Task(dive_moves.pruned, (case, self._template, plan), 4 * seconds)
        if move in ("child", "reheat"):
            base, donor = self._parents(members) if move == "child" else self._freshest(members)
            trials = CHILD_TRIALS * self._open
            return Task(moves.from_parents, (case, base, donor.plan, trials), seconds)
        plan, size = self._near_best(members).plan, round(self._sizes.get(move, 0))
        if move == "redive":
            trials = DIVE_TRIALS * int(sum(plan))
            return Task(dive_moves.redived, (case, self._template, plan, trials), seconds)
        if move == "guided box":
            return Task(dive_moves.in_guided_box, (case, self._template, plan, size), seconds)
        if move == "span box":
            others = [member.plan for member in members if member.plan != plan]
            donors = [others[k] for k in self._random.integers(len(others), size=DONORS)]
            box = boxes.box_between(case.grid, plan, donors, size, self._random)
        else:
            box = boxes.box_around(case.grid, plan, size, self._random)
        return Task(boxes.best_dc_plan, (case, box), seconds)

    def _parents(self, members: Sequence[Checked]) -> tuple[Checked, Checked]:
        first, second, donor = self._random.integers(len(members), size=3).tolist()
        return members[min(first, second)], members[donor]

    def _freshest(self, members: Sequence[Checked]) -> tuple[Checked, Checked]:
        """A cheap plan as its own donor: a child's annealing often ends just short of its best."""
        chosen = self._reheats.give(members)
        return chosen, chosen

    def _near_best(self, members: Sequence[Checked]) -> Checked:
        """Drawn with odds worth / (1 + its tries so far)², so that every family has its turn."""
        tries = np.array([self._tries[member.plan] for member in members])
        odds = self.pool.worth(members) / (1 + tries) ** 2 + 1e-12
        chosen = members[int(self._random.choice(len(members), p=odds / odds.sum()))]
        self._tries[chosen.plan] += 1
        return chosen

    @cached_property
    def _anneals(self) -> bool:
        return moves.can_anneal(self.case.grid)

    @cached_property
    def _transport(self) -> Matrix:
        return translate(FORMULATIONS["transport"].instance(self.case))

    @cached_property
    def _template(self) -> Template:
        return Template.of(self.case)
