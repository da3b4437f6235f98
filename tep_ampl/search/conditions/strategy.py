"""The exact method under conditions: the same steps, with a search and rounds that know them."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from math import inf

import numpy as np

from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.alongside import searching_alongside
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.tightening import FIRST_PASSES, PASSES
from tep_ampl.search.conditions.branching import Rounds
from tep_ampl.search.conditions.finder import ScheduleFinder
from tep_ampl.search.conditions.plans.postponing import postponed
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.finder import Finder
from tep_ampl.search.state import SearchState
from tep_ampl.search.strategy import Strategy

_POSTPONING_SECONDS = 5.0
_STAGES_ALONE = "the stages alone"  # as the source of a bound
_STAGES_SHARE = 0.85
_STAGE_SECONDS = 300.0  # for each, if there is no time limit
_STAGE_SEARCH_SHARE, _STAGE_PATIENCE = 0.2, 2.0
_SEARCH_SHARE, _PATIENCE_SHARE, _PATIENCE = 0.3, 0.1, 120.0  # of the time left; and seconds
_FIRST_COVER_SECONDS = 2.0
_COVER_SHARE = 0.35  # of the time left
_LEAST_GAIN = 0.02  # the share of the gap that some passes must close, for more to follow


class ScheduleStrategy(Strategy):
    _known: ScheduleState
    _branching = Rounds

    def __init__(
        self, known: SearchState, workers: Workers, start: Plan | None = None, whole: bool = False
    ) -> None:
        super().__init__(known, workers, start, whole=whole)
        self._focus = None

    def _new_finder(self, leads: Sequence[Plan]) -> ScheduleFinder:
        return ScheduleFinder(self._known)

    def _race(self, pace: float) -> bool:
        """A few passes of covers settle a small case. A larger one gets them after its search."""
        self._add_covers(
            FIRST_PASSES, min(_FIRST_COVER_SECONDS, _COVER_SHARE * self._run.remaining)
        )
        return True

    def _tighten(self, seconds: float) -> None:
        """Probes narrow only the ranges of conditions that are held, which few outages are."""
        known = self._known
        if len(known.conditions.years) > 1 and not known.bound_from(_STAGES_ALONE):
            if known.gap_in_circuits > self._hopeful_gap:  # no bound will end it: plans come first
                self._search(min(_PATIENCE_SHARE * self._run.remaining, _PATIENCE), _SEARCH_SHARE)
            self._bound_by_stages()
        if known.finished:
            return
        run = self._run.part(_COVER_SHARE * self._run.remaining)
        self._run.report("tightening and cutting")
        with self._company(1), known.surviving("Tightening"):
            before = -inf
            while not (known.finished or run.stopped) and self._gained(before):
                before = known.tightening.bound
                known.cover_the_best_plan(run)
                self._add_covers(PASSES, run.remaining)
        if not known.conditions.outages:
            super()._tighten(seconds - run.elapsed)

    def _bound_by_stages(self) -> None:
        """By each stage, a plan has built at least what that stage, or an earlier one, needs alone.

        So the present cost is at least Σ weight[t]·max(least[s] for s ≤ t). A stage alone is a far
        smaller problem, and its own optimum makes a far sharper cutoff.
        """
        known, weights = self._known, np.array(self._known.conditions.weights)
        counted, least = np.flatnonzero(weights), np.zeros(len(weights))
        seconds = _STAGES_SHARE * self._run.remaining
        seconds = seconds if seconds < inf else _STAGE_SECONDS * len(counted)
        run, threads = self._run.part(seconds), self._run.options.threads
        self._run.report("bounding each stage alone")
        for stage in counted.tolist():
            if known.finished or run.stopped:
                return
            share = weights[stage] / weights[stage:].sum()
            cores = max(1, threads // 2) if self._has_company else threads
            part = run.part(share * run.remaining, threads=cores, checkpoint=None, gap=0.0)
            plans = [known.leads.schedule(known.plan)[stage]] if known.plan else []
            with self._company(cores), known.surviving("Bounding a stage"):
                least[stage:] = max(
                    least[stage], _least(known.conditions.alone(stage), plans, part)
                )
                known.set_bound(_STAGES_ALONE, float(weights[counted] @ least[counted]))

    def _gained(self, before: float) -> bool:
        bound = self._known.tightening.bound
        return bound - before > _LEAST_GAIN * (min(self._known.cost, 2 * bound) - bound)

    def _company(self, cores: int) -> AbstractContextManager:
        """The search goes on beside a step that takes so many cores."""
        if not (self._has_company and isinstance(self._finder, Finder)):
            return nullcontext()
        return searching_alongside(self._known, self._finder, self._workers, cores)

    def _with_plan(self, outcome: MethodResult) -> MethodResult:
        return with_best_schedule(outcome, self._known)


def _least(conditions: Conditions, plans: list[Plan], run: Run) -> float:
    """A bound on the cost of one stage. A short search gives the cutoff, and the rest is proof."""
    known: SearchState
    with Workers(run) as workers:
        if plain := len(conditions.all) == 1:
            finder = Finder(known := SearchState(Hull(conditions.snapshots[0].case), run))
        else:
            finder = ScheduleFinder(known := ScheduleState(conditions, run))
        search = run.part(_STAGE_SEARCH_SHARE * run.remaining)
        finder.first_plan(search, plans)
        finder.search(search, workers, lambda: finder.settled or finder.stalled(_STAGE_PATIENCE))
        strategy = (Strategy if plain else ScheduleStrategy)(known, workers, known.plan)
        strategy.prepare()
        return strategy.finish().proven_bound


def with_best_schedule(outcome: MethodResult, known: ScheduleState) -> MethodResult:
    """The result for the user's own case, with the full check of the best plan, if there is one."""
    conditions = known.conditions
    outcome = replace(outcome, case=conditions.case, conditions=conditions)
    if known.plan is None:
        return outcome
    schedule = known.leads.schedule(known.plan)
    if not all(conditions.weights):  # nothing else makes a circuit wait for its stage
        schedule = postponed(Run(RunOptions(_POSTPONING_SECONDS)), conditions, schedule)
    return outcome.with_schedule(evaluate(conditions, schedule))
