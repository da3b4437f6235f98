"""Fix and optimise: small MIPs over a *box*, which is the plans within some narrow bounds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tep_ampl.engines import highs, solve_instance
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.errors import SolverError
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import StackedModel
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.regions import grown_buses, nearest_built, nearest_buses
from tep_ampl.search.heuristics.task_state import Parents, TaskState

# A box starts from a good plan and is small, so its tree finds the better ones soonest.
SETTINGS = highs.LEAN | highs.NO_HEURISTICS
_NEW_AT_ONCE = 3  # failing conditions that join the MIP after a solve


def in_region(run: Run, task: TaskState, parents: Parents) -> None:
    """Two circuits either way, among some buses near one or two of the plan's corridors."""
    grid, added, generator = task.grid, parents.base[-1], np.random.default_rng(run.options.seed)
    centres = generator.choice(np.flatnonzero(added), generator.integers(1, 3))
    regions = [grown_buses(grid, c, parents.size // len(centres), generator) for c in centres]
    inside = np.any(regions, axis=0)
    reach = 2 * (inside[grid.tail] & inside[grid.head])
    box = PlanBounds(np.maximum(added - reach, 0), np.minimum(added + reach, grid.max_new))
    best_in_box(run, task, parents.base, box)


def between_plans(run: Run, task: TaskState, parents: Parents) -> None:
    """The box that the parents span, on some neighbouring corridors where they differ."""
    added, generator = parents.base[-1], np.random.default_rng(run.options.seed)
    grids = [added, *(donor[-1] for donor in parents.donors)]
    least, most = np.min(grids, axis=0), np.max(grids, axis=0)
    if (least == most).all():  # they differ only in their timing
        in_region(run, task, parents)
        return
    centre = generator.choice(np.flatnonzero(most - least), 1)
    near = nearest_built(task.grid, most - least, centre, generator)[: parents.size]
    free = np.isin(np.arange(len(added)), near)
    box = PlanBounds(np.where(free, least, added), np.where(free, most, added))
    best_in_box(run, task, parents.base, box)


def box_near(
    grid: GridArrays, plans: Sequence[ArrayLike], centre: int, buses: int, reach: int,
    generator: np.random.Generator,
) -> PlanBounds:  # fmt: skip
    """The plans' circuits and `reach` either way, near a corridor. Elsewhere, the first's."""
    inside, counts = nearest_buses(grid, centre, buses, generator), np.array(plans)
    free = inside[grid.tail] & inside[grid.head]
    least = np.maximum(counts.min(axis=0) - reach, 0)
    most = np.minimum(counts.max(axis=0) + reach, grid.max_new)
    return PlanBounds(np.where(free, least, counts[0]), np.where(free, most, counts[0]))


def best_in_box(run: Run, task: TaskState, start: np.ndarray, box: PlanBounds) -> None:
    """Solve the reduced model. `box` bounds the last stage, and where it is free so are the years.

    The MIP first holds the conditions that need the free circuits, and then what its plans fail.
    """
    problem, plan = task.problem, tuple(start.ravel().tolist())
    least = np.where(box.free, np.maximum(start - (start[-1] - box.least), 0), start)
    most = np.where(box.free, box.most, start)
    least, most = (end.clip(task.choices.least, task.choices.most) for end in (least, most))
    bounds = PlanBounds(least.ravel(), most.ravel())
    torn = np.argwhere(start > least).tolist()
    binding = [q for t, c in torn for q in task.binding.get((t, c), ())[:1]]
    stack, part = Stack.of(problem, binding).within(bounds), task.before_the_check(run)
    while not part.stopped:
        model = StackedModel(FORMULATIONS["reduced"], stack, as_printed=True)
        values, task.finished = solve_box(part, model.instance(), model.start(plan), SETTINGS)
        found: Plan = model.plan(values) if values else plan
        if found == plan or problem.investment(found) > task.choices.cost(start):
            return
        buses = np.arange(task.grid.bus_count) + (problem.stages - 1) * task.grid.bus_count
        dispatch = np.array([values["Gen"][b + 1,] for b in buses.tolist()])
        failing = task.check(run, task.shaped(found), _NEW_AT_ONCE, dispatch)
        if not failing or set(failing) <= set(stack.held):
            return
        stack = stack.holding(failing)
    task.finished = False


def solve_box(
    run: Run, instance: ModelInstance, start: Values | None, settings: dict = highs.LEAN
) -> tuple[Values, bool]:
    """The best solution found, if any, and whether the box was finished."""
    embedded = run.part(engine="embedded", solver="highs", gap=0.0)
    try:
        answer = solve_instance(instance, embedded, start, False, settings)
    except SolverError:  # one box's numerical trouble must not end the search
        return {}, False
    return answer.values, answer.ended
