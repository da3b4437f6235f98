"""Branch in rounds: solve with some conditions, check all, learn from the worst, and repeat.

Every round's model is a relaxation, so its bound is valid. A plan of it that is cheaper than the
best one fails some condition. That gives covers, and a condition that keeps failing plans
joins the model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.ledger import SOLVER
from tep_ampl.search.bounds.settling import settle
from tep_ampl.search.branching import Branching
from tep_ampl.search.conditions.state import ScheduleState

_FIRST_ROUND_SECONDS = 2.0
_ROUND_SHARE = 0.25  # of the seconds so far: how long a round goes on once it can't end in a proof
_PLANS_STUDIED = 4  # in a round, the cheapest
_FAILURES_STUDIED = 6  # of each
_BLAMED_A_ROUND, _ROUNDS_BEFORE_HOLDING = 2, 5
_FEW_CORRIDORS = 75  # in all the copies


@dataclass
class Rounds(Branching):
    known: ScheduleState

    def run(self, run: Run) -> list[SolverAnswer]:
        answers: list[SolverAnswer] = []
        self._learning = True
        with self.company():
            while self._learning and not (self.known.proven or run.stopped):
                self._learning, self._spent = False, run.elapsed
                answers += settle(self.known, run, self._attempt)
        return answers

    def learn_from(self, run: Run, plans: list[Plan]) -> bool:
        failing = partial(self.known.failing, most=_FAILURES_STUDIED, run=run)
        if failures := self._lessons(plans, failing):
            self._learn(run, failures)
        return bool(failures)

    def _attempt(self, run: Run, strict: bool) -> SolverAnswer:
        known = self.known
        plans: list[Plan] = []
        patience = max(_FIRST_ROUND_SECONDS, _ROUND_SHARE * self._spent)

        @cache
        def failing(plan: Plan) -> list[Condition]:
            return known.failing(plan, _FAILURES_STUDIED, run)

        lessons = partial(self._lessons, plans, failing)

        def listen(step: Progress) -> None:
            run.report(bound=step.bound)
            if part.elapsed > patience and lessons():
                part.abandon()

        part = run.part(listener=listen)
        answer = self._solve(self._hull_model(), part, strict, plans)
        if part.interrupted:  # its last report stands
            answer = replace(answer, bound=max(answer.bound, known.bound_from(SOLVER)))
            self._learning = True  # even if a better plan has since made its lessons needless
        if not run.stopped and (failures := lessons()):
            self._learn(run, failures)
            return replace(answer, status="feasible")
        return answer

    def _lessons(
        self, plans: list[Plan], failing: Callable[[Plan], list[Condition]]
    ) -> dict[Plan, list[Condition]]:
        """A plan that fails only what the model holds has passed it by a solver's tolerance."""
        cheapest = sorted(self._cheaper(plans), key=self.known.case.cost_of)[:_PLANS_STUDIED]
        failures, held = {plan: failing(plan) for plan in cheapest}, set(self.known.stack.held)
        return {plan: failed for plan, failed in failures.items() if not held.issuperset(failed)}

    def _learn(self, run: Run, failures: dict[Plan, list[Condition]]) -> None:
        """A copy of the grid slows every node, so covers get a few rounds to do without it."""
        known, held = self.known, self.known.stack.held
        ruled_out = [known.tightening.rule_out(run, *failure) for failure in failures.items()]
        unheld = dict.fromkeys(q for q in chain(*failures.values()) if q not in held)
        known.blamed.update(list(unheld)[:_BLAMED_A_ROUND])
        worst = max(unheld, key=known.blamed.__getitem__)
        small = len(known.hull.case.corridors) < _FEW_CORRIDORS
        if small or not all(ruled_out) or known.blamed[worst] >= _ROUNDS_BEFORE_HOLDING:
            known.hold([worst])
        self._learning = True
