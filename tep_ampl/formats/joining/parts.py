"""Columns that each give one kind of generation or of load, and are added up."""

from collections.abc import Sequence

from tep_ampl.formats import units
from tep_ampl.formats.headers import Heading, read_heading, split_words
from tep_ampl.formats.lexicon import WORDS
from tep_ampl.formats.schema import BUSES, DEMAND, GEN_MAX, GEN_MIN, Column

_KINDS = {word: column for column in (GEN_MAX, DEMAND) for word in WORDS["parts"][column.key]}
_WHOLE = {GEN_MAX: "generation", DEMAND: "load"}


def kind_in(name: str) -> str:
    """The kind of plant or load in a name: `hydro` for `Pmax hydro (MW)`."""
    return " ".join(word for word in split_words(name) if word in _KINDS)


def with_parts(
    names: Sequence[str], headings: list[Heading | None], subject: str
) -> list[Heading | None]:
    """The headings, with those of the columns that each give one kind of plant or load.

    A bare `Gas` is a power only among generators or beside a load: it might be a price.
    """
    if not any(map(kind_in, names)):
        return headings
    among_powers = subject in ("generators", "loads", "scenarios") or any(
        heading and heading.column in _WHOLE for heading in headings
    )
    found, column = [], None
    for name, heading in zip(names, headings, strict=True):
        said = split_words(name)
        kinds = [word for word in said if word in _KINDS or word in WORDS["header"]["other_part"]]
        # `Other` is more of what the column before it gives.
        column = next((_KINDS[word] for word in kinds if word in _KINDS), column if kinds else None)
        rest = [word for word in said if word not in kinds]
        if column and not (heading and heading.usable) and (among_powers or rest):
            part = _part(rest, column)
            heading = part._replace(part=" ".join(kinds)) if part else heading
        found.append(heading)
    return found


def _part(rest: list[str], column: Column) -> Heading | None:
    unit = " ".join(filter(units.is_unit, rest))
    name = " ".join(word for word in rest if not units.is_unit(word))
    for text in f"{name} ({unit})", f"{_WHOLE[column]} {name} ({unit})":
        heading = read_heading(text, BUSES)
        if heading and heading.usable and heading.column in (*_WHOLE, GEN_MIN):
            return heading
    return None
