"""The tables of a result that the total objective and the AC check add, for Python."""

import numpy as np

from tep_ampl.answers.benefits import Benefits
from tep_ampl.evaluation.ac.results import AcCheck
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.report.frames import Rows

_OPERATION = (
    "year", "scenario", "hours", "demand_mw", "cost_per_hour", "price_per_mwh", "shed_mw",
    "curtailed_mw", "loss_mw",
)  # fmt: skip
_BENEFITS = "corridor", "from", "to", "added", "year", "investment", "benefit_lost", "ratio"
_AC_FLOWS = "ac_mva", "ac_loading"
_AC_BUSES = "ac_voltage_pu", "ac_generation_mw", "ac_generation_mvar"


def operation_rows(operation: Operation | None) -> Rows:
    """A row for each year and scenario."""
    if operation is None:
        return Rows(_OPERATION)
    scenarios = operation.problem.conditions.scenarios
    figures = np.column_stack([
        scenarios.hours, scenarios.load_mw, operation.cost_per_hour, operation.load_price,
        operation.shed_mw, operation.curtailed_mw, operation.loss_mw,
    ])  # fmt: skip
    pairs = zip(scenarios.snapshots, figures.tolist(), strict=True)
    return Rows(_OPERATION, [(s.year, s.scenario or None, *row) for s, row in pairs])


def benefit_rows(benefits: Benefits | None) -> Rows:
    """A row for each of the plan's. The corridors of a bundle all show the bundle's figures."""
    if benefits is None:
        return Rows(_BENEFITS)
    corridors, years = benefits.check.case.corridors, benefits.check.conditions.years
    rows = [
        (*corridors[c][:3], p.added, years[p.stage], p.investment, p.benefit_lost, p.ratio)
        for p in benefits.projects
        for c in p.corridors
    ]
    return Rows(_BENEFITS, rows)


def with_ac_flows(rows: Rows, ac: AcCheck | None) -> Rows:
    """The table of flows, with the AC flow of each corridor's fullest circuit."""
    if not (ac and (flow := ac.peak)):
        return _widened(rows, _AC_FLOWS, {}) if ac else rows
    figures = zip(flow.grid.corridors, flow.mva.tolist(), flow.loading.tolist(), strict=True)
    return _widened(rows, _AC_FLOWS, {c.id: (mva, loading) for c, mva, loading in figures})


def with_ac_buses(rows: Rows, ac: AcCheck | None) -> Rows:
    if not (ac and (flow := ac.peak)):
        return _widened(rows, _AC_BUSES, {}) if ac else rows
    figures = zip(flow.grid.buses, abs(flow.voltage), flow.generation, strict=True)
    return _widened(rows, _AC_BUSES, {b.label: (pu, s.real, s.imag) for b, pu, s in figures})


def _widened(rows: Rows, columns: tuple[str, ...], by_name: dict[str, tuple[float, ...]]) -> Rows:
    unknown = (np.nan,) * len(columns)
    values = [(*row, *by_name.get(row[0], unknown)) for row in rows.values]
    return Rows((*rows.columns, *columns), values)
