"""Table 6: the relaxations, the low-effort flows and the limits on new circuits that they give."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reproduce.study import Claims, Record
from reproduce.tables import table6_plans
from reproduce.verdicts import published
from reproduce.verdicts.claims import Claim, Finding, figure, judge_rows, judge_value, unreached
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.max_new import max_new_options, opc1_rule
from tep_ampl.network.case import Plan
from tep_ampl.report.sheet import Cell, Sheet
from tep_ampl.report.wording import dc_verdict
from tep_ampl.runtime.run import Run

_OPTIONS = ("Opc1", "Opc2", "Opc3")
_EARLIER = ("BKSa", "BKSb")
_THESIS = "Thesis, corrected"
_FITTED, _COPY = "fitted to the print", "a copy of the printed Opc1"
_LEAST_LOW_EFFORT = 0.4  # fitted
_FITTED_NOTE = (
    "The fitted rule takes the printed columns: the most of DTM, DHM, one more than BKSa or BKSb "
    f"where either builds, and LowEff rounded up from {_LEAST_LOW_EFFORT}. It was fitted to Opc2 "
    "and Opc3, so its agreement is no test, and --max-new doesn't use it."
)

_Columns = Mapping[Any, Sequence[Any]]


def agreeing(ours: Sequence[float], printed: Sequence[float]) -> np.ndarray:
    """The rows that are the same to the printed decimal."""
    return np.abs(np.subtract(ours, printed)) <= 0.05 + 1e-9


def fitted_rule(printed: _Columns) -> tuple[int, ...]:
    """max(DTM, DHM, B + 1 if B > 0, ⌈LowEff⌉ if LowEff ≥ 0.4), where B = max(BKSa, BKSb).

    It was fitted to the printed Opc2 and Opc3, so it is only shown, and no solve uses it.
    """
    best, effort = np.maximum(printed["BKSa"], printed["BKSb"]), np.array(printed["LowEff"])
    spare = np.where(best > 0, best + 1, 0)
    needed = np.where(effort >= _LEAST_LOW_EFFORT, np.ceil(effort), 0)
    relaxed = np.maximum(printed["DTM"], printed["DHM"])
    return tuple(np.max([relaxed, spare, needed], axis=0).astype(int).tolist())


def _contains(limits: Sequence[float], plan: Plan) -> bool:
    return bool(np.less_equal(plan, limits).all())


def compare(record: Record, run: Run, claims: Claims) -> None:
    case, printed = record.case, published.table("table6").to_dict("list")
    plans = published.bnn_plans(case)
    feasible = {name: plans[name] for name in (*_EARLIER, _THESIS)}
    needed = low_effort(case).needed.tolist()
    rule = opc1_rule([plans[name] for name in ("DTM", "DHM", *_EARLIER)], printed["LowEff"])
    same = agreeing(rule, printed["Opc1"])
    odd = ", ".join(case.corridors[c].ends for c in np.flatnonzero(~same))
    held = [name for name, plan in feasible.items() if _contains(printed["Opc2"], plan)]
    record.findings += [
        judge_rows(
            claims["low-effort"],
            agreeing(needed, printed["LowEff"]).sum(),
            "These rows agree to the printed decimal, and the correlation is "
            f"{np.corrcoef(needed, printed['LowEff'])[0, 1]:.3f}. The thesis gives no exact rule.",
        ),
        judge_rows(
            claims["opc1"], same.sum(), f"Fed the published columns, it misses {odd or 'no row'}."
        ),
        judge_value(claims["holds"], len(held), f"Checked row by row: {'; '.join(held)}."),
    ]

    ours: dict[str, Sequence[float]] = {"LowEff": needed}
    spaces = {(name, "published"): tuple(printed[name]) for name in _OPTIONS}
    fitted = fitted_rule(printed)
    for name in "Opc2", "Opc3":
        spaces[name, _FITTED], spaces[name, _COPY] = fitted, tuple(printed["Opc1"])
    notes = ["Our relaxations did not run, so ours has LowEff alone."]
    if relaxations := record.relaxations:
        notes = ["Our Opc columns use BKSa and BKSb, as the thesis's do. Marked cells differ."]
        for column, outcome in ("DTM", relaxations.transport), ("DHM", relaxations.traditional):
            if outcome is None:
                continue
            notes.append(f"Our {column}: no plan in {outcome.seconds:.0f} s.")
            if outcome.check:
                ours[column] = outcome.check.plan
                notes[-1] = (
                    f"Our {column} costs {figure(outcome.check.cost)} (gap {outcome.gap:.1%} after "
                    f"{outcome.seconds:.0f} s), the published one "
                    f"{figure(record.problem.investment(plans[column]))}. "
                    f"{dc_verdict(outcome.check)}"
                )
        informed = max_new_options(case, relaxations, [plans[name] for name in _EARLIER])
        cold = max_new_options(case, relaxations)
        own = max_new_options(case, relaxations, record.known_plans)
        ours |= {name: informed[name.lower()] for name in _OPTIONS}
        for name in _OPTIONS:
            spaces[name, "ours, with the printed BKSa and BKSb"] = informed[name.lower()]
            if record.known_plans:
                spaces[name, "ours, with our own plans"] = own[name.lower()]
            spaces[name, "ours, with no known plan"] = cold[name.lower()]
    for name in "Opc2", "Opc3":
        others = (
            f"A rule {_FITTED} agrees on {agreeing(fitted, printed[name]).sum()} rows"
            f"{'' if _contains(fitted, plans[_THESIS]) else ' but cuts the record plan off'}, "
            f"and {_COPY} on {agreeing(printed['Opc1'], printed[name]).sum()}."
        )
        record.findings.append(_judge_option(claims[name], ours.get(name), printed[name], others))
    columns: dict[str, _Columns] = {"ours": ours, "fitted": {"Opc2": fitted, "Opc3": fitted}}
    record.sheets.append(_columns_sheet(printed, columns, [*notes, _FITTED_NOTE]))
    record.show(table6_plans.sheet(case))
    record.show(_spaces_sheet(printed, spaces, feasible))


def _judge_option(
    claim: Claim, ours: Sequence[float] | None, printed: Sequence[float], others: str
) -> Finding:
    """The verdict is on our own rule. `others` says how the other rules do."""
    if ours is None:
        return unreached(claim, f"Our relaxations did not run. {others}")
    reason = (
        "The thesis gives no exact rule. Ours, fed our relaxations and the published BKSa and "
        f"BKSb, agrees on these rows and allows {sum(ours)} circuits against {sum(printed)}. "
        f"{others}"
    )
    return judge_rows(claim, agreeing(ours, printed).sum(), reason)


def _columns_sheet(
    printed: _Columns, computed: Mapping[str, _Columns], notes: Sequence[str]
) -> Sheet:
    names = list(printed)
    table = {name.capitalize(): printed[name] for name in names[:4]}
    agreements = {}
    for column in names[4:]:
        table[f"{column}\npublished"] = printed[column]
        for origin, columns in computed.items():
            if column in columns:
                header, same = f"{column}\n{origin}", agreeing(columns[column], printed[column])
                pairs = zip(columns[column], same, strict=True)
                table[header] = [Cell(n, mark=None if ok else "warn") for n, ok in pairs]
                agreements[header] = same.sum()
    formats = {"LowEff\npublished": "0.0", "LowEff\nours": "0.0"}
    totals = {"Rows that agree": {name: Cell(n, "0") for name, n in agreements.items()}}
    title = "Table 6: circuits added by the relaxations, and limits on new circuits"
    purpose = "Each printed column of Table 6 beside ours, corridor by corridor."
    return Sheet(
        "Table 6", title, pd.DataFrame(table), notes, formats, totals=totals, purpose=purpose
    )


def _spaces_sheet(
    printed: _Columns,
    spaces: Mapping[tuple[str, str], Sequence[float]],
    plans: Mapping[str, Plan],
) -> Sheet:
    rows = [
        [name, origin, None if origin == "published" else agreeing(limits, printed[name]).sum()]
        + [sum(limits), np.count_nonzero(limits), np.log10(np.add(limits, 1)).sum()]
        + [_contains(limits, plan) for plan in plans.values()]
        for (name, origin), limits in sorted(spaces.items(), key=lambda space: space[0][0])
    ]
    columns = [
        "Option",
        "Origin",
        "Rows that agree",
        "Circuits",
        "Open corridors",
        "log10 of plans",
    ]
    holds = ["Holds BKSa", "Holds BKSb", "Holds the thesis's plan"]
    return Sheet(
        "Search spaces",
        "Table 6: the search space that each option leaves",
        pd.DataFrame(rows, columns=columns + holds),
        [
            "The published Opc2 and Opc3 follow no exact rule. docs/methods.md gives ours.",
            _FITTED_NOTE,
        ],
        {"log10 of plans": "0.0"},
        purpose="How many plans each set of limits leaves, and whether the best ones are in it.",
    )
