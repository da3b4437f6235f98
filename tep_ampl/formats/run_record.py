"""How a plan was made, as its workbook's sheet Run says it, and as it is read back from there."""

import hashlib
import io
import re
import shlex
import warnings
import zipfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.formats.tables.workbook import MAX_UNPACKED_BYTES
from tep_ampl.formats.text import read_bytes
from tep_ampl.runtime.resources import MODEL_FILES, SYSTEMS

Flags = Mapping[str, str | None]  # an option's name in Python, and its value; None for a switch
OutageRow = tuple[str, ...]

OUTAGES_SHEET = "Outages"
OUTAGE_COLUMNS = "contingency", "corridor", "circuits", "generator", "dc_line"
_COMMAND, _CHANGES, _CRITERIA, _HASH = "Command", "Changes to the case", "Criteria", "SHA-256 of "
_NO_FLAGS = "none"

# What the workbooks of earlier releases say of their criteria, on Summary and on Run.
_EARLIER_OPTIONS = frozenset({"outages", "emergency_rating", "preventive"})
_EARLIER_NOTE = re.compile(
    r"Any one circuit, old or new, of (?P<where>.+?) may be lost with no load shed\. After an "
    r"outage the dispatch (?P<held>stays)?.*?, and ratings and angle limits "
    r"(?:are multiplied by (?P<rating>\d+(?:\.\d+)?))?"
)


@dataclass(frozen=True)
class RunRecord:
    """The flags are those that differ from their defaults."""

    command: str = ""
    changes: Flags = field(default_factory=dict)
    criteria: Flags = field(default_factory=dict)
    outages: tuple[OutageRow, ...] = ()  # what was lost, if that was a list
    hashes: Mapping[str, str] = field(default_factory=dict)  # by the name that a file was given
    unknown: Collection[str] = ()  # options that it says nothing of
    earlier: bool = False  # it was pieced together from an earlier release's notes

    def knows(self, option: str) -> bool:
        return option in _EARLIER_OPTIONS if self.earlier else option not in self.unknown

    @property
    def facts(self) -> dict[str, str]:
        """Its rows on the sheet Run."""
        return {
            _COMMAND: self.command,
            _CHANGES: flags_text(self.changes) or _NO_FLAGS,
            _CRITERIA: flags_text(self.criteria) or _NO_FLAGS,
        } | {_HASH + name: digest for name, digest in self.hashes.items()}


def flags_text(flags: Flags) -> str:
    """Such as "--outages all --preventive"."""
    pairs = (("--" + name.replace("_", "-"), value) for name, value in flags.items())
    return shlex.join(word for pair in pairs for word in pair if word is not None)


def hashes_of(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, except the package's own models."""
    return {
        f"{path.name} (bundled)" if path.is_relative_to(SYSTEMS) else str(path): digest
        for path in paths
        if not path.is_relative_to(MODEL_FILES) and (digest := sha256(path))
    }


def sha256(path: Path) -> str | None:
    """None for what is no file. A pipe can be read only once, and that is the reader's turn."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def read_record(path: Path) -> RunRecord | None:
    """The record in a workbook that `solve` or `check` wrote. Any other plan has none."""
    sheets = _sheets(path, "Summary", "Run", OUTAGES_SHEET)
    run = {row[0]: row[1] for row in sheets.get("Run", ()) if len(row) > 1}
    if _CRITERIA not in run:
        return _from_notes(sheets.get("Summary", []), run)
    changes, criteria = (
        _flags(run.get(item, ""), f"{path}, sheet Run, {item}") for item in (_CHANGES, _CRITERIA)
    )
    hashes = {item.removeprefix(_HASH): run[item] for item in run if item.startswith(_HASH)}
    outages = _outage_rows(sheets.get(OUTAGES_SHEET, []))
    return RunRecord(run.get(_COMMAND, ""), changes, criteria, outages, hashes)


def read_status(path: Path) -> str | None:
    """The status on Summary, if `solve` wrote the file."""
    rows = _sheets(path, "Summary").get("Summary", ())
    return next((row[1] for row in rows if row[0] == "Status" and row[1:]), None)


def _flags(text: str, place: str) -> Flags:
    flags: dict[str, str | None] = {}
    try:
        words = [] if text == _NO_FLAGS else shlex.split(text)
    except ValueError:
        words = [text]
    for word in words:
        if re.fullmatch(r"--[a-z-]+", word):
            flags[word[2:].replace("-", "_")] = None
        elif flags and flags[last := next(reversed(flags))] is None:
            flags[last] = word
        else:
            raise InputError(f"{place}: this is no longer a list of flags, so it was edited")
    return flags


def _outage_rows(rows: list[list[str]]) -> tuple[OutageRow, ...]:
    """The rows under the header, each with all of `OUTAGE_COLUMNS`."""
    for at, header in enumerate(rows):
        if (names := set(filter(None, header))) and names <= set(OUTAGE_COLUMNS):
            records = (dict(zip(header, row, strict=False)) for row in rows[at + 1 :])
            return tuple(tuple(r.get(name, "") for name in OUTAGE_COLUMNS) for r in records)
    return ()


def _from_notes(summary: list[list[str]], run: Mapping[str, str]) -> RunRecord | None:
    """What a workbook with no record shows of its outages."""
    notes = (_EARLIER_NOTE.match(row[0]) for row in summary)
    if not (said := next(filter(None, notes), None)):
        return None
    every = said["where"] == "any corridor"
    criteria: dict[str, str | None] = {"outages": "all" if every else "FILE"}
    if said["rating"]:
        criteria["emergency_rating"] = run.get("Emergency rating", said["rating"])
    if said["held"]:
        criteria["preventive"] = None
    ids = [] if every else re.split(", | and ", run.get("Outages", ""))
    count = re.sub(r"\D", "", said["where"]) or "1"
    whole = len(ids) == int(count) and all(ids) and not ids[-1].endswith(" more")
    outages = tuple(("", corridor, "", "", "") for corridor in ids) if whole else ()
    return RunRecord(criteria=criteria, outages=outages, earlier=True)


def _sheets(path: Path, *names: str) -> dict[str, list[list[str]]]:
    """The filled rows of some sheets, as text. The plan's reader reports a file's faults."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        return {}
    from openpyxl import load_workbook

    # A damaged file can make the library raise anything.
    with suppress(Exception), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        content = io.BytesIO(read_bytes(path))
        if sum(item.file_size for item in zipfile.ZipFile(content).filelist) <= MAX_UNPACKED_BYTES:
            book = load_workbook(content, read_only=True, data_only=True, keep_links=False)
            return {name: _text_rows(book[name]) for name in names if name in book}
    return {}


def _text_rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_col=len(OUTAGE_COLUMNS), values_only=True)
    return [["" if v is None else str(v).strip() for v in row] for row in rows if any(row)]
