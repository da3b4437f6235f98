"""The sheets of what a plan builds, when and at what cost, and the cells that cite them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import pandas as pd

from tep_ampl.answers.reasons import Reasons, additions
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed
from tep_ampl.problem import Problem
from tep_ampl.report.names import ConditionNames, routes
from tep_ampl.report.projects import DC_LINK, Equipment, equipment
from tep_ampl.report.reason_tables import NEEDED, needed_for
from tep_ampl.report.sheet import MW, PERCENT, Cell, Editable, Mark, Ref, Sheet
from tep_ampl.report.tables import (
    CORRIDOR,
    YEAR,
    added_format,
    corridor_names,
    cost_format,
    dc_note,
    present_format,
)
from tep_ampl.report.wording import MAX_NEW, is_dated, undiscounted

Place = tuple[int, int]  # a stage and a corridor

TOTAL, PRESENT = "Total cost", "Present cost"
_PRICE, _FACTOR, _KEY = "Cost per circuit", "Factor", "Key"
_RATE, _BUILT, _SHED = "Discount rate", "What is built", "Load shed (MW)"
_WHAT, _BUDGET = "Project", "Budget"
_INVESTMENT_ALONE = "These costs are the investment alone. Summary adds the cost of operation."
_MOST_LISTED = 12


def plan_sheet(check: Evaluation) -> Sheet:
    """The editable plan: a row for each corridor and stage, those that gain circuits first."""
    problem, case, added = check.problem, check.case, additions(check.schedule)
    every = ((t, c) for c in range(len(case.corridors)) for t in range(problem.stages))
    places = [*added, *(place for place in every if place not in added)]
    table, watched = _plan_table(problem, added, places), ["Existing", "Max new", _PRICE, "Cost"]
    if any(case.min_new):
        table["Committed"] = [0 if stage else case.min_new[c] for stage, c in places]
    title = f"{case.name}: circuits to build"
    advice = (
        "To try another plan, edit the Added column and give this file to tep check --plan. "
        f"Max new is {MAX_NEW}."
    )
    if is_dated(problem):
        table = table.assign(**_date_columns(problem, places))
        costs = (added.get((t, c), 0) * case.corridors[c].cost for t, c in places)
        present = [_present(problem, t, cost) for (t, _), cost in zip(places, costs, strict=True)]
        table.insert(list(table).index(_KEY), PRESENT, present)
        watched += [_FACTOR, PRESENT]
        title += ", by year"
        advice += " Added counts the circuits of its row's year, and Max new those of all years."
    if case.projects or problem.conditions.service.links:
        table[_WHAT] = _kinds(case, places)
    if problem.objective.total:
        advice += f" {_INVESTMENT_ALONE}"
    sheet = Sheet(
        "Plan",
        title,
        table,
        [dc_note(check), advice],
        editable=[Editable(check, "Added", tuple(watched), _key(table))],
        purpose="The circuits that our plan builds. You can edit them and check the plan again.",
    )
    return _costed(sheet, check)


def brief_plan_sheet(check: Evaluation, reasons: Reasons | None) -> Sheet:
    """For the terminal: the rows that gain circuits."""
    added = additions(check.schedule)
    table = _plan_table(check.problem, added, list(added))
    if check.conditions.stated:  # the year and the condition need the room
        table = table.drop(columns=["Existing", "Max new", _PRICE])
        if reasons:
            names = ConditionNames(check.conditions)
            needed = {(r.stage, r.corridor): needed_for(check, names, r) for r in reasons.rows}
            table[NEEDED] = [needed[place] for place in added]
    if check.case.projects or check.conditions.service.links:
        kinds = equipment(check.case)
        remarks = [_remark(kinds[c]) for _, c in added]
        if any(remarks):
            table.insert(len(CORRIDOR), _WHAT, remarks)
    title = f"{check.case.name}: circuits to build"
    if check.problem.objective.total:
        title += ", and the investment in them"
    sheet = _costed(Sheet("Plan", title, table), check)
    if not is_dated(check.problem):
        return sheet
    table.insert(0, YEAR, [check.conditions.years[stage] for stage, _ in added])
    return replace(sheet, table=table, totals={})  # they follow, with the cost by year


def _kinds(case: Case, places: Sequence[Place]) -> list[str]:
    """What each row would build, and the rules that an edit must keep."""
    words = []
    for what in equipment(case):
        rules = {
            "replaces": what.rules.replaces,
            "bundle": what.rules.bundle,
            "exclusive group": what.rules.exclusive_group,
            "not before": what.rules.first_year,
        }
        words.append(", ".join([what.kind, *(f"{rule} {of}" for rule, of in rules.items() if of)]))
    return [words[c] for _, c in places]


def _remark(what: Equipment) -> str | None:
    """In a few words, how a project differs from one more circuit."""
    if what.rules.replaces:
        return f"replaces {what.rules.replaces}"
    if what.rules.bundle:
        return f"bundle {what.rules.bundle}"
    return what.kind if what.kind == DC_LINK else None


def _existing(problem: Problem) -> list[int]:
    """Each corridor's existing circuits or, for a candidate DC line, its existing links."""
    counts = [corridor.existing for corridor in problem.case.corridors]
    for d, c in problem.conditions.service.links.items():
        counts[c] = problem.case.dc_lines[d].existing
    return counts


