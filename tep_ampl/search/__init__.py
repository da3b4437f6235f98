"""Beyond the thesis: finding plans, tightening bounds and proving optima."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import inf

from threadpoolctl import threadpool_limits

from tep_ampl.engines import highs
from tep_ampl.engines.instance import ModelInstance
from tep_ampl.errors import InputError
from tep_ampl.method_result import MethodResult, ProofWork
from tep_ampl.models.cut import Cut
from tep_ampl.models.refinements import EXPORTED_TANGENTS
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import strategy
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.finder import Finder
from tep_ampl.search.heuristics.relaxed_boxes import relaxed_flows
from tep_ampl.search.outcome import outcome_of
from tep_ampl.search.situation import Situation
from tep_ampl.search.state import SearchState

__all__ = ["find_plan", "find_plans", "prove", "strengthened_instance"]

_SECONDS_BEFORE_WORKERS = 3  # a shorter search would be over before they had started
_EXPORTED_CUTS = 400  # for each stage
_BY_CUTS = (
    "Operation is known to this model only by Benders' cuts, so it is a relaxation: its optimum is "
    "a bound on the total. Price its plan with tep check --objective total."
)


def prove(
    problem: Problem,
    run: Run,
    model: str = "dc",
    cuts: Sequence[Cut] = (),
    start: Plan | None = None,
    warm_starts: Sequence[Plan] = (),
    guide: bool = False,
) -> MethodResult:
    """Solve `dc`, or a hybrid or transport model of one condition. Any limit leaves a valid bound.

    `Situation` says what the last three arguments do.
    """
    with _searching(Hull.of(problem, model, cuts), run) as (state, workers):
        strategy.solve(now := Situation(state, workers, start, warm_starts, guide))
        outcome = outcome_of(state, model, now.answers)
    ended = state.parts is not None and not state.parts.open
    return replace(
        outcome,
        cuts=tuple(cuts),
        values=relaxed_flows(state.hull, state.plan) if state.plan and not state.exact else {},
        solver=outcome.solver or highs.NAME,
        notes=(*outcome.notes, *workers.notes),
        proof_work=ProofWork(state.parts.spent, 0.0) if state.parts and ended else state.proof_work,
    )


def find_plan(
    problem: Problem, run: Run, starts: Sequence[Plan] = (), patience: float = inf
) -> Plan | None:
    """The best of `find_plans`."""
    return next(iter(find_plans(problem, run, starts, patience)), None)


def find_plans(
    problem: Problem, run: Run, starts: Sequence[Plan] = (), patience: float = inf
) -> list[Plan]:
    """Good DC plans that are unlike one another, the best first. The starts need not work.

    The search ends with the time, or once it has stalled for `patience` seconds.
    """
    with _searching(Hull.of(problem), run) as (state, workers):
        finder = Finder(state)
        for start in starts:
            state.offer(start)
        kept = {member.plan for member in state.pool.members}
        with state.surviving("The search for plans"):
            finder.first_plan(run, [start for start in starts if start not in kept])
            if run.remaining > _SECONDS_BEFORE_WORKERS and not finder.settled:
                workers.start()
            finder.search(run, workers, lambda: finder.settled or finder.stalled(patience))
        state.save(now=True)
    return state.plans


def strengthened_instance(
    problem: Problem, run: Run, cuts: Sequence[Cut] = ()
) -> tuple[ModelInstance, str]:
    """The hull model of every condition as it stands before branching, and what it holds for."""
    hull = Hull.of(problem, cuts=cuts)
    try:
        whole = Stack.whole(problem)
    except InputError:
        if hull.stack.prices_every_hour or not (instance := _benders_master(hull, run)):
            raise
        return instance, _BY_CUTS
    hull = replace(hull, stack=hull.stack.refined(even_tangents=EXPORTED_TANGENTS))
    with _searching(hull, run) as (state, workers):
        if not whole.of_study:  # nothing that a search finds would go into a study's model
            strategy.prepare(Situation(state, workers, exported=True))
        if not state.hull.stack.complete:
            state.hold(whole.held)
        state.save(now=True)
    plans = "any cost"
    if state.plan and not whole.of_study:
        plans = f"plans that cost at most {state.cost:.13g}, the best found"
    return state.instance(), (
        f"Its flow ranges and covers hold only for this data, these limits on new circuits and "
        f"{plans}. Export again after any change."
    )


def _benders_master(hull: Hull, run: Run) -> ModelInstance | None:
    with _searching(hull, run) as (state, workers):
        strategy.solve(now := Situation(state, workers, exported=True))
    return now.benders.master.instance(_EXPORTED_CUTS) if now.benders else None


@contextmanager
def _searching(hull: Hull, run: Run) -> Iterator[tuple[SearchState, Workers]]:
    # BLAS threads only slow down matrices this small.
    with run.holding_checkpoint(), threadpool_limits(1, "blas"), Workers(run) as workers:
        yield SearchState(hull, run), workers
