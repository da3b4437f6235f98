"""A method's result from its incumbent, with the full DC check of the plan."""

from collections.abc import Sequence

import numpy as np

from tep_ampl.engines.answer import Effort, SolverAnswer
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.bounds.settling import explain_shortfall

_POSTPONING_SECONDS = 5.0


def outcome_of(incumbent: Incumbent, model: str, answers: Sequence[SolverAnswer]) -> MethodResult:
    """With neither a plan nor a proof, it raises what made a step break down, if one did."""
    problem, run, plan = incumbent.problem, incumbent.run, incumbent.plan
    incumbent.raise_if_empty_handed()
    explain_shortfall(incumbent, list(answers))
    waiting_is_free = not all(problem.weights) and not problem.objective.total
    if plan and incumbent.exact and waiting_is_free:
        plan = postponed(incumbent, plan, Run(RunOptions(_POSTPONING_SECONDS)))
    check = None
    if plan is not None:
        check = evaluate(problem, problem.schedule(plan), operation=incumbent.operation(plan))
    return MethodResult(
        problem, model, check, incumbent.bound, run.elapsed, run.options, tuple(run.history),
        effort=sum((answer.effort for answer in answers), Effort()),
        solver=next((answer.solver for answer in reversed(answers) if answer.solver), ""),
        notes=tuple(incumbent.notes),
    )  # fmt: skip


def postponed(incumbent: Incumbent, plan: Plan, run: Run) -> Plan:
    """Delay circuits by a stage, dearest first, or drop them from the last, while the plan works.

    With time enough, no one circuit of the result can wait.
    """
    built = np.array(incumbent.problem.schedule(plan), int)
    dearest_first = np.argsort(-incumbent.problem.case.grid.cost, kind="stable")
    before = None
    while built.sum() != before:  # a circuit can do harm, so one that goes may free another
        before = built.sum()
        for c in dearest_first[built[-1, dearest_first] > 0]:
            for stage in range(len(built)):
                while built[stage, c] > (built[stage - 1, c] if stage else 0) and not run.stopped:
                    built[stage, c] -= 1
                    if not incumbent.works(tuple(built.ravel().tolist())):
                        built[stage, c] += 1
                        break
    return tuple(built.ravel().tolist())
