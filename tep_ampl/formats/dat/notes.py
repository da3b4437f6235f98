"""What the comments and commands of a .dat file say about its data."""

import re
from collections.abc import Iterator, Mapping
from math import inf

from tep_ampl.formats import schema
from tep_ampl.formats.dat.syntax import DataFile
from tep_ampl.formats.dat.tokens import Token
from tep_ampl.formats.headers import Heading, plain, unit_in
from tep_ampl.formats.joining.sizes import SMALLEST_GRID_MW
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, warn

_OTHER_UNIT = re.compile(r"[\[(]\s*(kW|kVA|GW|%|ohms?|Ω)\s*[\])]", re.IGNORECASE)
NOTE = "Case note"
_FIELDS = f"# {NOTE}:", "# Source:", "# Cost unit:"


def header_fields(comments: list[Token], name: str) -> list[str]:
    """The text of each `# Name: ...`, with the indented comment lines that continue it."""
    fields: list[str] = []
    continues = False
    for comment in comments:
        if comment.text.startswith(f"# {name}:"):
            fields.append(comment.text.partition(":")[2].strip())
            continues = True
        elif continues := continues and comment.text.startswith("#   "):
            fields[-1] += f" {comment.text[1:].strip()}"
    return fields


def header_field(comments: list[Token], name: str) -> str:
    return next(iter(header_fields(comments, name)), "")


def free_comments(comments: list[Token]) -> list[Token]:
    """The comments other than the case's title, source and notes, which may say anything."""
    free, continues = [], False
    titled = bool(header_field(comments, "Units")) and comments[0].text.startswith("# Case ")
    for comment in comments[titled:]:
        continues = comment.text.startswith(_FIELDS) or (continues and comment.text[:4] == "#   ")
        if not continues:
            free.append(comment)
    return free


def warn_of_commands(data: DataFile, place: str, used: Mapping[str, Heading]) -> None:
    if not data.commands:
        return
    skipped = listed(
        [f"'{command[0].text}' at line {command[0].line}" for command in data.commands]
    )
    warn(place, f"skipped {skipped}. Commands are not run: the data is read as the tables give it.")
    converted = set()
    for name, where, value in (let for command in data.commands for let in _lets(command)):
        power = name in used and used[name].column.quantity == "power"
        if power and value[:2] == [name, "/"] and _is_base(value[2:]):
            converted.add(name)  # MW to per unit, which we have no need of
        elif name in used or plain(name) in schema.BASE_NAMES:
            warn(
                where,
                f"the skipped 'let' would change {name}, and so may change the answer. "
                "Put the values that you mean in the table.",
            )
    main = schema.DEMAND, schema.GEN_MAX, schema.CAPACITY
    others = [name for name, h in used.items() if h.column in main and name not in converted]
    if converted and others:
        warn(
            place,
            f"the file turns {listed(sorted(converted))} into per unit, but not {listed(others)}. "
            f"All are read as MW; if {others[0]} is in per unit, rename it {others[0]}_pu.",
        )


def _is_base(words: list[str]) -> bool:
    return len(words) == 1 and (plain(words[0]) in schema.BASE_NAMES or words[0] == "100")


def _lets(command: list[Token]) -> Iterator[tuple[str, str, list[str]]]:
    """Each assignment's param, its place, and the words of its value without subscripts."""
    words: list[str] | None = None
    depth, place = 0, ""
    for token in (*command, Token(";", 0, "sign")):
        if token.bare == "let":
            words, depth, place = [], 0, token.place
        elif words is not None and token.bare == ";":
            if words:
                yield words[0], place, words[2:]
            words = None
        elif words is not None:
            depth += token.bare in ("[", "{")
            if depth == 0 and token.bare not in ("(", ")"):
                words.append(token.text)
            depth -= token.bare in ("]", "}")


def warn_of_units(data: DataFile, place: str, case: Case, used: Mapping[str, Heading]) -> None:
    applied = {heading.unit for heading in used.values()}
    for comment in free_comments(data.comments):
        if (unit := _OTHER_UNIT.search(comment.text)) and unit_in(unit[1]) not in applied:
            warn(
                comment.place,
                f"a comment names the unit {unit[1]}, but not the param that has it, so it is "
                "ignored. Put it in the param's name, as in Pd_kw or xl_pct.",
            )
            break
    if header_field(data.comments, "Units"):
        return
    largest = {
        schema.DEMAND: max(bus.demand_mw for bus in case.buses),
        schema.CAPACITY: max(
            (c.capacity_mw for c in case.corridors if c.capacity_mw < inf), default=0
        ),
    }
    small = [
        name
        for name, heading in used.items()
        if not heading.unit and 0 < largest.get(heading.column, 0) < SMALLEST_GRID_MW
    ]
    if small:
        warn(
            place,
            f"the values of {listed(small)} are read as MW, but are small enough to be per unit. "
            f"If they are, end the name of every such param in _pu, as in {small[0]}_pu.",
        )
