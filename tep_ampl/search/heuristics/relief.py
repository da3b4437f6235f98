"""The dive's LP in each condition, which says what circuits that condition lacks."""

from dataclasses import replace

import highspy
import numpy as np

from tep_ampl.engines.instance import ModelInstance
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.diving import Dive, Template
from tep_ampl.search.heuristics.task_state import TaskState


class Reliefs:
    """Each condition has its own dispatch. A snapshot's outages share one loaded LP."""

    def __init__(self, run: Run, task: TaskState) -> None:
        self._run, self._task, self._conditions = run, task, task.conditions
        self._dives: dict[tuple[int, int], _OutageDive] = {}
        self._uses: dict[Condition, np.ndarray] = {}

    def covering(self, conditions: list[Condition]) -> list[Condition]:
        """The conditions to ask about, so as to cover these."""
        return conditions

    def wanted(self, q: Condition, built: np.ndarray, price: np.ndarray) -> np.ndarray | None:
        """As `Dive.wanted`, for the condition's stage."""
        if not (dive := self._dive(q, built)):
            return np.zeros(len(price))
        wanted = dive.wanted(price, self._uses.get(q))
        self._uses[q] = dive.use
        return wanted

    def works(self, q: Condition, built: np.ndarray, price: np.ndarray) -> bool:
        """`price` serves only a condition's first solve, which needs an objective."""
        if q in self._uses:
            return not (dive := self._dive(q, built)) or dive.works()
        wanted = self.wanted(q, built, price)
        return wanted is not None and not wanted.any()

    @property
    def dispatch(self) -> np.ndarray | None:
        """MW by bus that last served the last stage's peak, for the DC check to start from."""
        dive = self._dives.get((self._conditions.peaks[-1].snapshot, 0))
        return dive.dispatch if dive else None

    def keep_bases(self) -> None:
        """Give the task's templates these LPs' bases, for later dives to start from."""
        for key in self._dives.keys() & self._task.templates.keys():
            self._task.templates[key] = self._dives[key].warm_template()

    def _dive(self, q: Condition, built: np.ndarray) -> Dive | None:
        """The LP, moved to this condition and plan. None if there is no circuit to lose."""
        stage, case = self._conditions.stage_of(q), self._conditions.snapshots[q.snapshot].case
        if q.lost is not None and not case.grid.existing[q.lost] + built[stage, q.lost]:
            return None
        lost = () if q.lost is None else (q.lost,)
        if (key := (q.snapshot, len(lost))) not in self._dives:
            templates = self._task.templates
            if (q.snapshot, 0) not in templates:
                templates[q.snapshot, 0] = Template.of(case)
            case = replace(case, corridors=self._conditions.in_emergency) if lost else case
            self._dives[key] = _OutageDive(self._run, case, templates[q.snapshot, 0], built[stage])
        self._dives[key].lose(lost, built[stage])
        return self._dives[key]


