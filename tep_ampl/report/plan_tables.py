"""The sheets where a plan can be edited, and the cells that other sheets say of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.network.elements import Corridor
from tep_ampl.report.sheet import MW, Cell, Editable, Ref, Sheet
from tep_ampl.report.tables import CORRIDOR, added_format, corridor_names, cost_format, dc_note
from tep_ampl.report.wording import MAX_NEW, Judged, peak_of

PRICE = "Cost per circuit"
TOTAL = "Total cost"
ADVICE = (
    "To try another plan, edit the Added column and give this file to tep check --plan. "
    f"Max new is {MAX_NEW}."
)
_SHED = "Load shed (MW)"


def plan_row(corridor: Corridor, added: float) -> list[Any]:
    cost = Cell(added * corridor.cost, None, "{}*{}", (Ref("Added"), Ref(PRICE)))
    numbers = [added, corridor.existing, corridor.max_new, corridor.cost, cost]
    return [*corridor_names(corridor), *numbers]


def column_total(column: str, value: float) -> Cell:
    return Cell(value, formula="SUM({})", refs=(Ref(column, "all"),))


def plan_sheet(check: PowerFlow, editable: bool = True) -> Sheet:
    """One plan. The editable sheet also lists the corridors where nothing is built."""
    case = check.case
    pairs = sorted(zip(case.corridors, check.plan, strict=True), key=lambda pair: not pair[1])
    rows = [plan_row(corridor, added) for corridor, added in pairs if added or editable]
    total = {
        "Added": column_total("Added", sum(check.plan)),
        "Cost": column_total("Cost", check.cost),
    }
    table = pd.DataFrame(rows, columns=[*CORRIDOR, "Added", "Existing", "Max new", PRICE, "Cost"])
    if editable and any(case.min_new):
        committed = dict(case.commitments)
        table["Committed"] = [committed.get(corridor, 0) for corridor in table["Corridor"]]
    return Sheet(
        "Plan",
        f"{case.name}: circuits to build",
        table,
        notes=[dc_note(check), ADVICE] if editable else [],
        formats={
            "Added": added_format(check),
            **dict.fromkeys([PRICE, "Cost"], cost_format(case)),
        },
        units=dict.fromkeys([PRICE, "Cost"], case.cost_unit),
        totals={"Total": total},
        editable=[Editable(check, "Added", ("Existing", "Max new", PRICE, "Cost"))],
        purpose="The circuits that our plan builds. You can edit them and check the plan again.",
    )


def plans_sheet(
    plans: Mapping[str, PowerFlow],
    name: str = "Plans",
    title: str = "Circuits added, by corridor",
    notes: Sequence[str] = (),
) -> Sheet:
    """Plans of one case side by side, each with its cost as a formula and its DC check."""
    case = next(iter(plans.values())).case
    rows = [
        [*corridor_names(corridor), corridor.existing, corridor.cost, *added]
        for corridor, *added in zip(case.corridors, *(p.plan for p in plans.values()), strict=True)
        if any(added)
    ]
    totals: dict[str, dict[str, Any]] = {TOTAL: {}, _SHED: {}, "DC check": {}}
    for label, check in plans.items():
        refs = (Ref(PRICE, "all"), Ref(label, "all"))
        totals[TOTAL][label] = Cell(check.cost, cost_format(case), "SUMPRODUCT({},{})", refs)
        totals[_SHED][label] = shed_cell(check)
        totals["DC check"][label] = dc_check_cell(check)
    formats = {label: f'{added_format(check)};-0;"-"' for label, check in plans.items()}
    return Sheet(
        name,
        title,
        pd.DataFrame(rows, columns=[*CORRIDOR, "Existing", PRICE, *plans]),
        notes,
        formats={PRICE: cost_format(case), **formats},
        units={PRICE: case.cost_unit},
        totals=totals,
        editable=[Editable(check, label, ("Existing", PRICE)) for label, check in plans.items()],
        purpose="The plans side by side, each priced and put through the DC check here.",
    )


def plan_cost_cell(check: PowerFlow, label: str, sheet: str = "Plans") -> Cell:
    """A plan's cost for a summary, linked to its column of a `plans_sheet`."""
    return Cell(check.cost, cost_format(check.case), "{}", (Ref(label, sheet=sheet, total=TOTAL),))


def dc_check_cell(check: Judged) -> Cell:
    if check.dc_feasible:
        return Cell("passes", mark="good", about=(peak_of(check),))
    return Cell("FAILS", mark="bad", about=(peak_of(check),))


def shed_cell(check: Judged) -> Cell:
    return Cell(check.shed_mw, MW, about=(peak_of(check),))
