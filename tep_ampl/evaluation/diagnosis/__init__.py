"""Why a problem has no plan, in a planner's terms: the condition, the cause and the ways out.

A condition that no plan serves as a case of its own rules out every plan. That holds for the loss
of a candidate too: a plan that doesn't build it has no such outage, but then its whole grid is one
that the condition allows, and must work within limits that are no wider. If that whole grid may
shed load, so may the condition in the proof. Each condition is taken as its envelope, which has
every circuit and link that some plan has in service, so the projects' rules can't upset a proof.

The diagnosis judges no plan, and is no part of the DC check. It speaks for the models, so it reads
their arrays, `Case.grid`: the powers, the circuits' ends and flow ranges, and the tolerance.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.diagnosis.loss_bounds import most_absorbed_mw
from tep_ampl.evaluation.diagnosis.shortfalls import capacity_shortfall
from tep_ampl.evaluation.diagnosis.weak_links import Needs, radial_corridors, weak_buses
from tep_ampl.evaluation.diagnosis.wording import conditions_named, faults_of, ways_out
from tep_ampl.evaluation.evaluate import CheckStopped, evaluate, failing_conditions
from tep_ampl.evaluation.hours import secure_snapshots
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run

_MOST_BUSES_TRIED = 20_000  # over all snapshots, each of which takes a maximum flow
_MOST_SNAPSHOTS_TRIED = 100
_MOST_SUSPECTS = 3
_MANY_SNAPSHOTS, _EXTREMES = 200, 3  # of many, so few are tried for each measure of tightness
_MOST_CONTINGENCIES_TRIED = 20
_BATCH = 2_000  # snapshots
_MOST_FAILURES_TRIED = 30
_BY_THE_VOLTAGE_LAW = (
    "There is enough generation and circuit capacity, but under Kirchhoff's voltage law no plan "
    "keeps every circuit within its limits, given the new circuits allowed per corridor (max_new)."
)


def evident_infeasibility(conditions: Conditions) -> str | None:
    """A proof that no plan can work in any model, or None if it would take a solve to tell."""
    return next(filter(None, _attempts(conditions)), None)


def why_infeasible(conditions: Conditions, run: Run) -> str:
    """The explanation for conditions that a solve has proven infeasible."""
    if reason := evident_infeasibility(conditions):
        return reason
    with suppress(CheckStopped, SolverError):  # the verdict stands without its details
        return _with_everything_built(conditions, run)
    if not conditions.stated:
        return _in_one_condition(conditions)
    return f"No plan withstands every condition, given {_limits_on_plans(conditions)}."


def _attempts(conditions: Conditions) -> Iterator[str | None]:
    """Proofs, and None for each attempt at one that fails."""
    every = np.arange(len(conditions.snapshots))
    order = dict.fromkeys([*(q.snapshot for q in conditions.peaks), *_tightest(conditions, every)])
    most = min(max(_MOST_BUSES_TRIED // len(conditions.case.buses), 2), _MOST_SNAPSHOTS_TRIED)
    yield from (_proof(conditions, Condition(s)) for s in islice(order, most))
    if not len(secure := np.flatnonzero(secure_snapshots(conditions))):
        return
    tight = np.array(_tightest(conditions, secure))
    stages = conditions.scenarios.stage[tight]
    if conditions.outages:
        by_stage = [
            Needs.of(conditions, np.sort(tight[stages == t])) for t in np.unique(stages)[::-1]
        ]
        yield from (radial_corridors(conditions, needs) for needs in by_stage)
        suspects = (q for needs in by_stage for q in weak_buses(conditions, needs))
        yield from (_proof(conditions, q) for q in islice(suspects, _MOST_SUSPECTS))
    named = conditions.losable[len(conditions.outages) :][: min(most, _MOST_CONTINGENCIES_TRIED)]
    heaviest = int(secure[conditions.scenarios.load_mw[secure].argmax()]) if named else 0
    yield from (_proof(conditions, Condition(heaviest, lost)) for lost in named)


def _tightest(conditions: Conditions, snapshots: np.ndarray) -> list[int]:
    """The snapshots by their shortage or surplus, the greatest first. Of many, only a few."""
    if len(snapshots) == 1:
        return snapshots.tolist()

    def measures(batch: np.ndarray) -> np.ndarray:
        """The shortage and the surplus, and then those of the buses that have one."""
        demand, (least, most) = scenarios.demand(batch), scenarios.bus_limits(batch)
        needs = np.array([demand - most, least - demand])
        return np.vstack([needs.sum(axis=2), needs.clip(min=0).sum(axis=2)])

    scenarios, batches = conditions.scenarios, 1 + len(snapshots) // _BATCH
    sizes = np.hstack([measures(batch) for batch in np.array_split(snapshots, batches)])
    if len(snapshots) > _MANY_SNAPSHOTS:
        order = np.argsort(-sizes, kind="stable")[:, :_EXTREMES].T.ravel()
    else:
        order = np.argsort(-sizes[:2].ravel(), kind="stable") % len(snapshots)
    return list(dict.fromkeys(snapshots[order].tolist()))


def _may_shed(conditions: Conditions, condition: Condition) -> bool:
    """Also where some plan has nothing that the outage takes, and its whole grid may shed."""
    if not conditions.may_shed(Condition(condition.snapshot)):
        return False
    service, most = conditions.service, [c.max_new for c in conditions.case.corridors]
    always = service.circuits(conditions.stage_of(condition), [0] * len(most), most)
    return not service.takes_away(conditions.contingency(condition.lost), always)


def _proof(conditions: Conditions, condition: Condition) -> str | None:
    case = conditions.case_in(condition)
    absorbed = most_absorbed_mw(conditions, case)
    reason = capacity_shortfall(case, _may_shed(conditions, condition), absorbed)
    if not (reason and conditions.stated):
        return reason
    advice = "" if condition.lost is None else f" {ways_out(conditions, [condition])}"
    return f"No plan can meet the condition '{conditions.name(condition)}'. {reason}{advice}"


def _limits_on_plans(conditions: Conditions) -> str:
    rules = (
        " and the projects' rules" if conditions.case.projects or conditions.case.budgets else ""
    )
    return f"the new circuits allowed (max_new){rules}"


def _in_one_condition(conditions: Conditions) -> str:
    """Only in a plain case does the lack of a shortfall leave the voltage law as the cause."""
    case = conditions.case
    if not (case.lossy or case.projects or case.budgets or conditions.service.follows_plan):
        return _BY_THE_VOLTAGE_LAW
    load = "the load and its losses" if case.lossy else "the load"
    return f"No plan serves {load} within every limit, given {_limits_on_plans(conditions)}."


def _with_everything_built(conditions: Conditions, run: Run) -> str:
    """How the grid fails with every candidate: no proof, as a circuit can draw flow onto others."""
    corrective = Problem(replace(conditions, preventive=False))
    everything = corrective.schedule(corrective.allowed.bounds.most.tolist())
    allowed, built = corrective.allowed.admits(everything), "With every candidate built"
    if len(conditions.service.replacements):
        built += " and the circuits that they replace gone"
    if not allowed:
        built += ", which the projects' rules don't allow"
    # A single power flow is worth its time even after the run has stopped.
    check = evaluate(corrective, everything, run if conditions.stated else None)
    if not (failing := [v.condition for v in check.verdicts if not v.passes]):
        if conditions.preventive and (
            together := failing_conditions(conditions, everything, run=run)
        ):
            advice = ways_out(conditions, together)
            if allowed:
                keeping = ways_out(conditions, together, "To keep it, allow")
                advice = f"Drop --preventive, and a plan exists. {keeping}"
            return (
                f"No plan has one dispatch that withstands every outage. {built}, each condition "
                "can be met alone, but no one dispatch meets "
                f"{conditions_named(conditions, together)}. {advice}"
            )
        if not allowed:
            return "Building every candidate would work, but the projects' rules don't allow it."
        return "Building every candidate serves all load, so the cause is in the added constraints."
    if not conditions.stated:
        advice = ": allow more circuits there, or add candidates that relieve it"
        return f"{_in_one_condition(conditions)} {faults_of(check.peak, built, advice)}"
    # An outage is not the cause where the whole grid already fails.
    broken = {q.snapshot for q in failing if q.lost is None}
    failing = [q for q in failing if q.lost is None or q.snapshot not in broken]
    for condition in failing[:_MOST_FAILURES_TRIED]:
        if not run.stopped and (reason := _proof(conditions, condition)):
            return reason
    return (
        f"No plan keeps every circuit within its limits in every condition. {built}, "
        f"the grid still fails {conditions_named(conditions, failing)}. "
        f"{faults_of(check.flow(failing[0]), 'In the worst')} {ways_out(conditions, failing)}"
    )
