"""A problem's data by the fields that its classes declare, so that none is listed by hand."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import MISSING, fields, is_dataclass
from typing import Any


def given(record: Any, unread: Container[str] = ()) -> Iterator[tuple[str, Any]]:
    """The fields of a dataclass that count in its equality, unless they are at their default."""
    for field in fields(record):
        counts = field.compare and field.name not in unread
        if counts and (value := getattr(record, field.name)) != field.default:
            yield field.name, value


def given_columns(table: Sequence[Any]) -> list[str]:
    """The columns in which some row is not at its default."""
    defaults = dict.fromkeys(table[0]._fields, MISSING) | table[0]._field_defaults
    return [name for name in defaults if any(getattr(row, name) != defaults[name] for row in table)]


def given_names(record: Any, unread: Container[str] = ()) -> set[str]:
    """Of the given fields, and as table.column, in the record and in all that it holds."""
    names = set()
    for name, value in given(record, unread):
        names.add(name)
        if is_table(value):
            names.update(f"{name}.{column}" for column in given_columns(value))
        elif is_dataclass(value):
            names |= given_names(value, unread)
    return names


def is_table(value: Any) -> bool:
    """A tuple of named tuples, with a row or more."""
    return isinstance(value, tuple) and bool(value) and hasattr(value[0], "_fields")
