"""The sheets that defend a plan: why each circuit, and the grid before and after."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tep_ampl.answers.reasons import Reasons, Shortfall, past_limit
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.network.validation import listed
from tep_ampl.report.names import bus_names, routes
from tep_ampl.report.sheet import MW, PERCENT, Cell, Mark, Remark, Sheet
from tep_ampl.report.tables import (
    CORRIDOR,
    OVERLOADED,
    added_format,
    corridor_names,
    cost_format,
    loading_mark,
)
from tep_ampl.report.wording import counted, dc_faults

SHED, STRANDED = "Shed with one fewer", "Stranded with one fewer"
OVERLOADS, SHORT = "Would overload", "Buses that fall short"
NOT_WORKED_OUT = "not worked out"
MOST_LISTED = 6
_LONGEST_SHORT_ROUTE = 15  # characters


def why_sheet(check: PowerFlow, reasons: Reasons, most_listed: int = MOST_LISTED) -> Sheet:
    case, names, ways = check.case, bus_names(check.case), routes(check.case)
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for c, shortfall in reasons.with_one_fewer.items():
        corridor, added = case.corridors[c], check.plan[c]
        found: list[Any] = [None, None, NOT_WORKED_OUT, None]
        if shortfall:
            short = [case.buses[b].label for b in shortfall.short_buses]
            found = [
                shortfall.shed_mw,
                shortfall.spill_mw,
                consequence(ways, shortfall, most_listed, added <= case.min_new[c]),
                listed([names.get(bus, bus) for bus in short], most_listed),
            ]
        if not shortfall or shortfall.passes:
            marks[len(rows)] = "warn"
        start = [*corridor_names(corridor), added, added * corridor.cost]
        rows.append([*start, check.forced_loading[c], *found])
    columns = [*CORRIDOR, "Added", "Cost", "Loading", SHED, STRANDED, OVERLOADS, SHORT]
    table = pd.DataFrame(rows, columns=columns)
    if not any(found.spill_mw for found in reasons.with_one_fewer.values() if found):
        table = table.drop(columns=STRANDED)
    missing = missing_notes(len(reasons.missing), len(rows), "corridor")
    how = (
        "Each row takes one new circuit out of the plan and repeats the DC check. The load shed is "
        "the least that any dispatch allows. The overloads are what serving it anyway would cause."
    )
    return Sheet(
        "Why",
        f"{case.name}: why each circuit",
        table,
        [*missing, _today_note(reasons), Remark(how, check)],
        {"Added": added_format(check), "Cost": cost_format(case), "Loading": PERCENT}
        | dict.fromkeys([SHED, STRANDED], MW),
        {"Cost": case.cost_unit, SHED: "MW", STRANDED: "MW"},
        marks,
        about=(check,),
    )


def consequence(ways: list[str], shortfall: Shortfall, most: int, committed: bool = False) -> str:
    if shortfall.passes:
        return f"nothing: {'built because it is committed' if committed else 'a spare circuit'}"
    if not shortfall.operable:
        return "no dispatch keeps within the limits"
    overloads = [
        f"{ways[c]} " + (f"({loading:.0%})" if loading >= 1.005 else _slight(loading))
        for c, loading in shortfall.overloads
    ]
    cut_off = shortfall.shed_mw or shortfall.spill_mw
    return listed(overloads, most) or ("none: an island can't balance" if cut_off else "none")


def _slight(loading: float) -> str:
    return "(just over 100%)" if loading > OVERLOADED else "(angle limit)"


def _today_note(reasons: Reasons) -> str:
    if (today := reasons.today) is None:
        return "There was no time to check the grid with nothing built."
    if today.dc_feasible:
        return "With nothing built, the grid already passes the DC check."
    overloaded = past_limit(today).sum()
    serving = (
        f" Serving all the load within reach would overload {counted(overloaded, 'corridor')}."
    )
    faults = " and ".join(dc_faults(today))
    return f"With nothing built, the grid {faults}.{serving if overloaded else ''}"


def missing_notes(missing: int, count: int, thing: str) -> list[str]:
    if not missing:
        return []
    return [
        f"{missing:,} of the {counted(count, thing)} "
        f"{'was' if missing == 1 else 'were'} not worked out in the time, which went to the "
        "dearest first. For the rest, give the plan to tep check with --out and a longer "
        "--time-limit."
    ]


def brief_why_sheet(check: PowerFlow, reasons: Reasons, most_rows: int) -> Sheet:
    """For the terminal: the dearest corridors that were worked out."""
    ways = routes(check.case)
    wordy = any(len(ways[c]) > _LONGEST_SHORT_ROUTE for c in reasons.with_one_fewer)
    sheet = why_sheet(check, reasons, most_listed=1 if wordy else 2)
    table = sheet.table[sheet.table[OVERLOADS] != NOT_WORKED_OUT]
    hidden = len(table) - most_rows
    notes = [f"And {hidden:,} more; --out lists them all."] if hidden > 0 else []
    brief = table.drop(columns=["Added", "Cost", "Loading", SHORT]).iloc[:most_rows]
    return replace(sheet, title="Why each circuit", table=brief, notes=[*notes, *sheet.notes[:-1]])


def before_and_after_sheet(check: PowerFlow, today: PowerFlow) -> Sheet:
    """The corridors that are past a limit in either grid, or that gain circuits."""
    case, before, after = check.case, "Nothing built", "With the plan"
    states = {before: today, after: check}
    past = {label: past_limit(state) for label, state in states.items()}

    def loading(label: str, c: int) -> Cell:
        state = states[label]
        if not case.corridors[c].existing + state.plan[c]:
            return Cell("no circuit")
        share = state.forced_loading[c]
        return Cell(share, PERCENT, mark="bad" if past[label][c] else loading_mark(share))

    shown = np.flatnonzero(past[before] | past[after] | (np.array(check.plan) > 0)).tolist()
    rows = [
        [*corridor_names(case.corridors[c]), case.corridors[c].existing, check.plan[c]]
        + [loading(before, c), loading(after, c)]
        for c in sorted(shown, key=lambda c: -today.forced_loading[c])
    ]
    totals: dict[str, dict[str, Any]] = {}
    for label, state in states.items():
        figures = {"Load shed (MW)": Cell(state.shed_mw, MW)}
        if today.spill_mw or check.spill_mw:
            figures["Stranded (MW)"] = Cell(state.spill_mw, MW)
        figures["Corridors past a limit"] = Cell(int(past[label].sum()))
        figures["Islands"] = Cell(int(state.island.max()) + 1)
        for item, cell in figures.items():
            totals.setdefault(item, {})[label] = replace(cell, about=(state,))
    note = (
        "The loadings, with all reachable load served, of the corridors that gain circuits or pass "
        "a limit. Where generation can be redispatched, they are those of one dispatch among many."
    )
    return Sheet(
        "Before and after",
        f"{case.name}: the grid with nothing built, and with the plan",
        pd.DataFrame(rows, columns=[*CORRIDOR, "Existing", "Added", before, after]),
        [Remark(note, check)],
        {"Added": added_format(check)},
        totals=totals,
        about=(check,),
    )
