"""A search's plans, bounds and MIR cuts as JSON. The format is described in docs/search.md."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.problem.data import given, given_columns, is_table
from tep_ampl.runtime.safe_write import write_text
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.ranges import MirCut, Ranges
from tep_ampl.search.bounds.subproblems import Subproblem, Subproblems

_FORMAT = "tep-ampl checkpoint"
_VERSIONS = 1, 2, 3
_PART_LISTS = "open", "closed"
# The fields of a problem that the first digests hold, and the columns of those that are tables.
_FROZEN_LAYOUT = {
    "buses": "label demand_mw gen_max_mw gen_min_mw",
    "corridors": "id from_bus to_bus x_pu existing capacity_mw cost max_new angle_min_deg "
    "angle_max_deg",
    "shifts": "corridor shift_deg",
    "dc_lines": "id from_bus to_bus min_mw max_mw loss_mw loss_share",
    "scenarios": "scenario year bus demand_mw gen_max_mw gen_min_mw",
} | dict.fromkeys(
    ("base_mva", "outages", "emergency_rating", "preventive", "discount_rate", "stage_factors"), ""
)


class Checkpoint(NamedTuple):
    plans: list[Plan]
    bound: float
    cutoff: float  # the ranges and MIR cuts hold for the plans that cost no more
    ranges: Ranges
    mir_cuts: list[MirCut]
    tolerant: bool  # the bound forgives what the DC check does; the first files' did not
    hull: Hull  # that the ranges are for
    parts: Subproblems | None = None  # these too hold within the cutoff


def write_checkpoint(path: Path, saved: Checkpoint) -> None:
    hull, ranges, width = saved.hull, saved.ranges, saved.ranges.alive.shape[1]
    content = _identity(hull) | {
        "plans": saved.plans,
        "bound": _finite_or_none(saved.bound),
        "cutoff": _finite_or_none(saved.cutoff),
        "states": [
            [c, k, ranges.low[c, k], ranges.high[c, k]]
            for c, k in np.argwhere(ranges.alive).tolist()
        ],
        "covers": [
            {
                "need": cut.need,
                "shares": [
                    [*divmod(state, width), share]
                    for state, share in zip(cut.states.tolist(), cut.shares, strict=True)
                ],
            }
            for cut in saved.mir_cuts
        ],
    }
    content |= {"tolerant": True} if saved.tolerant else {}
    content |= {"held": hull.stack.held} if "conditions" in content else {}
    content |= {"parts": _parts_as_json(saved.parts, hull)} if saved.parts else {}
    version = _earliest_version(content)
    whole = {"format": _FORMAT, "version": version, "checksum": _digest(content), **content}
    write_text(path, json.dumps(whole))


def read_checkpoint(path: Path, hull: Hull) -> Checkpoint:
    content = _content(path)
    for key, expected in ({"conditions": None} | _identity(hull)).items():
        if content.get(key) != expected:
            other = {"case": "case", "model": f"model ({content['model']})", "cuts": "set of cuts"}
            other["conditions"] = "set of outages, scenarios, stages or discounts"
            other["max_new"] = "n̄ (the limits on new circuits)"
            raise InputError(
                f"{path}: this checkpoint was made for another {other[key]}. "
                "Repeat the command that made it, or name a new file."
            )
    if "held" in content:
        hull = hull.holding([Condition(*pair) for pair in content["held"]])
    ranges = hull.ranges()
    ranges.alive[:] = False
    for c, k, low, high in content["states"]:
        ranges.alive[c, k], ranges.low[c, k], ranges.high[c, k] = True, low, high
    mir_cuts = []
    for cut in content["covers"]:
        corridors, counts, shares = np.reshape(cut["shares"], (-1, 3)).T
        states = (corridors * ranges.alive.shape[1] + counts).astype(int)
        mir_cuts.append(MirCut(states, shares, cut["need"]))
    bound, cutoff = (np.inf if content[k] is None else content[k] for k in ("bound", "cutoff"))
    plans = [tuple(plan) for plan in content["plans"]]
    parts = _parts_from_json(content["parts"], hull) if "parts" in content else None
    tolerant = content.get("tolerant", False)
    return Checkpoint(plans, bound, cutoff, ranges, mir_cuts, tolerant, hull, parts)


def _earliest_version(content: dict[str, Any]) -> int:
    """That can hold this, so that earlier releases open what they can."""
    if "closed" in content.get("parts", ()):
        return 3
    return 2 if {"conditions", "parts"} & content.keys() else 1


def _parts_as_json(parts: Subproblems, hull: Hull) -> dict[str, Any]:
    content, max_new = dict(vars(parts)), hull.problem.allowed.bounds.most
    content |= {key: [part.to_json(max_new) for part in content[key]] for key in _PART_LISTS}
    if not parts.closed:
        del content["closed"]
    return content


def _parts_from_json(content: dict[str, Any], hull: Hull) -> Subproblems:
    max_new = hull.problem.allowed.bounds.most
    for key in _PART_LISTS:
        content[key] = [Subproblem.from_json(part, max_new) for part in content.get(key, ())]
    return Subproblems(**content)


def _content(path: Path) -> dict[str, Any]:
    try:
        whole = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}") from None
    except (ValueError, RecursionError):
        whole = None
    if not isinstance(whole, dict) or whole.pop("format", None) != _FORMAT:
        raise InputError(f"{path}: this is not a checkpoint, or it is cut short. Name a new file.")
    if (version := whole.pop("version", None)) not in _VERSIONS:
        raise InputError(f"{path}: checkpoint format {version} needs a later release of tep-ampl")
    # An edited bound would come back as a false proof.
    if whole.pop("checksum", None) != _digest(whole):
        raise InputError(f"{path}: this checkpoint is damaged or was edited. Name a new file.")
    return whole


def _identity(hull: Hull) -> dict[str, Any]:
    """Digests of the problem. Their layout is frozen, so that earlier files are still known."""
    problem, case = hull.problem, hull.problem.case
    buses = [[b.label, *_floats(b.demand_mw, b.gen_max_mw, b.gen_min_mw)] for b in case.buses]
    corridors = [
        [c.id, c.from_bus, c.to_bus]
        + _floats(c.x_pu, c.existing, c.capacity_mw, c.cost, c.angle_min_deg, c.angle_max_deg)
        for c in case.corridors
    ]
    # Only when present, so that the files of other cases keep their digest.
    equipment: list[Any] = [_floats(*case.shift_deg)] if any(case.shift_deg) else []
    equipment += [
        [d.id, d.from_bus, d.to_bus, *_floats(d.min_mw, d.max_mw, d.loss_mw, d.loss_share)]
        for d in case.dc_lines
    ]
    equipment += _later_data(problem, problem.unread)
    if problem.objective.total:  # the rate then counts with one stage too
        equipment.append(_floats(problem.objective.discount_rate))
    # Valid cuts leave the DC model's plans as they are, but change a relaxation's.
    cuts = [] if hull.exact else sorted(cut.text for cut in hull.cuts)
    return {
        "case": _digest([_floats(case.base_mva), buses, corridors, *equipment]),
        "model": hull.model,
        "max_new": case.grid.max_new.tolist(),
        "cuts": cuts,
    } | ({"conditions": _digest(_demands_of(problem))} if problem.conditions.stated else {})


def _later_data(record: Any, unread: frozenset[str]) -> Iterator[list[str]]:
    """Every field and column that is given, beyond those that the frozen layout holds."""
    for name, value in given(record, unread):
        if is_dataclass(value):
            yield from _later_data(value, unread)
        elif name not in _FROZEN_LAYOUT:
            yield [name, repr(value)]
        elif is_table(value):
            for column in given_columns(value):
                if column not in _FROZEN_LAYOUT[name].split() and f"{name}.{column}" not in unread:
                    yield [name, column, repr([getattr(row, column) for row in value])]


def _demands_of(problem: Problem) -> list[Any]:
    conditions = problem.conditions
    powers = [
        [each.stage, [_floats(b.demand_mw, b.gen_max_mw, b.gen_min_mw) for b in each.case.buses]]
        for each in (() if problem.case.profiles else conditions.snapshots)  # or the case has them
    ]
    numbers = _floats(conditions.emergency_rating, conditions.preventive, *problem.factors)
    return [powers, sorted(map(int, conditions.outages)), numbers]


def _floats(*numbers: float) -> list[float]:
    return [float(number) + 0.0 for number in numbers]  # so that 1 is 1.0, and -0.0 is 0.0


def _finite_or_none(number: float) -> float | None:
    return number if number < np.inf else None


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
