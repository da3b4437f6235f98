"""A grid to expand: immutable tables of buses and corridors."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from tep_ampl.network.ac_data import AcData
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import (
    Commitment,
    DcLine,
    PhaseShift,
    Route,
    ScenarioRow,
    Site,
    TableRead,
)
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project

if TYPE_CHECKING:
    from pandas import DataFrame

# Circuits added to each corridor, in the case's order. Only `continuous` gives fractions.
Plan = tuple[float, ...]


@dataclass(frozen=True)
class Case:
    """Two cases are equal if their numbers and labels are, whatever they are called."""

    buses: tuple[Bus, ...]
    corridors: tuple[Corridor, ...]
    base_mva: float = 100.0
    name: str = field(default="case", compare=False)
    cost_unit: str = field(default="", compare=False)
    source: str = field(default="", compare=False)
    shifts: tuple[PhaseShift, ...] = ()
    dc_lines: tuple[DcLine, ...] = ()
    commitments: tuple[Commitment, ...] = ()
    sites: tuple[Site, ...] = field(default=(), compare=False, repr=False)
    routes: tuple[Route, ...] = field(default=(), compare=False, repr=False)
    tables_read: tuple[TableRead, ...] = field(default=(), compare=False, repr=False)
    # Sentences on what was left out or assumed. Every result and report repeats them.
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # With any, a plan must serve each year and scenario that they name, and not `buses` itself.
    scenarios: tuple[ScenarioRow, ...] = ()
    # Notes on unread data that matters only under outages, such as emergency ratings.
    outage_notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    generators: tuple[Generator, ...] = ()
    profiles: Profiles | None = None  # with any, each year has each of their rows as a scenario
    load_profiles: tuple[LoadProfile, ...] = ()
    resistances: tuple[Resistance, ...] = ()
    projects: tuple[Project, ...] = ()
    budgets: tuple[Budget, ...] = ()
    emergency_ratings: tuple[EmergencyRating, ...] = ()
    ac: AcData | None = field(default=None, compare=False, repr=False)
    lossy: bool = False  # the resistances count. A study sets this, and no file holds it.
    # Notes on how the units' costs were simplified, which matter only where operation is priced.
    price_notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # Likewise on the resistances, for --losses, and the ratings, for --emergency-rating case.
    loss_notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    rating_notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # Each flag whose data had faults and were left out, with those faults.
    set_aside: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and (self is other or self._compared() == other._compared())

    def __hash__(self) -> int:
        return hash((self.buses, self.corridors))

    def _compared(self) -> dict[str, object]:
        """The fields that count, less the rows for a bus or corridor that a program dropped."""
        data = {own.name: getattr(self, own.name) for own in fields(self) if own.compare}
        labels, ids = {bus.label for bus in self.buses}, {c.id for c in self.corridors}
        for name in "generators", "load_profiles":
            data[name] = [row for row in data[name] if row.bus in labels]
        for name in "shifts", "commitments", "resistances", "emergency_ratings":
            data[name] = {corridor: value for corridor, value in data[name] if corridor in ids}
        return data

    @staticmethod
    def from_frames(
        buses: "DataFrame",
        corridors: "DataFrame",
        *,
        base_mva: float | None = None,
        mapping: "str | PathLike[str] | DataFrame | None" = None,
        **others: "DataFrame",
    ) -> "Case":
        """Read DataFrames as the sheets of a workbook are read. A keyword is a sheet's name.

        The base is 100 MVA, unless it is given or the frames came from `to_frames`. In a
        `mapping` file, a table's place is its keyword.
        """
        from tep_ampl.formats.tables.frames import case_from_frames

        frames = {"buses": buses, "corridors": corridors, **others}
        if isinstance(mapping, str | PathLike):
            return case_from_frames(frames, base_mva, Path(mapping))
        if mapping is not None:  # like any other keyword, it can name a table
            frames["mapping"] = mapping
        return case_from_frames(frames, base_mva, None)

    def to_frames(self) -> dict[str, "DataFrame"]:
        """`buses`, `corridors`, and any other tables, as `from_frames` takes them."""
        from tep_ampl.formats.tables.frames import frames_of

        return frames_of(self)

    @cached_property
    def grid(self) -> GridArrays:
        return GridArrays(self.buses, self.corridors, self.base_mva, self.shift_deg, self.dc_lines)

    @cached_property
    def shift_deg(self) -> tuple[float, ...]:
        """Each corridor's phase shift, in the case's order."""
        given = dict(self.shifts)
        return tuple(given.get(corridor.id, 0.0) for corridor in self.corridors)

    @cached_property
    def loss_factors(self) -> tuple[float, ...]:
        """For each corridor, r / base: a circuit that carries f MW loses this times f² MW."""
        given = dict(self.resistances) if self.lossy else {}
        return tuple(given.get(corridor.id, 0.0) / self.base_mva for corridor in self.corridors)

    @cached_property
    def min_new(self) -> tuple[int, ...]:
        """Each corridor's committed circuits, in the case's order."""
        given = dict(self.commitments)
        return tuple(given.get(corridor.id, 0) for corridor in self.corridors)

    def with_max_new(self, limits: Iterable[float]) -> "Case":
        pairs = zip(self.corridors, limits, strict=True)
        return replace(self, corridors=tuple(c._replace(max_new=int(n)) for c, n in pairs))

    def cost_of(self, plan: Iterable[float]) -> float:
        total = sum(c.cost * n for c, n in zip(self.corridors, plan, strict=True))
        return float(f"{total:.13g}")  # 562.43, not 562.4300000000001
