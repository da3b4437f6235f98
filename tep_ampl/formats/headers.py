"""Which column a header names, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import combinations, permutations
from typing import NamedTuple

from tep_ampl.formats import schema, units
from tep_ampl.formats.lexicon import WORDS, by_word
from tep_ampl.formats.schema import Column, Layout

# How well a header fits, the best first. `Pgmax`, `Unit Pmax`, `Pg` and `Unit Pg` are one of each.
EXACT, BY_WORDS, LOOSE, LOOSE_BY_WORDS, BY_NAME = range(5)
NAME_WORDS = WORDS["header"]["name"]
YEAR = re.compile(r"(19|20)\d\d")
VARIANT = re.compile("|".join([r"\d\d?", YEAR.pattern, *sorted(WORDS["tags"]["variant"])]))
KILOMETRE = re.compile(r"(?i)(k|qu)il[oóô]met(er|re|ro)s?")
_MONEY = re.compile(
    r"[km]{0,2}(us|usd|r|brl|eur|cop|gbp)?|[$€£]|x?10+|\d|e\d|times|mil|"
    r"(thousand|million|dollar|euro|unit)s?|millones|milhoes|miles|reais|dolares"
)
_PREPOSITIONS = WORDS["header"]["before_unit"]
_IDLE = _PREPOSITIONS | WORDS["tags"]["peak"] | {"a", "each", "circuit", "circuito", "optional"}
_HARMLESS = re.compile("|".join([YEAR.pattern, *sorted(_IDLE)]))
_FILLERS = WORDS["header"]["filler"]
_COUNT_PREFIXES = "", "n", "no", "num", "number", "numero"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_OWN_BASE = re.compile(r"(?: on| na| en)?(?: a| the)?(?: base)? (\d+) ?mva(?: base)?$")
_PER_GENERATOR = re.compile(r"(?i)p[eo]r[ _]uni(t|dade?)(?=.*[kMG]W)")
_RUNNING_COST = re.compile(r"\b(o m|opex|operat|operac|maint|manut|manten|loss|perd)")
_WITH_EXISTING = re.compile(r"exist|\bold\b|actuales|atuais")
_GLUED = re.compile(r"(.+?)(mw|kw|gw|mva|pu|km|ohms?|\d+)")
_SHORT = by_word("abbreviations")
_MOST_WORDS = 9


class Heading(NamedTuple):
    column: Column
    rank: int = EXACT
    unit: str = ""  # "" for the column's own
    usable: bool = True  # False for a unit that can't be converted
    variant: str = ""  # the words that name a year or a scenario
    currency: str = ""  # of a cost, as written
    base_mva: float | None = None  # of a reactance, if the header states one
    part: str = ""  # the kind of generation or load, if other columns may give the rest

    @property
    def loose(self) -> bool:
        return self.rank >= LOOSE


def words(text: str) -> list[str]:
    text = text.replace("n\u0304", "nmax").replace("°", "o")
    letters = unicodedata.normalize("NFKD", text).casefold()
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    bare = re.sub(r"\bp\. ?u\b|\bper[ _]unit\b|\bpor unidade?\b", "pu", bare.replace("_", " "))
    return re.findall(r"[^\W_]+|[%$€£]", KILOMETRE.sub("km", bare))


def plain(text: str) -> str:
    """A name without case, accents, spaces or signs."""
    return "".join(words(text))


def split_words(text: str) -> list[str]:
    """The `words` of a text, where `PdMW` and `fromBus` are two each."""
    text = re.sub(r"k(W|VA?|A)(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))


def unit_in(text: str) -> str:
    """The unit that a text is, as `[GW]` or `in ohm/km`; "" if it says anything else."""
    said = [word for word in _noted_words(text) if word not in _PREPOSITIONS]
    return units.unit_of(said) if all(map(units.is_unit, said)) else ""


def _noted_words(text: str) -> list[str]:
    text = re.sub(r"^\W*A\W*$", "amp", text)
    return words(text.replace("°", " deg ").replace("º", " deg "))


@lru_cache(maxsize=16384)
def read_heading(text: str, layout: Layout) -> Heading | None:
    """Read `Demand (kW)`, `bus_Pd` or `Geração máxima`: an alias, its unit, and idle words."""
    if len(text) > 200:
        return None
    text = _PER_GENERATOR.sub("each", KILOMETRE.sub("km", text))
    notes = [note.strip() for note in _BRACKETS.findall(text)]
    bare, noted = _BRACKETS.sub(" ", text), _noted_words(" ".join(notes))
    name = words(bare)
    if name == ["rate"] and noted == ["amp"]:
        noted = ["a"]  # the first of MATPOWER's three ratings
    found = list(_readings(name, noted, notes, layout, EXACT))
    pieces = [piece for word in split_words(bare) for piece in _pieces(word, layout)]
    if pieces != name:
        found += _readings(pieces, noted, notes, layout, BY_WORDS)
    # The reading that explains the most words wins: `Generation (min)` is not `Generation`.
    best = min(found, key=lambda r: (-r[0], not r[1].usable, r[1].rank), default=None)
    if best is None:
        return None
    heading = best[1]
    # `Xkm` joins the buses k and m, but `X/km` is in ohms or per unit, and doesn't say which.
    if heading.column is schema.REACTANCE and re.search(r"(?i)(/|p[eo]r)[ _]?km", text):
        return heading._replace(usable=heading.usable and "/" in heading.unit)
    return heading


def _pieces(word: str, layout: Layout) -> list[str]:
    """The words glued into one: `pdmw` and `load2030` are two, but `bus1` is one."""
    glued = _GLUED.fullmatch(word)
    if glued and glued[1] in _aliases(layout) and word not in _aliases(layout):
        return [glued[1], glued[2]]
    return [_SHORT.get(word, word)]


@cache
def _aliases(layout: Layout) -> dict[str, list[tuple[Column, int]]]:
    found: dict[str, list[tuple[Column, int]]] = {}
    for column in layout.columns:
        for rank, names in (EXACT, column.aliases), (LOOSE, column.loose_aliases):
            for name in names.split():
                counted = column.quantity == "count" and len(name) > 5
                for prefix in _COUNT_PREFIXES if counted else [""]:
                    found.setdefault(prefix + name, []).append((column, rank))
    return found


@cache
def _all_aliases(layout: Layout) -> str:
    return " ".join(_aliases(layout))


def _readings(
    name: list[str], noted: list[str], notes: list[str], layout: Layout, least: int
) -> Iterator[tuple[int, Heading]]:
    """Each way to make an alias of some of the words, with the number of letters that it takes."""
    said = name + noted
    useful = [at for at, word in enumerate(said) if word in _all_aliases(layout)][:_MOST_WORDS]
    for size in range(1, 6):
        for kept in combinations(useful, size):
            if kept[0] >= len(name) > 0 and not _all_idle(name, layout):
                continue
            for order in permutations(kept) if size <= 3 else [kept]:
                for column, rank in _aliases(layout).get("".join(said[at] for at in order), ()):
                    left = [word for at, word in enumerate(name) if at not in kept]
                    aside = [word for at, word in enumerate(noted, len(name)) if at not in kept]
                    skipped = {said[at] for at in range(kept[-1]) if at not in kept}
                    worded = bool(least or order != kept or skipped - _FILLERS)
                    heading = _heading(column, rank, worded, left, aside, notes)
                    if heading and (heading := _checked(heading, said)):
                        telling = (said[at] for at in kept if not _is_slight(said[at], column))
                        yield sum(map(len, telling)), heading


def _all_idle(name: list[str], layout: Layout) -> bool:
    return any(set(name) <= set(column.idle.split()) for column in layout.columns)


def _is_slight(word: str, column: Column) -> bool:
    return bool(_HARMLESS.fullmatch(word)) or units.is_unit(word) or word in column.idle.split()


def _heading(
    column: Column, rank: int, worded: bool, left: list[str], aside: list[str], notes: list[str]
) -> Heading | None:
    """The heading of a name that has one of the column's aliases.

    `left` are the name's words beyond the alias, and `aside` those in brackets.
    """
    idle = {*column.idle.split(), *_FILLERS}
    if column.quantity in ("label", "flag"):
        if set(left) - idle:
            return None
        worded |= bool(set(left) - _FILLERS)
        return Heading(column, LOOSE_BY_WORDS if worded else rank)
    worded |= any(word in idle and not _HARMLESS.fullmatch(word) for word in left)
    left, aside = ([word for word in some if word not in idle] for some in (left, aside))
    if column.quantity == "money":
        return _money_heading(column, rank + worded, left, aside, notes)
    base_mva = None
    if column.quantity == "reactance" and (own := _OWN_BASE.search(" ".join(["", *left, *aside]))):
        base_mva, left, aside = float(own[1]), [], own.string[: own.start()].split()
    # A number in brackets may be a multiple, as in `(1000 MW)`.
    varied = left + [word for word in aside if not word.isdigit() or YEAR.fullmatch(word)]
    variant = [w for w in varied if column.quantity == "power" and VARIANT.fullmatch(w)]
    if not all(_HARMLESS.fullmatch(w) or units.is_unit(w) or w in variant for w in left):
        return None
    rest = [w for w in left + aside if not (_HARMLESS.fullmatch(w) or w in variant)]
    unit = units.unit_of(rest) or ("a" if left + aside == ["a"] else "")
    if column.quantity in ("count", "place"):  # `Existing (MW)` is no count
        unit, usable = "", column.quantity == "place" or not any(map(units.is_unit, rest))
    else:
        usable = units.fits(column.quantity, unit)
    rank = rank + worded if all(map(YEAR.fullmatch, variant)) else LOOSE_BY_WORDS
    return Heading(column, rank, unit, usable, " ".join(variant), base_mva=base_mva)


def _money_heading(
    column: Column, rank: int, left: list[str], aside: list[str], notes: list[str]
) -> Heading | None:
    said = " ".join(left + aside)
    per = re.findall(r"(?<![a-z])(km|mi|mile|kw|mw|mva|mwh)\b", said)
    if not all(_MONEY.fullmatch(w) or _HARMLESS.fullmatch(w) or w in per for w in left):
        return None
    unit = f"/{units.unit_of(per)}" if per else ""
    shown = (word for word in notes or left if not all(map(_HARMLESS.fullmatch, words(word))))
    currency = re.sub(r"(?i)\s*(/|\bp[eo]r\b)?\s*\b(km|mi|mile)\b", "", " ".join(shown)).strip()
    usable = units.fits("money", unit) and not re.search(r"00 ?(km|mi)\b", said)
    if "mi" in per:  # or millions, in Portuguese
        usable &= bool(re.search(r"(/|per) ?mi", " ".join([said, *notes])))
    return Heading(column, rank, unit, usable, currency=currency)


def _checked(heading: Heading, said: list[str]) -> Heading | None:
    """Correct a heading by the words around its alias; None if they rule it out."""
    column, text = heading.column, " ".join(said)
    old = _WITH_EXISTING.search(text)
    if column is schema.MAX_NEW and (old or re.search(r"tota[li]|incl|all\b|final|after", text)):
        new = not old and re.search(r"new|add|adic|nov|nuev|ref[ou]|reinf", text)
        besides = r"excl|besides|beyond|addition to|on top|alem|ademas|\b(not|sem|sin|without)\b"
        if not new and not re.search(besides, text):
            return heading._replace(column=schema.MAX_TOTAL)
    elif column is schema.LENGTH and "miles" in said:
        return heading._replace(unit="mi")
    elif column is schema.CAPACITY and {"ampacity", "imax", "i"} & set(said):
        return heading._replace(usable=heading.usable and bool(heading.unit))
    elif column is schema.COST and _RUNNING_COST.search(text) and not re.search("incl", text):
        return heading._replace(rank=BY_NAME)
    elif (column is schema.COST and "total" in said) or said == ["index"]:
        return heading._replace(rank=max(heading.rank, LOOSE_BY_WORDS))
    elif column.quantity == "label" and heading.rank == LOOSE_BY_WORDS and NAME_WORDS & set(said):
        return heading._replace(rank=BY_NAME)
    # `Load bus` is a bus, and `Bus load` is a load.
    at_bus = re.match(r"(load|gen) (bus|node)\b|(barra|nodo) de carga", text) and not heading.unit
    if column in (schema.DEMAND, schema.GEN_MAX) and at_bus:
        return None
    return None if column is schema.LABEL and re.search(r"(bus|node) (load|gen)", text) else heading
