"""Sentences and numbers that every kind of report words alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tep_ampl.evaluation.evaluate import Evaluation, Verdict
from tep_ampl.network.validation import listed
from tep_ampl.problem import Problem
from tep_ampl.report.money import money

if TYPE_CHECKING:
    from tep_ampl.method_result import Alternatives, MethodResult

MAX_NEW = "n̄, the limit on new circuits per corridor"
STATUS_MEANINGS = {
    "optimal": f"proven: this model has no cheaper plan within {MAX_NEW}",
    "feasible": "found, not proven optimal",
    "infeasible": f"proven: this model has no plan within {MAX_NEW}",
    "no_solution": "stopped before a plan was found; one may exist",
}


def is_dated(problem: Problem) -> bool:
    """Whether it matters in which year a circuit is built, or what a cost counts for then."""
    return problem.factors != (1,)


def undiscounted(problem: Problem, circuits: Sequence[float]) -> float:
    """What these circuits, a count for each corridor, cost in the year that builds them."""
    return problem.stage_alone(0).investment(circuits)


def amount(value: float) -> str:
    """A count, such as 2,538 or 1.5."""
    return f"{value:,.9g}" if abs(value) < 1e9 else f"{value:,.0f}"


def priced(cost: float | None, unit: str) -> str:
    return f"{money(cost)} {unit}".strip()


def rough(bound: float) -> str:
    """A bound without the solver's last digits."""
    return money(round(bound) if bound >= 1e4 else bound)


def counted(count: float, thing: str) -> str:
    return f"{amount(count)} {thing}{'' if count == 1 else 's'}"


def status_meaning(outcome: "MethodResult") -> str:
    meaning = STATUS_MEANINGS[outcome.status]
    if outcome.case.notes and outcome.status != "no_solution":
        claim = "bound" if outcome.status == "feasible" else "proof"
        return f"{meaning}; the {claim} is for the case as read: see the notes"
    return meaning


def alternatives_verdict(others: "Alternatives", stages: int) -> str:
    found = len(others.plans)
    if not found:
        if others.exhaustive and stages > 1:
            return (
                "There is no alternative: every other plan that works ends with all of these "
                "circuits, and costs no less."
            )
        if others.exhaustive:
            return "There is no alternative: every other plan that works has a spare circuit."
        return "No alternative was found in the time; there may be some."
    count = f"Found {counted(found, 'alternative')} with no spare circuit"
    if found < others.asked:
        rest = "there are no others" if others.exhaustive else "there may be others"
        count += f", of the {others.asked} asked for: {rest}"
    if others.proven == found:
        return f"{count}. The order is proven: no cheaper one is missing."
    order = f"proven only up to alternative {others.proven}" if others.proven else "not proven"
    missing = "a cheaper one may be missing"
    if others.nearly_proven == found:
        missing += ", but only one that adds two or more circuits to a plan that already works"
    return f"{count}. The order is {order}: {missing}."


def check_notes(check: Evaluation, required: Sequence[str] = ()) -> tuple[str, ...]:
    """The notes on a plan that was only checked: its faults, what was `required`, the case's."""
    case, faults = check.case, list(check.broken_rules)
    rows = zip(case.corridors, check.schedule[0], case.min_new, strict=True)
    lacking = [f"{c.id} ({c.ends}) has {n:g} of {least}" for c, n, least in rows if n < least]
    if lacking:
        who = "The plan" if check.conditions.years == (None,) else "The plan's first year"
        faults.append(f"{who} lacks committed circuits (min_new): corridor {listed(lacking)}.")
    must_run = any(bus.gen_min_mw > 0 for bus in case.buses)
    if must_run and any(verdict.spill_mw for verdict in check.verdicts):
        faults.append("No unit is ever switched off: --ignore-minimums drops minimum generation.")
    return *faults, *required, *case.notes


