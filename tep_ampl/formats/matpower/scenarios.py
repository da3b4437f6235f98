"""`mpc.scenarios`, a field of ours that MATPOWER ignores."""

from tep_ampl.formats.draft import Draft, as_count
from tep_ampl.formats.matpower.buses import Buses
from tep_ampl.formats.matpower.columns import SCENARIOS
from tep_ampl.formats.matpower.matrices import is_blank, text_of
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.powers import POWER_FIELDS
from tep_ampl.network.validation import check_size, quoted


def add_scenarios(draft: Draft, buses: Buses) -> None:
    struct = buses.struct
    if not (matrix := struct.matrices.get(SCENARIOS)):
        return
    names = [name.lower() for name in matrix.column_names]
    check_size(draft.place, scenario_rows=len(matrix.rows))
    for at, row in enumerate(matrix.rows):
        place = struct.place_of(SCENARIOS, at)
        if len(row.entries) != len(names):
            draft.faults.add(place, f"the row has {len(row.entries)} columns, not {len(names)}")
            continue
        given = {name: e for name, e in zip(names, row.entries, strict=True) if not is_blank(e)}
        bus, year = given.get("bus", ""), given.get("year")
        if isinstance(bus, str) or bus not in buses.labels:
            draft.faults.add(place, f"unknown bus {quoted(text_of(bus))}")
        elif bus not in buses.isolated:
            year = as_count(year) if isinstance(year, float) else year
            keys = text_of(given.get("scenario", "")), year, buses.labels[bus]
            powers = {name: given.get(name) for name in (*POWER_FIELDS, "hours")}
            # The rules refuse text where a number should be.
            draft.scenarios.append(ScenarioRow(*keys, **powers))  # type: ignore[arg-type]
            draft.scenario_places.append(place)
