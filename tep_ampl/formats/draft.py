"""What a reader found, and how it becomes a checked case."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from types import EllipsisType
from typing import Any, NamedTuple

from tep_ampl.errors import AssumedMaxNew
from tep_ampl.formats import schema
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.notes import NO_MAX_NEW
from tep_ampl.formats.schema import Column
from tep_ampl.network.ac_data import AcData
from tep_ampl.network.case import Case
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
from tep_ampl.network.set_aside import with_faulty_set_aside
from tep_ampl.network.validation import Faults, check_size, find_faults, listed, warn

Value = str | float | None | EllipsisType  # None is a blank; `...` is a fault already reported

_FULL_TURN = 360
_OFTEN_ZERO = schema.DEMAND, schema.GEN_MAX, schema.EXISTING
_BLANKS = {schema.GEN_MIN: 0.0, schema.ANGLE_MIN: -inf, schema.ANGLE_MAX: inf}


class Record(NamedTuple):
    """One row's values by column, and where it was written."""

    place: str
    values: dict[Column, Value]

    def text(self, column: Column) -> str:
        return str(self.values.get(column) or "")

    def number(self, column: Column) -> float | None:
        value = self.values.get(column)
        return value if isinstance(value, float) else None

    def year(self, column: Column) -> int | None:
        value = self.number(column)
        return None if value is None else int(value)


@dataclass
class Draft:
    place: str
    name: str
    buses: list[Record] = field(default_factory=list)
    corridors: list[Record] = field(default_factory=list)
    base_mva: float = 100.0
    cost_unit: str = ""
    source: str = ""
    faults: Faults = field(default_factory=Faults)
    shifts: list[PhaseShift] = field(default_factory=list)
    dc_lines: list[DcLine] = field(default_factory=list)
    dc_line_places: list[str] = field(default_factory=list)  # one for each, or none
    scenarios: list[ScenarioRow] = field(default_factory=list)
    scenario_places: list[str] = field(default_factory=list)
    commitments: list[Commitment] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    tables_read: list[TableRead] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # that the file carries; `warn` adds the rest
    generators: list[Generator] = field(default_factory=list)
    profiles: Profiles | None = None
    load_profiles: list[LoadProfile] = field(default_factory=list)
    resistances: list[Resistance] = field(default_factory=list)
    projects: list[Project] = field(default_factory=list)
    budgets: list[Budget] = field(default_factory=list)
    emergency_ratings: list[EmergencyRating] = field(default_factory=list)
    ac: AcData | None = None
    loss_notes: list[str] = field(default_factory=list)
    rating_notes: list[str] = field(default_factory=list)
    # By "generators", "profiles", "load_profiles" or "budgets": a place for each row, or none.
    places: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def finish(self) -> Case:
        """Fill the blanks that have a meaning, and raise every fault at once."""
        check_size(self.place, len(self.buses), len(self.corridors), len(self.scenarios))
        buses = tuple(map(self._bus, self.buses))
        labels = Labels(bus.label for bus in buses)
        corridors = tuple(self._corridor(r, c, labels) for c, r in enumerate(self.corridors, 1))
        case = Case(
            buses, corridors, self.base_mva, self.name, self.cost_unit, self.source,
            tuple(self.shifts), tuple(self.dc_lines), tuple(self.commitments),
            tuple(self.sites), tuple(self.routes), tuple(self.tables_read), tuple(self.notes),
            tuple(self.scenarios), generators=tuple(self.generators), profiles=self.profiles,
            load_profiles=tuple(self.load_profiles), resistances=tuple(self.resistances),
            projects=tuple(self.projects), budgets=tuple(self.budgets),
            emergency_ratings=tuple(self.emergency_ratings), ac=self.ac,
            loss_notes=tuple(self.loss_notes), rating_notes=tuple(self.rating_notes),
        )  # fmt: skip
        at_buses, at_corridors = ([r.place for r in rows] for rows in (self.buses, self.corridors))
        places = at_buses, at_corridors, self.dc_line_places, self.scenario_places
        doubts = find_faults(case, self.faults, self.place, *places, self.places)
        self.faults.raise_any()
        for place, what in doubts:
            warn(place, what)
        self._warn_of_assumed_max_new(case)
        apart, self.faults.apart = self.faults.apart, {}
        return with_faulty_set_aside(case, apart)

    def warn_of_large_reactances(self, case: Case) -> None:
        median = sorted(corridor.x_pu for corridor in case.corridors)[len(case.corridors) // 2]
        if median > 2 * case.base_mva / 100:
            warn(
                self.place,
                f"the reactances (median {median:g}) are read as per unit, but look like percent "
                "or ohms. Angles, and their limits, depend on it.",
            )

    def _bus(self, record: Record) -> Bus:
        gen_min = self._number(record, schema.GEN_MIN, stand_in=-1e9)
        demand = self._number(record, schema.DEMAND)
        gen_max = self._number(record, schema.GEN_MAX, stand_in=1e9)
        return Bus(record.text(schema.LABEL), demand, gen_max, gen_min)

    def _corridor(self, record: Record, position: int, labels: Labels) -> Corridor:
        values = record.values
        if values.get(schema.MAX_NEW) is None:
            values = values | {schema.MAX_NEW: schema.ASSUMED_MAX_NEW}
        if values[schema.MAX_NEW] == 0 and values.get(schema.COST) is None:
            values = values | {schema.COST: 0.0}
        record = Record(record.place, values)
        lowest = self._number(record, schema.ANGLE_MIN, stand_in=-inf)
        highest = self._number(record, schema.ANGLE_MAX, stand_in=inf)
        unlimited = lowest == highest == 0  # MATPOWER's convention, which tables inherit
        return Corridor(
            str(values.get(schema.ID, position) or ""),
            labels.resolve(record.text(schema.FROM)),
            labels.resolve(record.text(schema.TO)),
            self._number(record, schema.REACTANCE),
            as_count(self._number(record, schema.EXISTING)),
            self._number(record, schema.CAPACITY),
            self._number(record, schema.COST),
            as_count(self._number(record, schema.MAX_NEW)),
            -inf if unlimited or lowest <= -_FULL_TURN else lowest,
            inf if unlimited or highest >= _FULL_TURN else highest,
        )

    def _number(self, record: Record, column: Column, stand_in: float = 1.0) -> float:
        """The value, or for a faulty one a stand-in that breaks no further rule."""
        value = record.values.get(column)
        if value is None:
            if column in _BLANKS:
                return _BLANKS[column]
            hint = " (write 0 if there is none)" if column in _OFTEN_ZERO else ""
            self.faults.add(record.place, f"{column.key} is missing{hint}")
        return float(value) if isinstance(value, int | float) else stand_in

    def _warn_of_assumed_max_new(self, case: Case) -> None:
        pairs = zip(case.corridors, self.corridors, strict=True)
        ids = [c.id for c, record in pairs if record.values.get(schema.MAX_NEW) is None]
        if ids:
            which = "any corridor" if len(ids) == len(case.corridors) else f"corridor {listed(ids)}"
            warn(
                self.place,
                f"{NO_MAX_NEW} {which}, so the limit on new circuits per corridor (n̄) "
                f"is taken as {schema.ASSUMED_MAX_NEW}. Fill it in, or set --max-new.",
                AssumedMaxNew,
            )


def as_count(number: float) -> Any:
    """An int if the number is whole; otherwise the number, for the rules to refuse."""
    whole = abs(number) < 1e15 and abs(number - round(number)) < 1e-9
    return round(number) if whole else number
