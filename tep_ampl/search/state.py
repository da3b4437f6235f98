"""The best plan and the best bound so far, kept in the checkpoint file if there is one."""

from collections import deque
from math import inf
from pathlib import Path
from threading import RLock

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.engines.matrix import translate
from tep_ampl.errors import InputError
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.method_result import ProofWork
from tep_ampl.models.conditioning import reason_for_doubt
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ledger import SOLVER, Ledger
from tep_ampl.search.bounds.parts import Parts
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.search.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from tep_ampl.search.plans.boxes import Box
from tep_ampl.search.plans.pool import Checked, Pool, checked
from tep_ampl.search.plans.relaxed_boxes import box_instance

_SECONDS_BETWEEN_SAVES = 10
_NO_TRACE_MW = 1e-8
_NEAR_MISSES = 5
_TIGHTENING, _CHECKPOINT = "the tightening", "the checkpoint"
_PARTS = "the split proof"


class SearchState(Ledger):
    def __init__(self, hull: Hull, run: Run) -> None:
        super().__init__(hull.case, run, hull.exact, None)
        self.doubt = self._doubt_about(hull)
        self.pool = Pool(hull.case)  # DC plans, which every relaxation allows too
        self.near_misses = deque[Plan](maxlen=_NEAR_MISSES)  # cheaper than the best, but failing
        self._changing = RLock()  # the search may run beside the branching
        self.tightening = self._new_tightening(hull)
        self.parts: Parts | None = None  # once the proof is split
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
    def gap_in_circuits(self) -> float:
        """The gap over the mean cost of the best plan's circuits: a measure of the work left."""
        return (1 - self.bound / self.cost) * sum(self.plan) if self.plan and self.cost else inf

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan only if it works: by the DC check, or else in the relaxation."""
        if plan is None or plan == self.plan:
            return
        if found := self._checked(plan):
            self.keep(found)
        elif self.case.cost_of(plan) < self.cost:
            if self.exact and self.plan:
                self.near_misses.append(plan)
            elif not self.exact and self.operate(plan):
                self.improve(plan)

    def keep(self, found: Checked | None) -> None:
        with self._changing:
            if found:
                self.pool.offer(found)
                self.improve(found.plan)
            self.save()

    def improve(self, plan: Plan) -> None:
        with self._changing:
            before = self.cost
            super().improve(plan)
            if self.cost < before:
                if not self.tightening.ranges.admits(plan):
                    self._start_tightening_anew()
                if self.parts and not self.parts.admit(self.case, plan):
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
        if self.plan and not self.tightening.ranges.admits(self.plan):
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
        ranges, covers = self.tightening.ranges, self.tightening.covers
        if ranges.empty or (self.plan and not ranges.admits(self.plan)) or self.refuted:
            ranges, covers = self.hull.ranges(), []
        return self.hull.instance(ranges, covers)

    def operate(self, plan: Plan) -> Values:
        """The hull's variables under a plan, or `hybrid`'s own; none if it breaks the model."""
        added = np.array(plan, int)
        if self.hull.model == "hybrid":
            if not ((added >= 0) & (added <= self.case.grid.max_new)).all():
                return {}
            fixed = box_instance(self.case, "hybrid", Box(added, added, None))
            return highs.solve_lp(translate(fixed))
        ranges = self.hull.ranges(added, added)
        if ranges.empty:
            return {}
        return highs.solve_lp(translate(self.hull.instance(ranges)))

    def circuit_flows(self, plan: Plan) -> Values:
        """The plan's flows under the names that the thesis's models use."""
        if self.hull.model == "hybrid":
            return self.operate(plan)
        corridors = self.hull.case.corridors
        flows = self.operate(plan).get("UnitFlow", {})
        values: Values = {"ExistingFlow": {}, "NewFlow": {}, "Build": {}}
        for c, (corridor, added) in enumerate(zip(corridors, plan, strict=True), 1):
            flow = flows.get((c, int(added)), 0.0)
            values["ExistingFlow"][c,] = corridor.existing * flow
            for k in range(1, corridor.max_new + 1):
                values["Build"][c, k] = float(k <= added)
                values["NewFlow"][c, k] = flow if k <= added else 0.0
        return values

    def save(self, now: bool = False) -> None:
        if self._path and (now or self.run.elapsed >= self._next_save):
            try:
                self._write(self._path)
            except InputError as error:  # a full disk must not end the run
                self.note(f"A checkpoint was not saved: {error}")

    def _doubt_about(self, hull: Hull) -> str | None:
        scaled = self.run.options.engine == "embedded"
        return reason_for_doubt(hull.case, hull.has_voltage_law, hull.exact, scaled)

    def _new_tightening(self, hull: Hull) -> Tightening:
        return Tightening(hull)

    def _checked(self, plan: Plan) -> Checked | None:
        return checked(self.case, plan)

    def _start_tightening_anew(self) -> None:
        """Ranges that lack a working plan are false, and so may be every bound drawn from them."""
        self.strike(_TIGHTENING, _CHECKPOINT, SOLVER, _PARTS)
        self.parts = None
        self.tightening = self._new_tightening(self.hull)
        self.tightening.lower_cutoff(self.cost)

    def _write(self, path: Path) -> None:
        self._next_save = self.run.elapsed + _SECONDS_BETWEEN_SAVES
        known = Tightening(self.hull) if self.refuted else self.tightening
        plans = dict.fromkeys([self.plan, *(m.plan for m in self.pool.members)])
        saved = Checkpoint(
            [plan for plan in plans if plan is not None],
            self.bound, known.cutoff, known.ranges, known.covers, self.tolerant, known.hull,
            self.parts,
        )  # fmt: skip
        write_checkpoint(path, saved)

    def _resume(self, saved: Checkpoint) -> None:
        path, self._path = self._path, None  # leave the file whole until all of it is back
        self.tightening = self._new_tightening(saved.hull)
        self.doubt = self._doubt_about(saved.hull)
        for plan in saved.plans:
            self.offer(plan)
        self.note(f"Resumed from the checkpoint {path}.")
        if saved.tolerant or self._holds_with_tolerance(saved):
            self.tolerant = saved.tolerant
            if self.cost <= saved.cutoff:
                self.tightening.ranges, self.tightening.covers = saved.ranges, saved.covers
                self.parts = saved.parts
            self.set_bound(_CHECKPOINT, saved.bound)
        else:
            self.note(
                "Its plans were kept, but not its bound: an earlier release made it, whose "
                "proofs could be false on a case such as this."
            )
        self._path = path

    def _holds_with_tolerance(self, saved: Checkpoint) -> bool:
        """An early file's bound forgave no shedding, and trusted the solver on any numbers."""
        if self.doubt or saved.bound == inf:
            return False
        flows = (check_plan(self.case, member.plan) for member in self.pool.members)
        return not any(flow.shed.sum() + flow.spill.sum() > _NO_TRACE_MW for flow in flows)
