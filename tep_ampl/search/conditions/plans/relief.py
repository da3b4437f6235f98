"""The dive's LP in each condition: what would it add to a plan?"""

from dataclasses import replace

import numpy as np

from tep_ampl.engines.instance import ModelInstance
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case
from tep_ampl.network.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.plans.evidence import Evidence, as_schedule
from tep_ampl.search.plans.diving import Dive, Template


class Reliefs:
    """Each condition has its own dispatch. A snapshot's outages share one loaded LP."""

    def __init__(self, run: Run, evidence: Evidence) -> None:
        self._run, self._evidence, self._conditions = run, evidence, evidence.conditions
        self._dives: dict[tuple[int, bool], _OutageDive] = {}
        self._uses: dict[Condition, np.ndarray] = {}

    def take_in(self, conditions: list[Condition]) -> list[Condition]:
        """The conditions to ask about, so as to cover these."""
        return conditions

    def wanted(self, q: Condition, built: np.ndarray, price: np.ndarray) -> np.ndarray | None:
        """As `Dive.wanted`, for the condition's stage."""
        if not (dive := self._dive(q, built)):
            return np.zeros(len(price))
        copies = len(dive.added) // len(price)
        wanted = dive.wanted(np.tile(price, copies), self._uses.get(q))
        self._uses[q] = dive.use
        return None if wanted is None else wanted.reshape(copies, -1).max(axis=0)

    def works(self, q: Condition, built: np.ndarray) -> bool:
        if q in self._uses:
            return not (dive := self._dive(q, built)) or dive.works()
        wanted = self.wanted(q, built, np.ones(built.shape[1]))
        return wanted is not None and not wanted.any()

    def _dive(self, q: Condition, built: np.ndarray) -> Dive | None:
        """The LP, moved to this condition and plan. None if there is no circuit to lose."""
        stage, _, _, case = self._conditions.snapshots[q.snapshot]
        if q.lost is not None and not case.grid.existing[q.lost] + built[stage, q.lost]:
            return None
        if (key := (q.snapshot, q.lost is None)) not in self._dives:
            if q.lost is not None:
                case = replace(case, corridors=self._conditions.in_emergency)
            template = self._evidence.template(q.snapshot)
            self._dives[key] = _OutageDive(self._run, case, template, built[stage])
        self._dives[key].lose(q.lost, built[stage])
        return self._dives[key]


class PreventiveReliefs(Reliefs):
    """A snapshot's conditions share a dispatch, so one LP holds them. It goes by the whole one."""

    def __init__(self, run: Run, evidence: Evidence) -> None:
        super().__init__(run, evidence)
        self._held: dict[Condition, dict[Condition, None]] = {}
        self._stacks: dict[Condition, tuple[Stack, Dive]] = {}

    def take_in(self, conditions: list[Condition]) -> list[Condition]:
        for q in conditions:
            whole = Condition(q.snapshot)
            if q not in (held := self._held.setdefault(whole, {whole: None})):
                held[q] = None
                self._stacks.pop(whole, None)
                self._uses.pop(whole, None)
        return list(dict.fromkeys(Condition(q.snapshot) for q in conditions))

    def _dive(self, q: Condition, built: np.ndarray) -> Dive | None:
        if q not in self._stacks:
            stack = Stack(self._conditions, tuple(self._held[q]))
            links = ModelInstance(bundled_text("conditions/copies"), stack.data())
            nothing = 0 * stack.case.grid.max_new
            dive = Dive(self._run, stack.case, Template.of(stack.case, links), nothing)
            self._stacks[q] = stack, dive
        stack, dive = self._stacks[q]
        dive.move_to(np.array(stack.plan(as_schedule(built))))
        return dive


def reliefs_for(run: Run, evidence: Evidence) -> Reliefs:
    conditions = evidence.conditions
    moving = any(snapshot.case.grid.redispatch for snapshot in conditions.snapshots)
    linked = conditions.preventive and conditions.outages and moving
    return (PreventiveReliefs if linked else Reliefs)(run, evidence)


class _OutageDive(Dive):
    """A lost circuit counts as one fewer added, and can't be built again. Each keeps its basis."""

    def __init__(self, run: Run, case: Case, template: Template, added: np.ndarray) -> None:
        super().__init__(run, case, template, added)
        self._lost: int | None = None
        self._bases: dict[int | None, object] = {}

    def lose(self, lost: int | None, plan: np.ndarray) -> None:
        added = plan.copy()
        if lost is not None:
            added[lost] -= 1
        if lost != self._lost:
            if (basis := self._highs.getBasis()).valid:
                self._bases[self._lost] = basis
            for c, change in (self._lost, 1), (lost, -1):
                if c is not None:
                    self.most[c] += change
                    self._set(c, added[c])
        self.move_to(added)
        if lost != self._lost and lost in self._bases:
            self._highs.setBasis(self._bases[lost])
        self._lost = lost
