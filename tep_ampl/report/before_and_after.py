"""The sheet that sets the grid with nothing built beside the grid with the plan."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tep_ampl.answers.reasons import Today, past_limit
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.problem.conditions import Condition
from tep_ampl.report.names import routes
from tep_ampl.report.projects import departures
from tep_ampl.report.sheet import MW, PERCENT, Cell, Remark, Sheet
from tep_ampl.report.tables import (
    CORRIDOR,
    added_format,
    corridor_names,
    loading_mark,
)
from tep_ampl.report.wording import (
    with_load_served,
)


def _after_replacement(check: Evaluation, condition: Condition) -> Condition:
    """The plan's condition that is most like this one, whose circuits it may have replaced."""
    replacements = check.conditions.service.replacements.tolist()
    successors = (new for new, old in replacements if old == condition.lost)
    like = (Condition(condition.snapshot, lost) for lost in (condition.lost, *successors))
    met = {verdict.condition for verdict in check.verdicts}
    return next(filter(met.__contains__, like), Condition(condition.snapshot))


def before_and_after_sheet(check: Evaluation, today: Today) -> Sheet:
    """The corridors that gain circuits or pass a limit, in today's worst condition."""
    case, condition = check.case, today.check.verdicts[0].condition
    before, after = "Nothing built", "With the plan"
    like = _after_replacement(check, condition)
    flows = {before: today.worst, after: check.flow(like)}
    gone = departures(check, check.conditions.stage_of(condition))
    past = {label: past_limit(flow) for label, flow in flows.items()}

    def loading(label: str, c: int) -> Cell:
        flow = flows[label]
        if check.conditions.service.is_link[c]:
            return Cell("DC link" if label == after else "no new link")
        if not flow.case.corridors[c].existing + flow.plan[c]:
            return Cell(gone[c].how if label == after and c in gone else "no circuit")
        share = flow.forced_loading[c]
        return Cell(share, PERCENT, mark="bad" if past[label][c] else loading_mark(share))

    built = check.schedule[check.conditions.stage_of(condition)]
    existing = check.conditions.service.existing[check.conditions.stage_of(condition)]
    shown = {*np.flatnonzero(past[before] | past[after] | (np.array(built) > 0)).tolist()}
    shown |= {c for c, left in gone.items() if left.how == "replaced"}
    rows = [
        [*corridor_names(case.corridors[c]), existing[c], built[c]]
        + [loading(before, c), loading(after, c)]
        for c in sorted(shown, key=lambda c: (-today.worst.forced_loading[c], c))
    ]
    totals: dict[str, dict[str, Any]] = {}
    for label, flow in flows.items():
        figures = {"Load shed (MW)": Cell(flow.shed_mw, MW)}
        if any(each.spill_mw for each in flows.values()):
            figures["Stranded (MW)"] = Cell(flow.spill_mw, MW)
        figures["Corridors past a limit"] = Cell(int(past[label].sum()))
        figures["Islands"] = Cell(int(flow.island.max()) + 1)
        for item, cell in figures.items():
            about = (check,) if label == after else ()
            totals.setdefault(item, {})[label] = replace(cell, about=about)
    note = (
        f"The loadings, {with_load_served(check)}, of the corridors that gain circuits or pass "
        "a limit. Where generation can be redispatched, they are those of one dispatch among many."
    )
    if check.conditions.stated:
        name = check.conditions.name(condition)
        which = "peak" if today.peaks_only else "condition"
        note += f" Both grids are in the {which} that is the worst with nothing built: {name}."
    if like.lost is None and condition.lost is not None:
        note += " The plan has replaced those circuits, so under it none is lost."
    elif like.lost not in (None, condition.lost):
        note += f" Under the plan, its replacement {routes(case)[like.lost]} loses one instead."
    if check.problem.stages > 1:
        note += " Added counts the circuits that are built by then."
    return Sheet(
        "Before and after",
        f"{case.name}: the grid with nothing built, and with the plan",
        pd.DataFrame(rows, columns=[*CORRIDOR, "Existing", "Added", before, after]),
        [Remark(note, check)],
        {"Added": added_format(check)},
        totals=totals,
        about=(check,),
    )
