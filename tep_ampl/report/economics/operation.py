"""The sheets on a year's operation, with nothing built and with the plan."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tep_ampl.answers.benefits import Benefits
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.problem import Problem
from tep_ampl.report.sheet import MW, WHOLE, Cell, Ref, Sheet
from tep_ampl.report.tables import CORRIDOR, YEAR, corridor_names
from tep_ampl.report.wording import is_dated
from tep_ampl.tolerance import TOLERANCE_MW

OPERATION, BEFORE, AFTER = "Operation", "Nothing built", "With the plan"
ITEM, _CHANGE = "Item", "Change"
PRICE = "#,##0.00"


def grids(benefits: Benefits) -> dict[str, Operation]:
    """The operations to set side by side, by their headings."""
    if not any(benefits.check.plan):
        return {BEFORE: benefits.after}
    if benefits.before is None:
        return {AFTER: benefits.after}
    return {BEFORE: benefits.before, AFTER: benefits.after}


def cost_item(problem: Problem, stage: int) -> str:
    """The name of a stage's operating cost on the sheet Operation, which no other row has."""
    if is_dated(problem):
        return f"Operating cost from {problem.conditions.years[stage]}"
    return "Operating cost"


def money_format(benefits: Benefits) -> str:
    return WHOLE if abs(benefits.check.cost) >= 1e5 else PRICE


def energy_mwh(operation: Operation, megawatts: np.ndarray) -> np.ndarray:
    """By stage, in a year, without what the DC check takes for rounding."""
    return operation.yearly(megawatts * (megawatts > TOLERANCE_MW))


def operation_sheet(benefits: Benefits) -> Sheet:
    problem, rows = benefits.check.problem, []
    for stage in range(problem.stages):
        for item, unit, number_format, measure in _measures(benefits, stage):
            values = [measure(each)[stage] for each in grids(benefits).values()]
            cells = _compared(benefits, values, number_format)
            rows.append([*_year(problem, stage), item, unit, *cells])
    notes = [
        "Each scenario has its least-cost dispatch with no outage, and counts for its hours. "
        "Curtailed energy is what the units with a profile could give, and don't.",
        *benefits.notes,
    ]
    if problem.conditions.preventive:
        notes.append("A secure hour has the least-cost dispatch that withstands the outages.")
    purpose = "A year's operating cost, curtailment, shed energy, losses and prices."
    return _sheet(benefits, OPERATION, "a year of operation", [ITEM, "Unit"], rows, notes, purpose)


def congestion_sheet(benefits: Benefits) -> Sheet:
    """The corridors that are ever congested, the longest first."""
    problem, rows = benefits.check.problem, []
    for stage in range(problem.stages):
        hours = np.array([each.congested_hours[stage] for each in grids(benefits).values()])
        longest = hours.max(axis=0)
        for c in np.argsort(-longest, kind="stable")[: np.count_nonzero(longest)].tolist():
            names, built = corridor_names(problem.case.corridors[c]), benefits.check.schedule[stage]
            cells = _compared(benefits, hours[:, c].tolist(), WHOLE)
            rows.append([*_year(problem, stage), *names, built[c] or None, *cells])
    notes = [
        "A corridor is congested in an hour if its limit has a price: it holds back cheaper power, "
        "or makes load go unserved. DC lines are not listed, nor corridors that never are."
    ]
    sheet = _sheet(
        benefits, "Congestion", "congested hours of a year", [*CORRIDOR, "New circuits"], rows,
        notes, "The hours for which each corridor is congested.",
    )  # fmt: skip
    return replace(sheet, units=dict.fromkeys([BEFORE, AFTER, _CHANGE], "hours"))


def prices_sheet(benefits: Benefits) -> Sheet:
    problem, rows = benefits.check.problem, []
    for stage in range(problem.stages):
        for b, bus in enumerate(problem.case.buses):
            prices = [each.mean_price[stage, b] for each in grids(benefits).values()]
            rows.append([*_year(problem, stage), bus.label, *_compared(benefits, prices, PRICE)])
    notes = ["A bus's price is the cost of serving one more MWh there, in plain currency."]
    if not all(each.passes.all() for each in grids(benefits).values()):
        notes.append("An hour in which the grid fails has no price, and is left out of the means.")
    purpose = "Each bus's price, as a mean over the hours of a year."
    sheet = _sheet(benefits, "Prices", "mean bus prices", ["Bus"], rows, notes, purpose)
    return replace(sheet, units=dict.fromkeys([BEFORE, AFTER, _CHANGE], "per MWh"))


def _measures(
    benefits: Benefits, stage: int
) -> Iterator[tuple[str, str, str, Callable[[Operation], np.ndarray]]]:
    """Each item's name, unit and format, and its values by stage."""
    case, load = benefits.check.case, benefits.check.conditions.scenarios.load_mw
    cost = cost_item(benefits.check.problem, stage)
    yield cost, case.cost_unit, money_format(benefits), lambda o: o.yearly_costs
    yield "Demand", "GWh", MW, lambda o: o.yearly(load) / 1e3
    yield "Curtailed energy", "GWh", MW, lambda o: energy_mwh(o, o.curtailed_mw) / 1e3
    yield "Shed energy", "MWh", MW, lambda o: energy_mwh(o, o.shed_mw)
    yield "Time with load shed", "hours", WHOLE, lambda o: o.yearly(o.shed_mw > TOLERANCE_MW)
    if any((each.spill_mw > TOLERANCE_MW).any() for each in grids(benefits).values()):
        yield "Stranded must-run energy", "MWh", MW, lambda o: energy_mwh(o, o.spill_mw)
    losses = "Losses" if case.lossy else "Losses of DC lines (--losses adds the circuits')"
    yield losses, "GWh", MW, lambda o: o.yearly(o.loss_mw) / 1e3
    yield "Mean price that the load pays", "per MWh", PRICE, lambda o: _load_price(o, load)
    yield "Congestion", "corridor-hours", WHOLE, lambda o: o.congested_hours.sum(axis=1)


def _load_price(operation: Operation, load: np.ndarray) -> np.ndarray:
    """Σ price·load / Σ load, over the hours that pass."""
    energy = operation.yearly(load * operation.passes)
    paid = operation.yearly(load * np.nan_to_num(operation.load_price))
    return paid / np.where(energy > 0, energy, np.nan)


def _year(problem: Problem, stage: int) -> list[int | None]:
    return [problem.conditions.years[stage]] if is_dated(problem) else []


def _compared(benefits: Benefits, values: list[float], number_format: str) -> list[Cell]:
    """A cell for each grid and, if there are two, one for the change."""
    about = (benefits.check,)
    cells = [Cell(value, number_format, about=about) for value in values]
    if len(values) == 2:
        change, refs = values[1] - values[0], (Ref(AFTER), Ref(BEFORE))
        formula = Cell(change, number_format, "{}-{}", refs, about=about)
        cells.append(Cell(None) if np.isnan(change) else formula)
    return cells


def _sheet(
    benefits: Benefits, name: str, subject: str, labels: list[str], rows: list[list[Any]],
    notes: list[str], purpose: str,
) -> Sheet:  # fmt: skip
    columns = [*labels, *grids(benefits)]
    if is_dated(benefits.check.problem):
        columns.insert(0, YEAR)
    if len(grids(benefits)) == 2:
        columns.append(_CHANGE)
    title, table = f"{benefits.check.case.name}: {subject}", pd.DataFrame(rows, columns=columns)
    return Sheet(name, title, table, notes, {YEAR: "0"}, purpose=purpose)
