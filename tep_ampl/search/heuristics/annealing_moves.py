"""The moves that anneal. Each leaves its best schedule with its task, and can run on any worker."""

from dataclasses import replace

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.search.heuristics.annealing import Stages, anneal
from tep_ampl.search.heuristics.lodf import Lodf
from tep_ampl.search.heuristics.ptdf import Ptdf
from tep_ampl.search.heuristics.regions import crossed
from tep_ampl.search.heuristics.task_state import Parents, TaskState

_MOST_FLOWS = 4_000_000  # conditions times corridors, which each step of the annealing works out
_START_HEAT, _CHILD_HEAT = 0.35, 0.1
_FIRST_TRIALS, _START_TRIALS, _CHILD_TRIALS = 2, 10, 4  # for each place in which plans differ
_MOST_FIRST_WORK = 200_000  # trials times corridors
_MOST_FIRST_CHECKS = 25_000  # trials times conditions
_COST_NOISE = 0.15
_BATCH, _LEEWAY_MW = 500, 1e-3  # snapshots; and MW, within which a dispatch counts as fixed
_LAST_PLANS = 3  # of an annealing run, that are worth a DC check


def can_anneal(problem: Problem, tuning: Tuning) -> bool:
    """Annealing needs one dispatch for each snapshot. It can guess one for a single condition."""
    conditions, grid = problem.conditions, problem.case.grid
    if not problem.satisfies(Assumption.CLASSIC) or conditions.secure is not None:
        return False
    usable = int(np.count_nonzero(grid.existing + grid.max_new))
    small = usable <= tuning.most_annealed and len(conditions.all) * usable <= _MOST_FLOWS
    return small and grid.plain and (not conditions.several or has_fixed_dispatch(problem))


def has_fixed_dispatch(problem: Problem) -> bool:
    """No snapshot has `GridArrays.redispatch`. A year of hours is asked as arrays."""
    scenarios, grid = problem.conditions.scenarios, problem.case.grid
    for batch in np.array_split(
        np.arange(len(scenarios.stage)), 1 + len(scenarios.stage) // _BATCH
    ):
        if _has_leeway(scenarios.demand(batch), *scenarios.bus_limits(batch)).any():
            return False
    return not (grid.dc_min < grid.dc_max).any()


def first_annealing(run: Run, task: TaskState, parents: Parents) -> None:
    """A short run from the transport model's LP."""
    corridors = int(np.count_nonzero(task.grid.max_new))
    most = _MOST_FIRST_WORK // (1 + corridors), _MOST_FIRST_CHECKS // len(task.conditions.all)
    _from_transport(run, task, 0, min(_FIRST_TRIALS * corridors, *most))


def from_transport(run: Run, task: TaskState, parents: Parents) -> None:
    """A long run from that LP, under disturbed costs so that the starts differ."""
    _from_transport(run, task, _COST_NOISE, _START_TRIALS * task.problem.allowed.choices)


def from_parents(run: Run, task: TaskState, parents: Parents) -> None:
    """Cross the base with its donor, and anneal at a low heat. The donor must work."""
    donor, generator = parents.donors[0], np.random.default_rng(run.options.seed)
    built, peak = crossed(task.grid, parents.base, donor, generator), _last_peak(task)
    dispatch = check_plan(peak, donor[-1].tolist()).generation if peak.grid.redispatch else None
    _anneal(run, task, built, dispatch, _CHILD_TRIALS * task.problem.allowed.choices, _CHILD_HEAT)


def _from_transport(run: Run, task: TaskState, noise: float, trials: int) -> None:
    """All stages start from ever fuller roundings of the LP's plan for the last stage's peak."""
    peak, generator = _last_peak(task), np.random.default_rng(run.options.seed)
    transport, grid = translate(FORMULATIONS["transport"].instance(peak)), peak.grid
    solver = highs.load(transport, run, solve_relaxation=True, time_limit=run.remaining)
    costs = transport.cost * generator.lognormal(0, noise, len(transport.cost))
    solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    solver.run()
    if not solver.getSolution().value_valid:
        return
    values = transport.values(solver.getSolution().col_value)
    added = np.array([values.get("Added", {}).get((c + 1,), 0) for c in range(len(grid.cost))])
    dispatch = np.array([values["Gen"][b + 1,] for b in range(grid.bus_count)])
    for start in np.floor(added + 0.7), np.ceil(added - 1e-6), grid.max_new:
        built = np.tile(start.clip(0, grid.max_new), (task.problem.stages, 1))
        _anneal(run, task, built, dispatch, trials, _START_HEAT)
        if task.best or run.stopped:
            return


def _anneal(
    run: Run, task: TaskState, built: np.ndarray, dispatch: np.ndarray | None, trials: int,
    heat: float,
) -> None:  # fmt: skip
    networks = [network_of(task.conditions, t, added, dispatch) for t, added in enumerate(built)]
    stages = Stages(networks, task.problem.weights)
    found = anneal(task.before_the_check(run), stages, task.grid, trials, heat)
    for schedule in found[::-1][:_LAST_PLANS]:
        if not task.check(run, schedule):
            return


def network_of(
    conditions: Conditions, stage: int, added: np.ndarray, dispatch: np.ndarray | None = None
) -> Ptdf:
    """`dispatch` is each bus's generation, in any snapshot that doesn't fix its own."""
    scenarios = conditions.scenarios
    own = scenarios.of_stage(stage)
    powers = zip(scenarios.demand(own), *scenarios.bus_limits(own), strict=True)
    injections = np.array([_injection(*each, dispatch) for each in powers])
    peak = conditions.case_in(conditions.peaks[stage])
    if len(own) == 1 and not conditions.outages:
        return Ptdf(peak.grid, injections[0], added)
    emergency = replace(peak, corridors=conditions.in_emergency).grid
    return Lodf(peak.grid, injections, added, conditions.outages, emergency)


def _injection(
    demand: np.ndarray, least: np.ndarray, most: np.ndarray, dispatch: np.ndarray | None
) -> np.ndarray:
    if dispatch is not None and _has_leeway(demand, least, most):
        return dispatch - demand
    # With no redispatch, the load needs all the generators at one end of their ranges.
    ends = least - demand, most - demand
    return min(ends, key=lambda injection: abs(injection.sum()))


def _has_leeway(demand: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The arrays' last axis is the buses."""
    load = demand.sum(axis=-1)
    return (least.sum(axis=-1) + _LEEWAY_MW < load) & (load < most.sum(axis=-1) - _LEEWAY_MW)


def _last_peak(task: TaskState) -> Case:
    return task.conditions.case_in(task.conditions.peaks[-1])
