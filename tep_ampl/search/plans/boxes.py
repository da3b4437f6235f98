"""Fix and optimise: small MIPs over the plans that lie between two others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tep_ampl.engines import highs, solve_instance
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.errors import SolverError
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import narrowed
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.plans.pool import Outcome, checked
from tep_ampl.search.plans.regions import grown_buses, nearest_built, nearest_buses

# A box starts from a good plan and is small, so its tree finds the better ones soonest.
SETTINGS = highs.LEAN | highs.NO_HEURISTICS


class Box(NamedTuple):
    """The plans that add from `least` to `most` circuits to each corridor."""

    least: np.ndarray
    most: np.ndarray
    start: Plan | None


def box_around(grid: GridArrays, plan: Plan, buses: int, generator: np.random.Generator) -> Box:
    """Two circuits either way, among some buses near one or two of the plan's corridors."""
    added = np.array(plan)
    centres = generator.choice(np.flatnonzero(added), generator.integers(1, 3))
    inside = np.any([grown_buses(grid, c, buses // len(centres), generator) for c in centres], 0)
    reach = 2 * (inside[grid.tail] & inside[grid.head])
    return Box(np.maximum(added - reach, 0), np.minimum(added + reach, grid.max_new), plan)


def box_near(
    grid: GridArrays, plan: Plan, other: Plan, centre: int, buses: int, reach: int,
    generator: np.random.Generator,
) -> Box:  # fmt: skip
    """Both plans' circuits and `reach` either way, among the buses nearest to a corridor."""
    inside = nearest_buses(grid, centre, buses, generator)
    free = inside[grid.tail] & inside[grid.head]
    least = np.maximum(np.minimum(plan, other) - reach, 0)
    most = np.minimum(np.maximum(plan, other) + reach, grid.max_new)
    return Box(np.where(free, least, plan), np.where(free, most, plan), plan)


def box_between(
    grid: GridArrays, plan: Plan, donors: Sequence[Plan], size: int, generator: np.random.Generator
) -> Box:
    """The box that the plans span, on at most `size` neighbouring corridors where they differ."""
    least, most = np.min([plan, *donors], axis=0), np.max([plan, *donors], axis=0)
    centre = generator.choice(np.flatnonzero(most - least), 1)
    free = np.isin(
        np.arange(len(plan)), nearest_built(grid, most - least, centre, generator)[:size]
    )
    return Box(np.where(free, least, plan), np.where(free, most, plan), plan)


def best_dc_plan(run: Run, case: Case, box: Box) -> Outcome:
    """The reduced model of the case in which the box's least circuits exist already."""
    inner, reduced = narrowed(case, box.least, box.most), FORMULATIONS["reduced"]
    start = reduced.start(inner, tuple(box.start - box.least)) if box.start else None
    instance = reduced.instance(inner, as_printed=True)
    values, finished = solve_box(run, instance, start, SETTINGS)
    if not values or tuple(added := box.least + reduced.plan(inner, values)) == box.start:
        return Outcome(None, finished)
    dispatch = np.array([values["Gen"][b + 1,] for b in range(len(case.buses))])
    return Outcome(checked(case, added, dispatch), finished)


def best_hull_plan(run: Run, hull: Hull, box: Box) -> Plan | None:
    """The best plan that the hull model, with its cuts, has in the box."""
    instance = hull.instance(hull.ranges(box.least, box.most))
    values, _ = solve_box(run, instance, hull.start(box.start) if box.start else None)
    return hull.plan(values) if values else None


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
