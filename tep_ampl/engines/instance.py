"""A model with its data, as the text that both engines read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tep_ampl.engines.model_text import ModelText
from tep_ampl.network.units import Units

Index = tuple[int, ...]
Values = dict[str, dict[Index, float]]  # variable -> index -> value; indices count from 1


@dataclass(frozen=True)
class Table:
    """A set's members, and the params that are indexed by it."""

    members: Sequence[int | Index]
    params: Mapping[str, Iterable[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class SetFamily:
    """An indexed set."""

    members: Mapping[int, Sequence[int]]


Data = dict[str, float | Table | SetFamily]


@dataclass(frozen=True)
class ModelInstance:
    """Only numbers reach the data, so no label can ever be read as AMPL."""

    model: ModelText
    data: Data
    relax_integers: bool = False
    units: Units = Units()  # for the solver alone: the data is in the user's
    # For an export's comments: by set, what each member stands for, where the case doesn't say.
    remarks: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def data_text(self) -> str:
        lines = (line for name, item in self.data.items() for line in statement(name, item))
        return "\n".join(lines) + "\n"


def statement(name: str, item: float | Table | SetFamily) -> Iterator[str]:
    """The lines of data that give one item. A table with params has a line a member."""
    if isinstance(item, SetFamily):
        for key, members in item.members.items():
            yield f"set {name}[{key}] := {_words(members)};"
    elif not isinstance(item, Table):
        yield f"param {name} := {_words([item])};"
    elif not (item.params and len(item.members)):
        yield f"set {name} := {' '.join(_words(_index(m)) for m in item.members)};"
    else:
        yield f"param: {name}: {' '.join(item.params)} :="
        for member, *row in zip(item.members, *item.params.values(), strict=True):
            yield f"  {_words(_index(member))}  {_words(row)}"
        yield ";"


def _index(member: int | Index) -> Index:
    return member if isinstance(member, tuple) else (member,)


def _words(numbers: Iterable[float]) -> str:
    return " ".join(repr(float(number)).removesuffix(".0") for number in numbers)
