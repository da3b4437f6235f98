"""Units that stand outside a header: in a title, a note, or a column of their own."""

import re
from collections.abc import Iterator
from math import inf
from statistics import median

from tep_ampl.formats import schema, units
from tep_ampl.formats.cells import read_label
from tep_ampl.formats.columns import Found
from tep_ampl.formats.headers import KILOMETRE, plain, read_heading, unit_in, words
from tep_ampl.formats.joining.reshaping import put_units_in_cells
from tep_ampl.formats.joining.sizes import SMALLEST_GRID_MW, has_no_unit
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import Use
from tep_ampl.formats.mapping.vocabulary import UNIT
from tep_ampl.formats.schema import Column
from tep_ampl.formats.unread import readable_numbers
from tep_ampl.network.validation import listed, quoted, warn

_USUAL_SIZES = {"gw": (0, 50), "kw": (1000, inf), "%": (1, inf), "ohm": (1, inf)}
_MARGIN_ROWS = 50
_CLAUSE_END = re.compile(r"[;,|\n]|\.\s|\s[-–—]\s|(?<=[)\]])")
_UNIT = (
    r"(?:p\.? ?u\.?|per[ -]unit|(?i:[kmg]w|[km]va|\w+(?:watts?|vatios)|percent|ohm(?:io)?s?)|%|Ω|Ω)"
)
# A unit after a number, as in `100 MVA` or `5 GW of wind`, is that number's alone.
_STATED = re.compile(
    rf"(?<![\w/])(?<!\d )(?<!p[eo]r )({_UNIT}(?: ?(?:/|per ) ?(?:km|mile))?)(?![\w/])"
)
_STATEMENT = re.compile(rf"(?:\b(?i:in|em|en) |[:=] ?){_UNIT}(?![\w/])")
_THOUSANDS = re.compile(
    r"(?i)(thousands?( of)?|(miles|milhares) de|[x×] ?1,?000|'000s?|10\^3|10³|(?<=\()1,?000) ?MW"
)
# `Loads were in kW in the source` doesn't say what they are in now.
_HISTORY = re.compile(
    r"(?i)convert\w+ (from|de)\b|original(ly|mente)|divid|\b(was|were|era[mn]?|esta[vb]a[mn]?)\b"
)
_WITH_ITS_NUMBER = re.compile(rf"{_UNIT}[)\]]? ?[:=] ?\d")  # as in `Total load (GW): 0.4`
_ESTIMATE = re.compile(r"(?i)(?<![\d^])(?!10+\b)\d|[=*]|times|length|estima|typical|based on")
_YEAR_BEFORE = re.compile(r"\b(19|20)\d\d\b")
_PER_LENGTH = re.compile(r"(?:/|\bp[eo]r )\s*(km|mile)\b", re.IGNORECASE)
_POWERS = *schema.POWERS, schema.CAPACITY
_NAMED = {
    r"loads?|demands?|cargas?|demandas?": (schema.DEMAND,),
    r"generat\w+|geracao|generacion": (schema.GEN_MAX, schema.GEN_MIN),
    r"capacit\w+|ratings?|limits?|capacidade?s?": (schema.CAPACITY, schema.GEN_MAX),
    r"powers?|potencias?": _POWERS,
    r"x|reac?tanc\w+|impedanc\w+": (schema.REACTANCE,),
    r"costs?|prices?|custos?|costos?": (schema.COST,),
    r"loss\w*|growth|r|resistanc\w+|voltages?|shunts?|charging|b|flows?|loading|reserves?": (),
}


def states_unit(text: str) -> bool:
    """Whether a text states a unit, as `Values in GW` does. `Load (GW)` may only be a header."""
    return bool(_STATEMENT.search(text[:500]))


def without_history(text: str) -> str:
    sentences = re.split(r"(?<=;)|(?<=\.\s)", text)
    return "".join(sentence for sentence in sentences if not _HISTORY.search(sentence))


def apply_stated_units(table: Table, elsewhere: list[str]) -> None:
    """Write into the header each unit that holds for a column which has none of its own."""
    stated = dict(_unit_columns(table))
    for text, params in table.comments.items():
        for column, unit in _claims(text, table, True):
            if table.name_of(column) in params:
                stated.setdefault(column, unit)
    for text in (*table.captions, table.name):
        for column, unit in _claims(text, table, True):
            stated.setdefault(column, unit)
    for text in (*_margin_notes(table), *elsewhere):
        for column, unit in _claims(text, table, False):
            if column not in stated and _is_borne_out(table, column, unit, text):
                stated[column] = unit
    for column, unit in stated.items():
        name, rivals = f"{column.aliases.split()[0]} ({unit})", table.rivals[column]
        found = read_heading(name, table.layout) if table.layout else None
        varied = any(at in table.tags or heading.variant for at, heading in rivals)
        for r, (at, heading) in enumerate(rivals):
            if found and not heading.unit and (r == 0 or heading.part or varied):
                fitted = heading._replace(unit=found.unit, usable=heading.usable and found.usable)
                rivals[r] = Found(at, fitted)
    _warn_of_unstated(table)


