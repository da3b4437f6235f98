"""The tables of a result, for Python and for JSON. pandas is loaded only for a DataFrame."""

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tep_ampl.answers.reasons import Reason, additions
from tep_ampl.evaluation.evaluate import Evaluation, Verdict
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.problem.conditions import Conditions, Schedule

if TYPE_CHECKING:
    import pandas as pd

_PLAN = ("corridor", "from", "to", "added")
_FLOWS: tuple[str, ...] = (
    "corridor",
    "from",
    "to",
    "existing",
    "added",
    "capacity_mw",
    "flow_mw",
    "loading",
)
_BUSES = ("bus", "demand_mw", "generation_mw", "shed_mw", "angle_deg")
_REASONS = (*_PLAN, "shed_mw", "stranded_mw", "overloaded", "year", "condition")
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


def _rows(conditions: Conditions, columns: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> Rows:
    """A plan's rows, with a year only for several stages, and a condition only if any is stated."""
    needed = {"year": len(conditions.years) > 1, "condition": conditions.stated}
    kept = [needed.get(column, True) for column in columns]
    return Rows(tuple(compress(columns, kept)), [tuple(compress(row, kept)) for row in rows])


def _built(conditions: Conditions, c: int, added: float) -> tuple[Any, ...]:
    corridor, count = conditions.case.corridors[c], int(added) if added % 1 == 0 else float(added)
    return corridor.id, corridor.from_bus, corridor.to_bus, count


def plan_rows(conditions: Conditions, schedule: Schedule | None) -> Rows:
    added = additions(schedule) if schedule else {}
    rows = [(*_built(conditions, c, n), conditions.years[t]) for (t, c), n in added.items()]
    return _rows(conditions, (*_PLAN, "year"), rows)


def reason_rows(conditions: Conditions, reasons: Sequence[Reason]) -> Rows:
    rows = []
    for reason in reasons:
        effects: tuple[Any, ...] = None, None, None
        if shortfall := reason.shortfall:
            overloaded = [conditions.case.corridors[c].id for c, _ in shortfall.overloads]
            effects = shortfall.shed_mw, shortfall.spill_mw, overloaded
        name = conditions.name(reason.condition) if reason.condition else None
        built = _built(conditions, reason.corridor, reason.added)
        rows.append((*built, *effects, conditions.years[reason.stage], name))
    return _rows(conditions, _REASONS, rows)


def flow_rows(flow: PowerFlow | None) -> Rows:
    if flow is None:
        return Rows(_FLOWS)
    columns, figures = _FLOWS, [flow.flow, flow.loading]
    if flow.case.lossy:
        columns, figures = (*_FLOWS, "loss_mw"), [*figures, flow.loss]
    rows = [
        (c.id, c.from_bus, c.to_bus, c.existing, n, (c.existing + n) * c.capacity_mw, *state)
        for c, n, *state in zip(flow.case.corridors, flow.plan, *figures, strict=True)
        if c.existing + n
    ]
    return Rows(columns, rows)


def bus_rows(flow: PowerFlow | None) -> Rows:
    if flow is None:
        return Rows(_BUSES)
    angles = np.degrees(flow.angle)
    states = zip(flow.case.buses, flow.generation, flow.shed, angles, strict=True)
    return Rows(_BUSES, [(bus.label, bus.demand_mw, *state) for bus, *state in states])


def condition_rows(check: Evaluation | None, most: int | None = None) -> Rows:
    """A row for each condition, the worst first. A plain case has one."""
    if check is None:
        return Rows(_CONDITIONS)
    return Rows(_CONDITIONS, [_verdict_row(check.conditions, v) for v in check.verdicts[:most]])


def _verdict_row(conditions: Conditions, verdict: Verdict) -> tuple[Any, ...]:
    def corridor(position: int | None) -> str | None:
        return None if position is None else conditions.case.corridors[position].id

    condition = verdict.condition
    snapshot = conditions.snapshots[condition.snapshot]
    outage = conditions.contingency(condition.lost).name or corridor(condition.lost)
    return (
        conditions.name(condition), snapshot.year, snapshot.scenario or None,
        outage, bool(verdict.passes), float(verdict.shed_mw),
        float(verdict.spill_mw), float(verdict.loading), corridor(verdict.fullest),
    )  # fmt: skip
