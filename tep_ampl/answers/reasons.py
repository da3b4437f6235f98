"""Why a plan builds each circuit: what the DC check finds with one fewer, and with none."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tep_ampl.answers.timed_checks import SECONDS_A_BUS, TimedChecks, Undecided
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

_USUAL_CHECKS = 100
_TODAYS_CHECKS = 5  # the grid with nothing built fails in many places, which takes longer
_MOST_RESERVED = 0.05  # of a time limit


class Shortfall(NamedTuple):
    """What goes wrong under some plan."""

    passes: bool
    operable: bool
    shed_mw: float
    spill_mw: float
    overloads: tuple[tuple[int, float], ...]  # corridor and loading, the most loaded first
    short_buses: tuple[int, ...]  # those that shed or strand the most first


@dataclass(frozen=True)
class Reasons:
    today: PowerFlow | None  # the grid with nothing built, if there was time
    # Each corridor that gains circuits, the dearest first. None if there was no time for it.
    with_one_fewer: dict[int, Shortfall | None]

    @property
    def missing(self) -> list[int]:
        return [c for c, shortfall in self.with_one_fewer.items() if shortfall is None]


def seconds_to_reserve(case: Case, time_limit: float, conditions: int = 1) -> float:
    """What a solve should leave of its time for explaining its plan."""
    usual = _USUAL_CHECKS * conditions * SECONDS_A_BUS * len(case.buses)
    return min(_MOST_RESERVED * time_limit, usual)


def explain(check: PowerFlow, run: Run) -> Reasons:
    case, plan = check.case, check.plan
    timed, today = TimedChecks(case, run), None
    with suppress(Undecided):
        slowly = TimedChecks(case, run, _TODAYS_CHECKS * SECONDS_A_BUS)
        today = slowly.with_overloads([0] * len(plan), check) if any(plan) else check
    built = (c for c, added in enumerate(plan) if added)
    dearest_first = sorted(built, key=lambda c: -plan[c] * case.corridors[c].cost)
    found: dict[int, Shortfall | None] = dict.fromkeys(dearest_first)
    for c in dearest_first:
        with suppress(Undecided):
            fewer = [*plan[:c], max(0, plan[c] - 1), *plan[c + 1 :]]
            found[c] = shortfall_of(timed.with_overloads(fewer, check))
    return Reasons(today, found)


def past_limit(check: PowerFlow) -> np.ndarray:
    """The corridors that pass their rating or an angle limit when all reachable load is served."""
    grid = check.case.grid
    circuits = grid.existing + np.array(check.plan, float)
    each = check.forced_flow / np.where(circuits > 0, circuits, 1)
    beyond = np.maximum(each - grid.forward, -each - grid.backward) > TOLERANCE_MW
    return (circuits > 0) & beyond


def shortfall_of(check: PowerFlow) -> Shortfall:
    loading, short = check.forced_loading, check.shed + check.spill
    overloaded = sorted(np.flatnonzero(past_limit(check)).tolist(), key=lambda c: -loading[c])
    buses = np.flatnonzero(short > TOLERANCE_MW).tolist()
    return Shortfall(
        check.dc_feasible,
        check.operable,
        check.shed_mw,
        check.spill_mw,
        tuple((c, float(loading[c])) for c in overloaded),
        tuple(sorted(buses, key=lambda b: -short[b])),
    )
