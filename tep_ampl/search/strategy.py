"""The exact method, as a table of steps: find a plan, see which bound suits the case, and prove it.

The steps are taken from the top. `situation.py` has the facts that they ask about, and `actions.py`
their work. A step's two budgets are its time, and how long it may go without a gain.
"""

from math import inf

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import actions
from tep_ampl.search.bounds import hull
from tep_ampl.search.finder import Finder
from tep_ampl.search.scheduler import Budget, Step, run_steps
from tep_ampl.search.situation import Situation
from tep_ampl.search.state import SearchState

_STAGES_ALONE = "the stages alone"  # as the source of a bound
_STAGE_SEARCH, _STAGE_PATIENCE = Budget(0.2), 2.0
_STAGE_SECONDS = 300.0  # for each, if there is no time limit
_PLANS, _TIGHTENING, _SOLVE = "The search for plans", "Tightening", "A solve"
_CUTS, _CONFLICTS = "Benders' decomposition", "Cutting off conflicts"


def prepare(now: Situation) -> None:
    """Everything but the last branching."""
    if now.state.stage_peaks.of_study:
        run_steps(STUDY, now, now.state)
    elif now.problem.allowed.choices or not now.state.exact:
        run_steps(PREPARATION, now, now.state)


def solve(now: Situation) -> None:
    prepare(now)
    run_steps(STUDY_PROOF if now.state.stage_peaks.of_study else PROOF, now, now.state)
    now.workers.stop()
    now.state.save(now=True)


def _bound_stages_alone(now: Situation, run: Run, patience: float) -> None:
    """By each stage, a plan has built at least what that stage, or an earlier one, needs alone.

    So the present cost is at least Σ weight[t]·max(least[s] for s ≤ t). A stage alone is a far
    smaller problem, and its own optimum makes a far sharper cutoff.
    """
    state, weights = now.state, np.array(now.problem.weights)
    counted, least = np.flatnonzero(weights), np.zeros(len(weights))
    run = run.part(Budget(without_limit=_STAGE_SECONDS * len(counted)).seconds(run.remaining))
    state.run.report("bounding each stage alone")
    for stage in counted.tolist():
        if state.finished or run.stopped:
            return
        share, problem = weights[stage] / weights[stage:].sum(), now.problem.stage_alone(stage)
        part = run.part(share * run.remaining, checkpoint=None, gap=0.0)
        starts = [now.problem.schedule(state.plan)[stage]] if state.plan else []
        with actions.in_background(now, part) as (own, _), Workers(own) as workers:
            _bound_one_stage(alone := SearchState(hull.Hull.of(problem), own), workers, starts)
        least[stage:] = max(least[stage], alone.bound)
        state.set_bound(_STAGES_ALONE, float(weights[counted] @ least[counted]))


def _bound_one_stage(state: SearchState, workers: Workers, starts: list[Plan]) -> None:
    """A short search gives the cutoff, and the rest is proof."""
    finder, search = Finder(state), state.run.part(_STAGE_SEARCH.seconds(state.run.remaining))
    finder.first_plan(search, starts)
    finder.search(search, workers, lambda: finder.settled or finder.stalled(_STAGE_PATIENCE))
    solve(Situation(state, workers, state.plan))


def _worth_a_try(s: Situation) -> bool:
    return s.hull_in_race and (s.easy or s.state.plan is None or not s.strengthens)


def _probes(s: Situation) -> bool:
    """Bound tightening narrows only the conditions that are held, which few outages are."""
    return s.tightens and not s.problem.conditions.outages


def _has_stages(s: Situation) -> bool:
    return s.problem.stages > 1 and not s.state.parts


def _unraced(s: Situation) -> bool:
    return not (s.races or s.state.parts)


