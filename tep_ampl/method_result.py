"""What a method found, with a status that claims no more than was proven."""

from dataclasses import dataclass, field
from decimal import Decimal
from math import inf

from tep_ampl.engines.answer import Effort, Status
from tep_ampl.engines.instance import Values
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.runtime.run import Progress, RunOptions
from tep_ampl.tolerance import closes, refutes

_LEAST_SAMPLE_SECONDS = 600.0
_TIME_UNITS = ("hours", 3600), ("minutes", 60), ("seconds", 1)


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The next cheapest plans that have no spare circuit.

    With stages, a plan is left out if another costs no more and ends with only circuits that it
    ends with too.
    """

    asked: int
    plans: tuple[Evaluation, ...]  # the cheapest first
    proven: int  # so many of the first are proven to have no cheaper one missing
    nearly_proven: int  # the same, if plans that contain a cheaper plan are left aside
    exhaustive: bool  # it is proven that there are no others

    def in_all(self, best: Evaluation) -> list[int]:
        """The circuits that `best` and every alternative build, by corridor."""
        plans = (check.plan for check in (best, *self.plans))
        return [int(min(counts)) for counts in zip(*plans, strict=True)]

    @staticmethod
    def extra_cost(other: Evaluation, best: Evaluation) -> float:
        return float(Decimal(str(other.cost)) - Decimal(str(best.cost)))  # 0.2, not 0.199999999


@dataclass(frozen=True)
class ProofWork:
    """The seconds of a split proof, summed over its workers and over the runs of its checkpoint."""

    spent: float
    left: float  # an estimate, or 0 once the proof has ended

    @property
    def whole(self) -> float:
        return self.spent + self.left

    @property
    def premature(self) -> bool:
        """The estimate reaches far beyond a short sample, and can be over ten times too low."""
        return self.spent < min(self.left, _LEAST_SAMPLE_SECONDS)

    @property
    def note(self) -> str:
        caveat = " After so short a run, that can be over ten times too low."
        return f"By a rough estimate, the proof is {self}.{caveat if self.premature else ''}"

    def __str__(self) -> str:
        unit, seconds = next(pair for pair in _TIME_UNITS if self.left >= pair[1] or pair[1] == 1)
        left = float(f"{self.left / seconds:.2g}")
        return f"{self.spent / self.whole:.0%} done, with {left:,g} core-{unit} left"


@dataclass(frozen=True, eq=False)
class MethodResult:
    problem: Problem  # with the n̄ that the status holds for
    model: str
    check: Evaluation | None  # the plan with its DC check, if there is a plan
    proven_bound: float  # inf proves that there is no plan
    seconds: float
    options: RunOptions
    history: tuple[Progress, ...] = ()
    cuts: tuple[Cut, ...] = ()
    values: Values = field(default_factory=dict)  # the model's own variables
    effort: Effort = Effort()
    solver: str = ""
    notes: tuple[str, ...] = ()  # sentences that every report of it must show
    alternatives: Alternatives | None = None
    proof_work: ProofWork | None = None
    held: tuple[Condition, ...] = ()  # by the cycles method's last model

    @property
    def case(self) -> Case:
        return self.problem.case

    @property
    def cost(self) -> float | None:
        """With stages, the present cost."""
        return self.check.cost if self.check else None

    @property
    def status(self) -> Status:
        if self.cost is None:
            return "infeasible" if self.proven_bound == inf else "no_solution"
        return "optimal" if self.bound == self.cost else "feasible"

    @property
    def bound(self) -> float | None:
        bound = max(self.problem.least_cost, self.proven_bound)
        if self.cost is not None and refutes(self.cost, bound):
            return self.problem.least_cost
        if self.cost is not None and closes(self.cost, bound):
            return self.cost
        return bound if bound < inf else None

    @property
    def gap(self) -> float | None:
        if self.cost is None or self.bound is None:
            return None
        return (self.cost - self.bound) / abs(self.cost) if self.cost else 0.0
