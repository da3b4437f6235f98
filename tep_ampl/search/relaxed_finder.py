"""The search for a relaxation's plans: every DC plan is one, and fix and optimise does the rest."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.finder import Finder
from tep_ampl.search.heuristics import backbones
from tep_ampl.search.heuristics.boxes import box_near
from tep_ampl.search.heuristics.pool import Checked, Pool, Turns
from tep_ampl.search.heuristics.regions import drawn
from tep_ampl.search.heuristics.relaxed_boxes import best_relaxed_plan
from tep_ampl.search.heuristics.rerouting import Rerouting
from tep_ampl.search.heuristics.shares import Shares
from tep_ampl.search.state import SearchState

_CORRIDORS_A_SECOND = 150  # a box of a large grid needs longer
_LEAST_BUSES = 6
_GROWTH, _SHRINKAGE = 1.08, 0.82  # of a region, after a box is finished or runs out of time
_REACH = 3  # circuits either way
_FEW_STARTS = 6
_TRANSPORT_SECONDS, _TRANSPORT_PATIENCE = 20.0, 5.0


class _Regime(NamedTuple):
    odds: dict[str, float]  # of each move
    buses: float  # of the first region
    reuse_penalty: float  # each box around a plan makes it count as so much dearer
    starts_seconds: float  # of the DC search, for unlike plans to start from


_BOXES = _Regime({"region": 0.45, "blend": 0.4, "detour": 0.15}, 20, 0.005, 6)
# Reroutes find the unlike plans, and descents see to the small regions.
_REROUTES = _Regime({"reroute": 0.65, "descent": 0.03, "region": 0.12, "detour": 0.2}, 32, 0.001, 2)


class RelaxedFinder(Finder):
    """For one condition. `warm_starts` need not work in it: boxes are also spanned towards them."""

    def __init__(self, state: SearchState, warm_starts: Sequence[Plan] = ()) -> None:
        super().__init__(state)
        problem, model = state.problem, state.hull.model
        self._dc_finder, self.pool, self._grid = Finder(state), Pool(problem), problem.case.grid
        self._towards = sorted(warm_starts, key=problem.investment)[:1]
        self._regime = _REROUTES if model in backbones.MODELS else _BOXES
        self._shares = Shares(dict.fromkeys((*self._regime.odds, "follow-up"), 1))
        self._buses, self._turns = self._regime.buses, Turns(self._regime.reuse_penalty)
        self._rerouting = Rerouting(problem, model, self._random)
        self._task_seconds = max(
            self._tuning.task_seconds, len(problem.prices) / _CORRIDORS_A_SECOND
        )

    @property
    def settled(self) -> bool:
        return self._state.cost == 0 or not self._priors

    def first_plan(self, run: Run, starts: Sequence[Plan] = ()) -> None:
        self._dc_finder.first_plan(run, starts)

    def search(self, run: Run, workers: Workers, enough: Callable[[], bool]) -> None:
        if not self.pool.members:
            self._gather_starts(run, workers, enough)
        self._enrol(self._state.plan)
        super().search(run, workers, enough)

    def _gather_starts(self, run: Run, workers: Workers, enough: Callable[[], bool]) -> None:
        state, dc_finder = self._state, self._dc_finder
        if len(state.pool.members) < _FEW_STARTS:
            part = run.part(min(self._regime.starts_seconds, run.remaining / 4))
            dc_finder.search(part, workers, lambda: dc_finder.settled or enough())
        for member in state.pool.members:
            self._enrol(member.plan)
        if state.hull.coupled.any() and not self._towards:
            # The transport model is far quicker to search, and its plan is right in most places.
            part = run.part(min(_TRANSPORT_SECONDS, run.remaining * 0.6), checkpoint=None)
            easier = SearchState(Hull.of(state.problem, "transport"), part)
            for member in state.pool.members:
                easier.keep(member)
            finder = RelaxedFinder(easier)
            finder.search(part, workers, lambda: enough() or finder.stalled(_TRANSPORT_PATIENCE))
            self._towards = [easier.plan] if easier.plan else []

    def _enrol(self, plan: Plan | None) -> None:
        if plan:
            self.pool.offer(Checked(self._state.problem.investment(plan), plan))

    def _draw(self) -> tuple[str, float, Task] | None:
        members, seconds, odds = self.pool.members, self._task_seconds, self._regime.odds
        if not (members and self._priors):
            return None
        if self._regime is _REROUTES and (task := self._rerouting.follow_up(members, seconds)):
            return "follow-up", 0, task
        move = str(self._random.choice(list(odds), p=list(odds.values())))
        if move == "reroute":
            return move, 0, self._rerouting.reroute(members, seconds)
        base = self._turns.give(members).plan
        if move == "descent":
            return move, 0, self._rerouting.descent(base, seconds)
        arguments = self._state.problem.case, self._state.hull.model, *self._box(move, base)
        return move, 0, Task(best_relaxed_plan, arguments, seconds)

    def _box(self, move: str, base: Plan) -> tuple[PlanBounds, Plan | None]:
        """The move's box, and the plan to start from if the box holds it."""
        grid, random = self._grid, self._random
        others = [m.plan for m in self.pool.members[:2] if m.plan != base] + 2 * self._towards
        plans, buses, reach, weight = [base], self._buses, _REACH, np.array(base)
        if move == "blend" and others:  # both plans' circuits, around a corridor where they differ
            plans.append(others[random.integers(len(others))])
            buses, reach, weight = 1.3 * buses, 1, np.not_equal(base, plans[1])
        elif move == "detour":  # forbid a dear circuit: the way round it starts a new family
            weight = weight * grid.cost**2
        centre = drawn(np.arange(len(weight)), weight, random)
        box = box_near(grid, plans, centre, round(buses), reach, random)
        if move != "detour":
            return box, base
        box.most[centre] = max(0, base[centre] - 1)
        return box, None

    def _take(self, move: str, outcome: Any) -> float:
        state, plan = self._state, outcome[0]
        best = state.cost
        cheaper = plan is not None and state.problem.investment(plan) < best
        if isinstance(outcome, backbones.Rerouted):
            self._rerouting.learn(outcome, cheaper)
        elif move != "detour":  # with no start, a box of any size may run out of time
            resized = self._buses * (_GROWTH if outcome[1] else _SHRINKAGE)
            self._buses = max(_LEAST_BUSES, min(resized, self._grid.bus_count))
        if cheaper:
            state.offer(plan)
        if plan:
            self._rerouting.note(plan)
        self._enrol(plan)
        if state.cost < best:
            self._last_gain = self.seconds
        return 0.0
