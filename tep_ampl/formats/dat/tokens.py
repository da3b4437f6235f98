"""The words of an AMPL data file, with those of the files that it includes."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats.dat.size import Size, size_of
from tep_ampl.formats.text import read_text
from tep_ampl.network.validation import quoted

# Starts a comment that we read as data. It holds what `ampl/network.mod` has no param for.
OURS = "#tep "
_MOST_INCLUDES = 200
_INCLUDE_COMMENT_OR_TEXT = r"""
      (?P<ours>\#tep\ )
    | (?P<include>(?<![^\s;=])(?:include|data(?=[ \t]+(?:['"]|\S*\.[A-Za-z])))[ \t]+
        (?P<file>'[^'\n]*'|"[^"\n]*"|[^\s;\#'"]+))
    | (?P<comment>\#[^\n]*|/\*.*?\*/)
    | (?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    | (?P<unclosed>/\*|['"])"""
# Finds the includes without a stop at every word.
_OUTLINE = re.compile(rf"""(?=[\#id/'"])(?:{_INCLUDE_COMMENT_OR_TEXT})""", re.VERBOSE | re.DOTALL)
_TOKEN = re.compile(
    rf"""\s*+(?:{_INCLUDE_COMMENT_OR_TEXT}
    | (?P<word>(?<=\s)0,\d+(?=\s)|[^\s:;,()\[\]{{}}*/=<>^'"\#]+)  # 0,4 is kept, to be refused
    | (?P<sign>:=|.)
    | \Z)""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    text: str
    line: int
    kind: str
    file: str = ""

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def bare(self) -> str:
        """The text, unless it was in quotes and so can't be syntax."""
        return "" if self.kind == "text" else self.text


def error_at(token: Token, what: str) -> InputError:
    return InputError(f"{token.place}: {what}")


class Lexer:
    def __init__(self, path: Path) -> None:
        self.files = [path]
        self.comments: list[Token] = []
        self._folder = Path(os.path.realpath(path.parent))
        self._texts: dict[Path, tuple[str, Size]] = {}
        self._size, self._includes = Size(), 0

    def tokens(self, path: Path) -> Iterator[Token]:
        """The tokens of a file and its includes, once all together are within the size limits."""
        self._measure(path, (), str(path))
        yield from self._tokens(path, ())

    def _measure(self, path: Path, outer: tuple[Path, ...], place: str) -> None:
        text, size = self._read(path)
        self._size = self._size.plus(size)
        if limit := self._size.exceeded_limit:
            what = f"with {quoted(path.name)}, the case" if outer else "the file"
            raise InputError(f"{place}: {what} exceeds the limit of {limit}")
        line, counted = 1, 0
        for match in _OUTLINE.finditer(text):
            if match.lastgroup == "unclosed":
                return
            if match.lastgroup != "include":
                continue
            line += text.count("\n", counted, match.start())
            counted = match.start()
            token = Token(match[0], line, "include", str(path))
            self._includes += 1
            if self._includes > _MOST_INCLUDES:
                limit = f"{_MOST_INCLUDES} included files"
                raise error_at(token, f"the case exceeds the limit of {limit}")
            try:
                included = self._find(token, match["file"], (*outer, path))
            except InputError:  # reported when it is reached, which it isn't after an `end`
                continue
            if _is_data(included):
                self._measure(included, (*outer, path), token.place)

    def _read(self, path: Path) -> tuple[str, Size]:
        if path not in self._texts:
            text = read_text(path)
            self._texts[path] = text, size_of(text)
        return self._texts[path]

    def _tokens(self, path: Path, outer: tuple[Path, ...]) -> Iterator[Token]:
        (text, _), line, counted = self._read(path), 1, 0
        for match in _TOKEN.finditer(text):
            if (kind := match.lastgroup) is None:
                break
            start = match.start(kind)
            line += text.count("\n", counted, start)
            counted = start
            token = Token(match[kind], line, kind, str(path))
            if kind == "unclosed":
                raise error_at(token, f"{token.text} is opened and not closed")
            if kind == "include":
                yield from self._included(token, match["file"], (*outer, path))
            elif kind == "comment":
                self.comments.append(token)
            elif kind == "text":
                quote = token.text[0]
                yield token._replace(text=token.text[1:-1].replace(2 * quote, quote).strip())
            elif kind != "ours" and token.text != ",":
                yield token

    def _included(self, token: Token, name: str, outer: tuple[Path, ...]) -> Iterator[Token]:
        path = self._find(token, name, outer)
        self.files.append(path)
        if not _is_data(path):
            yield from (token._replace(text=text, kind="word") for text in ("model", ";"))
            return
        for own in self._tokens(path, outer):
            if own.bare == "end" and token.text.startswith("data"):
                return
            yield own

    def _find(self, token: Token, name: str, outer: tuple[Path, ...]) -> Path:
        """An included file. AMPL looks from the folder that it runs in, taken to be the case's."""
        name, folders = name.strip("'\""), (self.files[0].parent, outer[-1].parent)
        options = [folder / name.replace("\\", "/") for folder in folders]
        path = next((option for option in options if os.path.exists(option)), options[0])  # noqa: PTH110
        real = os.path.realpath(path)
        if not Path(real).is_relative_to(self._folder):
            raise error_at(token, f"{quoted(name)} is outside the case's folder: copy it there")
        if not os.path.isfile(path):  # noqa: PTH113
            raise error_at(token, f"the included file {quoted(name)} is not in {path.parent}")
        if real in map(os.path.realpath, outer):
            raise error_at(token, f"{quoted(name)} includes itself")
        return path


def _is_data(path: Path) -> bool:
    return path.suffix.lower() not in (".mod", ".run")
