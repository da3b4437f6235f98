"""The next cheapest plans that have no spare circuit, by Lawler's method for the K best solutions.

Given a plan P that works, any other plan either ends with fewer circuits than P on some corridor,
or contains P. Those of the first kind fall into subproblems, one for each corridor of P, and the
cheapest plan of a subproblem splits it again.

With one stage the subproblems are disjoint, least <= plan <= most. A plan that contains P nearly
always has a spare circuit, but not always, since one more circuit can break a plan and another mend
it. So those are tried one by one, the cheapest first.

With several stages a plan is *dominated* if another costs no more and ends with only circuits that
it ends with too. That leaves out every other timing of P, and P with a stopgap added. A method can
be told to build a circuit in the first stage but not by the last, so the subproblems only lower
`most`, and they overlap.

None of this asks why a plan fails, so it holds with losses, contingencies and projects. A plan that
breaks a rule counts as failing, and the corridors of a bundle give up a circuit together. It
does need the investment objective, under which a spare circuit saves nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from tep_ampl.answers.commitments import Committed, evaluation_of
from tep_ampl.answers.supersets import supersets
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, Evaluation, evaluate, failing_conditions
from tep_ampl.method_result import Alternatives, MethodResult
from tep_ampl.network.case import Plan
from tep_ampl.network.extras import Commitment
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.tolerance import closes

Solver = Callable[[Problem, Run, Sequence[Plan]], MethodResult]  # the warm starts are known to work

_FIRST_SECONDS = 4.0  # a subproblem's least time. One that needs more waits, and gets _GROWTH times
_GROWTH = 4
_TRIES_WITH_CUTOFF = 4
_SUPERSET_SECONDS = 20.0  # or as long as the subproblems took: there may be too many to try
_UNDECIDED = CheckStopped, SolverError  # the DC check had no time, or broke down


def with_alternatives(outcome: MethodResult, count: int, solve: Solver, run: Run) -> MethodResult:
    """An exact method's outcome with `count` more plans. A cheaper one replaces its own."""
    assert outcome.check is not None and not outcome.problem.objective.total
    ranking = _Ranking(outcome.problem, count + 1, solve, run)
    ranking.search_subproblems(outcome)
    subproblem_bound = ranking.subproblem_bound
    bound = min(subproblem_bound, ranking.search_supersets())
    best, *others = ranking.cheapest or [outcome.check]

    def proven_by(bound: float) -> int:
        return sum(not _below(bound, other.cost) for other in others)

    exhaustive = bound == inf and len(ranking.ranked) <= count + 1
    return replace(
        outcome,
        check=best,
        proven_bound=max(outcome.proven_bound, min(subproblem_bound, best.cost)),
        values=outcome.values if best.plan == outcome.check.plan else {},
        alternatives=Alternatives(
            count, tuple(others), proven_by(bound), proven_by(subproblem_bound), exhaustive
        ),
    )


def _below(bound: float, cost: float) -> bool:
    """Whether the bound leaves room for a plan that is cheaper than this."""
    return bound < cost and not closes(cost, bound)


def _part_until(run: Run, seconds: float, cutoff: float) -> Run:
    """A part of a run that also stops once its bound reaches a cutoff."""

    def listen(step: Progress) -> None:
        if step.bound is not None and step.bound >= cutoff:
            part.abandon()

    part = run.part(seconds, listener=listen, checkpoint=None)
    return part


@dataclass(eq=False)
class _Subproblem:
    limits: PlanBounds  # the same in every stage
    bound: float  # on the cost of its plans
    tries: int = 0
    has_children: bool = False  # it was split by an unproven plan, and still needs its own proof


