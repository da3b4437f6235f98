"""The next cheapest plans that have no spare circuit.

Given a plan P that works, any other plan either has fewer circuits than P on some corridor, or
contains P. Those of the first kind fall into boxes, least <= plan <= most, one for each corridor
of P. A box is an ordinary case, and its cheapest plan splits it again (Lawler's method). Those of
the second kind nearly always have a spare circuit, but not always, since one more circuit can break
a plan and another mend it. They are tried one by one, the cheapest first.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from tep_ampl.answers.commitments import Committed
from tep_ampl.answers.supersets import supersets
from tep_ampl.answers.timed_checks import TimedChecks, Undecided
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.method_result import Alternatives, MethodResult
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.tolerance import closes

Solver = Callable[[Case, Run, Sequence[Plan]], MethodResult]  # the plans are known to work

_FIRST_SECONDS = 4.0  # a box's least time. One that needs more waits, and then gets _GROWTH times
_GROWTH = 4
_HASTY_TRIES = 4
_SUPERSET_SECONDS = 20.0  # or as long as the boxes took: there may be too many to try


@dataclass(eq=False)
class _Box:
    least: np.ndarray
    most: np.ndarray
    bound: float  # on the cost of its plans
    tries: int = 0


def _part_until(run: Run, seconds: float, cutoff: float) -> Run:
    """A part of a run that also stops once its bound reaches a cutoff."""

    def listen(step: Progress) -> None:
        if step.bound is not None and step.bound >= cutoff:
            part.abandon()

    part = run.part(seconds, listener=listen, checkpoint=None)
    return part


def with_alternatives(outcome: MethodResult, count: int, solve: Solver, run: Run) -> MethodResult:
    """An exact method's outcome with `count` more plans. A cheaper one replaces its own."""
    assert outcome.check is not None
    ranking = _Ranking(outcome.check, count + 1, solve, run)
    ranking.search_boxes(outcome)
    box_floor = ranking.box_floor
    floor = min(box_floor, ranking.search_supersets())
    best, *others = ranking.cheapest or [outcome.check]

    def proven_by(bound: float) -> int:
        return sum(not _below(bound, other.cost) for other in others)

    return replace(
        outcome,
        check=best,
        proven_bound=max(outcome.proven_bound, min(box_floor, best.cost)),
        values=outcome.values if best.plan == outcome.check.plan else {},
        alternatives=Alternatives(
            count, tuple(others), proven_by(floor), proven_by(box_floor), floor == inf
        ),
    )


def _below(bound: float, cost: float) -> bool:
    """Whether the bound leaves room for a plan that is cheaper than this."""
    return bound < cost and not closes(cost, bound)


