"""Solve a matrix with SCIP, which also takes the nonlinear model's products."""

import time
from collections.abc import Sequence
from math import inf
from typing import Any

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, quicksum

from tep_ampl.engines.answer import Effort, SolverAnswer, Status
from tep_ampl.engines.instance import Values
from tep_ampl.engines.matrix import Matrix
from tep_ampl.errors import SolverError
from tep_ampl.runtime.run import Run

_OPTIMAL = ("optimal", "gaplimit")
_INFEASIBLE = ("infeasible", "inforunbd")  # no cost here is negative
_LIMITS = ("timelimit", "userinterrupt", "memlimit")
_SECONDS_BETWEEN_REPORTS = 0.5


def solve(
    matrix: Matrix,
    run: Run,
    start: Values | None = None,
    strict: bool = False,
    existing: Sequence[int] = (),
) -> SolverAnswer:
    """With `existing`, each corridor's circuits, add the row of `nonlinear_voltage_law.mod`."""
    began = time.monotonic()
    model = pyscipopt.Model()
    model.hideOutput()
    try:
        variables = _load(model, matrix)
    except Exception as error:  # PySCIPOpt raises nothing narrower
        raise SolverError(f"SCIP refuses the model's numbers: {error}") from error
    if existing:
        _add_voltage_law(model, matrix, variables, existing)
    _configure(model, run, strict)
    if start and (entries := matrix.entries(start)):
        partial = model.createPartialSol()
        for column, value in entries.items():
            model.setSolVal(partial, variables[column], value)
        model.addSol(partial)
    model.includeEventhdlr(_Watcher(run), "watcher", "reports progress and stops the solve")
    try:
        model.optimize()
    except Exception as error:  # PySCIPOpt raises nothing narrower
        raise SolverError(f"SCIP failed: {error}") from error

    status, state = _status(model), model.getStatus()
    trouble = "" if state in _OPTIMAL + _INFEASIBLE + _LIMITS else f"SCIP stopped with: {state}"
    bound = inf if status == "infeasible" else -inf if trouble else _bound(model)
    values = {}
    if status in ("optimal", "feasible"):
        best = model.getBestSol()
        values = matrix.values([model.getSolVal(best, variable) for variable in variables])
    searched = model.getStage() >= pyscipopt.SCIP_STAGE.SOLVING
    iterations = model.getNLPIterations() if searched else 0
    effort = Effort(time.monotonic() - began, model.getNTotalNodes(), iterations)
    version = f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"
    model.free()  # the watcher and the model hold each other
    return SolverAnswer(status, bound, values, effort, f"SCIP {version}", trouble)


def _load(model: Any, matrix: Matrix) -> list[Any]:
    columns = zip(matrix.integer, matrix.lower, matrix.upper, matrix.cost, strict=True)
    variables = [
        model.addVar(vtype="I" if whole else "C", lb=_side(low), ub=_side(high), obj=cost)
        for whole, low, high, cost in columns
    ]
    model.addObjoffset(matrix.offset)
    rows = zip(matrix.row_terms(), matrix.row_lower, matrix.row_upper, strict=True)
    for (where, what), low, high in rows:
        total = quicksum(a * variables[j] for j, a in zip(where, what, strict=True))
        model.addCons(pyscipopt.ExprCons(total, lhs=_side(low), rhs=_side(high)))
    return variables


def _add_voltage_law(
    model: Any, matrix: Matrix, variables: list[Any], existing: Sequence[int]
) -> None:
    flow, added, each = (
        {c: variables[j] for (c,), j in matrix.columns.get(name, {}).items()}
        for name in ("Flow", "Added", "CircuitFlow")
    )
    for c in each:
        model.addCons(flow[c] == (existing[c - 1] + added.get(c, 0)) * each[c])
    # With these rows, SCIP 10's presolve has cut off the optimum and called a dearer plan optimal.
    model.setParams({"presolving/maxrounds": 0, "misc/allowstrongdualreds": False})


def _side(limit: float) -> float | None:
    return float(limit) if abs(limit) < inf else None


def _configure(model: Any, run: Run, strict: bool) -> None:
    model.setParams(
        {
            "limits/time": min(run.remaining, model.infinity()),
            "limits/gap": run.options.gap,
            "randomization/randomseedshift": run.options.seed,
            "lp/threads": min(run.options.threads, 64),
            "misc/catchctrlc": False,  # the run has its own handler
            "heuristics/completesol/maxunknownrate": 1.0,  # a start gives only the integers
        }
    )
    if strict:
        model.setParam("numerics/feastol", 1e-9)


def _status(model: Any) -> Status:
    state = model.getStatus()
    if state in _OPTIMAL:
        return "optimal"
    if state in _INFEASIBLE:
        return "infeasible"
    return "feasible" if model.getNSols() else "no_solution"


def _bound(model: Any) -> float:
    bound = model.getDualbound()
    return bound if abs(bound) < model.infinity() else -inf


class _Watcher(pyscipopt.Eventhdlr):
    def __init__(self, run: Run) -> None:
        self.run = run
        self.next_report = 0.0

    def eventinit(self) -> None:
        for kind in ("BESTSOLFOUND", "PRESOLVEROUND", "LPSOLVED", "NODESOLVED", "ROWADDEDLP"):
            self.model.catchEvent(getattr(SCIP_EVENTTYPE, kind), self)

    def eventexec(self, event: Any) -> None:
        model, run = self.model, self.run
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            run.report(cost=model.getSolObjVal(model.getBestSol()))
        elif event.getType() == SCIP_EVENTTYPE.NODEBRANCHED and run.elapsed > self.next_report:
            self.next_report = run.elapsed + _SECONDS_BETWEEN_REPORTS
            run.report(bound=_bound(model))
        if run.stopped:
            model.interruptSolve()
