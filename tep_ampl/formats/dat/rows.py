"""Cut a .dat statement into rows. Only a model says how many keys a row has, so we infer it."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from tep_ampl.formats.dat.syntax import Block
from tep_ampl.formats.dat.tokens import Token
from tep_ampl.formats.headers import YEAR
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.network.validation import Faults

WHOLE = re.compile(r"0|[1-9]\d{0,14}", re.ASCII)  # a label that is the same in quotes or without
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)


def number_of(token: Token) -> float | None:
    if NUMBER.fullmatch(token.bare):
        return float(token.text.lower().replace("d", "e"))
    return (
        float(token.text) if token.bare.lower() in ("infinity", "+infinity", "-infinity") else None
    )


def key_of(token: Token) -> str | float:
    """What AMPL compares: 7, 7.0 and 007 are one number, and '007' is text."""
    number = number_of(token)
    if number is None and not WHOLE.fullmatch(token.text):
        return token.text
    return float(token.text) if number is None else number


def dat_table(first: Token, name: str, names: list[str], rows: list[Row]) -> Table:
    """A table at the statement that `first` opens, with a param for each of the `names`."""
    table = Table(first.file, name, list(names), rows, first.line, is_dat=True, shares_source=True)
    table.written = dict(enumerate(names))
    return table


def _share_of_whole_rows(block: Block, lines: list[list[Token]], width: int) -> float:
    """The share of the lines that hold exactly one row, where the syntax doesn't mark rows."""
    whole = sum(len(line) == width for line in lines)
    return whole / len(lines) if lines and block.dimension is None else 0.0


def rows_of(block: Block, keys: int, faults: Faults) -> list[list[Token]]:
    """A statement's rows. Where each is a line, one of the wrong length shifts no other."""
    width = keys + len(block.params)
    lines = block.lines()
    runs = [block.tokens]
    if _share_of_whole_rows(block, lines, width) > 0.3:
        runs = [[]]
        for line in lines:
            wraps = len(runs[-1]) % width and len(runs[-1]) + len(line) <= width
            if wraps:
                runs[-1] += line
            else:
                runs.append(line)
    rows = []
    for run in runs:
        if len(run) % width or block.dimension not in (None, keys):
            names = ", ".join(block.params) or block.set_name
            faults.add(
                (run[0] if run else block.first).place,
                f"{len(run)} entries don't make rows of {keys} {'keys' if keys > 1 else 'key'} and "
                f"{len(block.params)} values ({names}). Write '.' for a blank, quotes around a "
                "name with spaces, and decimals with a point",
            )
        else:
            rows += [run[at : at + width] for at in range(0, len(run), width)]
    return rows


def bus_key_count(block: Block) -> int:
    """The keys in a row of a statement about buses: 1, or more for years and scenarios."""
    if block.dimension is not None or not block.params:
        return block.dimension or 1
    lines = block.lines()
    counts = {len(line) - len(block.params) for line in lines}
    if counts not in ({2}, {3}):
        return 1
    count = min(counts)
    # A line may also hold two whole rows, but then no key comes twice.
    repeated = len({key_of(line[0]) for line in lines}) < len(lines)
    doubled = len(lines[0]) % (1 + len(block.params)) == 0
    return count if repeated or (_has_years(lines) and not doubled) else 1


def _has_years(lines: list[list[Token]]) -> bool:
    years = {line[1].text for line in lines}
    return all(map(YEAR.fullmatch, years)) and len(years) < len(lines)


def member_position(
    block: Block, known: Collection[str | float], barred: Sequence[int] = ()
) -> int:
    """The position of the key that is the bus or the plant; if possible, none of the `barred`."""
    count = bus_key_count(block)

    def fit(at: int) -> tuple[bool, bool, int, int]:
        tokens = block.tokens[at :: count + len(block.params)]
        keys, dated = set(map(key_of, tokens)), all(YEAR.fullmatch(t.text) for t in tokens)
        shared = sum(key in known for key in keys)
        return bool(shared) or not dated, at not in barred, shared, len(keys)

    return max(range(count), key=fit)


def members_of(block: Block, known: Collection[str | float] = ()) -> set[tuple[str | float, ...]]:
    """The buses or plants that a statement speaks of."""
    if (count := bus_key_count(block)) == 1:
        return keys_of(block, 1)
    tokens = block.tokens[member_position(block, known) :: count + len(block.params)]
    return {(key_of(token),) for token in tokens}


def keys_of(block: Block, count: int) -> set[tuple[str | float, ...]]:
    width, tokens = count + len(block.params), block.tokens
    return {tuple(map(key_of, tokens[at : at + count])) for at in range(0, len(tokens), width)}


def corridor_key_count(blocks: Sequence[Block], is_bus: Callable[[Token], bool]) -> int:
    """The keys in a row of corridors: 2 for `i j` or 3 for `k i j`, whichever fits better."""

    def fit(keys: int) -> float:
        score = 0.0
        for block in blocks:
            width = keys + len(block.params)
            middles = block.tokens[1::width]  # a bus in every order of keys
            ends = middles + block.tokens[(0 if keys == 2 else 2) :: width]
            score += 10 * (block.dimension == keys)
            score += 3 * _share_of_whole_rows(block, block.lines(), width)
            score += len(block.tokens) % width == 0
            score += 1.5 * sum(map(is_bus, ends)) / max(1, len(ends))
        return score

    return max((2, 3), key=fit)


def counts_circuits_last(keys: Sequence[tuple[str, ...]]) -> bool:
    """Whether three keys are `i j k`, where k counts the corridors between two buses from 1."""
    if len({key[0] for key in keys}) == len(keys) and len({key[2] for key in keys}) > 1:
        return False
    parallel = Counter(frozenset(key[:2]) for key in keys)
    counts = {str(n): n for n in range(1, max(parallel.values()) + 1)}
    return any(key[0] != str(k) for k, key in enumerate(keys, 1)) and all(
        0 < counts.get(key[2], 0) <= parallel[frozenset(key[:2])] for key in keys
    )