class _Ranking:
    def __init__(self, first: PowerFlow, wanted: int, solve: Solver, run: Run) -> None:
        case = first.case
        self._case, self._wanted, self._solve, self._run = case, wanted, solve, run
        self._prices = case.grid.cost
        self._check = TimedChecks(case, run)
        self._latest = first  # of the plans that work
        self._verdicts: dict[bytes, bool] = {}
        self._found: dict[bytes, PowerFlow] = {}  # the plans with no spare circuit
        self._boxes: list[_Box] = []
        self._roots: dict[bytes, np.ndarray] = {}  # plans whose supersets have left the boxes
        self._doubt = inf  # the least bound of the boxes that a solver left without a proof
        self.cheapest: list[PowerFlow] = []

    @property
    def _cutoff(self) -> float:
        return self.cheapest[-1].cost if len(self.cheapest) == self._wanted else inf

    @property
    def box_floor(self) -> float:
        """No plan costs less, save those that were found and those that contain one of them."""
        return min([self._doubt, *(box.bound for box in self._boxes)])

    def search_boxes(self, first: MethodResult) -> None:
        most = self._case.grid.max_new.astype(np.int8)
        whole = _Box(np.zeros_like(most), most, 0.0)
        self._boxes.append(whole)
        self._take(whole, first, cut_short=True)
        seconds = max(_FIRST_SECONDS, first.seconds)
        while not self._check.out_of_time:
            if not (boxes := [box for box in self._boxes if _below(box.bound, self._cutoff)]):
                return
            # Of equals, the one with the most decided is the quickest.
            box = min(boxes, key=lambda b: (b.tries, b.bound, -self._prices @ b.least))
            lacking = self._wanted - len(self.cheapest)
            self._run.report(f"finding alternatives: {len(self.cheapest[1:])} so far")
            share = self._run.remaining / min(len(boxes), lacking + 2)
            self._solve_box(box, min(seconds * _GROWTH**box.tries, share))

    def _solve_box(self, box: _Box, seconds: float) -> None:
        fixed = Committed(self._case.with_max_new(box.most), box.least.tolist())
        known = (np.array(check.plan) for check in self.cheapest)
        leads = [
            tuple((plan - box.least).tolist())
            for plan in known
            if (box.least <= plan).all() and (plan <= box.most).all()
        ]
        # A bound on the way may not hold up, so a box that keeps coming back is solved to the end.
        cutoff = self._cutoff - fixed.cost if box.tries < _HASTY_TRIES else inf
        part = _part_until(self._run, seconds, cutoff)
        try:
            outcome = fixed.whole_outcome(self._solve(fixed.rest, part, leads))
        except SolverError:
            outcome = MethodResult(self._case, "", None, box.bound, part.elapsed, part.options)
        box.tries += 1
        self._take(box, outcome, cut_short=part.remaining < seconds / 2)

    def _take(self, box: _Box, outcome: MethodResult, cut_short: bool) -> None:
        """Keep a box's plan, and split the box by it unless more time could still settle it."""
        cost = inf if outcome.cost is None else outcome.cost
        box.bound = max(box.bound, inf if outcome.bound is None else outcome.bound)
        settled = not _below(box.bound, cost) or closes(cost, box.bound, self._run.options.gap)
        plan = None
        if outcome.check:
            try:
                plan = self._without_spares(outcome.check, box.least, outcome.bound or 0.0)
            except Undecided:
                settled, cut_short, cost = False, False, inf
        if settled or not cut_short:
            if _below(box.bound, cost):
                self._doubt = min(self._doubt, box.bound)
            box.bound, box.tries = cost, 0
        if plan is not None and (box.bound == cost or self._cutoff == inf):
            self._split(box, plan)

    def _split(self, box: _Box, plan: np.ndarray) -> None:
        self._boxes.remove(box)
        self._roots[plan.tobytes()] = plan
        least = box.least.copy()
        for c in self._dearest_first(plan > least):
            most = box.most.copy()
            most[c] = plan[c] - 1
            bound = max(box.bound, float(self._prices @ least))
            self._boxes.append(_Box(least.copy(), most, bound, box.tries))
            least[c] = plan[c]

    def _without_spares(self, check: PowerFlow, least: np.ndarray, bound: float) -> np.ndarray:
        """Take spare circuits out of a box's plan until none is left, and keep the result."""
        plan = np.array(check.plan, np.int8)
        self._verdicts[plan.tobytes()], self._latest = True, check

        def may_work(fewer: np.ndarray) -> bool:
            inside = (fewer >= least).all()
            return not (inside and _below(float(self._prices @ fewer), bound))

        while plan.tobytes() not in self._found:
            smaller = (_less(plan, c) for c in self._dearest_first(plan > 0))
            spared = next((p for p in smaller if may_work(p) and self._works(p)), None)
            if spared is None:
                self._keep(plan)
            else:
                plan = spared
        return plan

    def search_supersets(self) -> float:
        """Return the cost below which every plan that contains a root has been tried."""
        part = self._run.part(max(_SUPERSET_SECONDS, self._run.elapsed))
        self._run.report("ranking the alternatives")
        for cost, plan, added in supersets(self._case, list(self._roots.values())):
            if part.stopped or not _below(cost, self._cutoff):
                return cost
            # Taking the dearest addition out nearly always works, and was often tried already.
            corridors = [*reversed(added), *np.flatnonzero(plan).tolist()]
            try:
                if not any(self._works(_less(plan, c)) for c in corridors) and self._works(plan):
                    self._keep(plan)
            except Undecided:
                return cost
        return inf

    def _works(self, plan: np.ndarray) -> bool:
        if (key := plan.tobytes()) not in self._verdicts:
            check = self._check.if_passing(plan.tolist(), self._latest)
            self._verdicts[key], self._latest = bool(check), check or self._latest
        return self._verdicts[key]

    def _keep(self, plan: np.ndarray) -> None:
        counts, check = tuple(plan.tolist()), replace(self._latest, case=self._case)
        if check.plan != counts:
            if not (again := self._check.if_passing(counts, check)):
                raise Undecided
            check = again
        self._found.setdefault(plan.tobytes(), check)
        self.cheapest = sorted(self._found.values(), key=lambda found: found.cost)[: self._wanted]

    def _dearest_first(self, chosen: np.ndarray) -> list[int]:
        return sorted(np.flatnonzero(chosen).tolist(), key=lambda c: -self._prices[c])


def _less(plan: np.ndarray, corridor: int) -> np.ndarray:
    fewer = plan.copy()
    fewer[corridor] -= 1
    return fewer
