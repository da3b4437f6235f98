"""The thesis's disjunctive model and critical cycles, under outages, scenarios and stages."""

from dataclasses import replace

import numpy as np

from tep_ampl import search
from tep_ampl.engines import solve_instance
from tep_ampl.engines.answer import Effort, SolverAnswer
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.cut_builders import cycle_cuts
from tep_ampl.methods.cycle_finder import CycleFinder
from tep_ampl.methods.cycles import AT_THE_LIMIT, FALLBACK, STOOD_IN
from tep_ampl.methods.relaxations import flows_in
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import FORMULATIONS, with_cut_rows
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.settling import explain_shortfall, settle
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.conditions.strategy import with_best_schedule

_UNARY = FORMULATIONS["disjunctive"]  # all of these models hold a plan as it does
_PATIENCE_SECONDS, _SEARCH_SHARE = 0.02, 0.25  # the seconds are for each candidate corridor
_FIRST_ROUND_SECONDS, _ROUND_SHARE = 4.0, 0.5  # the share is of the time used so far
_CONDITIONS_A_ROUND = 3


def solve(
    conditions: Conditions, model: str, run: Run, base: str, max_cycles: int | None
) -> MethodResult:
    if model == "dc":
        return search.prove_schedule(conditions, run)
    if model == "cycles":
        return solve_by_cycles(conditions, run, base, max_cycles)[0]
    return solve_disjunctive(conditions, run)


def exported(
    conditions: Conditions, model: str, run: Run, base: str, max_cycles: int | None
) -> tuple[ModelInstance, tuple[str, ...]]:
    """The model with its data, and what they hold for."""
    if model == "dc":
        instance, note = search.strengthened_instance(conditions, run)
        return instance, (note,)
    if model == "cycles":
        outcome, stack = solve_by_cycles(conditions, run, base, max_cycles)
        return cycles_instance(stack, base, outcome.cuts), outcome.notes
    return disjunctive_instance(Stack.whole(conditions)), ()


def disjunctive_instance(stack: Stack) -> ModelInstance:
    return stack.instance(bundled_text("conditions/disjunctive"))


def cycles_instance(stack: Stack, base: str, cycles: tuple[Cut, ...]) -> ModelInstance:
    text = bundled_text("conditions/cycles")
    if base == "improved-hybrid":
        links = bundled_text("conditions/copies") + bundled_text("conditions/shared_build")
        text = with_cut_rows(FORMULATIONS[base].text, "unary_service") + links
    return stack.instance(text, cycles)


def solve_disjunctive(conditions: Conditions, run: Run) -> MethodResult:
    """One model of all the conditions, with no search and no start: the baseline."""
    stack, known = Stack.whole(conditions), ScheduleState(conditions, run)
    run.report("solving the disjunctive model")
    known.doubt = known.doubt_about(stack)
    instance = disjunctive_instance(stack)
    answers = settle(known, run, lambda part, strict: _solve(known, stack, instance, part, strict))
    return _outcome(known, "disjunctive", answers)


def solve_by_cycles(
    conditions: Conditions, run: Run, base: str, max_cycles: int | None
) -> tuple[MethodResult, Stack]:
    """A relaxation gains conditions, and cycles within each, until its optimum passes the check.

    The result's cuts are the cycles, in the corridors of the stack that comes with it.
    """
    known = ScheduleState(conditions, run.part(shown=True, checkpoint=None))
    rounds = _Rounds(known, base, max_cycles)
    if not known.doubt:
        part = run.part(_SEARCH_SHARE * run.remaining, checkpoint=None)
        run.report("finding a plan")
        patience = _PATIENCE_SECONDS * np.count_nonzero(known.case.grid.max_new)
        known.offer(search.find_schedule(conditions, part, patience))
        with known.surviving("A round"):
            rounds.play()
    if known.doubt:
        outcome = search.prove_schedule(conditions, run.part(shown=True, checkpoint=None))
        notes = STOOD_IN.format(known.doubt), *outcome.notes
        return replace(outcome, model="cycles", notes=notes), known.leads
    outcome = _outcome(known, "cycles", rounds.answers)
    summary = (
        f"Base model: {base}. Rounds: {len(rounds.answers)}. Cycles: {len(rounds.cycles)}, in "
        f"{len(rounds.stack.held):,} of the {len(conditions.all):,} conditions."
    )
    return replace(outcome, cuts=rounds.cycles, notes=(summary, *outcome.notes)), rounds.stack


