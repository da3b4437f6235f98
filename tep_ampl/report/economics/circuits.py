"""The sheet of what each new circuit is worth: the benefit lost without it, against its cost."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tep_ampl.answers.benefits import Benefits, ProjectBenefit
from tep_ampl.answers.reasons import Reasons
from tep_ampl.report.economics.cash_flow import BENEFITS, FACTOR, STAGE, first_year
from tep_ampl.report.economics.operation import money_format
from tep_ampl.report.sheet import MW, Cell, Mark, Ref, Sheet, rows_left_out
from tep_ampl.report.tables import CORRIDOR, YEAR, corridor_names
from tep_ampl.report.wording import is_dated
from tep_ampl.tolerance import TOLERANCE_MW

RATIO = "0.00"
_BUNDLED, _COST, _LOST = "Bundled with", "Present cost of one", "Present benefit lost"
_RATIO, _SHED, _FINDING = "Benefit / cost", "More energy shed", "Finding"
_PAYS, _LOSES = "pays for itself", "costs more than it saves"
_NEEDED = "needed for reliability, though it costs more than it saves"
_MOST_PRINTED = 10


def circuits_sheet(benefits: Benefits, reasons: Reasons | None) -> Sheet:
    check, yearly = benefits.check, _yearly_columns(benefits)
    needed = {(r.stage, r.corridor) for r in (reasons.rows if reasons else ()) if r.condition}
    table = pd.DataFrame([_row(benefits, project, needed) for project in benefits.projects])
    order = [YEAR, *CORRIDOR, _BUNDLED, "Added", _LOST, _COST, _RATIO, _FINDING, _SHED, *yearly]
    money = [*yearly, _LOST, _COST]
    notes = [
        "Each row leaves out one circuit, from its year on, keeps the rest of the plan, and prices "
        "every hour again. Circuits help and hinder each other, so the rows don't add up to the "
        "plan's benefit."
    ]
    if check.conditions.losable:
        notes.append("The sheet Why names the outage, if any, for which a circuit is needed.")
    return Sheet(
        "Circuit benefits",
        f"{check.case.name}: the benefit lost without one circuit",
        table[[column for column in order if column in table]],
        notes,
        {YEAR: "0", _RATIO: RATIO, _SHED: MW} | dict.fromkeys(money, money_format(benefits)),
        {_SHED: "MWh a year"} | dict.fromkeys(money, check.case.cost_unit),
        about=(check,),
        purpose="What each new circuit saves in operation, against what it costs.",
    )


def brief_circuits_sheet(benefits: Benefits, reasons: Reasons | None) -> Sheet:
    sheet = circuits_sheet(benefits, reasons)
    kept = [c for c in (YEAR, *CORRIDOR, _LOST, _COST, _RATIO, _FINDING) if c in sheet.table]
    return replace(
        sheet, title="Without one circuit", table=sheet.table[kept].head(_MOST_PRINTED), units={},
        notes=rows_left_out(len(sheet.table), _MOST_PRINTED),
    )  # fmt: skip


def _yearly_columns(benefits: Benefits) -> list[str]:
    if not is_dated(benefits.check.problem):
        return ["Yearly benefit lost"]
    return [f"Yearly benefit lost from {year}" for year in benefits.check.conditions.years]


def _row(
    benefits: Benefits, project: ProjectBenefit, needed: set[tuple[int, int]]
) -> dict[str, Any]:
    """`needed` has the stages and corridors in which some condition fails without a circuit."""
    problem, about = benefits.check.problem, (benefits.check,)
    first, *others = corridors = [problem.case.corridors[c] for c in project.corridors]
    year = problem.conditions.years[project.stage] or first_year(problem)
    row: dict[str, Any] = dict(zip(CORRIDOR, corridor_names(first), strict=True))
    if is_dated(problem):
        row[YEAR] = year
    if others:
        row[_BUNDLED] = ", ".join(corridor.id for corridor in others)
    factors = Ref(FACTOR, "all", BENEFITS)
    price = min(1, project.added) * sum(corridor.cost for corridor in corridors)
    discounted = f"{price:.15G}*SUMIF({{}},{year},{{}})", (Ref(YEAR, "all", BENEFITS), factors)
    loses = _NEEDED if any((project.stage, c) in needed for c in project.corridors) else _LOSES
    words, mark = _finding(benefits, project, loses)
    row |= {"Added": project.added, _COST: Cell(project.investment, None, *discounted)}
    row[_FINDING] = Cell(words, mark=mark, about=about)
    if not project.without:
        return row
    if project.without.shed_mwh > TOLERANCE_MW:
        row[_SHED] = project.without.shed_mwh
    if project.without.yearly_costs:
        columns = _yearly_columns(benefits)
        row |= zip(columns, project.without.yearly_costs, strict=True)
        formula, refs = "{}*SUM({})", [Ref(columns[0]), factors]
        if is_dated(problem):
            formula = "+".join(f"{{}}*SUMIF({{}},{y},{{}})" for y in problem.conditions.years)
            refs = [ref for c in columns for ref in (Ref(c), Ref(STAGE, "all", BENEFITS), factors)]
        row[_LOST] = Cell(project.benefit_lost, None, formula, tuple(refs), about=about)
    if project.ratio is not None:
        row[_RATIO] = Cell(project.ratio, None, "{}/{}", (Ref(_LOST), Ref(_COST)), about=about)
        verdict = f'IF({{}}>={{}},"{_PAYS}","{loses}")', (Ref(_LOST), Ref(_COST))
        row[_FINDING] = Cell(words, None, *verdict, about=about)
    return row


def _finding(benefits: Benefits, project: ProjectBenefit, loses: str) -> tuple[str, Mark | None]:
    if not project.without:
        return "not priced in the time", "warn"
    if project.benefit_lost is None:
        how = "without" if benefits.after.passes.all() else "with or without"
        return f"the grid fails {how} it", None
    return _PAYS if project.benefit_lost >= project.investment else loses, None
