"""The method that each model goes to, and the notes that its result needs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from tep_ampl import engines, search
from tep_ampl.answers.alternatives import with_alternatives
from tep_ampl.answers.audit import audit
from tep_ampl.answers.commitments import Committed
from tep_ampl.answers.limits import MaxNew, MinNew, by_corridor, with_limits
from tep_ampl.engines.instance import ModelInstance
from tep_ampl.errors import InputError
from tep_ampl.evaluation.diagnosis import evident_infeasibility, why_infeasible
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.directions import agreed_directions
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.validation import validate_case
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report.wording import alternatives_verdict, counted, priced
from tep_ampl.request import SEARCHED_MODELS, SolveRequest
from tep_ampl.runtime.run import Progress, Run

if TYPE_CHECKING:
    from tep_ampl.methods.relaxations import Relaxations

__all__ = ["MaxNew", "MinNew", "SolveRequest", "Planner", "by_corridor"]

_OWN_MODEL = (
    "The status and the bound are those of your model, {}, and need not hold for the DC problem. "
    "Only the DC check says whether a plan works."
)
_OWN_INFEASIBLE = "Its own rows may be the cause: --model dc tells whether the grid has a plan."
_NO_CANDIDATES = (
    "The case has no candidate circuits, so nothing can be built. --reinforce N lets each existing "
    "corridor take up to N more."
)
_COMMITTED_INFEASIBLE = (
    "The committed circuits count as built, and one of them may be the cause: a new circuit can "
    "draw too much flow onto a weak one."
)
_COMMITTED_EXPORT = "This data has them among the existing ones, and a cost above leaves them out."
# Of the time that is left. The last is the cheapest plan's, when alternatives are to follow.
_RELAXATION_SHARE, _LIMITS_SHARE, _BEST_PLAN_SHARE = 0.25, 0.6, 0.5


class Planner:
    """A case under a request. Making one checks both; only its methods take time."""

    def __init__(self, case: Case, request: SolveRequest, run: Run) -> None:
        request.validate(run)
        validate_case(case)
        self.own_case, self.request = case, request
        self.formulation = request.formulation
        self.known_plans: list[Plan] = []  # found while the limits were drawn, the best first
        generated = request.generated_limits
        case, scope = with_limits(case, None if generated else request.max_new, request.min_new)
        self.scope = f"the generated n̄ {generated}" if generated else scope
        if conditions := request.criteria.conditions(case):
            request.validate_under_conditions(case)
        self._criteria_notes = request.criteria.notes(conditions)
        self._asked = conditions or Conditions(case)
        # The methods see only what is left to decide.
        self.committed = Committed(case, case.min_new, conditions.factors[0] if conditions else 1)
        self.given_case, self.run = self.committed.rest, self.committed.paying(run)
        self.conditions = conditions and replace(conditions, case=self.given_case)

    @cached_property
    def relaxations(self) -> "Relaxations":
        from tep_ampl.methods.relaxations import relax

        def show_stage(step: Progress) -> None:
            self.run.report(step.stage)

        part = self.run.part(_RELAXATION_SHARE * self.run.remaining, listener=show_stage)
        return relax(self.given_case, part)

    @property
    def _guided(self) -> bool:
        return bool(self.request.generated_limits or self.request.cuts is not None)

    def _prepare(self) -> tuple[Case, list[Cut]]:
        """The case within its final n̄, and the cuts that were asked for."""
        case, request = self.given_case, self.request
        if request.generated_limits:
            from tep_ampl.methods.max_new import max_new_options, search_for_options

            relaxations = self.relaxations
            self.run.report("finding plans for the limits on new circuits to hold")
            part = self.run.part(_LIMITS_SHARE * self.run.remaining, shown=True)
            self.known_plans = search_for_options(case, relaxations, part)
            limits = max_new_options(case, relaxations, self.known_plans)
            case = case.with_max_new(limits[request.generated_limits])
        if request.cuts is None:
            return case, []
        from tep_ampl.methods.angular_cuts import generate_cuts

        directions = agreed_directions(self.relaxations.flows, request.guides, request.zero_flow)
        seed = self.run.options.seed
        return case, generate_cuts(case, directions, str(request.cuts), request.cut_form, seed)

    def solve(self) -> MethodResult:
        """The outcome, with notes on its n̄, its cuts and why it is infeasible if it is."""
        engines.require(self.run.options)
        rest = self._solve_under(self.conditions) if self.conditions else self._solve_rest()
        outcome = self.committed.whole_outcome(rest)
        audit(outcome, self._asked, must_pass=self.formulation.exact)
        notes = [*outcome.notes, *self._criteria_notes, *self._commitment_notes()]
        if outcome.proof_work and outcome.status == "feasible":
            notes.append(outcome.proof_work.note)
        if outcome.alternatives:
            notes.insert(0, alternatives_verdict(outcome.alternatives))
        if outcome.status == "infeasible" and not self.own_case.grid.max_new.any():
            notes.append(_NO_CANDIDATES)
        return replace(outcome, notes=(*notes, *outcome.case.notes))

    def _solve_rest(self) -> MethodResult:
        model, run, case = self.formulation.name, self.run, self.given_case
        own = self.formulation.foreign
        if not own and (reason := evident_infeasibility(case)):  # an own model may allow shedding
            outcome = MethodResult(case, model, None, inf, run.elapsed, run.options)
            return replace(outcome, notes=(*self._limit_notes(case, infeasible=True), reason))
        case, cuts = self._prepare()
        if self.request.alternatives:
            outcome = self._solve_with_alternatives(case, cuts)
        else:
            outcome = self._dispatch(case, run, self.known_plans, cuts)
        infeasible = outcome.status == "infeasible"
        notes = [*self._limit_notes(case, infeasible), *self._guide_notes(cuts), *outcome.notes]
        if self.known_plans:
            cost = priced(case.cost_of(self.known_plans[0]) + self.committed.cost, case.cost_unit)
            notes.append(f"The solve started from the plan found while drawing the limits: {cost}.")
        if own:
            notes.append(_OWN_MODEL.format(model))
        if infeasible:
            reason = evident_infeasibility(case) or _OWN_INFEASIBLE if own else why_infeasible(case)
            notes += [reason, _COMMITTED_INFEASIBLE] if self.committed else [reason]
        return replace(outcome, notes=tuple(notes))

    def _solve_under(self, conditions: Conditions) -> MethodResult:
        from tep_ampl.evaluation import condition_diagnosis
        from tep_ampl.methods import under_conditions

        model, run, case, request = self.formulation.name, self.run, self.given_case, self.request
        if reason := condition_diagnosis.evident_infeasibility(conditions):
            outcome = MethodResult(
                case, model, None, inf, run.elapsed, run.options, conditions=conditions
            )
        else:
            outcome = under_conditions.solve(
                conditions, model, run, request.cycles_base, request.max_cycles
            )
        infeasible = outcome.status == "infeasible"
        notes = [*self._limit_notes(case, infeasible), *outcome.notes]
        if infeasible:
            notes.append(reason or condition_diagnosis.why_infeasible(conditions, run))
            notes += [_COMMITTED_INFEASIBLE] * bool(self.committed)
        return replace(outcome, notes=tuple(notes))

    def _solve_with_alternatives(self, case: Case, cuts: list[Cut]) -> MethodResult:
        run = self.run
        part = run.part(_BEST_PLAN_SHARE * run.remaining, shown=True)
        outcome = self._dispatch(case, part, self.known_plans, cuts)
        if outcome.status == "no_solution" and not run.stopped:  # one plan matters the most
            outcome = self._dispatch(case, run, self.known_plans, cuts)
        if not (outcome.check and outcome.check.dc_feasible):
            return outcome
        return with_alternatives(outcome, int(self.request.alternatives), self._dispatch, run)

    def _dispatch(
        self, case: Case, run: Run, leads: Sequence[Plan], cuts: Sequence[Cut] = ()
    ) -> MethodResult:
        model, request = self.formulation.name, self.request
        start = next(iter(leads), None)
        if model in SEARCHED_MODELS:
            return search.prove(case, run, model, cuts, leads=leads)
        if model == "cycles":
            from tep_ampl.methods.cycles import solve_by_cycles

            return solve_by_cycles(
                case, run, request.cycles_base, False, cuts, request.max_cycles, start
            )
        return solve_model(case, self.formulation, run, cuts, start)

    def instance(self) -> tuple[Case, ModelInstance, str]:
        """What to export: the case, the model with its data, and what they hold for."""
        model = self.formulation.name
        if model == "dc" and self.request.cuts is not None:
            raise InputError("the exported dc model has cuts of its own; try --model reduced")
        case, cuts = self._prepare()
        notes = [*self._limit_notes(case, infeasible=False), *self._guide_notes(cuts)]
        if self.conditions:
            from tep_ampl.methods import under_conditions

            base, most = self.request.cycles_base, self.request.max_cycles
            instance, own = under_conditions.exported(self.conditions, model, self.run, base, most)
            notes += [*self._criteria_notes, *own]
        elif model == "dc":
            instance, note = search.strengthened_instance(case, self.run)
            notes.append(note)
        elif model == "cycles":
            outcome = self._dispatch(case, self.run, self.known_plans, cuts)
            base = self.request.cycles_base
            written = self.formulation if base == SolveRequest.cycles_base else FORMULATIONS[base]
            instance = written.instance(case, outcome.cuts)
            notes += outcome.notes
        else:
            instance = self.formulation.instance(case, cuts)
        if model == "cycles":
            notes.append("This is a relaxation: give its plan the DC check, with tep check.")
        if self.committed:
            notes += [*self._commitment_notes(), _COMMITTED_EXPORT]
            if "committed" not in instance.model.declarations or self.formulation.foreign:
                notes.append("Add their cost to an objective that leaves it out.")
        instance = self.committed.whole_instance(instance)
        return self.committed.whole_case(case), instance, " ".join([*notes, *case.notes])

    def _commitment_notes(self) -> list[str]:
        if not (committed := self.committed):
            return []
        corridors = counted(sum(map(bool, committed.counts)), "corridor")
        return [
            f"Every plan must build {counted(sum(committed.counts), 'committed circuit')} "
            f"(min_new) on {corridors}, for {priced(committed.cost, committed.case.cost_unit)}. "
            "The cost and the bound include that."
        ]

    def _limit_notes(self, case: Case, infeasible: bool) -> list[str]:
        limits = self.committed.whole_case(case).grid.max_new
        size = (
            f"{counted(limits.sum(), 'new circuit')} on {counted((limits > 0).sum(), 'corridor')}"
        )
        note = f"The result holds within {self.scope} (the limits on new circuits): {size}."
        if (limits < self.own_case.grid.max_new).any():
            chance = "may be feasible" if infeasible else "may have a cheaper plan"
            note += f" The case's own n̄ allows more, and {chance}."
        return [note]

    def _guide_notes(self, cuts: list[Cut]) -> list[str]:
        notes = list(self.relaxations.notes) if self._guided else []
        if self.request.cuts is not None:
            notes.append(
                f"Added {counted(len(cuts), 'angular cut')}, in {self.request.cut_form} form."
            )
        return notes
