"""What a task of the search knows when it starts, and what it has learnt when it ends."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions
from tep_ampl.network.arrays import GridArrays
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.choices import Choices
from tep_ampl.search.heuristics.diving import Template
from tep_ampl.search.heuristics.pool import Checked

_MOST_BINDING = 6
_WORKING_SHARE = 0.85


@dataclass(eq=False)
class TaskState:
    """Each task has its own, and gives it back. Schedules here are arrays, (stages, corridors)."""

    problem: Problem
    suspects: list[Condition] = field(default_factory=list)  # have failed plans, the worst first
    # By stage and corridor: the conditions that failed for want of one of its circuits.
    binding: dict[tuple[int, int], tuple[Condition, ...]] = field(default_factory=dict)
    # By snapshot, and by minus the number of further copies that share its dispatch.
    templates: dict[tuple[int, int], Template] = field(default_factory=dict)
    failed: Counter[Condition] = field(default_factory=Counter)  # in this task
    best: Checked | None = None
    finished: bool = True  # False if a box ran out of time
    check_seconds: float = 0.0  # of the longest

    @property
    def conditions(self) -> Conditions:
        return self.problem.conditions

    @property
    def grid(self) -> GridArrays:
        """For its corridors, which are the same in every snapshot."""
        return self.problem.case.grid

    @cached_property
    def choices(self) -> Choices:
        return Choices(self.problem)

    def shaped(self, plan: ArrayLike) -> np.ndarray:
        return np.array(plan, int).reshape(self.problem.stages, -1)

    def before_the_check(self, run: Run) -> Run:
        """The part of a run that leaves time to check a plan in every condition."""
        return run.part(run.remaining * (_WORKING_SHARE if self.conditions.several else 1))

    def blame(self, stage: int, corridor: int, failing: list[Condition]) -> None:
        own = [q for q in failing if self.conditions.stage_of(q) == stage][: _MOST_BINDING // 2]
        known = dict.fromkeys([*own, *self.binding.get((stage, corridor), ())])
        self.binding[stage, corridor] = tuple(known)[:_MOST_BINDING]

    def check(
        self, run: Run, built: np.ndarray, most: int = 1, dispatch: np.ndarray | None = None
    ) -> list[Condition] | None:
        """The DC check's failing conditions; None if it can't tell. The best to pass is kept."""
        problem, plan, began = self.problem, tuple(built.ravel().tolist()), run.elapsed
        if self.best and self.best.plan == plan:
            return []
        schedule, conditions = problem.schedule(plan), problem.conditions
        limit = run if conditions.several else None  # one LP is worth a moment's overrun
        try:
            failing = failing_conditions(
                conditions, schedule, most, self.suspects, limit, dispatch=dispatch
            )
        except (SolverError, CheckStopped):  # one plan's trouble must not end the search
            return None
        finally:
            self.check_seconds = max(self.check_seconds, run.elapsed - began)
        self.failed.update(failing)
        self.suspects = list(dict.fromkeys([*self.suspects, *failing]))
        if not failing and (self.choices.legal(built) == built).all():
            cost = self.choices.cost(built)
            if self.best is None or cost <= self.best.cost:
                self.best = Checked(cost, plan)
        return failing


class Parents(NamedTuple):
    """What a move starts from."""

    base: np.ndarray
    donors: tuple[np.ndarray, ...] = ()
    size: int = 0  # of its box, in buses or corridors


def next_prices(weights: np.ndarray, built: np.ndarray, stage: int) -> np.ndarray:
    """The share of its price that each corridor's next circuit in this stage adds to the cost.

    It is Σ weight[t] over the stages t from this one on that lack it: little, if the next has it.
    """
    return weights[stage:] @ (built[stage:] <= built[stage])
