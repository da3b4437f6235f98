"""The AC check in a report: its one sentence, its sheet and its part of the JSON."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tep_ampl.evaluation.ac.results import AcCheck, AcVerdict, Kind, Violation
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report.wording import counted, megawatts

if TYPE_CHECKING:
    from tep_ampl.report.sheet import Row, Sheet

SHEET = "AC check"
_KEYS: dict[Kind, str] = {
    "overload": "overloads", "voltage": "voltage_violations", "reactive": "reactive_violations",
}  # fmt: skip
_COUNTED = {
    "overload": ("corridor is overloaded", "corridors are overloaded"),
    "voltage": ("bus is outside its voltage limits", "buses are outside their voltage limits"),
    "reactive": ("unit is past its reactive limits", "units are past their reactive limits"),
}
_METHOD = (
    "An AC power flow at the DC check's dispatch, with the losses shared among the units that have "
    "room. Units hold their voltage set points, whatever reactive power that takes, and no tap, "
    "shunt or dispatch is adjusted. It changes neither the status nor the DC check."
)


def ac_verdict(ac: AcCheck) -> str:
    """Whether it converged, the losses, and what is overloaded or out of voltage."""
    if not (ac.verdicts and ac.check):
        return ac.obstacle
    conditions, count = ac.check.conditions, len(ac.verdicts)
    solved = [verdict for verdict in ac.verdicts if verdict.flow]
    where = f" in {'both' if count == 2 else f'all {count}'} conditions tried" if count > 1 else ""
    if count == 1 and conditions.several:
        where = f" in the one condition tried ({conditions.name(ac.verdicts[0].condition)})"
    if not solved:
        where = f" in any of the {count} conditions tried" if count > 1 else where
        return f"The AC power flow does NOT converge{where}, which may mean a voltage collapse."
    opening = f"converges{where}"
    if diverged := [conditions.name(v.condition) for v in ac.verdicts if not v.flow]:
        opening = (
            f"does NOT converge in {len(diverged)} of the {count} conditions tried (first: "
            f"{diverged[0]}), and converges in the rest"
        )
    losses = f"up to {megawatts(max(v.flow.losses_mw for v in solved if v.flow))} of losses"
    if ac.peak:
        losses = f"{megawatts(ac.peak.losses_mw)} of losses"
        losses += " at the heaviest load" if count > 1 else ""
    if shed := max(verdict.shed_mw for verdict in solved):
        losses += f" and {'up to ' if count > 1 else ''}{megawatts(shed)} of load shed"
    if found := listed(list(_faults(ac))):
        found = f"in one or more conditions, {found}" if count > 1 else found
    else:
        found = "every circuit, voltage and unit is within its limits"
    return f"The AC power flow {opening}, with {losses}{';' if count > 1 else ':'} {found}."


def _faults(ac: AcCheck) -> Iterator[str]:
    for kind in _KEYS:
        if found := ac.worst(kind):
            (one, several), worst = _COUNTED[kind], _brief(found[0])
            if len(found) == 1:
                yield f"1 {one} ({worst})"
            else:
                yield f"{len(found):,} {several} (worst: {worst})"
    if uncovered := max(verdict.uncovered_mw for verdict in ac.verdicts):
        yield f"no unit has room for {megawatts(uncovered)} of the losses"


def _brief(violation: Violation) -> str:
    place, value, limit = "-".join(violation.buses), violation.value, violation.limit
    if violation.kind == "overload":
        return f"{place} at {value / limit:.1%}"
    if violation.kind == "voltage":
        return f"bus {place} at {value:.3f} pu"
    return f"{value:,.1f} Mvar at bus {place}, for a limit of {limit:,g}"


def ac_json(ac: AcCheck) -> dict[str, Any]:
    """The whole check, with each element in its worst condition; then each condition's own."""
    figures = {"converged": ac.converged, "losses_mw": ac.peak and _round(ac.peak.losses_mw)}
    lists: dict[str, Any] = dict.fromkeys(_KEYS.values())
    details = []
    if ac.check and ac.verdicts:
        conditions = ac.check.conditions
        details = [_condition_json(conditions, verdict) for verdict in ac.verdicts]
        if any(verdict.flow for verdict in ac.verdicts):
            lists = {
                key: [
                    _entry(v) | {"condition": conditions.name(v.condition)} for v in ac.worst(kind)
                ]
                for kind, key in _KEYS.items()
            }
    words = {"passes": ac.passes, "verdict": ac_verdict(ac), "conditions": details}
    return figures | lists | words


