"""A price list for reinforcements: by voltage level, per km of line and per MVA of transformer."""

import re
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats import cells
from tep_ampl.formats.headers import words
from tep_ampl.formats.schema import Column, Layout
from tep_ampl.formats.tables.page import Page, Row
from tep_ampl.formats.tables.single import pages_of
from tep_ampl.network.pricing import ANY_LEVEL, PriceList
from tep_ampl.network.validation import MAX_COST, Faults, listed, quoted, warn

_LEVEL, _LINE, _TRANSFORMER = "kv", "cost_per_km", "cost_per_mva"
_KEY_WORDS = {_LINE: {"km"}, _TRANSFORMER: {"mva"}, _LEVEL: {"kv", "voltage", "tensao", "tension"}}
_NO_PRICE = {"ohm", "ohms", "ω", "x", "reactance", "rating", "capacity", "length"}
_NOT_UNIT = re.compile(
    r"(?i)(?<![^\W_])(costs?|prices?|custo|costo|preço|precio|unit|lines?|transformers?|per|por|in"
    r"|of|new|circuit|overhead|construction|investment|capex|km|mva)(?![^\W_])|[_/()\[\],]"
)
_ANY_WORDS = {"any", "all", "other", "others", "default", "transformer", "transformers"}
_LAYOUT = Layout("Prices", "prices", (Column(_LEVEL, "label", "", "kv voltage voltagekv"),))


def read_prices(path: Path) -> PriceList:
    page, header, columns = _table(path)
    names = {key: cells.read_label(header.at(at)) for key, at in columns.items()}
    units = {" ".join(_NOT_UNIT.sub(" ", names[key]).split()) for key in names.keys() - {_LEVEL}}
    faults = Faults()
    if len(units := units - {""}) > 1:
        rule = f"the prices are in {listed(sorted(map(quoted, units)))}: give them all in one unit"
        faults.add(page.place_of(header), rule)
    rows = [row for row in page.rows if row.number > header.number]
    marks = cells.decimal_marks(row.at(at) for row in rows for at in columns.values())
    marks = marks or ({"."} if page.delimiter == "," else set())
    prices: dict[str, dict[float, float]] = {_LINE: {}, _TRANSFORMER: {}}
    for row in rows:
        given = {key: row.at(at) for key, at in columns.items() if not cells.is_blank(row.at(at))}
        if not given.keys() - {_LEVEL}:
            continue  # a remark
        if set(words(str(given.get(_LEVEL, "")))) <= _ANY_WORDS:
            given.pop(_LEVEL, None)
        numbers = {}
        for key, cell in given.items():
            try:
                numbers[key] = _positive(cell, marks, "kv" if key == _LEVEL else "")
            except cells.Unreadable as error:
                faults.add(page.place_of(row), f"{names[key]} {error}")
        if page.delimiter and any(row.cells[len(header.cells) :]):
            faults.add(page.place_of(row), "the row has more cells than the header")
        level = numbers.pop(_LEVEL, ANY_LEVEL)
        for key, price in numbers.items():
            if prices[key].setdefault(level, price) != price:
                which = f"{level:g} kV" if level else "any other voltage"
                faults.add(page.place_of(row), f"{names[key]} is given twice for {which}")
    if not any(prices.values()):
        faults.add(page.place, "has no prices under its header")
    faults.raise_any()
    unused = [c for at, c in enumerate(header.cells) if c and at not in columns.values()]
    if unused:
        warn(page.place, f"the column {listed([quoted(name) for name in unused])} is not used")
    return PriceList(path.name, prices[_LINE], prices[_TRANSFORMER], "".join(units))


def _positive(cell: cells.Cell, marks: set[str], unit: str) -> float:
    value, own_unit = cells.read_number(cell, marks)
    if own_unit.lower() not in ("", unit):
        raise cells.Unreadable(f"must be a plain number, not {quoted(cell)}")
    if not 0 < value <= MAX_COST:
        raise cells.Unreadable(f"must be above 0 and at most {MAX_COST:g}, not {value:g}")
    return value


def _table(path: Path) -> tuple[Page, Row, dict[str, int]]:
    """The first row, on any page, that names a voltage and a price, and where its columns are."""
    for page in pages_of(path, _LAYOUT):
        for row in page.rows:
            found = [(key, at) for at, cell in enumerate(row.cells) if (key := _key(cell))]
            if len(columns := dict(found)) > 1 and _LEVEL in columns:
                if len(found) > len(columns):
                    rivals = listed([quoted(row.at(at)) for _, at in found])
                    raise InputError(f"{page.place_of(row)}: two of {rivals} give the same thing")
                return page, row, columns
    raise InputError(f"{path}: found no header with the columns {_LEVEL},{_LINE},{_TRANSFORMER}")


def _key(cell: cells.Cell) -> str | None:
    said = set(words(cell)) if isinstance(cell, str) and not cell[:1].isdigit() else set()
    return next(
        (key for key, own in _KEY_WORDS.items() if said & own and not said & _NO_PRICE), None
    )
