"""Choose among the names in a header, or the params of a .dat file."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tep_ampl.formats import units
from tep_ampl.formats.headers import YEAR, Heading, split_words
from tep_ampl.formats.schema import Column
from tep_ampl.network.validation import listed, quoted


class Found(NamedTuple):
    at: int
    heading: Heading


def ranked(headings: Iterable[Heading | None]) -> dict[Column, list[Found]]:
    """For each column that is named, the headers that could be it, the likeliest first."""
    rivals: dict[Column, list[Found]] = {}
    for at, heading in enumerate(headings):
        if heading:
            rivals.setdefault(heading.column, []).append(Found(at, heading))
    return {column: sorted(found, key=_doubt) for column, found in rivals.items()}


def _doubt(found: Found) -> tuple[bool, bool, bool, int]:
    heading = found.heading
    by_row = units.needs_row(heading.column.quantity, heading.unit)
    return bool(heading.part), not heading.usable, by_row, heading.rank


def summands(rivals: Sequence[Found]) -> list[Found]:
    """The column that is read; or, where none gives the whole, the likeliest for each part."""
    if not rivals[0].heading.part:
        return [rivals[0]]
    return sorted({found.heading.part: found for found in reversed(rivals)}.values())


def contenders(rivals: Sequence[Found]) -> list[Found]:
    """The columns that are read, and those that have as good a claim."""
    chosen = summands(rivals)
    if chosen[0].heading.loose and chosen[0].heading.column.quantity == "label":
        return chosen
    claims = {(found.heading.part, _doubt(found)) for found in chosen}
    return [found for found in rivals if (found.heading.part, _doubt(found)) in claims]


def objection(rivals: Sequence[Found], names: Sequence[str]) -> str:
    """Why the first of the rivals can't simply be read; "" if it can."""
    at, heading = rivals[0]
    column = heading.column
    if not heading.usable:
        wanted = units.CHOICES.get(column.quantity, "a plain number")
        return f"the unit of {quoted(names[at])} can't be used: give {wanted}"
    if len(parts := summands(rivals)) > 1:
        if not all(f.heading.unit for f in parts) and any(
            units.factor("power", f.heading.unit, 100) != 1 for f in parts
        ):
            return f"{listed([quoted(names[f.at]) for f in parts])} add up: give each its unit"
        kinds = ([f for f in rivals if f.heading.part == part.heading.part] for part in parts)
        return next(filter(None, (objection(kind, names) for kind in kinds)), "")
    tied = [found for found in rivals if _doubt(found) == _doubt(rivals[0])]
    if len(tied) > 1 and not (heading.loose and column.quantity == "label"):
        return rivalry(tied, names)
    return ""


def are_variants(rivals: Sequence[Found]) -> bool:
    """Whether these headers give one power for several years or scenarios, with none the usual."""
    if len(parts := summands(rivals) if rivals else []) != 1:
        kinds = ([f for f in rivals if f.heading.part == part.heading.part] for part in parts)
        return any(map(are_variants, kinds))
    first = rivals[0]
    return any(
        _doubt(found) == _doubt(first)
        or YEAR.search(found.heading.variant)
        or (first.heading.variant and found.heading.variant)
        for found in rivals
        if found.heading.usable and found.heading.variant != first.heading.variant
    )


def rivalry(rivals: Sequence[Found], names: Sequence[str]) -> str:
    which = listed([quoted(names[found.at]) for found in sorted(rivals)])
    return f"{which} could each be {rivals[0].heading.column.key}: keep one, or rename the rest"


def near_misses(column: Column, names: Iterable[str]) -> list[str]:
    """The names that hold a word for this column, among others that we don't know."""
    telling = {alias for alias in f"{column.aliases} {column.loose_aliases}".split() if alias[3:]}
    if column.quantity == "money":
        telling |= set("$€£")
    return [name for name in names if telling.intersection(split_words(name))]


def missing_column(column: Column, names: Sequence[str], kind: str = "column") -> str:
    found = listed([quoted(name) for name in names if name], 15)
    others = ", ".join(column.aliases.split()[1:4])
    wanted = f"{column.key} (or {others})" if others else column.key
    return f"no {kind} for {wanted} among {found}"


def scaled(value: float, scale: float) -> float:
    return value if scale == 1 else float(f"{value * scale:.15g}")  # 0.38, not 0.38000000000000006
