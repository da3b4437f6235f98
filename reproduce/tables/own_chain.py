"""The thesis's method on BNN without using published results: relaxations, Opc2 and cuts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from reproduce.study import Claims, Record
from reproduce.tables.table12 import THESIS, THESIS_MODEL
from reproduce.verdicts import published
from reproduce.verdicts.claims import Claim, Finding, figure, unreached, upheld
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.angular_cuts import generate_cuts
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.max_new import max_new_options, search_for_options
from tep_ampl.methods.relaxations import relax
from tep_ampl.models.cut import Cut
from tep_ampl.problem import Problem
from tep_ampl.report.sheet import PERCENT, WHOLE, Cell, Sheet
from tep_ampl.runtime.run import Run

SIDES = "Printed Opc2 and cuts", "Our own Opc2 and cuts"
_SEARCH_SHARE = 0.8  # the reduced model finds no better plan on BNN: it gives only a bound
_MOST_SECONDS, _MOST_MODEL_SECONDS = 300.0, 30.0  # a long run is for the bound of Table 12


def solve_relaxations(record: Record, run: Run, claims: Claims) -> None:
    part = run.part(_MOST_SECONDS, shown=True)
    relaxations = record.relaxations = relax(record.case, part, for_costs=True)
    record.findings += [
        _judge_relaxation(claims["transport"], relaxations.transport),
        _judge_relaxation(claims["hybrid"], relaxations.traditional),
    ]


def _judge_relaxation(claim: Claim, ours: MethodResult | None) -> Finding:
    """The thesis prints these plans without a proof, so reaching their cost is the test."""
    if ours is None or ours.cost is None:
        return unreached(claim, "Our search found no plan in its time.")
    effort = (
        f"It had {ours.seconds:,.0f} s and no published plan, and left a gap of {ours.gap:.1%}."
    )
    if claim.matches(ours.cost):
        return upheld(claim, ours.cost, f"Our search reached it. {effort}")
    if ours.cost < claim.value:
        saving = figure(claim.value - ours.cost)
        return upheld(claim, ours.cost, f"Our search beat it by {saving}. {effort}")
    excess = ours.cost / claim.value - 1
    return unreached(claim, f"Our plan costs {excess:.2%} more. {effort}", ours.cost)


def solve_within_own_opc2(record: Record, run: Run, claims: Claims) -> None:
    if (relaxations := record.relaxations) is None:
        return
    run.report("finding plans for our Opc2 to hold")
    searching = run.part(min(_SEARCH_SHARE * run.remaining, _MOST_SECONDS), shown=True)
    plans = record.known_plans = search_for_options(record.problem, [relaxations], searching)
    case = record.case.with_max_new(max_new_options(record.case, relaxations, plans)["opc2"])
    cuts = generate_cuts(case, relaxations.directions, "all", "flow", run.options.seed)
    part = run.part(_MOST_MODEL_SECONDS, shown=True)
    record.chain = solve_model(Problem.of(case), "reduced", part, cuts, plans[0] if plans else None)


def compare(record: Record, run: Run, claims: Claims) -> None:
    if (ours := record.chain) is None:
        return
    thesis_model = record.outcomes.get(THESIS_MODEL)
    printed = _column(record, record.optimum, thesis_model.cuts if thesis_model else (), True)
    own = _column(record, ours, ours.cuts, False)
    rows = [[measure, printed.get(measure), value] for measure, value in own.items()]
    notes = [
        "Both columns are computed. The first keeps to the limits of Table 6 and the cuts of "
        "Table 11. The second draws its own from our relaxations and our own plans.",
        "Each bound holds only within its own limits. The first had more time, and is the better "
        "of the reduced model's and our exact method's; the second is the reduced model's.",
    ]
    record.show(
        Sheet(
            "Set-ups",
            "The thesis's method, with its printed limits and cuts and with our own",
            pd.DataFrame(rows, columns=["Measure", *SIDES], dtype=object),
            notes,
            purpose="What the thesis's method reaches unaided, beside its printed set-up.",
        )
    )
    if ours.cost is not None:
        holds = "hold" if _holds_thesis_plan(record, ours) else "don't hold"
        record.notes.append(
            "Without using published results, the thesis's whole method gave a plan of "
            f"{figure(ours.cost)}. The limits that it drew {holds} the thesis's plan."
        )


def _holds_thesis_plan(record: Record, result: MethodResult) -> bool:
    return bool((result.case.grid.max_new >= published.bnn_plans(record.case)[THESIS]).all())


def _column(
    record: Record, result: MethodResult | None, cuts: Sequence[Cut], printed: bool
) -> dict[str, Any]:
    if result is None:
        return {}
    limits, unit = result.case.grid.max_new, record.case.cost_unit
    return {
        "Uses published results": printed,
        "New circuits allowed": limits.sum(),
        "Corridors open to them": np.count_nonzero(limits),
        "Holds the thesis's plan": _holds_thesis_plan(record, result),
        "Angular cuts": len(cuts),
        f"Best cost ({unit})": Cell(result.cost, WHOLE),
        "Passes the DC check": result.check and result.check.dc_feasible,
        f"Bound ({unit})": Cell(result.bound, WHOLE),
        "Gap": Cell(result.gap, PERCENT),
    }