def _is_borne_out(table: Table, column: Column, unit: str, text: str) -> bool:
    """Whether the numbers suit the unit in a distant note, which may speak of something else."""
    least, most = _USUAL_SIZES.get(unit, (0, inf))
    if not has_no_unit(table, column) or least <= _usual_size(table, column) < most:
        return True
    name, shown = quoted(table.name_of(column)), units.shown(column.quantity, unit)
    what = f"{name} is not read in {shown}, which doesn't suit its numbers, despite {quoted(text)}"
    warn(table.place, f"{what}. Put its unit in its name")
    return False


def _margin_notes(table: Table) -> list[str]:
    """The statements beside a table: under no header, or in the header with nothing under them."""
    texts = [name for at, name in table.unread.items() if table.first_cell(at) is None]
    for row in table.rows[:_MARGIN_ROWS] if not table.is_dat else ():
        beside = (c for at, c in enumerate(row.cells) if not any(table.names[at : at + 1]))
        texts.append(": ".join(cell for cell in beside if isinstance(cell, str) and cell))
    return list(filter(states_unit, texts))


def _claims(text: str, table: Table, own: bool) -> Iterator[tuple[Column, str]]:
    """Each column that a text gives a unit, and that unit. `own` if the text is the table's.

    `Loads in GW` speaks of the loads, and `Bus data (GW)` of every power in its own table.
    """
    text = re.sub(r"(?i)p\. ?u\.", "pu", KILOMETRE.sub("km", text[:500]).replace("_", " "))
    text = _WITH_ITS_NUMBER.sub(";", without_history(text))
    for clause in _CLAUSE_END.split(_YEAR_BEFORE.sub("", text)):
        start, clause = 0, _THOUSANDS.sub(" in GW", clause)
        per = _PER_LENGTH.search(clause) if own and schema.COST in table else None
        typical = _ESTIMATE.search(clause)  # as in `about 0.4 M$/km`
        if per and not typical and schema.COST in (_named(clause[: per.start()], table) or ()):
            yield schema.COST, f"per {per[1]}"
        for match in _STATED.finditer(clause):
            before, start = clause[start : match.start()], match.end()
            unit, named = unit_in(match[1]), _named(before, table)
            said = set(words(before))
            general = bool(said & {"all", "values", "units", "todos", "valores"})
            worded = bool(re.search(r"(?i)(\b(in|em|en)|[(\[:=])\s*$", before)) or not said
            telling = bool(named) or unit in ("gw", "kw")
            if not (worded or telling if own else worded and (general or named)) or (
                "total" in said and not own
            ):
                continue
            if named is None or (general and not named):
                named = () if unit == "%" and not general else (*_POWERS, schema.REACTANCE)
            for column in named:
                fitting = column in table and units.fits(column.quantity, unit)
                on_base = (column.quantity, unit) == ("power", "pu")
                # A title's `per unit` often means the impedances alone, with the powers in MW.
                if fitting and (not on_base or _usual_size(table, column) < SMALLEST_GRID_MW):
                    yield column, unit


def _named(text: str, table: Table) -> tuple[Column, ...] | None:
    """The columns that a text speaks of, by their quantity or by their own headers."""
    said = words(re.sub(r"(?i)(load|power)[ -]?flow", "", text))
    found = [own for names, own in _NAMED.items() if any(re.fullmatch(names, w) for w in said)]
    runs = {"".join(said[at : at + size]) for at in range(len(said)) for size in (1, 2, 3)}
    measured = (column for column in table.rivals if column.quantity in units.CHOICES)
    found += [(column,) for column in measured if plain(table.name_of(column)) in runs]
    return tuple(column for own in found for column in own) if found else None


def _usual_size(table: Table, column: Column) -> float:
    numbers = readable_numbers(table.cells(table[column].at))
    return median([abs(number.value) for number in numbers if number.value] or [0])


def _unit_columns(table: Table) -> Iterator[tuple[Column, str]]:
    """The unit that a column of units gives those on its left. Mixed ones go in the cells."""
    for at in table.unread:
        said = table.texts(at) if unit_in(read_label(table.first_cell(at))) else set()
        if not said or len(said) > 4 or not all(len(text) > 1 and unit_in(text) for text in said):
            continue
        table.also_read.add(at)
        stated, of = {unit_in(text) for text in said}, list[str]()
        for column in table.rivals:
            left = table[column].at
            between = any(left < other < at for other in table.also_read)
            fitting = all(units.fits(column.quantity, unit) for unit in stated)
            if left > at or between or not fitting or table[column].heading.unit:
                continue
            rivals = table.rivals[column]
            own = sorted({left, *(f.at for f in rivals if f.heading.variant and f.at < at)})
            of += [table.keys[numbers] for numbers in own]
            if len(stated) == 1:
                yield column, min(stated)
            else:
                for numbers in own:
                    put_units_in_cells(table, numbers, at)
        if of:
            table.uses.append((at, Use(UNIT.key, of=tuple(of))))


def _warn_of_unstated(table: Table) -> None:
    """Warn of a power with no unit beside one in GW, which may have been meant for both."""
    powers = {c: table[c] for c in _POWERS if c in table and table.cells(table[c].at)}
    odd = [c for c, found in powers.items() if units.factor("power", found.heading.unit, 100) != 1]
    bare = [quoted(table.name_of(column)) for column in powers if has_no_unit(table, column)]
    if odd and bare:
        unit = units.shown("power", powers[odd[0]].heading.unit)
        what = f"{listed(bare)} has no unit and is read as MW"
        warn(table.place, f"{what}, though {quoted(table.name_of(odd[0]))} is in {unit}")
