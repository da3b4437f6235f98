"""The statements of an AMPL data file. Nothing in it is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from tep_ampl.errors import InputError
from tep_ampl.formats.dat.tokens import Token, error_at
from tep_ampl.network.validation import quoted

_COMMANDS = re.compile(
    "let|for|fix|unfix|if|else|repeat|option|display|print|printf|solve|model|include|commands|"
    "reset|update|drop|restore|var|check|expand|show|read|write|table|objective|problem|close|"
    "shell|data|quit|exit"
)


@dataclass(eq=False)
class Block:
    """The data of one `param` or `set` statement: keys and values, in one run."""

    first: Token
    params: list[str]  # none for a set
    set_name: str = ""
    tokens: list[Token] = field(default_factory=list)
    default: Token | None = None
    dimension: int | None = None  # the keys in a row, where the syntax shows it
    indexed: bool = False

    def lines(self) -> list[list[Token]]:
        return [list(tokens) for _, tokens in groupby(self.tokens, lambda token: token.place)]


@dataclass
class DataFile:
    blocks: list[Block] = field(default_factory=list)
    commands: list[list[Token]] = field(default_factory=list)
    comments: list[Token] = field(default_factory=list)


def parse(tokens: Iterator[Token], data: DataFile) -> DataFile:
    for first in tokens:
        if first.bare in ("param", "set"):
            data.blocks.append(_Statement(first, tokens).block())
        elif _COMMANDS.fullmatch(first.bare):
            command = _command(first, tokens)
            if [token.text for token in command] != ["data", ";"]:
                data.commands.append(command)
        elif first.bare == "end":
            if after := next((token for token in tokens if token.bare != ";"), None):
                data.commands.append([after._replace(text="all after end", kind="word")])
            break
        elif first.bare != ";":
            raise error_at(first, f"expected 'param' or 'set', not {quoted(first.text)}")
    return data


def _command(first: Token, tokens: Iterator[Token]) -> list[Token]:
    """A command's tokens, up to a semicolon or to the brace that closes its body."""
    command, depth, has_body = [first], 0, False
    for token in tokens:
        empty_body = token.bare == "}" and command[-1].bare == "{" and first.text != "let"
        command.append(token)
        depth += (token.bare == "{") - (token.bare == "}")
        has_body |= token.bare == ";" or empty_body
        if token.bare == "param":  # the command has swallowed data
            break
        if depth <= 0 and has_body:
            return command
    else:
        if depth <= 0:
            return command
    raise error_at(first, f"the '{first.text}' statement is not closed by ';' or '}}'")


class _Statement:
    def __init__(self, first: Token, tokens: Iterator[Token]) -> None:
        self.first, self.at = first, 0
        self.tokens: list[Token] = []
        for token in tokens:
            if token.bare == ";":
                return
            if token.bare in ("param", "let"):
                break
            self.tokens.append(token)
        raise error_at(first, f"the '{first.text}' statement is not closed by ';'")

    def block(self) -> Block:
        block = Block(self.first, [])
        if self.first.text == "set":
            block.set_name = self._value().text
            if self._peek() == "[":
                block.indexed = True  # one of a family of sets, which only a model could explain
                return block
        elif self._peek() not in (":", "default"):
            block.params = [self._value().text]
        if self._accept("default"):
            block.default = self._value()
        if not (block.params or block.set_name):
            self._table_head(block)
        elif self._peek() in ("{", "integer", "binary", "symbolic", "within", "dimen", ">", "<"):
            raise self._fault("this declares a model's param or set. Give the file with the data")
        self._body(block)
        return block

    def _table_head(self, block: Block) -> None:
        self._expect(":")
        names = self._values_until(":", ":=", "=")
        if self._accept(":"):
            if len(names) != 1:
                raise self._fault("expected one set's name between the colons")
            block.set_name = names[0].text
            names = self._values_until(":=", "=")
        block.params = [name.text for name in names]
        if not names or len(set(block.params)) < len(names):
            raise self._fault("a table must name its params, each once")

    def _body(self, block: Block) -> None:
        """Write out slices and matrices, so that every entry has all its keys."""
        template: list[Token] = []
        transposed = False
        while self.at < len(self.tokens):
            token = self.tokens[self.at]
            self.at += 1
            if token.kind != "sign":
                self.at -= 1
                block.tokens += self._entry(template, block)
            elif token.text in "[(":
                keys = self._subscript("]" if token.text == "[" else ")")
                if [key.bare for key in keys] == ["tr"]:
                    transposed = True
                    self._accept(":")
                    self._matrix(block, template, transposed)
                    continue
                block.dimension, transposed = len(keys), False
                template = keys if any(key.bare == "*" for key in keys) else []
                block.tokens += [] if template else keys
            elif token.text == ":" and len(block.params) == 1:
                self._matrix(block, template, transposed)
            elif token.text not in (":=", "="):
                raise error_at(token, f"{quoted(token.text)} has no meaning here")

    def _entry(self, template: list[Token], block: Block) -> list[Token]:
        if not template:
            return [self._value()]
        keys = [self._value() if key.bare == "*" else key for key in template]
        return keys + [self._value() for _ in block.params]

    def _matrix(self, block: Block, template: list[Token], transposed: bool) -> None:
        if template and sum(key.bare == "*" for key in template) != 2:
            raise self._fault("a matrix needs a slice with two stars")
        block.dimension = len(template) or 2
        columns = self._values_until(":=")
        self._expect(":=")
        while self._peek() not in (None, ":", "[", "("):
            row = self._value()
            for column in columns:
                pair = [column, row] if transposed else [row, column]
                keys = [pair.pop(0) if key.bare == "*" else key for key in template] or pair
                if (value := self._value()).bare != ".":
                    block.tokens += [*(key._replace(line=row.line) for key in keys), value]

    def _subscript(self, closer: str) -> list[Token]:
        keys: list[Token] = []
        while not (keys and self._accept(closer)):
            keys.append(self.tokens[self.at - 1] if self._accept("*") else self._value())
            if len(keys) > 3:
                raise self._fault("a subscript has at most three keys: k, i and j")
        return keys

    def _values_until(self, *signs: str) -> list[Token]:
        values = []
        while self._peek() not in signs:
            values.append(self._value(f"a name or '{signs[-1] if len(signs) == 1 else ':='}'"))
        return values

    def _value(self, wanted: str = "a name or a number") -> Token:
        if self.at == len(self.tokens) or self.tokens[self.at].kind == "sign":
            raise self._fault(f"expected {wanted}, not {quoted(self._peek() or ';')}")
        self.at += 1
        return self.tokens[self.at - 1]

    def _peek(self) -> str | None:
        return self.tokens[self.at].bare if self.at < len(self.tokens) else None

    def _accept(self, sign: str) -> bool:
        found = self._peek() == sign
        self.at += found
        return found

    def _expect(self, sign: str) -> None:
        if not self._accept(sign):
            raise self._fault(f"expected '{sign}', not {quoted(self._peek() or ';')}")

    def _fault(self, what: str) -> InputError:
        token = self.tokens[min(self.at, len(self.tokens) - 1)] if self.tokens else self.first
        return error_at(token, what)
