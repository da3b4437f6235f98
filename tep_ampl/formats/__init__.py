"""Cases to and from files. `docs/formats.md` describes every format."""

import gc
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats.dat.reader import dat_files, open_dat
from tep_ampl.formats.dat.writer import write_dat
from tep_ampl.formats.grids import files as grid_files
from tep_ampl.formats.grids.candidates import add_candidates
from tep_ampl.formats.grids.files import is_network as is_network
from tep_ampl.formats.grids.geojson import Additions, write_geojson
from tep_ampl.formats.mapping.model import IGNORE, CaseMap, Contents
from tep_ampl.formats.mapping.reader import read_mapping
from tep_ampl.formats.mapping.vocabulary import TABLES, Vocabulary
from tep_ampl.formats.mapping.writer import mapping_text
from tep_ampl.formats.matpower.mapping import MATRICES
from tep_ampl.formats.matpower.reader import open_matpower
from tep_ampl.formats.matpower.writer import write_matpower
from tep_ampl.formats.notes import noting_warnings, without_max_new_note
from tep_ampl.formats.outages import outage_notes as outage_notes
from tep_ampl.formats.outages import read_contingencies as read_contingencies
from tep_ampl.formats.plans import read_max_new as read_max_new
from tep_ampl.formats.plans import read_min_new as read_min_new
from tep_ampl.formats.plans import read_plan as read_plan
from tep_ampl.formats.plans import read_schedule as read_schedule
from tep_ampl.formats.tables import csv_files, folders, workbook
from tep_ampl.formats.text import Source
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, validate_case, warn
from tep_ampl.runtime.outputs import unused
from tep_ampl.runtime.resources import SYSTEMS
from tep_ampl.runtime.safe_write import write_together

_Opener = Callable[[Path, CaseMap | None], Contents]
_READERS: dict[str, tuple[_Opener, Vocabulary]] = {
    ".dat": (open_dat, TABLES),
    ".m": (lambda path, _: open_matpower(path), MATRICES),
    **dict.fromkeys(workbook.SUFFIXES, (workbook.open_workbook, TABLES)),
    **dict.fromkeys(csv_files.SUFFIXES, (csv_files.open_folder, TABLES)),
}
_KINDS = (
    "an .xlsx, .dat or .m file, a folder of CSV files, a PSS/E .raw, a pandapower .json, or a "
    "PyPSA .nc or folder"
)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in SYSTEMS.glob("*.dat"))


def read_case(
    source: Source | Any, *, mapping: Source | None = None, candidates: Source | None = None
) -> Case:
    """Read a file or folder of any format, a bundled name, or a pandapower or PyPSA network.

    Raises `InputError` with every fault. Whatever is skipped or assumed is a `CaseWarning`, and
    stays with the case in its `notes`. A `mapping` file, as `tep convert --write-mapping` writes
    it, says what each table and column is, and then nothing is guessed. `candidates` is a table
    of circuits or DC lines that may be built between the case's buses.
    """
    if candidates is None:
        return read_case_beside(source, mapping, ())
    table = _candidates_path(candidates)
    return with_candidates(read_case_beside(source, mapping, [table]), table)


def with_candidates(case: Case, table: Source) -> Case:
    path = _candidates_path(table)
    return noting_warnings(lambda: add_candidates(case, path), path.parent)


def _candidates_path(table: Source) -> Path:
    if not isinstance(table, str | PathLike):
        raise InputError(f"candidates takes a file, not {type(table).__name__}")
    return Path(table)


def read_case_beside(source: Source | Any, mapping: Source | None, others: Iterable[Path]) -> Case:
    """Read a case, without the `others`: files in its folder that are read in their own right."""
    if is_network(source):
        if mapping is not None:
            raise InputError("a mapping is for a case's files, and this is a network")
        return noting_warnings(lambda: grid_files.case_of_network(source))
    path = _locate(source)
    if mapping is None and (reader := grid_files.reader_of(path)):
        return noting_warnings(lambda: reader(path), path.parent)
    folder = (path if path.is_dir() else path.parent).resolve()
    names = {other.name for other in others if other.parent.resolve() == folder}

    @_without_collecting()
    def read() -> Case:
        contents, case_map, _ = _open(path, mapping)
        for entry in case_map.tables:
            if entry.place in names and not entry.is_read:
                entry.role, entry.why = IGNORE, "a flag names it"
        return contents.apply(case_map)

    return noting_warnings(read, path.parent)


