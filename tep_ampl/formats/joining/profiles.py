"""The profiles of a case, and the shares of its loads that follow them."""

from collections import defaultdict
from math import fsum

import numpy as np

from tep_ampl.formats import study_schema as study
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.joining.asides import drop_named_totals
from tep_ampl.formats.joining.buses import Buses
from tep_ampl.formats.joining.series import Series, matrix, row_names
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import GENERATORS, LOADS
from tep_ampl.formats.schema import DEMAND, LABEL
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.operating_data import LoadProfile, Profiles
from tep_ampl.network.validation import Faults, listed, quoted, warn


def read_profiles(table: Table, values: Values) -> Series:
    keys = [found.at for found in table.rivals.get(study.SCENARIO_NAME, [])]
    if keys and len(table.used) > len(keys):
        table.rows = [row for row in table.rows if not _is_note(row, keys[0])]
        drop_named_totals(table, keys[0])
    columns = table.rivals.get(study.FACTOR, [])
    factors = matrix(table, columns, values)
    if (blank := np.isnan(factors)).any():
        row, column = np.argwhere(blank)[0]
        name = quoted(table.shown_names[columns[column].at])
        what = f"a blank factor is taken as 1: here under {name}, and {blank.sum():,} in all"
        warn(table.place_of(table.rows[row]), what)
    header = Row(table.line, table.shown_names)
    names = [table.text(header, found.at) for found in columns]
    return Series.of(table, row_names(table, keys), names, np.where(blank, 1, factors), values)


def _is_note(row: Row, key: int) -> bool:
    """Whether a row is a remark, such as `Source: the operator`, and no scenario."""
    text = row.at(key)
    worded = isinstance(text, str) and (text.startswith("#") or text.count(" ") > 1)
    return worded and len(row.filled) == 1 and not str(text)[0].isdigit()


def add_profiles(draft: Draft, parts: list[Series]) -> None:
    """Join the tables of profiles side by side, by the names of their rows."""
    if not (parts := [part for part in parts if part.scenarios]):
        return
    first, factors = parts[0], []
    hours = None
    for part in parts:
        order = _in_order_of(first, part, draft.faults)
        factors.append(part.factors[order])
        if part.hours is not None and hours is not None and (part.hours[order] != hours).any():
            draft.faults.add(part.table.place, "its hours differ from those of the other profiles")
        hours = hours if part.hours is None else part.hours[order]
    names = [name for part in parts for name in part.names]
    draft.profiles = Profiles(first.scenarios, hours, names, np.hstack(factors))
    for year in {part.year for part in parts if part.year is not None and draft.buses}:
        draft.scenarios.append(ScenarioRow("", year, draft.buses[0].text(LABEL)))
        draft.scenario_places.append(first.table.place)
    draft.places["profiles"] = [first.table.place_of(row) for row in first.table.rows]


def _in_order_of(first: Series, other: Series, faults: Faults) -> list[int]:
    if other.scenarios == first.scenarios:
        return list(range(len(first.scenarios)))
    position = {name: r for r, name in enumerate(other.scenarios)}
    if sorted(other.scenarios) != sorted(first.scenarios):
        odd = listed([quoted(name) for name in sorted({*first.scenarios} ^ {*position})], 3)
        rule = f"its rows must name the same scenarios as those of {first.table.place}, once each"
        faults.add(other.table.place, f"{rule}. Only one table has {odd}" if odd else rule)
    return [position.get(name, 0) for name in first.scenarios]


def add_load_profiles(buses: Buses, values: Values, stated: list[tuple[LoadProfile, str]]) -> None:
    """Share out each bus's demand by profile. A load that names none has its bus's."""
    draft = buses.draft
    tables = [table for table in buses.records if table.role != GENERATORS]
    of_bus: dict[str, tuple[str, str]] = {}
    loads: dict[str, list[tuple[str, float, str]]] = defaultdict(list)
    for table in tables if any(study.PROFILE in table for table in tables) else ():
        in_service, sizes = set(map(id, buses.records[table])), values.largest(table, DEMAND)
        for record, mw in zip(buses.all_records[table], sizes, strict=True):
            name = record.text(study.PROFILE)
            if id(record) not in in_service or not (name or table.role == LOADS):
                continue
            if table.role == LOADS:
                loads[buses.label_of(record)].append((name, mw, record.place))
            elif of_bus.setdefault(buses.label_of(record), (name, record.place))[0] != name:
                draft.faults.add(record.place, "another row gives this bus another profile")
    rows = []
    for bus in (bus for bus in buses.first if bus in of_bus or bus in loads):
        usual, place = of_bus.get(bus, ("", ""))
        parts: dict[str, list[float]] = defaultdict(list)
        places = {usual: place}
        for name, mw, own_place in loads.get(bus) or [("", 1.0, place)]:
            parts[name or usual].append(mw)
            places.setdefault(name, own_place)
        for name, share in _shares(parts, draft.faults, places).items():
            rows.append((LoadProfile(bus, name, share), places[name]))
    if any(table.varies and study.PROFILE in table for table in tables) and (
        mixed := list(dict.fromkeys(row.bus for row, _ in rows if row.share != 1))
    ):
        what = f"the loads of bus {listed(mixed)} keep the same shares in every year and scenario"
        warn(draft.place, what)
    for row, place in (*rows, *stated):
        draft.load_profiles.append(row._replace(bus=buses.resolve(row.bus)))
        draft.places["load_profiles"].append(place)


def _shares(
    parts: dict[str, list[float]], faults: Faults, places: dict[str, str]
) -> dict[str, float]:
    """The share of one bus's demand for each profile, from its loads' MW."""
    sums = {name: fsum(mws) for name, mws in parts.items()}
    if len(sums) == 1:
        return {name: 1.0 for name in sums if name}
    if total := fsum(sums.values()):
        return {name: mw / total for name, mw in sums.items() if name and mw}
    for name in (name for name, mw in sums.items() if name and mw):
        rule = "the loads of this bus add up to 0 but follow different profiles"
        faults.add(places[name], f"{rule}. Make the negative one a generator")
    return {}
