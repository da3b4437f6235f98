"""The projects that a plan builds: their sheet, and their short list for Summary."""

from collections.abc import Iterator
from functools import partial
from math import inf
from typing import Any

from tep_ampl.answers.reasons import Reasons
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.validation import listed
from tep_ampl.report.binding import is_economic
from tep_ampl.report.money import money
from tep_ampl.report.names import ConditionNames, routes
from tep_ampl.report.plan_tables import budget_mark
from tep_ampl.report.projects import Build, builds, departures, equipment
from tep_ampl.report.reason_tables import NEEDED, needed_for
from tep_ampl.report.sheet import WHOLE, Cell, Link, Ref, Remark, Row, Sheet, table_of
from tep_ampl.report.tables import (
    CORRIDOR,
    YEAR,
    added_format,
    corridor_names,
    cost_format,
    present_format,
)
from tep_ampl.report.wording import counted, is_dated

_MOST_IN_SUMMARY, _MOST_RETIREMENTS = 20, 20
_COST, _PRESENT, _ESTIMATED = "Investment", "Present value", "Estimated km"
_LINK = Link("Projects")
_RULES = ["Replaces", "Bundle", "Chosen over"]


def projects_sheet(check: Evaluation, reasons: Reasons | None) -> Sheet:
    """A row for each corridor and year that gains circuits."""
    case, problem, names = check.case, check.problem, ConditionNames(check.conditions)
    kinds, dated = equipment(case), is_dated(problem)
    needed = {}
    if reasons and check.conditions.stated and not is_economic(check, reasons):
        needed = {(r.stage, r.corridor): needed_for(check, names, r) for r in reasons.rows}
    rows: list[list[Any]] = []
    for stage, c, added, cost in builds(check):
        what, rules = kinds[c], kinds[c].rules
        group = problem.allowed.exclusive_groups.get(rules.exclusive_group, [])
        others = [case.corridors[k].id for k in group if not check.schedule[-1][k]]
        rows.append(
            [check.conditions.years[stage], *corridor_names(case.corridors[c]), what.kind]
            + [
                what.kv[0] if len(what.kv) == 1 else what.voltage or None,
                what.km,
                what.estimated_km,
            ]
            + [what.mva, added, cost, cost * problem.factors[stage] if dated else None]
            + [rules.replaces or None, rules.bundle or None, listed(others) or None]
            + [needed.get((stage, c))]
        )
    columns = [YEAR, *CORRIDOR, "Type", "kV", "km", _ESTIMATED, "MVA", "Added", _COST, _PRESENT]
    optional = [YEAR, "kV", "km", _ESTIMATED, _PRESENT, *_RULES, NEEDED]
    table = table_of(rows, [*columns, *_RULES, NEEDED], optional)
    sums = {
        column: Cell(table[column].sum(), None, "SUM({})", (Ref(column, "all"),), about=(check,))
        for column in ("Added", _COST, _PRESENT)
        if column in table
    }
    how = "MVA is the rating of one circuit. To try another plan, edit the sheet Plan."
    if _ESTIMATED in table:
        how += (
            " Where the case gives no length, it is estimated from the reactance and the voltage."
        )
    elif lacking := [name for name in ("kV", "km") if name not in table]:
        how += f" The case gives no {' or '.join(lacking)} for these corridors."
    facts = [Remark(note, check) for note in (*_spending_notes(check), *_retirements(check))]
    return Sheet(
        "Projects",
        f"{case.name}: the projects{', by year' if dated else ''}",
        table,
        [*facts, how],
        {YEAR: "0", "km": "#,##0.0", _ESTIMATED: WHOLE, "MVA": WHOLE, "Added": added_format(check)}
        | {_COST: cost_format(case), _PRESENT: present_format(problem)},
        dict.fromkeys([_COST, _PRESENT], case.cost_unit),
        totals={"Total": sums},
        about=(check,),
    )


def _spending_notes(check: Evaluation) -> Iterator[str]:
    allowed, unit = check.problem.allowed, check.case.cost_unit
    if check.problem.stages == 1 and allowed.budgets[0] == inf:
        return
    stages = zip(
        check.conditions.years, allowed.spending(check.schedule), allowed.budgets, strict=True
    )
    parts = [
        money(spent)
        + (f" of a budget of {money(budget)}" if budget < inf else "")
        + ("" if year is None else f" in {year}")
        for year, spent, budget in stages
    ]
    yield f"The plan invests{f', in {unit}' if unit else ''}: {'; '.join(parts)}."


def _retirements(check: Evaluation) -> Iterator[str]:
    ways, gone = routes(check.case), departures(check, check.problem.stages - 1)
    retired = [f"{ways[c]} ({left.detail})" for c, left in gone.items() if left.how == "retired"]
    if retired:
        yield f"Existing circuits retire on {listed(retired, _MOST_RETIREMENTS)}."


def project_rows(check: Evaluation) -> Iterator[Row]:
    """For Summary: each year's spending, and under it its share of the plan's dearest projects."""
    if not (found := builds(check)):
        return
    case, plan, prices = check.case, (check,), cost_format(check.case)
    kinds, ways = equipment(case), routes(case)
    dearest = set(sorted(found, key=lambda build: -build.cost)[:_MOST_IN_SUMMARY])
    for stage in range(check.problem.stages):
        own = [build for build in found if build.stage == stage]
        yield _year_row(check, stage, own)
        for build in filter(dearest.__contains__, own):
            what = Cell(kinds[build.corridor].described(build.added), about=plan)
            yield f"    {ways[build.corridor]}", Cell(build.cost, prices, about=plan), what
        if rest := [build.cost for build in own if build not in dearest]:
            where = Cell("on the sheet Projects", link=_LINK)
            yield f"    {len(rest):,} more", Cell(sum(rest), prices, about=plan), where


def _year_row(check: Evaluation, stage: int, own: list[Build]) -> Row:
    year, budget = check.conditions.years[stage], check.problem.allowed.budgets[stage]
    unit, spent = check.case.cost_unit, sum(build.cost for build in own)
    words = (
        f"{unit} invested in {counted(len(own), 'project')}".strip() if own else "nothing is built"
    )
    if budget < inf:
        words += f", {'of' if own else 'with'} a budget of {money(budget)}"
    bold = partial(Cell, about=(check,), bold=True)
    return (
        Cell("Projects" if year is None else f"Projects in {year}", link=_LINK, bold=True),
        bold(spent, cost_format(check.case), mark=budget_mark(check, stage)),
        bold(words),
    )