def headline(outcome: "MethodResult") -> str:
    case, status = outcome.case, outcome.status
    first = (
        f"{case.name}, {outcome.model} model, {outcome.seconds:.1f} s: "
        f"{status} ({status_meaning(outcome)})"
    )
    check = outcome.check
    figures = [cost_phrase(check)] if check else []
    if status != "optimal" and outcome.bound is not None:
        figures.append(f"bound {rough(outcome.bound)}")
    if outcome.gap:
        figures.append(f"gap {outcome.gap:.2%}" if outcome.gap >= 1e-4 else "gap under 0.01%")
    second = ", ".join(figures)
    return f"{first}\n{second[:1].upper()}{second[1:]}".strip()


def cost_phrase(check: Evaluation) -> str:
    """Such as "cost 110 MUS$", or "total present cost 90 MUS$ (investment 30, operation 60)"."""
    cost = priced(check.cost, check.case.cost_unit)
    if operation := check.operation:
        parts = f"investment {money(check.investment_cost)}, operation {money(operation.cost)}"
        return f"total present cost {cost} ({parts})"
    return f"{'present cost' if is_dated(check.problem) else 'cost'} {cost}"


def dc_faults(verdict: Verdict) -> list[str]:
    faults = ["can't be operated, however much load is shed"] if verdict.obstacle else []
    if verdict.shed_mw:
        faults.append(f"sheds {megawatts(verdict.shed_mw)}")
    if verdict.spill_mw:
        faults.append(f"strands {megawatts(verdict.spill_mw)} of must-run generation")
    return faults


def dc_verdict(check: Evaluation) -> str:
    """The check's verdict. A broken rule is no part of it, but is never left unsaid beside it."""
    verdict = _physical_verdict(check)
    if not check.verdicts[0].proven:
        verdict += " With losses that is not proven: a dispatch that passes may yet exist."
    if broken := len(check.broken_rules):
        verdict += f" It BREAKS {counted(broken, 'project rule')}."
    return verdict


def _physical_verdict(check: Evaluation) -> str:
    subject = "The plan" if any(check.plan) else "With nothing built, the grid"
    worst, stated = check.verdicts[0], check.conditions.stated
    if check.dc_feasible:
        where = f" in {_of_all(check)}" if stated else ""
        how = "serves all load within every limit"
        if check.shed_mw:
            most = f"up to {megawatts(check.shed_mw)}" if stated else megawatts(check.shed_mw)
            how = f"keeps every limit, and sheds {most} at the shed price"
        return f"{subject} passes the DC check{where}: it {how}."
    if stated and not worst.passes:
        return f"{subject} FAILS the DC check {where_it_fails(check)}"
    if worst.obstacle:
        return f"{subject} FAILS the DC check. {worst.obstacle}"
    faults = dc_faults(worst)
    if not check.whole:
        faults.append("builds fractions of circuits")
    return f"{subject} FAILS the DC check: it {' and '.join(faults)}."


def with_load_served(check: Evaluation) -> str:
    """How loadings are taken, so that they show where a plan falls short."""
    priced_load = ", but for any that is shed at its price" if check.conditions.sheds else ""
    return f"with all reachable load served{priced_load}"


def where_it_fails(check: Evaluation) -> str:
    """Such as "in 2 of 9 conditions. The worst is: 2030. It then sheds 5.0 MW."."""
    worst, failed = check.verdicts[0], sum(not verdict.passes for verdict in check.verdicts)
    share = _of_all(check)
    if failed < len(check.verdicts):
        # A preventive dispatch shows its loss only where it is forced, and may hide lesser faults.
        least = "at least " if check.conditions.preventive else ""
        share = f"{least}{failed:,} of {len(check.verdicts):,} conditions"
    what = worst.obstacle or f"It then {' and '.join(dc_faults(worst))}."
    which = "The worst is" if failed > 1 else "That is"
    return f"in {share}. {which}: {check.conditions.name(worst.condition)}. {what}"


def _of_all(check: Evaluation) -> str:
    count = len(check.verdicts)
    return {1: "its one condition", 2: "both conditions"}.get(count, f"all {count:,} conditions")


def megawatts(power: float) -> str:
    return f"{power:,.1f} MW" if power >= 1 else f"{power:.2g} MW"