def _plan_table(
    problem: Problem, added: Mapping[Place, float], places: list[Place]
) -> pd.DataFrame:
    rows, existing = [], _existing(problem)
    for stage, c in places:
        corridor, count = problem.case.corridors[c], added.get((stage, c), 0)
        cost = Cell(count * corridor.cost, None, "{}*{}", (Ref("Added"), Ref(_PRICE)))
        numbers = [count, existing[c], corridor.max_new, corridor.cost, cost]
        rows.append([*corridor_names(corridor), *numbers])
    return pd.DataFrame(rows, columns=[*CORRIDOR, "Added", "Existing", "Max new", _PRICE, "Cost"])


def _date_columns(problem: Problem, places: Sequence[Place]) -> dict[str, list[Any]]:
    """Each row's year, its factor from the sheet Stages, and a key that tells the rows apart."""
    corridors, years = problem.case.corridors, problem.conditions.years
    by_year = (Ref(YEAR, "all", "Stages"), Ref(YEAR), Ref(_FACTOR, "all", "Stages"))
    keys = (f"{corridors[c].id} in {years[t]}" for t, c in places)
    return {
        YEAR: [years[t] for t, _ in places],
        _FACTOR: [Cell(problem.factors[t], None, "SUMIF({},{},{})", by_year) for t, _ in places],
        _KEY: [Cell(key, None, '{}&" in "&{}', (Ref("Corridor"), Ref(YEAR))) for key in keys],
    }


def _key(table: pd.DataFrame) -> str | None:
    return _KEY if _KEY in table else None


def _present(problem: Problem, stage: int, cost: float) -> Cell:
    return Cell(cost * problem.factors[stage], None, "{}*{}", (Ref("Cost"), Ref(_FACTOR)))


def _formats(check: Evaluation) -> dict[str, str]:
    money = dict.fromkeys([_PRICE, "Cost", _BUDGET], cost_format(check.case))
    return {YEAR: "0", _FACTOR: "0.0000", PRESENT: present_format(check.problem), **money}


def _costed(sheet: Sheet, check: Evaluation) -> Sheet:
    """The sheet with the formats and units of its costs, and a last row of totals."""
    built = check.schedule[-1]
    sums = {
        "Added": sum(built),
        "Cost": undiscounted(check.problem, built),
        PRESENT: check.investment_cost,
    }
    total = {c: Cell(n, None, "SUM({})", (Ref(c, "all"),)) for c, n in sums.items()}
    return replace(
        sheet,
        formats={"Added": added_format(check), **_formats(check)},
        units=dict.fromkeys([_PRICE, "Cost", PRESENT, _BUDGET], check.case.cost_unit),
        totals={**sheet.totals, "Total": total},
    )


