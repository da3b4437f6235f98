"""What a case says of its projects: alternatives, replacements, dates, budgets and ratings."""

from typing import NamedTuple


class Project(NamedTuple):
    """The rules for one corridor, or for the candidate DC line of that id."""

    corridor: str
    exclusive_group: str = ""  # at most one corridor of the group gains circuits
    bundle: str = ""  # its corridors gain the same number of circuits, in the same year
    replaces: str = ""  # that corridor's existing circuits leave when this one gains its first
    first_year: int | None = None  # no new circuit serves before it
    last_year: int | None = None  # the existing circuits serve through it


class Budget(NamedTuple):
    """The most that a stage may invest, undiscounted."""

    year: int | None  # it is ignored in a case with no years
    budget: float


class EmergencyRating(NamedTuple):
    corridor: str
    emergency_mw: float  # of one circuit, after an outage; inf for no limit
