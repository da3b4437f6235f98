"""The corridors of a MATPOWER case: its branches, and PowerModels' candidates in `ne_branch`."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from tep_ampl.formats import schema
from tep_ampl.formats.columns import scaled
from tep_ampl.formats.draft import Draft, Record, Value
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.matrices import Item
from tep_ampl.network.extras import Commitment, PhaseShift, Route


class _Circuit(NamedTuple):
    corridor: str  # the id that a file of ours gives it, or ""
    from_bus: str
    to_bus: str
    x_pu: float
    capacity_mw: float
    angle_min_deg: float
    angle_max_deg: float
    shift_deg: float


class Rows(NamedTuple):
    """Those of one corridor."""

    old: list[Item]
    new: list[Item]


class Branches:
    def __init__(self, buses: Buses, tie_reactance: float | None) -> None:
        self.buses, self.struct, self.tie_reactance = buses, buses.struct, tie_reactance
        self.items = {table: list(self.struct.items(table)) for table in ("branch", "ne_branch")}
        self.rows: dict[str, Rows] = {}  # by corridor
        self.idle: list[Item] = []  # the branches that are out of service
        # MATPOWER gives a line the tap 0. A file that never does so gives it 1.
        taps = (item.fields["tap"] for item in self.items["branch"] or self.items["ne_branch"])
        self.line_taps = (0,) if 0 in taps else (0, 1)

    def fill(self, draft: Draft) -> None:
        """Add a corridor for each set of identical rows, named for the first of them."""
        existing: dict[_Circuit, list[Item]] = defaultdict(list)
        for item, circuit in self._circuits("branch"):
            existing[circuit].append(item)
        candidates: dict[tuple[_Circuit, float], list[Item]] = defaultdict(list)
        for item, circuit in self._circuits("ne_branch"):
            candidates[circuit, item.fields["construction_cost"]].append(item)
        for (circuit, _), new in candidates.items():
            self._add(draft, circuit, existing.pop(circuit, []), new)
        for circuit, old in existing.items():
            self._add(draft, circuit, old, [])

    def _add(self, draft: Draft, circuit: _Circuit, old: list[Item], new: list[Item]) -> None:
        items = [*new, *old]
        name = circuit.corridor or f"{'ne' if new else 'b'}{items[0].number}"
        self.rows[name] = Rows(old, new)
        values: dict[schema.Column, Value] = {
            schema.ID: name,
            schema.FROM: circuit.from_bus,
            schema.TO: circuit.to_bus,
            schema.REACTANCE: circuit.x_pu,
            schema.EXISTING: len(old),
            schema.CAPACITY: circuit.capacity_mw,
            schema.COST: items[0].fields.get("construction_cost", 0.0),
            schema.MAX_NEW: sum(item.fields["br_status"] != 0 for item in new),
            schema.ANGLE_MIN: circuit.angle_min_deg,
            schema.ANGLE_MAX: circuit.angle_max_deg,
        }
        draft.corridors.append(Record(items[0].place, values))
        if circuit.shift_deg:
            draft.shifts.append(PhaseShift(name, circuit.shift_deg))
        if committed := sum(bool(item.known("committed")) for item in new):
            draft.commitments.append(Commitment(name, committed))
        lengths = (km for item in items if (km := item.known("length_km")) is not None)
        route = Route(name, next(lengths, None), any(map(self._is_transformer, items)))
        if route != Route(name):
            draft.routes.append(route)

    def _circuits(self, table: str) -> Iterator[tuple[Item, _Circuit]]:
        for item in self.items[table]:
            fields, name = item.fields, item.text("corridor")
            # We write a closed corridor as a candidate that is out of service, to keep its data.
            if fields["br_status"] == 0 and not (name and table == "ne_branch"):
                self.struct.leave_out(table, item)
                if table == "branch":
                    self.idle.append(item)
            elif ends := self.buses.ends(item):
                if fields["tap"] < 0:
                    self.struct.faults.add(item.place, "the tap ratio must not be negative")
                tie = fields["br_x"] == self.tie_reactance
                x_pu = 0.0 if tie else scaled(fields["br_x"], abs(fields["tap"]) or 1)
                limits = fields["rate_a"] or inf, fields["angmin"], fields["angmax"]
                yield item, _Circuit(name, *ends, x_pu, *limits, fields["shift"])

    def _is_transformer(self, item: Item) -> bool:
        if (stated := item.known("transformer")) is not None:
            return bool(stated)
        fields = item.fields
        levels = {self.buses.kv.get(fields[end]) for end in ("f_bus", "t_bus")} - {None}
        return fields["tap"] not in self.line_taps or fields["shift"] != 0 or len(levels) > 1
