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
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.report.money import LARGE_PRICE, price_decimals
from tep_ampl.report.projects import departures
from tep_ampl.report.sheet import (
    MW,
    PERCENT,
    SECONDS,
    Cell,
    Chart,
    Mark,
    Ref,
    Remark,
    Sheet,
    table_of,
)
from tep_ampl.report.wording import dc_verdict
from tep_ampl.runtime.run import Progress, RunOptions, available_cores
from tep_ampl.tolerance import TOLERANCE_MW

OVERLOADED = 1 + 1e-6
NEARLY_FULL = 0.99
CORRIDOR = ["Corridor", "From", "To"]
YEAR, SHIFT, LOSS, GONE = "Year", "Phase shift", "Loss", "Existing circuits that have left"
FORCED = ["Flow if all load is served", "Loading if all load is served"]


def cost_format(case: Case) -> str:
    return _with_decimals(price_decimals(case))


def present_format(problem: Problem) -> str:
    """The format of present costs: the prices', with two decimals or more if they are small."""
    decimals, prices = price_decimals(problem.case), (c.cost for c in problem.case.corridors)
    computed = problem.factors[-1] != 1 or problem.objective.total
    if computed and max(prices, default=0) < LARGE_PRICE:
        decimals = max(decimals, 2)
    return _with_decimals(decimals)


