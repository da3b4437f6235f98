"""A plan beside its alternatives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.method_result import Alternatives
from tep_ampl.network.validation import listed
from tep_ampl.report.names import routes
from tep_ampl.report.plan_tables import TOTAL, plans_sheet
from tep_ampl.report.sheet import Cell, Ref, Remark, Sheet
from tep_ampl.report.tables import CORRIDOR, cost_format
from tep_ampl.report.wording import alternatives_verdict

_BEST, _IN_ALL, _EXTRA = "Plan", "In all", "Extra cost"
_PRINTED_COLUMNS, _PRINTED_ROWS = 4, 25


def alternatives_sheet(best: PowerFlow, others: Alternatives) -> Sheet:
    case = best.case
    plans = {_BEST: best} | {f"Alt. {k}": plan for k, plan in enumerate(others.plans, 1)}
    about = tuple(plans.values())
    notes = [
        Remark(alternatives_verdict(others), *about),
        "No circuit can be taken out of any of them alone, unless it is committed. "
        f"The column {_IN_ALL} counts the circuits that every one of these plans builds.",
    ]
    sheet = plans_sheet(plans, "Alternatives", f"{case.name}: what else would do", notes)
    extra, order = {}, {}
    for k, (label, plan) in enumerate(list(plans.items())[1:], 1):
        refs = (Ref(label, total=TOTAL), Ref(_BEST, total=TOTAL))
        extra[label] = Cell(others.extra_cost(plan, best), cost_format(case), "{}-{}", refs)
        order[label] = Cell(k <= others.proven, about=about)
    counts = sheet.table[list(plans)].to_numpy()
    least = "MIN(" + ",".join(["{}"] * len(plans)) + ")"
    in_all = [Cell(row.min(), '0;-0;"-"', least, tuple(map(Ref, plans))) for row in counts]
    totals = {TOTAL: sheet.totals[TOTAL], _EXTRA: extra, "Order proven": order}
    return replace(
        sheet,
        table=sheet.table.assign(**{_IN_ALL: in_all}),
        totals=totals | {"DC check": sheet.totals["DC check"]},
        marks=dict.fromkeys(np.flatnonzero(counts.min(1)).tolist(), "good"),
    )


def brief_alternatives_sheets(best: PowerFlow, others: Alternatives) -> Iterator[Sheet]:
    """For the terminal: where the plans differ, a few at a time."""
    sheet = alternatives_sheet(best, others)
    labels = [label for label in sheet.table.columns if label.startswith("Alt.")]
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
            table=table[[*CORRIDOR, *shown]].iloc[:_PRINTED_ROWS],
            totals={item: sheet.totals[item] for item in (TOTAL, _EXTRA)},
            notes=notes,
        )


def _in_all(best: PowerFlow, others: Alternatives) -> str:
    counts = others.in_all(best)
    common = sorted(
        np.flatnonzero(counts).tolist(), key=lambda c: -best.case.corridors[c].cost * counts[c]
    )
    names = routes(best.case)
    projects = [f"{names[c]} (+{counts[c]})" for c in common]
    return f"In all of these plans: {listed(projects, 12) or 'no circuit'}."