class _Feasibility:
    """Whether plans keep the rules and pass the DC check, which starts from what it last found."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._verdicts: dict[bytes, bool] = {}
        self._suspects: list[Condition] = []
        self._dispatch: np.ndarray | None = None
        self._longest = 0.0  # seconds for one condition

    @property
    def out_of_time(self) -> bool:
        """A condition's LP can't be cut short, so none starts that would end too late."""
        return self._run.remaining <= self._longest

    def learn(self, passed: Evaluation) -> None:
        self._verdicts[np.array(passed.plan, int).tobytes()] = True
        self._dispatch = passed.peak.generation

    def passes(self, plan: np.ndarray) -> bool:
        if not self._problem.allowed.admits(plan):
            return False
        if (key := plan.tobytes()) not in self._verdicts:
            if self.out_of_time:
                raise CheckStopped
            conditions, run, started = self._problem.conditions, self._run, self._run.elapsed
            schedule = self._problem.schedule(plan.tolist())
            failing = failing_conditions(
                conditions, schedule, suspects=self._suspects, run=run, dispatch=self._dispatch
            )
            self._longest = max(self._longest, (run.elapsed - started) / len(conditions.all))
            self._verdicts[key], self._suspects = not failing, failing or self._suspects
        return self._verdicts[key]


class _Ranking:
    """The plans found so far, and the subproblems that hold all those not yet accounted for."""

    def __init__(self, problem: Problem, wanted: int, solve: Solver, run: Run) -> None:
        self._problem, self._wanted, self._solve, self._run = problem, wanted, solve, run
        self._staged = problem.stages > 1
        self._feasibility = _Feasibility(problem, run)
        self._found: dict[bytes, Evaluation] = {}  # the plans with no spare circuit
        self._open: list[_Subproblem] = []
        self._roots: dict[bytes, np.ndarray] = {}  # plans whose supersets no subproblem holds
        self._unproven_bound = inf  # the least of the subproblems that a solver left unproven
        self.ranked: list[Evaluation] = []  # the cheapest first

    @property
    def cheapest(self) -> list[Evaluation]:
        return self.ranked[: self._wanted]

    @property
    def _cutoff(self) -> float:
        return self.cheapest[-1].cost if len(self.ranked) >= self._wanted else inf

    @property
    def subproblem_bound(self) -> float:
        """No plan costs less, save those that contain a plan that was found and costs no more."""
        return min([self._unproven_bound, *(sub.bound for sub in self._open)])

    def search_subproblems(self, first: MethodResult) -> None:
        def urgency(sub: _Subproblem) -> tuple[float, ...]:
            decided = self._problem.prices @ sub.limits.least  # the more, the quicker its solve
            return sub.tries, sub.has_children, sub.bound, -decided

        whole = _Subproblem(self._problem.allowed.bounds, 0.0)
        self._open.append(whole)
        self._take(whole, first, cut_short=True)
        seconds = max(_FIRST_SECONDS, first.seconds)
        while not self._feasibility.out_of_time:
            cutoff = self._cutoff
            if not (promising := [sub for sub in self._open if _below(sub.bound, cutoff)]):
                return
            sub = min(promising, key=urgency)
            lacking = self._wanted - len(self.cheapest)
            self._run.report(f"finding alternatives: {len(self.cheapest[1:])} so far")
            share = self._run.remaining / min(len(promising), lacking + 2)
            self._solve_subproblem(sub, min(seconds * _GROWTH**sub.tries, share))

    def _solve_subproblem(self, sub: _Subproblem, seconds: float) -> None:
        problem, limits = self._problem, sub.limits
        case = problem.case.with_max_new(self._final(limits.most))
        least = zip(case.corridors, self._final(limits.least).tolist(), strict=True)
        commitments = tuple(Commitment(corridor.id, n) for corridor, n in least if n)
        within = problem.with_case(replace(case, commitments=commitments))
        decided = Committed.of(within)
        known = (np.array(check.plan, int) for check in self.cheapest)
        existing = decided.counts * problem.stages
        starts = [tuple((plan - existing).tolist()) for plan in known if limits.contains(plan)]
        # A bound on the way may not hold up, so one that keeps coming back is solved to the end.
        cutoff = self._cutoff - decided.cost if sub.tries < _TRIES_WITH_CUTOFF else inf
        part = _part_until(self._run, seconds, cutoff)
        try:
            outcome = decided.whole_outcome(self._solve(decided.rest, part, starts))
        except SolverError:
            outcome = MethodResult(within, "", None, sub.bound, part.elapsed, part.options)
        if outcome.check and (outcome.check.broken_rules or not outcome.check.dc_feasible):
            outcome = replace(outcome, check=None)
        sub.tries += 1
        self._take(sub, outcome, cut_short=part.remaining < seconds / 2)

    def _take(self, sub: _Subproblem, outcome: MethodResult, cut_short: bool) -> None:
        """Keep a subproblem's plan, and split by it unless more time could still prove it."""
        cost = inf if outcome.cost is None else outcome.cost
        sub.bound = max(sub.bound, inf if outcome.bound is None else outcome.bound)
        settled = not _below(sub.bound, cost) or closes(cost, sub.bound, self._run.options.gap)
        plan = None
        if outcome.check:
            try:
                plan = self._without_spares(outcome.check, sub.limits, outcome.bound or 0.0)
            except _UNDECIDED:
                settled, cut_short, cost = False, False, inf
        if settled or not cut_short:
            if _below(sub.bound, cost):
                self._unproven_bound = min(self._unproven_bound, sub.bound)
            sub.bound, sub.tries = cost, 0
        if plan is not None and (sub.bound == cost or self._cutoff == inf):
            # With stages, a plan that contains an unproven one may be the cheaper of the two.
            if self._staged and sub.bound != cost:
                sub.has_children = True
            else:
                self._open.remove(sub)
            self._split(sub, plan)

    def _split(self, sub: _Subproblem, plan: np.ndarray) -> None:
        self._roots[plan.tobytes()] = plan
        least, final = sub.limits.least, self._final(plan)
        for c in self._dearest_first(final > self._final(least)):
            limits = PlanBounds(least, self._capped(sub.limits.most, c, final[c] - 1))
            if not (self._staged and self._covered(limits)):
                bound = max(sub.bound, float(self._problem.prices @ least))
                self._open.append(_Subproblem(limits, bound, sub.tries))
            if not self._staged:
                least = least.copy()
                least[c] = final[c]

    def _covered(self, limits: PlanBounds) -> bool:
        """Whether an open subproblem holds all of these plans."""
        return any(s.limits.contains(limits.most) for s in self._open if not s.has_children)

    def _without_spares(self, check: Evaluation, limits: PlanBounds, bound: float) -> np.ndarray:
        """Take spare circuits out of a plan until none is left, and keep the result."""
        plan = np.array(check.plan, int)
        self._feasibility.learn(check)

        def works(fewer: np.ndarray) -> bool:
            too_cheap = limits.contains(fewer) and _below(self._problem.investment(fewer), bound)
            return not too_cheap and self._feasibility.passes(fewer)

        while plan.tobytes() not in self._found:
            smaller = (self._less(plan, c) for c in self._dearest_first(self._final(plan) > 0))
            if (spared := next(filter(works, smaller), None)) is None:
                self._keep(plan, check)
            else:
                plan = spared
        return plan

    def search_supersets(self) -> float:
        """Return the cost below which every plan that contains a root is accounted for."""
        if self._staged:  # they are dominated
            return inf
        part = self._run.part(max(_SUPERSET_SECONDS, self._run.elapsed))
        self._run.report("ranking the alternatives")
        passes = self._feasibility.passes
        for cost, plan, added in supersets(self._problem, list(self._roots.values())):
            if part.stopped or not _below(cost, self._cutoff):
                return cost
            # Taking the dearest addition out nearly always works, and was often tried already.
            corridors = [*reversed(added), *np.flatnonzero(plan).tolist()]
            if not self._problem.allowed.admits(plan):
                continue
            try:
                if not any(passes(self._less(plan, c)) for c in corridors) and passes(plan):
                    self._keep(plan)
            except _UNDECIDED:
                return cost
        return inf

    def _keep(self, plan: np.ndarray, like: Evaluation | None = None) -> None:
        """Rank a plan that has no spare circuit. `like` saves a check, if it is of this plan."""
        if plan.tobytes() in self._found:
            return
        problem, schedule = self._problem, self._problem.schedule(plan.tolist())
        if like:
            check = evaluation_of(problem, schedule, like, self._run)
        else:
            check = evaluate(problem, schedule, self._run)
        if not check.dc_feasible:
            raise SolverError("two DC checks of one plan disagree")
        self._found[plan.tobytes()] = check
        if self._staged:
            if any(_dominates(other, check) for other in self.ranked):
                return
            self.ranked = [other for other in self.ranked if not _dominates(check, other)]
        self.ranked = sorted([*self.ranked, check], key=lambda found: found.cost)

    def _final(self, plan: np.ndarray) -> np.ndarray:
        """The last stage's part of an array that has the stages end to end."""
        return plan.reshape(self._problem.stages, -1)[-1]

    def _capped(self, plan: np.ndarray, corridor: int, most: int) -> np.ndarray:
        """The plan with at most so many new circuits on a corridor, in every stage."""
        stages = plan.reshape(self._problem.stages, -1).copy()
        stages[:, corridor] = np.minimum(stages[:, corridor], most)
        return stages.ravel()

    def _less(self, plan: np.ndarray, corridor: int) -> np.ndarray:
        """The plan without the last circuit that it builds on a corridor, and on its bundle."""
        bundles = self._problem.allowed.bundles.values()
        fewer = self._final(plan)[corridor] - 1
        for c in next((members for members in bundles if corridor in members), [corridor]):
            plan = self._capped(plan, c, fewer)
        return plan

    def _dearest_first(self, chosen: np.ndarray) -> list[int]:
        prices = self._final(self._problem.prices)
        return sorted(np.flatnonzero(chosen).tolist(), key=lambda c: -prices[c])


def _dominates(one: Evaluation, other: Evaluation) -> bool:
    ends_within = np.less_equal(one.schedule[-1], other.schedule[-1]).all()
    return bool(ends_within) and not _below(other.cost, one.cost)
