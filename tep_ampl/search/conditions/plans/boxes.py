"""Small MIPs over the schedules between two plans, in the few conditions that matter there."""

import numpy as np

from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.stacked_hull import StackedHull
from tep_ampl.search.conditions.plans.evidence import Evidence, Findings
from tep_ampl.search.plans.boxes import SETTINGS, Box, solve_box

_NEW_AT_ONCE = 3  # failing conditions that join the MIP after a solve
_SOLVING_SHARE = 0.9  # of a task's time: the check needs the rest


def in_box(run: Run, evidence: Evidence, base: Plan, box: Box) -> Findings:
    """`box` is one of the finished grid's plans."""
    return best_in_box(run, evidence, evidence.shaped(base), box.least, box.most)


def best_in_box(
    run: Run, evidence: Evidence, start: np.ndarray, least: np.ndarray, most: np.ndarray
) -> Findings:
    """The last stage has from `least` to `most` circuits. Where these differ, the years are free.

    The MIP first holds the conditions that need the free circuits, and then what its plans fail.
    """
    free, plan = least < most, tuple(start.ravel().tolist())
    lowest = np.where(free, np.maximum(start - (start[-1] - least), 0), start)
    highest = np.where(free, most, start)
    torn = np.argwhere(start > lowest).tolist()
    held = [q for t, c in torn for q in evidence.reasons.get((t, c), ())[:1]]
    cost, part = evidence.cost(start), run.part(_SOLVING_SHARE * run.remaining)
    while not part.stopped:
        hull = StackedHull.of(Stack.of(evidence.conditions, held))
        instance = hull.instance(hull.ranges(lowest.ravel(), highest.ravel()))
        values, finished = solve_box(part, instance, hull.start(plan), SETTINGS)
        built = evidence.shaped(hull.plan(values)) if values else start
        if evidence.cost(built) >= cost:
            return evidence.outcome(finished)
        failing = evidence.check(run, built, _NEW_AT_ONCE)
        if not failing or set(failing) <= set(hull.stack.held):
            return evidence.outcome(finished)
        held += failing
    return evidence.outcome(finished=False)
