"""Find good plans of a relaxation: every DC plan is one, and fix and optimise does the rest."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.finder import Finder, Timed
from tep_ampl.search.plans import backbones
from tep_ampl.search.plans.boxes import Box, box_near
from tep_ampl.search.plans.pool import Checked, Pool, Turns
from tep_ampl.search.plans.regions import drawn
from tep_ampl.search.plans.relaxed_boxes import best_relaxed_plan
from tep_ampl.search.plans.rerouting import Rerouting
from tep_ampl.search.state import SearchState

_BOX_SECONDS = 2.5
_CORRIDORS_A_SECOND = 150  # a box of a large grid needs longer
_LEAST_BUSES = 6
_GROWTH, _SHRINKAGE = 1.08, 0.82  # of a region, after a box is finished or runs out of time
_REACH = 3  # circuits either way
_WEARINESS = 0.005  # each box around a plan makes it count as so much dearer
_POLISH_WEARINESS = 0.001  # where reroutes find the families, boxes keep to the best
_FEW_STARTS, _STARTS_SECONDS = 6, 6.0
_REROUTING_STARTS_SECONDS = 2.0  # reroutes find unlike plans faster than the DC search does
_BOX_ODDS = {"region": 0.45, "blend": 0.4, "detour": 0.15}
_REROUTING_ODDS = {"reroute": 0.65, "descent": 0.03, "region": 0.12, "detour": 0.2}
_TRANSPORT_SECONDS, _TRANSPORT_PATIENCE = 20.0, 5.0


class RelaxedFinder(Timed):
    """`leads` need not work in this relaxation: boxes are also spanned towards them."""

    def __init__(self, known: SearchState, leads: Sequence[Plan] = ()) -> None:
        self._known, self._case = known, known.case
        self._leads = sorted(leads, key=known.case.cost_of)[:1]
        self._dc_finder, self._pool = Finder(known), Pool(known.case)
        self._random = np.random.default_rng(known.run.options.seed)
        model = known.hull.model
        reroutes = self._reroutes = model in backbones.MODELS and known.case.grid.max_new.any()
        self._buses = 32.0 if reroutes else 20.0  # descents see to the small regions
        self._odds = _REROUTING_ODDS if reroutes else _BOX_ODDS
        self._turns = Turns(_POLISH_WEARINESS if reroutes else _WEARINESS)
        self._rerouting = Rerouting(known.case, model, self._random)

    @property
    def settled(self) -> bool:
        return self._known.cost == 0

    def first_plan(self, run: Run, starts: Sequence[Plan] = ()) -> None:
        self._dc_finder.first_plan(run, starts)

    def search(self, run: Run, workers: Workers, enough: Callable[[], bool]) -> None:
        """`enough` is asked before each task."""
        known = self._known
        if not self._pool.members:
            self._gather_starts(run, workers, enough)
        self._enrol(known.plan)
        began = self.seconds - run.elapsed

        def tasks() -> Iterator[Task]:
            while self._pool.members and not enough():
                yield self._next_task()

        for task, outcome in workers.results(run, tasks()):
            self.seconds, best, plan = began + run.elapsed, known.cost, outcome[0]
            cheaper = plan is not None and self._case.cost_of(plan) < best
            if isinstance(outcome, backbones.Rerouted):
                self._rerouting.learn(outcome, cheaper)
            elif task.arguments[-1].start:  # with no start, a box of any size may run out of time
                resized = self._buses * (_GROWTH if outcome[1] else _SHRINKAGE)
                self._buses = max(_LEAST_BUSES, min(resized, len(self._case.buses)))
            if cheaper:
                known.offer(plan)
            if plan and self._reroutes:
                self._rerouting.note(plan)
            self._enrol(plan)
            if known.cost < best:
                self.last_gain = self.seconds

    def _gather_starts(self, run: Run, workers: Workers, enough: Callable[[], bool]) -> None:
        known, dc_finder = self._known, self._dc_finder
        if len(known.pool.members) < _FEW_STARTS:
            seconds = _REROUTING_STARTS_SECONDS if self._reroutes else _STARTS_SECONDS
            part = run.part(min(seconds, run.remaining / 4))
            dc_finder.search(part, workers, lambda: dc_finder.settled or enough())
        for member in known.pool.members:
            self._enrol(member.plan)
        if known.hull.coupled.any() and not self._leads:
            # The transport model is far quicker to search, and its plan is right in most places.
            part = run.part(min(_TRANSPORT_SECONDS, run.remaining * 0.6), checkpoint=None)
            easier = SearchState(Hull(self._case, "transport"), part)
            for member in known.pool.members:
                easier.keep(member)
            finder = RelaxedFinder(easier)
            finder.search(part, workers, lambda: enough() or finder.stalled(_TRANSPORT_PATIENCE))
            self._leads = [easier.plan] if easier.plan else []

    def _enrol(self, plan: Plan | None) -> None:
        if plan:
            self._pool.offer(Checked(self._case.cost_of(plan), plan, np.zeros(0)))

    def _next_task(self) -> Task:
        members = self._pool.members
        seconds = max(_BOX_SECONDS, len(self._case.corridors) / _CORRIDORS_A_SECOND)
        if self._reroutes and (task := self._rerouting.follow_up(members, seconds)):
            return task
        kind = self._random.choice(list(self._odds), p=list(self._odds.values()))
        if kind == "reroute":
            return self._rerouting.reroute(members, seconds)
        base = self._turns.give(members).plan
        if kind == "descent":
            return self._rerouting.descent(base, seconds)
        others = [member.plan for member in members[:2] if member.plan != base] + 2 * self._leads
        if kind == "blend" and others:
            box = self._blend(base, others[self._random.integers(len(others))])
        else:
            box = self._detour(base) if kind == "detour" else self._region(base)
        return Task(best_relaxed_plan, (self._case, self._known.hull.model, box), seconds)

    def _region(self, base: Plan) -> Box:
        """Free the corridors around a built one."""
        return self._opened(base, base, self._draw(np.array(base)), self._buses, _REACH)

    def _blend(self, base: Plan, other: Plan) -> Box:
        """Allow both plans' circuits, and one either way, around a corridor where they differ."""
        centre = self._draw(np.not_equal(base, other))
        return self._opened(base, other, centre, 1.3 * self._buses, 1)

    def _detour(self, base: Plan) -> Box:
        """Forbid a dear circuit. The way round it is often dearer, and starts a new family."""
        centre = self._draw(np.array(base) * self._case.grid.cost**2)
        box = self._opened(base, base, centre, self._buses, _REACH)
        box.most[centre] = max(0, base[centre] - 1)
        return box._replace(start=None)

    def _opened(self, base: Plan, other: Plan, centre: int, buses: float, reach: int) -> Box:
        return box_near(self._case.grid, base, other, centre, round(buses), reach, self._random)

    def _draw(self, weight: np.ndarray) -> int:
        return drawn(np.arange(len(weight)), weight, self._random)