def write_mapping(source: Source, target: Path, mapping: Source | None = None) -> Path | None:
    """Write what the reader makes of each table and column, even if it then refuses the case.

    A file in the way may hold a user's edits, so it is kept under the name that is returned.
    """
    path = _locate(source)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaseWarning)
        _, case_map, vocabulary = _open(path, mapping)
    contents = {target: mapping_text(case_map, vocabulary, path.resolve().name).encode()}
    kept = None
    with suppress(OSError):
        if (earlier := target.read_bytes()) != contents[target]:
            kept = unused(target.with_stem(f"{target.stem}-earlier"))
            contents[kept] = earlier
    write_together(contents)
    return kept


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A large case makes millions of objects and few cycles. Looking for them slows the reading."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _open(path: Path, mapping: Source | None) -> tuple[Contents, CaseMap, Vocabulary]:
    """The case's tables, and the mapping that is given or else guessed."""
    suffix = ".m" if path.name.lower().endswith(".m.gz") else path.suffix.lower()
    suffix = ".csv" if path.is_dir() else suffix
    if suffix not in _READERS and grid_files.reader_of(path):
        raise InputError(f"{path}: this format says what each number is, so it takes no mapping")
    if suffix not in _READERS:
        raise InputError(f"{path}: unknown format. A case is {_KINDS}. .xls and .ods are read too.")
    if not isinstance(mapping, str | PathLike | None):
        raise InputError(f"mapping takes a file, not {type(mapping).__name__}")
    opener, vocabulary = _READERS[suffix]
    given = None if mapping is None else read_mapping(Path(mapping), vocabulary)
    contents = opener(path, given)
    return contents, given or contents.guess(), vocabulary


def write_case(case: Case, path: Source, plan: Additions | None = None) -> None:
    """Write a case in the format of the path's suffix. Our own formats read back as `case`.

    `plan` says which of its existing circuits a plan added, for a .geojson to mark them.
    """
    validate_case(case)
    case = without_max_new_note(replace(case, notes=(*case.notes, *case.outage_notes)))
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix != ".m":  # whose own rows give these notes again
        simplified = *case.price_notes, *case.loss_notes, *case.rating_notes
        case = replace(case, notes=(*case.notes, *simplified))
    if writer := grid_files.WRITERS.get(suffix):
        writer(case, target)
    elif suffix == ".geojson":
        write_geojson(case, target, plan or {})
    elif _is_folder(target):
        _warn_of_leftovers(case, target, csv_files.write_folder(case, target))
    elif suffix == ".xlsx":
        from tep_ampl.formats.tables.template import write_template

        write_template(case, target)
    elif suffix == ".dat":
        write_dat(case, target)
    elif suffix == ".m":
        write_matpower(case, target)
    else:
        raise InputError(
            f"{path}: unknown format. A case is written as {_KINDS} (NAME.pypsa), or as a .geojson."
        )


def _warn_of_leftovers(case: Case, folder: Path, written: list[str]) -> None:
    """Other tables in the folder would be joined to those just written."""
    names = [p.name for p in input_paths(folder) if p.name not in written]
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", CaseWarning)
        if not names or read_case(folder) == case:
            return
    warn(str(folder), f"also holds {listed(names)}, so it doesn't read back as this case")


def input_paths(source: Source | Any) -> list[Path]:
    """The files that reading this source touches."""
    if is_network(source):
        return []
    path = _locate(source)
    if path.is_dir() or path.suffix.lower() in csv_files.SUFFIXES:
        return folders.case_files(path)[0]
    return dat_files(path) if path.suffix.lower() == ".dat" else [path]


def refuse_overwrite(output: Source, *sources: Source) -> None:
    """Raise `InputError` if writing a case to `output` would replace a file of a source."""
    target = Path(output)
    written = [target / n for n in csv_files.WRITTEN.values()] if _is_folder(target) else [target]
    for path in (path for source in sources for path in input_paths(source)):
        if any(os.path.exists(other) and path.samefile(other) for other in written):  # noqa: PTH110
            raise InputError(f"{path} is an input of this command; write to another path")


def _is_folder(target: Path) -> bool:
    return os.path.isdir(target) or not target.suffix[1:2].isalpha()  # noqa: PTH112


def _locate(source: Source) -> Path:
    """The user's own file or folder wins over a bundled name, unless the folder has no tables."""
    if not isinstance(source, str | PathLike):
        kinds = "a path, a bundled name, or a pandapower or PyPSA network"
        raise InputError(f"a case is read from {kinds}, not {type(source).__name__}")
    name, names = os.fspath(source), bundled_names()
    bundled = name.lower() in names
    # Unlike Path's, this test is false for a name that is too long or can't be looked at.
    if os.path.exists(name) and (not bundled or any(Path(name).glob("*.[cC][sS][vV]"))):  # noqa: PTH110
        return Path(name)
    if bundled:
        return SYSTEMS / f"{name.lower()}.dat"
    raise InputError(f"{name}: no such file or folder. The bundled cases are {listed(names)}.")
