"""An argument parser that answers a mistyped flag, command or choice with a suggestion."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any

_FLAG = re.compile(r"--?[A-Za-z][^\s=]*(?==|$)")  # not a negative number, nor a name with spaces
_LEAST_LIKENESS = 0.7


class Parser(argparse.ArgumentParser):
    """An argument parser whose description and epilog are printed as they are written.

    Only the flags in `abbreviable` may be cut short, so a new flag can't break anybody's script.
    """

    def __init__(self, *args: Any, abbreviable: Sequence[str] = (), **settings: Any) -> None:
        self._abbreviable = abbreviable
        settings |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(*args, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Before argparse, which would blame a mistyped --plan for being absent.
        args = [self._spelt_out(word) for word in (sys.argv[1:] if args is None else args)]
        flags = list(self._own_flags(args))
        known = self._option_string_actions
        unknown = [flag for flag in flags if flag not in known]
        if unknown and not {"-h", "--help"} & set(flags):
            hint = suggestion(unknown[0], (flag for flag in known if flag.startswith("--")))
            if self._subparsers and not hint:
                hint = " A command's flags go after the command."
            self.error(f"unknown flag {unknown[0]}.{hint}")
        parsed, left = super().parse_known_args(args, namespace)
        # argparse leaves an optional positional empty if a flag comes before it.
        for action in self._get_positional_actions():
            if action.nargs == "?" and getattr(parsed, action.dest) is None and left:
                left = left[1:] if left[0] == "--" and left[1:] else left
                setattr(parsed, action.dest, self._get_value(action, left.pop(0)))
        return parsed, left

    def _spelt_out(self, word: str) -> str:
        flag, equals, value = word.partition("=")
        own = self._option_string_actions
        meant = [name for name in self._abbreviable if name in own and name.startswith(flag)]
        return meant[0] + equals + value if len(flag) > 2 and len(meant) == 1 else word

    def _own_flags(self, words: Iterable[str]) -> Iterator[str]:
        """The flags up to `--`, or up to the command, whose parser reads the rest."""
        for word in words:
            if flag := _FLAG.match(word):
                yield flag[0]
            elif word == "--" or self._subparsers:
                return

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            choices = [str(choice) for choice in action.choices]
            hint = suggestion(value, choices) if isinstance(value, str) else ""
            fault = f"invalid choice: {value!r} (choose from {', '.join(choices)}).{hint}"
            raise argparse.ArgumentError(action, fault)


def suggestion(typed: str, names: Iterable[str]) -> str:
    """A sentence to append, with the names that start like `typed` or resemble it; or nothing."""
    by_letters = {_letters(name): name for name in names}
    word = _letters(typed)
    near = [n for n in by_letters if word and (n.startswith(word) or word.startswith(n))]
    if word in by_letters or not near:
        near = get_close_matches(word, by_letters, 1, _LEAST_LIKENESS)
    return f" Did you mean {' or '.join(by_letters[n] for n in near)}?" if near else ""


def _letters(name: str) -> str:
    return re.sub(r"[-_]", "", name.lower())
