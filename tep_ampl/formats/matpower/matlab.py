"""The little of MATLAB that case files use: literals, arithmetic, and edits of whole columns."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.network.validation import quoted

_PIECE = re.compile(
    r"""(?P<block>^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z))
    | (?P<comment>[%\#][^\n]*)
    | (?P<continuation>\.\.\.[^\n]*\n?)
    | (?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    | (?P<code>[^%\#'"\n;,()\[\]{}.]++(?:\.(?!\.\.)[^%\#'"\n;,()\[\]{}.]*+)*+|.)""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_ENTRY = re.compile(r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+"|[^\s,;]+|[;\n]""")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?|Inf|inf|NaN|nan)", re.ASCII)
_JOINED = "\v"  # stands for a line end after `...`, so that lines can still be counted
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: math.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip
_FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "acos", "asin")}


class Statement(NamedTuple):
    line: int
    text: str
    column_names: list[str]  # from PowerModels' `%column_names%` comment


class Row(NamedTuple):
    line: int
    entries: list[float | str]  # text is a string, or what could not be read as a number


@dataclass
class Matrix:
    line: int
    rows: list[Row]
    column_names: list[str] = field(default_factory=list)


class NotUnderstood(Exception):
    """An expression that only MATLAB could work out."""


def statements(text: str, place: str) -> Iterator[Statement]:
    pieces: list[str] = []
    names: list[str] = []
    line = start = 1
    depth = 0
    for match in _PIECE.finditer(text + "\n"):
        kind, piece = match.lastgroup, match[0]
        if kind == "comment" and piece.startswith("%column_names%"):
            names = piece.removeprefix("%column_names%").replace(",", " ").split()
        elif kind == "code" and piece in ";,\n" and depth == 0:
            if pieces:
                yield Statement(start, "".join(pieces).strip(), names)
                pieces, names = [], []
        elif kind in ("code", "text") and (pieces or not piece.isspace()):
            start = start if pieces else line
            pieces.append(piece)
            depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
            if depth < 0:
                raise InputError(f"{place}, line {line}: {quoted(piece)} closes no bracket")
        elif pieces and kind != "comment":
            pieces.append((_JOINED if kind == "continuation" else "\n") * piece.count("\n"))
        line += piece.count("\n")
    if pieces:
        raise InputError(f"{place}, line {start}: a bracket is opened and not closed")


def matrix(statement: Statement, literal: str) -> Matrix:
    """Read `[...]` or `{...}`, the end of a statement."""
    inner = literal[1:-1]
    if literal[0] + literal[-1] not in ("[]", "{}"):
        raise NotUnderstood
    rows = []
    line = statement.line + statement.text.count(_JOINED, 0, -len(literal))
    for text in inner.split("\n"):
        entries: list[float | str] = []
        for word in (*_words(text), ";"):
            if word != ";":
                entries.append(_entry(word))
            elif entries:
                rows.append(Row(line, entries))
                entries = []
        line += 1 + text.count(_JOINED)
    return Matrix(statement.line, rows, statement.column_names)


def _words(line: str) -> list[str]:
    if "'" in line or '"' in line:
        return _ENTRY.findall(line)
    return line.replace(",", " ").replace(";", " ; ").split()  # the same, and much quicker


@lru_cache(maxsize=4096)  # most entries are 0 or 1
def _entry(word: str) -> float | str:
    if _NUMBER.fullmatch(word):
        return float(word.lower().replace("d", "e"))
    if word[0] in "'\"" and len(word) > 1:
        return word[1:-1].replace(2 * word[0], word[0])
    try:
        return evaluate(word, _nothing)
    except NotUnderstood:
        return word


def _nothing(name: str, subscripts: list[float]) -> float:
    raise NotUnderstood


def evaluate(text: str, look_up: Callable[[str, list[float]], float]) -> float:
    """The value of an arithmetic expression. Python only parses it; this walk computes it."""

    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
                return _FUNCTIONS[name](value(argument))
            case ast.Call(function, arguments, []):
                return look_up(ast.unparse(function), [value(a) for a in arguments])
            case ast.Name("pi" | "Inf" | "inf" as name):
                return math.pi if name == "pi" else math.inf
            case ast.Name() | ast.Attribute():
                return look_up(ast.unparse(node), [])
        raise NotUnderstood

    source = re.sub(r"\.([*/^])", r"\1", " ".join(text.split()))
    # MATLAB groups a^b^c from the left, and Python warns of text such as 1if.
    odd = source.count("^") > 1 or re.search(r"(?<![\w.])[\d.]+(?![\d.]|[eE][+-]?\d)\w", source)
    if odd or not re.fullmatch(r"[\w .,()+\-*/^]{1,200}", source, re.ASCII):
        raise NotUnderstood
    try:
        return value(ast.parse(source.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ArithmeticError, ValueError, KeyError, RecursionError) as error:
        raise NotUnderstood from error
