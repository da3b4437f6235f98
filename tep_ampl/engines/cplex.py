"""Solve a matrix with IBM's `cplex` package."""

import time
from math import inf
from typing import Any

import cplex
import numpy as np

from tep_ampl.engines.answer import Effort, SizeLimitError, SolverAnswer, Status
from tep_ampl.engines.instance import Values
from tep_ampl.engines.matrix import Matrix
from tep_ampl.errors import SolverError
from tep_ampl.runtime.run import Run

# CPLEX's solution status codes, for LPs and then for MIPs.
_OPTIMAL = (1, 101, 102)
_INFEASIBLE = (3, 4, 103, 119)  # with "or unbounded": no cost here is negative
_ABORTED = (13, 113, 114)
_LIMITS = (10, 11, 25, 104, 105, 106, 107, 108, 111, 112, 116, 117, 131, 132, *_ABORTED)
_COMMUNITY_LIMIT = 1016
_SECONDS_BETWEEN_REPORTS = 0.5


def solve(
    matrix: Matrix, run: Run, start: Values | None = None, strict: bool = False
) -> SolverAnswer:
    began = time.monotonic()
    try:
        with cplex.Cplex() as problem:
            _load(problem, matrix)
            _configure(problem, run, strict)
            is_mip = bool(matrix.integer.any())
            if is_mip:
                problem.register_callback(_Watcher).run = run
                if start and (entries := matrix.entries(start)):
                    pair = [list(entries), [float(value) for value in entries.values()]]
                    problem.MIP_starts.add(pair, problem.MIP_starts.effort_level.solve_MIP)
            ticks_before = problem.get_dettime()
            problem.solve()
            ticks = problem.get_dettime() - ticks_before
            if problem.solution.get_status() in _ABORTED and not run.stopped:
                run.interrupt()  # CPLEX takes Ctrl-C for itself while it solves
            status, bound = _verdict(problem.solution, is_mip)
            found = status in ("optimal", "feasible")
            values = matrix.values(problem.solution.get_values()) if found else {}
            progress = problem.solution.progress
            nodes = progress.get_num_nodes_processed() if is_mip else 0
            effort = Effort(time.monotonic() - began, nodes, progress.get_num_iterations(), ticks)
            name = f"CPLEX {problem.get_version()}"
            return SolverAnswer(status, bound, values, effort, name, _trouble(problem.solution))
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] == _COMMUNITY_LIMIT:
            raise SizeLimitError(_too_large(matrix)) from None
        raise SolverError(f"CPLEX failed: {str(error).strip()}") from error


def _too_large(matrix: Matrix) -> str:
    rows, columns = matrix.rows.shape
    return (
        f"This model has {rows:,} rows and {columns:,} columns, and CPLEX's community edition "
        "takes at most 1,000 of each. You can:\n"
        "  - use --solver highs or --solver scip, which have no limit;\n"
        "  - make the model smaller, with --model reduced or a lower --max-new;\n"
        "  - install a licensed CPLEX's Python package, or use --engine ampl --solver cplex."
    )


def _load(problem: Any, matrix: Matrix) -> None:
    for stream in ("log", "results", "warning", "error"):
        getattr(problem, f"set_{stream}_stream")(None)
    problem.objective.set_offset(matrix.offset)
    problem.variables.add(
        obj=matrix.cost.tolist(),
        lb=matrix.lower.clip(-cplex.infinity).tolist(),
        ub=matrix.upper.clip(max=cplex.infinity).tolist(),
        types="".join(np.where(matrix.integer, "I", "C")) if matrix.integer.any() else "",
    )
    low, high = matrix.row_lower, matrix.row_upper
    senses = np.select([low == high, np.isinf(low), np.isinf(high)], ["E", "L", "G"], "R")
    problem.linear_constraints.add(
        lin_expr=[list(terms) for terms in matrix.row_terms()],
        senses="".join(senses),
        rhs=np.where(senses == "L", high, low).tolist(),
        range_values=np.where(senses == "R", high - low, 0.0).tolist(),
    )


def _configure(problem: Any, run: Run, strict: bool) -> None:
    parameters = problem.parameters
    parameters.timelimit.set(min(run.remaining, parameters.timelimit.max()))
    parameters.threads.set(run.options.threads)
    parameters.randomseed.set(run.options.seed)
    parameters.mip.tolerances.mipgap.set(min(run.options.gap, 1.0))
    parameters.mip.tolerances.absmipgap.set(0.0)
    if strict:
        parameters.mip.tolerances.integrality.set(0.0)
        parameters.simplex.tolerances.feasibility.set(1e-9)


def _verdict(solution: Any, is_mip: bool) -> tuple[Status, float]:
    code = solution.get_status()
    if code in _INFEASIBLE:
        return "infeasible", inf
    if code in _OPTIMAL:
        bound = solution.MIP.get_best_objective() if is_mip else solution.get_objective_value()
        return "optimal", bound
    found = code == 115 or solution.is_primal_feasible()  # 115: optimal until it was unscaled
    bound = _finite(solution.MIP.get_best_objective()) if is_mip and code in _LIMITS else -inf
    return "feasible" if found else "no_solution", bound


def _trouble(solution: Any) -> str:
    answered = solution.get_status() in _OPTIMAL + _INFEASIBLE + _LIMITS
    return "" if answered else f"CPLEX stopped with: {solution.get_status_string()}"


def _finite(bound: float) -> float:
    return bound if abs(bound) < cplex.infinity else -inf


class _Watcher(cplex.callbacks.MIPInfoCallback):
    """An informational callback, the one kind that leaves the search and its ticks alone."""

    run: Run
    cost = inf
    next_report = 0.0

    def __call__(self) -> None:
        cost = self.get_incumbent_objective_value() if self.has_incumbent() else inf
        if cost < self.cost or self.run.elapsed > self.next_report:
            self.cost, self.next_report = cost, self.run.elapsed + _SECONDS_BETWEEN_REPORTS
            self.run.report(cost=cost, bound=_finite(self.get_best_objective_value()))
        if self.run.stopped:
            self.abort()
