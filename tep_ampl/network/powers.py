"""The fields of a bus or a scenario's row that are powers, and what is done with them all.

Rows are read by these names and never by position, so a further field is left as it is.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from tep_ampl.network.elements import Bus
from tep_ampl.network.extras import ScenarioRow

POWER_FIELDS = "demand_mw", "gen_max_mw", "gen_min_mw"

Row = TypeVar("Row", Bus, ScenarioRow)


def powers_of(row: Bus | ScenarioRow) -> dict[str, Any]:
    """The powers that a row gives, in MW by field."""
    return {name: mw for name in POWER_FIELDS if (mw := getattr(row, name)) is not None}


def with_powers_changed(
    row: Row, change: Callable[[float], float], fields: Sequence[str] = POWER_FIELDS
) -> Row:
    powers = powers_of(row)
    changed: dict[str, Any] = {name: change(powers[name]) for name in fields if name in powers}
    return row._replace(**changed)


def buses_in_scenario(buses: Sequence[Bus], rows: Iterable[ScenarioRow]) -> tuple[Bus, ...]:
    """The buses with the powers that one scenario's rows give them."""
    given: dict[str, dict[str, Any]] = {}
    for row in rows:
        given.setdefault(row.bus, {}).update(powers_of(row))
    return tuple(bus._replace(**given[bus.label]) if bus.label in given else bus for bus in buses)
