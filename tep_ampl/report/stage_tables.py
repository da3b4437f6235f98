"""The sheets of a plan that is built in stages: what is built when, and what each year costs."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tep_ampl.answers.schedule_reasons import additions
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report.names import routes
from tep_ampl.report.plan_tables import ADVICE, column_total, plan_row, plan_sheet
from tep_ampl.report.sheet import PERCENT, Cell, Editable, Ref, Sheet, number_format_for
from tep_ampl.report.tables import cost_format, dc_note

YEAR, FACTOR, PRESENT = "Year", "Factor", "Present cost"
_KEY, _RATE, _BUILT = "Key", "Discount rate", "What is built"
_FACTOR_FORMAT = "0.0000"
_MOST_LISTED = 12


def is_dated(conditions: Conditions) -> bool:
    """Whether it matters in which year a circuit is built, or what a cost counts for then."""
    return conditions.factors != (1,)


def present_format(conditions: Conditions) -> str:
    """That of the prices, with at least two decimals if they are small and discounted."""
    prices = [c.cost for c in conditions.case.corridors]
    fine = max(prices, default=0) < 1e4 and conditions.factors[-1] != 1
    decimals = max(len(number_format_for(prices).partition(".")[2]), 2 * fine)
    return f"#,##0.{'0' * decimals}".rstrip(".")


def schedule_sheet(check: Evaluation) -> Sheet:
    """The editable plan. With stages it has a row for each corridor and year."""
    conditions, peak = check.conditions, check.peak
    sheet = plan_sheet(peak)
    if not is_dated(conditions):
        return replace(sheet, notes=[dc_note(check), ADVICE])
    case, added = conditions.case, additions(check.schedule)
    stages, committed = range(len(conditions.years)), "Committed" in sheet.table
    unused = [(t, c) for c in range(len(case.corridors)) for t in stages if (t, c) not in added]
    by_year = (Ref(YEAR, "all", "Stages"), Ref(YEAR), Ref(FACTOR, "all", "Stages"))
    rows = []
    for stage, c in [*added, *unused]:
        corridor, count = case.corridors[c], added.get((stage, c), 0)
        year, factor = conditions.years[stage], conditions.factors[stage]
        rows.append(
            [
                *plan_row(corridor, count),
                *[0 if stage else case.min_new[c]] * committed,
                year,
                Cell(factor, None, "SUMIF({},{},{})", by_year),
                Cell(count * corridor.cost * factor, None, "{}*{}", (Ref("Cost"), Ref(FACTOR))),
                Cell(
                    f"{corridor.id} in {year}", None, '{}&" in "&{}', (Ref("Corridor"), Ref(YEAR))
                ),
            ]
        )
    advice = (
        f"{ADVICE} Added counts the circuits of its row's year, and Max new those of all years."
    )
    return replace(
        sheet,
        title=f"{case.name}: circuits to build, by year",
        table=pd.DataFrame(rows, columns=[*sheet.table, YEAR, FACTOR, PRESENT, _KEY]),
        notes=[dc_note(check), advice],
        formats={**sheet.formats, **_formats(conditions)},
        units={**sheet.units, PRESENT: case.cost_unit},
        totals={"Total": {**sheet.totals["Total"], PRESENT: column_total(PRESENT, check.cost)}},
        editable=[
            Editable(peak, "Added", (*sheet.editable[0].data, FACTOR, PRESENT), key=_KEY),
        ],
    )


def _formats(conditions: Conditions) -> dict[str, str]:
    money = {"Cost": cost_format(conditions.case), PRESENT: present_format(conditions)}
    return {YEAR: "0", FACTOR: _FACTOR_FORMAT, **money}


def stages_sheet(check: Evaluation) -> Sheet:
    """Each year's costs, as formulas over the sheet Plan."""
    conditions, case, plan = check.conditions, check.conditions.case, (check.peak,)
    added, ways = additions(check.schedule), routes(case)

    def of_year(column: str, value: float) -> Cell:
        refs = (Ref(YEAR, "all", "Plan"), Ref(YEAR), Ref(column, "all", "Plan"))
        return Cell(value, None, "SUMIF({},{},{})", refs)

    rows = []
    for stage, (year, factor) in enumerate(zip(conditions.years, conditions.factors, strict=True)):
        built = [added.get((stage, c), 0) for c in range(len(case.corridors))]
        cost = case.cost_of(built)
        names = [f"{ways[c]} (+{count:g})" for c, count in enumerate(built) if count]
        rows.append(
            [
                year,
                of_year("Added", sum(built)),
                of_year("Cost", cost),
                factor if conditions.stage_factors else _discounted(factor),
                Cell(cost * factor, None, "{}*{}", (Ref("Cost"), Ref(FACTOR))),
                Cell(listed(names, _MOST_LISTED) or "nothing", about=plan),
            ]
        )
    sums = {"Added": sum(added.values()), "Cost": check.peak.cost, PRESENT: check.cost}
    totals: dict[str, dict[str, Any]] = {"Total": {c: column_total(c, n) for c, n in sums.items()}}
    how = "The factors were given with --stage-factors. Change one here to price this plan anew"
    if not conditions.stage_factors:
        totals = {_RATE: {FACTOR: Cell(conditions.discount_rate, PERCENT)}, **totals}
        how = (
            "A year's factor is 1 / (1 + rate) ^ (year - first year). Change the rate here to "
            "price this plan anew"
        )
    return Sheet(
        "Stages",
        f"{case.name}: yearly and present costs",
        pd.DataFrame(rows, columns=[YEAR, "Added", "Cost", FACTOR, PRESENT, _BUILT]),
        [f"{how}; another plan may then be cheaper. tep check takes it only as a flag."],
        _formats(conditions),
        dict.fromkeys(["Cost", PRESENT], case.cost_unit),
        totals=totals,
    )


def _discounted(factor: float) -> Cell:
    refs = (Ref(FACTOR, total=_RATE), Ref(YEAR), Ref(YEAR, "all"))
    return Cell(factor, None, "1/POWER(1+{},{}-MIN({}))", refs)


def brief_stages_sheet(check: Evaluation) -> Sheet:
    """For the terminal."""
    sheet = stages_sheet(check)
    table, totals = sheet.table.drop(columns=_BUILT), {"Total": sheet.totals["Total"]}
    return replace(sheet, title="Cost by year", table=table, notes=[], totals=totals)
