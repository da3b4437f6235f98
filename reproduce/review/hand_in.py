"""Write a study's record, or the scorecard of several, to files and to the terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from reproduce.review import scorecard
from reproduce.review.glossary import TERMS
from reproduce.review.opening import plan_sentence
from reproduce.study import Record, Study
from reproduce.verdicts.claims import Claim
from tep_ampl.report.guide import with_guide
from tep_ampl.report.sheet import Link, Sheet
from tep_ampl.report.terminal import print_sheet, print_text
from tep_ampl.report.workbook import save, write_workbook


def study_summary(study: Study, record: Record, title: str, notes: Sequence[str]) -> Sheet:
    return scorecard.summary_sheet(
        title,
        record.findings,
        _headlines(study, record),
        [*record.notes, *notes],
        record.links,
        _evidence(record),
    )


def write_study(path: Path, study: Study, record: Record, summary: Sheet, setting: Sheet) -> Path:
    sheets = [summary, *record.sheets, scorecard.errata_sheet([study.name]), setting]
    return write_workbook(path, with_guide(sheets, TERMS))


def print_findings(summary: Sheet, tables: Sequence[Sheet] = ()) -> None:
    for table in tables:
        print_sheet(table)
    print("", summary.title, *scorecard.verdict_lines(summary), "", sep="\n")
    for sentence in scorecard.sentences(summary):
        print_text(sentence)


def write_scorecard(
    path: Path,
    records: Mapping[Study, Record],
    workbooks: Mapping[Study, Path],
    notes: Sequence[str],
    setting: Sheet,
) -> list[Path]:
    """Claims link to the studies' `workbooks`, if this run wrote them to the same folder."""
    studies = sorted(records, key=lambda study: study.name)
    beside = {study: file.name for study, file in workbooks.items() if file.parent == path.parent}
    card = scorecard.scorecard_sheet(
        [finding for study in studies for finding in records[study].findings],
        [sentence for study in studies for sentence in _headlines(study, records[study])],
        [*(f"Study {s.name}: {note}" for s in studies for note in records[s].notes), *notes],
        {c: link for s, file in beside.items() for c, link in _evidence(records[s], file).items()},
    )
    print_findings(card)
    elsewhere = {
        Link("Contents", file): f"The sheets of the study of the {study.title}."
        for study, file in beside.items()
    }
    sheets = [card, scorecard.errata_sheet([study.name for study in studies]), setting]
    return [
        write_workbook(path, with_guide(sheets, TERMS, elsewhere)),
        save(path.with_suffix(".md"), scorecard.markdown(card, setting).encode("utf-8")),
    ]


def _headlines(study: Study, record: Record) -> list[str]:
    sentences = record.lead, *plan_sentence(record.optimum, study.title), *record.headlines
    return list(filter(None, sentences))


def _evidence(record: Record, file: str = "") -> dict[Claim, Link]:
    """A step that didn't run has left no sheet to link to."""
    names = {sheet.name for sheet in record.sheets}
    return {f.claim: Link(f.claim.sheet, file) for f in record.findings if f.claim.sheet in names}
