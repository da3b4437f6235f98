"""The size of an AMPL data file, in the units of the limits on files."""

import re
from typing import NamedTuple

from tep_ampl.network.validation import MAX_FILE_BYTES, MAX_FILE_ITEMS

_WORD = re.compile(r"""['"]?[^\s:;,()\[\]{}*/=<>^'"]+['"]?|:=|\S""")
_CHARACTERS_AT_ONCE = 2**20


class Size(NamedTuple):
    characters: int = 0
    lines: int = 0
    words: int = 0  # with the signs and the comments

    def plus(self, other: "Size") -> "Size":
        return Size(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    @property
    def exceeded_limit(self) -> str | None:
        if self.characters > MAX_FILE_BYTES:
            return f"{MAX_FILE_BYTES // 10**6} MB"
        if self.lines > MAX_FILE_ITEMS:
            return f"{MAX_FILE_ITEMS:,} lines"
        return f"{MAX_FILE_ITEMS:,} words" if self.words > MAX_FILE_ITEMS else None


def size_of(text: str) -> Size:
    """A text's size. Its words are counted in little memory, and no further than the limit."""
    words = 0
    for start in range(0, len(text), _CHARACTERS_AT_ONCE):
        words += len(_WORD.findall(text, start, start + _CHARACTERS_AT_ONCE))
        if words > MAX_FILE_ITEMS:
            break
    return Size(len(text), text.count("\n"), words)
