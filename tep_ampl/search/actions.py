"""What the steps of the search do. `strategy.py` says when, and for how long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.background import background_search
from tep_ampl.search.benders.tree import BendersTree
from tep_ampl.search.bounds.incumbent import SOLVER
from tep_ampl.search.bounds.settling import settle
from tep_ampl.search.bounds.tightening import FIRST_PASSES, PASSES
from tep_ampl.search.branching import Branching
from tep_ampl.search.conflicts.stages import ConflictBound
from tep_ampl.search.heuristics.relaxed_boxes import best_hull_plan
from tep_ampl.search.situation import Situation
from tep_ampl.search.split import begin_parts, prove_parts

_LEAST_GAIN = 0.005  # of the gap, that some passes of MIR cuts must close for more to follow
_ROUNDS_A_ROUNDING = 4


def find_first_plan(now: Situation, run: Run, patience: float) -> None:
    now.state.run.report("finding a first plan")
    now.finder.first_plan(run)
    now.pace = run.elapsed


def search(now: Situation, run: Run, patience: float) -> None:
    def enough() -> bool:
        return now.state.finished or now.finder.settled or now.finder.stalled(patience)

    now.workers.start()
    if now.searches and not enough():
        now.state.run.report("searching for better plans")
        now.finder.search(run, now.workers, enough)


def search_within_budgets(now: Situation, run: Run, patience: float) -> None:
    """The plans so far work, but no timing pays for them."""
    now.workers.start()
    now.state.run.report("searching for a plan within the budgets")
    now.finder.search(run, now.workers, lambda: bool(now.state.plan) or now.finder.settled)


def search_at_length(now: Situation, run: Run, patience: float) -> None:
    now.gap_before_long_search = now.gap
    search(now, run, patience)


def race(now: Situation, run: Run, patience: float) -> None:
    """Give the focused model and the hull model's MIR cuts equal time, up to `patience`."""
    state, tuning = now.state, now.tuning
    now.trial_seconds = min(max(tuning.trial_seconds, now.pace), patience)
    with in_background(now, run) as (own, fed):
        if now.lazy_conditions:  # every round takes in one more, so the rounds would never end
            own = own.part(now.trial_seconds)
        _branch(now, own, strengthened=False, fed=fed, round_seconds=now.trial_seconds)
        now.focused_bound = state.bound_from(SOLVER)
        nodes = sum(answer.effort.nodes or 0 for answer in now.answers)
        if now.focused and state.plan and not state.finished and nodes <= 1:
            now.focused.take_in_congested(state.plan)  # cheap nodes are no use to a solve with none
        _add_mir_cuts(now, state.run.part(now.trial_seconds), FIRST_PASSES)
    hull_gap, focused_gap = state.cost - state.tightening.bound, state.cost - now.focused_bound
    now.hull_in_race = hull_gap <= tuning.handicap * focused_gap


def add_first_mir_cuts(now: Situation, run: Run, patience: float) -> None:
    now.hull_in_race = True
    _add_mir_cuts(now, run, FIRST_PASSES)


def cut_in_every_condition(now: Situation, run: Run, patience: float) -> None:
    """Add MIR cuts from every condition, held or not, for as long as they raise the bound."""
    state, cut_off, gaining = now.state, None, True
    with in_background(now, run.part(threads=1)):
        while gaining and not (state.finished or run.stopped):
            before = state.tightening.bound
            if now.problem.conditions.outages and (plan := state.plan) and plan != cut_off:
                _cut_off_neighbours(now, run, cut_off := plan)
            _add_mir_cuts(now, run, PASSES)
            bound = state.tightening.bound
            gaining = bound - before > _LEAST_GAIN * (min(state.cost, 2 * bound) - bound)


def tighten(now: Situation, run: Run, patience: float) -> None:
    """Rounds of bound tightening and MIR cuts, while they gain."""
    state, tuning, rounds = now.state, now.tuning, 0
    state.run.report("tightening and cutting")
    while state.plan and not (state.finished or run.stopped):
        if not now.hull_leads and run.elapsed > tuning.catching_up * now.trial_seconds:
            return
        if not state.exact and rounds % _ROUNDS_A_ROUNDING == 0:
            _round_off(now, run.part(min(run.remaining / 2, tuning.trial_seconds), threads=1))
        before, rounds = state.tightening.bound, rounds + 1
        if now.gap < tuning.close_gap or not state.tightening.probe(run, now.workers):
            return
        _add_mir_cuts(now, run, PASSES)
        if now.suits_hull_parts and state.tightening.rose_little(before):
            return  # halving takes over


def add_knapsack_covers(now: Situation, run: Run, patience: float) -> None:
    assert now.focused
    now.state.run.report("cutting the focused model")
    with in_background(now, run.part(threads=1)):
        now.focused.add_knapsack_covers(run)


def try_branching(now: Situation, run: Run, patience: float) -> None:
    _branch(now, run.part(threads=1), strengthened=True)


def branch_on_hull(now: Situation, run: Run, patience: float) -> None:
    _branch(now, run, strengthened=True)


