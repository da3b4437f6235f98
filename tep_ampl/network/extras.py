"""The optional parts of a case, which `Bus` and `Corridor` have no field for.

Each row names its bus or corridor. A row for one that the case lacks is ignored, so a program may
still drop buses and corridors with `dataclasses.replace`.
"""

from typing import NamedTuple

# A note with either of these speaks of data that was not read, or of a guess about it.
MAY_MATTER = "may change the answer"
SEE_MAPPING = "(see --write-mapping)"


class PhaseShift(NamedTuple):
    """Each circuit carries base_mva * (from-bus angle - to-bus angle - shift) / x_pu."""

    corridor: str
    shift_deg: float


class DcLine(NamedTuple):
    """Identical links, each a controllable flow. The numbers are those of one link.

    Of P sent at from_bus, P - loss_mw - loss_share * P arrives.
    """

    id: str
    from_bus: str
    to_bus: str
    min_mw: float
    max_mw: float
    loss_mw: float = 0.0
    loss_share: float = 0.0
    existing: int = 1
    cost: float = 0.0
    max_new: int = 0  # with any, its id is no corridor's, since a plan names it in that column


class Commitment(NamedTuple):
    """New circuits that are already decided. A plan builds them and pays for them."""

    corridor: str
    min_new: int


class ScenarioRow(NamedTuple):
    """A bus's power in one scenario of one year. What is None comes from the bus table."""

    scenario: str  # empty if the case has only years
    year: int | None  # None if it has only scenarios
    bus: str
    demand_mw: float | None = None
    gen_max_mw: float | None = None
    gen_min_mw: float | None = None
    hours: float | None = None  # of a year, that its scenario stands for; one row may say it


class Site(NamedTuple):
    """What is known of a bus beyond its power."""

    bus: str
    name: str = ""
    kv: float | None = None
    x: float | None = None  # the longitude, if `geographic`
    y: float | None = None  # the latitude
    geographic: bool = False


class Route(NamedTuple):
    """What is known of a corridor beyond its circuits' numbers."""

    corridor: str
    length_km: float | None = None
    transformer: bool = False


class TableRead(NamedTuple):
    """A table that a reader found in the user's files."""

    place: str  # its file, and its sheet or line
    role: str  # such as "buses" or "candidates"; empty if it was not used
    rows: int
    columns: str = ""  # which were used, and in what units; or why the table was not
