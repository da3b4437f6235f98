"""The dive's LP in each condition, which says what circuits that condition lacks."""

from dataclasses import replace
from functools import cache

import highspy
import numpy as np

from tep_ampl.engines.instance import ModelInstance
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case
from tep_ampl.network.projects import Project
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.problem.service import Contingency
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.annealing_moves import has_fixed_dispatch
from tep_ampl.search.heuristics.diving import Dive, InService, Template
from tep_ampl.search.heuristics.task_state import TaskState


class Reliefs:
    """Each condition has its own dispatch. A snapshot's outages share one loaded LP."""

    def __init__(self, run: Run, task: TaskState) -> None:
        self._run, self._task, self._conditions = run, task, task.conditions
        self._dives: dict[tuple[int, int], _OutageDive] = {}
        self._uses: dict[Condition, np.ndarray] = {}
        self._supplies: dict[Condition, tuple[np.ndarray, np.ndarray]] = {}
        grid, service = task.grid, self._conditions.service
        self._supply_varies = (
            self._conditions.sheds
            or any(line.existing != 1 or line.max_new for line in task.problem.case.dc_lines)
            or any(lost.generators or lost.dc_lines for lost in self._conditions.contingencies)
        )
        # The replacements that stand where the old circuits stood: a new conductor, say.
        new, old = service.replacements.T
        ends = np.sort([grid.tail, grid.head], axis=0)
        beside = (ends[:, new] == ends[:, old]).all(axis=0) & ~service.is_link[new]
        self._new, self._old = new, old = service.replacements[beside].T
        self._twins: dict[int | None, list[int]] = {}
        outages = set(self._conditions.outages)
        for pair in filter(outages.issuperset, service.replacements[beside].tolist()):
            for own, other in pair, pair[::-1]:
                self._twins.setdefault(own, [own]).append(other)
        shares = grid.capacity[new] / grid.capacity[old] / grid.existing[old].clip(min=1)
        self._uprating = shares - 1 / task.choices.first_step[new]

    def covering(self, conditions: list[Condition]) -> list[Condition]:
        """The conditions to ask about, so as to cover these.

        The outage of an old circuit becomes that of its replacement, and the other way round.
        """
        twins = self._twins
        return [Condition(q.snapshot, k) for q in conditions for k in twins.get(q.lost, [q.lost])]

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

    def conflicts(
        self, q: Condition, circuits: np.ndarray, most: int
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """As `Dive.conflicts`, with so many circuits and new links before the outage."""
        service, left = self._conditions.service, circuits.copy()
        for c, count in self._conditions.contingency(q.lost).circuits:
            left[c] = max(left[c] - count, 0)
        now = InService.of(left * ~service.is_link, 0 * left)
        return list(self._moved(q, now, circuits).conflicts(most))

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
        """The LP, moved to this condition and plan. None if there is nothing to lose."""
        conditions, stage = self._conditions, self._conditions.stage_of(q)
        service, lost, plan = conditions.service, conditions.contingency(q.lost), built[stage]
        if q.lost is not None and not service.takes_away(lost, service.circuits(stage, plan)):
            return None
        return self._moved(q, self._in_service(stage, plan, lost), plan)

    def _moved(self, q: Condition, now: InService, links: np.ndarray) -> Dive:
        """`links` has the new links, at the places of their corridors."""
        conditions = self._conditions
        if (key := (q.snapshot, int(q.lost is not None))) not in self._dives:
            templates, case = self._task.templates, conditions.snapshots[q.snapshot].case
            if (q.snapshot, 0) not in templates:
                templates[q.snapshot, 0] = Template.of(case)
            case = replace(case, corridors=conditions.in_emergency) if key[1] else case
            self._dives[key] = _OutageDive(self._run, case, templates[q.snapshot, 0], now)
        self._dives[key].lose((q.lost,), now)
        if self._supply_varies:
            stage, lost = conditions.stage_of(q), conditions.contingency(q.lost)
            dc_lines = conditions.service.dc_lines(stage, links, links, lost)
            self._dives[key].supply(*self._supply(q), dc_lines)
        return self._dives[key]

    def _in_service(self, stage: int, plan: np.ndarray, lost: Contingency) -> InService:
        service, choices = self._conditions.service, self._task.choices
        now = InService.of(service.ac_circuits(stage, plan, lost=lost), choices.most[stage] - plan)
        if len(self._new):
            new, old = self._new, self._old
            waits = (plan[new] == 0) & (service.kept(stage, plan)[old] > 0)
            # The old type's new circuits would keep their rating, and so limit the angle as before.
            gains = waits & (plan[old] == 0) & (now.circuits[old] > 0) & (self._uprating > 0)
            now.replaces[new[gains]], now.uprating[new[gains]] = old[gains], self._uprating[gains]
            now.room[new[waits & ~gains]] -= choices.first_step[new[waits & ~gains]]
        return now

    def _supply(self, q: Condition) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW by bus, where load that may be shed counts as generation."""
        if q not in self._supplies:
            conditions = self._conditions
            loses_units = conditions.contingency(q.lost).generators
            case = conditions.envelope(q) if loses_units else conditions.snapshots[q.snapshot].case
            sheddable = case.grid.demand.clip(min=0) * conditions.may_shed(q)
            self._supplies[q] = case.grid.gen_min, case.grid.gen_max + sheddable
        return self._supplies[q]


class PreventiveReliefs(Reliefs):
    """A snapshot's outages share a dispatch, so they go by the snapshot, and pass or fail as one.

    The DC check says which of them bind. The LP has a copy of the grid with nothing lost, and a few
    *places*: further copies, for the outages that bound most lately.
    """

    def __init__(self, run: Run, task: TaskState) -> None:
        super().__init__(run, task)
        self._placed: dict[Condition, list[int]] = {}
        self._verdicts: dict[tuple[Condition, bytes], list[int] | None] = {}
        self._alone = cache(lambda snapshot: TaskState(_held_alone(self._conditions, snapshot)))

    def covering(self, conditions: list[Condition]) -> list[Condition]:
        holds = self._conditions.holds_dispatch
        return [Condition(q.snapshot) if holds(q) else q for q in super().covering(conditions)]

    def works(self, q: Condition, built: np.ndarray, price: np.ndarray) -> bool:
        if not self._conditions.holds_dispatch(q):
            return super().works(q, built, price)
        return self._binding(q, built[self._conditions.stage_of(q)]) is None

    def wanted(self, q: Condition, built: np.ndarray, price: np.ndarray) -> np.ndarray | None:
        if not self._conditions.holds_dispatch(q):
            return super().wanted(q, built, price)
        plan = built[self._conditions.stage_of(q)]
        if (binding := self._binding(q, plan)) is None:
            return np.zeros(len(price))
        most = min(len(self._conditions.losable), len(price))
        first = min(self._run.options.tuning.first_outage_places, most)
        placed = self._placed.setdefault(q, [-1] * first)
        while not self._run.stopped:
            _place(binding[: len(placed)], placed)
            dive, copies = self._linked_dive(q, placed, plan), 1 + len(placed)
            wanted = dive.wanted(np.tile(price, copies), dive.use if dive.use.any() else None)
            if wanted is None:
                break
            if wanted.any() or len(placed) >= min(len(binding), most):
                return wanted.reshape(copies, -1).max(axis=0)
            placed += [-1] * min(len(placed), most - len(placed))
        return None

    def _binding(self, q: Condition, plan: np.ndarray) -> list[int] | None:
        """The outages that can't be met together, the dearest first. None if the plan passes."""
        if (key := (q, plan.tobytes())) not in self._verdicts:
            failing = self._alone(q.snapshot).check(self._run, plan[None])
            lost = [each.lost for each in failing or () if each.lost is not None]
            self._verdicts[key] = None if failing == [] else lost
        return self._verdicts[key]

    def _linked_dive(self, q: Condition, placed: list[int], plan: np.ndarray) -> Dive:
        conditions, stage, copies = self._conditions, self._conditions.stage_of(q), 1 + len(placed)
        lost = (None, *(k if k >= 0 else None for k in placed))
        each = [self._in_service(stage, plan, conditions.contingency(k)) for k in lost]
        for k, own in enumerate(each):
            own.replaces[own.replaces >= 0] += k * len(plan)
        now = InService(*map(np.concatenate, zip(*each, strict=True)))
        if (key := (q.snapshot, -len(placed))) not in self._dives:
            case, stack = _with_places(self._alone(q.snapshot).problem, len(placed))
            if key not in (templates := self._task.templates):
                links = ModelInstance(bundled_text("conditions/copies"), stack.copy_data())
                templates[key] = Template.of(case, links)
            self._dives[key] = _OutageDive(self._run, case, templates[key], now)
        self._dives[key].lose(lost, now)
        if self._supply_varies:
            limits = (np.tile(mw, copies) for mw in self._supply(q))
            self._dives[key].supply(
                *limits, conditions.service.dc_lines(stage, plan, plan) * copies
            )
        return self._dives[key]


def reliefs_for(run: Run, task: TaskState) -> Reliefs:
    conditions = task.conditions
    linked = conditions.preventive and conditions.losable and not has_fixed_dispatch(task.problem)
    return (PreventiveReliefs if linked else Reliefs)(run, task)


def _held_alone(conditions: Conditions, snapshot: int) -> Problem:
    """A secure snapshot, with the outages that share its dispatch. They keep their numbers."""
    projects = (Project(p.corridor, replaces=p.replaces) for p in conditions.case.projects)
    case = replace(conditions.snapshots[snapshot].case, projects=tuple(projects))
    held = (
        Contingency(lost.name) if lost.generators or lost.dc_lines else lost
        for lost in conditions.contingencies
    )
    return Problem(replace(conditions, case=case, contingencies=tuple(held), secure=None))


def _with_places(problem: Problem, count: int) -> tuple[Case, Stack]:
    """A stack of any `count` outages, and its case with their circuits put back."""
    lost = dict.fromkeys([*problem.conditions.outages, *range(count)])
    stack = Stack.of(problem, [Condition(0, c) for c in list(lost)[:count]])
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
    """Each set of outages keeps its basis."""

    def __init__(self, run: Run, case: Case, template: Template, now: InService) -> None:
        super().__init__(run, case, template, now)
        self._lost: tuple[int | None, ...] = ()
        self._bases: dict[tuple[int | None, ...], highspy.HighsBasis] = {}

    def lose(self, lost: tuple[int | None, ...], now: InService) -> None:
        before, self._lost = self._lost, lost
        if before and lost != before and (basis := self._highs.getBasis()).valid:
            self._bases[before] = basis
        self.move_to(now)
        if lost != before and lost in self._bases:
            self._highs.setBasis(self._bases[lost])