def prove_in_parts(now: Situation, run: Run, patience: float) -> None:
    state = now.state
    if not state.parts:
        begin_parts(state, by_routes=now.suits_routes)
    assert state.parts
    branching = Branching(state, strengthened=not state.parts.by_routes)
    now.answers += prove_parts(state, now.workers, branching.add_conditions)


def branch_to_the_end(now: Situation, run: Run, patience: float) -> None:
    if now.can_search_in_background and not now.hull_proves:
        with in_background(now, run) as (own, fed):
            _branch(now, own, now.ends_on_hull, fed)
    else:
        now.workers.stop()
        _branch(now, run, now.ends_on_hull)


def cut_operating_cost(now: Situation, run: Run, patience: float) -> None:
    now.state.run.report("bounding the operating cost")
    now.benders = BendersTree(now.state, now.state.run)
    now.benders.cut_root(run)


def dive_on_cuts(now: Situation, run: Run, patience: float) -> None:
    assert now.benders
    now.state.run.report("searching for better plans")
    now.benders.find_plans(run)


def branch_and_cut(now: Situation, run: Run, patience: float) -> None:
    assert now.benders
    now.state.run.report("branching, and searching for better plans")
    now.benders.grow(run)


def cut_conflicts(now: Situation, run: Run, patience: float) -> None:
    now.conflicts = ConflictBound(now.state)
    _by_conflicts(now, run, ConflictBound.begin, "cutting off conflicts")


def improve_by_conflicts(now: Situation, run: Run, patience: float) -> None:
    _by_conflicts(now, run, ConflictBound.improve, "cutting off conflicts")


def prove_stages_by_conflicts(now: Situation, run: Run, patience: float) -> None:
    if now.problem.stages > 1:
        _by_conflicts(now, run, ConflictBound.prove_stages, "bounding each stage alone")


def prove_by_conflicts(now: Situation, run: Run, patience: float) -> None:
    _by_conflicts(now, run, ConflictBound.prove, "branching, and cutting off conflicts")


def try_plain_model(now: Situation, run: Run, patience: float) -> None:
    now.state.run.report("branching")
    now.answers += settle(now.state, run.part(threads=1), now.plain_rounds.attempt)


def solve_plain_model(now: Situation, run: Run, patience: float) -> None:
    now.state.run.report("branching")
    with in_background(now, run) as (own, _):
        now.answers += settle(now.state, own, now.plain_rounds.attempt)


@contextmanager
def in_background(now: Situation, run: Run) -> Iterator[tuple[Run, bool]]:
    """Search for plans beside a step, if that can be done, and say whether it is.

    The step then has the run that comes with it, and in that half of its cores on this machine.
    """
    if not now.can_search_in_background:
        yield run, False
        return
    threads = run.options.threads if now.options.scheduler else max(1, run.options.threads // 2)
    now.workers.start()
    with background_search(now.state, now.finder, now.workers, threads):
        yield run.part(threads=threads), True


def _by_conflicts(
    now: Situation, run: Run, work: Callable[[ConflictBound, Run], None], stage: str
) -> None:
    assert now.conflicts
    now.state.run.report(stage)
    with in_background(now, run) as (own, _):
        work(now.conflicts, own)


def _add_mir_cuts(now: Situation, run: Run, passes: int) -> None:
    state = now.state
    if now.strengthens and not state.finished:
        state.run.report("tightening and cutting")
        with state.surviving("Tightening"):
            state.tightening.add_mir_cuts(run, passes)
        state.take_tightening()


def _cut_off_neighbours(now: Situation, run: Run, plan: Plan) -> None:
    """Rule out the plan less each of its circuits in turn, which finds the conditions that bind."""
    built = np.flatnonzero(plan)
    for c in built[np.argsort(-now.problem.prices[built])].tolist():
        if not run.stopped:
            fewer = (*plan[:c], plan[c] - 1, *plan[c + 1 :])
            now.state.tightening.rule_out(run, fewer, now.state.failing(fewer, 1, run))


def _round_off(now: Situation, run: Run) -> None:
    """A relaxation has plans that the DC search can't see: look between ours and the LP's."""
    state = now.state
    if (in_state := state.tightening.in_state) is not None and state.plan:
        added = in_state @ np.arange(in_state.shape[1])
        least = np.minimum(np.floor(added + 1e-6), state.plan).astype(int)
        most = np.maximum(np.ceil(added - 1e-6), state.plan).astype(int)
        state.offer(best_hull_plan(run, state.hull, PlanBounds(least, most), state.plan))


def _branch(
    now: Situation, run: Run, strengthened: bool, fed: bool = False, round_seconds: float = inf
) -> None:
    state = now.state
    state.run.report("branching, and searching for better plans" if fed else "branching")
    searched = fed or now.finder.seconds > 0 or not now.searches
    heuristics = not (searched and state.exact and state.plan is not None)
    strengthened &= now.strengthens
    branching = Branching(state, strengthened, now.focused, heuristics, fed, round_seconds)
    now.answers += branching.run(run)
