"""Where a search stands: the facts that decide which of its steps apply."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.network.case import Plan
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.benders.tree import BendersTree
from tep_ampl.search.bounds import lazy_kvl, routes
from tep_ampl.search.conflicts.stages import ConflictBound
from tep_ampl.search.finder import Finder
from tep_ampl.search.heuristics.annealing_moves import has_fixed_dispatch
from tep_ampl.search.plain_model import PlainRounds
from tep_ampl.search.relaxed_finder import RelaxedFinder
from tep_ampl.search.state import SearchState


class Situation:
    """A working `start` stands in for the search for plans, and `warm_starts` feed it.

    A `guide` needs a good plan, and a proof only if that is cheap. An `exported` model leaves in
    one piece, so no work is put off for a split proof.
    """

    def __init__(
        self, state: SearchState, workers: Workers, start: Plan | None = None,
        warm_starts: Sequence[Plan] = (), guide: bool = False, exported: bool = False,
    ) -> None:  # fmt: skip
        self.state, self.workers, self.guide, self._exported = state, workers, guide, exported
        self.problem, self.options = state.problem, state.run.options
        self.tuning, self.answers = self.options.tuning, list[SolverAnswer]()
        self.finder = Finder(state) if state.exact else RelaxedFinder(state, warm_starts)
        # With one integer per corridor a model is small, and solvers cut it well by themselves.
        self.strengthens = state.hull.model not in ("transport", "hybrid")
        # A solver's bound must count, and cuts need every corridor's binaries.
        focuses = (
            state.exact and state.flows_bounded and not (state.hull.cuts or state.numerical_issue)
        )
        focuses = focuses and self.problem.satisfies(lazy_kvl.ASSUMES)
        self.focused = lazy_kvl.LazyKvlModel(state.stage_peaks) if focuses else None
        state.offer(start)
        # A relaxation's search doesn't know its cuts.
        self.searches = not (start and state.plan) and (state.exact or not state.hull.cuts)
        for plan in warm_starts:
            state.offer(plan)

        self.pace = 0.0  # the seconds of the first plan: on this grid, no step is much quicker
        self.trial_seconds = self.focused_bound = 0.0  # of the focused model, in the race
        self.hull_in_race = False  # its first MIR cuts came near enough to that bound
        self.gap_before_long_search = -inf
        self.benders: BendersTree | None = None
        self.conflicts: ConflictBound | None = None

    @cached_property
    def plain_rounds(self) -> PlainRounds:
        """A later solve goes on from the conditions and tangents that an earlier one took in."""
        hull = self.state.hull
        return PlainRounds(self.state, hull.stack, lambda stack: replace(hull, stack=stack))

    @property
    def gap(self) -> float:
        return self.state.gap_in_circuits

    @property
    def settled_gap(self) -> float:
        """Under it no long search pays. A relaxation's is slower to settle, and is favoured."""
        favoured = self.searches and not self.state.exact
        return self.tuning.easy_gap if favoured else self.tuning.provable_gap

    @property
    def hopeful(self) -> bool:
        """Tightening may close the gap."""
        return self.gap < 2 * self.settled_gap

    @property
    def has_many_hours(self) -> bool:
        """More have a cost than one model should hold."""
        hours = np.count_nonzero(self.problem.hour_weights)
        if self.problem.conditions.preventive:
            return bool(hours) and not self.state.stage_peaks.prices_every_hour
        return hours * len(self.problem.case.corridors) > self.tuning.most_priced_corridors

    @property
    def has_few_choices(self) -> bool:
        return self.problem.allowed.choices / self.problem.stages < self.tuning.few_choices

    @property
    def suits_conflicts(self) -> bool:
        """The plain model would be large, or would grow so. The cuts know no operating cost."""
        state, investing = self.state, self.problem.satisfies(Assumption.INVESTMENT_ONLY)
        trusted = state.exact and state.flows_bounded and not state.numerical_issue
        large = self.lazy_conditions or not self.has_few_choices
        return investing and trusted and large and self.problem.allowed.choices > 0

    @property
    def several_conditions(self) -> bool:
        return self.problem.conditions.several

    @property
    def lazy_conditions(self) -> bool:
        """There are conditions besides the stages' peaks."""
        return not self.state.stage_peaks.complete

    @property
    def races(self) -> bool:
        """The case is large enough for the focused model to be tried against the hull model."""
        return bool(self.focused) and not (self.has_few_choices or self.state.parts)

    @property
    def has_time_to_race(self) -> bool:
        return self.pace <= max(self.tuning.trial_share * self.state.run.remaining, 1)

    @property
    def easy(self) -> bool:
        """Branching on the hull model may end the proof at once."""
        undecided = int(np.count_nonzero(self.state.tightening.ranges.alive.sum(axis=1) > 1))
        choices = undecided * len(self.problem.conditions.all) / len(self.state.hull.stack.held)
        return (
            self.gap < self.tuning.easy_gap or choices < self.tuning.few_choices
        ) and self.hull_leads

    @property
    def hull_leads(self) -> bool:
        """The tightening has proved at least what branching on the focused model has."""
        return self.state.tightening.bound >= self.focused_bound

    @property
    def hull_proves(self) -> bool:
        return self.gap <= self.tuning.provable_gap and self.hull_leads

    @property
    def ends_on_hull(self) -> bool:
        """Only the hull model's MIR cuts speak for the conditions that it doesn't hold."""
        return self.hull_proves or (self.lazy_conditions and self.hull_in_race)

    @property
    def tightens(self) -> bool:
        behind = self.suits_routes and not self.hull_leads
        return self.hull_in_race and self.strengthens and not behind

    @property
    def can_search_in_background(self) -> bool:
        """The search has a core of its own, and something left to try."""
        cores = self.options.threads > 1 or bool(self.options.scheduler)
        wanted = self.searches and self.options.focus != "bound"
        return self.state.exact and wanted and cores and not self.finder.settled

    @property
    def balances(self) -> bool:
        """Plans are searched for, and neither they nor the bound was asked for above the other."""
        return self.searches and self.options.focus is None

    @property
    def far_from_proof(self) -> bool:
        split = self.state.parts or self.suits_routes
        return self.balances and not split and self.gap > self.settled_gap

    @property
    def needs_long_search(self) -> bool:
        """For a relaxation, or with one core, where the search can't run beside the branching."""
        return self.far_from_proof and not self.can_search_in_background

    @property
    def can_split(self) -> bool:
        """Subproblems take their solver at its word, and need a plan to set their targets by."""
        state = self.state
        trusted = state.flows_bounded and not (state.numerical_issue or state.refuted)
        wanted = state.exact and not (self.guide or self._exported or state.hull.cuts)
        return trusted and wanted and state.plan is not None and self.strengthens

    @property
    def suits_routes(self) -> bool:
        """Where generation can move, the focused model proves more than the route model."""
        problem, plan = self.problem, self.state.plan
        if not (self.can_split and plan and problem.satisfies(routes.ASSUMES)) or self.ends_on_hull:
            return False
        share = routes.share_on_new_routes(problem, plan)
        return has_fixed_dispatch(problem) and share >= self.tuning.routes_share

    @property
    def suits_hull_parts(self) -> bool:
        """Under a fixed dispatch a round of tightening is quick, and beats the solver's tree."""
        raced = self.trial_seconds > 0 and not self.lazy_conditions
        return self.can_split and self.hull_proves and raced and has_fixed_dispatch(self.problem)

    @property
    def splits_anyway(self) -> bool:
        """One tree can't be kept in a checkpoint, or shared on a cluster."""
        shared = bool(self.options.checkpoint or self.options.scheduler)
        return shared and self.can_split and self.hull_proves

    @property
    def splits(self) -> bool:
        chosen = self.state.parts or self.suits_routes or self.suits_hull_parts
        return self.can_split and bool(chosen or self.splits_anyway)
