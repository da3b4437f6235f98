"""The standard sheets: flows, buses, cuts, progress and the run."""

import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from importlib import metadata
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tep_ampl.answers.reasons import past_limit
from tep_ampl.evaluation.powerflow import TOLERANCE_MW, PowerFlow
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.report.sheet import (
    MW,
    PERCENT,
    SECONDS,
    Cell,
    Chart,
    Mark,
    Remark,
    Sheet,
    number_format_for,
)
from tep_ampl.report.wording import Judged, dc_verdict, peak_of
from tep_ampl.runtime.run import Progress, RunOptions, available_cores

OVERLOADED = 1 + 1e-6
NEARLY_FULL = 0.99
CORRIDOR = ["Corridor", "From", "To"]
SHIFT = "Phase shift"
FORCED = ["Flow if all load is served", "Loading if all load is served"]


def cost_format(case: Case) -> str:
    return number_format_for(c.cost for c in case.corridors)


def corridor_names(corridor: Corridor) -> list[str]:
    return [corridor.id, corridor.from_bus, corridor.to_bus]


def added_format(check: PowerFlow) -> str:
    return "0" if check.whole else "0.000"


def dc_note(check: Judged) -> Remark:
    return Remark(dc_verdict(check), peak_of(check))


def loading_mark(loading: float) -> Mark | None:
    return "bad" if loading > OVERLOADED else "warn" if loading >= NEARLY_FULL else None


def _state(loading: float, past_a_limit: bool) -> tuple[str | None, Mark | None]:
    if (mark := loading_mark(loading)) == "bad":
        return "overloaded", mark
    if past_a_limit:
        return "past its angle limit", "bad"
    return "full" if mark else None, mark


def flows_sheet(check: PowerFlow, name: str = "Flows", title: str = "") -> Sheet:
    """Every corridor with a circuit, the most loaded first."""
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    past, shifts = past_limit(check), check.case.shift_deg
    for c in np.argsort(-check.forced_loading.round(6), kind="stable"):
        corridor, added = check.case.corridors[c], check.plan[c]
        if circuits := corridor.existing + added:
            state, mark = _state(check.forced_loading[c], past[c])
            if mark:
                marks[len(rows)] = mark
            capacity = circuits * corridor.capacity_mw
            rows.append(
                [*corridor_names(corridor), corridor.existing, added, capacity, check.flow[c]]
                + [check.loading[c], check.forced_flow[c], check.forced_loading[c], state]
                + [shifts[c] or None]
            )
    columns = [*CORRIDOR, "Existing", "Added", "Capacity", "Flow", "Loading", *FORCED, "State"]
    table = pd.DataFrame(rows, columns=[*columns, SHIFT])
    if table[SHIFT].isna().all():
        table = table.drop(columns=SHIFT)
    notes = [dc_note(check), "A flow is the whole corridor's, positive from From to To."]
    if check.shed_mw or check.spill_mw:
        notes[1] += " Flow and Loading are after the least shedding."
    else:
        table = table.drop(columns=FORCED)
    megawatts = ["Capacity", "Flow", FORCED[0]]
    formats = dict.fromkeys(megawatts, MW) | dict.fromkeys(["Loading", FORCED[1]], PERCENT)
    return Sheet(
        name,
        title or f"{check.case.name}: flows and loadings",
        table,
        notes,
        formats | {"Added": added_format(check), SHIFT: "0.00"},
        dict.fromkeys(megawatts, "MW") | {SHIFT: "degrees"},
        marks,
        about=(check,),
        purpose="The DC power flow on each corridor under our plan, the most loaded first.",
    )


def dc_lines_sheet(check: PowerFlow) -> Sheet:
    rows = []
    for line, sent in zip(check.case.dc_lines, check.dc_flow, strict=True):
        loss = line.loss_mw + line.loss_share * sent
        rows.append([*line[:3], line.min_mw, line.max_mw, sent, loss, sent - loss])
    megawatts = ["Least", "Most", "Sent", "Lost", "Received"]
    return Sheet(
        "DC lines",
        f"{check.case.name}: flows on the DC lines",
        pd.DataFrame(rows, columns=["DC line", "From", "To", *megawatts]),
        [
            dc_note(check),
            "Power is sent at From and received at To. The DC check chooses how much.",
        ],
        dict.fromkeys(megawatts, MW),
        dict.fromkeys(megawatts, "MW"),
        about=(check,),
    )


def circuit_flows_sheet(
    check: PowerFlow,
    values: Mapping[str, Mapping[tuple[int, ...], float]],
    name: str = "Circuit flows",
    title: str = "",
) -> Sheet:
    """A model's own flow on each circuit of the corridors where it builds.

    `values` are the variables of a model with a binary per circuit.
    """
    most = int(max(check.plan, default=0))
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for c, (corridor, added) in enumerate(zip(check.case.corridors, check.plan, strict=True), 1):
        if not added:
            continue
        old = None
        if corridor.existing:
            old = values.get("ExistingFlow", {}).get((c,), 0.0) / corridor.existing
        new = [values.get("NewFlow", {}).get((c, k), 0.0) for k in range(1, int(added) + 1)]
        flows = new if old is None else [old, *new]
        equal = max(flows) - min(flows) <= 100 * TOLERANCE_MW
        if not equal:
            marks[len(rows)] = "warn"
        start = [*corridor_names(corridor), corridor.existing, added, corridor.capacity_mw, old]
        rows.append([*start, *new, *[None] * (most - len(new)), equal])
    megawatts = ["Capacity", "Each existing", *(f"New {k}" for k in range(1, most + 1))]
    return Sheet(
        name,
        title or f"{check.case.name}: the model's flow on each circuit",
        pd.DataFrame(rows, columns=[*CORRIDOR, "Existing", "Added", *megawatts, "Equal"]),
        [dc_note(check)],
        dict.fromkeys(megawatts, MW),
        dict.fromkeys(megawatts, "MW"),
        marks,
        about=(check,),
        purpose="Whether parallel circuits carry equal flows in our solution of a relaxation.",
    )


