"""Find good schedules, with the pool, the shares and the task loop of the plain search."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task
from tep_ampl.search import finder as plain
from tep_ampl.search.conditions.plans import boxes, dive_moves, moves
from tep_ampl.search.conditions.plans.evidence import Evidence, Findings, Reasons
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.plans.boxes import box_around, box_between
from tep_ampl.search.plans.dive_moves import PRICE_NOISE
from tep_ampl.search.plans.diving import Template
from tep_ampl.search.plans.pool import Checked, Outcome

_FIRST_SIZES = {"region box": 8.0, "guided box": 5.0, "span box": 12.0}
_MOST_FIRST_WORK = 50_000  # trials times conditions
_CHECKS_A_STEP = 5  # a task that can't finish a check is lost
_BOXES = {"guided box": 0.15, "span box": 0.15, "region box": 0.1}
_DIVING = {"repair": 0.3, "redive": 0.8, "dive": 0.3, "blend": 0.3} | _BOXES
_ANNEALING = {"start": 0.7, "child": 5.0, "reheat": 2.0}
_FIXED_DISPATCH = {"repair": 0.5, "region box": 0.3, "dive": 0.1} | _ANNEALING


class ScheduleFinder(plain.Finder):
    """A plan here is a schedule's stages, end to end."""

    def __init__(self, known: ScheduleState) -> None:
        self._conditions, self._critical = known.conditions, known.critical
        super().__init__(known)
        self._grid = self._conditions.case.grid
        self._sizes = dict(_FIRST_SIZES)
        self._reasons: Reasons = {}
        self._templates: dict[tuple[int, int], Template] = {}

    def first_plan(self, run: Run, starts: Sequence[Plan] = ()) -> None:
        """A quick plan from annealing or else from a dive, and one from each of the starts."""
        evidence, began = self._evidence(), run.elapsed
        evidence.check(run, evidence.nothing)
        self._keep(evidence.outcome())
        if not self._open or self.settled or run.stopped:
            return
        if self._anneals:
            trials = min(self._grid.corridor_count, _MOST_FIRST_WORK // len(self._conditions.all))
            self._keep(moves.from_transport(run, self._evidence(), self._transport, 0, trials))
        if not self.pool.members:
            self._dive_first(run)
        for start in starts:
            if not run.stopped:
                self._keep(dive_moves.completed(run, self._evidence(), start))
        self._step_seconds = max(self._step_seconds, run.elapsed - began)

    def _dive_first(self, run: Run) -> None:
        """The plan counts before it is pruned, which on a large grid takes minutes."""
        self._keep(first := dive_moves.first_dive(run, self._evidence()))
        evidence = self._evidence()
        evidence.best = found = first.outcome.found
        start = found.plan if found else tuple(self.case.grid.max_new.tolist())
        if not run.stopped:
            self._keep(dive_moves.completed(run, evidence, start))

    def _hopes(self) -> dict[str, float]:
        return _FIXED_DISPATCH if self._anneals else _DIVING

    def _evidence(self) -> Evidence:
        suspects = [condition for condition, _ in self._critical.copy().most_common()]
        return Evidence(self._conditions, suspects, dict(self._reasons), dict(self._templates))

    def _learn(self, findings: Findings) -> Outcome:
        self._critical.update(findings.failed)
        self._reasons |= findings.reasons
        self._templates |= findings.templates
        self._step_seconds = max(self._step_seconds, _CHECKS_A_STEP * findings.check_seconds)
        return findings.outcome

    def _keep(self, findings: Findings) -> None:
        self._known.keep(self._learn(findings).found)

    def _take(self, move: str, outcome: Any) -> float:
        return super()._take(move, self._learn(outcome))

    def _largest(self, move: str) -> int:
        built = int(np.count_nonzero(self._finished(self.pool.members[0].plan)))
        return {"region box": self._grid.bus_count, "guided box": built}.get(move, 2 * built)

    def _task(self, move: str, members: Sequence[Checked]) -> Task:
        evidence, seconds = self._evidence(), self._step_seconds
        if move == "start":
            arguments = evidence, self._transport, plain.COST_NOISE, plain.START_TRIALS * self._open
            return Task(moves.from_transport, arguments, seconds)
        if move == "dive":
            nothing = (0,) * len(self.case.corridors)
            return Task(dive_moves.completed, (evidence, nothing, PRICE_NOISE), 4 * seconds)
        if move == "repair":
            plan = self._known.near_misses.pop()
            return Task(dive_moves.completed, (evidence, plan), 4 * seconds)
        if move in ("child", "reheat", "blend"):
            base, donor = self._freshest(members) if move == "reheat" else self._parents(members)
            if move == "blend":
                return Task(dive_moves.blended, (evidence, base.plan, donor.plan), 4 * seconds)
            trials = plain.CHILD_TRIALS * self._open
            return Task(moves.from_parents, (evidence, base.plan, donor.plan, trials), seconds)
        plan, size = self._near_best(members).plan, round(self._sizes.get(move, 0))
        finished = self._finished(plan)
        if move == "redive":
            trials = plain.DIVE_TRIALS * int(sum(plan))
            return Task(dive_moves.redived, (evidence, plan, trials), seconds)
        if move == "guided box":
            return Task(dive_moves.in_guided_box, (evidence, plan, size), seconds)
        others = list({self._finished(member.plan) for member in members} - {finished})
        if move == "span box" and others:
            donors = [others[k] for k in self._random.integers(len(others), size=plain.DONORS)]
            box = box_between(self._grid, finished, donors, size, self._random)
        else:
            box = box_around(self._grid, finished, size, self._random)
        return Task(boxes.in_box, (evidence, plan, box), seconds)

    def _finished(self, plan: Plan) -> Plan:
        """The last stage's."""
        return plan[-self._grid.corridor_count :]

    @cached_property
    def _anneals(self) -> bool:
        return moves.can_anneal(self._conditions)

    @cached_property
    def _transport(self) -> Matrix:
        peak = self._conditions.case_in(self._conditions.peaks[-1])
        return translate(FORMULATIONS["transport"].instance(peak))
