"""Branch and bound by the chosen solver, in rounds, on a model of the conditions that bind."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from threading import TIMEOUT_MAX, Timer

from tep_ampl.engines import highs, solve_instance
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import Values
from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import PlanModel, StackedModel
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.incumbent import SOLVER
from tep_ampl.search.bounds.lazy_kvl import LazyKvlModel
from tep_ampl.search.bounds.settling import settle
from tep_ampl.search.rounds import solve_in_rounds
from tep_ampl.search.state import SearchState

_PATIENCE = 4  # times the first round's seconds, for each later one
_PLANS_STUDIED = 4  # in a round, the cheapest
_FAILURES_STUDIED = 6  # of each
_BLAMED_A_ROUND = 2


@dataclass
class Branching:
    """The master problem is the strengthened hull model, the focused model, or the thesis's own.

    A plan of it that is cheaper than the incumbent has failed the DC check. It breaks a voltage law
    outside the focus, or fails a condition that the model doesn't hold.
    """

    state: SearchState
    strengthened: bool
    focused: LazyKvlModel | None = None  # used unless `strengthened`
    heuristics: bool = True  # the solver looks for plans too, which slows it if ours is the best
    fed: bool = False  # a search runs beside the solver, and hands it each better plan
    round_seconds: float = inf  # for the first round, unless a proof is then in sight
    _blamed: Counter[Condition] = field(default_factory=Counter)
    _failures: dict[Plan, list[Condition]] = field(default_factory=dict)
    _strict: bool = False

    def run(self, run: Run) -> list[SolverAnswer]:
        return settle(self.state, run, self._attempt)

    def _attempt(self, run: Run, strict: bool) -> SolverAnswer:
        self._strict, self._seconds = strict, self.round_seconds
        return solve_in_rounds(self.state, run, self)

    def solve(self, run: Run) -> SolverAnswer:
        """A round is dropped once one of its plans shows that it can't end in a proof."""
        self._plans: list[Plan] = []
        self._dropped, tuning = False, run.options.tuning
        patience = max(tuning.first_round_seconds, tuning.round_share * run.elapsed)

        def listen(step: Progress) -> None:
            run.report(bound=step.bound)
            cheaper, focused = self._cheaper(self._plans), self._focused
            if (focused and self._proof_in_sight and focused.lacks(cheaper).any()) or (
                part.elapsed > patience and self._unheld_failures(run, cheaper)
            ):
                self._dropped = True
                part.abandon()

        def ring() -> None:
            if not self._proof_in_sight:  # or else, to stop would lose its tree
                part.abandon()

        part = run.part(_PATIENCE * self.round_seconds, listener=listen)
        alarm = Timer(min(self._seconds, TIMEOUT_MAX), ring)
        self._seconds = _PATIENCE * self.round_seconds
        alarm.start()
        try:
            answer = self._solve(part)
        finally:
            alarm.cancel()
        if part.interrupted:  # its last report stands
            answer = replace(answer, bound=max(answer.bound, self.state.bound_from(SOLVER)))
        return answer

    def add_rows(self, run: Run, answer: SolverAnswer) -> bool:
        if not (self._dropped or answer.status == "optimal"):
            return False
        issue, cheaper = self.state.numerical_issue, self._cheaper(self._plans)
        widened = bool(self._focused and self._focused.widen(cheaper))
        changed = self.add_conditions(run, cheaper) or widened
        return (changed or self._dropped) and self.state.numerical_issue == issue

    def add_conditions(self, run: Run, plans: list[Plan]) -> bool:
        """Rule out plans that fail a condition which is not held. False if none does.

        A copy of the grid slows every node, so MIR cuts get a few rounds to do without it.
        """
        state, stack, tuning = self.state, self._stack, run.options.tuning
        if not (failures := self._unheld_failures(run, plans)):
            return False
        unheld = dict.fromkeys(q for q in chain(*failures.values()) if q not in stack.held)
        self._blamed.update(list(unheld)[:_BLAMED_A_ROUND])
        worst = max(unheld, key=self._blamed.__getitem__)
        if focused := self._focused:
            focused.stack = stack.holding([worst])
            state.numerical_issue = state.numerical_issue or find_numerical_issue(
                focused.stack, run.options
            )
            return True
        cut_off = self._on_hull and all(
            [state.tightening.rule_out(run, *failure) for failure in failures.items()]  # noqa: C419
        )
        small = len(stack.case.corridors) < tuning.few_corridors
        if small or not cut_off or self._blamed[worst] >= tuning.rounds_before_holding:
            state.hold([worst])
        return True

    @property
    def _on_hull(self) -> bool:
        return self.strengthened and not self._strict

    @property
    def _focused(self) -> LazyKvlModel | None:
        return None if self.strengthened or self._strict else self.focused

    @property
    def _stack(self) -> Stack:
        return self._focused.stack if self._focused else self.state.hull.stack

    @property
    def _proof_in_sight(self) -> bool:
        return self.state.gap_in_circuits < self.state.run.options.tuning.near_gap

    def _cheaper(self, plans: list[Plan]) -> list[Plan]:
        return [plan for plan in plans if self.state.problem.investment(plan) < self.state.cost]

    def _unheld_failures(self, run: Run, plans: list[Plan]) -> dict[Plan, list[Condition]]:
        """What the cheapest plans fail, for those that fail a condition which is not held."""
        if self._stack.complete:
            return {}
        cheapest = sorted(plans, key=self.state.problem.investment)[:_PLANS_STUDIED]
        for plan in cheapest:
            if plan not in self._failures:
                self._failures[plan] = self.state.failing(plan, _FAILURES_STUDIED, run)
        held = set(self._stack.held)
        return {p: self._failures[p] for p in cheapest if not held.issuperset(self._failures[p])}

    def _solve(self, run: Run) -> SolverAnswer:
        state, hull, plans = self.state, self.state.hull, self._plans
        model: PlanModel | Hull
        if self._on_hull:
            model, instance = hull, state.instance()
        else:
            formulation = FORMULATIONS["reduced" if hull.exact else hull.model]
            model = self._focused or StackedModel(formulation, hull.stack, hull.cuts)
            instance = model.instance()
        given: Plan | None = None  # the solver's latest start

        def found(values: Values) -> None:
            if values and (plan := model.plan(values)) not in plans:
                plans.append(plan)
                state.offer(plan)

        def new_start() -> Values | None:
            nonlocal given
            if (best := state.plan) is None or best is given or best in plans:
                return None
            return model.start(given := best)

        settings = highs.LEAN | ({} if self.heuristics else highs.NO_HEURISTICS)
        start, news = new_start(), new_start if self.fed else None
        answer = solve_instance(instance, run, start, self._strict, settings, found, news)
        found(answer.values)
        return answer
