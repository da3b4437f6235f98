"""The findings in a few plain sentences."""

from collections.abc import Iterable, Sequence

from reproduce.verdicts.claims import Finding, Verdict, figure
from tep_ampl.method_result import MethodResult
from tep_ampl.report.sheet import Remark
from tep_ampl.report.wording import counted, rough

THESIS = "L. M. Escobar Vargas's Ph.D. thesis on transmission expansion planning (UNESP, 2018)"
_UPHELD = (Verdict.REPRODUCED, Verdict.AFTER_ERRATUM)


def listed(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} and {last}" if others else last


def plan_sentence(ours: MethodResult | None, system: str) -> list[str]:
    """What our own solve of the DC problem reached, if there was one."""
    if ours is None:
        return []
    if ours.check is None:
        return [f"We found no plan for the {system} in the time."]
    if ours.status == "optimal":
        proof = "It is proven optimal within the limits on new circuits."
    elif ours.bound:
        proof = f"This run proved a lower bound of {rough(ours.bound)}, a gap of {ours.gap:.1%}."
    else:
        proof = "This run proved no lower bound."
    serves = "serves all load" if ours.check.dc_feasible else "FAILS the DC check"
    cost = f"{figure(ours.check.cost)} {ours.case.cost_unit}"
    return [Remark(f"Our plan for the {system} costs {cost} and {serves}. {proof}", ours.check)]


def verdict_sentences(findings: Sequence[Finding]) -> list[str]:
    """The tally, with where to look for whatever was not simply reproduced."""
    parts = []
    for verdict in Verdict:
        if given := [finding for finding in findings if finding.verdict == verdict]:
            where = "" if verdict in _UPHELD else f" ({', '.join(_places(given))})"
            parts.append(f"{len(given)} {verdict}{where}")
    tally = f"We judged {counted(len(findings), 'claim')} of {THESIS}: {'; '.join(parts)}."
    sentences: list[str] = [Remark(tally, *(plan for f in findings for plan in f.about))]
    if settings := [finding.setting for finding in findings if finding.setting]:
        sentences.append(
            f"The speed-ups were measured in {listed(settings)}. The thesis used an older CPLEX "
            "and its n̄ may differ, so these verdicts say whether a speed-up carries over, and not "
            "whether the thesis measured it."
        )
    return sentences


def _places(findings: Sequence[Finding]) -> Iterable[str]:
    firsts = (finding.claim.source.split(", ")[0] for finding in findings)
    return dict.fromkeys(f"section {place}" if place[0].isdigit() else place for place in firsts)