# fmt: off
PREPARATION: tuple[Step[Situation], ...] = (
    Step(_PLANS, actions.find_first_plan, lambda s: s.state.plan is None, Budget(0.6)),

    # Which bound suits the case? A few passes of MIR cuts, and a short solve, settle a small one.
    Step(_SOLVE, actions.race, lambda s: s.races and s.has_time_to_race, Budget(0.3), Budget(0.1)),
    Step(_TIGHTENING, actions.add_first_mir_cuts,
         lambda s: _unraced(s) and not s.several_conditions, Budget(0.3)),
    Step(_TIGHTENING, actions.add_first_mir_cuts,
         lambda s: _unraced(s) and s.several_conditions, Budget(0.3, 2)),
    Step(_SOLVE, actions.try_branching, lambda s: _worth_a_try(s) and not s.guide, Budget(0.3, 4)),
    Step(_SOLVE, actions.try_branching, lambda s: _worth_a_try(s) and s.guide, Budget(0.09, 4)),
    Step(_PLANS, actions.search, lambda s: s.hull_in_race, Budget(0.3), Budget(inf, 5)),

    # Strengthen it. Where no bound will end the proof, plans come first.
    Step(_PLANS, actions.search, lambda s: _has_stages(s) and not s.hopeful,
         Budget(0.3), Budget(0.1, 120)),
    Step("Bounding a stage", _bound_stages_alone,
         lambda s: _has_stages(s) and s.problem.satisfies(Assumption.CLASSIC), Budget(0.85)),
    Step(_TIGHTENING, actions.cut_in_every_condition, lambda s: s.tightens and s.several_conditions,
         Budget(0.5)),
    Step(_TIGHTENING, actions.tighten, lambda s: _probes(s) and s.hopeful,
         Budget(0.6)),
    Step(_TIGHTENING, actions.tighten,
         lambda s: _probes(s) and not s.hopeful and s.hull_leads
         and (s.state.exact or not s.searches),
         Budget(0.06)),

    # Search on, as far as the proof leaves time. Subproblems will take every core.
    Step(_PLANS, actions.search, lambda s: s.searches and s.options.focus == "plans", Budget(0.9)),
    Step(_PLANS, actions.search, lambda s: s.balances and s.state.parts,
         Budget(0.6), Budget(0.05, 120)),
    Step(_PLANS, actions.search, lambda s: s.balances and not s.state.parts and s.suits_routes,
         Budget(0.6), Budget(0.25, 120)),
    Step(_PLANS, actions.search, lambda s: s.needs_long_search and s.guide,
         Budget(1), Budget(0.4, 36)),
    Step(_PLANS, actions.search_at_length,
         lambda s: s.needs_long_search and not s.guide and s.state.plan and s.state.exact,
         Budget(0.8), Budget(0.25, without_limit=120)),
    Step(_PLANS, actions.search_at_length,
         lambda s: s.needs_long_search and not s.guide and s.state.plan and not s.state.exact,
         Budget(0.8), Budget(inf, without_limit=120)),
    Step(_PLANS, actions.search_at_length,
         lambda s: s.needs_long_search and not s.guide and s.state.plan is None,
         Budget(0.3), Budget(inf, without_limit=120)),
    Step(_TIGHTENING, actions.tighten,
         lambda s: s.strengthens and s.hopeful and s.gap < s.gap_before_long_search,
         Budget(0.3)),
    Step(_PLANS, actions.search,
         lambda s: s.far_from_proof and s.can_search_in_background and s.trial_seconds
         and s.state.plan and not s.several_conditions,
         Budget(0.3), Budget(0.1, 120)),
)

PROOF: tuple[Step[Situation], ...] = (
    Step(_SOLVE, actions.branch_on_hull,
         lambda s: s.splits_anyway and not (s.state.parts or s.suits_hull_parts), Budget(0.3, 60)),
    # If the subproblems end with time left and no proof, one tree takes over.
    Step("The split proof", actions.prove_in_parts, lambda s: s.splits),
    Step(_TIGHTENING, actions.add_knapsack_covers,
         lambda s: s.focused and s.trial_seconds and not (s.ends_on_hull or s.guide),
         Budget(0.15, 120)),
    Step(_SOLVE, actions.branch_to_the_end,
         lambda s: not (s.guide and s.state.plan and s.gap > s.settled_gap)),
)

# Operating cost, losses, projects and named contingencies: what the bounds above can't assume.
STUDY: tuple[Step[Situation], ...] = (
    Step(_PLANS, actions.find_first_plan, lambda s: s.state.plan is None and s.has_many_hours,
         Budget(0.15)),
    Step(_PLANS, actions.find_first_plan, lambda s: s.state.plan is None and not s.has_many_hours,
         Budget(0.6)),
    Step(_CUTS, actions.cut_operating_cost, lambda s: s.has_many_hours, Budget(0.3)),
    Step(_PLANS, actions.dive_on_cuts, lambda s: s.benders),
    Step(_SOLVE, actions.try_plain_model, lambda s: s.has_few_choices and s.suits_conflicts,
         Budget(0.3, 4)),
    Step(_SOLVE, actions.try_plain_model,
         lambda s: s.has_few_choices and not (s.suits_conflicts or s.benders), Budget(0.3, 1)),
    Step(_CONFLICTS, actions.cut_conflicts, lambda s: s.suits_conflicts, Budget(0.2, 120)),
    Step(_PLANS, actions.search, lambda s: not s.benders, Budget(0.05, 30), Budget(inf, 2)),
)

STUDY_PROOF: tuple[Step[Situation], ...] = (
    Step(_SOLVE, actions.branch_and_cut, lambda s: s.benders),
    Step(_CONFLICTS, actions.improve_by_conflicts, lambda s: s.conflicts, Budget(0.4, 300)),
    Step(_PLANS, actions.search, lambda s: not s.benders and s.options.focus == "plans",
         Budget(0.9)),
    Step(_PLANS, actions.search, lambda s: not s.benders and s.needs_long_search,
         Budget(0.4), Budget(0.1, 120)),
    Step(_CONFLICTS, actions.prove_stages_by_conflicts, lambda s: s.conflicts,
         Budget(0.4, without_limit=600)),
    Step(_CONFLICTS, actions.prove_by_conflicts, lambda s: s.conflicts),
    Step(_SOLVE, actions.solve_plain_model, lambda s: not s.benders),
)
# fmt: on
