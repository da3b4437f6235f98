"""Join identical circuits into corridors, so that existing and new ones share one."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from itertools import combinations
from math import isclose

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.draft import Draft, Record, as_count
from tep_ampl.formats.joining.circuits import Circuits
from tep_ampl.formats.joining.projects import add_project
from tep_ampl.formats.joining.roles import have_one_origin
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.schema import COST, EXISTING, ID, MAX_NEW, MAX_TOTAL, MIN_NEW
from tep_ampl.network.extras import Commitment, PhaseShift, Route
from tep_ampl.network.operating_data import Resistance
from tep_ampl.network.projects import EmergencyRating
from tep_ampl.network.validation import Faults, listed, quoted, warn

_OF_NEW_CIRCUITS = study.EXCLUSIVE_GROUP, study.BUNDLE, study.REPLACES, study.FIRST_YEAR


def add_corridors(draft: Draft, tables: dict[Table, list[Circuits]]) -> None:
    _count_restated_once(tables, draft.faults)
    rows = [row for own in tables.values() for row in own]
    replaced = _replaced_rows(rows, draft.faults)
    corridors = _merged(rows, set(replaced.values()))
    _apply_total_limits(corridors, draft.faults)
    ids = _ids(corridors, strict=len(corridors) == len(rows) and have_one_origin(tables))
    id_of = dict(zip(corridors, ids, strict=True))
    renamed = {text: id_of[row] for text, row in replaced.items()}
    for corridor, name in id_of.items():
        values = corridor.values
        draft.corridors.append(Record(corridor.place, values | {ID: name}))
        if shift := corridor.number(schema.SHIFT):
            draft.shifts.append(PhaseShift(name, shift))
        if committed := corridor.number(MIN_NEW):
            draft.commitments.append(Commitment(name, as_count(committed)))
        length = values.get(schema.LENGTH)
        km = length if isinstance(length, float) and length >= 0 else None
        if km is not None or corridor.transformer:
            draft.routes.append(Route(name, km, corridor.transformer))
        record = draft.corridors[-1]
        if (resistance := record.number(study.RESISTANCE)) is not None:
            draft.resistances.append(Resistance(name, resistance))
        if rating := record.number(study.EMERGENCY):
            draft.emergency_ratings.append(EmergencyRating(name, rating))
        add_project(draft, name, record, renamed)


def _replaced_rows(rows: list[Circuits], faults: Faults) -> dict[str, Circuits]:
    """The row that each text under `replaces` names. Two tables may both number from 1."""
    texts = {str(text): row.place for row in rows if (text := row.values.get(study.REPLACES))}
    by_id = defaultdict(list)
    for row in rows if texts else ():
        by_id[str(row.values.get(ID) or "")].append(row)
    ids, found = Labels(by_id), {}
    for text, place in texts.items():
        named = by_id.get(ids.resolve(text), [])
        if named := [row for row in named if row.number(EXISTING)] or named[:1]:
            found[text] = named[0]
        if len(named) > 1:
            faults.add(place, f"it replaces {quoted(text)}, but several rows have that id")
    return found


def _count_restated_once(tables: dict[Table, list[Circuits]], faults: Faults) -> None:
    """Count once the existing circuits that two tables give, as a table of candidates may."""
    built: dict[Table, dict[Hashable, list[Circuits]]] = {t: defaultdict(list) for t in tables}
    for table, rows in tables.items():
        for row in rows:
            if row.number(EXISTING):
                built[table][row.ends].append(row)
    for table, other in combinations(tables, 2):
        if have_one_origin((table, other)):
            continue
        shared = [
            (own, theirs)
            for ends, own in built[table].items()
            if (theirs := built[other].get(ends)) and (table.is_new or _alike(own, theirs))
        ]
        differing = [own for own, theirs in shared if _existing(own) != _existing(theirs)]
        for own in differing:
            rule = f"{other.place} also gives these existing circuits, and counts them otherwise"
            faults.add(own[0].place, f"{rule}. Give them in one table")
        if shared and not differing:
            pairs = listed(["-".join(sorted(map(str, own[0].ends))) for own, _ in shared], 4)
            elsewhere = f"are also in {other.name or 'another table'}, and count once"
            warn(table.place, f"the existing circuits of {pairs} {elsewhere}")
            for row in (row for own, _ in shared for row in own):
                row.values[EXISTING] = 0.0


def _existing(rows: list[Circuits]) -> float:
    return sum(row.number(EXISTING) for row in rows)


def _alike(own: list[Circuits], theirs: list[Circuits]) -> bool:
    x = schema.REACTANCE
    return any(
        isclose(a.number(x), b.number(x), rel_tol=0.02) and a.transformer == b.transformer
        for a in own
        for b in theirs
    )


def _is_open(row: Circuits) -> bool:
    return row.values.get(MAX_NEW) != 0


def _merged(rows: list[Circuits], replaced: set[Circuits]) -> list[Circuits]:
    corridors: list[Circuits] = []
    by_design: dict[Hashable, list[Circuits]] = defaultdict(list)
    for row in rows:
        sound = ... not in row.values.values() and row.values[EXISTING] is not None
        apart = row in replaced or row.values.get(study.REPLACES)
        alike = by_design[row.design] if sound and not apart else []
        if target := next((corridor for corridor in alike if _may_join(corridor, row)), None):
            _join(target, row)
        else:
            alike.append(row)
            corridors.append(row)
    return corridors


def _may_join(corridor: Circuits, row: Circuits) -> bool:
    # A table that counts and prices its circuits has a row for each corridor already.
    whole = all(EXISTING in table and COST in table for table in (corridor.table, row.table))
    if whole and have_one_origin((corridor.table, row.table)):
        return False
    if _differ_in_studies(corridor, row):
        return False
    if not (_is_open(corridor) and _is_open(row)):
        return True
    limited = None not in (corridor.values.get(MAX_NEW), row.values.get(MAX_NEW))
    return limited and corridor.values.get(COST) == row.values.get(COST)


def _differ_in_studies(corridor: Circuits, row: Circuits) -> bool:
    """Whether one corridor can't stand for both. A blank resistance is that of the other."""
    rows = corridor, row

    def differ(column: schema.Column) -> bool:
        return len({own.values.get(column) or None for own in rows}) > 1

    resistances = {own.values.get(study.RESISTANCE) for own in rows} - {None}
    if len(resistances) > 1 or differ(study.EMERGENCY):
        return True
    if all(own.number(EXISTING) for own in rows) and differ(study.LAST_YEAR):
        return True
    tied = any(own.values.get(c) for own in rows for c in (study.EXCLUSIVE_GROUP, study.BUNDLE))
    return all(map(_is_open, rows)) and (tied or differ(study.FIRST_YEAR))