def buses_sheet(check: PowerFlow, name: str = "Buses", title: str = "") -> Sheet:
    buses = check.case.buses
    megawatts: dict[str, Any] = {
        "Demand": [bus.demand_mw for bus in buses],
        "Minimum generation": [bus.gen_min_mw for bus in buses],
        "Maximum generation": [bus.gen_max_mw for bus in buses],
        "Generation": check.generation,
        "Shed": check.shed,
        "Stranded": check.spill,
    }
    for rare in ("Minimum generation", "Stranded"):
        if not np.any(np.abs(megawatts[rare]) > TOLERANCE_MW):
            del megawatts[rare]
    angles = {"Angle": np.degrees(check.angle), "Island": check.island + 1}
    short = np.flatnonzero(check.shed + check.spill > TOLERANCE_MW)
    return Sheet(
        name,
        title or f"{check.case.name}: buses",
        pd.DataFrame({"Bus": [bus.label for bus in buses], **megawatts, **angles}),
        [dc_note(check), "Angles are measured from the first bus of each island."],
        dict.fromkeys(megawatts, MW) | {"Angle": "0.00"},
        dict.fromkeys(megawatts, "MW") | {"Angle": "degrees"},
        dict.fromkeys(short.tolist(), "bad"),
        about=(check,),
        purpose="The demand, generation and voltage angle at each bus under our plan.",
    )


def cuts_sheet(
    case: Case, cuts: Sequence[Cut], name: str = "Cuts", title: str = "", notes: Sequence[str] = ()
) -> Sheet:
    ends = [corridor.ends for corridor in case.corridors]  # each condition has a copy of them all
    rows = [
        [t, cut.kind, cut.text, "angle" if cut.angles else "flow", cut.limit, cut.big_m]
        + [", ".join(ends[c % len(ends)] for c in cut.switches)]
        for t, cut in enumerate(cuts, 1)
    ]
    radians = ["Limit", "Big M"]
    return Sheet(
        name,
        title or f"{case.name}: cycles and cuts",
        pd.DataFrame(rows, columns=["Cut", "Kind", "Buses", "Form", *radians, "Binds if built"]),
        notes,
        dict.fromkeys(radians, "0.0000"),
        dict.fromkeys(radians, "radians"),
        purpose="The cycles and angular cuts that were added to the model.",
    )


def figure_sheet(
    images: Sequence[Path], name: str = "Network", title: str = "Network", notes: Sequence[str] = ()
) -> Sheet:
    return Sheet(
        name,
        title,
        pd.DataFrame(),
        notes,
        images=images,
        purpose="A drawing of the network with the circuits that our plan adds.",
    )


def progress_sheet(
    case: Case,
    history: Sequence[Progress],
    name: str = "Progress",
    title: str = "",
    money: str = "",
) -> Sheet:
    table = pd.DataFrame(history, columns=["Time", "Stage", "Cost", "Bound"])
    table = table.astype({"Cost": float, "Bound": float})
    table["Gap"] = (table["Cost"] - table["Bound"]) / table["Cost"]
    money = money or number_format_for((c.cost for c in case.corridors), 4)
    chart = None
    if series := tuple(column for column in ("Cost", "Bound") if table[column].notna().any()):
        chart = Chart("Cost and bound over time", "Time", series, case.cost_unit, _endgame(table))
    return Sheet(
        name,
        title or f"{case.name}: best cost and bound over time",
        table,
        formats={"Time": SECONDS, "Cost": money, "Bound": money, "Gap": PERCENT},
        units={"Time": "s", "Cost": case.cost_unit, "Bound": case.cost_unit},
        chart=chart,
        purpose="How our best cost fell and our lower bound rose during the run.",
    )


def _endgame(progress: pd.DataFrame) -> tuple[float, float] | None:
    """A range for the chart that a wild first plan or a zero first bound can't flatten."""
    best = progress["Cost"].min()
    values = pd.concat([progress["Cost"], progress["Bound"]])
    near = values[values.between(best / 2, best * 2)]
    if not best > 0:
        return None
    low, high = min(near.min(), progress["Bound"].max()), near.max()
    step = 10 ** np.floor(np.log10(max(high - low, best / 100)))
    return max(0.0, step * (np.ceil(low / step) - 1)), step * (np.floor(high / step) + 1)


def run_sheet(options: RunOptions, facts: Mapping[str, Any] | None = None) -> Sheet:
    """What is needed to repeat a run. `facts` come first."""
    rows = {
        **(facts or {}),
        "Engine": options.engine,
        "Solver": options.solver,
        "Time limit (s)": options.time_limit if options.time_limit < inf else "none",
        "Gap allowed": Cell(options.gap, PERCENT),
        "Threads": options.threads,
        "Seed": Cell(options.seed, "0"),
        "Checkpoint": options.checkpoint,
        "Dask scheduler": options.scheduler,
        "Written": datetime.now().astimezone().isoformat(" ", "seconds"),
        "System": platform.platform(),
        "Cores available": available_cores(),
        "Python": platform.python_version(),
    }
    for package in ("tep-ampl", "highspy", "swiglpk", "amplpy", "cplex", "pyscipopt", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            rows[package] = metadata.version(package)
    known = [(item, value) for item, value in rows.items() if value is not None]
    table = pd.DataFrame(known, columns=["Item", "Value"])
    purpose = "The command, machine and versions that are needed to repeat this run."
    return Sheet("Run", "How this was computed", table, purpose=purpose)
