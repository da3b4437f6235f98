"""Tables 9 and 11 and Figures 12 and 13: flow directions, and the cuts drawn along them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from reproduce.study import Claims, Record
from reproduce.tables import cut_counts
from reproduce.tables.fixed_plan import FixedPlans
from reproduce.verdicts import published
from reproduce.verdicts.claims import evaluate_plan, judge_optimum, judge_value
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.methods.angular_cuts import cut_through, generate_cuts
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.directions import GUIDES
from tep_ampl.methods.paths import path_through
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case
from tep_ampl.report import tables
from tep_ampl.report.figures import draw_network
from tep_ampl.report.sheet import Cell, Sheet
from tep_ampl.runtime.run import Run

_READING = (
    "A cut bounds the angle between the ends of a path, or the sum of its drops, by the span in "
    "the Limit column."
)
_SAMPLE = "3,3,3,3"
_PATHS_FROM_A_BUS = 20  # few, because this work comes after the solvers have had their time


def printed_cuts(case: Case) -> list[Cut]:
    """One-sided, as printed, and with the signs and switches that erratum 7 adds."""
    cuts = []
    for entry in published.document("cuts")[case.name]:
        bound = entry["bound"].split("-")
        if "flows" in entry:
            cuts.append(cut_through(case, entry["flows"].split("-"), bound, "flow", False))
        else:
            cuts.append(cut_through(case, bound, two_sided=False))
    return cuts


def left_side(cut: Cut, check: Evaluation) -> float | None:
    """The angle that the cut bounds under a plan, or None if the plan switches the cut off."""
    grid = check.case.grid
    if any(grid.existing[c] + check.plan[c] == 0 for c in cut.switches):
        return None
    across = check.peak.angle[grid.tail] - check.peak.angle[grid.head]
    terms = [sign * across[c] for c, sign in cut.drops]
    return float(sum(terms + [sign * check.peak.angle[b] for b, sign in cut.angles]))


def table9(record: Record, run: Run, claims: Claims) -> None:
    cuts = printed_cuts(record.case)
    outcome = solve_model(record.problem, "reduced", run.part(shown=True), cuts)
    record.outcomes["reduced, Table 9's cuts"] = outcome
    record.findings.append(judge_optimum(claims["hold"], outcome))
    plans = {"our plan": outcome.check} if outcome.check else {}
    _report(record, run, 9, cuts, plans, "Table 10 numbers these cuts differently (erratum 8).")
    cut_counts.compare(record, claims["count"], cut_counts.EVERY_CHOICE, run.options.seed)
    if outcome.check:
        _draw(record, 12, outcome.check, "our plan")


def table11(record: Record, run: Run, claims: Claims) -> None:
    case, plans = record.case, published.bnn_plans(record.case)
    names = {"the thesis's plan": "Thesis, corrected", "BKSa": "BKSa", "BKSb": "BKSb"}
    checks = {label: evaluate_plan(case, plans[name]) for label, name in names.items()}
    within = published.within_opc2(case)
    cuts = printed_cuts(within)
    model = FixedPlans(within, "reduced", cuts)
    admitted = [label for label, check in checks.items() if model.operate(check.plan)]
    reason = f"The reduced model with the corrected cuts admits: {', '.join(admitted) or 'none'}."
    record.findings.append(judge_value(claims["hold"], len(admitted), reason))
    own = {"our plan": record.own_check} if record.own_check else {}
    _report(record, run, 11, cuts, own | checks, "Cuts 2 and 4 are as erratum 7 corrects them.")
    # Fewer guides give too many paths.
    cut_counts.compare(record, claims["count"], [GUIDES], run.options.seed)
    _draw(record, 13, checks["the thesis's plan"], "the thesis's plan, corrected")


def _report(
    record: Record,
    run: Run,
    number: int,
    cuts: Sequence[Cut],
    plans: Mapping[str, Evaluation],
    note: str,
) -> None:
    case, relaxations = record.case, record.relaxations
    notes = [f"The cuts are published; their limits and angles are computed. {note}", _READING]
    name = f"Table {number}"
    sheet = tables.cuts_sheet(case, cuts, f"{name} cuts", f"{name}: the printed cuts")
    angles = {f"Angle under {label}": check for label, check in plans.items()}
    for column, check in angles.items():
        sheet.table[column] = np.array([_angle_cell(cut, check) for cut in cuts])
    units = {**sheet.units, **dict.fromkeys(angles, "radians")}
    purpose = "The cuts that the thesis prints, with the angle that each plan puts across them."
    record.show(replace(sheet, notes=notes, units=units, purpose=purpose))
    if relaxations:
        entries = published.document("cuts")[case.name]
        follows = [_follows(case, entry.values(), relaxations.directions) for entry in entries]
        sheet.table["Follows our directions"] = follows
        record.sheets.append(_generated_sheet(case, relaxations, run.options.seed))


def _angle_cell(cut: Cut, check: Evaluation) -> Cell:
    angle = left_side(cut, check)
    if angle is None:
        return Cell("switched off")
    return Cell(angle, "0.0000", mark="bad" if angle > cut.limit + 1e-7 else None)


def _follows(case: Case, paths: Iterable[str], directions: Sequence[int]) -> str:
    steps = (step for path in paths for step in path_through(case, path.split("-")))
    agreement = {sign * directions[c] for c, sign in steps}
    return "yes" if agreement == {1} else "reversed" if agreement == {-1} else "no"


def _generated_sheet(case: Case, relaxations: Relaxations, seed: int) -> Sheet:
    directions = relaxations.directions
    sample = generate_cuts(case, directions, _SAMPLE, seed=seed, max_paths=_PATHS_FROM_A_BUS)
    note = (
        f"The relaxations agree on the direction of {np.count_nonzero(directions)} corridors. "
        f"These are up to three cuts of each type, drawn from {_PATHS_FROM_A_BUS} paths per bus."
    )
    title = "Cuts generated from our own relaxations"
    notes = [note, _READING, *relaxations.notes]
    sheet = tables.cuts_sheet(case, sample, "Generated cuts", title, notes)
    return replace(sheet, purpose="A sample of the cuts that our own rule generates.")


def _draw(record: Record, number: int, check: Evaluation, plan_name: str) -> None:
    if record.relaxations is None:
        return
    title = f"Figure {number}: flow directions on which our relaxations agree, over {plan_name}"
    path = record.folder / f"figure{number}.png"
    path = draw_network(check, path, title, record.relaxations.directions)
    record.figures.append(path)
    sheet = tables.figure_sheet([path], f"Figure {number}", f"Figure {number}")
    purpose = "A drawing of the flow directions on which our three relaxations agree."
    record.sheets.append(replace(sheet, notes=record.relaxations.notes, purpose=purpose))