def _with_decimals(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")


def corridor_names(corridor: Corridor) -> list[str]:
    return [corridor.id, corridor.from_bus, corridor.to_bus]


def added_format(check: Evaluation) -> str:
    return "0" if check.whole else "0.000"


def dc_note(check: Evaluation) -> Remark:
    return Remark(dc_verdict(check), check)


def loading_mark(loading: float) -> Mark | None:
    return "bad" if loading > OVERLOADED else "warn" if loading >= NEARLY_FULL else None


def _state(loading: float, past_a_limit: bool) -> tuple[str | None, Mark | None]:
    if (mark := loading_mark(loading)) == "bad":
        return "overloaded", mark
    if past_a_limit:
        return "past its angle limit", "bad"
    return "full" if mark else None, mark


def _flow_notes(check: Evaluation, condition: Condition, how: str) -> list[str]:
    """The notes of a sheet on one condition: the whole plan's verdict, and what is shown."""
    if check.conditions.stated:
        if condition.lost is not None:
            how = f"Circuits and capacities are those that hold after the outage. {how}"
        how = f"This is one condition: {check.conditions.name(condition)}. {how}"
    return [dc_note(check), how]


def _at_the_peak(check: Evaluation) -> str:
    """The end of a title, where the peak is one of several conditions."""
    if not check.conditions.stated:
        return ""
    if len(check.conditions.snapshots) == 1:
        return " with no outage"
    return " at the last stage's peak" if check.problem.stages > 1 else " at the peak"


def flows_sheet(
    check: Evaluation, name: str = "Flows", title: str = "", condition: Condition | None = None
) -> Sheet:
    """Every corridor with a circuit, the most loaded first; by default at the last peak.

    Those whose circuits have all retired or been replaced come last.
    """
    condition = condition or check.conditions.peaks[-1]
    flow, gone = check.flow(condition), departures(check, check.conditions.stage_of(condition))
    rows: list[list[Any]] = []
    emptied: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    past, shifts, losses = past_limit(flow), check.case.shift_deg, flow.loss
    for c in np.argsort(-flow.forced_loading.round(6), kind="stable").tolist():
        corridor, added = flow.case.corridors[c], flow.plan[c]
        start = [*corridor_names(corridor), corridor.existing, added]
        left = str(gone[c]) if c in gone else None
        if circuits := corridor.existing + added:
            state, mark = _state(flow.forced_loading[c], past[c])
            if mark:
                marks[len(rows)] = mark
            rows.append(
                [*start, circuits * corridor.capacity_mw, flow.flow[c], flow.loading[c]]
                + [flow.forced_flow[c], flow.forced_loading[c], state]
                + [shifts[c] or None, losses[c], left]
            )
        elif left:
            emptied.append([*start, 0, None, None, None, None, gone[c].how, None, None, left])
    columns = [*CORRIDOR, "Existing", "Added", "Capacity", "Flow", "Loading", *FORCED, "State"]
    optional = [SHIFT, LOSS, GONE]
    table = table_of(rows + emptied, columns + optional, optional)
    how = "A flow is the whole corridor's, positive from From to To."
    totals = {}
    if LOSS in table:
        how += " Loading counts the flow and half the loss."
        totals["Total"] = {LOSS: Cell(losses.sum(), None, "SUM({})", (Ref(LOSS, "all"),))}
    if any(check.conditions.service.link_counts(-1, check.schedule[-1])):
        how += " DC lines are on a sheet of their own."
    if (flow.shed_mw or flow.spill_mw) and not flow.passes:
        how += " Flow and Loading are after the least shedding."
    else:
        table = table.drop(columns=FORCED)
    if flow.shed_mw and flow.passes:
        how += f" Here {flow.shed_mw:,.1f} MW of load are shed, at the shed price."
    powers = ["Capacity", "Flow", FORCED[0], LOSS]
    formats = dict.fromkeys(powers, MW) | dict.fromkeys(["Loading", FORCED[1]], PERCENT)
    return Sheet(
        name,
        title or f"{check.case.name}: flows and loadings{_at_the_peak(check)}",
        table,
        _flow_notes(check, condition, how),
        formats | {"Added": added_format(check), SHIFT: "0.00", LOSS: "#,##0.00"},
        dict.fromkeys(powers, "MW") | {SHIFT: "degrees"},
        marks,
        totals,
        about=(check,),
        purpose="The DC power flow on each corridor under our plan, the most loaded first.",
    )


def dc_lines_sheet(check: Evaluation) -> Sheet:
    """The lines that have a link in service at the last peak, with all their links as one."""
    peak, built, service = check.peak, check.schedule[-1], check.conditions.service
    rows: list[list[Any]] = []
    for d, links in enumerate(service.link_counts(-1, built)):
        line, sent, existing = (
            peak.case.dc_lines[d],
            peak.dc_flow[d],
            check.case.dc_lines[d].existing,
        )
        loss = line.loss_mw + line.loss_share * sent
        powers = [line.min_mw, line.max_mw, sent, loss, sent - loss] if links else [None] * 5
        rows.append([line.id, line.from_bus, line.to_bus, *powers, existing, links - existing])
    megawatts = ["Least", "Most", "Sent", "Lost", "Received"]
    table = pd.DataFrame(rows, columns=["DC line", "From", "To", *megawatts, "Existing", "Added"])
    how = "Power is sent at From and received at To. The DC check chooses how much."
    if service.links or (table["Existing"] != 1).any():
        how += " The powers are those of all of a line's links together."
    else:
        table = table.drop(columns=["Existing", "Added"])
    return Sheet(
        "DC lines",
        f"{check.case.name}: flows on the DC lines",
        table,
        _flow_notes(check, check.conditions.peaks[-1], how),
        dict.fromkeys(megawatts, MW),
        dict.fromkeys(megawatts, "MW"),
        about=(check,),
    )


def circuit_flows_sheet(
    check: Evaluation,
    values: Mapping[str, Mapping[tuple[int, ...], float]],
    name: str = "Circuit flows",
    title: str = "",
) -> Sheet:
    """A model's own flow on each circuit of the corridors where it builds.

    `values` are the variables of a model with a binary per circuit.
    """
    plan = check.schedule[-1]
    most = int(max(plan, default=0))
    rows: list[list[Any]] = []
    marks: dict[int, Mark] = {}
    for c, (corridor, added) in enumerate(zip(check.case.corridors, plan, strict=True), 1):
        if not added or check.conditions.service.is_link[c - 1]:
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


def buses_sheet(
    check: Evaluation, name: str = "Buses", title: str = "", condition: Condition | None = None
) -> Sheet:
    """Every bus's powers and angle; by default at the last peak."""
    condition = condition or check.conditions.peaks[-1]
    flow = check.flow(condition)
    buses = flow.case.buses
    megawatts: dict[str, Any] = {
        "Demand": [bus.demand_mw for bus in buses],
        "Minimum generation": [bus.gen_min_mw for bus in buses],
        "Maximum generation": [bus.gen_max_mw for bus in buses],
        "Generation": flow.generation,
        "Shed": flow.shed,
        "Stranded": flow.spill,
    }
    for rare in ("Minimum generation", "Stranded"):
        if not np.any(np.abs(megawatts[rare]) > TOLERANCE_MW):
            del megawatts[rare]
    angles = {"Angle": np.degrees(flow.angle), "Island": flow.island + 1}
    short = np.flatnonzero(flow.shed + flow.spill > TOLERANCE_MW)
    return Sheet(
        name,
        title or f"{check.case.name}: buses{_at_the_peak(check)}",
        pd.DataFrame({"Bus": [bus.label for bus in buses], **megawatts, **angles}),
        _flow_notes(check, condition, "Angles are measured from the first bus of each island."),
        dict.fromkeys(megawatts, MW) | {"Angle": "0.00"},
        dict.fromkeys(megawatts, "MW") | {"Angle": "degrees"},
        dict.fromkeys(short.tolist(), "warn" if flow.passes else "bad"),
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
    money = money or cost_format(case)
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
    """The chart's range: near the best cost, so that a poor first plan doesn't flatten it."""
    best = progress["Cost"].min()
    values = pd.concat([progress["Cost"], progress["Bound"]])
    near = values[values.between(best / 2, best * 2)]
    if not best > 0:
        return None
    low, high = min(near.min(), progress["Bound"].max()), near.max()
    step = 10 ** np.floor(np.log10(max(high - low, best / 100)))
    return max(0.0, step * (np.ceil(low / step) - 1)), step * (np.floor(high / step) + 1)


def run_sheet(options: RunOptions | None, facts: Mapping[str, Any] | None = None) -> Sheet:
    """What is needed to repeat a run. `facts` come first. A check has no solver's `options`."""
    rows = dict(facts or {})
    if options:
        rows |= {
            "Engine": options.engine,
            "Solver": options.solver,
            "Time limit (s)": options.time_limit if options.time_limit < inf else "none",
            "Gap allowed": Cell(options.gap, PERCENT),
            "Threads": options.threads,
            "Seed": Cell(options.seed, "0"),
            "Checkpoint": options.checkpoint,
            "Dask scheduler": options.scheduler,
        }
    rows |= {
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
    return Sheet("Run", "How this was computed", table, purpose=purpose, widths={"Value": 72})
