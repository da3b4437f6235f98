"""The sheet of investment, operating cost and benefit in each year, as formulas."""

from typing import Any

import numpy as np
import pandas as pd

from tep_ampl.answers.benefits import Benefits
from tep_ampl.problem import Problem
from tep_ampl.report.economics.operation import (
    AFTER,
    BEFORE,
    ITEM,
    OPERATION,
    cost_item,
    grids,
    money_format,
)
from tep_ampl.report.sheet import PERCENT, Cell, Ref, Sheet
from tep_ampl.report.tables import YEAR
from tep_ampl.report.wording import is_dated

BENEFITS, STAGE, FACTOR = "Benefits", "Stage", "Factor"
INVESTMENT, BENEFIT, NET = "Investment", "Benefit", "Net benefit"
COST_OF = {BEFORE: "Operating cost with nothing built", AFTER: "Operating cost with the plan"}
_SO_FAR, _RATE, _PRESENT = "Present net benefit so far", "Discount rate", "Present value"


def first_year(problem: Problem) -> int:
    """A case with no years counts them from 1."""
    return problem.conditions.years[0] or 1


def present_value(benefits: Benefits, column: str, value: float) -> Cell:
    """For another sheet: a column's present value."""
    about = () if column == INVESTMENT else (benefits.check,)
    ref = Ref(column, sheet=BENEFITS, total=_PRESENT)
    return Cell(value, money_format(benefits), "{}", (ref,), about=about)


def investment_cell(benefits: Benefits) -> Cell:
    """For another sheet: the present cost of the plan's circuits, at this sheet's rate."""
    return present_value(benefits, INVESTMENT, benefits.check.investment_cost)


def operating_cost_cell(benefits: Benefits) -> Cell:
    """For another sheet: the present cost of the plan's operation."""
    return present_value(benefits, COST_OF[list(grids(benefits))[-1]], benefits.after.cost)


def benefits_sheet(benefits: Benefits) -> Sheet:
    check, problem, rate = benefits.check, benefits.check.problem, _rate_cell(benefits)
    spans = problem.objective.operating_years(problem.conditions.years)
    stages = np.repeat(np.arange(problem.stages), [len(span) for span in spans]).tolist()
    years = [first_year(problem) + k for k in range(len(stages))]
    factors = (1 + rate.value) ** -np.arange(len(stages), dtype=float)
    by_rate = (Ref(FACTOR, total=_RATE), Ref(YEAR), Ref(YEAR, "all"))
    columns: dict[str, list[Any]] = {YEAR: years}
    if is_dated(problem):
        columns[STAGE] = [problem.conditions.years[stage] for stage in stages]
    columns[FACTOR] = [Cell(f, None, "1/POWER(1+{},{}-MIN({}))", by_rate) for f in factors]
    money = {INVESTMENT: _investments(benefits, [span.start for span in spans], len(stages))}
    for grid, operation in grids(benefits).items():
        if benefits.benefit is not None or operation is benefits.after:
            costs = _operating_costs(benefits, grid)
            money[COST_OF[grid]] = [costs[stage] for stage in stages]

    def difference(first: str, second: str) -> list[Cell]:
        pairs, refs = zip(money[first], money[second], strict=True), (Ref(first), Ref(second))
        return [Cell(a.value - b.value, None, "{}-{}", refs, about=(check,)) for a, b in pairs]

    if set(COST_OF.values()) <= set(money):
        money[BENEFIT] = difference(*COST_OF.values())
        money[NET] = difference(BENEFIT, INVESTMENT)
    present = {
        name: Cell(
            factors @ [cell.value for cell in cells], None, "SUMPRODUCT({},{})",
            (Ref(FACTOR, "all"), Ref(name, "all")), about=cells[0].about,
        )
        for name, cells in money.items()
    }  # fmt: skip
    if NET in money:
        so_far = np.cumsum(factors * [cell.value for cell in money[NET]])
        refs = (Ref(YEAR, "all"), Ref(YEAR), Ref(FACTOR, "all"), Ref(NET, "all"))
        formula = "SUMPRODUCT(({}<={})*1,{},{})"
        money[_SO_FAR] = [Cell(value, None, formula, refs, about=(check,)) for value in so_far]
    notes = [
        "The benefit is the operating cost saved against building nothing. A year's factor is "
        "1 / (1 + rate) ^ (year - first year). Type another rate here to value this plan anew; "
        "another plan may then be better.",
        *benefits.notes,
    ]
    return Sheet(
        BENEFITS,
        f"{check.case.name}: investment, operating cost and benefit, by year",
        pd.DataFrame(columns | money),
        notes,
        {YEAR: "0", STAGE: "0", FACTOR: "0.0000"} | dict.fromkeys(money, money_format(benefits)),
        dict.fromkeys(money, check.case.cost_unit),
        totals={_RATE: {FACTOR: rate}, _PRESENT: present},
        purpose="What the plan costs and saves in each year, against building nothing.",
    )


def _rate_cell(benefits: Benefits) -> Cell:
    problem = benefits.check.problem
    if not is_dated(problem):
        return Cell(problem.objective.discount_rate, PERCENT)
    of_stages = Ref(FACTOR, sheet="Stages", total=_RATE)
    return Cell(problem.objective.discount_rate, PERCENT, "{}", (of_stages,))


def _investments(benefits: Benefits, starts: list[int], years: int) -> list[Cell]:
    problem, spent = benefits.check.problem, np.zeros(years)
    spent[starts] = problem.allowed.spending(benefits.check.schedule)
    if is_dated(problem):
        by_year = (Ref(YEAR, "all", "Plan"), Ref(YEAR), Ref("Cost", "all", "Plan"))
        return [Cell(cost, None, "SUMIF({},{},{})", by_year) for cost in spent]
    whole_plan = Ref("Cost", sheet="Plan", total="Total")
    return [Cell(spent[0], None, "{}", (whole_plan,)), *map(Cell, spent[1:])]


def _operating_costs(benefits: Benefits, grid: str) -> list[Cell]:
    """By stage. Each finds its row of the sheet Operation by name, wherever a sort has put that."""
    check, refs = benefits.check, (Ref(ITEM, "all", OPERATION), Ref(grid, "all", OPERATION))
    return [
        Cell(cost, None, f'SUMIF({{}},"{cost_item(check.problem, t)}",{{}})', refs, about=(check,))
        for t, cost in enumerate(grids(benefits)[grid].yearly_costs.tolist())
    ]
