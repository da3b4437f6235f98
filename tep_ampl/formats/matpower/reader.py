"""A case from a MATPOWER file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.mapping.model import CaseMap, Contents
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.ac import with_ac_data
from tep_ampl.formats.matpower.branches import Branches
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.circuit_data import with_circuit_data
from tep_ampl.formats.matpower.mapping import Entry, Fields
from tep_ampl.formats.matpower.matlab import Matrix, Row
from tep_ampl.formats.matpower.matrices import Struct
from tep_ampl.formats.matpower.own_tables import with_own_tables
from tep_ampl.formats.matpower.scenarios import add_scenarios
from tep_ampl.formats.matpower.script import Script
from tep_ampl.formats.matpower.units import Units
from tep_ampl.formats.text import one_line, read_script
from tep_ampl.network.case import Case
from tep_ampl.network.set_aside import FLAG_OF_COLUMN
from tep_ampl.network.validation import check_size


class _Marks(NamedTuple):
    """What a file of ours says about its own matrices."""

    tie_reactance: float | None
    has_units: bool
    has_ac: bool


def open_matpower(path: Path) -> Contents:
    text = read_script(path)
    script = Script(text, str(path))
    for name in "bus", "gen":
        if name not in script.matrices:
            raise InputError(f"{path}: not a MATPOWER case: it has no matrix mpc.{name}")
    check_size(str(path), len(script.matrices["bus"].rows))
    name = Path(re.sub(r"(?i)\.gz$", "", path.name)).stem
    draft = Draft(str(path), name, base_mva=script.numbers.get("baseMVA", 100.0))
    if "baseMVA" not in script.numbers:
        draft.faults.add(draft.place, "mpc.baseMVA is missing")
    draft.cost_unit, draft.source = (_comment(text, name) for name in ("Cost unit", "Source"))
    if notes := script.matrices.pop(columns.NOTES, None):
        draft.notes += [
            one_line(e) for row in notes.rows for e in row.entries if isinstance(e, str)
        ]
    fields = Fields(script.matrices, script.version)
    dc_only = f"\n{columns.DC_ONLY_COMMENT}" in text[:1000]
    has_ac = not dc_only and script.numbers.get(columns.HAS_AC_DATA, 1) != 0
    marks = _Marks(script.numbers.get(columns.TIE_REACTANCE), not dc_only, has_ac)
    return Contents(fields.guess, partial(_apply, draft, fields, marks))


def case_from_arrays(
    place: str, name: str, base_mva: float, arrays: Mapping[str, Iterable[Iterable[Entry]]],
    row_names: Mapping[str, Sequence[str]] | None = None, has_ac: bool = True,
) -> Case:  # fmt: skip
    """The case that a .m file with these fields would give, such as `bus`, `gen` and `bus_name`.

    `row_names` are what messages call the rows of a matrix, such as "line 7".
    """
    matrices = {"bus": Matrix(0, []), "gen": Matrix(0, [])}
    for field, rows in arrays.items():
        entries = ([e if isinstance(e, str) else float(e) for e in row] for row in rows)
        matrices[field] = Matrix(0, [Row(0, row) for row in entries])
    check_size(place, len(matrices["bus"].rows))
    fields = Fields(matrices, "2")
    for field, matrix in matrices.items():
        numbered = [f"{field} {at + 1}" for at in range(len(matrix.rows))]
        fields.row_names[field] = (row_names or {}).get(field, numbered)
    draft = Draft(place, name, base_mva=base_mva)
    return _apply(draft, fields, _Marks(None, True, has_ac), fields.guess())


def _apply(draft: Draft, fields: Fields, marks: _Marks, mapping: CaseMap) -> Case:
    draft.base_mva = mapping.base_mva or draft.base_mva
    draft.cost_unit = mapping.cost_unit or draft.cost_unit
    draft.faults.keep_apart(FLAG_OF_COLUMN)
    struct = Struct(fields, mapping, Path(draft.place), draft.faults)
    buses = Buses(struct)
    buses.fill(draft)
    branches = Branches(buses, marks.tie_reactance)
    branches.fill(draft)
    add_scenarios(draft, buses)
    draft.tables_read += struct.tables_read()
    case = draft.finish()

    # What only some studies need, now that the rows are known to be sound.
    units = Units(buses, case)
    case = with_circuit_data(case, branches)
    if marks.has_units:
        serving = units.serving()
        draft.places["generators"] = [place for place, _ in serving]
        generators = tuple(unit for _, unit in serving)
        case = replace(case, generators=generators, price_notes=tuple(units.notes()))
    case = with_own_tables(case, buses, draft)
    if marks.has_ac:
        case = with_ac_data(case, branches, units)
    buses.warn_of_omissions()
    struct.warn_of_omissions()
    return replace(case, outage_notes=tuple(struct.outage_notes()))


def _comment(text: str, name: str) -> str:
    return text.partition(f"\n% {name}: ")[2].partition("\n")[0].strip()
