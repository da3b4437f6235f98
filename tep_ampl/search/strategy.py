"""The exact method: find a plan, see which bound suits the case, strengthen it, and branch."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.answer import Effort
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.method_result import MethodResult, ProofWork
from tep_ampl.network.case import Plan
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.ledger import SOLVER, Ledger
from tep_ampl.search.bounds.routes import share_on_new_routes
from tep_ampl.search.bounds.settling import explain_shortfall
from tep_ampl.search.bounds.tightening import FIRST_PASSES
from tep_ampl.search.split import begin_parts, prove_parts
from tep_ampl.search.state import SearchState
from tep_ampl.search.steps import Steps

# Gaps are counted in circuits (`SearchState.gap_in_circuits`), and shares in the time left.
_EASY_GAP = 3.5  # branching is tried at once
_PROVABLE_GAP = 6.0  # beyond this, time is better spent on plans
_FEW_CHOICES = 100  # undecided corridors: branching is tried at once, whatever the gap
_TRIAL_SECONDS = 4
_SHORT_SEARCH_SECONDS = 5
_LONG_SEARCH_SECONDS = 120
_SHARE = 0.3
_TRIAL_SHARE = 0.1
# Tightening gains faster as it goes, and branching slower. So it stays in the race with this many
# times the focused model's gap.
_HANDICAP = 2
_LONG_SEARCH_SHARE = 0.8
_IDLE_SHARE = 0.25  # that a search may gain nothing for, before it yields to the bound
_ROUTES_SHARE = 1 / 3  # of the best plan's cost: with so much on new routes, their model pays
_ONE_TREE_SECONDS = 60  # before a tree gives way to parts, for a checkpoint or a cluster


class Strategy(Steps):
    """`leads` are plans to search from. A `guide` needs a good plan, and a proof only if cheap.

    A `whole` model leaves in one piece, so no work is put off for the parts of a proof.
    """

    def __init__(
        self,
        known: SearchState,
        workers: Workers,
        start: Plan | None = None,
        leads: Sequence[Plan] = (),
        guide: bool = False,
        whole: bool = False,
    ) -> None:
        super().__init__(known, workers, start, leads)
        self._guide = guide
        self._splitting = not (guide or whole)
        # Under the first gap no long search pays, and under the second tightening does. A
        # relaxation's search takes longer to settle, so it is favoured.
        favoured = self._searching and not known.exact
        self._settled_gap = _EASY_GAP if favoured else _PROVABLE_GAP
        self._hopeful_gap = 2 * self._settled_gap

    def prepare(self) -> None:
        """Everything but the last branching."""
        known, run = self._known, self._run
        if known.exact and not known.case.grid.max_new.any():
            return
        if known.proven and known.exact and not known.tolerant:
            self._recheck_inherited_proof()
        began = run.elapsed
        if known.plan is None and not known.finished:
            run.report("finding a first plan")
            with known.surviving("The search for plans"):
                self._finder.first_plan(run.part(2 * _SHARE * run.remaining))
        if not known.parts and self._race(pace=run.elapsed - began):
            self._strengthen()
        if known.finished or not self._searching or run.options.focus == "bound":
            return
        if run.options.focus == "plans":
            self._workers.start()
            self._search(inf, 1 - _TRIAL_SHARE)
        elif known.parts or self._suits_routes:  # the parts will take every core
            share = _TRIAL_SHARE / 2 if known.parts else _IDLE_SHARE
            self._workers.start()
            self._search(min(share * run.remaining, _LONG_SEARCH_SECONDS), 2 * _SHARE)
        elif known.gap_in_circuits <= self._settled_gap:
            return
        elif not self._has_company:
            self._search_at_length()
        elif self._trial and known.plan:
            self._search(min(_TRIAL_SHARE * run.remaining, _LONG_SEARCH_SECONDS), _SHARE)

    def _race(self, pace: float) -> bool:
        """Give the focused model and the covers equal time. True if the covers are in the running.

        `pace` is the seconds of the first plan: on this grid, no step is much quicker.
        """
        known, run = self._known, self._run
        if not self._focus or np.count_nonzero(known.case.grid.max_new) < _FEW_CHOICES:
            self._add_covers(FIRST_PASSES, _SHARE * run.remaining)
            return True
        if pace > max(_TRIAL_SHARE * run.remaining, 1):
            return False
        self._trial = min(max(_TRIAL_SECONDS, pace), _TRIAL_SHARE * run.remaining)
        self._branch(_SHARE * run.remaining, False, with_search=True, round_seconds=self._trial)
        self._focused = known.bound_from(SOLVER)
        nodes = sum(solution.effort.nodes or 0 for solution in self._solutions)
        if known.plan and not known.finished and nodes <= 1:
            self._focus.take_in_strained(known.plan)  # cheap nodes are no use to a solve with none
        self._add_covers(FIRST_PASSES, self._trial)
        return known.cost - known.tightening.bound <= _HANDICAP * (known.cost - self._focused)

    def _strengthen(self) -> None:
        known, run = self._known, self._run
        choices = np.count_nonzero(known.tightening.ranges.alive.sum(axis=1) > 1)
        easy = known.gap_in_circuits < _EASY_GAP or choices < _FEW_CHOICES
        if (easy and self._hull_leads) or known.plan is None or not self._strengthening:
            share = _SHARE * (_SHARE if self._guide else 1)
            self._branch(min(_TRIAL_SECONDS, share * run.remaining), True, threads=1)
        if not known.finished:
            self._workers.start()
            self._search(_SHORT_SEARCH_SECONDS, _SHARE)
            if self._suits_routes and not self._hull_leads:
                return
            if known.gap_in_circuits < self._hopeful_gap:
                self._tighten(2 * _SHARE * run.remaining)
            elif (known.exact or not self._searching) and self._hull_leads:
                self._tighten(0.2 * _SHARE * run.remaining)

    def _search_at_length(self) -> None:
        """For a relaxation, or with one core, where the search can't run beside the branching."""
        known, run = self._known, self._run
        before = known.gap_in_circuits
        self._workers.start()
        if self._guide:
            self._search(_SHARE * min(run.options.time_limit, _LONG_SEARCH_SECONDS), 1)
            return
        patience = _LONG_SEARCH_SECONDS if run.remaining == inf else inf
        if known.exact and known.plan:
            patience = min(patience, _IDLE_SHARE * run.remaining)
        self._search(patience, _LONG_SEARCH_SHARE if known.plan else _SHARE)
        if known.gap_in_circuits < min(before, self._hopeful_gap):
            self._tighten(_SHARE * run.remaining)

    def finish(self) -> MethodResult:
        known, run = self._known, self._run
        self._prove_in_parts()
        strengthened = self._hull_proves
        if not (with_search := self._has_company and not strengthened):
            self._workers.stop()
        if not (self._guide and known.plan and known.gap_in_circuits > self._settled_gap):
            self._branch(inf, strengthened, with_search)
        self._workers.stop()
        known.save(now=True)
        known.raise_if_empty_handed()
        explain_shortfall(known, self._solutions)
        effort = sum((solution.effort for solution in self._solutions), Effort())
        solver = next((s.solver for s in reversed(self._solutions) if s.solver), highs.NAME)
        planless = MethodResult(
            known.case, known.hull.model, None, known.bound, run.elapsed, run.options,
            tuple(run.history), known.hull.cuts, {}, effort, solver,
            (*known.notes, *self._workers.notes), proof_work=self._proof_work,
        )  # fmt: skip
        return self._with_plan(planless)

    def _prove_in_parts(self) -> None:
        """Where that pays. If the parts end with time left and no proof, one tree takes over."""
        known, options = self._known, self._run.options
        if self._can_split and not known.parts:
            if self._suits_routes:
                begin_parts(known, by_routes=True)
            elif self._suits_hull_parts:
                begin_parts(known, by_routes=False)
            elif (options.checkpoint or options.scheduler) and self._hull_proves:
                self._branch(min(_ONE_TREE_SECONDS, _SHARE * self._run.remaining), True)
                if self._can_split:
                    begin_parts(known, by_routes=False)
        if self._can_split and known.parts:
            learn = self._branching(known, True).learn_from
            self._solutions += prove_parts(known, self._workers, learn)

    @property
    def _proof_work(self) -> ProofWork | None:
        known = self._known
        if known.parts and not known.parts.open:
            return ProofWork(known.parts.spent, 0.0)
        return known.proof_work

    @property
    def _can_split(self) -> bool:
        """Parts take their solver at its word, and need a plan to set their targets by."""
        known = self._known
        trusted = known.case.grid.flows_bounded and not (known.doubt or known.refuted)
        wanted = self._splitting and known.exact and not (known.hull.cuts or known.finished)
        return trusted and wanted and known.plan is not None

    @property
    def _suits_routes(self) -> bool:
        known = self._known
        if not (self._can_split and self._focus and known.plan) or self._hull_proves:
            return False
        grid = known.case.grid  # where generation can move, the focused model proves more
        return not grid.redispatch and share_on_new_routes(grid, known.plan) >= _ROUTES_SHARE

    @property
    def _suits_hull_parts(self) -> bool:
        """Under a fixed dispatch a round of tightening is quick, and beats the solver's tree."""
        fixed, raced = not self._known.case.grid.redispatch, self._trial > 0
        return self._can_split and self._hull_proves and fixed and raced

    @property
    def _hull_proves(self) -> bool:
        return self._known.gap_in_circuits <= _PROVABLE_GAP and self._hull_leads

    def _with_plan(self, outcome: MethodResult) -> MethodResult:
        known = self._known
        if (plan := known.plan) is None:
            return outcome
        values = {} if known.exact else known.circuit_flows(plan)
        return replace(outcome, check=check_plan(known.case, plan), values=values)

    def _recheck_inherited_proof(self) -> None:
        """Look briefly for a cheaper plan that passes only by what the DC check forgives."""
        known = self._known
        fresh = Ledger(known.case, self._run.part(_TRIAL_SECONDS), True, None)
        if known.plan:
            fresh.improve(known.plan)
        certify(fresh, fresh.run)
        known.offer(fresh.plan)
