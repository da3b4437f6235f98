"""The tasks that anneal under conditions, where every snapshot's dispatch is fixed."""

from dataclasses import replace

import numpy as np

from tep_ampl.engines.matrix import Matrix
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Plan
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.plans.annealing import StagedWalk, Stages
from tep_ampl.search.conditions.plans.evidence import Evidence, Findings
from tep_ampl.search.conditions.plans.shifts import SecureShifts
from tep_ampl.search.plans import moves
from tep_ampl.search.plans.annealing import cool
from tep_ampl.search.plans.shifts import Shifts

_MOST_FLOWS = 4_000_000  # conditions times corridors, which each step of the annealing works out
_ANNEALING_SHARE = 0.9  # of a task's time: the check needs the rest


def can_anneal(conditions: Conditions) -> bool:
    grids = (snapshot.case.grid for snapshot in conditions.snapshots)
    small = len(conditions.all) * len(conditions.case.corridors) <= _MOST_FLOWS
    return small and all(moves.can_anneal(grid) and not grid.redispatch for grid in grids)


def from_transport(
    run: Run, evidence: Evidence, transport: Matrix, noise: float, trials: int
) -> Findings:
    """Start all stages from the transport model's LP for the last peak, under disturbed prices."""
    conditions = evidence.conditions
    grid = conditions.case_in(conditions.peaks[-1]).grid
    for start, _ in moves.transport_starts(run, grid, transport, noise):
        _anneal(run, evidence, np.tile(start, (len(conditions.years), 1)), trials, moves.START_HEAT)
        if evidence.best or run.stopped:
            break
    return evidence.outcome()


def from_parents(run: Run, evidence: Evidence, base: Plan, donor: Plan, trials: int) -> Findings:
    grid = evidence.conditions.case.grid
    built = moves.crossed(run, grid, evidence.shaped(base), evidence.shaped(donor))
    _anneal(run, evidence, built, trials, moves.CHILD_HEAT)
    return evidence.outcome()


def _anneal(run: Run, evidence: Evidence, built: np.ndarray, trials: int, heat: float) -> None:
    conditions, part = evidence.conditions, run.part(_ANNEALING_SHARE * run.remaining)
    networks = [network_of(conditions, stage, added) for stage, added in enumerate(built)]
    walk = StagedWalk(Stages(networks, conditions.weights), conditions.case.grid, part)
    for found in cool(part, walk, trials, heat)[::-1][: moves.LAST_PLANS]:
        if not evidence.check(run, found):
            return


def network_of(conditions: Conditions, stage: int, added: np.ndarray) -> Shifts:
    cases = [snapshot.case for snapshot in conditions.snapshots if snapshot.stage == stage]
    injections = np.array([_injection(case.grid) for case in cases])
    peak = conditions.case_in(conditions.peaks[stage])
    if len(cases) == 1 and not conditions.outages:
        return Shifts(peak.grid, injections[0], added)
    emergency = replace(peak, corridors=conditions.in_emergency).grid
    return SecureShifts(peak.grid, injections, added, conditions.outages, emergency)


def _injection(grid: GridArrays) -> np.ndarray:
    """With no redispatch, the load needs all the generators at one end of their ranges."""
    ends = grid.gen_min - grid.demand, grid.gen_max - grid.demand
    return min(ends, key=lambda injection: abs(injection.sum()))
