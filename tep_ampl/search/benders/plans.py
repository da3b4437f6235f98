"""Plans from Benders' master: by diving, and among the best plan's neighbours."""

from collections.abc import Iterator
from math import inf

import numpy as np

from tep_ampl.models.conditioning import find_numerical_issue
from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.benders.master import Master
from tep_ampl.search.bounds.incumbent import Incumbent

WHOLE = 1e-6
QUICK = 5  # a quick estimate solves one in so many of the sampled hours

_CONDITIONS_A_PLAN = 2
_UNEXPLAINED = 0.03  # of the gap: how far under the best plan's cost its estimate may stay
_SURELY_BUILT = 0.7
_MOST_SWAPS = 600


class PlanSearch:
    """Pricing every hour is slow, so a plan is priced only if its estimates leave it a chance."""

    def __init__(self, incumbent: Incumbent, master: Master) -> None:
        self.incumbent, self.master, self._problem = incumbent, master, incumbent.problem
        self.trusted = True  # no condition that is held has numbers that raise doubt
        self._estimates: dict[Plan, float] = {}

    def estimate(self, plan: Plan, cutoff: float) -> float:
        """A bound on the plan's cost, made no better than it takes to reach the cutoff."""
        if plan not in self._estimates:
            master, investment = self.master, self._problem.investment(plan)
            cost = investment + master.known(levels := master.levels_of(plan))
            for every in QUICK, 1:
                if cost >= cutoff:
                    return cost
                cost = investment + master.separate(levels, every)
            self._estimates[plan] = cost
        return self._estimates[plan]

    def offer(self, plan: Plan, run: Run) -> bool:
        """Check and price the plan, if it may be the best. Whether it is."""
        incumbent, before = self.incumbent, self.incumbent.cost
        if not (self._has_time(run) and self._problem.allowed.admits(plan)):
            return False
        if (
            plan != incumbent.plan
            and self.estimate(plan, before) < before
            and incumbent.works(plan)
        ):
            incumbent.improve(plan)
            if incumbent.cost < before:
                self.learn(run)
        return incumbent.cost < before

    def learn(self, run: Run) -> None:
        """Sample the hours in which the estimate of the best plan falls short."""
        incumbent, master = self.incumbent, self.master
        if (plan := incumbent.plan) and (operation := incumbent.operation(plan)):
            enough = _UNEXPLAINED * (incumbent.cost - max(incumbent.bound, master.floor))
            for pool, levels in zip(master.pools, master.levels_of(plan), strict=True):
                shares = pool.shares(levels)
                pool.cost.learn(shares, operation.cost_per_hour, enough / len(master.pools), run)
            self._estimates.clear()

    def rule_out(self, plan: Plan, bound: float, run: Run) -> bool:
        """Make a solution of the LP the incumbent, and then see that the LP can't find it again.

        False if there was no time to judge it.
        """
        incumbent, stack = self.incumbent, self.master.stack
        self.offer(plan, run)
        if not self._has_time(run):
            return False
        failing = []
        if self.estimate(plan, incumbent.cost) < incumbent.cost and not incumbent.works(plan):
            failing = incumbent.failing(plan, 2 * _CONDITIONS_A_PLAN, run)
        if fresh := [q for q in failing if q not in stack.held][:_CONDITIONS_A_PLAN]:
            stack = stack.holding([*(() if stack.held else self._problem.conditions.peaks), *fresh])
            self.trusted &= not find_numerical_issue(stack, run.options)
        else:
            stack = stack.refined(
                judged=(*stack.refinements.judged, incumbent.judged(plan, failing, bound))
            )
        self.master.load(stack)
        return True

    def dive(self, lower: np.ndarray, upper: np.ndarray, run: Run) -> None:
        """Build the steps of which the LP has most, one after another, or else bar them.

        A plan that fails brings its condition into the LP, and the dive goes on from there.
        """
        master, incumbent = self.master, self.incumbent
        lower, upper, last = lower.copy(), upper.copy(), None
        while not run.stopped:
            point = master.solve(lower, upper, inf)
            if point.exists:
                master.separate(point.levels, QUICK)
                point = master.solve(lower, upper, inf)
            if point.cost == -inf:
                return
            if point.cost >= incumbent.cost:
                if last is None:
                    return
                lower[last], upper[last], last = 0, 0, None
                continue
            fractions = np.where(point.decided < 1 - WHOLE, point.decided, 0)
            if fractions.max(initial=0) > WHOLE:
                lower[point.decided > _SURELY_BUILT] = 1
                lower[last := int(fractions.argmax())] = 1
                continue
            plan, held = master.plan_of(point.decided.round()), master.stack.held
            if self.offer(plan, run) or self.estimate(plan, incumbent.cost) >= incumbent.cost:
                return
            if incumbent.works(plan) or not self.rule_out(plan, self.estimate(plan, inf), run):
                return
            if master.stack.held == held:
                return

    def descend(self, run: Run) -> None:
        """Move to a neighbour of the best plan for as long as one has a lower estimate."""
        incumbent = self.incumbent
        while (start := incumbent.plan) and not run.stopped:
            plan, cost, path = start, self.estimate(start, inf), []
            while better := next(self._better_neighbours(plan, cost, run), None):
                path.append(plan := better)
                cost = self.estimate(plan, inf)
            if not any(self.offer(plan, incumbent.run) for plan in reversed(path[-2:])):
                return

    def _better_neighbours(self, plan: Plan, cost: float, run: Run) -> Iterator[Plan]:
        """One circuit fewer, then one more, then one for another. The cuts give the order."""
        problem, master = self._problem, self.master

        def promising(plans: list[Plan]) -> list[Plan]:
            allowed = (each for each in dict.fromkeys(plans) if problem.allowed.admits(each))
            known = {p: problem.investment(p) + master.known(master.levels_of(p)) for p in allowed}
            return sorted((p for p in known if known[p] < cost), key=known.__getitem__)

        def tried(plans: list[Plan]) -> Iterator[Plan]:
            for each in plans:
                if (
                    not run.stopped
                    and self.estimate(each, cost) < cost
                    and self._is_secure(each, run)
                ):
                    yield each

        fewer = list(self._changed(plan, -1))
        yield from tried(promising(fewer))
        yield from tried(more := promising(list(self._changed(plan, 1))))
        more.sort(key=lambda each: self.estimate(each, -inf))
        swaps = [tuple((np.add(a, b) - plan).tolist()) for a in more for b in fewer]
        yield from tried(promising(swaps[:_MOST_SWAPS]))

    def _has_time(self, run: Run) -> bool:
        """To price a plan, and then to check it for the report. A first plan is worth more."""
        needed = 2 * self.incumbent.seconds_to_judge if self.incumbent.plan else 0
        return run.remaining > needed

    def _is_secure(self, plan: Plan, run: Run) -> bool:
        """Where the master holds conditions, a plan is checked before the descent moves to it."""
        return not self.master.stack.held or self.incumbent.works(plan)

    def _changed(self, plan: Plan, step: int) -> Iterator[Plan]:
        """The plan with a circuit more or fewer in one corridor and its bundle, in some stages."""
        problem = self._problem
        schedule = np.array(problem.schedule(plan))
        bundle_of = {c: members for members in problem.allowed.bundles.values() for c in members}
        spans = [(t, stop) for t in range(problem.stages) for stop in {t + 1, problem.stages}]
        for c in np.flatnonzero(schedule[-1] if step < 0 else problem.case.grid.max_new).tolist():
            for first, stop in spans:
                changed = schedule.copy()
                changed[first:stop, bundle_of.get(c, c)] += step
                yield tuple(changed.ravel().tolist())
