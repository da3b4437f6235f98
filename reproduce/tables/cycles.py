"""Tables 7 and 8: the printed critical cycles, and those that we find."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from reproduce.study import Claims, Record, Step
from reproduce.verdicts import published
from reproduce.verdicts.claims import (
    Claim,
    Finding,
    Verdict,
    judge_optimum,
    judge_rows,
    unreached,
    upheld,
)
from tep_ampl import search
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.cycle_pruning import Pruned, prune_cycles
from tep_ampl.methods.cycle_space import CycleSpace, dimension, is_implied
from tep_ampl.methods.cycles import cycle_through, same_cycle, solve_by_cycles
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case
from tep_ampl.report.sheet import Sheet
from tep_ampl.report.wording import counted
from tep_ampl.runtime.run import Run

PRINTED, OWN = "printed cycles", "our cycles"
_UNFINISHED = "The method stopped before it had a proof, so its list of cycles is unfinished."


def steps(table: int, printed_share: float, own_share: float) -> tuple[Step, ...]:
    return (
        Step("printed-cycles", _solve_with_printed, printed_share, (table,)),
        Step("own-cycles", partial(_find_our_own, table), own_share, (table,)),
    )


def printed_cycles(case: Case) -> list[Cut]:
    return [
        cycle_through(case, text.split("-")) for text in published.document("cycles")[case.name]
    ]


def _solve_with_printed(record: Record, run: Run, claims: Claims) -> None:
    cuts = printed_cycles(record.case)
    outcome = search.prove(record.problem, run, "improved-transport", cuts, record.own_plan)
    record.outcomes[PRINTED] = outcome
    record.findings.append(judge_optimum(claims["optimum"], outcome))


def _find_our_own(table: int, record: Record, run: Run, claims: Claims) -> None:
    outcome = record.outcomes[OWN] = solve_by_cycles(record.problem, run)
    record.findings.append(judge_optimum(claims["optimum"], outcome))
    # Pruning takes a solve for each cycle. If those can't fit, later steps get the time.
    one_solve = record.outcomes.get(PRINTED, outcome).seconds
    fits = len(outcome.cuts) * one_solve <= run.remaining
    compare(table, record, outcome, prune_cycles(outcome, run if fits else run.part(0)), claims)


def compare(
    table: int, record: Record, outcome: MethodResult, pruned: Pruned, claims: Claims
) -> None:
    case, ours, theirs = record.case, outcome.cuts, printed_cycles(record.case)
    found = sum(_number(cycle, ours) is not None for cycle in theirs)
    kept = sum(_number(cycle, pruned.cycles) is not None for cycle in theirs)
    implied = sum(_follows(case, cycle, ours) for cycle in theirs)
    overlap = (
        f"Of the {len(theirs)} printed cycles we find {found}, and keep {kept} after pruning. "
        f"With those that are linear combinations of ours, we cover {implied}."
    )
    if outcome.status == "optimal":
        same = judge_rows(claims["same"], found, overlap)
    else:
        same = unreached(claims["same"], f"{_UNFINISHED} {overlap}", found)
    count = _judge_count(claims["count"], outcome, pruned)
    record.findings += [count, same]
    notes = [overlap, count.reason, *_independence(outcome, theirs, pruned.cycles)]
    record.show(_sheet(table, case, theirs, ours, pruned.cycles, notes))


def _judge_count(claim: Claim, outcome: MethodResult, pruned: Pruned) -> Finding:
    if outcome.status != "optimal":
        return unreached(claim, _UNFINISHED)
    left = len(pruned.cycles)
    reason = f"Our rounds add {counted(len(outcome.cuts), 'cycle')}, and pruning leaves {left}."
    if pruned.complete:
        reason += " Without any one of these the optimum falls, but other sets may be smaller."
    else:
        reason += " The time didn't allow a solve without each of them, so more might go."
    reason += " The count can change with the seed."
    if left <= claim.value:
        return upheld(claim, left, reason)
    return Finding(
        claim, left, Verdict.NOT_REPRODUCED if pruned.complete else Verdict.NOT_REACHED, reason
    )


def _independence(outcome: MethodResult, theirs: Sequence[Cut], ours: Sequence[Cut]) -> list[str]:
    """Section 3.5.1 counts independent cycles in the network of the final plan."""
    printed_rank = CycleSpace(cycle.drops for cycle in theirs).rank
    notes = [f"The printed cycles have rank {printed_rank}."]
    if outcome.check:
        built = outcome.case.grid.existing + np.array(outcome.check.plan) > 0
        closed = [cycle.drops for cycle in ours if built[list(cycle.switches)].all()]
        notes[0] += (
            f" Our plan's network can hold {dimension(outcome.case.grid, built)} independent "
            f"cycles (3.5.1). Of those that we keep, {len(closed)} lie in it, with rank "
            f"{CycleSpace(closed).rank}."
        )
        if others := len(ours) - len(closed):
            notes[0] += f" The other {others} cross corridors that only other plans build."
    return notes


def _number(cycle: Cut, cycles: Sequence[Cut]) -> int | None:
    return next((n for n, other in enumerate(cycles, 1) if same_cycle(cycle, other)), None)


def _follows(case: Case, cycle: Cut, others: Sequence[Cut]) -> bool:
    return is_implied(case.grid, cycle.drops, [other.drops for other in others])


def _sheet(
    table: int,
    case: Case,
    theirs: Sequence[Cut],
    ours: Sequence[Cut],
    kept: Sequence[Cut],
    notes: Sequence[str],
) -> Sheet:
    def row(cycle: Cut) -> list[object]:
        printed, own = _number(cycle, theirs), _number(cycle, ours)
        if own is None:
            origin, status = "thesis", "follows from ours" if _follows(case, cycle, ours) else None
        else:
            origin = "both" if printed else "ours"
            status = "kept" if _number(cycle, kept) else "pruned"
        switches = ", ".join(case.corridors[c].ends for c in cycle.switches)
        return [origin, printed, own, status, cycle.text, switches]

    rows = [*map(row, theirs), *(row(cycle) for cycle in ours if not _number(cycle, theirs))]
    shared = [position for position, each in enumerate(rows) if each[0] == "both"]
    columns = ["Found by", "Number, published", "Number, ours", "Here", "Buses", "Binds if built"]
    return Sheet(
        f"Table {table}",
        f"Table {table}: critical cycles of {case.name}",
        pd.DataFrame(rows, columns=columns),
        notes,
        marks=dict.fromkeys(shared, "good"),
        purpose="The cycles that the thesis prints, and those that our cycles method found.",
    )
