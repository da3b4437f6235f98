"""Circuits that are already decided. To a method they exist, and the result then pays for them."""

from collections.abc import Sequence
from dataclasses import replace
from operator import add
from typing import cast

from tep_ampl.engines.instance import ModelInstance, Table, Values
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case
from tep_ampl.network.conditions import Conditions
from tep_ampl.network.powerflow import PowerFlow
from tep_ampl.network.schedule_check import check_schedule
from tep_ampl.runtime.run import Progress, Run


class Committed:
    """Goes between a case and `rest`, the case in which `counts` of its new circuits exist.

    They are built in the first stage, whose costs count by `factor`.
    """

    def __init__(self, case: Case, counts: Sequence[int], factor: float = 1.0) -> None:
        self.case, self.counts = case, tuple(map(int, counts))
        self.cost = factor * case.cost_of(self.counts)
        corridors = tuple(
            c._replace(existing=c.existing + n, max_new=c.max_new - n) if n else c
            for c, n in zip(case.corridors, self.counts, strict=True)
        )
        self.rest = replace(case, corridors=corridors, commitments=()) if self else case

    def __bool__(self) -> bool:
        return any(self.counts)

    def paying(self, run: Run) -> Run:
        """A run for `rest`, whose costs and bounds reach `run` as those of the whole plan."""

        def relay(step: Progress) -> None:
            run.report(step.stage, *(None if n is None else n + self.cost for n in step[2:]))

        return run.part(listener=relay) if self else run

    def whole_case(self, rest: Case) -> Case:
        """The case within the limits of `rest`, which a method may have lowered."""
        if not self:
            return rest
        return self.case.with_max_new(map(add, (c.max_new for c in rest.corridors), self.counts))

    def whole_outcome(self, outcome: MethodResult) -> MethodResult:
        if not self:
            return outcome
        case, others = self.whole_case(outcome.case), outcome.alternatives

        def whole(check: PowerFlow) -> PowerFlow:  # the circuits are the same, so the flows are
            return replace(check, case=case, plan=tuple(map(add, check.plan, self.counts)))

        if outcome.conditions:
            outcome = self._whole_schedule(outcome, replace(outcome.conditions, case=case))
        elif outcome.check:
            outcome = replace(outcome, check=whole(outcome.check))
        return replace(
            outcome,
            case=case,
            proven_bound=max(0.0, outcome.proven_bound) + self.cost,
            values=self._circuit_flows(outcome.values),
            alternatives=others and replace(others, plans=tuple(map(whole, others.plans))),
        )

    def _whole_schedule(self, outcome: MethodResult, conditions: Conditions) -> MethodResult:
        if not (check := outcome.schedule_check):
            return replace(outcome, conditions=conditions)
        schedule = tuple(tuple(map(add, plan, self.counts)) for plan in check.schedule)
        return outcome.with_schedule(check_schedule(conditions, schedule))

    def _circuit_flows(self, values: Values) -> Values:
        """A model's flows, with the committed circuits first among the new ones."""
        if "NewFlow" not in values:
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
        counts = self.counts
        if "CONDITIONS" in instance.data:  # the first copies are the stages, which pay for them
            paying = counts * int(cast(float, instance.data["stage_count"]))
            counts = paying + (0,) * (len(table.members) - len(paying))
        corridors = Table(table.members, {**table.params, "committed": counts})
        return replace(instance, data=instance.data | {"CORRIDORS": corridors})
