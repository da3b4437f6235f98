"""The AC check: an AC power flow at the DC check's dispatch. No status depends on it."""

from collections.abc import Iterable
from contextlib import suppress
from heapq import nlargest
from itertools import islice

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.ac.results import AcCheck, AcVerdict
from tep_ampl.evaluation.evaluate import CheckStopped, Evaluation
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.problem.extract import grid_in
from tep_ampl.runtime.run import Run

__all__ = ["AcCheck", "check_ac", "has_ac_data", "seconds_for_ac"]

MOST_OTHER_CONDITIONS = 20  # beside each stage's heaviest scenario
_FULLEST_CONDITIONS = 5  # of those that pass, whether or not they bind
_SECONDS, _SECONDS_A_BUS = 0.05, 4e-4  # for one condition

_NO_DATA = (
    "{} has no AC data (reactive power, voltages and line charging), so there is no AC verdict. "
    "A MATPOWER, PSS/E, pandapower or PyPSA case has them."
)


def has_ac_data(case: Case) -> bool:
    """Resistances, charging and reactive loads that are all 0 only stand in for data."""
    return case.ac is not None and (
        any(circuit.r_pu or circuit.b_pu for circuit in case.ac.circuits)
        or any(bus.demand_mvar for bus in case.ac.buses)
    )


def seconds_for_ac(conditions: Conditions) -> float:
    """About what `check_ac` takes at most."""
    if not has_ac_data(conditions.case):
        return 0.0
    count = min(len(conditions.all), len(conditions.years) + MOST_OTHER_CONDITIONS)
    return count * (_SECONDS + _SECONDS_A_BUS * len(conditions.case.buses))


def check_ac(check: Evaluation | None, binding: Iterable[Condition], run: Run) -> AcCheck:
    """As many conditions as the run's time allows. `binding` has the most telling first."""
    if check is None:
        return AcCheck(None, obstacle="There is no plan, so there is no AC verdict.")
    if not has_ac_data(check.case):
        return AcCheck(check, obstacle=_NO_DATA.format(check.case.name))
    if not check.whole:
        return AcCheck(check, obstacle="A plan with fractions of circuits gets no AC verdict.")
    wanted = _telling_conditions(check, binding)
    chosen = dict(islice(wanted.items(), len(check.conditions.years) + MOST_OTHER_CONDITIONS))
    tried: list[AcVerdict | None] = []
    with suppress(CheckStopped):
        for condition, why in chosen.items():
            tried.append(_verdict(check, condition, why, run))
    verdicts = tuple(filter(None, tried))
    left_out = {
        "the DC check has no dispatch there": len(tried) - len(verdicts),
        "the time ran out, or the run was stopped": len(chosen) - len(tried),
        f"it takes at most {MOST_OTHER_CONDITIONS} beside the peaks": len(wanted) - len(chosen),
    }
    causes = {cause: count for cause, count in left_out.items() if count}
    if not verdicts:
        return AcCheck(check, obstacle=f"There is no AC verdict: {next(iter(causes))}.")
    notes = [
        f"The AC check left out {count:,} of the {len(wanted):,} conditions that it chose: {cause}."
        for cause, count in causes.items()
    ]
    estimates = (note for v in verdicts if v.flow for note in v.flow.network.notes)
    return AcCheck(check, verdicts, notes=(*notes, *dict.fromkeys(estimates)))


def _telling_conditions(check: Evaluation, binding: Iterable[Condition]) -> dict[Condition, str]:
    """Conditions with the reason for each, in the order in which they get the time."""
    peaks = dict.fromkeys(reversed(check.conditions.peaks), "heaviest load")
    if not check.conditions.several:
        return peaks
    others = [verdict for verdict in check.verdicts if verdict.condition not in peaks]
    passing = {v.condition: round(v.loading, 9) for v in others if v.passes}
    reasons = {v.condition: "fails the DC check" for v in others if not v.passes}
    # With one circuit fewer, a grid may meet a condition that this plan doesn't.
    reasons |= {condition: "binds" for condition in binding if condition in passing}
    # The fullest keep their places, however many fail or bind.
    first = islice(reasons, max(MOST_OTHER_CONDITIONS - _FULLEST_CONDITIONS, 0))
    fullest = nlargest(_FULLEST_CONDITIONS, passing, key=passing.__getitem__)
    return peaks | {q: reasons.get(q, "high DC loading") for q in (*first, *fullest, *reasons)}


def _verdict(check: Evaluation, condition: Condition, why: str, run: Run) -> AcVerdict | None:
    from tep_ampl.evaluation.ac.power_flow import ac_flow

    if run.stopped:
        raise CheckStopped
    try:
        dc = check.flow(condition)
    except SolverError:
        return None
    if not dc.operable:
        return None
    flow = ac_flow(grid_in(check.conditions, condition, check.schedule), dc, run)
    found = sorted(flow.violations(condition) if flow else (), key=lambda each: -each.excess)
    return AcVerdict(condition, why, dc.shed_mw, flow, tuple(found))
