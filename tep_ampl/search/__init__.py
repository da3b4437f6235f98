"""Beyond the thesis: finding plans, tightening bounds and proving optima."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf

from threadpoolctl import threadpool_limits

from tep_ampl.engines.instance import ModelInstance
from tep_ampl.method_result import MethodResult
from tep_ampl.models.cut import Cut
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.conditions.finder import ScheduleFinder
from tep_ampl.search.conditions.state import ScheduleState
from tep_ampl.search.conditions.strategy import ScheduleStrategy
from tep_ampl.search.finder import Finder
from tep_ampl.search.state import SearchState
from tep_ampl.search.strategy import Strategy

__all__ = [
    "find_plan", "find_plans", "find_schedule", "prove", "prove_schedule", "strengthened_instance",
]  # fmt: skip

_SECONDS_BEFORE_WORKERS = 3  # a shorter search would be over before they had started


def prove(
    case: Case,
    run: Run,
    model: str = "dc",
    cuts: Sequence[Cut] = (),
    start: Plan | None = None,
    leads: Sequence[Plan] = (),
    guide: bool = False,
) -> MethodResult:
    """Solve `dc`, or a hybrid or transport model. Any limit leaves a valid bound.

    A working `start` stands in for the search, and `leads` feed it. A `guide` ends when its search
    stalls, unless a proof is near.
    """
    with _searching(run) as workers:
        known = SearchState(Hull(case, model, tuple(cuts)), run)
        strategy = Strategy(known, workers, start, leads, guide)
        strategy.prepare()
        return strategy.finish()


def prove_schedule(conditions: Conditions, run: Run) -> MethodResult:
    """Solve `dc` under outages, scenarios and stages."""
    with _searching(run) as workers:
        strategy = ScheduleStrategy(ScheduleState(conditions, run), workers)
        strategy.prepare()
        return strategy.finish()


def find_schedule(conditions: Conditions, run: Run, patience: float) -> Plan | None:
    """A good plan for all the conditions: its stages, end to end."""
    with _searching(run) as workers:
        known = ScheduleState(conditions, run)
        _search(known, ScheduleFinder(known), workers, (), patience)
    return known.plan


def find_plan(
    case: Case, run: Run, starts: Sequence[Plan] = (), patience: float = inf
) -> Plan | None:
    """The best of `find_plans`."""
    return next(iter(find_plans(case, run, starts, patience)), None)


def find_plans(
    case: Case, run: Run, starts: Sequence[Plan] = (), patience: float = inf
) -> list[Plan]:
    """Good DC plans that are unlike one another, the best first. The starts need not work.

    The search ends with the time, or once it has stalled for `patience` seconds.
    """
    with _searching(run) as workers:
        known = SearchState(Hull(case), run)
        _search(known, Finder(known), workers, starts, patience)
    return [member.plan for member in known.pool.members]


@contextmanager
def _searching(run: Run) -> Iterator[Workers]:
    """What every search needs. Its state is made in here, as that opens the checkpoint."""
    # BLAS threads only slow down matrices this small.
    with run.holding_checkpoint(), threadpool_limits(1, "blas"), Workers(run) as workers:
        yield workers


def _search(
    known: SearchState, finder: Finder, workers: Workers, starts: Sequence[Plan], patience: float
) -> None:
    run = known.run
    for start in starts:
        known.offer(start)
    kept = {member.plan for member in known.pool.members}
    with known.surviving("The search for plans"):
        finder.first_plan(run, [start for start in starts if start not in kept])
        if run.remaining > _SECONDS_BEFORE_WORKERS and not finder.settled:
            workers.start()
        finder.search(run, workers, lambda: finder.settled or finder.stalled(patience))
    known.save(now=True)


def strengthened_instance(problem: Case | Conditions, run: Run) -> tuple[ModelInstance, str]:
    """The hull model as it stands before branching, and what it holds for."""
    known: SearchState
    with _searching(run) as workers:
        if isinstance(problem, Case):
            Strategy(known := SearchState(Hull(problem), run), workers, whole=True).prepare()
        else:
            whole, known = Stack.whole(problem), ScheduleState(problem, run)
            ScheduleStrategy(known, workers, whole=True).prepare()
            known.hold(whole.held)
        known.save(now=True)
    plans = (
        f"plans that cost at most {known.cost:.13g}, the best found" if known.plan else "any cost"
    )
    return known.instance(), (
        f"Its flow ranges and covers hold only for this data, these limits on new circuits and "
        f"{plans}. Export again after any change."
    )
