"""All that a search has found and proven, kept in the checkpoint file if there is one."""

from collections import deque
from collections.abc import Sequence
from math import inf
from pathlib import Path
from threading import RLock

from tep_ampl.engines.instance import ModelInstance
from tep_ampl.errors import InputError
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.method_result import ProofWork
from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.incumbent import SOLVER, Incumbent
from tep_ampl.search.bounds.subproblems import Subproblems
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from tep_ampl.search.heuristics.pool import Checked, Pool
from tep_ampl.search.heuristics.relaxed_boxes import relaxed_flows

_SECONDS_BETWEEN_SAVES = 10
_NO_TRACE_MW = 1e-8
_NEAR_MISSES = 5
_TIGHTENING, _CHECKPOINT = "the tightening", "the checkpoint"
_PARTS = "the split proof"


class SearchState(Incumbent):
    """The incumbent, with the pool of other plans, the tightened model and any split proof."""

    tightening: Tightening

    def __init__(self, hull: Hull, run: Run) -> None:
        super().__init__(hull.problem, run, hull.exact)
        self.pool = Pool(hull.problem)  # DC plans, which every relaxation allows too
        self.near_misses = deque[Plan](maxlen=_NEAR_MISSES)  # cheaper than the best, but failing
        self._changing = RLock()  # the search may run beside the branching
        self._begin_tightening(hull)
        self.parts: Subproblems | None = None  # once the proof is split
        self.proof_work: ProofWork | None = None  # once its parts have given a sample
        self.tolerant = True  # False while a bound is kept that forgave no shedding
        self._path = Path(run.options.checkpoint) if run.options.checkpoint else None
        self._next_save = 0.0
        if self._path:
            if self._path.exists():
                self._resume(read_checkpoint(self._path, hull))
            self._write(self._path)  # a file that can't be written fails now, not in an hour

    @property
    def hull(self) -> Hull:
        return self.tightening.hull

    @property
    def plans(self) -> list[Plan]:
        """The incumbent, which a restart may have taken out of the pool, and then the pool's."""
        plans = dict.fromkeys([self.plan, *(member.plan for member in self.pool.members)])
        return [plan for plan in plans if plan is not None and self.problem.allowed.admits(plan)]

    def hold(self, more: Sequence[Condition]) -> None:
        """Add a copy of the grid to the model for each of these conditions."""
        with self._changing:
            self.tightening = self.tightening.holding(more)
            self.numerical_issue = self.numerical_issue or self._issue_in(self.hull)

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan only if it works: by the DC check, or else in the relaxation."""
        if plan is None or plan == self.plan:
            return
        plan = tuple(map(int, plan))
        if self.works(plan):
            self.keep(Checked(self.problem.investment(plan), plan))
        elif self.problem.investment(plan) < self.cost:
            if self.exact and self.plan:
                self.near_misses.append(plan)
            elif not self.exact and relaxed_flows(self.hull, plan):
                self.improve(plan)

    def keep(self, found: Checked | None) -> None:
        with self._changing:
            if found:
                self.pool.offer(found)
                if self.problem.allowed.admits(found.plan):  # it may break a budget
                    self.improve(found.plan)
            self.save()

    def improve(self, plan: Plan) -> None:
        with self._changing:
            before = self.cost
            super().improve(plan)
            if self.cost < before:
                if not self._within_ranges(plan):
                    self._start_tightening_anew()
                if self.parts and not self.parts.admit(self.problem, plan):
                    self.strike(_PARTS, _CHECKPOINT)
                    self.parts = None
                self.tightening.lower_cutoff(self.cost)
                self.save(now=True)

    def set_bound(self, source: str, bound: float) -> None:
        with self._changing:
            super().set_bound(source, bound)
            self.save()

    def take_tightening(self) -> None:
        """Count the tightening's bound, unless it has cut the best plan off."""
        if self.plan and not self._within_ranges(self.plan):
            self._start_tightening_anew()
        self.set_bound(_TIGHTENING, max(self.bound_from(_TIGHTENING), self.tightening.bound))

    def take_parts(self) -> None:
        """Close the parts that can hold no better plan. The least of the others is a bound."""
        with self._changing:
            if parts := self.parts:
                parts.close(self.leaves_no_room)
                self.set_bound(_PARTS, min(parts.bound, self.cost))
                self.save(now=True)

    def instance(self) -> ModelInstance:
        """The strengthened model; or the plain one, if the tightening has left nothing sound."""
        ranges, mir_cuts = self.tightening.ranges, self.tightening.mir_cuts
        if ranges.empty or (self.plan and not self._within_ranges(self.plan)) or self.refuted:
            ranges, mir_cuts = self.hull.ranges(), []
        return self.hull.instance(ranges, mir_cuts)

    def save(self, now: bool = False) -> None:
        if self._path and (now or self.run.elapsed >= self._next_save):
            try:
                self._write(self._path)
            except InputError as error:  # a full disk must not end the run
                self.note(f"A checkpoint was not saved: {error}")

    def _within_ranges(self, plan: Plan) -> bool:
        """A study's ranges are never narrowed, and count circuits in service rather than built."""
        return self.stage_peaks.of_study or self.tightening.ranges.admits(plan)

    def _issue_in(self, hull: Hull) -> str | None:
        return find_numerical_issue(hull.stack, self.run.options, hull.has_voltage_law, hull.exact)

    def _begin_tightening(self, hull: Hull) -> None:
        self.tightening, self.numerical_issue = (
            Tightening(hull, self.critical),
            self._issue_in(hull),
        )

    def _start_tightening_anew(self) -> None:
        """Ranges that lack a working plan are false, and so may be every bound drawn from them."""
        self.strike(_TIGHTENING, _CHECKPOINT, SOLVER, _PARTS)
        self.parts = None
        self.tightening = Tightening(self.hull, self.critical)
        self.tightening.lower_cutoff(self.cost)

    def _write(self, path: Path) -> None:
        self._next_save = self.run.elapsed + _SECONDS_BETWEEN_SAVES
        sound = Tightening(self.hull) if self.refuted else self.tightening
        saved = Checkpoint(
            self.plans, self.bound, sound.cutoff, sound.ranges, sound.mir_cuts, self.tolerant,
            sound.hull, self.parts,
        )  # fmt: skip
        write_checkpoint(path, saved)

    def _resume(self, saved: Checkpoint) -> None:
        path, self._path = self._path, None  # leave the file whole until all of it is back
        self._begin_tightening(saved.hull)
        for plan in saved.plans:
            self.offer(plan)
        self.note(f"Resumed from the checkpoint {path}.")
        if saved.tolerant or self._holds_with_tolerance(saved):
            self.tolerant = saved.tolerant
            if self.cost <= saved.cutoff:
                self.tightening.ranges, self.tightening.mir_cuts = saved.ranges, saved.mir_cuts
                self.parts = saved.parts
            self.set_bound(_CHECKPOINT, saved.bound)
        else:
            self.note(
                "Its plans were kept, but not its bound: an earlier release made it, whose "
                "proofs could be false on a case such as this."
            )
        self._path = path
        if self.proven and self.exact and not self.tolerant:
            self._recheck_inherited_proof()

    def _recheck_inherited_proof(self) -> None:
        """Look briefly for a cheaper plan that passes only by what the DC check forgives."""
        fresh = Incumbent(self.problem, self.run.part(self.run.options.tuning.trial_seconds))
        if self.plan:
            fresh.improve(self.plan)
        certify(fresh, fresh.run)
        self.offer(fresh.plan)

    def _holds_with_tolerance(self, saved: Checkpoint) -> bool:
        """An early file's bound forgave no shedding, and trusted the solver on any numbers."""
        if self.numerical_issue or saved.bound == inf:
            return False
        flows = (check_plan(self.problem.case, member.plan) for member in self.pool.members)
        return not any(flow.shed.sum() + flow.spill.sum() > _NO_TRACE_MW for flow in flows)