class PreventiveReliefs(Reliefs):
    """A snapshot's outages share a dispatch, so they go by the snapshot, and pass or fail as one.

    The DC check says which of them bind. The LP has a copy of the grid with nothing lost, and a few
    *places*: further copies, for the outages that bound most lately.
    """

    def __init__(self, run: Run, task: TaskState) -> None:
        super().__init__(run, task)
        self._placed: dict[Condition, list[int]] = {}
        self._verdicts: dict[tuple[Condition, bytes], list[int] | None] = {}
        self._alone = [
            TaskState(Problem(replace(self._conditions, case=snapshot.case)))
            for snapshot in self._conditions.snapshots
        ]

    def covering(self, conditions: list[Condition]) -> list[Condition]:
        return [Condition(q.snapshot) for q in conditions]

    def works(self, q: Condition, built: np.ndarray, price: np.ndarray) -> bool:
        return self._binding(q, built[self._conditions.stage_of(q)]) is None

    def wanted(self, q: Condition, built: np.ndarray, price: np.ndarray) -> np.ndarray | None:
        plan = built[self._conditions.stage_of(q)]
        if (binding := self._binding(q, plan)) is None:
            return np.zeros(len(price))
        most = len(self._conditions.outages)
        first = min(self._run.options.tuning.first_outage_places, most)
        placed = self._placed.setdefault(q, [-1] * first)
        while not self._run.stopped:
            _place(binding[: len(placed)], placed)
            dive, copies = self._linked_dive(q.snapshot, placed, plan), 1 + len(placed)
            wanted = dive.wanted(np.tile(price, copies), dive.use if dive.use.any() else None)
            if wanted is None:
                break
            if wanted.any() or len(placed) >= len(binding):
                return wanted.reshape(copies, -1).max(axis=0)
            placed += [-1] * min(len(placed), most - len(placed))
        return None

    def _binding(self, q: Condition, plan: np.ndarray) -> list[int] | None:
        """The outages that can't be met together, the dearest first. None if the plan passes."""
        if (key := (q, plan.tobytes())) not in self._verdicts:
            failing = self._alone[q.snapshot].check(self._run, plan[None])
            lost = [each.lost for each in failing or () if each.lost is not None]
            self._verdicts[key] = None if failing == [] else lost
        return self._verdicts[key]

    def _linked_dive(self, snapshot: int, placed: list[int], plan: np.ndarray) -> Dive:
        added, existing = np.tile(plan, 1 + len(placed)), self._conditions.case.grid.existing
        if (key := (snapshot, len(placed))) not in self._dives:
            case, stack = _with_places(self._alone[snapshot].problem, len(placed))
            if key not in (templates := self._task.templates):
                links = ModelInstance(bundled_text("conditions/copies"), stack.copy_data())
                templates[key] = Template.of(case, links)
            self._dives[key] = _OutageDive(self._run, case, templates[key], added)
        lost = (
            k * len(plan) + c for k, c in enumerate(placed, 1) if c >= 0 and existing[c] + plan[c]
        )
        self._dives[key].lose(tuple(lost), added)
        return self._dives[key]


def reliefs_for(run: Run, task: TaskState) -> Reliefs:
    conditions = task.conditions
    moving = any(snapshot.case.grid.redispatch for snapshot in conditions.snapshots)
    linked = conditions.preventive and conditions.outages and moving
    return (PreventiveReliefs if linked else Reliefs)(run, task)


def _with_places(problem: Problem, count: int) -> tuple[Case, Stack]:
    """A stack of any `count` outages, and its case with their circuits put back."""
    stack = Stack.of(problem, [Condition(0, c) for c in problem.conditions.outages[:count]])
    pairs = zip(stack.case.corridors, problem.case.corridors * (1 + count), strict=True)
    corridors = (c._replace(existing=own.existing, max_new=own.max_new) for c, own in pairs)
    return replace(stack.case, corridors=tuple(corridors)), stack


def _place(outages: list[int], placed: list[int]) -> None:
    """Those that have a place keep it, which keeps the LP's basis good. Empty places go first."""
    free = [k for k, c in enumerate(placed) if c not in outages]
    free.sort(key=lambda k: placed[k] >= 0)
    for k, c in zip(free, [c for c in outages if c not in placed], strict=False):
        placed[k] = c


class _OutageDive(Dive):
    """A lost circuit counts as one fewer added, and can't be built again. Each keeps its basis."""

    def __init__(self, run: Run, case: Case, template: Template, added: np.ndarray) -> None:
        super().__init__(run, case, template, added)
        self._lost: tuple[int, ...] = ()
        self._bases: dict[tuple[int, ...], highspy.HighsBasis] = {}

    def lose(self, lost: tuple[int, ...], plan: np.ndarray) -> None:
        before, added, self._lost = self._lost, plan.copy(), lost
        added[list(lost)] -= 1
        if lost != before and (basis := self._highs.getBasis()).valid:
            self._bases[before] = basis
        for c in set(lost) ^ set(before):
            self._most[c] += -1 if c in lost else 1
            self._set(c, added[c])
        self.move_to(added)
        if lost != before and lost in self._bases:
            self._highs.setBasis(self._bases[lost])
