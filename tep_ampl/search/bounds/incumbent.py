"""The incumbent, which is the best plan so far, and the lower bounds that stand beside it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf

from numpy.linalg import LinAlgError

from tep_ampl.errors import InputError, SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, failing_conditions, unproven_failure
from tep_ampl.evaluation.operating_cost import Operation, operate
from tep_ampl.models.refinements import Judged
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import closes, refutes

SOLVER = "the solver"  # as the source of a bound
VERIFIED = "the verified search"
# What a solver, its licence, a factorisation or the machine can raise. SolverError is the first.
_BREAKDOWNS = (RuntimeError, InputError, LinAlgError, MemoryError, OSError)


class Incumbent:
    """Each bound is kept under its source, so that a plan which refutes one can strike it out."""

    def __init__(
        self, problem: Problem, run: Run, exact: bool = True, numerical_issue: str | None = None
    ) -> None:
        self.problem, self.run, self.stage_peaks = problem, run, Stack.of(problem)
        self.critical: Counter[Condition] = Counter()  # how often each has failed a plan
        self.exact = exact  # the model's plans are those that pass the DC check
        self.numerical_issue = numerical_issue  # why a solver's bound is no proof by itself
        self.plan: Plan | None = None
        self.cost = inf
        self.notes: list[str] = []
        self.breakdown: Exception | None = None
        self.refuted: set[str] = set()
        self.dead_end: str | None = None  # why the last attempt at a proof ended before its time
        self.least_in_doubt = inf  # a bound on the plans whose verdict or cost is unproven
        self.seconds_to_judge = 0.0  # the longest that a plan's pricing has taken
        self._overpriced: set[Plan] = set()  # perhaps: some hour has only a local minimum
        self._working: set[Plan] = set()
        self._costs: dict[Plan, float] = {}  # of the plans that were priced
        self._operations: dict[Plan, Operation] = {}  # of the best plan, and the last one
        self._bounds: dict[str, float] = {}
        self._verdicts: dict[tuple[int, Plan], bool] = {}

    @property
    def bound(self) -> float:
        """No plan costs less; inf if there is none."""
        bound = max([self.problem.least_cost, *self._bounds.values()])
        return self.cost if self.leaves_no_room(bound) else bound

    def bound_from(self, source: str) -> float:
        return self._bounds.get(source, self.problem.least_cost)

    def leaves_no_room(self, bound: float) -> bool:
        """No plan can cost as much as the bound and less than the best one."""
        whole = self.plan is not None and all(n == int(n) for n in self.plan)
        return bound >= self.cost - (self.problem.cost_step / 2 if whole else 0)

    @property
    def flows_bounded(self) -> bool:
        """If not, the models' caps on the flows are guesses."""
        return self.stage_peaks.case.grid.flows_bounded

    @property
    def gap_in_circuits(self) -> float:
        """The gap over the mean cost of the best plan's circuits: a measure of the work left."""
        if not (self.plan and self.cost):
            return inf
        return (1 - self.bound / self.cost) * sum(self.problem.last_stage(self.plan))

    @property
    def suspects(self) -> list[Condition]:
        """The conditions that have failed plans, the most often first."""
        return [condition for condition, _ in self.critical.copy().most_common()]

    @property
    def proven(self) -> bool:
        """The bound meets the cost, to within the gap that was asked for."""
        bound, gap = self.bound, self.run.options.gap
        if (
            self.exact and self.numerical_issue and not gap
        ):  # even a tolerance could hide a cheap circuit
            return bound == self.cost
        return bound == inf or closes(self.cost, bound, gap)

    @property
    def finished(self) -> bool:
        return self.proven or self.run.stopped

    def serves(self, stage: int, counts: Plan) -> bool:
        """The DC check's verdict on one stage's counts. It raises `SolverError` if it has none."""
        if (stage, counts) not in self._verdicts:
            self._verdicts[stage, counts] = self._passes(counts * self.problem.stages, stage)
        return self._verdicts[stage, counts]

    def works(self, plan: Plan) -> bool:
        """The plan is allowed, and passes the DC check."""
        try:
            if (
                plan not in self._working
                and self.problem.allowed.admits(plan)
                and self._passes(plan)
            ):
                self._working.add(plan)
            return plan in self._working
        except SolverError:  # one plan's numerical trouble must not end the search
            self._doubt(plan)
            return False

    def judged(self, plan: Plan, failing: Sequence[Condition], bound: float = -inf) -> Judged:
        """What a model may leave out, of a plan that fails these conditions or is not the best.

        `bound` is the model's for this plan. It stands if the check's verdict or cost is unproven.
        """
        if failing:
            stage = self.problem.conditions.stage_of(failing[0])
            alone, built = self.problem.conditions.alone(stage), self.problem.schedule(plan)[stage]
            if not unproven_failure(alone, (built,)):
                return Judged(plan, stage)
        if failing or plan in self._overpriced:
            self._doubt(plan, bound)
        return Judged(plan)

    def operation(self, plan: Plan) -> Operation | None:
        """The plan's least-cost dispatch in every hour, if the objective counts it."""
        if not self.problem.objective.total:
            return None
        if plan not in self._operations:
            began, kept = (
                self.run.elapsed,
                {p: o for p, o in self._operations.items() if p == self.plan},
            )
            self._operations = kept | {plan: operate(self.problem, self.problem.schedule(plan))}
            self.seconds_to_judge = max(self.seconds_to_judge, self.run.elapsed - began)
        return self._operations[plan]

    def cost_of(self, plan: Plan) -> float:
        """By the problem's objective."""
        if not self.problem.objective.total:
            return self.problem.investment(plan)
        if plan not in self._costs and (operation := self.operation(plan)):
            self._costs[plan] = self.problem.investment(plan) + operation.cost
            if not operation.proven.all():
                self._overpriced.add(plan)
        return self._costs[plan]

    def failing(self, plan: Plan, most: int, run: Run) -> list[Condition]:
        """Conditions to learn from. An empty list may also mean that the check could not tell."""
        try:
            return self._failing(plan, most, run, None)
        except (CheckStopped, SolverError):
            return []

    def improve(self, plan: Plan) -> None:
        """Take a plan that is known to work in the model, if it is the cheapest yet."""
        if (cost := self.cost_of(plan)) < self.cost:
            self.plan, self.cost = plan, cost
            self._strike_refuted()
            self.run.report(cost=cost)

    def set_bound(self, source: str, bound: float) -> None:
        """Replace what this source has proven.

        Where the caps on the flows are guesses, only the verified search proves anything.
        """
        if source not in self.refuted and (self.flows_bounded or source == VERIFIED):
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
            if self._bounds.pop(source, -inf) > self.problem.least_cost:
                self.note(f"A plan that works refuted a bound from {source}, which was dropped.")

    def _doubt(self, plan: Plan, bound: float = -inf) -> None:
        """It may work at a lower cost than the check found, so no bound may pass this one."""
        least = max(bound, self.problem.investment(plan) + self.problem.least_cost)
        self.least_in_doubt = min(self.least_in_doubt, least)

    def _passes(self, plan: Plan, stage: int | None = None) -> bool:
        self.critical.update(failing := self._failing(plan, 1, None, stage))
        return not failing

    def _failing(
        self, plan: Plan, most: int, run: Run | None, stage: int | None
    ) -> list[Condition]:
        conditions, schedule = self.problem.conditions, self.problem.schedule(plan)
        # Pricing checks every hour too. But a plan that fails a suspect need not be priced.
        priced = (
            self._operations.get(plan)
            if self.critical or stage is not None
            else self.operation(plan)
        )
        return failing_conditions(
            conditions, schedule, most, self.suspects, run, stage, operation=priced
        )

    def _strike_refuted(self) -> None:
        if self.cost != self.problem.least_cost:  # no bound matters to a free plan
            self.strike(*(s for s, bound in self._bounds.items() if refutes(self.cost, bound)))
