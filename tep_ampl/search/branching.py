"""Hand a whole model to the chosen solver, and learn from what it finds."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from threading import TIMEOUT_MAX, Timer
from typing import NamedTuple

from tep_ampl.engines import highs, solve_instance
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.focus import Focus
from tep_ampl.search.bounds.ledger import SOLVER
from tep_ampl.search.bounds.settling import settle
from tep_ampl.search.state import SearchState
from tep_ampl.tolerance import closes

_NEAR_GAP = 3.0  # circuits
_PATIENCE = 4  # times the first round's seconds, for each later one


class _Model(NamedTuple):
    instance: ModelInstance
    start: Callable[[Plan], Values]
    plan: Callable[[Values], Plan]


@dataclass
class Branching:
    """The model is the strengthened hull; or else, since their nodes are cheaper, the focused one
    if there is a focus, and the thesis's own if there is none."""

    known: SearchState
    strengthened: bool
    focus: Focus | None = None
    heuristics: bool = True  # the solver looks for plans too, which slows it if ours is the best
    company: Callable[[], AbstractContextManager] = nullcontext  # what runs beside the solver
    round_seconds: float = inf  # for the first round of the focused model

    def run(self, run: Run) -> list[SolverAnswer]:
        return settle(self.known, run, self._attempt)

    def learn_from(self, run: Run, plans: list[Plan]) -> bool:
        """Add what these cheaper plans fail to the hull model. False if it has all there is."""
        return False

    def _attempt(self, run: Run, strict: bool) -> SolverAnswer:
        if self.strengthened and not strict:
            return self._solve(self._hull_model(), run, False, [])
        with self.company():
            if self.focus and not strict:
                return self._in_rounds(run, self.focus)
            return self._solve(self._plain(), run, strict, [])

    def _in_rounds(self, run: Run, focus: Focus) -> SolverAnswer:
        """While the focused model has cheaper plans than the DC model, widen it and solve again."""
        known, total, seconds = self.known, SolverAnswer("no_solution"), self.round_seconds
        while not run.stopped:
            answer, plans, dropped = self._round(run, focus, seconds)
            bound = max(answer.bound, total.bound)
            total = replace(answer, bound=bound, effort=total.effort + answer.effort)
            proven = known.leaves_no_room(bound) or closes(known.cost, bound, run.options.gap)
            if proven or not (dropped or answer.status == "optimal"):
                break
            if not focus.widen(self._cheaper(plans)) and not dropped:
                break
            total, seconds = replace(total, status="feasible"), _PATIENCE * self.round_seconds
        return total

    def _round(
        self, run: Run, focus: Focus, seconds: float
    ) -> tuple[SolverAnswer, list[Plan], bool]:
        """One solve, and whether it was dropped since a plan ruled out a proof that was in sight.

        While one is in sight the solve may outlast its `seconds`: to stop would lose its tree.
        """
        plans: list[Plan] = []
        dropped = False

        def listen(step: Progress) -> None:
            nonlocal dropped
            run.report(bound=step.bound)
            if self._proof_in_sight and focus.lacks(self._cheaper(plans)).any():
                dropped = True
                part.abandon()

        def ring() -> None:
            if not self._proof_in_sight:
                part.abandon()

        part = run.part(_PATIENCE * self.round_seconds, listener=listen)
        model = _Model(focus.instance(), focus.start, focus.plan)
        alarm = Timer(min(seconds, TIMEOUT_MAX), ring)
        alarm.start()
        try:
            answer = self._solve(model, part, False, plans)
        finally:
            alarm.cancel()
        if part.interrupted and answer.bound == -inf:  # it was left behind: its last report stands
            answer = replace(answer, bound=self.known.bound_from(SOLVER))
        return answer, plans, dropped

    @property
    def _proof_in_sight(self) -> bool:
        return self.known.gap_in_circuits < _NEAR_GAP

    def _cheaper(self, plans: list[Plan]) -> list[Plan]:
        """Of a solver's plans, these failed the DC check, or one of them would be the best."""
        return [plan for plan in plans if self.known.case.cost_of(plan) < self.known.cost]

    def _solve(self, model: _Model, run: Run, strict: bool, plans: list[Plan]) -> SolverAnswer:
        """The plans that the solver finds on the way are added to `plans`."""
        known = self.known
        given: Plan | None = None  # the solver's latest start

        def found(values: Values) -> None:
            if values and (plan := model.plan(values)) not in plans:
                plans.append(plan)
                known.offer(plan)

        def new_start() -> Values | None:
            nonlocal given
            if (best := known.plan) is None or best is given or best in plans:
                return None
            return model.start(given := best)

        start = new_start()
        settings = highs.LEAN | ({} if self.heuristics else highs.NO_HEURISTICS)
        news = None if self.company is nullcontext else new_start
        answer = solve_instance(model.instance, run, start, strict, settings, found, news)
        found(answer.values)
        return answer

    def _hull_model(self) -> _Model:
        return _Model(self.known.instance(), self.known.hull.start, self.known.hull.plan)

    def _plain(self) -> _Model:
        case, hull = self.known.hull.case, self.known.hull
        form = FORMULATIONS["reduced" if hull.exact else hull.model]
        return _Model(
            form.instance(case, hull.cuts), partial(form.start, case), partial(form.plan, case)
        )