def _condition_json(conditions: Conditions, verdict: AcVerdict) -> dict[str, Any]:
    flow = verdict.flow
    return {
        "condition": conditions.name(verdict.condition),
        "why": verdict.why,
        "converged": flow is not None,
        "losses_mw": flow and _round(flow.losses_mw),
        **{key: flow and list(map(_entry, verdict.of_kind(kind))) for kind, key in _KEYS.items()},
        "passes": verdict.passes,
        "shed_mw": verdict.shed_mw,
        "uncovered_mw": flow and _round(verdict.uncovered_mw),
    }


def _entry(violation: Violation) -> dict[str, Any]:
    name, buses = violation.element, violation.buses
    value, limit = _round(violation.value), violation.limit
    if violation.kind == "overload":
        figures = {"mva": value, "rating_mva": limit, "loading": _round(value / limit)}
        return {"corridor": name, "from": buses[0], "to": buses[1]} | figures
    if violation.kind == "voltage":
        return {"bus": name, "voltage_pu": value, "limit_pu": limit}
    return {"generator": name or None, "bus": buses[0], "mvar": value, "limit_mvar": limit}


def _round(value: float) -> float:
    return round(value, 6) + 0.0


def ac_summary_row(ac: AcCheck) -> "Row":
    from tep_ampl.report.sheet import Cell, Link

    if not (ac.check and ac.verdicts):
        return SHEET, "no verdict", ac.obstacle
    word = "passes" if ac.passes else "past limits" if ac.converged else "diverges"
    plan = (ac.check,)
    verdict = Cell(word, mark="good" if ac.passes else "warn", about=plan)
    return SHEET, verdict, Cell(ac_verdict(ac), about=plan, link=Link(SHEET))


def ac_sheet(ac: AcCheck) -> "Sheet | None":
    """A row for each condition; then one for each element past a limit, where that is worst."""
    from tep_ampl.report.sheet import PERCENT, Mark, Remark, Sheet, table_of

    if not ((check := ac.check) and ac.verdicts):
        return None
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for verdict in ac.verdicts:
        marks[len(rows)] = "good" if verdict.passes else "warn" if verdict.flow else "bad"
        name = check.conditions.name(verdict.condition)
        rows += [[name, verdict.why, *row] for row in _condition_rows(verdict)]
    for violation in (each for kind in _KEYS for each in ac.worst(kind)):
        rows.append([check.conditions.name(violation.condition), None, *_violation_row(violation)])
    columns = ["Condition", "Chosen for", "Finding", "Where", "Value", "Limit", "Unit", "Loading"]
    table = table_of(rows, columns, ["Loading"])
    notes = [Remark(ac_verdict(ac), check), _METHOD, *ac.notes]
    if len(ac.verdicts) > 1:
        notes.append("A corridor, bus or unit is listed once, in the condition that is its worst.")
    if not check.conditions.stated:
        table = table.drop(columns=columns[:2])
    return Sheet(
        SHEET, f"{check.case.name}: AC power flow", table, notes, {"Loading": PERCENT},
        marks=marks, about=(check,), purpose="What an AC power flow finds that the DC check can't.",
    )  # fmt: skip


def _condition_rows(verdict: AcVerdict) -> Iterator[Sequence[Any]]:
    """Rows of a finding, its place, its value, limit and unit, and any loading."""
    from tep_ampl.report.sheet import MW, Cell

    if not (flow := verdict.flow):
        yield "Does not converge", *[None] * 5
        return
    passed = counted(len(verdict.violations), "limit") + " violated" if verdict.violations else None
    yield "Converges, with losses of", passed, Cell(flow.losses_mw, MW), None, "MW", None
    for finding, mw in (
        ("Load shed by the DC check", verdict.shed_mw),
        ("Losses for which no unit has room", verdict.uncovered_mw),
    ):
        if mw:
            yield finding, None, Cell(mw, MW), None, "MW", None


def _violation_row(violation: Violation) -> Sequence[Any]:
    from tep_ampl.report.sheet import MW, Cell

    kind, name, buses, value, limit, _ = violation
    place, side = "-".join(buses), "high" if value > limit else "low"
    figures = [Cell(figure, "0.000" if kind == "voltage" else MW) for figure in (value, limit)]
    if kind == "overload":
        return "Overloaded circuit", f"corridor {name} ({place})", *figures, "MVA", value / limit
    if kind == "voltage":
        return f"{side.capitalize()} voltage", f"bus {place}", *figures, "pu", None
    where = f"unit {name}, at bus {place}" if name else f"bus {place}"
    return f"Reactive power too {side}", where, *figures, "Mvar", None
