"""A model's text with its includes expanded, and where each line of it came from."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

# The one row that MathProg can't read. The embedded engine gives it to SCIP from Python.
_PRODUCT = (
    "subject to VoltageLaw {c in USABLE}: Flow[c] = (existing[c] + Added[c]) * CircuitFlow[c];"
)
_COMMENT_OR_STRING = re.compile(r"""#[^\n]*|/\*.*?\*/|("[^"\n]*"|'[^'\n]*')""", re.DOTALL)
_DECLARATION = re.compile(r"\s*(set|param|var|minimize|maximize)\s+(\w+)")
_NAME = re.compile(r"(?:^|;) ?(?:set|param|var|minimize|maximize|subject to|s\.t\.) (\w+)")


def without_comments(text: str) -> str:
    """The text with its comments blanked, so that every character keeps its place."""
    return _COMMENT_OR_STRING.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text)


class Piece(NamedTuple):
    """A stretch of one file."""

    path: Path
    first_line: int
    text: str


@dataclass(frozen=True)
class ModelText:
    pieces: tuple[Piece, ...]

    def __add__(self, other: "ModelText") -> "ModelText":
        return ModelText(self.pieces + other.pieces)

    def __str__(self) -> str:
        return "".join(f"# ---- {piece.path.name}\n{piece.text}\n" for piece in self.pieces)

    def without(self, file_name: str) -> "ModelText":
        return ModelText(tuple(piece for piece in self.pieces if piece.path.name != file_name))

    def without_declaration(self, name: str) -> "ModelText":
        """Its lines stay, as blank ones."""
        statement = re.compile(rf"\b(?:set|param|var|minimize|subject\s+to)\s+{name}\b[^;]*;")

        def rest(piece: Piece) -> Piece:
            if not (found := statement.search(without_comments(piece.text))):
                return piece
            before, after = piece.text[: found.start()], piece.text[found.end() :]
            return piece._replace(text=before + "\n" * found[0].count("\n") + after)

        return ModelText(tuple(map(rest, self.pieces)))

    def place(self, line: int) -> str:
        """The file, and the line in it, that a line of the whole text comes from."""
        for piece in self.pieces:
            length = piece.text.count("\n")
            if line <= length + 2 or piece is self.pieces[-1]:  # with its heading and a blank
                break
            line -= length + 2
        return f"{piece.path}, line {piece.first_line - 1 + min(line - 1, length)}"

    @cached_property
    def declarations(self) -> dict[str, str]:
        """Each set, param, variable and objective by name, with single spaces in its statement."""
        statements = without_comments(str(self)).split(";")
        found = filter(None, map(_DECLARATION.match, statements))
        return {match[2]: " ".join(match.string.split()) for match in found}

    @cached_property
    def code(self) -> str:
        """The statements, with single spaces and no comments."""
        return " ".join(without_comments(str(self)).split())

    @cached_property
    def names(self) -> frozenset[str]:
        """Of all that it declares, constraints included."""
        return frozenset(_NAME.findall(self.code))

    def holds(self, part: "ModelText") -> bool:
        """It has the part's statements, by an include or written out as in an export."""
        return part.code in self.code

    @property
    def nonlinear(self) -> bool:
        return any(_PRODUCT in without_comments(piece.text) for piece in self.pieces)

    @property
    def linear_rows(self) -> "ModelText":
        return ModelText(tuple(p._replace(text=p.text.replace(_PRODUCT, "")) for p in self.pieces))
