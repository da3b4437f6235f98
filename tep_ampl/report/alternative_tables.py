"""A plan beside its alternatives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tep_ampl.answers.reasons import additions
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.method_result import Alternatives
from tep_ampl.network.validation import listed
from tep_ampl.report.names import routes
from tep_ampl.report.plan_tables import TOTAL, places_of, plans_sheet
from tep_ampl.report.sheet import Cell, Ref, Remark, Sheet
from tep_ampl.report.tables import CORRIDOR, YEAR, present_format
from tep_ampl.report.wording import alternatives_verdict

_BEST, _IN_ALL, _EXTRA = "Plan", "In all", "Extra cost"
_PRINTED_COLUMNS, _PRINTED_ROWS = 4, 25


def alternatives_sheet(best: Evaluation, others: Alternatives) -> Sheet:
    plans = {_BEST: best} | {f"Alt. {k}": plan for k, plan in enumerate(others.plans, 1)}
    about = tuple(plans.values())
    how = (
        "No circuit can be taken out of any of them alone, unless it is committed. "
        f"The column {_IN_ALL} counts the circuits that every one of these plans builds."
    )
    if best.problem.stages > 1:
        how += (
            " It lists each in the year by which they have all built it. Other timings of the same "
            "circuits are not counted as alternatives."
        )
    notes = [Remark(alternatives_verdict(others, best.problem.stages), *about), how]
    sheet = plans_sheet(plans, "Alternatives", f"{best.case.name}: what else would do", notes)
    money = present_format(best.problem)
    extra, order = {}, {}
    for k, (label, plan) in enumerate(list(plans.items())[1:], 1):
        refs = (Ref(label, total=TOTAL), Ref(_BEST, total=TOTAL))
        extra[label] = Cell(others.extra_cost(plan, best), money, "{}-{}", refs)
        order[label] = Cell(k <= others.proven, about=about)
    common = _common(best, others)
    counts = [common.get(place, 0) for place in places_of(about)]
    least = Cell(0, '0;-0;"-"', f"MIN({','.join('{}' for _ in plans)})", tuple(map(Ref, plans)))
    if best.problem.stages > 1:  # a circuit may be in all of them, yet in different rows
        least = Cell(0, least.format, about=about)
    in_all = [replace(least, value=count) for count in counts]
    totals = {TOTAL: sheet.totals[TOTAL], _EXTRA: extra, "Order proven": order}
    return replace(
        sheet,
        table=sheet.table.assign(**{_IN_ALL: in_all}),
        totals=totals | {"DC check": sheet.totals["DC check"]},
        marks=dict.fromkeys(np.flatnonzero(counts).tolist(), "good"),
    )


def brief_alternatives_sheets(best: Evaluation, others: Alternatives) -> Iterator[Sheet]:
    """For the terminal: where the plans differ, a few at a time."""
    sheet = alternatives_sheet(best, others)
    labels = [label for label in sheet.table.columns if label.startswith("Alt.")]
    names = [YEAR, *CORRIDOR] if YEAR in sheet.table else CORRIDOR
    for start in range(0, len(labels), _PRINTED_COLUMNS):
        shown = [_BEST, *labels[start : start + _PRINTED_COLUMNS]]
        table = sheet.table[sheet.table[shown].nunique(axis=1) > 1]
        hidden = len(table) - _PRINTED_ROWS
        notes = [f"They differ on {hidden:,} more; --out lists them all."] if hidden > 0 else []
        if start + _PRINTED_COLUMNS >= len(labels):
            notes.append(_in_all(best, others))
        yield replace(
            sheet,
            title="What else would do: the corridors where the plans differ",
            table=table[[*names, *shown]].iloc[:_PRINTED_ROWS],
            totals={item: sheet.totals[item] for item in (TOTAL, _EXTRA)},
            notes=notes,
        )


def _common(best: Evaluation, others: Alternatives) -> dict[tuple[int, int], float]:
    """The circuits that all the plans build, by stage and corridor."""
    return additions(best.problem.schedule(others.in_all(best)))


def _in_all(best: Evaluation, others: Alternatives) -> str:
    common, names, corridors = _common(best, others), routes(best.case), best.case.corridors
    projects = []
    for stage, c in sorted(common, key=lambda place: -corridors[place[1]].cost * common[place]):
        when = f" by {best.conditions.years[stage]}" if best.problem.stages > 1 else ""
        projects.append(f"{names[c]} (+{common[stage, c]}{when})")
    return f"In all of these plans: {listed(projects, 12) or 'no circuit'}."
