"""The critical cycles method of 3.5: a relaxation gains cycles until its optimum is the DC one.

Each condition has cycles of its own, and joins the relaxation once a plan has failed it. Those that
have a cost are there from the start. Where cycles can't tell a plan's losses or its exact cost, the
DC check does, and the plan is left out of later rounds.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tep_ampl import search
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.errors import InputError
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.cut_builders import cycle_cuts, cycle_through, held_in
from tep_ampl.methods.cycle_finder import CycleFinder, corridor_set
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.relaxations import flows_in, improved_transport
from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.models.cut import Cut
from tep_ampl.models.secure_dispatch import broken_by_dispatch
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.outcome import outcome_of
from tep_ampl.search.rounds import solve_in_rounds

__all__ = ["BASES", "cycle_through", "same_cycle", "solve_by_cycles"]

BASES = ("improved-transport", "improved-hybrid")

_SHORTEST_STEP, _LONGEST_STEP = 1.0, 8.0  # seconds for a quick round
_OPTIONS_A_SECOND = 200
_QUICK_GAP = 0.05
_SHARE = 0.25  # the most of the time that one step before the proof may take
_CONDITIONS_A_ROUND = 3
FALLBACK = "The rounds left no proof and no cycle to add, so the disjunctive model took over."
STOOD_IN = "The dc model stood in, because a round's bound would be no proof: {}."
AT_THE_LIMIT = (
    "The method stopped at its limit on the number of cycles, {}, before it had a proof. "
    "The bound is valid, and a higher limit may raise it."
)


def same_cycle(one: Cut, other: Cut) -> bool:
    return corridor_set(one.drops) == corridor_set(other.drops)


def solve_by_cycles(
    problem: Problem,
    run: Run,
    base: str = "improved-transport",
    plain: bool = False,
    cuts: Sequence[Cut] = (),
    max_cycles: int | None = None,
    start: Plan | None = None,
) -> MethodResult:
    """The best DC-feasible plan and a valid bound. Every round also holds the given valid `cuts`.

    `plain` is the bare method: each round is solved to the end, with no search and no start.
    `max_cycles` limits the cycles that the method adds. The model with that many is still solved,
    and if its plan fails the DC check the result is unproven.
    """
    if max_cycles is not None and max_cycles < 0:
        raise InputError(f"the limit on the number of cycles must be 0 or more, not {max_cycles}")
    if base not in BASES:
        raise InputError(f"the base of the cycles method is {' or '.join(BASES)}, not '{base}'")
    master = _CyclesModel(Incumbent(problem, run), base, plain, cuts, max_cycles)
    if not master.issue:
        with master.incumbent.surviving("A round"):
            master.keep(start)
            if not plain:
                master.find_plan(_SHORTEST_STEP)
            solve_in_rounds(master.incumbent, run, master)
    if not master.issue:
        return master.outcome()
    part = run.part(shown=True, checkpoint=None)
    outcome = search.prove(problem, part, cuts=cuts, start=master.incumbent.plan or start)
    return replace(outcome, model="cycles", notes=(STOOD_IN.format(master.issue), *outcome.notes))


def _failing(check: Evaluation) -> list[Condition]:
    return [verdict.condition for verdict in check.verdicts if not verdict.passes]


class _CyclesModel:
    """Quick rounds gather cycles from good relaxed plans. The later ones are solved to the end."""

    def __init__(
        self,
        incumbent: Incumbent,
        base: str,
        plain: bool,
        cuts: Sequence[Cut],
        max_cycles: int | None,
    ) -> None:
        self.incumbent, self._problem, self._run = incumbent, incumbent.problem, incumbent.run
        self._base, self._model, self._plain = base, base, plain
        self._given, self._max_cycles = tuple(cuts), max_cycles
        self._stack = Stack.priced(self._problem)
        self.issue = find_numerical_issue(self._stack, self._run.options)
        self._finders: dict[Condition, CycleFinder] = {}
        self._cycles: list[Cut] = []
        self._played: list[MethodResult] = []
        self._cut_short = False  # the last round ran out of its time
        self._quick = None if plain else self._run.part(2 * _SHARE * self._run.remaining)

    def keep(self, plan: Plan | None) -> None:
        if plan is not None and self.incumbent.works(plan):
            self.incumbent.improve(plan)

    def find_plan(self, seconds: float) -> None:
        """A search of so many seconds; or with several conditions, longer while it gains."""
        longest = seconds * len(self._problem.conditions.all)
        part = self._run.part(min(longest, _SHARE * self._run.remaining), checkpoint=None)
        self._run.report("finding a plan")
        self.keep(search.find_plan(self._problem, part, self._latest_plans, seconds))

    def solve(self, run: Run) -> SolverAnswer:
        problem, model, cuts = self._problem, self._model, (*self._given, *self._cycles)
        run.report(f"round {len(self._played) + 1}, with {len(self._cycles)} cycles")
        part, start = run.part(checkpoint=None), None if self._plain else self.incumbent.plan
        if self._quick:
            gap = max(_QUICK_GAP, run.options.gap)
            part = self._quick.part(self._step, gap=gap, checkpoint=None)
        searched = model in BASES and not (problem.conditions.several or self._stack.of_study)
        if self._plain or not searched:
            outcome = solve_model(problem, model, part, cuts, start, stack=self._stack)
        elif model == "improved-transport" and not cuts:
            outcome = improved_transport(problem, part)
        else:
            outcome = search.prove(problem, part, model, cuts, start)
        self._played.append(outcome)
        self._cut_short = part.stopped
        if outcome.check and outcome.check.dc_feasible and not outcome.check.broken_rules:
            self.incumbent.improve(outcome.check.plan)
        bound = outcome.proven_bound
        if self._stack.refinements.judged:
            bound = min(bound, self.incumbent.cost, self.incumbent.least_in_doubt)
        self.incumbent.set_bound(f"round {len(self._played)}", bound)
        return SolverAnswer(
            outcome.status, self.incumbent.bound, {}, outcome.effort, outcome.solver
        )

    def add_rows(self, run: Run, answer: SolverAnswer) -> bool:
        outcome = self._played[-1]
        if self._model not in BASES:
            return False
        learnt = bool(outcome.check and self._learn(outcome.check, outcome))
        if self._quick:
            if not learnt or self._quick.stopped:
                self._quick = None
                if self._cut_short:
                    self._prepare_for_a_costly_proof()
        elif learnt:
            if not self._plain and outcome.seconds > _LONGEST_STEP:
                self._prepare_for_a_costly_proof()
        elif self._max_cycles is not None and len(self._cycles) >= self._max_cycles:
            self.incumbent.note(AT_THE_LIMIT.format(self._max_cycles))
            return False
        elif not self._leave_out(outcome):
            self.incumbent.note(FALLBACK)
            self._model, self._stack = "disjunctive", Stack.whole(self._problem)
        return not (self.issue or self.incumbent.proven)

    def outcome(self) -> MethodResult:
        played, conditions = self._played, self._problem.conditions
        answers = [SolverAnswer(o.status, effort=o.effort, solver=o.solver) for o in played]
        outcome = outcome_of(self.incumbent, "cycles", answers)
        summary = f"Base model: {self._base}. Rounds: {len(played)}. Cycles: {len(self._cycles)}"
        if conditions.stated:
            summary += f", in {len(self._stack.held):,} of the {len(conditions.all):,} conditions"
        notes = dict.fromkeys(
            [f"{summary}.", *outcome.notes, *(played[-1].notes if played else ())]
        )
        cuts = *self._given, *self._cycles
        return replace(outcome, cuts=cuts, notes=tuple(notes), held=self._stack.held)

    @property
    def _latest_plans(self) -> list[Plan]:
        relaxed = (outcome.check.plan for outcome in self._played[-2:] if outcome.check)
        return [plan for plan in (self.incumbent.plan, *relaxed) if plan]

    @property
    def _step(self) -> float:
        """Seconds for a quick round: more for a model with more investment options."""
        options = self._stack.case.grid.max_new.sum()
        return min(max(_SHORTEST_STEP, options / _OPTIONS_A_SECOND), _LONGEST_STEP)

    def _prepare_for_a_costly_proof(self) -> None:
        """A better cutoff and the cycles of the likeliest plans are cheaper than one more proof."""
        self.find_plan(2 * self._step)
        for plan in self._latest_plans:
            for q, counts in zip(self._stack.held, self._stack.in_each_copy(plan), strict=True):
                self._add_cycles(q, counts)

    def _learn(self, check: Evaluation, outcome: MethodResult) -> bool:
        """Add the cycles and the conditions that a failing plan calls for. False if none."""
        stack, before = self._stack, len(self._cycles)
        failing = _failing(check)
        # The model's own flows are tested: under redispatch the DC check's are another point.
        flows = flows_in(outcome.values, len(stack.case.corridors)).reshape(len(stack.held), -1)
        for q, counts, flow in zip(stack.held, stack.in_each_copy(check.plan), flows, strict=True):
            if q in failing:
                self._add_cycles(q, counts, flow)
            elif outcome.values and self._bears_on_cost(q):
                self._add_cycles(q, counts, flow, only_violated=True)
        fresh = [q for q in failing if q not in stack.held]
        if fresh := fresh or broken_by_dispatch(stack, check.plan, outcome.values, self._run):
            self._stack = stack.holding(fresh[:_CONDITIONS_A_ROUND])
            self.issue = find_numerical_issue(self._stack, self._run.options)
        return bool(fresh) or len(self._cycles) > before

    def _bears_on_cost(self, q: Condition) -> bool:
        """Its dispatch is the one that is priced."""
        dispatched = q.lost is None or self._problem.conditions.holds_dispatch(q)
        return dispatched and bool(self._problem.hour_weights[q.snapshot])

    def _leave_out(self, outcome: MethodResult) -> bool:
        """Take a study's plan out of the model, if it has no cycle to add. False if it is out."""
        stack, check = self._stack, outcome.check
        if not (stack.of_study and check and outcome.values):
            return False
        if any(check.plan == judged.plan for judged in stack.refinements.judged):
            return False
        judged = self.incumbent.judged(check.plan, _failing(check))
        self._stack = stack.leaving_out(judged, outcome.values)
        return True

    def _add_cycles(
        self, q: Condition, counts: Plan, flow: np.ndarray | None = None,
        only_violated: bool = False,
    ) -> None:  # fmt: skip
        """The critical and the violated ones under a flow; failing those, a whole basis."""
        conditions, case = self._problem.conditions, self._stack.copies[self._stack.held.index(q)]
        if q not in self._finders:
            self._finders[q] = CycleFinder(case.grid, self._run, self._base == "improved-hybrid")
        finder = self._finders[q]
        before = len(finder.cycles)
        if self._max_cycles is not None:
            finder.max_cycles = before + self._max_cycles - len(self._cycles)
        if flow is not None:
            if not only_violated:
                finder.add_critical(counts, flow)
            finder.add_violated(counts, flow, most=2 ** (len(self._played) - 1))
        if len(finder.cycles) == before and not only_violated:
            finder.add_basis(counts)
        self._cycles += held_in(conditions, q, cycle_cuts(case, finder.cycles[before:]))
