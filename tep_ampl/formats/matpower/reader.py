"""A case from a MATPOWER file."""

import re
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.matpower.branches import Branches
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.columns import NOTES, TIE_REACTANCE
from tep_ampl.formats.matpower.matrices import Struct
from tep_ampl.formats.matpower.scenarios import add_scenarios
from tep_ampl.formats.matpower.script import Script
from tep_ampl.formats.text import one_line, read_script
from tep_ampl.network.case import Case
from tep_ampl.network.validation import check_size


def read_matpower(path: Path) -> Case:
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
    struct = Struct(script.matrices, path, draft.faults)
    draft.notes += map(one_line, struct.texts(NOTES))
    buses = Buses(struct)
    buses.fill(draft)
    Branches(buses, script.numbers.get(TIE_REACTANCE)).fill(draft)
    add_scenarios(draft, buses)
    draft.tables_read += struct.tables_read()
    case = draft.finish()
    buses.warn_of_omissions()
    struct.warn_of_omissions()
    return case


def _comment(text: str, name: str) -> str:
    return text.partition(f"\n% {name}: ")[2].partition("\n")[0].strip()
