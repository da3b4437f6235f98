"""The record of a run's options: making it, comparing it with a plan's, and taking a plan's."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, replace
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from tep_ampl.answers.case_changes import CaseChanges
from tep_ampl.answers.criteria import Criteria
from tep_ampl.errors import InputError
from tep_ampl.formats.run_record import (
    OUTAGES_SHEET,
    Flags,
    OutageRow,
    RunRecord,
    flags_text,
    hashes_of,
    read_record,
    sha256,
)
from tep_ampl.network.validation import listed, warn
from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.objective import DEFAULT_DISCOUNT_RATE, DEFAULT_HORIZON
from tep_ampl.problem.service import ALL

_FILES = "prices", "candidates", "mapping"  # they are the same if their contents are
_TEXTS = "stage_factors", "secure_hours"  # `Criteria` reads their numbers itself
_DEFAULTS = {"discount_rate": f"{DEFAULT_DISCOUNT_RATE:g}", "horizon": f"{DEFAULT_HORIZON}"}
_IN_MEMORY = "(given in Python)"


class Taken(NamedTuple):
    """Options from a plan's workbook, and the note that says so."""

    options: dict[str, Any]
    note: str


def record_of(
    command: str, changes: CaseChanges, criteria: Criteria, inputs: Iterable[Path]
) -> RunRecord:
    """Made as a run starts, since its files may change while it lasts."""
    return RunRecord(command, _flags(changes), _flags(criteria), hashes=hashes_of(inputs))


def with_outages(record: RunRecord, conditions: Conditions) -> RunRecord:
    """The record with its list of contingencies, which outlasts the file that gave them."""
    if record.criteria.get("outages", "all") == "all":
        return record
    return replace(record, outages=tuple(_outage_rows(conditions)))


def warn_of_differences(
    plan: Path, record: RunRecord, conditions: Conditions, taken: bool
) -> list[str]:
    """Warn if a check's options are not those of its plan's workbook, and return that as notes."""
    made = read_record(plan)
    if not (made and (said := _differences(made, with_outages(record, conditions), "check"))):
        return []
    if not taken:
        said += " --criteria-from-plan takes the workbook's."
    warn(str(plan), f"it {said}")
    return [f"{plan} {said}"]


def warn_of_other_changes(plan: Path, changes: CaseChanges, unknown: Collection[str]) -> None:
    """Warn if a plan is to be built into a case that is changed otherwise than its own was."""
    unknown = {*unknown, *(field.name for field in fields(Criteria))}
    now = replace(record_of("", changes, Criteria(), changes.files), unknown=unknown)
    if (made := read_record(plan)) and (said := _differences(made, now, "conversion")):
        warn(str(plan), f"it {said}")


def _differences(made: RunRecord, now: RunRecord, job: str) -> str:
    then, here = ({**record.changes, **record.criteria} for record in (made, now))

    def meaning(name: str, flags: Flags, record: RunRecord) -> object:
        value = flags.get(name, _DEFAULTS.get(name, ""))
        if name == "outages" and value not in ("", "all"):
            # An earlier release's workbook names no more than the first of a long list.
            return _contingencies(record.outages) if made.outages else "a list"
        return record.hashes.get(str(Path(value)), value) if value and name in _FILES else value

    names = [name for name in then | here if made.knows(name) and now.knows(name)]
    differing = [n for n in names if meaning(n, then, made) != meaning(n, here, now)]
    if not differing:
        return ""
    before, after = ({n: flags[n] for n in differing if n in flags} for flags in (then, here))
    if not before:
        return f"was made without {flags_text(after)}, which this {job} has."
    lacking = "none of these" if len(before) > 1 else "no such flag"
    said = f"was made with {flags_text(before)}, and this {job} has {flags_text(after) or lacking}."
    if same_names := [name for flag, name in before.items() if name and name == after.get(flag)]:
        said += f" The contents of {listed(same_names)} are not what they were."
    return said


