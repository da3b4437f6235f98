"""Solve a matrix with HiGHS."""

import time
from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import highspy
import numpy as np

from tep_ampl.engines.answer import Effort, SolverAnswer, Status
from tep_ampl.engines.highs_thread import Leash
from tep_ampl.engines.instance import Values
from tep_ampl.engines.matrix import Matrix
from tep_ampl.network.checked_highs import CheckedHighs
from tep_ampl.runtime.run import Run

_State = highspy.HighsModelStatus
_INFEASIBLE = (_State.kInfeasible, _State.kUnboundedOrInfeasible)  # no cost here is negative
_LIMITS = (_State.kTimeLimit, _State.kInterrupt, _State.kSolutionLimit, _State.kObjectiveTarget)
_SECONDS_BETWEEN_REPORTS = 0.5
_MOST_PIVOTS = 20  # for each row and column

# Entries. A smaller LP ends before a callback at every pivot, or an interior point, would pay.
LARGE_LP = 20_000
# Presolve has called feasible models infeasible, and the dual simplex has given no answer on
# infeasible ones. Either is asked again by the next method.
_METHODS: tuple[dict[str, str], ...] = (
    {},
    {"presolve": "off"},
    {"presolve": "off", "solver": "ipm"},
)
# Presolve rule 20, dual-fixing probing, has cut off the optimum after a restart, on about one
# small grid in a thousand.
_RULES_OFF = 1 << 20

STRICT = {"mip_feasibility_tolerance": 1e-9, "presolve": "off"}
# For a solve that starts from a good plan: these measured faster on the bundled cases.
LEAN = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 2,
}
NO_HEURISTICS = {"mip_heuristic_effort": 0.0, "mip_heuristic_run_rens": False}
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # the default is recomputed after every change
NAME = f"HiGHS {CheckedHighs().version()}"


def load(matrix: Matrix, run: Run | None = None, **settings: Any) -> highspy.Highs:
    """Given a run, an interrupt also stops the LPs of the solver that is returned."""
    highs, rows = CheckedHighs(**settings), matrix.rows
    highs.passModel(
        rows.shape[1], rows.shape[0], rows.nnz,
        int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), matrix.offset,
        matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper,
        rows.indptr, rows.indices, rows.data, matrix.integer.astype(np.int32),
    )  # fmt: skip
    if run and rows.nnz > LARGE_LP:
        for callback in highs.cbSimplexInterrupt, highs.cbIpmInterrupt:
            callback.subscribe(lambda event: event.interrupt(run.interrupted))
    return highs


def load_lp(matrix: Matrix, run: Run, **settings: Any) -> highspy.Highs:
    """An LP to be solved many times, by a caller that can do without any one answer.

    On wide numbers the simplex can cycle, so each solve gives up after far more pivots than any
    other needs.
    """
    pivots = min(_MOST_PIVOTS * sum(matrix.rows.shape), highspy.kHighsIInf)
    return load(matrix, run, simplex_iteration_limit=pivots, **settings)


def solve_lp(matrix: Matrix) -> Values:
    """An LP's optimum, or nothing. It leaves the thread pool alone, so a callback may use it."""
    highs = load(matrix, solve_relaxation=True)
    highs.run()
    solved = highs.getModelStatus() == _State.kOptimal
    return matrix.values(highs.getSolution().col_value) if solved else {}