def _join(corridor: Circuits, row: Circuits) -> None:
    values = corridor.values
    if row.number(EXISTING):
        values[study.LAST_YEAR] = row.values.get(study.LAST_YEAR)
    sums = {column: corridor.number(column) + row.number(column) for column in (EXISTING, MIN_NEW)}
    if _is_open(row) and _is_open(corridor):
        values[MAX_NEW] = corridor.number(MAX_NEW) + row.number(MAX_NEW)
    elif _is_open(row):
        corridor.place = row.place
        values |= {column: row.values.get(column) for column in (MAX_NEW, MAX_TOTAL, COST)}
        values |= {column: row.values.get(column) for column in _OF_NEW_CIRCUITS}
        values |= {ID: row.values[ID]} if ID in row.values else {}
    values |= sums
    for column in schema.LENGTH, COST, study.RESISTANCE:
        if values.get(column) is None and not (column is COST and _is_open(corridor)):
            values[column] = row.values.get(column)
    corridor.transformer |= row.transformer


def _apply_total_limits(corridors: list[Circuits], faults: Faults) -> None:
    """max_new = the limit on all circuits - those that exist, in it or in a closed one beside."""
    closed: dict[Hashable, float] = defaultdict(float)
    for corridor in corridors:
        if corridor.values.get(MAX_TOTAL) is None and not _is_open(corridor):
            closed[corridor.ends] += corridor.number(EXISTING)
    for corridor in corridors:
        if isinstance(total := corridor.values.get(MAX_TOTAL), float):
            existing = corridor.number(EXISTING) + closed[corridor.ends]
            if total < existing:
                rule = f"the limit on all circuits ({total:g}) is below the {existing:g} that exist"
                faults.add(corridor.place, rule)
            room, stated = max(0.0, total - existing), corridor.values.get(MAX_NEW)
            corridor.values[MAX_NEW] = min(room, stated) if isinstance(stated, float) else room


def _ids(corridors: list[Circuits], strict: bool) -> list[str]:
    """The files' own ids where they are unique, and else the positions."""
    ids = [str(row.values.get(ID, c) or "") for c, row in enumerate(corridors, 1)]
    if strict and not any(ID in row.table and row.table[ID].heading.loose for row in corridors):
        return ids  # a repeated or missing id is a fault
    counts = Counter(ids)
    ids = [name if name and counts[name] == 1 else str(c) for c, name in enumerate(ids, 1)]
    return ids if len(set(ids)) == len(ids) else [str(c) for c in range(1, len(ids) + 1)]
