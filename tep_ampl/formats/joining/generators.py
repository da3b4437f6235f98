"""The units of a case, from the rows of its tables of generators."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import fsum, isclose

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.columns import scaled
from tep_ampl.formats.draft import Record
from tep_ampl.formats.joining.buses import Buses, is_within_bus
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping.vocabulary import GENERATORS
from tep_ampl.network.faults import UNPRINTABLE
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.validation import MAX_LABEL_LENGTH, listed, named, quoted, warn

_Placed = tuple[Generator, str]


def add_generators(buses: Buses, values: Values, steps: list[tuple[study.CostStep, str]]) -> None:
    """Keep the rows as units, if any table names them or says more of them than their power."""
    tables = [t for t in buses.records if t.role == GENERATORS and schema.GEN_MAX in t]
    draft, units = buses.draft, []
    if any(map(_tells_of_units, tables)):
        units = [unit for table in tables for unit in _units_of(table, buses, values)]
    units = list(_with_own_names(units))
    names, own_steps = Labels(unit.id for unit, _ in units), defaultdict(list)
    dropped = {record.text(study.GENERATOR) for record in buses.dropped_units}
    for step, place in steps:
        if step.generator not in names and step.generator not in dropped:
            draft.faults.add(place, f"unknown generator {quoted(step.generator)}")
        own_steps[names.resolve(step.generator)].append((step.from_mw, step.cost_per_mwh))
    for unit, place in units:
        unit = _with_sound_minimum(unit, place)
        draft.generators.append(unit._replace(cost_steps=tuple(sorted(own_steps[unit.id]))))
        draft.places["generators"].append(place)
    for table in (table for table in tables if study.WITHIN_BUS in table):
        _warn_of_shared_limits(table, buses)


def _warn_of_shared_limits(table: Table, buses: Buses) -> None:
    at_bus = defaultdict(list)
    for record in filter(is_within_bus, buses.records[table]):
        at_bus[buses.label_of(record)].append(record)
    differing = [bus for bus, units in at_bus.items() if bus and _differs(buses.first[bus], units)]
    if differing:
        warn(
            table.place,
            f"the units of {named('bus', 'buses', differing)} don't add up to the limits in the "
            "table of buses, which hold: the units share them in proportion",
        )


def _differs(bus: Record, units: list[Record]) -> bool:
    return not all(
        isclose(bus.number(c) or 0, fsum(unit.number(c) or 0 for unit in units), abs_tol=1e-9)
        for c in (schema.GEN_MAX, schema.GEN_MIN)
    )


def _tells_of_units(table: Table) -> bool:
    filled = {c for c in study.OF_UNITS if c in table and table.cells(table[c].at)}
    if filled != {study.GENERATOR}:
        return bool(filled)
    # Names that repeat are kinds of plant, and say nothing of a unit.
    return not table.varies and len(table.texts(table[study.GENERATOR].at)) == len(table.rows)


def _units_of(table: Table, buses: Buses, values: Values) -> Iterator[_Placed]:
    """A table's units. One whose size varies by year or scenario has its largest."""
    most, least = (values.largest(table, column) for column in (schema.GEN_MAX, schema.GEN_MIN))
    in_service = set(map(id, buses.records[table]))
    found: dict[object, _Placed] = {}
    for r, record in enumerate(buses.all_records[table]):
        if id(record) not in in_service or not (bus := buses.label_of(record)):
            continue
        count = record.number(schema.UNITS)
        high, low = (scaled(mw[r], 1 if count is None else count) for mw in (most, least))
        unit = Generator(
            record.text(study.GENERATOR), bus, high, low,
            record.number(study.PRICE), record.text(study.PROFILE),
            record.year(study.UNIT_FIRST_YEAR), record.year(study.UNIT_LAST_YEAR),
        )  # fmt: skip
        key = unit._replace(gen_max_mw=0, gen_min_mw=0) if table.key_at else r
        if key not in found or unit.gen_max_mw > found[key][0].gen_max_mw:
            found[key] = unit, record.place
    at_bus = Counter(unit.bus for unit, _ in found.values())
    if table.varies and (shared := [bus for bus, count in at_bus.items() if count > 1]):
        warn(
            table.place,
            f"in each year and scenario, the units of bus {listed(shared)} share its generation "
            "in proportion to their largest sizes. To vary one alone, give it a profile, a "
            "first_year or a last_year",
        )
    yield from found.values()


def _with_own_names(units: list[_Placed]) -> Iterator[_Placed]:
    """Name a unit that has no name after its bus, and number those that share one."""
    taken, seen, renamed = {unit.id for unit, _ in units}, Counter[str](), {}
    for unit, place in units:
        name = stem = _as_label(unit.id) or _as_label(f"gen {unit.bus}")
        seen[stem] += 1
        if seen[stem] > 1 or (stem != unit.id and stem in taken):
            while (name := f"{stem[: MAX_LABEL_LENGTH - 10]} #{seen[stem]}") in taken:
                seen[stem] += 1
        if unit.id and name != unit.id:
            renamed[f"{quoted(unit.id)} as {quoted(name)}"] = place
        taken.add(name)
        yield unit._replace(id=name), place
    if renamed:
        what = "a generator's name is repeated, or is no short line of text, so it is read"
        warn(next(iter(renamed.values())), f"{what} {listed(list(renamed), 3)}")


def _as_label(text: str) -> str:
    return UNPRINTABLE.sub(" ", text)[:MAX_LABEL_LENGTH].strip()


def _with_sound_minimum(unit: Generator, place: str) -> Generator:
    """Only a bus's own range is refused, since its units share that."""
    if unit.gen_min_mw <= unit.gen_max_mw:
        return unit
    if unit.gen_min_mw:
        warn(place, "gen_min_mw is above gen_max_mw, so the bus's other units make up the rest")
    return unit._replace(gen_min_mw=unit.gen_max_mw)
