"""The corridors of a case, from the rows of its tables of circuits."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from itertools import combinations
from math import isclose

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.cells import Labels
from tep_ampl.formats.circuit_values import (
    mean_resistance,
    unlike_ratings_notes,
    unlike_resistances_notes,
)
from tep_ampl.formats.draft import Draft, Record, as_count
from tep_ampl.formats.joining.circuits import Circuits
from tep_ampl.formats.joining.merging import is_open, merged
from tep_ampl.formats.joining.projects import add_project
from tep_ampl.formats.joining.roles import have_one_origin
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.schema import EXISTING, ID, MAX_NEW, MAX_TOTAL, MIN_NEW
from tep_ampl.network.extras import Commitment, PhaseShift, Route
from tep_ampl.network.operating_data import Resistance
from tep_ampl.network.projects import EmergencyRating
from tep_ampl.network.study_rules import rating_rules, resistance_rules
from tep_ampl.network.validation import MAX_REACTANCE, Faults, listed, quoted, warn


def add_corridors(draft: Draft, tables: dict[Table, list[Circuits]]) -> None:
    _count_restated_once(tables, draft.faults)
    rows = [row for own in tables.values() for row in own]
    replaced = _replaced_rows(rows, draft.faults)
    members = merged(rows, set(replaced.values()))
    corridors = list(members)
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
        add_project(draft, name, draft.corridors[-1], renamed)
    rows_of = [(name, members[corridor]) for corridor, name in id_of.items()]
    _add_resistances(draft, rows_of)
    _add_ratings(draft, rows_of)


def _add_resistances(draft: Draft, corridors: list[tuple[str, list[Circuits]]]) -> None:
    """A blank is that of the corridor's other rows."""
    faults, unlike = draft.faults.about(study.RESISTANCE.key), []
    for name, rows in corridors:
        given = [row for row in rows if isinstance(row.values.get(study.RESISTANCE), float)]
        own = {row: row.number(study.RESISTANCE) for row in given}
        for row, r_pu in own.items():
            faults.add_all(row.place, *resistance_rules(Resistance(name, r_pu)))
        if own and all(0 <= r_pu <= MAX_REACTANCE for r_pu in own.values()):
            old = [(own[row], row.number(EXISTING)) for row in own if row.number(EXISTING) > 0]
            new = [(own[row], max(row.number(MAX_NEW), 1)) for row in own]
            draft.resistances.append(Resistance(name, mean_resistance(old or new)))
        if len(set(own.values())) > 1:
            unlike.append(name)
    draft.loss_notes += unlike_resistances_notes(unlike)


def _add_ratings(draft: Draft, corridors: list[tuple[str, list[Circuits]]]) -> None:
    """The lowest of a corridor's rows, where a blank or 0 is the normal rating."""
    faults, unlike = draft.faults.about(study.EMERGENCY.key), []
    for name, rows in corridors:
        given = {row: mw for row in rows if (mw := row.number(study.EMERGENCY))}
        for row, mw in given.items():
            faults.add_all(row.place, *rating_rules(EmergencyRating(name, mw)))
        ratings = {given.get(row, row.number(schema.CAPACITY)) for row in rows}
        if given and min(ratings) > 0:
            draft.emergency_ratings.append(EmergencyRating(name, min(ratings)))
        if given and len(ratings) > 1:
            unlike.append(name)
    draft.rating_notes += unlike_ratings_notes(unlike)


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


def _apply_total_limits(corridors: list[Circuits], faults: Faults) -> None:
    """max_new = the limit on all circuits - those that exist, in it or in a closed one beside."""
    closed: dict[Hashable, float] = defaultdict(float)
    for corridor in corridors:
        if corridor.values.get(MAX_TOTAL) is None and not is_open(corridor):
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
