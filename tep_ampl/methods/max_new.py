"""The n̄ options of 3.6.1 and Table 6: smaller search spaces, drawn from the relaxations."""

from collections.abc import Iterable, Sequence

import numpy as np

from tep_ampl import search
from tep_ampl.methods.cycle_finder import least_cycles
from tep_ampl.methods.low_effort import circuits_needed
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

NAMES = ("opc1", "opc2", "opc3")
_SECONDS_WITHOUT_A_LIMIT = 120.0
_PATIENCE = 0.15  # the share of its time that a search may go without a gain
_KNOWN_PLANS = 2  # as in Table 6


def opc1_rule(plans: Iterable[Sequence[float]], low_effort: Sequence[float]) -> tuple[int, ...]:
    """The most that any plan adds to a corridor, or LowEff rounded half up if that is more."""
    return tuple(int(max([row[0] + 0.5, *row[1:]])) for row in zip(low_effort, *plans, strict=True))


def search_for_options(problem: Problem, guides: Sequence[Relaxations], run: Run) -> list[Plan]:
    """DC plans for the options to hold, the best first: they stand in for the literature's.

    The search begins with the case's own limits, and ends within Opc2, where it is far quicker.
    `guides` has the relaxations of each stage's peak.
    """
    seconds = run.remaining if run.remaining < np.inf else _SECONDS_WITHOUT_A_LIMIT
    whole, patience = run.part(seconds, shown=True, checkpoint=None), _PATIENCE * seconds
    last = guides[-1]
    relaxed = [o.check.plan for o in (last.transport, last.hybrid) if o.check]
    starts = [plan * problem.stages for plan in (*last.dc_plans, *relaxed)]
    plans = search.find_plans(problem, whole.part(seconds / 2, shown=True), starts, patience)
    narrow = within_option(problem, "opc2", guides, plans[:_KNOWN_PLANS])
    if plans and not whole.stopped:
        inside = list(filter(narrow.allowed.admits, plans))
        plans = search.find_plans(narrow, whole.part(shown=True), inside, patience)[:1] + plans
    return list(dict.fromkeys(plans))[:_KNOWN_PLANS]


def within_option(
    problem: Problem, name: str, guides: Sequence[Relaxations], known_plans: Sequence[Plan]
) -> Problem:
    """The problem under the highest limits that the option gives for any stage's peak."""
    built = [problem.last_stage(plan) for plan in known_plans]
    limits = [max_new_options(guide.transport.case, guide, built)[name] for guide in guides]
    most = np.max([*limits, problem.case.min_new], axis=0)
    return problem.with_case(problem.case.with_max_new(most))


def max_new_options(
    case: Case, relaxations: Relaxations, known_plans: Sequence[Plan] = ()
) -> dict[str, tuple[int, ...]]:
    """Three nested sets of limits within the case's own: Opc1 within Opc3 within Opc2."""
    grid, effortless = case.grid, relaxations.low_effort
    checks = [o.check for o in (relaxations.transport, relaxations.hybrid) if o.check]
    plans = [check.plan for check in checks]
    opc1 = np.array(opc1_rule([*plans, *known_plans], effortless.needed.tolist()))

    # The DC flows of the relaxed plans show where the voltage law will ask for more.
    heaviest = np.abs([effortless.flow, *(check.peak.forced_flow for check in checks)]).max(axis=0)
    opc3 = np.maximum(opc1, np.ceil(circuits_needed(grid, heaviest).round(1)))

    # A corridor is also relieved by reinforcing the path that runs beside it.
    room = opc3 > 0
    for cycle in least_cycles(grid, built=grid.existing + opc1 > 0, through=opc3 > 0):
        room[[c for c, _ in cycle]] = True
    return {
        name: tuple(np.minimum(limits, grid.max_new).astype(int).tolist())
        for name, limits in zip(NAMES, (opc1, opc3 + room, opc3), strict=True)
    }
