"""The verdicts as a sheet, as lines for a terminal and as Markdown, and the errata they cite."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from reproduce.review.opening import verdict_sentences
from reproduce.verdicts import published
from reproduce.verdicts.claims import Claim, Finding, Verdict
from tep_ampl.report.guide import link_cell
from tep_ampl.report.sheet import Cell, Link, Mark, Sheet, number_format_for, shown

_MARKS: dict[Verdict, Mark | None] = {  # every other verdict is amber
    Verdict.REPRODUCED: "good",
    Verdict.AFTER_ERRATUM: "good",
    Verdict.NOT_TESTED: None,
    Verdict.NOT_REPRODUCED: "bad",
    Verdict.CONTRADICTED: "bad",
}
_EVIDENCE = "Shown in"
_COLUMNS = ["Source", "Claim", "Published", "Ours", "Unit", "Verdict", _EVIDENCE, "Reason"]
_WIDTHS = {"Source": 14, "Claim": 40, "Published": 11, "Verdict": 20, "Reason": 54}
_WAY_ON = (
    "Each claim below links to the sheet that supports it. Contents lists the sheets, and "
    "Glossary explains the terms and the verdicts."
)
_SETTING = ("Threads", "Seed", "Cores available", "highspy", "cplex")
_PAGE_WIDTH = 100


def summary_sheet(
    title: str,
    findings: Sequence[Finding],
    headlines: Sequence[str] = (),
    notes: Sequence[str] = (),
    formulas: Mapping[Claim, Cell] | None = None,
    evidence: Mapping[Claim, Link] | None = None,
) -> Sheet:
    """`formulas` stand in for our figures; `evidence` has the supporting sheets that exist."""
    formulas, evidence = formulas or {}, evidence or {}
    rows = [
        [f.claim.source, f.claim.text, _printed(f.claim), formulas.get(f.claim) or _ours(f)]
        + [f.claim.unit, Cell(f.verdict.value, mark=_MARKS.get(f.verdict, "warn"), about=f.about)]
        + [link_cell(evidence[f.claim]) if f.claim in evidence else None]
        + [Cell(f.reason, about=f.about)]
        for f in findings
    ]
    return Sheet(
        "Summary",
        title,
        pd.DataFrame(rows, columns=_COLUMNS),
        notes,
        purpose="The findings, and a verdict on each claim of the thesis with its reason.",
        opening=[*headlines, *verdict_sentences(findings), _WAY_ON],
        widths=_WIDTHS,
    )


def _printed(claim: Claim) -> Cell:
    """Empty where the thesis prints no such number."""
    return Cell(None) if claim.derived else Cell(claim.value, number_format_for([claim.value]))


def _ours(finding: Finding) -> Cell:
    if finding.ours is None:
        return Cell(None)
    if finding.claim.unit == "%":
        return Cell(finding.ours, "0.00" if 0 < finding.ours < 1 else "0.0", about=finding.about)
    decimals = 5 if finding.claim.unit == "rad" else 2
    return Cell(
        finding.ours, number_format_for([round(finding.ours, decimals)]), about=finding.about
    )


def scorecard_sheet(
    findings: Sequence[Finding],
    headlines: Sequence[str],
    notes: Sequence[str],
    evidence: Mapping[Claim, Link],
) -> Sheet:
    title = "Scorecard of the thesis's claims"
    sheet = summary_sheet(title, findings, headlines, notes, evidence=evidence)
    sheet.table.insert(0, "Study", [finding.claim.study for finding in findings])
    return replace(sheet, name="Scorecard")


def sentences(summary: Sheet) -> list[str]:
    """What a summary says in words, for a reader who hasn't the workbook open."""
    return [text for text in (*summary.opening, *summary.notes) if text != _WAY_ON]


def verdict_lines(summary: Sheet) -> list[str]:
    """A line for each claim. The reasons stay in the workbook."""
    rows = [dict(zip(summary.headers, map(shown, row), strict=True)) for row in summary.rows()]
    width = max(len(row["Verdict"]) for row in rows)
    lines = []
    for row in rows:
        place = ", ".join(filter(None, [row.get("Study"), row["Source"]]))
        printed = f"published {row['Published']} {row['Unit']}"
        if row["Published"]:
            figures = f" [{printed}, ours {row['Ours']}]" if row["Ours"] else f" [{printed}]"
        else:
            figures = f" [ours {row['Ours']} {row['Unit']}]" if row["Ours"] else ""
        lines.append(f"{row['Verdict']:<{width}}  {place}: {row['Claim']}{figures}")
    return lines


def errata_sheet(studies: Collection[str]) -> Sheet:
    rows = [
        [int(number), erratum["where"], erratum["fault"], erratum["remedy"]]
        for number, erratum in published.document("errata").items()
        if set(erratum["studies"]) & set(studies)
    ]
    table = pd.DataFrame(rows, columns=["Erratum", "Where", "In the thesis", "Here"])
    purpose = "The slips in the thesis that the verdicts cite, and what we do about each."
    return Sheet("Errata", "Where the thesis can't be taken as printed", table, purpose=purpose)


def markdown(card: Sheet, setting: Sheet) -> str:
    """The scorecard as Markdown, which docs/scorecard.md is a copy of. It links to no file."""
    facts = {item.value: shown(value) for item, value in setting.rows()}
    versions = "; ".join(f"{item.lower()}: {facts[item]}" for item in _SETTING if item in facts)
    run = f"`{facts['Command']}` gave these results in {facts['Time taken (s)']} s ({versions})."
    kept = replace(card, table=card.table.drop(columns=_EVIDENCE))
    rows = [[shown(cell).replace("|", r"\|") for cell in row] for row in kept.rows()]
    header, *body = (f"| {' | '.join(row)} |" for row in (kept.headers, *rows))
    table = "\n".join([header, "|---" * len(kept.headers) + "|", *body])
    paragraphs = [
        textwrap.fill(text, _PAGE_WIDTH, break_on_hyphens=False) for text in (run, *sentences(card))
    ]
    return "\n\n".join([*paragraphs, table]) + "\n"
