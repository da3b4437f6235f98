"""The sheets on a plan's conditions: their verdicts, the worst loadings, and the scenarios."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tep_ampl.answers.benefits import Benefits
from tep_ampl.answers.reasons import Reason, Reasons
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Condition
from tep_ampl.report.binding import binding_meaning, most_saving, ranked
from tep_ampl.report.names import ConditionNames
from tep_ampl.report.sheet import MW, PERCENT, Cell, Mark, Sheet, rows_left_out, table_of
from tep_ampl.report.tables import (
    CORRIDOR,
    GONE,
    OVERLOADED,
    added_format,
    corridor_names,
    dc_note,
    flows_sheet,
    loading_mark,
)
from tep_ampl.report.wording import with_load_served

_HIGHEST, _WHY_NOT = "Highest loading", "Why it can't be operated"
_NEEDS, _AT_STAKE = "Fails with one fewer on", "Lost with one fewer"
_POWERS = "Shed", "Stranded", _AT_STAKE
_MOST_CONDITIONS, _MOST_IF_CUT = 5_000, 500  # rows of a sheet
_MOST_NEEDS = 4
_MOST_BINDING, _MOST_FLOWS = 12, 2_400  # the conditions and the rows of Binding flows
_MOST_WORK = 30_000  # corridors times conditions, since each takes a power flow


def _part_names(check: Evaluation) -> list[str]:
    return ["Year", "Scenario", "Lost" if check.conditions.contingencies else "Circuit lost"]


def _parts(names: ConditionNames, condition: Condition) -> list[Any]:
    """A condition in columns that can be filtered."""
    snapshot, lost = names.conditions.snapshots[condition.snapshot], condition.lost
    outage = (names.outage(lost) or "none") if names.conditions.losable else None
    return [snapshot.year, snapshot.scenario or None, outage]


def _loading_note(check: Evaluation) -> str:
    note = (
        f"Loadings are {with_load_served(check)}. Where generation can be redispatched, a loading "
        "is that of one dispatch among many."
    )
    if any(not v.passes and v.loading <= OVERLOADED for v in check.verdicts):
        note += (
            " A failing condition with no overload can't balance an island, passes an angle limit "
            "or, among very many scenarios, is shown after its shedding."
        )
    if check.conditions.own_emergency_ratings:
        note += " After an outage, loadings are against the emergency ratings."
    elif (rating := check.conditions.emergency_rating) != 1:
        note += f" After an outage, loadings are against {rating:g} times the rating."
    return note


def _needs(names: ConditionNames, needs: list[Reason]) -> str | None:
    return listed([names.routes[reason.corridor] for reason in needs], _MOST_NEEDS) or None


def conditions_sheet(check: Evaluation, reasons: Reasons | None) -> Sheet:
    """Every condition that the plan meets with, the worst first."""
    names = ConditionNames(check.conditions)
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    most = _MOST_IF_CUT if len(check.verdicts) > _MOST_CONDITIONS else None
    for rank, (verdict, binds, needs, at_stake) in enumerate(ranked(check, reasons)[:most], 1):
        if binds == "yes" or not verdict.passes:
            marks[len(rows)] = "warn" if verdict.passes else "bad"
        word = Cell("passes" if verdict.passes else "FAILS", about=(check,))
        rows.append(
            [rank, *_parts(names, verdict.condition), word, binds]
            + [verdict.shed_mw, verdict.spill_mw or None, verdict.loading]
            + [
                names.route(verdict.fullest),
                verdict.obstacle or None,
                _needs(names, needs),
                at_stake,
            ]
        )
    figures = ["DC check", "Binds", "Shed", "Stranded", _HIGHEST, "On", _WHY_NOT, _NEEDS, _AT_STAKE]
    parts, how = _part_names(check), _loading_note(check)
    if check.dc_feasible:
        how = (
            f"A condition binds if it {binding_meaning(check)}. Those go first, by the most power "
            f"that is then shed or stranded. {how}"
        )
    which = "the conditions, from the worst down"
    if len(rows) < len(check.verdicts):
        which = f"the worst {len(rows):,} of {len(check.verdicts):,} conditions"
        how = f"In Python, a result's conditions has them all. {how}"
    return Sheet(
        "Conditions",
        f"{check.case.name}: {which}",
        table_of(
            rows,
            ["Rank", *parts, *figures],
            [*parts, "Binds", "Stranded", _WHY_NOT, _NEEDS, _AT_STAKE],
        ),
        [dc_note(check), how],
        {"Year": "0", _HIGHEST: PERCENT} | dict.fromkeys(_POWERS, MW),
        dict.fromkeys(_POWERS, "MW"),
        marks,
        about=(check,),
    )


def brief_conditions_sheet(check: Evaluation, reasons: Reasons | None, most_rows: int) -> Sheet:
    """For the terminal: the worst conditions."""
    names, worst = ConditionNames(check.conditions), ranked(check, reasons)[:most_rows]
    rows: list[list[Any]] = [
        [names.brief(v.condition), "passes" if v.passes else "FAILS", binds, at_stake]
        + [v.shed_mw or None, v.spill_mw or None, v.loading, names.route(v.fullest)]
        for v, binds, _, at_stake in worst
    ]
    notes = rows_left_out(len(check.verdicts), most_rows)
    if len(check.verdicts) > _MOST_CONDITIONS:
        notes = [f"And {len(check.verdicts) - most_rows:,} more."]
    columns = ["Condition", "DC check", "Binds", _AT_STAKE, "Shed", "Stranded", _HIGHEST, "On"]
    return Sheet(
        "Conditions",
        "The worst conditions" if notes else "The conditions",
        table_of(rows, columns, ["Binds", *_POWERS]),
        notes,
        {_HIGHEST: PERCENT} | dict.fromkeys(_POWERS, MW),
        dict.fromkeys(_POWERS, "MW"),
    )


def binding_flows_sheet(
    check: Evaluation, reasons: Reasons | None, benefits: Benefits | None = None
) -> Sheet | None:
    """The flows of the conditions that bind the most, and of those that save the most."""
    binding = [row.verdict.condition for row in ranked(check, reasons) if row.needs]
    first = binding[: np.clip(_MOST_WORK // max(len(check.case.corridors), 1), 1, _MOST_BINDING)]
    saving = most_saving(benefits)
    shown = list(dict.fromkeys(first + saving))
    if shown in ([], [check.conditions.peaks[-1]]):
        return None
    names, each = ConditionNames(check.conditions), _MOST_FLOWS // len(shown)
    sheets = [flows_sheet(check, condition=condition) for condition in shown]
    parts: list[pd.DataFrame] = []
    marks: dict[int, Mark] = {}
    for condition, sheet in zip(shown, sheets, strict=True):
        start, part = (
            sum(map(len, parts)),
            sheet.table.iloc[:each].drop(columns=GONE, errors="ignore"),
        )
        marks |= {start + row: mark for row, mark in sheet.marks.items() if row < each}
        part.insert(0, "Condition", names.brief(condition))
        parts.append(part)
    how = []
    if binding:
        which = "every condition that binds"
        if len(first) < len(binding):
            which = f"the first {len(first)} of the {len(binding):,} conditions that bind"
        how.append(f"These are the flows in {which}: each {binding_meaning(check)}.")
    if saving:
        hours = "; ".join(map(names.brief, saving))
        how.append(f"The plan saves the most operating cost in: {hours}.")
    if any(len(sheet.table) > each for sheet in sheets):
        how.append(f"Each condition has only its {each:,} fullest corridors here.")
    how.append(
        "Circuits and capacities are those that hold in the condition. Where generation can be "
        "redispatched, the flows are those of one dispatch among many."
    )
    return replace(
        sheets[0],
        name="Binding flows",
        title=f"{check.case.name}: flows in the conditions that drive the plan",
        table=pd.concat(parts, ignore_index=True),
        notes=[dc_note(check), " ".join(how)],
        marks=marks,
        totals={},
    )


def loadings_sheet(check: Evaluation) -> Sheet:
    """Every corridor with a circuit, by its highest loading in any condition."""
    names, case, built = ConditionNames(check.conditions), check.case, check.schedule[-1]
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for c in np.argsort(-check.loading.round(6), kind="stable").tolist():
        corridor, added, condition = case.corridors[c], built[c], check.loaded_in[c]
        if condition and corridor.existing + added:
            if mark := loading_mark(check.loading[c]):
                marks[len(rows)] = mark
            start = [*corridor_names(corridor), corridor.existing, added]
            rows.append([*start, check.loading[c], *_parts(names, condition)])
    parts = _part_names(check)
    return Sheet(
        "Worst loadings",
        f"{case.name}: each corridor's worst loading, and in which condition",
        table_of(rows, [*CORRIDOR, "Existing", "Added", "Worst loading", *parts], parts),
        [dc_note(check), f"Added counts the circuits of all years. {_loading_note(check)}"],
        {"Added": added_format(check), "Worst loading": PERCENT, "Year": "0"},
        marks=marks,
        about=(check,),
    )
