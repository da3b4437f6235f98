"""Which params each comment of a .dat file speaks of, so that the units in it can count."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping

from tep_ampl.formats import units
from tep_ampl.formats.dat.notes import free_comments
from tep_ampl.formats.dat.syntax import Block, DataFile
from tep_ampl.formats.dat.tokens import Token
from tep_ampl.formats.headers import Heading, unit_in, words
from tep_ampl.formats.joining.table import Table

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def attach_comments(data: DataFile, used: Mapping[str, Heading], tables: list[Table]) -> list[str]:
    """Give the tables their statements' comments, and return those that speak of the whole file."""
    general = []
    first = next((block for block in data.blocks if used.keys() & block.params), None)
    for comment, block, on_top in _with_blocks(data, first):
        text = comment.text.strip("#/* \n")
        own = block.params if block else []
        named = used.keys() & re.findall(r"\w\w+|[xX]", text)
        listing = len(_BRACKETS.findall(text)) > 1 and not named
        if listing and not any(len(word) > 3 for word in words(_BRACKETS.sub("", text))):
            said = {f"{name} ({unit})": {name} for name, unit in _aligned(text, own, used)}
        else:
            is_legend = re.split(r"\W", text)[0] in named  # as in `Pd: demand (kW)`
            said = {text: named if is_legend else {*own, *named}}
        for table in tables if own or named else ():
            for sentence, params in said.items():
                table.comments.setdefault(sentence, set()).update(params)
        if on_top and (not used.keys() & own or {"all", "todas", "todos"} & {*words(text)}):
            general.append(text)
    return general


def _with_blocks(data: DataFile, first: Block | None) -> Iterator[tuple[Token, Block | None, bool]]:
    """Each comment, the statement that it heads, and whether it comes before all of the grid."""
    blocks: dict[str, list[Block]] = defaultdict(list)
    for block in data.blocks:
        blocks[block.first.file].append(block)
    starts = {file: [_last_head_line(block) for block in own] for file, own in blocks.items()}
    comments = free_comments(data.comments)
    commented = {(comment.file, comment.line) for comment in comments}
    for comment in comments:
        own, at = blocks[comment.file], bisect_left(starts.get(comment.file, []), comment.line)
        on_top = (
            first is not None
            and comment.file == first.first.file
            and comment.line < first.first.line
        )
        heads = at < len(own)
        if at and (rows := own[at - 1].tokens) and rows[-1].file == comment.file:
            heads &= comment.line > rows[-1].line  # else it stands among the rows above
        if heads and on_top and comment.line < own[at].first.line:
            heads = (comment.file, own[at].first.line - 1) in commented  # else it is a title
        yield comment, own[at] if heads else None, on_top


def _last_head_line(block: Block) -> int:
    """The line before the first row, or the statement's own if the rows start on it."""
    row = block.tokens[0] if block.tokens else block.first
    return max(block.first.line, row.line - 1) if row.file == block.first.file else block.first.line


def _aligned(
    text: str, params: list[str], used: Mapping[str, Heading]
) -> Iterator[tuple[str, str]]:
    """Pair params with the units of a comment such as `[%] [MW] [M$]`, which may skip some."""
    stated = _BRACKETS.findall(text)
    if len(stated) >= len(params):
        yield from zip(reversed(params), reversed(stated), strict=False)
        return
    for quantity in "power", "reactance":
        names = [name for name in params if name in used and used[name].column.quantity == quantity]
        own = [
            u for u in stated if unit_in(u) not in ("", "pu") and units.fits(quantity, unit_in(u))
        ]
        if len(own) == len(names):
            yield from zip(names, own, strict=True)
