"""The sheets of an experiment: the printed efforts beside ours, and each of our solves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from reproduce.study import Record
from reproduce.tables.trials import Series
from reproduce.verdicts import noise
from tep_ampl.report.sheet import PERCENT, SECONDS, WHOLE, Cell, Sheet

_TIMES = ["Solution", "Path search", "Relaxations", "Total"]
_PREPARATION = ("Path search", "Relaxations")  # the base has none, so they have no share
_FORMATS = {"Nodes": WHOLE, "Iterations": WHOLE, "Ticks": "#,##0.00", "Gap": PERCENT, "Seed": "0"}
_FORMATS |= dict.fromkeys(_TIMES, SECONDS)
_SHARES = ["Share, thesis", "Share, ours", "Least share", "Most share"]
_COLUMNS = ["Solver", "Measure", "Configuration", "Published", "Ours", *_SHARES]
_COLUMNS += ["Seeds", "Against the base"]
_READING = (
    "Ours are medians over the seeds, each solve on one thread. A share compares a row with the "
    "first configuration; we work out the thesis's from its published figures. The least and the "
    "most are those of single seeds, and the last column is a rank test."
)
_SET_UP = (
    "The set-ups differ: the thesis used an older CPLEX, and its n̄ may not be ours. Only CPLEX's "
    "rows set a verdict."
)

_Row = dict[str, Any]


class Experiment(NamedTuple):
    name: str  # of its sheet
    title: str
    purpose: str
    judged: tuple[str, ...]  # the measures that its claims are about
    others: tuple[str, ...]  # those that the thesis prints as well


def add_sheets(
    record: Record,
    experiment: Experiment,
    printed: pd.DataFrame,
    series: Sequence[Series],
    remarks: Sequence[str] = (),
) -> None:
    """`printed` has a row for each configuration, the base first. `series` has CPLEX's first."""
    printed = printed.rename(columns=lambda column: column.replace("_", " ").capitalize())
    cplex, *rest = series
    judged = [row for measure in experiment.judged for row in _beside(printed, cplex, measure)]
    for other in filter(lambda each: each.trials, rest):
        for measure in dict.fromkeys(map(other.available, experiment.judged)):
            judged += _ours(other, measure)
    details = [row for measure in experiment.others for row in _beside(printed, cplex, measure)]
    notes = [_READING, _SET_UP, *remarks, *(note for each in series for note in each.notes)]
    sheet = Sheet(
        experiment.name,
        experiment.title,
        pd.DataFrame(judged + details, columns=_COLUMNS),
        notes,
        dict.fromkeys(_SHARES, "0.0%"),
        purpose=experiment.purpose,
    )
    record.sheets.append(sheet)
    brief = sheet.table[: len(judged)].copy()
    block = ["Solver", "Measure"]
    brief.loc[brief.duplicated(block), block] = None  # on a terminal, each row then fits a line
    record.printed.append(replace(sheet, table=brief))
    if any(each.trials for each in series):
        record.sheets.append(_runs_sheet(experiment, series, record.case.cost_unit))


def _beside(printed: pd.DataFrame, cplex: Series, measure: str) -> list[_Row]:
    """The published figures are CPLEX's, so they stand in its rows, even if it didn't run."""
    ours = {row["Configuration"]: row for row in _ours(cplex, measure)}
    solver = cplex.setting if cplex.trials else "CPLEX"
    rows = {}
    for label, value in printed[measure].dropna().items():
        rows[label] = _heading(solver, measure, str(label))
        rows[label]["Published"] = Cell(value, _FORMATS[measure])
        if measure not in _PREPARATION:
            rows[label]["Share, thesis"] = value / printed[measure].iloc[0]
    return [rows.get(label, {}) | ours.get(label, {}) for label in rows | ours]


def _heading(solver: str, measure: str, configuration: str) -> _Row:
    name = f"{measure} (s)" if measure in _TIMES else measure
    return {"Solver": solver, "Measure": name, "Configuration": configuration}


def _ours(series: Series, measure: str) -> Iterator[_Row]:
    if not series.trials or series.available(measure) != measure:
        return
    groups = list(series.frame().groupby("Configuration", sort=False))
    base_label, base_solves = groups[0]
    for label, solves in groups:
        if measure in _PREPARATION and label == base_label:
            continue
        row = _heading(series.setting, measure, str(label))
        row |= {"Ours": Cell(solves[measure].median(), _FORMATS[measure]), "Seeds": len(solves)}
        if not _finished(solves):
            del row["Ours"]  # the effort so far would pass for that of a whole solve
            gaps = solves["Gap"].dropna()
            reached = f"gap {gaps.max():.1%}" if len(gaps) else "no plan"
            row["Against the base"] = f"time ran out; {reached}"
        elif not _finished(base_solves):
            row["Against the base"] = "finished, but the base didn't"
        elif measure not in _PREPARATION and base_solves[measure].all():
            base, sample = series.pair(str(label), measure)
            row["Share, ours"] = noise.share(base, sample) / 100
            if label != base_label:
                shares = noise.shares_by_seed(base, sample)
                row |= {"Least share": min(shares) / 100, "Most share": max(shares) / 100}
                row["Against the base"] = noise.describe(base, sample)
        yield row


def _finished(solves: pd.DataFrame) -> bool:
    return bool(solves["Status"].isin(["optimal", "infeasible"]).all())


def _runs_sheet(experiment: Experiment, series: Sequence[Series], cost_unit: str) -> Sheet:
    frames = [each.frame().dropna(axis="columns", how="all") for each in series if each.trials]
    runs = pd.concat(frames)
    if "Total" not in experiment.judged:
        runs = runs.drop(columns=[*_PREPARATION, "Total"])
    return Sheet(
        f"{experiment.name} runs",
        f"{experiment.name}: every solve",
        runs,
        [_SET_UP],
        _FORMATS,
        dict.fromkeys(_TIMES, "s") | {"Cost": cost_unit},
        purpose=f"Each of our own solves behind the medians in the sheet {experiment.name}.",
    )
