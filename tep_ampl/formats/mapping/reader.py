"""Read a mapping file, and refuse whatever in it is misspelt or out of place."""

import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from math import inf
from pathlib import Path
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.formats import units
from tep_ampl.formats.mapping import options
from tep_ampl.formats.mapping.model import (
    IGNORE,
    UNKNOWN_UNIT,
    UNREAD,
    CaseMap,
    Lookup,
    Remark,
    TableMap,
    Use,
)
from tep_ampl.formats.mapping.options import FLAG_WORDS, VERSION, Option
from tep_ampl.formats.mapping.vocabulary import Vocabulary, unit_names
from tep_ampl.formats.schema import Column
from tep_ampl.formats.text import one_line, read_text
from tep_ampl.network.validation import Faults, listed, quoted

_KINDS = {
    int: "a whole number of 0 or more", float: "a number above 0", str: "text in quotes",
    bool: "true or false", list: "a list in [ ]", dict: "a table in { }",
}  # fmt: skip
_MOST_CHOICES = 40


def choices(typed: str, known: Iterable[str]) -> str:
    """A sentence with the known word that is most like `typed`, or else with them all."""
    words = {word.casefold(): word for word in known if word}
    if near := get_close_matches(typed.casefold(), words, 1, 0.7):
        return f"Did you mean {quoted(words[near[0]])}?"
    return f"There {'are' if words else 'is none'} {_all_of(words.values())}".strip()


def _all_of(words: Iterable[str]) -> str:
    return listed([quoted(word) for word in words], _MOST_CHOICES)


def read_mapping(path: Path, vocabulary: Vocabulary) -> CaseMap:
    try:
        content = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error
    if "version" not in content:
        raise InputError(
            f"{path}: a mapping starts with version = {VERSION}. Get one to edit with "
            "tep convert CASE --write-mapping FILE.toml"
        )
    if (found := content["version"]) != VERSION:
        raise InputError(f"{path}: has version = {found!r}, and this release reads {VERSION}")
    if (written := content.get("format", vocabulary.format)) != vocabulary.format:
        raise InputError(
            f"{path}: has format = {written!r}, but this case's is {vocabulary.format!r}"
        )
    reader = _Reader(vocabulary)
    top = reader.checked(content, options.OF_FILE, str(path))
    entries = enumerate(top.get("table", []), 1)
    tables = [table for n, entry in entries if (table := reader.table(entry, path, n))]
    if not top.get("table"):
        reader.faults.add(str(path), "has no [[table]]")
    reader.faults.raise_any()
    unit = top.get("cost_unit")
    return CaseMap(tables, top.get("base_mva"), unit and one_line(unit), path)


class _Reader:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.faults = vocabulary, Faults()

    def checked(
        self, entry: Any, known: dict[str, Option], place: str, *needed: str
    ) -> dict[str, Any]:
        """The entry's sound keys; none if it lacks a needed one."""
        if not isinstance(entry, dict):
            self.faults.add(place, f"{quoted(entry)} must be {_KINDS[dict]}")
            return {}
        sound = {}
        for key, value in entry.items():
            if key not in known:
                self.faults.add(place, f"unknown key {quoted(key)}. {choices(key, known)}")
            elif not _is_of_kind(value, kind := known[key].kind):
                self.faults.add(place, f"{key} must be {_KINDS[kind]}, not {quoted(value)}")
            else:
                sound[key] = float(value) if kind is float else value
        for key in (key for key in needed if key not in entry):
            self.faults.add(place, f"the key {key!r} is missing")
        return sound if sound.keys() >= set(needed) else {}

    def table(self, entry: Any, path: Path, number: int) -> TableMap | None:
        name = entry.get("place", number) if isinstance(entry, dict) else number
        place = f"{path}, table {name!r}"
        if not (keys := self.checked(entry, options.OF_TABLE, place, "place", "role")):
            return None
        roles = [*self.vocabulary.roles, UNREAD, IGNORE]
        if (role := keys["role"]) not in roles:
            self.faults.add(place, f"unknown role {quoted(role)}. {choices(role, roles)}")
            return None
        columns = keys.pop("columns", {})
        for key in "notes", "doubts":
            keys[key] = [Remark(one_line(str(text))) for text in keys.get(key, [])]
        found = (self._lookup(each, f"{place}, lookups") for each in keys.get("lookups", []))
        keys["lookups"] = list(filter(None, found))
        table = TableMap(**keys)
        for key, given in columns.items():
            where = f"{place}, column {quoted(key)}"
            uses = (self._use(u, role, where) for u in (given if type(given) is list else [given]))
            table.columns[key] = list(filter(None, uses)) or [Use(UNREAD)]
        return table

    def _lookup(self, entry: Any, place: str) -> Lookup | None:
        if not (keys := self.checked(entry, options.OF_LOOKUP, place, "place")):
            return None
        by = tuple((own, str(theirs)) for own, theirs in keys.pop("by", {}).items())
        if not by and not keys.get("by_ends"):
            self.faults.add(place, "needs by, or by_ends = true")
        return Lookup(by=by, **keys)

    def _use(self, entry: Any, role: str, place: str) -> Use | None:
        entry = {"as": entry} if isinstance(entry, str) else entry
        if not (keys := self.checked(entry, options.OF_COLUMN, place, "as")):
            return None
        if (meaning := keys.pop("as")) in (UNREAD, IGNORE):
            return Use(meaning)
        meanings = self.vocabulary.meanings(role)
        if meaning not in meanings:
            rule = f"{quoted(meaning)} is no meaning in a table with the role {role!r}"
            self.faults.add(place, f"{rule}. {choices(meaning, [*meanings, UNREAD, IGNORE])}")
            return None
        column = meanings[meaning]
        for key, option in options.OF_COLUMN.items():
            fits = column.quantity in (option.quantities or [column.quantity])
            if key in keys and not (fits and option.meaning in ("", meaning)):
                self.faults.add(place, f"{key} doesn't go with the meaning {meaning!r}")
            elif option.meaning == meaning and not keys.get(key):
                self.faults.add(place, f"the meaning {meaning!r} needs {key} = [...]")
        keys["unit"] = self._unit(keys, column, place)
        keys["values"] = tuple((text, str(word)) for text, word in keys.get("values", {}).items())
        for word in (word for _, word in keys["values"] if word not in (*FLAG_WORDS, "")):
            self.faults.add(place, f"unknown value {quoted(word)}. {choices(word, FLAG_WORDS)}")
        for key in "of", "keep":
            keys[key] = tuple(map(str, keys.get(key, ())))
        return Use(meaning, **keys)

    def _unit(self, keys: dict[str, Any], column: Column, place: str) -> str:
        """The unit that an entry gives; empty for the usual one while it is only assumed."""
        typed, known = keys.get("unit", ""), unit_names(column)
        if typed in ("", UNKNOWN_UNIT):
            return typed
        if keys.get("assumed") and typed == units.shown(column.quantity, ""):
            return ""
        if unit := next((u for n, u in known.items() if typed.lower() in (n.lower(), u)), ""):
            return unit
        wanted = f"Its units are {_all_of(known)}" if known else "It takes none"
        self.faults.add(place, f"{quoted(typed)} is no unit of {column.key}. {wanted}")
        return ""


def _is_of_kind(value: Any, kind: type) -> bool:
    if kind is float:
        return type(value) in (int, float) and 0 < value < inf
    return type(value) is kind and not (isinstance(value, int) and value < 0)