def options_from(plan: Any, given: Collection[str]) -> Taken:
    """The options that a plan's workbook was made with, less the `given` ones."""
    if not isinstance(plan, str | PathLike):
        raise InputError("--criteria-from-plan needs the workbook of a plan: give it with --plan")
    if not (path := Path(plan)).is_file():
        raise InputError(f"{path}: no such file")
    if (made := read_record(path)) is None:
        raise InputError(
            f"{path} doesn't say which criteria it was made with. --criteria-from-plan needs an "
            ".xlsx from tep solve --out or tep check --out, with its sheet Run."
        )
    flags = {k: v for k, v in {**made.changes, **made.criteria}.items() if k not in given}
    known = {field.name for kind in (CaseChanges, Criteria) for field in fields(kind)}
    if unknown := {name: value for name, value in flags.items() if name not in known}:
        raise InputError(f"{path}, sheet Run: this release has no {flags_text(unknown)}")
    options = {name: _option(name, value, path, made) for name, value in flags.items()}
    note = f"The criteria come from {path}: {flags_text(flags) or 'it adds no flag'}."
    if flags.get("outages", "all") != "all":
        note += " The outages are those that the workbook lists."
    if made.earlier:
        note += " An earlier release wrote it, so give any other flags that it was made with."
    return Taken(options, note)


def _flags(options: CaseChanges | Criteria) -> Flags:
    values = ((field, getattr(options, field.name)) for field in fields(options))
    return {
        field.name: None if isinstance(field.default, bool) else _text(field.name, value)
        for field, value in values
        if value is not field.default and not (isinstance(value, Real) and value == field.default)
    }


def _text(name: str, value: Any) -> str:
    """An option's value as its flag takes it."""
    if name == "outages" and value == Path("all"):
        return "./all"
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    if name not in _TEXTS:
        return _IN_MEMORY
    words = ",".join(_text(name, each) for each in value)
    # A scenario's name may look like a count of scenarios.
    return f"{words}," if name == "secure_hours" and len(value) == 1 else words


def _option(name: str, text: str | None, plan: Path, made: RunRecord) -> Any:
    if text is None:
        return True
    if name == "outages" and text != "all":
        return _listed_outages(plan, made)
    if name in _FILES:
        return _recorded_file(name, text, plan, made)
    for number in () if name in _TEXTS else (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def _listed_outages(plan: Path, made: RunRecord) -> Path | tuple[str, ...]:
    if not made.outages:
        lack = "doesn't list them" if made.earlier else f"has lost its sheet {OUTAGES_SHEET}"
        raise InputError(f"{plan} was made with outages, but {lack}: give --outages FILE too")
    if all(corridor and not any(rest) and not name for name, corridor, *rest in made.outages):
        return tuple(row[1] for row in made.outages)
    return plan


def _recorded_file(name: str, text: str, plan: Path, made: RunRecord) -> Path:
    """The file where it was, or beside the workbook; if there are both, an unchanged one."""
    places = Path(text), plan.parent / text, plan.parent / Path(text).name
    digests = {place: digest for place in places if (digest := sha256(place))}
    if not digests:
        flag = flags_text({name: text})
        raise InputError(f"{plan} was made with {flag}, which can't be found: give --{name} too")
    unchanged = (place for place in digests if digests[place] == made.hashes.get(str(places[0])))
    return next(unchanged, next(iter(digests)))


def _outage_rows(conditions: Conditions) -> Iterator[OutageRow]:
    """Rows of `OUTAGE_COLUMNS`."""

    def circuits(count: int) -> str:
        return "" if count == 1 else "all" if count >= ALL else str(count)

    case = conditions.case
    for lost in map(conditions.contingency, conditions.losable):
        for c, count in lost.circuits:
            yield lost.name, case.corridors[c].id, circuits(count), "", ""
        for u in lost.generators:
            yield lost.name, "", "", conditions.scenarios.units[u].id, ""
        for d, count in lost.dc_lines:
            yield lost.name, "", circuits(count), "", case.dc_lines[d].id


def _contingencies(rows: Iterable[OutageRow]) -> set[frozenset[OutageRow]]:
    """What is lost together, whatever its name and its place in the list."""
    groups: dict[str | int, set[OutageRow]] = defaultdict(set)
    for position, row in enumerate(rows):
        groups[row[0] or position].add(row[1:])
    return set(map(frozenset, groups.values()))
