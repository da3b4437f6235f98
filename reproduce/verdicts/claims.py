"""What the thesis claims, and how a result becomes a verdict on it."""

from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum

from tep_ampl.evaluation.evaluate import Evaluation, evaluate
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.report.wording import dc_verdict


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    AFTER_ERRATUM = "reproduced after an erratum"
    PARTLY = "partly reproduced"
    SMALLER_EFFECT = "same direction, smaller effect"
    LARGER_EFFECT = "same direction, larger effect"
    WITHIN_NOISE = "within the seed noise"
    NOT_REPRODUCED = "not reproduced"
    CONTRADICTED = "contradicted"
    NOT_REACHED = "not reached in the time"
    NOT_TESTED = "not tested"


MEANINGS = {
    Verdict.REPRODUCED: "Our result matches the printed one, to the rounding of the print.",
    Verdict.AFTER_ERRATUM: "It matches once the cited erratum is applied.",
    Verdict.PARTLY: "Part of the claim holds, and the reason says how much.",
    Verdict.SMALLER_EFFECT: "The effort changes as printed, but typically by less.",
    Verdict.LARGER_EFFECT: "The effort changes as printed, but typically by more.",
    Verdict.WITHIN_NOISE: "We find no effect, but the seed alone can give the printed figure.",
    Verdict.NOT_REPRODUCED: "Our rerun doesn't show it, but the set-ups differ: it is no disproof.",
    Verdict.CONTRADICTED: "A proof or a check rules the printed value out.",
    Verdict.NOT_REACHED: "The run stopped too early, and more time would settle the claim.",
    Verdict.NOT_TESTED: "This run can't settle the claim in any time, and the reason says why.",
}


@dataclass(frozen=True)
class Claim:
    """An entry of systems/published/claims.toml, which explains the fields."""

    study: str
    step: str
    source: str
    text: str
    value: float
    unit: str
    sheet: str = ""
    circuit_cost_decimals: int | None = None
    erratum: int | None = None
    corrected: float | None = None
    derived: bool = False

    @property
    def target(self) -> float:
        return self.value if self.corrected is None else self.corrected

    def matches(self, ours: float, circuits: float = 0) -> bool:
        """To the print's rounding: that of the value, and of the costs of a plan's `circuits`."""
        rounding = 0.5 * 10.0 ** int(Decimal(str(self.target)).as_tuple().exponent)
        if self.circuit_cost_decimals is not None:
            rounding += circuits * 0.5 * 10.0**-self.circuit_cost_decimals
        return abs(ours - self.target) <= rounding * (1 + 1e-9)


@dataclass(frozen=True)
class Finding:
    claim: Claim
    ours: float | None
    verdict: Verdict
    reason: str
    fails: bool = False  # the command exits with 1
    about: tuple[Evaluation, ...] = ()  # editing one of these plans in the workbook withdraws it
    setting: str = ""  # the solver and n̄ in which a speed-up was measured

    def resting_on(self, *plans: Evaluation | None) -> "Finding":
        return replace(self, about=tuple(filter(None, plans)))


def evaluate_plan(case: Case, plan: Plan) -> Evaluation:
    """The cost and the DC check of a plan for one of the thesis's systems, which have one stage."""
    return evaluate(Problem.of(case), (plan,))


def figure(number: float) -> str:
    return f"{number:,.{5 if abs(number) < 1 else 3}f}".rstrip("0").rstrip(".")


def upheld(claim: Claim, ours: float | None, reason: str) -> Finding:
    if claim.erratum is None:
        return Finding(claim, ours, Verdict.REPRODUCED, reason)
    return Finding(claim, ours, Verdict.AFTER_ERRATUM, f"{reason} See erratum {claim.erratum}.")


def unreached(claim: Claim, reason: str, ours: float | None = None) -> Finding:
    """Only for what more time would settle."""
    return Finding(claim, ours, Verdict.NOT_REACHED, reason)


def untested(claim: Claim, reason: str, ours: float | None = None) -> Finding:
    return Finding(claim, ours, Verdict.NOT_TESTED, reason)


def judge(claim: Claim, ours: float | None, holds: bool, reason: str) -> Finding:
    """For a test that settles the claim either way."""
    if holds:
        return upheld(claim, ours, reason)
    return Finding(claim, ours, Verdict.CONTRADICTED, reason)


def judge_value(claim: Claim, ours: float, reason: str) -> Finding:
    return judge(claim, ours, claim.matches(ours), reason)


def judge_rows(claim: Claim, agreeing: int, reason: str) -> Finding:
    """For a printed column whose rule we inferred. There is no pass mark short of every row."""
    if claim.matches(agreeing):
        return upheld(claim, agreeing, reason)
    return Finding(claim, agreeing, Verdict.PARTLY if agreeing else Verdict.NOT_REPRODUCED, reason)


def judge_plan(claim: Claim, check: Evaluation, feasible: bool, reason: str) -> Finding:
    """`feasible` is in the plan's own model, which may be a relaxation."""
    holds = feasible and claim.matches(check.cost, sum(check.plan))
    reason = f"{reason}{_rounding(claim, check)} {dc_remark(check)}".strip()
    return replace(judge(claim, check.cost, holds, reason), fails=not holds).resting_on(check)


def judge_optimum(claim: Claim, outcome: MethodResult) -> Finding:
    """Only a proof upholds an optimum. A cheaper plan or a higher bound refutes it."""
    return _judge_optimum(claim, outcome).resting_on(outcome.check)


def _judge_optimum(claim: Claim, outcome: MethodResult) -> Finding:
    cost, bound, remark = outcome.cost, outcome.bound, dc_remark(outcome.check)
    if refutation := refute_optimum(claim, outcome):
        reason = f"{refutation} {remark}".strip()
        return Finding(claim, cost, Verdict.CONTRADICTED, reason, fails=True)
    if outcome.check is None or bound is None:
        return unreached(claim, f"No plan yet; the bound is {figure(bound or 0)}.")
    if outcome.status == "optimal":
        proof = f"Proven in {outcome.seconds:.1f} s."
        return upheld(claim, cost, f"{proof}{_rounding(claim, outcome.check)} {remark}")
    found = claim.matches(outcome.check.cost, sum(outcome.check.plan))
    state = "Found, not proven" if found else "The best plan so far is dearer"
    reason = f"{state}: the bound is {figure(bound)}, a gap of {outcome.gap:.2%}. {remark}"
    return unreached(claim, reason, cost)


def refute_optimum(claim: Claim, outcome: MethodResult) -> str | None:
    """Why the claimed optimum can't be right, if the outcome proves that."""
    cost, bound = outcome.cost, outcome.bound
    if bound is None:
        return "The model is proven infeasible."
    circuits = sum(outcome.check.plan if outcome.check else outcome.case.grid.max_new)
    if cost is not None and cost < claim.target and not claim.matches(cost, circuits):
        return f"The model admits a cheaper plan, at {figure(cost)}."
    if bound > claim.target and not claim.matches(bound, circuits):
        return f"No plan costs less than {figure(bound)}."
    return None


def dc_remark(check: Evaluation | None) -> str:
    if check is None:
        return ""
    return "The plan passes the DC check." if check.dc_feasible else dc_verdict(check)


def _rounding(claim: Claim, check: Evaluation) -> str:
    difference = abs(check.cost - claim.target)
    if difference < 1e-9 or not claim.matches(check.cost, sum(check.plan)):
        return ""
    return f" The difference, {figure(difference)}, is within the rounding of the printed costs."
