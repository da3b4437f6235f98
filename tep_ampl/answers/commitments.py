"""Circuits that are already decided. To a method they exist, and the result then pays for them."""

from collections.abc import Sequence
from dataclasses import replace
from operator import add

from tep_ampl.engines.instance import ModelInstance, Table, Values
from tep_ampl.evaluation.evaluate import Evaluation, evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case
from tep_ampl.network.changes import narrowed
from tep_ampl.problem import Problem
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.problem.conditions import Conditions, Schedule
from tep_ampl.runtime.run import Progress, Run


def evaluation_of(
    problem: Problem, schedule: Schedule, like: Evaluation, run: Run | None = None
) -> Evaluation:
    """`evaluate`, with the results of `like` if that had the same grid in the same conditions.

    The DC check sees the circuits in service, and not which are new or how many more are allowed.
    """
    conditions = problem.conditions
    if _in_service(conditions, schedule) != _in_service(like.conditions, like.schedule):
        return evaluate(problem, schedule, run)
    return replace(like, problem=problem, schedule=schedule)


def _in_service(conditions: Conditions, schedule: Schedule) -> tuple[Conditions, Schedule]:
    """The conditions with no counts of circuits, and all the circuits of each stage."""
    case = conditions.case
    existing = [corridor.existing for corridor in case.corridors]
    routes = tuple(corridor._replace(existing=0, max_new=0) for corridor in case.corridors)
    bare = replace(conditions, case=replace(case, corridors=routes, commitments=()))
    return bare, tuple(tuple(map(add, existing, plan)) for plan in schedule)


class Committed:
    """A problem with `counts` of its new circuits built in the first stage.

    `rest` is the problem that is left, in which they exist. The methods named `whole_…` turn what
    holds for `rest` into what holds for the whole problem.
    """

    def __init__(self, problem: Problem, counts: Sequence[int]) -> None:
        self.problem, self.case, self.counts = problem, problem.case, tuple(map(int, counts))
        self.cost = problem.investment(self.counts * problem.stages)
        inner = narrowed(self.case, self.counts, (c.max_new for c in self.case.corridors))
        self.rest = problem.with_case(replace(inner, commitments=())) if self else problem

    @classmethod
    def of(cls, problem: Problem) -> "Committed":
        """The case's own. A study's rules and benefits count them, so there they stay new ones."""
        case, plain = problem.case, problem.satisfies(Assumption.PLAIN_COPIES)
        return cls(problem, case.min_new if plain else [0] * len(case.corridors))

    def __bool__(self) -> bool:
        return any(self.counts)

    def paying(self, run: Run) -> Run:
        """A run for `rest`, whose costs and bounds reach `run` as those of the whole plan."""

        def whole(cost: float | None) -> float | None:
            return None if cost is None else cost + self.cost

        def relay(step: Progress) -> None:
            run.report(step.stage, whole(step.cost), whole(step.bound))

        return run.part(listener=relay) if self else run

    def whole_case(self, rest: Case) -> Case:
        """The case within the limits of `rest`, which a method may have lowered."""
        if not self:
            return rest
        return self.case.with_max_new(map(add, (c.max_new for c in rest.corridors), self.counts))

    def whole_outcome(self, outcome: MethodResult) -> MethodResult:
        if not self:
            return outcome
        problem = self.problem.with_case(self.whole_case(outcome.case))
        others = outcome.alternatives

        def whole(check: Evaluation) -> Evaluation:
            schedule = tuple(tuple(map(add, plan, self.counts)) for plan in check.schedule)
            return evaluation_of(problem, schedule, check)

        return replace(
            outcome,
            problem=problem,
            check=outcome.check and whole(outcome.check),
            proven_bound=max(0.0, outcome.proven_bound) + self.cost,
            values=self._circuit_flows(outcome.values),
            alternatives=others and replace(others, plans=tuple(map(whole, others.plans))),
        )

    def _circuit_flows(self, values: Values) -> Values:
        """The flows of a model of one condition, with the committed circuits first of the new."""
        if "NewFlow" not in values or self.problem.conditions.several:
            return {}
        old = dict(values.get("ExistingFlow", {}))
        new: dict[tuple[int, ...], float] = {
            (c, k + self.counts[c - 1]): flow for (c, k), flow in values["NewFlow"].items()
        }
        for c, (corridor, count) in enumerate(
            zip(self.case.corridors, self.counts, strict=True), 1
        ):
            if count:
                each = old.get((c,), 0.0) / (corridor.existing + count)
                old[c,] = each * corridor.existing
                new |= {(c, k): each for k in range(1, count + 1)}
        return {"ExistingFlow": old, "NewFlow": new}

    def whole_instance(self, instance: ModelInstance) -> ModelInstance:
        """The model of `rest`, told which of its existing circuits are still to be paid for."""
        if not self or "committed" not in instance.model.declarations:
            return instance
        table = instance.data["CORRIDORS"]
        assert isinstance(table, Table)
        # The model's first copies of the grid are the stages, and only they have prices.
        paying = self.counts * self.problem.stages
        counts = paying + (0,) * (len(table.members) - len(paying))
        corridors = Table(table.members, {**table.params, "committed": counts})
        return replace(instance, data=instance.data | {"CORRIDORS": corridors})
