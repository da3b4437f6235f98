"""A model's best plan, and the bounds that still stand beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from math import gcd, inf, lcm

from numpy.linalg import LinAlgError

from tep_ampl.errors import InputError
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.tightening import Tightening
from tep_ampl.tolerance import closes, refutes

SOLVER = "the solver"  # as the source of a bound
VERIFIED = "the verified search"
# What a solver, its licence, a factorisation or the machine can raise. SolverError is the first.
_BREAKDOWNS = (RuntimeError, InputError, LinAlgError, MemoryError, OSError)


class Ledger:
    """Each bound is kept under its source, so that a plan which refutes one can strike it out."""

    stages = 1  # a plan holds each stage's counts, end to end

    def __init__(self, case: Case, run: Run, exact: bool, doubt: str | None) -> None:
        self.case, self.run = case, run
        self.exact = exact  # the model's plans are those that pass the DC check
        self.doubt = doubt  # why a solver's bound is no proof by itself
        self.plan: Plan | None = None
        self.cost = inf
        self.notes: list[str] = []
        self.breakdown: Exception | None = None
        self.refuted: set[str] = set()
        self.dead_end: str | None = None  # why the last attempt at a proof ended before its time
        self._bounds: dict[str, float] = {}
        self._verdicts: dict[tuple[int, Plan], bool] = {}

    @property
    def bound(self) -> float:
        """No plan costs less; inf if there is none."""
        bound = max([0.0, *self._bounds.values()])
        return self.cost if self.leaves_no_room(bound) else bound

    def bound_from(self, source: str) -> float:
        return self._bounds.get(source, 0.0)

    def leaves_no_room(self, bound: float) -> bool:
        """No plan can cost as much as the bound and less than the best one."""
        whole = self.plan is not None and all(n == int(n) for n in self.plan)
        return bound >= self.cost - (self._cost_step / 2 if whole else 0)

    @property
    def proven(self) -> bool:
        """The bound meets the cost, to within the gap that was asked for."""
        bound, gap = self.bound, self.run.options.gap
        if self.exact and self.doubt and not gap:  # even a tolerance could hide a cheap circuit
            return bound == self.cost
        return bound == inf or closes(self.cost, bound, gap)

    @property
    def finished(self) -> bool:
        return self.proven or self.run.stopped

    def serves(self, stage: int, counts: Plan) -> bool:
        """The DC check's verdict on one stage's counts. It raises `SolverError` if it has none."""
        if (stage, counts) not in self._verdicts:
            self._verdicts[stage, counts] = self._check_stage(stage, counts)
        return self._verdicts[stage, counts]

    def tightening_of(self, model: str) -> Tightening:
        """A fresh one that holds for every working plan, with a row of states for each count."""
        return Tightening(Hull(self.case, model))

    def improve(self, plan: Plan) -> None:
        """Take a plan that is known to work in the model, if it is the cheapest yet."""
        if (cost := self.case.cost_of(plan)) < self.cost:
            self.plan, self.cost = plan, cost
            self._strike_refuted()
            self.run.report(cost=cost)

    def set_bound(self, source: str, bound: float) -> None:
        """Replace what this source has proven.

        Where the caps on the flows are guesses, only the verified search proves anything.
        """
        if source not in self.refuted and (self.case.grid.flows_bounded or source == VERIFIED):
            self._bounds[source] = bound
            self._strike_refuted()
            self.run.report(bound=self.bound)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    @contextmanager
    def surviving(self, step: str) -> Iterator[None]:
        """A step that breaks down is noted, and costs nothing that was found before it."""
        try:
            yield
        except _BREAKDOWNS as error:
            self.breakdown = error
            cause = str(error).rstrip(".") or "out of memory"
            self.note(f"{step} failed, and the run went on without it: {cause}.")

    def raise_if_empty_handed(self) -> None:
        """With neither a plan nor a proof to report, a breakdown is the result."""
        if self.breakdown and self.plan is None and not self.proven:
            raise self.breakdown

    def strike(self, *sources: str) -> None:
        """Drop what these sources have proven, and hear no more from them."""
        for source in sources:
            self.refuted.add(source)
            if self._bounds.pop(source, 0) > 0:
                self.note(f"A plan that works refuted a bound from {source}, which was dropped.")

    def _check_stage(self, stage: int, counts: Plan) -> bool:
        return check_plan(self.case, counts).dc_feasible

    def _strike_refuted(self) -> None:
        if self.cost:  # no bound matters to a free plan
            self.strike(*(s for s, bound in self._bounds.items() if refutes(self.cost, bound)))

    @cached_property
    def _cost_step(self) -> float:
        """The greatest amount that divides every price, and so every plan's cost."""
        prices = {c.cost for c in self.case.corridors if c.max_new}
        exact = [Fraction(repr(float(price))) for price in prices]
        return gcd(*(p.numerator for p in exact)) / lcm(*(p.denominator for p in exact))