def stages_sheet(check: Evaluation) -> Sheet:
    """Each year's costs, as formulas over the sheet Plan."""
    problem, case, objective = check.problem, check.case, check.problem.objective
    added, ways = additions(check.schedule), routes(case)
    by_rate = (Ref(_FACTOR, total=_RATE), Ref(YEAR), Ref(YEAR, "all"))

    def of_year(column: str, value: float) -> Cell:
        refs = (Ref(YEAR, "all", "Plan"), Ref(YEAR), Ref(column, "all", "Plan"))
        return Cell(value, None, "SUMIF({},{},{})", refs)

    rows = []
    for stage, year in enumerate(check.conditions.years):
        built = [added.get((stage, c), 0) for c in range(len(case.corridors))]
        cost, factor = undiscounted(problem, built), Cell(problem.factors[stage])
        if not objective.stage_factors:
            factor = replace(factor, formula="1/POWER(1+{},{}-MIN({}))", refs=by_rate)
        names = [f"{ways[c]} (+{count:g})" for c, count in enumerate(built) if count]
        what = Cell(listed(names, _MOST_LISTED) or "nothing", about=(check,))
        sums = [of_year("Added", sum(built)), of_year("Cost", cost)]
        rows.append([year, *sums, factor, _present(problem, stage, cost), what])
    rate = {}
    how = "The factors were given with --stage-factors. Change one here to price this plan anew"
    if not objective.stage_factors:
        rate = {_RATE: {_FACTOR: Cell(objective.discount_rate, PERCENT)}}
        how = (
            "A year's factor is 1 / (1 + rate) ^ (year - first year). Change the rate here to "
            "price this plan anew"
        )
    table = pd.DataFrame(rows, columns=[YEAR, "Added", "Cost", _FACTOR, PRESENT, _BUILT])
    if (budgets := problem.allowed.budgets).min() < inf:
        table[_BUDGET] = [
            Cell(budget if budget < inf else "none", mark=budget_mark(check, stage))
            for stage, budget in enumerate(budgets)
        ]
    notes = [f"{how}; another plan may then be cheaper. tep check takes it only as a flag."]
    title = f"{case.name}: yearly and present costs"
    if objective.total:
        title, notes = f"{case.name}: investment by year", [_INVESTMENT_ALONE, *notes]
    return _costed(Sheet("Stages", title, table, notes, totals=rate), check)


def budget_mark(check: Evaluation, stage: int) -> Mark | None:
    return "bad" if check.problem.allowed.overspent(check.schedule)[stage] else None


def brief_stages_sheet(check: Evaluation) -> Sheet:
    """For the terminal: each year's costs."""
    table = stages_sheet(check).table.drop(columns=_BUILT)
    title = "Investment by year" if check.problem.objective.total else "Cost by year"
    return _costed(Sheet("Stages", title, table), check)


def places_of(plans: Sequence[Evaluation]) -> list[Place]:
    """The rows of a `plans_sheet`: where any of the plans adds circuits."""
    return sorted({place for check in plans for place in additions(check.schedule)})


def plans_sheet(
    plans: Mapping[str, Evaluation],
    name: str = "Plans",
    title: str = "Circuits added, by corridor",
    notes: Sequence[str] = (),
) -> Sheet:
    """Plans of one problem side by side, each with its cost as a formula and its DC check."""
    first, places = next(iter(plans.values())), places_of(list(plans.values()))
    corridors, existing = first.case.corridors, _existing(first.problem)
    rows = [[*corridor_names(corridors[c]), existing[c], corridors[c].cost] for _, c in places]
    table = pd.DataFrame(rows, columns=[*CORRIDOR, "Existing", _PRICE])
    prices = [_PRICE]
    if is_dated(first.problem):
        table = table.assign(**_date_columns(first.problem, places))
        prices.append(_FACTOR)
    totals: dict[str, dict[str, Any]] = {TOTAL: {}, _SHED: {}, "DC check": {}}
    counts = {}
    for label, check in plans.items():
        added, refs = additions(check.schedule), tuple(Ref(c, "all") for c in (*prices, label))
        counts[label] = [added.get(place, 0) for place in places]
        cost = f"SUMPRODUCT({','.join('{}' for _ in refs)})"
        totals[TOTAL][label] = Cell(check.cost, present_format(check.problem), cost, refs)
        totals[_SHED][label] = shed_cell(check)
        totals["DC check"][label] = dc_check_cell(check)
    watched = ("Existing", *prices)
    return Sheet(
        name,
        title,
        pd.concat([table, pd.DataFrame(counts)], axis=1),
        notes,
        _formats(first) | {label: f'{added_format(p)};-0;"-"' for label, p in plans.items()},
        {_PRICE: first.case.cost_unit},
        totals=totals,
        editable=[Editable(check, label, watched, _key(table)) for label, check in plans.items()],
        purpose="The plans side by side, each priced and put through the DC check here.",
    )


def plan_cost_cell(check: Evaluation, label: str, sheet: str = "Plans") -> Cell:
    """A plan's cost for a summary, linked to its column of a `plans_sheet`."""
    total = Ref(label, sheet=sheet, total=TOTAL)
    return Cell(check.cost, present_format(check.problem), "{}", (total,))


def dc_check_cell(check: Evaluation) -> Cell:
    if check.dc_feasible:
        return Cell("passes", mark="good", about=(check,))
    return Cell("FAILS", mark="bad", about=(check,))


def shed_cell(check: Evaluation) -> Cell:
    return Cell(check.shed_mw, MW, about=(check,))