def solve(
    matrix: Matrix,
    run: Run,
    start: Values | None = None,
    settings: Mapping[str, Any] | None = None,
    on_solution: Callable[[Values], None] | None = None,
    new_start: Callable[[], Values | None] | None = None,
) -> SolverAnswer:
    began = time.monotonic()
    settings = {
        "mip_rel_gap": run.options.gap,
        "mip_abs_gap": 0.0,
        "presolve_rule_off": _RULES_OFF,
        "random_seed": run.options.seed,
        "parallel": "on" if run.options.threads > 1 and matrix.integer.any() else "off",
        "mip_lp_solver": "ipm" if matrix.rows.nnz > LARGE_LP else "choose",
        **(settings or {}),
    }
    for method in _METHODS[: 2 if matrix.integer.any() else 3]:
        finished = _run(matrix, run, start, settings | method, on_solution, new_start)
        if finished is None:  # its plans and bounds so far have gone to the callbacks
            return SolverAnswer("no_solution", effort=Effort(time.monotonic() - began), solver=NAME)
        highs, state = finished, finished.getModelStatus()
        # Under a cutoff, a search that finds nothing has ended as any proof of an optimum does.
        searched = highs.getInfo().simplex_iteration_count > 0 and "Cutoff" in matrix.row_names
        if state in (_State.kOptimal, *_LIMITS) or ((method or searched) and state in _INFEASIBLE):
            break

    info, trouble = highs.getInfo(), ""
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    status: Status = "feasible" if found else "no_solution"
    bound = info.mip_dual_bound if matrix.integer.any() else -inf
    if state == _State.kOptimal:
        status, found = "optimal", True
        bound = bound if matrix.integer.any() else info.objective_function_value
    elif state in _INFEASIBLE:
        status, found, bound = "infeasible", False, inf
    elif state not in _LIMITS:
        bound, trouble = -inf, f"HiGHS stopped with: {highs.modelStatusToString(state)}"
    effort = Effort(
        time.monotonic() - began, max(0, info.mip_node_count), max(0, info.simplex_iteration_count)
    )
    values = matrix.values(highs.getSolution().col_value) if found else {}
    return SolverAnswer(status, bound, values, effort, NAME, trouble)


def _run(
    matrix: Matrix,
    run: Run,
    start: Values | None,
    settings: dict[str, Any],
    on_solution: Callable[[Values], None] | None,
    new_start: Callable[[], Values | None] | None,
) -> highspy.Highs | None:
    """The solver after its run; None if it was left running after an interrupt."""
    highs = load(matrix, run, threads=run.options.threads, time_limit=run.remaining, **settings)
    leash, next_report = Leash(run), 0.0

    @leash.guarded
    def report(event: Any) -> None:
        run.report(cost=event.data_out.mip_primal_bound, bound=event.data_out.mip_dual_bound)

    @leash.guarded
    def hand_over(event: Any) -> None:
        if on_solution:
            on_solution(matrix.values(event.data_out.mip_solution))

    @leash.guarded
    def take_over(event: Any) -> None:
        entries = _entries(matrix, new_start()) if new_start else None
        if entries and event.data_in.setSolution(*entries) != highspy.HighsStatus.kError:
            event.data_in.repairSolution()  # which fills in the flows

    def poll(event: Any) -> None:
        nonlocal next_report
        if run.stopped:
            event.interrupt()
        elif run.elapsed > next_report:
            next_report = run.elapsed + _SECONDS_BETWEEN_REPORTS
            report(event)

    def solve_afresh() -> None:
        highspy.Highs.resetGlobalScheduler(True)  # its thread pool refuses any other size
        highs.run()

    highs.cbMipInterrupt.subscribe(poll)
    highs.cbMipImprovingSolution.subscribe(report)
    highs.cbMipImprovingSolution.subscribe(hand_over)
    if new_start:
        highs.cbMipUserSolution.subscribe(take_over)
    if entries := _entries(matrix, start):
        highs.setSolution(len(entries[0]), *entries)
    if matrix.integer.any() and matrix.rows.nnz > LARGE_LP:
        return highs if leash.finishes(solve_afresh) else None
    solve_afresh()
    return highs


def _entries(matrix: Matrix, start: Values | None) -> tuple[np.ndarray, np.ndarray] | None:
    """A start's columns and values, if it has any."""
    if not (entries := matrix.entries(start or {})):
        return None
    return np.array(list(entries), np.int32), np.array(list(entries.values()), float)
