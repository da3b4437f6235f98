"""The sheets on a plan's conditions: their verdicts, the worst loadings, and the scenarios."""

from typing import Any

import numpy as np

from tep_ampl.answers.reasons import Reasons
from tep_ampl.evaluation.evaluate import Evaluation, Verdict
from tep_ampl.problem.conditions import Condition
from tep_ampl.report.names import ConditionNames
from tep_ampl.report.sheet import MW, PERCENT, Cell, Mark, Sheet, rows_left_out, table_of
from tep_ampl.report.tables import CORRIDOR, added_format, corridor_names, dc_note, loading_mark

_PARTS = ["Year", "Scenario", "Circuit lost"]
_HIGHEST, _WHY_NOT = "Highest loading", "Why it can't be operated"
_MOST_CONDITIONS, _MOST_IF_CUT = 5_000, 500  # rows of a sheet


def _parts(names: ConditionNames, condition: Condition) -> list[Any]:
    """A condition in columns that can be filtered."""
    snapshot, lost = names.conditions.snapshots[condition.snapshot], condition.lost
    outage = (names.outage(lost) or "none") if names.conditions.losable else None
    return [snapshot.year, snapshot.scenario or None, outage]


def _loading_note(check: Evaluation) -> str:
    note = (
        "Loadings are with all reachable load served. Where generation can be redispatched, a "
        "loading is that of one dispatch among many."
    )
    if (rating := check.conditions.emergency_rating) != 1:
        note += f" After an outage, loadings are against {rating:g} times the rating."
    return note


def binding_meaning(check: Evaluation) -> str:
    later = " or built a stage later" if check.problem.stages > 1 else ""
    return f"would fail with some new circuit left out{later}"


def _ranked(check: Evaluation, reasons: Reasons | None) -> list[tuple[Verdict, str | None]]:
    """Each verdict, and whether it binds. Of those that are equally full, binding ones go first."""
    if not (check.dc_feasible and reasons):  # with a circuit fewer, a failing plan proves nothing
        return [(verdict, None) for verdict in check.verdicts]
    binding, other = reasons.binding, "not known" if reasons.missing else "no"
    pairs = [(v, "yes" if v.condition in binding else other) for v in check.verdicts]
    return sorted(pairs, key=lambda pair: (-round(pair[0].loading, 6), pair[1] != "yes"))


def conditions_sheet(check: Evaluation, reasons: Reasons | None) -> Sheet:
    """Every condition that the plan meets with, the worst first."""
    names = ConditionNames(check.conditions)
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    ranked = _ranked(check, reasons)
    if len(ranked) > _MOST_CONDITIONS:
        ranked = ranked[:_MOST_IF_CUT]
    for rank, (verdict, binds) in enumerate(ranked, 1):
        if binds == "yes" or not verdict.passes:
            marks[len(rows)] = "warn" if verdict.passes else "bad"
        word = Cell("passes" if verdict.passes else "FAILS", about=(check,))
        rows.append(
            [rank, *_parts(names, verdict.condition), word, binds]
            + [verdict.shed_mw, verdict.spill_mw or None, verdict.loading]
            + [names.route(verdict.fullest), verdict.obstacle or None]
        )
    figures = ["DC check", "Binds", "Shed", "Stranded", _HIGHEST, "On", _WHY_NOT]
    how = _loading_note(check)
    if check.dc_feasible:
        how = f"A condition binds if it {binding_meaning(check)}. {how}"
    if len(rows) < len(check.verdicts):
        how = (
            f"These are the worst {len(rows):,} of {len(check.verdicts):,} conditions; in Python, "
            f"a result's conditions has them all. {how}"
        )
    return Sheet(
        "Conditions",
        f"{check.case.name}: the conditions, from the worst down",
        table_of(rows, ["Rank", *_PARTS, *figures], [*_PARTS, "Binds", "Stranded", _WHY_NOT]),
        [dc_note(check), how],
        {"Year": "0", "Shed": MW, "Stranded": MW, _HIGHEST: PERCENT},
        {"Shed": "MW", "Stranded": "MW"},
        marks,
        about=(check,),
    )


def brief_conditions_sheet(check: Evaluation, reasons: Reasons | None, most_rows: int) -> Sheet:
    """For the terminal: the worst conditions."""
    names, worst = ConditionNames(check.conditions), _ranked(check, reasons)[:most_rows]
    rows: list[list[Any]] = [
        [names.brief(v.condition), "passes" if v.passes else "FAILS", binds]
        + [v.shed_mw or None, v.spill_mw or None, v.loading, names.route(v.fullest)]
        for v, binds in worst
    ]
    notes = rows_left_out(len(check.verdicts), most_rows)
    columns = ["Condition", "DC check", "Binds", "Shed", "Stranded", _HIGHEST, "On"]
    return Sheet(
        "Conditions",
        "The worst conditions" if notes else "The conditions",
        table_of(rows, columns, ["Binds", "Shed", "Stranded"]),
        notes,
        {"Shed": MW, "Stranded": MW, _HIGHEST: PERCENT},
        {"Shed": "MW", "Stranded": "MW"},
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
    return Sheet(
        "Worst loadings",
        f"{case.name}: each corridor's worst loading, and in which condition",
        table_of(rows, [*CORRIDOR, "Existing", "Added", "Worst loading", *_PARTS], _PARTS),
        [dc_note(check), f"Added counts the circuits of all years. {_loading_note(check)}"],
        {"Added": added_format(check), "Worst loading": PERCENT, "Year": "0"},
        marks=marks,
        about=(check,),
    )
