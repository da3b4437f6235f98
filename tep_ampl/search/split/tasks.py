"""What a worker does with a part. Every bound here holds only for the plans within the target."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from tep_ampl.engines import highs, solve_instance
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.routes import RouteModel
from tep_ampl.search.bounds.tightening import PASSES, Tightening
from tep_ampl.search.split.halving import Half, halves

_SETTINGS = highs.LEAN | highs.NO_HEURISTICS
_TIE_MARGIN = 1e-7
_PROBES, _PASSES = 100, 2  # in a round: a part's are shorter than the whole's
_SOLVER_SHARE = 0.5  # of a task's time, so that a part which it can't end is still halved


class Outcome(NamedTuple):
    seconds: float  # of CPU time
    answer: SolverAnswer = SolverAnswer("no_solution")  # with no values
    plans: tuple[Plan, ...] = ()
    halves: tuple[Half, ...] = ()
    tightening: Tightening | None = None  # for the halves to go on from


def route_model(
    stack: Stack, limits: PlanBounds, target: float
) -> tuple[RouteModel, ModelInstance]:
    routes = RouteModel(stack, limits)
    return routes, routes.instance(target * (1 + _TIE_MARGIN))


def solve(
    run: Run, stack: Stack, limits: PlanBounds, target: float, cpu_seconds: float = inf,
    strict: bool = False,
) -> Outcome:  # fmt: skip
    outcome = _solved(
        run.part(cpu_seconds=cpu_seconds), *route_model(stack, limits, target), strict
    )
    return outcome._replace(seconds=run.cpu_seconds)


def halve(run: Run, whole: Tightening, limits: PlanBounds, target: float) -> Outcome:
    inner = whole.within(limits, target)
    inner.add_covers(run, PASSES)
    both = tuple(halves(run, inner, limits))
    return Outcome(run.cpu_seconds, halves=both)


def tighten(run: Run, whole: Tightening, limits: PlanBounds, target: float, near: float) -> Outcome:
    """Tighten while it pays, then halve. The solver gets a part whose gap is under `near`."""
    inner = whole.within(limits, target)
    inner.add_covers(run, _PASSES)
    while not (inner.ranges.empty or run.stopped):
        before = inner.bound
        inner.probe(run, Workers(run), _PROBES)
        inner.add_covers(run, _PASSES)
        if inner.bound >= target - near or inner.rose_little(before):
            break
    if inner.ranges.empty:
        return Outcome(run.cpu_seconds, SolverAnswer("infeasible", inf))
    outcome, several = Outcome(0), limits.free.any()
    whole_lp = inner.in_state is not None and inner.in_state.max(axis=1).min() > 1 - _TIE_MARGIN
    if target - inner.bound < near or whole_lp or not several:
        instance = inner.hull.instance(inner.ranges, inner.covers, target * (1 + _TIE_MARGIN))
        outcome = _solved(run.part(_SOLVER_SHARE * run.remaining), inner.hull, instance)
    if several and not outcome.answer.ended:
        outcome = outcome._replace(halves=tuple(halves(run, inner, limits)), tightening=inner)
    return outcome._replace(seconds=run.cpu_seconds)


def _solved(
    run: Run, model: RouteModel | Hull, instance: ModelInstance, strict: bool = False
) -> Outcome:
    plans: dict[Plan, None] = {}

    def found(values: Values) -> None:
        if values:
            plans[model.plan(values)] = None

    answer = solve_instance(instance, run.part(gap=0.0), None, strict, _SETTINGS, found)
    found(answer.values)
    return Outcome(run.cpu_seconds, replace(answer, values={}), tuple(plans))
