"""The tables of a result, for Python and for JSON. pandas is loaded only for a DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tep_ampl.answers.reasons import Reasons, Shortfall
from tep_ampl.answers.schedule_reasons import ScheduleReasons, additions
from tep_ampl.evaluation.evaluate import Evaluation, Verdict
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Condition, Conditions, Schedule

if TYPE_CHECKING:
    import pandas as pd

_PLAN = ("corridor", "from", "to", "added")
_FLOWS = ("corridor", "from", "to", "existing", "added", "capacity_mw", "flow_mw", "loading")
_BUSES = ("bus", "demand_mw", "generation_mw", "shed_mw", "angle_deg")
_REASONS = (*_PLAN, "shed_mw", "stranded_mw", "overloaded")
_CONDITIONS = (
    "condition", "year", "scenario", "outage", "passes", "shed_mw", "stranded_mw", "loading",
    "fullest",
)  # fmt: skip


class Rows(NamedTuple):
    columns: tuple[str, ...]
    values: Sequence[tuple[Any, ...]] = ()

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.values, columns=list(self.columns))

    def json(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.values]


def _built(case: Case, c: int, added: float) -> tuple[Any, ...]:
    return *case.corridors[c][:3], int(added) if added == int(added) else float(added)


def _year(conditions: Conditions, stage: int) -> tuple[int | None, ...]:
    """The cell of a column that only a case with several stages has."""
    return (conditions.years[stage],) * (len(conditions.years) > 1)


def _year_column(conditions: Conditions | None) -> tuple[str, ...]:
    return ("year",) if conditions and len(conditions.years) > 1 else ()


def plan_rows(check: PowerFlow | None, plan: Sequence[float] | None = None) -> Rows:
    """Of the checked plan, or of another `plan` for its case."""
    if check is None:
        return Rows(_PLAN)
    counts = enumerate(check.plan if plan is None else plan)
    return Rows(_PLAN, [_built(check.case, c, added) for c, added in counts if added])


def schedule_rows(conditions: Conditions, schedule: Schedule) -> Rows:
    rows = [
        (*_built(conditions.case, c, added), *_year(conditions, stage))
        for (stage, c), added in additions(schedule).items()
    ]
    return Rows((*_PLAN, *_year_column(conditions)), rows)


def flow_rows(check: PowerFlow | None) -> Rows:
    if check is None:
        return Rows(_FLOWS)
    states = zip(check.case.corridors, check.plan, check.flow, check.loading, strict=True)
    rows = [
        (c.id, c.from_bus, c.to_bus, c.existing, n, (c.existing + n) * c.capacity_mw, *state)
        for c, n, *state in states
        if c.existing + n
    ]
    return Rows(_FLOWS, rows)


def bus_rows(check: PowerFlow | None) -> Rows:
    if check is None:
        return Rows(_BUSES)
    angles = np.degrees(check.angle)
    states = zip(check.case.buses, check.generation, check.shed, angles, strict=True)
    return Rows(_BUSES, [(bus.label, bus.demand_mw, *state) for bus, *state in states])


def condition_rows(check: Evaluation | PowerFlow | None, most: int | None = None) -> Rows:
    """The worst first. A case with no outages or scenarios is one condition."""
    if check is None:
        return Rows(_CONDITIONS)
    if isinstance(check, Evaluation):
        return Rows(_CONDITIONS, [_judged(check.conditions, v) for v in check.verdicts[:most]])
    loading = check.forced_loading
    fullest = int(loading.argmax()) if loading.any() else None
    faults = check.shed_mw, check.spill_mw, check.obstacle
    verdict = Verdict(Condition(0), *faults, loading.max(initial=0), fullest)
    return Rows(_CONDITIONS, [_judged(Conditions(check.case), verdict)])


def _judged(conditions: Conditions, verdict: Verdict) -> tuple[Any, ...]:
    def corridor(position: int | None) -> str | None:
        return None if position is None else conditions.case.corridors[position].id

    condition = verdict.condition
    snapshot = conditions.snapshots[condition.snapshot]
    return (
        conditions.name(condition), snapshot.year, snapshot.scenario or None,
        corridor(condition.lost), bool(verdict.passes), float(verdict.shed_mw),
        float(verdict.spill_mw), float(verdict.loading), corridor(verdict.fullest),
    )  # fmt: skip


def reason_rows(check: PowerFlow, reasons: Reasons) -> Rows:
    rows = [
        (*_built(check.case, c, check.plan[c]), *_effects(check.case, shortfall))
        for c, shortfall in reasons.with_one_fewer.items()
    ]
    return Rows(_REASONS, rows)


def schedule_reason_rows(conditions: Conditions, reasons: ScheduleReasons) -> Rows:
    case, rows = conditions.case, []
    for reason in reasons.rows:
        needed_in = conditions.name(reason.condition) if reason.condition else None
        built = _built(case, reason.corridor, reason.added)
        effects = _effects(case, reason.shortfall)
        rows.append((*built, *effects, *_year(conditions, reason.stage), needed_in))
    return no_reasons(conditions)._replace(values=rows)


def no_reasons(conditions: Conditions | None) -> Rows:
    return Rows((*_REASONS, *_year_column(conditions), "condition") if conditions else _REASONS)


def _effects(case: Case, shortfall: Shortfall | None) -> tuple[Any, ...]:
    if shortfall is None:
        return None, None, None
    overloaded = [case.corridors[c].id for c, _ in shortfall.overloads]
    return shortfall.shed_mw, shortfall.spill_mw, overloaded
