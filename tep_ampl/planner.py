"""The planner: it sends a request to its model's method, and adds the notes for the report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from tep_ampl import engines, search
from tep_ampl.answers.alternatives import with_alternatives
from tep_ampl.answers.audit import audit
from tep_ampl.answers.blocking_rules import blocking_rules, broken_by_commitments
from tep_ampl.answers.commitments import Committed
from tep_ampl.answers.limits import MaxNew, MinNew, by_corridor, with_limits
from tep_ampl.engines.instance import ModelInstance
from tep_ampl.evaluation.diagnosis import evident_infeasibility, why_infeasible
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.directions import agreed_directions
from tep_ampl.models.cut import Cut
from tep_ampl.models.export import study_remarks, with_priced_trace
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.linking import holds_copies
from tep_ampl.models.refinements import EXPORTED_TANGENTS
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import StackedModel
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.validation import validate_case
from tep_ampl.problem import Problem
from tep_ampl.report.wording import alternatives_verdict, counted, priced
from tep_ampl.request import SolveRequest
from tep_ampl.runtime.run import Progress, Run

if TYPE_CHECKING:
    from tep_ampl.methods.relaxations import Relaxations

__all__ = ["MaxNew", "MinNew", "Planner", "SolveRequest", "by_corridor"]

_OWN_MODEL = (
    "The status and the bound are those of your model, {}, and need not hold for the DC problem. "
    "Only the DC check says whether a plan works."
)
_OWN_UNDER_CONDITIONS = (
    "Your model's BUSES and CORRIDORS held a copy of the grid for each of {:,} conditions. So a "
    "row that sums over them counts every copy, and one that names a number holds in the first "
    "alone. Include conditions/copies.mod to write rows by stage or by condition."
)
_OWN_IN_A_STUDY = (
    "Your model's Build or Added counted the circuits that each copy of the grid may have in "
    "service: old ones that can be replaced too, and no committed ones or DC links. Include "
    "conditions/copies.mod and studies/decisions.mod to write rows on the plan itself, Decided."
)
_TANGENTS_ALONE = (
    "This model knows the losses only by tangents, so its plan may fail the DC check on them too."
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
# For the cuts of the conditions other than the stages' peaks.
_CUTS_SHARE, _CUTS_SECONDS = 0.1, 30.0


class Planner:
    """A case under a request. Making one checks both; only its methods take time."""

    def __init__(self, case: Case, request: SolveRequest, run: Run) -> None:
        request.validate(run)
        validate_case(case)
        case = with_link_corridors(case)
        self.own_case, self.request = case, request
        self.formulation = request.formulation
        self.known_plans: list[Plan] = []  # found while the limits were drawn, the best first
        generated = request.generated_limits
        case, scope = with_limits(case, None if generated else request.max_new, request.min_new)
        self.scope = f"the generated n̄ {generated}" if generated else scope
        self._asked = asked = request.criteria.problem(case)
        self._criteria_notes = request.criteria.notes(asked)
        # The methods see only what is left to decide.
        self.committed = Committed.of(asked)
        self.problem, self.run = self.committed.rest, self.committed.paying(run)
        request.validate_for(self.problem)

    @cached_property
    def guides(self) -> list["Relaxations"]:
        """The thesis's relaxations of each stage's peak."""
        from tep_ampl.methods.relaxations import guiding_case, relax

        def show_stage(step: Progress) -> None:
            self.run.report(step.stage)

        conditions, share = self.problem.conditions, _RELAXATION_SHARE / self.problem.stages
        seconds = share * self.run.remaining
        peaks = (guiding_case(conditions, peak) for peak in conditions.peaks)
        return [relax(peak, self.run.part(seconds, listener=show_stage)) for peak in peaks]

    def _within_limits(self) -> Problem:
        if not (option := self.request.generated_limits):
            return self.problem
        from tep_ampl.methods.max_new import search_for_options, within_option

        guides = self.guides
        self.run.report("finding plans for the limits on new circuits to hold")
        part = self.run.part(_LIMITS_SHARE * self.run.remaining, shown=True)
        self.known_plans = search_for_options(self.problem, guides, part)
        return within_option(self.problem, option, guides, self.known_plans)

    def _cuts(self, problem: Problem) -> list[Cut]:
        if (request := self.request).cuts is None:
            return []
        from tep_ampl.methods.angular_cuts import cuts_in_conditions

        flows = (guide.flows for guide in self.guides)
        directions = [agreed_directions(each, request.guides, request.zero_flow) for each in flows]
        part = self.run.part(min(_CUTS_SHARE * self.run.remaining, _CUTS_SECONDS))
        counts, form = str(request.cuts), request.cut_form
        return cuts_in_conditions(problem, directions, counts, form, part)

    def solve(self) -> MethodResult:
        """The outcome, with notes on its n̄, its cuts and why it is infeasible if it is."""
        engines.require(self.run.options)
        outcome = self.committed.whole_outcome(self._solve_rest())
        audit(outcome, self._asked, must_pass=self.formulation.exact)
        notes = [*outcome.notes, *self._criteria_notes, *self._commitment_notes()]
        if outcome.proof_work and outcome.status == "feasible":
            notes.append(outcome.proof_work.note)
        if outcome.alternatives:
            notes.insert(0, alternatives_verdict(outcome.alternatives, outcome.problem.stages))
        if outcome.status == "infeasible" and not self.own_case.grid.max_new.any():
            notes.append(_NO_CANDIDATES)
        return replace(outcome, notes=(*notes, *outcome.case.notes))

    def _solve_rest(self) -> MethodResult:
        model, run, problem = self.formulation.name, self.run, self.problem
        own = self.formulation.foreign  # it may allow shedding
        if reasons := self._evident_reasons(own):
            outcome = MethodResult(problem, model, None, inf, run.elapsed, run.options)
            return replace(outcome, notes=(self._limit_note(problem, infeasible=True), *reasons))
        problem = self._within_limits()
        cuts = self._cuts(problem)
        if self.request.alternatives:
            outcome = self._solve_with_alternatives(problem, cuts)
        else:
            outcome = self._dispatch(problem, run, self.known_plans, cuts)
        infeasible = outcome.status == "infeasible"
        notes = [
            self._limit_note(problem, infeasible),
            *self._guide_notes(problem, cuts),
            *outcome.notes,
        ]
        notes += self._unused_option_notes(problem)
        if self.known_plans:
            cost = problem.investment(self.known_plans[0]) + self.committed.cost
            start = priced(cost, problem.case.cost_unit)
            notes.append(
                f"The solve started from the plan found while drawing the limits: {start}."
            )
        fails = outcome.check and not outcome.check.dc_feasible
        if fails and any(problem.case.loss_factors):
            notes.append(_TANGENTS_ALONE)
        if own:
            notes += [_OWN_MODEL.format(model), *self._own_model_notes()]
        if infeasible:
            if own:
                notes.append(evident_infeasibility(problem.conditions) or _OWN_INFEASIBLE)
            else:
                notes += [why_infeasible(problem.conditions, run), *self._blocking_rules(problem)]
            if self.committed:
                notes.append(_COMMITTED_INFEASIBLE)
        # The variables of several copies of the grid are not one network's flows.
        values = {} if problem.conditions.several else outcome.values
        return replace(outcome, notes=tuple(notes), values=values)

    def _evident_reasons(self, own_model: bool) -> list[str]:
        """Why no plan exists, if that takes no solve to prove."""
        if broken := broken_by_commitments(self.problem):
            return [broken]
        if own_model or not (reason := evident_infeasibility(self.problem.conditions)):
            return []
        return [reason, *self._blocking_rules(self.problem)]

    def _blocking_rules(self, problem: Problem) -> list[str]:
        return blocking_rules(problem, search.prove, self.run)

    def _solve_with_alternatives(self, problem: Problem, cuts: list[Cut]) -> MethodResult:
        run = self.run
        part = run.part(_BEST_PLAN_SHARE * run.remaining, shown=True)
        outcome = self._dispatch(problem, part, self.known_plans, cuts)
        if outcome.status == "no_solution" and not run.stopped:  # one plan matters the most
            outcome = self._dispatch(problem, run, self.known_plans, cuts)
        if not (outcome.check and outcome.check.dc_feasible):
            return outcome
        return with_alternatives(outcome, int(self.request.alternatives), self._dispatch, run)

    def _dispatch(
        self, problem: Problem, run: Run, warm_starts: Sequence[Plan], cuts: Sequence[Cut] = ()
    ) -> MethodResult:
        model, request = self.formulation.name, self.request
        start = next(iter(warm_starts), None)
        if request.is_searched(problem):
            return search.prove(problem, run, model, cuts, warm_starts=warm_starts)
        if model == "cycles":
            from tep_ampl.methods.cycles import solve_by_cycles

            return solve_by_cycles(
                problem, run, request.cycles_base, False, cuts, request.max_cycles, start
            )
        return solve_model(problem, self.formulation, run, cuts, start)

    def instance(self) -> tuple[Case, ModelInstance, str]:
        """What to export: the case, the model with its data, and what they hold for."""
        model, problem = self.formulation.name, self._within_limits()
        cuts = self._cuts(problem)
        notes = [self._limit_note(problem, infeasible=False), *self._guide_notes(problem, cuts)]
        notes += [*self._criteria_notes, *self._own_model_notes()]
        if model == "dc":
            instance, note = search.strengthened_instance(problem, self.run, cuts)
            notes.append(note)
        elif model == "cycles":
            outcome = self._dispatch(problem, self.run, self.known_plans, cuts)
            base = self.request.cycles_base
            written = self.formulation if base == SolveRequest.cycles_base else FORMULATIONS[base]
            stack = Stack.of(problem, outcome.held).refined(even_tangents=EXPORTED_TANGENTS)
            instance = StackedModel(written, stack, outcome.cuts).instance()
            notes += outcome.notes
            notes.append("This is a relaxation: give its plan the DC check, with tep check.")
        else:
            stack = Stack.whole(problem).refined(even_tangents=EXPORTED_TANGENTS)
            instance = StackedModel(self.formulation, stack, cuts).instance()
        notes += study_remarks(problem, instance)
        notes += self._commitment_notes()
        if self.committed:
            notes.append(_COMMITTED_EXPORT)
            if "committed" not in instance.model.declarations or self.formulation.foreign:
                notes.append("Add their cost to an objective that leaves it out.")
        instance, case = self.committed.whole_instance(with_priced_trace(instance)), problem.case
        return self.committed.whole_case(case), instance, " ".join([*notes, *case.notes])

    def _unused_option_notes(self, problem: Problem) -> list[str]:
        model, options = self.formulation.name, self.run.options
        given = [name for name in ("checkpoint", "focus", "scheduler") if getattr(options, name)]
        if not given or model == "cycles" or self.request.is_searched(problem):
            return []
        return [
            f"With several conditions the {model} model is one solve in one solver, which used no "
            f"{' and no '.join(given)}. The dc model does."
        ]

    def _own_model_notes(self) -> list[str]:
        problem, formulation = self.problem, self.formulation
        if not formulation.foreign:
            return []
        notes, count = [], len(problem.conditions.all)
        if count > 1 and not holds_copies(formulation.text):
            notes.append(_OWN_UNDER_CONDITIONS.format(count))
        if Stack.of(problem).of_study and not formulation.of_study:
            notes.append(_OWN_IN_A_STUDY)
        return notes

    def _commitment_notes(self) -> list[str]:
        asked, least = self._asked, self._asked.allowed.bounds.least
        if not (counts := least.reshape(asked.stages, -1)[-1]).any():
            return []
        late = not (least.reshape(asked.stages, -1) == counts).all()
        return [
            f"Every plan must build {self._size(counts, 'committed', ' (min_new)')}"
            f"{', each from its first year' if late else ''}, for "
            f"{priced(asked.investment(least), asked.case.cost_unit)}. "
            "The cost and the bound include that."
        ]

    def _size(self, counts: np.ndarray, adjective: str, column: str = "") -> str:
        """Such as "6 new circuits on 3 corridors and 1 new DC link"."""
        is_link = self._asked.conditions.service.is_link
        circuits, links = counts[~is_link], int(counts[is_link].sum())
        words = [counted(links, f"{adjective} DC link") + column] if links else []
        if circuits.any() or not links:
            how_many = counted(int(circuits.sum()), f"{adjective} circuit")
            words.insert(0, f"{how_many}{column} on {counted((circuits > 0).sum(), 'corridor')}")
        return " and ".join(words)

    def _limit_note(self, problem: Problem, infeasible: bool) -> str:
        limits = self.committed.whole_case(problem.case).grid.max_new
        in_time = problem.conditions.service.in_time[-1]
        size = self._size(limits * in_time, "new")
        note = f"The result holds within {self.scope} (the limits on new circuits): {size}."
        if (limits < self.own_case.grid.max_new).any():
            chance = "may be feasible" if infeasible else "may have a cheaper plan"
            note += f" The case's own n̄ allows more, and {chance}."
        return note

    def _guide_notes(self, problem: Problem, cuts: list[Cut]) -> list[str]:
        request, conditions = self.request, problem.conditions
        guides = self.guides if request.generated_limits or request.cuts is not None else ()
        notes = list(dict.fromkeys(note for guide in guides for note in guide.notes))
        if request.cuts is not None:
            added = f"Added {counted(len(cuts), 'angular cut')}, in {request.cut_form} form"
            if conditions.stated:
                where = len({cut.condition for cut in cuts})
                added += f", to {where:,} of the {len(conditions.all):,} conditions"
            notes.append(f"{added}.")
        return notes