class _Rounds:
    def __init__(self, known: ScheduleState, base: str, max_cycles: int | None) -> None:
        self.known, self.base, self.stack = known, base, known.leads
        self.finder = CycleFinder(known.case.grid, known.run, base == "improved-hybrid", max_cycles)
        self.cycles: tuple[Cut, ...] = ()
        self.answers: list[SolverAnswer] = []

    def play(self) -> None:
        """A round is cut short while it teaches something. After one that doesn't, none is."""
        known, run, brief = self.known, self.known.run, True
        while not (known.finished or known.doubt):
            run.report(f"round {len(self.answers) + 1}, with {len(self.cycles)} cycles")
            seconds = max(_FIRST_ROUND_SECONDS, _ROUND_SHARE * run.elapsed) if brief else np.inf
            instance = cycles_instance(self.stack, self.base, self.cycles)
            answer = _solve(known, self.stack, instance, run.part(seconds), False)
            self.answers.append(answer)
            known.set_bound(f"round {len(self.answers)}", answer.bound)
            if not (brief := not known.finished and self._learn(answer)) and seconds == np.inf:
                break
        if known.finished or known.doubt:
            return
        if self.finder.full:
            known.note(AT_THE_LIMIT.format(self.finder.max_cycles))
            return
        known.note(FALLBACK)
        stack = Stack.whole(known.conditions)
        known.doubt, whole = known.doubt_about(stack), disjunctive_instance(stack)
        self.answers += settle(known, run, lambda *how: _solve(known, stack, whole, *how))

    def _learn(self, answer: SolverAnswer) -> bool:
        """Add the cycles and the conditions that a failing plan calls for. False if none."""
        known, finder, stack = self.known, self.finder, self.stack
        plan = _UNARY.plan(stack.case, answer.values)
        most = len(stack.held) + _CONDITIONS_A_ROUND
        failing = known.failing(stack.leading(plan), most, known.run) if answer.values else []
        if not failing:
            return False
        flow, before = flows_in(answer.values, len(plan)), len(finder.cycles)
        # Only the conditions that the plan fails need cycles: the others count as unbuilt.
        within = np.repeat([q in failing for q in stack.held], len(known.conditions.case.corridors))
        built = tuple(np.where(within, plan, -stack.case.grid.existing).tolist())
        finder.add_critical(built, flow)
        finder.add_violated(built, flow, most=2 ** (len(self.answers) - 1))
        if len(finder.cycles) == before:
            finder.add_basis(built)
        self.cycles += tuple(cycle_cuts(stack.case, finder.cycles[before:]))
        if fresh := [q for q in failing if q not in stack.held][:_CONDITIONS_A_ROUND]:
            self.stack = Stack.of(stack.conditions, [*stack.held, *fresh])
            finder.grid, known.doubt = self.stack.case.grid, known.doubt_about(self.stack)
        return bool(fresh) or len(finder.cycles) > before


def _solve(
    known: ScheduleState, stack: Stack, instance: ModelInstance, run: Run, strict: bool
) -> SolverAnswer:
    """The solver's plans are checked afterwards, so that its time is its own."""
    start, found = None, list[Values]()
    if known.plan:
        start = _UNARY.start(stack.case, stack.plan(stack.schedule(known.plan)))
    try:
        part = run.part(listener=lambda step: run.report(bound=step.bound))
        answer = solve_instance(instance, part, start, strict, on_solution=found.append)
        found.append(answer.values)
    finally:
        for values in filter(None, reversed(found)):
            plan = stack.leading(_UNARY.plan(stack.case, values))
            if known.case.cost_of(plan) < known.cost:
                known.offer(plan)
    return answer


def _outcome(known: ScheduleState, model: str, answers: list[SolverAnswer]) -> MethodResult:
    run = known.run
    known.raise_if_empty_handed()
    explain_shortfall(known, answers)
    planless = MethodResult(
        known.case, model, None, known.bound, run.elapsed, run.options, tuple(run.history),
        effort=sum((answer.effort for answer in answers), Effort()),
        solver=answers[0].solver if answers else "the DC check", notes=tuple(known.notes),
    )  # fmt: skip
    return with_best_schedule(planless, known)
