"""Build no circuit before it is needed, even where waiting saves nothing."""

import numpy as np

from tep_ampl.problem.conditions import Conditions, Schedule
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.plans.evidence import Evidence, as_schedule


def postponed(run: Run, conditions: Conditions, schedule: Schedule) -> Schedule:
    """Delay circuits by a stage, dearest first, or drop them from the last, while the check passes.

    The schedule must pass, and so does the result. With time enough, no one circuit of it can wait.
    """
    evidence, built = Evidence(conditions), np.array(schedule, int)
    dearest_first = np.argsort(-conditions.case.grid.cost, kind="stable")
    before = None
    while built.sum() != before:  # a circuit can do harm, so one that goes may free another
        before = built.sum()
        for c in dearest_first[built[-1, dearest_first] > 0]:
            for stage in range(len(built)):
                while built[stage, c] > (built[stage - 1, c] if stage else 0) and not run.stopped:
                    built[stage, c] -= 1
                    if evidence.check(run, built) != []:
                        built[stage, c] += 1
                        break
    return as_schedule(built)
