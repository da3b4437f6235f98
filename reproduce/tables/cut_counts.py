"""How many cuts the thesis's rule gives (5.5), beside its own count (5.5.1, 5.5.2)."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from reproduce.study import Record
from reproduce.tables.fixed_plan import FixedPlans
from reproduce.verdicts.claims import Claim, Finding, Verdict, unreached, upheld
from tep_ampl.methods.angular_cuts import MAX_LENGTH, MAX_PATHS, TYPES, count_cuts
from tep_ampl.methods.directions import GUIDES, ZERO_FLOW_RULES, agreed_directions
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.network.case import Case
from tep_ampl.report.sheet import Sheet

EVERY_CHOICE = [guides for size in (3, 2, 1) for guides in combinations(GUIDES, size)]
DRAWS = 50
_RULE = (
    "As in section 5.5, the cuts come from same-direction paths of maximum length (types 1 and 3), "
    "and from parallel paths (types 2 and 4). We follow at most "
    f"{MAX_PATHS} paths from a bus, of at most {MAX_LENGTH} corridors."
)


def compare(record: Record, claim: Claim, choices: Sequence[tuple[str, ...]], seed: int) -> None:
    """The claim is judged as 5.5.1 words it: all three guides must agree."""
    if (relaxations := record.relaxations) is None:
        record.findings.append(unreached(claim, "Our relaxations did not run."))
        return
    case, counts = record.case, []
    if set(relaxations.flows) < set(GUIDES):
        reason = "A relaxation found no plan in its time, and the count needs all three."
        finding = unreached(claim, reason)
    else:
        counts = [_total(case, relaxations.directions), *counts_over_flows(case, relaxations, seed)]
        proven = relaxations.transport.status == relaxations.hybrid.status == "optimal"
        finding = judge_count(claim, counts, proven)
    record.findings.append(finding)
    record.sheets.append(_range_sheet(claim, counts, finding.reason))
    record.sheets.append(_choices_sheet(case, relaxations, choices))


def counts_over_flows(case: Case, relaxations: Relaxations, seed: int) -> list[int]:
    """The count under other flows of the two relaxed plans, which cost just the same."""
    rng, counts = np.random.default_rng(seed), []
    plans = {o.model: o.check.plan for o in (relaxations.transport, relaxations.hybrid) if o.check}
    models = {name: FixedPlans(case.with_max_new(plan), name) for name, plan in plans.items()}
    for _ in range(DRAWS - 1):
        flows = {name: models[name].random_flows(plan, rng) for name, plan in plans.items()}
        drawn = {name: flow for name, flow in flows.items() if flow is not None}
        if len(drawn) == len(plans):
            counts.append(_total(case, agreed_directions(relaxations.flows | drawn)))
    return counts


def judge_count(claim: Claim, counts: Sequence[int], proven: bool) -> Finding:
    """`counts` begins with that of the solver's own flows. `proven`: both plans are optimal."""
    hits = sum(map(claim.matches, counts))
    solutions = "optima" if proven else "solutions, whose plans are not proven optimal,"
    reason = (
        f"The solver's flows give {counts[0]:,} cuts. Flows are not unique: {len(counts)} "
        f"{solutions} give {min(counts):,} to {max(counts):,}, and {hits or 'none'} of them give "
        "the printed number."
    )
    if hits == len(counts):
        return upheld(claim, counts[0], reason)
    return Finding(claim, counts[0], Verdict.PARTLY if hits else Verdict.NOT_REPRODUCED, reason)


def _total(case: Case, directions: Sequence[int]) -> int:
    counts = count_cuts(case, directions)
    return sum(counts[kind] for kind in TYPES)


def _choices_sheet(
    case: Case, relaxations: Relaxations, choices: Sequence[tuple[str, ...]]
) -> Sheet:
    rows = []
    for guides in choices:
        for rule in ZERO_FLOW_RULES if len(guides) > 1 else ZERO_FLOW_RULES[:1]:
            directions = agreed_directions(relaxations.flows, guides, rule)
            counts = count_cuts(case, directions)
            by_type = [counts[kind] for kind in TYPES]
            rows.append(
                [", ".join(guides), rule, np.count_nonzero(directions), sum(by_type), *by_type]
            )
    columns = ["Guides", "A zero flow", "Corridors with a direction", "Cuts"]
    return Sheet(
        "Cuts by guide",
        "The number of angular cuts, by the relaxations that guide them",
        pd.DataFrame(rows, columns=columns + [kind.capitalize() for kind in TYPES]),
        [f"All are ours, from the solver's own flows. {_RULE}", *relaxations.notes],
        purpose="How many cuts each choice of guides gives. The first row is the thesis's choice.",
    )


def _range_sheet(claim: Claim, counts: Sequence[int], reason: str) -> Sheet:
    tally, printed = Counter(counts), int(claim.value)
    rows = [
        [count, tally[count], "published" if count == printed else None]
        for count in sorted({*tally, printed})
    ]
    method = (
        "Beside the solver's own flows, we hold each relaxation's plan fixed and minimise a random "
        "linear function of its flows. It is a sample: other flows or plans may give other counts."
    )
    return Sheet(
        "Cut counts",
        "The number of angular cuts, over equally cheap solutions of the relaxations",
        pd.DataFrame(rows, columns=["Cuts", "Solutions of ours that give it", "In the thesis"]),
        [reason, _RULE, method],
        purpose="The range of the number of cuts, beside the number that the thesis reports.",
    )
