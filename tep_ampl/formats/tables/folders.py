"""Which CSV files of a folder make one case."""

from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.headers import words
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.schema import BUSES
from tep_ampl.formats.study_schema import BY_NAME

SUFFIXES = ".csv", ".tsv"
Prefix = tuple[str, ...]


def case_files(source: Path) -> tuple[list[Path], list[Path], str]:
    """The files of the case, those of the folder's other cases, and the name that its files share.

    Files such as `rio_buses.csv` and `rio_lines.csv` are a case of their own.
    """
    folder = source if source.is_dir() else source.parent
    try:
        paths = sorted(p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and p.is_file())
    except OSError as error:
        raise InputError(f"{folder}: can't be read: {error.strerror}") from error
    paths = [path for path in paths if words(path.stem) and not path.name.startswith((".", "~$"))]
    if not paths:
        raise InputError(
            f"{source}: found no buses.csv. A CSV case is a folder with it and corridors.csv."
        )
    lists = [path for path in paths if words(path.stem)[-1] in BUSES.names.split()]
    if any(path.stem == "buses" for path in lists):  # then `ac_` starts no other case's name
        lists = [path for path in lists if path.stem not in BY_NAME]
    prefixes = {_prefix(path) for path in lists}
    prefixes = {p for p in prefixes if not p or sum(_starts(path, p) for path in paths) > 1}
    owners = {path: _owner(path, prefixes) for path in paths}
    if not source.is_dir():
        prefix = _owner(source, prefixes)
    elif len(prefixes) > 1 and () not in prefixes:
        raise InputError(f"{folder}: holds several cases. Name the buses file of the one to read.")
    else:
        prefix = min(prefixes, default=())
    if prefixes == {prefix}:  # the only case also has such files as candidates.csv
        usual = (path for path in paths if read_title(path.stem).bare or path.stem in BY_NAME)
        owners |= dict.fromkeys(usual, prefix)
    elif len(prefixes) == 1 and not prefix and read_title(source.stem).bare:
        return case_files(folder)
    own = [path for path in paths if owners[path] == prefix]
    return own, [path for path in paths if owners[path] != prefix], "".join(prefix)


def _prefix(path: Path) -> Prefix:
    """The case's name in that of its buses file: `rio` in `rio_buses`, and none in `new_buses`."""
    prefix = tuple(words(path.stem)[:-1])
    title = read_title(" ".join(prefix))
    says_which = title.bare and len("".join(prefix)) > 2 and not title.variant
    return () if says_which and prefix != ("old",) else prefix


def _starts(path: Path, prefix: Prefix) -> bool:
    return tuple(words(path.stem)[: len(prefix)]) == prefix


def _owner(path: Path, prefixes: set[Prefix]) -> Prefix:
    return max((prefix for prefix in prefixes if _starts(path, prefix)), key=len, default=())
