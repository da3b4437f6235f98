"""Plans from Benders' master: by diving, and among the best plan's neighbours."""

from collections.abc import Callable
from functools import partial
from itertools import islice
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
            path = [start]
            while any(self._follow(moves(path[-1]), path, run) for moves in self._neighbourhoods):
                pass
            if not any(self.offer(plan, incumbent.run) for plan in reversed(path[-2:])):
                return

    @property
    def _neighbourhoods(self) -> tuple[Callable[[Plan], list[np.ndarray]], ...]:
        return partial(self._moves, step=-1), partial(self._moves, step=1), self._swaps

    def _follow(self, moves: list[np.ndarray], path: list[Plan], run: Run) -> bool:
        """Make each move that gains, in the order of the cuts' ranking. False if none does."""
        before = len(path)
        for move in self._promising(path[-1], moves) if not run.stopped else ():
            plan, cost = _moved(path[-1], move), self.estimate(path[-1], inf)
            if run.stopped:
                break
            allowed = self._problem.allowed.admits(plan)
            if allowed and self.estimate(plan, cost) < cost and self._is_secure(plan):
                path.append(plan)
        return len(path) > before

    def _promising(self, plan: Plan, moves: list[np.ndarray]) -> list[np.ndarray]:
        cost, admits = self.estimate(plan, inf), self._problem.allowed.admits
        plans = (_moved(plan, move) for move in moves)
        known = np.array([self.estimate(each, -inf) if admits(each) else inf for each in plans])
        return [moves[k] for k in np.argsort(known, kind="stable") if known[k] < cost]

    def _swaps(self, plan: Plan) -> list[np.ndarray]:
        """One circuit for another, where the first comes nearest to paying for itself."""
        admits = self._problem.allowed.admits
        more = [move for move in self._moves(plan, 1) if admits(_moved(plan, move))]
        more.sort(key=lambda move: self.estimate(_moved(plan, move), -inf))
        fewer = self._moves(plan, -1)
        # A rule may allow a circuit only in another's place.
        barred = [m for m in self._moves(plan, 1) if not admits(_moved(plan, m))]
        swaps = (a + b for a in (*more[: _MOST_SWAPS // (1 + len(fewer))], *barred) for b in fewer)
        return list(islice((move for move in swaps if admits(_moved(plan, move))), 2 * _MOST_SWAPS))

    def _has_time(self, run: Run) -> bool:
        """To price a plan, and then to check it for the report. A first plan is worth more."""
        needed = 2 * self.incumbent.seconds_to_judge if self.incumbent.plan else 0
        return run.remaining > needed

    def _is_secure(self, plan: Plan) -> bool:
        """Where the master holds conditions, a plan is checked before the descent moves to it."""
        return not self.master.stack.held or self.incumbent.works(plan)

    def _moves(self, plan: Plan, step: int) -> list[np.ndarray]:
        """A circuit more or fewer in one corridor and its bundle, in one stage or from it on."""
        problem, moves = self._problem, []
        schedule = np.array(problem.schedule(plan))
        room = schedule if step < 0 else problem.schedule(problem.allowed.bounds.most) - schedule
        bundle_of = {c: members for members in problem.allowed.bundles.values() for c in members}
        for first, c in np.argwhere(room > 0).tolist():
            for stop in {first + 1, problem.stages}:
                move = np.zeros(schedule.shape, np.int8)
                move[first:stop, bundle_of.get(c, c)] = step
                moves.append(move.ravel())
        return moves


def _moved(plan: Plan, move: np.ndarray) -> Plan:
    return tuple(np.add(plan, move).tolist())
