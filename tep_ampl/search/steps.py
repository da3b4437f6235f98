"""The steps of the exact method, each for a given time. `strategy` chooses among them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import inf

import numpy as np

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.network.case import Plan
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.alongside import searching_alongside
from tep_ampl.search.bounds.focus import Focus
from tep_ampl.search.bounds.tightening import PASSES
from tep_ampl.search.branching import Branching
from tep_ampl.search.finder import Finder
from tep_ampl.search.plans.boxes import Box, best_hull_plan
from tep_ampl.search.relaxed_finder import RelaxedFinder
from tep_ampl.search.state import SearchState

_CLOSE_GAP = 1.0  # circuits: tightening is no longer worth it
_CATCHING_UP = 3  # times the focused model's trial, that tightening has to get ahead of it
_ROUNDING_SECONDS = 4


class Steps:
    _branching: type[Branching] = Branching

    def __init__(
        self, known: SearchState, workers: Workers, start: Plan | None, leads: Sequence[Plan]
    ) -> None:
        self._known, self._workers, self._run = known, workers, known.run
        self._finder = self._new_finder(leads)
        self._solutions: list[SolverAnswer] = []
        # With one integer per corridor a model is small, and solvers cut it well by themselves.
        self._strengthening = known.hull.model not in ("transport", "hybrid")
        # Under doubt a solver's bound counts for nothing, and cuts need every corridor's binaries.
        focusing = known.exact and not (known.hull.cuts or known.doubt)
        self._focus = Focus(known.case) if focusing and known.case.grid.flows_bounded else None
        self._focused = self._trial = 0.0  # the bound from its trial, and the seconds
        known.offer(start)
        # Whoever brings a DC plan has searched already, and wants the bound. A relaxation's
        # search doesn't know its cuts.
        self._searching = not (start and known.plan) and (known.exact or not known.hull.cuts)
        for lead in leads:
            known.offer(lead)

    def _new_finder(self, leads: Sequence[Plan]) -> Finder | RelaxedFinder:
        known = self._known
        return Finder(known) if known.exact else RelaxedFinder(known, leads)

    @property
    def _hull_leads(self) -> bool:
        """The tightening has proved at least what branching on the focused model has."""
        return self._known.tightening.bound >= self._focused

    @property
    def _suits_hull_parts(self) -> bool:
        """If so, halving takes over once the tightening's bound slows down."""
        return False

    @property
    def _has_company(self) -> bool:
        """The search can go on beside the branching, and has something left to try."""
        options = self._run.options
        cores = options.threads > 1 or bool(options.scheduler)
        wanted = self._searching and options.focus != "bound"
        return self._known.exact and wanted and cores and not self._finder.settled

    def _search(self, patience: float, share: float) -> None:
        known, finder, run = self._known, self._finder, self._run

        def enough() -> bool:
            return known.finished or finder.settled or finder.stalled(patience)

        if self._searching and not enough():
            run.report("searching for better plans")
            with known.surviving("The search for plans"):
                finder.search(run.part(share * run.remaining), self._workers, enough)

    def _add_covers(self, passes: int, seconds: float) -> None:
        known = self._known
        if self._strengthening and not known.finished:
            self._run.report("tightening and cutting")
            with known.surviving("Tightening"):
                known.tightening.add_covers(self._run.part(seconds), passes)
            known.take_tightening()

    def _tighten(self, seconds: float) -> None:
        known, run = self._known, self._run.part(seconds)
        if not self._strengthening:
            return
        self._run.report("tightening and cutting")
        rounds = 0
        with known.surviving("Tightening"):
            while known.plan and not (known.finished or run.stopped):
                if not self._hull_leads and run.elapsed > _CATCHING_UP * self._trial:
                    break
                if not known.exact and rounds % 4 == 0:
                    self._round_off(run.remaining)
                close, before = known.gap_in_circuits < _CLOSE_GAP, known.tightening.bound
                if close or not known.tightening.probe(run, self._workers):
                    break
                self._add_covers(PASSES, run.remaining)
                rounds += 1
                if self._suits_hull_parts and known.tightening.rose_little(before):
                    break

    def _round_off(self, seconds: float) -> None:
        """A relaxation has plans that the DC search can't see: look between ours and the LP's."""
        known = self._known
        if (in_state := known.tightening.in_state) is not None and known.plan:
            added = in_state @ np.arange(in_state.shape[1])
            least = np.minimum(np.floor(added + 1e-6), known.plan).astype(int)
            most = np.maximum(np.ceil(added - 1e-6), known.plan).astype(int)
            run = self._run.part(min(seconds / 2, _ROUNDING_SECONDS), threads=1)
            known.offer(best_hull_plan(run, known.hull, Box(least, most, known.plan)))

    def _branch(
        self, seconds: float, strengthened: bool, with_search: bool = False, threads: int = 0,
        round_seconds: float = inf,
    ) -> None:  # fmt: skip
        """With the search beside it, the solver has half of the cores."""
        known, options = self._known, self._run.options
        if known.finished:
            return
        with_search &= self._has_company
        threads = threads or options.threads
        company: Callable[[], AbstractContextManager] = nullcontext
        if with_search and isinstance(self._finder, Finder):
            threads = threads if options.scheduler else threads // 2
            self._workers.start()
            company = partial(searching_alongside, known, self._finder, self._workers, threads)
        self._run.report(
            "branching, and searching for better plans" if with_search else "branching"
        )
        trusted = with_search or self._finder.seconds > 0 or not self._searching
        searched = trusted and known.exact and known.plan is not None
        strengthened &= self._strengthening
        branching = self._branching(
            known, strengthened, self._focus, not searched, company, round_seconds
        )
        self._solutions += branching.run(self._run.part(seconds, threads=threads))
