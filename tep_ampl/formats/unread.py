"""Which unread columns a result must mention: all but the empty, the neutral and the harmless."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from tep_ampl.formats.cells import Cell, Number, Unreadable, is_blank, read_label, read_number
from tep_ampl.formats.headers import plain, split_words
from tep_ampl.formats.lexicon import WORDS, by_word
from tep_ampl.network.extras import MAY_MATTER
from tep_ampl.network.validation import listed, quoted

# A name is harmless if it has one of these words: reactive power, or the cost of operation.
# `hints` comes first, and speaks of the prices and resistances that a study could use.
_HARMLESS_WITH = re.compile(
    r"\b(q0?|q[dgcl]\d?|q(c\d)?(max|min)[ft]?|[mk]? ?v ?ar|reactive|reativa|reactiva|marginal|"
    r"slack|o ?m|opex|"
    r"heat rate|(cost|price) (per )?mwh|(fuel|variable|start ?up|shut ?down) (cost|price))\b"
)
# Or if it has one of these, and no other words but the idle ones.
_HARMLESS = set(by_word("harmless"))
_IDLE = re.compile(
    r"bus|node|barra|nodo|line|branch|circuit|gen|generator|unit|plant|load|project|from|to|of|de|"
    r"da|do|sub|base|nom|nominal|rated|min|max|set|setpoint|pu|ohms?|per|km|%|mw"
)
_NOT_ALONE = re.compile(
    r"(m(ax|in) ?)?(no|num|number) (of |de )?(unit|circuit|line|plant|gen)|.*\bmw"
)
_OF_BUSES = re.compile(r"(bus |unit |gen )?(type|tipo|tb|control|technology|category|carrier)|"
                       r"(v |voltage )?ang(le)?( deg)?|[xy]|[va] ?0|pg mw")  # fmt: skip
_OF_CIRCUITS = re.compile(
    r"(br |line )?[bcg]( ?[12c])?( pu| %| us per km| nf per km)?|circuito?|susceptance"
)

# A factor or a switch changes nothing at 1, and an upper limit nothing at infinity.
_FACTOR = re.compile(
    r"\b(factor|fator|scal(e|ing)|multiplier|df|derating|efficiency|sign|weight(ing)?|tap|ratio|"
    r"availability|share|max pu|loading|parallel|circuits|units|count)\b"
)
_SWITCH = re.compile(r"\b(u|active|enabled|service|available|status|connected|closed|online)\b")
_OFFSET = re.compile(r"\b(loss(es)?|min|growth|pos|step|out|neutral|outage)\b")
_LIMIT = re.compile(r"\b(\w?max(imum)?|limit|cap|capacity|ttc\w*|rating)\b")
_CELLS = WORDS["unread_cells"]
MOST_NAMED = 60


def is_harmless(name: str, of_circuits: bool, named_rows: bool = False) -> bool:
    """Whether a column can't change which circuits a grid needs.

    `named_rows` says that each row has a text of its own there, as under `Generator`.
    """
    said = split_words(name)
    text = " ".join(said)
    if _HARMLESS_WITH.search(text) or (_OF_CIRCUITS if of_circuits else _OF_BUSES).fullmatch(text):
        return True
    telling = {word for word in said if not _IDLE.fullmatch(word)}
    if not telling:
        return named_rows or text in ("gen", "generator", "plant")
    return telling <= _HARMLESS and not _NOT_ALONE.match(text)


def is_neutral(name: str, cells: Sequence[Cell]) -> bool:
    """Whether a column is empty, or all at the value that changes nothing."""
    texts = {read_label(cell): cell for cell in cells}
    blanks = {"", *_CELLS["blank"]}
    values = {_value(cell) for text, cell in texts.items() if plain(text) not in blanks}
    if not values:
        return True
    said = " ".join(split_words(name))
    if not _OFFSET.search(said):
        if _FACTOR.search(said):
            return values == ({100} if re.search("%|percent|pct", said) else {1})
        if _SWITCH.search(said):
            return values == {1} and not any(map(is_blank, cells))
        if _LIMIT.search(said):
            return False
    return values == {0}


def _value(cell: Cell) -> float | None:
    for value, unit in readable_numbers([cell]):
        return value / 100 if unit == "%" else value
    word = plain(str(cell))
    return 1.0 if word in _CELLS["one"] else 0.0 if word in _CELLS["zero"] else None


def readable_numbers(cells: Iterable[Cell]) -> Iterator[Number]:
    """The cells that are numbers with a decimal point, for a rough look at a column."""
    for cell in cells:
        with suppress(Unreadable):
            yield read_number(cell, {"."})


def columns_note(names: Sequence[str]) -> str:
    which = listed([quoted(name) for name in names], MOST_NAMED)
    if len(names) == 1:
        return f"the column {which} is ignored, though it {MAY_MATTER}"
    return f"the columns {which} are ignored, though they {MAY_MATTER}"


def samples_of(cells: Iterable[Cell]) -> str:
    """A column's first few values, to remind a person of what it holds."""
    shown = (f"{c:.6g}" if isinstance(c, float) else read_label(c) for c in islice(cells, 200))
    texts = [text[:20] for text in dict.fromkeys(shown) if text]
    return ", ".join(texts[:3]) + (", ..." if texts[3:] else "")
