"""Check a split proof without trusting the run that made it."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import inf, prod

import numpy as np

from tep_ampl.models.stack import Stack
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Task, Workers
from tep_ampl.search.bounds.subproblems import Part
from tep_ampl.search.split import tasks

_ROOM = 1.25  # times its stored seconds, that must be left for a part to be drawn


def tiling_faults(parts: Sequence[PlanBounds], max_new: np.ndarray) -> list[str]:
    """Why the parts, numbered from 1, don't hold each allowed plan exactly once; or nothing.

    Boxes inside the whole that don't overlap, and whose plans add up to its own, tile it.
    """
    least, most = (
        np.array([part[end] for part in parts]).reshape(-1, len(max_new)) for end in (0, 1)
    )
    outside = ((least < 0) | (least > most) | (most > max_new)).any(axis=1)
    faults = [f"Part {p + 1} is empty, or goes beyond n̄." for p in np.flatnonzero(outside)]
    for p in range(len(parts)):
        meets = ((least[p] <= most[p + 1 :]) & (least[p + 1 :] <= most[p])).all(axis=1)
        faults += [f"Parts {p + 1} and {p + 2 + q} overlap." for q in np.flatnonzero(meets)]
    whole = prod((max_new + 1).tolist())  # in Python's integers, which are exact at any size
    held = sum(map(prod, (most - least + 1).tolist()))
    if not faults and held < whole:
        share = float(100 * Fraction(whole - held, whole))
        faults.append(f"A part is missing: {share:.3g} % of the allowed plans lie in none.")
    return faults


def solve_again(
    problem: Problem, parts: Mapping[int, Part], cost: float, run: Run, strict: bool, sample: bool
) -> Iterator[tuple[int, tasks.Outcome]]:
    """Solve the parts anew on the route model, within `cost`, and yield them by their keys.

    A `sample` is drawn at random, from those that are likely to end in the time that is left.
    """
    waiting = np.random.default_rng(run.options.seed).permutation(list(parts)).tolist()
    under_way: dict[int, int] = {}
    stack = Stack.whole(problem)

    def draw() -> Iterator[Task]:
        for key in waiting.copy():
            if not sample or _ROOM * parts[key].seconds <= run.remaining:
                task = Task(tasks.solve, (stack, parts[key].limits, cost, inf, strict), inf)
                under_way[id(task)] = key
                yield task

    with Workers(run) as workers:
        workers.start()
        workers.wait(run)
        while not run.stopped:  # a second pass takes the parts whose workers were lost
            under_way.clear()
            for task, outcome in workers.results(run, draw()):
                waiting.remove(key := under_way.pop(id(task)))
                yield key, outcome
            if not under_way:
                return
