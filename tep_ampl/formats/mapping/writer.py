"""Write a mapping as a TOML file that explains itself."""

import json
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from typing import Any

from tep_ampl.formats import units
from tep_ampl.formats.mapping import options
from tep_ampl.formats.mapping.model import IGNORE, UNKNOWN_UNIT, UNREAD, CaseMap, TableMap, Use
from tep_ampl.formats.mapping.options import Option
from tep_ampl.formats.mapping.vocabulary import Vocabulary, unit_names
from tep_ampl.formats.schema import Column
from tep_ampl.formats.text import one_line

_WIDTH = 100
_OPENING = """\
# How tep reads {name}. Edit this file, and give it to any command with --mapping.
#
# Each [[table]] has a place and a role, and under it each column has a meaning:
#     "Rating" = "capacity_mw"
#     "Rating" = {{ as = "capacity_mw", unit = "kW" }}
# A column with several meanings has a list of them. Two words serve as roles and as meanings:
#     unread   It is not read, and every result says so unless it is empty or neutral.
#     ignore   It is not read, and no result mentions it.
# Whatever this file doesn't list is unread. All roles, meanings and units are listed at the end.
"""


def mapping_text(mapping: CaseMap, vocabulary: Vocabulary, name: str) -> str:
    lines = [
        _OPENING.format(name=one_line(name)),
        f"version = {options.VERSION}",
        f"format = {_toml(vocabulary.format)}",
    ]
    for key, example in ("base_mva", 100), ("cost_unit", "million US$"):
        value = getattr(mapping, key)
        unset = f"# {key} = {_toml(example)}  # if set, it overrules the case's files"
        lines.append(unset if value is None else f"{key} = {_toml(value)}")
    for table in sorted(mapping.tables, key=lambda table: not table.is_read):
        lines += ["", *_table_lines(table, vocabulary)]
    return "\n".join([*lines, "", *_legend(vocabulary)]) + "\n"


def _table_lines(table: TableMap, vocabulary: Vocabulary) -> Iterator[str]:
    yield "[[table]]"
    yield f"place = {_toml(table.place)}"
    yield f"role = {_toml(table.role)}" + (f"  # {one_line(table.why)}" if table.why else "")
    usual = TableMap(table.place, table.role)
    for key, option in options.OF_TABLE.items():
        value = getattr(table, key)
        if key == "columns" or value == getattr(usual, key):
            continue
        if key in ("notes", "doubts"):
            yield f"{key} = [  # {option.about}"
            yield from (f"    {_toml(remark.text)}," for remark in value)
            yield "]"
        elif key == "lookups":
            given = (lookup._asdict() | {"by": dict(lookup.by)} for lookup in value)
            yield f"{key} = {_toml([{k: v for k, v in each.items() if v} for each in given])}"
        else:
            yield f"{key} = {_toml(value)}"
    if table.columns:
        yield "[table.columns]"
    meanings = vocabulary.meanings(table.role)
    for key, uses in table.columns.items():
        entries = [_entry(use, meanings.get(use.meaning)) for use in uses]
        line = f"{_toml(key)} = {_toml(entries if len(entries) > 1 else entries[0])}"
        yield f"{line:<58}  # {one_line(table.samples[key])}" if table.samples.get(key) else line


def _entry(use: Use, column: Column | None) -> str | dict[str, Any]:
    usual = Use(use.meaning)
    given = {
        key: dict(value) if key == "values" else value
        for key in options.OF_COLUMN
        if key != "as" and (value := getattr(use, key)) != getattr(usual, key)
    }
    if column and use.unit != UNKNOWN_UNIT and (use.unit or use.assumed):
        given.pop("unit", None)
        given = {"unit": units.shown(column.quantity, use.unit), **given}
    return {"as": use.meaning, **given} if given else use.meaning


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[a-z_]+', key) else _toml(key)} = {_toml(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    # JSON's strings, numbers and truth values are TOML's, but for the character DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _legend(vocabulary: Vocabulary) -> Iterator[str]:
    roles = vocabulary.roles
    yield "# ROLES"
    sharing: dict[tuple[Column, ...], list[str]] = {}
    for name, role in roles.items():
        yield from _item(name, role.about)
        sharing.setdefault(tuple(role.meanings.values()), []).append(name)
    for columns, names in sharing.items():
        if columns:
            yield "#"
            title = f"# MEANINGS in {', '.join(names)}"
            yield from textwrap.wrap(title, _WIDTH, subsequent_indent="# ")
        for column in columns:
            known = ", ".join(unit_names(column))
            yield from _item(column.key, column.meaning + (f" Units: {known}." if known else ""))
    if any(role.layout for role in roles.values()):
        yield from _options("MORE KEYS OF A TABLE", options.OF_TABLE)
        yield from _options("MORE KEYS OF A COLUMN", options.OF_COLUMN)
        yield from _item("", f"Our words are {', '.join(options.FLAG_WORDS)}.")
    yield f"#\n# Any table or column may also be {UNREAD} or {IGNORE}."


def _options(title: str, known: dict[str, Option]) -> Iterator[str]:
    yield f"#\n# {title}"
    for key, option in known.items():
        yield from _item(key, option.about) if option.about else ()


@cache
def _item(name: str, about: str) -> list[str]:
    start = f"#   {name:<19} "
    return textwrap.wrap(about, _WIDTH, initial_indent=start, subsequent_indent=f"{'#':<24}")
