"""Keep what a reader left out or assumed with the case, so that every result can repeat it."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.network.case import Case
from tep_ampl.network.extras import SEE_MAPPING
from tep_ampl.network.validation import warn

NO_MAX_NEW = "no max_new is given for"


def warn_of_guess(place: str, what: str) -> None:
    """Warn of something that a mapping could say otherwise."""
    warn(place, f"{what.removesuffix('.')} {SEE_MAPPING}")


def pointing_to_mapping(error: InputError, mapping: Path | None) -> InputError:
    if mapping:
        return InputError(f"{error}\nThe tables were read as {mapping} says.")
    return InputError(
        f"{error}\nTo say yourself what each table and column is, run tep convert CASE "
        "--write-mapping FILE.toml, edit that file, and give it with --mapping."
    )


def noting_warnings(read: Callable[[], Case], folder: Path = Path()) -> Case:
    """The case, with each `CaseWarning` among its notes. The warnings are still raised."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=CaseWarning) as caught:
            case = read()
    finally:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=4)
    return replace(case, notes=tuple(dict.fromkeys([*case.notes, *notes_from(caught, folder)])))


def notes_from(caught: list[warnings.WarningMessage], folder: Path) -> list[str]:
    said = [str(w.message) for w in caught if issubclass(w.category, CaseWarning)]
    return [text.removeprefix(f"{folder}{os.sep}").removesuffix(".") + "." for text in said]


def without_max_new_note(case: Case) -> Case:
    """The case without its note on a missing max_new, once limits are set or written out."""
    return replace(case, notes=tuple(note for note in case.notes if NO_MAX_NEW not in note))
