"""The most and the fewest new circuits that a user asks for on each corridor."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.formats import read_max_new, read_min_new
from tep_ampl.formats.notes import without_max_new_note
from tep_ampl.network.case import Case
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import Commitment
from tep_ampl.network.validation import MAX_NEW, listed

MaxNew = int | str | PathLike[str] | Mapping[Any, int] | None
MinNew = str | PathLike[str] | Mapping[Any, int] | None


def with_limits(case: Case, max_new: MaxNew, min_new: MinNew) -> tuple[Case, str]:
    """The case with the user's limits on new circuits, and the name of its n̄ for the notes.

    It has a corridor for each candidate DC line, whose limits are the line's.
    """
    case = with_link_corridors(case)
    limited, scope = _with_max_new(case, max_new)
    limited = _with_limits_on_links(_with_min_new(limited, min_new))
    rows = list(zip(case.corridors, limited.corridors, limited.min_new, strict=True))
    if free := [c for own, c, n in rows if not (own.cost or own.max_new) and (c.max_new or n)]:
        raise InputError(
            f"{case.name}: {named(free)} {'has' if len(free) == 1 else 'have'} no price, so a new "
            "circuit there would be free. Give a cost and a max_new in the case, or use "
            "--reinforce N, which opens and prices the existing corridors."
        )
    if over := [f"{named([c])}: {n} > {c.max_new}" for _, c, n in rows if n > c.max_new]:
        raise InputError(
            f"{case.name}: min_new, the circuits already decided, exceeds {scope}, the limit on "
            f"new circuits, on {listed(over)}. Raise max_new or lower min_new."
        )
    return limited, scope


def named(corridors: list[Corridor]) -> str:
    names = [f"{c.id} ({c.ends})" for c in corridors]
    return f"{'corridors' if len(names) > 1 else 'corridor'} {listed(names)}"


def _with_max_new(case: Case, max_new: MaxNew) -> tuple[Case, str]:
    if max_new is None:
        return case, "the case's own n̄"
    if isinstance(max_new, str | PathLike):
        if not (path := Path(max_new)).exists():
            raise InputError(
                f"max-new takes a whole number, opc1, opc2, opc3 or a file; there is no file {path}"
            )
        return case.with_max_new(read_max_new(path, case)), f"the n̄ of {path.name}"
    if isinstance(max_new, Mapping):
        given = by_corridor(case, max_new, "max_new")
        limits = (_count("max-new", given.get(c.id, c.max_new)) for c in case.corridors)
        return case.with_max_new(limits), "the given n̄"
    # A closed corridor stays closed: it may have no price, as MATPOWER's existing branches don't.
    most = _count("max-new", max_new)
    limited = case.with_max_new(most if c.max_new else 0 for c in case.corridors)
    return without_max_new_note(limited), f"n̄ = {most}"


def _with_limits_on_links(case: Case) -> Case:
    """A line that is closed stays a candidate, so that it keeps its place in plans and bundles."""
    limits = {corridor.id: corridor.max_new for corridor in case.corridors}
    lines = (
        k._replace(max_new=limits[k.id] or k.max_new) if k.max_new else k for k in case.dc_lines
    )
    return replace(case, dc_lines=tuple(lines)) if case.dc_lines else case


def _with_min_new(case: Case, min_new: MinNew) -> Case:
    """The case with these commitments. Corridors that `min_new` leaves out keep their own."""
    if min_new is None:
        return case
    ids = [corridor.id for corridor in case.corridors]
    if isinstance(min_new, Mapping):
        given = dict(case.commitments) | by_corridor(case, min_new, "min_new")
        counts = tuple(_count("min-new", given.get(corridor, 0)) for corridor in ids)
    elif isinstance(min_new, str | PathLike):
        counts = read_min_new(min_new, case)
    else:
        raise InputError(
            f"min-new takes a file, or a mapping from corridor ids to circuits; not {min_new!r}"
        )
    pairs = zip(ids, counts, strict=True)
    return replace(case, commitments=tuple(Commitment(c, n) for c, n in pairs if n))


def _count(what: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= MAX_NEW:
        raise InputError(f"{what} must be a whole number from 0 to {MAX_NEW}, not {value!r}")
    return int(value)


def by_corridor(case: Case, values: Mapping[Any, Any], what: str) -> dict[str, Any]:
    """A mapping from a user, keyed by corridor ids as text."""
    keyed = {str(key): value for key, value in values.items()}
    if unknown := sorted(keyed.keys() - {corridor.id for corridor in case.corridors}):
        raise InputError(f"{what} names corridors that {case.name} lacks: {', '.join(unknown)}")
    return keyed
