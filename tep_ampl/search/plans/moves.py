"""The search's tasks that anneal. Each makes one new plan, and can run on any worker."""

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.matrix import Matrix
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.plans.annealing import anneal
from tep_ampl.search.plans.pool import Checked, Outcome, checked
from tep_ampl.search.plans.regions import grown_buses

_MOST_ANNEALED = (
    1_000  # corridors: the table of shifts is dense, and no step of it can be cut short
)
START_HEAT = 0.35
CHILD_HEAT = 0.1
LAST_PLANS = 3  # of an annealing run, that are worth a DC check


def can_anneal(grid: GridArrays) -> bool:
    return grid.plain and int(np.count_nonzero(grid.existing + grid.max_new)) <= _MOST_ANNEALED


def from_transport(run: Run, case: Case, transport: Matrix, noise: float, trials: int) -> Outcome:
    """Start from the transport model's LP, with costs disturbed so that the starts differ."""
    for start, injection in transport_starts(run, case.grid, transport, noise):
        if found := _annealed(run, case, injection, start, trials, START_HEAT):
            return Outcome(found)
    return Outcome(None)


def transport_starts(
    run: Run, grid: GridArrays, transport: Matrix, noise: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Ever fuller roundings of the LP's plan, each with the LP's injections."""
    generator = np.random.default_rng(run.options.seed)
    solver = highs.load(transport, run, solve_relaxation=True, time_limit=run.remaining)
    costs = transport.cost * generator.lognormal(0, noise, len(transport.cost))
    solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    solver.run()
    if not solver.getSolution().value_valid:
        return []
    values = transport.values(solver.getSolution().col_value)
    added = np.array([values.get("Added", {}).get((c + 1,), 0) for c in range(len(grid.cost))])
    generation = np.array([values["Gen"][b + 1,] for b in range(grid.bus_count)])
    starts = np.floor(added + 0.7), np.ceil(added - 1e-6), grid.max_new
    return [(start.clip(0, grid.max_new), generation - grid.demand) for start in starts]


def from_parents(run: Run, case: Case, base: Checked, donor: Plan, trials: int) -> Outcome:
    added = crossed(run, case.grid, np.array(base.plan), np.array(donor))
    return Outcome(_annealed(run, case, base.injection, added, trials, CHILD_HEAT))


def crossed(run: Run, grid: GridArrays, base: np.ndarray, donor: np.ndarray) -> np.ndarray:
    """Take over the donor's circuits in one region, or add them all to the base's.

    The plans may have a row for each stage.
    """
    generator = np.random.default_rng(run.options.seed)
    added = np.maximum(base, donor)
    differing = np.nonzero(base != donor)[-1]
    if len(differing) and generator.random() < 0.75:
        size = int(grid.bus_count * generator.uniform(0.1, 0.5))
        inside = grown_buses(grid, generator.choice(differing), size, generator)
        ends = inside[grid.tail].astype(int) + inside[grid.head]
        added = np.choose(ends, [base, added, donor])
    return added


def _annealed(
    run: Run, case: Case, injection: np.ndarray, added: np.ndarray, trials: int, heat: float
) -> Checked | None:
    found = anneal(run, case.grid, injection, added, trials, heat)
    return next(filter(None, (checked(case, plan) for plan in found[::-1][:LAST_PLANS])), None)
