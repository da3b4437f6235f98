"""A plan's conditions in the order in which they matter: failing, binding, and then the rest."""

from collections import defaultdict
from typing import NamedTuple

from tep_ampl.answers.benefits import Benefits
from tep_ampl.answers.reasons import Reason, Reasons
from tep_ampl.evaluation.evaluate import Evaluation, Verdict
from tep_ampl.problem.conditions import Condition

_ROUNDING = 1e-6  # of a scenario's cost


class Ranked(NamedTuple):
    verdict: Verdict
    binds: str | None  # "yes", "no" or "not known"; None for a plan that fails or has no reasons
    needs: list[Reason]  # the additions that it fails without
    at_stake_mw: float | None = None  # the most that it then loses, where it is the worst condition


def binding_meaning(check: Evaluation) -> str:
    later = " or built a stage later" if check.problem.stages > 1 else ""
    return f"would fail with some new circuit left out{later}"


def is_economic(check: Evaluation, reasons: Reasons | None) -> bool:
    """Under the total objective: the plan serves all load, and no condition is seen to need it."""
    serves = check.dc_feasible and not check.shed_mw
    return check.problem.objective.total and serves and not (reasons and reasons.binding)


def most_saving(benefits: Benefits | None) -> list[Condition]:
    """For each stage in which the plan saves anything, the scenario in which it saves the most."""
    if not (benefits and benefits.before):
        return []
    scenarios = benefits.check.conditions.scenarios
    saved = scenarios.hours * (benefits.before.cost_per_hour - benefits.after.cost_per_hour)
    least = _ROUNDING * abs(scenarios.hours * benefits.before.cost_per_hour)
    stages = map(scenarios.of_stage, range(len(scenarios.years)))
    best = (int(own[saved[own].argmax()]) for own in stages)
    return [Condition(s) for s in best if saved[s] > least[s]]


def ranked(check: Evaluation, reasons: Reasons | None) -> list[Ranked]:
    """Of the binding conditions, those that are the worst for some circuit go first.

    They are ordered by the MW then lost, and the others by the number of projects that they need.
    Only the rest go by their loadings, which are those of one dispatch among many.
    """
    if not (check.dc_feasible and reasons):  # with a circuit fewer, a failing plan proves nothing
        return [Ranked(verdict, None, []) for verdict in check.verdicts]
    needs: dict[Condition, list[Reason]] = defaultdict(list)
    at_stake: dict[Condition, float] = defaultdict(float)
    for reason in reasons.rows:
        if (shortfall := reason.shortfall) and (worst := reason.condition):
            at_stake[worst] = max(at_stake[worst], shortfall.shed_mw + shortfall.spill_mw)
            for condition in shortfall.failing:
                needs[condition].append(reason)
    other = "not known" if reasons.missing else "no"
    found = [
        Ranked(
            v,
            "yes" if v.condition in needs else other,
            needs.get(v.condition, []),
            at_stake.get(v.condition),
        )
        for v in check.verdicts
    ]
    return sorted(found, key=lambda r: (-(r.at_stake_mw or 0), -len(r.needs)))
