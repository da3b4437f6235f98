"""Why a problem has no plan, in a planner's terms: the condition, the cause and the ways out.

A condition that no plan serves as a case of its own rules out every plan. That holds for the loss
of a candidate too: a plan that doesn't build it has no such outage, but then its whole grid is one
that the condition allows, and must work within limits that are no wider.

The diagnosis judges no plan, and is no part of the DC check. It speaks for the models, so it reads
their arrays, `Case.grid`: the powers, the circuits' ends and flow ranges, and the tolerance.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.diagnosis.shortfalls import capacity_shortfall
from tep_ampl.evaluation.diagnosis.weak_links import radial_corridors, weak_buses
from tep_ampl.evaluation.diagnosis.wording import conditions_named, faults_of, ways_out
from tep_ampl.evaluation.evaluate import CheckStopped, evaluate, failing_conditions
from tep_ampl.evaluation.operation import columns_of
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run

_MOST_BUSES_TRIED = 20_000  # over all snapshots, each of which takes a maximum flow
_MOST_SNAPSHOTS_TRIED = 100
_MOST_SUSPECTS = 3
_MOST_FAILURES_TRIED = 30
_BY_THE_VOLTAGE_LAW = (
    "There is enough generation and circuit capacity, but under Kirchhoff's voltage law no plan "
    "keeps every circuit within its limits, given the new circuits allowed per corridor (max_new)."
)


def evident_infeasibility(conditions: Conditions) -> str | None:
    """A proof that no plan can work in any model, or None if it would take a solve to tell."""
    needs, count = _needs(conditions), len(conditions.snapshots)
    tightest_first = np.argsort(-needs.sum(axis=0), kind="stable") % count
    order = dict.fromkeys([*(q.snapshot for q in conditions.peaks), *tightest_first.tolist()])
    most = min(max(_MOST_BUSES_TRIED // len(needs), 2), _MOST_SNAPSHOTS_TRIED)
    reasons = (_proof(conditions, Condition(s)) for s in islice(order, most))
    if (reason := next(filter(None, reasons), None)) or not conditions.outages:
        return reason
    suspects = islice(weak_buses(conditions, needs), _MOST_SUSPECTS)
    reasons = (_proof(conditions, suspect) for suspect in suspects)
    return radial_corridors(conditions, needs) or next(filter(None, reasons), None)


def why_infeasible(conditions: Conditions, run: Run) -> str:
    """The explanation for conditions that a solve has proven infeasible."""
    if reason := evident_infeasibility(conditions):
        return reason
    with suppress(CheckStopped, SolverError):  # the verdict stands without its details
        return _with_everything_built(conditions, run)
    if not conditions.stated:
        return _BY_THE_VOLTAGE_LAW
    return "No plan withstands every condition, given the new circuits allowed (max_new)."


def _needs(conditions: Conditions) -> np.ndarray:
    """(buses, 2·snapshots): the least that each bus must take in, and then must send out."""
    fields = "demand_mw", "gen_max_mw", "gen_min_mw"
    powers = [columns_of(snapshot.case.buses, *fields) for snapshot in conditions.snapshots]
    demand, most, least = np.transpose(powers, (1, 2, 0))
    return np.hstack([demand - most, least - demand])


def _proof(conditions: Conditions, condition: Condition) -> str | None:
    reason = capacity_shortfall(conditions.case_in(condition))
    if not (reason and conditions.stated):
        return reason
    advice = "" if condition.lost is None else f" {ways_out(conditions, [condition])}"
    return f"No plan can meet the condition '{conditions.name(condition)}'. {reason}{advice}"


def _with_everything_built(conditions: Conditions, run: Run) -> str:
    """How the grid fails with every candidate: no proof, as a circuit can draw flow onto others."""
    everything = (tuple(c.max_new for c in conditions.case.corridors),) * len(conditions.years)
    corrective = Problem(replace(conditions, preventive=False))
    # A single power flow is worth its time even after the run has stopped.
    check = evaluate(corrective, everything, run if conditions.stated else None)
    if not (failing := [v.condition for v in check.verdicts if not v.passes]):
        if conditions.preventive and (
            together := failing_conditions(conditions, everything, run=run)
        ):
            return (
                "No plan has one dispatch that withstands every outage. With every candidate "
                "built, each condition can be met alone, but no one dispatch meets "
                f"{conditions_named(conditions, together)}. Drop --preventive, and a plan exists. "
                + ways_out(conditions, together, "To keep it, allow")
            )
        return "Building every candidate serves all load, so the cause is in the added constraints."
    if not conditions.stated:
        advice = ": allow more circuits there, or add candidates that relieve it"
        faults = faults_of(check.peak, "With every candidate built", advice)
        return f"{_BY_THE_VOLTAGE_LAW} {faults}"
    # An outage is not the cause where the whole grid already fails.
    broken = {q.snapshot for q in failing if q.lost is None}
    failing = [q for q in failing if q.lost is None or q.snapshot not in broken]
    for condition in failing[:_MOST_FAILURES_TRIED]:
        if not run.stopped and (reason := _proof(conditions, condition)):
            return reason
    return (
        "No plan keeps every circuit within its limits in every condition. With every candidate "
        f"built, the grid still fails {conditions_named(conditions, failing)}. "
        f"{faults_of(check.flow(failing[0]), 'In the worst')} {ways_out(conditions, failing)}"
    )
