"""Cases and objectives with data that the package has never heard of."""

from collections import namedtuple
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from tep_ampl import Case
from tep_ampl.problem.objective import Objective


class Battery(NamedTuple):
    bus: str
    energy_mwh: float


@dataclass(frozen=True)
class CaseWithBatteries(Case):
    batteries: tuple[Battery, ...] = ()


@dataclass(frozen=True)
class ObjectiveWithFuel(Objective):
    fuel_price: float = 0.0


def with_batteries(case, *batteries):
    own = {field.name: getattr(case, field.name) for field in fields(case)}
    return CaseWithBatteries(**own, batteries=batteries)


def with_column(case, table, column, value):
    """The column's default is 0, and only the last row has the value."""
    *rows, last = getattr(case, table)
    defaults = [*last._field_defaults.values(), 0]
    row = namedtuple("WiderRow", [*last._fields, column], defaults=defaults)
    return replace(case, **{table: (*(row(*each) for each in rows), row(*last, value))})
