"""Years and scenarios in a .dat file: as further indices of a param, or as a table of rows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Cell, read_year
from tep_ampl.formats.dat.rows import (
    bus_key_count,
    dat_table,
    key_of,
    keys_of,
    member_position,
    number_of,
    rows_of,
)
from tep_ampl.formats.dat.syntax import Block
from tep_ampl.formats.dat.tokens import Token
from tep_ampl.formats.headers import YEAR, Heading, read_heading, split_words
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.tags import SCENARIO_WORDS, STAGE_WORDS, YEAR_WORDS, Tag
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.study_schema import role_by_name
from tep_ampl.network.validation import Faults, listed, warn

_DATES = YEAR_WORDS | STAGE_WORDS
_NAMES = SCENARIO_WORDS | {"scen", "cases", "seasons", "hours", "blocks", "levels"}


def lists_scenarios(block: Block) -> bool:
    """Whether it is a table with numbered rows, and params for their bus and year or scenario."""
    columns = {h.column for name in block.params if (h := read_heading(name, schema.BUSES))}
    keyed = {schema.LABEL, schema.SCENARIO} <= columns and not columns.isdisjoint(schema.POWERS)
    return keyed and read_title(block.set_name).subject == "scenarios"


def scenario_table(block: Block, spelling: Mapping[str | float, str], faults: Faults) -> Table:
    headings = [read_heading(name, schema.BUSES) for name in block.params]

    def cell(heading: Heading | None, token: Token) -> Cell:
        own = block.default if token.bare == "." else token
        if own is None or heading is None:
            return own and own.text
        if heading.column is schema.LABEL:
            return spelling.get(key_of(own), own.text)
        number = number_of(own) if heading.column in schema.POWERS else None
        return own.text if number is None else number

    rows = [
        Row(key.line, list(map(cell, headings, tokens)), file=key.file)
        for key, *tokens in rows_of(block, 1, faults)
    ]
    return dat_table(block.first, block.set_name, block.params, rows)


def is_listing(block: Block) -> bool:
    """Whether it is one of our tables of studies, whose first key only numbers its rows."""
    units = block.set_name == "GENERATORS" and block.params[:2] == ["generator", "bus"]
    return units or bool(block.params and role_by_name(block.set_name, block.params))


def listing_table(block: Block, spelling: Mapping[str | float, str], faults: Faults) -> Table:
    def cell(name: str, token: Token) -> Cell:
        own = block.default if token.bare == "." else token
        if own and name == schema.LABEL.key:
            return spelling.get(key_of(own), own.text)
        number = own and number_of(own)
        return own and (own.text if number is None else number)

    rows = [
        Row(key.line, list(map(cell, block.params, tokens)), file=key.file)
        for key, *tokens in rows_of(block, 1, faults)
    ]
    return dat_table(block.first, block.set_name, block.params, rows)


def split_by_tag(
    block: Block, members: Collection[str | float], sets: list[Block], faults: Faults
) -> Iterator[tuple[Tag, Block]]:
    """Split a statement into one for each year and scenario. `members` are the known buses."""
    count = bus_key_count(block)
    rows = rows_of(block, count, faults)
    indices = [list({key_of(row[at]): row[at] for row in rows}.values()) for at in range(count)]
    declared = [_declared(tokens, sets) for tokens in indices]
    own = member_position(block, members, [at for at in range(count) if declared[at]])
    kinds = {at: declared[at] or _guessed(indices[at]) for at in range(count) if at != own}
    years = [at for at, kind in kinds.items() if kind in _DATES]
    dated = all(read_year(token.text) is not None for at in years for token in indices[at])
    if not all(kinds.values()) or len(years) > 1 or not dated:
        rule = (
            f"can't tell whether the other index of {listed(block.params)} is a year or a scenario"
        )
        advice = "List its members in 'set SCENARIOS', or as whole numbers in 'set YEARS'"
        faults.add(block.first.place, f"{rule}. {advice}")
        return
    if years and kinds[years[0]] in STAGE_WORDS and _guessed(indices[years[0]]) != "year":
        warn(block.first.file, schema.STAGES_AS_YEARS)
    parts: dict[Tag, list[Token]] = defaultdict(list)
    for row in rows:
        name = " ".join(row[at].text for at in kinds if at not in years)
        tag = Tag(name, read_year(row[years[0]].text) if years else None)
        parts[tag] += [row[own], *row[count:]]
    for tag, tokens in parts.items():
        yield tag, replace(block, set_name="", tokens=tokens, dimension=1)


def _declared(index: list[Token], sets: list[Block]) -> str:
    """The telling word in the name of a set with just these members, such as `YEARS`."""
    keys = {(key_of(token),) for token in index}
    said = (word for s in sets if keys_of(s, 1) == keys for word in split_words(s.set_name))
    return next((word for word in said if word in _DATES | _NAMES), "")


def _guessed(index: list[Token]) -> str:
    if all(YEAR.fullmatch(str(read_year(token.text))) for token in index):
        return "year"
    return "scenario" if all(read_year(token.text) is None for token in index) else ""
