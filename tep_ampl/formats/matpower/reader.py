"""A case from a MATPOWER file."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.mapping.model import CaseMap, Contents
from tep_ampl.formats.matpower.branches import Branches
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.columns import NOTES, TIE_REACTANCE
from tep_ampl.formats.matpower.mapping import Fields
from tep_ampl.formats.matpower.matrices import Struct
from tep_ampl.formats.matpower.scenarios import add_scenarios
from tep_ampl.formats.matpower.script import Script
from tep_ampl.formats.text import one_line, read_script
from tep_ampl.network.case import Case
from tep_ampl.network.validation import check_size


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
    if notes := script.matrices.pop(NOTES, None):
        draft.notes += [
            one_line(e) for row in notes.rows for e in row.entries if isinstance(e, str)
        ]
    fields = Fields(script.matrices, script.version)
    return Contents(fields.guess, partial(_apply, draft, fields, script.numbers.get(TIE_REACTANCE)))


def _apply(draft: Draft, fields: Fields, tie_reactance: float | None, mapping: CaseMap) -> Case:
    draft.base_mva = mapping.base_mva or draft.base_mva
    draft.cost_unit = mapping.cost_unit or draft.cost_unit
    struct = Struct(fields, mapping, Path(draft.place), draft.faults)
    buses = Buses(struct)
    buses.fill(draft)
    Branches(buses, tie_reactance).fill(draft)
    add_scenarios(draft, buses)
    draft.tables_read += struct.tables_read()
    case = draft.finish()
    buses.warn_of_omissions()
    struct.warn_of_omissions()
    return replace(case, outage_notes=tuple(struct.outage_notes()))


def _comment(text: str, name: str) -> str:
    return text.partition(f"\n% {name}: ")[2].partition("\n")[0].strip()
